"""What every alarm rule is made of."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from monitor.core.arrays import Bools, Floats
from monitor.core.facts import Facts
from monitor.core.spec import GearboxSpec, alarm_setting
from monitor.records import Severity

NEVER: Bools = np.array(False)

# The causes that several kinds of alarm share. A place on a bus is a cause too, for all gearboxes.
OVERLOAD, PUMP, HEAT, OIL_AGE = "overload", "pump", "heat", "oil age"
UNIT_MARK = ", unit "
NEAR_RATING_SHARE = 0.95


def place_on_bus(bus: str, unit: int | None = None) -> str:
    return f'bus "{bus}"' if unit is None else f'bus "{bus}"{UNIT_MARK}{unit}'


def is_a_place(cause: str) -> bool:
    return cause.startswith('bus "')


class Condition(NamedTuple):
    """One rule's verdict per (row, gearbox), before any delay.

    Where `known` is false the delays pause. Between `raises` and `clears` lies the deadband.
    """

    raises: Bools
    clears: Bools
    known: Bools
    value: Floats  # may be per gearbox only
    limit: Floats  # may be per gearbox only
    escalates: Bools | None = None  # where the alarm takes the rule's `escalated_severity`
    worsens: Bools | None = None  # where an active alarm is raised anew, because more is wrong
    pending: Bools | None = None  # where it is on its way, beside where it `raises`
    unwatched: Bools | None = None  # where it cannot be judged; else where it is not `known`


class Case(NamedTuple):
    """One gearbox at the moment that its alarm is raised."""

    spec: GearboxSpec
    facts: Facts
    row: int
    slot: int
    value: float
    limit: float
    escalated: bool

    def at(self, figures: Floats) -> float:
        """This case's own figure in an array of (row, gearbox)."""
        return float(figures[self.row, self.slot])

    @property
    def cause_of_heat(self) -> str:
        """What explains hot oil at this moment."""
        observed, pump = self.facts.observed, self.spec.pump
        if pump and not self.at(observed.oil_temp_c) < (pump.thermostat_c or -np.inf):
            is_low = self.at(observed.oil_flow_l_min) < pump.min_flow_l_min
            if is_low or self.at(observed.flow_ok) == 0:
                return PUMP
        power_kw = self.at(self.facts.trust.stand_ins.power_kw)
        is_overloaded = power_kw > NEAR_RATING_SHARE * self.at(self.facts.thermal.judged_rating_kw)
        return OVERLOAD if is_overloaded else HEAT


class Rule(ABC):
    """One kind of alarm, for all gearboxes at once. Its delays are in its settings."""

    kind: ClassVar[str]
    severity: ClassVar[Severity]
    escalated_severity: ClassVar[Severity] = "critical"
    title: ClassVar[str]
    unit: ClassVar[str] = ""  # of its value and limit

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        self.specs = specs

    def setting(self, name: str) -> Floats:
        """Each gearbox's value of a key under [alarms.KIND]."""
        return alarm_setting(self.specs, f"{self.kind}.{name}")

    def applies(self, spec: GearboxSpec) -> bool:
        """Whether this gearbox has the signals and limits that the rule needs."""
        return True

    def cause(self, case: Case) -> str:
        """Alarms with the same cause form one incident."""
        return self.kind

    @abstractmethod
    def judge(self, facts: Facts) -> Condition: ...

    @abstractmethod
    def message(self, case: Case) -> str:
        """What is wrong, and what to do."""


class Change(NamedTuple):
    """An alarm went on or off, or escalated. One that went off has no message."""

    row: int
    slot: int
    kind: str
    time_s: float
    active: bool
    severity: Severity
    value: float | None
    limit: float | None
    message: str
    cause: str | None = None
    again: bool = False  # it was active already, but must call anew
