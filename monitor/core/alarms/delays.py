"""Turns the rules' verdicts into alarms that are on or off."""

import numpy as np

from monitor.core.arrays import Bools, Floats, latest, timer

_ROUNDING_S = 1e-6  # twenty steps of 0.1 s are 2 s


class Delays:
    """Settings are (kind, gearbox), and blocks (row, kind, gearbox). Unknown changes nothing."""

    def __init__(self, raise_after_s: Floats, clear_after_s: Floats, flicker_s: Floats) -> None:
        self._raise_after_s = raise_after_s - _ROUNDING_S
        self._clear_after_s = clear_after_s - _ROUNDING_S
        self._flicker_s = flicker_s - _ROUNDING_S
        self._held_s, self._lapsed_s, self._clear_s = np.zeros((3, *raise_after_s.shape))
        self.active: Bools = np.zeros(raise_after_s.shape, dtype=bool)

    def step(
        self, step_s: Floats, raises: Bools, clears: Bools, known: Bools, is_live: Bools
    ) -> Bools:
        """Nothing turns off except where `is_live`: a PLC that stops may leave any values."""
        step_s = step_s[..., None]
        holds, lapses = known & raises, known & ~raises
        is_over = lapses & clears
        lapsed_s = timer(self._lapsed_s, lapses * step_s, holds)
        held_s = timer(self._held_s, holds * step_s, lapses & (lapsed_s >= self._flicker_s))
        clear_s = timer(self._clear_s, is_over * step_s, known & ~is_over)
        turns_on = holds & (held_s >= self._raise_after_s)
        turns_off = is_over & (clear_s >= self._clear_after_s) & is_live[:, None]
        active: Bools = latest(self.active, turns_on, turns_on | turns_off)
        self._held_s, self._lapsed_s, self._clear_s = held_s[-1], lapsed_s[-1], clear_s[-1]
        self.active = active[-1].copy()
        return active
