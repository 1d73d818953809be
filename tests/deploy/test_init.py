import io
import json
import tomllib
from datetime import date

import pytest

from monitor.cli import main
from monitor.cli.plant import load_plant
from simulator.scenario import shipped
from simulator.threaded import serve_in_thread

NEEDED = {"--last-oil-change": "new", "--url": "tcp://127.0.0.1:502", "--oil-temp": "0 int16 0.1"}


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.stdin", io.StringIO())
    return tmp_path / "site.toml"


def init(flags):
    return main(["init", *(f"{flag}={value}" for flag, value in flags.items())])


def test_flags_alone_give_settings_that_read_the_gearbox(path, capsys):
    with serve_in_thread(shipped("healthy")) as simulation:
        simulation.hold("conveyor", oil_temp_c=65.3, power_kw=7.5)
        assert init(NEEDED | {"--url": simulation.urls[0], "--power": "40004 uint16 0,01"}) == 0
        capsys.readouterr()
        assert main(["check", "--live", "--json", "-c", str(path)]) == 0
    (gearbox,) = json.loads(capsys.readouterr().out)["gearboxes"]
    assert gearbox["live"] == {"oil_temp_c": 65.3, "power_kw": 7.5}
    assert gearbox["oil"]["changes_done"] == 0


def test_it_asks_again_after_a_wrong_answer(path, monkeypatch, capsys):
    name = 'Förderband "Süd" \\ #1'
    answers = [
        *("belt 1", "belt-1", name, "PD 131 S7", "pd113s3", "77", "109,3", "Synthetic"),
        *("", "03/04/2025", "31.03.2025", "900", "plc", "rtu:///dev/ttyUSB0", "", "40011"),
        'oil_temp_c = { address = 10, type = "float32", order = "CDAB" }',
        *("", "4 uint16 input", "", "30", "broker", ""),
    ]
    monkeypatch.setattr("sys.stdin", Terminal("\n".join(answers) + "\n"))
    assert main(["init"]) == 0
    said = capsys.readouterr().out
    for remedy in ("unfit for an MQTT topic", "S1 to S5", "is no date", "type is missing"):
        assert remedy in said
    site, _, (spec,) = load_plant(path)
    gearbox = spec.settings
    assert (spec.id, spec.name, spec.model, gearbox.ratio) == ("belt-1", name, "PD 113 S3", 109.3)
    assert (gearbox.last_oil_change, gearbox.oil_hours) == (date(2025, 3, 31), 900)
    assert (gearbox.oil, gearbox.oil_changes_done, gearbox.ambient_c) == ("synthetic", 1, 30)
    assert (gearbox.signals.speed_rpm.table, site.mqtt.host) == ("input", "broker")


@pytest.mark.parametrize(
    ("answer", "line"),
    [
        ("0x10:int16:0.1", {"address": 16, "type": "int16", "scale": 0.1}),
        ("30001, float32, cdab", {"register": 30001, "type": "float32", "order": "CDAB"}),
        ("16099,int32,0.01", {"address": 16099, "type": "int32", "scale": 0.01}),
        ("3,uint16,0,5", {"address": 3, "type": "uint16", "scale": 0.5}),
    ],
)
def test_a_signal_may_be_typed_in_many_ways(answer, line, path):
    assert init(NEEDED | {"--oil-temp": answer}) == 0
    assert tomllib.loads(path.read_text())["gearbox"][0]["signals"]["oil_temp_c"] == line


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({}, "--last-oil-change is needed"),
        (NEEDED | {"--last-oil-change": "2025-03-31"}, "--oil-hours is needed"),
        (NEEDED | {"--last-oil-change": "2999-01-01"}, "lies in the future"),
        (NEEDED | {"--ratio": "nan"}, "--ratio: 'nan' is not a number"),
        (NEEDED | {"--oil-temp": "0 int16 0.1 10"}, "one word too many"),
        (NEEDED | {"--oil-temp": "{ address = 0"}, "not complete"),
        (NEEDED | {"--name": "\udcfc"}, "not UTF-8"),
        (NEEDED | {"--config": "nowhere/site.toml"}, "there is no folder"),
    ],
)
def test_a_wrong_answer_writes_nothing(flags, message, path, capsys):
    assert init(flags) == 2
    assert message in capsys.readouterr().err
    assert not path.exists()


def test_it_never_overwrites(path, capsys):
    path.write_text("mine")
    assert init(NEEDED) == 2
    assert (path.read_text(), "exists already" in capsys.readouterr().err) == ("mine", True)
