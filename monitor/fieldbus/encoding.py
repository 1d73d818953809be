"""How the bytes of a number are ordered in 16-bit words."""

import struct

import numpy as np

from monitor.settings.signal import Order, ValueType, word_count

ORDERS: tuple[Order, ...] = ("ABCD", "CDAB", "BADC", "DCBA")


def byte_positions(words: int, order: Order) -> list[int]:
    """Where on the wire each byte of the value is, from the most significant one down.

    >>> byte_positions(2, "CDAB"), byte_positions(1, "DCBA"), byte_positions(4, "BADC")[:4]
    ([2, 3, 0, 1], [1, 0], [1, 0, 3, 2])
    """
    word_places = reversed(range(words)) if order in ("CDAB", "DCBA") else range(words)
    within = (1, 0) if order in ("BADC", "DCBA") else (0, 1)
    return [2 * word + byte for word in word_places for byte in within]


def big_endian(value_type: ValueType) -> np.dtype[np.generic]:
    return np.dtype("uint16" if value_type == "bool" else value_type).newbyteorder(">")


def unpack(data: bytes, value_type: ValueType, order: Order) -> float:
    """The value at the start of `data`.

    >>> round(unpack(bytes.fromhex("999A 4282"), "float32", "CDAB"), 4)
    65.3
    """
    ordered = bytes(data[at] for at in byte_positions(word_count(value_type), order))
    value: float = np.frombuffer(ordered, big_endian(value_type))[0].item()
    return value


def bit_patterns(code: float, value_type: ValueType) -> list[int]:
    """The bits that a code in the settings stands for. Manuals give it signed or in hex.

    >>> bit_patterns(-32768, "int16"), [hex(bits) for bits in bit_patterns(-999.0, "float32")]
    ([32768], ['0xc479c000'])
    """
    size = 2 * word_count(value_type)
    if "float" not in value_type:
        return [int(code) % 256**size]
    patterns = [code] if isinstance(code, int) and 2**24 < code < 256**size else []
    if abs(code) <= float(np.finfo(value_type).max) * (1 + 2**-25):
        patterns.append(int.from_bytes(struct.pack(">f" if size == 4 else ">d", code)))
    return patterns
