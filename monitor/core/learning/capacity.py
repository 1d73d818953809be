"""The load at which the oil would settle at its limit, from a heat balance solved for power:

    power = a · (oil − ambient) + b · flow · (oil − ambient) − no-load losses + heat being stored

A thermostat changes the balance as it opens, and only the balance above it holds at the limit. So
the sums are kept by temperature band, and the fit takes in cooler bands only while they agree.
"""

import numpy as np

from monitor.core.arrays import HOUR_S, Floats
from monitor.core.learning.fitting import TINY, apply, fade
from monitor.core.learning.memory import Memory
from monitor.core.learning.recent import Recent

_RISE, _FLOW_RISE, _SPEED, _STOPPED_RISE, _RUNNING, _POWER = 0, 1, 2, 3, 7, 8
_STORED = slice(4, 7)
_STORED_MIN = np.array([10.0, 10.0, 40.0])  # what a slope of 1 K/min makes of each such term
_TERMS = 7
_BAND_K = 5.0
_BANDS = 12  # counted down from the limit; the last has no lower end
_MEMORY_LESSONS = 5 * 144
_TODAY_LESSONS = 36
_LEAST_LESSONS = 30
_LESSONS_ALIKE = 4  # 20-minute means taken every 10 minutes are not independent
_ERROR_SHARE = 0.04
_UNEXPLAINED_SHARE = 0.15  # of the power's variance
_REACH = 3.5  # the limit's rise over ambient may be this many times the mean rise seen


