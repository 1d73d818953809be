"""Groups neighbouring registers into requests, and splits a request that a device refuses."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate

from monitor.fieldbus.modbus.likeness import Likeness
from monitor.fieldbus.modbus.point import ModbusPoint
from monitor.fieldbus.modbus.request import Request


def wire_order(point: ModbusPoint) -> tuple[int, str, int, int]:
    return point.unit, point.table, point.address, point.end


@dataclass(slots=True, eq=False)
class Block:
    """One request. Its points are neighbours in the image's arrays, and so are its bytes."""

    points: Sequence[ModbusPoint]
    span: slice  # of its points
    first_byte: int
    request: Request
    answered: bool = False  # at least once
    refused: bool = False  # at the last attempt
    timeouts: int = 0  # in a row
    asked: Request = field(init=False)  # the request with its padding
    has_twin: bool = True  # A request shortly before or after it gets a reply of the same shape.
    proven_length: int = 0  # the longest that the device is known to answer
    padding_failures: int = 0
    unpadded_until_s: float = 0.0
    last_reply: bytes = b""
    _likeness: Likeness | None = None

    def __post_init__(self) -> None:
        self.asked = self.request

    @classmethod
    def over(cls, points: Sequence[ModbusPoint], first_point: int, first_byte: int) -> "Block":
        first = points[0]
        length = max(point.end for point in points) - first.address
        request = Request(first.unit, first.table, first.address, length)
        return cls(points, slice(first_point, first_point + len(points)), first_byte, request)

    @property
    def failing(self) -> bool:
        return self.refused or self.timeouts > 0

    @property
    def tries_padding(self) -> bool:
        """The device has not yet answered a request this long."""
        return self.asked.length > max(self.request.length, self.proven_length)

    def longer(self, padding: int) -> Request:
        return self.request._replace(length=self.request.length + padding)

    def drop_padding(self) -> None:
        self.asked, self.has_twin, self.proven_length = self.request, True, 0

    def distance(self, one: bytes, other: bytes) -> float:
        self._likeness = self._likeness or Likeness(self.points)
        return self._likeness.distance(one, other)

    def byte_of(self, point: ModbusPoint) -> int:
        return self.first_byte + 2 * (point.address - self.request.address)

    def halves(self, *, only_at_gap: bool = False) -> list["Block"]:
        """Splits the block at its widest gap, or else near the middle.

        The list is empty if the block holds only one value, or has no gap although one is required.
        """
        points = self.points
        reach = list(accumulate((point.end for point in points), max))
        cuts = [
            (points[index].address - reach[index - 1], -abs(2 * index - len(points)), index)
            for index in range(1, len(points))
            if wire_order(points[index]) != wire_order(points[index - 1])
        ]
        if not cuts or (only_at_gap and max(cuts)[0] <= 0):
            return []
        cut = max(cuts)[2]
        return [
            Block.over(points[:cut], self.span.start, self.first_byte),
            Block.over(points[cut:], self.span.start + cut, self.byte_of(points[cut])),
        ]


def group(
    points: Sequence[ModbusPoint], max_registers: int, max_gap: int
) -> list[list[ModbusPoint]]:
    """The points of each request on one bus. No value is split between two requests."""
    groups: list[list[ModbusPoint]] = []
    reach = 0
    for point in sorted(points, key=wire_order):
        first = groups[-1][0] if groups else None
        if (
            first
            and (first.unit, first.table) == (point.unit, point.table)
            and point.address - reach <= max_gap
            and (point.end <= reach or point.end - first.address <= max_registers)
        ):
            groups[-1].append(point)
            reach = max(reach, point.end)
        else:
            groups.append([point])
            reach = point.end
    return groups
