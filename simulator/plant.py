"""A scenario's gearboxes through time: what is true, and what their sensors say."""

import math
from typing import NamedTuple

import numpy as np

from simulator.base import Floats
from simulator.conditions import Schedule, per_gearbox
from simulator.physics import MAX_STEP_S, HeatBalance
from simulator.scenario import Scenario

Signals = dict[str, Floats]

SIGNALS = (
    "oil_temp_c",
    "ambient_c",
    "oil_flow_l_min",
    "power_kw",
    "speed_rpm",
    "motor_torque_nm",
    "running",
    "flow_ok",
)
_BLOCK_VALUES = 200_000  # bounds the memory that a long run of a large fleet needs
_SPEED_NOISE_SHARE = 0.1  # an encoder is steadier than a power meter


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
        self._noise_k = per_gearbox(g.noise_k for g in gearboxes)
        self._resolution_k = per_gearbox(g.resolution_k for g in gearboxes)
        self._noise_share = per_gearbox(g.noise_pct / 100 for g in gearboxes)
        self._noise = np.random.default_rng([scenario.seed, 1])

    def run(self, duration_s: float, step_s: float) -> Trace:
        """Goes on for `duration_s`, with a sample at the end of every `step_s`."""
        time_s = self.time_s + step_s * np.arange(1, round(duration_s / step_s) + 1)
        oil_c, opening = self._advance(len(time_s), step_s)
        true = self._true_values(time_s, oil_c, opening)
        return Trace(time_s, true, self._sense(true))

    def values_at(self, time_s: float) -> Signals:
        """Goes on until then, and reads the sensors."""
        oil_c, opening = self._advance(1, max(time_s - self.time_s, 0))
        true = self._true_values(np.array([self.time_s]), oil_c, opening)
        return {signal: values[0] for signal, values in self._sense(true).items()}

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
        count = len(self._noise_k)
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
        running = (now.speed_rpm > 0).astype(np.float64)
        flow_l_min = self._flow_l_min * running * opening * now.pump_share
        return {
            "oil_temp_c": oil_c,
            "ambient_c": now.ambient_c,
            "oil_flow_l_min": flow_l_min,
            "power_kw": now.power_kw,
            "speed_rpm": now.speed_rpm,
            "motor_torque_nm": now.power_kw * 30_000 / np.pi / np.maximum(now.speed_rpm, 1),
            "running": running,
            "flow_ok": (flow_l_min > self._flow_l_min / 2).astype(np.float64),
        }

    def _sense(self, true: Signals) -> Signals:
        # Drawn row by row, so that a run gives the same noise whole or in blocks.
        rows, count = true["running"].shape
        oil, air, flow, load, speed = self._noise.standard_normal((rows, 5, count)).swapaxes(0, 1)
        sensed = dict(true)
        for signal, noise in (("oil_temp_c", oil), ("ambient_c", air)):
            steps = np.rint((true[signal] + self._noise_k * noise) / self._resolution_k)
            sensed[signal] = steps * self._resolution_k
        for signal, noise in (
            ("oil_flow_l_min", flow),
            ("power_kw", load),
            ("motor_torque_nm", load),
            ("speed_rpm", speed * _SPEED_NOISE_SHARE),
        ):
            sensed[signal] = true[signal] * (1 + self._noise_share * noise)
        return sensed
