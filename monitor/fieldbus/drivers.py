"""Picks the protocol for a bus by its URL. No other module in this folder imports a protocol."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from monitor.fieldbus.addressing import Addressing
from monitor.fieldbus.modbus.addressing import ModbusAddressing
from monitor.fieldbus.modbus.source import ModbusSource
from monitor.fieldbus.point import Point
from monitor.fieldbus.source import Source
from monitor.settings.bus import BusSettings


class Driver(NamedTuple):
    """The two parts of a protocol. Each is made once, for all buses that speak it."""

    # Takes the buses. Raises ValueError if they contradict each other.
    addressing: Callable[[Sequence[BusSettings]], Addressing]
    # Takes each bus with its points, and the poll interval in seconds.
    source: Callable[[Sequence[tuple[BusSettings, Sequence[Point]]], float], Source]


_MODBUS = Driver(ModbusAddressing, ModbusSource)
_BY_SCHEME = {"tcp": _MODBUS, "rtu+tcp": _MODBUS, "rtu": _MODBUS}


def by_driver(buses: Iterable[BusSettings]) -> dict[Driver, list[BusSettings]]:
    """Groups the buses by the protocol that their URLs name."""
    groups: dict[Driver, list[BusSettings]] = {}
    for bus in buses:
        groups.setdefault(_BY_SCHEME[bus.endpoint.scheme], []).append(bus)
    return groups
