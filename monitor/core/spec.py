"""What the core knows of a gearbox: its settings joined with its catalogue's figures.

None means that neither the catalogue nor the user gave the figure.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import attrgetter

from monitor.core.arrays import Floats, column
from monitor.core.grids import UNKNOWN, Grid
from monitor.settings.gearbox import GearboxSettings


@dataclass(frozen=True, slots=True)
class Cooler:
    name: str
    capacity_kw: float | None
    flow_l_min: float | None
    rated_rise_k: float  # oil above the coolant, for the full capacity
    water_c: float | None = None  # None: the coolant is the ambient air


@dataclass(frozen=True, slots=True)
class Cooling:
    oil_limit_c: float = 90.0
    oil_drop_k: float = 30.0
    constant: float | None = None
    altitude_factor: float = 1.0  # of an air cooler, whose capacity is stated for sea level
    on_offer: tuple[Cooler, ...] = ()  # smallest first
    fitted: Cooler | None = None
    flow_is_measured: bool = False  # by a meter or a switch
    min_flow_l_min: float = 0.0
    rests_below_c: float | None = None  # no flow is expected of colder oil


@dataclass(frozen=True, slots=True)
class Term:
    """One figure of the formula, and where it comes from."""

    name: str
    grid: Grid
    why: str


@dataclass(frozen=True, slots=True)
class ThermalSpec:
    base: Term = Term("base_rating_kw", UNKNOWN, "none is known")
    factors: tuple[Term, ...] = ()
    cooled: tuple[Term, ...] = ()  # their product is the rating with the cooler, if one is stated
    cooling: Cooling = field(default_factory=Cooling)
    min_ambient_c: float | None = None
    max_ambient_c: float | None = None
    max_speed_rpm: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def terms(self) -> tuple[Term, ...]:
        return (self.base, *self.factors)

    @property
    def usual_kw(self) -> float:
        """Uncooled, at 20 °C and full duty: a measure of the gearbox's size. NaN if unknown."""
        return self.uncooled_kw(20.0, 100.0)

    def uncooled_kw(self, ambient_c: float, duty_pct: float) -> float:
        return math.prod(term.grid.at(ambient_c, duty_pct) for term in self.terms)


@dataclass(frozen=True, slots=True)
class OilSpec:
    first_change_hours: float | None = None
    interval_hours: float | None = None
    interval_days: float | None = None
    quantity_l: float | None = None
    possible_l: tuple[float, ...] = ()  # rising; what it may be, where the settings leave it open
    iso_vg: float | None = None
    viscosity_100c_cst: float | None = None
    min_temp_c: float | None = None  # load on colder oil is a cold start
    min_ambient_c: float | None = None  # what the oil grade allows
    max_ambient_c: float | None = None
    min_temp_is_assumed: bool = False


@dataclass(frozen=True, slots=True)
class PumpSpec:
    """A fitted oil pump or cooler."""

    min_flow_l_min: float  # less than this is too low
    thermostat_c: float | None  # it rests below this oil temperature


@dataclass(frozen=True, slots=True)
class ServiceFactorTable:
    """`factors[hours band][starts band]` for the gearbox's load class.

    Each tuple of edges holds the lowest value of every band but the first, so a value on an edge
    takes the higher band.
    """

    hours_per_day_edges: tuple[float, ...]
    starts_per_hour_edges: tuple[float, ...]
    factors: tuple[tuple[float, ...], ...]


@dataclass(frozen=True, slots=True)
class LoadSpec:
    ratio: float | None = None
    efficiency: float = 1.0  # the safe side for torque where none is known
    nominal_torque_nm: float | None = None
    max_torque_nm: float | None = None
    continuous_speed_rpm: float | None = None
    max_speed_rpm: float | None = None
    damage_exponent: float = 6.6
    drop_below_share: float = 0.0  # steps under this share of the equivalent torque are left out
    life_curve: tuple[tuple[float, float], ...] = ()  # (n2·h, torque in Nm), n2·h rising
    service_factors: ServiceFactorTable | None = None
    input_speed_rpm: float | None = None  # at the motor's rated speed
    belt_ratio: float = 1.0  # motor speed over input speed
    nominal_by_speed: tuple[tuple[float, float], ...] = ()  # (input rpm, Nm), rpm rising
    peak_factor: float = 1.0  # divides the maximum torque under frequent starts


@dataclass(frozen=True, slots=True)
class SourceSpec:
    """What the wiring, or a log's header, says about the signals."""

    oil_step_k: float = 0.0  # between two raw values; 0 for a float
    oil_raw_zero_c: float = 0.0  # what a raw 0 stands for
    oil_lowest_c: float | None = None  # the ends of the measuring range
    oil_highest_c: float | None = None
    apart_from_oil: frozenset[str] = frozenset()  # signals from another device than the oil's
    apart_from_alive: frozenset[str] = frozenset()
    devices: tuple[tuple[str, tuple[str, int | None]], ...] = ()  # (signal, (bus, unit))


@dataclass(frozen=True, slots=True)
class GearboxSpec:
    settings: GearboxSettings
    signals: frozenset[str]  # those that are measured
    catalogue: str | None  # such as "PDS PD/PDA"
    model: str | None  # as the catalogue spells it
    thermal: ThermalSpec
    oil: OilSpec
    load: LoadSpec
    pump: PumpSpec | None
    notes: tuple[str, ...]  # assumptions made, and what to enter for what is missing
    cautions: tuple[str, ...] = ()  # settings that keep an alarm from being raised in time
    source: SourceSpec = SourceSpec()

    @property
    def id(self) -> str:
        return self.settings.id

    @property
    def thermostat_c(self) -> float | None:
        return self.pump.thermostat_c if self.pump else None

    @property
    def highest_reading_c(self) -> float:
        """The oil limit, or the end of the probe's range if that comes first."""
        highest_c = self.source.oil_highest_c
        return min(self.settings.oil_limit_c, math.inf if highest_c is None else highest_c)

    @property
    def name(self) -> str:
        return self.settings.name or self.settings.id


def figures(specs: Sequence[GearboxSpec], path: str) -> Floats:
    """Each gearbox's figure at a dotted path such as "oil.interval_hours"."""
    return column(map(attrgetter(path), specs))


def alarm_setting(specs: Sequence[GearboxSpec], path: str) -> Floats:
    """Each gearbox's alarm setting at a path such as "oil_temp_high.delay_s"."""
    return figures(specs, f"settings.alarms.{path}")
