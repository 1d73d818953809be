"""The oil is above its limit."""

from collections.abc import Sequence

import numpy as np

from monitor.core.alarms.rule import Case, Condition, Rule
from monitor.core.facts import Facts
from monitor.core.spec import GearboxSpec, figures


class OilTempHigh(Rule):
    kind = "oil_temp_high"
    severity = "critical"
    title = "Oil too hot"

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._limit_c = figures(specs, "settings.oil_limit_c")
        self._clear_c = self._limit_c - self.setting("deadband_k")

    def judge(self, facts: Facts) -> Condition:
        oil_c = facts.observed.oil_temp_c
        return Condition(
            raises=oil_c > self._limit_c,
            clears=(oil_c <= self._clear_c) & facts.trust.oil_temp_settled,
            known=~np.isnan(oil_c),
            value=oil_c,
            limit=self._limit_c,
        )

    def message(self, case: Case) -> str:
        return (
            f"The oil is at {case.value:.1f} °C, above its limit of {case.limit:g} °C. Reduce the "
            "load or stop, then check oil level, cooler and airflow."
        )
