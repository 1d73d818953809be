"""Runs the models over a block of rows, and turns their answers into the state's fields."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.core.arrays import Floats, column
from monitor.core.blocks import Condition, Observed, Snapshot
from monitor.core.learning.capacity import Capacity
from monitor.core.learning.cooling import CoolingReference
from monitor.core.learning.forecast import HORIZONS_S, Forecaster
from monitor.core.learning.recent import Course, Follower, Recent
from monitor.core.learning.ticks import Ticker, Ticks
from monitor.core.learning.trend import NEEDS_S, trend
from monitor.core.spec import GearboxSpec

_REFIT_TICKS = 18
_RAISE_SHARE = 0.8  # of `excess_k`: a mean only ever approaches a lasting excess
_CLEAR_SHARE = 0.4
_NEAR_LIMIT_K = 10.0


@dataclass(frozen=True, slots=True)
class Learned:
    forecast_30min_c: Floats
    forecast_60min_c: Floats
    minutes_to_limit: Floats
    max_power_kw: Floats
    excess_temp_k: Floats
    forecast_alarm: Condition
    cooling_alarm: Condition


class Learner:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        settings = [spec.settings for spec in specs]
        self._limit_c = column(one.oil_limit_c for one in settings)
        self._within_min = column(one.alarms.oil_temp_forecast.within_minutes for one in settings)
        self._excess_k = column(one.alarms.cooling_degraded.excess_k for one in settings)
        self._ticker = Ticker(len(specs))
        self._follower = Follower(len(specs))
        self._forecaster = Forecaster(len(specs))
        self._capacity = Capacity(
            self._limit_c, column(spec.pump and spec.pump.thermostat_c for spec in specs)
        )
        self._cooling = CoolingReference(len(specs))
        self._ticks_to_refit = _REFIT_TICKS
        self._ticks = 0
        self._answers = np.full((6, 1, len(specs)), np.nan)

    def step(self, observed: Observed) -> Learned:
        """Rows between ticks repeat the answers of the last tick."""
        ticks = self._ticker.condense(observed)
        answers, rows = self._answers, np.arange(len(observed.step_s))
        if ticks is None:
            answers = answers.repeat(len(rows), axis=1)
        else:
            answers = np.concatenate([answers, *self._answer_all(ticks)], axis=1)
            self._answers = answers[:, -1:].copy()
            answers = answers[:, np.searchsorted(ticks.rows, rows, side="right")]
        answers[:4] += 0 * observed.oil_temp_c  # unknown as soon as the oil is
        in_30min_c, in_60min_c, minutes, followed, max_power_kw, excess_k = answers
        minutes[observed.oil_temp_c >= self._limit_c] = 0
        raise_k = _RAISE_SHARE * self._excess_k
        unlearned = self._cooling.ready == 0
        return Learned(
            in_30min_c,
            in_60min_c,
            minutes,
            max_power_kw,
            excess_k,
            forecast_alarm=Condition(
                raises=minutes <= self._within_min,
                clears=~(minutes <= 1.5 * self._within_min),
                known=followed > 0,
                value=minutes,
                limit=self._within_min,
            ),
            cooling_alarm=Condition(
                raises=excess_k >= raise_k,
                clears=(excess_k < _CLEAR_SHARE * self._excess_k) | unlearned,
                known=np.isfinite(excess_k) | unlearned,
                value=excess_k,
                limit=raise_k,
            ),
        )

    def snapshot(self) -> Snapshot:
        return {
            key: array for model in self._models() for key, array in model.memory.snapshot().items()
        }

    def restore(self, slot: int, saved: Mapping[str, NDArray[Any]]) -> None:
        for model in self._models():
            model.memory.restore(slot, saved)

    def relearn(self, slot: int) -> None:
        self._cooling.memory.forget(slot)
        self._capacity.memory.forget(slot)
        self._answers[4:, :, slot] = np.nan

    def _models(self):
        return self._follower, self._forecaster, self._capacity, self._cooling

    def _answer_all(self, ticks: Ticks) -> list[Floats]:
        recent, course = self._follower.follow(ticks)
        answers, start = [], 0
        while start < len(ticks.rows):
            end = min(start + self._ticks_to_refit, len(ticks.rows))
            answers.append(self._answer(recent[start:end], course))
            self._ticks_to_refit -= end - start
            self._ticks += end - start
            start = end
            if not self._ticks_to_refit:
                self._ticks_to_refit = min(max(self._ticks // 256, _REFIT_TICKS), 288)
                self._forecaster.refit()
                self._capacity.refit()
                self._cooling.refit()
        return answers

    def _answer(self, recent: Recent, course: Course) -> Floats:
        change_k = self._forecaster.predict(recent, course)
        max_power_kw = self._capacity.predict(recent)
        excess_k = self._cooling.predict(recent)
        heading = trend(recent, self._capacity.time_constant_min)
        followed = recent.unbroken_s >= NEEDS_S
        unusual = ~(recent.oil_c <= self._forecaster.usual_peak_c + 1)
        unusual |= recent.oil_c > self._limit_c - _NEAR_LIMIT_K
        unusual |= recent.mean("power", 10) > max_power_kw
        minutes = np.where(
            followed & unusual & ~recent.stopped, heading.minutes_to(self._limit_c), np.nan
        )
        oil_c = np.where(recent.unbroken_s >= 0, recent.oil_c, np.nan)
        forecasts_c = [oil_c + change_k[..., i] for i, horizon_s in enumerate(HORIZONS_S)]
        return np.array([*forecasts_c, minutes, followed, max_power_kw, excess_k])
