"""A simulated year through core and store, with no bridge: memory and disk must stay bounded."""

import argparse
import asyncio
import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.plant_states import SimulatedFleet, folder_bytes
from monitor.store import Commit, Store

DAY_S = 86400
BLOCK_ROWS = 360
MEMORY_GROWTH_MIB = 10


async def run(args, folder):
    plant = SimulatedFleet(args.gearboxes, args.step_s)
    limit_bytes = int(args.limit_mb * 1e6)
    store = Store.open(folder, limit_bytes, "benchmark", plant.ids, keep_history=True)
    memory_mib, largest_bytes, samples, changes = [], 0, 0, 0
    block_s = BLOCK_ROWS * args.step_s
    print("  day  memory MiB  disk MB  backlog MB  dropped samples  dropped alarms")
    for day in range(1, args.days + 1):
        for _ in range(round(DAY_S / block_s)):
            states, alarms = plant.run(block_s)
            store.record(states)
            now_s = float(states.time_s[-1])
            await store.commit(Commit(now_s, plant.fleet.counters(), plant.fleet.memory(), alarms))
            largest_bytes = max(largest_bytes, folder_bytes(folder))
            samples, changes = samples + states.values[0].size, changes + len(alarms)
        memory_mib.append(psutil.Process().memory_info().rss / 2**20)
        if day in (1, args.days) or day % 30 == 0:
            stats = store.stats
            print(
                f"{day:5} {memory_mib[-1]:11.1f} {stats.store_bytes / 1e6:8.1f} "
                f"{stats.backlog_bytes / 1e6:11.1f} {stats.dropped_samples_total:16,} "
                f"{stats.dropped_alarms_total:15,}",
                flush=True,
            )
    started_s = time.process_time()
    await store.trend(plant.ids[0], now_s - 30 * DAY_S, now_s)
    print(f"A 30-day trend took {1000 * (time.process_time() - started_s):.0f} ms of CPU.")
    await store.close()
    growth_mib = max(memory_mib) - max(memory_mib[:30])
    print(
        f"{samples:,} samples and {changes:,} alarm changes in {time.process_time():.0f} s of CPU."
    )
    print(f"Most on disk: {largest_bytes / 1e6:.1f} of {args.limit_mb:g} MB.")
    print(f"Memory grew by {growth_mib:.1f} MiB after the first month.")
    return largest_bytes <= limit_bytes and growth_mib < MEMORY_GROWTH_MIB


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--gearboxes", type=int, default=10)
    parser.add_argument("--step-s", type=int, default=30, help="time between polls")
    parser.add_argument("--limit-mb", type=float, default=100, help="low, so that it is reached")
    with tempfile.TemporaryDirectory() as folder:
        bounded = asyncio.run(run(parser.parse_args(), Path(folder)))
    sys.exit(0 if bounded else "Not bounded.")


if __name__ == "__main__":
    main()
