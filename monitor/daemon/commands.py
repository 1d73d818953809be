"""What each command does to the alarms and the counters."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from monitor.control import NotFoundError
from monitor.core.alarms.lifecycle import AlarmBook
from monitor.core.arrays import DAY_S
from monitor.core.fleet import Fleet
from monitor.core.kinds import KINDS
from monitor.errors import UserError, suggest
from monitor.records import Alarm, Command, ServiceRecord, iso, utc

MAX_SHELVE_S = 30 * DAY_S  # what is shelved for longer is forgotten


class Outcome(NamedTuple):
    answer: str
    alarms: Sequence[Alarm] = ()
    service: Sequence[ServiceRecord] = ()


class Commands:
    def __init__(
        self, fleet: Fleet, book: AlarmBook, service: Mapping[str, Sequence[ServiceRecord]]
    ) -> None:
        self._fleet, self._book = fleet, book
        self._slots = {spec.id: slot for slot, spec in enumerate(fleet.specs)}
        self._oil_changes: dict[str, list[ServiceRecord]] = {name: [] for name in self._slots}
        for gearbox, standing in self._oil_changes.items():
            for record in service.get(gearbox, ()):
                if record.action == "oil_change":
                    standing.append(record)
                elif record.action == "undo_oil_change" and standing:
                    standing.pop()

    def slot(self, gearbox: str) -> int:
        if gearbox not in self._slots:
            raise NotFoundError(f'No gearbox "{gearbox}". {suggest(gearbox, self._slots)}')
        return self._slots[gearbox]

    def carry_out(self, command: Command, time_s: float) -> Outcome:
        slot = self.slot(command.gearbox)
        if command.action == "ack":
            return self._acknowledge(command, time_s)
        if command.action in ("shelve", "unshelve"):
            return self._shelve(command, time_s)
        standing, replaced = self._oil_changes[command.gearbox], {}
        if command.action == "oil_change":
            replaced = self._fleet.oil.change(slot, time_s)
            answer = "oil change recorded; the oil's life starts anew"
        elif command.action == "undo_oil_change":
            if not standing:
                raise UserError(f"{command.gearbox}: no oil change is recorded, so none is undone.")
            mistaken = standing.pop()
            self._fleet.oil.undo(slot, mistaken.replaced)
            answer = f"the oil change of {iso(mistaken.time.timestamp())} is undone"
        elif command.action == "relearn_load":
            self._fleet.load.relearn(slot)
            answer = "its load spectrum and rated life start anew"
        else:
            self._fleet.learner.relearn(slot)
            answer = "its normal temperature is learned anew from now on"
        record = ServiceRecord(
            time=utc(time_s),
            gearbox=command.gearbox,
            action=command.action,
            by=command.by,
            note=command.note,
            replaced=replaced,
        )
        if record.action == "oil_change":
            standing.append(record)
        return Outcome(f"{command.gearbox}: {answer}.", service=[record])

    def _acknowledge(self, command: Command, time_s: float) -> Outcome:
        named = [self._alarm(command)] if command.kind else self._alarms_of(command.gearbox)
        changes = [
            change
            for alarm in named
            if alarm.needs_attention
            for change in self._book.acknowledge_incident(alarm, time_s, command.by, command.note)
        ]
        kinds = ", ".join(dict.fromkeys(alarm.kind for alarm in changes))
        if others := len({alarm.gearbox for alarm in changes} - {command.gearbox}):
            kinds += f", also on {others} more with the same cause"
        done = f"acknowledged {kinds}" if changes else "nothing is left to acknowledge"
        return Outcome(f"{command.gearbox}: {done}.", changes)

    def _shelve(self, command: Command, time_s: float) -> Outcome:
        alarm = self._alarm(command)
        name = f"{alarm.gearbox}: {alarm.kind}"
        if command.action == "unshelve":
            if not alarm.shelved_until:
                return Outcome(f"{name} is not shelved.")
            back = self._book.unshelve(alarm, time_s, command.by, command.note)
            return Outcome(f"{name} is no longer shelved.", [back])
        if not 0 < (duration_s := command.duration_s or 0.0) <= MAX_SHELVE_S:
            raise UserError(
                f"{name}: say for how long to shelve it, up to {MAX_SHELVE_S / DAY_S:g} days "
                "(duration_s)."
            )
        shelved = self._book.shelve(alarm, time_s, duration_s, command.by, command.note)
        return Outcome(f"{name} is shelved until {iso(time_s + duration_s)}.", [shelved])

    def _alarms_of(self, gearbox: str) -> list[Alarm]:
        return [alarm for kind in KINDS if (alarm := self._book.get(gearbox, kind))]

    def _alarm(self, command: Command) -> Alarm:
        kind = command.kind or ""
        if kind not in KINDS:
            raise NotFoundError(f'No kind of alarm "{kind}". {suggest(kind, KINDS)}')
        if not (alarm := self._book.get(command.gearbox, kind)):
            raise NotFoundError(f"{command.gearbox} has no {kind} alarm.")
        return alarm
