"""Turns the bytes that were read into values, and gives a reason for each one that is bad."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.core.arrays import Bools, Floats, Ints, column
from monitor.fieldbus.codes import CodeCheck
from monitor.fieldbus.encoding import big_endian, byte_positions
from monitor.fieldbus.point import Point
from monitor.fieldbus.quantities import SWITCHES
from monitor.fieldbus.word_order import OrderCheck
from monitor.settings.signal import Order, ValueType

# NAMUR NE 43: a transmitter says with these currents that it has failed.
LOOP_FAILED_BELOW_MA = 3.6
LOOP_FAILED_ABOVE_MA = 21.0


def _is_measurement(point: Point) -> bool:
    return not point.is_switch and point.name != "alive"


class Decoder:
    """Decodes any number of points in a few numpy passes. Python loops only over faulty ones."""

    def __init__(self, points: Sequence[Point], first_bytes: Ints) -> None:
        def having(test: Callable[[Point], object]) -> Ints:
            return np.flatnonzero([bool(test(point)) for point in points])

        self._points = points
        layouts: dict[tuple[ValueType, Order], list[int]] = {}
        for index, point in enumerate(points):
            layouts.setdefault((point.signal.value_type, point.byte_order), []).append(index)
        self._layouts = []
        for (value_type, order), members in layouts.items():
            dtype = big_endian(value_type)
            positions = first_bytes[members, None] + byte_positions(dtype.itemsize // 2, order)
            self._layouts.append((np.array(members), positions, dtype))

        self._scale = column(point.scale for point in points)
        self._offset = column(point.offset for point in points)
        self._code_check = CodeCheck(points)

        self._masked = having(lambda point: point.signal.bit_mask)
        self._masks = np.array([p.signal.bit_mask or 1 for p in points], np.uint64)[self._masked]
        self._lowest_bits = self._masks & (~self._masks + np.uint64(1))
        self._compared = having(lambda point: point.signal.equals is not None)
        compared = [points[at].signal for at in self._compared]
        self._equals = np.array([signal.equals for signal in compared], dtype=np.uint64)
        self._switches = having(lambda point: point.is_switch)
        self._inverted = np.array([points[at].signal.invert for at in self._switches], dtype=bool)
        switch_signals = having(lambda point: point.name in SWITCHES)
        self._scale[switch_signals], self._offset[switch_signals] = 1.0, 0.0

        self._loops = having(lambda point: point.signal.counts_4_20ma)
        counts = np.array([points[at].signal.counts_4_20ma for at in self._loops]).reshape(-1, 2)
        self._at_4ma, self._per_ma = counts[:, 0], (counts[:, 1] - counts[:, 0]) / 16
        floats = having(lambda point: "float" in point.signal.value_type and _is_measurement(point))
        self._order_check = OrderCheck(points, floats, first_bytes) if len(floats) else None

    def decode(self, data: bytes | bytearray, fresh: Bools) -> tuple[Floats, dict[int, str]]:
        """Gives each point's value, and the reasons for the fresh points whose value is NaN.

        A point is fresh if its last read succeeded and is recent. All others are NaN too.
        """
        image = np.frombuffer(data, np.uint8)
        bits = np.empty(len(self._points), np.uint64)
        raw = np.empty(len(self._points))
        with np.errstate(invalid="ignore", over="ignore"):  # A float may hold any bits.
            for members, positions, dtype in self._layouts:
                ordered = image[positions]
                bits[members] = ordered.view(f">u{dtype.itemsize}")[:, 0]
                raw[members] = ordered.view(dtype)[:, 0]
            faults = {
                at: f"the device sends {raw[at]:g}, which is no number: a broken probe?"
                for at in np.flatnonzero(fresh & ~np.isfinite(raw)).tolist()
            }
            code_faults = self._code_check.faults(bits, raw, fresh)
            if len(self._masked) or len(self._switches):
                self._pick_bits(bits, raw)
            # Without rounding, 194 °F would be slightly above a limit of 90 °C.
            values = np.round(raw * self._scale + self._offset, 9)
            if len(self._loops):
                faults |= self._loop_faults(raw, fresh)
            if self._order_check:
                faults |= self._order_check.faults(data, raw, fresh)
        faults |= code_faults
        values[~fresh] = np.nan
        values[list(faults)] = np.nan
        return values, faults

    def _pick_bits(self, bits: NDArray[np.uint64], raw: Floats) -> None:
        bits[self._masked] &= self._masks
        raw[self._masked] = bits[self._masked] // self._lowest_bits
        raw[self._compared] = bits[self._compared] == self._equals
        raw[self._switches] = (raw[self._switches] != 0) != self._inverted

    def _loop_faults(self, raw: Floats, fresh: Bools) -> dict[int, str]:
        current_ma = np.round(4 + (raw[self._loops] - self._at_4ma) / self._per_ma, 3)
        low, high = current_ma <= LOOP_FAILED_BELOW_MA, current_ma >= LOOP_FAILED_ABOVE_MA
        return {
            int(self._loops[at]): f"the loop carries {current_ma[at]:.1f} mA: "
            f"{'a broken wire' if low[at] else 'a short circuit'} or a failed transmitter"
            for at in np.flatnonzero((low | high) & fresh[self._loops])
        }
