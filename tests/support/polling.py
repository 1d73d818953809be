"""Simulated devices on each kind of line, and a Field that polls them as the daemon does."""

import asyncio
import contextlib
import time

import numpy as np

from monitor.core.blocks import SIGNAL_INDEX
from monitor.fieldbus.field import Field
from monitor.fieldbus.modbus.point import ModbusPoint
from monitor.fieldbus.wiring import resolve_wiring
from monitor.settings.load import validate
from monitor.settings.signal import SignalSettings
from monitor.settings.site import Site
from simulator.faults import Line
from simulator.scenario import Gearbox, Scenario
from simulator.server import Listen, serve
from tests.support.servers import DEADLINE_S, Process, eventually, require

TRANSPORTS = ("tcp", "rtu+tcp", "rtu")
OIL = {"address": 0, "type": "int16", "scale": 0.1}


def gearbox(unit=1, **keys):
    """A [[gearbox]] that reads its oil temperature, and whatever `signals` adds."""
    signals = {"oil_temp_c": OIL} | keys.pop("signals", {})
    return {"id": f"g{unit}", "unit": unit, "signals": signals} | keys


def point(name="oil_temp_c", address=0, unit=1, **keys):
    return ModbusPoint.of(0, name, "plc", unit, SignalSettings(address=address, **keys))


def wiring(gearboxes, buses=({"name": "plc", "url": "tcp://127.0.0.1:1"},), **sections):
    return resolve_wiring(validate(Site, {"bus": buses, "gearbox": gearboxes} | sections, "site"))


def value(sweep, slot=0, signal="oil_temp_c"):
    """None if it is unknown."""
    number = sweep.values[SIGNAL_INDEX[signal], slot]
    return None if np.isnan(number) else float(number)


def offline(sweep, slot=0, signal="oil_temp_c"):
    return bool(sweep.offline[SIGNAL_INDEX[signal], slot])


@contextlib.asynccontextmanager
async def pty_pair(folder):
    """The two ends of a null-modem cable."""
    ends = folder / "monitor-end", folder / "device-end"
    command = [require("socat"), *(f"pty,raw,echo=0,link={end}" for end in ends)]
    with Process(command, folder / "socat.log"):
        await eventually(lambda: all(end.exists() for end in ends), "socat")
        yield ends
    for end in ends:
        end.unlink(missing_ok=True)  # Another test may get the terminal that it points to.


@contextlib.asynccontextmanager
async def devices(transport="tcp", folder=None, units=1, strict=False, **line):
    """Gives the simulation and its URL. Unit n is gearbox "gn", with its oil at 60 + n °C."""
    gearboxes = [Gearbox(id=f"g{n}", unit=n, strict_addresses=strict) for n in range(1, units + 1)]
    async with contextlib.AsyncExitStack() as stack:
        listen, url = Listen(rtu=transport != "tcp"), None
        if transport == "rtu":
            ours, theirs = await stack.enter_async_context(pty_pair(folder))
            listen, url = Listen(serial=str(theirs), baud=115200), f"rtu://{ours}?baud=115200"
        scenario = Scenario(gearbox=gearboxes, line=Line(**line))
        simulation = await stack.enter_async_context(serve(scenario, listen=listen))
        for unit in range(1, units + 1):
            simulation.hold(f"g{unit}", oil_temp_c=60.0 + unit)
        yield simulation, url or simulation.urls[0]


class Polling:
    def __init__(self, field, interval_s):
        self.field = field
        self.sweeps = []
        self._interval_s = interval_s
        self._next_s = 0.0

    async def next(self):
        await asyncio.sleep(max(self._next_s - time.monotonic(), 0))
        self._next_s = time.monotonic() + self._interval_s
        self.sweeps.append(await self.field.sweep())
        return self.sweeps[-1]

    async def take(self, count):
        return [await self.next() for _ in range(count)]

    async def until(self, condition):
        deadline_s = time.monotonic() + DEADLINE_S
        while not condition(sweep := await self.next()):
            assert time.monotonic() < deadline_s, f"still {sweep.faults or 'without faults'}"
        return sweep

    async def until_healthy(self):
        return await self.until(lambda sweep: not sweep.faults)


@contextlib.asynccontextmanager
async def polling(urls, gearboxes, interval_s=0.1, **bus):
    """`urls` is one URL, or several by the name of their bus."""
    named = urls if isinstance(urls, dict) else {"plc": urls}
    buses = [{"name": name, "url": url} | bus for name, url in named.items()]
    async with Field(wiring(gearboxes, buses), interval_s) as field:
        yield Polling(field, interval_s)
