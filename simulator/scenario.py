"""A scenario: gearboxes, their work and what befalls them. docs/simulator.md explains each key."""

import tomllib
from itertools import cycle
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from simulator.base import DAY_S, HOUR_S, Duration, Period, Table, Time
from simulator.faults import Fault, Line, Window
from simulator.registers import DEFAULT_REGISTERS, Register

MAX_GEARBOXES = 1000
RATED_SPEED_RPM = 1450.0
SHIPPED = {path.stem: path for path in sorted((Path(__file__).parent / "scenarios").glob("*.toml"))}

Kilowatts = Annotated[float, Field(ge=0, le=100_000)]
Rpm = Annotated[float, Field(ge=0, le=6000)]
AirCelsius = Annotated[float, Field(ge=-60, le=90)]
Kelvin = Annotated[float, Field(ge=0, le=30)]
Percent = Annotated[float, Field(ge=0, le=100)]
HourOfDay = Annotated[float, Field(ge=0, le=24)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]


class Cooler(Table):
    extra_kw: Kilowatts = 10.0
    thermostat_c: float = Field(60.0, ge=-60, le=150)
    band_k: float = Field(4.0, ge=0.5, le=30)
    control: Literal["valve", "switch"] = "valve"
    flow_l_min: float = Field(8.0, gt=0, le=5000)


class Event(Table):
    """From `at`, each figure that is given moves evenly to its new value within `over`."""

    at: Time
    over: Duration = 0.0
    power_kw: Kilowatts | None = None
    speed_rpm: Rpm | None = None
    ambient_c: AirCelsius | None = None
    housing_pct: Percent | None = None
    cooler_pct: Percent | None = None
    pump_pct: Percent | None = None
    oil_pct: Percent | None = None

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.model_fields_set - {"at", "over"}:
            raise ValueError("this event changes nothing. Add a figure, such as power_kw = 20.")
        return self


class Jam(Window):
    """The driven machine blocks, and the motor pushes on for as long as it is switched on."""

    torque_nm: float = Field(gt=0, le=1e7)  # at the input shaft
    speed_rpm: Rpm = 0.0
    over: Duration = 0.0


class Gearbox(Table):
    id: str = Field(min_length=1, max_length=58)  # leaves room for a copy's number
    name: str | None = None
    settings: dict[str, Any] = Field(default_factory=dict)
    seed: Seed | None = None

    thermal_rating_kw: float = Field(15.0, ge=0.01, le=100_000)
    time_constant: Annotated[Duration, Field(ge=600)] = HOUR_S
    start_oil_temp_c: float | None = Field(None, ge=-60, le=200)
    cooler: Cooler | None = None

    power_kw: Kilowatts = 8.0
    power_spread_pct: Percent = 15.0
    power_hold: Period = 1200.0
    speed_rpm: Rpm = RATED_SPEED_RPM
    speed_spread_pct: float = Field(0.0, ge=0, le=90)
    days_off: tuple[Annotated[int, Field(ge=0, le=6)], ...] = ()
    shift_hours: tuple[HourOfDay, HourOfDay] | None = None
    run_for: Period | None = None
    rest_for: Period | None = None
    run_up: Duration = 0.0
    inrush_pct: float = Field(250.0, ge=0, le=1000)

    ambient_c: AirCelsius = 22.0
    ambient_swing_k: Kelvin = 4.0
    weather_k: Kelvin = 2.0

    noise_k: Kelvin = 0.05
    resolution_k: float = Field(0.1, ge=0.001, le=10)
    noise_pct: float = Field(0.5, ge=0, le=20)

    unit: int | None = Field(None, ge=1, le=247)
    registers: dict[str, Register] = Field(DEFAULT_REGISTERS, min_length=1)
    strict_addresses: bool = False

    event: tuple[Event, ...] = Field((), max_length=1000)
    jam: tuple[Jam, ...] = ()
    fault: tuple[Fault, ...] = ()

    def check_fault(self, fault: Fault) -> None:
        for signal in fault.signals(list(self.registers)):
            if signal not in self.registers:
                served = ", ".join(self.registers)
                raise ValueError(f'a fault names "{signal}", which is not served. Use: {served}.')
            register = self.registers[signal]
            if (fault.code or 0) >= 256**register.dtype.itemsize:
                raise ValueError(f"a fault's code is too wide for {register.type}. Shorten it.")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.run_for is None) != (self.rest_for is None):
            raise ValueError("`run_for` and `rest_for` go together. Give both or neither.")
        if not self.cooler and any((e.cooler_pct, e.pump_pct) != (None, None) for e in self.event):
            raise ValueError(
                "an event changes a cooler, but there is none. Add [gearbox.cooler], or use "
                "`housing_pct`."
            )
        for fault in self.fault:
            self.check_fault(fault)
        return self


class Scenario(Table):
    description: str = ""
    seed: Seed = 0
    warm_up: Annotated[Duration, Field(le=60 * DAY_S)] = 0.0
    start_hour: HourOfDay = 8.0
    line: Line = Line()
    gearbox: tuple[Gearbox, ...] = Field(min_length=1)

    def with_count(self, count: int) -> Self:
        """Its gearboxes in turn until there are `count`, each at a unit of its own."""
        copies = tuple(
            gearbox.model_copy(
                update={
                    "id": f"{gearbox.id}-{number}",
                    "name": gearbox.name and f"{gearbox.name} {number}",
                    "unit": None,
                    "seed": None,
                }
            )
            for number, gearbox in zip(range(1, count + 1), cycle(self.gearbox))
        )
        return self.model_copy(update={"gearbox": copies})

    @model_validator(mode="after")
    def _ids_differ(self) -> Self:
        seen = set()
        for gearbox in self.gearbox:
            if gearbox.id in seen:
                raise ValueError(f'two gearboxes have the id "{gearbox.id}". Rename one.')
            seen.add(gearbox.id)
        return self


def shipped(name: str) -> Scenario:
    return Scenario.model_validate(tomllib.loads(SHIPPED[name].read_text(encoding="utf-8")))
