"""How much hotter the oil runs under load than it did at like load and ambient when learned."""

import numpy as np

from monitor.core.arrays import DAY_S, HOUR_S, Bools, Floats, fade, previous
from monitor.core.learning.cooling_evidence import CoolingEvidence
from monitor.core.learning.cooling_map import CoolingMap, FirstWeeks
from monitor.core.learning.features import USUAL_LOAD_MIN, Features
from monitor.core.learning.fitting import apply, moments
from monitor.core.learning.memory import Memory
from monitor.core.learning.season import Season
from monitor.core.learning.steady_heat import TERMS, fit, terms_and_oil

_PRIOR_SAMPLES = 100.0  # the load terms are much alike, and a weak prior overfits them
# Days watched and samples under load, for a first reference and for the final one.
_FIRST = (7, 60)
_FINAL = (21, 300)
_SUSPECT_K = 2.5  # a reference that is still learning takes no samples from a greater excess
_LOADED_SHARE = 0.8  # of the last week's mean load
_SETTLED_K = 3.0  # from the last hour's mean: a warm-up says little about the cooling
_LASTING_S = 1.5 * DAY_S
_LEAST_SHARE = 0.3  # of the samples that this time usually holds; fewer decide nothing
_LARGEST_K = 15.0  # so that a few wild hours are no lasting excess
_HELD_EXPOSURE = 0.5


class CoolingReference:
    def __init__(self, setup: Floats, has_load: Bools, has_ambient: Bools, raise_k: Floats) -> None:
        self._has_load, self._raise_k = has_load, raise_k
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
        self._map = CoolingMap(setup)
        self._season = Season(setup, has_ambient)
        self._evidence = CoolingEvidence(setup, raise_k)
        self.memories = (self.memory, self._map.memory, self._season.memory, self._evidence.memory)

    def step(self, features: Features) -> list[Floats]:
        """The excess in kelvin, and the figures by which an alarm is raised and cleared.

        These two are unknown where they rest on too little running, and −inf without a
        reference, so that relearning ends an alarm.
        """
        step_s = (features.time_s - previous(self._time_s, features.time_s))[:, None]
        self._time_s = features.time_s[-1]
        watched_s = step_s * (features.complete & (features.unbroken_s > 0))
        self._watched_s += watched_s.sum(axis=0)

        load = features.mean("load", 60)
        loaded = self._is_settled_under_load(features)
        rows = terms_and_oil(features)
        place = self._map.place(load, features.mean("ambient", 60), self._first_weeks())
        expected_c = apply(rows[..., :-1], self._coefficients)[..., 0] + place.correction_k
        over_k = rows[..., -1] - expected_c - self._season.offset_k
        has_reference = ~np.isnan(self._least_samples)
        judged = loaded & place.known & has_reference
        bounded_k = over_k.clip(-_LARGEST_K, _LARGEST_K)
        added = np.stack([bounded_k * judged, judged], axis=2)
        lasting = fade(self._lasting, np.exp(-step_s / _LASTING_S)[..., None], added)
        self._lasting[:] = lasting[-1]
        excess_k, lasting_k = self._means_k(lasting)

        suspect = lasting_k > _SUSPECT_K
        learns = loaded & (self._frozen == 0) & ~suspect
        if learns.any():
            self._sums += moments(rows, learns.astype(np.float64))
            np.maximum(self._heaviest_seen, (load * learns).max(axis=0), out=self._heaviest_seen)
        self._map.learn(place, over_k, loaded & (self._frozen == 1), suspect)
        self._season.watch(features, step_s, loaded)

        verdicts_k = self._verdicts_k(step_s, load, bounded_k, judged, lasting_k)
        return [excess_k, *np.where(has_reference, verdicts_k, -np.inf)]

    def _verdicts_k(
        self, step_s: Floats, load: Floats, over_k: Floats, judged: Bools, lasting_k: Floats
    ) -> list[Floats]:
        """How much excess is proved, and how much may be left."""
        allowed_k = np.maximum(self._season.weather_k - self._raise_k, 0)
        over_k, lasting_k = over_k - allowed_k, lasting_k - allowed_k
        proved_k = np.minimum(lasting_k, self._evidence.upheld_k(step_s, over_k, judged))
        raises = proved_k >= self._raise_k
        at_fault_load_k = self._evidence.at_fault_load_k(step_s, load, over_k, judged, raises)
        # An excess of weeks ago says nothing of oil that follows air which is not measured.
        at_fault_load_k *= self._season.exposure < _HELD_EXPOSURE
        return [proved_k, np.maximum(lasting_k, at_fault_load_k)]

    def _is_settled_under_load(self, features: Features) -> Bools:
        loaded = features.trains[:, None] & features.complete & self._has_load & ~features.stopped
        loaded &= features.unbroken_s >= 2 * HOUR_S
        loaded &= features.mean("load", 60) > _LOADED_SHARE * features.mean("load", USUAL_LOAD_MIN)
        loaded &= np.abs(features.oil_c - features.mean("oil", 60)) < _SETTLED_K
        return loaded

    def _means_k(self, lasting: Floats) -> tuple[Floats, Floats]:
        """The mean excess, and the same where it rests on enough samples."""
        summed_k, samples = lasting[..., 0], lasting[..., 1]
        excess_k = summed_k / np.where(samples >= 1, samples, np.nan)
        return excess_k, np.where(samples >= self._least_samples, excess_k, np.nan)

    def _first_weeks(self) -> FirstWeeks:
        samples = np.maximum(self._sums[:, 0, 0], 1)
        air_c, oil_c = self._sums[:, 0, -2:].T / samples
        air_variance_k2 = np.maximum(self._sums[:, -2, -2] / samples - air_c**2, 0)
        air_share = self._coefficients[:, -1, 0]
        return FirstWeeks(self._heaviest_learned, oil_c, air_c, np.sqrt(air_variance_k2), air_share)

    def refit(self) -> None:
        self._map.refit(self._frozen == 1)
        _, lasting_k = self._means_k(self._lasting)
        # Until then the reference itself follows the season.
        follows = self._watched_s >= _FINAL[0] * DAY_S
        self._season.refit(lasting_k, self._map.level_k, follows)
        self._refit_reference()

    def _refit_reference(self) -> None:
        days, samples = self._watched_s / DAY_S, self._sums[:, 0, 0]
        due = (days >= _FIRST[0]) & (samples >= _FIRST[1]) & (self._frozen == 0)
        if due.any():
            self._coefficients[due] = fit(self._sums[due], _PRIOR_SAMPLES)
            self._heaviest_learned[due] = self._heaviest_seen[due]
            self._least_samples[due] = (
                _LEAST_SHARE * samples[due] * _LASTING_S / self._watched_s[due]
            )
            self._frozen[(days >= _FINAL[0]) & (samples >= _FINAL[1])] = 1
