"""Writing: InfluxDB 1 is real; 2 and 3 are a mock that answers as their manuals say."""

import asyncio
import math
import re
import time

import pytest
from aiohttp import web
from hypothesis import example, given
from hypothesis import strategies as st

from monitor.bridge.influx import Influx, UnavailableError
from monitor.bridge.lines import batch_lines, line, without_field
from monitor.history import Batch
from monitor.settings.influxdb import InfluxSettings
from tests.support.delivery import START_S, Node, NotingBridge, alarm
from tests.support.servers import InfluxDB, eventually, free_port

POINTS = [f"gearbox,gearbox=g0,node=a oil_temp_c={n}.5,power_kw=1.0 {n}" for n in range(1, 21)]
POISON = "gearbox,gearbox=g0,node=a oil_temp_c=NaN 99"
TOKEN = "s3cret-t0ken"


@pytest.fixture
async def writer():
    made = []

    def make(**settings):
        made.append(Influx(InfluxSettings(**settings)))
        return made[-1]

    yield make
    for influx in made:
        await influx.close()


async def test_a_missing_database_is_said_and_created(influxdb, writer, caplog):
    name = 'plant "A"; DROP'
    await writer(url=influxdb.url, database=name).write(POINTS)
    assert len(influxdb.query("SELECT * FROM gearbox", name)) == len(POINTS)
    assert "was not found" in caplog.text


async def test_the_schema_has_floats_only_and_no_nan(tmp_path, mosquitto, influxdb, start):
    node = await start(Node(tmp_path, mosquitto.port))
    await start(NotingBridge(mosquitto.port, influxdb.url))
    await node.poll(3)
    await node.change(alarm(value=95, limit=math.nan), alarm(START_S + 0.001, value=95.5))
    await node.drained()
    await eventually(lambda: influxdb.query("SELECT * FROM node"))

    def types(measurement):
        rows = influxdb.query(f'SHOW FIELD KEYS FROM "{measurement}"')
        return {row["fieldKey"]: row["fieldType"] for row in rows}

    assert types("gearbox") == {"oil_temp_c": "float", "running": "float"}
    assert set(types("node").values()) == {"float", "string"}
    assert types("alarm")["active"] == "boolean"
    first, second = influxdb.query("SELECT * FROM alarm")
    assert (first["time"], first["value"], first["limit"]) == (START_S * 1000, 95, None)
    assert (second["time"], second["value"], second["limit"]) == (START_S * 1000 + 1, 95.5, 90)


async def test_any_text_stays_text(influxdb, writer):
    notes = ["\\", '"', '\\"', "\\\\", 'a",value=1 1\ngearbox x=1', "=, \t", "Ölwechsel ✓", "\0"]
    notes += [first + second for first in notes for second in notes] + ["é" * 100_000]
    alarms = [alarm(START_S + n, note=note, by=note) for n, note in enumerate(notes)]
    influx = writer(url=influxdb.url)
    await influx.write(batch_lines("a", Batch(alarms=alarms)))
    stored = [row["note"] for row in influxdb.query("SELECT note FROM alarm")]
    assert stored == [note.replace("\n", " ")[:4000] for note in notes]
    assert influx.refused_points.total == 0


@given(st.text(), st.floats())
@example('",value=1 \\', 1.0)
def test_dropping_a_field_leaves_the_others_as_they_were(note, value):
    point = line("alarm,kind=a", {"by": note, "value": value, "note": note}, 7)
    assert "\n" not in point
    assert without_field(point, "value") == line("alarm,kind=a", {"by": note, "note": note}, 7)


async def test_a_refused_point_blocks_no_other(influxdb, writer):
    influx = writer(url=influxdb.url)
    await influx.write([*POINTS[:10], POISON, *POINTS[10:]])
    await influx.write([POISON])
    assert len(influxdb.query("SELECT * FROM gearbox")) == len(POINTS)
    assert influx.refused_points.total == 2


async def test_points_older_than_the_retention_are_counted(influxdb, writer):
    influxdb.query("CREATE DATABASE gearmon WITH DURATION 1d")
    influx = writer(url=influxdb.url)
    await influx.write([*POINTS, line("gearbox,node=a", {"x": 1}, int(time.time() * 1000))])
    assert len(influxdb.query("SELECT * FROM gearbox")) == 1
    assert influx.refused_points.total == len(POINTS)


async def test_a_field_that_another_program_made_an_integer_costs_only_itself(influxdb, writer):
    influxdb.query("CREATE DATABASE gearmon")
    influxdb.write("gearbox,node=other power_kw=1i 1")
    influx = writer(url=influxdb.url)
    await influx.write(POINTS)
    assert len(influxdb.query("SELECT oil_temp_c FROM gearbox")) == len(POINTS)
    assert influx.refused_points.total == len(POINTS)


