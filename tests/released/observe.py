"""What a user sees of one version.

make_samples.py runs these functions on the release and keeps their results. The tests run them on
today's code and compare. So they use only what both versions have.
"""

import contextlib
import csv
import json
import re
import sqlite3
import zlib
from collections import defaultdict
from types import SimpleNamespace

import numpy as np
from msgspec import msgpack, to_builtins
from prometheus_client.parser import text_string_to_metric_families

from monitor import history
from monitor.cli.plant import load_plant
from monitor.core.blocks import SIGNAL_INDEX, SIGNALS, STATE_FIELDS, Readings
from monitor.core.fleet import Fleet
from monitor.settings.load import load_settings
from monitor.settings.site import Site as SiteSettings
from simulator.scenario import Gearbox, Scenario
from simulator.threaded import serve_in_thread
from tests.released.compare import fields
from tests.released.release import GEARBOXES, SAMPLES, STOPPED_S, Site, printed, webhook
from tests.support.servers import InfluxDB, Mosquitto, Subscriber, wait_until

COUNTED = ("run_hours", "oil_hours", "oil_life_used_pct", "rated_life_used_pct")
TREND_SPANS_S = (3 * 3600 - 600, 40 * 3600, 34 * 86400)
OIL_CHANGE = {"id": "work-order-17", "by": "Ayşe", "note": "VG 320, 12 l"}


def plain(array):
    return np.where(np.isnan(array), None, array).tolist()


def flags():
    """Command → its flags, as `--help` lists them. "…" follows one that takes a value."""
    found = {}
    for command in ["", *re.findall(r"^    ([a-z][\w-]+)", printed("--help"), re.MULTILINE)]:
        text = printed(*command.split(), "--help")
        found[f"gearmon {command}".strip()] = {
            spelling.split()[0] + " …" * (" " in line.split(", ")[-1])
            for line in re.findall(r"^  (-\S+(?: \S+)*)", text, re.MULTILINE)
            for spelling in line.split(", ")
            if spelling.startswith("-")
        }
    return found


def settings():
    """Section → each key, with its default, its choices and whether it may be left out."""
    schema, found = SiteSettings.model_json_schema(), defaultdict(set)

    def walk(node, section, key):
        if "$ref" in node:
            walk(schema["$defs"][node["$ref"].rpartition("/")[2]], section, key)
        for part in (*node.get("anyOf", ()), node.get("items"), node.get("additionalProperties")):
            if isinstance(part, dict):
                walk(part, section, key)
        if "enum" in node:
            found[section] |= {f"{key} may be {choice}" for choice in node["enum"]}
        inner = f"{section}.{key}".strip(".")
        for name, field in node.get("properties", {}).items():
            found[inner] |= {name, f"{name}: optional"}
            if name in node.get("required", ()):
                found[inner].remove(f"{name}: optional")
            if not isinstance(default := field.get("default"), dict | list | None):
                found[inner].add(f"{name} = {float(default) if type(default) is int else default}")
            walk(field, inner, name)

    walk(schema, "", "")
    return {f"[{section}]": names for section, names in found.items()}


def settings_values():
    """The sample file as it was read: what it says, and the defaults of all that it leaves out."""
    site = load_settings(SAMPLES / "site.toml")
    text = site.model_dump_json(by_alias=True, exclude_none=True, warnings=False)
    return json.loads(text.replace(f"{SAMPLES}/", ""))


def resolved(folder):
    """The figures that `check` finds for each gearbox, without its sentences."""

    def figures(value):
        if isinstance(value, dict):
            return {k: figures(v) for k, v in value.items() if not isinstance(v, str | list | None)}
        return value

    return {found["id"]: figures(found) for found in Site(folder).command("check")["gearboxes"]}


def _write_rough_log(path):
    """A row a minute: a cold start, then too fast, too heavy and dry, then a broken probe."""
    rows = [(-10, -25, 8, 5, 1450)] * 5 + [(50, 20, 8, 5, 1450)] * 5
    rows += [(55 + minute / 2, 20, 0, 150, 2000) for minute in range(110)]
    rows += [("", 20, 8, 5, 1450)] * 5
    rows += [(125 + minute % 3, 20, 8, 5, 1450) for minute in range(15_000)]
    lines = [",".join(map(str, (STOPPED_S + 60 * n, *row))) for n, row in enumerate(rows)]
    path.write_text(
        "\n".join(["time,oil_temp_c,ambient_c,oil_flow_l_min,power_kw,speed_rpm", *lines])
    )


