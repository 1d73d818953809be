"""The models of some dozens of gearboxes, and how their answers are put together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.core.arrays import Bools, Floats, column
from monitor.core.learning.capacity import Capacity
from monitor.core.learning.cooling import CoolingReference
from monitor.core.learning.forecast import Forecaster
from monitor.core.learning.recent import Follower, Recent
from monitor.core.learning.schedule import Schedule
from monitor.core.learning.ticks import Ticks
from monitor.core.learning.trend import NEEDS_S, trend
from monitor.core.motor import LOAD_FORMS
from monitor.core.spec import GearboxSpec, figures

_LARGEST_CHANGE_K = 50.0
_NEAR_LIMIT_K = 12.0  # this near, no temperature counts as everyday
_THERMOSTAT_K = 25.0  # a thermostat that has not yet been seen is taken to open this far below
_NOVEL_K = 5.0  # this far above the usual peak, only the trend counts


class Answers(NamedTuple):
    """Per (tick or row, gearbox)."""

    in_30min_c: Floats
    in_60min_c: Floats
    minutes: Floats
    followed: Floats  # 1 where the oil's trend is known
    max_power_kw: Floats
    excess_k: Floats
    lasting_k: Floats  # the excess, where it rests on enough running; −inf with no reference


class Cohort:
    def __init__(self, specs: Sequence[GearboxSpec], turn: int) -> None:
        """Cohorts, and the models of each, take turns to refit, so that no poll bears them all."""
        self._limit_c = figures(specs, "settings.oil_limit_c")
        premises = np.array([_premises(spec) for spec in specs], dtype=np.float64)
        thermostat_c = column(spec.pump.thermostat_c if spec.pump else None for spec in specs)
        self._follower = Follower(premises)
        forecaster = Forecaster(premises)
        capacity = Capacity(premises, self._limit_c, thermostat_c, has_ambient=premises[:, 0] > 0)
        cooling = CoolingReference(premises, has_load=np.asarray(premises[:, 2:].any(axis=1)))
        self._forecaster = Schedule(forecaster, ticks=18, first=18 + turn)
        self._capacity = Schedule(capacity, ticks=72, first=63 + turn)
        self._cooling = Schedule(cooling, ticks=72, first=81 + turn)
        # The forecast adapts to a repair by itself, and would be missed if it began anew.
        self.references = (capacity.memory, cooling.memory)
        self.course = self._follower.course_memory
        self.memories = (self._follower.memory, self.course, forecaster.memory, *self.references)

    def answer(self, ticks: Ticks) -> Answers:
        recent = self._follower.follow(ticks)
        in_30min_k, in_60min_k, usual_peak_c = self._forecaster.run(recent)
        max_power_kw, time_constant_min = self._capacity.run(recent)
        excess_k, lasting_k = self._cooling.run(recent)

        heading = trend(recent, time_constant_min)
        followed = recent.unbroken_s >= NEEDS_S
        under_way = followed & ~recent.stopped
        worrying = self._unusually_hot(recent, usual_peak_c) | (recent.power_kw > max_power_kw)
        minutes = np.where(under_way & worrying, heading.minutes_to(self._limit_c), np.nan)

        # The regression expects things to return to normal. Where they are not, the trend counts.
        novelty = np.fmax((recent.oil_c - usual_peak_c) / _NOVEL_K, minutes <= 60).clip(0, 1)
        novelty *= ~recent.stopped
        # Hotter than usual, with no trend yet: "stays as it is" would be false comfort.
        trusted = (recent.unbroken_s >= 0) & (followed | ~(novelty > 0))
        oil_c = np.where(trusted, recent.oil_c, np.nan)
        forecasts_c = []
        for horizon_min, learned_k in ((30, in_30min_k), (60, in_60min_k)):
            change_k = learned_k + novelty * (heading.change_k(horizon_min) - learned_k)
            forecasts_c.append(oil_c + change_k.clip(-_LARGEST_CHANGE_K, _LARGEST_CHANGE_K))
        in_30min_c, in_60min_c = forecasts_c
        return Answers(
            in_30min_c,
            in_60min_c,
            minutes,
            followed.astype(float),
            max_power_kw,
            excess_k,
            lasting_k,
        )

    def _unusually_hot(self, recent: Recent, usual_peak_c: Floats) -> Bools:
        """A steep rise at an everyday temperature is one that a thermostat will catch."""
        unseen_c = self._limit_c - _THERMOSTAT_K
        everyday_c = np.where(np.isnan(usual_peak_c), unseen_c, usual_peak_c + 1)
        return recent.oil_c > np.minimum(everyday_c, self._limit_c - _NEAR_LIMIT_K)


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
