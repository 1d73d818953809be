"""Joins gearboxes, buses and profiles into the list of what is read from where."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from monitor.core.load.motor import LOAD_FORMS, load_form, missing_nameplate
from monitor.errors import UserError, suggest
from monitor.fieldbus.point import Point
from monitor.fieldbus.profiles import Profile, load_profiles
from monitor.fieldbus.quantities import SWITCHES
from monitor.settings.bus import BusSettings
from monitor.settings.gearbox import GearboxSettings
from monitor.settings.load import validate
from monitor.settings.signal import SignalSettings, locate_register
from monitor.settings.site import Site


@dataclass(frozen=True)
class Wiring:
    gearboxes: Sequence[GearboxSettings]
    points: list[list[Point]]  # per gearbox
    buses: dict[str, BusSettings]  # names of one socket or port lead to the same, merged settings
    warnings: list[str]

    @cached_property
    def signals(self) -> list[frozenset[str]]:
        return [frozenset(point.name for point in points) for points in self.points]

    def describe(self, slot: int) -> list[str]:
        return [str(point) for point in self.points[slot]]


def resolve_wiring(site: Site) -> Wiring:
    resolver = _Resolver(site)
    points = [resolver.gearbox(slot, gearbox) for slot, gearbox in enumerate(site.gearbox)]
    return Wiring(site.gearbox, points, resolver.buses, list(dict.fromkeys(resolver.warnings)))


class _Resolver:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._probe_owners: dict[tuple[object, ...], str] = {}
        self.buses = _merge_buses(site)
        self.warnings = [
            f'bus "{bus.name}": {bus.endpoint} may get another number when it is plugged in again. '
            "Use its lasting name under /dev/serial/by-id/."
            for bus in site.bus
            if bus.endpoint.target.startswith(("/dev/ttyUSB", "/dev/ttyACM"))
        ]
        if site.node.profile_files:
            self._profiles = load_profiles(site.node.profile_files)

    @cached_property
    def _profiles(self) -> dict[str, Profile]:
        return load_profiles()

    def gearbox(self, slot: int, gearbox: GearboxSettings) -> list[Point]:
        place = label = f'gearbox "{gearbox.id}"'
        try:
            points = []
            for name, signal in self._lines(gearbox).items():
                place = f"{label}, {name}"
                points.append(self._point(slot, gearbox, name, signal, place))
            place = label
            self._check_load(gearbox, [point.name for point in points])
        except ValueError as error:
            raise UserError(f"{self._site.path}, {place}: {error}") from None
        self._check_overlaps(gearbox, points)
        return points

    def _lines(self, gearbox: GearboxSettings) -> dict[str, SignalSettings]:
        lines = gearbox.signals.given()
        if gearbox.profile is not None:
            profile = self._profile(gearbox.profile)
            missing = [name for name in profile.signals.given() if name not in lines]
            lines |= {name: profile.line(name, gearbox.channel) for name in missing}
        elif gearbox.channel is not None:
            raise ValueError("channel picks an input of a profile. Add the profile, or remove it.")
        if "oil_temp_c" not in lines:
            raise ValueError(
                "the signal oil_temp_c is missing. Under [gearbox.signals], add a line like "
                'oil_temp_c = { address = 0, type = "int16", scale = 0.1 }.'
            )
        return lines

    def _profile(self, name: str) -> Profile:
        profile = self._profiles.get(name.strip().lower())
        if profile is None:
            raise ValueError(
                f'no profile "{name}". {suggest(name, self._profiles)} '
                "List your own files in profile_files under [node]."
            )
        if not profile.tried_on_hardware:
            self.warnings.append(
                f'profile "{name}" was not tried on hardware. Compare `gearmon check --live` with '
                "the device's display."
            )
        return profile

    def _point(
        self, slot: int, gearbox: GearboxSettings, name: str, signal: SignalSettings, place: str
    ) -> Point:
        self._check_address(signal, place)
        if signal.profile is not None:
            line = self._profile(signal.profile).line(name, signal.channel)
            own = signal.model_dump(by_alias=True, exclude_unset=True)
            merged = line.model_dump(by_alias=True, exclude_unset=True) | own
            merged |= {"profile": None, "channel": None}
            if "register" in own and "address" not in own:
                merged["address"] = None
            signal = validate(SignalSettings, merged, f"{self._site.path}, {place}")
        if signal.invert and not (signal.is_switch or name in SWITCHES):
            raise ValueError("invert is for switches. For the opposite sign, write scale = -1.")
        if signal.is_switch and name not in SWITCHES:
            self.warnings.append(
                f"{place}: one bit gives only two values. For a switch, use running or flow_ok."
            )
        bus = self._bus_name(gearbox.bus if signal.bus is None else signal.bus)
        unit = gearbox.unit if signal.unit is None else signal.unit
        if unit is None:
            raise ValueError("unit is missing. Give the device's Modbus address, like unit = 1.")
        if unit == 0 and self.buses[bus].endpoint.scheme != "tcp":
            raise ValueError("on RTU, unit 0 calls all devices and none answers. Give its address.")
        return Point.of(slot, name, bus, unit, signal)

    def _bus_name(self, name: str | None) -> str:
        if not self.buses:
            missing = "there is no bus" if name is None else f'no bus "{name}"'
            raise ValueError(f"{missing}. Add a [[bus]] with its name and url.")
        if name is None and len(self.buses) > 1:
            raise ValueError(f"bus is missing. {suggest('', self.buses)}")
        if name is not None and name not in self.buses:
            raise ValueError(f'no bus "{name}". {suggest(name, self.buses)}')
        return name or next(iter(self.buses))

    def _check_address(self, signal: SignalSettings, place: str) -> None:
        address = signal.address or 0
        if 30001 <= address <= 49999 and address != 40000:
            table, meant = locate_register(address, None)
            self.warnings.append(
                f"{place}: address = {address} looks like a manual's register number. If it is, "
                f"write register = {address}, which is {table} address {meant} on the wire."
            )

    def _check_load(self, gearbox: GearboxSettings, names: list[str]) -> None:
        form = load_form(names, gearbox.motor)
        forms = [name for name in LOAD_FORMS if name in names]
        if forms and form is None:
            needed = " and ".join(missing_nameplate(forms[0], names, gearbox.motor))
            problem = f"{forms[0]} gives no power without {needed}. Add under [gearbox.motor]."
            if getattr(gearbox.signals, forms[0]):
                raise ValueError(problem)
            self.warnings.append(f'gearbox "{gearbox.id}": {problem}')
        if form == "electrical_power_kw" and gearbox.motor.efficiency_pct is None:
            self.warnings.append(
                f'gearbox "{gearbox.id}": the motor\'s losses count as load. Add efficiency_pct '
                "and rated_power_kw under [gearbox.motor]."
            )

    def _check_overlaps(self, gearbox: GearboxSettings, points: list[Point]) -> None:
        """Finds lines that were copied and not changed."""
        readers: dict[tuple[object, ...], str] = {}
        for point in points:
            if point.is_switch or point.signal.mask:
                continue
            device = (self.buses[point.bus].name, point.unit, point.table)
            for address in range(point.address, point.end):
                if (other := readers.setdefault((*device, address), point.name)) != point.name:
                    self.warnings.append(
                        f'gearbox "{gearbox.id}": {other} and {point.name} share a register. '
                        "Check their addresses; a 32-bit value takes two."
                    )
            if point.name == "oil_temp_c":
                owner = self._probe_owners.setdefault((*device, point.address), gearbox.id)
                if owner != gearbox.id:
                    self.warnings.append(
                        f'gearbox "{gearbox.id}" reads the same oil_temp_c as "{owner}". '
                        "Check its unit and address."
                    )


def _merge_buses(site: Site) -> dict[str, BusSettings]:
    """Many devices admit one connection, and a serial port has one user."""
    sharing: dict[tuple[str, int], list[BusSettings]] = {}
    for bus in site.bus:
        scheme, target, port, *_ = bus.endpoint
        if scheme == "rtu":
            target = os.path.realpath(target)
        sharing.setdefault(("127.0.0.1" if target == "localhost" else target, port), []).append(bus)
    merged: dict[str, BusSettings] = {}
    for buses in sharing.values():
        first = buses[0]
        for bus in buses:
            if bus.endpoint._replace(target="") != first.endpoint._replace(target=""):
                raise UserError(
                    f'{site.path}: buses "{first.name}" and "{bus.name}" use {bus.endpoint} in '
                    "different ways. Give both the same url."
                )
        merged |= dict.fromkeys((bus.name for bus in buses), _gentlest(buses))
    return merged


def _gentlest(buses: list[BusSettings]) -> BusSettings:
    most = ("timeout_s", "pause_after_connect_s", "pause_after_reply_s", "close_after_poll")
    update = {key: max(getattr(bus, key) for bus in buses) for key in most}
    update |= {key: min(getattr(bus, key) for bus in buses) for key in ("max_registers", "max_gap")}
    update["echo"] = next((bus.echo for bus in buses if bus.echo is not None), None)
    return buses[0].model_copy(update=update)
