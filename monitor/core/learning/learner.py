"""Runs the models over a block of rows, and turns their answers into fields and verdicts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.core.arrays import Floats
from monitor.core.blocks import Condition, Observed, Snapshot
from monitor.core.learning.model_group import Answers, ModelGroup
from monitor.core.learning.ticks import TICK_MS, Ticker
from monitor.core.spec import GearboxSpec, figures, rule

_GROUP_SIZE = 50  # gearboxes; a refit needs several times their models' memory
_RAISE_SHARE = 0.8  # of `excess_k`: a mean only ever approaches a lasting excess
_CLEAR_SHARE = 0.3
_CLEAR_TIMES = 1.5  # `within_minutes`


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
        self._limit_c = figures(specs, "settings.oil_limit_c")
        self._within_min = rule(specs, "oil_temp_forecast.within_minutes")
        self._hold_above_c = self._limit_c - rule(specs, "oil_temp_forecast.hold_within_k")
        self._excess_k = rule(specs, "cooling_degraded.excess_k")
        self._ticker = Ticker(len(specs))
        self._slots = [
            slice(first, first + _GROUP_SIZE) for first in range(0, len(specs), _GROUP_SIZE)
        ]
        self._groups = [ModelGroup(specs[slots], turn) for turn, slots in enumerate(self._slots)]
        self._last = np.full((len(Answers._fields), 1, len(specs)), np.nan)

    def step(self, observed: Observed) -> Learned:
        now = self._answer(observed)
        for of_the_oil in (now.in_30min_c, now.in_60min_c, now.minutes, now.followed):
            of_the_oil[np.isnan(observed.oil_temp_c)] = np.nan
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
                # Oil that hovers at its limit turns towards it and away again all day.
                clears=~(now.minutes <= _CLEAR_TIMES * self._within_min)
                & (observed.oil_temp_c < self._hold_above_c),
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
        parts = [
            {key: rows for memory in group.memories for key, rows in memory.snapshot().items()}
            for group in self._groups
        ]
        return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}

    def restore(self, slot: int, saved: Mapping[str, NDArray[Any]], age_s: float) -> None:
        """`age_s` is for how long the monitor went on after `saved` was taken."""
        group = self._groups[slot // _GROUP_SIZE]
        for memory in group.memories:
            memory.restore(slot % _GROUP_SIZE, saved)
        if age_s > TICK_MS / 1000:
            group.course.forget(slot % _GROUP_SIZE)

    def relearn(self, slot: int) -> None:
        for memory in self._groups[slot // _GROUP_SIZE].references:
            memory.forget(slot % _GROUP_SIZE)
        last = Answers(*self._last[:, :, slot])
        last.max_power_kw[:], last.excess_k[:], last.lasting_k[:] = np.nan, np.nan, -np.inf

    def _answer(self, observed: Observed) -> Answers:
        """Rows between ticks repeat the answers of the last tick."""
        rows = np.arange(len(observed.step_s))
        ticks = self._ticker.condense(observed)
        if ticks is None:
            return Answers(*self._last.repeat(len(rows), axis=1))
        by_tick = self._last.repeat(1 + len(ticks.rows), axis=1)
        for slots, group in zip(self._slots, self._groups, strict=True):
            by_tick[:, 1:, slots] = group.answer(ticks._replace(means=ticks.means[..., slots]))
        self._last = by_tick[:, -1:].copy()
        return Answers(*by_tick[:, np.searchsorted(ticks.rows, rows, side="right")])
