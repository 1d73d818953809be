"""Finds an oil temperature that has leapt to a raw 0, as from a PLC that has stopped."""

from collections.abc import Sequence

import numpy as np

from monitor.core.arrays import Bools, Floats, latest
from monitor.core.spec import GearboxSpec, figures

NEAR_ZERO_K = 20.0  # more than oil cools between two readings


def reason(_: float) -> str:
    return "the device sends 0, which cannot be right: a broken probe, or a PLC that has stopped?"


class ZeroCheck:
    """Real oil creeps up to 0. The very first reading has nothing to be compared with."""

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        self._zero_c = figures(specs, "probe.raw_zero_c")
        self._came_from_c: Floats = np.full(len(specs), np.nan)
        self._was_faulty: Bools = np.zeros(len(specs), dtype=bool)

    def step(self, oil_c: Floats, faulty: Bools) -> Bools:
        """The rows to refuse. `faulty` are those in which the device gave no usable value."""
        from_zero_k = np.abs(oil_c - self._zero_c)
        came_from_c = latest(self._came_from_c, oil_c, from_zero_k > 1e-6)
        was_faulty = latest(self._was_faulty, faulty, faulty)
        self._came_from_c, self._was_faulty = came_from_c[-1], was_faulty[-1]
        leapt = np.abs(came_from_c - self._zero_c) > NEAR_ZERO_K
        refused: Bools = (from_zero_k <= 1e-6) & (leapt | (np.isnan(came_from_c) & was_faulty))
        return refused
