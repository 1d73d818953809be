"""The lookup tables of a catalogue file: thermal factors and service factors."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, PositiveFloat, model_validator

from monitor.settings.base import Section
from monitor.settings.unit import LoadClass


def rises(values: Sequence[float]) -> bool:
    return all(low < high for low, high in pairwise(values))


def band_edges(bands: Sequence[str]) -> tuple[float, ...]:
    """The lowest value above each band.

    >>> band_edges(["< 5", "<= 50"])
    (5.0, 50.00000000000001)
    """
    edges = []
    for band in bands:
        match = re.fullmatch(r"\s*<(=?)\s*(-?\d{1,5}(?:\.\d+)?)\s*", band)
        if not match:
            raise ValueError(f'"{band}" is no band. Write its upper end, like "< 5" or "<= 1.4".')
        edges.append(math.nextafter(float(match[2]), math.inf) if match[1] else float(match[2]))
    return tuple(edges)


def _rising(values: tuple[float, ...]) -> tuple[float, ...]:
    if not rises(values):
        raise ValueError("the figures must rise. Sort them, and their values with them.")
    return values


def _rising_bands(bands: tuple[str, ...]) -> tuple[str, ...]:
    _rising(band_edges(bands))
    return bands


Axis = Annotated[tuple[float, ...], AfterValidator(_rising)]
Bands = Annotated[tuple[str, ...], AfterValidator(_rising_bands)]
Figures = tuple[PositiveFloat, ...]

_AXIS_LIMITS = {"ambient_c": (-60, 100), "duty_pct": (0, 100)}


class Factor(Section):
    """One factor of the thermal formula."""

    name: str = Field(min_length=1)
    symbol: str = ""
    by: Literal[
        "ambient_c",
        "duty_pct",
        "altitude_m",
        "air_speed_m_s",
        "oil_limit_c",
        "mounting",
        "foot_version",
    ]
    only: Literal["uncooled", "cooled"] | None = None
    at: Axis = ()
    bands: Bands = ()
    values: Figures = ()
    duty_pct: Axis = ()  # the columns of `grid`, whose rows are the ambients in `at`
    grid: tuple[Figures, ...] = ()
    positions: dict[str, PositiveFloat] = Field(default_factory=dict)
    with_expansion_tank: dict[str, PositiveFloat] = Field(default_factory=dict)
    models: dict[str, PositiveFloat] = Field(default_factory=dict)
    note: str = ""

    @model_validator(mode="after")
    def _is_one_whole_table(self) -> Self:
        given = self.model_fields_set - {"name", "symbol", "by", "only", "note"}
        shapes = {
            "ambient_c": [["at", "values"], ["at", "duty_pct", "grid"]],
            "duty_pct": [["at", "values"]],
            "mounting": [["positions"], ["positions", "with_expansion_tank"]],
            "foot_version": [["models"]],
        }.get(self.by, [["at", "values"], ["bands", "values"]])
        if given not in map(set, shapes):
            choices = ", or ".join(" + ".join(shape) for shape in shapes)
            raise ValueError(f"a factor by {self.by} takes {choices}.")
        if "at" in given:
            self._check_points()
        # Without a value above the last band, it takes two bands to continue the table.
        counts = {len(self.bands) + 1, max(len(self.bands), 2)} if self.bands else set()
        if "bands" in given and len(self.values) not in counts:
            raise ValueError("give one value per band, and one more if the table goes on above.")
        return self

    def _check_points(self) -> None:
        if len(self.at) < 2 or len(self.grid or self.values) != len(self.at):
            raise ValueError("give at least two points in `at`, and a value or grid row for each.")
        if any(len(row) != len(self.duty_pct) for row in self.grid):
            raise ValueError("give each row of the grid one value per duty_pct.")
        for by, axis in ((self.by, self.at), ("duty_pct", self.duty_pct)):
            low, high = _AXIS_LIMITS.get(by, (-500, 20_000))
            if axis and not low <= axis[0] <= axis[-1] <= high:
                raise ValueError(f"{by} must lie between {low} and {high}. Check the unit.")
        duties = self.at if self.by == "duty_pct" else self.duty_pct
        if (duties or self.grid) and duties[-1:] != (100,):
            raise ValueError("the duties must end at 100 %. Add that point, in per cent.")


class Application(Section):
    load_class: LoadClass
    factors: Figures


class ServiceFactors(Section):
    """Each load class is a table of [hours per day][starts per hour], with one more than bands."""

    hours_per_day: Bands = ()
    starts_per_hour: Bands = ()
    load_class: dict[LoadClass, tuple[Figures, ...]]
    application_hours_per_day: Bands = ()
    application: dict[str, Application] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _fills_its_bands(self) -> Self:
        rows, columns = len(self.hours_per_day) + 1, len(self.starts_per_hour) + 1
        for name, table in self.load_class.items():
            if len(table) != rows or any(len(row) != columns for row in table):
                raise ValueError(f"{name} needs {rows} rows of {columns}: one more than bands.")
        columns = len(self.application_hours_per_day) + 1
        for application_name, application in self.application.items():
            if len(application.factors) != columns:
                raise ValueError(f"{application_name} needs {columns} factors.")
        return self
