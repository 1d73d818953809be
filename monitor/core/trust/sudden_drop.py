"""Notices an oil temperature that falls faster than real oil cools, as from a loose probe."""

from collections.abc import Sequence

import numpy as np

from monitor.core.arrays import DAY_S, Bools, Floats, latest, previous, timer
from monitor.core.blocks import Snapshot
from monitor.core.spec import GearboxSpec, alarm_setting

# A probe that has left its well falls to the air's temperature within minutes.
SLIDING_K_PER_S = 0.1
SLIDING_ROWS = 3


class SuddenDrop:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        self._drop_k = alarm_setting(specs, "sudden_drop_k")
        self._flicker_s = alarm_setting(specs, "flicker_s")
        self._since_drop_s: Floats = np.full(len(specs), DAY_S)
        self._sliding_rows: Floats = np.zeros(len(specs))
        self._dropped_from_c: Floats = np.full(len(specs), np.nan)
        self.counters: Snapshot = {"last_oil_temp_c": np.full(len(specs), np.nan)}

    def step(self, oil_c: Floats, step_s: Floats) -> tuple[Floats, Bools]:
        """The last temperature that could be believed, and where the last drop has lasted."""
        before_c, known = self.counters["last_oil_temp_c"], ~np.isnan(oil_c)
        last_c = latest(before_c, oil_c, known)
        earlier_c = previous(before_c, last_c)
        fall_k = earlier_c - oil_c
        falls_fast = fall_k > SLIDING_K_PER_S * step_s
        sliding_rows = timer(self._sliding_rows, 1.0 * falls_fast, ~falls_fast)
        self._sliding_rows = sliding_rows[-1]
        dropped = (fall_k > self._drop_k) | (sliding_rows >= SLIDING_ROWS)
        dropped_from_c = latest(self._dropped_from_c, earlier_c, dropped)
        since_drop_s = timer(self._since_drop_s, known * step_s, dropped)
        settled = since_drop_s + step_s >= self._flicker_s
        self._since_drop_s, self._dropped_from_c = since_drop_s[-1], dropped_from_c[-1]
        before_c[:] = last_c[-1]
        return np.where(settled, last_c, np.fmax(last_c, dropped_from_c)), settled
