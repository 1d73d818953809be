"""What polling costs, and what a dead unit costs the others: `python -m benchmarks.polling`."""

import asyncio
import contextlib
import logging
import multiprocessing
import statistics
import tempfile
import time
from multiprocessing.connection import Connection
from pathlib import Path

import uvloop
from pymodbus.client import AsyncModbusTcpClient

from monitor.fieldbus.field import Field
from monitor.fieldbus.wiring import resolve_wiring
from monitor.settings.bus import parse_url
from monitor.settings.load import validate
from monitor.settings.site import Site
from simulator.faults import Fault, Line
from simulator.scenario import Gearbox, Scenario
from simulator.server import Listen, serve

COST_POLLS = 20
DEAD_UNIT_RUN_S = 120


def field_for(settings, interval_s):
    return Field(resolve_wiring(validate(Site, settings, "benchmark")), interval_s)


async def sweeps(field, interval_s, count):
    """Gives each sweep, and how long it took."""
    start_s = time.monotonic()
    for number in range(count):
        await asyncio.sleep(start_s + number * interval_s - time.monotonic())
        began_s = time.monotonic()
        yield await field.sweep(), time.monotonic() - began_s


def serve_fleet(count: int, pipe: Connection):
    """In a process of its own, so that its CPU time is not counted."""

    async def main():
        async with serve(Scenario(gearbox=[Gearbox(id="g")]).with_count(count)) as plant:
            pipe.send(plant.settings())
            await asyncio.to_thread(pipe.recv)

    uvloop.run(main())


@contextlib.contextmanager
def fleet(count):
    ours, theirs = multiprocessing.Pipe()
    server = multiprocessing.get_context("spawn").Process(target=serve_fleet, args=(count, theirs))
    server.start()
    try:
        yield ours.recv()
    finally:
        ours.send("stop")
        server.join()


async def bare_reads_ms(settings):
    """CPU time per read of the same registers with pymodbus's client, and nothing else."""

    async def read_bus(bus):
        units = [g["unit"] for g in settings["gearbox"] if g["bus"] == bus["name"]]
        async with AsyncModbusTcpClient("127.0.0.1", port=parse_url(bus["url"]).port) as client:
            start_s = time.monotonic()
            for number in range(COST_POLLS):
                await asyncio.sleep(start_s + number - time.monotonic())
                for unit in units:
                    await client.read_holding_registers(0, count=5, device_id=unit)

    cpu_s = time.process_time()
    await asyncio.gather(*map(read_bus, settings["bus"]))
    return 1000 * (time.process_time() - cpu_s) / COST_POLLS / len(settings["gearbox"])


async def cost(count):
    with fleet(count) as settings:
        async with field_for(settings, 1.0) as field:
            await field.sweep()
            cpu_s = time.process_time()
            polls = [(len(s.faults), took_s) async for s, took_s in sweeps(field, 1.0, COST_POLLS)]
            cpu_ms = 1000 * (time.process_time() - cpu_s) / COST_POLLS / count
        bare_ms = await bare_reads_ms(settings)
    unknown, took_s = zip(*polls, strict=True)
    print(
        f"{count} gearboxes at 1 Hz, a unit each, {len(settings['bus'])} TCP bus(es): "
        f"{cpu_ms:.3f} ms CPU per gearbox and poll (bare pymodbus reads {bare_ms:.3f}), "
        f"sweep {1000 * statistics.median(took_s):.0f} ms"
        f" (median), {sum(unknown)} unknown"
    )


async def dead_unit(listen, interval_s, timeout_s):
    gearboxes = [Gearbox(id=f"g{unit}") for unit in range(1, 5)]
    scenario = Scenario(gearbox=gearboxes, line=Line(reply_delay_s=0.02))
    polls = round(DEAD_UNIT_RUN_S / interval_s)
    async with serve(scenario, listen=listen) as plant:
        settings = plant.settings()
        settings["bus"][0]["timeout_s"] = timeout_s
        async with field_for(settings, interval_s) as field:
            await field.sweep()
            plant.requests.clear()
            plant.inject("g2", Fault(kind="silent"))
            async for _ in sweeps(field, interval_s, polls):
                pass
            rate_pct = 100 * min(plant.requests[0, unit] for unit in (1, 3, 4)) / polls
            # The worst moment to come back is just after having been asked.
            asked, healed_s = plant.requests[0, 2], None
            async for sweep, _ in sweeps(field, interval_s, 2 * polls):
                if healed_s is None and plant.requests[0, 2] > asked:
                    plant.heal("g2")
                    healed_s = time.monotonic()
                if healed_s and not sweep.faults:
                    break
        print(
            f"{plant.urls[0].split(':')[0]}, 1 of 4 units dead, interval {interval_s} s, timeout "
            f"{timeout_s} s: the others keep {rate_pct:.1f} % of their polls, and it is back after "
            f"{time.monotonic() - healed_s:.0f} s"
        )


async def main():
    logging.disable(logging.WARNING)
    for count in (10, 200, 1000):
        await cost(count)
    with tempfile.TemporaryDirectory() as folder:
        await asyncio.gather(
            *(
                dead_unit(listen, *timing)
                for number, timing in enumerate([(1.0, 1.0), (1.0, 0.5), (0.2, 0.5)])
                for listen in (Listen(), Listen(pty=Path(folder) / f"line-{number}"))
            )
        )


if __name__ == "__main__":
    uvloop.run(main())
