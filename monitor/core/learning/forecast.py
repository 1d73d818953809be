"""The oil's likely change over 30 and 60 minutes, regressed directly on the recent past.

Nothing is stepped forward, so nothing can diverge. A thermostat makes the oil behave differently
below, at and above the level where it dwells, so each of these zones has terms of its own.
"""

import numpy as np

from monitor.core.arrays import Floats
from monitor.core.learning.features import Features
from monitor.core.learning.fitting import TINY, apply, moments, ridge, variances
from monitor.core.learning.memory import Memory

_HORIZONS_S = np.array([1800.0, 3600.0])
_PLAIN = (
    *("one", "oil", "oil_10", "oil_60", "latest", "earlier", "earliest", "direction", "unrest"),
    *("ambient", "power", "power_60", "root", "root_20", "root_60", "speed", "speed_squared"),
    "direction_root",
)
# Each zone's weight multiplies these plain terms.
_ZONES = {
    "over": ("one",),
    "heading_over": ("one",),
    "far_below": ("speed",),
    "below": ("one", "root", "earlier", "speed"),
    "at": ("one", "direction", "earlier", "power"),
    "above": ("one", "unrest", "root_60", "earliest"),
}
_ZONE_OF = np.array([zone for zone, terms in enumerate(_ZONES.values()) for _ in terms])
_PLAIN_OF = np.array([_PLAIN.index(term) for terms in _ZONES.values() for term in terms])
_TERMS = len(_PLAIN) + len(_ZONE_OF)
_ZONED = slice(len(_PLAIN), _TERMS)

# A day has 144 samples.
_TRUSTED_SAMPLES = 100
_MEMORY_SAMPLES = 40 * 144
_SKILL_SAMPLES = 2 * 144
_PRIOR_SAMPLES = 20.0  # each term is held back as if so many had shown it to have no effect
_OUTLIER_K = 2.0  # larger errors weigh as in a median, not a mean
_LEVELS_C = np.arange(0.0, 131.0)
_LEVEL_KERNEL = np.exp(-0.5 * np.minimum(((_LEVELS_C[:, None] - _LEVELS_C) / 2.5) ** 2, 50))


