"""compose.yaml's broker, database, bridge and monitor, run without containers.

Each gets its shipped files and its rendered environment; only addresses change. Grafana and
Telegraf are not run: their queries and topics are tried against what the others produce.
"""

import asyncio
import contextlib
import getpass
import json
import os
import re
import shutil
import subprocess
import sys
import time
import tomllib
import urllib.error
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

from monitor.cli.demo_plant import PAST_STEP_S, live_through
from monitor.cli.plant import load_plant
from simulator.base import DAY_S, HOUR_S
from simulator.plant import Plant
from simulator.scenario import shipped
from simulator.threaded import serve_in_thread
from simulator.tomltext import toml_text
from tests.support.servers import (
    Gearmon,
    InfluxDB,
    Process,
    Subscriber,
    free_port,
    require,
    wait_until,
)

DEPLOY = Path(__file__).parents[2] / "deploy"
DASHBOARDS = [json.loads(path.read_text()) for path in sorted(DEPLOY.glob("grafana/dashboards/*"))]
PAST_S = 9 * DAY_S  # enough for all that is learned


def compose_config(folder, *flags):
    profiles = ["--profile", "plant", "--profile", "simulator"]
    command = [require("docker-compose"), "-f", "compose.yaml", *profiles, "config", *flags]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def copy_of_deploy(folder):
    return shutil.copytree(DEPLOY, folder / "deploy", ignore=shutil.ignore_patterns(".env"))


@pytest.fixture(scope="module")
def compose(tmp_path_factory):
    folder = copy_of_deploy(tmp_path_factory.mktemp("compose"))
    subprocess.run([folder / "make-env.sh"], check=True)
    rendered = compose_config(folder)
    assert rendered.returncode == 0, rendered.stderr
    services = yaml.safe_load(rendered.stdout)["services"]
    environment = {
        name: {key: str(value) for key, value in service.get("environment", {}).items()}
        for name, service in services.items()
    }
    return SimpleNamespace(folder=folder, services=services, environment=environment)


def broker(compose, folder):
    home, port = folder / "mosquitto", free_port()
    config = shutil.copytree(DEPLOY / "mosquitto", home / "config") / "mosquitto.conf"
    (home / "data").mkdir()
    listener = f"user {getpass.getuser()}\nlistener {port} 127.0.0.1"
    config.write_text(config.read_text().replace("listener 1883", listener))
    path = f"{Path(require('mosquitto')).parent}:{os.environ['PATH']}"
    command = ["env", "-C", home, *compose.services["mosquitto"]["entrypoint"]]
    return Process(command, home / "log", compose.environment["mosquitto"] | {"PATH": path}, port)


def prepare(influxdb, environment):
    command = [sys.executable, DEPLOY / "influxdb/prepare.py", influxdb.url]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@pytest.fixture(scope="module")
def stack(compose, tmp_path_factory):
    """The demo's cooled mixer: days of history from the monitor's store, and then live."""
    folder, environment = tmp_path_factory.mktemp("stack"), compose.environment
    demo = shipped("demo")
    scenario = demo.model_copy(update={"warm_up": PAST_S, "gearbox": demo.gearbox[1:2]})
    plant = Plant(scenario)
    # Two blocks, so that the first leaves an acknowledgement.
    past = [plant.run(span_s, PAST_STEP_S) for span_s in (PAST_S - HOUR_S, HOUR_S)]
    with contextlib.ExitStack() as running:
        mosquitto = running.enter_context(broker(compose, folder))
        influxdb = InfluxDB(folder)
        influxdb.env = environment["influxdb"]
        running.enter_context(influxdb)
        assert prepare(influxdb, environment["influxdb-setup"]).stderr == ""
        source = yaml.safe_load(next(DEPLOY.glob("grafana/*/datasources/*")).read_text())
        source = source["datasources"][0]
        password = environment["grafana"][source["secureJsonData"]["password"].removeprefix("$")]
        influxdb.login = {"u": source["user"], "p": password}

        simulation = running.enter_context(serve_in_thread(scenario, plant))
        simulation.hold("mixer", oil_temp_c=95)
        site = folder / "site.toml"
        site.write_text(toml_text({"mqtt": {}} | simulation.settings()))
        asyncio.run(live_through(load_plant(site), scenario, past, time.time()))
        addresses = {
            "GEARMON_MQTT__HOST": "127.0.0.1",
            "GEARMON_MQTT__PORT": str(mosquitto.port),
            "GEARMON_INFLUXDB__URL": influxdb.url,
            "GEARMON_WEB__HOST": "127.0.0.1",
            "GEARMON_WEB__PORT": "0",
        }
        for service, *command in (
            ("bridge", "bridge", "-c", DEPLOY / "bridge.toml"),
            ("monitor", "run", "-c", site),
        ):
            env = environment[service] | addresses
            running.enter_context(Gearmon(*command, log_path=folder / f"{service}.log", env=env))

        def has_arrived():
            rows = influxdb.query('SELECT count("oil_temp_c") FROM "gearbox"')
            alarm = influxdb.query("SELECT * FROM alarm WHERE kind = 'oil_temp_high'")
            return rows and rows[0]["count"] > PAST_S / PAST_STEP_S and alarm

        wait_until(has_arrived, "history and alarm", 180)
        wait_until(lambda: influxdb.query('SELECT "polling" FROM "node"'), "a heartbeat")
        run_continuous_queries(influxdb, compose)
        yield SimpleNamespace(mosquitto=mosquitto, influxdb=influxdb)


