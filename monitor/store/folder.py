"""The data folder: its lock and its files."""

import errno
import fcntl
import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

from monitor.errors import OperationError, UserError

# Old samples go before the disk is fuller than this, unless the store is tiny anyway.
DISK_RESERVE_BYTES = 8 * 2**20
_SIDE_FILES = ("-wal", "-shm")
_FAILING_DISK = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EIO)


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.store = path / "gearmon.db"
        self._store_files = [Path(f"{self.store}{suffix}") for suffix in ("", *_SIDE_FILES)]
        self.backups = (path / "automatic-backup.db", path / "automatic-backup-previous.db")
        self.remote_backup = path / "remote.backup"
        self._lock: int | None = None

    def lock(self) -> None:
        """Locks the folder itself: that needs no space, and ends with the process.

        Raises OSError only for a failing disk.
        """
        if self._lock is not None:
            return
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._check_access()
            lock = os.open(self.path, os.O_RDONLY | os.O_DIRECTORY)
        except OSError as error:
            if error.errno in _FAILING_DISK:
                raise
            raise UserError(
                f"{self.path}: cannot be used as the data folder ({error.strerror}). Give this "
                "user the folder and its files, or set another data_dir in [node]."
            ) from None
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(lock)
            raise OperationError(
                f"{self.path}: the data folder is locked, because another gearmon is already "
                "running with it. Stop that one, or give each its own name and data_dir in [node]."
            ) from None
        self._lock = lock

    def _check_access(self) -> None:
        if os.statvfs(self.path).f_flag & os.ST_RDONLY:
            return
        if any(p.exists() and not os.access(p, os.W_OK) for p in (self.path, self.store)):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))

    def unlock(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def owns(self, path: Path) -> bool:
        return path.resolve() in [file.resolve() for file in (*self._store_files, *self.backups)]

    def set_aside(self, why: str) -> Path:
        """Renames the store, and never over an earlier one."""
        stem = f"{why}-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}"
        aside, copies = self.path / f"{stem}.db", 1
        while aside.exists():
            copies += 1
            aside = self.path / f"{stem}-{copies}.db"
        # The log goes first: left behind, it would be played into the next store.
        for suffix in (*_SIDE_FILES, ""):
            with suppress(FileNotFoundError):
                Path(f"{self.store}{suffix}").rename(f"{aside}{suffix}")
        return aside

    def store_bytes(self) -> int:
        return _size(*self._store_files)

    def backup_bytes(self) -> int:
        return _size(*self.backups)

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.path).free


def _size(*paths: Path) -> int:
    total = 0
    for path in paths:
        with suppress(OSError):
            total += path.stat().st_size
    return total


def write_atomically(path: Path, content: bytes, keep_old_as: Path | None = None) -> None:
    partial = partial_name(path)
    try:
        partial.write_bytes(content)
        if keep_old_as and path.exists():
            path.replace(keep_old_as)
        put_in_place(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def partial_name(path: Path) -> Path:
    return path.with_name(f".{path.name}.partial")


def put_in_place(partial: Path, path: Path) -> None:
    """After a power cut, `path` is the old file or the whole new one."""
    _sync(partial)
    partial.replace(path)
    _sync(path.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
