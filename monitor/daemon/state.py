"""The one writer of the monitor's state: samples and commands pass through it in turn."""

import asyncio
import logging
from collections.abc import Callable, Sequence

import numpy as np
from msgspec.structs import asdict

from monitor.core.alarms.lifecycle import AlarmBook
from monitor.core.arrays import HOUR_S
from monitor.core.blocks import Readings
from monitor.core.fleet import Fleet, Step
from monitor.core.kinds import KINDS, UNITS
from monitor.core.spec import GearboxSpec
from monitor.daemon.clock import Clock
from monitor.daemon.commands import Commands
from monitor.records import Alarm, Command, LiveAlarm, ServiceRecord
from monitor.store import Commit, Store
from monitor.store.ledger import RESTORED_NOTE

log = logging.getLogger(__name__)

# An alarm is on disk before anyone hears of it, unless the disk takes longer than this.
DISK_PATIENCE_S = 0.25
# After this, or a restore, an old acknowledgement no longer means that somebody knows.
LONG_DOWNTIME_S = 12 * HOUR_S
_LOG_LEVELS = {"critical": logging.ERROR, "warning": logging.WARNING, "advisory": logging.INFO}


class MonitorState:
    def __init__(
        self, node: str, specs: Sequence[GearboxSpec], spacing_s: float, store: Store, clock: Clock
    ) -> None:
        saved = store.saved
        self.fleet = Fleet(specs, spacing_s)
        self.book = AlarmBook(node, saved.alarms)
        self.commands = Commands(self.fleet, self.book, saved.service)
        self._slots = {spec.id: slot for slot, spec in enumerate(specs)}
        self.step: Step | None = None
        self.listeners: list[Callable[[list[Alarm]], None]] = []
        self._store, self._clock = store, clock
        self._writing, self._commanding = asyncio.Lock(), asyncio.Lock()
        lost = {"oil_hours": np.array(np.nan)} if saved.counters_lost else {}
        self.fleet.restore(
            {
                slot: saved.memory.get(spec.id, {}) | saved.counters.get(spec.id, lost)
                for slot, spec in enumerate(specs)
            }
        )
        self._was_restored = bool(saved.notes.get(RESTORED_NOTE))
        is_forgotten = self._was_restored or clock.downtime_s >= LONG_DOWNTIME_S
        if is_forgotten:
            self.book.close_incidents()
        for slot, spec in enumerate(specs):
            for kind in KINDS:
                if (alarm := self.book.get(spec.id, kind)) and alarm.active:
                    self.fleet.annunciator.restore(slot, kind, alarm.severity)
                    if is_forgotten and _calls_again(alarm):
                        self.fleet.annunciator.raise_again(slot, kind)

    async def retire_removed(self) -> None:
        """Ends the alarms of gearboxes that have left the settings."""
        async with self._writing:
            ids = [spec.id for spec in self.fleet.specs]
            await self._announce(self.book.remove_all_but(ids, self._clock.now_s()))
        if self._was_restored:
            self._noting = asyncio.ensure_future(self._store.save_note(RESTORED_NOTE, b""))

    def with_present(self, alarm: Alarm) -> LiveAlarm:
        value = message = None
        if (
            alarm.active
            and alarm.kind in KINDS
            and (slot := self._slots.get(alarm.gearbox)) is not None
        ):
            value, message = self.fleet.annunciator.present(slot, alarm.kind)
        return LiveAlarm(
            **asdict(alarm),
            unit=UNITS.get(alarm.kind, ""),
            present_value=value,
            present_message=None if message == alarm.message else message,
        )

    async def take(self, readings: Readings) -> Step:
        async with self._writing:
            self.step = step = self.fleet.step(readings)
            self._store.record(step.states)
            specs = self.fleet.specs
            changes = [self.book.apply(specs[change.slot].id, change) for change in step.changes]
            if changes := changes + self.book.expire(float(readings.time_s[-1])):
                await self._announce(changes)
        return step

    async def execute(self, command: Command) -> str:
        # An id that is used again for something else must not pass for a repeat.
        key = command.id and f"{command.action} {command.gearbox} {command.kind} {command.id}"
        async with self._commanding:
            if key and (answer := await self._store.answer(key)):
                return answer
            async with self._writing:
                answer, alarms, service = self.commands.carry_out(command, self._clock.now_s())
                written = await self._announce(
                    list(alarms),
                    service,
                    (key, answer) if key else None,
                    with_memory=command.action in ("relearn", "relearn_load"),
                )
            log.info("%s By %r.", answer, command.by)
            if not await written:
                answer += " It is not on disk yet, since the store cannot be written."
        return answer

    def save(
        self,
        alarms: Sequence[Alarm] = (),
        service: Sequence[ServiceRecord] = (),
        answer: tuple[str, str] | None = None,
        *,
        with_memory: bool = False,
    ) -> asyncio.Future[bool]:
        memory = self.fleet.memory() if with_memory else None
        return self._store.commit(
            Commit(self._clock.now_s(), self.fleet.counters(), memory, alarms, service, answer)
        )

    async def follow_clock(self) -> None:
        """After a jump of the wall clock, moves what this run has stamped."""
        if not (jump_s := self._clock.jump_s()):
            return
        log.warning("The clock jumped by %+.0f s; stamps that are not yet sent follow it.", jump_s)
        async with self._writing:
            # Stamps are rounded to the millisecond, so the first may lie just before the start.
            since_s, downtime_s = self._clock.started_s - 0.001, self._clock.downtime_s
            self._clock.follow(jump_s)
            self.book.shift_clock(since_s, jump_s)
            self.fleet.oil.shift_clock(since_s, jump_s)
            self.fleet.add_unobserved((self._clock.downtime_s - downtime_s) / HOUR_S)
            shifted = asyncio.ensure_future(self._store.shift_clock(jump_s))
            await asyncio.wait([shifted], timeout=DISK_PATIENCE_S)

    async def _announce(
        self,
        alarms: list[Alarm],
        service: Sequence[ServiceRecord] = (),
        answer: tuple[str, str] | None = None,
        *,
        with_memory: bool = False,
    ) -> asyncio.Future[bool]:
        written = self.save(alarms, service, answer, with_memory=with_memory)
        await asyncio.wait([written], timeout=DISK_PATIENCE_S)
        for listener in self.listeners:
            listener(alarms)
        for alarm in alarms:
            if alarm.event in ("raised", "escalated"):
                level = _LOG_LEVELS[alarm.severity]
                log.log(
                    level, "%s: %s %s. %s", alarm.gearbox, alarm.kind, alarm.event, alarm.message
                )
            elif not alarm.by:
                log.info("%s: %s %s.", alarm.gearbox, alarm.kind, alarm.event)
        return written


def _calls_again(alarm: Alarm) -> bool:
    """A warning that nobody has acknowledged is calling anyway, and shelving ends by itself."""
    if alarm.shelved_until:
        return False
    return alarm.severity == "critical" or (alarm.severity == "warning" and alarm.acknowledged)
