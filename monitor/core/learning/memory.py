"""What is learned, as arrays that can be saved, restored and forgotten one gearbox at a time."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.core.arrays import Floats
from monitor.core.blocks import Snapshot


class _Entry(NamedTuple):
    array: Floats
    blank: float
    symmetric: bool


class Memory:
    """One model's arrays, which it changes in place.

    Their names and shapes are a stored format: a model that changes their meaning takes a new
    name, and so starts afresh. `setup` has a row per gearbox of the settings that the arrays
    hold for; what was learned under others is not restored.
    """

    def __init__(self, name: str, setup: Floats) -> None:
        self._name = name
        self._setup = setup.astype(np.float32)
        self._entries: dict[str, _Entry] = {}

    def array(self, name: str, *shape: int, blank: float = 0.0, symmetric: bool = False) -> Floats:
        """Of an array that is `symmetric` in its last two axes, only half is saved."""
        array = np.full((len(self._setup), *shape), blank)
        self._entries[f"{self._name}.{name}"] = _Entry(array, blank, symmetric)
        return array

    def snapshot(self) -> Snapshot:
        """In single precision, to spare the flash card."""
        saved = {f"{self._name}.premises": self._setup}
        for key, (array, _, symmetric) in self._entries.items():
            saved[key] = (_half(array) if symmetric else array).astype(np.float32, order="C")
        return saved

    def restore(self, slot: int, saved: Mapping[str, NDArray[Any]]) -> None:
        """All or nothing: half a model would give confident nonsense."""
        setup = saved.get(f"{self._name}.premises", np.zeros(0))
        if not np.array_equal(setup, self._setup[slot], equal_nan=True):
            return
        if not all(_fits(entry, saved.get(key)) for key, entry in self._entries.items()):
            return
        for key, (array, _, symmetric) in self._entries.items():
            if symmetric:
                lower = np.tri(array.shape[-1], dtype=bool)
                array[slot][..., lower] = array[slot].mT[..., lower] = saved[key]
            else:
                array[slot] = saved[key]

    def forget(self, slot: int) -> None:
        for array, blank, _ in self._entries.values():
            array[slot] = blank


def _half(array: Floats) -> Floats:
    return array[..., np.tri(array.shape[-1], dtype=bool)]


def _fits(entry: _Entry, saved: NDArray[Any] | None) -> bool:
    row = _half(entry.array[0]) if entry.symmetric else entry.array[0]
    if saved is None or np.shape(saved) != row.shape:
        return False
    return bool(np.all(np.isfinite(saved) | (np.isnan(saved) & np.isnan(entry.blank))))
