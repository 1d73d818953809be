"""`gearmon replay` as a user runs it."""

import contextlib
import csv
import json
import os
import pty
import re
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from monitor.cli import main
from monitor.core.blocks import STATE_FIELDS
from tests.support.servers import require

START = datetime(2024, 3, 1, tzinfo=UTC)
SETTINGS = """
[[gearbox]]
id = "mill"
name = "Mill <script>alert(1)</script>"
oil_limit_c = 75
oil_interval_hours = 100
oil_changes_done = 1
oil_hours = 60
base_rating_kw = { 20 = 15, 40 = 10 }

[[gearbox]]
id = "other"
"""
MILL = ("-c", "site.toml", "--gearbox", "mill")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("site.toml").write_text(SETTINGS)


@pytest.fixture
def replay(capsys):
    def replay(*flags, log="log.csv"):
        assert main(["replay", str(log), "--json", *flags]) == 0
        printed = capsys.readouterr()
        assert printed.err == ""
        return json.loads(printed.out)

    return replay


def write_log(oil_c, spacing_s=600, power_kw=5):
    """None leaves a row out."""
    rows = [
        f"{(START + timedelta(seconds=spacing_s * row)).isoformat()},{value},20,{power_kw}\n"
        for row, value in enumerate(oil_c)
        if value is not None
    ]
    Path("log.csv").write_text("time,oil_temp_c,ambient_c,power_kw\n" + "".join(rows))


def spans(result, kind):
    return [(a["raised"], a["cleared"]) for a in result["alarms"] if a["kind"] == kind]


def test_one_hot_row_is_an_alarm_and_a_gap_is_no_running_time(replay):
    write_log([60, 60, 91.5, 60, *[None] * 5, 60, 60, 95])
    result = replay("--out", "states.csv")
    assert (result["rows"], result["rows_skipped"], result["gaps"]) == (7, 0, 1)
    assert (result["start"], result["end"]) == ("2024-03-01T00:00:00Z", "2024-03-01T01:50:00Z")
    assert result["max_oil_temp_c"] == 95
    assert result["run_hours"] == pytest.approx(5 / 6)
    assert result["unobserved_hours"] == 1
    assert spans(result, "oil_temp_high") == [
        ("2024-03-01T00:20:00Z", "2024-03-01T00:30:00Z"),
        ("2024-03-01T01:50:00Z", None),
    ]
    rows = list(csv.DictReader(Path("states.csv").read_text().splitlines()))
    assert list(rows[0]) == ["time", *STATE_FIELDS, "faults", "alarms", "pending", "unwatched"]
    assert [float(row["oil_temp_c"]) for row in rows] == [60, 60, 91.5, 60, 60, 60, 95]
    assert rows[2]["time"] == "2024-03-01T00:20:00Z"
    assert (rows[2]["temp_margin_k"], rows[2]["oil_flow_l_min"]) == ("-1.5", "")
    assert {"oil_temp_high", "oil_temp_warning"} <= set(rows[2]["alarms"].split())
    assert rows[0]["alarms"] == ""


def test_a_dense_log_keeps_crossings_and_its_maximum_and_invents_no_alarm(replay):
    oil_c = [60.0] * 20_000
    oil_c[1000] = 120.0
    oil_c[8190:8194] = [91.0] * 4  # across two blocks
    write_log(oil_c, spacing_s=1)
    result = replay("--out", "states.csv")
    assert result["max_oil_temp_c"] == 120
    assert [raised for raised, _ in spans(result, "oil_temp_high")] == ["2024-03-01T02:16:31Z"]
    assert len(Path("states.csv").read_text().splitlines()) == 20_001


def test_settings_apply_with_fresh_oil_and_no_wiring(replay):
    write_log([76] * 61, power_kw=20)
    result = replay(*MILL)
    assert result["oil_life_used_pct"] == pytest.approx(10)
    assert {"oil_temp_high", "thermal_overload"} <= {alarm["kind"] for alarm in result["alarms"]}


@pytest.mark.parametrize(("header", "hot"), [("oil_temp_c", 95), ("Oil temperature [°F]", 203)])
def test_a_logged_zero_clears_no_alarm(replay, header, hot):
    rows = [f"2024-03-01 00:{minute}0,{value}" for minute, value in enumerate([hot, hot, 0, 0])]
    Path("log.csv").write_text("\n".join([f"time,{header}", *rows]))
    alarms = {
        alarm["kind"]: alarm for alarm in replay("--column", f"oil_temp_c={header}")["alarms"]
    }
    assert alarms["oil_temp_high"]["cleared"] is None
    assert "sends 0" in alarms["sensor_fault"]["message"]


def test_a_broken_probe_code_is_not_the_maximum(replay):
    write_log([60, 3276.7, "Bad", 61])
    result = replay("--out", "states.csv")
    assert (result["rows"], result["max_oil_temp_c"]) == (4, 61)
    rows = csv.DictReader(Path("states.csv").read_text().splitlines())
    assert [row["faults"] for row in rows] == ["", "oil_temp_c", "oil_temp_c", ""]
    assert [alarm["kind"] for alarm in result["alarms"]] == ["sensor_fault"]


