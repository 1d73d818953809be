"""Runs the models over a block of rows, and gives each row its answers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.core.arrays import Bools
from monitor.core.blocks import Snapshot
from monitor.core.facts import Learned, Observed
from monitor.core.learning.model_group import Answers, ModelGroup
from monitor.core.learning.ticks import TICK_MS, Ticker
from monitor.core.spec import GearboxSpec, figures

_GROUP_SIZE = 50  # gearboxes; a refit needs several times their models' memory


class Learner:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        self._limit_c = figures(specs, "settings.oil_limit_c")
        self._ticker = Ticker(len(specs))
        self._slots = [
            slice(first, first + _GROUP_SIZE) for first in range(0, len(specs), _GROUP_SIZE)
        ]
        self._groups = [ModelGroup(specs[slots], turn) for turn, slots in enumerate(self._slots)]
        self._last = np.full((len(Answers._fields), 1, len(specs)), np.nan)

    def step(self, observed: Observed, too_cool: Bools) -> Learned:
        """Nothing is learned from oil that reads `too_cool` to be true."""
        observed = observed._replace(oil_temp_c=np.where(too_cool, np.nan, observed.oil_temp_c))
        now = self._answer(observed)
        for of_the_oil in (
            now.in_30min_c,
            now.in_60min_c,
            now.minutes,
            now.followed,
            now.shortfall_k,
        ):
            of_the_oil[np.isnan(observed.oil_temp_c)] = np.nan
        now.minutes[observed.oil_temp_c >= self._limit_c] = 0
        return Learned(
            forecast_30min_c=now.in_30min_c,
            forecast_60min_c=now.in_60min_c,
            minutes_to_limit=now.minutes,
            trend_known=now.followed > 0,
            max_power_kw=now.max_power_kw,
            excess_temp_k=now.excess_k,
            lasting_excess_k=now.lasting_k,
            remaining_excess_k=now.remaining_k,
            shortfall_k=now.shortfall_k,
            lasting_shortfall_k=now.lasting_shortfall_k,
            allowed_shortfall_k=now.allowed_shortfall_k,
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
        last.max_power_kw[:], last.excess_k[:] = np.nan, np.nan
        last.lasting_k[:], last.remaining_k[:] = -np.inf, -np.inf
        last.shortfall_k[:], last.lasting_shortfall_k[:] = np.nan, np.nan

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
