"""Shaft power from the motor's load, in whichever form the plant measures it."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from monitor.core.arrays import Bools, Floats, column, known_or
from monitor.core.blocks import SIGNAL_INDEX
from monitor.core.spec import GearboxSpec
from monitor.settings.wiring import MotorSettings

NM_RPM_PER_KW = 60_000 / (2 * np.pi)
MAGNETISING_SHARE = 0.35  # of the rated current; typical of a four-pole induction motor
FIXED_LOSS_SHARE = 0.35  # of the losses at rated load: iron and friction. The rest goes with load².
ENERGISED_SHARE = 0.05  # of the rated current: well under magnetising, and over a meter's noise
ENERGISED_A = 0.2  # where the rated current is not known

# The most exact first.
LOAD_FORMS = (
    "power_kw",
    "motor_torque_nm",
    "motor_torque_pct",
    "electrical_power_kw",
    "load_pct",
    "current_a",
)
TORQUE_FORMS = frozenset({"motor_torque_nm", "motor_torque_pct", "current_a"})


def missing_nameplate(form: str, signals: Collection[str], motor: MotorSettings) -> list[str]:
    """The motor's settings that are still needed to turn `form` into shaft power."""
    measures_speed = "speed_rpm" in signals
    speed = ["rated_speed_rpm"]
    needed = {
        "motor_torque_nm": [] if measures_speed else speed,
        "motor_torque_pct": ["rated_power_kw", *(speed if measures_speed else [])],
        "load_pct": ["rated_power_kw"],
        "current_a": ["rated_power_kw", "rated_current_a", *(speed if measures_speed else [])],
    }
    return [name for name in needed.get(form, []) if getattr(motor, name) is None]


def load_form(signals: Collection[str], motor: MotorSettings) -> str | None:
    """The signal that gives the shaft power."""
    measured = (form for form in LOAD_FORMS if form in signals)
    return next((form for form in measured if not missing_nameplate(form, signals, motor)), None)


def _usable_forms(spec: GearboxSpec) -> list[str]:
    """The best first. Without a speed signal, torque and current can confirm no other form."""
    signals, motor = spec.signals, spec.settings.motor
    forms = [f for f in LOAD_FORMS if f in signals and not missing_nameplate(f, signals, motor)]
    return forms[:1] + [f for f in forms[1:] if "speed_rpm" in signals or f not in TORQUE_FORMS]


def has_power(spec: GearboxSpec) -> bool:
    return load_form(spec.signals, spec.settings.motor) is not None


def has_speed(spec: GearboxSpec) -> bool:
    return "speed_rpm" in spec.signals or bool(spec.load.input_speed_rpm)


def has_torque(spec: GearboxSpec) -> bool:
    return has_power(spec) and has_speed(spec) and bool(spec.load.ratio)


def torque_share(current_a: Floats, rated_a: Floats, no_load_a: Floats) -> Floats:
    """Share of the rated torque. The magnetising current is at right angles to the working one.

    >>> torque_share(np.array([3.0, 4.21, 10.0]), 10.0, 3.5).round(2)
    array([0.  , 0.25, 1.  ])
    """
    return np.sqrt(np.maximum(current_a**2 - no_load_a**2, 0.0) / (rated_a**2 - no_load_a**2))


def shaft_share(input_share: Floats, efficiency: Floats) -> Floats:
    """Solves input = shaft + fixed losses + load losses × shaft², all as shares of rated power.

    >>> shaft_share(np.array([0.0, 0.3, 1 / 0.9]), 0.9).round(3)
    array([0.   , 0.256, 1.   ])
    """
    losses = 1 / efficiency - 1
    rest = np.maximum(input_share - FIXED_LOSS_SHARE * losses, 0.0)
    share: Floats = 2 * rest / (1 + np.sqrt(1 + 4 * (1 - FIXED_LOSS_SHARE) * losses * rest))
    return share


class Shaft(NamedTuple):
    """The motor's load, per (row, gearbox)."""

    power_kw: Floats  # signed, from the most exact signal
    most_kw: Floats  # the highest and lowest power that any signal gives
    least_kw: Floats
    torque_nm: Floats  # from a torque signal
    torque_by_current_nm: Floats
    torque_share: Floats  # of the rated torque, from either
    energised: Floats  # 1 where current flows, even too little for any load; 0 where none does
    reads_zero: Bools  # the signal itself, before any loss is taken off


