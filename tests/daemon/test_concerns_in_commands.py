"""What `status`, `check`, `run` and `rating` say of a gearbox that only seems to be well."""

import json

import pytest

from monitor.cli import main
from monitor.cli.table import concern_lines, fleet_lines
from monitor.core.blocks import STATE_FIELDS
from simulator.faults import Fault
from tests.support.servers import wait_until
from tests.support.sites import EXAMPLE, write_site

BELT = "input_speed_rpm = 500\nmotor = { rated_speed_rpm = 1450 }"


@pytest.fixture
def check(tmp_path, capsys):
    def check(settings, text=EXAMPLE):
        """The text in one line, and the JSON."""
        path = str(write_site(tmp_path, text.replace("oil_changes_done = 1", settings)))
        assert main(["check", "-c", path]) == 0
        shown = " ".join(capsys.readouterr().out.split())
        assert main(["check", "-c", path, "--json"]) == 0
        return shown, json.loads(capsys.readouterr().out)

    return check


def test_status_names_each_concern_and_run_logs_a_caution_once(plant, capsys):
    plant.settings["alarms"] = {"sensor_fault": {"delay_s": 3600}}
    plant.settings["gearbox"][0]["oil_limit_c"] = 130
    plant.simulation.inject("mill", Fault(kind="broken_probe"))
    plant.start()
    wait_until(lambda: "sensor_fault" in plant.state("mill")["pending"])
    assert main(["status", "-c", str(plant.path)]) == 0
    shown = capsys.readouterr().out
    assert "CAUTION kiln: The oil limit of 130 °C is above the maker's" in shown
    assert "Sensor fault (sensor_fault)" in shown.partition("PENDING mill")[2]
    assert "UNWATCHED mill (cannot be judged now): Oil too hot (oil_temp_high)" in shown
    assert "The oil of kiln, mill is at least as used as shown" in shown
    assert shown.endswith("No alarm is raised, but read the lines above about kiln, mill.\n")
    assert plant.monitor.log.count('gearbox "kiln": The oil limit of 130 °C') == 1


def test_the_table_marks_lower_bounds_and_reads_an_older_monitor():
    old = dict.fromkeys(STATE_FIELDS, 1.0) | {"id": "kiln", "running": True, "alarms": []}
    assert fleet_lines([old])[1].split() == ["kiln", "yes", *["1.0"] * 5, "0", "-"]
    assert concern_lines(old) == []
    new = old | {"temp_margin_k": None, "oil_life_is_at_least": True, "pending": ["oil_temp_high"]}
    assert " ".join(fleet_lines([new])[1].split()) == "kiln yes >=1.0 ? 1.0 1.0 >=1.0 0 pending"


def test_check_warns_of_a_probe_that_cannot_reach_the_limit(check):
    short = EXAMPLE.replace('0, type = "int16", scale = 0.1', '0, type = "uint16", scale = 0.001')
    shown, report = check("", short)
    [warning] = report["warnings"]
    assert warning.startswith('gearbox "conveyor-1": oil_temp_c measures up to')
    assert f"Warning: {warning}" in shown
    assert check("")[1]["warnings"] == []


@pytest.mark.parametrize("settings", ["run_hours = 60000", "oil_changes_done = 3"])
def test_check_asks_for_the_date_of_the_oil_of_a_used_gearbox(check, settings):
    shown, _ = check(settings)
    assert '"at least"' in shown
    assert "Set last_oil_change" in shown
    assert "to be new" not in shown
    assert ("first fill is assumed: 100 h" in shown) == settings.startswith("run_hours")
    assert '"at least"' not in check(f"{settings}\nlast_oil_change = 2024-01-01\noil_hours = 9")[0]


@pytest.mark.parametrize(
    ("settings", "guessed"),
    [(BELT, True), (f'{BELT}\nspeed_measured_at = "motor"', False), ("", False)],
)
def test_check_says_when_it_guesses_whose_speed_is_measured(check, settings, guessed):
    assert ("guessed from the size of the speed" in check(settings)[0]) == guessed


@pytest.mark.parametrize("flags", [[], ["--json"]])
@pytest.mark.parametrize("model", ["PD 113 S3", "PT2403L", "EP 4 1/20"])
def test_rating_points_out_a_raised_oil_limit_once(capsys, model, flags):
    assert main(["rating", model, "--oil-limit", "130", *flags]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert shown.count("The oil limit of 130 °C is above") == 1
    assert "The oil limit is above" not in shown
