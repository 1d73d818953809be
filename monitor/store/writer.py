"""The one writer of the store's file. It outlasts a full disk and a damaged file."""

import logging
import math
import sqlite3
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext, suppress
from typing import NamedTuple

import numpy as np

from monitor import history
from monitor.core.blocks import FIELD_DECIMALS, STATE_FIELDS, States
from monitor.errors import OperationError, UserError
from monitor.history import BATCH_ALARMS, BATCH_SAMPLES, Batch, Samples
from monitor.records import iso
from monitor.store import backup, database, ledger, trends
from monitor.store.backup import cause
from monitor.store.clock import Shift
from monitor.store.database import DISK_ERRORS, Connection, DamageError, is_damage, transaction
from monitor.store.folder import DISK_RESERVE_BYTES, Folder, write_atomically
from monitor.store.ledger import Commit, Ledger, Saved
from monitor.store.outbox import MERGED_BYTES, Outbox, OutgoingBatch
from monitor.store.salvage import salvage
from monitor.store.trends import Trends

log = logging.getLogger(__name__)

RECOVER_EVERY_S = 600.0
DROPS_SHOWN_S = 3600.0
KEPT_ALARM_CHANGES = 100_000
SALVAGE_BYTES = 2**20  # per commit


class Stats(NamedTuple):
    backlog_batches: int
    backlog_bytes: int
    dropped_samples_total: int
    dropped_alarms_total: int
    store_bytes: int


