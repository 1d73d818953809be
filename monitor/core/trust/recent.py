"""The highest that a signal has been of late."""

import numpy as np

from monitor.core.arrays import DAY_S, Floats, previous, sinking_peak


class RecentPeak:
    """It sinks only while the signal is known. No single sample can raise it."""

    def __init__(self, gearboxes: int) -> None:
        self.peak: Floats = np.full(gearboxes, np.nan)
        self._last: Floats = np.full(gearboxes, np.nan)

    def step(self, values: Floats, step_s: Floats, sinks_a_day: Floats) -> Floats:
        """`sinks_a_day` is unknown or 0 in the rows that do not count."""
        held_twice = np.minimum(values, previous(self._last, values))
        peak = sinking_peak(self.peak, np.fmax(sinks_a_day, 0.0) * step_s / DAY_S, held_twice)
        self._last, self.peak[:] = values[-1].copy(), peak[-1]
        return peak
