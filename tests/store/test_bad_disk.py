import contextlib
import os
import random
import shutil
import sqlite3
import subprocess
import threading

import pytest

from monitor.errors import OperationError
from monitor.store import Commit, outbox
from monitor.store import store as store_module
from simulator.scenario import Gearbox, Scenario
from simulator.threaded import serve_in_thread
from tests.support.servers import wait_until
from tests.support.sites import write_site
from tests.support.stores import T0, alarm, drain, hours, oil_change, poll, seconds, states


def fill(disk):
    with contextlib.suppress(OSError), (disk / "filler").open("wb", buffering=0) as filler:
        while True:
            filler.write(bytes(4096))
    return disk / "filler"


async def used_store(open_store, **options):
    store = await open_store(**options)
    await poll(store, T0, counters=hours(100, 200), alarms=[alarm()], service=[oil_change()])
    for index in range(4):
        await poll(store, T0 + 4 + 2500 * index, 2500, noise=True, counters=hours(123, 200))
    await store.close()


async def test_a_full_disk_stops_nothing_and_all_is_written_later(small_disk, open_store):
    store = await open_store(folder=small_disk / "data")
    await poll(store, T0, counters=hours(1, 2))
    filler = fill(small_disk)
    for index in range(6):
        await poll(store, T0 + 4 + 500 * index, 500, noise=True)
    await store.commit(Commit(T0, hours(3, 4), None, [alarm()], [oil_change()], ("c", "Done.")))
    assert "cannot be written" in store.problems[0]
    assert (await store.alarm_history(), await store.answer("c")) == ([alarm()], "Done.")
    assert await drain(store) == (seconds(T0, 3004), [alarm()])

    await poll(store, T0 + 3004)
    filler.unlink()
    assert await poll(store, T0 + 3008)
    assert store.problems == []
    store = await open_store(folder=small_disk / "data")
    assert (store.saved.counters["a"]["oil_hours"], store.saved.alarms) == (3, [alarm()])
    assert await store.service_records() == [oil_change()]
    assert await drain(store) == (seconds(T0 + 3004, 8), [])


def test_a_monitor_on_a_full_disk_still_gets_its_alarm_into_influxdb(
    small_disk, tmp_path, mosquitto, influxdb, subscribe, gearmon
):
    fill(small_disk)
    operator = subscribe(mosquitto.port)
    with serve_in_thread(Scenario(gearbox=[Gearbox(id="kiln")])) as simulation:
        simulation.hold("kiln", oil_temp_c=95)
        settings = simulation.settings() | {
            "node": {"data_dir": str(small_disk / "data")},
            "mqtt": {"port": mosquitto.port},
            "influxdb": {"url": influxdb.url},
            "web": {"enabled": False},
        }
        site = write_site(tmp_path, settings)
        gearmon("bridge", "-c", site)
        monitor = gearmon("run", "-c", site)
        assert wait_until(lambda: operator.json("+/+/gearbox/kiln/alarm/oil_temp_high"))[0][
            "active"
        ]
        wait_until(lambda: influxdb.query("SELECT * FROM alarm WHERE kind = 'oil_temp_high'"))
        wait_until(lambda: influxdb.query("SELECT * FROM gearbox WHERE oil_temp_c = 95"))
        assert "cannot be written" in " ".join(operator.json("+/+/health")[-1]["problems"])
        monitor.stop()
    assert "held in memory is lost" in monitor.log


@pytest.mark.parametrize("trouble", ["full", "read-only"])
async def test_a_start_on_a_disk_that_takes_nothing_keeps_the_oil_life(
    small_disk, open_store, trouble
):
    store = await open_store(folder=small_disk / "data")
    await poll(store, T0, counters=hours(123, 2))
    await store.close()
    if trouble == "full":
        fill(small_disk)
    else:
        subprocess.run(["mount", "-o", "remount,ro", small_disk], check=True)
    store = await open_store(folder=small_disk / "data")
    assert store.saved.counters["a"]["oil_hours"] == 123
    assert not await poll(store, T0 + 4, alarms=[alarm()])
    assert await drain(store) == (seconds(T0 + 4, 4), [alarm()])
    assert ["cannot be written" in problem for problem in store.problems] == [True]

    subprocess.run(["mount", "-o", "remount,rw,size=4m", small_disk], check=True)
    assert await poll(store, T0 + 8)
    assert (await drain(store))[0] == seconds(T0, 4) + seconds(T0 + 8, 4)


async def test_a_first_start_on_a_full_disk_is_no_damage(small_disk, open_store):
    filler = fill(small_disk)
    store = await open_store(folder=small_disk / "data")
    assert not store.saved.counters_lost
    assert not await poll(store, T0)
    filler.unlink()
    assert await poll(store, T0 + 4)
    assert (store.problems, (await drain(store))[0]) == ([], seconds(T0, 8))


