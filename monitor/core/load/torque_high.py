"""The output torque is above the maximum."""

from collections.abc import Sequence

import numpy as np

from monitor.core.alarms.rule import Case, Condition, Rule
from monitor.core.facts import Facts
from monitor.core.load.motor import has_torque
from monitor.core.spec import GearboxSpec


class TorqueHigh(Rule):
    kind = "torque_high"
    severity = "critical"
    title = "Torque too high"

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._clear_share = 1 - self.setting("deadband_pct") / 100

    def applies(self, spec: GearboxSpec) -> bool:
        return has_torque(spec) and bool(spec.load.max_torque_nm)

    def judge(self, facts: Facts) -> Condition:
        torque_nm, max_nm = facts.load.output_torque_nm, facts.load.max_torque_nm
        return Condition(
            raises=torque_nm > max_nm,
            clears=torque_nm < max_nm * self._clear_share,
            known=~np.isnan(torque_nm),
            value=torque_nm,
            limit=max_nm,
        )

    def message(self, case: Case) -> str:
        return (
            f"The output torque of {case.value:.0f} Nm is above the maximum of {case.limit:.0f} "
            "Nm. Look for a jam or an overload, and inspect the gearbox."
        )
