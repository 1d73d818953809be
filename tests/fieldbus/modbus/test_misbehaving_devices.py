"""What goes wrong on real lines. A value may go unknown; it may never be wrong."""

import asyncio
import contextlib
import logging
import random
import struct
from pathlib import Path

import pytest
from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU

from monitor.fieldbus import problem_log
from monitor.fieldbus.modbus import link, poller
from simulator.faults import Fault
from tests.support.polling import OIL, TRANSPORTS, devices, gearbox, offline, polling, value

RTU = ("rtu+tcp", "rtu")
# Three requests whose replies look alike.
APART = {
    "oil_temp_c": OIL | {"address": 100},
    "ambient_c": OIL | {"address": 200},
    "oil_flow_l_min": OIL | {"address": 300},
}


@pytest.fixture
def log(caplog):
    caplog.set_level(logging.INFO)
    return lambda: [r.getMessage() for r in caplog.records if r.name.startswith("monitor")]


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_a_hole_costs_no_value_and_a_bad_address_is_named(transport, tmp_path, log):
    signals = {
        "ambient_c": OIL | {"address": 1},
        "power_kw": OIL | {"address": 10},
        "speed_rpm": OIL | {"address": 11},
    }
    async with (
        devices(transport, tmp_path, strict=True) as (plant, url),
        polling(url, [gearbox(signals=signals)]) as poll,
    ):
        plant.put_words(1, 1, [120])
        plant.put_words(1, 10, [87])
        sweep = await poll.field.read_all()
        assert [value(sweep, 0, name) for name in ("oil_temp_c", *signals)] == [61, 12, 8.7, None]
        assert "address 11 (register 40012)" in sweep.faults[0]["speed_rpm"]
        assert not sweep.offline.any()

        before = plant.requests[0, 1]
        await poll.field.read_all()
        assert plant.requests[0, 1] - before == 3  # the plan is remembered
        plant.put_words(1, 11, [5])
        await poll.until_healthy()
    assert ["no such address" in log()[0], "read again" in log()[1], len(log())] == [True, True, 2]


async def test_requests_are_joined_again_after_a_passing_refusal(monkeypatch):
    monkeypatch.setattr(poller, "REGROUP_S", 0.0)
    signals = {"ambient_c": OIL | {"address": 1}, "power_kw": OIL | {"address": 3}}
    async with devices() as (plant, url), polling(url, [gearbox(signals=signals)]) as poll:
        plant.inject("g1", Fault(kind="exception", code=4))
        assert len((await poll.field.read_all()).faults[0]) == 3
        plant.heal("g1")
        assert not (await poll.field.read_all()).faults
        before = plant.requests[0, 1]
        assert not (await poll.field.read_all()).faults
    assert (plant.requests[0, 1] - before, poll.field.problems) == (1, [])


@pytest.mark.parametrize("late_s", [0.3, 0.5, 0.7])
@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_a_late_reply_is_never_taken_for_the_next(transport, late_s, tmp_path):
    async with devices(transport, tmp_path, reply_delay_s=0.03) as (plant, url):
        for address, word in ((100, 650), (200, 120), (300, 87)):
            plant.put_words(1, address, [word])
        async with polling(url, [gearbox(signals=APART)], timeout_s=0.2) as poll:
            await poll.until_healthy()
            plant.inject("g1", Fault(kind="late_reply", delay_s=late_s, times=1))
            await poll.until(lambda _: poll.field.read_errors_total)
            await poll.until_healthy()
            await poll.take(3)
    for name, right in zip(APART, (65, 12, 8.7), strict=True):
        assert {value(sweep, 0, name) for sweep in poll.sweeps} <= {right, None}


@pytest.mark.parametrize(
    "late_s", [{3: 0.9, 4: 0.28}, {3: 0.5, 9: 0.5, 10: 0.3}, {3: 0.5, 12: 0.5, 13: 0.3}]
)
async def test_a_serial_server_that_queues_requests_shifts_no_value(late_s):
    """Its replies come in order, so one that is late holds up the next."""
    rights = {100: 650, 200: 120, 300: 87}
    framer, served = FramerRTU(DecodePDU(is_server=False)), []

    async def serve(reader, writer):
        with contextlib.suppress(asyncio.IncompleteReadError, OSError), contextlib.closing(writer):
            while True:
                (address,) = struct.unpack(">2xH4x", await reader.readexactly(8))
                await asyncio.sleep(late_s.get(len(served), 0.02))
                writer.write(framer.encode(struct.pack(">BBH", 3, 2, rights[address]), 1, 0))
                served.append(address)

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        url = f"rtu+tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        async with polling(url, [gearbox(signals=APART)], timeout_s=0.2) as poll:
            await poll.until(lambda _: len(served) > max(late_s) + 9)
            await poll.until_healthy()
    for name, right in zip(APART, (65, 12, 8.7), strict=True):
        assert {value(sweep, 0, name) for sweep in poll.sweeps} <= {right, None}


