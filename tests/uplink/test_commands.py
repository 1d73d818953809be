"""Commands over MQTT."""

import json

import pytest

from tests.support.delivery import Node
from tests.support.servers import eventually

COMMAND, REPLY = "gearmon/edge-1/command", "gearmon/edge-1/reply"
ACK = {"id": "a1", "action": "ack", "gearbox": "g0", "by": "night shift"}


@pytest.fixture
def operator(mosquitto, subscribe):
    return subscribe(mosquitto.port)


@pytest.fixture
def ready(tmp_path, mosquitto, operator, start):
    async def start_node(**mqtt):
        node = await start(Node(tmp_path, mosquitto.port, heartbeat_s=0.2, **mqtt))
        # It has subscribed before its second heartbeat.
        await eventually(lambda: len(operator.json("+/+/health")) > 1)
        return node

    return start_node


async def test_commands_are_off_by_default(operator, ready):
    node = await ready()
    operator.publish(COMMAND, json.dumps(ACK))
    beats = len(operator.json("+/+/health"))
    await eventually(lambda: len(operator.json("+/+/health")) > beats + 2)
    assert node.commands == []


async def test_each_command_is_answered_and_only_a_sound_one_obeyed(operator, ready):
    node = await ready(commands=True)
    faulty = {
        json.dumps(ACK | {"gearbox": "g9"}): 'no gearbox "g9"',
        json.dumps(ACK | {"action": "explode"}): "explode",
        json.dumps(ACK | {"action": "oil-change"}): 'Did you mean "oil_change"?',
        json.dumps(ACK | {"action": "backup"}): "gearbox",
        json.dumps(ACK | {"colour": "red"}): "colour",
        json.dumps(ACK | {"id": None}): 'Add an "id"',
        json.dumps(ACK | {"note": "x" * 70_000}): "larger than 64 KiB",
        '{"x":' + "[" * 60_000: "no command",
        b'{"id":"\xff"}': "no command",
    }
    for payload in [*faulty, json.dumps(ACK)]:
        operator.publish(COMMAND, payload)
    await eventually(lambda: len(operator.json(REPLY)) > len(faulty))
    *refusals, done = operator.json(REPLY)
    for reply, cause in zip(refusals, faulty.values(), strict=True):
        assert not reply["ok"]
        assert cause in reply["message"]
    assert refusals[1]["id"] == "a1"
    assert done == {"id": "a1", "ok": True, "message": "Done."}
    assert [(command.id, command.by) for command in node.commands] == [("a1", "night shift")]


async def test_a_retained_command_is_never_obeyed(operator, ready):
    operator.publish(COMMAND, json.dumps(ACK), retain=True)
    node = await ready(commands=True)
    operator.publish(COMMAND, json.dumps(ACK | {"id": "while connected"}), retain=True)
    await eventually(lambda: len(operator.json(REPLY)) == 2)
    assert all("retained" in reply["message"] for reply in operator.json(REPLY))
    assert node.commands == []