def outputs(folder):
    """Command → the fields of its JSON, for the commands that need no running monitor."""
    site = Site(folder).with_store()
    log, states, backup = folder / "log.csv", folder / "states.csv", folder / "saved.backup"
    _write_rough_log(log)
    replay = site.command("replay", log, "--gearbox", "mixer", "--out", states)
    rating = ["rating", "PD 113 S3", "--ratio", 109.3, "--ambient", 35, "--power", 20, "--json"]
    return {
        "check": fields(site.command("check")),
        "rating": fields(json.loads(printed(*rating))),
        "backup": fields(site.command("backup", backup)),
        "restore": fields(site.command("restore", backup, "--replace")),
        "replay": fields(replay),
        "replay's alarms": {f"{alarm['kind']} {alarm['severity']}" for alarm in replay["alarms"]},
        "replay --out": set(states.read_text("utf-8-sig").splitlines()[0].split(",")),
    }


def batch(payload):
    name, content = history.decode(payload)
    return {
        "id": name,
        "alarms": to_builtins(content.alarms),
        "samples": [
            {
                "time_ms": block.time_ms.tolist(),
                "gearboxes": list(block.gearboxes),
                "decimals": dict(zip(block.fields, block.decimals, strict=True)),
                "values": dict(zip(block.fields, plain(block.values), strict=True)),
            }
            for block in content.samples
        ],
    }


def stored_snapshots(store):
    """`counters` and `memory` → name → array. Reads format 1 with none of the monitor's code."""
    with contextlib.closing(sqlite3.connect(store)) as db:
        rows = db.execute("SELECT name, body FROM state WHERE name IN ('counters', 'memory')")
        return {
            part: {
                name: np.frombuffer(content, dtype).reshape(shape)
                for name, (dtype, shape, content) in msgpack.decode(zlib.decompress(body))[
                    "arrays"
                ].items()
            }
            for part, body in rows
        }


def restored_fleet(folder):
    site = Site(folder).with_store()
    stored = stored_snapshots(folder / "data" / "gearmon.db")
    arrays = stored["memory"] | stored["counters"]
    fleet = Fleet(load_plant(site.path).specs, 60.0)
    fleet.restore(
        {
            slot: {name: array[slot, ...] for name, array in arrays.items()}
            for slot in range(len(GEARBOXES))
        }
    )
    return fleet, stored


def next_hours(fleet):
    """Field → its values in three more hours. They rest on what the stored arrays mean."""
    minutes = np.arange(1.0, 181)
    wave = np.sin(minutes / 25)[:, None]
    signals = {
        "oil_temp_c": 2 * wave + np.array([66, 62]),
        "ambient_c": wave + np.array([24, 24]),
        "oil_flow_l_min": wave + np.array([np.nan, 5]),
        "power_kw": 2 * wave + np.array([8, 22]),
        "speed_rpm": wave + np.array([1450, 1450]),
    }
    values = np.full((len(SIGNALS), len(minutes), len(GEARBOXES)), np.nan)
    for name, series in signals.items():
        values[SIGNAL_INDEX[name], :, :2] = series
    readings = Readings(
        time_s=STOPPED_S + 60 * minutes,
        step_s=np.full(len(minutes), 60.0),
        gap=minutes == 1,
        values=values,
    )
    states = fleet.step(readings).states
    return {field: plain(states[field][29::30, :2]) for field in STATE_FIELDS}


def reopened(site, code):
    """All that the monitor says of its store. No device answers, so nothing moves on."""
    with site.running(code, "run"):
        found = {"alarms": site.api("alarms"), "history": site.api("alarms/history")}
        for gearbox in GEARBOXES:
            state, details = (site.api(f"gearboxes/{gearbox}{end}") for end in ("", "/details"))
            trend = f"gearboxes/{gearbox}/trend?end={STOPPED_S - 1}&points=1200&span_s="
            found[gearbox] = {
                "counted": {name: state[name] for name in COUNTED},
                "active": dict.fromkeys(state["alarms"], True),
                "oil": {name: details["oil"][name] for name in ("changes_done", "changed")},
                "spectrum": details["load"]["spectrum"],
                "service": site.api(f"gearboxes/{gearbox}/service"),
                "trends": {str(span): site.api(f"{trend}{span}") for span in TREND_SPANS_S},
            }
        site.api("gearboxes/mixer/oil-change", OIL_CHANGE)
        found["records after a repeated command"] = len(site.api("gearboxes/mixer/service"))
        site.api("gearboxes/mixer/oil-change/undo", {})
        found["oil after an undo"] = site.api("gearboxes/mixer/details")["oil"]["changed"]
        found["oil hours after an undo"] = _next_state(site, "mixer")["oil_hours"]
    return found


