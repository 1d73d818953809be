"""Refuses an oil temperature that leaps to what devices send when they know nothing.

Real oil creeps up to these values. A step to any other value is believed, because people test an
alarm that way.
"""

from collections.abc import Callable, Sequence

import numpy as np

from monitor.core.arrays import Bools, Floats, latest, previous, timer
from monitor.core.spec import GearboxSpec, figures

NEAR_ZERO_K = 20.0
RESET_VALUE_C = 85.0  # of a 1-Wire probe after a loss of power
NEAR_RESET_K = 8.0  # from further away, real oil hardly lands on it exactly
BELOW_AIR_K = 12.0
COLD_C = 5.0  # in any air, for oil that was near its limit
NEAR_LIMIT_K = 10.0
# The most that oil falls between two readings.
NOISE_K = 2.0
COOLING_K_PER_S = 1.5 / 60

Refusal = tuple[Callable[[float], str], Bools]  # the reason, given the value, and its rows


def _zero(oil_c: float) -> str:
    sent = "0" if oil_c == 0 else f"0, or the low end of its range ({oil_c:g} °C)"
    return (
        f"the device sends {sent}, which cannot be right: a broken probe, or a PLC that has "
        "stopped?"
    )


def _reset_value(_: float) -> str:
    return "it leapt to exactly 85 °C, which a 1-Wire probe sends after a loss of power"


def _below_air(oil_c: float) -> str:
    return f"it leapt to {oil_c:g} °C, which is far too cold to be true: a broken probe or wire?"


class _Arrival:
    """Judges how the oil came to a kind of value, and keeps to that until it leaves them."""

    def __init__(self, gearboxes: int) -> None:
        self.from_c: Floats = np.full(gearboxes, np.nan)
        self._since_s: Floats = np.zeros(gearboxes)
        self._is_there: Bools = np.zeros(gearboxes, dtype=bool)
        self._has_leapt: Bools = np.zeros(gearboxes, dtype=bool)

    def refused(
        self, oil_c: Floats, there: Bools, step_s: Floats, leaps: Callable[[Floats, Floats], Bools]
    ) -> Bools:
        """`leaps` is given the last value of another kind, and the seconds since then."""
        known = ~np.isnan(oil_c)
        elsewhere = known & ~there
        from_c = latest(self.from_c, oil_c, elsewhere)
        since_s = timer(self._since_s, step_s, elsewhere)
        is_there = latest(self._is_there, there, known)
        refused = there
        if there.any():
            arrives = there & ~previous(self._is_there, is_there)
            has_leapt = latest(self._has_leapt, leaps(from_c, since_s), arrives)
            self._has_leapt, refused = has_leapt[-1], there & has_leapt
        self.from_c, self._since_s, self._is_there = from_c[-1], since_s[-1], is_there[-1]
        return refused


class Leaps:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        self._raw_zero_c = figures(specs, "source.oil_raw_zero_c")
        self._lowest_c = figures(specs, "source.oil_lowest_c")
        self._hot_c = figures(specs, "highest_reading_c") - NEAR_LIMIT_K
        self._at_zero, self._at_reset, self._below_air = (_Arrival(len(specs)) for _ in range(3))
        self._was_faulty: Bools = np.zeros(len(specs), dtype=bool)

    def resume(self, last_oil_c: Floats) -> None:
        """From the last temperature that was believed before a restart."""
        for arrival in (self._at_zero, self._at_reset, self._below_air):
            arrival.from_c = last_oil_c.copy()

    def refuse(self, oil_c: Floats, air_c: Floats, faulty: Bools, step_s: Floats) -> list[Refusal]:
        """Makes `oil_c` unknown in those rows. `faulty` are the rows that had no usable value."""
        was_faulty = latest(self._was_faulty, faulty, faulty)
        self._was_faulty = was_faulty[-1]

        def leaps_to_zero(from_c: Floats, _: Floats) -> Bools:
            # The very first reading has nothing to be compared with.
            return np.where(np.isnan(from_c), was_faulty, np.abs(from_c - oil_c) > NEAR_ZERO_K)

        def falls_too_fast(from_c: Floats, since_s: Floats) -> Bools:
            return from_c - oil_c > NOISE_K + COOLING_K_PER_S * since_s

        def leaps_to_reset(from_c: Floats, since_s: Floats) -> Bools:
            return falls_too_fast(from_c, since_s) | (from_c - oil_c > NEAR_RESET_K)

        def leaps_below_air(from_c: Floats, since_s: Floats) -> Bools:
            return falls_too_fast(from_c, since_s) & (below_air | (from_c >= self._hot_c))

        is_zero = (
            (oil_c == 0) | (np.abs(oil_c - self._raw_zero_c) < 1e-6) | (oil_c <= self._lowest_c)
        )
        zero = self._at_zero.refused(oil_c, is_zero, step_s, leaps_to_zero)
        oil_c[zero] = np.nan
        reset = self._at_reset.refused(oil_c, oil_c == RESET_VALUE_C, step_s, leaps_to_reset)
        oil_c[reset] = np.nan
        below_air = oil_c < air_c - BELOW_AIR_K
        is_cold = below_air | (oil_c < COLD_C)
        cold = self._below_air.refused(oil_c, is_cold, step_s, leaps_below_air)
        oil_c[cold] = np.nan
        return [(_zero, zero), (_reset_value, reset), (_below_air, cold)]
