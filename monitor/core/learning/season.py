"""Without an ambient sensor: how much of the oil's excess the season and the weather may explain.

What comes as slowly as a season is put down to it. A step is not, until it has stood for a week.
Oil that a thermostat holds hardly feels the air, so there little is put down to the season.
"""

import numpy as np

from monitor.core.arrays import DAY_S, Bools, Floats
from monitor.core.learning.features import Features
from monitor.core.learning.fitting import TINY
from monitor.core.learning.load_response import LoadResponse
from monitor.core.learning.memory import Memory

_FOLLOWS_DAYS = 9.0
_TREND_DAYS = 20.0
_FASTEST_K_A_DAY = 0.5
_STEEPEST_TREND_K_A_DAY = 0.2  # that of a season of ±12 K
_WIDEST_K = 35.0  # from winter to summer
_STEP_K = 2.5
_STEP_SHARE = 0.7  # of `weather_k`, where that is more
_STEP_STANDS_DAYS = 7.0
# The foot of a step is taken for the season before the step is seen, and is then given back.
_GIVES_BACK_K_A_DAY, _GIVES_BACK_DAYS = 0.1, 4.0
_WEATHER_SPREADS = 3.0
_WEATHER_DAYS = 60.0


class Season:
    """With an ambient sensor, all its figures stay at zero."""

    def __init__(self, setup: Floats, has_ambient: Bools) -> None:
        self._applies = ~has_ambient
        self.memory = memory = Memory("season1", setup)
        self.offset_k = memory.array("offset_k")
        self.weather_k = memory.array("weather_k")  # the excess that a warm spell may bring
        self.exposure = memory.array("exposure")
        self._trend_k_a_day = memory.array("trend_k_a_day")
        self._stepped_days = memory.array("stepped_days")
        self._sway = memory.array("sway", 2)  # faded sums of excess² × days, and of days
        self._unfitted_s = memory.array("unfitted_s")
        self._response = LoadResponse(memory)

    def watch(self, features: Features, step_s: Floats, is_sample: Bools) -> None:
        self._unfitted_s += step_s.sum()
        self._response.watch(features, is_sample & self._applies)

    def refit(self, lasting_k: Floats, latest_k: Floats, follows: Bools) -> None:
        """The lasting excess and that of the last hours are both above `offset_k`."""
        days = np.minimum(self._unfitted_s / DAY_S, 1) * (self._applies & ~np.isnan(lasting_k))
        self._unfitted_s[:] = 0
        if not days.any():
            return
        lasting_k = np.nan_to_num(lasting_k)
        self.exposure[days > 0] = self._response.exposure()[days > 0]
        self._response.forget(days * DAY_S)

        step_k = np.maximum(_STEP_K, _STEP_SHARE * self.weather_k)
        stepped = np.maximum(lasting_k, latest_k) > step_k
        self._stepped_days[:] = (self._stepped_days + days) * (stepped | (days == 0))
        waits = stepped & (self._stepped_days < _STEP_STANDS_DAYS)
        gives_back = stepped & (self._stepped_days < _GIVES_BACK_DAYS) & (lasting_k > 0.8 * _STEP_K)
        self.offset_k -= gives_back * _GIVES_BACK_K_A_DAY * self.exposure * days
        self._follow(lasting_k * ~waits, days * follows)
        self._learn_weather(lasting_k, days * (lasting_k < step_k))

    def _follow(self, excess_k: Floats, days: Floats) -> None:
        fastest_k_a_day = _FASTEST_K_A_DAY * self.exposure
        wanted_k_a_day = self._trend_k_a_day + excess_k / _FOLLOWS_DAYS
        k_a_day = wanted_k_a_day.clip(-fastest_k_a_day, fastest_k_a_day)
        self.offset_k[:] = (self.offset_k + k_a_day * days).clip(-_WIDEST_K, _WIDEST_K)
        trend_k_a_day = self._trend_k_a_day + (k_a_day - self._trend_k_a_day) * days / _TREND_DAYS
        self._trend_k_a_day[:] = trend_k_a_day.clip(
            -_STEEPEST_TREND_K_A_DAY, _STEEPEST_TREND_K_A_DAY
        )

    def _learn_weather(self, excess_k: Floats, days: Floats) -> None:
        self._sway *= np.exp(-days / _WEATHER_DAYS)[:, None]
        self._sway += np.stack([days * excess_k**2, days], axis=1)
        squares_k2_days, summed_days = self._sway.T
        spread_k = np.sqrt(squares_k2_days / np.maximum(summed_days, TINY))
        self.weather_k[:] = _WEATHER_SPREADS * spread_k
