"""Takes one time cell apart. What its date means is settled later, by the whole column."""

import math
import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

import numpy as np

from monitor.core.arrays import DAY_S, HOUR_S, Floats
from monitor.logs.numbers import parse_number
from monitor.logs.words import fold, folded

DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
NO_OFFSET = math.nan
UNKNOWN_ZONE = math.inf  # named in a way that several zones share, such as CST or IST

_ZONES_H = {
    **dict.fromkeys(("Z", "UTC", "GMT", "WET"), 0),
    **dict.fromkeys(("CET", "MEZ", "WEST"), 1),
    **dict.fromkeys(("CEST", "MESZ", "EET"), 2),
    **dict.fromkeys(("EEST", "MSK", "TRT"), 3),
    **{"EDT": -4, "EST": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8},
}
_OFFSET = r"(?:(?:UTC|GMT) ?)?[+-]\d\d?(?::?\d\d)?(?![\d./-])"
_CLOCK = re.compile(
    r"(?<![\d:])(\d{1,5}):(\d\d?)(?::(\d\d?)(?:[.,:](\d+))?)?(?![\d:])"
    r"\s*((?i:[ap]\.? ?m\b\.?))?"
    rf"\s*({_OFFSET}|[Zz]\b|MESZ|MEZ|MSK|UTC|[A-Z]{{2,3}}T\b)?"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[T _-]?(\d\d)(\d\d)(\d\d)?(?!\d)(.*)")
_DOTTED_CLOCK = re.compile(r"(\S{6,}[ T_]+)(\d\d?)[.-](\d\d)(?:[.-](\d\d))?((?:\D.*)?)")
# Turkish puts it before the clock.
_LOCAL_HALF = re.compile(r"(?i)(?<![^\W\d])(?:öö|vorm|дп|(?P<pm>ös|nachm|пп))(?![^\W\d])\.?")
_ELAPSED_DAYS = re.compile(r"(\d{1,4})(?: ?(?:d|days?),? ?|\.)(\d\d?)(:\d\d:[\d.,]+)")
_MONTHS = [
    tuple(folded(names))
    for names in (
        "jan, oca, янв",
        "feb, şub, фев",
        "mar, mrz, мар",
        "apr, nis, апр",
        "may, mai, май, мая",
        "jun, haz, июн",
        "jul, tem, июл",
        "aug, ağu, авг",
        "sep, eyl, сен",
        "oct, okt, eki, окт",
        "nov, kas, ноя",
        "dec, dez, ara, дек",
    )
]
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_SHAPE = str.maketrans("123456789\n", "000000000 ")
_MAX_CHARS = 60


def split_stamp(cell: str) -> tuple[str, float, float]:
    """The text of the date, the seconds on the clock (NaN without one) and the offset from UTC.

    >>> split_stamp("8/9/17 1:30 PM +02:00")
    ('8/9/17', 48600.0, 7200.0)
    """
    if len(cell := cell.strip()) > _MAX_CHARS:
        return cell[: _MAX_CHARS + 1], math.nan, NO_OFFSET
    if local_half := _LOCAL_HALF.search(cell):
        cell = cell.replace(local_half[0], "").strip()
    elif elapsed := _ELAPSED_DAYS.fullmatch(cell):
        cell = f"{24 * int(elapsed[1]) + int(elapsed[2])}{elapsed[3]}"
    if not (clock := _CLOCK.search(cell)):
        if compact := _COMPACT.fullmatch(cell):
            cell = "{}-{}-{} {}:{}:{}{}".format(*compact.groups("00"))
        elif dotted := _DOTTED_CLOCK.fullmatch(cell):
            cell = "{}{}:{}:{}{}".format(*dotted.groups("00"))
        if not (clock := _CLOCK.search(cell)):
            return cell, math.nan, NO_OFFSET
    hours, minutes, seconds, fraction, half, zone = clock.groups()
    hour, minute, second = int(hours), int(minutes), int(seconds or 0)
    if local_half:
        half = "pm" if local_half["pm"] else "am"
    if half and hour <= 12:
        hour = hour % 12 + (12 if half[0] in "pP" else 0)
    clock_s = hour * HOUR_S + minute * 60 + second + (float(f".{fraction}") if fraction else 0)
    day = f"{cell[: clock.start()]} {cell[clock.end() :]}".strip()
    if minute > 59 or second > 60 or (day and clock_s > DAY_S + 1):
        return cell, math.nan, NO_OFFSET
    return day, clock_s, offset_s(zone) if zone else NO_OFFSET


def split_stamps(cells: Sequence[str]) -> tuple[list[str], Floats, Floats]:
    """`split_stamp` of each cell, but quickly: cells of one shape have their clock in one place."""
    days = np.empty(len(cells), dtype=object)
    clock_s, zone_s = np.full((2, len(cells)), np.nan)
    shapes = "\0".join(cells).translate(_SHAPE).split("\0")
    numbers = {shape: number for number, shape in enumerate(set(shapes))}
    shape_of = np.fromiter(map(numbers.__getitem__, shapes), int)
    for shape, number in numbers.items():
        if len(numbers) >= 100 or len(shape) > _MAX_CHARS:
            continue
        rows = np.flatnonzero(shape_of == number)
        if not (place := _clock_place(shape, cells[rows[0]])):
            continue
        spans, hours = place
        texts = np.array([cells[row] for row in rows.tolist()])
        codes = texts.view(np.int32).reshape(len(rows), -1)
        parts = []
        for start, end in spans:
            parts.append((codes[:, start:end] - ord("0")) @ 10.0 ** np.arange(end - start)[::-1])
            codes[:, start:end] = ord("0")
        # With its clock at zero, a text changes only from one day to the next.
        changes = np.concatenate([[True], (codes[1:] != codes[:-1]).any(axis=1)])
        day, zero_s, zone = zip(*map(split_stamp, texts[changes].tolist()), strict=True)
        run = np.cumsum(changes) - 1
        hour, minute, second, fraction = parts
        usual = (hour < hours) & (minute < 60) & (second < 60)
        since_s = (hour % 12 if hours == 13 else hour) * HOUR_S + minute * 60 + second
        since_s += np.array(zero_s)[run] + fraction / 10.0 ** (spans[3][1] - spans[3][0])
        days[rows], zone_s[rows] = np.array(day, dtype=object)[run], np.array(zone)[run]
        clock_s[rows] = np.where(usual, since_s, np.nan)
    if others := np.flatnonzero(np.isnan(clock_s)).tolist():
        split = (split_stamp(cells[row]) for row in others)
        days[others], clock_s[others], zone_s[others] = zip(*split, strict=True)
    return days.tolist(), clock_s, zone_s


def _clock_place(shape: str, example: str) -> tuple[list[tuple[int, int]], float] | None:
    """Where hour, minute, second and fraction stand, and the first hour that cannot be."""
    if any(char.isdigit() and char != "0" for char in shape):  # of another script
        return None
    if clock := _CLOCK.search(shape):
        halved = clock[5] or _LOCAL_HALF.search(shape)
        hours = 13 if halved else math.inf if clock[0] == shape else 24  # alone, it may be elapsed
        return [clock.span(group) for group in (1, 2, 3, 4)], hours
    for pattern, groups in ((_COMPACT, (4, 5, 6)), (_DOTTED_CLOCK, (2, 3, 4))):
        if (bare := pattern.fullmatch(example)) and bare.groups()[-1] in ("", "Z"):
            return [*map(bare.span, groups), (0, 0)], 24
    return None


@lru_cache(256)
def offset_s(zone: str) -> float:
    """
    >>> offset_s("GMT-03:30"), offset_s("MESZ")
    (-12600.0, 7200.0)
    """
    if parts := re.search(r"([+-])(\d\d?):?(\d\d)?$", zone):
        return float(f"{parts[1]}1") * (int(parts[2]) * HOUR_S + int(parts[3] or 0) * 60)
    return _ZONES_H.get(zone.upper(), UNKNOWN_ZONE) * HOUR_S


def header_zone(header: str) -> str | None:
    """
    >>> header_zone("Date Time, GMT+03:00"), header_zone("time_utc"), header_zone("time")
    ('GMT+03:00', 'UTC', None)
    """
    found = re.search(r"(?<![A-Z])(?:UTC|GMT)(?: ?[+-]\d\d?(?::?\d\d)?)?(?![A-Z])", header.upper())
    return found[0] if found else None


def date_s(text: str, order: str) -> float:
    """Its midnight in seconds since 1970, or NaN. `order` counts only where the text needs it.

    >>> [date_s(text, "dmy") / DAY_S for text in ("3.1.1970", "1970-01-03T", "Jan 3, 1970")]
    [2.0, 2.0, 2.0]
    """
    if len(text) > _MAX_CHARS:
        return math.nan
    numbers = re.findall(r"\d+", text)
    words = map(fold, re.findall(r"[^\W\d_]{3,}", text))
    named = [n for word in words for n, names in enumerate(_MONTHS, 1) if word.startswith(names)]
    if named and len(numbers) == 2:
        numbers.insert(1, str(named[0]))
        order = "ymd" if order == "ymd" else "dmy"
    elif re.fullmatch(r"(19|20)\d{6}T?", text):
        numbers = [text[:4], text[4:6], text[6:8]]
    if len(numbers) != 3:
        return math.nan
    parts = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 2000 if year < 70 else 1900
    if not 1899 <= year <= 2200 or max(len(parts["m"]), len(parts["d"])) > 2:
        return math.nan
    try:
        return (date(year, int(parts["m"]), int(parts["d"])).toordinal() - _EPOCH_DAY) * DAY_S
    except ValueError:
        return math.nan


def is_date(text: str) -> bool:
    return any(not math.isnan(date_s(text, order)) for order in DATE_ORDERS)


def kind_of(cell: str) -> str | None:
    """
    >>> [kind_of(cell) for cell in ("9.8.2017 8:10", "9.8.2017", "8:10", "600", "Total")]
    ['stamp', 'date', 'clock', 'number', None]
    """
    day, clock_s, _ = split_stamp(cell)
    if math.isnan(clock_s):
        number = parse_number(cell)
        is_number = not math.isnan(number.value) and not number.unit
        if is_date(day) and not (is_number and not day.isdigit()):
            return "date"
        return "number" if is_number else None
    if not day:
        return "clock"
    return "stamp" if is_date(day) else "number" if day.isdigit() and len(day) > 4 else None
