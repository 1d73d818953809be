"""The real store, uplink and bridge in one event loop, fed with made-up polls."""

import asyncio
import contextlib
import time
from types import SimpleNamespace

import numpy as np

from monitor.bridge.service import Bridge
from monitor.control import NotFoundError
from monitor.core.blocks import FIELD_INDEX, STATE_FIELDS, States
from monitor.records import Alarm, Health, utc
from monitor.settings.influxdb import InfluxSettings
from monitor.settings.mqtt import MqttSettings
from monitor.store import Commit, Store
from monitor.uplink.publisher import Uplink
from tests.support.servers import DEADLINE_S, eventually

START_S = 1_750_000_000


def alarm(time_s=START_S, **fields):
    usual = {
        "time": utc(time_s),
        "node": "edge-1",
        "gearbox": "g0",
        "kind": "oil_temp_high",
        "severity": "critical",
        "active": True,
        "acknowledged": False,
        "value": 95.0,
        "limit": 90.0,
        "message": "Too hot.",
        "event": "raised",
        "raised": utc(time_s),
    }
    return Alarm(**usual | fields)


def health(time_s=None, **fields):
    counts = {name: 0 for name, kind in Health.__annotations__.items() if kind in (int, float)}
    usual = {
        "time": utc(time_s or time.time()),
        "node": "edge-1",
        "version": "1",
        "heartbeat_s": 5.0,
        "polling": True,
        "mqtt_connected": True,
        "problems": [],
    }
    return Health(**counts | usual | fields)


@contextlib.asynccontextmanager
async def running(service):
    stop = asyncio.Event()
    task = asyncio.create_task(service.run(stop))
    try:
        yield service
    finally:
        stop.set()
        await task


class Node:
    """Stands in for the daemon. The oil temperature of poll number n is n / 10."""

    def __init__(self, folder, port, name="edge-1", gearboxes=2, **mqtt):
        self.name = name
        self.specs = [SimpleNamespace(id=f"g{slot}") for slot in range(gearboxes)]
        self.settings = MqttSettings(port=port, **mqtt)
        self.polls = 0
        self.commands = []
        ids = [spec.id for spec in self.specs]
        self.store = Store.open(folder / name, 2**30, name, ids, self.settings.history)
        self.uplink = Uplink(self.settings, name, self, self.store)

    def health(self):
        return health(node=self.name, heartbeat_s=self.settings.heartbeat_s)

    async def execute(self, command):
        if command.gearbox != "g0":
            raise NotFoundError(f'no gearbox "{command.gearbox}".')
        self.commands.append(command)
        return "Done."

    async def poll(self, times=1):
        numbers = np.arange(self.polls, self.polls + times)
        self.polls += times
        values = np.full((len(STATE_FIELDS), times, len(self.specs)), np.nan)
        values[FIELD_INDEX["oil_temp_c"]] = numbers[:, np.newaxis] / 10
        values[FIELD_INDEX["running"]] = 1
        self.store.record(States(START_S + numbers.astype(float), values))
        self.uplink.publish_states([b'{"poll":%d}' % numbers[-1]] * len(self.specs))
        await self.store.commit(Commit(time.time()))

    async def change(self, *alarms):
        self.uplink.publish_alarms(alarms)
        await self.store.commit(Commit(time.time(), alarms=alarms))

    async def backlog(self):
        await self.store.commit(Commit(time.time()))  # confirmations are counted at a commit
        return self.store.stats.backlog_batches

    async def drained(self):
        async with asyncio.timeout(DEADLINE_S):
            while await self.backlog():
                await asyncio.sleep(0.05)

    async def complains(self, words):
        await eventually(lambda: words in " ".join(self.uplink.problems), f'the problem "{words}"')

    def expected(self):
        return [
            ((START_S + number) * 1000, spec.id, number / 10)
            for number in range(self.polls)
            for spec in self.specs
        ]

    def stored_in(self, influxdb):
        rows = influxdb.query(f"SELECT oil_temp_c, gearbox FROM gearbox WHERE node = '{self.name}'")
        return sorted((row["time"], row["gearbox"], row["oil_temp_c"]) for row in rows)

    async def run(self, stop):
        await self.uplink.run(stop)
        await self.store.close()


class NotingBridge(Bridge):
    """Keeps the titles of what it would send to people."""

    def __init__(self, port, url, influxdb=None, **mqtt):
        self.titles = []
        settings = InfluxSettings(url=url, **influxdb or {})
        super().__init__(MqttSettings(port=port, **mqtt), settings, self._note)

    async def _note(self, title, _body):
        self.titles.append(title)
