"""The gearbox runs on oil that is too cold to lubricate it."""

from collections.abc import Sequence

import numpy as np

from monitor.core.alarms.rule import Case, Condition, Rule
from monitor.core.facts import Facts
from monitor.core.spec import GearboxSpec, figures


class ColdStart(Rule):
    kind = "cold_start"
    severity = "advisory"
    title = "Running on cold oil"
    unit = "°C"

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._lowest_c = figures(specs, "oil.min_temp_c")
        self._clear_c = self._lowest_c + self.setting("deadband_k")

    def applies(self, spec: GearboxSpec) -> bool:
        return spec.oil.min_temp_c is not None

    def judge(self, facts: Facts) -> Condition:
        oil_c, running = facts.observed.oil_temp_c, facts.observed.running
        raises = facts.trust.stand_ins.running & (oil_c < self._lowest_c)
        clears = (running == 0) | (oil_c >= self._clear_c)
        return Condition(
            raises=raises,
            clears=clears,
            known=raises | clears | ~np.isnan(oil_c + running),
            value=oil_c,
            limit=self._lowest_c,
        )

    def message(self, case: Case) -> str:
        assumed = (
            " That limit is assumed, as the maker gives none." * case.spec.oil.min_temp_is_assumed
        )
        return (
            f"It runs with oil at {case.value:.1f} °C, colder than the {case.limit:g} °C allowed."
            f"{assumed} Warm it up without load, or fit a heater or a thinner oil."
        )
