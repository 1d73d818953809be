"""The promise: every poll and alarm change reaches InfluxDB, once."""

import asyncio
import json
import zlib

import pytest

from monitor import history
from monitor.uplink.history_sender import PROBE
from tests.support.delivery import START_S, Node, NotingBridge, alarm, running
from tests.support.servers import eventually, free_port

pytestmark = pytest.mark.usefixtures("impatient")
HISTORY, CONFIRM = "gearmon/edge-1/history", "gearmon/edge-1/confirm"


async def test_without_a_bridge_nothing_floods_and_nothing_is_lost(
    tmp_path, mosquitto, influxdb, subscribe, start
):
    listener = subscribe(mosquitto.port, HISTORY)
    node = await start(Node(tmp_path, mosquitto.port))
    for _ in range(15):
        await node.poll(100)
    await node.complains("No bridge answers")
    assert set(listener.payloads(HISTORY)) == {PROBE}

    await start(NotingBridge(mosquitto.port, influxdb.url))
    await node.drained()
    assert node.stored_in(influxdb) == node.expected()
    assert node.uplink.problems == []


async def test_history_can_be_switched_off(tmp_path, mosquitto, subscribe, start):
    listener = subscribe(mosquitto.port)
    node = await start(Node(tmp_path, mosquitto.port, history=False, heartbeat_s=0.2))
    await node.poll()
    await eventually(lambda: len(listener.json("+/+/health")) > 3)
    assert (listener.payloads(HISTORY), await node.backlog(), node.uplink.problems) == ([], 0, [])


async def test_what_the_broker_acknowledged_is_resent_alarms_first(
    tmp_path, mosquitto, subscribe, start
):
    deaf_bridge = subscribe(mosquitto.port, HISTORY)
    node = Node(tmp_path, mosquitto.port)
    await node.poll(5)
    await node.change(alarm())
    await start(node)

    def batches():
        if deaf_bridge.messages:
            deaf_bridge.publish(CONFIRM, json.dumps({"batch": "probe", "stored": True}))
        sent = [history.decode(p)[1] for p in deaf_bridge.payloads(HISTORY) if p != PROBE]
        return sent if sum(batch.count for batch in sent) >= 2 * 11 else None

    assert (await eventually(batches))[0].alarms == [alarm()]
    assert await node.backlog()


async def test_outages_of_every_part_lose_nothing(tmp_path, mosquitto, influxdb, start, proxy):
    to_broker, to_database = proxy(mosquitto.port), proxy(influxdb.port)
    node = await start(Node(tmp_path, to_broker.port, timeout_s=1))
    url = f"http://127.0.0.1:{to_database.port}"
    await start(NotingBridge(mosquitto.port, url, {"timeout_s": 2}))
    outages = [
        (mosquitto.kill, mosquitto.start, "broker"),
        (influxdb.kill, influxdb.start, "cannot be reached"),
        (to_broker.cut, to_broker.mend, "broker"),
        (to_database.cut, to_database.mend, "does not answer"),
    ]
    for number, (begin, end, words) in enumerate(outages):
        await node.poll(10)
        begin()
        await node.poll(10)
        await node.change(alarm(START_S + number, active=number % 2 == 0))
        await node.complains(words)
        end()
        await node.drained()
    assert node.stored_in(influxdb) == node.expected()
    assert [row["active"] for row in influxdb.query("SELECT * FROM alarm")] == [True, False] * 2


async def test_a_backlog_survives_a_restart_and_overwrites_no_state(
    tmp_path, mosquitto, influxdb, subscribe, start
):
    async with running(Node(tmp_path, free_port())) as before:
        await before.poll(10_000)
    listener = subscribe(mosquitto.port, "gearmon/edge-1/gearbox/g0/state")
    node = Node(tmp_path, mosquitto.port)
    node.polls = before.polls
    await node.poll()
    await start(node)
    await start(NotingBridge(mosquitto.port, influxdb.url))
    await node.drained()
    assert influxdb.query("SELECT count(oil_temp_c) FROM gearbox")[0]["count"] == 20_002
    assert set(listener.payloads("#")) == {b'{"poll":10000}'}


async def test_a_clean_stop_hands_over_the_last_polls(
    tmp_path, mosquitto, influxdb, start, monkeypatch
):
    monkeypatch.setattr("monitor.uplink.publisher.LAST_BATCHES_S", 60)
    monkeypatch.setattr("monitor.uplink.history_sender.BRIDGE_GONE_S", 60)
    await start(NotingBridge(mosquitto.port, influxdb.url))
    async with running(Node(tmp_path, mosquitto.port)) as node:
        await node.poll()
        await node.drained()
        await node.poll(5)
    assert node.stored_in(influxdb) == node.expected()


async def test_a_missing_database_is_named_and_loses_nothing(
    tmp_path, mosquitto, influxdb, start, caplog
):
    node = await start(Node(tmp_path, mosquitto.port))
    await start(NotingBridge(mosquitto.port, influxdb.url, {"create_database": False}))
    await node.poll(10)
    await node.complains('has no database "gearmon"')
    assert "Create it" in caplog.text
    influxdb.query("CREATE DATABASE gearmon")
    await node.drained()
    assert node.stored_in(influxdb) == node.expected()


