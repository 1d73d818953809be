"""The mean power while it runs is above the thermal rating."""

import math
from collections.abc import Sequence

import numpy as np

from monitor.core.alarms.rule import Case, Condition, Rule
from monitor.core.arrays import Floats
from monitor.core.facts import Facts
from monitor.core.load.input_torque import STILL_STARTING_SHARE
from monitor.core.load.motor import has_power
from monitor.core.spec import GearboxSpec
from monitor.core.thermal.explanation import cure
from monitor.core.window import Window

MIN_RUNNING_S = 60.0  # a shorter run says more about the motor's start than about the load


class ThermalOverload(Rule):
    kind = "thermal_overload"
    severity = "warning"
    title = "Load above the thermal rating"

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._span_s = self.setting("mean_over_s")
        self._windows = [Window(span_s, 4, len(specs), 30) for span_s in set(self._span_s.tolist())]
        self._min_running_s = np.minimum(MIN_RUNNING_S, self._span_s / 2)
        self._start_weight = self._min_running_s / self._span_s
        self._clear_share = 1 - self.setting("deadband_pct") / 100

    def applies(self, spec: GearboxSpec) -> bool:
        return has_power(spec) and not math.isnan(spec.thermal.uncooled_kw(20.0, 100.0))

    def judge(self, facts: Facts) -> Condition:
        stand_ins, rating_kw = facts.trust.stand_ins, facts.thermal.judged_rating_kw
        mean_kw, stopped_s = self._mean_power(facts)
        rested = stopped_s > self._span_s - self._min_running_s
        at_rest = facts.observed.running == 0
        # Where nothing is known of the air, a load may be too high although it seems not.
        air_unknown = np.isnan(stand_ins.ambient_c) & np.isnan(facts.thermal.thermal_rating_kw)
        clears = (mean_kw < rating_kw * self._clear_share) | rested
        measured = ~np.isnan(mean_kw + rating_kw + stand_ins.power_kw)
        return Condition(
            # At rest the mean narrows to the last moments of the run, which were judged already.
            raises=(mean_kw > rating_kw) & stand_ins.running,
            clears=clears,
            known=measured | (clears & at_rest),
            value=mean_kw,
            limit=rating_kw,
            pending=(stand_ins.power_kw > rating_kw) & stand_ins.running & ~facts.usage.starting,
            unwatched=~at_rest & (np.isnan(stand_ins.power_kw) | air_unknown),
        )

    def message(self, case: Case) -> str:
        facts = case.facts
        # The mean has only just passed the rating: the cure must suit where it is going.
        power_kw = float(np.fmax(case.value, case.at(facts.trust.stand_ins.power_kw)))
        ambient_c, duty_pct = case.at(facts.thermal.judged_ambient_c), case.at(facts.usage.duty_pct)
        assumed = ""
        if math.isnan(case.at(facts.thermal.thermal_rating_kw)):
            assumed += f" The ambient temperature is unknown, so {ambient_c:.0f} °C is assumed."
        if math.isnan(case.at(facts.observed.power_kw)):
            assumed += " The power is unknown, so it is estimated from the other signals."
        return (
            f"The mean load of {case.value:.1f} kW is above the thermal rating of {case.limit:.1f} "
            f"kW.{assumed} {cure(case.spec.thermal, power_kw, ambient_c, duty_pct)}"
        )

    def _mean_power(self, facts: Facts) -> tuple[Floats, Floats]:
        """The mean running power in kW, and the seconds at rest, over `mean_over_s`."""
        observed, usage, stand_ins = facts.observed, facts.usage, facts.trust.stand_ins
        loaded_s = observed.observed_s[:, None] * (
            stand_ins.running & ~np.isnan(stand_ins.power_kw)
        )
        # A slow poll that falls into a start would stand for a minute or more of inrush.
        is_speeding_up = observed.speed_rpm < STILL_STARTING_SHARE * stand_ins.usual_speed_rpm
        loaded_s *= ~((usage.since_start_s == 0) & ~usage.starting & is_speeding_up)
        # The first mean after a rest is short. Inrush must weigh no more in it than in a full one.
        weight_s = np.where(usage.starting, self._start_weight * loaded_s, loaded_s)
        added = (
            np.fmax(stand_ins.power_kw, 0.0) * weight_s,
            weight_s,
            loaded_s,
            usage.seen_s - usage.running_s,
        )
        energy_kws, weighed_s, running_s, stopped_s = sum(
            window.add(observed.step_s, *added) * (self._span_s == window.span_s)
            for window in self._windows
        ) + np.zeros((4, 1, 1))
        enough = running_s >= self._min_running_s - 1e-6
        return np.where(enough, energy_kws / weighed_s, np.nan), stopped_s
