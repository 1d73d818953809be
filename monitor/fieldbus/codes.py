"""Recognises error codes: the raw values with which devices say that a probe is broken."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.core.arrays import Bools, Floats
from monitor.fieldbus.encoding import bit_patterns
from monitor.fieldbus.point import Point
from monitor.fieldbus.quantities import is_plausible

NEVER = -math.inf  # No previous value is this near, so the code is never a reading.
HOT_C = 90.0  # Oil at a full scale above this may really be that hot, so the value is kept.
NEAR_SHARE = 0.02  # A step of at most this share of the code is not a jump.


def _codes(point: Point) -> dict[int, float]:
    """Maps the bits of each error code to a distance in raw counts.

    If the previous raw value was within that distance, the code counts as a real reading.
    """
    signal, value_type = point.signal, point.signal.value_type
    codes: dict[int, float] = {}
    is_oil = point.name == "oil_temp_c"
    is_number = not (point.is_switch or point.name == "alive")  # a counter passes every code
    if is_number and not ("float" in value_type or signal.mask or signal.range):
        half = 1 << (16 * signal.words - 1)
        signed = value_type.startswith("int")
        for raw in (half - 1, -half) if signed else (half - 1, half, 2 * half - 1):
            value = raw * point.scale + point.offset
            at_end, real = signed or raw > half, is_plausible(point.name, value)
            if not real or (at_end and not (is_oil and value > HOT_C)):
                codes[raw % (2 * half)] = NEVER
            elif not at_end and abs(value) > 2 * abs(point.scale):  # An offset may put 0 there.
                codes[raw] = NEAR_SHARE * half
    given = (bits for code in signal.invalid for bits in bit_patterns(code, value_type))
    return codes | dict.fromkeys(given, NEVER)


class CodeCheck:
    """Some codes are also possible readings. A reading gets there slowly, and a fault jumps."""

    def __init__(self, points: Sequence[Point]) -> None:
        codes = [(at, *code) for at, point in enumerate(points) for code in _codes(point).items()]
        self._points = np.array([at for at, _, _ in codes], dtype=np.int64)
        self._bits = np.array([bits for _, bits, _ in codes], dtype=np.uint64)
        self._near = [near for _, _, near in codes]
        self._last_raw: Floats = np.zeros(len(points))
        self._refused: set[int] = set()

    def faults(self, bits: NDArray[np.uint64], raw: Floats, fresh: Bools) -> dict[int, str]:
        """The reason for each fresh point that holds an error code, by the point's index."""
        refused = set()
        for code in np.flatnonzero(bits[self._points] == self._bits).tolist():
            at = int(self._points[code])
            if at in self._refused or not abs(raw[at] - self._last_raw[at]) <= self._near[code]:
                refused.add(at)
        self._last_raw, self._refused = raw, refused
        return {
            at: f"the device sends {int(bits[at]):04X} (hex), the code of a broken probe"
            for at in refused
            if fresh[at]
        }
