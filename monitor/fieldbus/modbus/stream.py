"""What is known about replies that can be mixed up, and what their contents say about a shift."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from monitor.fieldbus.modbus.backlog import Backlog
from monitor.fieldbus.modbus.errors import MisfitError, RefusedError
from monitor.fieldbus.modbus.likeness import LEAP_SHARE
from monitor.fieldbus.modbus.padding import NEIGHBOURS
from monitor.fieldbus.modbus.plan import Block

Reply = bytes | RefusedError


@dataclass(slots=True)
class Stream:
    """The replies of a TCP bus, or of one RTU unit, since an RTU reply names its sender."""

    backlog: Backlog = field(default_factory=Backlog)
    blocks: Sequence[Block] = ()
    recent: deque[Block] = field(default_factory=lambda: deque(maxlen=2 * NEIGHBOURS))
    shapes: set[bytes] = field(default_factory=set)  # of all requests so far
    check_s: float = 0.0  # when twins are next checked without a cause
    is_behind: bool = False

    def looks_like_a_twins(self, block: Block, reply: Reply, own: bytes) -> bool:
        """Whether the reply is much more like a recent one to another block than like `own`."""
        if not own or not isinstance(reply, bytes):
            return False
        change = block.distance(reply, own)
        if change > LEAP_SHARE:
            return _distance_to_twins(block, reply, self.recent) <= min(change / 4, LEAP_SHARE)
        return change > 0 and any(b.last_reply == reply and b is not block for b in self.recent)

    def shows_shift(self, block: Block, earlier: Sequence[Reply], own: bytes) -> bool:
        """Takes the replies to a repeated request. Only the last, `own`, is surely the block's."""
        return any(
            isinstance(reply, MisfitError) or self.looks_like_a_twins(block, reply, own)
            for reply in earlier
        )

    def shows_no_shift(self, block: Block, earlier: Sequence[Reply], own: bytes) -> bool:
        """A register may change a little between two requests."""
        for reply in earlier:
            if not isinstance(reply, bytes):
                return False
            change = block.distance(reply, own)
            if change and change >= min(LEAP_SHARE, _distance_to_twins(block, reply, self.blocks)):
                return False
        return True


def _distance_to_twins(block: Block, data: bytes, others: Iterable[Block]) -> float:
    twins = (b for b in others if b is not block and len(b.last_reply) == len(data))
    return min((block.distance(data, twin.last_reply) for twin in twins), default=math.inf)
