import socket
import subprocess
import sys

import pytest

from monitor.cli import main
from monitor.core.blocks import STATE_FIELDS
from simulator.faults import Fault
from tests.support.servers import wait_until
from tests.support.sites import write_site


def test_states_and_an_alarm_reach_the_broker(plant, mosquitto, subscribe):
    heard = subscribe(mosquitto.port)
    plant.settings["mqtt"] = {"port": mosquitto.port}
    plant.simulation.hold("kiln", oil_temp_c=93.5, ambient_c=40, power_kw=5, speed_rpm=1450)
    monitor = plant.start()
    (alarm,) = wait_until(lambda: heard.json("gearmon/edge-1/gearbox/kiln/alarm/oil_temp_high"))
    assert (alarm["severity"], alarm["active"], alarm["value"]) == ("critical", True, 93.5)
    states = wait_until(
        lambda: [s for s in heard.json("gearmon/edge-1/gearbox/kiln/state") if s["alarms"]]
    )
    assert set(states[0]) == {"time", "alarms", "pending", "unwatched", "faults", *STATE_FIELDS}
    assert (states[0]["running"], states[0]["temp_margin_k"]) == (True, -3.5)
    assert states[0]["thermal_margin_kw"] == pytest.approx(states[0]["thermal_rating_kw"] - 5)
    assert states[0]["forecast_60min_c"] is None
    assert monitor.stop() == 0
    wait_until(lambda: heard.payloads("gearmon/edge-1/status")[-1] == b"offline")


def test_a_crash_loses_no_alarm_acknowledgement_or_oil_change(plant):
    plant.simulation.hold("kiln", oil_temp_c=95)
    plant.start()
    raised = wait_until(plant.alarm)
    plant.command("ack", "kiln", "--by", "night shift", "--note", "fan is off")
    plant.command("oil-change", "mill")
    hours = plant.state()["run_hours"]
    plant.command("shelve", "kiln", "oil_temp_high", "--for", "2h")
    plant.monitor.kill()

    plant.simulation.inject("kiln", Fault(kind="silent"))
    plant.start()
    wait_until(lambda: "oil_temp_c" in plant.state()["faults"])
    state, alarm = plant.state(), plant.alarm()
    assert (state["oil_temp_c"], state["alarms"]) == (None, ["oil_temp_high"])
    assert state["run_hours"] >= hours > 0
    assert state["unobserved_hours"] > 0
    assert (alarm["raised"], alarm["acknowledged"]) == (raised["raised"], True)
    assert alarm["shelved_until"]
    history = plant.client.get("/api/alarms/history")
    assert [change["event"] for change in history] == ["shelved", "acknowledged", "raised"]
    assert (history[1]["by"], history[1]["note"]) == ("night shift", "fan is off")
    assert "undone" in plant.command("oil-change", "mill", "--undo")["message"]
    assert "no oil change" in plant.command("oil-change", "mill", "--undo", status=2)


def test_a_gearbox_that_leaves_the_settings_leaves_no_alarm_but_keeps_its_hours(
    plant, mosquitto, subscribe
):
    plant.settings["mqtt"] = {"port": mosquitto.port}
    plant.simulation.hold("kiln", oil_temp_c=95)
    plant.start()
    wait_until(plant.alarm)
    hours = plant.state()["oil_hours"]
    assert plant.monitor.stop() == 0
    heard = subscribe(mosquitto.port, "gearmon/edge-1/gearbox/kiln/#")
    both = plant.settings["gearbox"]
    plant.settings["gearbox"] = both[1:]
    plant.start()
    for topic in ("alarm/oil_temp_high", "state"):
        wait_until(lambda topic=topic: b"" in heard.payloads(f"gearmon/+/gearbox/kiln/{topic}"))
    assert plant.alarm() is None
    assert plant.monitor.stop() == 0
    plant.settings["gearbox"] = both
    plant.start()
    assert plant.state()["oil_hours"] >= hours > 0


def test_status_and_the_commands_mistakes(plant, capsys):
    plant.start()
    assert [state["id"] for state in plant.command("status")["gearboxes"]] == ["kiln", "mill"]
    assert main(["status", "-c", str(plant.path)]) == 0
    assert "No alarms" in capsys.readouterr().out
    assert '"kiln"?' in plant.command("ack", "kilm", status=2)
    assert '"oil_temp_high"?' in plant.command("ack", "kiln", "oil_temp_hihg", status=2)
    assert "has no torque_high" in plant.command("ack", "kiln", "torque_high", status=2)
    assert "anew" in plant.command("relearn", "kiln")["message"]
    plant.settings["node"]["name"] = "edge-2"
    write_site(plant.path.parent, plant.settings)
    assert '"edge-1", not "edge-2"' in plant.command("oil-change", "kiln", status=1)
    plant.monitor.stop()
    assert "No monitor answers" in plant.command("status", status=1)


