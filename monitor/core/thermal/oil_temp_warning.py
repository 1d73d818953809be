"""The oil is near its limit."""

from collections.abc import Sequence

import numpy as np

from monitor.core.alarms.rule import Case, Condition, Rule
from monitor.core.arrays import column
from monitor.core.facts import Facts
from monitor.core.spec import GearboxSpec


def warning_c(spec: GearboxSpec) -> float:
    return spec.settings.oil_limit_c - spec.settings.alarms.oil_temp_warning.within_k


class OilTempWarning(Rule):
    kind = "oil_temp_warning"
    severity = "warning"
    title = "Oil near its limit"
    unit = "°C"

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._warning_c = column(map(warning_c, specs))
        self._clear_c = self._warning_c - self.setting("deadband_k")

    def judge(self, facts: Facts) -> Condition:
        oil_c = facts.observed.oil_temp_c
        return Condition(
            raises=oil_c >= self._warning_c,
            clears=(oil_c <= self._clear_c) & facts.oil_temp_can_clear,
            known=~np.isnan(oil_c),
            value=oil_c,
            limit=self._warning_c,
        )

    def cause(self, case: Case) -> str:
        return case.cause_of_heat

    def message(self, case: Case) -> str:
        limit_c = case.spec.settings.oil_limit_c
        side = "above" if case.value > limit_c else "near"
        return (
            f"The oil is at {case.value:.1f} °C, {side} its limit of {limit_c:g} °C. Check load, "
            "cooler and airflow."
        )
