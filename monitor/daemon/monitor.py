"""The polling loop, and the running monitor as the web server and remote commands see it."""

import asyncio
import math
from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np

from monitor import systemd, version
from monitor.core.blocks import Readings, States
from monitor.core.spec import GearboxSpec
from monitor.daemon.clock import Clock
from monitor.daemon.details import details
from monitor.daemon.memory import return_freed_memory
from monitor.daemon.payloads import UNKNOWN_STATE, encode_states
from monitor.daemon.state import MonitorState
from monitor.fieldbus.field import Field, Sweep
from monitor.notify.notifier import Notifier
from monitor.records import Alarm, Command, Health, Incident, LiveAlarm, utc
from monitor.settings.site import Site
from monitor.store import Store
from monitor.uplink.publisher import Uplink
from monitor.waiting import wait

GAP_STEPS = 3
COMMIT_S = 4.0  # with the write itself, under the 5 s that a power cut may cost
MEMORY_COMMIT_S = 900.0  # what is learned is large, and SD cards wear
STALLED_S = 5.0
HEARTBEAT_S = 5.0  # where there is no broker to set it for
UNSET_CLOCK = "The device's clock is not set, so time stamps are wrong. Give it a time server."


class Monitor:
    """A `Control`."""

    def __init__(
        self, site: Site, specs: Sequence[GearboxSpec], field: Field, store: Store
    ) -> None:
        self._site, self._field, self._store = site, field, store
        self._interval_s = site.node.poll_interval_s
        self._clock = Clock(store.saved.time_s)
        self.state = MonitorState(site.node.name, specs, self._interval_s, store, self._clock)
        self.notifier = Notifier(site.notify, site.node.name, self, store, site.web.public_url)
        self.uplink = Uplink(site.mqtt, site.node.name, self, store) if site.mqtt else None
        if self.uplink:
            self.state.listeners.append(self.uplink.publish_alarms)
            self.uplink.forget(set(store.saved.gearbox_ids) - {spec.id for spec in specs})
        self.state.listeners.append(self.notifier.alarms_changed)
        self.first_poll = asyncio.Event()
        self.web_url: str | None = None
        self.web_problem: str | None = None
        self.settings_problem: str | None = None
        self._payloads = [UNKNOWN_STATE] * len(specs)
        self._version = version()
        self._started_s = self._polled_s = self._clock.steady_s()
        self._lag_s = 0.0
        self._polls = 0

    async def poll(self, stop: asyncio.Event) -> None:
        await self.state.retire_removed()
        due_s, step_s = self._clock.steady_s(), self._clock.downtime_s
        while not stop.is_set():
            await self._poll_once(step_s)
            self._polled_s = self._clock.steady_s()
            self._lag_s = self._polled_s - due_s
            # Polls keep to a grid, so that delays come out exact. Missed ones are not made up.
            await wait(stop, due_s + self._interval_s - self._polled_s)
            ticks = max(math.floor((self._clock.steady_s() - due_s) / self._interval_s), 1)
            step_s = ticks * self._interval_s
            due_s += step_s

    async def _poll_once(self, step_s: float) -> None:
        await self.state.follow_clock()
        sweep = await self._field.sweep()
        gap = not self._polls or step_s > (GAP_STEPS + 0.5) * self._interval_s
        step = await self.state.take(poll_readings(sweep, self._clock.now_s(), step_s, gap=gap))
        self._payloads = encode_states(step)
        if self.uplink:
            self.uplink.publish_states(self._payloads)
        self._polls += 1
        self.first_poll.set()

    async def save_regularly(self, stop: asyncio.Event) -> None:
        saved_polls, memory_due_s = 0, self._clock.steady_s() + MEMORY_COMMIT_S
        while not await wait(stop, COMMIT_S):
            if self._polling:
                systemd.notify("WATCHDOG=1")
            if self._clock.steady_s() >= memory_due_s:
                memory_due_s = self._clock.steady_s() + MEMORY_COMMIT_S
                self.state.save(with_memory=True).add_done_callback(lambda _: return_freed_memory())
            elif self._polls > saved_polls:
                self.state.save()
            saved_polls = self._polls

    @property
    def _polling(self) -> bool:
        patience_s = max(STALLED_S, GAP_STEPS * self._interval_s)
        return self._clock.steady_s() - self._polled_s < patience_s

    @property
    def specs(self) -> Sequence[GearboxSpec]:
        return self.state.fleet.specs

    @property
    def latest(self) -> States | None:
        return self.state.step.states if self.state.step else None

    def states(self) -> list[dict[str, Any]]:
        undated = self.state.fleet.oil.older_than_counted.tolist()
        return [
            {"id": spec.id, "name": spec.name}
            | msgspec.json.decode(payload)
            | {"cautions": spec.cautions, "oil_life_is_at_least": at_least}
            for spec, payload, at_least in zip(self.specs, self._payloads, undated, strict=True)
        ]

    def alarms(self) -> list[Alarm]:
        return self.state.book.needing_attention()

    def incidents(self) -> list[Incident]:
        return self.state.book.incidents()

    def with_present(self, alarm: Alarm) -> LiveAlarm:
        return self.state.with_present(alarm)

    def details(self, gearbox: str) -> dict[str, Any]:
        return details(self.state.fleet, self.state.step, self.state.commands.slot(gearbox))

    def health(self) -> Health:
        parts = (self._store, self._field, self.uplink, self.notifier)
        own = (self.settings_problem, self.web_problem, None if self._clock.is_set else UNSET_CLOCK)
        steady_s = self._clock.steady_s()
        return Health(
            time=utc(self._clock.now_s()),
            node=self._site.node.name,
            version=self._version,
            heartbeat_s=self._site.mqtt.heartbeat_s if self._site.mqtt else HEARTBEAT_S,
            uptime_s=round(steady_s - self._started_s, 1),
            gearboxes=len(self.specs),
            polling=self._polling,
            poll_lag_s=round(max(self._lag_s, steady_s - self._polled_s - self._interval_s), 3),
            polls_total=self._polls,
            read_errors_total=self._field.read_errors_total,
            mqtt_connected=self.uplink.connected if self.uplink else None,
            problems=[*filter(None, own), *(p for part in parts if part for p in part.problems)],
            **self._store.stats._asdict(),
        )

    async def execute(self, command: Command) -> str:
        return await self.state.execute(command)


def poll_readings(sweep: Sweep, time_s: float, step_s: float, *, gap: bool) -> Readings:
    """A sweep as a block of one row."""
    return Readings(
        time_s=np.array([round(time_s, 3)]),
        step_s=np.array([step_s]),
        gap=np.array([gap]),
        values=sweep.values[:, np.newaxis],
        offline=sweep.offline[:, np.newaxis],
        faults=sweep.faults,
    )
