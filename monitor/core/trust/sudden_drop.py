"""Notices an oil temperature that falls faster than real oil cools, as from a loose probe."""

from collections.abc import Sequence

import numpy as np

from monitor.core.arrays import DAY_S, Bools, Floats, fade, known_or, latest, previous, timer
from monitor.core.blocks import Snapshot
from monitor.core.spec import GearboxSpec, alarm_setting

# A probe that has left its well falls to the air's temperature within minutes. Its mean over
# seconds then lags behind a quicker one: by this much at about 3 K a minute.
MEANS_S = np.array([2.0, 6.0])
SLIDING_K = 0.2


class SuddenDrop:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        self._drop_k = alarm_setting(specs, "sudden_drop_k")
        self._flicker_s = alarm_setting(specs, "flicker_s")
        self._since_drop_s: Floats = np.full(len(specs), DAY_S)
        self._means_c: Floats = np.zeros((len(specs), len(MEANS_S)))
        self._dropped_from_c: Floats = np.full(len(specs), np.nan)
        self.counters: Snapshot = {"last_oil_temp_c": np.full(len(specs), np.nan)}

    def step(self, oil_c: Floats, step_s: Floats) -> tuple[Floats, Bools, Bools]:
        """The last temperature to believe, where the last drop has lasted, and where it slides."""
        before_c, known = self.counters["last_oil_temp_c"], ~np.isnan(oil_c)
        last_c = latest(before_c, oil_c, known)
        earlier_c = previous(before_c, last_c)
        dropped = earlier_c - oil_c > self._drop_k
        dropped_from_c = latest(self._dropped_from_c, earlier_c, dropped)
        since_drop_s = timer(self._since_drop_s, known * step_s, dropped)
        settled = since_drop_s + step_s >= self._flicker_s
        self._since_drop_s, self._dropped_from_c = since_drop_s[-1], dropped_from_c[-1]
        before_c[:] = last_c[-1]

        # A step that then holds is no slide, so the means start anew after it.
        kept = np.exp(-step_s[..., None] / MEANS_S) * ~dropped[..., None]
        means_c = fade(self._means_c, kept, (1 - kept) * known_or(last_c, 0.0)[..., None])
        self._means_c = means_c[-1]
        quick_c, slow_c = np.moveaxis(means_c, -1, 0)
        return (
            np.where(settled, last_c, np.fmax(last_c, dropped_from_c)),
            settled,
            slow_c - quick_c > SLIDING_K,
        )
