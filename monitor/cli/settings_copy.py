"""The copy of the last settings that worked, with the files that they name.

    DATA_DIR/last-good/index.json     which copy stands for which file; it is replaced last
    DATA_DIR/last-good/HASH/NAME      a file under its own name, since that may name a profile

The settings hold passwords, so only the monitor's user can read any of it.
"""

import contextlib
import hashlib
import os
import shutil
import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import msgspec

from monitor.cli.copy_place import possible_data_dirs, same_place
from monitor.errors import UserError
from monitor.records import utc
from monitor.settings.base import Section
from monitor.settings.load import load_settings
from monitor.settings.site import Site
from monitor.store.folder import partial_name, put_in_place
from monitor.textfile import MAX_TOML_BYTES

FOLDER = "last-good"
_INDEX = "index.json"


class _Index(msgspec.Struct):
    settings: str  # the absolute path of the settings file
    saved: datetime
    files: dict[str, str]  # a file's absolute path → its copy, from the index's folder
    data_files: list[str]  # the catalogues and profiles among them


@dataclass(frozen=True)
class SettingsCopy:
    data_dir: Path
    index: _Index

    @property
    def path(self) -> Path:
        return self.data_dir / FOLDER / self.index.files[self.index.settings]

    def load(self, unused: Collection[str]) -> Site:
        """A password or certificate may have been renewed since, so its own file goes first."""
        try:
            return self._load([self.index.settings, *self.index.data_files], unused)
        except UserError:
            return self._load(self.index.files, unused)

    def _load(self, copied: Collection[str], unused: Collection[str]) -> Site:
        files = self.index.files
        copies = {Path(n): self.data_dir / FOLDER / files[n] for n in files if n in copied}
        site = load_settings(Path(self.index.settings), unused, copies)
        # The data is where the copy is, also if the mistake is in GEARMON_NODE__DATA_DIR.
        node = site.node.model_copy(update={"data_dir": self.data_dir})
        return site.model_copy(update={"node": node})


def find_copy(settings: Path) -> SettingsCopy | None:
    """Only a copy of this very file: another monitor's would watch other gearboxes."""
    for data_dir in possible_data_dirs(settings):
        index = _read_index(data_dir)
        if index and same_place(Path(index.settings), settings):
            return SettingsCopy(data_dir.resolve(), index)
    return None


def read_file(path: Path) -> bytes | None:
    """None if it is missing, or no ordinary file: a pipe can be read only once."""
    with contextlib.suppress(OSError):
        if path.is_file() and path.stat().st_size <= MAX_TOML_BYTES:
            return path.read_bytes()
    return None


def named_files(site: Site) -> dict[Path, bytes]:
    """The catalogues, profiles, secrets and certificates that the monitor reads."""
    sections = [site.node, site.mqtt, site.web, site.notify, site.bus]
    contents = {path.absolute(): read_file(path) for path in _paths_in(sections)}
    return {path: content for path, content in contents.items() if content is not None}


def save_copy(site: Site, files: dict[Path, bytes]) -> None:
    """After a power cut the old copy or the new one is whole. Raises OSError."""
    folder = site.node.data_dir / FOLDER
    folder.mkdir(mode=0o700, exist_ok=True)
    names = {}
    for path, content in files.items():
        names[str(path)] = name = f"{hashlib.sha256(content).hexdigest()[:16]}/{path.name}"
        if read_file(folder / name) != content:
            (folder / name).parent.mkdir(mode=0o700, exist_ok=True)
            _write_privately(folder / name, content)
    data_files = [str(p.absolute()) for p in (*site.node.catalogue_files, *site.node.profile_files)]
    index = _Index(str(site.path.absolute()), utc(time.time()), names, data_files)
    old = _read_index(site.node.data_dir)
    if not old or msgspec.structs.replace(old, saved=index.saved) != index:
        _write_privately(folder / _INDEX, msgspec.json.format(msgspec.json.encode(index)))
    kept = {_INDEX, *(name.partition("/")[0] for name in names.values())}
    for entry in folder.iterdir():
        if entry.name not in kept:
            shutil.rmtree(entry, ignore_errors=True)


def remove_copy(copy: SettingsCopy) -> None:
    shutil.rmtree(copy.data_dir / FOLDER, ignore_errors=True)


def _read_index(data_dir: Path) -> _Index | None:
    path = data_dir / FOLDER / _INDEX
    try:
        # In a folder that all may write to, a stranger could have put it there.
        if path.stat().st_uid != os.geteuid() and not _is_private(data_dir, path.stat().st_uid):
            return None
        index = msgspec.json.decode(path.read_bytes(), type=_Index)
    except (OSError, ValueError, msgspec.DecodeError):
        return None
    return index if index.settings in index.files else None


def _is_private(data_dir: Path, owner: int) -> bool:
    return data_dir.stat().st_uid == owner and not data_dir.parent.stat().st_mode & 0o002


def _paths_in(value: object) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _paths_in(item)
    elif isinstance(value, dict):
        yield from _paths_in(list(value.values()))
    elif isinstance(value, Section):
        yield from _paths_in(dict(value))


def _write_privately(path: Path, content: bytes) -> None:
    partial = partial_name(path)
    try:
        partial.unlink(missing_ok=True)
        partial.touch(mode=0o600, exist_ok=False)
        partial.write_bytes(content)
        put_in_place(partial, path)
    finally:
        partial.unlink(missing_ok=True)