@pytest.mark.parametrize("transport", RTU)
async def test_after_a_timeout_the_line_rests_and_nothing_is_repeated(transport, tmp_path):
    loop, asked_s = asyncio.get_running_loop(), []
    async with (
        devices(transport, tmp_path, units=2) as (plant, url),
        polling(url, [gearbox(1), gearbox(2)], timeout_s=0.3) as poll,
    ):
        plant.inject("g1", Fault(kind="silent"))
        plant.on_read = lambda *_: asked_s.append(loop.time())
        started_s = loop.time()
        await poll.field.read_all()
    assert asked_s[0] - started_s >= 0.59
    assert plant.requests == {(0, 1): 1, (0, 2): 1}


@pytest.mark.parametrize("kind", ["short_reply", "garbled_reply"])
@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_a_damaged_reply_gives_no_value(transport, kind, tmp_path):
    async with (
        devices(transport, tmp_path) as (plant, url),
        polling(url, [gearbox()], timeout_s=0.2) as poll,
    ):
        plant.inject("g1", Fault(kind=kind, times=1))
        assert "reply" in (await poll.field.read_all()).faults[0]["oil_temp_c"]
        assert value(await poll.until_healthy()) == 61


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_a_dead_unit_is_left_alone_and_taken_back(transport, tmp_path, monkeypatch, log):
    monkeypatch.setattr(poller, "MAX_BACKOFF_S", 2.5)
    async with (
        devices(transport, tmp_path, units=3) as (plant, url),
        polling(url, [gearbox(unit) for unit in (1, 2, 3)], timeout_s=0.3) as poll,
    ):
        await poll.until_healthy()
        plant.inject("g2", Fault(kind="silent"))
        sweep = await poll.until(lambda _: poll.field.problems)
        assert offline(sweep, 1)
        before = plant.requests.copy()
        plant.heal("g2")
        plant.hold("g2", oil_temp_c=62.0)  # On RTU a leap would be held back for some polls.
        await poll.until_healthy()
    asked = plant.requests - before
    assert asked[0, 2] <= 2 < 8 <= min(asked[0, 1], asked[0, 3])
    assert all((value(sweep, 0), value(sweep, 2)) == (61, 63) for sweep in poll.sweeps[1:])
    assert log() == [
        'bus "plc", unit 2: no answer within 0.3 s',
        'bus "plc", unit 2 answers again',
    ]


async def test_one_lost_reply_is_neither_logged_nor_waited_out(log):
    async with (
        devices(units=2) as (plant, url),
        polling(url, [gearbox(1), gearbox(2)], timeout_s=0.3) as poll,
    ):
        await poll.field.read_all()
        plant.inject("g1", Fault(kind="silent", times=1))
        assert [value(await poll.field.read_all()) for _ in range(2)] == [None, 61]
    assert (log(), poll.field.read_errors_total) == ([], 1)


@pytest.mark.parametrize("code", [0x0A, 0x0B])
async def test_a_gateways_exception_takes_the_unit_offline_and_keeps_the_socket(code):
    async with devices(units=2) as (plant, url), polling(url, [gearbox(1), gearbox(2)]) as poll:
        plant.inject("g1", Fault(kind="exception", code=code))
        sweep = await poll.until(lambda _: plant.requests[0, 1] > 1)
        assert (offline(sweep, 0), value(sweep, 1)) == (True, 62)
        assert "gateway" in sweep.faults[0]["oil_temp_c"]
        plant.heal("g1")
        await poll.until_healthy()
    assert plant.connections_total == 1


async def test_two_buses_to_one_device_share_its_only_connection():
    async with devices(units=2, max_connections=1) as (plant, url):
        urls = {"a": url, "b": url.replace("127.0.0.1", "localhost")}
        async with polling(urls, [gearbox(1, bus="a"), gearbox(2, bus="b")]) as poll:
            await poll.until_healthy()
    assert (plant.connections_total, poll.field.read_errors_total) == (1, 0)


@pytest.mark.parametrize(("close", "other_gets"), [(True, 61), (False, None)])
async def test_the_only_connection_can_be_left_to_others_between_polls(close, other_gets):
    async with (
        devices(max_connections=1) as (_, url),
        polling(url, [gearbox()], close_after_poll=close) as ours,
        polling(url, [gearbox()]) as other,
    ):
        assert value(await ours.field.read_all()) == 61
        assert value(await other.field.read_all()) == other_gets


