"""Finds an oil temperature that is still served but no longer measured, as by a stopped PLC."""

from collections.abc import Sequence

import numpy as np

from monitor.core.arrays import Bools, Floats, column, fading_peak, latest, previous, timer
from monitor.core.spec import GearboxSpec, figures

FINE_STEP_K = 0.25  # a coarser sensor may rightly show one number all day
CALM_FACTOR = 12.0  # a calm sensor gets up to this many times `frozen_after_s`
USUAL_RESTS = 30.0  # it is frozen after this many of its own longer rests
REST_MEMORY = 0.9  # what each change leaves of the longest rest so far
FEWEST_ROWS = 12  # in a log of 10-minute means, a few equal rows are chance


def reason(oil_c: float) -> str:
    return (
        f"frozen at {oil_c:g} °C while the gearbox runs: is the PLC stopped, or the probe stuck? "
        "If it is right, raise frozen_after_s"
    )


class FrozenCheck:
    """Counts only time in which the gearbox surely runs: at rest, its oil may hold still."""

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        self._after_s = column(spec.settings.frozen_after_s or np.inf for spec in specs)
        self._calm_after_s = CALM_FACTOR * self._after_s
        self._oil_limit_c = figures(specs, "settings.oil_limit_c")
        self._may_be_fine = figures(specs, "probe.step_k") <= FINE_STEP_K
        self._last_c: Floats = np.full(len(specs), np.nan)
        self._has_moved: Bools = np.zeros(len(specs), dtype=bool)
        self._has_moved_finely: Bools = np.zeros(len(specs), dtype=bool)
        self._rest_s: Floats = np.nan_to_num(self._calm_after_s, posinf=0.0) / USUAL_RESTS
        self._still_s: Floats = np.zeros(len(specs))

    def step(self, oil_c: Floats, surely_running: Bools, step_s: Floats) -> Bools:
        """The rows in which it is frozen."""
        last_c = latest(self._last_c, oil_c, ~np.isnan(oil_c))
        change_k = np.abs(oil_c - previous(self._last_c, last_c))
        moved = change_k > 0
        still_s = timer(self._still_s, step_s * ((change_k == 0) & surely_running), moved)
        ended_rest_s = previous(self._still_s, still_s) * moved
        rest_s = fading_peak(self._rest_s, np.where(moved, REST_MEMORY, 1.0), ended_rest_s)
        moved_finely = moved & (change_k <= FINE_STEP_K)
        has_moved = latest(self._has_moved, moved, moved)
        has_moved_finely = latest(self._has_moved_finely, moved_finely, moved_finely)
        self._last_c, self._still_s, self._rest_s = last_c[-1], still_s[-1], rest_s[-1]
        self._has_moved, self._has_moved_finely = has_moved[-1], has_moved_finely[-1]

        frozen: Bools = still_s > self._after_s
        if not frozen.any():
            return frozen
        allowed_s = np.minimum(USUAL_RESTS * rest_s, self._calm_after_s)
        frozen &= still_s > np.maximum(allowed_s, FEWEST_ROWS * step_s) + 1e-6
        # Never seen to change, 65.0 may well come from a sensor of whole degrees.
        frozen &= np.where(has_moved, has_moved_finely, self._may_be_fine & (oil_c % 0.5 != 0))
        # Above the limit the value stays: even a frozen one must keep raising its alarm.
        return frozen & (oil_c <= self._oil_limit_c)
