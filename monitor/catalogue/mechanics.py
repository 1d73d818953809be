"""A gearbox's torque and speed limits, life curve and service factors."""

import math
import re
from bisect import bisect_right
from collections.abc import Iterable

import numpy as np

from monitor.catalogue.format import Ratings
from monitor.catalogue.tables import Application, ServiceFactors, band_edges
from monitor.catalogue.unit import Unit
from monitor.core.grids import continued
from monitor.core.spec import LoadSpec, ServiceFactorTable
from monitor.errors import UserError, suggest
from monitor.settings.unit import UnitSettings

BELT_FROM = 1.1  # a smaller difference is the motor's slip, or a catalogue's round figure


def input_speed_rpm(settings: UnitSettings, motor_rpm: float | None) -> float | None:
    return settings.input_speed_rpm or (motor_rpm and motor_rpm / (settings.belt_ratio or 1.0))


def load_spec(
    unit: Unit, settings: UnitSettings, motor_rpm: float | None, notes: list[str]
) -> LoadSpec:
    speed_rpm = input_speed_rpm(settings, motor_rpm)
    load, rows = unit.catalogue.load, unit.rows
    nominal_nm = settings.nominal_torque_nm or _lowest(
        _nominal_torque_nm(unit, row, speed_rpm, notes) for row in rows
    )
    max_torque_nm = settings.max_torque_nm or _lowest(row.max_torque_nm for row in rows)
    if nominal_nm and max_torque_nm and nominal_nm > max_torque_nm:
        raise UserError(
            f"the nominal torque of {nominal_nm:g} Nm is above the maximum of {max_torque_nm:g} "
            "Nm. Check nominal_torque_nm and max_torque_nm."
        )
    max_speed_rpm = settings.max_speed_rpm or _lowest(row.max_speed_rpm for row in rows)
    continuous_rpm = settings.continuous_speed_rpm or load.continuous_speed_rpm
    if continuous_rpm and max_speed_rpm and continuous_rpm > max_speed_rpm:
        if settings.continuous_speed_rpm:
            raise UserError(
                f"continuous_speed_rpm is above the short-time limit of {max_speed_rpm:g} rpm. "
                "Lower it, or set max_speed_rpm."
            )
        continuous_rpm = max_speed_rpm
    # The highest efficiency gives the highest torque, which is the safe side.
    efficiency = settings.efficiency or max(row.efficiency or 1.0 for row in rows)
    curves = [row.torque_nm for row in rows if row.torque_nm and not row.input_speed_rpm]
    life_curve = tuple(zip(load.life_n2h, map(min, zip(*curves, strict=True)), strict=False))

    figures = {
        "nominal_torque_nm": nominal_nm,
        "max_torque_nm": max_torque_nm,
        "max_speed_rpm": max_speed_rpm or continuous_rpm,
    }
    if missing := [name for name, figure in figures.items() if figure is None]:
        notes.append(f"Not known, so not watched: {', '.join(missing)}. Set what the maker gives.")
    if unit.ratio is None:
        notes.append("The output torque is unknown without the ratio: set ratio.")
    elif efficiency == 1 and not settings.efficiency:
        notes.append("No efficiency is known, so the torque errs on the high side: set efficiency.")
    notes.append(load.note)
    exponent = settings.damage_exponent or load.damage_exponent or LoadSpec().damage_exponent
    belt_ratio = _belt_ratio(settings, motor_rpm, notes)
    peak_factor = settings.peak_factor or load.peak_factor
    if max_torque_nm and peak_factor > 1:
        notes.append(
            f"Above 5 starts an hour, the maximum torque is divided by {peak_factor:g}: "
            f"{max_torque_nm / peak_factor:.0f} Nm."
        )
    return LoadSpec(
        ratio=unit.ratio,
        efficiency=efficiency,
        nominal_torque_nm=nominal_nm,
        max_torque_nm=max_torque_nm,
        continuous_speed_rpm=continuous_rpm,
        max_speed_rpm=max_speed_rpm,
        damage_exponent=exponent,
        drop_below_share=load.drop_below_share,
        life_curve=life_curve,
        service_factors=_service_factors(unit.catalogue.service_factor, settings, notes),
        input_speed_rpm=motor_rpm / belt_ratio if motor_rpm else speed_rpm,
        belt_ratio=belt_ratio,
        nominal_by_speed=() if settings.nominal_torque_nm else _nominal_by_speed(unit),
        peak_factor=peak_factor,
    )


