"""What goes into the core and what comes out. Unknown is NaN throughout."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.core.arrays import Bools, Floats

# `running` and `flow_ok` are switches: 1 or 0. Five other forms of the motor's load
# follow them. `alive` is any number that changes while its device works.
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
    "alive",
)
SIGNAL_INDEX = {name: index for index, name in enumerate(SIGNALS)}


def signal_mask(signals: Sequence[Collection[str]]) -> Bools:
    """Given each gearbox's signals: which of `Readings.values` they are, for any row."""
    return np.array([[[name in own for own in signals]] for name in SIGNALS])


# The state's numbers, and the decimals that each is rounded to for every reader.
FIELD_DECIMALS = {
    "running": 0,
    "oil_temp_c": 3,
    "ambient_c": 3,
    "oil_flow_l_min": 3,
    "power_kw": 3,
    "speed_rpm": 2,
    "oil_limit_c": 3,
    "temp_margin_k": 3,
    "thermal_rating_kw": 3,
    "thermal_margin_kw": 3,
    "thermal_margin_pct": 2,
    "duty_pct": 2,
    "run_hours": 6,
    "unobserved_hours": 6,
    "oil_hours": 6,
    "oil_life_used_pct": 4,
    "oil_hours_left": 3,
    "oil_days_left": 1,
    "oil_viscosity_cst": 1,
    "output_torque_nm": 2,
    "equivalent_torque_nm": 2,
    "starts_per_hour": 1,
    "hours_per_day": 2,
    "service_factor_required": 2,
    "service_factor_available": 2,
    "rated_life_used_pct": 4,
    "forecast_30min_c": 2,
    "forecast_60min_c": 2,
    "minutes_to_limit": 1,
    "max_power_kw": 2,
    "excess_temp_k": 2,
}
STATE_FIELDS = tuple(FIELD_DECIMALS)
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
class States:
    """The state's numbers, as (field, row, gearbox) in the order of STATE_FIELDS."""

    time_s: Floats
    values: Floats

    def __getitem__(self, name: str) -> Floats:
        values: Floats = self.values[FIELD_INDEX[name]]
        return values
