"""The load spectrum since monitoring began, and its equivalent torque.

It is kept at the input shaft, so it stays right when a mistyped ratio is corrected.
"""

import numpy as np

from monitor.core.arrays import HOUR_S, Floats, running_total
from monitor.core.blocks import Snapshot

BINS_PER_OCTAVE = 4
LOWEST_OCTAVE = -4
BINS = 96
EDGES_NM = np.exp2(LOWEST_OCTAVE + np.arange(BINS + 1) / BINS_PER_OCTAVE)
_TOTALS = ("revolutions", "damage")


def equivalent_torque_nm(revolutions: Floats, damage: Floats, exponent: Floats) -> Floats:
    """The steady torque that does the same damage, Σ revolutions × torque^exponent.

    >>> cycles, torque_nm = np.array([15, 35, 50]), np.array([15000, 12000, 8500])
    >>> float(equivalent_torque_nm(cycles.sum(), cycles @ torque_nm**6.6, np.array(6.6)).round(2))
    12098.66
    """
    return np.where(revolutions > 0, (damage / revolutions) ** (1.0 / exponent), np.nan)


class Spectrum:
    def __init__(self, exponent: Floats, drop_below_share: Floats) -> None:
        count = len(exponent)
        self._exponent = exponent
        self._dropping = np.flatnonzero(drop_below_share > 0)
        self._dropped_damage_share = (drop_below_share**exponent)[self._dropping]
        self._slots = np.arange(count)
        self.counters: Snapshot = {name: np.zeros(count) for name in _TOTALS}
        self.counters["damage_exponent"] = exponent.copy()
        self.memory: Snapshot = {
            f"spectrum_{name}": np.zeros((count, BINS)) for name in (*_TOTALS, "seconds")
        }

    def apply_settings(self) -> None:
        """Reweighs damage that was summed with another exponent."""
        old = self.counters["damage_exponent"]
        for slot in np.flatnonzero(old != self._exponent):
            revolutions, damage = (self.memory[f"spectrum_{name}"][slot] for name in _TOTALS)
            torque_nm = np.nan_to_num(equivalent_torque_nm(revolutions, damage, old[slot]))
            damage[:] = revolutions * torque_nm ** self._exponent[slot]
            self.counters["revolutions"][slot] = revolutions.sum()
            self.counters["damage"][slot] = damage.sum()
        old[:] = self._exponent

    def add(
        self, torque_nm: Floats, seconds: Floats, revolutions: Floats, damage: Floats
    ) -> tuple[Floats, Floats]:
        """The revolutions so far and their equivalent torque, after each row."""
        octaves = np.log2(np.maximum(torque_nm, EDGES_NM[0])) - LOWEST_OCTAVE
        bins = np.minimum((octaves * BINS_PER_OCTAVE).astype(np.intp), BINS - 1)
        added = {"revolutions": revolutions, "damage": damage, "seconds": seconds}
        totals = [running_total(self.counters[name], added[name]) for name in _TOTALS]
        kept = self._without_light_steps(totals, bins, added) if len(self._dropping) else totals
        for name, total in zip(_TOTALS, totals, strict=True):
            self.counters[name][:] = total[-1]
        for name, amount in added.items():
            np.add.at(self.memory[f"spectrum_{name}"], (self._slots, bins), amount)
        return totals[0], equivalent_torque_nm(kept[0], kept[1], self._exponent)

    def forget(self, slot: int) -> None:
        for array in (*(self.counters[name] for name in _TOTALS), *self.memory.values()):
            array[slot] = 0.0

    def hours(self, slot: int) -> Floats:
        """Per bin of EDGES_NM."""
        hours: Floats = self.memory["spectrum_seconds"][slot] / HOUR_S
        return hours

    def _without_light_steps(
        self, totals: list[Floats], bins: np.ndarray, added: dict[str, Floats]
    ) -> list[Floats]:
        slots = self._dropping
        in_bin = bins[:, slots, None] == np.arange(BINS)
        binned = [
            running_total(
                self.memory[f"spectrum_{name}"][slots], in_bin * added[name][:, slots, None]
            )
            for name in _TOTALS
        ]
        light_damage = self._dropped_damage_share * totals[1][:, slots] / totals[0][:, slots]
        is_light = binned[1] < binned[0] * light_damage[..., None]
        kept = [total.copy() for total in totals]
        for total, of_bins in zip(kept, binned, strict=True):
            total[:, slots] -= of_bins.sum(axis=-1, where=is_light)
        return kept
