"""What was not believed before a restart is not believed after it, until it changes."""

import numpy as np

from monitor.core.arrays import Bools, Floats
from monitor.core.blocks import SIGNALS, Snapshot


def reason(_: float) -> str:
    return "unchanged since it was found to be false: a broken probe, or a PLC that has stopped?"


class RefusedValues:
    def __init__(self, gearboxes: int) -> None:
        self._now: Floats = np.full((len(SIGNALS), gearboxes), np.nan)
        self._before_restart: Floats | None = None
        self.counters: Snapshot = {
            f"refused_{name}": row for name, row in zip(SIGNALS, self._now, strict=True)
        }

    def resume(self) -> None:
        self._before_restart = self._now.copy()

    def still_refused(self, values: Floats) -> Bools | None:
        """By (signal, row, gearbox). One value that changes frees all of its gearbox."""
        if self._before_restart is None:
            return None
        change = np.abs(values - self._before_restart[:, np.newaxis])
        freed = np.logical_or.accumulate((change > 0).any(axis=0))
        self._before_restart[:, freed[-1]] = np.nan
        if np.isnan(self._before_restart).all():
            self._before_restart = None
        refused: Bools = (change == 0) & ~freed
        return refused

    def note(self, read: Floats, believed: Floats) -> None:
        """Both are (signal, gearbox), of the last row. A missing value changes nothing."""
        np.copyto(self._now, np.where(np.isnan(believed), read, np.nan), where=~np.isnan(read))
