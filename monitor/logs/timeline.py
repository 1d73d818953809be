"""Puts a log's rows in time order, one row per time, and finds its gaps."""

from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from monitor.core.arrays import DAY_S, HOUR_S, Bools, Floats, Ints
from monitor.errors import UserError
from monitor.logs.options import Remarks
from monitor.logs.times import Times, runs_backwards
from monitor.logs.words import quoted
from monitor.records import utc

GAP_SPACINGS = 3
SPACING_STEPS = 15  # the usual spacing is the median of so many steps
STRAY_S = 30 * DAY_S
STRAY_ROWS = 5


def find_gaps(step_s: Floats) -> Bools:
    """Steps over three times the usual spacing both before and after them, as that may change.

    >>> find_gaps(np.array([0.0, 60, 60, 180, 181, 60, 60])).nonzero()[0]
    array([0, 4])
    """
    gap: Bools = np.arange(len(step_s)) == 0
    steps = step_s[1:]
    if not (size := min(SPACING_STEPS, len(steps))):
        return gap
    windows = sliding_window_view(steps, size)
    middle = (size - 1) // 2
    long = np.flatnonzero(steps > GAP_SPACINGS * steps.min())
    for rows in np.array_split(long, len(long) // 20_000 + 1):
        sides = np.clip([rows - size, rows + 1], 0, len(windows) - 1)
        usual_s = np.partition(windows[sides], middle)[..., middle].max(axis=0)
        gap[rows + 1] = steps[rows] > GAP_SPACINGS * usual_s + 1e-4
    return gap


def order_rows(
    times: Times, signals: Mapping[str, Floats], lines: Ints, label: str | None, remarks: Remarks
) -> Ints:
    """The rows to keep, in time order. It refines `times` where they are too coarse."""
    time_s = times.time_s
    unreadable = np.isnan(time_s)
    remarks.skip("no readable time", lines[unreadable])
    rows = np.flatnonzero(~unreadable)[:: -1 if runs_backwards(time_s) else 1]
    stray = _strays(time_s[rows])
    remarks.skip("time far from the rows around it", lines[rows[stray]])
    rows = rows[~stray]
    if (np.diff(time_s[rows]) > 0).all():
        return rows
    recorded = rows
    rows = rows[np.argsort(time_s[rows], kind="stable")]
    repeat, differs = _repeats(time_s, signals, rows)
    if differs.any():
        _refuse_clock_set_back(times, recorded, time_s[rows[differs]], lines)
    if differs.sum() > max(3, len(rows) / 5):
        if label is None and _spread(time_s, recorded, remarks):
            return recorded
        first = int(differs.argmax())
        raise UserError(
            f"lines {lines[rows[first - 1]]} and {lines[rows[first]]}, and many more, have the "
            "same time but different values. If the log holds several gearboxes, choose one with "
            f"--where {quoted(label) if label else 'HEADER'}=TEXT; otherwise name the column of "
            "the full time with --column time=HEADER."
        )
    remarks.skip("duplicate", lines[rows[repeat & ~differs]])
    remarks.skip("same time as another row; the hotter was kept", lines[rows[differs]])
    if differs.any():
        # The worst mistake is a hot gearbox that looks fine.
        coolness = np.nan_to_num(-signals["oil_temp_c"][rows], nan=np.inf)
        rows = rows[np.lexsort((coolness, time_s[rows]))]
    return rows[~repeat]


def _strays(time_s: Floats) -> Bools:
    """A few rows far from all others, as a logger writes before its clock is set.

    One such row would use up the oil's calendar life.
    """
    stray = np.zeros(len(time_s), dtype=bool)
    if len(time_s) <= 4 * STRAY_ROWS:
        return stray
    ordered = np.sort(time_s)
    low, high = ordered[STRAY_ROWS], ordered[-1 - STRAY_ROWS]
    steps = np.diff(time_s)
    edges = np.concatenate([[0], np.flatnonzero(np.abs(steps) > STRAY_S) + 1, [len(time_s)]])
    if len(edges) > len(time_s) / 10 + 3:  # in no order at all, or spaced by months
        return stray
    for start, end in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
        if end - start <= STRAY_ROWS:
            inside = start > 0 and end < len(time_s)
            bridged = inside and abs(time_s[end] - time_s[start - 1]) < STRAY_S
            beyond_s = max(low - time_s[start], time_s[start] - high)
            # A row that merely stands in the wrong place falls within the log's span.
            stray[start:end] = beyond_s > (STRAY_S if bridged else 5 * 365 * DAY_S)
    return stray


def _repeats(time_s: Floats, signals: Mapping[str, Floats], rows: Ints) -> tuple[Bools, Bools]:
    """Which rows have the time of the one before, and which of those other values."""
    repeat = np.concatenate([[False], np.diff(time_s[rows]) == 0])
    at = np.flatnonzero(repeat)
    differs = np.zeros_like(repeat)
    for values in signals.values():
        differs[at] |= ~np.isclose(values[rows[at]], values[rows[at - 1]], 0, 0, equal_nan=True)
    return repeat, differs


def _refuse_clock_set_back(times: Times, rows: Ints, clashes_s: Floats, lines: Ints) -> None:
    """Sorting would weave the rows before and after into each other."""
    time_s = times.time_s[rows]
    steps = np.diff(time_s)
    for at in np.flatnonzero(steps < 0)[:1000].tolist():
        overlap = (clashes_s >= time_s[at + 1]) & (clashes_s <= time_s[at])
        if overlap.sum() < 2:
            continue
        place = f"at line {lines[rows[at + 1]]}"
        if times.zone_assumed and -steps[at] <= HOUR_S and _is_change_night(time_s[at]):
            raise UserError(
                f"the clock goes back an hour {place}, as at the end of summer time. Pass the "
                "log's zone, like --timezone Europe/Berlin (or --timezone UTC to keep one of "
                "the two hours)."
            )
        if not times.dated:
            raise UserError(
                f"the elapsed time starts again {place}. Split the file there, or name a column "
                "of dates with --column time=HEADER."
            )


def _is_change_night(time_s: float) -> bool:
    local = utc(time_s)
    return local.month in (3, 4, 9, 10, 11) and local.hour < 5 and local.weekday() >= 5


def _spread(time_s: Floats, rows: Ints, remarks: Remarks) -> bool:
    """Spaces rows evenly within their minute or second, where the file has cut the rest off."""
    stamps_s, first, count = np.unique(time_s[rows], return_index=True, return_counts=True)
    if len(stamps_s) < 2 or (np.diff(time_s[rows]) < 0).any():
        return False
    tick_s = float(np.median(np.diff(stamps_s)))
    if tick_s not in (1.0, 60.0) or (stamps_s % tick_s).any():
        return False
    slots = np.maximum(count, int(np.median(count)))
    first[0] -= slots[0] - count[0]  # the log began part-way through its first tick
    time_s[rows] += (np.arange(len(rows)) - first.repeat(count)) * tick_s / slots.repeat(count)
    tick = "minute" if tick_s > 1 else "second"
    remarks.notes.append(f"Rows that share a {tick} were spaced evenly within it.")
    return True
