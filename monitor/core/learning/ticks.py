"""Condenses rows of any spacing into ticks: means over a minute, or single rows where sparser."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.core.arrays import Bools, Floats, Ints, known_or, previous
from monitor.core.facts import Observed

TICK_MS = 60_000
TRAINING_MS = 600_000


class Inputs(NamedTuple):
    """The signals that the models learn from, in the order of `Ticks.means` and of the store."""

    oil_c: NDArray[Any]
    ambient_c: NDArray[Any]
    power_kw: NDArray[Any]
    speed: NDArray[Any]
    running: NDArray[Any]
    flow: NDArray[Any]


class Ticks(NamedTuple):
    rows: Ints  # the row of the block that completes each tick
    time_s: Floats  # on a clock that starts with the process
    gap: Bools
    trains: Bools  # it is a training sample: one tick in ten minutes, at any poll rate
    means: Floats  # (input, tick, gearbox)


class Ticker:
    def __init__(self, gearboxes: int) -> None:
        # Whole milliseconds add up alike however the rows are split. Starting half a tick in
        # keeps the jitter of rows a minute apart away from the ticks' edges.
        self._clock_ms = np.array(TICK_MS // 2)
        self._tick = np.array(-1)
        self._sums = np.zeros(
            (2, len(Inputs._fields), 1, gearboxes)
        )  # of value × weight, and of weight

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
        per_training = TRAINING_MS // TICK_MS
        return Ticks(
            rows,
            clock_ms[rows] / 1000,
            gap=observed.observed_s[rows] <= 0,
            trains=tick[rows] // per_training != tick_before[rows] // per_training,
            means=total / np.where(weight > 0, weight, np.nan),
        )


def _signals(observed: Observed) -> Floats:
    return np.array(
        Inputs(
            oil_c=observed.oil_temp_c,
            ambient_c=observed.ambient_c,
            power_kw=observed.power_kw,
            speed=observed.speed_rpm,
            running=observed.running,
            flow=known_or(observed.oil_flow_l_min, observed.flow_ok),
        )
    )
