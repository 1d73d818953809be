"""What faulty sensors show in place of what sound ones would. Registers and runs both use it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simulator.base import Floats, Signals
from simulator.faults import Fault
from simulator.scenario import Gearbox

_PROBE_TIME_CONSTANT_S = 60.0
_THERMOMETERS = ("oil_temp_c", "ambient_c")


@dataclass(slots=True)
class _Lie:
    fault: Fault
    slot: int
    signal: str
    held: float | None = None  # by a frozen signal, from one call to the next

    def tell(self, sound: Floats, air_c: Floats | float, since_s: Floats) -> Floats | float:
        """Only the rows in which `since_s` is known are used."""
        fault, value = self.fault, self.fault.value or 0.0
        match fault.kind:
            case "stuck":
                return value
            case "frozen":
                return self._hold(sound, since_s)
            case "slipped_probe":
                lag_s = _PROBE_TIME_CONSTANT_S if fault.over is None else fault.over
                slipped = -np.expm1(-(since_s + 1e-3) / (lag_s + 1e-6))
                return sound - slipped * (1 - (fault.share_pct or 0) / 100) * (sound - air_c)
            case "offset":
                return sound + value * np.minimum((since_s + 1e-6) / ((fault.over or 0) + 1e-6), 1)
            case "wrong_scale":
                return sound * value
            case "saturated":
                return np.minimum(sound, value)
            case _:
                return np.nan

    def _hold(self, sound: Floats, since_s: Floats) -> Floats:
        in_force = ~np.isnan(since_s)
        begins = in_force & ~np.append(self.held is not None, in_force[:-1])
        began = np.maximum.accumulate(begins * np.arange(1, len(sound) + 1))
        held: Floats = np.append(self.held or 0.0, sound)[began]
        self.held = float(held[-1]) if in_force[-1] else None
        return held


class Lies:
    """Each fault works on what those before it have left."""

    def __init__(self, gearboxes: Sequence[Gearbox]) -> None:
        self._gearboxes = gearboxes
        self._lies: list[_Lie] = []

    def add(self, slot: int, fault: Fault) -> None:
        served = list(self._gearboxes[slot].registers)
        self._lies += [_Lie(fault, slot, signal) for signal in fault.signals(served)]

    def end(self, slot: int) -> None:
        self._lies = [lie for lie in self._lies if lie.slot != slot]

    def spoil(self, time_s: Floats, sound: Signals) -> Signals:
        """Signals have one row per time and one column per gearbox. `sound` is left as it is."""
        spoilt = {signal: sound[signal].copy() for signal in {lie.signal for lie in self._lies}}
        for lie in self._lies:
            since_s = lie.fault.since_s(time_s)
            if np.isnan(since_s).all():
                lie.held = None
                continue
            gearbox, values = self._gearboxes[lie.slot], spoilt[lie.signal][:, lie.slot]
            air_c = sound["ambient_c"][:, lie.slot] if "ambient_c" in sound else gearbox.ambient_c
            told = lie.tell(values, air_c, since_s)
            if lie.signal in _THERMOMETERS and lie.fault.kind in ("slipped_probe", "offset"):
                told = np.rint(told / gearbox.resolution_k) * gearbox.resolution_k
            np.copyto(values, told, where=~np.isnan(since_s))
        return sound | spoilt

    def spoil_moment(self, time_s: float, sound: Signals) -> Signals:
        """Signals have one value per gearbox."""
        rows = {signal: values[np.newaxis] for signal, values in sound.items()}
        return {signal: row[0] for signal, row in self.spoil(np.array([time_s]), rows).items()}
