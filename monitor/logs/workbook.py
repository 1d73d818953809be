"""Opens the sheets of an Excel workbook as rows of text cells."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from itertools import chain, islice
from typing import Any, BinaryIO

import openpyxl

from monitor.errors import UserError
from monitor.logs.tables import HEAD_ROWS, Row, Table, refuse_too_wide
from monitor.logs.words import fold, quoted

# Sheets are streamed. Every other part is held in memory whole.
MAX_PART_BYTES = 128 * 2**20
MAX_SHEET_ROWS = 2**20


@contextmanager
def _damage_named() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            yield
    except UserError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise UserError(
            "this is no readable .xlsx workbook. If it is an archive, unpack it; otherwise save "
            "it again as .xlsx or CSV."
        ) from error


def sheet_tables(file: BinaryIO, wanted: str | None) -> list[Table]:
    with _damage_named():
        for part in zipfile.ZipFile(file).infolist():
            if part.file_size > MAX_PART_BYTES and "worksheets/" not in part.filename:
                raise UserError(
                    f"the workbook's text is over the limit of {MAX_PART_BYTES >> 20} MiB. "
                    "Save the log's sheet as CSV."
                )
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheets = [s for s in book.worksheets if wanted is None or fold(s.title) == fold(wanted)]
        if not sheets:
            names = ", ".join(map(quoted, book.sheetnames))
            raise UserError(f'there is no sheet "{wanted}". Give --sheet one of {names}.')
        return sorted(map(_table, sheets), key=lambda table: -sum(map(any, table.head)))


def _table(sheet: Any) -> Table:
    stated_rows = sheet.max_row or MAX_SHEET_ROWS
    sheet.reset_dimensions()  # some exporters state a wrong size, which would cut the log short
    rows = islice(sheet.iter_rows(), MAX_SHEET_ROWS)
    done = 0

    def next_chunk() -> list[Row]:
        nonlocal done
        with _damage_named():
            chunk = [_texts(row) for row in islice(rows, HEAD_ROWS)]
        refuse_too_wide(chunk, done + 1)
        done += len(chunk)
        return chunk

    head = next_chunk()
    return Table(
        head,
        lambda: chain([head], iter(next_chunk, [])),
        lambda: min(done / stated_rows, 1.0),
        sheet=sheet.title,
    )


def _texts(cells: Any) -> Row:
    row = ["" if cell.value is None else _text(cell) for cell in cells]
    while row and not row[-1]:
        row.pop()
    return row


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if type(value) in (int, float) and cell.number_format.endswith("0%"):
        value *= 100
    # With an exponent, 1.234 cannot be taken for a thousand and more.
    return f"{value:.16e}" if isinstance(value, float) else str(value)
