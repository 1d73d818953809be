"""Reads a long log of alarm changes a page at a time."""

import math

from msgspec import msgpack

from monitor.records import Alarm
from monitor.store.database import Connection, scalar

PAGE_ROWS = 500


def beginning(db: Connection | None) -> tuple[float, bool]:
    """From when on the log is whole, and whether older changes were dropped."""
    if db is None:
        return math.inf, False
    first = db.execute("SELECT number, time_s FROM alarm_change ORDER BY number LIMIT 1").fetchone()
    number, time_s = first or (1, math.inf)
    if number > 1:
        return time_s, True
    # The trends show that the monitor watched before its first alarm.
    watched_s = scalar(db, "SELECT min(start_s) FROM trend")
    return min(time_s, math.inf if watched_s is None else watched_s), False


def page(db: Connection | None, start_s: float, after: int) -> tuple[list[Alarm], int]:
    """The changes that follow the row number `after`, and the number of the last of them."""
    if db is None:
        return [], after
    rows = db.execute(
        "SELECT number, CAST(coalesce(body, '') AS BLOB) FROM alarm_change "
        "WHERE number > ? AND time_s >= ? ORDER BY number LIMIT ?",
        (after, start_s, PAGE_ROWS),
    ).fetchall()
    decoder = msgpack.Decoder(Alarm)
    return [decoder.decode(body) for _, body in rows], rows[-1][0] if rows else after