@contextlib.contextmanager
def as_admin(influxdb, compose):
    before = influxdb.login
    password = compose.environment["influxdb-setup"]["INFLUX_ADMIN_PASSWORD"]
    influxdb.login = {"u": "admin", "p": password}
    try:
        yield
    finally:
        influxdb.login = before


def run_continuous_queries(influxdb, compose):
    """As InfluxDB would, once their hour has come."""
    with as_admin(influxdb, compose):
        for row in influxdb.query("SHOW CONTINUOUS QUERIES"):
            span, select = re.search(r"FOR (\w+) BEGIN (.*) END", row["query"]).groups()
            influxdb.query(select.replace("GROUP BY", f"WHERE time > now() - {span} GROUP BY"))


def expand(query, node="edge-1", stale="10m"):
    variables = {
        "timeFilter": "time > now() - 7d",
        "__interval": "10m",
        "node": node,
        "gearbox": "mixer",
        "stale": stale,
    }
    return re.sub(r"\$(\w+)", lambda name: variables[name[1]], query)


def queries(dashboard):
    for panel in dashboard["panels"]:
        yield from ((panel["title"], target["query"]) for target in panel["targets"])
    for item in dashboard["annotations"]["list"] + dashboard["templating"]["list"]:
        if "datasource" in item:
            yield item["name"], item["query"]


QUERIES = {
    f"{dashboard['title']}: {title}": query
    for dashboard in DASHBOARDS
    for title, query in queries(dashboard)
}


@pytest.mark.parametrize("title", QUERIES)
def test_every_grafana_query_has_data_in_every_column(title, stack):
    def empty_columns():
        rows = stack.influxdb.query(expand(QUERIES[title]))
        return [name for name in rows[0] if all(row[name] is None for row in rows)]

    assert empty_columns() == []


def test_grafana_shows_a_silent_monitor_and_no_stale_value(stack, compose):
    influxdb, long_ago_ms = stack.influxdb, round(time.time() - 20 * DAY_S) * 1000
    with as_admin(influxdb, compose):
        influxdb.write(
            f"node,node=dead online=1,polling=1,polls_total=9 {long_ago_ms}\n"
            f"gearbox,node=dead,gearbox=mixer oil_temp_c=50,oil_limit_c=90 {long_ago_ms}"
        )
    monitors = influxdb.query(expand(QUERIES["Gearbox fleet: Monitors"], ".*"))
    panel = DASHBOARDS[0]["panels"][0]
    labels = panel["fieldConfig"]["defaults"]["mappings"][0]["options"]
    shown = {row["node"]: labels[f"{row['max']:g}"]["text"] for row in monitors}
    assert shown == {"dead": "SILENT", "edge-1": "watching"}
    table = QUERIES["Gearbox fleet: Gearboxes, nearest to their limit first"]
    rows = influxdb.query(expand(table, ".*"))
    assert {row["node"]: row["Oil °C"] for row in rows} == {"dead": None, "edge-1": 95}


def test_grafana_lists_an_alarm_until_it_clears_however_old(stack, compose):
    influxdb, old_ms = stack.influxdb, round(time.time() - 200 * DAY_S) * 1000
    fields = 'acknowledged=true,severity="warning",message="m"'
    with as_admin(influxdb, compose):
        for kind in ("stays", "clears"):
            line = f"alarm,node=old,gearbox=mixer,kind={kind} active=true,{fields} {old_ms}"
            influxdb._post("/write", line.encode(), db="gearmon", rp="archive", precision="ms")
        influxdb.write(f"alarm,node=old,gearbox=mixer,kind=clears active=false,{fields}")
    rows = influxdb.query(expand(QUERIES["Gearbox: Active alarms"], "old"))
    assert [row["kind"] for row in rows] == ["stays"]


