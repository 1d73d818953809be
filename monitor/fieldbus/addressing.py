"""What a protocol tells the wiring before anything is read: where a signal's line points to."""

from collections.abc import Sequence
from typing import Protocol

from monitor.fieldbus.point import Point
from monitor.settings.bus import BusSettings
from monitor.settings.gearbox import GearboxSettings
from monitor.settings.signal import SignalSettings


class Addressing(Protocol):
    """Checks the addresses on all buses of one protocol. It does no I/O on a bus."""

    @property
    def buses(self) -> dict[str, BusSettings]:
        """The settings by bus name. Names that share a connection get the same settings."""

    def point(
        self, slot: int, gearbox: GearboxSettings, name: str, bus: str, signal: SignalSettings
    ) -> Point:
        """Raises ValueError if the line cannot be read on this bus."""

    def bus_warnings(self, bus: BusSettings) -> list[str]:
        """Likely mistakes in one [[bus]]."""

    def line_warnings(self, signal: SignalSettings) -> list[str]:
        """Likely mistakes in one line as the user wrote it, before a profile completes it."""

    def overlap_warnings(self, gearbox: GearboxSettings, points: Sequence[Point]) -> list[str]:
        """Finds lines that were copied and not changed. It is called once for each gearbox."""