def test_check_live_shows_each_value_or_why_there_is_none(plant, tmp_path):
    plant.path = write_site(tmp_path, plant.settings)
    plant.simulation.hold("kiln", oil_temp_c=65.3)
    assert plant.command("check", "--live")["gearboxes"][0]["live"]["oil_temp_c"] == 65.3
    plant.simulation.hold("kiln", oil_temp_c=653)
    plant.simulation.inject("mill", Fault(kind="broken_probe"))
    kiln, mill = plant.command("check", "--live", status=1)["gearboxes"]
    assert kiln["live"]["oil_temp_c"] is mill["live"]["oil_temp_c"] is None
    assert "implausible" in kiln["faults"]["oil_temp_c"]


def test_a_taken_web_port_does_not_stop_the_monitoring(plant):
    plant.simulation.hold("kiln", oil_temp_c=95)
    with socket.create_server(("127.0.0.1", plant.port)):
        monitor = plant.start()
        wait_until(lambda: "oil_temp_high raised" in monitor.log)
    assert "without the dashboard" in monitor.log
    assert monitor.stop() == 0


def test_a_second_monitor_on_one_data_folder_is_refused(plant, gearmon):
    plant.start()
    second = gearmon("run", "-c", plant.path)
    assert second.child.wait(60) == 1
    assert "Traceback" not in second.log


def test_systemd_hears_of_readiness_progress_and_the_stop(plant, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(60)
        monitor = plant.start(env={"NOTIFY_SOCKET": str(tmp_path / "notify")})
        assert {systemd.recv(99), systemd.recv(99)} == {b"READY=1", b"WATCHDOG=1"}
        monitor.stop()
        assert b"STOPPING=1" in (systemd.recv(99) for _ in range(20))


def test_run_loads_no_library_that_it_does_not_need():
    script = "import sys, monitor.cli.run, monitor.web.server; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"influxdb_client", "amqtt", "apprise", "rich", "openpyxl", "simulator"} & {*loaded}


def test_a_register_that_freezes_or_drops_to_zero_is_unknown_until_it_moves(plant):
    plant.settings["gearbox"][0]["frozen_after_s"] = 0.1
    plant.simulation.hold("kiln", oil_temp_c=65.3, speed_rpm=1450)
    plant.start()
    wait_until(lambda: "frozen at 65.3" in str(plant.state()["faults"]))
    plant.simulation.hold("kiln", oil_temp_c=95.4)
    wait_until(lambda: plant.state()["oil_temp_c"] == 95.4)
    plant.simulation.hold("kiln", oil_temp_c=0)
    wait_until(lambda: "sends 0" in str(plant.state()["faults"]))
    assert plant.state()["oil_temp_c"] is None


def test_after_a_restore_an_acknowledged_alarm_calls_again_but_only_once(plant, tmp_path):
    plant.simulation.hold("kiln", oil_temp_c=95)
    plant.start()
    wait_until(plant.alarm)
    plant.command("ack", "kiln")
    plant.command("backup", str(tmp_path / "copy"))
    plant.monitor.stop()
    plant.command("restore", str(tmp_path / "copy"), "--replace")
    plant.start()
    wait_until(lambda: not plant.alarm()["acknowledged"], "the alarm to call again")
    plant.command("ack", "kiln")
    plant.monitor.stop()
    plant.start()
    wait_until(lambda: plant.client.get("/healthz")["polls_total"] > 5)
    assert plant.alarm()["acknowledged"]


def test_a_silent_gateway_takes_one_acknowledgement(plant):
    plant.settings["alarms"] = {"device_offline": {"delay_s": 0.5}}
    plant.settings["bus"][0]["timeout_s"] = 0.1
    plant.start()
    for gearbox in ("kiln", "mill"):
        plant.simulation.inject(gearbox, Fault(kind="silent"))
    wait_until(lambda: len(plant.client.get("/api/alarms")) == 2)
    assert "1 more with the same cause" in plant.command("ack", "mill")["message"]
    alarms = plant.client.get("/api/alarms")
    assert {(alarm["incident"], alarm["acknowledged"]) for alarm in alarms} == {
        (alarms[0]["incident"], True)
    }
