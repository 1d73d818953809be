"""Kills each part at random, then compares what the simulator served with what InfluxDB holds.

Every Modbus answer carries a serial number, which the monitor takes for the oil flow. The seed
fixes the order and times of the blows; what each one interrupts is up to the machine.
"""

import argparse
import asyncio
import random
import struct
import tempfile
import threading
import time
from collections import Counter
from typing import NamedTuple

from benchmarks.chain import Chain
from monitor.store import Store
from simulator.scenario import Gearbox, Scenario
from simulator.threaded import serve_in_thread
from tests.support.servers import wait_until

SERIAL_ADDRESS = 5
CRASH_MAY_COST_S = 5.0
NODE = "edge-1"


class Served(NamedTuple):
    time_s: float
    oil_temp_c: float
    power_kw: float


class Ledger:
    """What the simulator has served, by gearbox and serial number."""

    def __init__(self, simulation, ids):
        self.served = {}
        self.poll_ended = threading.Event()
        self._ids = ids
        # It is called on the simulator's own loop, where the blocking proxy must not be used.
        self._put_words = simulation._simulation.put_words
        for unit in range(1, len(ids) + 1):
            simulation.put_words(unit, SERIAL_ADDRESS, [0])
        simulation.on_read = self._note

    def _note(self, _bus, unit, _address, data):
        oil, _, _, power, _, serial = struct.unpack_from(">hhHHHH", data)
        self.served[self._ids[unit - 1], serial] = Served(time.time(), oil / 10, power / 100)
        self._put_words(unit, SERIAL_ADDRESS, [serial + 1])
        if unit == len(self._ids):
            self.poll_ended.set()


def schedule(seed, kills, pace_s):
    """(time, part, whether it goes down), in order. Parts take turns, and outages overlap."""
    rng = random.Random(seed)
    killed = ["broker", "influxdb", "bridge-1", "bridge-2", "monitor"]
    others = ["monitor, cleanly", "monitors_network", "bridges_network", "database_network"]
    events, back_at_s, now_s = [], Counter(), 0.0
    while kills:
        for part in rng.sample(killed, len(killed)) + rng.sample(others, 2):
            if not kills:
                break
            process = part.split(",")[0]
            now_s = max(now_s + rng.uniform(0, 2 * pace_s), back_at_s[process] + 2 * pace_s)
            back_at_s[process] = now_s + rng.uniform(0, 2 * pace_s)
            events += [(now_s, part, True), (back_at_s[process], part, False)]
            kills -= part in killed
    return sorted(events)


def run(folder, seed, kills, gearboxes=10, pace_s=2.5):
    ids = [f"g{slot}" for slot in range(gearboxes)]
    scenario = Scenario(gearbox=[Gearbox(id=id_) for id_ in ids], seed=seed)
    with serve_in_thread(scenario) as simulation, Chain(folder) as chain:
        ledger = Ledger(simulation, ids)
        plant = simulation.settings()
        plant["bus"][0]["timeout_s"] = 5
        for gearbox in plant["gearbox"]:
            serial = {"address": SERIAL_ADDRESS, "type": "uint16", "scale": 0.01}
            gearbox["signals"]["oil_flow_l_min"] = serial
        processes = {
            "broker": chain.broker,
            "influxdb": chain.influxdb,
            "monitor": chain.monitor(NODE, plant).start(),
            **{name: chain.bridge(name).start() for name in ("bridge-1", "bridge-2")},
        }
        wait_until(lambda: chain.influxdb.query("SELECT * FROM gearbox LIMIT 1"), "the first point")
        blows, crashes_s, rng = Counter(), [], random.Random(seed)
        began_s = time.monotonic()
        for at_s, part, goes_down in schedule(seed, kills, pace_s):
            time.sleep(max(began_s + at_s - time.monotonic(), 0))
            _heat_or_cool(simulation, rng.choice(ids), rng)
            if goes_down and part == "monitor":
                crashes_s.append(time.time())
            blows[part] += goes_down
            _strike(chain, processes, part, goes_down)
        _settle(chain, simulation, ledger)
        assert processes["monitor"].stop() == 0
        errors = sum("Traceback" in process.log for process in processes.values())
        return {
            "blows": dict(blows),
            "minutes": round((time.monotonic() - began_s) / 60, 1),
            "logs_with_tracebacks": errors,
            **_compare_samples(chain.influxdb, ledger.served, crashes_s),
            **_compare_alarms(chain, ids),
        }


