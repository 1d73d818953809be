"""A gearbox's thermal formula, from its catalogue's tables and its settings."""

import math
from bisect import bisect_right
from dataclasses import replace

import numpy as np

from monitor.catalogue.format import begins_with, compact
from monitor.catalogue.tables import Factor, band_edges
from monitor.catalogue.unit import Unit
from monitor.core.grids import Grid, continued
from monitor.core.spec import Cooling, Term, ThermalSpec
from monitor.errors import UserError
from monitor.settings.unit import RatingKw, UnitSettings

_UNITS = {"altitude_m": "m", "air_speed_m_s": "m/s", "oil_limit_c": "°C"}
_REACH = 1e6  # past any altitude


def thermal_spec(
    unit: Unit, settings: UnitSettings, cooling: Cooling, speed_rpm: float | None, notes: list[str]
) -> ThermalSpec:
    """`notes` has those about the model and its cooler, and gains the formula's."""
    thermal = unit.catalogue.thermal
    formula = _Formula(unit, settings, notes)
    spec = ThermalSpec(cooling=replace(cooling, altitude_factor=formula.cooled_altitude_factor()))
    if settings.thermal_rating_kw:
        if settings.base_rating_kw:
            raise UserError("base_rating_kw and thermal_rating_kw are both given. Remove one.")
        fixed = Term(spec.base.name, Grid(((settings.thermal_rating_kw,),)), "entered as fixed")
        spec = replace(spec, base=fixed)
        notes.append("The rating is fixed by thermal_rating_kw: it follows no ambient or duty.")
    elif rating := settings.base_rating_kw or _safest_rating(unit):
        why = "entered" if settings.base_rating_kw else f"{unit.catalogue.name} table"
        base, *factors = formula.terms(rating, why, "uncooled")
        spec = replace(spec, base=base, factors=tuple(factors), max_speed_rpm=thermal.max_speed_rpm)
        notes += _limits_of_rating(unit, settings, speed_rpm)
    else:
        spec = replace(spec, factors=tuple(formula.factors("uncooled")))
        cause = "No model is given, so there is no thermal rating"
        if unit.catalogue.name:
            cause = f"The catalogue has no thermal rating for {unit.match.name}"
        notes.append(
            f"{cause}. Enter the maker's: base_rating_kw = {{ 20 = …, 40 = … }} in the settings, "
            "or --base-rating 20=…,40=… (ambient in °C = kW)."
        )
    notes.append(thermal.note)
    if settings.cooled_rating_kw:
        cooled = formula.terms(settings.cooled_rating_kw, "entered", "cooled")
        spec = replace(spec, cooled=tuple(cooled))
    tops = [top for top in (thermal.max_ambient_c, *formula.hottest_c) if top is not None]
    return replace(
        spec,
        min_ambient_c=thermal.min_ambient_c,
        max_ambient_c=min(tops, default=None),
        notes=tuple(dict.fromkeys(filter(None, notes))),
    )


def _safest_rating(unit: Unit) -> RatingKw | None:
    ratings = [row.thermal_kw for row in unit.rows if row.thermal_kw]
    if len(ratings) < len(unit.rows):
        return None
    reference_c = unit.catalogue.thermal.reference_ambient_c
    return min(ratings, key=lambda rating: _rating_grid(rating).at(reference_c, 100))


def _rating_grid(rating: RatingKw) -> Grid:
    if isinstance(rating, tuple):
        return Grid(tuple((kw,) for _, kw in rating), tuple(ambient for ambient, _ in rating))
    return Grid(((rating,),))


def _limits_of_rating(unit: Unit, settings: UnitSettings, speed_rpm: float | None) -> list[str]:
    thermal, notes = unit.catalogue.thermal, []
    if thermal.positions and not set(unit.positions) <= set(thermal.positions):
        notes.append(
            f"Mounted {' or '.join(unit.positions)}, the rating is out of its range: it is for "
            f"horizontal mounting ({', '.join(thermal.positions)}). Ask the maker."
        )
    if thermal.max_speed_rpm and (speed_rpm or 0) > thermal.max_speed_rpm:
        notes.append(
            f"Driven at {speed_rpm:g} rpm, the rating is out of its range, which ends at "
            f"{thermal.max_speed_rpm:g} rpm. Ask the maker."
        )
    follows = {factor.by for factor in thermal.factor}
    if settings.altitude_m > 0 and "altitude_m" not in follows:
        notes.append(
            f"No altitude factor is known: the rating must hold at {settings.altitude_m:g} m."
        )
    limit_c = thermal.oil_limit_c
    if limit_c and settings.oil_limit_c < limit_c and "oil_limit_c" not in follows:
        notes.append(
            f"The rating is for {limit_c:g} °C oil, and the catalogue has no factor for a lower "
            "limit: the oil reaches yours at less than the rating."
        )
    return notes


