"""Remembers a fall of the oil's reading that no change of load explains.

After such a fall the reading may look ordinary, although the probe shows only a part of the heat.
"""

import numpy as np

from monitor.core.arrays import DAY_S, HOUR_S, Bools, Floats, fade, known_or, previous, timer
from monitor.core.blocks import Snapshot
from monitor.core.facts import Observed, Trust

MEAN_S = 240.0
FALL_K = 8.0  # below that mean
STEADY_LOAD_SHARE = 0.8
LEAP_K = 5.0  # upwards: the probe is back, or somebody tests the alarm with a forced value
CALM_S = HOUR_S  # of running without such a leap, before a fall counts
DOUBT_S = DAY_S


class SuddenCooling:
    def __init__(self, gearboxes: int) -> None:
        self._means: Floats = np.zeros((gearboxes, 2))  # of the oil and of the power
        self._last_c: Floats = np.full(gearboxes, np.nan)
        self._calm_s: Floats = np.zeros(gearboxes)
        self.memory: Snapshot = {"since_sudden_cooling_s": np.full(gearboxes, DOUBT_S)}

    def step(self, observed: Observed, trust: Trust) -> Bools:
        """Where such a fall lies less than a day back."""
        step_s, oil_c = observed.step_s[:, None], trust.last_oil_temp_c
        power_kw = known_or(trust.stand_ins.power_kw, 0.0)
        kept = np.exp(-step_s / MEAN_S)[..., None]
        now = np.stack([known_or(oil_c, 0.0), power_kw], axis=-1)
        means = fade(self._means, kept, (1 - kept) * now)
        mean_c, mean_kw = np.moveaxis(previous(self._means, means), -1, 0)
        leaps = oil_c - previous(self._last_c, oil_c) > LEAP_K + step_s / 60
        calm_s = timer(self._calm_s, observed.observed_s[:, None] * trust.stand_ins.running, leaps)
        self._means, self._last_c, self._calm_s = means[-1], oil_c[-1], calm_s[-1]

        falls = trust.oil_temp_slides & (mean_c - observed.oil_temp_c > FALL_K) & (calm_s >= CALM_S)
        falls &= trust.stand_ins.running & (power_kw >= STEADY_LOAD_SHARE * mean_kw)
        falls &= observed.observed_s[:, None] > 0
        since_s = timer(self.memory["since_sudden_cooling_s"], step_s + DOUBT_S * leaps, falls)
        self.memory["since_sudden_cooling_s"][:] = np.minimum(since_s[-1], DOUBT_S)
        return since_s < DOUBT_S
