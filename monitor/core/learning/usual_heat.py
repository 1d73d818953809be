"""How much cooler the oil reads under load than it did in the last weeks.

Unlike the cooling's reference, this one follows the seasons. It learns nothing from a shortfall.
"""

import numpy as np

from monitor.core.arrays import DAY_S, HOUR_S, Bools, Floats, fade, previous, timer
from monitor.core.learning.features import USUAL_LOAD_MIN, Features
from monitor.core.learning.fitting import apply, moments
from monitor.core.learning.memory import Memory
from monitor.core.learning.steady_heat import TERMS, fit, terms_and_oil

_MEMORY_S = 14 * DAY_S
_PRIOR_SAMPLES = 30.0
_FIRST_FIT = (4 * DAY_S, 50)  # time watched, and samples under load
_JUDGES_AFTER_S = 10 * DAY_S
_LOADED_SHARE = 0.6  # of the last week's mean load
_SILENCE_S = 25 * 60  # after a longer one, nobody knows how warm the gearbox should be
_WARM_UP_S = 3 * HOUR_S
_RESTED_SHARE = 0.2  # of the last week's mean load, over the last four hours
_COLD_START_S = 10 * HOUR_S  # for this long after such a rest, oil that still rises is not judged
_RISING_K = 1.5  # above its mean of the last hour
_LASTING_SAMPLES = 36  # six hours of load
_SPREADS = 4.0  # the allowed shortfall, in its own standard deviations
_SPREAD_SAMPLES = 4000
_WEATHER_K = 2.0  # more is allowed without an ambient sensor
_WEATHER_UP_TO_K = 12.0  # and up to this, for oil that visibly follows the days' unmeasured warmth
_SUSPECT_SHARE = 0.7  # of the allowed shortfall


class UsualHeat:
    def __init__(self, setup: Floats, has_load: Bools, has_ambient: Bools, least_k: Floats) -> None:
        self._has_load, self._has_ambient = has_load, has_ambient
        self._least_k = least_k + _WEATHER_K * ~has_ambient
        self.memory = memory = Memory("usual1", setup)
        self._sums = memory.array("sums", TERMS + 1, TERMS + 1, symmetric=True)
        self._coefficients = memory.array("coefficients", TERMS, 1, blank=np.nan)
        self._learned_s = memory.array("learned_s")
        self._unfaded_s = memory.array("unfaded_s")  # learned since the last fit
        self._followed_s = memory.array("followed_s")
        self._since_rest_s = memory.array("since_rest_s")
        self._hottest_c = memory.array("hottest_c", 2, blank=np.nan)  # so far, and at the last fit
        self._lasting_k = memory.array("lasting_k")
        self._spread = memory.array("spread", 3)  # Σ |shortfall|, Σ lasting shortfall², samples
        self._spread_k = memory.array("spread_k", blank=np.nan)
        self._time_s = np.array(0.0)

    def step(self, features: Features) -> list[Floats]:
        """The shortfall in kelvin, its mean, what is allowed, and 1 where the oil is suspect."""
        step_s = (features.time_s - previous(self._time_s, features.time_s))[:, None]
        self._time_s = features.time_s[-1]
        after_silence = (step_s > _SILENCE_S) & (features.unbroken_s <= 0)
        followed_s = timer(self._followed_s, step_s * features.complete, after_silence)
        self._followed_s[:] = followed_s[-1]
        loaded = features.complete & self._has_load & ~features.stopped & (followed_s >= _WARM_UP_S)
        loaded &= features.mean("load", 60) > _LOADED_SHARE * features.mean("load", USUAL_LOAD_MIN)
        loaded &= ~self._warms_up(features, step_s)

        rows = terms_and_oil(features)
        hottest_c, fitted_hottest_c = self._hottest_c.T
        # A heavier load than any before may meet a thermostat, so no more heat is demanded of it.
        usual_c = np.minimum(apply(rows[..., :-1], self._coefficients)[..., 0], fitted_hottest_c)
        shortfall_k = np.where(loaded, usual_c - features.oil_c, np.nan)
        is_sample = features.trains[:, None] & loaded
        share = (is_sample & ~np.isnan(shortfall_k)) / _LASTING_SAMPLES
        lasting_k = fade(self._lasting_k, 1 - share, share * np.nan_to_num(shortfall_k))
        self._lasting_k[:] = lasting_k[-1]

        allowed_k = np.maximum(_SPREADS * self._spread_k, self._least_k)
        suspect = lasting_k > _SUSPECT_SHARE * allowed_k
        watched_s = (step_s * (features.complete & ~after_silence & ~suspect)).sum(axis=0)
        self._learned_s += watched_s
        self._unfaded_s += watched_s
        learns = is_sample & ~suspect & ~(shortfall_k > 2 * allowed_k)
        if learns.any():
            self._sums += moments(rows, learns.astype(np.float64))
            hottest_c[:] = np.fmax(
                hottest_c, np.fmax.reduce(np.where(learns, rows[..., -1], np.nan))
            )
            # Oil that turns hotter is another alarm's matter, and must not blunt this one.
            scattered_k = np.fmax(lasting_k, -self._least_k / 2)
            counts = learns * (share > 0)
            scatter = np.stack(
                [np.abs(np.nan_to_num(shortfall_k)), scattered_k**2, counts], axis=-1
            )
            self._spread += (scatter * counts[..., None]).sum(axis=0)
        has_reference = np.where(np.isnan(allowed_k), np.nan, 1.0)
        return [
            shortfall_k * has_reference,
            lasting_k * has_reference,
            np.broadcast_to(allowed_k, lasting_k.shape),
            1.0 * suspect,
        ]

    def _warms_up(self, features: Features, step_s: Floats) -> Bools:
        """A heavy gearbox that has gone cold takes longer than the model's terms reach back."""
        load = np.where(
            features.has_power, features.mean("power", 240), features.mean("speed", 240)
        )
        rested = load < _RESTED_SHARE * features.mean("load", USUAL_LOAD_MIN)
        since_rest_s = timer(self._since_rest_s, step_s, rested)
        self._since_rest_s[:] = since_rest_s[-1]
        rises = features.oil_c - features.mean("oil", 60) > _RISING_K
        return rested | (rises & (since_rest_s < _COLD_START_S))

    def refit(self) -> None:
        first_s, first_samples = _FIRST_FIT
        due = (self._learned_s >= first_s) & (self._sums[:, 0, 0] >= first_samples)
        if not due.any():
            return
        self._coefficients[due] = fit(self._sums[due], _PRIOR_SAMPLES)
        self._sums[due] *= np.exp(-self._unfaded_s[due] / _MEMORY_S)[:, None, None]
        self._unfaded_s[due] = 0
        hottest_c, fitted_hottest_c = self._hottest_c.T
        fitted_hottest_c[due] = hottest_c[due]
        quick_k, lasting_k2, samples = self._spread.T
        judges = due & (self._learned_s >= _JUDGES_AFTER_S) & (samples >= first_samples)
        weather_k = np.minimum(quick_k / samples, _WEATHER_UP_TO_K / _SPREADS)
        spread_k = np.maximum(np.sqrt(lasting_k2 / samples), weather_k * ~self._has_ambient)
        self._spread_k[judges] = spread_k[judges]
        self._spread *= np.minimum(_SPREAD_SAMPLES / np.maximum(samples, 1), 1)[:, None]
