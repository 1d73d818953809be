"""The air is colder or hotter than the oil grade and the catalogue allow."""

from collections.abc import Sequence

import numpy as np

from monitor.core.alarms.rule import Case, Condition, Rule
from monitor.core.arrays import Floats, known_or
from monitor.core.facts import Facts
from monitor.core.spec import GearboxSpec, figures


class AmbientOutOfRange(Rule):
    kind = "ambient_out_of_range"
    severity = "advisory"
    title = "Ambient out of range"

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._lowest_c = np.fmax(
            figures(specs, "oil.min_ambient_c"), rated_limit_c(specs, "min_ambient_c")
        )
        self._highest_c = np.fmin(
            figures(specs, "oil.max_ambient_c"), rated_limit_c(specs, "max_ambient_c")
        )
        # A fixed setting has no noise, and would never leave a deadband.
        measured = np.array(["ambient_c" in spec.signals for spec in specs])
        self._deadband_k = self.setting("deadband_k") * measured

    def applies(self, spec: GearboxSpec) -> bool:
        return "ambient_c" in spec.signals or spec.settings.ambient_c is not None

    def judge(self, facts: Facts) -> Condition:
        ambient_c = facts.observed.ambient_c
        outside_k = np.fmax(self._lowest_c - ambient_c, ambient_c - self._highest_c)
        return Condition(
            raises=outside_k > 0,
            clears=~(outside_k > -self._deadband_k),
            known=~np.isnan(ambient_c),
            value=ambient_c,
            limit=np.where(ambient_c < self._lowest_c, self._lowest_c, self._highest_c),
        )

    def message(self, case: Case) -> str:
        return (
            f"The air is at {case.value:.1f} °C, past the {case.limit:g} °C that oil and catalogue "
            "allow for. Shield or ventilate the gearbox, or ask its maker for a suitable oil and "
            "rating."
        )


def rated_limit_c(specs: Sequence[GearboxSpec], name: str) -> Floats:
    """The gearbox's own limit: as entered, or else from its catalogue."""
    entered_c, catalogue_c = figures(specs, f"settings.{name}"), figures(specs, f"thermal.{name}")
    return known_or(entered_c, catalogue_c)
