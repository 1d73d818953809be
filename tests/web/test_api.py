"""The live routes and the commands, against a running monitor."""

import socket

import pytest
from prometheus_client.parser import text_string_to_metric_families

from monitor.core.blocks import STATE_FIELDS
from monitor.errors import OperationError, UserError
from monitor.records import Command
from monitor.settings.web import WebSettings
from monitor.web.client import Client
from simulator.scenario import Fault
from tests.support.servers import free_port, wait_until

ODD_NAME = 'Sägewerk "Süd" \\ 2\n<b>'


@pytest.fixture(scope="module")
def site(start_site):
    ids = ("calm", "acked", "shelved", "oiled", "broken", "client", "crowded")
    return start_site({"odd": ODD_NAME} | dict.fromkeys(ids))


def metrics(site):
    families = text_string_to_metric_families(site.get("/metrics").body.decode())
    return {(s.name, s.labels.get("gearbox")): s for family in families for s in family.samples}


def test_gearboxes_are_a_list_of_states_with_id_and_name(site):
    site.set_oil_temp("odd", 61.5)
    odd, calm, *_ = site.get("/api/gearboxes").json
    assert (odd["id"], odd["name"], odd["oil_temp_c"]) == ("odd", ODD_NAME, 61.5)
    assert (calm["name"], calm["running"], calm["alarms"]) == ("calm", True, [])
    assert {*STATE_FIELDS, "time", "faults"} <= calm.keys()


def test_details_explain_the_rating(site):
    details = site.get("/api/gearboxes/calm/details").json
    assert details["model"] == "PD 113 S3"
    assert details["rating"]["factors"].keys() <= {s["name"] for s in details["rating"]["steps"]}


def test_health_counts_real_polls(site):
    first = site.get("/healthz")
    assert (first.status, first.json["node"], first.json["polling"]) == (200, "edge-1", True)
    wait_until(lambda: site.get("/healthz").json["polls_total"] > first.json["polls_total"])


def test_an_acknowledged_alarm_stays_until_it_clears(site):
    assert not site.overheat("acked")["acknowledged"]
    reply = site.post("/api/gearboxes/acked/alarms/oil_temp_high/ack", by="day shift", note="seen")
    assert reply.status == 200
    assert site.alarm("acked")["acknowledged"]
    site.set_oil_temp("acked", 60.0)
    wait_until(lambda: site.alarm("acked") is None)

    def history():
        changes = site.get("/api/alarms/history?gearbox=acked").json
        return [(c["event"], c["by"]) for c in changes if c["kind"] == "oil_temp_high"]

    wait_until(lambda: len(history()) == 3)
    assert history() == [("cleared", None), ("acknowledged", "day shift"), ("raised", None)]


def test_shelve_and_unshelve(site):
    site.overheat("shelved")
    assert site.post("/api/gearboxes/shelved/alarms/oil_temp_high/shelve").status == 200
    assert site.alarm("shelved")["shelved_until"] > site.alarm("shelved")["time"]
    assert site.post("/api/gearboxes/shelved/alarms/oil_temp_high/unshelve").status == 200
    assert site.alarm("shelved")["shelved_until"] is None


def test_an_oil_change_is_recorded_once_and_can_be_undone(site):
    answers = [site.post("/api/gearboxes/oiled/oil-change", id="job-7").json for _ in range(2)]
    assert answers[0] == answers[1]
    wait_until(lambda: site.state("oiled")["oil_hours"] < 1)
    assert site.post("/api/gearboxes/oiled/oil-change/undo").status == 200
    wait_until(lambda: site.state("oiled")["oil_hours"] >= 500)
    assert site.post("/api/gearboxes/oiled/relearn").status == 200
    records = site.get("/api/gearboxes/oiled/service").json
    assert [r["action"] for r in records] == ["relearn", "undo_oil_change", "oil_change"]
    assert records[0]["by"] == "web (127.0.0.1)"
    assert list(records[0]) == ["time", "gearbox", "action", "by", "note"]


def test_one_job_number_serves_for_several_gearboxes(site):
    for gearbox in ("odd", "shelved"):
        site.post(f"/api/gearboxes/{gearbox}/oil-change", id="job-8", note="job 8")
        assert site.get(f"/api/gearboxes/{gearbox}/service").json[0]["note"] == "job 8"


@pytest.mark.parametrize("body", [b"", b"{}", b"\xef\xbb\xbf{}\r\n", b'{"note": null}'])
def test_a_post_works_as_curl_sends_it(site, body):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    assert site.request("POST", "/api/gearboxes/odd/relearn", body, form).status == 200