async def test_memory_is_bounded_and_alarms_are_written_without_samples(open_store, monkeypatch):
    monkeypatch.setattr(outbox, "UNWRITTEN_BYTES", 300_000)
    store = await open_store()
    store._writer._db.execute("PRAGMA max_page_count = 100")
    for index in range(10):
        assert await poll(store, T0 + 1000 * index, 1000, noise=True, alarms=[alarm(T0 + index)])
        assert store.stats.backlog_bytes < 310_000
    dropped = store.stats.dropped_samples_total
    times_s, alarms = await drain(store)
    assert 0 < dropped < 20_000
    assert (times_s, len(alarms)) == (seconds(T0, 10_000)[dropped // 2 :], 10)
    assert len(store.problems) == 2


async def test_a_disk_that_hangs_is_reported_and_costs_only_samples(open_store, monkeypatch):
    monkeypatch.setattr(store_module, "QUEUED_BYTES", 1)
    monkeypatch.setattr(store_module, "STALLED_S", 0)
    store, answers = await open_store(), threading.Event()
    store._writing.submit(answers.wait, 60)
    for index in range(3):
        store.record(states(T0 + 4 * index, 4))
        written = store.commit(Commit(T0, alarms=[alarm(T0 + index)]))
    problems = store.problems
    answers.set()
    assert await written
    assert "does not answer" in problems[0]
    times_s, alarms = await drain(store)
    assert (times_s, len(alarms), store.stats.dropped_samples_total) == (seconds(T0, 4), 3, 16)


DAMAGE = {
    "empty": lambda path: os.truncate(path, 0),
    "stump": lambda path: os.truncate(path, 100),
    "half": lambda path: os.truncate(path, path.stat().st_size // 2),
    "junk": lambda path: path.write_bytes(random.Random(1).randbytes(50_000)),
    "zeros": lambda path: path.write_bytes(bytes(path.stat().st_size)),
}


@pytest.mark.parametrize("kind", DAMAGE)
async def test_oil_life_comes_back_from_the_automatic_backup(open_store, data, kind):
    await used_store(open_store)
    DAMAGE[kind](data / "gearmon.db")
    damaged = (data / "gearmon.db").read_bytes()
    store = await open_store()
    saved = store.saved
    assert (saved.counters["a"]["oil_hours"], saved.counters_lost) == (123, False)
    assert (saved.alarms, saved.service) == ([alarm()], {"a": [oil_change()]})
    assert "from the automatic backup of 2027-" in store.problems[0]
    assert await poll(store, T0 + 20_000, counters=hours(124, 200))
    assert [path.read_bytes() for path in data.glob("damaged-*.db")] == [damaged]
    assert (await open_store()).problems == []


async def test_unsent_history_is_taken_from_the_readable_part(open_store, data):
    await used_store(open_store)
    os.truncate(data / "gearmon.db", (data / "gearmon.db").stat().st_size * 3 // 4)
    store = await open_store()
    await store.commit(Commit(T0))
    times_s, alarms = await drain(store)
    assert (times_s[:5004], alarms) == (seconds(T0, 5004), [alarm()])


async def test_a_deleted_store_and_a_damaged_backup_leave_the_backup_before(open_store, data):
    await used_store(open_store)
    (data / "gearmon.db").unlink()
    DAMAGE["half"](data / "automatic-backup.db")
    assert (await open_store()).saved.counters["a"]["oil_hours"] == 100


async def test_without_a_backup_the_loss_is_said(open_store, data):
    await used_store(open_store)
    for path in data.iterdir():
        DAMAGE["stump"](path)
    store = await open_store()
    assert store.saved.counters_lost
    assert "oil life and counters are lost" in store.problems[0]
    assert await poll(store, T0, alarms=[alarm()])


async def test_damage_that_a_query_finds_is_repaired_while_running(open_store, data):
    await used_store(open_store)
    with contextlib.closing(sqlite3.connect(data / "gearmon.db")) as db, db:
        db.execute("UPDATE trend SET body = x'00'")
    store = await open_store()
    await store.commit(Commit(T0, alarms=[alarm(gearbox="b")]))
    with pytest.raises(OperationError, match="cannot be read"):
        await store.trend("a", T0, T0 + 3600)
    assert await poll(store, T0 + 20_000, counters=hours(130, 200))
    assert "go on from memory" in store.problems[0]
    saved = (await open_store()).saved
    assert (saved.counters["a"]["oil_hours"], len(saved.alarms)) == (130, 2)


async def test_one_spoiled_batch_is_counted_and_blocks_no_other(open_store, data):
    store = await open_store()
    for index in range(3):
        await poll(store, T0 + 4 * index)
    await store.close()
    with contextlib.closing(sqlite3.connect(data / "gearmon.db")) as db, db:
        db.execute("UPDATE unsent_samples SET body = x'00' WHERE number = 2")
    store = await open_store()
    assert (await drain(store))[0] == seconds(T0, 4) + seconds(T0 + 8, 4)
    await store.commit(Commit(T0))
    assert store.stats[:3] == (0, 0, 8)


async def test_no_scribbling_on_the_file_stops_the_store_or_changes_oil_life(
    open_store, data, tmp_path
):
    store = await open_store()
    for index in range(20):
        await poll(store, T0 + 4 * index, counters=hours(123, 200), alarms=[alarm(T0 + index)])
    await store.close()
    for seed in range(int(os.environ.get("SEEDS", 25))):
        chance, folder = random.Random(seed), shutil.copytree(data, tmp_path / str(seed))
        with (folder / "gearmon.db").open("r+b") as file:
            for _ in range(chance.choice([1, 5, 40])):
                # Past the format's number, since a higher one is refused.
                file.seek(chance.randrange(64, (folder / "gearmon.db").stat().st_size))
                file.write(chance.randbytes(chance.choice([1, 1, 30])))
        store = await open_store(folder=folder)
        assert store.saved.counters["a"]["oil_hours"] == 123, seed
        await poll(store, T0 + 80, 100, counters=hours(124, 200), alarms=[alarm(T0 + 99)])
        for query in (store.trend("a", T0, T0 + 200), store.alarm_history(), store.answer("c")):
            with contextlib.suppress(OperationError):
                await query
        await poll(store, T0 + 180, counters=hours(125, 200))
        times_s, alarms = await drain(store)
        assert T0 + 183 in times_s, seed
        assert alarm(T0 + 99) in alarms, seed
