"""The load at which the oil would settle at its limit, from a heat balance solved for power:

    power = a · (oil − ambient) + b · flow · (oil − ambient) − no-load losses + heat being stored

A thermostat changes the balance as it opens, and only the balance above it holds at the limit. So
the sums are kept by temperature band, and the fit takes in cooler bands only while they agree.
"""

from typing import NamedTuple

import numpy as np

from monitor.core.arrays import HOUR_S, Bools, Floats, Ints, fade
from monitor.core.learning.features import Features
from monitor.core.learning.fitting import TINY, apply
from monitor.core.learning.memory import Memory

_ONE, _SPEED, _RISE, _FLOW_RISE = range(4)
_STORED = slice(4, 7)
_STORED_MIN = np.array([10.0, 10.0, 40.0])  # what a slope of 1 K/min makes of each such term
_TERMS, _POWER, _RUNNING = 7, 7, 8
# Radiation and free convection make a housing shed more per kelvin as it warms. Too slight to
# learn from a narrow range, so a figure at the low, safe end is assumed.
_STEEPER_PER_K = 0.0012
_BAND_K = 5.0
_BANDS = 10  # counted down from the limit; the last has no lower end
_MEMORY_SAMPLES = 720
_TODAY_SAMPLES = 36
_LEAST_SAMPLES = 30
_SAMPLES_ALIKE = 4  # 20-minute means taken every 10 minutes are not independent
_ERROR_SHARE = 0.06
# Without an ambient sensor the weather passes for load, and only a close fit shows a steady room.
_BLIND_ERROR_SHARE = 0.03
_REACH = 4.0  # the limit's rise over ambient may be this many times the mean rise seen


class _Fits(NamedTuple):
    """Per (gearbox, band), each on that band and all hotter ones."""

    coefficients: Floats
    limit_kw: Floats
    scatter_kw: Floats  # its standard error
    enough: Bools
    sound: Bools


class Capacity:
    def __init__(
        self, setup: Floats, limit_c: Floats, thermostat_c: Floats, has_ambient: Bools
    ) -> None:
        self._error_share = np.where(has_ambient, _ERROR_SHARE, _BLIND_ERROR_SHARE)[:, None]
        self._limit_c, self._thermostat_c = limit_c, thermostat_c
        self.memory = memory = Memory("capacity1", np.column_stack([setup, limit_c]))
        self._sums = memory.array("sums", _BANDS, _TERMS + 2, _TERMS + 2, symmetric=True)
        self._samples = memory.array("lessons")  # since the last fit
        self._ambient_c = memory.array("ambient_c")
        self._hottest_c = memory.array("hottest_c")
        self._full_flow = memory.array("full_flow")
        self._today_kw = memory.array("today_kw", 2)  # carried, and expected by the fit
        self._coefficients = memory.array("coefficients", _TERMS, 1)
        self._last_band = memory.array("last_band")
        self._kw_at_0c = memory.array("kw_at_0c", blank=np.nan)
        self._kw_per_k = memory.array("kw_per_k")
        self._time_constant_min = memory.array("time_constant_min", blank=np.nan)

    def step(self, features: Features) -> list[Floats]:
        """The greatest load in kW, and the time constant in minutes."""
        rows = _rows(features)
        usable = (
            features.trains[:, None] & features.complete & features.has_power & ~features.stopped
        )
        usable &= features.unbroken_s >= HOUR_S
        coolest_c = np.minimum(features.oil_c, features.mean("oil", 20))
        band = ((self._limit_c - coolest_c) / _BAND_K).clip(0, _BANDS - 1).astype(np.int64)
        self._ambient_c[:] = features.mean("ambient", 240)[-1]
        if usable.any():
            self._learn(features, rows, usable, band)

        # Fouling or a failed pump shows within hours as less load carried than the fit expects.
        usable &= (band <= self._last_band) & np.isfinite(self._kw_at_0c)
        expected_kw = apply(rows[..., :_TERMS], self._coefficients)[..., 0]
        share = (usable / _TODAY_SAMPLES)[..., None]
        pair_kw = np.stack([rows[..., _POWER], expected_kw], axis=2)
        today_kw = fade(self._today_kw, 1 - share, share * pair_kw)
        self._today_kw[:] = today_kw[-1]
        slack_kw = 0.02 * np.abs(self._kw_at_0c) + TINY
        carried_kw, fitted_kw = np.moveaxis(today_kw, -1, 0)
        today = (carried_kw + slack_kw) / (np.maximum(fitted_kw, 0) + slack_kw)

        limit_kw = np.maximum(self._kw_at_0c - self._kw_per_k * features.mean("ambient", 20), 0)
        max_power_kw = np.where(features.complete, limit_kw * np.minimum(today, 1), np.nan)
        return [max_power_kw, np.broadcast_to(self._time_constant_min, max_power_kw.shape)]

    def refit(self) -> None:
        kept = np.exp(-self._samples / _MEMORY_SAMPLES)
        self._samples[:] = 0
        self._sums *= kept[:, None, None, None]
        rise_k = self._limit_c - self._ambient_c
        sums = np.cumsum(self._sums, axis=1)
        fits = _fit(sums, rise_k[:, None], self._full_flow[:, None], self._error_share)
        self._full_flow *= kept**0.1  # so that a spike is forgotten in the end

        # A cooler band joins while the answer stays within what every hotter fit allows.
        slack_kw = np.where(fits.enough, 2 * fits.scatter_kw + 0.02 * np.abs(fits.limit_kw), np.inf)
        agrees = fits.limit_kw >= np.maximum.accumulate(fits.limit_kw - slack_kw, axis=1)
        agrees &= fits.limit_kw <= np.minimum.accumulate(fits.limit_kw + slack_kw, axis=1)
        sound = fits.sound & np.logical_and.accumulate(agrees, axis=1)
        band = _BANDS - 1 - np.argmax(sound[:, ::-1], axis=1)
        chosen = np.arange(len(band)), band
        # A cooler that has never been called on has not shown what it can do.
        found = sound[chosen] & ~(self._hottest_c < self._thermostat_c)

        fit = fits.coefficients[chosen]
        self._coefficients[..., 0], self._last_band[:] = fit, band
        self._kw_per_k[:] = fit[:, _RISE] * (1 + 2 * _STEEPER_PER_K * rise_k)
        self._kw_per_k += fit[:, _FLOW_RISE] * self._full_flow
        kw_at_0c = fits.limit_kw[chosen] + self._kw_per_k * self._ambient_c
        self._kw_at_0c[:] = np.where(found, kw_at_0c, np.nan)
        stored_kw_min_k = fit[:, _STORED] @ _STORED_MIN
        self._time_constant_min[:] = stored_kw_min_k / np.where(found, self._kw_per_k, np.nan)

    def _learn(self, features: Features, rows: Floats, usable: Bools, band: Ints) -> None:
        in_band = (band.T[:, None] == np.arange(_BANDS)[:, None]) & usable.T[:, None]
        products = np.einsum("tgi,tgj->gtij", rows, rows).reshape(*usable.T.shape, -1)
        self._sums += (in_band.astype(np.float64) @ products).reshape(self._sums.shape)
        self._samples += usable.sum(axis=0)
        np.maximum(self._full_flow, (features.flow * usable).max(axis=0), out=self._full_flow)
        np.maximum(self._hottest_c, (features.oil_c * usable).max(axis=0), out=self._hottest_c)


