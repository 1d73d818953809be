"""What one step finds out, subject by subject. The alarm rules judge these facts.

Arrays are (row, gearbox) unless a comment says otherwise.
"""

from collections.abc import Callable
from typing import NamedTuple

from monitor.core.arrays import Bools, Floats


class Observed(NamedTuple):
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


class Measured(NamedTuple):
    """As it is published: with its sign, and with nothing assumed."""

    power_kw: Floats
    speed_rpm: Floats
    running: Floats


class Trust(NamedTuple):
    """What could not be believed."""

    unknown: Bools  # (signal, row, gearbox): it is in the settings, but has no usable value
    offline: Bools  # the same, where the cause is a device that does not answer
    reasons: Callable[[int, int], dict[str, str]]  # (row, slot) → signal → why it is unknown
    last_oil_temp_c: Floats  # the last one that could be believed
    oil_temp_settled: Bools  # no sudden drop lies just behind


class Usage(NamedTuple):
    running_s: Floats  # the part of each row's time in which it ran
    seen_s: Floats  # the part in which it is known whether it ran
    starting: Bools  # the row may hold a motor's inrush
    duty_pct: Floats
    starts_per_hour: Floats
    day_running_s: Floats
    day_seen: Bools
    run_hours: Floats
    unobserved_hours: Floats


class OilState(NamedTuple):
    oil_hours: Floats
    oil_life_used_pct: Floats
    oil_hours_left: Floats
    oil_days_left: Floats
    oil_viscosity_cst: Floats


class LoadState(NamedTuple):
    output_torque_nm: Floats
    equivalent_torque_nm: Floats  # since monitoring began
    day_torque_nm: Floats  # the equivalent torque of the last day
    nominal_torque_nm: Floats
    max_torque_nm: Floats
    hours_per_day: Floats
    service_factor_required: Floats
    service_factor_available: Floats
    rated_life_used_pct: Floats


class ThermalState(NamedTuple):
    oil_limit_c: Floats  # per gearbox
    temp_margin_k: Floats
    thermal_rating_kw: Floats
    thermal_margin_kw: Floats
    thermal_margin_pct: Floats


class Learned(NamedTuple):
    forecast_30min_c: Floats
    forecast_60min_c: Floats
    minutes_to_limit: Floats
    trend_known: Bools
    max_power_kw: Floats
    excess_temp_k: Floats
    lasting_excess_k: Floats  # the excess, where it rests on enough running; −inf with no reference


class Facts(NamedTuple):
    # (row, 1): the time that a row counts for in a delay. After a gap a hot sample is no less hot,
    # so it counts as one usual step.
    delay_step_s: Floats
    observed: Observed
    measured: Measured
    trust: Trust
    usage: Usage
    thermal: ThermalState
    oil: OilState
    load: LoadState
    learned: Learned
