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


class Rule(ABC):
    """One kind of alarm, for all gearboxes at once. Its delays are in its settings."""

    kind: ClassVar[str]
    severity: ClassVar[Severity]
    escalated_severity: ClassVar[Severity] = "critical"
    title: ClassVar[str]

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        self.specs = specs

    def setting(self, name: str) -> Floats:
        """Each gearbox's value of a key under [alarms.KIND]."""
        return alarm_setting(self.specs, f"{self.kind}.{name}")

    def applies(self, spec: GearboxSpec) -> bool:
        """Whether this gearbox has the signals and limits that the rule needs."""
        return True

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
