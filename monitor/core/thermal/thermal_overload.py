"""The mean power while it runs is above the thermal rating."""

import math
from collections.abc import Sequence

import numpy as np

from monitor.core.alarms.rule import Case, Condition, Rule
from monitor.core.arrays import Floats, running_total
from monitor.core.facts import Facts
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
        self._watched_s: Floats = np.zeros(len(specs))

    def applies(self, spec: GearboxSpec) -> bool:
        return has_power(spec) and not math.isnan(spec.thermal.uncooled_kw(20.0, 100.0))

    def judge(self, facts: Facts) -> Condition:
        observed, rating_kw = facts.observed, facts.thermal.thermal_rating_kw
        mean_kw, stopped_s = self._mean_power(facts)
        rested = stopped_s > self._span_s - self._min_running_s
        clears = (mean_kw < rating_kw * self._clear_share) | rested
        measured = ~np.isnan(mean_kw + rating_kw + observed.power_kw)
        return Condition(
            # At rest the mean narrows to the last moments of the run, which were judged already.
            raises=(mean_kw > rating_kw) & (observed.running == 1),
            clears=clears,
            known=measured | (clears & (observed.running == 0)),
            value=mean_kw,
            limit=rating_kw,
        )

    def message(self, case: Case) -> str:
        observed = case.facts.observed
        # The mean has only just passed the rating: the cure must suit where it is going.
        power_kw = float(np.fmax(case.value, case.at(observed.power_kw)))
        ambient_c, duty_pct = case.at(observed.ambient_c), case.at(case.facts.usage.duty_pct)
        return (
            f"The mean load of {case.value:.1f} kW is above the thermal rating of "
            f"{case.limit:.1f} kW. {cure(case.spec.thermal, power_kw, ambient_c, duty_pct)}"
        )

    def _mean_power(self, facts: Facts) -> tuple[Floats, Floats]:
        """The mean running power in kW, and the seconds at rest, over `mean_over_s`."""
        observed, usage = facts.observed, facts.usage
        loaded_s = usage.running_s * ~np.isnan(observed.power_kw)
        # The first mean after a rest is short. Inrush must weigh no more in it than in a full one.
        weight_s = np.where(usage.starting, self._start_weight * loaded_s, loaded_s)
        added = (
            np.fmax(observed.power_kw, 0.0) * weight_s,
            weight_s,
            loaded_s,
            usage.seen_s - usage.running_s,
        )
        energy_kws, weighed_s, running_s, stopped_s = sum(
            window.add(observed.step_s, *added) * (self._span_s == window.span_s)
            for window in self._windows
        ) + np.zeros((4, 1, 1))
        watched_s = running_total(self._watched_s, usage.seen_s)
        self._watched_s = watched_s[-1]
        enough = (running_s >= self._min_running_s) & (watched_s >= self._span_s - 1e-6)
        return np.where(enough, energy_kws / weighed_s, np.nan), stopped_s
