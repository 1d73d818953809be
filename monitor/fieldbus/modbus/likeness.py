"""Measures how much two replies differ, when both are read as the values of one request."""

import struct
from collections.abc import Sequence
from operator import itemgetter

from monitor.fieldbus.encoding import big_endian, byte_positions
from monitor.fieldbus.modbus.point import ModbusPoint

LEAP_SHARE = 0.05  # A larger change of a raw value is a reason to check whose reply it is.
_FORMATS = {"i2": "h", "i4": "i", "i8": "q", "u2": "H", "u4": "I", "u8": "Q", "f4": "f", "f8": "d"}


class Likeness:
    def __init__(self, points: Sequence[ModbusPoint]) -> None:
        positions: list[int] = []
        formats = ">"
        for point in points:
            dtype = big_endian(point.signal.value_type)
            first = 2 * (point.address - points[0].address)
            positions += (
                first + int(at) for at in byte_positions(dtype.itemsize // 2, point.byte_order)
            )
            formats += _FORMATS[dtype.str[1:]]
        self._pick = itemgetter(*positions)
        self._unpack = struct.Struct(formats).unpack

    def distance(self, one: bytes, other: bytes) -> float:
        """The largest difference of a raw value, as a share of that value. 0 means the same."""
        if one == other:
            return 0.0
        largest = 0.0
        ones, others = self._unpack(bytes(self._pick(one))), self._unpack(bytes(self._pick(other)))
        for a, b in zip(ones, others, strict=True):
            if a != b and (a == a or b == b):  # Two NaNs are the same here.
                share = 2 * abs(a - b) / (abs(a) + abs(b))
                if not share <= largest:
                    largest = share if share == share else 2.0
        return largest
