"""A scenario's gearboxes through time: what is true, and what their sensors say."""

import math
from typing import NamedTuple

import numpy as np

from simulator.base import Floats, Signals
from simulator.conditions import Schedule, per_gearbox
from simulator.lies import Lies
from simulator.physics import MAX_STEP_S, HeatBalance
from simulator.scenario import Scenario
from simulator.sensors import Sensors

SIGNALS = (
    "oil_temp_c",
    "ambient_c",
    "oil_flow_l_min",
    "power_kw",
    "speed_rpm",
    "motor_torque_nm",
    "running",
    "flow_ok",
    "alive",
)
_BLOCK_VALUES = 200_000  # bounds the memory that a long run of a large fleet needs
_ALIVE_COUNTS = 32_749  # a prime that fits an int16, so that no round step sees it stand still


class Trace(NamedTuple):
    """Signals have one row per time and one column per gearbox."""

    time_s: Floats
    true: Signals
    sensed: Signals


class Plant:
    signals = SIGNALS
    ended = False

    def __init__(self, scenario: Scenario) -> None:
        gearboxes = scenario.gearbox
        self.time_s = -scenario.warm_up
        self._schedule = Schedule(scenario)
        start = self._schedule.at(np.array([self.time_s]))
        self._heat = HeatBalance(gearboxes, start.ambient_c[0])
        self._flow_l_min = per_gearbox(g.cooler.flow_l_min if g.cooler else 0 for g in gearboxes)
        self._sensors = Sensors(scenario)
        self._lies = Lies(gearboxes)
        for slot, gearbox in enumerate(gearboxes):
            for fault in gearbox.fault:
                self._lies.add(slot, fault)

    def run(self, duration_s: float, step_s: float) -> Trace:
        """Goes on for `duration_s`, with a sample at the end of every `step_s`."""
        time_s = self.time_s + step_s * np.arange(1, round(duration_s / step_s) + 1)
        oil_c, opening = self._advance(len(time_s), step_s)
        true = self._true_values(time_s, oil_c, opening)
        return Trace(time_s, true, self._lies.spoil(time_s, self._sense(time_s, true)))

    def values_at(self, time_s: float) -> Signals:
        """Goes on until then, and reads sound sensors: the server adds the faults in force."""
        oil_c, opening = self._advance(1, max(time_s - self.time_s, 0))
        now_s = np.array([self.time_s])
        sensed = self._sense(now_s, self._true_values(now_s, oil_c, opening))
        return {signal: values[0] for signal, values in sensed.items()}

    def max_power_kw(
        self, time_s: Floats, limit_c: float = 90.0, ambient_c: Floats | None = None
    ) -> Floats:
        """The steady load that would settle the oil at the limit, were all else to stay as then."""
        conditions = self._schedule.at(time_s)
        if ambient_c is not None:
            conditions = conditions._replace(ambient_c=ambient_c)
        return self._heat.settling_power_kw(conditions, limit_c)

    def _advance(self, samples: int, step_s: float) -> Floats:
        substeps = max(math.ceil(step_s / MAX_STEP_S), 1)
        substep_s = step_s / substeps
        count = len(self._flow_l_min)
        sampled = np.empty((2, samples, count))
        total, block = samples * substeps, max(_BLOCK_VALUES // count, 1)
        for first in range(0, total, block):
            steps = np.arange(first, min(first + block, total))
            conditions = self._schedule.at(self.time_s + (steps + 0.5) * substep_s)
            results = np.array(self._heat.advance(conditions, substep_s))
            ends_sample = (steps + 1) % substeps == 0
            sampled[:, steps[ends_sample] // substeps] = results[:, ends_sample]
        self.time_s += samples * step_s
        return sampled

    def _true_values(self, time_s: Floats, oil_c: Floats, opening: Floats) -> Signals:
        now = self._schedule.at(time_s)
        flow_l_min = self._flow_l_min * (now.speed_rpm > 0) * opening * now.pump_share
        return {
            "oil_temp_c": oil_c,
            "ambient_c": now.ambient_c,
            "oil_flow_l_min": flow_l_min,
            "power_kw": now.power_kw,
            "speed_rpm": now.speed_rpm,
            "motor_torque_nm": now.torque_nm,
            "running": now.switched_on.astype(np.float64),
            "flow_ok": (flow_l_min > self._flow_l_min / 2).astype(np.float64),
            "alive": np.floor(time_s[:, np.newaxis]) % _ALIVE_COUNTS + np.zeros_like(oil_c),
        }

    def _sense(self, time_s: Floats, true: Signals) -> Signals:
        return self._sensors.read(true, self._schedule.since_start_s(time_s))
