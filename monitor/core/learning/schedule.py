"""When a model is fitted anew: at the same ticks, however the rows are split into blocks."""

from typing import Protocol

import numpy as np

from monitor.core.arrays import Floats
from monitor.core.learning.features import Features

_SLOWS_EVERY_TICKS = 4600  # one more sample matters less as they add up
_SLOWING = 24


class Model(Protocol):
    def step(self, features: Features) -> list[Floats]:
        """Answers per (tick, gearbox) by the last fit, and gathers samples for the next."""

    def refit(self) -> None: ...


class Schedule:
    """Refits every `ticks` at first, and up to `slowing` times more rarely in a long run."""

    def __init__(self, model: Model, ticks: int, first: int, slowing: int = _SLOWING) -> None:
        self._model, self._shortest, self._slowing = model, ticks, slowing
        self._done, self._due = 0, first

    def run(self, features: Features) -> Floats:
        """The model's answers, as (answer, tick, gearbox)."""
        first, end = self._done, self._done + len(features.time_s)
        answers = []
        while self._done < end:
            until = min(self._due, end)
            answers.append(np.array(self._model.step(features[self._done - first : until - first])))
            self._done = until
            if until == self._due:
                self._model.refit()
                self._due += self._shortest * min(
                    max(until // _SLOWS_EVERY_TICKS, 1), self._slowing
                )
        return np.concatenate(answers, axis=1)
