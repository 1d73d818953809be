"""Turns a log's time column into instants, deciding by the whole column what its cells mean."""

import re
from array import array
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.core.arrays import DAY_S, HOUR_S, Floats, latest
from monitor.errors import UserError
from monitor.logs.bare_times import EXCEL_DAYS, written_clock, written_date
from monitor.logs.layout import Layout
from monitor.logs.numbers import MARKS, NumberColumn
from monitor.logs.options import LogOptions, Remarks
from monitor.logs.stamps import DATE_ORDERS, date_s, header_zone, split_stamp, split_stamps
from monitor.logs.words import TIME_UNITS_S, UNITS, Unit, fold, quoted
from monitor.logs.zones import find_zone, to_utc

MAX_DATES = 100_000
_EPOCH_S = (3e8, 7e9)  # 1979 to 2191: a number in here is no elapsed time
_EXCEL_1970 = 25_569


@dataclass(frozen=True, slots=True)
class Times:
    time_s: Floats  # in the file's order; NaN where unreadable
    dated: bool  # or else counted from an unknown start
    zone_assumed: bool = False


def runs_backwards(time_s: Floats) -> bool:
    steps = np.diff(time_s[~np.isnan(time_s)])
    return bool((steps < 0).sum() > (steps > 0).sum())


def _usual_step(counts: Floats) -> float:
    return float(np.median(np.abs(np.diff(counts)))) if len(counts) > 1 else 0.0


def _localise(local_s: Floats, layout: Layout, options: LogOptions) -> bool:
    """Makes UTC of `local_s` in place. False if nothing says what its zone is."""
    name = options.timezone or header_zone(layout.time[-1].header)
    if name:
        rows = np.flatnonzero(~np.isnan(local_s))[:: -1 if runs_backwards(local_s) else 1]
        local_s[rows] = to_utc(local_s[rows], find_zone(name))
    return name is not None


class CountedTimes:
    """Times that are numbers: since 1970, since Excel's day zero, or since the log began."""

    def __init__(self, layout: Layout, options: LogOptions) -> None:
        self._layout, self._options = layout, options
        self._numbers = NumberColumn("time", layout.time[0].header, Unit())

    def add(self, cells: Sequence[str]) -> None:
        self._numbers.add(cells)

    def finish(self, file_marks: Counter[str], remarks: Remarks) -> Times:
        counts = self._numbers.finish(MARKS.get(self._options.decimal or ""), file_marks)
        known = counts[~np.isnan(counts)]
        middle = float(np.median(known)) if len(known) else 0.0
        unit_s = self._unit_s(known, middle, remarks)
        if is_excel := unit_s == DAY_S and EXCEL_DAYS[0] <= middle < EXCEL_DAYS[1]:
            counts -= _EXCEL_1970
        time_s = counts * unit_s
        time_s[~(np.abs(time_s) < _EPOCH_S[1])] = np.nan
        if not is_excel:
            return Times(time_s.round(6), dated=middle * unit_s >= _EPOCH_S[0])
        # Days with few decimals only come near the second that was meant.
        time_s = time_s.round(3 if 0 < _usual_step(known) * DAY_S < 0.8 else 0)
        return Times(time_s, True, not _localise(time_s, self._layout, self._options))

    def _unit_s(self, counts: Floats, middle: float, remarks: Remarks) -> float:
        column = self._layout.time[0]
        if self._options.time_unit:
            return TIME_UNITS_S[self._options.time_unit]
        if column.unit:
            return UNITS["time"][fold(column.unit)].scale
        for unit_s in (1.0, 1e-3, 1e-6, 1e-9):
            if _EPOCH_S[0] <= middle * unit_s < _EPOCH_S[1]:
                return unit_s
        step = _usual_step(counts)
        like_excel = EXCEL_DAYS[0] <= counts.min(initial=middle) and middle < EXCEL_DAYS[1]
        if like_excel and step < 0.05:
            return DAY_S
        # Tenths or quarters may well be seconds, but 0.1667 is a share of an hour or a day.
        if step < 1 and (like_excel or not np.isclose(step, round(step, 2), atol=1e-6)):
            raise UserError(
                f"the times in column {quoted(column.header)} could be days, hours or seconds. "
                f"Pass --time-unit with one of {', '.join(TIME_UNITS_S)}."
            )
        remarks.notes.append(
            f"Column {quoted(column.header)} names no unit and was taken as elapsed seconds; "
            "--time-unit sets another."
        )
        return 1.0


