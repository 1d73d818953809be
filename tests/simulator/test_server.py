"""The server's bytes, against frames that are written out by hand."""

import asyncio
import contextlib
import struct
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulator.devices import ScenarioError
from simulator.faults import Fault
from simulator.framing import RtuFraming, TcpFraming, with_crc
from simulator.registers import Register
from simulator.scenario import Scenario, shipped
from simulator.server import Listen, serve
from tests.support.servers import eventually, listening

READ_FIRST = bytes.fromhex("01 03 0000 0001 840A")  # unit 1, holding register 0
QUIET_S = 0.2


def scenario(line=None, **gearbox):
    return Scenario(gearbox=[{"id": "a"} | gearbox, {"id": "b"}], line=line or {})


class Client:
    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer

    async def ask(self, pdu, unit=1):
        self.writer.write(struct.pack(">HHHB", 77, 0, len(pdu) + 1, unit) + pdu)
        transaction, _, length, answering = struct.unpack(">HHHB", await self.reader.readexactly(7))
        assert (transaction, answering) == (77, unit)
        return (await self.reader.readexactly(length - 1)).hex()

    async def read(self, address=0, count=1, function=3, unit=1):
        return await self.ask(struct.pack(">BHH", function, address, count), unit)

    async def is_ignored(self, frame):
        self.writer.write(frame)
        try:
            await asyncio.wait_for(self.reader.read(1), QUIET_S)
        except TimeoutError:
            return True
        return False


@contextlib.asynccontextmanager
async def connect(port):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    with contextlib.closing(writer):
        yield Client(reader, writer)


@contextlib.asynccontextmanager
async def served(scenario, rtu=False, speed=1):
    async with (
        serve(scenario, listen=Listen(rtu=rtu), speed=speed) as simulation,
        connect(simulation.ports[0]) as client,
    ):
        yield simulation, client


@pytest.mark.parametrize(
    ("register", "value", "words"),
    [
        ({"type": "float32"}, 65.3, "4282 999a"),
        ({"type": "float32", "order": "CDAB"}, 65.3, "999a 4282"),
        ({"type": "float32", "order": "BADC"}, 65.3, "8242 9a99"),
        ({"type": "float32", "order": "DCBA"}, 65.3, "9a99 8242"),
        ({"type": "float64", "order": "CDAB"}, 1.5, "0000 0000 0000 3ff8"),
        ({"type": "int16", "scale": 0.1}, -5, "ffce"),
        ({"type": "uint16", "scale": 0.5, "offset": -40}, 10, "0064"),
        ({"type": "int32", "scale": 0.01}, 700, "0001 1170"),
        ({"type": "int16"}, 1e9, "7ffe"),
        ({"type": "uint16"}, -3, "0000"),
        ({"type": "int64"}, 1e30, "7fff ffff ffff fc00"),
        ({"type": "int16"}, np.nan, "7fff"),
        ({"type": "int32"}, np.nan, "7fff ffff"),
        ({"type": "float32"}, np.nan, "7fc0 0000"),
    ],
)
def test_encoding(register, value, words):
    assert Register(address=0, **register).encode(np.array([value])).tobytes().hex(" ", 2) == words


async def test_all_four_tables_are_served():
    registers = {
        "oil_temp_c": {"address": 7, "scale": 0.1},
        "speed_rpm": {"address": 7, "table": "input"},
        "running": {"address": 9, "table": "coil"},
        "flow_ok": {"address": 1, "table": "discrete"},
    }
    async with served(scenario(registers=registers)) as (simulation, client):
        simulation.hold("a", oil_temp_c=65, speed_rpm=1450, flow_ok=1)
        assert await client.read(6, 2) == "03040000028a"
        assert await client.read(7, function=4) == "040205aa"
        assert await client.read(0, 10, function=1) == "01020002"
        assert await client.read(0, 2, function=2) == "020102"


async def test_a_strict_device_refuses_a_read_across_a_hole():
    registers = {"oil_temp_c": {"address": 0}, "ambient_c": {"address": 10}}
    async with served(scenario(registers=registers, strict_addresses=True)) as (simulation, client):
        assert await client.read(0, 11) == "8302"
        assert (await client.read(10)).startswith("0302")
        simulation.put_words(1, 1, [0xBEEF] * 9)
        assert "beef" * 9 in await client.read(0, 11)


async def test_writes_are_refused_and_recorded():
    async with served(scenario()) as (simulation, client):
        assert await client.ask(bytes.fromhex("06 0000 0001")) == "8601"
        assert await client.read(0, 126) == "8303"
        assert await client.read(65535, 2) == "8302"
        assert await client.read(unit=9) == "830b"
        assert simulation.function_codes == {6: 1, 3: 3}


@pytest.mark.parametrize(
    ("fault", "reply"),
    [
        ({"kind": "broken_probe"}, "03027fff"),
        ({"kind": "broken_probe", "code": 0x8000}, "03028000"),
        ({"kind": "exception"}, "830b"),
        ({"kind": "exception", "code": 10}, "830a"),
        ({"kind": "short_reply"}, "0300"),
        ({"kind": "garbled_reply"}, "4302028a"),
    ],
)
async def test_a_fault_spoils_one_unit_until_it_is_healed(fault, reply):
    async with served(scenario()) as (simulation, client):
        for gearbox in "ab":
            simulation.hold(gearbox, oil_temp_c=65)
        simulation.inject("a", Fault(**fault))
        assert (await client.read(), await client.read(unit=2)) == (reply, "0302028a")
        simulation.heal("a")
        assert 100 < int((await client.read()).removeprefix("0302"), 16) < 400


