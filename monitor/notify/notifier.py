"""Gives each address its own sender, so that one which cannot be reached delays no other."""

import asyncio
import logging
import time
from collections.abc import Sequence
from datetime import datetime
from typing import TypeVar

from msgspec import DecodeError, msgpack

from monitor.control import Control
from monitor.notify.channel import admits, open_channels
from monitor.notify.problems import Problem, ProblemWatch, find_problems
from monitor.notify.record import AddressRecord, DeliveryRecord
from monitor.notify.sender import Notices, Sender
from monitor.notify.wording import Wording, present_values
from monitor.records import Alarm
from monitor.settings.notify import NotifySettings
from monitor.store import Store
from monitor.waiting import wait

log = logging.getLogger(__name__)
T = TypeVar("T")

NOTE = "notify"  # of release 0.1, by recipient
ADDRESSES_NOTE = "notify-addresses"
TICK_S = 0.5  # changes this close together share a message
FIRST_POLL_S = 5.0  # it brings the present values, and may raise an old alarm anew
LAST_MESSAGE_S = 4.0  # at a stop, one that is on its way gets this long
LAST_SAVE_S = 2.0


class Notifier:
    def __init__(
        self,
        settings: NotifySettings,
        node: str,
        control: Control,
        store: Store,
        public_url: str | None = None,
    ) -> None:
        self._settings, self._control, self._store = settings, control, store
        self._unsaved = asyncio.Event()
        notes = store.saved.notes
        self._saved = notes.get(ADDRESSES_NOTE)
        records = _read(self._saved, dict[str, AddressRecord])
        released = _read(None if self._saved else notes.get(NOTE), dict[str, DeliveryRecord])
        wording = Wording(node, control, public_url)
        self._senders = [
            Sender(to, settings, records.get(to.key, AddressRecord()), wording, self._unsaved.set)
            for to in open_channels(settings)
        ]
        known = {spec.id for spec in control.specs}
        alarms = [alarm for alarm in control.alarms() if alarm.gearbox in known]
        for sender in self._senders:
            if record := released.get(sender.channel.name):
                sender.mailbox.adopt(record, alarms)
            sender.mailbox.keep_only(known)
            sender.mailbox.resume(alarms, time.monotonic())
        told = {t: text for s in self._senders for t, text in s.record.problems.items()}
        self._watch = ProblemWatch(told, time.monotonic())

    @property
    def problems(self) -> list[str]:
        return [problem.text for problem in self._own_problems()]

    def alarms_changed(self, changes: Sequence[Alarm]) -> None:
        if changes and self._senders:
            values = present_values(self._control, (alarm.gearbox for alarm in changes))
            for sender in self._senders:
                sender.mailbox.take(changes, time.monotonic(), values)
            self._unsaved.set()

    async def run(self, stop: asyncio.Event) -> None:
        if not self._senders:
            await stop.wait()
            return
        self._unsaved.set()
        started_s = time.monotonic()
        async with asyncio.TaskGroup() as tasks:
            # In a task of its own, so that a disk that hangs holds up no message.
            saving = tasks.create_task(self._keep_saving())
            while not await wait(stop, TICK_S):
                if self._control.latest is not None or time.monotonic() - started_s > FIRST_POLL_S:
                    self._step(time.monotonic(), tasks)
            if attempts := [attempt for sender in self._senders for attempt in sender.attempts]:
                await asyncio.wait(attempts, timeout=LAST_MESSAGE_S)
            for task in (saving, *attempts):
                task.cancel()
        await asyncio.wait([asyncio.ensure_future(self._save())], timeout=LAST_SAVE_S)

    def _step(self, now_s: float, tasks: asyncio.TaskGroup) -> None:
        health = self._control.health()
        found = find_problems(health, self._control, self._own_problems())
        self._watch.observe(found, now_s, broker_away=health.mqtt_connected is False)
        audiences = [(problem, self._audience(problem)) for problem in self._watch.to_tell]
        day = due_day(self._settings.still_watching_at, datetime.now().astimezone())
        for sender in self._senders:
            problems = [problem for problem, audience in audiences if sender in audience]
            ended = [topic for topic in sender.record.problems if self._watch.has_ended(topic)]
            sender.step(Notices(problems, ended, day), now_s, tasks)

    def _own_problems(self) -> list[Problem]:
        return [problem for sender in self._senders if (problem := sender.problem)]

    def _audience(self, problem: Problem) -> list[Sender]:
        """Somebody must hear of it, even if all take only graver alarms."""
        others = [s for s in self._senders if s.channel.key != problem.address]
        return [c for c in others if admits(c.channel.recipient, problem.severity)] or others

    async def _keep_saving(self) -> None:
        while await self._unsaved.wait():
            self._unsaved.clear()
            await self._save()

    async def _save(self) -> None:
        """If the disk does not take it, the store holds it until it does."""
        note = msgpack.encode({sender.channel.key: sender.record for sender in self._senders})
        if note != self._saved:
            self._saved = note
            await self._store.save_note(ADDRESSES_NOTE, note)


def due_day(at: str | None, now: datetime) -> str | None:
    """Today, once the clock has passed `at`."""
    return now.date().isoformat() if at and f"{now:%H:%M}" >= at else None


def _read(note: bytes | None, form: type[dict[str, T]]) -> dict[str, T]:
    try:
        return msgpack.decode(note, type=form) if note else {}
    except DecodeError:
        log.warning("The record of sent messages is damaged, so standing alarms are sent again.")
        return {}
