"""What a subscriber sees of a monitor."""

import asyncio
import json
import signal
import tracemalloc

import pytest
from amqtt.broker import Broker

from monitor.records import Health, utc
from monitor.uplink.untrusted import decode_json
from tests.support.delivery import START_S, Node, alarm, health, running
from tests.support.servers import eventually, free_port

STATUS = "gearmon/edge-1/status"
STATE = "gearmon/edge-1/gearbox/g0/state"
ALARM = "gearmon/edge-1/gearbox/g0/alarm/oil_temp_high"


async def connected(node):
    await eventually(lambda: node.uplink.connected, "the connection")
    return node


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
async def test_states_alarms_and_status_are_retained(tmp_path, mosquitto, subscribe, protocol):
    early = subscribe(mosquitto.port)
    async with running(Node(tmp_path, mosquitto.port, protocol=protocol)) as node:
        await connected(node)
        await node.poll()
        await node.change(alarm())
        await eventually(lambda: early.json(ALARM))
    await eventually(lambda: early.payloads(STATUS)[-1] == b"offline")
    assert early.payloads(STATUS)[0] == b"online"

    late = subscribe(mosquitto.port)
    await eventually(lambda: len(late.messages) == 5)
    assert {m.topic.removeprefix("gearmon/edge-1/"): (m.qos, m.retain) for m in late.messages} == {
        "status": (1, True),
        "health": (1, True),
        "gearbox/g0/state": (0, True),
        "gearbox/g1/state": (0, True),
        "gearbox/g0/alarm/oil_temp_high": (1, True),
    }
    assert late.json(STATE) == [{"poll": 0}]
    assert late.json(ALARM)[0]["time"] == "2025-06-15T15:06:40Z"


async def test_a_heartbeat_stays_within_what_a_bridge_takes(tmp_path, mosquitto, subscribe, start):
    listener = subscribe(mosquitto.port, "gearmon/+/health")
    node = Node(tmp_path, mosquitto.port)
    node.health = lambda: health(problems=["\0" * 10_000] * 1000)
    await start(node)
    assert decode_json((await eventually(lambda: listener.payloads("#")))[0], Health).problems


async def test_states_of_any_length_arrive_whole(tmp_path, mosquitto, subscribe, start):
    listener = subscribe(mosquitto.port, "gearmon/+/gearbox/+/state")
    payloads = [b"x" * size for size in (*range(85, 100), *range(16340, 16355), 3_000_000)]
    node = await connected(await start(Node(tmp_path, mosquitto.port, gearboxes=len(payloads))))
    node.uplink.publish_states(payloads)
    await eventually(lambda: listener.payloads("#")[-len(payloads) :] == payloads)


async def test_a_broker_that_lost_its_store_is_told_all_again(
    tmp_path, mosquitto, subscribe, start
):
    node = await connected(await start(Node(tmp_path, mosquitto.port)))
    shelved = alarm(gearbox="g1", shelved_until=utc(START_S + 600))
    await node.change(alarm(), shelved)
    mosquitto.kill()
    await node.complains("broker")
    await node.poll(3)
    await node.change(alarm(START_S + 1, active=False, event="cleared"))
    mosquitto.start()

    listener = subscribe(mosquitto.port)
    await eventually(lambda: listener.json(STATE) and len(listener.json("+/+/+/+/alarm/+")) > 1)
    assert listener.payloads(STATUS) == [b"online"]
    assert listener.json(STATE) == [{"poll": 2}]
    assert {a["gearbox"]: a["active"] for a in listener.json("+/+/+/+/alarm/+")} == {
        "g0": False,
        "g1": True,
    }
    assert node.uplink.problems == []


async def test_alarms_from_before_a_restart_are_published(tmp_path, mosquitto, subscribe, start):
    async with running(Node(tmp_path, free_port())) as node:
        await node.change(alarm())
    await start(Node(tmp_path, mosquitto.port))
    listener = subscribe(mosquitto.port)
    assert (await eventually(lambda: listener.json(ALARM)))[0]["active"]


