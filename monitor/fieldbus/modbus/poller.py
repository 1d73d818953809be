"""Polls one Modbus bus, so that a faulty unit does not slow down the polling of the others."""

import asyncio
import math
import time
from collections.abc import Iterable
from dataclasses import dataclass

from monitor.fieldbus.modbus.errors import (
    HungUpError,
    LinkDownError,
    NoAnswerError,
    ReadError,
    RefusedError,
    ShiftedError,
)
from monitor.fieldbus.modbus.holding import Holding
from monitor.fieldbus.modbus.image import Image
from monitor.fieldbus.modbus.link import Link
from monitor.fieldbus.modbus.plan import Block
from monitor.fieldbus.modbus.point import place_name
from monitor.fieldbus.modbus.reader import BEHIND, Reader
from monitor.fieldbus.problem_log import ProblemLog
from monitor.settings.bus import BusSettings

MAX_BACKOFF_S = 45.0  # Including its timeouts, a repaired unit is read again within a minute.
FREE_BACKOFF_S = 4.0  # This is the longest wait if a retry does not delay the other units.
DEAD_TIME_SHARE = 0.02  # Retries of dead units may take this share of the healthy units' time.
RECONNECT_S = 0.5
REGROUP_S = 600.0  # Split requests are joined again, since a refusal (PLC download) can end.


@dataclass(slots=True, eq=False)
class _Device:
    """Requests that stop getting answers together. Usually these are all requests of one unit."""

    blocks: list[Block]
    failures: int = 0  # polls in a row without any answer
    failed_s: float = 0.0
    retry_s: float = 0.0
    unsplit: list[Block] | None = None  # the blocks as they were before refusals split them
    regroup_s: float = math.inf


