"""The commands against a device that counts every function code that it is sent."""

import json
import urllib.request

import pytest

from monitor.cli import COMMANDS, main
from monitor.fieldbus.modbus import link
from simulator.faults import Fault
from simulator.scenario import Gearbox, Scenario
from simulator.server import Listen
from simulator.threaded import serve_in_thread
from simulator.tomltext import toml_text
from tests.support.polling import OIL, gearbox
from tests.support.servers import free_port, wait_until

READS = {1, 2, 3, 4}
TABLES = ("coil", "discrete", "holding", "input")


@pytest.fixture
def plant(request):
    scenario = Scenario(gearbox=[Gearbox(id="g1", strict_addresses=True)])
    listen = Listen(rtu=getattr(request, "param", False))
    with serve_in_thread(scenario, listen=listen) as simulation:
        yield simulation


def write_site(folder, plant, signals, **sections):
    path = folder / "site.toml"
    bus = {"name": "plc", "url": plant.urls[0]}
    path.write_text(toml_text({"bus": [bus], "gearbox": [gearbox(signals=signals)]} | sections))
    return str(path)


def test_the_one_module_that_speaks_modbus_can_only_build_reads():
    assert {request.function_code for request in link._READS.values()} == READS


@pytest.mark.parametrize("plant", [False, True], ids=["tcp", "rtu"], indirect=True)
def test_no_command_ever_sends_a_write(plant, tmp_path, gearmon, mosquitto):
    signals = {
        "ambient_c": OIL | {"table": "input"},
        "running": {"table": "coil", "address": 0},
        "flow_ok": {"table": "discrete", "address": 0},
        "power_kw": OIL | {"address": 7},  # refused, so that requests are split
    }
    for table in ("coil", "discrete", "input"):
        plant.put_words(1, 0, [1], table=table)
    plant.hold("g1", oil_temp_c=95.0)
    port, url = free_port(), plant.urls[0]
    site = write_site(
        tmp_path,
        plant,
        signals,
        node={"poll_interval_s": 0.1},
        web={"port": port},
        mqtt={"host": "127.0.0.1", "port": mosquitto.port},
        influxdb={"url": f"http://127.0.0.1:{free_port()}", "database": "gearmon"},
        alarms={"oil_temp_high": {"delay_s": 0}},
    )
    (log := tmp_path / "log.csv").write_text("time,oil_temp_c\n2024-01-01T00:00:00Z,60\n")
    backup, ran = tmp_path / "saved", {"run", "bridge"}

    def run(command, *words, status=0):
        ran.add(command)
        assert main([command, *map(str, words)]) == status

    def alarms():
        with urllib.request.urlopen(f"http://127.0.0.1:{port}/api/alarms") as reply:
            return reply.read()

    monitor, bridge = gearmon("run", "-c", site, port=port), gearmon("bridge", "-c", site)
    wait_until(lambda: b"oil_temp_high" in alarms() and bridge.log)
    run("status", "-c", site)
    run("ack", "g1", "-c", site)
    run("shelve", "g1", "oil_temp_high", "--for", "1h", "-c", site)
    run("oil-change", "g1", "-c", site)
    run("relearn", "g1", "-c", site)
    run("backup", backup, "-c", site)
    asked = plant.requests.total()
    plant.inject("g1", Fault(kind="garbled_reply", times=1))
    wait_until(lambda: plant.requests.total() > asked + 20)
    assert (monitor.stop(), bridge.stop()) == (0, 0)

    run("restore", backup, "--replace", "-c", site)
    run("check", "--live", "-c", site, status=1)
    for table in TABLES:
        run("probe", url, "--table", table)
    answers = ("--last-oil-change", "new", "--url", url, "--oil-temp", "0 int16 0.1")
    run("init", tmp_path / "new.toml", *answers)
    run("replay", log, "-c", site, "--gearbox", "g1")
    run("rating", "PD 113 S3", "--ambient", 20)
    run("notify-test", "-c", site, status=2)
    # These two are given no device: they serve their own.
    assert ran | {"demo", "simulate"} == set(COMMANDS)
    assert set(plant.function_codes) == READS


def test_check_live_shows_each_value_or_why_there_is_none(plant, tmp_path, capsys):
    signals = {
        "oil_temp_c": {"address": 20, "type": "uint16", "scale": 0.1},
        "ambient_c": OIL | {"address": 20},
        "oil_flow_l_min": OIL | {"address": 21},
        "power_kw": OIL | {"address": 22},
        "speed_rpm": OIL | {"unit": 9},
    }
    plant.put_words(1, 20, [0xFFCE, 0x7FFF])
    assert main(["check", "--live", "--json", "-c", write_site(tmp_path, plant, signals)]) == 1
    (report,) = json.loads(capsys.readouterr().out)["gearboxes"]
    assert report["live"] == dict.fromkeys(signals) | {"ambient_c": -5}
    causes = {
        "oil_temp_c": "6548.6 is implausible",
        "oil_flow_l_min": "broken probe",
        "power_kw": "register 40023",
        "speed_rpm": "unit 9",
    }
    assert all(cause in report["faults"][name] for name, cause in causes.items()), report["faults"]
