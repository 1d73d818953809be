"""The life that the catalogue gives the gearbox at its loads is nearly used, or used up."""

from collections.abc import Sequence

import numpy as np

from monitor.core.alarms.rule import Case, Condition, Rule
from monitor.core.facts import Facts
from monitor.core.load.motor import has_torque
from monitor.core.spec import GearboxSpec

CLEAR_SHARE = 0.9  # lighter loads lower the equivalent torque, so the figure may fall a little


class RatedLifeEnding(Rule):
    kind = "rated_life_ending"
    severity = "advisory"
    escalated_severity = "warning"
    title = "Rated life nearly used"
    unit = "%"

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._limit_pct = self.setting("used_pct")

    def applies(self, spec: GearboxSpec) -> bool:
        return has_torque(spec) and bool(spec.load.life_curve)

    def judge(self, facts: Facts) -> Condition:
        used_pct = facts.load.rated_life_used_pct
        return Condition(
            raises=used_pct >= self._limit_pct,
            clears=~(used_pct >= CLEAR_SHARE * self._limit_pct),
            known=np.ones(used_pct.shape, dtype=bool),
            value=used_pct,
            limit=self._limit_pct,
            escalates=used_pct >= 100,
            unwatched=facts.load.torque_unwatched,
        )

    def message(self, case: Case) -> str:
        advice = "Inspect the gearbox now" if case.escalated else "Plan an inspection"
        return (
            f"{case.value:.0f} % of the life that the catalogue gives it at these loads is used. "
            f"{advice}, and have a spare ready. After an overhaul, or if the load was measured "
            f"wrongly, run: gearmon relearn {case.spec.id} --load"
        )
