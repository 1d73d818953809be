"""The oil's likely change over 30 and 60 minutes, regressed directly on the recent past.

Nothing is stepped forward, so nothing can diverge. A thermostat makes the oil behave differently
below, at and above the level where it dwells, so each of these zones has terms of its own.
"""

import numpy as np

from monitor.core.arrays import Bools, Floats
from monitor.core.learning.fitting import TINY, apply, moments, ridge
from monitor.core.learning.memory import Memory
from monitor.core.learning.recent import Course, Recent

HORIZONS_S = np.array([1800.0, 3600.0])
_PLAIN_TERMS = 15
_TERMS = 30
_LESSONS_A_DAY = 144
_TRUSTED_LESSONS = 100
_MEMORY_LESSONS = 40 * _LESSONS_A_DAY
_PRIOR_LESSONS = 8.0
_OUTLIER_K = 3.0  # larger errors weigh as in a median, not a mean
_LARGEST_CHANGE_K = 50.0
_LEVELS_C = np.arange(0.0, 131.0)
_LEVEL_KERNEL = np.exp(-0.5 * ((_LEVELS_C[:, None] - _LEVELS_C) / 2.5) ** 2)


class Forecaster:
    def __init__(self, gearboxes: int) -> None:
        self.memory = Memory("forecast", gearboxes)
        self._sums = self.memory.array("sums", _TERMS + 2, _TERMS + 2)
        self._coefficients = self.memory.array("coefficients", _TERMS, 2)
        self._lessons = self.memory.array("lessons")
        self._trusted = self.memory.array("trusted")
        self._dwell = self.memory.array("dwell", len(_LEVELS_C))
        self._level_c = self.memory.array("level_c")
        self.usual_peak_c = self.memory.array("usual_peak_c", blank=np.nan)
        # Lessons whose hour is not yet over.
        self._open_s = np.zeros(0)
        self._open_terms = np.zeros((0, gearboxes, _TERMS))
        self._open_oil_c = np.zeros((0, gearboxes))

    def predict(self, recent: Recent, course: Course) -> Floats:
        """The change in kelvin, as (tick, gearbox, horizon). Also gathers the lessons."""
        terms = _terms(recent, self._level_c)
        self._open_s = np.concatenate([self._open_s, recent.time_s[recent.lesson]])
        self._open_terms = np.concatenate([self._open_terms, terms[recent.lesson]])
        self._open_oil_c = np.concatenate([self._open_oil_c, recent.oil_c[recent.lesson]])
        self._count_dwelling(recent)
        self._close_lessons(recent.time_s[-1], course)
        change_k = apply(terms, self._coefficients).clip(-_LARGEST_CHANGE_K, _LARGEST_CHANGE_K)
        return np.where(self._trusted[:, None] > 0, change_k, np.nan)

    def refit(self) -> None:
        kept = np.exp(-self._lessons / _MEMORY_LESSONS)
        self._trusted[self._sums[:, 0, 0] >= _TRUSTED_LESSONS] = 1
        self._lessons[:] = 0
        self._sums *= kept[:, None, None]
        self._dwell *= kept[:, None]
        self._move_level()
        self._coefficients[:] = ridge(self._sums, _TERMS, _PRIOR_LESSONS)
        hotter = np.cumsum(self._dwell[:, ::-1], axis=1)
        peak_c = _LEVELS_C[::-1][np.argmax(hotter > 0.005 * hotter[:, -1:], axis=1)]
        self.usual_peak_c[:] = np.where(hotter[:, -1] >= _TRUSTED_LESSONS / 3, peak_c, np.nan)

    def _count_dwelling(self, recent: Recent) -> None:
        counts: Bools = recent.lesson[:, None] & (recent.unbroken_s > 0) & ~recent.stopped
        level = np.rint(recent.oil_c[counts]).clip(0, len(_LEVELS_C) - 1).astype(np.intp)
        np.add.at(self._dwell, (np.nonzero(counts)[1], level), 1)

    def _close_lessons(self, now_s: float, course: Course) -> None:
        over = int(np.searchsorted(self._open_s, now_s - HORIZONS_S[-1], side="right"))
        if not over:
            return
        begun_s, terms = self._open_s[:over], self._open_terms[:over]
        later_c, unbroken_since_s = course.at(begun_s[:, None] + HORIZONS_S)
        change_k = later_c.swapaxes(1, 2) - self._open_oil_c[:over, :, None]
        usable = unbroken_since_s[:, -1] < begun_s[:, None]
        error_k = np.abs(change_k - apply(terms, self._coefficients))[..., -1] * self._trusted
        weight = usable * _OUTLIER_K / np.maximum(error_k, _OUTLIER_K)
        self._sums += moments(np.concatenate([terms, change_k], axis=2), weight)
        self._lessons += usable.sum(axis=0)
        self._open_s = self._open_s[over:]
        self._open_terms = self._open_terms[over:]
        self._open_oil_c = self._open_oil_c[over:]

    def _move_level(self) -> None:
        """To where the running oil dwells most. Lessons on zones that have moved are dropped."""
        density = self._dwell @ _LEVEL_KERNEL
        peak = density.max(axis=1, keepdims=True)
        near_peak = (density / (peak + TINY)) ** 8
        level_c = near_peak @ _LEVELS_C / (near_peak.sum(axis=1) + TINY)
        still_valid = np.exp(-(((level_c - self._level_c) / 2) ** 2))[:, None, None]
        self._level_c[:] = level_c
        zoned = np.zeros(_TERMS + 2, dtype=bool)
        zoned[_PLAIN_TERMS:_TERMS] = True
        plain = np.outer(~zoned, ~zoned)
        self._sums *= still_valid + 0.3 * (1 - still_valid) * plain


def _terms(recent: Recent, level_c: Floats) -> Floats:
    over_k = recent.oil_c - level_c
    below = 0.5 - 0.5 * np.tanh((over_k + 3) / 3)
    above = 0.5 + 0.5 * np.tanh((over_k - 3) / 2)
    at = np.exp(-np.minimum((over_k / 2.5) ** 2, 30))
    latest_k = recent.rise_k(10)
    earlier_k = recent.rise_k(30) - latest_k
    earliest_k = recent.rise_k(60) - recent.rise_k(30)
    direction = np.tanh(2 * latest_k)
    root_power = np.sqrt(recent.power_kw)
    terms = [
        np.ones_like(over_k),
        recent.oil_c,
        recent.mean("oil", 10) - recent.oil_c,
        recent.mean("oil", 60) - recent.oil_c,
        latest_k,
        earlier_k,
        earliest_k,
        recent.mean("ambient", 20),
        recent.power_kw,
        recent.mean("power", 60),
        root_power,
        recent.mean("root_power", 20),
        recent.speed,
        recent.speed**2,
        direction * root_power,
        np.maximum(over_k + 1, 0),
        np.maximum(over_k + 3 + 3 * latest_k, 0),
        below,
        below * root_power,
        below * earlier_k,
        below * recent.speed,
        np.minimum(over_k + 10, 0).clip(-10) * recent.speed,
        at,
        at * direction,
        at * earlier_k,
        at * recent.power_kw,
        above,
        above * recent.mean("unrest", 60),
        above * recent.mean("root_power", 60),
        above * earliest_k,
    ]
    return np.array(terms).transpose(1, 2, 0)