def test_the_archive_keeps_peaks_and_alarms(stack):
    query, before = stack.influxdb.query, f"time < {round(time.time() - DAY_S) // 600 * 600}s"
    where = f"WHERE node = 'edge-1' AND {before}"
    raw = query(f"SELECT max(oil_temp_c) FROM gearbox {where}")
    kept = query(f"SELECT max(max_oil_temp_c) FROM archive.gearbox {where}")
    assert kept[0]["max"] == raw[0]["max"]
    alarms = query("SELECT * FROM archive.alarm WHERE kind = 'oil_temp_high'")
    assert (alarms[0]["active"], alarms[0]["value"]) == (True, 95)


def test_influxdb_can_be_prepared_again_with_other_days(stack, compose):
    influxdb, environment = stack.influxdb, compose.environment["influxdb-setup"]
    assert "from 7 to 36500" in prepare(influxdb, environment | {"RAW_DAYS": "0"}).stderr
    assert "401" in prepare(influxdb, environment | {"INFLUX_ADMIN_PASSWORD": "x'y"}).stderr
    assert prepare(influxdb, environment | {"RAW_DAYS": "30"}).returncode == 0
    with as_admin(influxdb, compose):
        policies = {row["name"]: row for row in influxdb.query("SHOW RETENTION POLICIES")}
    assert (policies["raw"]["duration"], policies["raw"]["default"]) == ("720h0m0s", True)
    assert policies["archive"]["duration"] == "87600h0m0s"


def test_grafanas_login_cannot_write(stack):
    with pytest.raises(urllib.error.HTTPError, match="403"):
        stack.influxdb.write("gearbox oil_temp_c=1")


def publish(broker_port, topic, *login):
    command = [require("mosquitto_pub", "mosquitto-clients"), "-h", "127.0.0.1"]
    command += ["-p", str(broker_port), "-V", "5", "-q", "1", "-r", "-t", topic, "-m", "1", *login]
    result = subprocess.run(command, capture_output=True, text=True)
    return result.stdout + result.stderr


def test_the_broker_keeps_each_login_to_its_topics_and_survives_a_restart(compose, tmp_path):
    passwords = compose.environment["mosquitto"]
    monitor = ("-u", "edge-1", "-P", passwords["MQTT_MONITOR_PASSWORD"])
    viewer = ("viewer", passwords["MQTT_VIEWER_PASSWORD"])
    with broker(compose, tmp_path) as mosquitto:
        assert publish(mosquitto.port, "gearmon/edge-1/status", *monitor) == ""
        for topic, *login in (
            ("gearmon/edge-1/status",),
            ("gearmon/edge-1/status", "-u", "edge-1", "-P", "wrong"),
            ("gearmon/edge-2/status", *monitor),
            ("gearmon/edge-1/confirm", *monitor),
            ("gearmon/edge-1/command", "-u", viewer[0], "-P", viewer[1]),
        ):
            assert "Not authorized" in publish(mosquitto.port, topic, *login)
        mosquitto.stop()
        mosquitto.start()
        with contextlib.closing(Subscriber(mosquitto.port, login=viewer)) as subscriber:
            wait_until(lambda: subscriber.payloads("gearmon/edge-1/status") == [b"1"])


def test_telegrafs_topics_and_keys_exist(stack, compose, subscribe):
    inputs = tomllib.loads((DEPLOY / "telegraf/gearmon.conf").read_text())["inputs"]
    for consumer in inputs["mqtt_consumer"]:
        password = compose.environment["mosquitto"][consumer["password"].strip("${}")]
        (topic,) = consumer["topics"]
        subscriber = subscribe(stack.mosquitto.port, topic, (consumer["username"], password))
        payload = wait_until(lambda s=subscriber, t=topic: s.json(t))[0]
        keys = {"time", *consumer.get("tag_keys", ()), *consumer["json_string_fields"]}
        assert keys <= set(payload)
        assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z", payload["time"])


def test_compose_has_no_default_password(compose, tmp_path):
    folder = copy_of_deploy(tmp_path)
    assert "run make-env.sh" in compose_config(folder).stderr
    subprocess.run([folder / "make-env.sh"], check=True)
    first = (folder / ".env").read_text()
    assert subprocess.run([folder / "make-env.sh"]).returncode == 2
    assert ((folder / ".env").read_text(), (folder / ".env").stat().st_mode & 0o77) == (first, 0)
    for environment in compose.environment.values():
        for password in (value for name, value in environment.items() if "PASSWORD" in name):
            assert len(password) == 32
            assert password not in first


def test_compose_listens_on_loopback_and_mounts_files_that_exist(compose):
    for service in compose.services.values():
        assert all("127.0.0.1" in str(port) for port in service.get("ports", ()))
        for volume in service.get("volumes", ()):
            source = volume["source"] if isinstance(volume, dict) else volume.split(":")[0]
            assert "/" not in source or Path(source).exists()
