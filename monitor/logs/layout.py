"""Finds a table's header, its time and its signals."""

import difflib
import math
import re
from collections import Counter
from dataclasses import dataclass
from itertools import chain, islice, pairwise

from monitor.core.blocks import SIGNALS
from monitor.errors import UserError
from monitor.logs.bare_times import EXCEL_DAYS, are_excel_days, clock_form
from monitor.logs.numbers import parse_number
from monitor.logs.options import LogOptions
from monitor.logs.stamps import kind_of
from monitor.logs.tables import Row, Table
from monitor.logs.words import NAMES, UNITS, fold, quoted, split_unit, stated_unit

_SAMPLE_ROWS = 60
_NAME_CHARS = 300
_HEADER_CELLS = 50_000  # compared with names, at most


class NoLogError(UserError):
    """This sheet, or this way to split the lines, lacks a column. Another may have it."""


@dataclass(frozen=True, slots=True)
class Column:
    index: int
    header: str
    unit: str = ""  # as the file states it, where the reader knows it


@dataclass(frozen=True, slots=True)
class Layout:
    first_row: int  # of the data
    width: int
    time: tuple[Column, ...]  # one, or a date and a clock
    time_kind: str  # as `kind_of` has it
    clock_form: str | None  # of a clock that is written without colons
    signals: dict[str, Column]
    unused: list[str]  # the headers of other columns of numbers
    where: dict[int, str]
    label: str | None  # the header of a column that takes turns naming machines


def cell(row: Row, index: int) -> str:
    return row[index] if index < len(row) else ""


def is_number(text: str) -> bool:
    number = parse_number(text)
    return not math.isnan(number.value) and not number.unit


def find_layout(table: Table, options: LogOptions) -> Layout:
    if not any(len(row) > 1 for row in table.head):
        raise NoLogError(
            "there is no table. A log needs a column of times and one of oil temperatures, "
            "separated by commas, semicolons or tabs."
        )
    header, first_row, below = _find_header(table.head, options)
    sample = [row for row in table.head[first_row:] if _is_data(row)][:_SAMPLE_ROWS]
    width = _usual_width(header, sample, table.separator)
    header = [cell(header, index).strip() or f"#{index + 1}" for index in range(width)]

    def column(role: str, index: int) -> Column:
        units = [cell(row, index) for row in below]
        return Column(index, header[index], stated_unit(header[index], units, role))

    indexes = _signal_indexes(header, options)
    if not sample:
        raise NoLogError("there are no rows of data below the header. Export the log again.")
    cells = [[cell(row, index) for row in sample] for index in range(width)]
    kinds = list(map(_usual_kind, cells))
    forms = _find_bare_times(header, cells, kinds, options)
    time = _time_indexes(header, kinds, options, set(indexes.values()))
    if len(time) == 1 and not options.time_unit:
        _refuse_doubtful_count(column("time", time[0]), cells[time[0]], kinds)
    where = {_given(header, name, "--where HEADER=TEXT"): v for name, v in options.where.items()}
    unused = [i for i in range(width) if i not in (*time, *indexes.values(), *where)]
    return Layout(
        first_row=first_row,
        width=width,
        time=tuple(column("time", index) for index in time),
        time_kind="stamp" if len(time) > 1 else kinds[time[0]] or "stamp",
        clock_form=forms.get(time[-1]),
        signals={signal: column(signal, index) for signal, index in indexes.items()},
        unused=[header[index] for index in unused if kinds[index] == "number"],
        where=where,
        label=next((header[i] for i in unused if _takes_turns(sample, i)), None),
    )


def _is_data(row: Row) -> bool:
    """Units such as 1/min are no data. A time alone is: its values are unknown."""
    with_digits = (text for text in row if any(map(str.isdigit, text)))
    return len(row) > 1 and any(map(kind_of, islice(with_digits, 20)))