def test_an_unknown_key_is_named_in_the_answer(site):
    assert site.post("/api/gearboxes/odd/relearn", notes="x").json["ignored"] == ["notes"]


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (b"[]", 400),
        (b"null", 400),
        (b"by=me", 400),
        (b'{"by": 5}', 400),
        (b'{"by": "\xff"}', 400),
        (b'{"by": "\\ud800"}', 400),
        (b'{"duration_s": "nan"}', 400),
        (b'{"duration_s": -1}', 400),
        (b'{"note": "%s"}' % (b"x" * 1001), 400),
        (b"[" * 10_000, 400),
        (b" " * 20_000, 413),
    ],
    ids=range(11),
)
def test_a_bad_body_is_refused_and_changes_nothing(site, body, status):
    reply = site.request("POST", "/api/gearboxes/calm/oil-change", body)
    assert (reply.status, "error" in reply.json) == (status, True)
    assert site.get("/api/gearboxes/calm/service").json == []


@pytest.mark.parametrize(
    ("method", "path", "status", "remedy"),
    [
        ("GET", "/api/gearboxes/clam", 404, 'Did you mean "calm"?'),
        ("GET", "/api/gearboxes/clam/details", 404, "calm"),
        ("GET", "/api/gearboxes/clam/trend", 404, "calm"),
        ("POST", "/api/gearboxes/clam/oil-change", 404, "calm"),
        ("POST", "/api/gearboxes/calm/alarms/oil_temp_hihg/ack", 404, "oil_temp_high"),
        ("GET", "/api/gearboxes/calm/oil-change", 405, "POST"),
        ("GET", "/static/../server.py", 404, "dashboard"),
    ],
)
def test_a_wrong_address_gets_a_remedy(site, method, path, status, remedy):
    reply = site.request(method, path)
    assert reply.status == status
    assert remedy in reply.json["error"]


def test_metrics_keep_names_as_text_and_leave_out_what_is_unknown(site):
    site.set_oil_temp("odd", 62.5)
    site.simulation.inject("broken", Fault(kind="broken_probe"))
    wait_until(lambda: site.alarm("broken", "sensor_fault"))
    samples = metrics(site)
    assert samples["gearmon_oil_temp_c", "odd"].value == 62.5
    assert samples["gearmon_gearbox_info", "odd"].labels["name"] == ODD_NAME
    assert ("gearmon_oil_temp_c", "broken") not in samples
    assert samples["gearmon_alarm_active", "broken"].labels["kind"] == "sensor_fault"
    for name in ("poll_lag_s", "read_errors_total", "backlog_bytes", "dropped_samples_total"):
        assert samples[f"gearmon_{name}", None].value >= 0


def test_readers_that_stop_reading_hold_up_no_alarm(site, cleanup):
    for path in ("/api/overview", "/metrics", "/api/gearboxes/calm/trend.csv?span_s=2592000"):
        reader = cleanup.enter_context(socket.socket())
        reader.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        reader.connect(("127.0.0.1", site.port))
        reader.sendall(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode() * 500)
    assert site.overheat("crowded")["active"]


def test_a_garbled_request_is_refused_quietly(site):
    with socket.create_connection(("127.0.0.1", site.port)) as connection:
        connection.sendall(b"\x16\x03\x01\x02\x00\x01\x00\x01\xfc\r\n\r\n")
        assert b" 400 " in connection.recv(100)
    assert "Traceback" not in site.process.log


def test_a_port_in_use_is_said_plainly(site, gearmon, tmp_path):
    env = {"GEARMON_NODE__DATA_DIR": str(tmp_path)}
    second = gearmon("run", "-c", site.settings_path, env=env)
    wait_until(lambda: f"port {site.port} (Address already in use)" in second.log)
    assert "Traceback" not in second.log


def test_the_client_carries_commands_and_refusals(site):
    client = Client(WebSettings(port=site.port))
    site.overheat("client")
    client.execute(Command(action="ack", gearbox="client", by="night shift"))
    assert site.alarm("client")["by"] == "night shift"
    with pytest.raises(UserError, match="a/b ü"):
        client.execute(Command(action="oil_change", gearbox="a/b ü"))
    with pytest.raises(UserError, match="Name the alarm"):
        client.execute(Command(action="shelve", gearbox="client"))


def test_the_client_says_when_there_is_no_monitor(site):
    with pytest.raises(OperationError, match="No monitor answers"):
        Client(WebSettings(port=free_port())).get("/healthz")
    with pytest.raises(OperationError, match="not a monitor"):
        Client(WebSettings(port=site.port)).get("/")
    with pytest.raises(UserError, match="enabled = true"):
        Client(WebSettings(enabled=False))
