"""A gearbox's pump and cooler, from its catalogue and its settings."""

from dataclasses import replace

from monitor.catalogue.format import CoolerType, compact
from monitor.catalogue.unit import Unit
from monitor.core.spec import Cooler, Cooling, PumpSpec
from monitor.errors import UserError
from monitor.settings.unit import UnitSettings

MIN_FLOW_SHARE = 0.25
MIN_FLOW_L_MIN = 0.5  # of a pump whose rated flow is unknown
RATED_RISE_K = 40.0
WATER_C = 30.0


def cooling_spec(
    unit: Unit,
    settings: UnitSettings,
    flow_is_measured: bool,
    above_thermostat_k: float,
    notes: list[str],
) -> tuple[Cooling, PumpSpec | None]:
    on_offer = tuple(_cooler(kind, settings) for kind in unit.catalogue.coolers.types)
    fitted = _fitted(unit, settings, on_offer, notes)
    pump = _pump(unit, settings, fitted, flow_is_measured, notes)
    fill = settings.oil_fill or (
        "full" if set(unit.positions) & set(unit.catalogue.mounting.filled_to_top) else "half"
    )
    constants = [row.cooler_constant.get(fill, 0.0) for row in unit.rows]
    cooling = Cooling(
        oil_limit_c=settings.oil_limit_c,
        oil_drop_k=settings.cooler_oil_drop_k,
        constant=settings.cooler_constant or (max(constants) if all(constants) else None),
        on_offer=on_offer,
        fitted=fitted,
        flow_is_measured=flow_is_measured,
    )
    if fitted and pump:
        rests_below_c = _rests_below_c(pump, settings.oil_limit_c, above_thermostat_k, notes)
        cooling = replace(cooling, min_flow_l_min=pump.min_flow_l_min, rests_below_c=rests_below_c)
    if fitted and not (settings.cooled_rating_kw or (cooling.constant and fitted.capacity_kw)):
        missing = "cooler_capacity_kw" if cooling.constant else "cooler_constant"
        notes.append(
            f"The cooler earns no credit: enter the maker's cooled_rating_kw, or {missing}."
        )
    elif fitted and not flow_is_measured:
        notes.append("The cooler earns no credit without an oil_flow_l_min or flow_ok signal.")
    elif fitted and settings.cooled_rating_kw and not fitted.flow_l_min:
        notes.append(
            "Any flow that is not too low earns the whole cooled rating: "
            "set cooler_rated_flow_l_min."
        )
    return cooling, pump


def _rests_below_c(
    pump: PumpSpec, limit_c: float, above_thermostat_k: float, notes: list[str]
) -> float | None:
    if pump.thermostat_c is None:
        return None
    if pump.thermostat_c >= limit_c:
        notes.append(
            f"The thermostat starts at {pump.thermostat_c:g} °C, too late for the oil limit, so a "
            "resting cooler earns no credit. Lower the thermostat, and set thermostat_c."
        )
        return None
    return pump.thermostat_c + above_thermostat_k


def _cooler(kind: CoolerType, settings: UnitSettings) -> Cooler:
    water_c = None
    if kind.water_flow_l_min:
        water_c = WATER_C if settings.cooling_water_c is None else settings.cooling_water_c
    return Cooler(kind.name, kind.capacity_kw, kind.flow_l_min, kind.rated_rise_k, water_c)


def _fitted(
    unit: Unit, settings: UnitSettings, on_offer: tuple[Cooler, ...], notes: list[str]
) -> Cooler | None:
    described = settings.cooler_capacity_kw or settings.cooled_rating_kw
    name = (settings.cooler or "").strip()
    if not described and compact(name) in ("", "NONE"):
        return None
    cooler = Cooler(name or "unit", None, None, RATED_RISE_K, settings.cooling_water_c)
    for offered, kind in zip(on_offer, unit.catalogue.coolers.types, strict=True):
        if compact(offered.name) == compact(name):
            cooler = offered
            if kind.water_flow_l_min:
                notes.append(
                    f"{kind.name} needs at least {kind.water_flow_l_min:g} l/min of water."
                )
    if on_offer and cooler not in on_offer and not described:
        raise UserError(
            f'{unit.catalogue.name} has no cooler "{name}". Choose from: '
            f"{', '.join(offered.name for offered in on_offer)}, or give its cooler_capacity_kw."
        )
    return replace(
        cooler,
        capacity_kw=settings.cooler_capacity_kw or cooler.capacity_kw,
        flow_l_min=settings.cooler_rated_flow_l_min or cooler.flow_l_min,
        rated_rise_k=settings.cooler_rated_rise_k or cooler.rated_rise_k,
    )


def _pump(
    unit: Unit,
    settings: UnitSettings,
    cooler: Cooler | None,
    flow_is_measured: bool,
    notes: list[str],
) -> PumpSpec | None:
    thermostat_c = settings.thermostat_c
    stated = bool(cooler or settings.min_flow_l_min or thermostat_c is not None)
    if settings.oil_pump is False and stated:
        raise UserError("oil_pump is false, but a cooler, flow or thermostat is set. Remove one.")
    if settings.thermostat is False and thermostat_c is not None:
        raise UserError("thermostat is false, but thermostat_c is set. Remove one.")
    if settings.oil_pump is False or not (stated or settings.oil_pump or flow_is_measured):
        return None
    # A pump that is declared as such lubricates, and runs at any temperature.
    thermostatic = settings.thermostat or cooler is not None or not settings.oil_pump
    if thermostat_c is None and thermostatic and settings.thermostat is not False:
        thermostat_c = unit.catalogue.coolers.thermostat_c
    if settings.thermostat and thermostat_c is None:
        raise UserError("the thermostat's start is not in the catalogue. Set thermostat_c.")
    rated_flow = cooler.flow_l_min if cooler else settings.cooler_rated_flow_l_min
    pump = PumpSpec(
        settings.min_flow_l_min or (MIN_FLOW_SHARE * rated_flow if rated_flow else MIN_FLOW_L_MIN),
        thermostat_c,
    )
    if not flow_is_measured:
        notes.append("The pump is not watched: add an oil_flow_l_min or flow_ok signal.")
    elif not (cooler or settings.oil_pump):
        rests = "" if thermostat_c is None else f" and rests below {thermostat_c:g} °C"
        notes.append(
            f"The flow signal is taken to be a pump's that gives at least {pump.min_flow_l_min:g} "
            f"l/min{rests}. Set cooler, oil_pump, min_flow_l_min or thermostat_c to say more."
        )
    return pump
