"""Backups: a small automatic one against damage, and a whole one for a new device.

Either is a store file, so it is versioned and migrated as the store is.
"""

import os
import shutil
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Literal

from msgspec import Struct, msgpack

from monitor.errors import OperationError, UserError
from monitor.store import database, ledger
from monitor.store.database import DISK_ERRORS, Connection, DamageError, is_damage, scalar
from monitor.store.folder import (
    DISK_RESERVE_BYTES,
    Folder,
    partial_name,
    put_in_place,
    write_atomically,
)
from monitor.store.ledger import Saved

_ESSENTIAL_TABLES = ("state", "total", "alarm", "service", "answer", "backup")


class BackupRecord(Struct, frozen=True, kw_only=True):
    action: Literal["backup", "restore"]
    time: datetime
    by: str
    node: str


def essentials(db: Connection | None) -> bytes:
    """A store file with all but the history. Of None, an empty one."""
    with closing(database.in_memory()) as copy:
        if db is None:
            return copy.serialize()
        for table in _ESSENTIAL_TABLES:
            rows = db.execute(f"SELECT * FROM {table}")
            marks = ", ".join("?" * len(rows.description))
            copy.executemany(f"INSERT INTO {table} VALUES ({marks})", rows)
        # Their checksums: damage must not get into the backup.
        for (body,) in copy.execute("SELECT CAST(body AS BLOB) FROM state"):
            zlib.decompress(body)
        return copy.serialize()


def write_automatic(db: Connection, folder: Folder) -> None:
    newest, previous = folder.backups
    write_atomically(newest, essentials(db), keep_old_as=previous)


def read_automatic(folder: Folder) -> tuple[bytes, Saved] | None:
    """The newest one that is whole, in today's format."""
    for path in folder.backups:
        with (
            suppress(*DISK_ERRORS),
            closing(database.connect(path, "immutable=1")) as stored,
            closing(database.in_memory()) as copy,
        ):
            stored.backup(copy)
            database.migrate(copy)
            return copy.serialize(), _verify(copy)
    return None


def _verify(db: Connection) -> Saved:
    if scalar(db, "PRAGMA quick_check(1)") != "ok":
        raise DamageError("its pages do not add up")
    return ledger.load(db)


def back_up(folder: Folder, target: Path, record: BackupRecord) -> Saved:
    """Copies one moment of the store. A running monitor goes on writing meanwhile."""
    if not folder.store.exists():
        raise UserError(
            f"{folder.path}: there is nothing to back up, as no monitor has run with this data "
            "folder. Check data_dir in [node]."
        )
    try:
        with closing(database.connect_for_reading(folder.store)) as db:
            _check_room(folder, target, database.used_bytes(db))
            with _building(target) as partial:
                db.execute("VACUUM INTO ?", [str(partial.absolute())])
                saved, _ = _finish(partial, record)
            # A full disk is a good moment for a backup, and no reason to fail one.
            with suppress(sqlite3.OperationalError):
                _log(db, record)
    except DISK_ERRORS as error:
        remedy = (
            "The store is damaged: copy automatic-backup.db from the data folder instead."
            if is_damage(error)
            else "Check the free space and the permissions."
        )
        raise OperationError(f"{target}: no backup made ({cause(error)}). {remedy}") from None
    return saved


def _check_room(folder: Folder, target: Path, size_bytes: int) -> None:
    """A copy that fills the store's own disk would make the monitor drop unsent samples."""
    same_disk = target.parent.stat().st_dev == folder.path.stat().st_dev
    spare_bytes = folder.free_bytes() - DISK_RESERVE_BYTES
    if same_disk and size_bytes > max(spare_bytes, DISK_RESERVE_BYTES):
        raise OperationError(
            f"{target}: no backup made, as its {size_bytes / 1e6:.0f} MB would fill the store's "
            "own disk. Free some space, or back up onto another disk."
        )


def restore(
    folder: Folder, source: Path, record: BackupRecord, *, replace: bool
) -> tuple[Saved, BackupRecord | None, Path | None]:
    """Returns what the backup holds, who made it, and where the store before it went."""
    try:
        folder.lock()
        if folder.store.exists() and not replace:
            raise UserError(
                f"{folder.path}: holds a monitor's data already. Add --replace to restore all the "
                "same; the present store is then kept beside the restored one."
            )
        database.connect(source, "immutable=1").close()
        with _building(folder.store) as partial:
            shutil.copyfile(source, partial)
            saved, origin = _finish(partial, record)
            had_store = folder.store.exists()
            aside = folder.set_aside("replaced")
        with closing(database.connect(folder.store)) as db:
            for _ in folder.backups:
                write_automatic(db, folder)
        _give_to_owner(folder)
    except DISK_ERRORS as error:
        if is_damage(error):
            raise UserError(
                f"{source}: not a whole gearmon backup ({cause(error)}). Nothing was changed. "
                "Copy it again, or take an earlier one."
            ) from None
        raise OperationError(
            f"{folder.path}: not restored ({cause(error)}). Check the free space and permissions."
        ) from None
    finally:
        folder.unlock()
    return saved, origin, aside if had_store else None


def cause(error: BaseException) -> str:
    return (error.strerror if isinstance(error, OSError) else None) or str(error)


@contextmanager
def _building(path: Path) -> Iterator[Path]:
    partial = partial_name(path)

    def tidy() -> None:
        for suffix in ("", "-journal", "-wal", "-shm"):
            Path(f"{partial}{suffix}").unlink(missing_ok=True)

    tidy()
    try:
        yield partial
        put_in_place(partial, path)
    finally:
        tidy()


def _finish(path: Path, record: BackupRecord) -> tuple[Saved, BackupRecord | None]:
    """Checks a fresh copy and signs it. Also returns the signature before."""
    with closing(database.connect(path)) as db:
        db.execute("PRAGMA journal_mode = DELETE")
        database.migrate(db)
        saved = _verify(db)
        before = scalar(db, "SELECT body FROM backup ORDER BY number DESC")
        _log(db, record)
        if record.action == "restore":
            ledger.mark_restored(db)
    return saved, msgpack.decode(before, type=BackupRecord) if before else None


def _log(db: Connection, record: BackupRecord) -> None:
    db.execute("INSERT INTO backup VALUES (NULL, ?)", [msgpack.encode(record)])


def _give_to_owner(folder: Folder) -> None:
    """After `sudo gearmon restore`, the service's own user must be able to write."""
    if os.geteuid() == 0:
        owner = folder.path.stat()
        for path in (folder.store, *folder.backups):
            os.chown(path, owner.st_uid, owner.st_gid)
