"""The last day's equivalent torque, times its service factor, is above the nominal torque."""

from collections.abc import Sequence

import numpy as np

from monitor.core.alarms.rule import OVERLOAD, Case, Condition, Rule
from monitor.core.facts import Facts
from monitor.core.load.motor import has_torque
from monitor.core.spec import GearboxSpec


class MechanicalOverload(Rule):
    kind = "mechanical_overload"
    severity = "warning"
    title = "Too small for its duty"
    unit = "Nm"

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._clear_share = 1 - self.setting("deadband_pct") / 100
        self._min_running_s = self.setting("min_running_s")

    def applies(self, spec: GearboxSpec) -> bool:
        return has_torque(spec) and bool(spec.load.nominal_torque_nm)

    def judge(self, facts: Facts) -> Condition:
        load, usage = facts.load, facts.usage
        # Without a table of service factors, the nominal torque itself is still a limit.
        factor = np.where(np.isnan(load.service_factor_required), 1.0, load.service_factor_required)
        demanded_nm = load.day_torque_nm * factor
        rested = usage.day_seen & (usage.day_running_s == 0)
        enough = usage.day_seen | (usage.day_running_s >= self._min_running_s)
        return Condition(
            raises=demanded_nm > load.nominal_torque_nm,
            clears=rested | (demanded_nm < load.nominal_torque_nm * self._clear_share),
            known=rested | (enough & ~np.isnan(demanded_nm)),
            value=demanded_nm,
            limit=load.nominal_torque_nm,
            pending=demanded_nm > load.nominal_torque_nm,
            unwatched=load.torque_unwatched,
        )

    def cause(self, case: Case) -> str:
        return OVERLOAD

    def message(self, case: Case) -> str:
        return (
            f"The last day's load and duty call for {case.value:.0f} Nm, above the nominal torque "
            f"of {case.limit:.0f} Nm. Reduce load, hours or starts, or fit a larger gearbox."
        )
