"""Opens a log as rows of text cells, whatever its encoding and separator."""

import codecs
import csv
import io
import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import BinaryIO

from monitor.errors import UserError
from monitor.logs.options import LogOptions
from monitor.logs.words import NAMES, fold
from monitor.textfile import unicode_encoding

MAX_LINE_CHARS = 100_000
MAX_COLUMNS = 2_000
HEAD_ROWS = 500  # the header is looked for among these
CHUNK_CHARS = 2**18
MAX_CELL_LINES = 20

Row = list[str]

# Western Europe's page and Turkey's differ in no letter that German uses.
_CODE_PAGES = ("cp1254", "cp1251", "cp1252", "cp1250", "cp866", "cp857", "cp850", "koi8-r")
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF document. Export the data as CSV",
    b"SQLite format": "a database. Export the data as CSV",
}


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    """An export that begins in plain ASCII may turn out to be in a code page further down."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode(_CODE_PAGES[0], "replace"), error.end


codecs.register_error("code-page", _as_code_page)


@dataclass(frozen=True, slots=True)
class Table:
    """One way to see a file as rows. Every line is a row, so that messages can number them."""

    head: list[Row]
    chunks: Callable[[], Iterator[list[Row]]]  # all rows, the head's too; call it once
    share_read: Callable[[], float]
    separator: str | None = None
    sheet: str | None = None


def refuse_too_wide(rows: list[Row], first_line: int) -> None:
    if rows and max(map(len, rows)) > MAX_COLUMNS:
        line = next(n for n, row in enumerate(rows, first_line) if len(row) > MAX_COLUMNS)
        raise UserError(
            f"line {line} has more than the limit of {MAX_COLUMNS:,} columns. "
            "Export only the time and the gearbox's signals."
        )


def text_tables(file: BinaryIO, start: bytes, options: LogOptions) -> list[Table]:
    """The file as split by each possible separator, the likeliest first."""
    text = io.TextIOWrapper(file, *_encoding(start, options))
    rest = _line_chunks(text)
    head: list[str] = []
    while len(head) < HEAD_ROWS and sum(map(len, head)) < 16 * CHUNK_CHARS:
        if (lines := next(rest, None)) is None:
            break
        head += lines
    if not any(line.strip() for line in head):
        raise UserError("the file is empty. Export the log again.")
    size = os.fstat(file.fileno()).st_size

    def table(separator: str) -> Table:
        def chunks() -> Iterator[list[Row]]:
            line, last_two = 1, list[Row]()
            for lines in filter(None, chain([head], rest)):
                rows = _split(lines, separator)
                refuse_too_wide(rows, line)
                line += len(rows)
                last_two = [*last_two, *rows[-2:]][-2:]
                # Copied while the logger wrote: "6" may be all there is of "65.3".
                if lines[-1].endswith("\r") and len(rows[-1]) < len(last_two[0]):
                    rows[-1] = rows[-1][:-1] or ["cut off"]
                yield rows

        rows = _split(head[:HEAD_ROWS], separator)
        # Through `text`, which would close the file once nothing refers to it.
        return Table(rows, chunks, lambda: text.buffer.tell() / size if size else 0.0, separator)

    # Commas come last among equals: they may be decimal commas.
    tables = [table(separator) for separator in "\t;|,"]
    tables.sort(key=lambda table: -sum(len(row) > 1 for row in table.head))
    refuse_too_wide(tables[0].head, 1)
    return tables


def _encoding(start: bytes, options: LogOptions) -> tuple[str, str]:
    """The encoding, and how to treat bytes that do not fit it."""
    for magic, what in _NOT_TEXT.items():
        if start.startswith(magic):
            raise UserError(f"this is {what}.")
    if options.encoding:
        try:
            b"text".decode(options.encoding, "replace")
        except (LookupError, ValueError):
            raise UserError(
                f'there is no encoding "{options.encoding}". Give --encoding like cp1251.'
            ) from None
        return options.encoding, "replace"
    encoding = unicode_encoding(start) or "utf-8"
    sample = start.decode(encoding, "replace")[:-1]
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", sample[:2000])) > 100:
        raise UserError("this is not a text file. Export the log as CSV or .xlsx.")
    if encoding.startswith(("utf-16", "utf-32")):
        return encoding, "replace"
    if 2 * sample.count("\ufffd") <= len(sample) - len(sample.encode("ascii", "ignore")):
        return encoding, "code-page"
    return _code_page(start[:20_000], [*options.columns.values(), *options.where]), "replace"


def _code_page(start: bytes, headers: Iterable[str]) -> str:
    """The one in which the headers appear. Digits are the same in all of them."""
    names = {*map(fold, headers), *chain.from_iterable(NAMES.values())}

    def evidence(page: str) -> tuple[int, int]:
        text = start.decode(page, "replace")
        letters = fold(text)
        russian_letters = sum(map(len, re.findall(r"\b[А-Яа-я][а-я]{2,}\b", text)))
        return sum(len(name) for name in names if name in letters), russian_letters

    return max(_CODE_PAGES, key=evidence)


def _line_chunks(text: io.TextIOWrapper) -> Iterator[list[str]]:
    """A last line that has no line end is marked with a carriage return."""
    pending, done = "", 0
    while block := text.read(CHUNK_CHARS):
        # A power cut leaves zero bytes; joined exports, marks; DOS, an end-of-file character.
        for junk in "\x00\ufeff\x1a":
            block = block.replace(junk, "")
        lines = (pending + block).split("\n")
        if max(map(len, lines)) > MAX_LINE_CHARS:
            line = next(n for n, line in enumerate(lines, done + 1) if len(line) > MAX_LINE_CHARS)
            raise UserError(
                f"line {line} is longer than the limit of {MAX_LINE_CHARS:,} characters. "
                "Is it the right file? Export the log as CSV, one row per time."
            )
        pending = lines.pop()
        done += len(lines)
        yield lines
    if pending:
        yield [pending + "\r"]


def _split(lines: list[str], separator: str) -> list[Row]:
    """One row per line. A stray quote must not swallow the lines after it."""

    def parse(records: list[str]) -> list[Row]:
        return list(csv.reader(records, delimiter=separator, skipinitialspace=True))

    try:
        if len(rows := parse(lines)) == len(lines):
            return rows
    except csv.Error:
        pass
    return [parse([record])[0] for record in _records(lines, separator)]


def _records(lines: list[str], separator: str) -> list[str]:
    """Joins the lines of a quoted cell, leaving empty ones in their place."""
    records = list(lines)
    unpaired = [index for index, line in enumerate(lines) if line.count('"') % 2]
    while unpaired:
        last = unpaired.pop()
        first = unpaired[-1] if unpaired else -MAX_CELL_LINES
        if last - first < MAX_CELL_LINES:
            joined = " ".join(records[first : last + 1])
            # With a row of data between them, the two are stray quotes.
            cells = max(lines[first].count(separator) // 2, 1)
            swallows = any(
                line.count(separator) >= cells and re.search(r"^\W*\d|\d:\d\d|\d{9}", line)
                for line in lines[first + 1 : last + 1]
            )
            if len(joined) <= MAX_LINE_CHARS and not swallows:
                records[first : last + 1] = [joined] + [""] * (last - first)
                unpaired.pop()
                continue
        records[last] = records[last].replace('"', "")
    return records
