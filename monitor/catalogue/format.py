"""A catalogue file: the same for the makers that come with the package and for a user's own."""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from monitor.catalogue.tables import Axis, Factor, Figures, ServiceFactors, rises
from monitor.settings.base import Section
from monitor.settings.unit import OilKind, Rating

Share = Annotated[float, Field(gt=0, le=1)]
Litres = PositiveFloat | Literal["-"]
# Mounting positions, separated by spaces → litres, or litres for each of the output versions.
OilTable = dict[str, Litres | tuple[Litres, ...]]


def compact(code: str) -> str:
    """What is left of a code without its letter case, spacing and punctuation.

    >>> compact("pd 113-s3")
    'PD113S3'
    """
    return re.sub(r"[\W_]", "", code.upper())


def begins_with(code: str, stem: str) -> bool:
    """So that position M1 covers M1-A, but not M10."""
    return code.startswith(stem) and not re.fullmatch(r"\d\d", code[len(stem) - 1 : len(stem) + 1])


class Ratings(Section):
    """Given for a model, or for a row, which then goes first."""

    thermal_kw: Rating | None = None
    nominal_torque_nm: PositiveFloat | None = None
    torque_nm: Figures = ()  # at each of life_n2h, or of input_speed_rpm
    input_speed_rpm: Axis = ()
    max_torque_nm: PositiveFloat | None = None
    max_speed_rpm: PositiveFloat | None = None
    efficiency: Share | None = None
    cooler_constant: dict[Literal["half", "full"], PositiveFloat] = Field(default_factory=dict)
    oil_l: PositiveFloat | OilTable | None = None
    note: str = ""


class Row(Ratings):
    ratios: Figures = Field(min_length=1)
    exact_ratio: PositiveFloat | None = None  # where the printed one is nominal


class Model(Ratings):
    name: str = Field(pattern=r"[^\W_]")
    rows: tuple[Row, ...] = ()
    ratio_range: Annotated[Axis, Field(min_length=2, max_length=2)] | None = None


class Nameplate(Section):
    prefixes: dict[str, tuple[str, ...]] = Field(default_factory=dict)  # other ways to begin a name
    versions: tuple[str, ...] = ()  # output versions, in the order of the oil tables
    ratio_follows: bool = False  # a bare number after the name and version is the ratio
    other_ratios: bool = False  # the rows are not all the ratios that there are


class Mounting(Section):
    positions: tuple[str, ...] = ()
    default: str | None = None
    vertical: tuple[str, ...] = ()
    filled_to_top: tuple[str, ...] = ()


class Thermal(Section):
    reference_ambient_c: float = Field(20.0, ge=-60, le=90)
    min_ambient_c: float | None = None
    max_ambient_c: float | None = None
    max_speed_rpm: PositiveFloat | None = None
    oil_limit_c: PositiveFloat | None = None
    positions: tuple[str, ...] = ()  # the only ones that the ratings hold for
    note: str = ""
    factor: tuple[Factor, ...] = ()


class CoolerType(Section):
    name: str
    capacity_kw: PositiveFloat
    flow_l_min: PositiveFloat
    rated_rise_k: PositiveFloat
    water_flow_l_min: PositiveFloat | None = None  # given for a water cooler only


class Coolers(Section):
    thermostat_c: float | None = None
    types: tuple[CoolerType, ...] = ()


class Grade(Section):
    iso_vg: PositiveFloat
    min_ambient_c: float | None = None
    max_ambient_c: float | None = None
    min_oil_c: float | None = None
    max_oil_c: float | None = None


class Oil(Section):
    first_change_hours: PositiveFloat | None = None
    interval_hours: PositiveFloat | None = None
    interval_days: PositiveFloat | None = None
    default_iso_vg: float | None = Field(None, ge=10, le=6800)
    grades: tuple[Grade, ...] = ()
    note: str = ""


