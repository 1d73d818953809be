import random
import shutil

import pytest

from monitor import history
from monitor.store import Commit
from tests.support.stores import T0, alarm, drain, hours, poll, seconds


async def test_alarms_go_ahead_and_nothing_leaves_unconfirmed(open_store):
    store = await open_store()
    await poll(store, T0)
    await poll(store, T0 + 4, alarms=[alarm()])
    first = await store.next_batch()
    assert await store.next_batch([first.id], alarms_only=True) is None
    second = await store.next_batch([first.id])
    assert (first.alarms, second.alarms) == (True, False)
    assert await store.next_batch([first.id, second.id]) is None
    assert await store.next_batch([first.id]) == second

    store.confirm(first.id)
    store = await open_store()
    assert await drain(store) == (seconds(T0, 8), [])
    await store.commit(Commit(T0))
    assert store.stats[:4] == (0, 0, 0, 0)


async def test_small_batches_are_merged_on_disk_and_for_sending(open_store):
    store = await open_store(ids=[f"g{slot}" for slot in range(10)])
    for index in range(300):
        await poll(store, T0 + 4 * index, gearboxes=10)
    assert store.stats.backlog_batches == 2 + 50
    sizes = []
    while outgoing := await store.next_batch():
        sizes.append(history.decode(outgoing.payload)[1].count)
        store.confirm(outgoing.id)
    assert sizes == [5000, 5000, 2000]


async def test_a_late_confirmation_never_deletes_other_data(open_store, data):
    store = await open_store()
    await poll(store, T0)
    old = await store.next_batch()
    await store.close()
    shutil.rmtree(data)

    store = await open_store()
    await poll(store, T0 + 100)
    offered = await store.next_batch()
    await poll(store, T0 + 104)
    too_far = offered.id.rpartition("-")[0] + "-2"
    for batch_id in (old.id, too_far, "probe", "", offered.id + "9" * 5000):
        store.confirm(batch_id)
    assert (await drain(await open_store()))[0] == seconds(T0 + 100, 8)


@pytest.mark.parametrize("seed", range(2))
async def test_every_poll_arrives_whatever_is_lost_late_or_repeated(open_store, seed):
    chance = random.Random(seed)
    ids = [f"g{slot}" for slot in range(50)]
    store, polls, in_flight, answers, arrived = await open_store(ids), 0, [], [], set()
    for _ in range(250):
        event = chance.choices("psltcr", [8, 2, 1, 1, 2, 0.1])[0]
        if event == "p":
            rows = chance.randint(1, 30)
            await poll(store, T0 + polls, rows, len(ids))
            polls += rows
        elif event in "sl" and (outgoing := await store.next_batch(in_flight)):
            in_flight.append(outgoing.id)
            if event == "s":
                answers.append(outgoing.id)
                for block in history.decode(outgoing.payload)[1].samples:
                    arrived |= set(block.time_ms / 1000)
        elif event == "t" and in_flight:
            in_flight.remove(chance.choice(in_flight))
        elif event == "c" and answers:
            store.confirm(chance.choice(answers))
        elif event == "r":
            store = await open_store(ids)
    assert arrived | set((await drain(store))[0]) == set(seconds(T0, polls))
    await store.commit(Commit(T0))
    assert store.stats[:4] == (0, 0, 0, 0)


async def test_at_the_limit_old_samples_go_counted_and_alarms_stay(open_store, data):
    store = await open_store(limit_bytes=10**6)
    alarms = [alarm(T0 + index) for index in range(100)]
    for index, change in enumerate(alarms):
        await poll(store, T0 + 200 * index, 200, noise=True, counters=hours(1, 2), alarms=[change])
        sizes = {file.name: file.stat().st_size for file in data.iterdir()}
        assert sum(sizes.values()) <= 10**6, sizes
    assert "store_limit_mb" in store.problems[0]

    store = await open_store(limit_bytes=10**6)
    dropped = store.stats.dropped_samples_total
    assert 0 < dropped < 40_000
    assert await drain(store) == (seconds(T0, 20_000)[dropped // 2 :], alarms)
    assert store.stats.dropped_alarms_total == 0


async def test_a_lowered_limit_gives_the_space_back(open_store):
    await poll(await open_store(), T0, 30_000, noise=True)
    store = await open_store(limit_bytes=10**6)
    assert store.stats.store_bytes > 3 * 10**6
    await poll(store, T0 + 30_000, counters=hours(1, 2))
    await poll(store, T0 + 30_004)
    assert store.stats.store_bytes <= 10**6


async def test_without_a_bridge_nothing_piles_up(open_store):
    store = await open_store(keep_history=False)
    await poll(store, T0, alarms=[alarm()])
    assert (await store.next_batch(), store.stats.backlog_batches) == (None, 0)
    assert await store.alarm_history() == [alarm()]
