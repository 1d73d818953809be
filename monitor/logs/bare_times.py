"""Dates and clocks in two columns that look like plain numbers: 45366 and 0.5, or 143000."""

import re
from collections.abc import Sequence
from datetime import date, timedelta

from monitor.core.arrays import DAY_S
from monitor.logs.numbers import parse_number

EXCEL_DAYS = (32_874, 73_051)  # 1990 to 2100
_EXCEL_ZERO = date(1899, 12, 30)
_CLOCK = re.compile(r"([01]\d|2[0-4]|\d(?=[.-]))([.-]?)([0-5]\d)(?:\2([0-5]\d))?")


def written_date(cell: str) -> str:
    """
    >>> written_date("45366"), written_date("15.03.2024")
    ('2024-03-15', '15.03.2024')
    """
    days = parse_number(cell).value
    is_excel = EXCEL_DAYS[0] <= days < EXCEL_DAYS[1] and days.is_integer()
    return str(_EXCEL_ZERO + timedelta(days)) if is_excel else cell


def are_excel_days(cells: Sequence[str]) -> bool:
    return 2 * sum(written_date(cell) != cell for cell in cells) > len(cells)


def written_clock(cell: str, form: str) -> str:
    """
    >>> written_clock("143000", "digits"), written_clock("0,75", "share")
    ('14:30:00', '18:00:00')
    """
    if form == "digits":
        clock = _CLOCK.fullmatch(cell.strip())
        return f"{clock[1]}:{clock[3]}:{clock[4] or '00'}" if clock else ""
    if not 0 <= (share := parse_number(cell).value) <= 1:
        return ""
    minutes, seconds = divmod(round(share * DAY_S), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def clock_form(cells: Sequence[str], beside_excel_days: bool) -> str | None:
    """How `written_clock` reads these cells; None if they may be anything but clocks."""
    cells = [cell.strip() for cell in cells if any(map(str.isdigit, cell))]
    if beside_excel_days and all(written_clock(cell, "share") for cell in cells):
        return "share"
    in_quarters = all(re.fullmatch(r"\d+\.(00|25|50)", cell) for cell in cells)  # of an hour
    return "digits" if all(map(_CLOCK.fullmatch, cells)) and not in_quarters else None