async def test_frozen_registers_stand_still_while_the_plant_warms_up():
    async with served(scenario(fault=[{"kind": "frozen"}]), speed=3600) as (simulation, client):
        first = await client.read(0, 5)
        await eventually(lambda: simulation.time_s > 1800)
        assert await client.read(0, 5) == first
        simulation.heal("a")
        assert int((await client.read())[4:], 16) > int(first[4:8], 16) + 100


async def test_a_scenarios_fault_keeps_to_simulated_time():
    fault = {"kind": "exception", "at": "1h"}
    async with served(scenario(fault=[fault]), speed=3600) as (simulation, client):
        assert await client.read() != "830b" or simulation.time_s >= 3600
        await eventually(lambda: simulation.time_s >= 3600)
        assert await client.read() == "830b"


async def test_rtu_answers_through_noise_and_is_silent_for_a_dead_or_absent_unit():
    async with served(scenario(), rtu=True) as (simulation, client):
        simulation.hold("a", oil_temp_c=65)
        simulation.inject("a", Fault(kind="silent", times=1))
        assert await client.is_ignored(READ_FIRST)
        assert await client.is_ignored(with_crc(bytes.fromhex("09 03 0000 0001")))
        assert await client.is_ignored(READ_FIRST[:-1] + b"\0")
        client.writer.write(READ_FIRST)
        assert (await client.reader.readexactly(7)).hex() == "010302028a3883"


async def test_a_late_reply_arrives_in_the_place_of_the_next():
    async with served(scenario({"reply_delay_s": 0.03}), rtu=True) as (simulation, client):
        simulation.hold("a", oil_temp_c=65, ambient_c=12)
        simulation.inject("a", Fault(kind="late_reply", delay_s=0.3, times=1))
        asked_s = time.monotonic()
        client.writer.write(READ_FIRST + with_crc(bytes.fromhex("01 03 0001 0001")))
        replies = await client.reader.readexactly(14)
        assert time.monotonic() - asked_s > 0.32
        assert struct.unpack(">3xH5xH2x", replies) == (650, 120)


async def test_an_echoing_line_returns_the_request_first():
    async with served(scenario({"echo": True}), rtu=True) as (_, client):
        client.writer.write(READ_FIRST)
        assert (await client.reader.readexactly(15))[:11] == READ_FIRST + b"\x01\x03\x02"


async def test_a_device_that_needs_pauses_ignores_a_hasty_client():
    async with served(scenario({"pause_after_connect_s": 600}), rtu=True) as (_, client):
        assert await client.is_ignored(READ_FIRST)
    async with served(scenario({"pause_after_reply_s": 600}), rtu=True) as (_, client):
        client.writer.write(READ_FIRST)
        await client.reader.readexactly(7)
        assert await client.is_ignored(READ_FIRST)


async def test_a_second_connection_is_turned_away():
    async with served(scenario({"max_connections": 1})) as (simulation, first):
        await first.read()
        async with connect(simulation.ports[0]) as second:
            with pytest.raises((ConnectionError, asyncio.IncompleteReadError)):
                await second.read()
        assert (await first.read()).startswith("0302")


async def test_a_virtual_port_vanishes_and_returns(tmp_path):
    link = tmp_path / "port"
    outage = {"outage": [{"at": 0.2, "lasts": 1, "every": 2}]}
    async with serve(scenario(outage), listen=Listen(pty=link)):
        assert link.exists()
        await eventually(lambda: not link.is_symlink())
        await eventually(link.exists)
    assert not link.is_symlink()


async def test_a_tcp_port_returns_at_its_number():
    async with served(scenario()) as (simulation, client):
        await client.read()
        await simulation.unplug()
        assert not listening(simulation.ports[0])
        assert await client.reader.read() == b""
        await simulation.plug()
        assert listening(simulation.ports[0])


async def test_a_fleet_spreads_over_buses():
    async with serve(shipped("healthy").with_count(1000)) as simulation:
        last = simulation.settings()["gearbox"][-1]
        assert (last["bus"], last["unit"], len(set(simulation.ports))) == ("simulator-5", 200, 5)
        simulation.hold(last["id"], oil_temp_c=-5)
        async with connect(simulation.ports[-1]) as client:
            assert await client.read(unit=200) == "0302ffce"
            assert await client.read(unit=199) != "0302ffce"


async def test_gearboxes_share_a_unit_but_no_address():
    def plc(address):
        second = {"id": "b", "unit": 1, "registers": {"oil_temp_c": {"address": address}}}
        return Scenario(gearbox=[{"id": "free"}, {"id": "a", "unit": 1}, second])

    async with serve(plc(5)) as simulation:
        assert [gearbox["unit"] for gearbox in simulation.settings()["gearbox"]] == [2, 1, 1]
    with pytest.raises(ScenarioError, match="address 4 of unit 1, which is taken"):
        await serve(plc(4)).__aenter__()


@given(noise=st.binary(max_size=300), cut=st.integers(0, 8))
def test_rtu_finds_a_request_after_any_noise_and_in_pieces(noise, cut):
    framing = RtuFraming()
    pieces = (noise, READ_FIRST[:cut], READ_FIRST[cut:])
    found = [request for piece in pieces for request in framing.requests(piece)]
    assert found[-1][1:] == (1, READ_FIRST[1:6])


@given(cut=st.integers(0, 24))
def test_tcp_requests_may_be_split_or_joined(cut):
    stream, framing = bytes.fromhex("0001 0000 0006 01 0300000001") * 2, TcpFraming()
    assert len([*framing.requests(stream[:cut]), *framing.requests(stream[cut:])]) == 2
