"""Finds the limits that were set above what the maker allows."""

from collections.abc import Iterator

from monitor.catalogue.mechanics import BELT_FROM, load_spec
from monitor.catalogue.thermal import highest_rating_kw
from monitor.catalogue.unit import Unit
from monitor.core.spec import OilSpec
from monitor.settings.unit import UnitSettings

USUAL_OIL_LIMIT_C = 90.0  # of the catalogues that state one
_LOAD_LIMITS = {
    "nominal_torque_nm": "Nm",
    "max_torque_nm": "Nm",
    "continuous_speed_rpm": "rpm",
    "max_speed_rpm": "rpm",
}
_COOL_PLACE_TIMES = 2.0  # wind, cold air or a low duty may raise a rating this much
_ROUNDING = 1.02  # a figure from the nameplate may be rounded up


def raised_limits(
    unit: Unit, settings: UnitSettings, oil: OilSpec, motor_rpm: float | None
) -> Iterator[str]:
    makers_c = _makers_oil_limit_c(unit, settings, oil)
    if settings.oil_limit_c > (makers_c or USUAL_OIL_LIMIT_C):
        whose = (
            f"the maker's {makers_c:g} °C" if makers_c else "the 90 °C that is usual for gearboxes"
        )
        yield (
            f"The oil limit of {settings.oil_limit_c:g} °C is above {whose}, so oil that is too "
            "hot may raise no alarm. Check oil_limit_c."
        )
    yield from _raised_rating(unit, settings)
    if settings.belt_ratio not in (None, 1) and motor_rpm and settings.input_speed_rpm:
        by_speeds = motor_rpm / settings.input_speed_rpm
        if not 1 / BELT_FROM <= (settings.belt_ratio or 1) / by_speeds <= BELT_FROM:
            yield (
                f"belt_ratio = {settings.belt_ratio:g} does not fit the motor's rated speed over "
                f"input_speed_rpm, which is {by_speeds:.3g}. The torque may be wrong: check them."
            )
    entered = {name: value for name in _LOAD_LIMITS if (value := getattr(settings, name))}
    if entered and unit.catalogue.name:
        makers = load_spec(unit, settings.model_copy(update=dict.fromkeys(entered)), motor_rpm, [])
        for name, value in entered.items():
            if (makers_value := getattr(makers, name)) and value > _ROUNDING * makers_value:
                yield (
                    f"{name} = {value:g} is above the maker's {makers_value:g} "
                    f"{_LOAD_LIMITS[name]}, so an overload may raise no alarm. Check it."
                )


def _raised_rating(unit: Unit, settings: UnitSettings) -> Iterator[str]:
    makers_kw = highest_rating_kw(row.thermal_kw for row in unit.rows)
    for name in ("thermal_rating_kw", "base_rating_kw"):
        entered_kw = highest_rating_kw([getattr(settings, name)])
        if makers_kw and entered_kw and entered_kw > _COOL_PLACE_TIMES * makers_kw:
            yield (
                f"{name} is {entered_kw:g} kW, far above the catalogue's {makers_kw:g} kW, so an "
                "overload may raise no alarm. Check it."
            )


def _makers_oil_limit_c(unit: Unit, settings: UnitSettings, oil: OilSpec) -> float | None:
    listed = unit.catalogue.oil.get(settings.oil)
    grades = listed.grades if listed else ()
    grades = tuple(grade for grade in grades if grade.iso_vg == oil.iso_vg) or grades
    of_oil_c = max((grade.max_oil_c for grade in grades if grade.max_oil_c), default=None)
    return min(filter(None, (unit.catalogue.thermal.oil_limit_c, of_oil_c)), default=None)