def _next_state(site, gearbox):
    polls = site.api("overview")["health"]["polls_total"]
    wait_until(lambda: site.api("overview")["health"]["polls_total"] > polls + 1, "two polls")
    return site.api(f"gearboxes/{gearbox}")


@contextlib.contextmanager
def plant():
    """The kiln is too hot, as at the end of the stored past. The mixer runs as usual."""
    with serve_in_thread(Scenario(gearbox=[Gearbox(id="kiln"), Gearbox(id="mixer")])) as simulation:
        simulation.hold("kiln", oil_temp_c=96, ambient_c=25, power_kw=19)
        simulation.hold("mixer", oil_temp_c=66, oil_flow_l_min=8, power_kw=22)
        yield simulation


def tour(folder, monitor_code, bridge_code, kinds=()):
    """Runs the whole chain on the sample store, and uses every topic, route and remote command."""
    seen = SimpleNamespace()
    with contextlib.ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(folder))
        influxdb = stack.enter_context(InfluxDB(folder))
        simulation = stack.enter_context(plant())
        heard = stack.enter_context(contextlib.closing(Subscriber(broker.port)))
        hook, messages = stack.enter_context(webhook())
        ports = {"mqtt": broker.port, "influxdb": influxdb.port, "plc": simulation.ports[0]}
        site = Site(folder / "site", webhook=hook, **ports).with_store()
        stack.enter_context(site.running(bridge_code, "bridge"))
        with site.running(monitor_code, "run"):
            wait_until(lambda: site.api("gearboxes/mixer")["forecast_60min_c"], "a forecast")
            wait_until(lambda: heard.payloads("gearmon/mill-1/health"), "a heartbeat")
            simulation.hold("mixer", oil_flow_l_min=0)
            told = wait_until(lambda: [m for m in messages if "oil_flow_low" in m["title"]], "news")
            seen.names = {"notification": {"webhook": fields(told[0])}}
            seen.names["metrics"] = _metrics(site)
            seen.names["routes"] = _routes(site)
            seen.names["remote commands"] = _remote_commands(site, heard)
            seen.kinds = {kind: _is_known(site, kind) for kind in (*kinds, "no_such_kind")}
            seen.changes = site.api("alarms/history")
            seen.states = {
                name: heard.json(f"gearmon/mill-1/gearbox/{name}/state") for name in GEARBOXES
            }
            # History goes oldest first, but several batches may be under way.
            last = seen.states["kiln"][-1]["time"]
            newer = f"SELECT oil_temp_c FROM gearbox WHERE time > '{last}'"
            wait_until(lambda: influxdb.query(newer), "the last poll in InfluxDB")
            wait_until(lambda: _all_confirmed(heard), "the bridge's confirmations")
            seen.health = site.api("overview")["health"]
        for awaited in ("node WHERE status = 'offline'", "node WHERE polls_total > 0", "bridge"):
            wait_until(lambda what=awaited: influxdb.query(f"SELECT * FROM {what}"), awaited)
        seen.points = {
            name: influxdb.query(f"SELECT * FROM {name} GROUP BY *")
            for name in ("gearbox", "alarm", "bridge")
        }
        seen.batches = heard.payloads("gearmon/mill-1/history")
        seen.names["topics"] = _topics(heard, broker.port)
        seen.names["influxdb"] = _influx_schema(influxdb)
    return seen


def _is_known(site, kind):
    text = site.request(f"/api/gearboxes/fan/alarms/{kind}/unshelve", {})[2]
    return f"has no {kind} alarm" in text or f"{kind} is not shelved" in text


def _all_confirmed(heard):
    sent = {history.decode(payload)[0] for payload in heard.payloads("gearmon/mill-1/history")}
    return sent <= {note["batch"] for note in heard.json("+/+/confirm") if note["stored"]}


def stored_points(seen):
    """The points that came from the sample store's undelivered history."""
    return {
        name: {
            f"{point['gearbox']} {point.get('kind', '')} {point['time']}": {
                field: value for field, value in point.items() if value is not None
            }
            for point in seen.points[name]
            if point["time"] < 1000 * STOPPED_S
        }
        for name in ("gearbox", "alarm")
    }


def _metrics(site):
    found = defaultdict(set)
    for family in text_string_to_metric_families(site.request("/metrics")[2]):
        for metric in family.samples:
            found[metric.name] |= {family.type, *(f"label {name}" for name in metric.labels)}
    return found


