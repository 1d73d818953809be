"""The models of some dozens of gearboxes, and how their answers are put together."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from monitor.core.arrays import Bools, Floats
from monitor.core.learning.capacity import Capacity
from monitor.core.learning.cooling import CoolingReference
from monitor.core.learning.cooling_degraded import RAISE_SHARE
from monitor.core.learning.features import FeatureBuilder, Features
from monitor.core.learning.forecast import Forecaster
from monitor.core.learning.schedule import Schedule
from monitor.core.learning.ticks import Ticks
from monitor.core.learning.trend import NEEDS_S, trend
from monitor.core.learning.usual_heat import UsualHeat
from monitor.core.load.motor import LOAD_FORMS
from monitor.core.spec import GearboxSpec, alarm_setting, figures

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
    remaining_k: Floats  # the same, or more where the loads that showed it have not come again
    shortfall_k: Floats
    lasting_shortfall_k: Floats
    allowed_shortfall_k: Floats


class _Setup(NamedTuple):
    """What gives the models' inputs their meaning. It is stored in this order."""

    has_ambient: bool
    fixed_ambient_c: float | None
    has_power: bool
    has_speed: bool
    has_run_contact: bool


class ModelGroup:
    def __init__(self, specs: Sequence[GearboxSpec], turn: int) -> None:
        """Groups, and the models of each, take turns to refit, so that no poll bears them all."""
        self._limit_c = figures(specs, "settings.oil_limit_c")
        setups = [_setup(spec) for spec in specs]
        setup = np.array(setups, dtype=np.float64)
        has_ambient = np.array([each.has_ambient for each in setups])
        has_load = np.array(
            [each.has_power or each.has_speed or each.has_run_contact for each in setups]
        )
        thermostat_c = figures(specs, "thermostat_c")
        self._features = FeatureBuilder(setup)
        forecaster = Forecaster(setup)
        capacity = Capacity(setup, self._limit_c, thermostat_c, has_ambient)
        raise_k = RAISE_SHARE * alarm_setting(specs, "cooling_degraded.excess_k")
        cooling = CoolingReference(setup, has_load, has_ambient, raise_k)
        usual = UsualHeat(
            setup, has_load, has_ambient, alarm_setting(specs, "oil_too_cool.least_k")
        )
        self._usual = Schedule(usual, ticks=144, first=99 + turn, slowing=1)
        self._forecaster = Schedule(forecaster, ticks=18, first=18 + turn)
        self._capacity = Schedule(capacity, ticks=72, first=63 + turn)
        self._cooling = Schedule(cooling, ticks=72, first=81 + turn, slowing=1)
        # The forecast adapts to a repair by itself, and would be missed if it began anew.
        self.references = (capacity.memory, *cooling.memories, usual.memory)
        self.course = self._features.course_memory
        self.memories = (self._features.memory, self.course, forecaster.memory, *self.references)

    def answer(self, ticks: Ticks) -> Answers:
        features = self._features.build(ticks)
        in_30min_k, in_60min_k, usual_peak_c = self._forecaster.run(features)
        *shortfalls_k, suspect = self._usual.run(features)
        # A probe that reads too cool must teach nothing, and must promise no greater load.
        trusted_features = replace(features, complete=features.complete & (suspect == 0))
        max_power_kw, time_constant_min = self._capacity.run(trusted_features)
        excess_k, lasting_k, remaining_k = self._cooling.run(trusted_features)

        heading = trend(features, time_constant_min)
        followed = features.unbroken_s >= NEEDS_S
        under_way = followed & ~features.stopped
        worrying = self._unusually_hot(features, usual_peak_c) | (features.power_kw > max_power_kw)
        minutes = np.where(under_way & worrying, heading.minutes_to(self._limit_c), np.nan)

        # The regression expects things to return to normal. Where they are not, the trend counts.
        novelty = np.fmax((features.oil_c - usual_peak_c) / _NOVEL_K, minutes <= 60).clip(0, 1)
        novelty *= ~features.stopped
        # Hotter than usual, with no trend yet: "stays as it is" would be false comfort.
        trusted = (features.unbroken_s >= 0) & (followed | ~(novelty > 0))
        oil_c = np.where(trusted, features.oil_c, np.nan)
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
            remaining_k,
            *shortfalls_k,
        )

    def _unusually_hot(self, features: Features, usual_peak_c: Floats) -> Bools:
        """A steep rise at an everyday temperature is one that a thermostat will catch."""
        unseen_c = self._limit_c - _THERMOSTAT_K
        everyday_c = np.where(np.isnan(usual_peak_c), unseen_c, usual_peak_c + 1)
        return features.oil_c > np.minimum(everyday_c, self._limit_c - _NEAR_LIMIT_K)


def _setup(spec: GearboxSpec) -> _Setup:
    has_ambient = "ambient_c" in spec.signals
    return _Setup(
        has_ambient=has_ambient,
        fixed_ambient_c=None if has_ambient else spec.settings.ambient_c,
        has_power=not spec.signals.isdisjoint(LOAD_FORMS),
        has_speed="speed_rpm" in spec.signals,
        has_run_contact="running" in spec.signals,
    )
