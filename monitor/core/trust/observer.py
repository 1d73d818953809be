"""From raw readings to what the calculations may believe."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from monitor.core.arrays import Bools, Floats
from monitor.core.blocks import SIGNAL_INDEX, SIGNALS, Readings
from monitor.core.facts import Measured, Observed, Trust
from monitor.core.load.motor import MotorLoad
from monitor.core.spec import GearboxSpec, figures
from monitor.core.trust import frozen, zeros
from monitor.core.trust.ranges import Ranges
from monitor.core.trust.running import Running
from monitor.core.trust.sudden_drop import SuddenDrop

_OIL = SIGNAL_INDEX["oil_temp_c"]
# For each check of the oil temperature: its reason, given the value, and the rows that it refuses.
_Refusals = Mapping[Callable[[float], str], Bools]


class Observer:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        self._wired: Bools = np.array([[[name in s.signals for s in specs]] for name in SIGNALS])
        self._fixed_ambient_c = figures(specs, "settings.ambient_c")
        self._nameplate_rpm = figures(specs, "settings.motor.rated_speed_rpm")
        self._ranges = Ranges(specs)
        self._motor = MotorLoad(specs)
        self._running = Running(specs)
        self._zeros = zeros.ZeroCheck(specs)
        self._frozen = frozen.FrozenCheck(specs)
        self._sudden_drop = SuddenDrop(specs)
        self.counters = self._sudden_drop.counters

    def observe(self, readings: Readings, step_s: Floats) -> tuple[Observed, Measured, Trust]:
        """`step_s` is `Facts.delay_step_s`."""
        plausible = self._ranges.hold(readings.values)
        values = np.where(plausible, readings.values, np.nan)
        signal = dict(zip(SIGNALS, values, strict=True))
        wired = dict(zip(SIGNALS, self._wired, strict=True))
        unknown = self._wired & ~plausible
        offline = unknown & (False if readings.offline is None else readings.offline)

        oil_c = signal["oil_temp_c"]
        is_zero = self._zeros.step(oil_c, unknown[_OIL] & ~offline[_OIL])
        oil_c[is_zero] = np.nan
        power_kw, speed_rpm = self._motor.shaft(values)
        motion = self._running.decide(
            contact=np.abs(np.sign(signal["running"])),
            speed_rpm=np.abs(speed_rpm),
            energised=self._motor.energised(values),
            power_kw=np.abs(power_kw),
            oil_c=oil_c,
        )
        is_frozen = self._frozen.step(oil_c, motion.surely, step_s)
        oil_c[is_frozen] = np.nan
        unknown[_OIL] |= is_zero | is_frozen
        refusals = {zeros.reason: is_zero, frozen.reason: is_frozen}

        observed = Observed(
            time_s=readings.time_s,
            step_s=readings.step_s,
            observed_s=np.where(readings.gap, 0.0, readings.step_s),
            oil_temp_c=oil_c,
            ambient_c=np.where(wired["ambient_c"], signal["ambient_c"], self._fixed_ambient_c),
            oil_flow_l_min=signal["oil_flow_l_min"],
            flow_ok=np.abs(np.sign(signal["flow_ok"])),
            power_kw=np.abs(power_kw),
            speed_rpm=np.where(
                wired["speed_rpm"], np.abs(speed_rpm), self._nameplate_rpm * motion.shown
            ),
            running=motion.assumed,
        )
        reasons = partial(self._reasons, readings, unknown, refusals)
        trust = Trust(unknown, offline, reasons, *self._sudden_drop.step(oil_c, step_s))
        return observed, Measured(power_kw, speed_rpm, motion.shown), trust

    def _reasons(
        self, readings: Readings, unknown: Bools, refusals: _Refusals, row: int, slot: int
    ) -> dict[str, str]:
        is_last_row = row == len(readings.time_s) - 1
        of_source = readings.faults.get(slot, {}) if is_last_row else {}
        reasons = {}
        for index in np.flatnonzero(unknown[:, row, slot]).tolist():
            name, value = SIGNALS[index], float(readings.values[index, row, slot])
            refused_by = [
                why for why, rows in refusals.items() if index == _OIL and rows[row, slot]
            ]
            if refused_by:
                reasons[name] = refused_by[0](value)
            elif np.isnan(value):
                reasons[name] = of_source.get(name, "no usable value")
            else:
                reasons[name] = self._ranges.reason(index, slot, value)
        return reasons
