"""Which alarms a replay could judge, and what was still open when the log ended."""

import numpy as np

from monitor.core.arrays import Bools, Floats, timer
from monitor.core.fleet import Step
from monitor.core.kinds import KINDS, RULES
from monitor.core.spec import GearboxSpec

# An alarm counts as poorly watched from this share of the log, or from one stretch this long,
REAL_SHARE = 0.05
LONG_STRETCH_HOURS = 24.0
# but not for a few rows, which are a large share of a short log.
FEW_ROWS = 3


class Watch:
    """Add each step of the replay in turn."""

    def __init__(self, spec: GearboxSpec) -> None:
        self.inapplicable = {rule.kind for rule in RULES if not rule([spec]).applies(spec)}
        self.pending_at_end: list[str] = []
        self.unwatched_at_end: list[str] = []
        self.observed_hours = 0.0
        # One entry for each kind, of the time that it was unwatched.
        self._rows, self._hours = np.zeros(len(KINDS)), np.zeros(len(KINDS))
        self._stretch_hours: Floats = np.zeros(len(KINDS))
        self._longest_hours: Floats = np.zeros(len(KINDS))

    def add(self, step: Step, hours: Floats) -> None:
        """`hours` is the time that each row stands for."""
        self.pending_at_end = _kinds(step.pending[:, -1, 0])
        self.unwatched_at_end = _kinds(step.unwatched[:, -1, 0])
        self.observed_hours += float(hours.sum())
        unwatched = step.unwatched[:, :, 0].T  # (row, kind)
        if not unwatched.any():
            self._stretch_hours = np.zeros(len(KINDS))
            return
        unwatched_hours = unwatched * hours[:, None]
        self._rows += unwatched.sum(axis=0)
        self._hours += unwatched_hours.sum(axis=0)
        stretch_hours = timer(self._stretch_hours, unwatched_hours, ~unwatched)
        self._stretch_hours = stretch_hours[-1]
        self._longest_hours = np.maximum(self._longest_hours, stretch_hours.max(axis=0))

    @property
    def unwatched_hours(self) -> dict[str, float]:
        """Of each kind that was unwatched in any row."""
        return {kind: float(self._hours[KINDS.index(kind)]) for kind in _kinds(self._rows > 0)}

    @property
    def poorly_watched(self) -> list[str]:
        large_share = self._hours >= REAL_SHARE * self.observed_hours
        long_stretch = self._longest_hours >= LONG_STRETCH_HOURS
        return _kinds((large_share | long_stretch) & (self._rows > FEW_ROWS))

    def is_open(self, kind: str) -> bool:
        """Whether it says little that this alarm was not raised."""
        return kind in (*self.pending_at_end, *self.unwatched_at_end, *self.poorly_watched)


def _kinds(holds: Bools) -> list[str]:
    return [KINDS[index] for index in np.flatnonzero(holds)]
