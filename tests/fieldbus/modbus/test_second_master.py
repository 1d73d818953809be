"""A serial line on which the replies to another master reach us too."""

import asyncio
import random

import pytest

from monitor.fieldbus.modbus import strangers
from tests.support.lines import BadLine
from tests.support.polling import OIL, gearbox, polling, value

pytestmark = pytest.mark.parametrize("transport", ["rtu+tcp", "rtu"])
WORDS = {(1, 0): 960, (1, 100): 620, (2, 0): 700}
GEARBOXES = [gearbox(1, signals={"power_kw": OIL | {"address": 100}}), gearbox(2)]


@pytest.fixture(autouse=True)
def _short_doubt(monkeypatch):
    monkeypatch.setattr(strangers, "MIN_DOUBT_S", 0.3)


def is_named(sweep):
    return "second master" in sweep.faults.get(0, {}).get("oil_temp_c", "")


def assert_right_or_unknown(sweeps):
    for slot, name, right in ((0, "oil_temp_c", 96), (0, "power_kw", 62), (1, "oil_temp_c", 70)):
        assert {value(sweep, slot, name) for sweep in sweeps} <= {right, None}


@pytest.mark.parametrize("from_the_start", [True, False])
@pytest.mark.parametrize("lead_s", [0.0, 0.1])
async def test_its_reply_just_before_ours_is_never_believed(transport, lead_s, from_the_start):
    line = BadLine(WORDS, transport)
    async with line.serving() as url, polling(url, [gearbox()]) as poll:
        if not from_the_start:
            await poll.until_healthy()
        line.delay_s, line.before_reply = lead_s, lambda _: line.second_master()
        await poll.until(is_named)
        assert "own port" in poll.field.problems[0]
        await poll.take(3)
        line.before_reply = lambda _: None
        await poll.until_healthy()
    assert {value(sweep) for sweep in poll.sweeps} == {96, None}
    assert poll.field.problems == []


@pytest.mark.parametrize("seed", range(4))
async def test_at_any_timing_only_its_unit_is_unknown(transport, seed):
    chance, line = random.Random(seed), BadLine(WORDS, transport, ["zero", "refuse"][seed % 2])
    line.delay_s, line.echo = 0.01, seed == 0

    async def other_master():
        while True:
            await asyncio.sleep(chance.uniform(0, 0.08))
            line.second_master(with_request=seed > 1)

    async with line.serving() as url, polling(url, GEARBOXES, 0.05) as poll:
        await poll.until_healthy()
        task = asyncio.create_task(other_master())
        await poll.take(15)
        await poll.until(lambda sweep: is_named(sweep) and value(sweep, 1))
        task.cancel()
    assert_right_or_unknown(poll.sweeps)


async def test_its_request_shows_that_the_only_reply_is_not_ours(transport):
    line = BadLine(WORDS, transport, unmapped="silent")
    async with line.serving() as url, polling(url, [gearbox()]) as poll:
        await poll.until_healthy()
        line.words, line.before_reply = {}, lambda _: line.second_master(with_request=True)
        await poll.until(is_named)
    assert {value(sweep) for sweep in poll.sweeps} == {96, None}


@pytest.mark.parametrize("other", [{"unit": 9}, {"count": 7}])
async def test_replies_that_cannot_pass_for_ours_are_named_and_cost_no_value(transport, other):
    line = BadLine(WORDS, transport)
    async with line.serving() as url, polling(url, GEARBOXES) as poll:
        await poll.until_healthy()
        line.before_reply = lambda _: line.second_master(**other)
        await poll.until(lambda _: poll.field.problems)
        assert "second master" in poll.field.problems[0]
        assert not any(sweep.faults for sweep in await poll.take(3))


@pytest.mark.parametrize("unmapped", ["zero", "refuse"])
async def test_an_echo_and_our_own_late_replies_are_no_second_master(transport, unmapped, caplog):
    line = BadLine(WORDS, transport, unmapped)
    line.echo = True
    async with line.serving() as url, polling(url, GEARBOXES, timeout_s=0.1) as poll:
        for late_s in (0.15, 0.35):
            await poll.until_healthy()
            line.delay_s, errors = late_s, poll.field.read_errors_total
            await poll.until(lambda _, before=errors: poll.field.read_errors_total > before)
            line.delay_s = 0.0
            await poll.take(5)
        await poll.until_healthy()
    assert_right_or_unknown(poll.sweeps)
    assert "second master" not in caplog.text
