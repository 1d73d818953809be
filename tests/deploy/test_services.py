"""The systemd units, the Dockerfile and the example sites."""

import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from monitor.cli import main
from monitor.cli.plant import load_plant
from simulator.scenario import shipped
from simulator.threaded import serve_in_thread
from simulator.tomltext import toml_text
from tests.support.servers import DEADLINE_S, require

ROOT = Path(__file__).parents[2]
TOOLS = Path(sys.executable).parent
each_unit = pytest.mark.parametrize("unit", ["gearmon.service", "gearmon-bridge.service"])


def unit_text(unit):
    return (ROOT / "deploy/systemd" / unit).read_text()


@each_unit
def test_systemd_accepts_the_unit_and_finds_it_hardened(unit, tmp_path):
    installed = tmp_path / unit
    installed.write_text(unit_text(unit).replace("/opt/gearmon/bin", str(TOOLS)))
    analyze = require("systemd-analyze", "systemd")
    verdict = subprocess.run([analyze, "verify", installed], capture_output=True, text=True)
    assert verdict.returncode == 0
    assert unit not in verdict.stderr  # a misspelt key is only a warning
    subprocess.run([analyze, "security", "--offline=true", "--threshold=20", installed], check=True)


@each_unit
def test_the_units_command_reports_ready_alive_and_stops_cleanly(
    unit, tmp_path, gearmon, mosquitto, influxdb, cleanup
):
    simulation = cleanup.enter_context(serve_in_thread(shipped("healthy")))
    site = tmp_path / "site.toml"
    servers = {"mqtt": {"port": mosquitto.port}, "influxdb": {"url": influxdb.url}}
    site.write_text(toml_text(servers | {"web": {"port": 0}} | simulation.settings()))
    systemd = cleanup.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    address = f"gearmon-test-{mosquitto.port}"
    systemd.bind(f"\0{address}")
    systemd.settimeout(DEADLINE_S)

    command = re.search(r"ExecStart=\S+ (.*) /etc/gearmon/site.toml", unit_text(unit))[1]
    service = gearmon(*command.split(), site, env={"NOTIFY_SOCKET": f"@{address}"})
    assert [systemd.recv(100), systemd.recv(100)] == [b"READY=1", b"WATCHDOG=1"]
    assert service.stop() == 0


@pytest.mark.parametrize(
    "file", ["deploy/systemd/gearmon.service", "deploy/compose.yaml", "Dockerfile"]
)
def test_every_shipped_service_survives_a_mistake_in_the_settings(file):
    commands = re.findall(
        r"(?m)^\s*(?:ExecStart|CMD|command).*\brun\b.*", (ROOT / file).read_text()
    )
    assert commands
    assert all("--last-good" in command for command in commands)


def test_hadolint_accepts_the_dockerfile():
    subprocess.run([TOOLS / "hadolint", ROOT / "Dockerfile"], check=True)


@pytest.mark.parametrize(
    ("name", "gearboxes"), [("single-rs485", 1), ("plc-several", 3), ("cooled-on-drive", 1)]
)
def test_each_example_site_loads(name, gearboxes, tmp_path):
    path = ROOT / "config" / f"{name}.toml"
    plant = load_plant(path)
    assert len(plant.specs) == gearboxes
    assert all("not tried on hardware" in warning for warning in plant.wiring.warnings)

    with_options = tmp_path / "site.toml"
    with_options.write_text(re.sub(r"(?m)^# (\[notify|\w+ = )", r"\1", path.read_text()))
    (tmp_path / "mqtt.password").write_text("secret")
    assert main(["check", "-c", str(with_options)]) == 0
