"""Reads a block so that the reply is surely its own, and not that of an earlier request.

Neighbouring requests are padded to different lengths, so a shifted reply does not fit. Where a
reply may still be another's, the request is repeated until all the others must have come.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence

from monitor.fieldbus.modbus.errors import (
    HungUpError,
    MisfitError,
    NoAnswerError,
    OtherReplyError,
    ReadError,
    RefusedError,
    ShiftedError,
)
from monitor.fieldbus.modbus.link import Link
from monitor.fieldbus.modbus.padding import NEIGHBOURS, pad
from monitor.fieldbus.modbus.plan import Block
from monitor.fieldbus.modbus.stream import Reply, Stream
from monitor.settings.bus import BusSettings

BEHIND = (
    "a reply came that belongs to an earlier request. "
    "If this lasts, restart the gateway and give it more time to wait for its devices"
)
RESTART_EVERY_S = 5.0
CHECK_EVERY_S = 60.0  # Twins are checked this often, since a shift between equal values is silent.
_REPAD_S = 3600.0
_MAX_SHIFT = 8  # replies to allow for, once a shift of unknown size has shown


class Reader:
    def __init__(
        self, bus: BusSettings, link: Link, withdraw: Callable[[int | None], None]
    ) -> None:
        """`withdraw` is called with the unit whose values are in doubt, or with None for all."""
        self._bus = bus
        self._link = link
        self._withdraw = withdraw
        self._rtu = bus.endpoint.scheme != "tcp"
        self._streams: dict[int | None, Stream] = defaultdict(Stream)
        self._has_one_request = False
        self._restart_s = 0.0
        self.replan_s = 0.0  # when `plan` is to be called again

    @property
    def is_behind(self) -> bool:
        return any(stream.is_behind for stream in self._streams.values())

    def plan(self, blocks: Sequence[Block]) -> None:
        """Takes all blocks of the bus, in the order in which they are read."""
        now_s = time.monotonic()
        self.replan_s, self._has_one_request = now_s + _REPAD_S, len(blocks) == 1
        streams = defaultdict(list)
        for block in blocks:
            streams[self._key(block)].append(block)
        for key, its_blocks in streams.items():
            pad(its_blocks, self._bus, now_s)
            self._streams[key].blocks = its_blocks
            self._streams[key].shapes.update(block.asked.shape for block in its_blocks)

    async def read(self, block: Block) -> bytes:
        """As `Link.read`, but it may also raise ShiftedError."""
        try:
            data = await self._read_as_planned(block)
        except (RefusedError, NoAnswerError, HungUpError) as error:
            if not block.failing:
                self.replan_s = 0.0
            may_be_the_padding = block.tries_padding
            if isinstance(error, RefusedError) and error.smaller_may_work:
                may_be_the_padding = block.asked != block.request
            if not may_be_the_padding:
                raise
            data = await self._read_without_padding(block, error)
        if block.refused or block.timeouts:
            self.replan_s = 0.0
        return data[: 2 * block.request.length]

    async def _read_without_padding(self, block: Block, error: ReadError) -> bytes:
        block.drop_padding()
        stream = self._streams[self._key(block)]
        for other in stream.blocks:  # until the next plan
            other.has_twin |= other.asked.shape == block.asked.shape
        if not isinstance(error, RefusedError):
            stream.backlog.suspect(1)  # Its reply may come cut short.
        data = await self._read_as_planned(block)
        block.padding_failures += 1
        # One lost reply may be chance.
        if isinstance(error, RefusedError) or block.padding_failures > 1:
            block.unpadded_until_s = time.monotonic() + _REPAD_S
        return data

    async def _read_as_planned(self, block: Block) -> bytes:
        stream = self._streams[self._key(block)]
        reply = await self._ask(stream, block)
        if stream.backlog.owed or block.has_twin or not isinstance(reply, bytes):
            reply = await self._make_sure(stream, block, reply)
        if block.asked.length > block.proven_length:
            block.proven_length = block.asked.length
        block.last_reply = reply
        stream.recent.append(block)
        return reply

    async def _make_sure(self, stream: Stream, block: Block, first: Reply) -> bytes:
        backlog, request = stream.backlog, block.asked
        # If a shift shows that no failure explains, it may have spoilt earlier values.
        is_news = not backlog.may_give(first.shape if isinstance(first, MisfitError) else None)
        owed_its_own = request in backlog.owed
        suspected = self._suspected_shift(stream, block, first) if is_news else 0
        backlog.suspect(suspected)
        try:
            replies = await self._repeat(stream, block, first)
        except ReadError:
            if suspected > 1:
                self._withdraw(self._key(block))
            raise
        if not is_news and stream.looks_like_a_twins(block, replies[-1], block.last_reply):
            backlog.suspect(NEIGHBOURS)  # The shift may be longer than the known failures explain.
            doubted = replies.pop()
            replies += await self._repeat(stream, block, doubted)
        if isinstance(last := replies[-1], RefusedError):
            if block.proven_length and not block.refused:
                backlog.suspect(NEIGHBOURS)  # It may be another request's refusal.
            raise last
        if stream.shows_shift(block, replies[:-1], last):
            self._fall_behind(stream)
            if is_news:
                self._withdraw(self._key(block))
                backlog.suspect(_MAX_SHIFT)
                raise ShiftedError(BEHIND)
        elif not owed_its_own and stream.shows_no_shift(block, replies[:-1], last):
            backlog.owed.clear()
        if backlog.owed and self._has_one_request:
            # No other request will ever show whether these replies are a poll old.
            backlog.owed.clear()
            self._link.restart(rest=False)
            return await self._read_as_planned(block)
        stream.is_behind &= bool(backlog.owed)
        return last

    def _suspected_shift(self, stream: Stream, block: Block, reply: Reply) -> int:
        """By how many replies the stream may be behind, although none is known to be missing."""
        if isinstance(reply, MisfitError):
            return _MAX_SHIFT if reply.shape in stream.shapes and not block.refused else 0
        if isinstance(reply, RefusedError):
            return 0
        if stream.looks_like_a_twins(block, reply, block.last_reply):
            return NEIGHBOURS
        if (now_s := time.monotonic()) >= stream.check_s and not block.failing:
            stream.check_s = now_s + CHECK_EVERY_S
            return 1
        return 0

    async def _repeat(self, stream: Stream, block: Block, first: Reply) -> list[Reply]:
        """Asks again until the last reply can be no other request's."""
        backlog, request, replies = stream.backlog, block.asked, [first]
        while True:
            reply = replies[-1]
            shape = request.shape if isinstance(reply, bytes) else None
            if isinstance(reply, MisfitError):
                shape = reply.shape
            if backlog.origins(request, shape) <= {request}:
                return replies
            replies.append(await self._ask(stream, block))

    async def _ask(self, stream: Stream, block: Block) -> Reply:
        """Raises if the request's reply may still come: a busy device can answer later."""
        try:
            return await self._link.read(block.asked)
        except (RefusedError, NoAnswerError, HungUpError) as error:
            if isinstance(error, RefusedError) and error.smaller_may_work:
                return error
            stream.backlog.expect(block.asked)
            if isinstance(error, OtherReplyError):
                self._doubt_units(error.units, block)
            raise

    def _doubt_units(self, units: set[int], asked: Block) -> None:
        for unit in units:
            if len(self._streams[unit].blocks) > 1:
                self._streams[unit].backlog.suspect(NEIGHBOURS)
                if not asked.tries_padding:  # Else the device may only have cut its reply short.
                    self._withdraw(unit)

    def _fall_behind(self, stream: Stream) -> None:
        stream.is_behind = True
        if (now_s := time.monotonic()) >= self._restart_s:
            self._restart_s = now_s + RESTART_EVERY_S
            self._link.restart()

    def _key(self, block: Block) -> int | None:
        return block.request.unit if self._rtu else None
