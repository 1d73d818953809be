"""Turns cells into numbers. Whether 1,234 is about one or about a thousand is settled last."""

import math
import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.core.arrays import Floats
from monitor.errors import UserError
from monitor.logs.words import SWITCH_WORDS, UNITS, Unit, fold, quoted

MARKS = {"point": ".", "comma": ","}
SWITCHES = ("running", "flow_ok")
_NEVER_THOUSANDS = ("oil_temp_c", "ambient_c", "load_pct", "motor_torque_pct", *SWITCHES)
_OTHER = {".": ",", ",": "."}

_NUMBER = re.compile(r"([+-]?) ?([.,]?\d[\d.,' ]*)(e[+-]?\d+)?(-?) ?([^\d].*|1/.*)?", re.I)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_PLAIN = re.compile(r"\d*(?:([.,])\d*)?")
_SURELY_DECIMAL = re.compile(r"[.,](?!\d{3}(?!\d))\d|\b(?:0|\d{4,})[.,]\d")
_LOOKALIKES = str.maketrans("−–’", "--'")


class Number(NamedTuple):
    value: float = math.nan
    mark: str = ""  # taken as the decimal mark
    doubtful: bool = False  # the mark may as well separate thousands
    unit: str = ""


def parse_number(cell: str) -> Number:
    """
    >>> [parse_number(cell).value for cell in ("1.234,5", "(3.5)", "65 °C", "Bad", "1.2.3")]
    [1234.5, -3.5, 65.0, nan, nan]
    """
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_LOOKALIKES)
    text = text.strip(" \t'\"=")  # spreadsheets mark text as '12 or ="12"
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    if len(text) > 100 or not (parts := _NUMBER.fullmatch(text)):
        return Number()
    sign, digits, exponent, minus_after, unit = parts.groups("")
    digits, doubtful = digits.rstrip(), False
    if plain := _PLAIN.fullmatch(digits):
        mark = plain[1] or ""
        doubtful = bool(mark and not exponent and _GROUPED.fullmatch(digits))
    elif grouped := _GROUPED.fullmatch(digits):
        digits, mark = digits.replace(grouped[1], ""), grouped[2] or _OTHER.get(grouped[1], "")
    else:
        return Number()
    value = float((minus_after or sign) + digits.replace(",", ".") + exponent)
    return Number(value, mark, doubtful, unit)


class NumberColumn:
    """Collects a column chunk by chunk."""

    def __init__(self, role: str, header: str, unit: Unit) -> None:
        self.header = header
        self.decimal_marks: Counter[str] = Counter()  # cells that leave no doubt
        self._role = role
        self.unit = unit
        self._values = array("d")
        self._doubtful = {mark: array("i") for mark in _OTHER}  # rows
        self._example = ""

    def add(self, cells: Sequence[str]) -> None:
        if not self._add_plain(cells):
            self._add_each(cells)

    def _add_plain(self, cells: Sequence[str]) -> bool:
        """The quick way, for a chunk that has one decimal mark and leaves no doubt of it."""
        text = "\n".join(cells)
        marks = [mark for mark in _OTHER if mark in text]
        if self._role in SWITCHES or len(marks) > 1 or "_" in text:
            return False
        if marks and not _SURELY_DECIMAL.search(text):
            return False
        if len(plain := text.replace(",", ".").split("\n")) != len(cells):
            return False
        remaining, values = iter(plain), array("d")
        while len(values) < len(cells):
            try:
                values.extend(map(float, remaining))
            except ValueError:
                values.append(self._parse(cells[len(values)]).value)
        self._values += values
        self.decimal_marks.update({mark: text.count(mark) for mark in marks})
        return True

    def _add_each(self, cells: Sequence[str]) -> None:
        numbers = {cell: self._parse(cell) for cell in set(cells)}
        for cell in cells:
            value, mark, doubtful, _ = numbers[cell]
            if doubtful:
                self._doubtful[mark].append(len(self._values))
                self._example = self._example or cell
            elif mark:
                self.decimal_marks[mark] += 1
            self._values.append(value)

    def _parse(self, cell: str) -> Number:
        if self._role in SWITCHES and (word := fold(cell)) in SWITCH_WORDS:
            return Number(SWITCH_WORDS[word])
        number = parse_number(cell)
        if number.doubtful and self._role in _NEVER_THOUSANDS:
            number = number._replace(doubtful=False)
        if not number.unit or number.unit == "°":
            return number
        if (unit := UNITS.get(self._role, {}).get(fold(number.unit))) is None:
            return Number()
        # Into the column's unit, which `finish` converts.
        value = (number.value * unit.scale + unit.offset - self.unit.offset) / self.unit.scale
        return number._replace(value=value)

    def finish(self, given_mark: str | None, file_marks: Counter[str]) -> Floats:
        """The values in the signal's unit. The column's own cells count ahead of the file's."""
        values = np.frombuffer(self._values)
        evidence = self.decimal_marks or file_marks
        for mark, rows in self._doubtful.items():
            if rows and not given_mark and evidence[mark] == evidence[_OTHER[mark]]:
                raise UserError(
                    f"in column {quoted(self.header)}, the {quoted(mark)} of "
                    f"{quoted(self._example)} could mark decimals or thousands. "
                    "Pass --decimal point or --decimal comma."
                )
            if rows and mark != (given_mark or evidence.most_common(1)[0][0]):
                values[rows] = np.round(values[rows] * 1000, 6)
        values[~(np.abs(values) < 1e30)] = np.nan
        if self._role in SWITCHES:
            values[values == -1] = 1  # true, in Visual Basic and the SCADA systems built on it
        if self.unit != Unit():
            values *= self.unit.scale
            values += self.unit.offset
            values.round(9, out=values)
        return values