async def test_bad_messages_are_counted_and_stall_nothing(
    tmp_path, mosquitto, influxdb, subscribe, start, monkeypatch
):
    monkeypatch.setattr("monitor.bridge.service.OWN_POINT_EVERY_S", 0)
    node = await start(Node(tmp_path, mosquitto.port))
    await start(NotingBridge(mosquitto.port, influxdb.url))
    await node.poll()
    await node.drained()
    bad = [
        ("gearmon/x/history", b"junk"),
        ("gearmon/x/history", b"GMH\x02newer\n"),
        ("gearmon/a b,c=d/history", PROBE),
        ("gearmon/x/health", b'{"x":' + b"[" * 60_000),
        ("gearmon/x/status", b"\xff"),
    ] * 10
    bomb = zlib.compress(bytes(2 * history.MAX_UNPACKED_BYTES))
    bad += [("gearmon/x/history", history.label(f"bomb{number}", bomb)) for number in range(3)]
    too_large = [("gearmon/x/history", bytes(history.MAX_PAYLOAD_BYTES + 2000))] * 25
    sender = subscribe(mosquitto.port, "gearmon/x/confirm")
    for topic, payload in bad + too_large:
        await asyncio.to_thread(sender.publish, topic, payload)

    await node.poll(10)
    await node.drained()
    assert node.stored_in(influxdb) == node.expected()
    count = "SELECT last(refused_messages_total) FROM bridge"
    await eventually(lambda: influxdb.query(count)[0]["last"] == len(bad))
    assert not any(answer["stored"] for answer in sender.json("#"))
    assert any("Upgrade the bridge" in answer["error"] for answer in sender.json("#"))


async def test_five_monitors_and_two_bridges_share_the_work(
    tmp_path, mosquitto, influxdb, start, monkeypatch
):
    monkeypatch.setattr("monitor.uplink.history_sender.RESEND_S", 30)
    monkeypatch.setattr("monitor.uplink.history_sender.BRIDGE_GONE_S", 60)
    nodes = [await start(Node(tmp_path, mosquitto.port, f"edge-{n}")) for n in range(5)]
    bridges = [await start(NotingBridge(mosquitto.port, influxdb.url)) for _ in range(2)]
    for _ in range(6):
        await asyncio.gather(*(node.poll(500) for node in nodes))
        await asyncio.gather(*(node.drained() for node in nodes))
    for node in nodes:
        assert node.stored_in(influxdb) == node.expected()
    shares = [bridge._influx.points_total for bridge in bridges]
    assert min(shares) >= 5000
    assert sum(shares) < 31_000


async def test_a_bridge_that_cannot_write_holds_up_nothing(tmp_path, mosquitto, influxdb, start):
    await start(NotingBridge(mosquitto.port, f"http://127.0.0.1:{free_port()}"))
    await start(NotingBridge(mosquitto.port, influxdb.url))
    node = await start(Node(tmp_path, mosquitto.port))
    for _ in range(4):
        await node.poll(10)
        await node.drained()
    assert node.stored_in(influxdb) == node.expected()


async def test_a_dead_monitor_is_marked_offline_and_told_of(
    tmp_path, mosquitto, influxdb, start, proxy
):
    network = proxy(mosquitto.port)
    bridges = [
        await start(NotingBridge(mosquitto.port, influxdb.url, silence_notice_s=0))
        for _ in range(2)
    ]
    await start(Node(tmp_path, network.port, heartbeat_s=0.2, timeout_s=1))

    def statuses():
        return [row["status"] for row in influxdb.query("SELECT status FROM node")]

    await eventually(lambda: len(statuses()) > 4)
    network.cut()
    await eventually(lambda: all(bridge.titles for bridge in bridges))
    await eventually(lambda: statuses()[-1] == "offline")
    assert statuses().count("offline") == 1
    network.mend()
    await eventually(lambda: statuses()[-1] == "online" and len(bridges[0].titles) > 1)
    assert bridges[0].titles[:2] == ["Monitor edge-1 is offline", "Monitor edge-1 is back"]


async def test_a_bridge_that_is_cut_off_says_so_and_marks_nobody_offline(
    tmp_path, mosquitto, influxdb, start, proxy
):
    network = proxy(mosquitto.port)
    bridge = await start(NotingBridge(network.port, influxdb.url, silence_notice_s=0, timeout_s=1))
    await start(Node(tmp_path, mosquitto.port, heartbeat_s=1))
    await eventually(lambda: influxdb.query("SELECT * FROM node"))
    network.cut()
    await eventually(lambda: bridge.titles)
    network.mend()
    await eventually(lambda: len(bridge.titles) > 1)
    assert bridge.titles == ["No monitor is heard", "The broker is back"]
    assert influxdb.query("SELECT * FROM node WHERE online = 0") == []
