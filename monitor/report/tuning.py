"""Which setting to look at when an alarm comes too often, chatters, stands or goes unanswered."""

from functools import reduce
from typing import Literal, NamedTuple

from monitor.core.kinds import SEVERITY
from monitor.core.spec import GearboxSpec
from monitor.settings.alarms import AlarmSettings

Trouble = Literal["frequent", "chattering", "standing", "slow"]

_DEADBANDS = ("deadband_k", "deadband_pct", "hold_within_k")
# Kind → its key, where a longer `delay_s` is not the best answer to a frequent alarm.
_IF_FREQUENT = {
    "oil_temp_warning": ("within_k", "If the oil is normally this warm, warn nearer to the limit."),
    "oil_temp_forecast": ("within_minutes", "A shorter time warns less often, but later."),
    "thermal_overload": ("mean_over_s", "If the oil stays cool, take the mean over a longer time."),
    "torque_high": ("motor_start_s", "If it comes when the motor starts, allow a longer start."),
    "speed_high": ("tolerance_pct", "Check the speed's scale before you allow more."),
    "cooling_degraded": ("excess_k", "Check cooler and fan before you allow more."),
    "oil_too_cool": ("least_k", "Check the probe and the oil level before you allow more."),
}
# Kind → the setting that decides whether it stays on, and what to check.
_IF_STANDING = {
    "oil_temp_high": ("oil_limit_c", "Check load and cooling, and that the limit fits the oil."),
    "oil_temp_warning": ("alarms.oil_temp_warning.within_k", _IF_FREQUENT["oil_temp_warning"][1]),
    "oil_temp_forecast": (
        "alarms.oil_temp_forecast.hold_within_k",
        "It stays on while the oil is this near to its limit.",
    ),
    "thermal_overload": ("cooler", "Lower the load, or enter the cooling that is fitted."),
    "oil_flow_low": ("min_flow_l_min", "Check pump and filter, and that the minimum is right."),
    "cooling_degraded": (
        "alarms.cooling_degraded.excess_k",
        "Clean the cooler. After a repair, let the monitor learn anew.",
    ),
    "oil_change_due": ("alarms.oil_change_due.used_pct", "Change the oil, or be reminded later."),
    "oil_change_overdue": ("last_oil_change", "Change the oil, and record the change."),
    "torque_high": ("max_torque_nm", "Lower the load, or correct the limit and the ratio."),
    "speed_high": ("continuous_speed_rpm", "Lower the speed, or correct the limit and the scale."),
    "mechanical_overload": ("load_class", "Lower the load, or correct the class of the duty."),
    "cold_start": ("cold_start_c", "Warm the oil before a start, or correct the limit."),
    "ambient_out_of_range": ("max_ambient_c", "Check the sensor's place, this and min_ambient_c."),
    "sensor_fault": ("signals", "Repair the sensor, or remove a signal that is not wired."),
    "device_offline": ("bus", "Check the device, its cable, and the bus and unit that are set."),
    "oil_too_cool": ("signals.oil_temp_c", "Check the probe, its scale and the oil level."),
    "signals_disagree": ("signals", "Check the addresses of the run contact, speed and load."),
    "rated_life_ending": (
        "alarms.rated_life_ending.used_pct",
        "Plan an overhaul. After it, start the load count anew.",
    ),
}


class Hint(NamedTuple):
    setting: str | None  # a key of [[gearbox]], or of [notify]
    setting_value: float | None  # where it is a number that the gearbox has
    advice: str


def setting_to_look_at(trouble: Trouble, kind: str, spec: GearboxSpec | None) -> Hint:
    """`spec` is None for a gearbox that has left the settings.

    >>> setting_to_look_at("chattering", "oil_temp_high", None).setting
    'alarms.oil_temp_high.deadband_k'
    """
    if kind not in SEVERITY:
        return Hint(None, None, "This version of the monitor has no such alarm.")
    if trouble == "slow":
        if SEVERITY[kind] == "critical":
            return Hint("notify.repeat_s", None, "Check who is told, and how soon it is repeated.")
        return Hint("notify.to.NAME.min_severity", None, "Check that somebody is told of it.")
    setting, advice = _setting(trouble, kind)
    value = spec and reduce(getattr, setting.split("."), spec.settings)
    return Hint(setting, value if isinstance(value, int | float) else None, advice)


def _setting(trouble: Trouble, kind: str) -> tuple[str, str]:
    if trouble == "standing" and kind in _IF_STANDING:
        return _IF_STANDING[kind]
    if trouble == "frequent":
        usual = ("delay_s", "Look for the cause first. If it is brief and harmless, wait longer.")
        key, advice = _IF_FREQUENT.get(kind, usual)
    elif trouble == "standing":
        key, advice = "clear_delay_s", "Remove the cause, or shelve the alarm until the repair."
    else:
        key, advice = "clear_delay_s", "With a longer time, it stays on as one alarm."
        keys = type(getattr(AlarmSettings(), kind)).model_fields
        if deadband := next((name for name in _DEADBANDS if name in keys), None):
            key, advice = deadband, "With a larger value, it stays on as one alarm."
    return f"alarms.{kind}.{key}", advice
