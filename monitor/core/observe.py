"""From raw readings to what the calculations may believe."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.core.arrays import Bools, Floats, column
from monitor.core.blocks import SIGNAL_INDEX, SIGNALS, Faults, Observed, Readings
from monitor.core.motor import MotorLoad
from monitor.core.spec import GearboxSpec, figures

# Wide on purpose: they catch a wrong sign, type or scale, and never a gearbox in trouble.
PLAUSIBLE = {
    "oil_temp_c": (-60.0, 250.0),
    "ambient_c": (-60.0, 90.0),
    "oil_flow_l_min": (-5.0, 3000.0),
    "power_kw": (-30e3, 30e3),
    "speed_rpm": (-30e3, 30e3),
    "running": (-1e18, 1e18),
    "flow_ok": (-1e18, 1e18),
    "electrical_power_kw": (-30e3, 30e3),
    "current_a": (-10e3, 10e3),
    "load_pct": (-1000.0, 1000.0),
    "motor_torque_nm": (-1e7, 1e7),
    "motor_torque_pct": (-1000.0, 1000.0),
}
MAX_TIMES_RATED_POWER = 12.0  # more than any motor draws, even as it starts
RUNNING_SHARE = 0.01  # of the motor's power
RUNNING_KW = 0.05  # where the motor is not known
# So much power is no standby loss, whatever the speed reads: a stall, or a dead speed sensor.
STALLED_SHARE = 0.1  # of the motor's power
STALLED_RATING_SHARE = 0.5  # of the thermal rating, where the motor is not known
NOT_OF_MOTION = frozenset({"oil_temp_c", "ambient_c", "oil_flow_l_min", "flow_ok"})


class Measured(NamedTuple):
    """Beside `Observed`, as (row, gearbox) or (signal, row, gearbox)."""

    power_kw: Floats  # signed, as published
    speed_rpm: Floats
    running: Floats  # NaN where nothing shows it
    unknown: Bools  # per signal: it is in the settings, but has no value
    faults: Faults  # for the last row


class Observer:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        self._motor = MotorLoad(specs)
        self.wired: Bools = np.array([[[name in s.signals for s in specs]] for name in SIGNALS])
        self._lowest, self._highest = (
            np.tile(np.array([[[PLAUSIBLE[name][end]]] for name in SIGNALS]), len(specs))
            for end in (0, 1)
        )
        rated_kw = figures(specs, "settings.motor.rated_power_kw")
        for index in (SIGNAL_INDEX["power_kw"], SIGNAL_INDEX["electrical_power_kw"]):
            self._highest[index] = np.fmin(self._highest[index], MAX_TIMES_RATED_POWER * rated_kw)
            self._lowest[index] = -self._highest[index]
        self._fixed_ambient_c = figures(specs, "settings.ambient_c")
        self._nameplate_rpm = figures(specs, "settings.motor.rated_speed_rpm")
        self._running_rpm = figures(specs, "settings.running_above_rpm")
        given_kw = figures(specs, "settings.running_above_kw")
        usual_kw = np.nan_to_num(RUNNING_SHARE * rated_kw, nan=RUNNING_KW)
        self._running_kw = np.where(np.isnan(given_kw), usual_kw, given_kw)
        rating_kw = column(spec.thermal.uncooled_kw(20.0, 100.0) for spec in specs)
        self._stalled_kw = np.where(
            np.isnan(rated_kw), STALLED_RATING_SHARE * rating_kw, STALLED_SHARE * rated_kw
        )
        self._blind_to_motion = np.array([spec.signals <= NOT_OF_MOTION for spec in specs])

    def observe(self, readings: Readings) -> tuple[Observed, Measured]:
        plausible = (readings.values >= self._lowest) & (readings.values <= self._highest)
        values = np.where(plausible, readings.values, np.nan)
        signal = dict(zip(SIGNALS, values, strict=True))
        wired = dict(zip(SIGNALS, self.wired, strict=True))
        power_kw, speed_rpm = self._motor.shaft(values)
        running = self._running(values, np.abs(power_kw), np.abs(speed_rpm))
        # With a thermometer alone, the safe guess is that the gearbox runs.
        assumed = np.where(self._blind_to_motion & ~np.isnan(signal["oil_temp_c"]), 1.0, running)
        observed = Observed(
            time_s=readings.time_s,
            step_s=readings.step_s,
            observed_s=np.where(readings.gap, 0.0, readings.step_s),
            oil_temp_c=signal["oil_temp_c"],
            ambient_c=np.where(wired["ambient_c"], signal["ambient_c"], self._fixed_ambient_c),
            oil_flow_l_min=signal["oil_flow_l_min"],
            flow_ok=np.abs(np.sign(signal["flow_ok"])),
            power_kw=np.abs(power_kw),
            speed_rpm=np.where(
                wired["speed_rpm"], np.abs(speed_rpm), self._nameplate_rpm * running
            ),
            running=assumed,
        )
        unknown = self.wired & ~plausible
        faults = self._faults(readings, unknown[:, -1])
        return observed, Measured(power_kw, speed_rpm, running, unknown, faults)

    def _running(self, values: Floats, power_kw: Floats, speed_rpm: Floats) -> Floats:
        """The best witness decides: a switch, then speed, then current, then power."""
        running = np.where(np.isnan(power_kw), np.nan, power_kw > self._running_kw)
        turns = (speed_rpm > self._running_rpm) | (power_kw > self._stalled_kw)
        for witness in (
            self._motor.energised(values),
            np.where(np.isnan(speed_rpm), np.nan, turns),
            np.abs(np.sign(values[SIGNAL_INDEX["running"]])),
        ):
            running = np.where(np.isnan(witness), running, witness)
        return running

    def _faults(self, readings: Readings, unknown: Bools) -> Faults:
        faults: Faults = {}
        for index, slot in np.argwhere(unknown).tolist():
            name, value = SIGNALS[index], readings.values[index, -1, slot]
            if np.isnan(value):
                why = readings.faults.get(slot, {}).get(name, "no value")
            else:
                why = (
                    f"{value:g} is implausible (expected {self._lowest[index, 0, slot]:g} to "
                    f"{self._highest[index, 0, slot]:g}); check the sensor, type and scale"
                )
            faults.setdefault(slot, {})[name] = why
        return faults
