"""`gearmon simulate` from outside, read by an independent client."""

import re
import subprocess
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.cli import main
from monitor.fieldbus.wiring import resolve_wiring
from monitor.resolve import resolve_gearboxes
from monitor.settings.load import load_settings
from simulator.scenario import SHIPPED, Scenario, shipped
from simulator.threaded import serve_in_thread
from simulator.tomltext import toml_text
from tests.support.servers import Process, free_port, require, wait_until


@pytest.fixture
def simulate(gearmon):
    def start(*args):
        process = gearmon("simulate", *args)
        wait_until(lambda: "Serving" in process.log or not process.running)
        assert process.running
        return process

    return start


def mbpoll(*args):
    command = [require("mbpoll"), "-1", "-0", "-o", "10", *map(str, args)]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", output, re.MULTILINE)]


def assert_is_the_healthy_conveyor(words):
    oil, ambient, flow, power, speed = words
    assert 500 < oil < 750
    assert 150 < ambient < 280
    assert flow == 0
    assert 500 < power < 900
    assert speed == pytest.approx(1450, abs=5)


def test_mbpoll_reads_it_over_tcp(simulate):
    port = free_port()
    process = simulate("--port", port)
    assert_is_the_healthy_conveyor(mbpoll("-p", port, "-r", 0, "-c", 5, "127.0.0.1"))
    assert process.stop() == 0
    assert "Function codes: 3: 1." in process.log


def test_mbpoll_reads_it_on_a_virtual_serial_port(simulate, tmp_path):
    simulate("--pty", tmp_path / "port")
    for _client in range(2):
        words = mbpoll("-m", "rtu", "-P", "none", "-r", 0, "-c", 5, tmp_path / "port")
        assert_is_the_healthy_conveyor(words)


def test_mbpoll_reads_it_across_a_serial_line(simulate, tmp_path, cleanup):
    ends = [tmp_path / "near", tmp_path / "far"]
    socat = [require("socat"), *(f"pty,raw,echo=0,link={end}" for end in ends)]
    cleanup.enter_context(Process(socat, tmp_path / "socat.log"))
    wait_until(lambda: all(end.exists() for end in ends))
    simulate("--serial", ends[1])
    assert_is_the_healthy_conveyor(mbpoll("-m", "rtu", "-P", "none", "-r", 0, "-c", 5, ends[0]))


def test_mbpoll_reads_a_log_as_floats(simulate, tmp_path):
    log, port = tmp_path / "log.csv", free_port()
    log.write_text("Zeit;Öl;power_kw\n31.01.2025 08:00;77,95;2050\n31.01.2025 08:10;70,5;0\n")
    simulate("--log", log, "--column", "time=Zeit", "--column", "oil_temp_c=Öl", "--port", port)
    assert mbpoll("-p", port, "-t", "4:float", "-B", "-r", 0, "-c", 2, "127.0.0.1") == [77.95, 2050]


def test_it_ends_with_the_log(tmp_path, gearmon):
    log = tmp_path / "log.csv"
    log.write_text("time,oil_temp_c\n2025-01-31T08:00Z,60\n2025-01-31T08:10Z,61\n")
    process = gearmon("simulate", "--log", log, "--speed", 6000, "--port", 0)
    assert process.child.wait(60) == 0
    assert "The log has ended" in process.log


@pytest.mark.parametrize("name", SHIPPED)
def test_the_monitor_takes_each_scenarios_settings(name, tmp_path):
    with serve_in_thread(shipped(name).model_copy(update={"warm_up": 0})) as simulation:
        (tmp_path / "site.toml").write_text(toml_text(simulation.settings()))
    site = load_settings(tmp_path / "site.toml")
    wiring = resolve_wiring(site)
    specs = resolve_gearboxes(site.gearbox, wiring.signals)
    assert wiring.warnings == []
    assert [bool(spec.pump) for spec in specs] == [bool(g.cooler) for g in shipped(name).gearbox]


def test_it_replaces_its_own_settings_and_no_others(simulate, tmp_path, gearmon):
    path = tmp_path / "site.toml"
    for count in (2, 3):
        simulate("overload", "--port", 0, "--count", count, "--write-settings", path).stop()
        assert len(load_settings(path).gearbox) == count
    path.write_text("# mine\n")
    assert gearmon("simulate", "--port", 0, "--write-settings", path).child.wait(60) == 2
    assert path.read_text() == "# mine\n"


def test_a_port_in_use_is_named(gearmon):
    with serve_in_thread(shipped("healthy")) as first:
        second = gearmon("simulate", "--port", first.ports[0])
        assert second.child.wait(60) == 1
    assert "Address already in use. Choose another --port" in second.log


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("power_kW = 3", 'Did you mean "power_kw"?'),
        ("power_kw = nan", "power_kw: must be a finite number"),
        ("power_kw = true", "power_kw: true or false"),
        ('run_for = "2 weeks"', 'is no duration. Write it like "90s"'),
        ('run_for = "2h"', "go together"),
        ('event = [{ at = "1h" }]', "changes nothing"),
        ('event = [{ at = "1h", pump_pct = 0 }]', "there is none"),
        ('fault = [{ kind = "stuck" }]', "needs `value`"),
        ('fault = [{ kind = "silent", value = 3 }]', "takes no `value`"),
        ('fault = [{ kind = "silent", every = 3 }]', "never ends"),
        ('fault = [{ kind = "frozen", signal = "oil" }]', "not served"),
        ('fault = [{ kind = "broken_probe", code = 0x7FFFFFFF }]', "too wide"),
        ("registers.oil = { address = 0 }", 'no signal "oil"'),
        ('[[gearbox]]\nid = "a"', "two gearboxes have the id"),
    ],
)
def test_a_wrong_scenario_is_refused_with_its_place(lines, message, tmp_path, capsys):
    path = tmp_path / "mine.toml"
    path.write_text(f'[[gearbox]]\nid = "a"\n{lines}\n')
    assert main(["simulate", str(path), "--port", "0"]) == 2
    error = capsys.readouterr().err
    assert error.startswith(str(path))
    assert message in error


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("overlord", 'Did you mean "overload"?'),
        ("missing.toml", "cannot be read"),
        ("--count 1001", "Give 1 to 1000"),
        ("--host a..b", "--host is no name"),
        ("--speed 0", "--speed 0.0 is out of range"),
        ("--count 201 --pty port", "a serial line takes 200 units"),
    ],
)
def test_wrong_flags_are_refused(words, message, capsys):
    assert main(["simulate", *words.split()]) == 2
    assert message in capsys.readouterr().err


def test_the_manuals_scenario_is_valid():
    manual = (Path(__file__).parents[2] / "docs/simulator.md").read_text()
    scenario = Scenario(**tomllib.loads(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1]))
    assert scenario.gearbox[0].event


_values = st.text() | st.booleans() | st.floats(allow_nan=False) | st.integers() | st.dates()
_nested = _values | st.lists(_values, max_size=2) | st.dictionaries(st.text(), _values, max_size=2)


@given(st.dictionaries(st.text(), _nested, max_size=4))
def test_any_text_stays_text_in_written_settings(table):
    assert tomllib.loads(toml_text({"gearbox": [table]})) == {"gearbox": [table]}