class Poller:
    """The `BusPoller` for Modbus. It stores what it reads in the image."""

    def __init__(
        self, bus: BusSettings, blocks: list[Block], image: Image, interval_s: float
    ) -> None:
        self._bus = bus
        self._interval_s = interval_s
        self._link = Link(bus)
        units: dict[int, list[Block]] = {}
        for block in blocks:
            units.setdefault(block.request.unit, []).append(block)
        self._devices = [_Device(its_blocks) for its_blocks in units.values()]
        self._asked = asyncio.Event()
        self._reconnect_s = 0.0
        self._answering_s = 0.0  # time in this poll that went into requests with an answer
        self._polled: asyncio.Future[None] | None = None
        self._busy = False
        self._span = slice(blocks[0].span.start, blocks[-1].span.stop)
        self.cycle_s = 0.0  # `_answering_s` of the last poll; 0 if nothing answered
        self.errors_total = 0
        self._problems = ProblemLog()
        self._reader = Reader(bus, self._link, self._withdraw)
        self._holding = Holding(bus, self._link, image, self._problems, units)

    @property
    def problems(self) -> Iterable[str]:
        return self._problems.current.values()

    @property
    def max_age_s(self) -> float:
        """How old a value can get on a bus that works as usual but loses one reply."""
        usual_s = max(self._interval_s, self.cycle_s, self._answering_s)
        return 1.5 * usual_s + self._link.timeout_cost_s

    def trigger(self) -> asyncio.Future[None] | None:
        """The future is done once the units that answered last time are read."""
        self._asked.set()
        if self._busy:
            return None
        self._polled = asyncio.get_running_loop().create_future()
        return self._polled

    async def run(self) -> None:
        try:
            while True:
                await self._asked.wait()
                self._asked.clear()
                self._busy = True
                if time.monotonic() >= self._reconnect_s:
                    await self._poll()
                self._busy = False
                self._report_polled()
        finally:
            self._link.close()

    async def poll(self) -> None:
        await self._poll()
        await self._holding.wait()

    def release_held(self) -> None:
        self._holding.release()

    async def _poll(self) -> None:
        started_s = time.monotonic()
        if started_s >= self._reader.replan_s:
            self._reader.plan([block for device in self._devices for block in device.blocks])
        if self._problems.recovered_s:
            self._problems.confirm_recoveries(started_s)
        due = [device for device in self._devices if device.failures]
        if len(due) < len(self._devices):  # If all devices are dead, retries delay nobody.
            due = [device for device in due if device.retry_s <= started_s]
        try:
            for device in self._devices:
                if not device.failures:
                    await self._read(device)
                    self._holding.end_turn()
            if self._answering_s:
                self._report_polled()
            for device in sorted(due, key=lambda device: device.failed_s):
                await self._read(device)
                self._holding.end_turn()
                if device.failures and self._asked.is_set():
                    break  # The next poll is due, and the healthy devices go first.
        except LinkDownError as error:
            self._handle_link_down(f'bus "{self._bus.name}": {error}')
        self.cycle_s, self._answering_s = self._answering_s, 0.0
        if self._reader.is_behind:
            self._problems.report("behind", f'bus "{self._bus.name}": {BEHIND}')
        else:
            self._problems.recover("behind", f'bus "{self._bus.name}"', "is in step again")
        if self._bus.close_after_poll:
            await self._holding.wait()
            self._link.close()

    def _report_polled(self) -> None:
        if self._polled and (held_s := self._holding.remaining_s):
            self._polled.get_loop().call_later(held_s, self._polled.set_result, None)
        elif self._polled:
            self._polled.set_result(None)
        self._polled = None

    async def _read(self, device: _Device) -> None:
        last_s = time.monotonic()
        if (
            device.unsplit
            and last_s > device.regroup_s
            and not any(b.refused for b in device.blocks)
        ):
            device.blocks, device.unsplit = device.unsplit, None
            self._reader.replan_s = 0.0
        index, has_answered = 0, False
        while index < len(device.blocks):
            block = device.blocks[index]
            try:
                data = await self._reader.read(block)
            except (NoAnswerError, HungUpError) as error:
                # Some gateways hang up when they are asked for a dead unit. This looks like a dead
                # link until another unit has answered, so this unit is moved to the end.
                if isinstance(error, HungUpError) and not self._answering_s:
                    self._devices.sort(key=lambda other: other is device)
                    device.failed_s = last_s
                    raise
                await self._link.wait_until_free()
                self._handle_no_answer(
                    device, index, has_answered, error, time.monotonic() - last_s
                )
                return
            except RefusedError as error:
                index += self._handle_refusal(device, index, error)
                now_s = time.monotonic()
            except ShiftedError:
                self.errors_total += 1
                index += 1
                now_s = time.monotonic()
            else:
                now_s = time.monotonic()
                self._holding.store(block, data, now_s)
                block.answered = True
                index += 1
                if block.refused:
                    block.refused = False
                    self._problems.recover(
                        block.span.start, self._place(block), "can be read again"
                    )
            has_answered, block.timeouts = True, 0
            self._answering_s += now_s - last_s
            last_s = now_s
            if device.failures or "link" in self._problems.current:
                self._mark_answering(device)

    def _handle_refusal(self, device: _Device, index: int, error: RefusedError) -> bool:
        """Splits the request to find the address that the device refuses.

        Returns False if it was split, so that its halves are still to be read.
        """
        block = device.blocks[index]
        if error.smaller_may_work and (halves := block.halves()):
            if device.unsplit is None:
                device.unsplit, device.regroup_s = list(device.blocks), time.monotonic() + REGROUP_S
            for half in halves:
                half.unpadded_until_s = device.regroup_s  # Padding would be refused as well.
            device.blocks[index : index + 1] = halves
            self._problems.current.pop(block.span.start, None)
            return False
        self.errors_total += 1
        block.refused = True
        reason = f"{self._place(block)}: {error}"
        self._holding.fail(block.span, reason, offline=False)
        self._problems.report(block.span.start, reason)
        return True

    def _handle_no_answer(
        self, device: _Device, index: int, has_answered: bool, error: ReadError, cost_s: float
    ) -> None:
        self.errors_total += 1
        self._problems.recover("link", f'bus "{self._bus.name}"', "is reachable again")
        block = device.blocks.pop(index)
        block.timeouts += 1
        # Some devices do not answer when asked for an address that they do not have. So another
        # block goes first next time. If only this block gets no answer, it gets its own back-off.
        blocks = (not block.answered and block.halves(only_at_gap=True)) or [block]
        device.unsplit = None
        reason = f"{self._unit(block)}: {error}"
        if has_answered and block.timeouts > 1:
            reason = f"{self._place(block)}: {error}"
            device, index = _Device([], failures=1), 0
            self._devices.append(device)
        device.blocks += blocks
        for unread in device.blocks[index:]:
            self._holding.fail(unread.span, reason, offline=True)
        device.failures += 1
        # One lost reply is normal on a long line: it is not logged and causes no back-off.
        is_one_lost_reply = device.failures == 1 and (has_answered or block.answered)
        device.failed_s = time.monotonic()
        device.retry_s = device.failed_s
        if not is_one_lost_reply:
            device.retry_s += self._backoff_s(device, cost_s)
            self._problems.report(device, reason)

    def _backoff_s(self, device: _Device, cost_s: float) -> float:
        """The wait before a retry. It keeps the retries of all dead units to DEAD_TIME_SHARE."""
        dead = sum(other.failures > 0 for other in self._devices)
        spare_s = max(self._interval_s - max(self.cycle_s, self._answering_s), 0.0)
        lost_s = max(cost_s - spare_s, 0.0) if dead < len(self._devices) else 0.0
        if device.failures == 2:
            lost_s *= 2  # This makes up for the first failure, which may have had no back-off.
        free_s = min(0.25 * 2.0 ** min(device.failures, 10), FREE_BACKOFF_S)
        return min(max(free_s, dead * lost_s / DEAD_TIME_SHARE), MAX_BACKOFF_S)

    def _mark_answering(self, device: _Device) -> None:
        device.failures = 0
        self._problems.recover("link", f'bus "{self._bus.name}"', "is reachable again")
        self._problems.recover(device, self._unit(device.blocks[0]), "answers again")

    def _handle_link_down(self, reason: str) -> None:
        self.errors_total += 1
        self._reconnect_s = time.monotonic() + RECONNECT_S
        self._holding.fail(self._span, reason, offline=True)
        self._problems.report("link", reason)

    def _withdraw(self, unit: int | None) -> None:
        """A shift may have begun before it showed. Without a unit, it concerns the whole bus."""
        span = self._span if unit is None else self._holding.span_of(unit)
        self._holding.fail(span, f'bus "{self._bus.name}": {BEHIND}', offline=True)

    def _unit(self, block: Block) -> str:
        return f'bus "{self._bus.name}", unit {block.request.unit}'

    def _place(self, block: Block) -> str:
        return f"{self._unit(block)}, {place_name(block.request.table, block.request.address)}"
