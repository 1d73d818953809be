"""How much hotter the oil runs under load than it did at like load and ambient when learned."""

import numpy as np

from monitor.core.arrays import DAY_S, HOUR_S, Bools, Floats, fade, previous
from monitor.core.learning.features import USUAL_LOAD_MIN, Features
from monitor.core.learning.fitting import apply, moments
from monitor.core.learning.memory import Memory
from monitor.core.learning.steady_heat import TERMS, fit, terms_and_oil

_PRIOR_SAMPLES = 3.0
# Days watched and samples under load, for a first reference and for the final one.
_FIRST = (7, 60)
_FINAL = (21, 300)
_SUSPECT_K = 2.5  # a reference that is still learning takes no samples from a greater excess
_LOADED_SHARE = 0.8  # of the last week's mean load
_SETTLED_K = 3.0  # from the last hour's mean: a warm-up says little about the cooling
_BEYOND_SHARE = 1.05  # of the heaviest hour learned; the reference is silent on more
_LASTING_S = 1.5 * DAY_S
_LEAST_SHARE = 0.3  # of the samples that this time usually holds; fewer decide nothing
_LARGEST_K = 15.0  # so that a few wild hours are no lasting excess


class CoolingReference:
    def __init__(self, setup: Floats, has_load: Bools) -> None:
        self._has_load = has_load
        self.memory = Memory("cooling1", setup)
        self._sums = self.memory.array("sums", TERMS + 1, TERMS + 1, symmetric=True)
        self._coefficients = self.memory.array("coefficients", TERMS, 1)
        self._watched_s = self.memory.array("watched_s")
        self._heaviest_seen = self.memory.array("heaviest_seen")
        self._heaviest_learned = self.memory.array("heaviest_learned")
        self._least_samples = self.memory.array("least_lessons", blank=np.nan)
        self._frozen = self.memory.array("frozen")
        self._lasting = self.memory.array("lasting", 2)  # faded sums of excess and of samples
        self._time_s = np.array(0.0)

    def step(self, features: Features) -> list[Floats]:
        """The excess in kelvin, and the same where it can be called lasting.

        The second is −inf without a reference, so that relearning ends an alarm.
        """
        step_s = (features.time_s - previous(self._time_s, features.time_s))[:, None]
        self._time_s = features.time_s[-1]
        watched_s = step_s * (features.complete & (features.unbroken_s > 0))
        self._watched_s += watched_s.sum(axis=0)

        load = features.mean("load", 60)
        loaded = features.trains[:, None] & features.complete & self._has_load & ~features.stopped
        loaded &= features.unbroken_s >= 2 * HOUR_S
        loaded &= load > _LOADED_SHARE * features.mean("load", USUAL_LOAD_MIN)
        loaded &= np.abs(features.oil_c - features.mean("oil", 60)) < _SETTLED_K
        rows = terms_and_oil(features)
        over_k = rows[..., -1] - apply(rows[..., :-1], self._coefficients)[..., 0]
        judged = loaded & (load <= _BEYOND_SHARE * self._heaviest_learned)
        added = np.stack([over_k.clip(-_LARGEST_K, _LARGEST_K) * judged, judged], axis=2)
        lasting = fade(self._lasting, np.exp(-step_s / _LASTING_S)[..., None], added)
        self._lasting[:] = lasting[-1]
        summed_k, samples = np.moveaxis(lasting, -1, 0)
        excess_k = summed_k / np.where(samples >= 1, samples, np.nan)
        lasting_k = np.where(samples >= self._least_samples, excess_k, np.nan)

        learns = loaded & (self._frozen == 0) & ~(lasting_k > _SUSPECT_K)
        if learns.any():
            self._sums += moments(rows, learns.astype(np.float64))
            np.maximum(self._heaviest_seen, (load * learns).max(axis=0), out=self._heaviest_seen)
        return [excess_k, np.where(np.isnan(self._least_samples), -np.inf, lasting_k)]

    def refit(self) -> None:
        days, samples = self._watched_s / DAY_S, self._sums[:, 0, 0]
        due = (days >= _FIRST[0]) & (samples >= _FIRST[1]) & (self._frozen == 0)
        if due.any():
            self._coefficients[due] = fit(self._sums[due], _PRIOR_SAMPLES)
            self._heaviest_learned[due] = self._heaviest_seen[due]
            self._least_samples[due] = (
                _LEAST_SHARE * samples[due] * _LASTING_S / self._watched_s[due]
            )
            self._frozen[(days >= _FINAL[0]) & (samples >= _FINAL[1])] = 1
