"""The part of a [[gearbox]] that its nameplate, catalogue and installation give."""

import math
import re
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import AliasChoices, BeforeValidator, Field, PlainValidator

from monitor.settings.base import Section

# One figure, or (ambient in °C, kW) with the ambient rising.
RatingKw = float | tuple[tuple[float, float], ...]
_RATIO_MARKS = r"(?i)^\s*(i(?![a-z])\s*[=:]?\s*)?(1\s*[/:])?|:\s*1\s*$"


def _figure(value: Any) -> float:
    return float(str(value).replace(",", ".").replace("−", "-"))


def parse_rating(value: Any) -> RatingKw:
    """A rating from a number, a table or a flag's text.

    >>> parse_rating("40=10,20=15,5")
    ((20.0, 15.5), (40.0, 10.0))
    """
    if isinstance(value, str) and "=" in value:
        pairs = re.split(r"[,;\s]+(?=[-−]?[\d.]+\s*=)", value.strip(" ,;"))
        value = [pair.split("=") for pair in pairs]
    elif isinstance(value, dict):
        value = list(value.items())
    rating: RatingKw
    try:
        if isinstance(value, list | tuple):
            rating = tuple(sorted((_figure(ambient), _figure(kw)) for ambient, kw in value))
        else:
            rating = _figure(value)
    except (TypeError, ValueError):
        raise ValueError('this is no rating. Give ambient=kW pairs, like "20=15,40=10".') from None
    points = rating if isinstance(rating, tuple) else ((0.0, rating),)
    if not points or not all(-60 <= c <= 100 and 0 < kw < math.inf for c, kw in points):
        raise ValueError("a rating needs kW above 0, at ambients from -60 to 100 °C.")
    for (cooler_c, cooler_kw), (hotter_c, hotter_kw) in pairwise(points):
        if cooler_c == hotter_c:
            raise ValueError(f"{cooler_c:g} °C stands twice. Give each ambient once.")
        if hotter_kw > cooler_kw:
            raise ValueError("the rating rises with the ambient. Check the order: ambient=kW.")
    return rating


def _lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _load_class(value: Any) -> Any:
    word = _lower_case(value)
    return {"u": "uniform", "m": "moderate", "h": "heavy"}.get(str(word), word)


def _typed_ratio(value: Any) -> Any:
    if isinstance(value, str):
        return re.sub(_RATIO_MARKS, "", value).replace(",", ".")
    return value


def _typed_grade(value: Any) -> Any:
    return re.sub(r"(?i)^\s*(iso)?\s*(vg)?\s*", "", value) if isinstance(value, str) else value


def _text(value: Any) -> Any:
    return str(value) if type(value) is int else value


Rating = Annotated[RatingKw, PlainValidator(parse_rating)]
OilKind = Annotated[Literal["mineral", "synthetic"], BeforeValidator(_lower_case)]
OilFill = Annotated[Literal["half", "full"], BeforeValidator(_lower_case)]
LoadClass = Annotated[Literal["uniform", "moderate", "heavy"], BeforeValidator(_load_class)]


