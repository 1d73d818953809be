"""What every protocol gives to the field: a value for each point, or the reason why there is none.

The interface has no way to write to a device.
"""

import asyncio
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

from monitor.core.arrays import Bools, Floats
from monitor.fieldbus.point import Point


class PointValues(NamedTuple):
    """The arrays have one entry per point, in the order of `Source.points`."""

    values: Floats  # in the signal's unit; NaN if unknown
    offline: Bools  # unknown because the device does not answer
    reasons: dict[int, str]  # for each unknown value, by the index of its point


class BusPoller(Protocol):
    """Reads one bus in a task of its own, so that a slow bus does not delay the others."""

    @property
    def cycle_s(self) -> float:
        """How long the last poll spent on devices that answered. It is 0 if none did."""

    @property
    def errors_total(self) -> int:
        """How many reads have failed since the start."""

    @property
    def problems(self) -> Iterable[str]:
        """What is wrong on the bus now, in words for the user."""

    async def run(self) -> None:
        """Polls after each `trigger`. It ends only when cancelled, and then closes the bus."""

    def trigger(self) -> asyncio.Future[None] | None:
        """Asks `run` for a poll. The future is done once the devices that answer are read.

        Returns None if the last poll is still under way. The next one then follows at once.
        """

    async def poll(self) -> None:
        """Polls once without `run`, however long that takes."""


class Source(Protocol):
    """All buses of one protocol. They share a source so that it can decode them in one pass."""

    @property
    def points(self) -> Sequence[Point]:
        """The points of all its buses, in an order that the source chooses once."""

    @property
    def pollers(self) -> Sequence[BusPoller]:
        """There is one for each bus."""

    def readings(self, *, keep_old: bool) -> PointValues:
        """What the pollers have read so far. This never waits for a device.

        A value that should have been read again by now is unknown, unless `keep_old` is set.
        """