@pytest.mark.parametrize("pause", ["pause_after_connect_s", "pause_after_reply_s"])
@pytest.mark.parametrize("kept", [True, False])
async def test_a_device_gets_the_pauses_that_it_needs(pause, kept):
    async with (
        devices(units=2, **{pause: 0.5}) as (_, url),
        polling(url, [gearbox(1), gearbox(2)], timeout_s=0.3, **{pause: 0.7 * kept}) as poll,
    ):
        assert (not (await poll.field.read_all()).faults) == kept


@pytest.mark.parametrize("echo", [True, None])
@pytest.mark.parametrize("transport", RTU)
async def test_an_adapters_echo_is_passed_over_at_any_address(transport, echo, tmp_path):
    # At 0x0200 the echo starts like the reply, and at 0x1000 like a much longer one.
    addresses = (0, 0x0200, 0x1000)
    gearboxes = [
        gearbox(id=f"g{a}", signals={"oil_temp_c": OIL | {"address": a}}) for a in addresses
    ]
    async with (
        devices(transport, tmp_path, echo=True, reply_delay_s=0.01) as (plant, url),
        polling(url, gearboxes, echo=echo) as poll,
    ):
        for address in addresses:
            plant.put_words(1, address, [653])
        sweep = await poll.field.read_all()
    assert [value(sweep, slot) for slot in range(3)] == [65.3] * 3


async def test_echo_set_without_an_echo_says_so():
    async with (
        devices("rtu+tcp") as (_, url),
        polling(url, [gearbox()], echo=True, timeout_s=0.3) as poll,
    ):
        assert "echo = true" in (await poll.field.read_all()).faults[0]["oil_temp_c"]


async def test_a_replugged_adapter_is_opened_again_and_logged_once(tmp_path, log):
    descriptors = []
    async with polling(f"rtu://{tmp_path}/monitor-end", [gearbox()]) as poll:
        for _ in range(2):
            async with devices("rtu", tmp_path):
                assert value(await poll.until_healthy()) == 61
            errors = poll.field.read_errors_total
            sweep = await poll.until(lambda _, n=errors: poll.field.read_errors_total >= n + 3)
            assert offline(sweep)
            assert "plugged in" in sweep.faults[0]["oil_temp_c"]
            descriptors.append(len(list(Path("/dev/fd").iterdir())))
    assert ["reachable again" in line for line in log()] == [False, True, False]
    assert descriptors[1] <= descriptors[0]


async def test_a_port_that_is_taken_or_refuses_its_parity_says_so(tmp_path):
    async with devices("rtu", tmp_path) as (_, url):
        async with polling(url, [gearbox()]) as first, polling(url, [gearbox()]) as second:
            await first.until_healthy()
            assert "another program" in (await second.field.read_all()).faults[0]["oil_temp_c"]
        async with polling(f"{url}&parity=E", [gearbox()]) as poll:
            sweep = await poll.field.read_all()
    # Some kernels refuse parity on a pseudo-terminal, and others ignore it.
    assert value(sweep) == 61 or "parity" in sweep.faults[0]["oil_temp_c"]


async def test_a_restarted_server_is_unknown_meanwhile_and_logged_once(log):
    async with devices() as (plant, url), polling(url, [gearbox()]) as poll:
        await poll.until_healthy()
        await plant.unplug()
        sweep = await poll.until(lambda _: poll.field.read_errors_total >= 3)
        assert (value(sweep), offline(sweep), len(poll.field.problems)) == (None, True, 1)
        await plant.plug()
        await poll.until_healthy()
    assert (len(log()), poll.field.problems) == (2, [])


async def test_a_fault_that_comes_and_goes_is_not_logged_each_time(log, monkeypatch):
    async with devices() as (plant, url), polling(url, [gearbox()]) as poll:
        for _ in range(3):
            await poll.until_healthy()
            await plant.unplug()
            await poll.until(lambda _: poll.field.problems)
            await plant.plug()
        await poll.until_healthy()
        assert ["comes and goes" in line for line in log()] == [False, False, True]
        monkeypatch.setattr(problem_log, "STEADY_S", 0)
        await poll.field.read_all()
        await poll.field.read_all()
    assert log()[3:] == [log()[1]]


async def test_units_queued_behind_silent_ones_do_not_look_live():
    units = range(1, 101)
    async with (
        devices(units=100) as (plant, url),
        polling(url, [gearbox(unit) for unit in units], timeout_s=0.5) as poll,
    ):
        await poll.until_healthy()
        for unit in units:
            plant.inject(f"g{unit}", Fault(kind="silent"))
        await poll.until(lambda sweep: all(offline(sweep, slot) for slot in range(100)))
        assert poll.field.read_errors_total < 20  # long before each has had its timeout


