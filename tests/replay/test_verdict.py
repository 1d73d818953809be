"""A replay gives good news only of what it could judge."""

import csv
import json
import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import pytest

from monitor.cli import main

HEADER = "oil_temp_c,ambient_c,power_kw,speed_rpm"
GEARBOX = '[[gearbox]]\nid = "mill"\nmodel = "PD 113 S3"\nratio = 109.3\noil_changes_done = 1\n'
ALL_WELL = re.compile(r"no (urgent )?problem|normal", re.IGNORECASE)


class Shown(NamedTuple):
    terminal: str
    report: str
    json: dict[str, Any]
    rows: list[dict[str, str]]

    @property
    def everywhere(self):
        return f"{self.terminal} {self.report} {self.json['verdict']}"


@pytest.fixture
def replay(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def replay(rows, settings="", spacing_s=10, header=HEADER):
        lines = (f"{1_700_000_000 + spacing_s * n},{cells}\n" for n, cells in enumerate(rows))
        Path("log.csv").write_text(f"time,{header}\n{''.join(lines)}")
        Path("site.toml").write_text(GEARBOX + settings)
        command = ["replay", "log.csv", "-c", "site.toml"]
        assert main([*command, "--report", "report.html", "--out", "out.csv"]) == 0
        terminal = " ".join(capsys.readouterr().out.split())
        assert main([*command, "--json"]) == 0
        report = Path("report.html").read_text().partition("<body>")[2].replace("\xa0", " ")
        states = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
        return Shown(terminal, report, json.loads(capsys.readouterr().out), states)

    return replay


def running(count, oil_c=55.0, ambient_c=20, power_kw=6, speed_rpm=1450):
    return [
        f"{oil_c + math.sin(row / 9):.2f},{ambient_c},{power_kw},{speed_rpm}"
        for row in range(count)
    ]


def test_a_healthy_log_has_nothing_open(replay):
    shown = replay(running(200), "run_hours = 60000")
    assert shown.terminal.startswith("No problem was found. The oil stayed within")
    assert "at least" not in shown.everywhere
    open_ = [shown.json[key] for key in ("pending", "unwatched", "unwatched_hours", "cautions")]
    assert open_ == [[], [], {}, []]


def test_a_few_empty_cells_spoil_no_verdict(replay):
    rows = running(30)
    rows[10], rows[20] = ",20,6,1450", ",20,,1450"
    shown = replay(rows, spacing_s=1)
    assert shown.terminal.startswith("No problem was found.")
    assert shown.json["unwatched_hours"]["oil_temp_high"] == pytest.approx(2 / 3600, abs=1e-6)


def test_an_empty_speed_at_standstill_leaves_nothing_unwatched(replay):
    shown = replay(running(100) + running(100, power_kw=0, speed_rpm="") + running(100))
    assert shown.json["unwatched_hours"] == {}


def test_an_alarm_that_was_unwatched_is_named_with_its_time(replay):
    rows = [cells.replace(",20,", ",") for cells in running(361)]
    shown = replay(rows, header="oil_temp_c,power_kw,speed_rpm")
    assert shown.terminal.startswith("The gearbox was only partly watched.")
    said = "“Load above the thermal rating” could not be judged for 60 min, 100 % of the log."
    assert said in shown.terminal
    assert said in shown.report
    assert not ALL_WELL.search(shown.everywhere)
    assert shown.json["unwatched"] == [shown.rows[-1]["unwatched"]] == ["thermal_overload"]
    assert shown.json["unwatched_hours"] == {"thermal_overload": pytest.approx(1)}


@pytest.mark.parametrize(
    ("before", "lost", "spacing_s"),
    [(100, 30, 10), (8100, 150, 600)],
    ids=["a large share", "a day of a long log, across two blocks"],
)
def test_a_signal_that_came_back_still_counts(replay, before, lost, spacing_s):
    rows = running(before) + running(lost, power_kw="") + running(100)
    shown = replay(rows, "oil_interval_hours = 9000", spacing_s)
    assert shown.json["unwatched"] == []
    assert re.search("“Torque too high”[^.]* could not be judged for", shown.terminal)
    assert "No lasting load" not in shown.everywhere
    assert not ALL_WELL.search(shown.everywhere)


def test_what_is_unwatched_in_the_last_row_counts(replay):
    shown = replay([*running(200), ",20,6,1450"], spacing_s=1)
    assert "could not be judged when the log ended" in shown.terminal
    assert "oil_temp_high" in shown.json["unwatched"]
    assert not ALL_WELL.search(shown.everywhere)


def test_what_is_pending_at_the_end_needs_attention(replay):
    shown = replay(running(200) + running(20, power_kw=15), spacing_s=1)
    assert shown.terminal.startswith("Attention is needed. An alarm was pending")
    assert "“Load above the thermal rating”" in shown.report
    assert "No lasting load" not in shown.everywhere
    assert shown.json["alarms"] == []
    assert shown.json["pending"] == [shown.rows[-1]["pending"]] == ["thermal_overload"]
    assert shown.rows[0]["pending"] == ""


def test_a_limit_above_the_makers_is_pointed_out(replay):
    shown = replay(running(200, oil_c=110), "oil_limit_c = 130")
    [caution] = shown.json["cautions"]
    assert "130 °C is above the maker's" in caution
    assert caution in shown.terminal
    assert "130 °C is above the maker" in shown.report
    assert "stayed within" not in shown.everywhere
    assert not ALL_WELL.search(shown.everywhere)


def test_oil_that_read_too_cool_is_not_said_to_be_within_its_limit(replay):
    shown = replay(running(200, oil_c=9.8, ambient_c=30, power_kw=11), spacing_s=60)
    assert "oil_too_cool" in [alarm["kind"] for alarm in shown.json["alarms"]]
    assert "The true oil temperature is not known" in shown.report
    assert not re.search("stayed within|below the limit", shown.everywhere)
    assert not ALL_WELL.search(shown.everywhere)


def test_an_oil_temperature_alone_says_what_was_not_judged(replay):
    shown = replay([cells.partition(",")[0] for cells in running(200)], header="oil_temp_c")
    verdict = shown.json["verdict"]
    assert verdict.startswith("No problem was found in what could be judged.")
    assert "The load was not judged." in verdict
    assert "The torque, speed and ambient temperature were not judged." in verdict
    assert shown.terminal.startswith(verdict)


def test_real_empty_speed_cells_leave_nothing_unwatched(field_data, capsys):
    assert main(["replay", str(field_data / "R80711_2017H2.csv"), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert re.match("No (urgent )?problem", result["verdict"])
    assert result["unwatched_hours"] == {}


def test_alarms_with_one_cause_are_told_together(replay):
    warming = [f"{min(60 + 0.2 * row, 95):.1f},20,22,1450" for row in range(240)]
    shown = replay(running(30) + warming)
    assert len({alarm["incident"] for alarm in shown.json["alarms"]}) == 1
    for text in (shown.terminal, shown.report):
        assert "“Load above the thermal rating” was the likely cause of “Oil too hot”" in text
        assert "1 incident" in text
    assert "Together" not in replay(running(30)).terminal
