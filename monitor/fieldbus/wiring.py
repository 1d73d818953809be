"""Joins gearboxes, buses and profiles into the list of what is read from where."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from monitor.core.load.motor import LOAD_FORMS, load_form, missing_nameplate
from monitor.core.spec import SourceSpec
from monitor.errors import UserError, suggest
from monitor.fieldbus.addressing import Addressing
from monitor.fieldbus.drivers import by_driver
from monitor.fieldbus.point import Point
from monitor.fieldbus.profiles import Profile, load_profiles
from monitor.fieldbus.quantities import SWITCHES
from monitor.settings.bus import BusSettings
from monitor.settings.gearbox import GearboxSettings
from monitor.settings.load import validate
from monitor.settings.signal import SignalSettings
from monitor.settings.site import Site


@dataclass(frozen=True)
class Wiring:
    gearboxes: Sequence[GearboxSettings]
    points: list[list[Point]]  # per gearbox
    buses: dict[str, BusSettings]  # by name; names that share a connection share their settings
    warnings: list[str]

    @cached_property
    def signals(self) -> list[frozenset[str]]:
        return [frozenset(point.name for point in points) for points in self.points]

    def source_spec(self, slot: int) -> SourceSpec:
        points = {point.name: point for point in self.points[slot]}
        devices = {name: _device(point, self.buses) for name, point in points.items()}

        def apart_from(signal: str) -> frozenset[str]:
            return frozenset(name for name in points if devices[name] != devices.get(signal))

        oil = points["oil_temp_c"]
        lowest_c, highest_c = oil.measuring_range or (None, None)
        return SourceSpec(
            oil_step_k=0.0 if "float" in oil.signal.value_type else abs(oil.scale),
            oil_raw_zero_c=math.nan if oil.is_switch else oil.offset,
            oil_lowest_c=lowest_c,
            oil_highest_c=highest_c,
            apart_from_oil=apart_from("oil_temp_c"),
            apart_from_alive=apart_from("alive"),
            devices=tuple(devices.items()),
        )

    def highest_values(self, slot: int) -> dict[str, float]:
        """Of the signals whose measuring range is known."""
        ranges = {point.name: point.measuring_range for point in self.points[slot]}
        return {name: ends[1] for name, ends in ranges.items() if ends}

    def describe(self, slot: int) -> list[str]:
        return [str(point) for point in self.points[slot]]


def resolve_wiring(site: Site) -> Wiring:
    resolver = _Resolver(site)
    points = [resolver.gearbox(slot, gearbox) for slot, gearbox in enumerate(site.gearbox)]
    _share_alive(points, resolver.buses)
    return Wiring(site.gearbox, points, resolver.buses, list(dict.fromkeys(resolver.warnings)))


def _device(point: Point, buses: dict[str, BusSettings]) -> tuple[str, int | None]:
    return buses[point.bus].name, point.unit_on_bus


def _share_alive(points: list[list[Point]], buses: dict[str, BusSettings]) -> None:
    """One `alive` speaks for all gearboxes on its device. The oil's device goes first."""
    alive = {_device(p, buses): p for own in points for p in own if p.name == "alive"}
    for slot, own in enumerate(points):
        if alive and not any(point.name == "alive" for point in own):
            oil_first = sorted(own, key=lambda point: point.name != "oil_temp_c")
            if shared := next(
                filter(None, (alive.get(_device(p, buses)) for p in oil_first)), None
            ):
                own.append(replace(shared, slot=slot))


class _Resolver:
    def __init__(self, site: Site) -> None:
        self._site = site
        try:
            self._protocols = [
                driver.addressing(buses) for driver, buses in by_driver(site.bus).items()
            ]
        except ValueError as error:
            raise UserError(f"{site.path}: {error}") from None
        self._addressing: dict[str, Addressing] = {}  # by bus name
        self.buses: dict[str, BusSettings] = {}
        for addressing in self._protocols:
            self._addressing |= dict.fromkeys(addressing.buses, addressing)
            self.buses |= addressing.buses
        self.warnings = [
            f'bus "{bus.name}": {warning}'
            for bus in site.bus
            for warning in self._addressing[bus.name].bus_warnings(bus)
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
        for addressing in self._protocols:
            its_points = [point for point in points if point.bus in addressing.buses]
            self.warnings += addressing.overlap_warnings(gearbox, its_points)
        return points

    def _lines(self, gearbox: GearboxSettings) -> dict[str, SignalSettings]:
        lines = gearbox.signals.given()
        if gearbox.profile is not None:
            profile = self._profile(gearbox.profile)
            self._warn_if_untried(gearbox.profile)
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
        return profile

    def _warn_if_untried(self, name: str) -> None:
        if not self._profile(name).tried_on_hardware:
            self.warnings.append(
                f'profile "{name}" was not tried on hardware. Compare `gearmon check --live` with '
                "the device's display."
            )

    def _point(
        self, slot: int, gearbox: GearboxSettings, name: str, line: SignalSettings, place: str
    ) -> Point:
        signal = self._completed(name, line, place)
        if signal.invert and not (signal.is_switch or name in SWITCHES):
            raise ValueError("invert is for switches. For the opposite sign, write scale = -1.")
        bus = self._bus_name(gearbox.bus if signal.bus is None else signal.bus)
        addressing = self._addressing[bus]
        self.warnings += [f"{place}: {warning}" for warning in addressing.line_warnings(line)]
        if line.profile is not None:
            self._warn_if_untried(line.profile)
        if signal.is_switch and name not in (*SWITCHES, "alive"):
            self.warnings.append(
                f"{place}: one bit gives only two values. For a switch, use running or flow_ok."
            )
        return addressing.point(slot, gearbox, name, bus, signal)

    def _completed(self, name: str, line: SignalSettings, place: str) -> SignalSettings:
        """Fills in a line from the profile that it names. The line's own keys win."""
        if line.profile is None:
            return line
        from_profile = self._profile(line.profile).line(name, line.channel)
        own = line.model_dump(by_alias=True, exclude_unset=True)
        merged = from_profile.model_dump(by_alias=True, exclude_unset=True) | own
        merged |= {"profile": None, "channel": None}
        if "register" in own and "address" not in own:
            merged["address"] = None
        return validate(SignalSettings, merged, f"{self._site.path}, {place}")

    def _bus_name(self, name: str | None) -> str:
        if not self.buses:
            missing = "there is no bus" if name is None else f'no bus "{name}"'
            raise ValueError(f"{missing}. Add a [[bus]] with its name and url.")
        if name is None and len(self.buses) > 1:
            raise ValueError(f"bus is missing. {suggest('', self.buses)}")
        if name is not None and name not in self.buses:
            raise ValueError(f'no bus "{name}". {suggest(name, self.buses)}')
        return name or next(iter(self.buses))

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
