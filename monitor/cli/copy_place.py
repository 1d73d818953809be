"""Finds the data folder of a settings file that can no longer be read.

The copy of the last good settings is in the data folder, since a service can write nowhere else.
The usual data folders are simply tried. For any other, a small file leads the way.
"""

import contextlib
import hashlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

from monitor.store.folder import write_atomically

SERVICE_DATA_DIR = Path("/var/lib/gearmon")
_DATA_DIR_LINE = re.compile(r"""^[^#\n]*\bdata_dir\s*=\s*["']?([^"'#\r\n\0]+)""", re.MULTILINE)
_READ_BYTES = 2**20


def possible_data_dirs(settings: Path) -> Iterator[Path]:
    """The likeliest first."""
    yield from _usual_data_dirs(settings)
    for pointer in _pointers(settings):
        if text := _read(pointer).strip():
            yield Path(text)
    for text in _DATA_DIR_LINE.findall(_read(settings)):
        yield settings.parent / os.path.expanduser(text.strip())  # noqa: PTH111 (never raises)


def leave_pointers(settings: Path, data_dir: Path) -> bool:
    """Returns whether the data folder can now be found without the settings."""
    is_found = is_usual = any(same_place(data_dir, usual) for usual in _usual_data_dirs(settings))
    text = f"{data_dir.resolve()}\n"
    for pointer in _pointers(settings):
        with contextlib.suppress(OSError):
            if is_usual:
                pointer.unlink(missing_ok=True)
            elif _read(pointer) != text:
                pointer.parent.mkdir(parents=True, exist_ok=True)
                write_atomically(pointer, os.fsencode(text))
            is_found = True
    return is_found


def same_place(one: Path, other: Path) -> bool:
    return os.path.realpath(one) == os.path.realpath(other)


def _usual_data_dirs(settings: Path) -> list[Path]:
    """Those of the image, of a systemd service, and the default."""
    given = (os.environ.get(name) for name in ("GEARMON_NODE__DATA_DIR", "STATE_DIRECTORY"))
    return [settings.parent / folder for folder in (*given, "data", SERVICE_DATA_DIR) if folder]


def _pointers(settings: Path) -> list[Path]:
    """Beside the settings, and in the user's own state folder. Either may be read-only."""
    home = os.path.expanduser("~/.local/state")  # noqa: PTH111 (never raises)
    states = [
        os.environ.get("STATE_DIRECTORY"),
        f"{os.environ.get('XDG_STATE_HOME') or home}/gearmon",
    ]
    whole = Path(os.path.realpath(settings.parent), settings.name)
    name = hashlib.sha256(os.fsencode(whole)).hexdigest()[:16]
    return [
        settings.parent / f".{settings.name}.data-dir",
        *(Path(state, f"{name}.data-dir") for state in states if state and state.startswith("/")),
    ]


def _read(path: Path) -> str:
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return os.fsdecode(file.read(_READ_BYTES))
    return ""
