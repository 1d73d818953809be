"""Modbus frames, on TCP and as RTU.

Written here because a library's server keeps to the protocol, and this one must be able to break
it. Nor should it share a mistake with the monitor's client.
"""

import struct
from collections.abc import Iterator
from typing import NamedTuple

_HEADER = struct.Struct(">HHHB")  # transaction, protocol, length, unit
_MAX_RTU_BYTES = 256


class Request(NamedTuple):
    transaction: int
    unit: int
    pdu: bytes


class TcpFraming:
    def __init__(self) -> None:
        self._pending = b""

    def requests(self, data: bytes) -> Iterator[Request]:
        self._pending += data
        while len(self._pending) >= _HEADER.size:
            transaction, protocol, length, unit = _HEADER.unpack_from(self._pending)
            end = 6 + length
            if protocol != 0 or not 2 <= length <= 254:
                self._pending = b""  # not Modbus TCP, and nothing marks the next frame
            elif len(self._pending) < end:
                return
            else:
                pdu, self._pending = self._pending[_HEADER.size : end], self._pending[end:]
                yield Request(transaction, unit, pdu)

    def reply(self, request: Request, pdu: bytes) -> bytes:
        return _HEADER.pack(request.transaction, 0, len(pdu) + 1, request.unit) + pdu


def _crc_entry(value: int) -> int:
    for _ in range(8):
        value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return value


_CRC_TABLE = [_crc_entry(byte) for byte in range(256)]


def with_crc(frame: bytes) -> bytes:
    """
    >>> with_crc(b"123456789")[-2:].hex()
    '374b'
    """
    crc = 0xFFFF
    for byte in frame:
        crc = crc >> 8 ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return frame + crc.to_bytes(2, "little")


class RtuFraming:
    """Finds frames by their checksum, since sockets and terminals do not keep a line's pauses."""

    def __init__(self) -> None:
        self._pending = b""

    def requests(self, data: bytes) -> Iterator[Request]:
        self._pending += data
        start = 0
        while len(frame := self._pending[start : start + _MAX_RTU_BYTES]) >= 4:
            size = _request_size(frame)
            if size <= len(frame) and with_crc(frame[: size - 2]) == frame[:size]:
                self._pending, start = self._pending[start + size :], 0
                yield Request(0, frame[0], frame[1 : size - 2])
            else:
                start += 1
        self._pending = self._pending[-_MAX_RTU_BYTES:]

    def reply(self, request: Request, pdu: bytes) -> bytes:
        return with_crc(bytes([request.unit]) + pdu)


def _request_size(frame: bytes) -> int:
    function = frame[1]
    if function <= 6:
        return 8
    if function in (15, 16):
        return 9 + (frame[6] if len(frame) > 6 else 0)
    return len(frame)
