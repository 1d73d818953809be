"""The torque at the input shaft, and the rows in which it cannot be told."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.core.arrays import Bools, Floats, known_or, latest, previous
from monitor.core.facts import Observed, Trust, Usage
from monitor.core.load.duty import MEANS_FROM_S
from monitor.core.load.motor import NM_RPM_PER_KW
from monitor.core.spec import GearboxSpec, alarm_setting, figures

CREEP_SHARE = 0.03  # of the nameplate speed; below it, power ÷ speed is mostly noise
COLLAPSE_SHARE = 0.5  # of the speed in the row before
STEADY_SHARE = 0.05  # a speed this near to the one before, or to the usual one, is steady
STILL_STARTING_SHARE = 0.9  # of the usual speed
OFF_SHARE = 0.02  # of the power in the row before
LIKE_STROKE_TIMES = 1.2  # the last stroke's torque; more may be an inrush


class Torque(NamedTuple):
    known_nm: Floats
    least_nm: Floats  # what is certain, also where it is not known
    unwatched: Bools


class InputTorque:
    def __init__(self, specs: Sequence[GearboxSpec], output_per_input: Floats) -> None:
        count = len(specs)
        self._max_nm = figures(specs, "load.max_torque_nm") / output_per_input
        nominal_nm = figures(specs, "load.nominal_torque_nm") / output_per_input
        self._ordinary_nm = np.fmin(nominal_nm, self._max_nm)
        self._nameplate_rpm = figures(specs, "load.input_speed_rpm")
        self._creep_rpm = np.fmax(
            CREEP_SHARE * self._nameplate_rpm, figures(specs, "settings.running_above_rpm")
        )
        self._has_speed = np.array(["speed_rpm" in spec.signals for spec in specs])
        self._motor_start_s = alarm_setting(specs, "torque_high.motor_start_s")
        self._last_rpm, self._last_kw = np.full((2, count), np.nan)
        self._last_start_nm, self._stroke_nm = np.full((2, count), np.nan)
        self._was_running, self._was_starting, self._was_short = np.zeros((3, count), bool)

    def step(self, observed: Observed, trust: Trust, usage: Usage) -> Torque:
        speed_rpm, usual_rpm = observed.speed_rpm, trust.stand_ins.usual_speed_rpm
        signal_nm, power_kw = trust.shaft_torque.measured_nm, trust.stand_ins.power_kw
        has_signal, running = ~np.isnan(signal_nm), observed.running == 1
        by_power_nm = np.where(
            speed_rpm > self._creep_rpm, NM_RPM_PER_KW * power_kw / speed_rpm, np.nan
        )
        torque_nm = known_or(signal_nm, known_or(by_power_nm, trust.shaft_torque.by_current_nm))
        torque_nm = np.where(
            trust.witnesses.loads_differ, np.fmax(torque_nm, by_power_nm), torque_nm
        )

        before_rpm = previous(self._last_rpm, speed_rpm)
        self._last_rpm = speed_rpm[-1]
        steady = np.abs(speed_rpm - before_rpm) <= STEADY_SHARE * np.fmax(
            speed_rpm, self._creep_rpm
        )
        steady &= self._has_speed & (usage.since_start_s > 0)
        at_speed = steady | (self._has_speed & (speed_rpm >= (1 - STEADY_SHARE) * usual_rpm))

        # A motor's inrush goes into its own rotor. A power meter may show it after the shaft has
        # reached its speed, so a start is judged only by a torque signal, or in short strokes.
        in_start = running & (usage.since_start_s < self._motor_start_s)
        ends_stroke, stroke_nm = self._strokes(
            np.where(in_start & at_speed, torque_nm, np.nan), in_start, running, power_kw
        )
        is_like_the_last = at_speed & (torque_nm <= LIKE_STROKE_TIMES * stroke_nm)
        judged_anyway = (has_signal & at_speed) | is_like_the_last
        # A slow poll may fall into a start. A mean over minutes hides it, and looks ordinary.
        stands_out = (torque_nm > self._ordinary_nm) | (
            np.isnan(self._ordinary_nm) & (speed_rpm < STILL_STARTING_SHARE * usual_rpm)
        )
        is_slow = observed.step_s[:, None] >= MEANS_FROM_S
        starting = in_start & np.where(is_slow, stands_out & ~at_speed, ~judged_anyway)
        # As it stops, the power may be a moment older than the speed. A real jam is still there in
        # the next row.
        assumed_rpm = np.where(np.isnan(self._max_nm), np.nan, usual_rpm)
        collapsed = speed_rpm < COLLAPSE_SHARE * known_or(before_rpm, assumed_rpm)
        stopping = collapsed & ~has_signal & ~(torque_nm <= self._max_nm)
        stopping &= ~is_slow | (torque_nm > self._max_nm)
        changing = starting | stopping

        # A shaft that stands and still draws power may be jammed, at an unknown torque.
        at_rest = (observed.running == 0) & ~np.isnan(power_kw) & ~has_signal
        at_rest &= ~trust.witnesses.draws_power
        known_nm = np.where(at_rest, 0.0, np.where(changing, np.nan, torque_nm))
        # The shaft turns no faster than usual, so the power needs at least this torque.
        least_nm = NM_RPM_PER_KW * power_kw / np.fmax(usual_rpm, self._nameplate_rpm)
        least_nm = known_or(known_nm, np.where(changing, np.nan, least_nm))
        # Without a speed, nothing tells a stroke from a start.
        only_starts = self._last_run_was_short(running, in_start) & ~self._has_speed
        return Torque(
            known_nm,
            least_nm=np.fmax(least_nm, np.where(ends_stroke, stroke_nm, np.nan)),
            unwatched=np.isnan(known_nm) & (~changing | only_starts),
        )

    def _strokes(
        self, start_nm: Floats, in_start: Bools, running: Bools, power_kw: Floats
    ) -> tuple[Bools, Floats]:
        """Where a stroke ends, and the last torque of the last stroke.

        After an inrush the load goes on. If the power is switched off instead, it was a stroke.
        """
        before_nm = previous(self._last_start_nm, start_nm)
        switched_off = ~running | (power_kw <= OFF_SHARE * previous(self._last_kw, power_kw))
        ends = switched_off & (before_nm > 0)
        goes_on = running & ~in_start & ~ends & (power_kw > 0)
        stroke_nm = latest(self._stroke_nm, np.where(ends, before_nm, np.nan), ends | goes_on)
        self._last_start_nm, self._last_kw = start_nm[-1], power_kw[-1]
        self._stroke_nm = stroke_nm[-1]
        return ends, stroke_nm

    def _last_run_was_short(self, running: Bools, in_start: Bools) -> Bools:
        stops = ~running & previous(self._was_running, running)
        was_short: Bools = latest(self._was_short, previous(self._was_starting, in_start), stops)
        self._was_running, self._was_starting = running[-1], in_start[-1]
        self._was_short = was_short[-1]
        return was_short
