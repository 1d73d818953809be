"""From raw readings to what the calculations may believe."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from monitor.core.arrays import Bools, Floats, known_or
from monitor.core.blocks import SIGNAL_INDEX, SIGNALS, Readings, signal_mask
from monitor.core.facts import Measured, Observed, ShaftTorque, StandIns, Trust
from monitor.core.load.motor import MotorLoad, Shaft, has_power
from monitor.core.spec import GearboxSpec, figures
from monitor.core.trust import alive, frozen, restart
from monitor.core.trust.leaps import Leaps
from monitor.core.trust.ranges import Ranges
from monitor.core.trust.recent import RecentPeak
from monitor.core.trust.running import Motion, Running
from monitor.core.trust.speeds import Speed, Speeds
from monitor.core.trust.sudden_drop import SuddenDrop

SATURATED_WITHIN_K = 0.2
AMBIENT_SINKS_K_A_DAY = 2.0
_OIL = SIGNAL_INDEX["oil_temp_c"]
# A check's reason, given the value, and what it refuses: by signal, or of the oil alone.
_Refusal = tuple[Callable[[float], str], Bools]


class Observer:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        self._wired = signal_mask([spec.signals for spec in specs])
        self._has_ambient, self._has_speed = (
            self._wired[SIGNAL_INDEX[name]] for name in ("ambient_c", "speed_rpm")
        )
        self._has_power = np.array([has_power(spec) for spec in specs])
        self._fixed_ambient_c = figures(specs, "settings.ambient_c")
        highest_c = figures(specs, "source.oil_highest_c")
        is_short = highest_c <= figures(specs, "settings.oil_limit_c")
        self._saturated_c = np.where(is_short, highest_c - SATURATED_WITHIN_K, np.inf)
        self._ranges = Ranges(specs)
        self._refused = restart.RefusedValues(len(specs))
        self._alive = alive.AliveCheck(specs)
        self._leaps = Leaps(specs)
        self._frozen = frozen.FrozenCheck(specs)
        self._sudden_drop = SuddenDrop(specs)
        self._speeds = Speeds(specs)
        self._motor = MotorLoad(specs)
        self._running = Running(specs)
        self._recent_ambient = RecentPeak(len(specs))
        self.counters = self._sudden_drop.counters | self._refused.counters
        self.memory = self._frozen.memory | self._speeds.memory | self._running.memory
        self.memory["recent_ambient_c"] = self._recent_ambient.peak

    def resume(self) -> None:
        """After `counters` were restored."""
        self._refused.resume()
        self._alive.resume(self.counters["refused_alive"])
        self._leaps.resume(self.counters["last_oil_temp_c"])

    def observe(self, readings: Readings, step_s: Floats) -> tuple[Observed, Measured, Trust]:
        """`step_s` is `Facts.delay_step_s`."""
        values = np.where(self._ranges.hold(readings.values), readings.values, np.nan)
        missing = self._wired & np.isnan(values)
        offline = missing & (False if readings.offline is None else readings.offline)
        last_read = values[:, -1].copy()
        stopped, is_live = self._alive.step(values, step_s)
        refusals, speed, shaft = self._refuse(readings, values, stopped, missing & ~offline, step_s)
        self._refused.note(last_read, values[:, -1])
        unknown = self._wired & np.isnan(values)

        signal = dict(zip(SIGNALS, values, strict=True))
        oil_c, ambient_c = signal["oil_temp_c"], self._ambient_c(values)
        motion = self._running.decide(
            signal | {"ambient_c": ambient_c}, speed.input_rpm, shaft, step_s, readings.gap
        )
        observed = Observed(
            time_s=readings.time_s,
            step_s=readings.step_s,
            observed_s=np.where(readings.gap, 0.0, readings.step_s),
            oil_temp_c=oil_c,
            ambient_c=ambient_c,
            oil_flow_l_min=signal["oil_flow_l_min"],
            flow_ok=np.abs(np.sign(signal["flow_ok"])),
            power_kw=np.abs(shaft.power_kw),
            speed_rpm=np.where(
                self._has_speed, speed.input_rpm, self._speeds.nameplate_rpm * motion.shown
            ),
            running=motion.assumed,
        )
        last_oil_c, settled, slides = self._sudden_drop.step(oil_c, step_s)
        belt_ratio = self._speeds.belt_ratio
        trust = Trust(
            unknown,
            offline,
            empty=np.isnan(readings.values),
            has_power=self._has_power,
            reasons=partial(self._reasons, readings, unknown, refusals),
            last_oil_temp_c=last_oil_c,
            oil_temp_settled=settled,
            is_live=is_live,
            oil_temp_slides=slides,
            oil_temp_saturated=oil_c >= self._saturated_c,
            witnesses=motion.witnesses,
            stand_ins=self._stand_ins(values, observed, speed, shaft, motion, step_s),
            shaft_torque=ShaftTorque(
                shaft.torque_nm * belt_ratio, shaft.torque_by_current_nm * belt_ratio
            ),
        )
        return observed, Measured(shaft.power_kw, signal["speed_rpm"], motion.shown), trust

    def _ambient_c(self, values: Floats) -> Floats:
        return np.where(self._has_ambient, values[SIGNAL_INDEX["ambient_c"]], self._fixed_ambient_c)

    def _refuse(
        self,
        readings: Readings,
        values: Floats,
        stopped: Bools | None,
        faulty: Bools,
        step_s: Floats,
    ) -> tuple[list[_Refusal], Speed, Shaft]:
        """Makes the values unknown that cannot be believed. Gives the motion by those left."""
        refusals: list[_Refusal] = []

        def refuse(reason: Callable[[float], str], refused: Bools | None) -> bool:
            if refused is None or not refused.any():
                return False
            refusals.append((reason, refused))
            (values if refused.ndim == values.ndim else values[_OIL])[refused] = np.nan
            return True

        refuse(alive.reason, stopped)
        refuse(restart.reason, self._refused.still_refused(values))
        oil_c, elapsed_s = values[_OIL], readings.step_s[:, None]
        refusals += self._leaps.refuse(oil_c, self._ambient_c(values), faulty[_OIL], elapsed_s)

        measured_rpm = values[SIGNAL_INDEX["speed_rpm"]]
        speed = self._speeds.step(measured_rpm.copy(), step_s)
        shaft = self._motor.shaft(values, speed.motor_rpm)
        contact = np.abs(np.sign(values[SIGNAL_INDEX["running"]]))
        surely_running = self._running.surely(contact, speed.input_rpm, shaft)
        oil, device = self._frozen.step(values, oil_c >= self._saturated_c, surely_running, step_s)
        refuse(frozen.oil_reason, oil)
        if refuse(frozen.device_reason, device):
            speed_is_lost = np.isnan(measured_rpm)
            speed.motor_rpm[speed_is_lost] = speed.input_rpm[speed_is_lost] = np.nan
            shaft = self._motor.shaft(values, speed.motor_rpm)
        return refusals, speed, shaft

    def _stand_ins(
        self,
        values: Floats,
        observed: Observed,
        speed: Speed,
        shaft: Shaft,
        motion: Motion,
        step_s: Floats,
    ) -> StandIns:
        ambient_c = observed.ambient_c
        sinks_k = AMBIENT_SINKS_K_A_DAY * ~np.isnan(ambient_c)
        warmest_c = self._recent_ambient.step(ambient_c, step_s, sinks_k)
        most_kw = shaft.most_kw
        if (self._has_speed & np.isnan(speed.motor_rpm)).any():
            usual_rpm = speed.usual_input_rpm * self._speeds.belt_ratio
            most_kw = self._motor.shaft(values, known_or(speed.motor_rpm, usual_rpm)).most_kw
        doubtful = np.isnan(observed.power_kw) | motion.witnesses.loads_differ
        return StandIns(
            ambient_c=known_or(ambient_c, np.fmax(warmest_c, self._fixed_ambient_c)),
            power_kw=np.where(doubtful, most_kw, observed.power_kw),
            running=motion.stand_in,
            usual_speed_rpm=speed.usual_input_rpm,
        )

    def _reasons(
        self, readings: Readings, unknown: Bools, refusals: list[_Refusal], row: int, slot: int
    ) -> dict[str, str]:
        is_last_row = row == len(readings.time_s) - 1
        of_source = readings.faults.get(slot, {}) if is_last_row else {}
        reasons = {}
        for index in np.flatnonzero(unknown[:, row, slot]).tolist():
            name, value = SIGNALS[index], float(readings.values[index, row, slot])
            refused_by = [why for why, refused in refusals if _covers(refused, index, row, slot)]
            if np.isnan(value):
                reasons[name] = of_source.get(name, "no usable value")
            elif refused_by:
                reasons[name] = refused_by[0](value)
            else:
                reasons[name] = self._ranges.reason(index, slot, value)
        return reasons


def _covers(refused: Bools, signal: int, row: int, slot: int) -> bool:
    if refused.ndim == 2:
        return signal == _OIL and bool(refused[row, slot])
    return bool(refused[signal, row, slot])
