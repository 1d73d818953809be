"""The fleet's registers as last read: pollers write here, and the decoder reads it all at once."""

from collections.abc import Sequence

import numpy as np

from monitor.core.arrays import Ints
from monitor.fieldbus.modbus.plan import Block, group
from monitor.fieldbus.point import Point
from monitor.settings.bus import BusSettings


class Image:
    """Every array has one entry per point, in the order of `points`."""

    def __init__(self, buses: Sequence[tuple[BusSettings, Sequence[Point]]]) -> None:
        self.points: list[Point] = []
        self.blocks: list[list[Block]] = []  # per bus
        first_bytes: list[int] = []
        size = 0
        for bus, points in buses:
            self.blocks.append([])
            for neighbours in group(points, bus.max_registers, bus.max_gap):
                block = Block.over(neighbours, len(self.points), size)
                self.blocks[-1].append(block)
                self.points += neighbours
                first_bytes += map(block.byte_of, neighbours)
                size += 2 * block.request.length
        self.first_bytes = np.array(first_bytes, dtype=np.int64)
        self.data = bytearray(size)
        self.read_s = np.full(len(self.points), -np.inf)  # monotonic; -inf after a failure
        # These two describe the last failure.
        self.reasons = np.full(len(self.points), "not read yet", dtype=object)
        self.offline = np.ones(len(self.points), dtype=bool)

    def store(self, block: Block, data: bytes, now_s: float) -> None:
        self.data[block.first_byte : block.first_byte + len(data)] = data
        self.read_s[block.span] = now_s

    def fail(self, span: slice | Ints, reason: str, *, offline: bool) -> None:
        self.read_s[span] = -np.inf
        self.reasons[span] = reason
        self.offline[span] = offline

    def expire(self, span: slice, before_s: float, reason: str) -> None:
        """A value that was read too long ago is as unknown as one that failed."""
        read_s = self.read_s[span]
        old = (read_s < before_s) & (read_s > -np.inf)
        if old.any():
            self.fail(span.start + np.flatnonzero(old), reason, offline=True)
