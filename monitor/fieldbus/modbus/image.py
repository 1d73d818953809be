"""The process image: the registers of all buses, as the pollers last read them."""

from collections.abc import Sequence

import numpy as np

from monitor.fieldbus.modbus.plan import Block, group
from monitor.fieldbus.modbus.point import ModbusPoint
from monitor.settings.bus import BusSettings


class Image:
    """Every array has one entry per point, in the order of `points`."""

    def __init__(self, buses: Sequence[tuple[BusSettings, Sequence[ModbusPoint]]]) -> None:
        self.points: list[ModbusPoint] = []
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
        self._overdue_reasons = np.array(
            [f'bus "{bus.name}" is held up by devices that do not answer' for bus, _ in buses],
            dtype=object,
        )
        self._bus_of_point = np.repeat(range(len(buses)), [len(points) for _, points in buses])
        self.data = bytearray(size)
        self.read_s = np.full(len(self.points), -np.inf)  # monotonic; -inf after a failure
        # These two describe the last failure.
        self.reasons = np.full(len(self.points), "not read yet", dtype=object)
        self.offline = np.ones(len(self.points), dtype=bool)

    def store(self, block: Block, data: bytes, now_s: float) -> None:
        self.data[block.first_byte : block.first_byte + len(data)] = data
        self.read_s[block.span] = now_s

    def stored(self, block: Block) -> bytes:
        return bytes(self.data[block.first_byte : block.first_byte + 2 * block.request.length])

    def fail(self, span: slice, reason: str, *, offline: bool) -> None:
        self.read_s[span] = -np.inf
        self.reasons[span] = reason
        self.offline[span] = offline

    def expire(self, oldest_s: Sequence[float]) -> None:
        """Makes the values unknown that were read before `oldest_s`, which has a time per bus."""
        too_old = self.read_s < np.array(oldest_s)[self._bus_of_point]
        expired = too_old & (self.read_s > -np.inf)  # a read that failed keeps its own reason
        if expired.any():
            self.read_s[expired] = -np.inf
            self.offline[expired] = True
            self.reasons[expired] = self._overdue_reasons[self._bus_of_point[expired]]