class UnitSettings(Section):
    """A figure that is left out comes from the model's catalogue, or stays unknown."""

    model: str | None = Field(None, max_length=200, description="As on the nameplate.")
    ratio: Annotated[float | None, BeforeValidator(_typed_ratio)] = Field(
        None, gt=0, le=1e6, description="Input speed over output speed."
    )
    special_ratio: bool = Field(
        False, description="The ratio was made to order: take the model's safest row."
    )
    input_speed_rpm: float | None = Field(
        None, gt=0, description="Of the input shaft, at the motor's rated speed; else that speed."
    )
    belt_ratio: float | None = Field(
        None,
        ge=0.05,
        le=100,
        description="Motor speed over input speed; else the motor's rated speed over "
        "`input_speed_rpm`, if they differ by more than 10 %. 1 means that there is no belt.",
    )
    speed_measured_at: Annotated[
        Literal["motor", "gearbox"] | None, BeforeValidator(_lower_case)
    ] = Field(
        None, description="Behind a belt, whose speed `speed_rpm` is; else guessed from its size."
    )
    mounting: Annotated[str | None, BeforeValidator(_text)] = Field(
        None, description="The catalogue's position, such as M4 or V1; else horizontal."
    )
    expansion_tank: bool = Field(False, description="An oil expansion tank is fitted.")
    foot_version: bool = Field(False, description="It stands on feet, which some makers credit.")
    altitude_m: float = Field(0.0, ge=-500, le=9000, description="Height above sea level.")
    air_speed_m_s: float = Field(1.0, ge=0, le=100, description="Speed of the air around it.")
    ambient_c: float | None = Field(
        None, ge=-60, le=90, description="A fixed ambient temperature, where there is no sensor."
    )
    base_rating_kw: Rating | None = Field(
        None,
        validation_alias=AliasChoices("base_rating_kw", "base_rating"),
        description="The thermal rating before the maker's factors, by ambient: "
        "`{ 20 = 15, 40 = 10 }`. One number is for the catalogue's reference ambient.",
    )
    thermal_rating_kw: float | None = Field(
        None, gt=0, description="A fixed thermal rating, to which no factor is applied."
    )

    oil: OilKind = Field("mineral", description="The kind of oil.")
    oil_limit_c: float = Field(90.0, ge=30, le=150, description="The hottest that oil may run.")
    oil_fill: OilFill | None = Field(
        None, description="How high the oil stands; else as its mounting position demands."
    )
    oil_quantity_l: float | None = Field(None, gt=0, description="Oil needed for a change.")
    oil_first_change_hours: float | None = Field(
        None, gt=0, description="Life of the running-in fill."
    )
    oil_interval_hours: float | None = Field(None, gt=0, description="Life of every later fill.")
    oil_interval_days: float | None = Field(None, gt=0, description="Calendar limit of a fill.")
    iso_vg: Annotated[float | None, BeforeValidator(_typed_grade)] = Field(
        None, ge=10, le=6800, description="The oil's ISO VG grade: its viscosity at 40 °C."
    )
    viscosity_100c_cst: float | None = Field(
        None, ge=2, description="From the oil's data sheet; else typical of its kind and grade."
    )
    cold_start_c: float | None = Field(
        None, ge=-60, le=60, description="Load on colder oil is a cold start."
    )
    min_ambient_c: float | None = Field(
        None, ge=-60, le=90, description="Replaces the lowest ambient that oil and maker allow."
    )
    max_ambient_c: float | None = Field(
        None, ge=-60, le=90, description="Replaces the highest ambient that oil and maker allow."
    )

    oil_pump: bool | None = Field(
        None, description="A pump circulates the oil. Assumed with a cooler or a flow signal."
    )
    min_flow_l_min: float | None = Field(
        None, gt=0, description="Less is too low; else a quarter of the cooler's flow, or 0.5."
    )
    thermostat: bool | None = Field(None, description="False if the pump runs at any temperature.")
    thermostat_c: float | None = Field(
        None, ge=0, le=120, description="The pump or cooler rests below this oil temperature."
    )
    cooler: str | None = Field(
        None, max_length=60, description="The fitted cooler: the catalogue's code, or any name."
    )
    cooler_capacity_kw: float | None = Field(
        None, gt=0, description="Heat that the cooler removes at `cooler_rated_rise_k`."
    )
    cooler_rated_rise_k: float | None = Field(
        None, gt=0, description="Oil above coolant for that capacity; else the catalogue's, or 40."
    )
    cooler_rated_flow_l_min: float | None = Field(None, gt=0, description="The cooler's oil flow.")
    cooler_oil_drop_k: float = Field(
        30.0, ge=1, le=100, description="The cooler cools the oil this much."
    )
    cooler_constant: float | None = Field(
        None, ge=1, le=860, description="Heat in kcal/h per kW of input power: PDS's Crt."
    )
    cooled_rating_kw: Rating | None = Field(
        None, description="The maker's rating with the cooler, given like `base_rating_kw`."
    )
    cooling_water_c: float | None = Field(
        None, ge=0, le=90, description="Inlet of a water cooler; else 30 °C for a catalogue's."
    )

    efficiency: float | None = Field(None, gt=0, le=1, description="Output over input power.")
    nominal_torque_nm: float | None = Field(None, gt=0, description="Lasting output torque.")
    max_torque_nm: float | None = Field(None, gt=0, description="Peak output torque.")
    peak_factor: float | None = Field(
        None,
        ge=1,
        le=5,
        description="Divides the peak torque above 5 starts an hour; else the catalogue's, or 1.",
    )
    continuous_speed_rpm: float | None = Field(None, gt=0, description="Lasting input speed.")
    max_speed_rpm: float | None = Field(None, gt=0, description="Short-time input speed.")
    damage_exponent: float | None = Field(
        None, ge=1, le=20, description="Slope of the fatigue line; else the catalogue's, or 6.6."
    )
    load_class: LoadClass | None = Field(
        None, description="The driven machine's shocks; else the application's, or uniform."
    )
    application: str | None = Field(
        None, description="The driven machine, where the catalogue lists service factors for it."
    )
    driver_factor: float = Field(
        1.0, ge=1, le=3, description="Multiplies the service factor, for a piston engine."
    )
    service_factor_required: float | None = Field(
        None, gt=0, le=10, description="What the duty demands, in place of the catalogue's table."
    )
