"""The gearbox runs, its pump should deliver, and too little oil flows."""

import math
from collections.abc import Sequence

import numpy as np

from monitor.core.alarms.recurrence import Recurrence
from monitor.core.alarms.rule import PUMP, Case, Condition, Rule
from monitor.core.arrays import DAY_S, column, known_or
from monitor.core.facts import Facts
from monitor.core.spec import GearboxSpec, figures


class OilFlowLow(Rule):
    kind = "oil_flow_low"
    severity = "critical"
    title = "Oil flow too low"
    unit = "l/min"

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._min_l_min = column(s.pump.min_flow_l_min if s.pump else None for s in specs)
        self._clear_l_min = self._min_l_min * (1 + self.setting("deadband_pct") / 100)
        self._thermostat_c = figures(specs, "thermostat_c")
        self._expected_c = self._thermostat_c + self.setting("above_thermostat_k")
        self._recurrence = Recurrence(len(specs), DAY_S)

    def applies(self, spec: GearboxSpec) -> bool:
        return spec.pump is not None and bool(spec.signals & {"oil_flow_l_min", "flow_ok"})

    def judge(self, facts: Facts) -> Condition:
        observed, running = facts.observed, facts.trust.stand_ins.running
        flow_l_min, oil_c = observed.oil_flow_l_min, observed.oil_temp_c
        low = (flow_l_min < self._min_l_min) | (observed.flow_ok == 0)
        ample = ~low & ((flow_l_min >= self._clear_l_min) | (observed.flow_ok == 1))
        # While the oil temperature is unknown, the last one says whether the pump should work.
        last_oil_c = known_or(oil_c, facts.trust.last_oil_temp_c)
        warm = np.isnan(self._thermostat_c) | (last_oil_c >= self._expected_c)
        raises = low & warm & running
        not_needed = (observed.running == 0) | (oil_c < self._thermostat_c)
        # A pump that fails in every batch is not mended by the pauses between them.
        fails_again = self._recurrence.is_expected(raises, ample | not_needed, facts.delay_step_s)
        clears = ample | (not_needed & ~fails_again)
        measured = ~np.isnan(np.fmax(flow_l_min, observed.flow_ok) + observed.running)
        return Condition(
            raises=raises,
            clears=clears,
            known=raises | ample | not_needed | (measured & (warm | ~np.isnan(oil_c))),
            value=flow_l_min,
            limit=self._min_l_min,
        )

    def cause(self, case: Case) -> str:
        return PUMP

    def message(self, case: Case) -> str:
        finding = "The flow switch shows no oil flow"
        if case.value < case.limit:
            finding = (
                f"The oil flow of {case.value:.1f} l/min is below the {case.limit:.3g} l/min needed"
            )
        assumed = ""
        if math.isnan(case.at(case.facts.observed.running)):
            assumed += " No signal shows now whether it runs, so that is assumed."
        if math.isnan(case.at(case.facts.observed.oil_temp_c)):
            assumed += " The oil temperature is unknown, so flow is assumed to be needed."
        return (
            f"{finding} while the gearbox runs.{assumed} Check pump, filter, valves and oil level."
        )
