"""Where the oil is heading if load and cooling stay as they are.

A fault is by nature something that the past did not show. So this rests on the oil's own slope,
which dies away with a time constant τ:  T(t) = T + slope · τ · (1 − e^(−t/τ)).
"""

from typing import NamedTuple

import numpy as np

from monitor.core.arrays import Floats
from monitor.core.learning.fitting import TINY
from monitor.core.learning.recent import Recent

NEEDS_S = 600.0
# With any τ above 15 minutes a crossing shows 15 minutes ahead. With one under the true τ,
# a warm-up that levels off is never taken for one.
_SHORTEST_MIN = 20.0
_LONGEST_MIN = 120.0
_WINDOWS_MIN = (10, 20, 40, 60)
_FARTHEST_MIN = 480.0


class Trend(NamedTuple):
    oil_c: Floats
    slope_k_min: Floats
    time_constant_min: Floats

    def change_k(self, minutes: Floats | float) -> Floats:
        reach_k = self.slope_k_min * self.time_constant_min
        change_k: Floats = -reach_k * np.expm1(-minutes / self.time_constant_min)
        return change_k

    def minutes_to(self, limit_c: Floats) -> Floats:
        """NaN where it levels off below."""
        reach_k = np.maximum(self.slope_k_min * self.time_constant_min, TINY)
        share = np.maximum(limit_c - self.oil_c, 0) / reach_k
        minutes = -self.time_constant_min * np.log1p(-np.where(share < 1, share, np.nan))
        return np.where(minutes <= _FARTHEST_MIN, minutes, np.nan)


def trend(recent: Recent, learned_min: Floats) -> Trend:
    """`learned_min` is each gearbox's time constant, or NaN."""
    noise_k = recent.mean("noise", 240) + 0.02
    time_constant_min = _time_constant_min(recent, learned_min, noise_k)
    slopes = []
    for minutes in _WINDOWS_MIN:
        # The slope at the end of a window is less than its mean.
        decay = np.minimum(minutes / time_constant_min, 1)
        slopes.append((recent.rise_k(minutes), decay / np.expm1(decay) / minutes))
    at_least = np.max([(rise_k - noise_k) * per_min for rise_k, per_min in slopes], axis=0)
    at_most = (slopes[0][0] + noise_k) * slopes[0][1]
    return Trend(recent.oil_c, np.minimum(at_least, at_most), time_constant_min)


def _time_constant_min(recent: Recent, learned_min: Floats, noise_k: Floats) -> Floats:
    """The learned one, unless the present rise is clear enough to show its own."""
    usual_rate = 1 / np.fmax(learned_min, _SHORTEST_MIN).clip(max=_LONGEST_MIN)
    last_k = recent.rise_k(10)
    middle_k = recent.rise_k(20) - last_k
    first_k = recent.rise_k(30) - recent.rise_k(20)
    rising = (last_k > 0) & (middle_k > 0)
    ratio = np.where(rising, middle_k, 1) / np.where(rising, last_k, 1)
    rate = np.log(ratio) / 10
    doubt = 0.2 * noise_k / np.maximum(last_k, TINY)
    fastest = np.maximum(rate - doubt, 0)
    # A window that holds the start of a rise makes it look slower to fade than it is.
    slowest = np.where(rising & (first_k > middle_k), rate + doubt, np.inf)
    rate = np.maximum(np.minimum(usual_rate, slowest), fastest)
    time_constant_min: Floats = 1 / rate.clip(1 / _LONGEST_MIN, 1 / 5)
    return time_constant_min
