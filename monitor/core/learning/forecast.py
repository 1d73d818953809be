"""The oil's likely change over 30 and 60 minutes, regressed directly on the recent past.

Nothing is stepped forward, so nothing can diverge. A thermostat makes the oil behave differently
below, at and above the level where it dwells, so each of these zones has terms of its own.
"""

import numpy as np

from monitor.core.arrays import Bools, Floats
from monitor.core.learning.fitting import TINY, apply, moments, ridge, variances
from monitor.core.learning.memory import Memory
from monitor.core.learning.recent import Course, Recent

HORIZONS_S = np.array([1800.0, 3600.0])
_PLAIN = ("one", "oil", "oil_10", "oil_60", "latest", "earlier", "earliest", "direction", "unrest", "ambient", "power", "power_60", "root", "root_20", "root_60", "speed", "speed²", "direction × root")
_ZONES = {
    "over": ("one",),
    "heading_over": ("one",),
    "far_below": ("speed",),
    "below": ("one", "root", "earlier", "speed"),
    "at": ("one", "direction", "earlier", "power"),
    "above": ("one", "unrest", "root_60", "earliest"),
}
_ZONE_OF_TERM = [zone for zone, terms in enumerate(_ZONES.values()) for _ in terms]
_ZONED_TERMS = [_PLAIN.index(term) for terms in _ZONES.values() for term in terms]
_PLAIN_TERMS = len(_PLAIN)
_TERMS = _PLAIN_TERMS + len(_ZONED_TERMS)
_ZONE_SHARE = 0.2
_LESSONS_A_DAY = 144
_TRUSTED_LESSONS = 100
_MEMORY_LESSONS = 40 * _LESSONS_A_DAY
_PRIOR_LESSONS = 20.0
_SKILL=300
_STICK=1
_KEEP=.1
_SV=1.5
_OUTLIER_K = 2.0  # larger errors weigh as in a median, not a mean
_LARGEST_CHANGE_K = 50.0
_LEVELS_C = np.arange(0.0, 131.0)
_LEVEL_KERNEL = np.exp(-0.5 * ((_LEVELS_C[:, None] - _LEVELS_C) / 2.5) ** 2)


class Forecaster:
    def __init__(self, gearboxes: int) -> None:
        self.memory = Memory("forecast", gearboxes)
        self._sums = self.memory.array("sums", _TERMS + 2, _TERMS + 2)
        self._coefficients = self.memory.array("coefficients", _TERMS, 2)
        self._lessons = self.memory.array("lessons")
        self._skill = self.memory.array("skill", 2)
        self._gain = self.memory.array("gain")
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
        return np.where(self._trusted[:, None] > 0, self._gain[:, None] * change_k, np.nan)

    def refit(self) -> None:
        kept = np.exp(-self._lessons / _MEMORY_LESSONS)
        self._trusted[self._sums[:, 0, 0] >= _TRUSTED_LESSONS] = 1
        self._gain[:] = (self._skill[:, 0] / (self._skill[:, 1] + TINY)).clip(0, 1)
        self._skill *= np.exp(-self._lessons / _SKILL)[:, None]
        self._lessons[:] = 0
        self._sums *= kept[:, None, None]
        self._dwell *= kept[:, None]
        self._move_level()
        variance = variances(self._sums)[:, :_TERMS]
        # A zone that was hardly visited is held back as firmly as one that was.
        variance[:, 0] = 1
        least = _ZONE_SHARE * variance[:, _ZONED_TERMS]
        variance[:, _PLAIN_TERMS:] = np.maximum(variance[:, _PLAIN_TERMS:], least)
        variance[:, 0] = 0
        self._coefficients[:] = ridge(self._sums, _PRIOR_LESSONS * variance)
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
        expected_k = apply(terms, self._coefficients)[..., -1]
        error_k = np.abs(change_k[..., -1] - expected_k) * self._trusted
        weight = usable * _OUTLIER_K / np.maximum(error_k, _OUTLIER_K)
        self._sums += moments(np.concatenate([terms, change_k], axis=2), weight)
        self._skill += np.einsum("tg,ktg->gk", weight * expected_k, [change_k[..., -1], expected_k])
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
        level_c = np.where(np.abs(level_c - self._level_c) > _STICK, level_c, self._level_c)
        still_valid = np.exp(-(((level_c - self._level_c) / _SV) ** 2))[:, None, None]
        self._level_c[:] = level_c
        zoned = np.zeros(_TERMS + 2, dtype=bool)
        zoned[_PLAIN_TERMS:_TERMS] = True
        plain = np.outer(~zoned, ~zoned)
        self._sums *= still_valid + _KEEP * (1 - still_valid) * plain


def _terms(recent: Recent, level_c: Floats) -> Floats:
    """In the order of _PLAIN, then of _ZONES."""
    latest_k = recent.rise_k(10)
    direction = np.tanh(2 * latest_k)
    root_power = np.sqrt(recent.power_kw)
    plain = np.array([
        np.ones_like(latest_k),
        recent.oil_c,
        recent.mean("oil", 10) - recent.oil_c,
        recent.mean("oil", 60) - recent.oil_c,
        latest_k,
        recent.rise_k(30) - latest_k,
        recent.rise_k(60) - recent.rise_k(30),
        direction,
        recent.mean("unrest", 60),
        recent.mean("ambient", 20),
        recent.power_kw,
        recent.mean("power", 60),
        root_power,
        recent.mean("root_power", 20),
        recent.mean("root_power", 60),
        recent.speed,
        recent.speed**2,
        direction * root_power,
    ])
    over_k = recent.oil_c - level_c
    zones = np.array([
        np.maximum(over_k + 1, 0),
        np.maximum(over_k + 3 + 3 * latest_k, 0),
        np.clip(over_k / 10 + 1, -1, 0),
        0.5 - 0.5 * np.tanh((over_k + 3) / 3),
        np.exp(-np.minimum((over_k / 2.5) ** 2, 30)),
        0.5 + 0.5 * np.tanh((over_k - 3) / 2),
    ])
    return np.concatenate([plain, zones[_ZONE_OF_TERM] * plain[_ZONED_TERMS]]).transpose(1, 2, 0)