def _routes(site):
    kiln, who = "/api/gearboxes/kiln", {"by": "day shift", "note": "seen"}
    hour = f"start={STOPPED_S - 3600}&end={STOPPED_S}"
    gets = ["/", "/healthz", "/metrics", "/api/overview", "/api/gearboxes", "/api/alarms", kiln]
    gets += [f"{kiln}/details", "/api/gearboxes/mixer/details", "/api/gearboxes/no-such-gearbox"]
    for path in (f"{kiln}/trend", "/api/gearboxes/mixer/service", "/api/alarms/history"):
        gets += [path, f"{path}.csv?separator=comma"]
    gets += [f"{kiln}/trend?{hour}&fields=oil_temp_c&points=10", f"{kiln}/trend?span_s=600"]
    gets += [f"/api/alarms/history?gearbox=kiln&start=0&end={STOPPED_S}&limit=5&offset=1"]
    posts = {
        f"{kiln}/alarms/oil_temp_high/shelve": who | {"duration_s": 600, "id": "1"},
        f"{kiln}/alarms/oil_temp_high/unshelve": who,
        f"{kiln}/alarms/oil_temp_high/ack": who,
        f"{kiln}/alarms/ack": who | {"colour": "red"},
        f"{kiln}/oil-change": who,
        f"{kiln}/oil-change/undo": who,
        f"{kiln}/relearn": who,
    }
    found = {}
    for path, body in (dict.fromkeys(gets) | posts).items():
        status, kind, text = site.request(path, body)
        names = found[f"{'POST' if body else 'GET'} {path}"] = {f"status {status}", kind}
        if kind == "application/json":
            names |= _steady(fields(json.loads(text)))
        elif kind == "text/csv":
            names |= {f"column {name}" for name in next(csv.reader(text.splitlines()))}
    return found


def _steady(names):
    """The keys of `faults` are whichever signals are unknown just now."""
    return {name for name in names if ".faults." not in name}


def _remote_commands(site, heard):
    alarm, who = ("kiln", "oil_temp_high"), ("--by", "night shift", "--note", "seen")
    found = {
        f"gearmon {' '.join(words)}": _steady(fields(site.command(*words)))
        for words in (
            ("status",),
            ("shelve", *alarm, "--for", "2h", *who),
            ("shelve", *alarm, "--undo"),
            ("ack", *alarm, *who),
            ("ack", "kiln"),
            ("oil-change", "kiln", *who),
            ("oil-change", "kiln", "--undo"),
            ("relearn", "kiln"),
        )
    }
    gearbox = {"gearbox": "kiln", "note": "seen"}
    for action, more in {
        "shelve": gearbox | {"kind": "oil_temp_high", "duration_s": 600},
        "unshelve": gearbox | {"kind": "oil_temp_high"},
        **dict.fromkeys(("ack", "oil_change", "undo_oil_change", "relearn"), gearbox),
        **{"status": {}, "backup": {}},
    }.items():
        command = {"id": action, "action": action, "by": "scada", **more}
        heard.publish("gearmon/mill-1/command", json.dumps(command))
        (reply, *_) = wait_until(
            lambda id_=action: [r for r in heard.json("gearmon/mill-1/reply") if r["id"] == id_]
        )
        found[f"MQTT {action}"] = _steady(fields(reply)) | {f"ok is {reply['ok']}"}
    return found


def _topics(heard, port):
    """Topic → its QoS, whether it is retained, and what its payloads hold."""
    found = defaultdict(set)
    with contextlib.closing(Subscriber(port)) as late:
        late.publish("gearmon/end", "")  # the broker sends what is retained before this
        wait_until(lambda: late.payloads("gearmon/end"), "the retained topics")
    retained = {message.topic for message in late.messages if message.retain}
    for message in heard.messages[:]:
        if message.topic == "gearmon/end" or not message.payload:
            continue
        topic = re.sub(r"/gearbox/[^/]+", "/gearbox/<id>", message.topic)
        topic = re.sub(r"/alarm/[^/]+$", "/alarm/<kind>", topic)
        found[topic] |= {f"QoS {message.qos}", f"retained is {message.topic in retained}"}
        if message.payload.startswith(b"{"):
            payload = json.loads(message.payload)
            found[topic] |= _steady(fields(payload))
            if topic.endswith("<kind>"):
                own = message.topic.endswith(f"/{payload['gearbox']}/alarm/{payload['kind']}")
                found[topic].add(f"its own topic is {own}")
        else:
            found[topic].add(f"starts {message.payload[: 4 if 'history' in topic else None]!r}")
    return found


def _influx_schema(influxdb):
    return {
        name: {f"tag {row['tagKey']}" for row in influxdb.query(f"SHOW TAG KEYS FROM {name}")}
        | {
            f"field {row['fieldKey']}: {row['fieldType']}"
            for row in influxdb.query(f"SHOW FIELD KEYS FROM {name}")
        }
        for name in (row["name"] for row in influxdb.query("SHOW MEASUREMENTS"))
    }
