import asyncio
import threading

import numpy as np
import pytest

from monitor.store import Commit, trends
from tests.support.servers import eventually
from tests.support.stores import T0, alarm, poll, states

HOUR_S, DAY_S = 3600, 86400


async def test_a_one_poll_peak_shows_at_every_zoom(open_store):
    ids = [f"g{slot}" for slot in range(18)]
    store, end_s = await open_store(ids, keep_history=False), T0 + 40 * DAY_S
    store.record(states(T0, 39 * 24, 18, step_s=HOUR_S))
    store.record(states(end_s - DAY_S, 23 * 30, 18, step_s=120))
    recent = states(end_s - HOUR_S, HOUR_S, 18)
    recent["oil_temp_c"][1000:1002, 17] = 120.125, -3
    store.record(recent)
    await store.commit(Commit(end_s))

    for span_s, step_s in ((HOUR_S, 10), (DAY_S, 120), (30 * DAY_S, HOUR_S)):
        trend = await store.trend("g17", end_s - span_s, end_s)
        assert (trend.step_s, len(trend.time_s)) == (step_s, span_s / step_s)
        assert np.nanmax(trend.max["oil_temp_c"]) == 120.125
        assert np.nanmin(trend.min["oil_temp_c"]) == -3
        assert np.nanmedian(trend.mean["oil_temp_c"]) == 67
        assert np.isnan(trend.mean["power_kw"]).all()
    assert trend.mean["oil_temp_c"][0] == 67
    assert np.nanmax((await store.trend("g16", T0, end_s)).max["oil_temp_c"]) == 66


async def test_a_trend_reaches_the_latest_poll_and_keeps_gaps(open_store):
    store = await open_store()
    await poll(store, T0, 70)
    await poll(store, T0 + 70, 10)
    store.record(states(T0 + 95, 1))
    trend = await store.trend("b", T0, T0 + 100)
    np.testing.assert_array_equal(trend.mean["oil_temp_c"], [*[51] * 8, np.nan, 51])


async def test_two_runs_share_a_bucket_by_their_weights(open_store):
    await poll(await open_store(), T0, 3)
    await poll(await open_store(ids=("b", "a")), T0 + 5, 1)
    trend = await (await open_store()).trend("a", T0, T0 + 10)
    assert [part["oil_temp_c"][0] for part in (trend.min, trend.mean, trend.max)] == [50, 50.25, 51]


async def test_slow_polls_leave_no_holes(open_store):
    store = await open_store()
    for minute in range(60):
        store.record(states(T0 + 60 * minute, 1))
    await store.commit(Commit(T0))
    assert list((await store.trend("a", T0, T0 + HOUR_S)).mean["oil_temp_c"]) == [50] * 60


async def test_fields_are_found_by_name(open_store, monkeypatch):
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(trends, "TREND_FIELDS", ("gone", "oil_temp_c"))
        earlier_release.setattr(trends, "_ROWS", [0, 1])
        store = await open_store()
        await poll(store, T0)
        await store.close()
    trend = await (await open_store()).trend("b", T0, T0 + 10)
    assert trend.max["oil_temp_c"] == [51]
    assert np.isnan(trend.max["power_kw"]).all()


@pytest.mark.parametrize("span", [(T0, T0), (T0 + 5, T0), (-1e6, 1e10)])
async def test_odd_ranges_and_gearboxes_give_an_empty_trend(open_store, span):
    store = await open_store()
    await poll(store, T0)
    assert np.isnan((await store.trend("unknown", *span)).max["oil_temp_c"]).all()


async def test_an_alarm_is_committed_while_a_query_is_still_reading(open_store, monkeypatch):
    store = await open_store()
    await poll(store, T0, 1000)
    reading, finish, unpack = threading.Event(), threading.Event(), trends._unpack

    def slow_unpack(*arguments):
        reading.set()
        finish.wait(60)
        return unpack(*arguments)

    monkeypatch.setattr(trends, "_unpack", slow_unpack)
    query = asyncio.create_task(store.trend("a", T0, T0 + 1000))
    await eventually(lambda: reading.is_set() or query.done())
    assert await store.commit(Commit(T0, alarms=[alarm()]))
    assert (await store.next_batch()).alarms
    assert not query.done()
    finish.set()
    assert (await query).max["oil_temp_c"][0] == 50
