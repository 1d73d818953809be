"""Whether a thermostat visibly holds the oil: it evens out the load and the air alike."""

import numpy as np

from monitor.core.arrays import DAY_S, Bools, Floats, fade
from monitor.core.learning.features import Features
from monitor.core.learning.fitting import TINY, moments, ridge
from monitor.core.learning.memory import Memory

_MEMORY_S = 7 * DAY_S
_RECENT_SAMPLES = 72
_LEAST_VARIED_SHARE = 0.005  # of the load; a steadier one shows no thermostat
_USUAL_AIR_C = 20.0
# The oil's response to load as a share of that without a thermostat, and its exposure then.
_RESPONSES, _EXPOSURES = (0.0, 0.15, 0.25), (0.03, 0.15, 1.0)


class LoadResponse:
    def __init__(self, memory: Memory) -> None:
        # Both are of 1, the power of the last hour and of the last four, and the oil.
        self._recent = memory.array("recent", 4)
        self._changes = memory.array("changes", 4, 4, symmetric=True)

    def watch(self, features: Features, is_sample: Bools) -> None:
        """Only changes within a day or so count, since a season or a fault hardly moves them."""
        if not is_sample.any():
            return
        oil_c = features.mean("oil", 10)
        powers_kw = features.mean("power", 60), features.mean("power", 240)
        rows = np.stack([np.ones_like(oil_c), *powers_kw, oil_c], axis=2)
        share = is_sample[..., None] / _RECENT_SAMPLES
        recent = fade(self._recent, 1 - share, share * rows)
        self._recent[:] = recent[-1]
        rows[..., 1:] -= recent[..., 1:] / np.maximum(recent[..., :1], TINY)
        self._changes += moments(rows, is_sample.astype(np.float64))

    def forget(self, passed_s: Floats) -> None:
        self._changes *= np.exp(-passed_s / _MEMORY_S)[:, None, None]

    def exposure(self) -> Floats:
        """How much of a change in the air may reach the oil: 1, unless it is seen to be held."""
        _, power_kw, _, oil_c = self._recent.T / np.maximum(self._recent[:, 0], TINY)
        free_k_per_kw = np.maximum(oil_c - _USUAL_AIR_C, 1) / np.maximum(power_kw, TINY)
        doubt_kw2 = self._changes[:, 0, 0] * (_LEAST_VARIED_SHARE * power_kw) ** 2
        # In doubt, each of the two terms has half the response of oil that is not held.
        sums = self._changes[:, 1:, 1:].copy()
        sums[:, :2, 2] += (doubt_kw2 * free_k_per_kw / 2)[:, None]
        k_per_kw = ridge(sums, doubt_kw2[:, None].repeat(2, axis=1)).sum(axis=(1, 2))
        exposure = np.interp(np.abs(k_per_kw) / free_k_per_kw, _RESPONSES, _EXPOSURES)
        return np.where(doubt_kw2 > 0, exposure, 1.0)
