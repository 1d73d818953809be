"""Runs the models over a block of rows, and turns their answers into fields and verdicts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.core.arrays import Floats, column
from monitor.core.blocks import Condition, Observed, Snapshot
from monitor.core.learning.capacity import Capacity
from monitor.core.learning.cooling import CoolingReference
from monitor.core.learning.forecast import Forecaster
from monitor.core.learning.recent import Follower
from monitor.core.learning.schedule import Schedule
from monitor.core.learning.ticks import Ticker, Ticks
from monitor.core.learning.trend import NEEDS_S, trend
from monitor.core.motor import LOAD_FORMS
from monitor.core.spec import GearboxSpec, figures, rule

_RAISE_SHARE = 0.8  # of `excess_k`: a mean only ever approaches a lasting excess
_CLEAR_SHARE = 0.3
_CLEAR_TIMES = 1.5  # `within_minutes`
_LARGEST_CHANGE_K = 50.0
_NEAR_LIMIT_K = 12.0  # this near, no temperature counts as everyday
_THERMOSTAT_K = 25.0  # a thermostat that has not yet been seen is taken to open this far below


@dataclass(frozen=True, slots=True)
class Learned:
    forecast_30min_c: Floats
    forecast_60min_c: Floats
    minutes_to_limit: Floats
    max_power_kw: Floats
    excess_temp_k: Floats
    forecast_alarm: Condition
    cooling_alarm: Condition


class _Answers(NamedTuple):
    """Per (tick or row, gearbox)."""

    in_30min_c: Floats
    in_60min_c: Floats
    minutes: Floats
    followed: Floats  # 1 where the oil's trend is known
    max_power_kw: Floats
    excess_k: Floats
    lasting_k: Floats  # the excess, where it rests on enough running; −inf with no reference


class Learner:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        self._limit_c = figures(specs, "settings.oil_limit_c")
        self._within_min = rule(specs, "oil_temp_forecast.within_minutes")
        self._excess_k = rule(specs, "cooling_degraded.excess_k")
        premises = np.array([_premises(spec) for spec in specs], dtype=np.float64)
        thermostat_c = column(spec.pump.thermostat_c if spec.pump else None for spec in specs)
        self._ticker = Ticker(len(specs))
        self._follower = Follower(premises)
        self._forecaster = Schedule(Forecaster(premises), 18)
        self._capacity = Schedule(Capacity(premises, self._limit_c, thermostat_c), 67)
        self._cooling = Schedule(CoolingReference(premises, premises[:, 2:].any(axis=1)), 71)
        self._memories = [self._follower.memory] + [
            each.model.memory for each in (self._forecaster, self._capacity, self._cooling)
        ]
        self._last = np.full((len(_Answers._fields), 1, len(specs)), np.nan)

    def step(self, observed: Observed) -> Learned:
        """Rows between ticks repeat the answers of the last tick."""
        rows = np.arange(len(observed.step_s))
        if ticks := self._ticker.condense(observed):
            by_tick = np.concatenate([self._last, self._answer(ticks)], axis=1)
            self._last = by_tick[:, -1:].copy()
            by_row = by_tick[:, np.searchsorted(ticks.rows, rows, side="right")]
        else:
            by_row = self._last.repeat(len(rows), axis=1)
        by_row[:5] += 0 * observed.oil_temp_c  # unknown as soon as the oil is
        now = _Answers(*by_row)
        now.minutes[observed.oil_temp_c >= self._limit_c] = 0
        raise_k = _RAISE_SHARE * self._excess_k
        return Learned(
            now.in_30min_c,
            now.in_60min_c,
            now.minutes,
            now.max_power_kw,
            now.excess_k,
            forecast_alarm=Condition(
                raises=now.minutes <= self._within_min,
                clears=~(now.minutes <= _CLEAR_TIMES * self._within_min),
                known=now.followed > 0,
                value=now.minutes,
                limit=self._within_min,
            ),
            cooling_alarm=Condition(
                raises=now.lasting_k >= raise_k,
                clears=now.lasting_k < _CLEAR_SHARE * self._excess_k,
                known=~np.isnan(now.lasting_k),
                value=now.excess_k,
                limit=raise_k,
            ),
        )

    def snapshot(self) -> Snapshot:
        return {key: rows for memory in self._memories for key, rows in memory.snapshot().items()}

    def restore(self, slot: int, saved: Mapping[str, NDArray[Any]]) -> None:
        for memory in self._memories:
            memory.restore(slot, saved)

    def relearn(self, slot: int) -> None:
        """The forecast is left alone: it adapts by itself, and would be missed meanwhile."""
        self._cooling.model.memory.forget(slot)
        self._capacity.model.memory.forget(slot)
        last = _Answers(*self._last[:, :, slot])
        last.max_power_kw[:], last.excess_k[:], last.lasting_k[:] = np.nan, np.nan, -np.inf

    def _answer(self, ticks: Ticks) -> _Answers:
        recent = self._follower.follow(ticks)
        in_30min_k, in_60min_k, usual_peak_c = self._forecaster.run(recent)
        max_power_kw, time_constant_min = self._capacity.run(recent)
        excess_k, lasting_k = self._cooling.run(recent)

        heading = trend(recent, time_constant_min)
        followed = recent.unbroken_s >= NEEDS_S
        # A steep rise at everyday load and temperature is one that a thermostat will catch.
        everyday_c = np.where(
            np.isnan(usual_peak_c), self._limit_c - _THERMOSTAT_K, usual_peak_c + 1
        )
        unusual = recent.oil_c > np.minimum(everyday_c, self._limit_c - _NEAR_LIMIT_K)
        unusual |= recent.power_kw > max_power_kw
        minutes = heading.minutes_to(self._limit_c)
        minutes[~(followed & unusual & ~recent.stopped)] = np.nan
        # The regression knows only the past. Beyond it, the trend takes over.
        novelty = np.fmax((recent.oil_c - usual_peak_c) / 5, minutes <= 60).clip(0, 1)
        novelty *= followed & ~recent.stopped
        oil_c = np.where(recent.unbroken_s >= 0, recent.oil_c, np.nan)
        in_30min_c, in_60min_c = (
            oil_c
            + (learned_k + novelty * (heading.change_k(horizon_min) - learned_k)).clip(
                -_LARGEST_CHANGE_K, _LARGEST_CHANGE_K
            )
            for learned_k, horizon_min in ((in_30min_k, 30), (in_60min_k, 60))
        )
        return _Answers(
            in_30min_c, in_60min_c, minutes, 1.0 * followed, max_power_kw, excess_k, lasting_k
        )


def _premises(spec: GearboxSpec) -> list[float | None]:
    """What gives the inputs their meaning. The last three are the signs of load."""
    has_ambient = "ambient_c" in spec.signals
    return [
        has_ambient,
        None if has_ambient else spec.settings.ambient_c,
        not spec.signals.isdisjoint(LOAD_FORMS),
        "speed_rpm" in spec.signals,
        "running" in spec.signals,
    ]