class WrittenTimes:
    """Times that are written as a date, a clock, or both."""

    def __init__(self, layout: Layout, options: LogOptions) -> None:
        self._layout, self._options = layout, options
        self._dates = {"": 0}  # each different date's text → its number
        self._date = array("i")
        self._clock_s = array("d")
        self._offset_s = array("f")

    def add(self, cells: Sequence[str], clocks: Sequence[str] | None = None) -> None:
        if clocks and (form := self._layout.clock_form):
            clocks = [written_clock(cell, form) for cell in clocks]
        if self._layout.time_kind == "clock" and self._options.time_unit == "d":
            cells = [cell.replace(":", "d ", cell.count(":") == 3) for cell in cells]
        dates, clock_s, offset_s = split_stamps(clocks or cells)
        if clocks:
            # A spreadsheet may give the date a clock, and the clock a date.
            days = {cell: split_stamp(written_date(cell))[0] for cell in set(cells)}
            dates = [days[cell] for cell in cells]
        for text in dict.fromkeys(dates):
            self._dates.setdefault(text, len(self._dates))
        if len(self._dates) > MAX_DATES:
            raise UserError(
                f"column {quoted(self._layout.time[0].header)} has over {MAX_DATES:,} cells that "
                "are no times. Name the right one with --column time=HEADER."
            )
        self._date.extend(map(self._dates.__getitem__, dates))
        self._clock_s.frombytes(clock_s.tobytes())
        self._offset_s.frombytes(offset_s.astype(np.float32).tobytes())

    def finish(self, file_marks: Counter[str], remarks: Remarks) -> Times:
        date, clock_s = np.frombuffer(self._date, np.int32), np.frombuffer(self._clock_s)
        self._refuse_half_days(clock_s)
        if self._layout.time_kind == "clock":
            clock_s[date != 0] = np.nan
            known = ~np.isnan(clock_s)
            if clock_s[known].max(initial=0) <= DAY_S:
                clock_s[known] = np.unwrap(clock_s[known], period=DAY_S)
                clock_s -= clock_s[known].min(initial=0) // DAY_S * DAY_S
            in_minutes = re.search(r"(?i)(?<![:\w])mm?:ss", self._layout.time[0].header)
            return Times(clock_s / 60 if in_minutes else clock_s, dated=False)
        if len(self._layout.time) > 1:
            date = latest(np.array(0), date, date != 0)  # a date may stand only once a day
        else:
            self._fill_midnights(clock_s)
        time_s = self._midnights(date, clock_s, remarks)[date] + clock_s
        offset_s = np.frombuffer(self._offset_s, np.float32)
        if np.isinf(offset_s).any() and not self._options.timezone:
            raise UserError(
                "the times name their zone by letters that several zones share. Pass its full "
                "name, like --timezone America/Chicago."
            )
        stated = np.isfinite(offset_s)
        local_s = np.where(stated, np.nan, time_s)
        assumed = not _localise(local_s, self._layout, self._options)
        assumed = assumed and not np.isnan(local_s).all()
        np.subtract(time_s, offset_s, out=local_s, where=stated)
        return Times(local_s, True, assumed)

    def _refuse_half_days(self, clock_s: Floats) -> None:
        """Sorting would weave the afternoon into the morning."""
        known_s = clock_s[~np.isnan(clock_s)]
        if not len(known_s) or known_s.min() < HOUR_S or known_s.max() >= 13 * HOUR_S:
            return
        steps_s = np.abs(np.diff(known_s))
        if (steps_s >= 11 * HOUR_S).any() and np.median(steps_s) <= HOUR_S:
            raise UserError(
                f"the clock in column {quoted(self._layout.time[-1].header)} goes from 12 to 1 "
                "without AM or PM. Export it with 24 hours, or with AM and PM in the same cell."
            )

    def _fill_midnights(self, clock_s: Floats) -> None:
        """A date alone is midnight, unless it is what is left of a damaged time."""
        bare = np.isnan(clock_s)
        if self._layout.time_kind != "date":
            late = np.concatenate([[True], np.abs(np.diff(clock_s[~bare])) > DAY_S / 2, [True]])
            bare[bare] = late[np.cumsum(~bare)[bare]]
            bare[-1] &= len(clock_s) < 2 or not HOUR_S < clock_s[-2] < DAY_S - HOUR_S - 1
        clock_s[bare] = 0.0

    def _midnights(self, date: np.ndarray, clock_s: Floats, remarks: Remarks) -> Floats:
        """Of each different date, in the order that the user or the file settles."""
        texts = list(self._dates)
        readings = {o: np.array([date_s(text, o) for text in texts]) for o in DATE_ORDERS}
        rows = np.bincount(date, minlength=len(texts))
        readable = {order: int(rows[~np.isnan(days)].sum()) for order, days in readings.items()}
        if given := self._options.date_order:
            return readings[_checked(given, readable, readings, texts)]
        turns = np.flatnonzero(np.diff(date))
        crossed = {}
        for order, days in readings.items():
            steps = days[date[turns + 1]] - days[date[turns]] + clock_s[turns + 1] - clock_s[turns]
            crossed[order] = int((np.abs(steps) < DAY_S / 2).sum())
        best = readings[max(readable, key=readable.__getitem__)]
        example = texts[int(np.argmax(rows * ~np.isnan(best)))]
        orders = _possible_orders(example, readable, crossed)
        if all(np.array_equal(readings[orders[0]], readings[o], equal_nan=True) for o in orders):
            if not np.array_equal(readings["dmy"], readings["mdy"], equal_nan=True):
                remarks.notes.append(f"Dates were read {DATE_ORDERS[orders[0]]}.")
            return readings[orders[0]]
        ways = " or ".join(DATE_ORDERS[order] for order in orders)
        flags = " or ".join(f"--date-order {order}" for order in orders)
        likely = max(orders, key=crossed.__getitem__)
        hint = f" Read {DATE_ORDERS[likely]}, it runs on through midnight." * bool(crossed[likely])
        raise UserError(
            f"the dates are ambiguous: {quoted(example)} could be {ways}. Pass {flags}.{hint}"
        )


