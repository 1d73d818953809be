"""Takes the unsent history out of a damaged file, as far as it can be read."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path

from monitor import history
from monitor.store.database import DISK_ERRORS, Connection
from monitor.store.outbox import Outbox, stored_rows

# Past an unreadable page, this many later numbers are tried, at growing distances.
_ATTEMPTS = 300


def salvage(damaged: Path, outboxes: Sequence[Outbox]) -> Iterator[int]:
    """Moves a row at a time into `outboxes`, and yields its size."""
    uri = f"{damaged.absolute().as_uri()}?mode=ro"
    with (
        suppress(*DISK_ERRORS),
        closing(sqlite3.connect(uri, uri=True, check_same_thread=False)) as db,
    ):
        # Without this, SQLite refuses a file that is shorter than its header says.
        db.execute("PRAGMA writable_schema = ON")
        for outbox in outboxes:
            for items, body in _readable(db, outbox.name):
                with suppress(history.PayloadError):
                    history.unpack(body)
                    outbox.add(items, body)
                yield len(body)


def _readable(db: Connection, name: str) -> Iterator[tuple[int, bytes]]:
    after = failures = 0
    while failures < _ATTEMPTS:
        try:
            row = next(stored_rows(db, name, "number > ? ORDER BY number LIMIT 1", after), None)
        except sqlite3.DatabaseError:
            after += int(1.05**failures)
            failures += 1
            continue
        if row is None or row.number <= after:
            return
        after, failures = row.number, 0
        yield row.items, row.body
