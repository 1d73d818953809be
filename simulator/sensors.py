"""What sound sensors show of the truth: with noise, in steps, and with a motor's inrush."""

import numpy as np

from simulator.base import Floats, Signals
from simulator.conditions import per_gearbox
from simulator.scenario import Scenario

_SPEED_NOISE_SHARE = 0.1  # an encoder is steadier than a power meter
_NOISES = 5


class Sensors:
    def __init__(self, scenario: Scenario) -> None:
        gearboxes = scenario.gearbox
        self._noise_k = per_gearbox(g.noise_k for g in gearboxes)
        self._resolution_k = per_gearbox(g.resolution_k for g in gearboxes)
        self._noise_share = per_gearbox(g.noise_pct / 100 for g in gearboxes)
        self._run_up_s = per_gearbox(g.run_up for g in gearboxes)
        self._inrush_share = per_gearbox(g.inrush_pct / 100 for g in gearboxes)
        self._noise = np.random.default_rng([scenario.seed, 1])
        self._own_noise = {
            slot: np.random.default_rng([gearbox.seed, 1])
            for slot, gearbox in enumerate(gearboxes)
            if gearbox.seed is not None
        }

    def read(self, true: Signals, since_start_s: Floats) -> Signals:
        oil, air, flow, load, speed = self._draw(*since_start_s.shape)
        sensed = true | self._run_up(true, since_start_s)
        for signal, noise in (("oil_temp_c", oil), ("ambient_c", air)):
            steps = np.rint((true[signal] + self._noise_k * noise) / self._resolution_k)
            sensed[signal] = steps * self._resolution_k
        for signal, noise in (
            ("oil_flow_l_min", flow),
            ("power_kw", load),
            ("motor_torque_nm", load),
            ("speed_rpm", speed * _SPEED_NOISE_SHARE),
        ):
            sensed[signal] = sensed[signal] * (1 + self._noise_share * noise)
        return sensed

    def _draw(self, rows: int, count: int) -> Floats:
        # Drawn row by row, so that a run gives the same noise whole or in blocks.
        noise = self._noise.standard_normal((rows, _NOISES, count))
        for slot, own in self._own_noise.items():
            noise[:, :, slot] = own.standard_normal((rows, _NOISES))
        return noise.swapaxes(0, 1)

    def _run_up(self, true: Signals, since_start_s: Floats) -> Signals:
        """The inrush speeds up the motor's own rotor, so the gearbox's true load has none."""
        starting = since_start_s < self._run_up_s
        if not starting.any():
            return {}
        inrush = np.where(starting, self._inrush_share, 1)
        reached = np.where(starting, since_start_s / np.maximum(self._run_up_s, 1e-6), 1)
        return {
            "power_kw": true["power_kw"] * inrush,
            "motor_torque_nm": true["motor_torque_nm"] * inrush,
            "speed_rpm": true["speed_rpm"] * reached,
        }
