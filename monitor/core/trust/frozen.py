"""Finds values that are still served but no longer measured, as by a stopped PLC."""

from collections.abc import Sequence

import numpy as np

from monitor.core.arrays import Bools, Floats, column, latest, previous, sinking_peak, timer
from monitor.core.blocks import SIGNAL_INDEX, SIGNALS, Snapshot, signal_mask
from monitor.core.load.motor import LOAD_FORMS
from monitor.core.spec import GearboxSpec, figures

FINE_STEP_K = 0.25  # a coarser sensor may rightly show one number all day
CALM_FACTOR = 12.0  # a calm sensor gets up to this many times `frozen_after_s`
USUAL_RESTS = 30.0  # it is frozen after this many of its own longer rests
FEWEST_ROWS = 12  # in a log of 10-minute means, a few equal rows are chance
# What each change leaves of the longest rest so far.
OIL_REST_MEMORY = 0.9
DEVICE_REST_MEMORY = 0.97  # a ramp of the load must not pass for a lively signal
# Times `frozen_after_s`: the least and the most for a whole device. One that needs more is calm.
DEVICE_FROM, DEVICE_UP_TO = 0.2, 2.0

_OIL, _AMBIENT = SIGNAL_INDEX["oil_temp_c"], SIGNAL_INDEX["ambient_c"]
_LIVELY = [SIGNAL_INDEX[name] for name in ("oil_flow_l_min", "speed_rpm", *LOAD_FORMS)]


def oil_reason(oil_c: float) -> str:
    return (
        f"frozen at {oil_c:g} °C: is the PLC stopped, or the probe stuck? "
        "If it is right, raise frozen_after_s"
    )


def device_reason(_: float) -> str:
    return (
        "frozen together with the device's other values: is the PLC stopped? If they are right, "
        "raise frozen_after_s"
    )


class _Rests:
    """For how long a value has stood still, and for how long it usually does."""

    def __init__(self, first_rest_s: Floats, memory: float) -> None:
        self.log_rest_s: Floats = np.log(first_rest_s)
        self._forgets = -np.log(memory)
        self._still_s: Floats = np.zeros_like(first_rest_s)

    def step(self, moved: Bools, counted_s: Floats) -> tuple[Floats, Floats]:
        """The seconds without a change, and the logarithm of the usual rest."""
        still_s = timer(self._still_s, counted_s, moved)
        ended_s = np.maximum(previous(self._still_s, still_s) * moved, 1e-3)
        log_rest_s = sinking_peak(self.log_rest_s, self._forgets * moved, np.log(ended_s))
        self._still_s, self.log_rest_s[:] = still_s[-1], log_rest_s[-1]
        return still_s, log_rest_s


class FrozenCheck:
    """Counts only time in which the gearbox surely runs: at rest, its values may hold still."""

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        count = len(specs)
        self._after_s = column(spec.settings.frozen_after_s or 1e30 for spec in specs)
        self._too_hot_c = figures(specs, "settings.oil_limit_c")
        self._raw_zero_c = figures(specs, "source.oil_raw_zero_c")
        self._may_be_fine = figures(specs, "source.oil_step_k") <= FINE_STEP_K
        with_oil = [spec.signals - spec.source.apart_from_oil - {"alive"} for spec in specs]
        self._with_oil = signal_mask(with_oil)
        self._last: Floats = np.full((len(SIGNALS), count), np.nan)
        first_rest_s = CALM_FACTOR * np.minimum(self._after_s, 1e5) / USUAL_RESTS
        self._oil = _Rests(first_rest_s, OIL_REST_MEMORY)
        self._device = _Rests(first_rest_s, DEVICE_REST_MEMORY)
        self._ambient_still_s: Floats = np.zeros(count)
        self.memory: Snapshot = {
            "oil_log_rest_s": self._oil.log_rest_s,
            "device_log_rest_s": self._device.log_rest_s,
            "oil_finest_step_k": np.full(count, np.nan),
        }

    def step(
        self, values: Floats, keep_oil: Bools, surely_running: Bools, step_s: Floats
    ) -> tuple[Bools, Bools | None]:
        """Where the oil temperature is frozen, and, by signal, where its whole device is."""
        by_row = values.swapaxes(0, 1)
        last = latest(self._last, by_row, ~np.isnan(by_row))
        change = np.abs(by_row - previous(self._last, last)).swapaxes(0, 1)
        self._last = last[-1]
        moved, same = change > 0, change == 0
        counted_s = step_s * surely_running

        finest_k = self.memory["oil_finest_step_k"]
        steps_k = np.where(moved[_OIL], change[_OIL], np.nan)
        finest_step_k = np.fmin(np.fmin.accumulate(steps_k), finest_k)
        finest_k[:] = finest_step_k[-1]
        # A register that has never held anything but 0 is not in use, whether it runs or not.
        is_unused = np.isnan(finest_step_k) & (values[_OIL] == self._raw_zero_c)
        oil_counts = same[_OIL] & (surely_running | is_unused)
        oil_still_s, oil_log_rest_s = self._oil.step(moved[_OIL], step_s * oil_counts)
        lively = self._with_oil[_LIVELY]
        still_s, log_rest_s = self._device.step(
            (moved[_LIVELY] & lively).any(axis=0), counted_s * (same[_LIVELY] & lively).any(axis=0)
        )
        ambient_still_s = timer(self._ambient_still_s, counted_s, moved[_AMBIENT])
        self._ambient_still_s = ambient_still_s[-1]

        least_s = np.maximum(DEVICE_FROM * self._after_s, FEWEST_ROWS * step_s) + 1e-6
        oil: Bools = oil_still_s > least_s
        if not oil.any():
            return oil, None
        # Above the limit the value stays: even a frozen one must keep raising its alarm.
        oil_c = values[_OIL]
        judged = ~keep_oil & (oil_c <= self._too_hot_c)
        allowed_s = USUAL_RESTS * np.exp(oil_log_rest_s)
        oil &= oil_still_s > allowed_s.clip(self._after_s, CALM_FACTOR * self._after_s) + 1e-6
        # Never seen to change, 65.0 may well come from a sensor of whole degrees.
        looks_fine = is_unused | (self._may_be_fine & (oil_c % 0.5 != 0))
        oil &= judged & np.where(np.isnan(finest_step_k), looks_fine, finest_step_k <= FINE_STEP_K)

        allowed_s = USUAL_RESTS * np.exp(log_rest_s)
        was_lively = allowed_s <= DEVICE_UP_TO * self._after_s
        allowed_s = np.maximum(allowed_s + 1e-6, least_s)
        stopped = was_lively & (np.minimum(still_s, oil_still_s) > allowed_s)
        device: Bools = self._with_oil & stopped & same
        device[_OIL] &= judged
        device[_AMBIENT] &= ambient_still_s > allowed_s
        return oil, device