class Load(Section):
    continuous_speed_rpm: PositiveFloat | None = None
    damage_exponent: float | None = Field(None, ge=1, le=20)
    drop_below_share: float = Field(0.0, ge=0, lt=1)
    peak_factor: float = Field(1.0, ge=1, le=5)
    life_n2h: Annotated[Figures, Field(max_length=20)] = ()
    nominal_n2h: PositiveFloat | None = None
    note: str = ""


class Catalogue(Section):
    format: Literal[1]
    name: str = Field(min_length=1)
    source: str = ""
    nameplate: Nameplate = Field(default_factory=Nameplate)
    mounting: Mounting = Field(default_factory=Mounting)
    thermal: Thermal = Field(default_factory=Thermal)
    coolers: Coolers = Field(default_factory=Coolers)
    oil: dict[OilKind, Oil] = Field(default_factory=dict)
    extra_oil_l: dict[str, PositiveFloat | OilTable] = Field(default_factory=dict)  # by option code
    load: Load = Field(default_factory=Load)
    service_factor: ServiceFactors | None = None
    model: tuple[Model, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        _each_once("model", (compact(model.name) for model in self.model))
        for left_out in ("cooled", "uncooled"):
            names = [factor.name for factor in self.thermal.factor if factor.only != left_out]
            _each_once("factor", [*names, "base_rating_kw"])
        if not rises(self.load.life_n2h):
            raise ValueError("load.life_n2h must rise. Sort it, and each torque_nm with it.")
        if self.load.nominal_n2h not in (None, *self.load.life_n2h):
            raise ValueError("load.nominal_n2h must be one of load.life_n2h.")
        mounting = self.mounting
        self._check_positions("mounting", [mounting.default or "", *mounting.vertical])
        self._check_positions("mounting", mounting.filled_to_top)
        self._check_positions("thermal", self.thermal.positions)
        for factor in self.thermal.factor:
            self._check_factor(factor)
        for code, litres in self.extra_oil_l.items():
            self._check_oil(f"extra_oil_l {code}", litres)
        for model in self.model:
            _each_once(f"{model.name}: ratio", (f"{i:g}" for row in model.rows for i in row.ratios))
            for ratings in (model, *model.rows):
                self._check_torques(model.name, ratings)
                self._check_oil(model.name, ratings.oil_l)
        return self

    def _check_factor(self, factor: Factor) -> None:
        self._check_positions(factor.name, [*factor.positions, *factor.with_expansion_tank])
        if factor.by == "mounting":
            covered = [compact(word) for words in factor.positions for word in words.split()]
            for position in self.mounting.positions:
                if not any(begins_with(compact(position), stem) for stem in covered):
                    raise ValueError(f"factor {factor.name} lacks position {position}. Add it.")
            if not covered:
                raise ValueError(f"factor {factor.name} has no positions. Add them.")

    def _check_positions(self, place: str, lists: Iterable[str]) -> None:
        for word in " ".join(lists).split():
            if word not in self.mounting.positions:
                raise ValueError(f'{place}: "{word}" is not among mounting.positions. Add it.')

    def _check_oil(self, place: str, litres: float | OilTable | None) -> None:
        if isinstance(litres, dict):
            self._check_positions(place, litres)
            count = len(self.nameplate.versions)
            if any(isinstance(cell, tuple) and len(cell) != count for cell in litres.values()):
                raise ValueError(f"{place}: give one oil quantity per nameplate.versions.")

    def _check_torques(self, place: str, ratings: Ratings) -> None:
        torques = ratings.torque_nm
        axis = ratings.input_speed_rpm or (self.load.life_n2h if torques else ())
        if len(torques) != len(axis):
            raise ValueError(f"{place}: give one torque_nm per input_speed_rpm or load.life_n2h.")
        if not ratings.input_speed_rpm and any(a < b for a, b in pairwise(torques)):
            raise ValueError(f"{place}: torque_nm must not rise with n2·h. Check for a misprint.")


def _each_once(what: str, names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise ValueError(f"{what} {name} stands twice. Remove or rename one.")
        seen.add(name)
