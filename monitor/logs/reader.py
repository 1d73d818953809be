"""Reads a log, as a logger, a SCADA system or a spreadsheet saved it, into readings."""

from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from io import BufferedReader
from itertools import chain
from operator import itemgetter
from pathlib import Path

import numpy as np

from monitor.core.arrays import Bools, Floats, Ints
from monitor.core.blocks import SIGNAL_INDEX, SIGNALS, Readings
from monitor.core.load.motor import LOAD_FORMS
from monitor.core.trust.ranges import PLAUSIBLE
from monitor.errors import UserError
from monitor.logs.layout import Layout, NoLogError, cell, find_layout, is_number
from monitor.logs.numbers import MARKS, NumberColumn
from monitor.logs.options import LogOptions, Remarks
from monitor.logs.tables import Row, Table, text_tables
from monitor.logs.timeline import find_gaps, order_rows
from monitor.logs.times import CountedTimes, WrittenTimes
from monitor.logs.words import UNITS, Unit, fold, quoted, split_unit
from monitor.logs.zones import find_zone

MAX_ROWS = 40_000_000  # over a year of seconds
MAX_FOOTER_ROWS = 10  # of totals and means
Progress = Callable[[float], None]  # is told the share that is done


@dataclass(frozen=True, slots=True)
class Log:
    """Rows in time order, one per time."""

    time_s: Floats
    step_s: Floats
    gap: Bools  # the first row's too: nothing is known of the time before it
    signals: Mapping[str, Floats]
    dated: bool = True  # or else its times count from an unknown start
    headers: Mapping[str, str] = field(default_factory=dict)  # of "time" and each signal
    remarks: Remarks = field(default_factory=Remarks)
    oil_zero_c: float = 0.0  # what a 0 in the oil's column stands for

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def spacing_s(self) -> float:
        """The usual one; a second for a single row."""
        return float(np.median(self.step_s[~self.gap])) if len(self) > 1 else 1.0

    @property
    def gap_count(self) -> int:
        return int(self.gap[1:].sum())

    def blocks(self, rows: int = 8192) -> Iterator[Readings]:
        for start in range(0, len(self), rows):
            block = slice(start, start + rows)
            values = np.full((len(SIGNALS), len(self.time_s[block]), 1), np.nan)
            for signal, column in self.signals.items():
                values[SIGNAL_INDEX[signal], :, 0] = column[block]
            yield Readings(self.time_s[block], self.step_s[block], self.gap[block], values)


def log_of(time_s: Floats, signals: Mapping[str, Floats]) -> Log:
    """The log of rows that are in time order already."""
    step_s = np.diff(time_s, prepend=time_s[0]).round(6)
    return Log(time_s, step_s, find_gaps(step_s), signals)


def read_log(
    path: Path, options: LogOptions | None = None, progress: Progress | None = None
) -> Log:
    options = options or LogOptions()
    if options.timezone:
        find_zone(options.timezone)  # refused now, not after a long read
    try:
        with path.open("rb", buffering=2**16) as file:
            assert isinstance(file, BufferedReader)
            table, layout = _choose(_tables(file, options), options)
            return _read(table, layout, options, progress)
    except OSError as error:
        raise UserError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except UserError as error:
        raise UserError(f"{path}: {error}") from None


def _tables(file: BufferedReader, options: LogOptions) -> list[Table]:
    start = file.peek()
    if not start.startswith(b"PK\x03\x04"):
        return text_tables(file, start, options)
    from monitor.logs.workbook import sheet_tables

    return sheet_tables(file, options.sheet)


def _choose(tables: list[Table], options: LogOptions) -> tuple[Table, Layout]:
    logs, refusals = [], []
    for table in tables:
        try:
            logs.append((table, find_layout(table, options)))
        except NoLogError as refusal:
            refusals.append(refusal)
        if logs and table.sheet is None:
            break
    if len(logs) > 1:
        names = ", ".join(quoted(table.sheet or "") for table, _ in logs)
        raise UserError(f"several sheets hold a log: {names}. Choose one with --sheet NAME.")
    if not logs:
        raise refusals[0]
    return logs[0]


def _read(table: Table, layout: Layout, options: LogOptions, progress: Progress | None) -> Log:
    remarks = Remarks()
    clock = (CountedTimes if layout.time_kind == "number" else WrittenTimes)(layout, options)
    columns = _number_columns(layout, remarks)
    lines = array("i")
    for numbers, rows in _data_rows(table, layout, remarks):
        lines.extend(numbers)
        if len(lines) > MAX_ROWS:
            raise UserError(f"it has more than the limit of {MAX_ROWS:,} rows. Split it.")
        clock.add(*(list(map(itemgetter(column.index), rows)) for column in layout.time))
        for signal, column in columns.items():
            column.add(list(map(itemgetter(layout.signals[signal].index), rows)))
        if progress:
            progress(table.share_read())
    if not lines:
        remedy = "Check the text after --where." if layout.where else "Export the log again."
        raise UserError(f"no row of data is left to read. {remedy}")

    oil_zero_c = columns["oil_temp_c"].unit.offset
    marks = sum((column.decimal_marks for column in columns.values()), Counter[str]())
    marks = marks or Counter("." if table.separator == "," else "")
    given_mark = MARKS.get(options.decimal or "")
    signals = {signal: columns.pop(signal).finish(given_mark, marks) for signal in layout.signals}
    times = clock.finish(marks, remarks)
    del clock  # from here on, only one column at a time is held twice
    line_numbers: Ints = np.frombuffer(lines, np.int32)
    headers = {"time": " + ".join(column.header for column in layout.time)}
    headers |= {signal: column.header for signal, column in layout.signals.items()}
    _check_untimed(times.time_s, signals["oil_temp_c"], line_numbers, headers["time"], remarks)
    kept = order_rows(times, signals, line_numbers, layout.label, remarks)
    for signal in signals:
        signals[signal] = signals[signal][kept]
    _drop_empty(signals, headers, remarks)
    _note_unused(layout, options, remarks)
    if times.zone_assumed:
        remarks.notes.append("The times name no zone and were taken as UTC; --timezone sets one.")
    log = log_of(times.time_s[kept], signals)
    return replace(log, dated=times.dated, headers=headers, remarks=remarks, oil_zero_c=oil_zero_c)


