"""All that the monitor says on MQTT."""

import asyncio
import contextlib
from collections.abc import Iterable, Sequence

import msgspec

from monitor.control import Control
from monitor.records import Alarm
from monitor.settings.mqtt import MqttSettings
from monitor.store import Store
from monitor.uplink.commands import CommandHandler
from monitor.uplink.connection import Connection, Identity, Message
from monitor.uplink.history_sender import HistorySender
from monitor.uplink.problem import LastingProblem
from monitor.uplink.session import Session
from monitor.uplink.topics import OFFLINE, ONLINE, Topics

LAST_BATCHES_S = 2.0
FAREWELL_S = 1.0
SWEEP_S = 1.0
MAX_PROBLEMS, MAX_PROBLEM_LENGTH = 20, 500


class Uplink:
    """Keeps the latest of every retained topic, since a broker may forget them at any time."""

    def __init__(self, settings: MqttSettings, node: str, control: Control, store: Store) -> None:
        self._settings = settings
        self._control = control
        self._topics = topics = Topics(node)
        self._history = HistorySender(topics, store)
        self._commands = CommandHandler(topics, control, store)
        self._no_commands = LastingProblem("Commands over MQTT work again.")
        identity = Identity(settings.client_id or f"gearmon-{node}", (topics.of("status"), OFFLINE))
        self._session = Session(settings, identity, self._received, self._serve)
        self._states: Sequence[bytes] = ()
        self._state_topics: list[bytes] = []
        self._alarms: dict[str, Alarm] = {}
        self._to_clear: set[str] = set()
        self.publish_alarms(store.saved.alarms)

    @property
    def connected(self) -> bool:
        return self._session.connection is not None

    @property
    def problems(self) -> list[str]:
        problems = (self._history.problem.text, self._no_commands.text)
        return self._session.problems + [text for text in problems if text and self.connected]

    def publish_states(self, payloads: Sequence[bytes]) -> None:
        """One per gearbox, in the order of their slots."""
        self._states = payloads
        if payloads and (connection := self._session.connection):
            connection.publish_latest(self._own_state_topics(), payloads)

    def publish_alarms(self, changes: Sequence[Alarm]) -> None:
        for alarm in changes:
            topic = self._topics.alarm(alarm.gearbox, alarm.kind)
            if alarm.event == "removed":
                self._clear(topic)
                continue
            self._alarms[topic] = alarm
            self._to_clear.discard(topic)
            if connection := self._session.connection:
                connection.publish(topic, msgspec.json.encode(alarm), retain=True)

    def forget(self, gearbox_ids: Iterable[str]) -> None:
        """Clears the retained topics of gearboxes that have left the settings."""
        gone = set(gearbox_ids)
        alarm_topics = [topic for topic, alarm in self._alarms.items() if alarm.gearbox in gone]
        for topic in (*alarm_topics, *map(self._topics.state, gone)):
            self._clear(topic)

    async def run(self, stop: asyncio.Event) -> None:
        async with asyncio.TaskGroup() as tasks:
            session = tasks.create_task(self._session.run())
            await stop.wait()
            await self._say_farewell()
            session.cancel()

    async def _say_farewell(self) -> None:
        if self.connected:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._history.finish(), LAST_BATCHES_S)
        if connection := self._session.connection:
            self._session.stop_serving()
            # If this times out, the last will says the same.
            with contextlib.suppress(TimeoutError):
                said = connection.publish(self._topics.of("status"), OFFLINE, retain=True)
                await asyncio.wait_for(said, FAREWELL_S)
                connection.disconnect()

    async def _serve(self, connection: Connection) -> None:
        connection.publish(self._topics.of("status"), ONLINE, retain=True)
        self.publish_alarms(sorted(self._alarms.values(), key=lambda alarm: not alarm.active))
        for topic in list(self._to_clear):
            self._clear(topic)
        self.publish_states(self._states)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._beat(connection))
            tasks.create_task(self._sweep(connection))
            if self._settings.history:
                connection.subscribe(self._topics.of("confirm"))
                tasks.create_task(self._history.run(connection))
            if self._settings.commands and connection.mqtt5:
                self._no_commands.clear()
                tasks.create_task(self._commands.run(connection))
            elif self._settings.commands:
                self._no_commands.report(
                    "Commands over MQTT are off: this broker has no MQTT 5, without which a "
                    "retained command cannot be told from a new one. Upgrade the broker."
                )

    async def _beat(self, connection: Connection) -> None:
        while True:
            health = self._control.health()
            # A bridge refuses a heartbeat that is too large, and would take us for dead.
            problems = [text[:MAX_PROBLEM_LENGTH] for text in health.problems[:MAX_PROBLEMS]]
            payload = msgspec.json.encode(msgspec.structs.replace(health, problems=problems))
            connection.publish(self._topics.of("health"), payload, retain=True)
            await asyncio.sleep(self._settings.heartbeat_s)

    async def _sweep(self, connection: Connection) -> None:
        """Listens to our own retained topics for a moment, to clear those that we do not know.

        They are left by a gearbox that was removed during an outage, or by a replaced device.
        """
        own = self._topics.of("gearbox/#")
        await connection.subscribe(own)
        await asyncio.sleep(SWEEP_S)
        connection.unsubscribe(own)
        connection.denied.discard(own)  # all else works without it

    def _received(self, message: Message) -> None:
        topic = message.topic
        if topic == self._topics.of("command"):
            self._commands.received(message)
        elif topic == self._topics.of("confirm"):
            if not message.retained:
                self._history.answered(message.payload)
        elif message.retained and message.payload and self._is_stale(topic):
            self._clear(topic)

    def _is_stale(self, topic: str) -> bool:
        match topic.split("/")[2:]:
            case ["gearbox", _, "state"]:
                return topic.encode() not in self._own_state_topics()
            case ["gearbox", _, "alarm", _]:
                return topic not in self._alarms
        return False

    def _own_state_topics(self) -> list[bytes]:
        if not self._state_topics:
            self._state_topics = [self._topics.state(s.id).encode() for s in self._control.specs]
        return self._state_topics

    def _clear(self, topic: str) -> None:
        self._alarms.pop(topic, None)
        self._to_clear.add(topic)
        if connection := self._session.connection:
            cleared = connection.publish(topic, b"", retain=True)
            cleared.add_done_callback(lambda _: self._to_clear.discard(topic))
