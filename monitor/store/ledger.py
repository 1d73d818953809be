"""What the monitor resumes from: counters, learned memory, alarms, service records, answers."""

import hashlib
import zlib
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from msgspec import msgpack

from monitor.core.blocks import Snapshot
from monitor.records import Alarm, ServiceRecord
from monitor.store.clock import Record, Shift
from monitor.store.database import Connection, scalar
from monitor.store.snapshots import pack_gearbox, pack_snapshot, unpack_snapshot

KEPT_ANSWERS = 1000
UNWRITTEN_CHANGES = 5000
_NOTE = "note/"
RESTORED_NOTE = "restored"  # not empty from a restore until the next start


@dataclass(frozen=True, slots=True)
class Commit:
    time_s: float
    counters: Snapshot | None = None
    memory: Snapshot | None = None  # too large to copy: it must not change afterwards
    alarms: Sequence[Alarm] = ()
    service: Sequence[ServiceRecord] = ()
    answer: tuple[str, str] | None = None  # a command's id, and what it was told


@dataclass(slots=True)
class Saved:
    """What earlier runs left, including gearboxes that are no longer in the settings."""

    counters: dict[str, Snapshot] = field(default_factory=dict)
    memory: dict[str, Snapshot] = field(default_factory=dict)
    alarms: list[Alarm] = field(default_factory=list)
    service: dict[str, list[ServiceRecord]] = field(default_factory=dict)  # oldest first
    notes: dict[str, bytes] = field(default_factory=dict)
    gearbox_ids: list[str] = field(default_factory=list)
    time_s: float | None = None
    counters_lost: bool = False

    def release(self) -> None:
        """Frees the arrays once the core has taken them."""
        self.counters, self.memory = {}, {}


def load(db: Connection) -> Saved:
    saved = Saved(time_s=scalar(db, "SELECT max(time_s) FROM state"))
    # "counters" comes after "counters/ID", the older figures of a gearbox that left and returned.
    for name, body in db.execute("SELECT name, CAST(body AS BLOB) FROM state ORDER BY name DESC"):
        if name.startswith("counters"):
            saved.counters |= unpack_snapshot(body)
        elif name.startswith("memory"):
            saved.memory |= unpack_snapshot(body)
        elif name.startswith(_NOTE):
            saved.notes[name.removeprefix(_NOTE)] = zlib.decompress(body)
    saved.alarms = read(db, Alarm, "alarm")
    for record in read(db, ServiceRecord, "service ORDER BY number"):
        saved.service.setdefault(record.gearbox, []).append(record)
    saved.gearbox_ids = sorted({*saved.counters, *(alarm.gearbox for alarm in saved.alarms)})
    return saved


def mark_restored(db: Connection) -> None:
    row = (_NOTE + RESTORED_NOTE, None, zlib.compress(b"1"))
    db.execute("INSERT OR REPLACE INTO state VALUES (?, ?, ?)", row)


def read(db: Connection, kind: type[Record], source: str, *parameters: object) -> list[Record]:
    decoder = msgpack.Decoder(kind)
    rows = db.execute(f"SELECT CAST(coalesce(body, '') AS BLOB) FROM {source}", parameters)
    return [decoder.decode(body) for (body,) in rows]


def _command_key(command_id: str) -> bytes:
    return hashlib.blake2b(command_id.encode(errors="replace"), digest_size=16).digest()


