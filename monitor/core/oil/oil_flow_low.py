"""The gearbox runs, its pump should deliver, and too little oil flows."""

from collections.abc import Sequence

import numpy as np

from monitor.core.alarms.rule import Case, Condition, Rule
from monitor.core.arrays import column
from monitor.core.facts import Facts
from monitor.core.spec import GearboxSpec


class OilFlowLow(Rule):
    kind = "oil_flow_low"
    severity = "critical"
    title = "Oil flow too low"

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._min_l_min = column(s.pump.min_flow_l_min if s.pump else None for s in specs)
        self._clear_l_min = self._min_l_min * (1 + self.setting("deadband_pct") / 100)
        self._thermostat_c = column(s.pump.thermostat_c if s.pump else None for s in specs)
        self._expected_c = self._thermostat_c + self.setting("above_thermostat_k")

    def applies(self, spec: GearboxSpec) -> bool:
        return spec.pump is not None and bool(spec.signals & {"oil_flow_l_min", "flow_ok"})

    def judge(self, facts: Facts) -> Condition:
        observed = facts.observed
        flow_l_min, oil_c = observed.oil_flow_l_min, observed.oil_temp_c
        low = (flow_l_min < self._min_l_min) | (observed.flow_ok == 0)
        ample = ~low & ((flow_l_min >= self._clear_l_min) | (observed.flow_ok == 1))
        warm = np.isnan(self._thermostat_c) | (oil_c >= self._expected_c)
        clears = ample | (observed.running == 0) | (oil_c < self._thermostat_c)
        measured = ~np.isnan(np.fmax(flow_l_min, observed.flow_ok) + observed.running)
        return Condition(
            raises=low & warm & (observed.running == 1),
            clears=clears,
            known=clears | (measured & (warm | ~np.isnan(oil_c))),
            value=flow_l_min,
            limit=self._min_l_min,
        )

    def message(self, case: Case) -> str:
        finding = "The flow switch shows no oil flow"
        if case.value < case.limit:
            finding = (
                f"The oil flow of {case.value:.1f} l/min is below the {case.limit:.3g} l/min needed"
            )
        return f"{finding} while the gearbox runs. Check pump, filter, valves and oil level."