def _possible_orders(example: str, readable: dict[str, int], crossed: dict[str, int]) -> list[str]:
    """A wrong order jumps by a month at every midnight. One such jump could be a real pause."""
    orders = [order for order in DATE_ORDERS if crossed[order] > max(crossed.values()) - 2]
    most = max(readable[order] for order in orders)
    orders = [order for order in orders if readable[order] == most]
    # Nobody puts the month first with dots, and a short year first only with dashes.
    if "dmy" in orders and example.count(".") >= 2 and crossed["dmy"] >= crossed["mdy"]:
        return ["dmy"]
    numeric = example.count("-") == 2 and not any(map(str.isalpha, example))
    if len(orders) > 1 and not numeric and crossed["ymd"] <= max(crossed["dmy"], crossed["mdy"]):
        return [order for order in orders if order != "ymd"]
    return orders


def _checked(
    given: str, readable: dict[str, int], readings: dict[str, Floats], texts: list[str]
) -> str:
    other = max(("dmy", "mdy"), key=readable.__getitem__)
    if readable[other] - readable[given] > max(1, readable[other] // 1000):
        misfit = texts[int(np.argmax(np.isnan(readings[given]) & ~np.isnan(readings[other])))]
        raise UserError(
            f"{quoted(misfit)} is no date when read {DATE_ORDERS[given]}. "
            f"Pass --date-order {other}."
        )
    return given