class Forecaster:
    def __init__(self, setup: Floats) -> None:
        self.memory = memory = Memory("forecast1", setup)
        self._sums = memory.array("sums", _TERMS + 2, _TERMS + 2, symmetric=True)
        self._coefficients = memory.array("coefficients", _TERMS, 2)
        self._samples = memory.array("lessons", 2)  # since the last fit, and in all
        self._skill = memory.array("skill", 2)  # sums of forecast × outcome, and of forecast²
        self._gain = memory.array("gain", blank=np.nan)
        self._dwell = memory.array("dwell", len(_LEVELS_C))  # running samples at each level
        self._level_c = memory.array("level_c")
        self._usual_peak_c = memory.array("usual_peak_c", blank=np.nan)
        # Samples whose hour is not yet over.
        self._open_s = np.zeros(0)
        self._open_terms = np.zeros((0, len(setup), _TERMS))

    def step(self, features: Features) -> list[Floats]:
        """The change in kelvin over each horizon, and the hottest that the oil usually gets."""
        terms = _terms(features, self._level_c)
        if features.trains.any():
            self._open_s = np.concatenate([self._open_s, features.time_s[features.trains]])
            self._open_terms = np.concatenate([self._open_terms, terms[features.trains]])
            runs = features.trains[:, None] & (features.unbroken_s > 0) & ~features.stopped
            level = np.rint(features.oil_c[runs]).clip(0, len(_LEVELS_C) - 1).astype(np.intp)
            np.add.at(self._dwell, (np.nonzero(runs)[1], level), 1.0)
        self._close_samples(features)
        change_k = apply(terms, self._coefficients).transpose(2, 0, 1) * self._gain
        return [*change_k, self._usual_peak_c + np.zeros_like(features.oil_c)]

    def refit(self) -> None:
        new, total = self._samples.T
        # A fit that has lately overshot on fresh samples is drawn towards "stays as it is".
        with_outcome_k2, forecast_k2 = self._skill.T
        gain = (with_outcome_k2 / (forecast_k2 + TINY)).clip(0, 1)
        self._gain[:] = np.where(total >= _TRUSTED_SAMPLES, gain, np.nan)
        self._skill *= np.exp(-new / _SKILL_SAMPLES)[:, None]
        kept = np.exp(-new / _MEMORY_SAMPLES)
        new[:] = 0
        self._sums *= kept[:, None, None]
        self._dwell *= kept[:, None]
        self._move_level()

        variance = variances(self._sums)[:, :_TERMS]
        # A zone that was hardly visited is held back nearly as firmly as one that was.
        least = 0.2 * np.where(_PLAIN_OF == 0, 1, variance[:, _PLAIN_OF])
        variance[:, _ZONED] = np.maximum(variance[:, _ZONED], least)
        self._coefficients[:] = ridge(self._sums, _PRIOR_SAMPLES * variance)

        hotter = np.cumsum(self._dwell[:, ::-1], axis=1)
        peak_c = _LEVELS_C[::-1][np.argmax(hotter > 0.005 * hotter[:, -1:], axis=1)]
        self._usual_peak_c[:] = np.where(hotter[:, -1] >= _TRUSTED_SAMPLES / 3, peak_c, np.nan)

    def _close_samples(self, features: Features) -> None:
        over = np.searchsorted(self._open_s, features.time_s[-1] - _HORIZONS_S[-1], side="right")
        if not over:
            return
        begun_s, terms = self._open_s[:over, None], self._open_terms[:over]
        self._open_s, self._open_terms = self._open_s[over:], self._open_terms[over:]
        later_c, unbroken_since_s = features.course.at(begun_s + _HORIZONS_S)
        change_k = later_c.swapaxes(1, 2) - terms[..., _PLAIN.index("oil"), None]
        usable = unbroken_since_s[:, -1] < begun_s
        expected_k = apply(terms, self._coefficients)[..., -1]
        error_k = np.abs(change_k[..., -1] - expected_k) * np.isfinite(self._gain)
        weight = usable * _OUTLIER_K / np.maximum(error_k, _OUTLIER_K)
        self._sums += moments(np.concatenate([terms, change_k], axis=2), weight)
        self._skill += np.einsum("tg,ktg->gk", weight * expected_k, [change_k[..., -1], expected_k])
        self._samples += usable.sum(axis=0)[:, None]

    def _move_level(self) -> None:
        """To where the running oil dwells most, once that is more than a kelvin off."""
        density = self._dwell @ _LEVEL_KERNEL
        near_peak = (density / (density.max(axis=1, keepdims=True) + TINY)) ** 8
        shift_k = near_peak @ _LEVELS_C / (near_peak.sum(axis=1) + TINY) - self._level_c
        moved = np.abs(shift_k) > 1
        if not moved.any():
            return
        self._level_c[moved] += shift_k[moved]
        # The farther it moves, the less the old samples say of the zones.
        valid = np.exp(-((shift_k[moved, None, None] / 1.5) ** 2))
        unzoned = np.full(self._sums.shape[1:], 0.1)
        unzoned[_ZONED] = unzoned[:, _ZONED] = 0
        self._sums[moved] *= valid + (1 - valid) * unzoned


def _terms(features: Features, level_c: Floats) -> Floats:
    """In the order of _PLAIN, then of _ZONES."""
    latest_k = features.rise_k(10)
    direction = np.tanh(2 * latest_k)
    root_power = np.sqrt(features.power_kw)
    plain = np.array(
        [
            np.ones_like(latest_k),
            features.oil_c,
            features.mean("oil", 10) - features.oil_c,
            features.mean("oil", 60) - features.oil_c,
            latest_k,
            features.rise_k(30) - latest_k,
            features.rise_k(60) - features.rise_k(30),
            direction,
            features.mean("unrest", 60),
            features.mean("ambient", 20),
            features.power_kw,
            features.mean("power", 60),
            root_power,
            features.mean("root_power", 20),
            features.mean("root_power", 60),
            features.speed,
            features.speed**2,
            direction * root_power,
        ]
    )
    over_k = features.oil_c - level_c
    zones = np.array(
        [
            np.maximum(over_k + 1, 0),
            np.maximum(over_k + 3 + 3 * latest_k, 0),
            np.clip(over_k / 10 + 1, -1, 0),
            0.5 - 0.5 * np.tanh((over_k + 3) / 3),
            np.exp(-np.minimum((over_k / 2.5) ** 2, 30)),
            0.5 + 0.5 * np.tanh((over_k - 3) / 2),
        ]
    )
    return np.concatenate([plain, zones[_ZONE_OF] * plain[_PLAIN_OF]]).transpose(1, 2, 0)
