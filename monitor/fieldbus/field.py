"""All buses side by side, as the daemon sees them: one sweep of values per interval."""

import asyncio
import time
from dataclasses import dataclass
from typing import Self

import numpy as np

from monitor.core.arrays import Bools, Floats, Ints
from monitor.core.blocks import SIGNAL_INDEX, SIGNALS, Faults
from monitor.fieldbus.drivers import by_driver
from monitor.fieldbus.point import Point
from monitor.fieldbus.source import BusPoller, Source
from monitor.fieldbus.wiring import Wiring

FIRST_WAIT_S = 1.0  # The first sweep waits longer, because the buses must connect.
# After the quickest bus, a sweep waits this share of the interval for buses almost as quick.
GRACE_SHARE = 0.05
MIN_GRACE_S = 0.02
MAX_PROBLEMS = 10  # Every heartbeat carries them. The faults of the gearboxes are not limited.


@dataclass(frozen=True, slots=True)
class Sweep:
    """The arrays are (signal, gearbox), in the order of SIGNALS."""

    values: Floats
    offline: Bools  # unknown because the device does not answer
    faults: Faults


class Field:
    """An async context manager that owns one polling task per socket or serial port."""

    def __init__(self, wiring: Wiring, interval_s: float) -> None:
        self._interval_s = interval_s
        self._shape = (len(SIGNALS), len(wiring.gearboxes))
        self._sources = _sources(wiring, interval_s)
        self._cells = [_cells(source, len(wiring.gearboxes)) for source in self._sources]
        self._pollers = [poller for source in self._sources for poller in source.pollers]
        self._tasks: list[asyncio.Task[None]] = []
        self._has_swept = False

    async def __aenter__(self) -> Self:
        self._tasks = [asyncio.create_task(poller.run()) for poller in self._pollers]
        return self

    async def __aexit__(self, *_: object) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    @property
    def read_errors_total(self) -> int:
        return sum(poller.errors_total for poller in self._pollers)

    @property
    def problems(self) -> list[str]:
        found = [problem for poller in self._pollers for problem in poller.problems]
        if len(found) > MAX_PROBLEMS:
            found[MAX_PROBLEMS:] = [f"and {len(found) - MAX_PROBLEMS} more on the buses"]
        return found

    async def sweep(self) -> Sweep:
        """Starts a poll on every bus, and waits for the quick ones only.

        A slow bus contributes what it has read so far, and finishes in the background.
        """
        for task in self._tasks:
            if task.done():
                task.result()  # Raises a poller's bug, which must not look like a dead device.
        polls = {poll: poller for poller in self._pollers if (poll := poller.trigger())}
        max_wait_s = self._interval_s / 2
        if not self._has_swept and polls:
            await asyncio.wait(polls, timeout=max(FIRST_WAIT_S, min(max_wait_s, 10 * FIRST_WAIT_S)))
        else:
            await self._wait_for_quick(polls, max_wait_s)
        return self._collect(keep_old=False)

    async def read_all(self) -> Sweep:
        """One poll of every bus, however long that takes."""
        await asyncio.gather(*(poller.poll() for poller in self._pollers))
        return self._collect(keep_old=True)

    async def _wait_for_quick(
        self, polls: dict[asyncio.Future[None], BusPoller], max_wait_s: float
    ) -> None:
        cycles_s = {poll: p.cycle_s for poll, p in polls.items() if 0 < p.cycle_s < max_wait_s}
        if not cycles_s:
            return
        grace_s = max(GRACE_SHARE * self._interval_s, MIN_GRACE_S)
        quick_s = min(cycles_s.values()) + grace_s
        quick = [poll for poll, cycle_s in cycles_s.items() if cycle_s <= quick_s]
        deadline_s = time.monotonic() + max_wait_s
        _, rest = await asyncio.wait(quick, timeout=max_wait_s, return_when="FIRST_COMPLETED")
        if rest and (remaining_s := deadline_s - time.monotonic()) > 0:
            await asyncio.wait(rest, timeout=min(grace_s, remaining_s))

    def _collect(self, *, keep_old: bool) -> Sweep:
        values, offline = np.full(self._shape, np.nan), np.zeros(self._shape, dtype=bool)
        faults: Faults = {}
        for source, cells in zip(self._sources, self._cells, strict=True):
            readings = source.readings(keep_old=keep_old)
            values.put(cells, readings.values)
            offline.put(cells, readings.offline)
            for index, reason in readings.reasons.items():
                point = source.points[index]
                faults.setdefault(point.slot, {})[point.name] = reason
        self._has_swept = True
        return Sweep(values, offline, faults)


def _sources(wiring: Wiring, interval_s: float) -> list[Source]:
    """Makes one source for each protocol in use. A bus without points is never opened."""
    on_bus: dict[str, list[Point]] = {}
    for points in wiring.points:
        for point in points:
            on_bus.setdefault(wiring.buses[point.bus].name, []).append(point)
    return [
        driver.source([(bus, on_bus[bus.name]) for bus in buses], interval_s)
        for driver, buses in by_driver(wiring.buses[name] for name in on_bus).items()
    ]


def _cells(source: Source, gearbox_count: int) -> Ints:
    """The flat index of each of the source's points in a sweep's arrays."""
    cells = [SIGNAL_INDEX[point.name] * gearbox_count + point.slot for point in source.points]
    return np.array(cells, dtype=np.int64)
