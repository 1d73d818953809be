"""A recorded log as a source of values, in place of the physics."""

from collections.abc import Mapping

import numpy as np

from simulator.base import Floats, Signals
from simulator.registers import Register
from simulator.scenario import Gearbox, Scenario

_GAP_SPACINGS = 3


class Recording:
    """Each row is served until the next one is due. A gap shrinks to the usual spacing."""

    def __init__(self, time_s: Floats, columns: Mapping[str, Floats], loop: bool = False) -> None:
        steps_s = np.diff(time_s)
        usual_s = float(np.median(steps_s)) if len(steps_s) else 1.0
        held_s = np.where(steps_s > _GAP_SPACINGS * usual_s, usual_s, steps_s)
        self._until_s = np.cumsum(np.append(held_s, usual_s))
        self._columns = columns
        self._loop = loop
        self.signals = tuple(columns)
        self.duration_s = float(self._until_s[-1])
        self.ended = False

    def values_at(self, time_s: float) -> Signals:
        if self._loop:
            time_s %= self.duration_s
        self.ended = time_s >= self.duration_s
        row = np.searchsorted(self._until_s[:-1], time_s, side="right")
        return {signal: column[row : row + 1] for signal, column in self._columns.items()}

    def scenario(self, gearbox_id: str) -> Scenario:
        """One gearbox with a float for each column: a log may be of any size of machine."""
        registers = {
            signal: Register(address=2 * index, type="float32")
            for index, signal in enumerate(self.signals)
        }
        settings = {"oil_pump": True} if registers.keys() & {"oil_flow_l_min", "flow_ok"} else {}
        return Scenario(gearbox=(Gearbox(id=gearbox_id, registers=registers, settings=settings),))
