"""The store's file format, and how a file of it is opened."""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import msgspec

from monitor.errors import OperationError
from monitor.history import PayloadError

Connection = sqlite3.Connection

APPLICATION_ID = int.from_bytes(b"GMON")
# A commit rewrites whole pages, so small ones spare an SD card.
PAGE_BYTES = 512

# Entry i takes a file from format i to i + 1. Never edit one that is released: add the next, and
# a sample of the new format to tests/released/formats.
MIGRATIONS = [
    """
    CREATE TABLE state (name TEXT PRIMARY KEY, time_s REAL, body BLOB NOT NULL);
    CREATE TABLE total (name TEXT PRIMARY KEY, count INTEGER NOT NULL);
    CREATE TABLE alarm (
        gearbox TEXT NOT NULL, kind TEXT NOT NULL, body BLOB NOT NULL, PRIMARY KEY (gearbox, kind));
    CREATE TABLE alarm_change (
        number INTEGER PRIMARY KEY, time_s REAL NOT NULL, gearbox TEXT NOT NULL,
        body BLOB NOT NULL);
    CREATE INDEX alarm_change_by_gearbox ON alarm_change (gearbox);
    CREATE TABLE service (
        number INTEGER PRIMARY KEY, time_s REAL NOT NULL, gearbox TEXT NOT NULL,
        body BLOB NOT NULL);
    CREATE TABLE answer (number INTEGER PRIMARY KEY, command BLOB UNIQUE, body TEXT NOT NULL);
    CREATE TABLE backup (number INTEGER PRIMARY KEY, body BLOB NOT NULL);
    CREATE TABLE unsent_samples (
        number INTEGER PRIMARY KEY, count INTEGER NOT NULL, body BLOB NOT NULL);
    CREATE TABLE unsent_alarms (
        number INTEGER PRIMARY KEY, count INTEGER NOT NULL, body BLOB NOT NULL);
    CREATE TABLE trend_layout (
        layout INTEGER PRIMARY KEY, fields BLOB NOT NULL, gearboxes BLOB NOT NULL);
    CREATE TABLE trend (
        step_s INTEGER NOT NULL, start_s INTEGER NOT NULL, layout INTEGER NOT NULL,
        body BLOB NOT NULL, UNIQUE (step_s, start_s, layout));
    """,
]


class DamageError(Exception):
    """The file is not what was written."""


class NewerFormatError(OperationError):
    """A later release wrote the file."""


_BAD_CONTENT = (DamageError, PayloadError, zlib.error, msgspec.DecodeError, UnicodeDecodeError)
# Everything that a full, failing or damaged disk can cause.
DISK_ERRORS = (sqlite3.DatabaseError, OSError, *_BAD_CONTENT)


def is_damage(error: BaseException) -> bool:
    """Whether the file is at fault, rather than the disk under it."""
    if isinstance(error, sqlite3.DatabaseError):
        # Python gives no code where it cannot decode stored text. ERROR is a garbled schema.
        if (code := getattr(error, "sqlite_errorcode", None)) is None:
            return isinstance(error, sqlite3.OperationalError)
        return code & 0xFF in (
            sqlite3.SQLITE_CORRUPT,
            sqlite3.SQLITE_NOTADB,
            sqlite3.SQLITE_ERROR,
            sqlite3.SQLITE_CONSTRAINT,
        )
    return isinstance(error, _BAD_CONTENT)


def connect(path: Path, options: str = "mode=rw", *, alone: bool = False) -> Connection:
    """Opens a file that exists, if it is a store that this release can read."""
    if path.stat().st_size == 0:
        raise DamageError("the file is empty")
    db = sqlite3.connect(
        f"{path.absolute().as_uri()}?{options}",
        uri=True,
        isolation_level=None,
        check_same_thread=False,
    )
    try:
        if alone:
            db.execute("PRAGMA locking_mode = EXCLUSIVE")
        if scalar(db, "PRAGMA application_id") != APPLICATION_ID:
            raise DamageError("it is not a gearmon file")
        if (version := scalar(db, "PRAGMA user_version")) > len(MIGRATIONS):
            raise NewerFormatError(
                f"{path}: written by a later gearmon (format {version}; this one reads up to "
                f"{len(MIGRATIONS)}). Upgrade gearmon. The file was not changed."
            )
        db.execute("PRAGMA cache_size = -1024")
    except BaseException:
        db.close()
        raise
    return db


def connect_for_reading(path: Path) -> Connection:
    """Alone, SQLite needs no shared-memory file, hence no free space; immutable, no writing."""
    for alone in (False, True):
        with suppress(sqlite3.OperationalError):
            return connect(path, alone=alone)
    return connect(path, "immutable=1")


def connect_for_writing(path: Path, log_bytes: int) -> Connection:
    db = connect(path)
    try:
        db.executescript(f"""
            PRAGMA journal_mode = WAL;
            PRAGMA synchronous = FULL;
            PRAGMA secure_delete = OFF;
            PRAGMA temp_store = MEMORY;
            PRAGMA wal_autocheckpoint = {log_bytes // 2 // PAGE_BYTES};
            PRAGMA journal_size_limit = {log_bytes};
        """)
        migrate(db)
    except BaseException:
        db.close()
        raise
    return db


def in_memory() -> Connection:
    """An empty store of today's format."""
    db = sqlite3.connect(":memory:", isolation_level=None)
    db.executescript(f"PRAGMA page_size = {PAGE_BYTES}; PRAGMA application_id = {APPLICATION_ID};")
    migrate(db)
    return db


def migrate(db: Connection) -> None:
    """Each step is one transaction, so a power cut leaves one format or the next."""
    for version in range(scalar(db, "PRAGMA user_version"), len(MIGRATIONS)):
        db.executescript(
            f"BEGIN; {MIGRATIONS[version]}; PRAGMA user_version = {version + 1}; COMMIT"
        )


@contextmanager
def transaction(db: Connection) -> Iterator[None]:
    db.execute("BEGIN IMMEDIATE")
    with db:
        yield


def scalar(db: Connection, query: str, *parameters: object) -> Any:
    """The first value of the first row, or None."""
    row = db.execute(query, parameters).fetchone()
    return row[0] if row else None


def file_bytes(db: Connection) -> int:
    return int(scalar(db, "PRAGMA page_count")) * PAGE_BYTES


def used_bytes(db: Connection) -> int:
    return file_bytes(db) - int(scalar(db, "PRAGMA freelist_count")) * PAGE_BYTES
