"""The range in which each signal is possible at all."""

from collections.abc import Sequence

import numpy as np

from monitor.core.arrays import Bools, Floats
from monitor.core.blocks import SIGNAL_INDEX, SIGNALS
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
    "alive": (-1e300, 1e300),
}
MAX_TIMES_RATED_POWER = 12.0  # more than any motor draws, even as it starts


class Ranges:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        lowest, highest = np.array([PLAUSIBLE[name] for name in SIGNALS]).T[..., None, None]
        self._lowest, self._highest = np.tile(lowest, len(specs)), np.tile(highest, len(specs))
        rated_kw = figures(specs, "settings.motor.rated_power_kw")
        for index in (SIGNAL_INDEX["power_kw"], SIGNAL_INDEX["electrical_power_kw"]):
            self._highest[index] = np.fmin(self._highest[index], MAX_TIMES_RATED_POWER * rated_kw)
            self._lowest[index] = -self._highest[index]

    def hold(self, values: Floats) -> Bools:
        """Which of `Readings.values` are plausible."""
        return (values >= self._lowest) & (values <= self._highest)

    def reason(self, signal: int, slot: int, value: float) -> str:
        return (
            f"{value:g} is implausible (expected {self._lowest[signal, 0, slot]:g} to "
            f"{self._highest[signal, 0, slot]:g}); check the sensor, type and scale"
        )
