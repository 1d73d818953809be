"""A condition that keeps coming back is one alarm, and not one for each time."""

import numpy as np

from monitor.core.arrays import DAY_S, Bools, Floats, latest, previous, timer

RETURNS = 2  # in a row, each within the time; somebody may well test an alarm twice


class Recurrence:
    def __init__(self, gearboxes: int, within_s: float) -> None:
        self._within_s = within_s
        self._since_s: Floats = np.full(gearboxes, DAY_S)
        self._returns: Floats = np.zeros(gearboxes)
        self._was_over: Bools = np.zeros(gearboxes, dtype=bool)

    def is_expected(self, holds: Bools, is_over: Bools, step_s: Floats) -> Bools:
        """Where the alarm should not clear yet."""
        since_s = timer(self._since_s, step_s, holds)
        was_over = latest(self._was_over, is_over & ~holds, holds | is_over)
        is_soon = previous(self._since_s, since_s) < self._within_s
        comes_back = holds & previous(self._was_over, was_over) & is_soon
        returns = timer(self._returns, 1.0 * comes_back, since_s >= self._within_s)
        self._since_s, self._was_over, self._returns = since_s[-1], was_over[-1], returns[-1]
        return returns >= RETURNS