async def test_nothing_stays_retained_of_a_removed_gearbox(tmp_path, mosquitto, subscribe, start):
    listener = subscribe(mosquitto.port)
    # Left by a run that this store knows nothing of.
    strays = ["gearmon/edge-1/gearbox/old/state", "gearmon/edge-1/gearbox/g1/alarm/speed_high"]
    for topic in strays:
        listener.publish(topic, b"{}", retain=True)
    node = Node(tmp_path, mosquitto.port)
    await node.poll()
    await node.change(alarm(), alarm(gearbox="gone"), alarm(gearbox="gone", kind="cold_start"))
    await node.change(alarm(START_S + 1, gearbox="gone", event="removed"))
    node.uplink.forget(["gone"])
    await start(node)
    cleared = [*strays, "gearmon/edge-1/gearbox/gone/alarm/cold_start"]
    await eventually(lambda: all(listener.payloads(topic)[-1:] == [b""] for topic in cleared))
    assert listener.json("gearmon/edge-1/gearbox/gone/#") == []
    assert b"" not in listener.payloads(ALARM) + listener.payloads(STATE)


async def test_a_black_hole_is_noticed_and_left(tmp_path, mosquitto, subscribe, start, proxy):
    network = proxy(mosquitto.port)
    listener = subscribe(mosquitto.port)
    node = await connected(await start(Node(tmp_path, network.port, timeout_s=1)))
    network.cut()
    await node.change(alarm())
    await node.complains("no answer")
    assert not node.uplink.connected
    network.mend()
    await eventually(lambda: listener.json(ALARM) and listener.payloads(STATUS)[-1] == b"online")


async def test_a_slow_line_is_not_taken_for_a_dead_one(
    tmp_path, mosquitto, subscribe, start, proxy
):
    network = proxy(mosquitto.port, 50_000)
    listener = subscribe(mosquitto.port, STATE)
    node = await connected(await start(Node(tmp_path, network.port, gearboxes=1, timeout_s=2)))
    node.uplink.publish_states([b"x" * 200_000])
    await eventually(lambda: listener.messages)
    assert network.connections_total == 1


async def test_a_stalled_broker_costs_no_memory_and_gets_the_newest_state(
    tmp_path, mosquitto, subscribe, start
):
    listener = subscribe(mosquitto.port, STATE)
    node = await connected(await start(Node(tmp_path, mosquitto.port, timeout_s=120)))
    mosquitto.child.send_signal(signal.SIGSTOP)
    tracemalloc.start()
    for _ in range(500):
        node.uplink.publish_states([bytes(100_000), bytes(100_000)])
        await asyncio.sleep(0)
    held_bytes, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held_bytes < 2_000_000
    node.uplink.publish_states([b"newest", b"newest"])
    mosquitto.child.send_signal(signal.SIGCONT)
    await eventually(lambda: listener.payloads(STATE)[-1:] == [b"newest"])


async def test_two_monitors_of_one_name_are_diagnosed(tmp_path, mosquitto, start, caplog):
    twins = [await start(Node(tmp_path / folder, mosquitto.port)) for folder in "ab"]
    await eventually(lambda: any("same client id" in p for t in twins for p in t.uplink.problems))
    assert '"gearmon-edge-1"' in caplog.text


async def test_a_fault_in_a_handler_or_a_task_deafens_nothing(
    tmp_path, mosquitto, subscribe, start
):
    def fail_once(target, name):
        works = getattr(target, name)

        def fail(*_):
            setattr(target, name, works)
            raise RuntimeError("a bug")

        setattr(target, name, fail)

    listener = subscribe(mosquitto.port)
    node = Node(tmp_path, mosquitto.port)
    fail_once(node, "health")
    fail_once(node.store, "confirm")
    await node.poll()
    await start(node)
    await eventually(lambda: listener.json("+/+/health") and listener.payloads("+/+/history"))
    for _ in range(2):
        listener.publish("gearmon/edge-1/confirm", json.dumps({"batch": "x", "stored": True}))
    await eventually(lambda: len(set(listener.payloads("+/+/history"))) > 1, "the real batch")


async def test_a_broker_without_mqtt_5_is_spoken_to_in_3_1_1(tmp_path, subscribe):
    port = free_port()
    plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    listeners = {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}}
    broker = Broker({"listeners": listeners, "plugins": plugins})
    await broker.start()
    listener = await asyncio.to_thread(subscribe, port)
    async with running(Node(tmp_path, port, commands=True, timeout_s=1)) as node:
        await node.poll()
        assert await eventually(lambda: listener.json(STATE)) == [{"poll": 0}]
        assert "no MQTT 5" in " ".join(node.uplink.problems)
    await asyncio.to_thread(listener.close)
    await broker.shutdown()
