"""A gateway that stays some replies behind. A value is right or unknown, and it comes back."""

import contextlib
import random

import pytest

from monitor.fieldbus.modbus import reader
from tests.support.lines import BadLine
from tests.support.polling import OIL, gearbox, polling, value

NAMES = {0: "oil_temp_c", 100: "power_kw", 200: "ambient_c"}
LAYOUTS = {
    "one unit": {(1, 0): 960, (1, 100): 620},
    "a request each": {(1, 0): 960, (2, 0): 620, (3, 0): 621},
    "both": {(unit, at): 300 * unit + at for unit in (1, 2, 3) for at in NAMES},
}


@pytest.fixture(autouse=True)
def _restart_at_once(monkeypatch):
    monkeypatch.setattr(reader, "RESTART_EVERY_S", 0.0)


@contextlib.asynccontextmanager
async def watching(line, **bus):
    """Gives the field, and a poll that checks every value and returns whether all are known."""
    signals = {}
    for unit, at in line.words:
        signals.setdefault(unit, {})[NAMES[at]] = OIL | {"address": at}
    gearboxes = [gearbox(unit, signals=its) for unit, its in signals.items()]
    async with line.serving() as url, polling(url, gearboxes, **{"timeout_s": 0.05} | bus) as poll:

        async def checked_poll():
            sweep = await poll.field.read_all()
            for (unit, at), word in line.words.items():
                assert value(sweep, unit - 1, NAMES[at]) in (word / 10, None), (unit, at)
            return not sweep.faults

        yield poll.field, checked_poll


async def until(checked_poll, condition=lambda: True):
    for _ in range(2000):
        if await checked_poll() and condition():
            return
    pytest.fail("the values did not come back")


@pytest.mark.parametrize("unmapped", ["zero", "refuse"])
@pytest.mark.parametrize("replies", [1, 2])
@pytest.mark.parametrize("slip", ["0B", "timeout", "unseen"])
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("transport", ["tcp", "rtu+tcp"])
async def test_no_value_is_shifted_and_the_gateway_is_brought_back_in_step(
    transport, layout, slip, replies, unmapped, monkeypatch
):
    monkeypatch.setattr("monitor.fieldbus.modbus.strangers.MIN_DOUBT_S", 0.0)
    line = BadLine(LAYOUTS[layout], transport, unmapped)
    async with watching(line) as (field, poll):
        await until(poll)
        line.slip(slip, after=1, replies=replies)
        for _ in range(4):
            await poll()
        # A whole round behind, each request gets its own reply, and nothing shows the shift.
        unseen = replies == len(line.words)
        await until(poll, lambda: (unseen or not line.backlog) and not field.problems)


@pytest.mark.parametrize("seed", range(40))
async def test_any_story_leaves_each_value_right_or_unknown(seed):
    chance = random.Random(seed)
    places = [(unit, at) for unit in range(1, chance.randint(2, 7)) for at in NAMES]
    places = [(unit, at) for unit, at in places if at == 0 or chance.random() < 0.5]
    line = BadLine(
        dict(zip(places, chance.sample(range(100, 1000), len(places)), strict=True)),
        chance.choice(["tcp", "tcp", "tcp", "rtu+tcp", "rtu"]),
        chance.choice(["zero", "zero", "refuse", "silent", "cut"]),
        reconnect_heals=chance.random() < 0.5,
    )
    bus = chance.choice([{}, {}, {"max_gap": 0}, {"max_registers": 2}])
    async with watching(line, timeout_s=0.02, **bus) as (_, poll):
        await poll()
        for _ in range(12):
            if chance.random() < 0.4 and len(line.backlog) + len(line.slips) < 2:
                how = chance.choice(["0B", "busy", "timeout", "unseen"])
                line.slip(how, chance.randrange(len(places)), chance.randint(1, 2))
            elif chance.random() < 0.2:
                line.backlog.clear()
            await poll()


async def test_a_gateway_that_no_reconnect_heals_is_named_and_still_read():
    line = BadLine(LAYOUTS["one unit"], reconnect_heals=False)
    async with watching(line) as (field, poll):
        await until(poll)
        line.slip("unseen", after=1)
        assert "earlier request" in (await field.read_all()).faults[0]["oil_temp_c"]
        await until(poll)
        assert "restart the gateway" in field.problems[0]
        line.backlog.clear()
        await until(poll, lambda: not field.problems)


@pytest.mark.parametrize("bus", [{}, {"max_gap": 0}])
async def test_a_gateway_that_is_behind_when_the_monitor_starts(bus):
    line = BadLine(LAYOUTS["one unit"])
    line.backlog.append((1, b"\x03\x02" + (620).to_bytes(2)))
    async with watching(line, **bus) as (_, poll):
        await until(poll, lambda: not line.backlog)


async def test_the_only_request_of_a_bus_does_not_stay_a_poll_old():
    line = BadLine({(1, 0): 620})
    async with watching(line) as (_, poll):
        await until(poll)
        line.slip("0B")
        await poll()
        line.words[1, 0] = 960
        assert await poll()


async def test_a_shift_that_began_between_equal_values_is_found_by_the_regular_check(monkeypatch):
    monkeypatch.setattr(reader, "CHECK_EVERY_S", 0.0)
    line = BadLine({(1, 0): 200, (2, 0): 200})
    async with watching(line, max_gap=0) as (field, poll):
        line.slip("unseen", after=1)
        await until(poll, lambda: line.backlog)
        line.words[1, 0] = 205
        await field.read_all()
        await until(poll, lambda: not line.backlog)


@pytest.mark.parametrize("unmapped", ["zero", "refuse", "silent", "cut"])
@pytest.mark.parametrize("transport", ["tcp", "rtu+tcp"])
async def test_a_healthy_bus_loses_no_value_and_gets_no_more_requests(transport, unmapped):
    line = BadLine(dict(LAYOUTS["both"]), transport, unmapped)
    async with watching(line, timeout_s=0.1 if unmapped != "zero" else 1) as (field, poll):
        known = [await poll() for _ in range(6)]
        assert all(known)
        before = len(line.requests)
        for _ in range(5):
            line.words = {place: word + 1 for place, word in line.words.items()}
            assert await poll()
    assert (len(line.requests) - before, field.problems) == (5 * len(line.words), [])