class Ledger:
    """Holds changes until a transaction that `write` took part in has succeeded."""

    def __init__(self, gearbox_ids: Sequence[str], saved: Saved) -> None:
        self._gearbox_ids = gearbox_ids
        self._latest = {(alarm.gearbox, alarm.kind): alarm for alarm in saved.alarms}
        self._state: dict[str, tuple[float | None, bytes]] = {}
        self._alarms: dict[tuple[str, str], Alarm] = {}
        self._own_alarms: set[tuple[str, str]] = set()  # changed in this run
        self._answers: dict[bytes, str] = {}
        self.changes: deque[Alarm] = deque(maxlen=UNWRITTEN_CHANGES)
        self.service: list[ServiceRecord] = []
        self._own_from: dict[str, int] = {}  # table → this run's first row
        # The fleet's row is about to be overwritten, so a gearbox that left gets one of its own.
        for name, snapshots in (("counters", saved.counters), ("memory", saved.memory)):
            for gearbox in snapshots.keys() - set(gearbox_ids):
                self._state[f"{name}/{gearbox}"] = None, pack_gearbox(gearbox, snapshots[gearbox])

    def add(self, commit: Commit) -> None:
        if commit.memory is not None:
            self._state["memory"] = None, pack_snapshot(self._gearbox_ids, commit.memory)
        # The time rides on the counters' row where it can: a page less to write.
        if commit.counters is not None:
            self._state.pop("time", None)
            body = pack_snapshot(self._gearbox_ids, commit.counters)
            self._state["counters"] = commit.time_s, body
        else:
            self._state["time"] = commit.time_s, zlib.compress(b"")
        for alarm in commit.alarms:
            key = alarm.gearbox, alarm.kind
            self._alarms[key] = self._latest[key] = alarm
            self._own_alarms.add(key)
        self.changes += commit.alarms
        self.service += commit.service
        if commit.answer:
            self._answers[_command_key(commit.answer[0])] = commit.answer[1]
            if len(self._answers) > KEPT_ANSWERS:
                del self._answers[next(iter(self._answers))]

    def add_note(self, name: str, body: bytes) -> None:
        self._state[_NOTE + name] = None, zlib.compress(body)

    def attach(self, db: Connection, *, replaced: bool) -> None:
        """A file that was `replaced` by a backup has alarms older than those in memory."""
        if replaced:
            self._alarms |= self._latest
        for table in ("alarm_change", "service"):
            self._own_from[table] = (scalar(db, f"SELECT max(number) FROM {table}") or 0) + 1

    def write(self, db: Connection) -> None:
        if "counters" in self._state:
            db.execute("DELETE FROM state WHERE name = 'time'")
        elif "time" in self._state:
            db.execute("UPDATE state SET time_s = NULL WHERE name = 'counters'")
        db.executemany(
            "INSERT INTO state VALUES (?, ?, ?) "
            "ON CONFLICT (name) DO UPDATE SET time_s = excluded.time_s, body = excluded.body",
            [(name, *row) for name, row in self._state.items()],
        )
        for key, alarm in self._alarms.items():
            if alarm.event == "removed":
                db.execute("DELETE FROM alarm WHERE gearbox = ? AND kind = ?", key)
            else:
                db.execute("REPLACE INTO alarm VALUES (?, ?, ?)", (*key, msgpack.encode(alarm)))
        for table, records in (("alarm_change", self.changes), ("service", self.service)):
            db.executemany(
                f"INSERT INTO {table} VALUES (NULL, ?, ?, ?)",
                [(r.time.timestamp(), r.gearbox, msgpack.encode(r)) for r in records],
            )
        if self._answers:
            db.executemany("REPLACE INTO answer VALUES (NULL, ?, ?)", self._answers.items())
            keep_newest(db, "answer", KEPT_ANSWERS)

    def written(self) -> None:
        for unwritten in (self._state, self._alarms, self._answers, self.changes, self.service):
            unwritten.clear()

    def unwritten(self, kind: type[Record]) -> list[Record]:
        return [record for record in (*self.changes, *self.service) if isinstance(record, kind)]

    def answer(self, db: Connection | None, command_id: str) -> str | None:
        key = _command_key(command_id)
        if db is None or key in self._answers:
            return self._answers.get(key)
        text: str | None = scalar(db, "SELECT body FROM answer WHERE command = ?", key)
        return text

    def shift(self, db: Connection | None, shift: Shift) -> None:
        self.changes = deque(map(shift.record, self.changes), UNWRITTEN_CHANGES)
        self.service = [shift.record(record) for record in self.service]
        self._alarms |= {key: shift.record(self._latest[key]) for key in self._own_alarms}
        self._latest |= self._alarms
        if db:
            self._shift_table(db, shift, "alarm_change", Alarm)
            self._shift_table(db, shift, "service", ServiceRecord)

    def _shift_table(self, db: Connection, shift: Shift, table: str, kind: type[Record]) -> None:
        rows = db.execute(
            f"SELECT number, body FROM {table} WHERE number >= ?", [self._own_from[table]]
        )
        for number, body in rows:
            record = shift.record(msgpack.decode(body, type=kind))
            db.execute(
                f"UPDATE {table} SET time_s = ?, body = ? WHERE number = ?",
                (record.time.timestamp(), msgpack.encode(record), number),
            )


def keep_newest(db: Connection, table: str, rows: int) -> None:
    db.execute(f"DELETE FROM {table} WHERE number <= (SELECT max(number) FROM {table}) - ?", [rows])