class _Formula:
    """Builds terms; collects their notes, and the hottest ambient that each one covers."""

    def __init__(self, unit: Unit, settings: UnitSettings, notes: list[str]) -> None:
        self._unit, self._settings, self._notes = unit, settings, notes
        self.hottest_c: list[float] = []

    def terms(self, rating: RatingKw, why: str, case: str) -> list[Term]:
        """The base, then the factors. The ambient is counted once, in one or the other."""
        factors = self.factors(case)
        by_ambient = [term.grid for term in factors if term.grid.follows_ambient]
        grid = _rating_grid(rating)
        if grid.follows_ambient:
            self.hottest_c.append(grid.ambient_c[-1])
            factors = [_without_ambient(term) for term in factors]
            if grid.values[-1] == grid.values[-2]:
                grid = self._falling_beyond(grid)
        elif isinstance(rating, tuple):
            ((ambient_c, kw),) = rating
            why += f" as {kw:g} kW for {ambient_c:g} °C"
            grid = self._from_one_point(ambient_c, kw, by_ambient)
        elif not by_ambient:
            if factors and why == "entered":
                raise UserError(
                    f"{self._unit.catalogue.name} rates by ambient. Say which one the {rating:g} "
                    f'kW is for, like "30={rating:g}", or give two: "20=15,40=10".'
                )
            self._notes.append("A rating of one figure follows no ambient: give ambient=kW pairs.")
        return [Term("base_rating_kw", grid, why), *factors]

    def _from_one_point(self, ambient_c: float, kw: float, by_ambient: list[Grid]) -> Grid:
        factor = math.prod(grid.at(ambient_c, 100) for grid in by_ambient)
        if ambient_c >= self._settings.oil_limit_c or factor == 0:
            raise UserError(f"no rating can hold at {ambient_c:g} °C. Check the order: ambient=kW.")
        if by_ambient:
            return Grid(((kw / factor,),))
        self.hottest_c.append(ambient_c)
        return self._falling_beyond(Grid(((kw,),), (ambient_c,)))

    def _falling_beyond(self, rating: Grid) -> Grid:
        """For a rating that ends with no slope to continue."""
        hottest_c, limit_c = rating.ambient_c[-1], self._settings.oil_limit_c
        if hottest_c >= limit_c:
            return rating
        self._notes.append(
            f"Above {hottest_c:g} °C the rating is taken to fall in a straight line to 0 at the "
            "oil limit: give the maker's figure for hotter air."
        )
        return Grid((*rating.values, (0.0,)), (*rating.ambient_c, limit_c))

    def cooled_altitude_factor(self) -> float:
        return math.prod(
            self._fixed(factor)[0]
            for factor in self._unit.catalogue.thermal.factor
            if factor.by == "altitude_m" and factor.only != "uncooled"
        )

    def factors(self, case: str) -> list[Term]:
        factors = self._unit.catalogue.thermal.factor
        terms = [self._term(factor) for factor in factors if factor.only in (None, case)]
        return [term for term in terms if term]

    def _term(self, factor: Factor) -> Term | None:
        why = factor.symbol or factor.name
        if factor.by == "foot_version" and not self._settings.foot_version:
            return None
        self._notes.append(factor.note)
        if factor.by == "ambient_c":
            self.hottest_c.append(factor.at[-1])
            rows = factor.grid or tuple((value,) for value in factor.values)
            return Term(factor.name, Grid(rows, factor.at, factor.duty_pct or (100.0,)), why)
        if factor.by == "duty_pct":
            return Term(factor.name, Grid((factor.values,), duty_pct=factor.at), why)
        value, condition = self._fixed(factor)
        return Term(factor.name, Grid(((value,),)), f"{why} {condition}")

    def _fixed(self, factor: Factor) -> tuple[float, str]:
        unit, settings = self._unit, self._settings
        if factor.by == "foot_version":
            for stem, value in factor.models.items():
                if begins_with(compact(unit.match.model.name), compact(stem)):
                    return value, f"for {stem} on feet"
            return 1.0, f"gives {unit.match.name} nothing"
        if factor.by == "mounting":
            values = unit.by_position(factor.positions)
            condition = f"in position {' or '.join(unit.positions)}"
            if settings.expansion_tank:
                values = unit.by_position(factor.with_expansion_tank) or values
                condition += " with an expansion tank"
            return min(values), condition
        setting: float = getattr(settings, factor.by)
        condition = f"{setting:g} {_UNITS[factor.by]}"
        at = factor.at or band_edges(factor.bands)
        if factor.bands and (band := bisect_right(at, setting)) < len(factor.values):
            return factor.values[band], f"at {condition}"
        value = float(np.interp(setting, *continued(at, factor.values, _REACH)))
        if value < min(factor.values):
            self._notes.append(
                f"{condition} is out of range of the {factor.name.replace('_', ' ')} table: "
                "the factor is extrapolated. Ask the maker."
            )
        return value, f"at {condition}"


def _without_ambient(term: Term) -> Term:
    if not term.grid.follows_ambient:
        return term
    by_duty = zip(*([value / row[-1] for value in row] for row in term.grid.values), strict=True)
    grid = Grid((tuple(map(min, by_duty)),), duty_pct=term.grid.duty_pct)
    return Term(term.name, grid, f"{term.why} (the base has the ambient)")
