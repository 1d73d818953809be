"""The air is colder or hotter than the oil grade and the catalogue allow."""

from collections.abc import Sequence

import numpy as np

from monitor.core.alarms.rule import Case, Condition, Rule
from monitor.core.arrays import DAY_S, Bools, Floats, known_or, latest, timer
from monitor.core.facts import Facts
from monitor.core.spec import GearboxSpec, figures

# Weather that has crossed the limit will do so again tomorrow. So the alarm only clears when the
# air has come back in one step, is far inside its range, or has stayed inside for days.
STEP_WITHIN_S = 600.0
FAR_INSIDE_K = 12.0
SETTLED_S = 3 * DAY_S


class AmbientOutOfRange(Rule):
    kind = "ambient_out_of_range"
    severity = "advisory"
    title = "Ambient out of range"
    unit = "°C"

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
        self._inside_s: Floats = np.zeros(len(specs))
        self._has_stepped: Bools = np.zeros(len(specs), dtype=bool)

    def applies(self, spec: GearboxSpec) -> bool:
        return "ambient_c" in spec.signals or spec.settings.ambient_c is not None

    def judge(self, facts: Facts) -> Condition:
        ambient_c = facts.observed.ambient_c
        outside_k = np.fmax(self._lowest_c - ambient_c, ambient_c - self._highest_c)
        outside, well_inside = outside_k > 0, ~(outside_k > -self._deadband_k)
        inside_s = timer(self._inside_s, facts.delay_step_s * ~np.isnan(ambient_c), outside)
        steps = well_inside & ~np.isnan(ambient_c)
        steps &= inside_s <= np.maximum(STEP_WITHIN_S, facts.delay_step_s)
        has_stepped = latest(self._has_stepped, steps, steps | outside)
        self._inside_s, self._has_stepped = inside_s[-1], has_stepped[-1]
        is_over = has_stepped | (outside_k < -FAR_INSIDE_K) | (inside_s >= SETTLED_S)
        return Condition(
            raises=outside,
            clears=well_inside & is_over,
            known=~np.isnan(ambient_c),
            value=ambient_c,
            limit=np.where(ambient_c < self._lowest_c, self._lowest_c, self._highest_c),
        )

    def message(self, case: Case) -> str:
        side, remedy = (
            ("below", "Heat") if case.value < case.limit else ("above", "Shade or ventilate")
        )
        return (
            f"The air is at {case.value:.1f} °C, {side} the {case.limit:g} °C that oil and "
            f"catalogue allow for. {remedy} the place, or ask the maker for a suitable oil and "
            "rating."
        )


def rated_limit_c(specs: Sequence[GearboxSpec], name: str) -> Floats:
    """The gearbox's own limit: as entered, or else from its catalogue."""
    entered_c, catalogue_c = figures(specs, f"settings.{name}"), figures(specs, f"thermal.{name}")
    return known_or(entered_c, catalogue_c)