def _heat_or_cool(simulation, gearbox, rng):
    simulation.heal(gearbox)
    if rng.random() < 0.5:
        simulation.hold(gearbox, oil_temp_c=rng.uniform(91, 99))


def _strike(chain, processes, part, goes_down):
    if part.endswith("network"):
        network = getattr(chain, part)
        network.cut() if goes_down else network.mend()
        return
    process = processes[part.split(",")[0]]
    if not goes_down:
        process.start(wait=False)
        return
    assert process.running, f"{part} has died by itself:\n{process.log[-3000:]}"
    process.stop() if part.endswith("cleanly") else process.kill()


def _settle(chain, simulation, ledger):
    """Lets the plant fall silent, and waits until the monitor has nothing more to deliver."""
    wait_until(chain.influxdb.ready, "InfluxDB")
    # Between two polls: a bus that fails within one makes all its values unknown, read or not.
    ledger.poll_ended.clear()
    assert ledger.poll_ended.wait(60), "the monitor does not poll"
    time.sleep(0.3)
    simulation.unplug()
    since_ms = int(time.time() * 1000)

    def delivered():
        later = f"time > {since_ms}ms"
        return chain.influxdb.query(f"SELECT * FROM gearbox WHERE {later}") and any(
            # A heartbeat counts the newest batch, until the commit after its confirmation.
            row["backlog_batches"] <= 1
            for row in chain.influxdb.query(f"SELECT backlog_batches FROM node WHERE {later}")
        )

    wait_until(delivered, "the backlog to drain", 180)


def _compare_samples(influxdb, served, crashes_s):
    rows = influxdb.query("SELECT oil_flow_l_min, oil_temp_c, power_kw, gearbox FROM gearbox")
    rows = [row for row in rows if row["oil_flow_l_min"] is not None]
    keys = [(row["gearbox"], round(row["oil_flow_l_min"] * 100)) for row in rows]
    stored = set(keys)
    wrong = sum(
        key not in served
        or (row["oil_temp_c"], row["power_kw"]) != served[key][1:]
        or abs(row["time"] / 1000 - served[key].time_s) > 5
        for key, row in zip(keys, rows, strict=True)
    )
    before_crash_s = {
        key: min((s - read_s for s in crashes_s if s > read_s - 1), default=1e9)
        for key, (read_s, _, _) in served.items()
        if key not in stored
    }
    excused_s = [s for s in before_crash_s.values() if s <= CRASH_MAY_COST_S]
    for key in (key for key, s in before_crash_s.items() if s > CRASH_MAY_COST_S):
        print(f"Lost: {key}, read at {time.ctime(served[key].time_s)}")
    return {
        "samples_served": len(served),
        "samples_stored": len(rows),
        "samples_wrong": wrong,
        "samples_doubled": len(keys) - len(stored),
        "samples_lost_in_monitor_crashes": len(excused_s),
        "longest_loss_in_a_crash_s": round(max(excused_s, default=0), 1),
        "samples_lost_otherwise": len(before_crash_s) - len(excused_s),
    }


def _compare_alarms(chain, ids):
    """Against the monitor's own record. A change that it forgot would break the alternation."""

    async def recorded():
        store = Store.open(chain.folder / NODE, 2**30, NODE, ids, keep_history=True)
        try:
            return await store.alarm_history(limit=100_000)
        finally:
            await store.close()

    own = {
        (round(alarm.time.timestamp() * 1000), alarm.gearbox, alarm.event)
        for alarm in asyncio.run(recorded())
        if alarm.kind == "oil_temp_high"
    }
    rows = chain.influxdb.query("SELECT * FROM alarm WHERE kind = 'oil_temp_high'")
    active, out_of_turn = dict.fromkeys(ids, False), 0
    for row in rows:
        out_of_turn += row["active"] == active[row["gearbox"]]
        active[row["gearbox"]] = row["active"]
    return {
        "alarm_changes": len(own),
        "alarm_changes_lost_or_extra": len(
            own ^ {(r["time"], r["gearbox"], r["event"]) for r in rows}
        ),
        "alarm_changes_out_of_turn": out_of_turn,
    }


def faults(result):
    """The figures that must be zero, and are not."""
    endings = ("tracebacks", "wrong", "doubled", "otherwise", "extra", "out_of_turn")
    return {name: count for name, count in result.items() if name.endswith(endings) and count}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--keep", metavar="FOLDER", help="an empty one, for the logs and data")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        result = run(args.keep or folder, args.seed, args.kills)
    for name, figure in result.items():
        print(f"{name}: {figure}")
    return bool(faults(result))


if __name__ == "__main__":
    raise SystemExit(main())
