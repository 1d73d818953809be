"""The alarm-quality view, from a stored history."""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor
from typing import get_args

import pytest
from playwright.sync_api import expect

from monitor.cli.plant import load_plant
from monitor.core.arrays import DAY_S, HOUR_S
from monitor.core.kinds import KINDS
from monitor.records import utc
from monitor.report.alarm_quality import AlarmQuality
from monitor.report.tuning import Trouble, setting_to_look_at
from monitor.store import Commit, Store
from tests.support.dashboard import PHONE, assert_accessible
from tests.support.sites import EXAMPLE, write_site
from tests.support.stores import T0, alarm

NOW_S = time.time()
MARKUP = "<b>Süd</b>"


def episode(raised_s, kind, lasts_s, wait_s, incident=None, gearbox="mixer", severity="warning"):
    same = {"gearbox": gearbox, "kind": kind, "severity": severity, "raised": utc(raised_s)}
    same["incident"] = incident or f"{kind} {raised_s}"
    acked, cleared = wait_s < lasts_s, lasts_s <= wait_s
    return [
        alarm(raised_s, **same),
        alarm(raised_s + wait_s, event="acknowledged", acknowledged=True, active=acked, **same),
        alarm(raised_s + lasts_s, event="cleared", active=False, acknowledged=not cleared, **same),
    ]


def a_month():
    changes = episode(NOW_S - 40 * DAY_S, "sensor_fault", 15 * DAY_S, 60, gearbox="sold")
    for number in range(6):
        changes += episode(NOW_S - 9 * DAY_S + 120 * number, "oil_temp_warning", 60, 30)
    for day in (3, 4, 5):
        start_s = NOW_S - day * DAY_S
        changes += episode(start_s, "thermal_overload", HOUR_S, 900, f"load {day}")
        changes += episode(
            start_s + 60, "oil_temp_high", 1000, 840, f"load {day}", severity="critical"
        )
    return sorted(changes, key=lambda change: change.time)


def storing(changes, limit_bytes=10**9):
    async def write(folder):
        store = Store.open(folder, limit_bytes, "edge-1", ["mixer"], keep_history=False)
        for first in range(0, len(changes), 4000):
            assert await store.commit(Commit(NOW_S, alarms=changes[first : first + 4000]))
        await store.close()

    def prepare(folder):
        with ThreadPoolExecutor() as pool:  # the browser may have an event loop on this thread
            pool.submit(asyncio.run, write(folder)).result()

    return prepare


@pytest.fixture(scope="module")
def site(start_site):
    return start_site({"mixer": MARKUP}, prepare=storing(a_month()))


def test_a_month_is_summed_up(site):
    found = site.get("/api/alarms/quality").json
    assert (found["alarms"], found["incidents"], found["cut_short"]) == (12, 9, False)
    assert (found["alarms_per_day"], found["incidents_per_day"]) == (0.4, 0.3)
    assert sum(day["incidents"] for day in found["by_day"]) == 9
    frequent = found["most_frequent"][0]
    assert (frequent["kind"], frequent["count"], frequent["share_pct"]) == (
        "oil_temp_warning",
        6,
        50,
    )
    [chatter] = found["chattering"]
    assert (chatter["setting"], chatter["setting_value"]) == (
        "alarms.oil_temp_warning.deadband_k",
        3,
    )
    [standing] = found["long_standing"]
    assert (standing["gearbox"], standing["longest_s"]) == ("sold", 15 * DAY_S)
    waits = found["time_to_acknowledge"]
    assert (waits["acknowledged"], waits["median_s"]) == (9, 30)
    assert waits["by_severity"]["critical"]["median_s"] == 900
    assert found["slowest_acknowledged"][0]["setting"] == "notify.repeat_s"


def test_a_span_in_the_past_sees_what_stood_through_it(site):
    found = site.get(f"/api/alarms/quality?end={NOW_S - 30 * DAY_S}&span_s=86400").json
    assert (found["alarms"], found["most_frequent"]) == (0, [])
    assert found["long_standing"][0]["longest_s"] == pytest.approx(10 * DAY_S)


def test_days_before_the_records_do_not_lower_the_rate(site):
    found = site.get(f"/api/alarms/quality?span_s={365 * 86400}&utc_offset_min=-300").json
    assert found["alarms_per_day"] == pytest.approx(13 / 40, abs=0.002)
    assert "no records from before" in found["note"]


@pytest.mark.parametrize("query", ["span_s=0", "start=2020-01-01", "start=2190-01-01", "day=1"])
def test_a_mistaken_span_is_refused(site, query):
    assert site.get(f"/api/alarms/quality?{query}").status == 400


def test_a_history_that_was_cut_short_says_so(start_site):
    starts_s = (NOW_S - 20 * DAY_S + 600 * number for number in range(2000))
    changes = [change for s in starts_s for change in episode(s, "speed_high", 60, 30)]
    site = start_site({"mixer": None}, prepare=storing(changes, limit_bytes=1500 * 5000))
    found = site.get("/api/alarms/quality").json
    assert (found["alarms"], found["cut_short"]) == (500, True)
    assert "cut short" in found["note"]
    assert not site.get("/api/alarms/quality?span_s=86400").json["cut_short"]


def test_an_alarm_older_than_the_history_stands_and_one_without_an_answer_is_counted():
    quality = AlarmQuality(T0, T0 + DAY_S)
    quality.add([alarm(T0 + 60, kind="of_a_later_version")])
    found = quality.result([alarm(T0 - 9 * DAY_S)], [], recorded_from_s=T0)
    [standing] = found["long_standing"]
    assert (standing["longest_s"], standing["active"]) == (10 * DAY_S, True)
    assert found["time_to_acknowledge"]["not_acknowledged"] == 1


def test_every_setting_that_is_named_exists(tmp_path):
    [spec] = load_plant(write_site(tmp_path, EXAMPLE)).specs
    for trouble in get_args(Trouble):
        assert all(setting_to_look_at(trouble, kind, spec).setting for kind in KINDS)


@pytest.mark.parametrize("screen", [{}, {"color_scheme": "dark", **PHONE}], ids=["desk", "phone"])
def test_the_page_shows_it(site, visit, screen):
    page = visit(site, **screen)
    page.get_by_role("link", name="Quality").click()
    chattering = page.get_by_role("region", name="Chattering")
    expect(chattering).to_contain_text("alarms.oil_temp_warning.deadband_k = 3")
    expect(chattering.get_by_role("link")).to_have_text(MARKUP)
    assert_accessible(page)
    page.get_by_role("button", name="1 day").click()
    expect(chattering).to_contain_text("No alarm was raised")
    page.get_by_role("button", name="1 year").click()
    expect(page.locator("main")).to_contain_text("no records from before")
    assert_accessible(page)
