"""Trends and exports, from a store that holds thirty days."""

import asyncio
import csv
import io
import time
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.core.arrays import DAY_S
from monitor.core.blocks import FIELD_INDEX, STATE_FIELDS, States
from monitor.records import iso
from monitor.store import Commit, Store
from monitor.web.export import csv_file
from tests.support.servers import wait_until

NAME = '=SUM(A1), "Süd"; 2'
NOW_S = time.time()
PEAK_S = NOW_S - 20 * DAY_S
GAP_S = (NOW_S - 10 * DAY_S, NOW_S - 8 * DAY_S)
TREND = "/api/gearboxes/mixer/trend"


async def write_month(folder):
    """50.5 °C every five minutes, but for one peak and one gap."""
    time_s = np.arange(NOW_S - 30 * DAY_S, NOW_S - 600, 300.0)
    time_s = time_s[(time_s < GAP_S[0]) | (time_s > GAP_S[1])]
    values = np.full((len(STATE_FIELDS), len(time_s), 1), np.nan)
    values[FIELD_INDEX["oil_temp_c"], :, 0] = np.where(abs(time_s - PEAK_S) < 150, 97.0, 50.5)
    store = Store.open(folder, 10**8, "edge-1", ["mixer"], keep_history=False)
    store.record(States(time_s, values))
    assert await store.commit(Commit(time_s[-1]))
    await store.close()


@pytest.fixture(scope="module")
def site(start_site):
    return start_site({"mixer": NAME}, prepare=lambda folder: asyncio.run(write_month(folder)))


def table(body, delimiter=","):
    return list(csv.DictReader(io.StringIO(body.decode("utf-8-sig"), ""), delimiter=delimiter))


def test_a_month_keeps_its_peak_and_its_gap(site):
    trend = site.get(f"{TREND}?span_s={30 * 86400}&fields=oil_temp_c&points=100").json
    (oil,) = trend["fields"].values()
    assert 50 <= len(trend["time_s"]) <= 101
    peak = oil["max"].index(97.0)
    assert 0 <= PEAK_S - trend["time_s"][peak] < trend["step_s"]
    assert oil["min"][peak] == 50.5 < oil["mean"][peak] < 52
    pairs = zip(trend["time_s"], oil["mean"], strict=True)
    assert {mean for start, mean in pairs if GAP_S[0] < start < GAP_S[1] - trend["step_s"]} == {
        None
    }


def test_the_last_hour_reaches_the_latest_poll(site):
    site.set_oil_temp("mixer", 71.5)
    assert 71.5 in site.get(TREND).json["fields"]["oil_temp_c"]["max"]


def test_times_are_taken_in_every_usual_form(site):
    start_s = int(PEAK_S - DAY_S)
    forms = (start_s, iso(start_s), iso(start_s)[:-1], f"{iso(start_s + 7200)[:-1]}+02:00")
    replies = [site.get(f"{TREND}?start={form}&end={PEAK_S:.0f}") for form in forms]
    assert replies[0].status == 200
    assert len({reply.body for reply in replies}) == 1


@pytest.mark.parametrize(
    ("query", "remedy"),
    [
        ("start=0", "longer than 35 days"),
        ("span_s=99999999", "from 1 to"),
        ("start=2030-01-02&end=2030-01-01", "earlier"),
        ("start=yesterday", "Write it like"),
        ("end=1e400", "Write it like"),
        ("end=9999-12-31T23:59:59-12:00", "1970 to 2200"),
        ("start=1&span_s=1", "Give one"),
        ("points=1000000", "from 1 to 2000"),
        ("points=%C2%B2", "whole number"),
        ("fields=oil_temp", 'Did you mean "oil_temp_c"?'),
        ("strat=1", 'Did you mean "start"?'),
    ],
)
def test_queries_are_limited(site, query, remedy):
    for path in (TREND, f"{TREND}.csv"):
        reply = site.get(f"{path}?{query}")
        assert reply.status == 400
        assert remedy in reply.json["error"]


@pytest.mark.parametrize(
    ("separator", "mark", "mean"), [("comma", ",", "50.5"), ("semicolon", ";", "50,5")]
)
def test_the_trend_as_csv(site, separator, mark, mean):
    rows = table(site.get(f"{TREND}.csv?span_s={29 * 86400}&separator={separator}").body, mark)
    assert (rows[0]["name"], rows[0]["oil_temp_c"], rows[0]["power_kw"]) == (f"'{NAME}", mean, "")
    assert "97" in {row["oil_temp_c_max"] for row in rows}
    starts_s = [datetime.fromisoformat(row["time"]).timestamp() for row in rows]
    assert max(np.diff(starts_s)) > 1.9 * DAY_S


def test_notes_stay_text_in_the_exports(site):
    said = {"by": "@fitter", "note": '=1+1\n"second" line'}
    expected = {name: f"'{text}" for name, text in said.items()}
    site.overheat("mixer")
    site.post("/api/gearboxes/mixer/alarms/oil_temp_high/ack", **said)
    site.post("/api/gearboxes/mixer/oil-change", **said)
    for path in ("/api/gearboxes/mixer/service.csv", "/api/alarms/history.csv"):
        assert any(row.items() >= expected.items() for row in table(site.get(path).body))


def test_the_alarm_history_turns_pages(site):
    site.overheat("mixer")
    site.post("/api/gearboxes/mixer/alarms/oil_temp_high/shelve")
    path = f"/api/alarms/history?end={time.time() + 0.01}"
    changes = wait_until(lambda: site.get(path).json)
    assert site.get(f"{path}&offset=1&limit=1").json == [changes[1]]


def test_a_mistaken_question_does_not_pass_for_a_quiet_history(site):
    misspelt = site.get("/api/alarms/history?gearbox=mixr")
    assert (misspelt.status, 'Did you mean "mixer"?' in misspelt.json["error"]) == (404, True)
    assert site.get("/api/alarms/history?start=2030-01-02&end=2030-01-01").status == 400
    assert site.get("/api/gearboxes/mixer/service?start=2030-01-01").status == 400


@given(st.text(st.characters(codec="utf-8"), min_size=1))
def test_any_text_survives_as_text(text):
    (row,) = table(asyncio.run(csv_file(["note", "after"], [[text, 1.5]], "comma")))
    assert row["after"] == "1.5"
    assert row["note"] in (text, f"'{text}")
    assert not row["note"].lstrip().startswith(("=", "+", "-", "@"))
