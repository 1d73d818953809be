"""The output torque is above the maximum."""

import math
from collections.abc import Sequence

import numpy as np

from monitor.core.alarms.recurrence import Recurrence
from monitor.core.alarms.rule import OVERLOAD, Case, Condition, Rule
from monitor.core.facts import Facts
from monitor.core.load.motor import has_torque
from monitor.core.spec import GearboxSpec

COMES_BACK_WITHIN_S = 600.0  # a peak in every stroke is one alarm


class TorqueHigh(Rule):
    kind = "torque_high"
    severity = "critical"
    title = "Torque too high"
    unit = "Nm"

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._clear_share = 1 - self.setting("deadband_pct") / 100
        self._recurrence = Recurrence(len(specs), COMES_BACK_WITHIN_S)

    def applies(self, spec: GearboxSpec) -> bool:
        return has_torque(spec) and bool(spec.load.max_torque_nm)

    def judge(self, facts: Facts) -> Condition:
        load = facts.load
        raises = load.least_torque_nm > load.max_torque_nm
        is_over = load.output_torque_nm < load.max_torque_nm * self._clear_share
        return Condition(
            raises=raises,
            clears=is_over & ~self._recurrence.is_expected(raises, is_over, facts.delay_step_s),
            known=raises | ~np.isnan(load.output_torque_nm),
            value=load.least_torque_nm,
            limit=load.max_torque_nm,
            pending=load.signal_torque_nm > load.max_torque_nm,
            unwatched=load.torque_unwatched,
        )

    def cause(self, case: Case) -> str:
        return OVERLOAD

    def message(self, case: Case) -> str:
        at_least = "at least " * math.isnan(case.at(case.facts.load.output_torque_nm))
        is_lowered = case.limit < (case.spec.load.max_torque_nm or 0)
        return (
            f"The output torque of {at_least}{case.value:.0f} Nm is above the maximum of "
            f"{case.limit:.0f} Nm{' for frequent starts' * is_lowered}. Look for a jam or an "
            "overload, and inspect the gearbox."
        )
