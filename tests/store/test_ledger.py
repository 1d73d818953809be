import math
import subprocess
import sys

import numpy as np
import pytest

from monitor.errors import OperationError, UserError
from monitor.records import utc
from monitor.store import Commit, Store
from tests.support.stores import T0, alarm, drain, hours, oil_change, poll, seconds, states


async def test_a_restart_resumes_from_the_last_commit(open_store):
    store = await open_store()
    assert (store.saved.time_s, store.saved.counters_lost, store.problems) == (None, False, [])
    acknowledged = alarm(T0 + 1, acknowledged=True, event="acknowledged", by="me")
    memory = {"bins": np.arange(12, dtype=np.float32).reshape(2, 2, 3), "on": np.ones(2, bool)}
    await store.commit(Commit(T0, hours(1, 2), memory, [alarm()], [oil_change()], ("c1", "Done.")))
    await store.commit(Commit(T0 + 4, hours(3, 4), alarms=[acknowledged]))
    store.record(states(T0 + 5, 2))

    store = await open_store(ids=("b", "a"))
    saved = store.saved
    assert (saved.time_s, saved.counters["b"]["oil_hours"]) == (T0 + 4, 4)
    np.testing.assert_array_equal(saved.memory["b"]["bins"], memory["bins"][1], strict=True)
    assert (saved.alarms, saved.service) == ([acknowledged], {"a": [oil_change()]})
    assert (await store.answer("c1"), await store.answer("c2")) == ("Done.", None)
    assert await drain(store) == (seconds(T0 + 5, 2), [alarm(), acknowledged])


async def test_a_commit_takes_the_counters_as_they_are_at_the_call(open_store):
    store = await open_store()
    counters = hours(1, 2)
    written = store.commit(Commit(T0, counters))
    counters["oil_hours"][:] = 9
    assert await written
    assert (await open_store()).saved.counters["a"]["oil_hours"] == 1


async def test_an_unknown_counter_in_a_service_record_stays_unknown(open_store):
    store = await open_store()
    await store.commit(Commit(T0, service=[oil_change(replaced={"oil_hours": math.nan})]))
    assert math.isnan((await open_store()).saved.service["a"][0].replaced["oil_hours"])


async def test_a_removed_gearbox_keeps_its_counters_and_history(open_store):
    await poll(await open_store(), T0, counters=hours(1, 2), alarms=[alarm(gearbox="b")])
    store = await open_store(ids=("a",))
    removed = alarm(T0 + 9, "b", event="removed", active=False)
    await poll(store, T0 + 10, gearboxes=1, counters=hours(5), alarms=[removed])
    assert np.nanmax((await store.trend("b", T0, T0 + 60)).max["oil_temp_c"]) == 51
    assert await store.alarm_history("b") == [removed, alarm(gearbox="b")]

    store = await open_store()
    assert (store.saved.alarms, store.saved.counters["b"]["oil_hours"]) == ([], 2)
    await store.commit(Commit(T0 + 20, hours(6, 7)))
    assert (await open_store()).saved.counters["b"]["oil_hours"] == 7


async def test_records_are_found_by_gearbox_and_time_newest_first(open_store):
    store = await open_store()
    alarms = [alarm(T0 + index, "ab"[index % 2]) for index in range(6)]
    await store.commit(Commit(T0, alarms=alarms, service=[oil_change(), oil_change(T0 + 1, "b")]))
    assert await store.alarm_history(limit=2) == [alarms[5], alarms[4]]
    assert await store.alarm_history("a", T0 + 1, T0 + 4) == [alarms[4], alarms[2]]
    assert await store.alarm_history("a' OR '1'='1") == []
    assert await store.service_records("b") == [oil_change(T0 + 1, "b")]


async def test_a_second_monitor_is_refused_until_the_first_has_stopped(open_store, data):
    first = await open_store()
    with pytest.raises(OperationError, match="another gearmon is already running"):
        Store.open(data, 10**9, "edge-2", ["a"], True)
    assert await poll(first, T0)
    assert (await open_store()).saved.time_s == T0 + 3


def test_a_file_in_the_data_folders_place_is_the_users_mistake(data):
    data.write_text("")
    with pytest.raises(UserError, match="data_dir"):
        Store.open(data, 10**9, "edge-1", ["a"], True)


COMMITTING = """
import asyncio, itertools, pathlib, sys
from monitor.store import Store
from tests.support.stores import *

async def main():
    store = Store.open(pathlib.Path(sys.argv[1]), 10**9, "edge-1", ["a", "b"], True)
    for count in itertools.count(1):
        first_s = T0 + 4 * (count - 1)
        await poll(store, first_s, counters=hours(count, 0), alarms=[alarm(first_s)])
        print(count, flush=True)

asyncio.run(main())
"""


async def test_a_kill_loses_no_commit_and_tears_none(open_store, data, pytestconfig):
    command = [sys.executable, "-c", COMMITTING, data]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=pytestconfig.rootpath) as child:
        reported = [int(child.stdout.readline()) for _ in range(100)]
        child.kill()
    store = await open_store()
    count = int(store.saved.counters["a"]["oil_hours"])
    times_s, alarms = await drain(store)
    assert count >= reported[-1]
    assert (times_s, len(alarms), store.problems) == (seconds(T0, 4 * count), count, [])


@pytest.mark.parametrize("wrong_s", [100.0, T0 - 7200, T0 + 86400])
async def test_a_clock_jump_corrects_this_runs_stamps(open_store, wrong_s):
    earlier_s = T0 - 10 * 86400
    await poll(await open_store(), earlier_s, alarms=[alarm(earlier_s, "b")])
    store = await open_store()
    await poll(store, wrong_s, 100, alarms=[alarm(wrong_s)], service=[oil_change(wrong_s)])
    store.record(states(wrong_s + 100, 2))
    await store.shift_clock(T0 - wrong_s)
    await poll(store, T0 + 102)

    alarms = [alarm(earlier_s, "b"), alarm(T0)]
    assert await drain(store) == (seconds(earlier_s, 4) + seconds(T0, 106), alarms)
    assert await store.alarm_history() == alarms[::-1]
    assert (await store.service_records())[0].time == utc(T0)
    assert list((await store.trend("a", T0, T0 + 100)).max["oil_temp_c"]) == [50] * 10
    assert np.isnan((await store.trend("a", wrong_s, wrong_s + 100)).max["oil_temp_c"]).all()
    assert alarm(T0) in (await open_store()).saved.alarms


async def test_a_clock_jump_leaves_what_influxdb_may_have(open_store):
    store = await open_store()
    await poll(store, T0)
    await store.next_batch()
    await poll(store, T0 + 4)
    await store.shift_clock(3600)
    assert (await drain(store))[0] == seconds(T0, 4) + seconds(T0 + 3604, 4)
