"""Finds the settings with which an alarm comes too late, or never."""

from collections.abc import Iterator, Mapping

from monitor.core.arrays import HOUR_S
from monitor.core.kinds import KINDS, SEVERITY
from monitor.core.spec import GearboxSpec
from monitor.settings.alarms import AlarmSettings

_USUAL = AlarmSettings()
_LONGEST_DELAY_S = {"critical": HOUR_S / 6, "warning": 2 * HOUR_S, "advisory": 48 * HOUR_S}
_LONGEST_START_S = 120.0
_LATEST_OIL_CHANGE_PCT = 150.0


def muting_settings(spec: GearboxSpec) -> Iterator[str]:
    yield from _long_delays(spec)
    yield from _never_running(spec)
    alarms = spec.settings.alarms
    if alarms.torque_high.motor_start_s > _LONGEST_START_S:
        yield (
            f"Torque is not judged for {alarms.torque_high.motor_start_s:g} s after each start. "
            "Check motor_start_s under [alarms.torque_high]."
        )
    if alarms.oil_change_overdue.used_pct > _LATEST_OIL_CHANGE_PCT:
        yield (
            f"The oil is only called overdue at {alarms.oil_change_overdue.used_pct:g} % of its "
            "life. Check used_pct under [alarms.oil_change_overdue]."
        )
    if spec.pump and spec.pump.thermostat_c is not None:
        expected_c = spec.pump.thermostat_c + alarms.oil_flow_low.above_thermostat_k
        if expected_c >= spec.settings.oil_limit_c:
            yield (
                f"Oil flow is only expected from {expected_c:g} °C, so a failed pump raises no "
                "alarm before the oil is too hot. Check thermostat_c and above_thermostat_k."
            )


def short_ranges(spec: GearboxSpec, highest: Mapping[str, float]) -> Iterator[str]:
    """`highest` has the end of each signal's measuring range, where the wiring shows it."""
    load, motor = spec.load, spec.settings.motor
    rating_kw = spec.thermal.usual_kw
    most_motor_nm = (load.max_torque_nm or 0) / (
        (load.ratio or 1e9) * load.efficiency * load.belt_ratio
    )
    limits = {
        "oil_temp_c": (spec.settings.oil_limit_c, "°C", "the oil limit"),
        "power_kw": (rating_kw, "kW", "the thermal rating"),
        "electrical_power_kw": (rating_kw, "kW", "the thermal rating"),
        "speed_rpm": (load.continuous_speed_rpm or load.max_speed_rpm, "rpm", "the speed limit"),
        "current_a": (motor.rated_current_a, "A", "the motor's rated current"),
        "motor_torque_nm": (most_motor_nm, "Nm", "the gearbox's maximum torque, at the motor,"),
    }
    for signal, (limit, unit, name) in limits.items():
        if limit and signal in highest and highest[signal] <= limit:
            meanwhile = " At the end of its range, the oil counts as too hot."
            yield (
                f"{signal} measures up to {highest[signal]:.4g} {unit} only, so it can never pass "
                f"{name} of {limit:.4g} {unit}.{meanwhile if signal == 'oil_temp_c' else ''} "
                "Check its range, type and scale, or fit a sensor with a wider range."
            )


def _long_delays(spec: GearboxSpec) -> Iterator[str]:
    for kind in KINDS:
        delay_s = getattr(spec.settings.alarms, kind).delay_s
        if delay_s > max(_LONGEST_DELAY_S[SEVERITY[kind]], 4 * getattr(_USUAL, kind).delay_s):
            yield (
                f"{kind} waits {delay_s / 60:,.0f} minutes before it is raised. Check delay_s "
                f"under [alarms.{kind}]."
            )


def _never_running(spec: GearboxSpec) -> Iterator[str]:
    settings = spec.settings
    thresholds = {
        "running_above_rpm": (settings.running_above_rpm, spec.load.input_speed_rpm),
        "running_above_kw": (settings.running_above_kw, settings.motor.rated_power_kw),
    }
    for name, (threshold, rated) in thresholds.items():
        if threshold and rated and threshold >= rated:
            yield (
                f"{name} = {threshold:g} is not below the rated {rated:g}, so the gearbox may "
                "count as stopped while it runs. Lower it."
            )