async def test_a_request_that_is_too_large_is_split(tmp_path, cleanup, writer):
    influxdb = cleanup.enter_context(InfluxDB(tmp_path, http="max-body-size = 300"))
    await writer(url=influxdb.url).write(POINTS)
    assert len(influxdb.query("SELECT * FROM gearbox")) == len(POINTS)


class NewerInfluxDB:
    """Version 2 or 3, with one bucket `b`, in which `speed_rpm` is an integer already."""

    def __init__(self, version):
        self.version = version
        self.points = set()
        self.requests = 0
        self.override = None

    async def write(self, request):
        self.requests += 1
        if self.override:
            return self.override()
        query = request.query
        if request.headers.get("Authorization") != f"Token {TOKEN}":
            return self._error(401, f"unauthorized: {request.headers.get('Authorization')}")
        if self.version == 2 and (query.get("org"), query.get("bucket")) != ("o", "b"):
            return self._error(404 if "org" in query else 400, "bucket or organization not found")
        assert query["precision"] == "ms"
        assert query.get("bucket", query.get("db")) == "b"
        lines = (await request.text()).split("\n")
        malformed = [text for text in lines if "NaN" in text]
        if malformed and self.version == 2:
            return self._error(400, f"unable to parse '{malformed[0]}': invalid number")
        conflicts = [text for text in lines if "speed_rpm=" in text]
        self.points |= set(lines) - {*malformed, *conflicts}
        if conflicts and self.version == 2:
            cause = 'field type conflict: input field "speed_rpm" on measurement "gearbox"'
            return self._error(422, f"partial write: {cause} dropped={len(conflicts)}")
        if malformed or conflicts:
            cause = "invalid column type for column 'speed_rpm'" if conflicts else "no fields"
            body = {"error": "partial write of line protocol", "data": [{"error_message": cause}]}
            return web.json_response(body, status=400)
        return web.Response(status=204)

    def _error(self, status, text):
        return web.json_response({"message" if self.version == 2 else "error": text}, status=status)

    @property
    def samples(self):
        return {point for point in self.points if point.startswith("gearbox")}


@pytest.fixture
async def mock(request):
    server = NewerInfluxDB(getattr(request, "param", 2))
    app = web.Application()
    app.add_routes([web.post("/api/v2/write", server.write), web.post("/write", server.write)])
    runner = web.AppRunner(app)
    await runner.setup()
    port = free_port()
    await web.TCPSite(runner, "127.0.0.1", port).start()
    target = {"org": "o", "bucket": "b"} if server.version == 2 else {"database": "b"}
    server.settings = {"url": f"http://127.0.0.1:{port}", "token": TOKEN, **target}
    yield server
    await runner.cleanup()


@pytest.mark.parametrize("mock", [2, 3], indirect=True)
async def test_newer_versions_get_all_but_what_they_refuse(mock, writer):
    influx = writer(**mock.settings)
    await influx.write([*POINTS[:7], POISON, *POINTS[7:]])
    assert (mock.samples, influx.refused_points.total) == (set(POINTS), 1)
    await influx.write(["gearbox,node=b speed_rpm=1.0,oil_temp_c=2.0 5"])
    assert mock.samples - set(POINTS) == {"gearbox,node=b oil_temp_c=2.0 5"}


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"token": "wr0ng-t0ken"}, "refuses the login.*token"),
        ({"bucket": "c"}, 'has no bucket "c"'),
        ({"org": None}, "HTTP 400 bucket or organization not found"),
    ],
)
async def test_a_wrong_setting_is_said_and_drops_no_point(mock, writer, caplog, wrong, words):
    influx = writer(**mock.settings | wrong)
    with pytest.raises(UnavailableError, match=words):
        await influx.write(POINTS)
    assert influx.refused_points.total == 0
    assert re.search(words, caplog.text)
    assert "t0ken" not in caplog.text


@pytest.mark.parametrize("status", [200, 302, 404, 500])
async def test_only_no_content_counts_as_stored(mock, writer, status):
    mock.override = lambda: web.Response(status=status, text="<html>", headers={"Location": "/"})
    with pytest.raises(UnavailableError, match=f"HTTP {status}"):
        await writer(**mock.settings).write(POINTS)
    assert mock.requests == 1


@pytest.mark.parametrize("status", [429, 503])
async def test_a_pause_that_is_asked_for_is_kept(mock, writer, status):
    mock.override = lambda: web.Response(status=status, headers={"Retry-After": "1"})
    influx = writer(**mock.settings)
    began_s = time.monotonic()
    while not mock.samples:
        try:
            await influx.write(POINTS)
        except UnavailableError:
            mock.override = None
            await asyncio.sleep(0.05)
    assert mock.requests == 2
    assert time.monotonic() - began_s >= 1