def _number_columns(layout: Layout, remarks: Remarks) -> dict[str, NumberColumn]:
    columns = {}
    for signal, column in layout.signals.items():
        unit = UNITS[signal][fold(column.unit)] if column.unit else Unit()
        if unit != Unit():
            remarks.notes.append(
                f"Column {quoted(column.header)} is in {quoted(column.unit)} and was converted "
                f"to {signal}."
            )
        elif signal in UNITS and not column.unit and (other := split_unit(column.header, "")[1]):
            remarks.notes.append(
                f"Column {quoted(column.header)} was taken as {signal} without conversion: "
                f"{quoted(other)} is no unit that is known for it."
            )
        columns[signal] = NumberColumn(signal, column.header, unit)
    return columns


def _data_rows(
    table: Table, layout: Layout, remarks: Remarks
) -> Iterator[tuple[list[int], list[Row]]]:
    """Chunks of rows that are as wide as the header, with their line numbers."""
    line = 0
    oil = layout.signals["oil_temp_c"]
    where = [(index, text.strip().casefold()) for index, text in layout.where.items()]
    for chunk in table.chunks():
        if line >= layout.first_row and not where and _all_plain(chunk, layout):
            yield list(range(line + 1, line + len(chunk) + 1)), chunk
            line += len(chunk)
            continue
        numbers, rows = [], []
        for row in chunk:
            line += 1
            if line <= layout.first_row or not "".join(row).strip():
                continue
            if oil.header in row:
                _check_repeated_header(row, line, layout)
                remarks.skip("repeated header", [line])
            elif len(row) > layout.width and any(map(is_number, row[layout.width :])):
                remarks.skip("more cells than the header", [line])
            elif not where or all(cell(row, i).strip().casefold() == text for i, text in where):
                if len(row) < layout.width:
                    row = row + [""] * (layout.width - len(row))
                numbers.append(line)
                rows.append(row)
        if rows:
            yield numbers, rows


def _all_plain(rows: list[Row], layout: Layout) -> bool:
    """Most chunks need no look at each row."""
    return (
        set(map(len, rows)) == {layout.width}
        and all(map(str.strip, map(itemgetter(layout.time[-1].index), rows)))
        and layout.signals["oil_temp_c"].header not in chain.from_iterable(rows)
    )


def _check_repeated_header(row: Row, line: int, layout: Layout) -> None:
    for column in (*layout.time, *layout.signals.values()):
        if fold(cell(row, column.index)) != fold(column.header):
            raise UserError(f"line {line} begins a table with other columns. Split the file there.")


def _check_untimed(
    time_s: Floats, oil_c: Floats, lines: Ints, header: str, remarks: Remarks
) -> None:
    """Rows without a time are skipped, which must not make a hot gearbox look fine."""
    untimed = np.isnan(time_s)
    measured = oil_c <= PLAUSIBLE["oil_temp_c"][1]
    lost, kept = untimed & measured, ~untimed & measured
    if untimed.all() or lost.sum() > max(kept.sum(), MAX_FOOTER_ROWS):
        raise UserError(
            f"column {quoted(header)} holds no readable time in {untimed.sum():,} of "
            f"{len(lines):,} rows, first at line {lines[untimed][0]}. Write times like "
            "2024-05-31 14:30:00, or name another column with --column time=HEADER."
        )
    if lost.any() and oil_c[lost].max() > oil_c[kept].max(initial=-np.inf):
        remarks.notes.append(
            f"Line {lines[lost][oil_c[lost].argmax()]} was skipped for want of a time, but has "
            f"the hottest oil: {oil_c[lost].max():g} °C."
        )


def _note_unused(layout: Layout, options: LogOptions, remarks: Remarks) -> None:
    """A load or an ambient under an unknown header would otherwise go unnoticed."""
    settled = {*layout.signals, *options.columns}
    wanted = {"power_kw": set(LOAD_FORMS), "ambient_c": {"ambient_c"}}
    missing = [signal for signal, forms in wanted.items() if not forms & settled]
    if missing and (unused := layout.unused):
        more = f" and {len(unused) - 6} more" * (len(unused) > 6)
        remarks.notes.append(
            f"Not used: {', '.join(map(quoted, unused[:6]))}{more}. If {' or '.join(missing)} "
            f"is among them, pass it like --column {missing[0]}=HEADER."
        )


def _drop_empty(signals: dict[str, Floats], headers: dict[str, str], remarks: Remarks) -> None:
    """A column without a single number is a sensor that is not fitted, not one that failed."""
    for signal in [signal for signal, values in signals.items() if np.isnan(values).all()]:
        empty = f"{quoted(headers.pop(signal))} holds no numbers"
        if signal == "oil_temp_c":
            raise UserError(f"column {empty}. Name another with --column oil_temp_c=HEADER.")
        remarks.notes.append(f"Column {empty} and was left out.")
        del signals[signal]
