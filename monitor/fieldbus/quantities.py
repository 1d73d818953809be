"""The units that plants measure each signal in, and the range of a plausible reading."""

from monitor.core.trust.ranges import PLAUSIBLE
from monitor.errors import suggest

SWITCHES = ("running", "flow_ok")
TEMPERATURES = ("oil_temp_c", "ambient_c")

# Each unit has a factor and an offset into the signal's own unit, which is listed first.
_TEMPERATURE = {"°C": (1.0, 0.0), "°F": (5 / 9, -160 / 9), "K": (1.0, -273.15)}


def _factors(factors: dict[str, float]) -> dict[str, tuple[float, float]]:
    return {unit: (factor, 0.0) for unit, factor in factors.items()}


_POWER = _factors({"kW": 1.0, "W": 1e-3, "MW": 1e3, "hp": 0.745699872})
UNITS = {
    "oil_temp_c": _TEMPERATURE,
    "ambient_c": _TEMPERATURE,
    "oil_flow_l_min": _factors(
        {"l/min": 1.0, "l/h": 1 / 60, "l/s": 60.0, "m3/h": 50 / 3, "gpm": 3.785411784}
    ),
    "power_kw": _POWER,
    "speed_rpm": _factors({"rpm": 1.0, "rad/s": 9.549296586}),
    "electrical_power_kw": _POWER,
    "current_a": _factors({"A": 1.0, "mA": 1e-3}),
    "load_pct": _factors({"%": 1.0}),
    "motor_torque_nm": _factors({"Nm": 1.0, "kNm": 1e3, "lbft": 1.355817948}),
    "motor_torque_pct": _factors({"%": 1.0}),
}


def is_plausible(signal: str, value: float) -> bool:
    lowest, highest = PLAUSIBLE[signal]
    return lowest <= value <= highest


def conversion(signal: str, measured_in: str | None) -> tuple[float, float]:
    """Factor and offset into the signal's own unit. Raises ValueError.

    >>> conversion("power_kw", "W"), conversion("oil_temp_c", "degF")[0] == 5 / 9
    ((0.001, 0.0), True)
    """
    if measured_in is None:
        return 1.0, 0.0
    units = UNITS.get(signal, {})
    for unit, factor_and_offset in units.items():
        if _spelling(unit) == _spelling(measured_in) and measured_in != "mW":
            return factor_and_offset
    raise ValueError(f'{signal} cannot be measured in "{measured_in}". {suggest("", units)}')


def _spelling(unit: str) -> str:
    plain = unit.lower().replace("³", "3").removeprefix("deg")
    plain = "".join(letter for letter in plain if letter not in "°º ·-_")
    return {"celsius": "c", "fahrenheit": "f", "kelvin": "k"}.get(plain, plain)
