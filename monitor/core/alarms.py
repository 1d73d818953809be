"""The kinds of alarm: how grave each is, and what it tells the person who reads it."""

import math
from typing import NamedTuple

from monitor.core.spec import GearboxSpec, OilSpec
from monitor.records import Severity


class Kind(NamedTuple):
    severity: Severity
    title: str
    message: str  # with {value}, {limit} and {detail}


_KINDS = {
    "oil_temp_high": Kind(
        "critical",
        "Oil too hot",
        "The oil is at {value:.1f} °C, above its limit of {limit:g} °C. Reduce the load or stop, "
        "then check oil level, cooler and airflow.",
    ),
    "oil_temp_warning": Kind(
        "warning",
        "Oil near its limit",
        "The oil is at {value:.1f} °C, near its limit of {detail} °C. Check load, cooler and "
        "airflow.",
    ),
    "oil_temp_forecast": Kind(
        "warning",
        "Oil heading for its limit",
        "The oil is expected to reach its limit of {detail} °C in about {value:.0f} min. Reduce "
        "the load or restore the cooling now.",
    ),
    "thermal_overload": Kind(
        "warning",
        "Load above the thermal rating",
        "The mean load of {value:.1f} kW is above the thermal rating of {limit:.1f} kW. {detail}",
    ),
    "oil_flow_low": Kind(
        "critical",
        "Oil flow too low",
        "{detail} while the gearbox runs. Check pump, filter, valves and oil level.",
    ),
    "cooling_degraded": Kind(
        "warning",
        "Cooling has worsened",
        "The oil runs {value:.1f} K hotter than load and ambient explain. Clean housing and "
        "cooler, and check fan, oil level and bearings. After a repair, have it relearned.",
    ),
    "oil_change_due": Kind(
        "advisory",
        "Oil change due",
        "{value:.0f} % of the oil's life is used. Plan an oil change{detail}, and record it.",
    ),
    "oil_change_overdue": Kind(
        "warning",
        "Oil change overdue",
        "{value:.0f} % of the oil's life is used. Change the oil now{detail}, and record it.",
    ),
    "torque_high": Kind(
        "critical",
        "Torque too high",
        "The output torque of {value:.0f} Nm is above the maximum of {limit:.0f} Nm. Look for a "
        "jam or an overload, and inspect the gearbox.",
    ),
    "speed_high": Kind(
        "warning",
        "Speed too high",
        "The input speed of {value:.0f} rpm is above the limit of {limit:.0f} rpm. Lower the "
        "drive's speed.",
    ),
    "mechanical_overload": Kind(
        "warning",
        "Too small for its duty",
        "The last day's load and duty call for {value:.0f} Nm, above the nominal torque of "
        "{limit:.0f} Nm. Reduce load, hours or starts, or fit a larger gearbox.",
    ),
    "cold_start": Kind(
        "advisory",
        "Running on cold oil",
        "It runs with oil at {value:.1f} °C, colder than the {limit:g} °C allowed. Warm it up "
        "without load, or fit a heater or a thinner oil.",
    ),
    "ambient_out_of_range": Kind(
        "advisory",
        "Ambient out of range",
        "The air is at {value:.1f} °C, past the {limit:g} °C that oil and catalogue allow for. "
        "Shield or ventilate the gearbox, or ask its maker for a suitable oil and rating.",
    ),
    "sensor_fault": Kind(
        "warning",
        "Sensor fault",
        "{detail} Check the sensor, its wiring and its line in the settings.",
    ),
    "device_offline": Kind(
        "warning",
        "Device offline",
        "{detail} Check the device's power, cable and address.",
    ),
}
KINDS = tuple(_KINDS)
SEVERITY = {name: kind.severity for name, kind in _KINDS.items()}
TITLES = {name: kind.title for name, kind in _KINDS.items()}


class Change(NamedTuple):
    """An alarm went on or off, or became critical. One that went off has no message."""

    row: int
    slot: int
    kind: str
    time_s: float
    active: bool
    severity: Severity
    value: float | None
    limit: float | None
    message: str


def word(kind: str, spec: GearboxSpec, value: float, limit: float, detail: str = "") -> str:
    if kind in ("oil_temp_warning", "oil_temp_forecast"):
        detail = f"{spec.settings.oil_limit_c:g}"
    elif kind.startswith("oil_change"):
        detail = _litres(spec.oil)
        if math.isnan(value):
            return (
                f"The record of the oil's age was lost. Change the oil{detail} and record it, or "
                "enter last_oil_change and oil_hours in the settings anew."
            )
    elif kind == "oil_flow_low":
        measured = f"The oil flow of {value:.1f} l/min is below the {limit:.3g} l/min needed"
        detail = measured if value < limit else "The flow switch shows no oil flow"
    return _KINDS[kind].message.format(value=value, limit=limit, detail=detail).strip()


def _litres(oil: OilSpec) -> str:
    if oil.quantity_l:
        return f" (about {oil.quantity_l:g} l)"
    if len(oil.possible_l) > 1:
        return f" ({oil.possible_l[0]:g} to {oil.possible_l[-1]:g} l, by version and mounting)"
    return ""


def word_unknown(reasons: dict[str, str], hot_c: float | None) -> str:
    """
    >>> word_unknown({"power_kw": "no answer", "speed_rpm": "no answer"}, None)
    'Unknown: power_kw, speed_rpm (no answer).'
    """
    by_reason: dict[str, list[str]] = {}
    for signal, reason in reasons.items():
        by_reason.setdefault(reason.rstrip("."), []).append(signal)
    listed = "; ".join(f"{', '.join(signals)} ({why})" for why, signals in by_reason.items())
    hot = "" if hot_c is None else f" The oil was last at {hot_c:.1f} °C: measure it by hand now."
    return f"Unknown: {listed}.{hot}"
