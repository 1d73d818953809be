"""Notices an oil temperature that is still served but no longer measured, as by a stopped PLC."""

from collections.abc import Sequence

import numpy as np

from monitor.core.arrays import Bools, Floats, column
from monitor.core.blocks import SIGNAL_INDEX
from monitor.core.load.motor import LOAD_FORMS
from monitor.fieldbus.point import Point
from monitor.settings.gearbox import GearboxSettings

FINE_STEP_K = 0.25  # a coarser sensor may rightly show one number all day
CALM_FACTOR = 12.0  # a calm sensor gets up to this many times `frozen_after_s`
USUAL_RESTS = 30.0  # it is frozen after this many of its own longer rests
REST_MEMORY = 0.9  # what each change leaves of the longest rest so far
SURELY_LOADED = 1.0  # kW, A, Nm or %

_LOADS = [SIGNAL_INDEX[form] for form in LOAD_FORMS]


class FrozenCheck:
    """Counts only time in which the gearbox surely runs: at rest, its oil may hold still."""

    def __init__(self, gearboxes: Sequence[GearboxSettings], probes: Sequence[Point]) -> None:
        self._after_s = column(gearbox.frozen_after_s or np.inf for gearbox in gearboxes)
        self._oil_limit_c = column(gearbox.oil_limit_c for gearbox in gearboxes)
        self._running_rpm = column(gearbox.running_above_rpm for gearbox in gearboxes)
        self._declared_step_k = column(
            0.0 if "float" in probe.signal.value_type else abs(probe.scale) for probe in probes
        )
        self._last_c = np.full(len(gearboxes), np.nan)
        self._step_k = np.full(len(gearboxes), np.nan)  # the smallest change seen
        self._rest_s = CALM_FACTOR * self._after_s / USUAL_RESTS
        self._still_s = np.zeros(len(gearboxes))

    def step(self, values: Floats, step_s: float) -> Bools:
        """Which gearboxes' oil temperatures are frozen. `values` is (signal, gearbox)."""
        oil_temp_c = values[SIGNAL_INDEX["oil_temp_c"]]
        change_k = np.abs(oil_temp_c - self._last_c)
        changed = change_k > 0
        self._last_c = np.where(np.isnan(oil_temp_c), self._last_c, oil_temp_c)
        self._step_k = np.fmin(self._step_k, np.where(changed, change_k, np.nan))
        rest_s = np.maximum(self._still_s, REST_MEMORY * self._rest_s)
        self._rest_s = np.where(changed, rest_s, self._rest_s)
        still = (change_k == 0) & self._runs(values)
        self._still_s = np.where(changed, 0.0, self._still_s + step_s * still)

        allowed_s = np.clip(USUAL_RESTS * self._rest_s, self._after_s, CALM_FACTOR * self._after_s)
        # Above the limit the value stays: even a frozen one must keep raising its alarm.
        frozen: Bools = (self._still_s > allowed_s) & (oil_temp_c <= self._oil_limit_c)
        return frozen & self._is_fine() if frozen.any() else frozen

    def _runs(self, values: Floats) -> Bools:
        switch, speed_rpm = values[SIGNAL_INDEX["running"]], values[SIGNAL_INDEX["speed_rpm"]]
        loaded = (np.abs(values[_LOADS]) > SURELY_LOADED).any(axis=0)
        turns = np.where(np.isnan(speed_rpm), loaded, np.abs(speed_rpm) > self._running_rpm)
        return np.where(np.isnan(switch), turns, switch > 0)

    def _is_fine(self) -> Bools:
        # Never seen to change, 65.0 may well come from a sensor of whole degrees.
        looks_fine = (self._declared_step_k <= FINE_STEP_K) & (self._last_c % 0.5 != 0)
        return np.where(np.isnan(self._step_k), looks_fine, self._step_k <= FINE_STEP_K)
