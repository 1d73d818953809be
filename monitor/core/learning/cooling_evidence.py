"""A second look at an excess: a storm proves no fault, and a quiet week proves no repair."""

import numpy as np

from monitor.core.arrays import DAY_S, Bools, Floats, fade
from monitor.core.learning.fitting import TINY
from monitor.core.learning.memory import Memory

_STEADY_S = 3 * DAY_S
_LARGEST_SHARE = 1.5  # of the excess that raises the alarm; no sample counts for more
_STEADY_SHARE = 0.7  # of that excess, which this slower mean must reach
_LOAD_SAMPLES = 288
_EXCESS_SAMPLES = 144  # a day of such load
_LIKE_SHARE = 0.95  # of the load at which the fault showed
_FORGETS_S = 30 * DAY_S  # that load may never come again


class CoolingEvidence:
    def __init__(self, setup: Floats, raise_k: Floats) -> None:
        self._largest_k = _LARGEST_SHARE * raise_k
        self.memory = memory = Memory("evidence1", setup)
        self._steady = memory.array("steady", 2)  # faded sums of excess, and of samples
        self._shown = memory.array("shown", 2)  # faded sums of load × excess, and of excess
        self._at_fault_load_k = memory.array("at_fault_load_k")

    def upheld_k(self, step_s: Floats, over_k: Floats, judged: Bools) -> Floats:
        """The greatest excess that the last several days bear out."""
        bounded_k = over_k.clip(-self._largest_k, self._largest_k)
        added = np.stack([bounded_k * judged, judged], axis=2)
        steady = fade(self._steady, np.exp(-step_s / _STEADY_S)[..., None], added)
        self._steady[:] = steady[-1]
        upheld_k: Floats = steady[..., 0] / np.maximum(steady[..., 1], TINY) / _STEADY_SHARE
        return upheld_k

    def at_fault_load_k(
        self, step_s: Floats, load: Floats, over_k: Floats, judged: Bools, raises: Bools
    ) -> Floats:
        """The excess at loads as heavy as those that raised the alarm. Lighter ones leave it be."""
        share = (judged & raises)[..., None] / _LOAD_SAMPLES
        hot_k = np.maximum(over_k, 0)
        shown = fade(self._shown, 1 - share, share * np.stack([load * hot_k, hot_k], axis=2))
        self._shown[:] = shown[-1]
        fault_load = shown[..., 0] / np.maximum(shown[..., 1], TINY)

        share = (judged & (load >= _LIKE_SHARE * fault_load)) / _EXCESS_SAMPLES
        kept = (1 - share) * np.exp(-step_s / _FORGETS_S)
        excess_k = fade(self._at_fault_load_k, kept, share * over_k)
        self._at_fault_load_k[:] = excess_k[-1]
        return excess_k
