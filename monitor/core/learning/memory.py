"""What is learned, as arrays that can be saved, restored and forgotten one gearbox at a time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.core.arrays import Floats
from monitor.core.blocks import Snapshot


class Memory:
    """One model's arrays. They are changed in place, and their names are a stored format.

    A model whose arrays change their meaning takes a new name, and so starts afresh.
    """

    def __init__(self, name: str, gearboxes: int) -> None:
        self._name = name
        self._gearboxes = gearboxes
        self._arrays: dict[str, Floats] = {}
        self._blanks: dict[str, float] = {}

    def array(self, name: str, *shape: int, blank: float = 0.0) -> Floats:
        key = f"{self._name}.{name}"
        self._blanks[key] = blank
        self._arrays[key] = np.full((self._gearboxes, *shape), blank)
        return self._arrays[key]

    def snapshot(self) -> Snapshot:
        return {key: array.copy() for key, array in self._arrays.items()}

    def restore(self, slot: int, saved: Mapping[str, NDArray[Any]]) -> None:
        """All or nothing: half a model would give confident nonsense."""
        if all(self._fits(key, saved.get(key)) for key in self._arrays):
            for key, array in self._arrays.items():
                array[slot] = saved[key]

    def forget(self, slot: int) -> None:
        for key, array in self._arrays.items():
            array[slot] = self._blanks[key]

    def _fits(self, key: str, saved: NDArray[Any] | None) -> bool:
        if saved is None or np.shape(saved) != self._arrays[key].shape[1:]:
            return False
        return bool(np.all(np.isfinite(saved) | (np.isnan(saved) & np.isnan(self._blanks[key]))))
