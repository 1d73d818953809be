"""Store, backup and notifications under the real `gearmon run`."""

import json
import os
import urllib.request

from monitor.cli import main
from simulator.scenario import shipped
from simulator.threaded import serve_in_thread
from simulator.tomltext import toml_text
from tests.support.servers import free_port, wait_until


def test_oil_life_and_alarms_outlast_a_kill_damage_and_a_new_device(tmp_path, gearmon, webhook):
    port, settings = free_port(), tmp_path / "site.toml"

    def get(path):
        with urllib.request.urlopen(f"http://127.0.0.1:{port}{path}", timeout=30) as reply:
            return json.load(reply)

    def start(data_dir):
        own = {
            "node": {"data_dir": data_dir, "poll_interval_s": 0.2},
            "web": {"port": port},
            "notify": {"to": {"hook": {"url": webhook.url, "min_severity": "critical"}}},
        }
        settings.write_text(toml_text(own | wiring))
        monitor = gearmon("run", "-c", settings, port=port)
        wait_until(lambda: get("/api/gearboxes")[0]["oil_temp_c"], "the first poll")
        return monitor

    def check_resumed():
        assert get("/api/gearboxes")[0]["oil_hours"] < 1
        assert "oil_temp_high" in get("/api/gearboxes")[0]["alarms"]

    with serve_in_thread(shipped("healthy").with_count(1)) as plant:
        wiring = plant.settings()
        gearbox = wiring["gearbox"][0]
        gearbox["oil_hours"] = 1000
        plant.hold(gearbox["id"], oil_temp_c=95.0)
        monitor = start("old")
        wait_until(lambda: "Notified hook" in monitor.log, "the message")
        assert main(["oil-change", gearbox["id"], "-c", str(settings)]) == 0
        assert main(["backup", str(tmp_path / "saved"), "-c", str(settings)]) == 0
        monitor.kill()

        for path in (tmp_path / "old").glob("gearmon.db*"):
            os.truncate(path, 100)
        monitor = start("old")
        check_resumed()
        assert "automatic backup" in monitor.log
        monitor.stop()

        settings.write_text(settings.read_text().replace('"old"', '"new"'))
        assert main(["restore", str(tmp_path / "saved"), "-c", str(settings)]) == 0
        start("new")
        check_resumed()
        wait_until(lambda: len(webhook.messages) > 1, "the call after a restore")
        plant.hold(gearbox["id"], oil_temp_c=60.0)
        wait_until(lambda: len(webhook.messages) > 2, "the all-clear")
    assert [message["type"] for message in webhook.messages] == ["failure", "failure", "success"]


def test_a_silent_gateway_is_one_mail_and_a_dripping_server_holds_up_nothing(
    tmp_path, gearmon, smtp, dripping
):
    smtp.refuse["gone@example.com"] = "550 No such user"
    to = {"mail": {"url": f"{smtp.url},gone@example.com"}, "slow": {"url": dripping.url}}
    port, settings = free_port(), tmp_path / "site.toml"
    with serve_in_thread(shipped("healthy").with_count(10)) as plant:
        own = {
            "node": {"data_dir": "data", "poll_interval_s": 0.2},
            "web": {"port": port},
            "alarms": {"device_offline": {"delay_s": 1}},
            "notify": {"to": to, "still_watching_at": "00:00"},
        }
        settings.write_text(toml_text(own | plant.settings()))
        monitor = gearmon("run", "-c", settings, port=port)
        wait_until(lambda: smtp.messages and dripping.connections, "the daily message")
    wait_until(lambda: len(smtp.messages) > 1, "the message")
    assert monitor.stop() == 0
    assert [mail["Subject"] for mail in smtp.messages] == [
        "[edge-1] Still watching",
        "[edge-1] WARNING: device_offline on 10 gearboxes",
    ]
    assert "Traceback" not in monitor.log
