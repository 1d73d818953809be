"""The oil stays hotter than it was at the same load and ambient."""

from collections.abc import Sequence

import numpy as np

from monitor.core.alarms.rule import PUMP, Case, Condition, Rule
from monitor.core.facts import Facts
from monitor.core.spec import GearboxSpec

# Shares of `excess_k`.
RAISE_SHARE = 0.8  # a mean only ever approaches a lasting excess
CLEAR_SHARE = 0.3


class CoolingDegraded(Rule):
    kind = "cooling_degraded"
    severity = "warning"
    title = "Cooling has worsened"
    unit = "K"

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._raise_k = RAISE_SHARE * self.setting("excess_k")
        self._clear_k = CLEAR_SHARE * self.setting("excess_k")

    def judge(self, facts: Facts) -> Condition:
        lasting_k = facts.learned.lasting_excess_k
        return Condition(
            raises=lasting_k >= self._raise_k,
            clears=facts.learned.remaining_excess_k < self._clear_k,
            known=~np.isnan(lasting_k),
            value=facts.learned.excess_temp_k,
            limit=self._raise_k,
            unwatched=facts.model_inputs_lost,
        )

    def cause(self, case: Case) -> str:
        return PUMP if case.cause_of_heat == PUMP else self.kind

    def message(self, case: Case) -> str:
        return (
            f"The oil runs {case.value:.1f} K hotter than load and ambient explain. Clean housing "
            "and cooler, and check fan, oil level and bearings. After a repair, have it relearned."
        )
