"""Checks the Modbus units and addresses in the settings, and makes points of them."""

from collections.abc import Sequence

from monitor.fieldbus.modbus.buses import merge_buses
from monitor.fieldbus.modbus.point import ModbusPoint, modbus_points
from monitor.fieldbus.point import Point
from monitor.settings.bus import BusSettings
from monitor.settings.gearbox import GearboxSettings
from monitor.settings.signal import SignalSettings, Table, locate_register

_Register = tuple[str, int, Table, int]  # bus, unit, table and address


class ModbusAddressing:
    def __init__(self, buses: Sequence[BusSettings]) -> None:
        self.buses = merge_buses(buses)
        self._oil_probe_owners: dict[_Register, str] = {}  # the first gearbox that reads each

    def point(
        self, slot: int, gearbox: GearboxSettings, name: str, bus: str, signal: SignalSettings
    ) -> ModbusPoint:
        unit = gearbox.unit if signal.unit is None else signal.unit
        if unit is None:
            raise ValueError("unit is missing. Give the device's Modbus address, like unit = 1.")
        if unit == 0 and self.buses[bus].endpoint.scheme != "tcp":
            raise ValueError("on RTU, unit 0 calls all devices and none answers. Give its address.")
        return ModbusPoint.of(slot, name, bus, unit, signal)

    def bus_warnings(self, bus: BusSettings) -> list[str]:
        if not bus.endpoint.target.startswith(("/dev/ttyUSB", "/dev/ttyACM")):
            return []
        return [
            f"{bus.endpoint} may get another number when it is plugged in again. "
            "Use its lasting name under /dev/serial/by-id/."
        ]

    def line_warnings(self, signal: SignalSettings) -> list[str]:
        address = signal.address or 0
        if not 30001 <= address <= 49999 or address == 40000:
            return []
        table, meant = locate_register(address, None)
        return [
            f"address = {address} looks like a manual's register number. If it is, "
            f"write register = {address}, which is {table} address {meant} on the wire."
        ]

    def overlap_warnings(self, gearbox: GearboxSettings, points: Sequence[Point]) -> list[str]:
        warnings = []
        readers: dict[_Register, str] = {}  # the first signal that reads each
        for point in modbus_points(points):
            if point.is_switch or point.signal.mask:
                continue
            table = (self.buses[point.bus].name, point.unit, point.table)
            for address in range(point.address, point.end):
                if (other := readers.setdefault((*table, address), point.name)) != point.name:
                    warnings.append(
                        f'gearbox "{gearbox.id}": {other} and {point.name} share a register. '
                        "Check their addresses; a 32-bit value takes two."
                    )
            if point.name == "oil_temp_c":
                owner = self._oil_probe_owners.setdefault((*table, point.address), gearbox.id)
                if owner != gearbox.id:
                    warnings.append(
                        f'gearbox "{gearbox.id}" reads the same oil_temp_c as "{owner}". '
                        "Check its unit and address."
                    )
        return warnings
