"""What goes into the core and what comes out. Unknown is NaN throughout."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import NDArray

from monitor.core.arrays import Bools, Floats

# `running` and `flow_ok` are switches: 1 or 0. The last five are other forms of the motor's load.
SIGNALS = (
    "oil_temp_c",
    "ambient_c",
    "oil_flow_l_min",
    "power_kw",
    "speed_rpm",
    "running",
    "flow_ok",
    "electrical_power_kw",
    "current_a",
    "load_pct",
    "motor_torque_nm",
    "motor_torque_pct",
)
SIGNAL_INDEX = {name: index for index, name in enumerate(SIGNALS)}

STATE_FIELDS = (
    "running",
    "oil_temp_c",
    "ambient_c",
    "oil_flow_l_min",
    "power_kw",
    "speed_rpm",
    "oil_limit_c",
    "temp_margin_k",
    "thermal_rating_kw",
    "thermal_margin_kw",
    "thermal_margin_pct",
    "duty_pct",
    "run_hours",
    "unobserved_hours",
    "oil_hours",
    "oil_life_used_pct",
    "oil_hours_left",
    "oil_days_left",
    "oil_viscosity_cst",
    "output_torque_nm",
    "equivalent_torque_nm",
    "starts_per_hour",
    "hours_per_day",
    "service_factor_required",
    "service_factor_available",
    "rated_life_used_pct",
    "forecast_30min_c",
    "forecast_60min_c",
    "minutes_to_limit",
    "max_power_kw",
    "excess_temp_k",
)
FIELD_INDEX = {name: index for index, name in enumerate(STATE_FIELDS)}

# Slot of the gearbox → signal → why it is unknown. Healthy gearboxes have no entry.
Faults = dict[int, dict[str, str]]
# Name → array whose first axis is the gearbox. The names are part of the store's format.
Snapshot = dict[str, NDArray[Any]]


@dataclass(frozen=True, slots=True)
class Readings:
    """Measured values, as (signal, row, gearbox) in the order of SIGNALS."""

    time_s: Floats  # per row: seconds since 1970, UTC
    step_s: Floats  # per row: time since the row before, by a clock that never jumps
    gap: Bools  # per row: nothing was observed during its step
    values: Floats
    offline: Bools | None = None  # like values: unknown because the device does not answer
    faults: Faults = field(default_factory=dict)  # for the last row


@dataclass(frozen=True, slots=True)
class Observed:
    """Plausible readings in the core's own terms. Times are per row, the rest (row, gearbox)."""

    time_s: Floats
    step_s: Floats
    observed_s: Floats  # the time that a row stands for: its step, or 0 after a gap
    oil_temp_c: Floats
    ambient_c: Floats  # measured, or the fixed setting
    oil_flow_l_min: Floats
    flow_ok: Floats
    power_kw: Floats  # at the input shaft, never negative
    speed_rpm: Floats  # never negative; the nameplate's where there is no signal
    running: Floats  # 1, 0 or NaN


class Condition(NamedTuple):
    """One alarm rule's verdict per (row, gearbox), before any delay.

    Where `known` is false the delays pause. Between `raises` and `clears` lies the deadband.
    """

    raises: Bools
    clears: Bools
    known: Bools
    value: Floats
    limit: Floats  # may be per gearbox only


@dataclass(frozen=True, slots=True)
class States:
    """The state's numbers, as (field, row, gearbox) in the order of STATE_FIELDS."""

    time_s: Floats
    values: Floats

    def __getitem__(self, name: str) -> Floats:
        values: Floats = self.values[FIELD_INDEX[name]]
        return values