def _fit(sums: Floats, rise_k: Floats, full_flow: Floats, error_share: Floats) -> _Fits:
    count = sums[..., _ONE, _ONE] + TINY
    mean = sums[..., _ONE, :] / count[..., None]
    usual = mean[..., :_TERMS]
    # The step from the usual state to a steady one at the limit, running all the time.
    to_limit = -usual
    to_limit[..., _ONE] += 1
    to_limit[..., _SPEED] += mean[..., _SPEED] / np.maximum(mean[..., _RUNNING], TINY)
    to_limit[..., _RISE] += _shed(rise_k)
    to_limit[..., _FLOW_RISE] += rise_k * full_flow

    normal = sums[..., :_TERMS, :_TERMS].copy()
    diagonal = np.einsum("gbtt->gbt", normal)
    diagonal += 1e-5 * diagonal + TINY
    with_power = sums[..., :_TERMS, _POWER]
    solved = np.linalg.solve(normal, np.stack([with_power, to_limit], axis=3))
    coefficients = solved[..., 0].astype(np.float64, copy=False)
    square_kw2 = sums[..., _POWER, _POWER]
    left_kw2 = np.maximum(square_kw2 - np.vecdot(coefficients, with_power), 0)
    loose_kw2 = left_kw2 * np.abs(np.vecdot(solved[..., 1], to_limit))
    more_kw = np.vecdot(coefficients, to_limit)
    # This fit blames all scatter on the power, and so falls short. One that blames it on the
    # temperatures overshoots by as much as this; the truth lies between.
    overshoot_kw = loose_kw2 * more_kw / (more_kw**2 + 0.01 * mean[..., _POWER] ** 2 + TINY)
    limit_kw = mean[..., _POWER] + more_kw + overshoot_kw / 2
    scatter_kw: Floats = np.sqrt(_SAMPLES_ALIKE * loose_kw2 / count)

    enough = count >= _LEAST_SAMPLES
    sound = enough & (np.hypot(scatter_kw, overshoot_kw / 4) < error_share * limit_kw)
    sound &= (coefficients[..., _RISE] > 0) & (_shed(rise_k) < _REACH * mean[..., _RISE])
    # One load, however long it is carried, says nothing of another.
    with_running = sums[..., _RUNNING, _POWER] ** 2 / (sums[..., _RUNNING, _RUNNING] + TINY)
    varied_kw2 = square_kw2 - with_running
    sound &= (varied_kw2 > 0.001 * square_kw2) & (left_kw2 < 0.3 * varied_kw2)
    return _Fits(coefficients, limit_kw, scatter_kw, enough, sound)


def _shed(rise_k: Floats) -> Floats:
    return rise_k * (1 + _STEEPER_PER_K * rise_k)


def _rows(features: Features) -> Floats:
    oil_c = features.mean("oil", 20)
    rows = [
        np.ones_like(oil_c),
        features.mean("speed", 20),
        _shed(oil_c - features.mean("ambient", 20)),
        features.mean("flow_rise", 20),
        features.oil_c - features.mean("oil", 10),
        features.mean("oil", 10) - oil_c,
        oil_c - features.mean("oil", 60),
        features.mean("power", 20),
        features.mean("running", 20),
    ]
    return np.array(rows).transpose(1, 2, 0)
