"""The input speed is above the short-time limit, or above the continuous one for too long."""

from collections.abc import Sequence

import numpy as np

from monitor.core.alarms.rule import Case, Condition, Rule
from monitor.core.arrays import Floats, timer
from monitor.core.facts import Facts
from monitor.core.load.motor import has_speed
from monitor.core.spec import GearboxSpec, figures


class SpeedHigh(Rule):
    kind = "speed_high"
    severity = "warning"
    title = "Speed too high"
    unit = "rpm"

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._max_rpm = figures(specs, "load.max_speed_rpm")
        self._continuous_rpm = figures(specs, "load.continuous_speed_rpm")
        self._fast_rpm = self._continuous_rpm * (1 + self.setting("tolerance_pct") / 100)
        self._clear_rpm = np.fmin(
            self._continuous_rpm, self._max_rpm * (1 - self.setting("deadband_pct") / 100)
        )
        self._allowed_s = self.setting("continuous_for_s")
        self._fast_s: Floats = np.zeros(len(specs))

    def applies(self, spec: GearboxSpec) -> bool:
        return has_speed(spec) and bool(spec.load.max_speed_rpm or spec.load.continuous_speed_rpm)

    def judge(self, facts: Facts) -> Condition:
        speed_rpm = facts.observed.speed_rpm
        fast, too_fast = speed_rpm > self._fast_rpm, speed_rpm > self._max_rpm
        fast_s = timer(self._fast_s, fast * facts.delay_step_s, speed_rpm <= self._continuous_rpm)
        self._fast_s = fast_s[-1]
        return Condition(
            raises=too_fast | (fast & (fast_s >= self._allowed_s - 1e-6)),
            clears=speed_rpm <= self._clear_rpm,
            known=~np.isnan(speed_rpm),
            value=speed_rpm,
            limit=np.where(too_fast, self._max_rpm, np.fmin(self._continuous_rpm, self._max_rpm)),
            pending=fast,
            unwatched=np.isnan(speed_rpm) & (facts.observed.running != 0),
        )

    def message(self, case: Case) -> str:
        return (
            f"The input speed of {case.value:.0f} rpm is above the limit of {case.limit:.0f} rpm. "
            "Lower the drive's speed."
        )
