"""Array types and the primitives that carry state from one block of samples to the next.

A block has one row per sample time and one column per gearbox. Live polling passes one row and a
replay thousands, with the same results. `before` is always the last row of the previous block.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]

HOUR_S = 3600.0
DAY_S = 24 * HOUR_S


def column(values: Iterable[float | None]) -> Floats:
    """One figure per gearbox, NaN where it is None."""
    return np.array(list(values), dtype=np.float64)


def known_or(values: Floats, otherwise: Floats | Bools | float) -> Floats:
    """
    >>> known_or(np.array([1.0, np.nan]), 7.0)
    array([1., 7.])
    """
    return np.where(np.isnan(values), otherwise, values)


def running_total(before: Floats, increments: Floats) -> Floats:
    """The total after each row.

    >>> running_total(np.array([10.0]), np.array([[1.0], [2.0]])).ravel()
    array([11., 13.])
    """
    return before + (increments if len(increments) == 1 else np.cumsum(increments, axis=0))


def latest(before: NDArray[Any], values: NDArray[Any], valid: Bools) -> NDArray[Any]:
    """In each row, the value of the newest valid row so far.

    >>> latest(np.array(7), np.array([1, 2, 3]), np.array([False, True, False]))
    array([7, 2, 2])
    """
    if len(valid) == 1 or (valid[1:] >= valid[:-1]).all():  # nothing to carry over a lapse
        return np.where(valid, values, before)
    rows = np.arange(len(valid), dtype=np.int32).reshape(-1, *[1] * (valid.ndim - 1))
    newest = np.maximum.accumulate(np.where(valid, rows, -1), axis=0)
    return np.where(newest >= 0, np.take_along_axis(values, newest, axis=0), before)


def timer(before: Floats, increments: Floats, reset: Bools) -> Floats:
    """A running total that is zero in every row where `reset` holds.

    >>> timer(np.array(5.0), np.ones(4), np.array([False, True, False, False]))
    array([6., 0., 1., 2.])
    """
    total = running_total(before, increments)
    if len(reset) == 1:
        return np.where(reset, 0.0, total)
    since_reset: Floats = total - latest(np.zeros_like(before), total, reset)
    return since_reset


def previous(before: NDArray[Any], values: NDArray[Any]) -> NDArray[Any]:
    """Each row's predecessor."""
    return before[np.newaxis] if len(values) == 1 else np.concatenate([[before], values[:-1]])


def fade(before: Floats, kept: Floats, added: Floats) -> Floats:
    """`value = kept × value + added` in every row, in log₂(rows) passes.

    >>> fade(np.array(8.0), np.full(3, 0.5), np.array([0.0, 1.0, 0.0]))
    array([4. , 3. , 1.5])
    """
    values, kept = added.copy(), kept.copy()
    values[0] += kept[0] * before
    reach = 1
    while reach < len(values):
        values[reach:] += kept[reach:] * values[:-reach]
        kept[reach:] *= kept[:-reach]
        reach *= 2
    return values


def sinking_peak(before: Floats, sinks_by: Floats, values: Floats) -> Floats:
    """`peak = max(peak − sinks_by, value)` in every row. An unknown value is passed over.

    >>> sinking_peak(np.array(8.0), np.full(3, 2.0), np.array([0.0, 5.0, np.nan]))
    array([6., 5., 3.])
    """
    if len(values) == 1:
        return np.fmax(before - sinks_by, values)
    sunk = np.cumsum(sinks_by, axis=0)
    peak: Floats = np.fmax(np.fmax.accumulate(values + sunk), before) - sunk
    return peak
