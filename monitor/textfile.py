"""Reads users' TOML files as editors on any system save them."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from monitor.errors import UserError

MAX_TOML_BYTES = 16 * 2**20

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TOML_HINTS = (
    (
        r"[\xa0\u2000-\u200f\u202f\u3000\ufeff]",
        "Retype the line: it has an invisible pasted space.",
    ),
    (r"^\s*```", "Remove the line of backticks."),
    (r"[“”„‘’]", 'Replace the curly quotes with straight ones (").'),
    (r"=\s*-?\d+,\d", "Write decimals with a point: 0.5, not 0,5."),
    (r'"[^"]*\\', "Put a path with backslashes in single quotes: 'C:\\data'."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in small letters."),
    (r"=\s*[^\W\d]", 'Put text in quotes: name = "text".'),
)


def unicode_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes reveal, by a mark or by UTF-16's zero bytes."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even_zeros, odd_zeros = head[0:400:2].count(0), head[1:400:2].count(0)
    if max(even_zeros, odd_zeros) > len(head[:400]) // 8:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def read_toml(path: Path) -> dict[str, Any]:
    """The file's tables, or a UserError that names the line and the remedy."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_TOML_BYTES + 1)
    except OSError as error:
        raise UserError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(raw) > MAX_TOML_BYTES:
        raise UserError(f"{path}: larger than {MAX_TOML_BYTES >> 20} MiB. Is it the right file?")
    lines = re.split(r"\r\n|\r|\n", _decode(raw, path).rstrip("\x1a"))
    try:
        return tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        raise UserError(f"{path}: not valid TOML: {error}. {_hint(str(error), lines)}") from None
    except RecursionError:
        raise UserError(f"{path}: brackets are nested too deeply. Is it the right file?") from None


def _decode(raw: bytes, path: Path) -> str:
    encoding = unicode_encoding(raw) or "utf-8"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        lines = raw.decode(encoding, errors="replace").split("\n")
    # A code page cannot be told from its bytes. Comments do not matter; a guessed value would.
    for number, line in enumerate(lines, start=1):
        without_comment = re.sub(r"""^((?:[^#"']|"[^"]*"|'[^']*')*)#.*""", r"\1", line)
        if "\ufffd" in without_comment:
            raise UserError(
                f"{path}, line {number}: the text is in a legacy code page, so its letters cannot "
                "be read for certain. Save the file as UTF-8 (Notepad: Save as, Encoding)."
            )
    return "\n".join(lines)


def _hint(error: str, lines: list[str]) -> str:
    """Never quotes the line, which may hold a password."""
    if "overwrite" in error or "twice" in error:
        return "A key or section stands twice; each gearbox and bus needs double brackets."
    if place := re.search(r"at line (\d+)", error):
        for pattern, hint in _TOML_HINTS:
            if re.search(pattern, lines[int(place[1]) - 1]):
                return hint
    return "Check the quotes and brackets there."
