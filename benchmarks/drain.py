"""How fast a backlog reaches InfluxDB, and what that costs the bridges."""

import argparse
import asyncio
import tempfile
import time

import psutil

from benchmarks.chain import Chain
from benchmarks.plant_states import SimulatedFleet
from monitor.store import Commit, Store
from simulator.scenario import shipped
from simulator.threaded import serve_in_thread
from tests.support.servers import wait_until

GEARBOXES = 10
BLOCK_S = 450


async def fill_store(folder, node, hours):
    """With 1 Hz polls of a time long past. Returns their number, and the last one's time."""
    plant = SimulatedFleet(GEARBOXES, 1)
    store = Store.open(folder / node, 2 * 10**9, node, plant.ids, keep_history=True)
    polls = 0
    while polls < hours * 3600:
        states, _ = plant.run(BLOCK_S)
        polls += len(states.time_s)
        store.record(states)
        await store.commit(Commit(states.time_s[-1]))
    await store.close()
    return polls, round(states.time_s[-1] * 1000)


def cpu_s(processes):
    return [sum(psutil.Process(process.child.pid).cpu_times()[:2]) for process in processes]


def measure(chain, plant, args):
    nodes = [f"edge-{number}" for number in range(args.monitors)]
    for node in nodes:
        polls, last_ms = asyncio.run(fill_store(chain.folder, node, args.hours))
    bridges = [chain.bridge(f"bridge-{number}").start() for number in range(args.bridges)]
    wait_until(lambda: all("Connected" in bridge.log for bridge in bridges))
    parts = [*bridges, chain.influxdb]
    cpu_before_s, began_s = cpu_s(parts), time.monotonic()
    for node in nodes:
        chain.monitor(node, plant).start()

    def count(since_ms):
        span = f"time >= {since_ms}ms AND time <= {last_ms}ms"
        rows = chain.influxdb.query(f"SELECT count(oil_limit_c) FROM gearbox WHERE {span}")
        return rows[0]["count"] if rows else 0

    points = polls * GEARBOXES * len(nodes)
    while count(last_ms) < GEARBOXES * len(nodes) or count(0) < points:
        assert time.monotonic() - began_s < polls, "it is slower than real time"
        time.sleep(0.5)
    took_s = time.monotonic() - began_s
    *bridges_s, influxdb_s = (b - a for a, b in zip(cpu_before_s, cpu_s(parts), strict=True))
    print(f"{count(0):,} of {points:,} points in {took_s:.0f} s, the monitors' start included")
    print(f"{polls / took_s:.0f} times real time; {points / took_s:,.0f} points a second")
    print(f"CPU a point: bridges {1e6 * sum(bridges_s) / points:.0f} µs", end=", ")
    print(f"InfluxDB {1e6 * influxdb_s / points:.0f} µs")
    for bridge, used_s in zip(bridges, bridges_s, strict=True):
        memory_mib = psutil.Process(bridge.child.pid).memory_info().rss / 2**20
        print(f"A bridge: {used_s / sum(bridges_s):.0%} of the work, {memory_mib:.0f} MiB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=12, help="of each monitor's backlog")
    parser.add_argument("--monitors", type=int, default=1)
    parser.add_argument("--bridges", type=int, default=1)
    args = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        serve_in_thread(shipped("demo").with_count(GEARBOXES)) as simulation,
        Chain(folder) as chain,
    ):
        measure(chain, simulation.settings(), args)


if __name__ == "__main__":
    main()
