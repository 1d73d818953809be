"""For `gearmon probe`: decodes registers in every way, and finds those that give a known value."""

import math
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

from monitor.fieldbus.encoding import ORDERS, unpack
from monitor.fieldbus.quantities import UNITS
from monitor.settings.signal import Order, Table, ValueType, word_count

# The more likely choice comes first. Signed comes before unsigned, because it also works below 0.
TYPES: tuple[ValueType, ...] = (
    "int16", "uint16", "float32", "int32", "uint32", "float64", "int64", "uint64",
)  # fmt: skip
SCALES = (1.0, 0.1, 0.01, 0.001, 10.0, 0.0625)
GAUGE_TOLERANCE = 0.02  # A gauge and a probe never agree exactly.


class Decoding(NamedTuple):
    address: int
    type: ValueType
    order: Order
    raw: float


class Match(NamedTuple):
    line: str  # for [gearbox.signals]
    value: float


def decodings(words: Mapping[int, int]) -> Iterator[Decoding]:
    """`words` holds the registers by address. Some addresses may be missing."""
    for value_type in TYPES:
        count = word_count(value_type)
        for address in words:
            if all(address + step in words for step in range(count)):
                data = b"".join(words[address + step].to_bytes(2) for step in range(count))
                for order in ORDERS if count > 1 else ("ABCD", "BADC"):
                    yield Decoding(address, value_type, order, unpack(data, value_type, order))


def matches(words: Mapping[int, int], table: Table, signal: str, expected: float) -> list[Match]:
    """The lines that give `expected`, likeliest first.

    >>> matches({7: 0x999A, 8: 0x4282}, "input", "oil_temp_c", 65.3)[0].line
    'oil_temp_c = { table = "input", address = 7, type = "float32", order = "CDAB" }'
    """
    last_digit = 10.0 ** min(int(Decimal(f"{expected:.12g}").as_tuple().exponent), 0)
    tolerance = max(GAUGE_TOLERANCE * abs(expected), last_digit / 2)
    found: dict[tuple[int, float], tuple[tuple[float, ...], Match]] = {}
    first = min(words, default=0)
    for decoding in decodings(words):
        count, is_float = word_count(decoding.type), "float" in decoding.type
        for unit_rank, (unit, (factor, offset)) in enumerate(UNITS[signal].items()):
            for scale in (1.0,) if is_float else SCALES:
                value = decoding.raw * scale * factor + offset
                if decoding.raw == 0 or not math.isclose(value, expected, abs_tol=tolerance):
                    continue
                rank = (
                    abs(value - expected) > last_digit / 2,
                    unit_rank > 0 or scale > 1 or (count == 1 and decoding.order != "ABCD"),
                    # A float's first word alone, read as an integer, can match by chance.
                    not is_float,
                    count,
                    (decoding.address - first) % count,
                    abs(value - expected),
                )
                line = _line(signal, table, decoding, scale, unit if unit_rank else None)
                key = (decoding.address, round(value, 6))
                if key not in found or rank < found[key][0]:
                    found[key] = rank, Match(line, round(value, 6))
    return [match for _, match in sorted(found.values(), key=lambda entry: entry[0])]


def _line(signal: str, table: Table, decoding: Decoding, scale: float, unit: str | None) -> str:
    parts = [
        f'table = "{table}"' if table != "holding" else "",
        f"address = {decoding.address}",
        f'type = "{decoding.type}"',
        f'order = "{decoding.order}"' if decoding.order != "ABCD" else "",
        f"scale = {scale:g}" if scale != 1 else "",
        # Without the degree sign the line survives any terminal and code page.
        f'measured_in = "{unit.lstrip("°")}"' if unit else "",
    ]
    return f"{signal} = {{ {', '.join(filter(None, parts))} }}"