class Writer:
    """Use it from one thread at a time; `stats` and `problems` may be read from any."""

    def __init__(
        self,
        folder: Folder,
        limit_bytes: int,
        node: str,
        gearbox_ids: Sequence[str],
        keep_history: bool,
    ) -> None:
        self._folder = folder
        self._limit_bytes = limit_bytes
        self._log_bytes = min(limit_bytes // 8, 4 * 2**20)
        self._gearbox_ids = tuple(gearbox_ids)
        self._keep_history = keep_history
        self._db: Connection | None = None
        self._replacement: bytes | None = None  # the next file, until the disk takes it
        self._salvage: Iterator[int] = iter(())
        self._backed_up = self._backup_is_stale = False
        self._dropped_at = self._recovered_at = -math.inf
        self.problems: dict[str, str] = {}
        self.stats = Stats(0, 0, 0, 0, 0)

        self._alarms = Outbox("alarms", BATCH_ALARMS)
        self._samples = Outbox("samples", BATCH_SAMPLES)
        self._outboxes = self._alarms, self._samples
        self.trends = Trends(self._gearbox_ids, limit_bytes // 2)
        self.saved = self._load()
        self.ledger = Ledger(self._gearbox_ids, self.saved)
        self._note_node(node)
        with self._guard():
            self._connect()
        self.stats = self._count()

    @property
    def connected(self) -> bool:
        return self._db is not None

    def commit(self, commit: Commit, recorded: list[States], dropped_samples: int) -> bool:
        self.ledger.add(commit)
        self.add_history(recorded)
        self._samples.count_drop(dropped_samples)
        if self._keep_history:
            for first in range(0, len(commit.alarms), BATCH_ALARMS):
                alarms = commit.alarms[first : first + BATCH_ALARMS]
                self._alarms.add(len(alarms), history.pack(Batch(alarms=alarms)))
        salvaged = 0
        while salvaged < SALVAGE_BYTES and "disk" not in self.problems:
            salvaged += next(self._salvage, SALVAGE_BYTES)
        written = self.flush()
        self._backup_is_stale = True
        first = commit.counters is not None and not self._backed_up
        if first:
            self._shrink()
        if first or commit.memory is not None or commit.service:
            self._back_up()
        return written

    def add_history(self, recorded: list[States]) -> None:
        """Empties `recorded`, to free its memory early."""
        if not recorded or not self._gearbox_ids:
            return
        states = States(
            np.concatenate([block.time_s for block in recorded]),
            np.concatenate([block.values for block in recorded], axis=1),
        )
        recorded.clear()
        self.trends.add(states)
        if not self._keep_history:
            return
        time_ms = np.rint(states.time_s * 1000).astype(np.int64)
        names = self._gearbox_ids, STATE_FIELDS, tuple(FIELD_DECIMALS.values())
        step = max(BATCH_SAMPLES // len(self._gearbox_ids), 1)
        for first in range(0, len(time_ms), step):
            rows = slice(first, first + step)
            batch = Batch([Samples(time_ms[rows], *names, states.values[:, rows])])
            self._samples.add(batch.count, history.pack(batch))

    def note(self, name: str, body: bytes) -> bool:
        self.ledger.add_note(name, body)
        return self.flush()

    def flush(self, *, last: bool = False) -> bool:
        """True if the ledger is on disk. Where samples no longer fit, it goes without them."""
        parts: list[Sequence[Outbox]] = [self._outboxes, [self._alarms]]
        written = False
        for outboxes in parts:
            whole = self._samples in outboxes
            with self._guard():
                self._write(outboxes, with_trends=whole and (last or self.trends.due))
                written = True
                if whole:
                    self._report("disk", None)
                break
        if "disk" in self.problems:
            for part in (*self._outboxes, self.trends):
                part.bound_memory()
        self._refresh_stats()
        return written

    def next_batch(self, in_flight: Collection[str], alarms_only: bool) -> OutgoingBatch | None:
        for outbox in self._outboxes[: 1 if alarms_only else 2] if self._keep_history else ():
            with self._guard():
                if outgoing := outbox.next(self._db, in_flight):
                    return outgoing
        return None

    def confirm(self, batch_id: str) -> None:
        for outbox in self._outboxes:
            outbox.confirm(batch_id)

    def answer(self, command_id: str) -> str | None:
        with self._guard():
            return self.ledger.answer(self._db, command_id)
        return self.ledger.answer(None, command_id)

    def shift(self, shift: Shift) -> Iterator[bool]:
        """In short steps, between which commits get their turn."""
        unsent = {outbox: outbox.set_unsent_apart() for outbox in self._outboxes}
        with self._guard(), self._transaction():
            self.ledger.shift(self._db, shift)
            self.trends.shift(self._db, shift, self.saved.time_s or -math.inf)
        db = self._db
        for outbox, numbers in unsent.items():
            while numbers and self._db is db:
                yield True
                todo, numbers = numbers, range(0)
                with self._guard(), self._transaction():
                    numbers = outbox.shift(self._db, shift, todo)

    def report_damage(self, error: Exception) -> None:
        """A reader met `error`, though perhaps in a file that has been replaced since."""
        if self._db and "damage" not in self.problems:
            with self._guard():
                raise error

    def close(self, recorded: list[States]) -> None:
        self.add_history(recorded)
        self.flush(last=True)
        if "disk" in self.problems:
            log.error("The store still cannot be written, so what was held in memory is lost.")
        if self._backup_is_stale:
            self._back_up()
        self._salvage = iter(())
        self._disconnect()

    def _note_node(self, node: str) -> None:
        if (before := self.saved.notes.get("node", b"").decode()) not in ("", node):
            log.warning('This data folder was node "%s". Unsent samples go as "%s".', before, node)
        self.ledger.add_note("node", node.encode())

    def _load(self) -> Saved:
        folder = self._folder
        with suppress(OSError):
            folder.lock()  # tried again, and reported, when the file is first written
        try:
            if folder.store.exists():
                with suppress(sqlite3.OperationalError):
                    database.connect_for_writing(folder.store, self._log_bytes).close()
                with closing(database.connect_for_reading(folder.store)) as db:
                    return ledger.load(db)
            if any(path.exists() for path in folder.backups):
                raise DamageError("the file is missing")
        except DISK_ERRORS as error:
            return self._recover(error)
        return Saved()

    def _recover(self, error: BaseException) -> Saved:
        """Sets the damaged file aside, and makes the automatic backup the next one."""
        running = self._db is not None
        self._recovered_at = time.monotonic()
        self._disconnect()
        found = backup.read_automatic(self._folder)
        self._replacement, saved = found or (backup.essentials(None), Saved(counters_lost=True))
        text = f"The store {self._folder.store} was damaged ({cause(error)})."
        with suppress(OSError):
            if (aside := self._folder.set_aside("damaged")).exists():
                text += f" It is kept as {aside.name}."
                self._salvage = salvage(aside, self._outboxes)
        if running:
            text += " Counters and alarms go on from memory."
        elif saved.time_s is not None:
            text += f" Oil life and counters are from the automatic backup of {iso(saved.time_s)}."
        else:
            text += " There is no backup: oil life and counters are lost. Restore a backup."
        self._report("damage", f"{text} Some history may be missing. Check the SD card or disk.")
        return saved

    def _connect(self) -> Connection:
        if self._db:
            return self._db
        folder = self._folder
        try:
            folder.lock()
            if self._replacement or not folder.store.exists():
                folder.set_aside("damaged")
                write_atomically(folder.store, self._replacement or backup.essentials(None))
                self._replacement = None
            self._db = db = database.connect_for_writing(folder.store, self._log_bytes)
        except (OperationError, UserError) as error:
            # Too late to refuse to start: alarms go on.
            raise OSError(str(error)) from None
        try:
            for outbox in self._outboxes:
                outbox.attach(db)
            self.ledger.attach(db, replaced="damage" in self.problems)
        except DISK_ERRORS:
            self._disconnect()
            raise
        return db

    def _disconnect(self) -> None:
        if self._db:
            with suppress(sqlite3.Error):
                self._db.close()
            self._db = None

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except DISK_ERRORS as error:
            # A disk that spoils every new file must not be filled with them.
            if is_damage(error) and time.monotonic() - self._recovered_at > RECOVER_EVERY_S:
                self._recover(error)
                return
            self._report_disk(error)
            if self._db:
                # A log that was played into the file can be written anew without growing.
                with suppress(sqlite3.Error):
                    self._db.execute("PRAGMA wal_checkpoint")

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with transaction(self._db) if self._db else nullcontext():
            yield

    def _write(self, outboxes: Sequence[Outbox], *, with_trends: bool) -> None:
        db = self._connect()
        room_bytes = self._room_bytes(db)
        with transaction(db):
            self.ledger.write(db)
            if self.ledger.changes:
                kept = min(KEPT_ALARM_CHANGES, self._limit_bytes // 5000)
                ledger.keep_newest(db, "alarm_change", kept)
            if with_trends:
                self.trends.write(db)
            for outbox in outboxes:
                for size in outbox.write(db):
                    self._make_room(db, room_bytes - size)
            self._make_room(db, room_bytes)
        self.ledger.written()
        if with_trends:
            self.trends.written()
        for outbox in outboxes:
            outbox.written(db)

    def _room_bytes(self, db: Connection) -> int:
        """What the file may hold. The log and the backups count against the limit too."""
        beside = self._log_bytes + MERGED_BYTES + self._folder.backup_bytes()
        allowed = int(0.95 * self._limit_bytes) - beside
        possible = database.file_bytes(db) + self._folder.free_bytes() - DISK_RESERVE_BYTES
        return min(allowed, max(possible, DISK_RESERVE_BYTES))

    def _make_room(self, db: Connection, room_bytes: int) -> None:
        while database.used_bytes(db) > room_bytes and (
            self._samples.drop_oldest(db) or trends.drop_oldest(db) or self._alarms.drop_oldest(db)
        ):
            pass

    def _shrink(self) -> None:
        """After the limit was lowered. A connection of its own keeps the copy out of memory."""
        with suppress(*DISK_ERRORS):
            if self._db and database.file_bytes(self._db) > self._limit_bytes:
                with closing(database.connect(self._folder.store)) as db:
                    db.executescript("VACUUM; PRAGMA wal_checkpoint(TRUNCATE)")

    def _back_up(self) -> None:
        if self._db and "disk" not in self.problems:
            self._backed_up = True
            with self._guard():
                backup.write_automatic(self._db, self._folder)
                self._backup_is_stale = False

    def _count(self) -> Stats:
        alarms, samples = self._alarms.tally, self._samples.tally
        return Stats(
            backlog_batches=alarms.batches + samples.batches,
            backlog_bytes=alarms.size + samples.size,
            dropped_samples_total=samples.dropped,
            dropped_alarms_total=alarms.dropped,
            store_bytes=self._folder.store_bytes() + self._folder.backup_bytes(),
        )

    def _refresh_stats(self) -> None:
        before, now = self.stats, self._count()
        self.stats = now
        if (
            now.dropped_samples_total > before.dropped_samples_total
            or now.dropped_alarms_total > before.dropped_alarms_total
        ):
            self._dropped_at = time.monotonic()
        dropping = time.monotonic() - self._dropped_at < DROPS_SHOWN_S
        self._report(
            "drops",
            "The store is full, and the oldest history is dropped before InfluxDB has it. Bring "
            "the bridge back, free disk space, or raise store_limit_mb in [node]."
            if dropping
            else None,
        )

    def _report_disk(self, error: BaseException) -> None:
        self._report(
            "disk",
            f"The store in {self._folder.path} cannot be written ({cause(error)}). Alarms go on, "
            "but a restart would lose what is held in memory. Free disk space, or check the disk.",
        )

    def _report(self, topic: str, text: str | None) -> None:
        if text and (topic == "damage" or topic not in self.problems):
            log.error("%s", text)
            self.problems = {**self.problems, topic: text}
        elif not text and topic in self.problems:
            log.info("The store is keeping all history again.")
            self.problems = {key: old for key, old in self.problems.items() if key != topic}
