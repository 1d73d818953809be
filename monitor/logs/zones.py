"""Turns times on a local clock into UTC, across clock changes."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from monitor.core.arrays import DAY_S, Bools, Floats
from monitor.errors import UserError
from monitor.logs.stamps import offset_s


def find_zone(name: str) -> tzinfo:
    """By its name in any letter case, by its city alone, or by a fixed offset such as +03:00."""
    key = name.strip().replace(" ", "_").lower()
    if re.fullmatch(r"z|utc|((utc|gmt)_?)?[+-](0?\d|1[0-4])(:?[0-5]\d)?", key):
        return timezone(timedelta(seconds=offset_s(key)))
    names = sorted(available_timezones())
    found = [zone for zone in names if zone.lower() == key]
    if found := found or [zone for zone in names if zone.lower().endswith(f"/{key}")]:
        return ZoneInfo(found[0])
    raise UserError(
        f'there is no time zone "{name}". Give --timezone a name like Europe/Istanbul, or an '
        "offset like +03:00."
    )


def to_utc(local_s: Floats, zone: tzinfo) -> Floats:
    """`local_s` is in the order of recording, which tells the two passes of an hour apart."""

    def offset(time_s: float) -> float:
        return (datetime.fromtimestamp(time_s, zone).utcoffset() or timedelta()).total_seconds()

    if isinstance(zone, timezone) or not len(local_s):
        return local_s - offset(0)
    start_s, end_s = local_s.min() - 2 * DAY_S, local_s.max() + 2 * DAY_S
    offsets, local_changes, repeats = [offset(start_s)], [], []
    for day_s in np.arange(start_s // DAY_S * DAY_S, end_s, DAY_S).tolist():
        before = offsets[-1]
        if (after := offset(day_s + DAY_S)) != before:
            quarters = (day_s + quarter * 900 for quarter in range(97))
            change_s = next(time_s for time_s in quarters if offset(time_s) == after)
            offsets.append(after)
            local_changes.append(change_s + max(before, after))
            if after < before:
                repeats.append((change_s + after, before - after))
    utc_s: Floats = local_s - np.array(offsets)[np.searchsorted(local_changes, local_s, "right")]
    for from_s, length_s in repeats:
        rows = np.flatnonzero((local_s >= from_s) & (local_s < from_s + length_s))
        # Joined exports that overlap each hold the hour. One damaged time does not divide it.
        for night in np.split(rows, np.flatnonzero(np.diff(rows) > 2) + 1):
            utc_s[night[_second_pass(local_s[night])]] += length_s
    return utc_s


def _second_pass(local_s: Floats) -> Bools:
    """Which rows of the hour that comes twice belong to its second pass."""
    steps, place = np.diff(local_s), np.arange(len(local_s))
    if (steps < 0).any():
        return place > steps.argmin()
    if 2 * (steps == 0).sum() < len(steps):
        return np.zeros(len(local_s), dtype=bool)
    # One row an hour, or sorted by the local clock: the later half of the rows of each time.
    _, first, count = np.unique(local_s, return_index=True, return_counts=True)
    return place >= (first + (count + 1) // 2).repeat(count)
