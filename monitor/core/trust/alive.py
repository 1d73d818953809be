"""Finds a device that still answers, but whose program has stopped: its `alive` stands still."""

from collections.abc import Sequence

import numpy as np

from monitor.core.arrays import Bools, Floats, latest, previous, timer
from monitor.core.blocks import SIGNAL_INDEX, signal_mask
from monitor.core.spec import GearboxSpec, figures


def reason(_: float) -> str:
    return "the device's alive signal stands still: is its PLC program stopped?"


class AliveCheck:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        self._timeout_s = figures(specs, "settings.alive_timeout_s") - 1e-6
        with_alive = [spec.signals - spec.source.apart_from_alive for spec in specs]
        self._with_alive = signal_mask(with_alive)
        self._is_used = any("alive" in spec.signals for spec in specs)
        self._last: Floats = np.full(len(specs), np.nan)
        self._still_s: Floats = np.zeros(len(specs))

    def resume(self, stopped_at: Floats) -> None:
        """`stopped_at` is the value at which it stood before a restart, if it did."""
        self._last = stopped_at.copy()
        self._still_s = np.where(np.isnan(stopped_at), 0.0, self._timeout_s)

    def step(self, values: Floats, step_s: Floats) -> tuple[Bools | None, Bools]:
        """The values to refuse, as (signal, row, gearbox), and where it shows no standstill."""
        if not self._is_used:
            return None, np.ones(values.shape[1:], dtype=bool)
        alive = values[SIGNAL_INDEX["alive"]]
        last = latest(self._last, alive, ~np.isnan(alive))
        change = np.abs(alive - previous(self._last, last))
        still_s = timer(self._still_s, step_s * (change == 0), change > 0)
        self._last, self._still_s = last[-1], still_s[-1]
        refused: Bools = self._with_alive & (still_s >= self._timeout_s) & ~np.isnan(values)
        return refused, change != 0
