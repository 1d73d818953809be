"""A point on a Modbus device: its unit, table and address."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from monitor.fieldbus.point import Point, linear_map
from monitor.settings.signal import BIT_TABLES, Order, SignalSettings, Table, register_number


def place_name(table: Table, address: int) -> str:
    """Gives both notations, because confusing them is the most common mistake.

    >>> place_name("holding", 10)
    'holding address 10 (register 40011)'
    """
    return f"{table} address {address} (register {register_number(table, address):05})"


@dataclass(frozen=True, slots=True)
class ModbusPoint(Point):
    unit: int
    table: Table
    address: int
    end: int  # the first address after the value

    @classmethod
    def of(cls, slot: int, name: str, bus: str, unit: int, signal: SignalSettings) -> Self:
        scale, offset = linear_map(name, signal)
        table, address = signal.location
        end = address + signal.words
        return cls(slot, name, bus, scale, offset, signal, unit, table, address, end)

    @property
    def place(self) -> str:
        return f"unit {self.unit}, {place_name(self.table, self.address)}"

    @property
    def unit_on_bus(self) -> int:
        return self.unit

    @property
    def byte_order(self) -> Order:
        """The link turns a bit into a register of 0 or 1, so the device's order does not apply."""
        return "ABCD" if self.table in BIT_TABLES else self.signal.order


def modbus_points(points: Iterable[Point]) -> list[ModbusPoint]:
    return [point for point in points if isinstance(point, ModbusPoint)]
