"""Joins each gearbox's settings with its catalogue's figures."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path

from monitor.catalogue.cooling import cooling_spec
from monitor.catalogue.library import Library
from monitor.catalogue.limits import raised_limits
from monitor.catalogue.lubrication import oil_spec
from monitor.catalogue.mechanics import input_speed_rpm, load_spec
from monitor.catalogue.thermal import thermal_spec
from monitor.catalogue.unit import locate
from monitor.cautions import muting_settings
from monitor.core.spec import GearboxSpec
from monitor.errors import UserError
from monitor.settings.gearbox import GearboxSettings
from monitor.settings.unit import UnitSettings

FLOW_SIGNALS = frozenset({"oil_flow_l_min", "flow_ok"})


def resolve_gearboxes(
    gearboxes: Sequence[GearboxSettings],
    signals: Sequence[frozenset[str]],
    catalogue_files: Sequence[Path] = (),
    place: str = "",
) -> list[GearboxSpec]:
    """Gearboxes that are alike share their figures. The catalogues are let go afterwards."""
    library = Library(catalogue_files)
    resolved: dict[Hashable, GearboxSpec] = {}
    specs = []
    for gearbox, measured in zip(gearboxes, signals, strict=True):
        kind = (
            *[getattr(gearbox, name) for name in UnitSettings.model_fields],
            gearbox.motor.rated_speed_rpm,
            gearbox.alarms.oil_flow_low.above_thermostat_k,
            measured & FLOW_SIGNALS,
        )
        if kind not in resolved:
            try:
                resolved[kind] = resolve_gearbox(gearbox, measured, library)
            except UserError as error:
                before = f"{place}, " if place else ""
                raise UserError(f'{before}gearbox "{gearbox.id}": {error}') from None
        spec = replace(resolved[kind], settings=gearbox, signals=measured)
        specs.append(replace(spec, cautions=(*spec.cautions, *muting_settings(spec))))
    return specs


def resolve_gearbox(
    gearbox: GearboxSettings, signals: frozenset[str], library: Library
) -> GearboxSpec:
    """Its errors name no place."""
    unit = locate(gearbox, library)
    motor_rpm = gearbox.motor.rated_speed_rpm
    notes = list(unit.notes)
    cooling, pump = cooling_spec(
        unit,
        gearbox,
        bool(signals & FLOW_SIGNALS),
        gearbox.alarms.oil_flow_low.above_thermostat_k,
        notes,
    )
    thermal = thermal_spec(unit, gearbox, cooling, input_speed_rpm(gearbox, motor_rpm), notes)
    oil = oil_spec(unit, gearbox, notes)
    load = load_spec(unit, gearbox, motor_rpm, notes)
    return GearboxSpec(
        settings=gearbox,
        signals=signals,
        catalogue=unit.catalogue.name or None,
        model=unit.match.name or None,
        thermal=thermal,
        oil=oil,
        load=load,
        pump=pump,
        notes=tuple(dict.fromkeys(filter(None, notes))),
        cautions=tuple(raised_limits(unit, gearbox, oil, motor_rpm)),
    )