async def test_a_socket_that_the_device_forgot_is_replaced(monkeypatch):
    monkeypatch.setattr(link, "_MIN_SILENCE_UNTIL_RECONNECT_S", 0.0)
    async with devices() as (plant, url), polling(url, [gearbox()], timeout_s=0.2) as poll:
        await poll.until_healthy()
        plant.inject("g1", Fault(kind="silent"))
        await poll.until(lambda _: plant.connections_total == 2)
        plant.heal("g1")
        plant.hold("g1", oil_temp_c=70)
        assert value(await poll.until_healthy()) == 70


def odd_device(react):
    """A server for habits that the simulator does not have. Every register reads 610."""

    async def talk(reader, writer):
        while len(frame := await reader.read(12)) == 12:
            transaction, unit, code, address, count = struct.unpack(">H4xBBHH", frame)
            reaction = react(unit, range(address, address + count))
            if "answer" in reaction:
                header = struct.pack(
                    ">HHHBBB", transaction, 0, 3 + 2 * count, unit, code, 2 * count
                )
                writer.write(header + b"\x02\x62" * count)
            if "hang up" in reaction:
                break
        writer.close()

    return asyncio.start_server(talk, "127.0.0.1", 0)


def url_of(server):
    return f"tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}"


async def test_a_device_that_hangs_up_after_every_reply_loses_no_value():
    async with (
        await odd_device(lambda *_: "answer and hang up") as server,
        polling(url_of(server), [gearbox(1), gearbox(2)]) as poll,
    ):
        assert [(await poll.field.read_all()).faults for _ in range(3)] == [{}] * 3


async def test_a_gateway_that_hangs_up_on_a_dead_unit_still_serves_the_rest():
    async with (
        await odd_device(lambda unit, _: "hang up" if unit == 1 else "answer") as server,
        polling(url_of(server), [gearbox(1), gearbox(2)]) as poll,
    ):
        await poll.until(lambda sweep: value(sweep, 1))
        assert {(value(s, 0), value(s, 1)) for s in await poll.take(10)} == {(None, 61)}


@pytest.mark.parametrize("bad_address", [5, 500])
async def test_a_device_that_meets_a_bad_address_with_silence_still_gives_the_rest(bad_address):
    signals = {"oil_temp_c": OIL | {"address": 9}, "ambient_c": OIL | {"address": bad_address}}
    async with (
        await odd_device(lambda _, span: "" if bad_address in span else "answer") as server,
        polling(url_of(server), [gearbox(signals=signals)], timeout_s=0.2) as poll,
    ):
        await poll.until(lambda sweep: f"address {bad_address} " in str(sweep.faults))
        assert {value(sweep) for sweep in await poll.take(5)} == {61}


@pytest.mark.parametrize("scheme", ["tcp", "rtu+tcp"])
async def test_a_server_that_talks_nonsense_gives_no_value_and_stops_nothing(scheme):
    chance = random.Random(4)

    async def talk(reader, writer):
        while frame := await reader.read(12):
            # The nonsense starts like a reply, to get past the first checks.
            start = frame[:4] + b"\x00\x02\x01" if scheme == "tcp" else b"\x01\x03\x02"
            writer.write(
                start[: chance.randrange(12)] + chance.randbytes(chance.choice([1, 9, 5000]))
            )
        writer.close()

    async with (
        await asyncio.start_server(talk, "127.0.0.1", 0) as server,
        polling(url_of(server).replace("tcp", scheme), [gearbox()], timeout_s=0.01) as poll,
    ):
        assert {value(await poll.field.read_all()) for _ in range(40)} == {None}
        assert poll.field.read_errors_total == 40


@pytest.mark.parametrize(
    ("transport", "fault", "cause"),
    [
        ("tcp", Fault(kind="shifted_reply", times=1), "earlier request"),
        ("rtu+tcp", Fault(kind="second_master", value=412, times=1), "second master"),
    ],
)
async def test_the_simulators_wrong_replies_are_named(transport, fault, cause, log):
    async with (
        devices(transport, units=2) as (plant, url),
        polling(url, [gearbox(1), gearbox(2)], timeout_s=0.3) as poll,
    ):
        await poll.until_healthy()
        plant.inject("g1", fault)
        await poll.until(lambda _: cause in str(log()))
        await poll.take(3)
    assert {(value(s, 0) or 61, value(s, 1) or 62) for s in poll.sweeps} == {(61, 62)}