def _find_header(rows: list[Row], options: LogOptions) -> tuple[Row, int, list[Row]]:
    """The header, the first row of data, and the rows of units between them."""
    rows = [[text[:_NAME_CHARS] for text in row] for row in rows]
    is_data = [_is_data(row) for row in rows]
    oil = options.columns.get("oil_temp_c", "")
    known = {*map(fold, [*options.columns.values(), *SIGNALS]), *chain(*NAMES.values())} - {""}
    widths = Counter(len(row) for row, data in zip(rows, is_data, strict=True) if data)
    width = widths.most_common(1)[0][0] if widths else 0

    def likeness(index: int) -> tuple[bool, int, bool, bool, int]:
        """Titles, export details and units look like a header too, but less so."""
        row = [text.strip() for text in rows[index]]
        names = [text for text in row if text == oil or not is_number(text)] if row[1:] else []
        by_name = oil and not oil.startswith("#")
        has_oil = bool(_matches(names, oil) if by_name else _named(names, "oil_temp_c"))
        count = sum(fold(split_unit(name, "")[0]) in known for name in names)
        return has_oil, count, not is_data[index], len(row) >= width, len(set(row) - {""})

    # A header may itself hold numbers, but then it stands near the top.
    tops = [i for i, row in enumerate(rows) if any(row) and (not is_data[i] or i < 30)]
    top = max(tops[: _HEADER_CELLS // max(map(len, rows)) + 1], key=likeness, default=None)
    if top is None or (is_data[top] and not likeness(top)[0]):
        return [], is_data.index(True) if any(is_data) else 0, []
    first = next((i for i in range(top + 1, len(rows)) if is_data[i]), len(rows))
    return rows[top], first, rows[top + 1 : first]


def _usual_width(header: Row, sample: list[Row], separator: str | None) -> int:
    def used(row: Row) -> int:
        return max((n for n, text in enumerate(row, 1) if text.strip()), default=0)

    wider = [row for row in sample if used(row) > len(header)]
    if 4 * len(wider) <= len(sample):
        return len(header)
    split_numbers = all(row[used(row) - 1].isdigit() for row in wider) and not any(
        "." in text and is_number(text) for row in wider for text in row
    )
    if header and separator == "," and split_numbers:
        raise NoLogError(
            "the rows have more cells than the header, as when commas both separate cells and "
            "mark decimals. Export the log with semicolons between the cells."
        )
    return max(map(used, wider))


def _matches(header: Row, wanted: str) -> list[int]:
    """The columns of that name, by the strictest comparison that finds any."""
    bare = [fold(split_unit(name, "")[0]) for name in header]
    found = [i for i, name in enumerate(header) if name == wanted.strip()]
    if not found and (place := re.fullmatch(r"#(\d{1,9})", wanted.strip())):
        return [int(place[1]) - 1] if 1 <= int(place[1]) <= len(header) else []
    key = fold(wanted) or None
    found = found or [i for i, name in enumerate(header) if fold(name) == key]
    return found or [i for i, name in enumerate(bare) if name == key]


def _listed(header: Row, near: str = "") -> str:
    close = difflib.get_close_matches(near, header, n=1) if near else []
    more = f" and {len(header) - 30} more" if len(header) > 30 else ""
    hint = f"Did you mean {quoted(close[0])}? " if close else ""
    return f"{hint}The columns are {', '.join(map(quoted, header[:30]))}{more}."


def _only(header: Row, found: list[int], what: str, flag: str) -> int:
    if len(found) > 1:
        choices = ", ".join(f"#{index + 1} {quoted(header[index])}" for index in found[:10])
        example = flag.replace("HEADER", f"'#{found[0] + 1}'")
        raise UserError(f"several columns could be {what}: {choices}. Choose one, like {example}.")
    return found[0]


def _given(header: Row, wanted: str, flag: str) -> int:
    if not (found := _matches(header, wanted)):
        raise NoLogError(
            f"there is no column {quoted(wanted)} for {flag}. {_listed(header, wanted)}"
        )
    return _only(header, found, quoted(wanted), flag)


def _named(header: Row, role: str) -> list[int]:
    """The columns that are named like `role`. "Speed [m/s]" is not named like `speed_rpm`."""

    def is_named(text: str) -> bool:
        name, unit = split_unit(text, role)
        fits = not unit or role in ("time", "date") or fold(unit) in UNITS.get(role, ())
        return fold(name) == fold(role) or (fits and fold(name) in NAMES[role])

    exact = [index for index, name in enumerate(header) if fold(name) == fold(role)]
    return exact or [index for index, name in enumerate(header) if is_named(name)]


def _signal_indexes(header: Row, options: LogOptions) -> dict[str, int]:
    given = {
        signal: _given(header, options.columns[signal], f"--column {signal}=HEADER")
        for signal in SIGNALS
        if options.columns.get(signal)
    }
    indexes = {}
    for signal in SIGNALS:
        if signal in given:
            indexes[signal] = given[signal]
        elif signal not in options.columns and (
            found := [index for index in _named(header, signal) if index not in given.values()]
        ):
            indexes[signal] = _only(header, found, signal, f"--column {signal}=HEADER")
    if "oil_temp_c" not in indexes:
        raise NoLogError(
            "no column is named like oil_temp_c. Say which holds the oil temperature with "
            f"--column oil_temp_c=HEADER. {_listed(header)}"
        )
    return indexes


def _usual_kind(cells: list[str]) -> str | None:
    kinds = Counter(kind for text in cells if (kind := kind_of(text)))
    # Spreadsheets leave out a clock at midnight, and give a date alone that very clock.
    if 1 < kinds["stamp"] == sum(text.endswith(" 00:00:00") for text in cells):
        return "date"
    if kinds["stamp"] and kinds["date"]:
        kinds["stamp"] += kinds.pop("date")
    return kinds.most_common(1)[0][0] if kinds else None


def _find_bare_times(
    header: Row, cells: list[Row], kinds: list[str | None], options: LogOptions
) -> dict[int, str]:
    """Corrects `kinds` where a date and a clock look like numbers. Gives such a clock's form."""
    given = _given_time(header, options)
    dates = given[:1] if given[1:] else _named(header, "date")
    clocks = [index for index in given[-1:] or _named(header, "time") if header[index] != "T"]
    if not dates or not clocks or dates[0] == clocks[0]:
        return {}
    date, clock = dates[0], clocks[0]
    is_excel = are_excel_days(cells[date])
    if not is_excel and kinds[date] != "date":
        return {}
    counted = options.time_unit or fold(split_unit(header[clock], "time")[1]) in UNITS["time"]
    form = None if counted else clock_form(cells[clock], is_excel)
    if form or kinds[clock] == "clock":
        kinds[date], kinds[clock] = "date", "clock"
    return {clock: form} if form else {}


def _refuse_doubtful_count(column: Column, cells: Row, kinds: list[str | None]) -> None:
    place = f"the times in column {quoted(column.header)}, such as {quoted(cells[-1])},"
    if all(re.fullmatch(r"\d+:([01]\d|2[0-3])(:[0-5]\d){2}", text.strip()) for text in cells):
        raise UserError(f"{place} could begin with days or hours. Pass --time-unit d or h.")
    is_small = kinds[column.index] == "number" and parse_number(cells[0]).value < EXCEL_DAYS[0]
    if is_small and "date" in kinds and not column.unit:
        raise UserError(
            f"{place} could be the clock of the date beside them, or elapsed time. Pass "
            "--time-unit if it is elapsed; otherwise export clocks like 14:30:00."
        )


def _time_indexes(
    header: Row, kinds: list[str | None], options: LogOptions, taken: set[int]
) -> list[int]:
    """The column of the time, or those of the date and the clock."""
    given = _given_time(header, options)
    if len(given) > 1:
        return sorted(given, key=lambda index: kinds[index] == "clock")
    named = [*_named(header, "time"), *_named(header, "date")]
    ranked = [i for i in dict.fromkeys([*named, *range(len(header))]) if i not in taken]

    def first(*wanted: str) -> list[int]:
        return [index for index in ranked if kinds[index] in wanted][:1]

    counted = [i for i in ranked if i in named and kinds[i] == "number" and header[i] != "T"]
    found = given or first("stamp") or first("clock") or counted[:1] or first("date")
    if not found:
        raise NoLogError(
            "no column holds readable times, such as 2024-05-31 14:30:00. Say which has them "
            f"with --column time=HEADER. {_listed(header)}"
        )
    if kinds[found[0]] == "clock":
        return first("date") + found
    return found + first("clock") if kinds[found[0]] == "date" else found


def _given_time(header: Row, options: LogOptions) -> list[int]:
    names = [name for role in ("date", "time") if (name := options.columns.get(role))]
    if len(names) == 1 and not [i for i in _matches(header, names[0]) if header[i] == names[0]]:
        parts = re.split(r"[+,]", names[0])
        if len(parts) == 2 and all(_matches(header, part) for part in parts):
            names = parts
    return [_given(header, name, "--column time=HEADER") for name in names]


def _takes_turns(sample: list[Row], index: int) -> bool:
    """Whether a column goes round a few names, as in an export of several machines."""
    names = [cell(row, index) for row in sample]
    period = len(set(names))
    cycles = 1 < period <= len(names) // 3 and names[period:] == names[:-period]
    return cycles and all(a != b for a, b in pairwise(names)) and all(names)