def _belt_ratio(settings: UnitSettings, motor_rpm: float | None, notes: list[str]) -> float:
    if settings.belt_ratio:
        return settings.belt_ratio
    ratio = motor_rpm / settings.input_speed_rpm if motor_rpm and settings.input_speed_rpm else 1.0
    if 1 / BELT_FROM <= ratio <= BELT_FROM:
        return 1.0
    notes.append(
        f"The motor turns {ratio:.3g} times as fast as input_speed_rpm, so a belt is assumed. "
        "If there is none, set belt_ratio = 1."
    )
    return ratio


def _nominal_by_speed(unit: Unit) -> tuple[tuple[float, float], ...]:
    """The lowest of the rows that the gearbox may be, where its catalogue rates by speed."""
    speeds_rpm = sorted({rpm for row in unit.rows for rpm in row.input_speed_rpm})
    if speeds_rpm:
        speeds_rpm.append(2 * speeds_rpm[-1])
    torques_nm = (
        _lowest(_nominal_torque_nm(unit, row, rpm, []) for row in unit.rows) for rpm in speeds_rpm
    )
    return tuple((rpm, nm) for rpm, nm in zip(speeds_rpm, torques_nm, strict=True) if nm)


def _lowest(figures: Iterable[float | None]) -> float | None:
    return min((figure for figure in figures if figure is not None), default=None)


def _nominal_torque_nm(
    unit: Unit, row: Ratings, speed_rpm: float | None, notes: list[str]
) -> float | None:
    load, speeds = unit.catalogue.load, row.input_speed_rpm
    if row.nominal_torque_nm or not row.torque_nm:
        return row.nominal_torque_nm
    if not speeds:
        return row.torque_nm[load.life_n2h.index(load.nominal_n2h or load.life_n2h[-1])]
    if speed_rpm is None:
        notes.append("The nominal torque is the lowest of any speed: set input_speed_rpm.")
        return min(row.torque_nm)
    if speed_rpm < speeds[0]:
        # Slower is never harsher, whatever the scatter of the first two rows suggests.
        return row.torque_nm[0]
    if speed_rpm > speeds[-1]:
        notes.append(f"{speed_rpm:g} rpm is out of range of the torque table. Ask the maker.")
    torque_nm = np.interp(speed_rpm, *continued(speeds, row.torque_nm, 1e6))
    return max(round(float(torque_nm)), 1.0)


def _service_factors(
    tables: ServiceFactors | None, settings: UnitSettings, notes: list[str]
) -> ServiceFactorTable | None:
    if settings.service_factor_required:
        factor = settings.service_factor_required * settings.driver_factor
        return ServiceFactorTable((), (), ((factor,),))
    application = _application(tables, settings.application)
    load_class = settings.load_class or (application.load_class if application else "uniform")
    if tables is None or load_class not in tables.load_class:
        notes.append("No service factor table is known: set service_factor_required.")
        return None
    if not (settings.load_class or application):
        notes.append("The load is taken to be uniform: set load_class if it has shocks.")
    class_edges = band_edges(tables.hours_per_day)
    application_edges = band_edges(tables.application_hours_per_day) if application else ()
    edges = tuple(sorted({*class_edges, *application_edges}))
    rows = []
    for hours in (-math.inf, *edges):
        least = application.factors[bisect_right(application_edges, hours)] if application else 0.0
        by_starts = tables.load_class[load_class][bisect_right(class_edges, hours)]
        rows.append(tuple(max(factor, least) * settings.driver_factor for factor in by_starts))
    return ServiceFactorTable(edges, band_edges(tables.starts_per_hour), tuple(rows))


def _application(tables: ServiceFactors | None, typed: str | None) -> Application | None:
    if not typed:
        return None
    if tables is None or not tables.application:
        raise UserError("its catalogue lists no applications. Set load_class instead.")
    name = re.sub(r"[\W_]+", "-", typed.lower()).strip("-")
    if name not in tables.application:
        raise UserError(f'no application "{typed}". {suggest(name, tables.application)}')
    return tables.application[name]