class MotorLoad:
    """Takes `Readings.values`; gives arrays of (row, gearbox)."""

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        motors = [spec.settings.motor for spec in specs]
        self._rated_kw = column(motor.rated_power_kw for motor in motors)
        self._rated_rpm = column(motor.rated_speed_rpm for motor in motors)
        self._rated_a = column(motor.rated_current_a for motor in motors)
        no_load_a = column(motor.no_load_current_a for motor in motors)
        self._no_load_a = known_or(no_load_a, MAGNETISING_SHARE * self._rated_a)
        self._energised_a = np.nan_to_num(ENERGISED_SHARE * self._rated_a, nan=ENERGISED_A)
        self._efficiency = column(motor.efficiency_pct or 100.0 for motor in motors) / 100
        self._has_speed = np.array(["speed_rpm" in spec.signals for spec in specs], dtype=bool)
        self._rated_nm = NM_RPM_PER_KW * self._rated_kw / self._rated_rpm
        usable = [_usable_forms(spec) for spec in specs]
        self._forms = {
            form: (
                np.array([form in own for own in usable]),
                np.array([own[:1] == [form] for own in usable]),
            )
            for form in LOAD_FORMS
            if any(form in own for own in usable)
        }
        self._has_torque = any(spec.signals & TORQUE_FORMS for spec in specs)

    def shaft(self, values: Floats, motor_rpm: Floats) -> Shaft:
        """`motor_rpm` is the measured speed, with its sign."""
        unknown = np.full(motor_rpm.shape, np.nan)
        power_kw = most_kw = least_kw = unknown
        reads_zero = np.zeros(motor_rpm.shape, dtype=bool)
        for form, (is_usable, is_best) in self._forms.items():
            load = values[SIGNAL_INDEX[form]]
            form_kw = np.where(is_usable, self._power_kw(form, load, motor_rpm), np.nan)
            power_kw = np.where(is_best, form_kw, power_kw)
            size_kw = np.abs(form_kw)
            most_kw, least_kw = np.fmax(most_kw, size_kw), np.fmin(least_kw, size_kw)
            reads_zero |= is_best & (load == 0)
        energised = np.heaviside(np.abs(values[SIGNAL_INDEX["current_a"]]) - self._energised_a, 0.0)
        torque_nm, by_current_nm, share = (
            self._torques(values) if self._has_torque else [unknown] * 3
        )
        return Shaft(
            power_kw, most_kw, least_kw, torque_nm, by_current_nm, share, energised, reads_zero
        )

    def _torques(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        given_nm = np.abs(values[SIGNAL_INDEX["motor_torque_nm"]])
        given_share = np.abs(values[SIGNAL_INDEX["motor_torque_pct"]]) / 100
        current_a = values[SIGNAL_INDEX["current_a"]]
        current_share = torque_share(current_a, self._rated_a, self._no_load_a)
        torque_nm = known_or(given_nm, given_share * self._rated_nm)
        share = known_or(known_or(given_nm / self._rated_nm, given_share), current_share)
        return torque_nm, current_share * self._rated_nm, share

    def _power_kw(self, form: str, load: Floats, speed_rpm: Floats) -> Floats:
        if form == "power_kw":
            return load
        if form == "load_pct":
            return load / 100 * self._rated_kw
        if form == "motor_torque_nm":
            return load * np.where(self._has_speed, speed_rpm, self._rated_rpm) / NM_RPM_PER_KW
        if form == "electrical_power_kw":
            by_load = self._rated_kw * shaft_share(np.abs(load) / self._rated_kw, self._efficiency)
            sized = ~np.isnan(self._rated_kw)
            return np.where(sized, np.copysign(by_load, load), load * self._efficiency)
        speed_share = np.where(self._has_speed, speed_rpm / self._rated_rpm, 1.0)
        if form == "motor_torque_pct":
            return load / 100 * self._rated_kw * speed_share
        # Above the rated speed a drive weakens the field, and current stands for power.
        share = torque_share(load, self._rated_a, self._no_load_a)
        return share * self._rated_kw * np.minimum(np.abs(speed_share), 1.0)
