"""Tables as CSV files that a spreadsheet opens as they are meant."""

import asyncio
import csv
import io
import math
from collections.abc import Iterable, Sequence
from datetime import datetime

from monitor.records import iso

# The field separator, and the decimal mark of the spreadsheets that expect it.
SEPARATORS = {"comma": (",", "."), "semicolon": (";", ",")}
_ROWS_AT_A_TIME = 20
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


async def csv_file(
    header: Sequence[str], rows: Iterable[Sequence[object]], separator: str
) -> bytes:
    """Unknown is an empty cell. The byte order mark makes Excel read UTF-8."""
    delimiter, decimal_mark = SEPARATORS[separator]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerow(header)
    for number, row in enumerate(rows):
        writer.writerow([_cell(value, decimal_mark) for value in row])
        if number % _ROWS_AT_A_TIME == 0:
            await asyncio.sleep(0)  # a poll goes first
    return text.getvalue().encode("utf-8-sig", errors="replace")


def _cell(value: object, decimal_mark: str) -> str:
    """
    >>> [_cell(value, ",") for value in (-1.5, "-1.5", "=A1", None, True)]
    ['-1,5', "'-1.5", "'=A1", '', 'true']
    """
    match value:
        case float() if math.isfinite(value):
            return f"{value:.10g}".replace(".", decimal_mark)
        case bool():
            return str(value).lower()
        case datetime():
            return iso(value.timestamp())
        case str():
            return f"'{value}" if value.lstrip().startswith(_FORMULA_STARTS) else value
        case _:
            return ""