class Capacity:
    def __init__(self, limit_c: Floats, thermostat_c: Floats) -> None:
        self._limit_c, self._thermostat_c = limit_c, thermostat_c
        self.memory = Memory("capacity", len(limit_c))
        self._sums = self.memory.array("sums", _BANDS, _TERMS + 2, _TERMS + 2)
        self._lessons = self.memory.array("lessons")
        self._coefficients = self.memory.array("coefficients", _TERMS, 1)
        self._coolest_c = self.memory.array("coolest_c")
        self._ambient_c = self.memory.array("ambient_c")
        self._full_flow = self.memory.array("full_flow")
        self._speed = self.memory.array("speed")
        self._limit_kw_k = self.memory.array("limit_kw_k", blank=np.nan)
        self._today_kw = self.memory.array("today_kw", 2)  # carried, and expected by the fit
        self.time_constant_min = self.memory.array("time_constant_min", blank=np.nan)

    def predict(self, recent: Recent) -> Floats:
        """The greatest load in kW. Also gathers the lessons."""
        rows = _rows(recent)
        usable = recent.lesson[:, None] & recent.complete & recent.has_power
        usable &= recent.unbroken_s >= HOUR_S
        coolest_c = np.minimum(recent.oil_c, recent.mean("oil", 20))
        self._ambient_c[:] = recent.mean("ambient", 240)[-1]
        if usable.any():
            band = ((self._limit_c - coolest_c) / _BAND_K).clip(0, _BANDS - 1).astype(np.intp)
            weight = (band.T[:, None] == np.arange(_BANDS)[:, None]) & usable.T[:, None]
            products = (rows[..., None] * rows[..., None, :]).reshape(*usable.shape, -1)
            self._sums += (weight @ products.swapaxes(0, 1)).reshape(self._sums.shape)
            self._lessons += (usable * rows[..., _RUNNING]).sum(axis=0)
            np.maximum(self._full_flow, (recent.flow * usable).max(axis=0), out=self._full_flow)

        # Fouling or a failed pump shows within hours as less load carried than the fit expects.
        usable &= (coolest_c >= self._coolest_c) & ~recent.stopped & np.isfinite(self._limit_kw_k)
        expected_kw = apply(rows[..., :_TERMS], self._coefficients)[..., 0]
        share = (usable / _TODAY_LESSONS)[..., None]
        pair_kw = np.stack([rows[..., _POWER], expected_kw], axis=2)
        today_kw = fade(self._today_kw, 1 - share, share * pair_kw)
        self._today_kw[:] = today_kw[-1]

        limit_kw = self._limit_kw_k * (self._limit_c - recent.mean("ambient", 20))
        limit_kw += self._coefficients[:, _SPEED, 0] * self._speed
        slack_kw = 0.02 * np.abs(limit_kw) + TINY
        today = (today_kw[..., 0] + slack_kw) / (np.maximum(today_kw[..., 1], 0) + slack_kw)
        return np.where(recent.complete, np.maximum(limit_kw, 0) * np.minimum(today, 1), np.nan)

    def refit(self) -> None:
        self._sums *= np.exp(-self._lessons / _MEMORY_LESSONS)[:, None, None, None]
        self._lessons[:] = 0
        sums = np.cumsum(self._sums, axis=1)  # each band with all that are hotter
        count = sums[..., _RUNNING, _RUNNING] + TINY
        mean = sums[..., _RUNNING, :] / count[..., None]
        square_kw2 = sums[..., _POWER, _POWER]

        at_limit = np.zeros_like(mean[..., :_TERMS])
        ambient_c = self._ambient_c
        at_limit[..., _RISE] = (self._limit_c - ambient_c)[:, None]
        at_limit[..., _FLOW_RISE] = at_limit[..., _RISE] * self._full_flow[:, None]
        at_limit[..., _SPEED] = mean[..., _SPEED]
        normal = sums[..., :_TERMS, :_TERMS].copy()
        diagonal = np.einsum("gbtt->gbt", normal)
        diagonal += 1e-6 * diagonal + TINY
        with_power = sums[..., :_TERMS, _POWER]
        solved = np.linalg.solve(normal, np.stack([with_power, at_limit], axis=3))
        coefficients = solved[..., 0]
        limit_kw = (coefficients * at_limit).sum(axis=2)
        left_kw2 = np.maximum(square_kw2 - (coefficients * with_power).sum(axis=2), 0)
        leverage = np.abs((solved[..., 1] * at_limit).sum(axis=2))
        error_kw = np.sqrt(_LESSONS_ALIKE * leverage * left_kw2 / count)

        varied_kw2 = square_kw2 - count * mean[..., _POWER] ** 2
        sound = (count >= _LEAST_LESSONS) & (error_kw < _ERROR_SHARE * limit_kw)
        sound &= (left_kw2 < _UNEXPLAINED_SHARE * varied_kw2) & (varied_kw2 > 0.003 * square_kw2)
        sound &= at_limit[..., _RISE] < _REACH * mean[..., _RISE]
        # A cooler band joins while the answer stays within what every hotter fit allows.
        slack_kw = np.where(count >= _LEAST_LESSONS, 2 * error_kw + 0.01 * np.abs(limit_kw), np.inf)
        agrees = limit_kw >= np.maximum.accumulate(limit_kw - slack_kw, axis=1)
        agrees &= limit_kw <= np.minimum.accumulate(limit_kw + slack_kw, axis=1)
        sound &= np.logical_and.accumulate(agrees, axis=1)
        band = _BANDS - 1 - np.argmax(sound[:, ::-1], axis=1)
        chosen = np.arange(len(band)), band
        found = np.where(sound[chosen], 1, np.nan)

        fit = coefficients[chosen]
        self._coefficients[..., 0] = fit
        self._coolest_c[:] = np.where(band < _BANDS - 1, self._limit_c - _BAND_K * (band + 1), -99)
        self._speed[:] = mean[chosen][:, _SPEED]
        self._limit_kw_k[:] = found * (fit[:, _RISE] + fit[:, _FLOW_RISE] * self._full_flow)
        self.time_constant_min[:] = fit[:, _STORED] @ _STORED_MIN / (self._limit_kw_k + TINY)


def _rows(recent: Recent) -> Floats:
    oil_c = recent.mean("oil", 20)
    rows = [
        oil_c - recent.mean("ambient", 20),
        recent.mean("flow_rise", 20),
        recent.mean("speed", 20),
        recent.mean("stopped_rise", 20),
        recent.oil_c - recent.mean("oil", 10),
        recent.mean("oil", 10) - oil_c,
        oil_c - recent.mean("oil", 60),
        recent.mean("running", 20),
        recent.mean("power", 20),
    ]
    return np.array(rows).transpose(1, 2, 0)
