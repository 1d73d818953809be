"""How much hotter the oil runs under load than it did at like load and ambient when learned."""

import numpy as np

from monitor.core.arrays import DAY_S, HOUR_S, Floats, previous
from monitor.core.learning.fitting import TINY, apply, fade, moments, ridge
from monitor.core.learning.memory import Memory
from monitor.core.learning.recent import USUAL_LOAD_MIN, Recent

_TERMS = 13
_PRIOR_LESSONS = 3.0
# Days watched and lessons under load, for a first reference and for the final one.
_FIRST = (7, 60)
_FINAL = (21, 300)
_SUSPECT_K = 2.5  # a reference that is still learning takes no lessons from a greater excess
_LOADED_SHARE = 0.8  # of the last week's mean load
_BEYOND_SHARE = 1.05  # of the heaviest hour learned; the reference is silent on more
_LASTING_S = 1.5 * DAY_S
_LEAST_LESSONS = 6.0  # in that time
_LARGEST_K = 15.0  # so that a few wild hours are no lasting excess


class CoolingReference:
    def __init__(self, gearboxes: int) -> None:
        self.memory = Memory("cooling", gearboxes)
        self._sums = self.memory.array("sums", _TERMS + 1, _TERMS + 1)
        self._coefficients = self.memory.array("coefficients", _TERMS, 1)
        self._watched_s = self.memory.array("watched_s")
        self._heaviest_seen = self.memory.array("heaviest_seen")
        self._heaviest_learned = self.memory.array("heaviest_learned")
        self._frozen = self.memory.array("frozen")
        self._lasting = self.memory.array("lasting", 2)  # faded sums of excess and of lessons
        self.ready = self.memory.array("ready")
        self._time_s = np.array(0.0)

    def predict(self, recent: Recent) -> Floats:
        """The lasting excess in kelvin. Also gathers the lessons."""
        step_s = (recent.time_s - previous(self._time_s, recent.time_s))[:, None]
        self._time_s = recent.time_s[-1]
        watched_s = step_s * (recent.complete & (recent.unbroken_s > 0))
        self._watched_s += watched_s.sum(axis=0)

        load = recent.mean("load", 60)
        loaded = recent.lesson[:, None] & recent.complete & recent.has_load & ~recent.stopped
        loaded &= recent.unbroken_s >= 2 * HOUR_S
        loaded &= load > _LOADED_SHARE * recent.mean("load", USUAL_LOAD_MIN)
        rows = _rows(recent)
        excess_k = rows[..., -1] - apply(rows[..., :-1], self._coefficients)[..., 0]
        judged = loaded & (load <= _BEYOND_SHARE * self._heaviest_learned)
        added = np.stack([excess_k.clip(-_LARGEST_K, _LARGEST_K) * judged, judged], axis=2)
        lasting = fade(self._lasting, np.exp(-step_s / _LASTING_S)[..., None], added)
        self._lasting[:] = lasting[-1]
        lessons = lasting[..., 1]
        lasting_k = np.where(lessons >= _LEAST_LESSONS, lasting[..., 0] / (lessons + TINY), np.nan)

        learns = loaded & (self._frozen == 0) & ~(lasting_k > _SUSPECT_K)
        if learns.any():
            self._sums += moments(rows, learns.astype(np.float64))
            np.maximum(self._heaviest_seen, (load * learns).max(axis=0), out=self._heaviest_seen)
        return lasting_k

    def refit(self) -> None:
        days, lessons = self._watched_s / DAY_S, self._sums[:, 0, 0]
        due = (days >= _FIRST[0]) & (lessons >= _FIRST[1]) & (self._frozen == 0)
        if due.any():
            self._coefficients[due] = ridge(self._sums[due], _TERMS, _PRIOR_LESSONS)
            self._heaviest_learned[due] = self._heaviest_seen[due]
            self.ready[due] = 1
            self._frozen[(days >= _FINAL[0]) & (lessons >= _FINAL[1])] = 1


def _rows(recent: Recent) -> Floats:
    ambient_c = recent.mean("ambient", 60)
    rows = [
        np.ones_like(ambient_c),
        ambient_c,
        recent.mean("ambient", 240) - ambient_c,
        recent.mean("power", 10),
        *(
            recent.mean(name, minutes)
            for name in ("power", "root_power", "speed")
            for minutes in (20, 60, 240)
        ),
        # As a rise over ambient: where the ambient hardly varied, it is taken to count in full.
        recent.mean("oil", 10) - ambient_c,
    ]
    return np.array(rows).transpose(1, 2, 0)
