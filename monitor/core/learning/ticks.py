"""Condenses rows of any spacing into ticks: means over a minute, or single rows where sparser."""

from typing import NamedTuple

import numpy as np

from monitor.core.arrays import Bools, Floats, Ints, previous
from monitor.core.blocks import Observed

TICK_MS = 60_000
LESSON_MS = 600_000


class Ticks(NamedTuple):
    rows: Ints  # the row of the block that completes each tick
    time_s: Floats  # on a clock that starts with the process
    gap: Bools
    lesson: Bools  # the models learn from one tick in ten minutes, whatever the sample rate
    means: Floats  # (signal, tick, gearbox): oil, ambient, power, speed, running, oil flow


class Ticker:
    def __init__(self, gearboxes: int) -> None:
        # Whole milliseconds add up alike however the rows are split. Starting half a tick in
        # keeps the jitter of rows a minute apart away from the ticks' edges.
        self._clock_ms = np.array(TICK_MS // 2)
        self._tick = np.array(-1)
        self._sums = np.zeros((2, 6, 1, gearboxes))  # of value × weight, and of weight

    def condense(self, observed: Observed) -> Ticks | None:
        """The ticks that these rows complete, if any."""
        step_ms = np.maximum(np.rint(observed.step_s * 1000), 1).astype(np.int64)
        clock_ms = self._clock_ms + np.cumsum(step_ms)
        tick = clock_ms // TICK_MS
        tick_before = previous(self._tick, tick)
        rows = np.flatnonzero(tick != tick_before)
        self._clock_ms, self._tick = clock_ms[-1], tick[-1]

        values = _signals(observed)
        known = np.isfinite(values)
        weight = known * step_ms[:, None]
        sums = np.array([np.where(known, values, 0.0) * weight, weight])
        sums[:, :, :1] += self._sums
        if not len(rows):
            self._sums = sums.sum(axis=2, keepdims=True)
            return None
        end = rows[-1] + 1
        self._sums = sums[:, :, end:].sum(axis=2, keepdims=True)
        total, weight = np.add.reduceat(sums[:, :, :end], np.append(0, rows[:-1] + 1), axis=2)
        per_lesson = LESSON_MS // TICK_MS
        return Ticks(
            rows,
            clock_ms[rows] / 1000,
            gap=observed.observed_s[rows] <= 0,
            lesson=tick[rows] // per_lesson != tick_before[rows] // per_lesson,
            means=total / np.where(weight > 0, weight, np.nan),
        )


def _signals(observed: Observed) -> Floats:
    flow = observed.oil_flow_l_min
    return np.array(
        [
            observed.oil_temp_c,
            observed.ambient_c,
            observed.power_kw,
            observed.speed_rpm,
            observed.running,
            np.where(np.isnan(flow), observed.flow_ok, flow),
        ]
    )
