"""Holds RTU replies back from the image until a second reply would have come.

If another master's reply was taken for ours, ours is still to come, and only that shows it.
"""

import asyncio
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from monitor.fieldbus.modbus.image import Image
from monitor.fieldbus.modbus.likeness import LEAP_SHARE
from monitor.fieldbus.modbus.link import Link
from monitor.fieldbus.modbus.plan import Block
from monitor.fieldbus.problem_log import ProblemLog
from monitor.settings.bus import BusSettings

SECOND_MASTER = (
    "replies arrive that gearmon did not ask for, so a second master seems to use this line. "
    "Stop it, give gearmon its own port, or use a gateway that translates Modbus TCP"
)
_MIN_HOLD_S = 0.02
_LEAP_HOLD_S = 0.4  # A sweep at 1 Hz still waits for this.
_TIMER_SLACK_S = 0.002  # The loop's timers count milliseconds.


@dataclass(slots=True)
class _Held:
    block: Block
    data: bytes
    start: bytes  # its unit and shape
    read_s: float
    hold_s: float
    due_s: float = math.inf  # until its unit's turn ends


class Holding:
    """The poller's way into the image. Replies over Modbus TCP pass straight through."""

    def __init__(
        self,
        bus: BusSettings,
        link: Link,
        image: Image,
        problems: ProblemLog,
        units: Mapping[int, Sequence[Block]],
    ) -> None:
        self._bus = bus
        self._link = link
        self._image = image
        self._problems = problems
        self._spans = {
            unit: slice(blocks[0].span.start, blocks[-1].span.stop)
            for unit, blocks in units.items()
        }
        self._rtu = bus.endpoint.scheme != "tcp"
        self._held: list[_Held] = []  # oldest first
        self._turn: list[_Held] = []  # of the unit that is being read
        self._due_s: dict[int, float] = {}  # of each unit's last turn

    @property
    def remaining_s(self) -> float:
        """The time until all replies of finished turns are due."""
        remaining_s = max(self._due_s.values(), default=0.0) - time.monotonic()
        return remaining_s + _TIMER_SLACK_S if remaining_s > 0 else 0.0

    def span_of(self, unit: int) -> slice:
        return self._spans[unit]

    def store(self, block: Block, data: bytes, now_s: float) -> None:
        if not self._rtu:
            self._image.store(block, data, now_s)
            return
        known, hold_s = self._image.stored(block), 0.0
        if data != known or not block.answered:
            leaps = not block.answered or block.distance(data, known) > LEAP_SHARE
            hold_s = max(_MIN_HOLD_S + 2 * self._link.slowest_reply_s, _LEAP_HOLD_S * leaps)
        start, read_s = self._link.strangers.last_answer
        self._turn.append(_Held(block, data, start, read_s, min(hold_s, self._bus.timeout_s)))

    def end_turn(self) -> None:
        """One strange reply shifts the rest of the unit's turn, so the hold starts after it."""
        if self._turn:
            unit = self._turn[0].block.request.unit
            due_s = time.monotonic() + max(held.hold_s for held in self._turn)
            due_s = self._due_s[unit] = max(due_s, self._due_s.get(unit, 0.0))
            for held in self._turn:
                held.due_s = due_s
            self._held += self._turn
            self._turn = []

    def fail(self, span: slice, reason: str, *, offline: bool) -> None:
        self._keep(lambda held: not span.start <= held.block.span.start < span.stop)
        self._image.fail(span, reason, offline=offline)

    async def wait(self) -> None:
        if remaining_s := self.remaining_s:
            await asyncio.sleep(remaining_s)

    def release(self) -> None:
        """Stores the replies that are due, and withdraws the values that are in doubt."""
        if not self._rtu:
            return
        self._link.listen()
        self._drop_what_late_replies_may_answer()
        now_s, name = time.monotonic(), f'bus "{self._bus.name}"'
        strangers = self._link.strangers
        if doubted := strangers.doubted(now_s):
            self._problems.report("strangers", f"{name}: {SECOND_MASTER}")
        else:
            self._problems.recover("strangers", name, "carries only gearmon's replies again")
        for unit in doubted:
            if unit is not None:
                self.fail(self._spans[unit], f"{name}, unit {unit}: {SECOND_MASTER}", offline=True)
        for held in self._held:
            if held.due_s <= now_s and not strangers.doubts(held.start[0], held.read_s):
                self._image.store(held.block, held.data, held.due_s)
        self._held = [held for held in self._held if held.due_s > now_s]

    def _drop_what_late_replies_may_answer(self) -> None:
        """Of two replies that look alike, we cannot tell which was the late one."""
        if late := self._link.strangers.late_s:
            self._keep(lambda held: late.get(held.start, 0.0) < held.read_s)
            late.clear()

    def _keep(self, test: Callable[[_Held], bool]) -> None:
        self._held = [held for held in self._held if test(held)]
        self._turn = [held for held in self._turn if test(held)]
