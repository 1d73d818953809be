"""The oil is above its limit, or its probe cannot show that it is not."""

from collections.abc import Sequence

import numpy as np

from monitor.core.alarms.rule import Case, Condition, Rule
from monitor.core.facts import Facts
from monitor.core.spec import GearboxSpec, figures


class OilTempHigh(Rule):
    kind = "oil_temp_high"
    severity = "critical"
    title = "Oil too hot"
    unit = "°C"

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._limit_c = figures(specs, "settings.oil_limit_c")
        self._clear_c = figures(specs, "highest_reading_c") - self.setting("deadband_k")

    def judge(self, facts: Facts) -> Condition:
        oil_c = facts.observed.oil_temp_c
        return Condition(
            raises=(oil_c > self._limit_c) | facts.trust.oil_temp_saturated,
            clears=(oil_c <= self._clear_c) & facts.oil_temp_can_clear,
            known=~np.isnan(oil_c),
            value=oil_c,
            limit=self._limit_c,
        )

    def cause(self, case: Case) -> str:
        return case.cause_of_heat

    def message(self, case: Case) -> str:
        if case.value <= case.limit:
            return (
                f"The oil is at {case.value:.1f} °C or more: its probe is at the end of its range, "
                f"so it may be above its limit of {case.limit:g} °C. Measure it by hand now, and "
                "fit a probe with a wider range."
            )
        return (
            f"The oil is at {case.value:.1f} °C, above its limit of {case.limit:g} °C. Reduce the "
            "load or stop, then check oil level, cooler and airflow."
        )
