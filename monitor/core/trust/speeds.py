"""The speeds of the motor and of the input shaft, which differ behind a belt."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.core.arrays import Floats, column, known_or
from monitor.core.blocks import Snapshot
from monitor.core.spec import GearboxSpec, figures
from monitor.core.trust.recent import RecentPeak

FADES_A_DAY = 0.02  # of the present speed
_IS_MOTORS = {"motor": 1.0, "gearbox": 0.0, None: None}


class Speed(NamedTuple):
    motor_rpm: Floats  # signed
    input_rpm: Floats
    usual_input_rpm: Floats  # the highest of the last days, or else the nameplate's


class Speeds:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        self.belt_ratio = figures(specs, "load.belt_ratio")
        self.nameplate_rpm = figures(specs, "load.input_speed_rpm")
        self._running_rpm = figures(specs, "settings.running_above_rpm")
        self._is_motors = column(_IS_MOTORS[spec.settings.speed_measured_at] for spec in specs)
        self._has_belt = bool((self.belt_ratio != 1).any())
        self._recent = RecentPeak(len(specs))
        self.memory: Snapshot = {"recent_speed_rpm": self._recent.peak}

    def step(self, measured_rpm: Floats, step_s: Floats) -> Speed:
        size_rpm = np.abs(measured_rpm)
        turning_rpm = np.where(size_rpm > self._running_rpm, size_rpm, np.nan)
        peak_rpm = self._recent.step(turning_rpm, step_s, FADES_A_DAY * turning_rpm)
        if not self._has_belt:
            return Speed(measured_rpm, size_rpm, known_or(peak_rpm, self.nameplate_rpm))
        # Unless the settings say so, it is the shaft whose rated speed is nearer to the peak.
        midway_rpm = self.nameplate_rpm * np.sqrt(self.belt_ratio)
        above_midway = np.fmax(peak_rpm, size_rpm) > midway_rpm
        is_motors = known_or(self._is_motors, above_midway == (self.belt_ratio > 1))
        to_input = np.where(is_motors, 1 / self.belt_ratio, 1.0)
        return Speed(
            motor_rpm=measured_rpm * to_input * self.belt_ratio,
            input_rpm=size_rpm * to_input,
            usual_input_rpm=known_or(peak_rpm * to_input, self.nameplate_rpm),
        )
