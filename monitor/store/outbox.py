"""Numbered batches, kept until the bridge confirms that InfluxDB has them."""

import logging
import re
import secrets
import zlib
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from monitor import history
from monitor.history import Batch, PayloadError
from monitor.store.clock import Shift
from monitor.store.database import Connection, scalar

log = logging.getLogger(__name__)

MERGED_ROWS = 256
# Far under the payload's limit, however long the notes in a run of alarms are.
MERGED_BYTES = 256 * 2**10
UNWRITTEN_BYTES = 8 * 2**20
_OVERHEAD_BYTES = 200  # of a row in memory


@dataclass(frozen=True, slots=True)
class OutgoingBatch:
    id: str
    payload: bytes
    alarms: bool


class Tally(NamedTuple):
    batches: int = 0
    size: int = 0
    dropped: int = 0  # items, since the store was made


class _Row(NamedTuple):
    number: int
    items: int
    body: bytes


class Outbox:
    """One queue, of samples or of alarms. Rows that the disk has not taken are sent from memory.

    A batch's id is "TOKEN-FIRST-LAST", a range of row numbers. Numbers only rise under one token,
    and each opening of a file draws a new one, so no confirmation can mean other data.
    """

    def __init__(self, name: str, batch_items: int) -> None:
        self.name = name
        self._table = f"unsent_{name}"
        self._batch_items = batch_items
        self._unwritten: list[_Row] = []
        self._unwritten_bytes = 0
        self._uncounted_drops = 0
        self._on_disk = Tally()
        self._begin(1)

    def _begin(self, number: int) -> None:
        self._token = secrets.token_hex(8)
        self._unwritten = [r._replace(number=n) for n, r in enumerate(self._unwritten, number)]
        self._next_number = number + len(self._unwritten)
        self._confirmed: list[range] = []
        # Rows from here on are this run's, and were never offered.
        self._unsent_from = self._unmerged_from = number
        self._unmerged_items = 0

    def attach(self, db: Connection) -> None:
        table = self._table
        self._begin((scalar(db, f"SELECT max(number) FROM {table}") or 0) + 1)
        # Kept by triggers, the tally is rolled back with a transaction that fails.
        add = f"UPDATE {table}_tally SET batches = batches + 1, bytes = bytes + length(new.body);"
        take = f"UPDATE {table}_tally SET batches = batches - 1, bytes = bytes - length(old.body);"
        db.executescript(f"""
            CREATE TEMP TABLE {table}_tally AS
                SELECT count(*) AS batches, total(length(body)) AS bytes FROM {table};
            CREATE TEMP TRIGGER {table}_in AFTER INSERT ON {table} BEGIN {add} END;
            CREATE TEMP TRIGGER {table}_out AFTER DELETE ON {table} BEGIN {take} END;
        """)
        self._read_tally(db)

    @property
    def tally(self) -> Tally:
        batches, size, dropped = self._on_disk
        return Tally(
            batches + len(self._unwritten),
            size + self._unwritten_bytes,
            dropped + self._uncounted_drops,
        )

    def add(self, items: int, body: bytes) -> None:
        self._unwritten.append(_Row(self._next_number, items, body))
        self._unwritten_bytes += len(body)
        self._next_number += 1

    def count_drop(self, items: int) -> None:
        self._uncounted_drops += items

    def bound_memory(self) -> None:
        while self._unwritten_bytes + _OVERHEAD_BYTES * len(self._unwritten) > UNWRITTEN_BYTES:
            row = self._unwritten.pop(0)
            self._unwritten_bytes -= len(row.body)
            self.count_drop(row.items)

    def write(self, db: Connection) -> Iterator[int]:
        """Yields the size of each row before adding it, so that the caller can make room."""
        for numbers in self._confirmed:
            self._delete(db, numbers[0], numbers[-1])
        self._store_drops(db, self._uncounted_drops)
        if self._merge_is_due:
            self._merge_small_rows(db)
        for row in self._unwritten:
            yield len(row.body)
            self._insert(db, row)

    def written(self, db: Connection) -> None:
        if self._merge_is_due:
            self._unmerged_from = max(self._unmerged_from, self._first_unwritten)
            self._unmerged_items = 0
        self._unmerged_items += sum(row.items for row in self._unwritten)
        self._unwritten, self._confirmed = [], []
        self._unwritten_bytes = self._uncounted_drops = 0
        self._read_tally(db)

    def drop_oldest(self, db: Connection) -> bool:
        query = f"SELECT number, count FROM {self._table} ORDER BY number LIMIT 1"
        if not (row := db.execute(query).fetchone()):
            return False
        number, items = row
        self._delete(db, number, number)
        if not any(number in numbers for numbers in self._confirmed):
            self._store_drops(db, items)
        return True

    def next(self, db: Connection | None, in_flight: Collection[str]) -> OutgoingBatch | None:
        taken = [*self._confirmed, *filter(None, map(self._numbers, in_flight))]
        while rows := self._oldest_run(db, taken):
            body, last = self._merged(rows)
            first = rows[0].number
            if body:
                self._unsent_from = max(self._unsent_from, last + 1)
                name = f"{self._token}-{first}-{last}"
                return OutgoingBatch(name, history.label(name, body), self.name == "alarms")
            self._forget(range(first, last + 1))
            taken.append(range(first, last + 1))
        return None

    def confirm(self, batch_id: str) -> None:
        if (numbers := self._numbers(batch_id)) and numbers.stop <= self._unsent_from:
            self._forget(numbers)

    def set_unsent_apart(self) -> range:
        """This run's rows that no broker has seen. Later rows are not merged with them."""
        self._unmerged_from, self._unmerged_items = self._next_number, 0
        return range(self._unsent_from, self._next_number)

    def shift(self, db: Connection | None, shift: Shift, numbers: range) -> range:
        """Corrects a few rows of `numbers`, and returns the rest."""
        rows = self._one_batch(self._rows(db, numbers.start, numbers.stop))
        for row in rows:
            moved = row._replace(body=history.pack(shift.batch(history.unpack(row.body))))
            if row.number >= self._first_unwritten:
                self._unwritten[self._unwritten.index(row)] = moved
                self._unwritten_bytes += len(moved.body) - len(row.body)
            elif db:
                self._delete(db, row.number, row.number)
                self._insert(db, moved)
        return range(rows[-1].number + 1, numbers.stop) if rows else range(0)

    @property
    def _first_unwritten(self) -> int:
        return self._unwritten[0].number if self._unwritten else self._next_number

    @property
    def _merge_is_due(self) -> bool:
        """Whether the small rows on disk fill a batch that the next one would not fit into."""
        coming = self._unwritten[0].items if self._unwritten else 0
        return (
            self._unmerged_items + coming > self._batch_items
            or self._first_unwritten - self._unmerged_from >= MERGED_ROWS
        )

    def _merge_small_rows(self, db: Connection) -> None:
        """Together they take a fraction of the space. Offered rows keep their numbers' meaning."""
        rows = self._one_batch(self._stored(db, max(self._unmerged_from, self._unsent_from)))
        if len(rows) > 1:
            try:
                body = history.pack(history.merge(history.unpack(row.body) for row in rows))
            except PayloadError:
                return  # Sending sorts out the damaged row, and counts it.
            self._delete(db, rows[0].number, rows[-1].number)
            self._insert(db, _Row(rows[-1].number, sum(row.items for row in rows), body))

    def _merged(self, rows: list[_Row]) -> tuple[bytes | None, int]:
        """The rows up to a damaged one, and the last number taken. None if that is the first."""
        if len(rows) == 1:
            with suppress(zlib.error):
                zlib.decompress(rows[0].body)  # for its checksum
                return rows[0].body, rows[0].number
        batches: list[Batch] = []
        for row in rows:
            try:
                batches.append(history.unpack(row.body))
            except PayloadError as error:
                if batches:
                    break
                log.error("Dropped %d stored %s: %s.", row.items, self.name, error)
                self.count_drop(row.items)
                return None, row.number
        return history.pack(history.merge(batches)), rows[len(batches) - 1].number

    def _oldest_run(self, db: Connection | None, taken: list[range]) -> list[_Row]:
        """The first rows in the first gap between the `taken` ranges that has any."""
        start = 0
        for numbers in [*sorted(taken, key=lambda r: r.start), range(2**62, 2**62)]:
            if start < numbers.start and (
                rows := self._one_batch(self._rows(db, start, numbers.start))
            ):
                return rows
            start = max(start, numbers.stop)
        return []

    def _one_batch(self, rows: Iterator[_Row]) -> list[_Row]:
        batch: list[_Row] = []
        items = size = 0
        for row in rows:
            items, size = items + row.items, size + len(row.body)
            full = items > self._batch_items or size > MERGED_BYTES or len(batch) == MERGED_ROWS
            if batch and full:
                break
            batch.append(row)
        return batch

    def _rows(self, db: Connection | None, start: int, stop: int) -> Iterator[_Row]:
        if db:
            yield from self._stored(db, start, stop)
        yield from (row for row in self._unwritten if start <= row.number < stop)

    def _stored(self, db: Connection, start: int, stop: int = 2**62) -> Iterator[_Row]:
        return stored_rows(db, self.name, "number >= ? AND number < ? ORDER BY number", start, stop)

    def _numbers(self, batch_id: str) -> range | None:
        match = re.fullmatch(self._token + r"-(\d{1,18})-(\d{1,18})", batch_id)
        return range(int(match[1]), int(match[2]) + 1) if match else None

    def _forget(self, numbers: range) -> None:
        if numbers.start < self._first_unwritten and numbers not in self._confirmed:
            self._confirmed.append(numbers)
        self._unwritten = [row for row in self._unwritten if row.number not in numbers]
        self._unwritten_bytes = sum(len(row.body) for row in self._unwritten)

    def _insert(self, db: Connection, row: _Row) -> None:
        db.execute(f"INSERT INTO {self._table} VALUES (?, ?, ?)", row)

    def _delete(self, db: Connection, first: int, last: int) -> None:
        db.execute(f"DELETE FROM {self._table} WHERE number BETWEEN ? AND ?", (first, last))

    def _store_drops(self, db: Connection, items: int) -> None:
        if items:
            db.execute(
                "INSERT INTO total VALUES (?, ?) "
                "ON CONFLICT (name) DO UPDATE SET count = count + excluded.count",
                (f"dropped_{self.name}", items),
            )

    def _read_tally(self, db: Connection) -> None:
        batches, size = db.execute(f"SELECT * FROM {self._table}_tally").fetchone()
        dropped = scalar(db, "SELECT count FROM total WHERE name = ?", f"dropped_{self.name}")
        self._on_disk = Tally(batches, int(size), dropped or 0)


def stored_rows(db: Connection, name: str, where: str, *parameters: int) -> Iterator[_Row]:
    # The casts keep a flipped bit in a row's header from changing its types.
    columns = "number, CAST(coalesce(count, 0) AS INTEGER), CAST(coalesce(body, '') AS BLOB)"
    rows = db.execute(f"SELECT {columns} FROM unsent_{name} WHERE {where}", parameters)
    return map(_Row._make, rows)
