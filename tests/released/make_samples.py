"""Makes the samples in 0.1.0/ from its TOML files: `python -m tests.released.make_samples`.

It takes the release's code from git and runs on that, so it uses the release's inner names. Run it
only to pin more of the release. It is never the cure for a test that fails.
"""

import asyncio
import json
import logging
import lzma
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import monitor
from simulator.plant import Plant
from simulator.scenario import Scenario
from tests.released import observe
from tests.released.compare import shortest
from tests.released.release import SAMPLES, STOPPED_S, TODAY, Site, sample, unpack_code, webhook
from tests.support.servers import Mosquitto, wait_until

STEP_S = 600
PAST = {
    "seed": 11,
    "warm_up": "12d",
    "gearbox": [
        {
            "id": "kiln",
            "power_kw": 8,
            "power_spread_pct": 35,
            "power_hold": "2h",
            "run_for": "9h",
            "rest_for": "1h",
            "event": [{"at": "-5h", "power_kw": 24}],
        },
        {
            "id": "mixer",
            "thermal_rating_kw": 24,
            "power_kw": 22,
            "power_spread_pct": 35,
            "power_hold": "2h",
            "cooler": {"extra_kw": 32},
        },
        {"id": "fan"},
    ],
}


async def live_through_the_past(site):
    """Twelve days, as the release's own demo makes them. Only the last hours stay undelivered."""
    # isort: off
    from monitor.cli.plant import load_plant
    from monitor.core.blocks import SIGNAL_INDEX, SIGNALS, Readings
    from monitor.daemon.clock import Clock
    from monitor.daemon.keeper import Keeper
    from monitor.daemon.tasks import open_store
    # isort: on

    plant, scenario = load_plant(site.path), Scenario.model_validate(PAST)
    physics, store, now_s = Plant(scenario), open_store(plant.site), 0.0
    clock = Clock(None, wall_s=lambda: now_s or STOPPED_S, steady_s=lambda: now_s or STOPPED_S)
    keeper = Keeper("mill-1", plant.specs, STEP_S, store, clock)
    wired = np.array([[name in spec.signals for spec in plant.specs] for name in SIGNALS])
    record = store.record
    logging.disable(logging.ERROR)
    for blocks_left in reversed(range(48)):
        # Twelve days of trends would take a megabyte.
        store.record = record if blocks_left < 2 else lambda _: None
        trace = physics.run(6 * 3600, STEP_S)
        rows = len(trace.time_s)
        values = np.full((len(SIGNALS), rows, 3), np.nan)
        for name, sensed in trace.sensed.items():
            values[SIGNAL_INDEX[name]] = np.where(wired[SIGNAL_INDEX[name]], sensed, np.nan)
        values[:, :, 2] = np.nan
        offline = np.zeros(values.shape, bool)
        offline[:, :, 2] = wired[:, None, 2]
        if not blocks_left:
            values[SIGNAL_INDEX["ambient_c"], -3:, 1] = np.nan
        time_s = STOPPED_S - 120 + trace.time_s
        now_s = float(time_s[-1])
        steps_s = np.full(rows, float(STEP_S))
        await keeper.take(Readings(time_s, steps_s, np.zeros(rows, bool), values, offline))
        await keeper.save(with_memory=not blocks_left)
        while blocks_left and (parcel := await store.next_batch()):
            store.confirm(parcel.id)
    await store.close()


def make_store(folder, code):
    """The real monitor takes over, with a broker but no bridge, and people answer its alarms."""
    with (
        Mosquitto(folder) as broker,
        observe.plant() as simulation,
        webhook() as (hook, messages),
    ):
        simulation.hold("mixer", ambient_c=3276.7)  # a broken probe
        ports = {"mqtt": broker.port, "plc": simulation.ports[0], "webhook": hook}
        asyncio.run(live_through_the_past(Site(folder / "site", **ports)))
        site = Site(folder / "site", STOPPED_S - 90, **ports)
        with site.running(code, "run"):
            wait_until(lambda: messages and site.api("gearboxes/kiln")["oil_temp_c"])
            site.command("ack", "kiln", "oil_temp_high", "--by", "night shift", "--note", "fan off")
            site.command("shelve", "mixer", "sensor_fault", "--for", "7d", "--by", "day shift")
            site.command("relearn", "fan", "--by", "day shift")
            site.api("gearboxes/mixer/oil-change", observe.OIL_CHANGE)
            wait_until(lambda: "oil_change_due" not in site.api("gearboxes/mixer")["alarms"])
        backup = site.process(code, "backup", folder / "backup", "--by", "day shift").start()
        assert backup.child.wait() == 0, backup.log
    write("store.db.xz", (site.folder / "data" / "gearmon.db").read_bytes())
    write("backup.xz", (folder / "backup").read_bytes())


def write(name, content):
    (SAMPLES / name).write_bytes(lzma.compress(content) if name.endswith("xz") else content)


def make(scratch, code):
    from monitor.core.alarms import KINDS

    assert Path(monitor.__file__).is_relative_to(code)
    (scratch / "making").mkdir()
    make_store(scratch / "making", code)
    seen = observe.tour(scratch, code, code)
    for part in ("samples", "alarms"):
        sent = (batch for batch in seen.batches if observe.batch(batch)[part])
        write(f"{part}.batch", next(sent))
    fleet, stored = observe.restored_fleet(scratch / "fleet")
    names = seen.names | {
        "flags": observe.flags(),
        "settings": observe.settings(),
        "outputs": observe.outputs(scratch / "outputs"),
        "alarm kinds": {"all": list(KINDS)},
        "snapshots": {part: list(arrays) for part, arrays in stored.items()},
    }
    names = {
        group: {subject: shortest(found) for subject, found in subjects.items()}
        for group, subjects in names.items()
    }
    text = json.dumps(names, indent=1, sort_keys=True, ensure_ascii=False)
    write("names.json", f"{text}\n".encode())
    values = {
        "settings": observe.settings_values(),
        "resolved": observe.resolved(scratch / "check"),
        **{name: observe.batch(sample(name)) for name in ("samples.batch", "alarms.batch")},
        "next hours": observe.next_hours(fleet),
        "reopened": observe.reopened(Site(scratch / "reopened").with_store(), code),
        "points": observe.stored_points(seen),
    }
    write("values.json.xz", json.dumps(values).encode())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        if sys.argv[1:]:
            make(Path(temporary), Path(sys.argv[1]))
        else:
            released = unpack_code(temporary)
            again = [sys.executable, "-P", "-m", __spec__.name, released]
            env = os.environ | {"PYTHONPATH": f"{released}{os.pathsep}{TODAY}"}
            sys.exit(subprocess.call(again, env=env))
