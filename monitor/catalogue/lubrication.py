"""A gearbox's oil: intervals, quantity, grade and temperature range."""

from collections.abc import Callable, Iterable

from monitor.catalogue.format import Oil, OilTable, compact
from monitor.catalogue.unit import Unit
from monitor.core.spec import OilSpec
from monitor.errors import UserError
from monitor.settings.unit import UnitSettings

# cSt at 100 °C of grade 32, and how it grows with the grade: a viscosity index near 95 and 160.
_VISCOSITY_LAW = {"mineral": (5.3, 0.652), "synthetic": (6.3, 0.768)}
# The coldest that each ISO VG grade may be used at, by the Yılmaz D catalogue.
_COLDEST_C = {
    "mineral": {100: -25.0, 150: -20.0, 220: -15.0, 320: -10.0, 460: -5.0, 680: 0.0},
    "synthetic": {100: -40.0, 150: -35.0, 220: -30.0, 320: -25.0, 460: -20.0, 680: -10.0},
}


def typical_viscosity_100c_cst(iso_vg: float, kind: str) -> float:
    """For an oil whose data sheet is not at hand.

    >>> [typical_viscosity_100c_cst(220, kind) for kind in ("mineral", "synthetic")]
    [18.6, 27.7]
    """
    grade_32_cst, exponent = _VISCOSITY_LAW[kind]
    return round(float(grade_32_cst * (iso_vg / 32) ** exponent), 1)


def oil_spec(unit: Unit, settings: UnitSettings, notes: list[str]) -> OilSpec:
    oil = unit.catalogue.oil.get(settings.oil) or Oil()
    notes.append(oil.note)
    interval_hours = settings.oil_interval_hours or oil.interval_hours
    if interval_hours is None:
        notes.append(f"No change interval is known for {settings.oil} oil: set oil_interval_hours.")
    iso_vg, viscosity_100c_cst = _viscosities(oil, settings, notes)

    grades = [grade for grade in oil.grades if grade.iso_vg == iso_vg]
    if oil.grades and not grades:
        grades = list(oil.grades)
        cause = f"As the catalogue lacks VG {iso_vg:g}" if iso_vg else "With no grade"
        notes.append(f"{cause}, the widest temperature range of any grade is used.")
    min_ambient_c = _first(settings.min_ambient_c, _widest(min, (g.min_ambient_c for g in grades)))
    max_ambient_c = _first(settings.max_ambient_c, _widest(max, (g.max_ambient_c for g in grades)))
    if min_ambient_c is not None and max_ambient_c is not None and min_ambient_c >= max_ambient_c:
        raise UserError(
            f"the ambient range is empty: from {min_ambient_c:g} to {max_ambient_c:g} °C. "
            "Check min_ambient_c and max_ambient_c."
        )
    # Oil that has stood still is as cold as the air, so a grade's lowest ambient is its limit too.
    coldest = (_first(grade.min_oil_c, grade.min_ambient_c) for grade in grades)
    min_temp_c = _first(settings.cold_start_c, _widest(min, coldest))
    assumed_c = _assumed_cold_start_c(oil, settings, iso_vg)
    is_assumed = assumed_c is not None and (min_temp_c is None or assumed_c > min_temp_c)
    if is_assumed:
        min_temp_c = assumed_c
        notes.append(
            f"The maker gives no cold-start limit for this oil, so {assumed_c:g} °C is assumed, "
            "from Yılmaz's table: set cold_start_c to change it."
        )
    quantity_l = settings.oil_quantity_l or _quantity_l(unit, notes)
    return OilSpec(
        first_change_hours=settings.oil_first_change_hours or oil.first_change_hours,
        interval_hours=interval_hours,
        interval_days=settings.oil_interval_days or oil.interval_days,
        quantity_l=quantity_l,
        possible_l=() if quantity_l else tuple(sorted(filter(None, _quantities_l(unit)))),
        iso_vg=iso_vg,
        viscosity_100c_cst=viscosity_100c_cst,
        min_temp_c=min_temp_c,
        min_ambient_c=min_ambient_c,
        max_ambient_c=max_ambient_c,
        min_temp_is_assumed=is_assumed,
    )


