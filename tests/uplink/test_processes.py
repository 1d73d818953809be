"""`gearmon bridge` and `gearmon run` as users start them."""

import json
import socket
import tempfile

import pytest

from benchmarks import chaos
from monitor.cli import main
from simulator.scenario import Gearbox, Scenario
from simulator.threaded import serve_in_thread
from tests.support.servers import DEADLINE_S, free_port, wait_until
from tests.support.sites import write_site


@pytest.fixture
def monitor(tmp_path, mosquitto, gearmon):
    with serve_in_thread(Scenario(gearbox=[Gearbox(id="kiln")])) as simulation:
        settings = simulation.settings() | {
            "node": {"poll_interval_s": 0.2},
            "mqtt": {"port": mosquitto.port, "commands": True, "heartbeat_s": 0.2},
            "web": {"enabled": False},
        }
        yield gearmon("run", "-c", write_site(tmp_path, settings))


@pytest.fixture
def send(mosquitto, subscribe, monitor):
    """Sends the monitor a command, and returns its reply."""
    operator = subscribe(mosquitto.port)

    def send_command(command_id, action, **fields):
        command = {"id": command_id, "action": action, "by": "scada", **fields}
        operator.messages.clear()
        wait_until(lambda: len(operator.json("+/+/health")) > 2)
        operator.publish("gearmon/edge-1/command", json.dumps(command))
        return wait_until(lambda: operator.json("gearmon/edge-1/reply"))[0]

    return send_command


def test_a_short_chaos_run_loses_nothing(tmp_path):
    result = chaos.run(tmp_path, seed=3, kills=10, gearboxes=3, pace_s=1.0)
    assert chaos.faults(result) == {}
    assert result["samples_stored"] > 15


def test_the_bridge_tells_systemd_and_stops_cleanly_with_no_server_there(tmp_path, gearmon):
    path = tmp_path / "bridge.toml"
    path.write_text(
        f'[mqtt]\nport = {free_port()}\n[influxdb]\nurl = "http://127.0.0.1:{free_port()}"\n'
    )
    # A socket's path must be short.
    with (
        tempfile.TemporaryDirectory() as folder,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
    ):
        systemd.bind(f"{folder}/notify")
        systemd.settimeout(DEADLINE_S)
        bridge = gearmon("bridge", "-c", path, env={"NOTIFY_SOCKET": f"{folder}/notify"})
        assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
    wait_until(lambda: "MQTT broker" in bridge.log and "cannot be reached" in bridge.log)
    assert bridge.stop() == 0
    assert "Traceback" not in bridge.log


@pytest.mark.parametrize(("given", "missing"), [("mqtt", "influxdb"), ("influxdb", "mqtt")])
def test_the_bridge_names_a_missing_section(tmp_path, capsys, given, missing):
    (tmp_path / "bridge.toml").write_text(f"[{given}]\n")
    assert main(["bridge", "-c", str(tmp_path / "bridge.toml")]) == 2
    assert f"Add [{missing}]" in capsys.readouterr().err


def test_a_killed_monitor_is_recorded_and_a_person_is_told(
    tmp_path, mosquitto, influxdb, gearmon, monitor, webhook
):
    path = tmp_path / "bridge.toml"
    path.write_text(
        f"[mqtt]\nport = {mosquitto.port}\nsilence_notice_s = 1\n"
        f'[influxdb]\nurl = "{influxdb.url}"\n[notify.to.shift]\nurl = "{webhook.url}"\n'
    )
    gearmon("bridge", "-c", path)

    def status():
        return [row["last"] for row in influxdb.query("SELECT last(status) FROM node")]

    wait_until(lambda: status() == ["online"])
    monitor.kill()
    wait_until(lambda: status() == ["offline"])
    wait_until(lambda: any("edge-1 is offline" in told["title"] for told in webhook.messages))


def test_a_repeated_command_has_no_second_effect_even_after_a_crash(send, monitor):
    first = send("1", "oil_change", gearbox="kiln")
    assert first["ok"]
    monitor.kill()
    monitor.start()
    assert send("1", "oil_change", gearbox="kiln") == first
    assert [send(id_, "undo_oil_change", gearbox="kiln")["ok"] for id_ in "23"] == [True, False]


def test_status_and_backup_work_over_mqtt(tmp_path, send, capsys):
    status = send("1", "status")["status"]
    assert [state["id"] for state in status["gearboxes"]] == ["kiln"]
    assert (status["health"]["node"], status["alarms"]) == ("edge-1", [])

    send("2", "oil_change", gearbox="kiln")
    first = send("3", "backup")
    assert "remote.backup" in first["message"]
    taken = (tmp_path / "data" / "remote.backup").rename(tmp_path / "taken")
    assert send("3", "backup") == first
    assert not (tmp_path / "data" / "remote.backup").exists()
    (tmp_path / "new.toml").write_text('[node]\ndata_dir = "new"\n')
    assert main(["restore", str(taken), "-c", str(tmp_path / "new.toml"), "--json"]) == 0
    restored = json.loads(capsys.readouterr().out)
    assert (restored["gearboxes"], restored["backup"]["by"]) == (["kiln"], "scada")
