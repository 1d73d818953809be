"""Decides from the rules' verdicts which alarms are on, and lists what changed."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.core.alarms.delays import Delays
from monitor.core.alarms.rule import Case, Change, Condition, Rule
from monitor.core.arrays import Bools, latest, previous
from monitor.core.facts import Facts
from monitor.core.spec import GearboxSpec, alarm_setting


class Alarms(NamedTuple):
    """The arrays are (kind, row, gearbox), in the order of the rules."""

    active: Bools
    pending: Bools  # its condition holds, but it is not raised yet
    unwatched: Bools  # the gearbox should have this alarm, but it cannot be judged now
    changes: list[Change]  # in time order


class Annunciator:
    def __init__(self, specs: Sequence[GearboxSpec], rules: Sequence[Rule]) -> None:
        self._specs, self._rules = specs, rules
        self._index = {rule.kind: index for index, rule in enumerate(rules)}
        self._delays = Delays(
            np.array([rule.setting("delay_s") for rule in rules]),
            np.array([rule.setting("clear_delay_s") for rule in rules]),
            alarm_setting(specs, "flicker_s"),
        )
        self._escalated: Bools = np.zeros_like(self._delays.active)
        self._to_repeat: set[tuple[int, int]] = set()
        self._last: tuple[Facts, Sequence[Condition]] | None = None
        # An alarm whose limit or signal has left the settings must not stay on for ever.
        self._inapplicable = ~np.array([[rule.applies(spec) for spec in specs] for rule in rules])

    def restore(self, slot: int, kind: str, severity: str) -> None:
        """It was active when the monitor stopped, and stays so until its rule clears it."""
        index = self._index[kind]
        self._delays.active[index, slot] = True
        self._escalated[index, slot] = severity != self._rules[index].severity

    def raise_again(self, slot: int, kind: str) -> None:
        """A restored alarm will be raised anew as soon as its condition is seen to hold."""
        self._to_repeat.add((self._index[kind], slot))

    def present(self, slot: int, kind: str) -> tuple[float | None, str | None]:
        """An active alarm's value in the last row, and its message if its condition still holds."""
        if self._last is None:
            return None, None
        (facts, conditions), index = self._last, self._index[kind]
        row = len(facts.delay_step_s) - 1
        case = self._case(facts, conditions[index], row, slot, bool(self._escalated[index, slot]))
        holds = conditions[index].raises[row, slot]
        return _rounded(case.value), self._rules[index].message(case) if holds else None

    def step(self, facts: Facts, conditions: Sequence[Condition]) -> Alarms:
        step_s = facts.delay_step_s
        verdicts = np.zeros((6, len(step_s), *self._escalated.shape), dtype=bool)
        raises, clears, known, escalates, on_its_way, unwatched = verdicts
        for index, condition in enumerate(conditions):
            raises[:, index] = condition.raises
            clears[:, index] = condition.clears
            known[:, index] = condition.known
            if condition.escalates is not None:
                escalates[:, index] = condition.escalates
            if condition.pending is not None:
                on_its_way[:, index] = condition.pending
            unwatched[:, index] = (
                ~condition.known if condition.unwatched is None else condition.unwatched
            )
        was_active, never = self._delays.active, self._inapplicable
        active = self._delays.step(
            step_s, raises & ~never, clears | never, known | never, facts.trust.is_live
        )
        escalated = latest(self._escalated, escalates & active, escalates | ~active)
        changed = active != previous(was_active, active)
        changed |= escalated != previous(self._escalated, escalated)
        self._escalated = escalated[-1].copy()

        self._last = facts, conditions
        repeats = self._repeats(raises & known, active) if self._to_repeat else set()
        for index, condition in enumerate(conditions):
            if condition.worsens is not None and condition.worsens.any():
                anew = condition.worsens & active[:, index] & ~changed[:, index]
                repeats |= {(row, index, slot) for row, slot in np.argwhere(anew).tolist()}
        for at in repeats:
            changed[at] = True

        changes = []
        for row, index, slot in np.argwhere(changed).tolist() if changed.any() else ():
            at = row, index, slot
            case = self._case(facts, conditions[index], row, slot, bool(escalated[at]))
            changes.append(_change(self._rules[index], case, bool(active[at]), at in repeats))
        pending = ((raises & known) | on_its_way) & ~(active | never)
        by_kind = (each.swapaxes(0, 1) for each in (active, pending, unwatched & ~never))
        return Alarms._make((*by_kind, changes))

    def _repeats(self, holds: Bools, active: Bools) -> set[tuple[int, int, int]]:
        """The (row, kind, slot) at which a restored alarm is confirmed."""
        repeats = set()
        for index, slot in list(self._to_repeat):
            if (decided := holds[:, index, slot] | ~active[:, index, slot]).any():
                self._to_repeat.remove((index, slot))
                if active[row := int(decided.argmax()), index, slot]:
                    repeats.add((row, index, slot))
        return repeats

    def _case(
        self, facts: Facts, condition: Condition, row: int, slot: int, escalated: bool
    ) -> Case:
        value, limit = (
            float(figure[row, slot] if figure.ndim == 2 else figure[slot])
            for figure in (condition.value, condition.limit)
        )
        return Case(self._specs[slot], facts, row, slot, value, limit, escalated)


def _rounded(figure: float) -> float | None:
    return round(figure, 3) if math.isfinite(figure) else None


def _change(rule: Rule, case: Case, is_active: bool, again: bool) -> Change:
    return Change(
        row=case.row,
        slot=case.slot,
        kind=rule.kind,
        time_s=float(case.facts.observed.time_s[case.row]),
        active=is_active,
        severity=rule.escalated_severity if case.escalated else rule.severity,
        value=_rounded(case.value),
        limit=_rounded(case.limit),
        message=rule.message(case) if is_active else "",
        cause=rule.cause(case) if is_active else None,
        again=again,
    )
