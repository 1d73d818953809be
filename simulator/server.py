"""Serves a plant or a recording over Modbus."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Sequence
from typing import Any

from simulator.base import HOUR_S
from simulator.bus import Bus, Traffic
from simulator.devices import Devices, ScenarioError
from simulator.faults import Fault
from simulator.plant import Plant
from simulator.ports import Listen, SerialPort, TcpPort
from simulator.recording import Recording
from simulator.registers import TableName
from simulator.scenario import Scenario
from simulator.site import matching_settings

__all__ = ["Listen", "Simulation", "serve"]

_REFRESH_S = 0.1
_MAX_LEAP_S = 6 * HOUR_S  # a machine that cannot keep up slows the plant, and still answers


class Simulation(Traffic):
    clock: asyncio.Task[None]  # done when a recording has ended

    def __init__(
        self, scenario: Scenario, source: Plant | Recording, listen: Listen, speed: float
    ) -> None:
        super().__init__()
        _check_signals(scenario, source.signals)
        self.time_s = 0.0
        self._scenario = scenario
        self._source = source
        self._speed = speed
        self._slots = {gearbox.id: slot for slot, gearbox in enumerate(scenario.gearbox)}
        self._devices = Devices(scenario.gearbox, listen.units_per_bus)
        bus_count = max(bus for bus, _ in self._devices.places) + 1
        if listen.on_serial_line and bus_count > 1:
            raise ScenarioError(
                f"a serial line takes {listen.units_per_bus} units. Serve fewer, or use TCP."
            )
        rtu = listen.rtu or listen.on_serial_line
        buses = [Bus(index, rtu, scenario.line, self._devices, self) for index in range(bus_count)]
        self._ports: list[SerialPort | TcpPort] = [
            (SerialPort if listen.on_serial_line else TcpPort)(bus, listen) for bus in buses
        ]
        self._values = source.values_at(0.0)
        self._encode()

    @property
    def urls(self) -> list[str]:
        return [port.url for port in self._ports]

    @property
    def ports(self) -> list[int]:
        return [port.number for port in self._ports if isinstance(port, TcpPort)]

    def settings(self) -> dict[str, Any]:
        """The monitor's [[bus]] and [[gearbox]] tables for what is served."""
        return matching_settings(self._scenario, self.urls, self._devices.places)

    def inject(self, gearbox_id: str, fault: Fault) -> None:
        """The fault's `at` counts from now."""
        from_now = fault.model_copy(update={"at": self.time_s + fault.at})
        self._devices.inject(self._slots[gearbox_id], from_now)
        self._encode()

    def hold(self, gearbox_id: str, **values: float) -> None:
        for signal, value in values.items():
            self.inject(gearbox_id, Fault(kind="stuck", signal=signal, value=value))

    def heal(self, gearbox_id: str) -> None:
        self._devices.heal(self._slots[gearbox_id])
        self._encode()

    def put_words(
        self,
        unit: int,
        address: int,
        words: Sequence[int],
        table: TableName = "holding",
        bus: int = 0,
    ) -> None:
        self._devices.put((bus, unit), table, address, words)

    async def plug(self) -> None:
        for port in self._ports:
            await port.open()

    async def unplug(self) -> None:
        for port in self._ports:
            port.close()

    async def run(self) -> None:
        """Keeps the registers up with the clock, until a recording ends."""
        ticked_s, was_out = time.monotonic(), False
        while not self._source.ended:
            out = any(window.covers(self.time_s) for window in self._scenario.line.outage)
            if out != was_out:
                await (self.unplug() if out else self.plug())
            was_out = out
            await asyncio.sleep(_REFRESH_S)
            before_s, ticked_s = ticked_s, time.monotonic()
            self.time_s += min((ticked_s - before_s) * self._speed, _MAX_LEAP_S)
            self._values = self._source.values_at(self.time_s)
            self._encode()

    def _encode(self) -> None:
        self._devices.refresh(self._values, self.time_s)


def _check_signals(scenario: Scenario, known: Sequence[str]) -> None:
    for gearbox in scenario.gearbox:
        if unknown := [signal for signal in gearbox.registers if signal not in known]:
            raise ScenarioError(
                f'gearbox "{gearbox.id}", registers: there is no signal "{unknown[0]}". '
                f"Choose from: {', '.join(known)}."
            )


@contextlib.asynccontextmanager
async def serve(
    scenario: Scenario,
    source: Plant | Recording | None = None,
    listen: Listen | None = None,
    speed: float = 1.0,
) -> AsyncIterator[Simulation]:
    """Serves from the scenario's time 0. Raises ScenarioError, or OSError for a port."""
    simulation = Simulation(scenario, source or Plant(scenario), listen or Listen(), speed)
    async with contextlib.AsyncExitStack() as stack:
        stack.push_async_callback(simulation.unplug)
        await simulation.plug()
        simulation.clock = asyncio.create_task(simulation.run())
        stack.push_async_callback(_stop, simulation.clock)
        yield simulation


async def _stop(task: asyncio.Task[None]) -> None:
    task.cancel()
    await asyncio.wait([task])
    if not task.cancelled():
        task.result()
