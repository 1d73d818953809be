"""The oil's life is nearly used, or used up."""

import math
from collections.abc import Sequence

import numpy as np

from monitor.core.alarms.rule import OIL_AGE, Case, Condition, Rule
from monitor.core.facts import Facts
from monitor.core.spec import GearboxSpec, OilSpec

DEADBAND_PCT = 1.0  # a clock that is set back a little clears nothing


class _OilChange(Rule):
    """Oil without an interval is never due."""

    advice: str
    raised_by_a_lost_record: bool  # such oil may be of any age

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._limit_pct = self.setting("used_pct")
        self._clear_pct = self._limit_pct * (1 - DEADBAND_PCT / 100)

    def judge(self, facts: Facts) -> Condition:
        used_pct, record_lost = facts.oil.oil_life_used_pct, np.isnan(facts.oil.oil_hours)
        used_up = used_pct >= self._limit_pct - 1e-9
        return Condition(
            raises=used_up | record_lost if self.raised_by_a_lost_record else used_up,
            clears=~(record_lost | (used_pct >= self._clear_pct)),
            known=np.ones_like(used_up),
            value=used_pct,
            limit=self._limit_pct,
        )

    def cause(self, case: Case) -> str:
        return OIL_AGE

    def message(self, case: Case) -> str:
        litres = _litres(case.spec.oil)
        if math.isnan(case.value):
            return (
                f"The record of the oil's age was lost. Change the oil{litres} and record it, or "
                "enter last_oil_change and oil_hours in the settings anew."
            )
        return (
            f"{case.value:.0f} % of the oil's life is used. {self.advice}{litres}, and record it."
        )


class OilChangeDue(_OilChange):
    kind = "oil_change_due"
    severity = "advisory"
    title = "Oil change due"
    unit = "%"
    advice = "Plan an oil change"
    raised_by_a_lost_record = True


class OilChangeOverdue(_OilChange):
    kind = "oil_change_overdue"
    severity = "warning"
    title = "Oil change overdue"
    unit = "%"
    advice = "Change the oil now"
    raised_by_a_lost_record = False


def _litres(oil: OilSpec) -> str:
    if oil.quantity_l:
        return f" (about {oil.quantity_l:g} l)"
    if len(oil.possible_l) > 1:
        return f" ({oil.possible_l[0]:g} to {oil.possible_l[-1]:g} l, by version and mounting)"
    return ""
