"""Where the oil is heading if load and cooling stay as they are.

A fault is by nature something that the past did not show. So this rests on the oil's own slope,
which dies away with a time constant τ:  T(t) = T + slope · τ · (1 − e^(−t/τ)).
"""

from typing import NamedTuple

import numpy as np

from monitor.core.arrays import Floats
from monitor.core.learning.features import LAGS_MIN, Features
from monitor.core.learning.fitting import TINY

NEEDS_S = 600.0
# Any τ well above 15 minutes shows a crossing 15 minutes ahead, and any under the true τ keeps a
# warm-up that levels off from being taken for one. So a short one serves until more is known.
_PRESUMED_MIN = 33.0
_SHORTEST_MIN, _LONGEST_MIN = 5.0, 120.0
_WANDER_K = 1.2  # in an hour; oil that creeps this near the limit is expected to touch it
_SURE_SHARE = 0.75  # of the rise still to come; a limit farther up is within the estimate's error
_FARTHEST_MIN = 240.0


class Trend(NamedTuple):
    oil_c: Floats
    slope_k_min: Floats
    time_constant_min: Floats

    def change_k(self, minutes: float) -> Floats:
        return self.slope_k_min * self.time_constant_min * self._share_reached(minutes)

    def minutes_to(self, limit_c: Floats) -> Floats:
        """NaN where it levels off below.

        >>> heading = Trend(np.array(70.0), np.array([1.0, 0.2]), np.array(60.0))
        >>> heading.minutes_to(90).round()
        array([23., nan])
        """
        reach_k = self.slope_k_min * self.time_constant_min + _WANDER_K / self._share_reached(60)
        share = np.maximum(limit_c - self.oil_c, 0) / np.maximum(reach_k, TINY)
        minutes = -self.time_constant_min * np.log1p(-np.where(share < _SURE_SHARE, share, np.nan))
        return np.where(minutes <= _FARTHEST_MIN, minutes, np.nan)

    def _share_reached(self, minutes: float) -> Floats:
        share: Floats = -np.expm1(-minutes / self.time_constant_min)
        return share


def trend(features: Features, learned_min: Floats) -> Trend:
    """`learned_min` is the gearbox's time constant, or NaN."""
    # Weighting jitter by its size finds a coarse sensor's step even while it mostly stands still.
    noise_k = (
        0.7 * features.mean("jitter_squared", 240) / (features.mean("jitter", 240) + TINY) + 0.02
    )
    time_constant_min = _time_constant_min(features, learned_min, noise_k)
    # Long windows show a slow rise through a coarse sensor, and short ones that it has ended.
    steepest = np.max([(features.rise_k(lag) - noise_k / 2) / lag for lag in LAGS_MIN[1:]], axis=0)
    latest = (
        (features.rise_k(10) + noise_k / 2) / time_constant_min / np.expm1(10 / time_constant_min)
    )
    return Trend(features.oil_c, np.minimum(steepest, latest), time_constant_min)


def _time_constant_min(features: Features, learned_min: Floats, noise_k: Floats) -> Floats:
    """The learned one, unless the present rise is clear enough to show its own."""
    rate, doubt = _fading_per_min(features, 10, noise_k)
    quick_rate, quick_doubt = _fading_per_min(features, 5, noise_k)
    # A window that holds the start of a rise makes it look slower to fade than it is.
    first_k, middle_k = (features.rise_k(lag) - features.rise_k(lag - 10) for lag in (30, 20))
    at_most = np.where(first_k > middle_k, np.maximum(rate, 0) + doubt, np.nan)
    at_least = np.fmax(rate - doubt, quick_rate - 2 * quick_doubt)
    rate = np.fmax(np.fmin(1 / np.fmax(learned_min, _PRESUMED_MIN), at_most), at_least)
    time_constant_min: Floats = 1 / rate.clip(1 / _LONGEST_MIN, 1 / _SHORTEST_MIN)
    return time_constant_min


def _fading_per_min(features: Features, minutes: int, noise_k: Floats) -> tuple[Floats, Floats]:
    """1/τ from the rises over two windows in turn, and its doubt. NaN unless both rose."""
    last_k = features.rise_k(minutes)
    before_k = features.rise_k(2 * minutes) - last_k
    last_k = np.where(np.minimum(last_k, before_k) > TINY, last_k, np.nan)
    return np.log(before_k / last_k) / minutes, 2 * noise_k / np.minimum(last_k, before_k) / minutes