@pytest.mark.parametrize(
    ("oil_c", "spacing_s", "verdict"),
    [
        ([60], 1, "No problem was found"),
        ([60, 60], 0.5, "No problem was found"),
        ([60, 95, 60], 1, "No urgent problem"),
        ([60, 85, 60], 600, "Attention is needed"),
        ([999, 999], 1, "The log does not allow a verdict"),
        ([60] * 200, 600, "The log does not allow a verdict"),
        ([0] * 200, 600, "Attention is needed"),
        ([60] * 50 + [">120"] + [61] * 50, 600, "Attention is needed"),
        ([60] * 3000 + [95], 86400, "Action is needed"),
    ],
)
def test_terminal_and_report_give_the_verdict(capsys, oil_c, spacing_s, verdict):
    write_log(oil_c, spacing_s)
    assert main(["replay", "log.csv", "--report", "report.html"]) == 0
    printed, page = capsys.readouterr().out, Path("report.html").read_text()
    assert printed.startswith(verdict)
    assert f"<h2>{verdict}</h2>" in page
    assert not re.search(r"\bnan\b", printed + page)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["30,5", "85,5", "30,5"], "this one may be false"),
        (["80,5", "95,5", "95,5"], "still too hot when the log ended"),
        (["60,5"] * 30 + ["60,Bad"] + ["61,5"] * 30, "not believable in 1 of the rows"),
        (["60,5"] * 30 + ["60,Bad"] * 3 + ["61,5"] * 30, "No urgent problem"),
        (["60,5", "60,Bad"] * 30 + ["61,5"], "Attention is needed"),
        ((["60,5"] * 9 + ["95,5,5"]) * 12, "Many rows were skipped. 12 rows"),
    ],
)
def test_findings_say_what_the_figures_hide(capsys, rows, words):
    lines = (f"{600 * row},{cells}\n" for row, cells in enumerate(rows))
    Path("log.csv").write_text("time,oil_temp_c,power_kw\n" + "".join(lines))
    assert main(["replay", "log.csv"]) == 0
    assert words in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--out", "log.csv"], "would overwrite the log"),
        (["--report", "link.csv"], "would overwrite the log"),
        ([*MILL, "--out", "site.toml"], "would overwrite the settings"),
        (["--out", "a", "--report", "./a"], "would overwrite the file of --out"),
        (["--out", "nowhere/a.csv"], "cannot be written"),
        (["--out", "."], "cannot be written"),
        (["--gearbox", "mill"], "-c FILE"),
        (["-c", "site.toml"], "--gearbox ID"),
        (["-c", "site.toml", "--gearbox", "mil"], 'Did you mean "mill"'),
        (["--column", "oil_temp=x"], 'Did you mean "oil_temp_c"'),
        (["--column", "power_kw=a", "--column", "power_kw=b"], "twice"),
        (["--encoding", "klingon"], "no encoding"),
        (["--out", "earlier.csv", "--column", "oil_temp_c=Probe"], 'no column "Probe"'),
    ],
)
def test_a_refusal_touches_no_file(capsys, flags, message):
    write_log([60, 60])
    Path("link.csv").hardlink_to("log.csv")
    Path("earlier.csv").write_text("kept")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(["replay", "log.csv", "--json", *flags]) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert printed.out == ""
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_terminal_shows_progress_apart_from_the_json():
    write_log([60] * 10)
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "monitor", "replay", "log.csv", "--json"]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=terminal, check=True)
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError), os.fdopen(screen, "rb", buffering=0) as file:
        while block := file.read(4096):
            shown += block
    assert json.loads(done.stdout)["rows"] == 10
    assert re.search(rb"Reading.*100%.*Replaying.*100%", shown)


def test_a_log_may_come_through_a_pipe():
    write_log([60] * 10)
    command = [sys.executable, "-m", "monitor", "replay", "/dev/stdin", "--json"]
    printed = subprocess.check_output(command, input=Path("log.csv").read_bytes())
    assert json.loads(printed)["rows"] == 10


def test_the_report_stands_alone_in_a_browser(replay):
    oil_c = [60] * 9000
    oil_c[4321] = 88.25
    write_log(oil_c, power_kw=20)
    replay(*MILL, "--report", "report.html")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=require("chromium")).new_page()
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address := Path("report.html").resolve().as_uri())
        assert requests == [address]
        assert page.locator("script").count() == 0
        assert page.inner_text("h1") == "Mill <script>alert(1)</script>"
        assert "The oil overheated. It peaked at 88.25" in page.inner_text(".findings li")
        assert {
            "Oil temperature against the limit",
            "Load against the thermal rating",
            "Alarms",
            "Oil life used",
        } <= set(page.locator("figure h3").all_inner_texts())
        # One row in 9,000 still reaches above the limit's line.
        band, limit = (page.locator(s).first.bounding_box() for s in (".band", ".level.critical"))
        assert band["y"] < limit["y"] - 10
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_real_half_year(replay, field_data):
    result = replay(log=field_data / "R80711_2017H2.csv")
    assert (result["rows"], result["max_oil_temp_c"]) == (14_348, 77.95)
    assert spans(result, "oil_temp_high") == []


@pytest.mark.parametrize(
    ("name", "flags", "rows", "start"),
    [
        ("scada-export-clock-change", ["oil_temp_c=Gost_avg"], 144, "2017-10-28T22:10:00Z"),
        ("campbell-toa5", ["oil_temp_c=T2m", "--date-order", "dmy"], 56, "2016-01-09T15:30:00Z"),
        ("semicolon-decimal-comma", ["oil_temp_c=Tf"], 599, "1970-01-01T17:16:00Z"),
    ],
)
def test_real_exports(replay, field_data, name, flags, rows, start):
    result = replay("--column", *flags, log=field_data / "untidy" / f"{name}.csv")
    assert (result["rows"], result["rows_skipped"], result["start"]) == (rows, 0, start)
