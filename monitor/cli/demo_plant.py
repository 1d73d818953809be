"""The demo's plant: simulated gearboxes with a past, an embedded broker, and their settings."""

import contextlib
import logging
import socket
import time
import warnings
from collections.abc import AsyncIterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from monitor.cli.plant import Plant, resolve_plant
from monitor.core.arrays import HOUR_S
from monitor.core.blocks import SIGNAL_INDEX, SIGNALS, Readings
from monitor.daemon.clock import Clock
from monitor.daemon.state import MonitorState
from monitor.daemon.tasks import open_store
from monitor.settings.load import validate
from monitor.settings.site import Site
from simulator import plant as physics
from simulator.scenario import Scenario, shipped
from simulator.server import serve
from simulator.tomltext import toml_text

LOOPBACK = "127.0.0.1"
PAST_STEP_S = 30.0
PAST_BLOCK_S = 12 * HOUR_S
HOURS_A_DAY = 12  # dates the oil fills


def free_port(preferred: int) -> int:
    """`preferred` if it is free, or else any."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, preferred))
        except OSError:
            probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


@contextlib.asynccontextmanager
async def demo_plant(folder: Path, web_port: int, mqtt_port: int) -> AsyncIterator[Plant]:
    scenario = shipped("demo")
    simulated = physics.Plant(scenario)
    past = [
        simulated.run(PAST_BLOCK_S, PAST_STEP_S)
        for _ in range(round(scenario.warm_up / PAST_BLOCK_S))
    ]
    async with _broker(mqtt_port), serve(scenario, simulated) as server:
        settings: dict[str, Any] = {
            "node": {"name": "demo"},
            "mqtt": {"host": LOOPBACK, "port": mqtt_port, "protocol": "3.1.1", "history": False},
            "web": {"port": web_port},
            **server.settings(),
        }
        for gearbox in settings["gearbox"]:
            age = timedelta(days=gearbox["oil_hours"] / HOURS_A_DAY, seconds=scenario.warm_up)
            gearbox["last_oil_change"] = f"{datetime.now(UTC) - age:%Y-%m-%d}"
        (folder / "demo.toml").write_text(toml_text(settings), encoding="utf-8")
        # Not read back: the environment's overrides are meant for a real site.
        plant = resolve_plant(validate(Site, settings, "demo", folder))
        await live_through(plant, scenario, past, time.time() - server.time_s)
        yield plant


@contextlib.asynccontextmanager
async def _broker(port: int) -> AsyncIterator[None]:
    logging.getLogger("amqtt").setLevel(logging.CRITICAL)
    logging.getLogger("transitions").setLevel(logging.CRITICAL)
    with warnings.catch_warnings(action="ignore"):
        from amqtt.broker import Broker

        settings: dict[str, Any] = {
            "listeners": {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}},
            "plugins": {
                "amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}
            },
        }
        broker = Broker(settings)
    await broker.start()
    try:
        yield
    finally:
        await broker.shutdown()


async def live_through(
    plant: Plant, scenario: Scenario, past: list[physics.Trace], zero_s: float
) -> None:
    """Leaves the store as a monitor would that had watched the plant all along."""
    store = open_store(plant.site)
    state = MonitorState(plant.site.node.name, plant.specs, PAST_STEP_S, store, Clock(None))
    wired = np.array([[name in spec.signals for spec in plant.specs] for name in SIGNALS])
    logging.disable(logging.ERROR)  # those alarms are history
    try:
        for trace in past:
            rows = len(trace.time_s)
            values = np.full((len(SIGNALS), rows, len(scenario.gearbox)), np.nan)
            for name, sensed in trace.sensed.items():
                values[SIGNAL_INDEX[name]] = np.where(wired[SIGNAL_INDEX[name]], sensed, np.nan)
            steps_s, gaps = np.full(rows, PAST_STEP_S), np.zeros(rows, dtype=bool)
            await state.take(Readings(zero_s + trace.time_s, steps_s, gaps, values))
            # As each shift would have done before it left.
            answered = [
                state.book.acknowledge(alarm, zero_s + trace.time_s[-1] + 1, "demo", "")
                for alarm in state.book.needing_attention()
                if not alarm.acknowledged and trace is not past[-1]
            ]
            await state.save(answered, with_memory=trace is past[-1])
    finally:
        logging.disable(logging.NOTSET)
        await store.close()
