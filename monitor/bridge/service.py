"""The bridge's tasks: listen, write, confirm, and watch the monitors."""

import asyncio
import logging
import secrets
import time
from collections.abc import Awaitable, Callable
from typing import Any

import msgspec
from pydantic import TypeAdapter, ValidationError

from monitor import history, systemd
from monitor.bridge.influx import Influx, UnavailableError
from monitor.bridge.lines import batch_lines
from monitor.bridge.presence import Notice, Presence
from monitor.records import Health
from monitor.settings.base import TopicName
from monitor.settings.influxdb import InfluxSettings
from monitor.settings.mqtt import MqttSettings
from monitor.uplink.connection import Connection, Identity, Message
from monitor.uplink.session import Session
from monitor.uplink.topics import OFFLINE, ONLINE, ROOT, Confirmation, Topics
from monitor.uplink.untrusted import decode_json

log = logging.getLogger(__name__)

WRITERS = 4
MAX_WAITING_BATCHES = 1000
MAX_WAITING_BYTES = 32 * 2**20
MAX_NOTICES_UNDER_WAY = 100
TICK_S = 0.5
RETRY_S = 2.0
OWN_POINT_EVERY_S = 10.0

_NODE_NAME = TypeAdapter(TopicName)

Announce = Callable[[str, str], Awaitable[object]]


class Bridge:
    """May drop any batch at any time: what it has not confirmed is sent again."""

    def __init__(self, mqtt: MqttSettings, influxdb: InfluxSettings, announce: Announce) -> None:
        self._mqtt = mqtt
        self._announce = announce
        self._influx = Influx(influxdb)
        self._presence = Presence(mqtt.silence_notice_s)
        identity = Identity(f"gearmon-bridge-{secrets.token_hex(4)}")
        self._session = Session(mqtt, identity, self._received, self._subscribe)
        self._turns: asyncio.Queue[tuple[str, str]] = asyncio.Queue()
        self._batches: dict[tuple[str, str], bytes] = {}  # by node and id, until written
        self._waiting_bytes = 0
        self._notices: set[asyncio.Future[Any]] = set()

    async def run(self, stop: asyncio.Event) -> None:
        jobs = [self._session.run(), self._watch(), self._record_nodes()]
        jobs += [self._write_batches() for _ in range(WRITERS)]
        try:
            async with asyncio.TaskGroup() as group:
                tasks: list[asyncio.Future[Any]] = [group.create_task(job) for job in jobs]
                systemd.notify("READY=1")
                await stop.wait()
                if connection := self._session.connection:
                    self._session.stop_serving()
                    connection.disconnect()
                for task in (*tasks, *self._notices):
                    task.cancel()
        finally:
            await self._influx.close()

    async def _subscribe(self, connection: Connection) -> None:
        every = Topics("+")
        # Health first, so that a retained `offline` finds the last heartbeat's time.
        connection.subscribe(every.of("health"))
        connection.subscribe(every.of("status"))
        shared = f"$share/{ROOT}/{every.of('history')}"
        if connection.mqtt5:
            await connection.subscribe(shared)
        # Without sharing every bridge writes every batch, which is wasteful but harmless.
        if not connection.mqtt5 or shared in connection.denied:
            connection.subscribe(every.of("history"))

    def _received(self, message: Message) -> None:
        try:
            _, node, leaf = message.topic.split("/")
            _check_node_name(node)
            if leaf == "history":
                self._enqueue(node, message.payload)
            elif not message.payload:
                self._presence.forget(node)
            elif leaf == "health":
                health = decode_json(message.payload, Health)
                self._presence.heartbeat(node, health, message.retained)
            elif message.payload in (ONLINE, OFFLINE):
                self._presence.status(node, message.payload == ONLINE, _now_ms())
            else:
                raise ValueError("it is neither online nor offline")
        except ValueError as error:
            self._influx.refused_messages.add(1, f"{message.topic[:100]}: {error}.")

    def _enqueue(self, node: str, payload: bytes) -> None:
        try:
            key = (node, history.batch_id(payload))
        except history.NewerPayloadError as error:
            self._answer(node, None, f"A batch cannot be read: {error}.")
            raise
        full = len(self._batches) >= MAX_WAITING_BATCHES or self._waiting_bytes > MAX_WAITING_BYTES
        if not full and key not in self._batches:
            self._batches[key] = payload
            self._waiting_bytes += len(payload)
            self._turns.put_nowait(key)

    async def _write_batches(self) -> None:
        while True:
            node, batch_id = key = await self._turns.get()
            error = await self._write_batch(node, self._batches[key])
            self._waiting_bytes -= len(self._batches.pop(key))
            self._answer(node, batch_id, error)
            await asyncio.sleep(0)  # a run of bad batches never waits for anything

    async def _write_batch(self, node: str, payload: bytes) -> str | None:
        """Says why not, unless InfluxDB has it."""
        try:
            _, batch = history.decode(payload)
            if batch.count:
                await self._influx.write(batch_lines(node, batch))
            else:
                await self._influx.check()
        except UnavailableError as error:
            return str(error)
        except (ValueError, OverflowError) as error:
            self._influx.refused_messages.add(1, f"{Topics(node).of('history')}: {error}.")
            return f"A batch cannot be read: {error}."
        return None

    def _answer(self, node: str, batch_id: str | None, error: str | None) -> None:
        if connection := self._session.connection:
            answer = Confirmation(batch=batch_id, stored=error is None, error=error)
            connection.publish(Topics(node).of("confirm"), msgspec.json.encode(answer))

    async def _record_nodes(self) -> None:
        own_point_at_s = 0.0
        while True:
            try:
                if time.monotonic() >= own_point_at_s:
                    await self._influx.check()
                    own_point_at_s = time.monotonic() + OWN_POINT_EVERY_S
                await self._write_node_points()
            except UnavailableError:
                await asyncio.sleep(RETRY_S)
            await asyncio.sleep(TICK_S)

    async def _write_node_points(self) -> None:
        points = self._presence.points
        if written := list(points):
            await self._influx.write(written)
        # More may have come meanwhile, and pushed the oldest out.
        for point in written:
            if points and points[0] is point:
                points.popleft()

    async def _watch(self) -> None:
        """Counts ticks, not seconds, so that a pause of our own marks nobody offline."""
        alone_s = 0.0
        alone_notice_s = max(self._mqtt.silence_notice_s, 10 * TICK_S)
        while True:
            await asyncio.sleep(TICK_S)
            systemd.notify("WATCHDOG=1")
            if self._session.connection:
                if alone_s >= alone_notice_s:
                    self._tell(Notice("The broker is back", "The bridge hears the monitors again."))
                alone_s = 0.0
                self._presence.listened(TICK_S, _now_ms())
            else:
                if alone_s < alone_notice_s <= alone_s + TICK_S:
                    self._tell(Notice("No monitor is heard", " ".join(self._session.problems)))
                alone_s += TICK_S
            while self._presence.notices:
                self._tell(self._presence.notices.popleft())

    def _tell(self, notice: Notice) -> None:
        log.warning("%s. %s", *notice)
        if len(self._notices) < MAX_NOTICES_UNDER_WAY:
            sending = asyncio.ensure_future(self._announce(*notice))
            self._notices.add(sending)
            sending.add_done_callback(self._notices.discard)


def _check_node_name(name: str) -> None:
    try:
        _NODE_NAME.validate_python(name)
    except ValidationError:
        raise ValueError("no monitor can have this name") from None


def _now_ms() -> int:
    return round(time.time() * 1000)
