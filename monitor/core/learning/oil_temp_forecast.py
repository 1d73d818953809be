"""The oil is expected to reach its limit soon."""

from collections.abc import Sequence

import numpy as np

from monitor.core.alarms.rule import Case, Condition, Rule
from monitor.core.facts import Facts
from monitor.core.spec import GearboxSpec, figures

CLEAR_TIMES = 1.5  # `within_minutes`


class OilTempForecast(Rule):
    kind = "oil_temp_forecast"
    severity = "warning"
    title = "Oil heading for its limit"
    unit = "min"

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._within_min = self.setting("within_minutes")
        self._hold_above_c = figures(specs, "settings.oil_limit_c") - self.setting("hold_within_k")

    def judge(self, facts: Facts) -> Condition:
        minutes = facts.learned.minutes_to_limit
        far_off = ~(minutes <= CLEAR_TIMES * self._within_min)
        return Condition(
            raises=minutes <= self._within_min,
            # Oil that hovers at its limit turns towards it and away again all day.
            clears=far_off
            & (facts.observed.oil_temp_c < self._hold_above_c)
            & facts.oil_temp_can_clear,
            known=facts.learned.trend_known,
            value=minutes,
            limit=self._within_min,
            unwatched=np.isnan(facts.observed.oil_temp_c),
        )

    def cause(self, case: Case) -> str:
        return case.cause_of_heat

    def message(self, case: Case) -> str:
        return (
            f"The oil is expected to reach its limit of {case.spec.settings.oil_limit_c:g} °C in "
            f"about {case.value:.0f} min. Reduce the load or restore the cooling now."
        )
