"""Notices a float that is read in the wrong byte order, and names the right one.

In the wrong order, a float's last digits land in its exponent. The value is then usually huge, or
so tiny that it looks like a healthy 0. Sometimes it looks normal by chance.
"""

import math
from collections.abc import Sequence

import numpy as np

from monitor.core.arrays import Bools, Floats, Ints
from monitor.fieldbus.encoding import ORDERS, unpack
from monitor.fieldbus.point import Point
from monitor.fieldbus.quantities import TEMPERATURES, is_plausible
from monitor.settings.signal import Order

TINY = 1e-6
HUGE = 1e9
SMALLEST_READING = 0.01
PROVEN_AFTER_CHANGES = 20  # This many sensible values in a row prove that the order is right.
SAME_READING_SHARE = 0.1


class OrderCheck:
    def __init__(self, points: Sequence[Point], floats: Ints, first_bytes: Ints) -> None:
        self._points = [points[at] for at in floats]
        self._floats = floats
        self._first_bytes = first_bytes[floats]
        # A load is often almost zero, but a temperature rarely is.
        self._tiny = np.array(
            [SMALLEST_READING if p.name in TEMPERATURES else TINY for p in self._points]
        )
        self._last = np.zeros(len(floats))
        self._sensible_changes = np.zeros(len(floats), dtype=np.int64)
        # For each suspect point, the values that the other orders gave at the last poll.
        self._suspects: dict[int, dict[Order, float]] = {}

    def faults(self, data: bytes | bytearray, raw: Floats, fresh: Bools) -> dict[int, str]:
        """Why a point's value cannot be trusted, by its index among all points."""
        size, fresh = np.abs(raw[self._floats]), fresh[self._floats]
        absurd = fresh & (((size > 0) & (size < self._tiny)) | ((size > HUGE) & (size < np.inf)))
        self._sensible_changes += fresh & ~absurd & (size != self._last)
        self._sensible_changes[absurd & (self._sensible_changes < PROVEN_AFTER_CHANGES)] = 0
        self._last = size
        faults = {}
        for at in {*np.flatnonzero(absurd).tolist(), *self._suspects}:
            index = int(self._floats[at])
            if fresh[at] and (why := self._judge(at, data, raw[index], absurd[at])):
                faults[index] = why
        return faults

    def _judge(self, at: int, data: bytes | bytearray, raw: float, absurd: bool) -> str | None:
        point = self._points[at]
        before = self._suspects.pop(at, {})
        proven = self._sensible_changes[at] >= PROVEN_AFTER_CHANGES
        start = self._first_bytes[at]
        readings = {} if proven else _other_readings(point, bytes(data[start : start + 8]))
        steady = {
            order: reading
            for order, reading in readings.items()
            if math.isclose(reading, before.get(order, math.inf), rel_tol=SAME_READING_SHARE)
        }
        if likely := steady or (readings if absurd else {}):
            self._suspects[at] = likely
            tries = " or ".join(f'order = "{o}" gives {x:.4g}' for o, x in likely.items())
            return f"reads {raw:.3g} in order {point.signal.order}, which looks wrong: {tries}"
        # A tiny load is a true 0: a PLC's filter lets the load of a stopped drive decay to it.
        if absurd and (abs(raw) > HUGE or (abs(raw) < TINY and point.name in TEMPERATURES)):
            return (
                f"reads {raw:.3g} in order {point.signal.order}, which is no measurement: check "
                "the probe, and order, type and address with `gearmon probe`"
            )
        return None


def _other_readings(point: Point, data: bytes) -> dict[Order, float]:
    readings = {}
    for order in ORDERS:
        raw = unpack(data, point.signal.value_type, order)
        value = raw * point.scale + point.offset
        real = abs(raw) >= SMALLEST_READING and is_plausible(point.name, value)
        if real and order != point.signal.order:
            readings[order] = value
    return readings
