"""What the store costs at 1 Hz, committed as the monitor does: writes, space and CPU.

It needs Linux, and TMPDIR on a real disk: writes to a tmpfs are not counted.
"""

import argparse
import asyncio
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.plant_states import SimulatedFleet
from monitor.core.blocks import States
from monitor.daemon.monitor import COMMIT_S, MEMORY_COMMIT_S
from monitor.store import Commit, Store

DAY_S = 86400


async def drain(store):
    while outgoing := await store.next_batch():
        store.confirm(outgoing.id)


async def run(args, folder, bridge):
    plant = SimulatedFleet(args.gearboxes, 1)
    store = Store.open(folder, 2 * 10**9, "benchmark", plant.ids, keep_history=True)
    written_before, cpu_s = psutil.Process().io_counters().write_bytes, 0.0
    polls = args.minutes * 60
    for minute in range(1, args.minutes + 1):
        states, alarms = plant.run(60)
        counters = plant.fleet.counters()
        memory = plant.fleet.memory() if minute * 60 % MEMORY_COMMIT_S == 0 else None
        started_s = time.process_time()
        for row, time_s in enumerate(states.time_s.tolist()):
            store.record(States(states.time_s[row : row + 1], states.values[:, row : row + 1]))
            if (row + 1) % COMMIT_S == 0:
                # Each counter moves between commits, as it does in a running plant.
                counters = {name: array + (array > 0) / 900 for name, array in counters.items()}
                await store.commit(Commit(time_s, counters, memory, alarms))
                memory, alarms = None, []
                if bridge:
                    await drain(store)
        cpu_s += time.process_time() - started_s
    written = psutil.Process().io_counters().write_bytes - written_before
    print("With a bridge:" if bridge else "In an outage:")
    print(f"  {written / polls * DAY_S / 1e6:.0f} MB written a day")
    print(f"  {1000 * cpu_s / polls:.2f} ms of CPU a poll")
    if not bridge:
        size = store.stats.backlog_bytes / polls
        print(f"  {size / args.gearboxes:.1f} bytes a sample, {size * DAY_S / 1e6:.1f} MB a day")
        started_s = time.process_time()
        await drain(store)
        print(f"  handed out at {polls / (time.process_time() - started_s):,.0f} times real time")
    await store.close()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gearboxes", type=int, default=10)
    parser.add_argument("--minutes", type=int, default=240, help="simulated")
    args = parser.parse_args()
    for bridge in (True, False):
        with tempfile.TemporaryDirectory() as folder:
            asyncio.run(run(args, Path(folder), bridge))


if __name__ == "__main__":
    main()