def _assumed_cold_start_c(oil: Oil, settings: UnitSettings, iso_vg: float | None) -> float | None:
    """None where the user or the maker gives one. One ambient for all grades is no such limit."""
    lowest_ambients_c = {grade.min_ambient_c for grade in oil.grades}
    is_one_for_all = len(oil.grades) > 1 and len(lowest_ambients_c) == 1
    by_maker = any(grade.min_oil_c is not None for grade in oil.grades) or (
        bool(lowest_ambients_c - {None}) and not is_one_for_all
    )
    if by_maker or settings.cold_start_c is not None:
        return None
    by_grade_c = _COLDEST_C[settings.oil]
    next_thicker = min((vg for vg in by_grade_c if vg >= (iso_vg or 0)), default=max(by_grade_c))
    return by_grade_c[next_thicker]


def _first(chosen: float | None, otherwise: float | None) -> float | None:
    return otherwise if chosen is None else chosen


def _widest(pick: Callable[[list[float]], float], limits: Iterable[float | None]) -> float | None:
    known = [limit for limit in limits if limit is not None]
    return pick(known) if known else None


def _viscosities(
    oil: Oil, settings: UnitSettings, notes: list[str]
) -> tuple[float | None, float | None]:
    iso_vg = settings.iso_vg or oil.default_iso_vg
    if iso_vg is None:
        notes.append("The oil's grade is not given, so its viscosity is unknown: set iso_vg.")
        return None, None
    if settings.iso_vg is None:
        notes.append(f"The oil is taken to be ISO VG {iso_vg:g}: set iso_vg if it is not.")
    viscosity_cst = settings.viscosity_100c_cst or typical_viscosity_100c_cst(iso_vg, settings.oil)
    if viscosity_cst >= iso_vg:
        raise UserError(
            f"viscosity_100c_cst must be below the grade's {iso_vg:g} cSt at 40 °C. "
            "Take the figure for 100 °C from the oil's data sheet."
        )
    return iso_vg, viscosity_cst


def _quantities_l(unit: Unit) -> set[float | None]:
    return {litres for row in unit.rows for litres in _cells(unit, row.oil_l)}


def _quantity_l(unit: Unit, notes: list[str]) -> float | None:
    cells = _quantities_l(unit)
    known = sorted(filter(None, cells))
    if not known:
        notes.append("No oil quantity is known: set oil_quantity_l.")
        return None
    if len(cells) > 1:
        span = f"{known[0]:g} to {known[-1]:g}" if len(known) > 1 else f"about {known[0]:g}"
        versions = unit.catalogue.nameplate.versions
        hint = "the output version in the model, " if versions and not unit.match.version else ""
        notes.append(
            f"It takes {span} l of oil. For the exact quantity give {hint}"
            "the mounting and the ratio, or set oil_quantity_l."
        )
        return None
    litres = known[0]
    for codes, table in unit.catalogue.extra_oil_l.items():
        if set(map(compact, codes.split())) & set(unit.match.codes):
            litres += max(extra or 0.0 for extra in _cells(unit, table))
    return round(litres, 2)


def _cells(unit: Unit, table: float | OilTable | None) -> list[float | None]:
    """Every quantity that may be this unit's; None for one that the catalogue lacks."""
    if not isinstance(table, dict):
        return [table]
    versions = [listed.upper().split() for listed in unit.catalogue.nameplate.versions]
    cells: list[float | str] = []
    for entry in unit.by_position(table):
        if not isinstance(entry, tuple):
            cells.append(entry)
        elif unit.match.version:
            cells += [c for c, v in zip(entry, versions, strict=True) if unit.match.version in v]
        else:
            # Here a dash means that the model is not made in that version.
            cells += [cell for cell in entry if cell != "-"]
    return [None if isinstance(cell, str) else cell for cell in cells] or [None]
