"""Runs one contestant against the simulator, and takes its figures."""

import contextlib
import statistics
import time

import psutil

from benchmarks.cost.contestants import CONTESTANTS, Job
from simulator.scenario import shipped
from simulator.threaded import serve_in_thread
from tests.support.servers import Subscriber, wait_until

WARM_UP_S = 15
HOT_C = 95.0
LATENCY_TRIALS = 15
MIB = 2**20


def measure(name, count, seconds, folder, mosquitto, influxdb, with_latency):
    """The CPU time is per poll that was really made, so falling behind earns nothing."""
    folder.mkdir()
    with contextlib.ExitStack() as stack:
        simulation = stack.enter_context(serve_in_thread(shipped("healthy").with_count(count)))
        job = Job(folder, simulation.settings(), mosquitto.port, influxdb.url)
        contestant = CONTESTANTS[name](job)
        children = [stack.enter_context(p) for p in (contestant.process, contestant.bridge) if p]
        processes = [psutil.Process(child.child.pid) for child in children]
        polls = [0]

        def count_poll(_bus, _unit, address, _data):
            polls[0] += address == 0

        simulation.on_read = count_poll
        wait_until(lambda: polls[0] >= count, f"{name} to read", 180)
        if contestant.topic:
            topic = contestant.topic.format(job.settings["gearbox"][-1]["id"])
            with contextlib.closing(Subscriber(mosquitto.port, topic)) as heard:
                wait_until(lambda: heard.messages, f"{name} to publish")
        time.sleep(WARM_UP_S)

        polls[0], before = 0, [_totals(process) for process in processes]
        resident_mib = []
        for _ in range(6):
            time.sleep(seconds / 6)
            resident_mib.append(round(processes[0].memory_info().rss / MIB, 1))
        made, after = polls[0], [_totals(process) for process in processes]
        cpu_ms = [
            1000 * (end[0] - start[0]) / made for start, end in zip(before, after, strict=True)
        ]
        result = {
            "contestant": name,
            "gearboxes": count,
            "rate_pct": round(100 * made / count / seconds),
            "cpu_ms": round(cpu_ms[0], 3),
            "resident_mib": resident_mib,
        }
        if contestant.bridge:
            rows = influxdb.query(
                f"SELECT count(oil_temp_c) FROM gearbox WHERE node='{folder.name}'"
            )
            assert rows[0]["count"] >= made, "the history did not arrive"
            result |= {
                "disk_mb_a_day": round((after[0][1] - before[0][1]) / seconds * 86400 / 1e6),
                "bridge_cpu_ms": round(cpu_ms[1], 3),
                "bridge_mib": round(processes[1].memory_info().rss / MIB),
            }
        if with_latency and name in ("gearmon", "node-red"):
            result["latency_ms"] = _latency_ms(name, contestant, job, simulation)
        return result


def _totals(process):
    # Each thread's time on the CPU, in ns; the usual counters tick only 100 times a second.
    cpu_s = time.clock_gettime((~process.pid << 3) | 2)
    return cpu_s, process.io_counters().write_bytes


def _latency_ms(name, contestant, job, simulation):
    """From the simulator's answer to the subscriber, for gearboxes spread over the bus."""
    gearboxes = job.settings["gearbox"]
    picked = [
        gearboxes[len(gearboxes) * trial // LATENCY_TRIALS] for trial in range(LATENCY_TRIALS)
    ]
    return round(statistics.median(_trial(name, contestant, job, simulation, g) for g in picked), 1)


def _trial(name, contestant, job, simulation, gearbox):
    topic, hot_reads = contestant.topic.format(gearbox["id"]), []
    # The monitor's alarm takes 2 s, so it is the second hot reading that completes its delay.
    completing, mark = (1, b'"active":true') if name == "gearmon" else (0, b'"oil_temp_c":95')
    if name == "gearmon":
        topic = topic.replace("/state", "/alarm/oil_temp_high")

    def note_read(_bus, unit, _address, data):
        if unit == gearbox["unit"] and int.from_bytes(data[:2]) == HOT_C * 10:
            hot_reads.append(time.monotonic())

    with contextlib.closing(Subscriber(job.mqtt_port, topic)) as heard:
        simulation.on_read = note_read
        simulation.hold(gearbox["id"], oil_temp_c=HOT_C)
        hot = wait_until(lambda: [m for m in heard.messages[:] if mark in m.payload], "the message")
    return 1000 * (hot[0].timestamp - hot_reads[completing])
