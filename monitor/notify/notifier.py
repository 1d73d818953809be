"""Takes alarm changes to each recipient, so that one who cannot be reached delays no other."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress

from msgspec import msgpack

from monitor.control import Control
from monitor.notify.channel import Channel, open_channels, retry_pauses_s
from monitor.notify.mailbox import DeliveryRecord, Mailbox
from monitor.notify.wording import compose
from monitor.records import Alarm
from monitor.settings.notify import NotifySettings
from monitor.store import Store
from monitor.waiting import wait

NOTE = "notify"
TICK_S = 0.5  # changes this close together share a message
LAST_MESSAGE_S = 2.0  # at a stop, one that is on its way gets this long


class Notifier:
    def __init__(self, settings: NotifySettings, node: str, control: Control, store: Store) -> None:
        self._node, self._control, self._store = node, control, store
        self._saved = store.saved.notes.get(NOTE, msgpack.encode({}))
        records = msgpack.decode(self._saved, type=dict[str, DeliveryRecord])
        self._mailboxes = {
            channel: Mailbox(
                settings, channel.recipient, records.get(channel.name, DeliveryRecord())
            )
            for channel in open_channels(settings)
        }

    @property
    def problems(self) -> list[str]:
        return [c.problem for c, box in self._mailboxes.items() if c.problem and box.record.waiting]

    def alarms_changed(self, changes: Sequence[Alarm]) -> None:
        for mailbox in self._mailboxes.values():
            for alarm in changes:
                mailbox.take(alarm)

    async def run(self, stop: asyncio.Event) -> None:
        if not self._mailboxes:
            await stop.wait()
            return
        for mailbox in self._mailboxes.values():
            mailbox.resume(self._alarms())
        async with asyncio.TaskGroup() as group:
            senders = [group.create_task(self._serve(channel, stop)) for channel in self._mailboxes]
            while not await wait(stop, TICK_S):
                alarms = self._alarms()
                for mailbox in self._mailboxes.values():
                    mailbox.remind(alarms, time.monotonic())
                await self._save()
            await asyncio.wait(senders, timeout=LAST_MESSAGE_S)
            for sender in senders:
                sender.cancel()
        await self._save()

    def _alarms(self) -> list[Alarm]:
        known = {spec.id for spec in self._control.specs}
        return [alarm for alarm in self._control.alarms() if alarm.gearbox in known]

    async def _serve(self, channel: Channel, stop: asyncio.Event) -> None:
        mailbox = self._mailboxes[channel]
        names = {spec.id: spec.name for spec in self._control.specs}
        pause_s, pauses_s = TICK_S, retry_pauses_s()
        while not await wait(stop, pause_s):
            news = mailbox.due(time.monotonic())
            if news and not await channel.deliver(compose(self._node, news, names)):
                pause_s = next(pauses_s)
                continue
            pause_s, pauses_s = TICK_S, retry_pauses_s()
            if news:
                mailbox.delivered(news, time.monotonic())
                await self._save()

    async def _save(self) -> None:
        note = msgpack.encode({c.name: mailbox.record for c, mailbox in self._mailboxes.items()})
        if note != self._saved:
            self._saved = note
            # A disk that hangs must not hold up the next message; the write goes on regardless.
            with suppress(TimeoutError):
                await asyncio.wait_for(self._store.save_note(NOTE, note), LAST_MESSAGE_S)
