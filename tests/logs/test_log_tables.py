"""Encodings, separators, headers, numbers and workbooks."""

import contextlib
import gzip
import io
from datetime import UTC, datetime, time, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from monitor.errors import UserError
from monitor.logs.numbers import parse_number

START = datetime(2024, 5, 31, 23, 40, tzinfo=UTC)
TIMES_S = [START.timestamp() + 600 * row for row in range(4)]
OIL_C, POWER_KW = [61.5, 62.0, 63.25, -4.5], [0.0, 1234.5, 12.0, 7.5]
HEADER = "time,oil_temp_c,power_kw\n"
BODY = """2024-05-31T23:40:00Z,61.5,0
2024-05-31T23:50:00Z,62,1234.5
2024-06-01T00:00:00Z,63.25,12
2024-06-01T00:10:00Z,-4.5,7.5
"""
CLEAN = HEADER + BODY
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
nan = np.nan


def each_line(change, text=CLEAN):
    return "".join(change(line) + "\n" for line in text.splitlines())


def column(signal, cells, separator=";", other="60"):
    rows = [f"{600 * n}{separator}{other}{separator}{cell}" for n, cell in enumerate(cells)]
    return "\n".join([separator.join(["time", "oil_temp_c", signal]), *rows, ""])


def assert_clean(log):
    assert log.time_s.tolist() == TIMES_S
    assert {name: values.tolist() for name, values in log.signals.items()} == {
        "oil_temp_c": OIL_C,
        "power_kw": POWER_KW,
    }


FORMS = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "bars": CLEAN.replace(",", " | "),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1234", "1.234"),
    "thousands spaces": GERMAN.replace("1234", "1\xa0234").encode("cp1252"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "quoted decimal commas": each_line(lambda line: '"' + line.replace(";", '","') + '"', GERMAN),
    "typographic minus": CLEAN.replace("-4.5", "−4.5"),
    "separator line": "sep=;\n" + GERMAN,
    "titles": "Mill report, line 2\nExported,2024-06-02 08:00\nInterval,600,s\n,,\n" + CLEAN,
    "details that name a column": "Signal,oil_temp_c\nTime,2024-06-02 08:00\n\n" + CLEAN,
    "many details": "".join(f"Setting {n},{n}\n" for n in range(80)) + CLEAN,
    "group names": "Details,Values,\n" + CLEAN,
    "units": HEADER + "UTC,°C,kW\n,Avg,Avg\n" + BODY,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "header in words": " TIME , Oil Temp (°C) ,Power [kW]\n" + BODY,
    "turkish capitals": "TİME,OİL_TEMP_C,POWER_KW\n" + BODY,
    "header cell of two lines": 'time,"Oil temp\n[°C]","Power\n[kW]"\n' + BODY,
    "trailing separators": each_line(lambda line: line + ","),
    "unnamed last column": HEADER + each_line(lambda line: line + ",1", BODY),
    "row numbers": "No," + HEADER + each_line(lambda line: "7," + line, BODY),
    "remark with a comma": CLEAN.replace("kw", "kw,remark").replace(",12\n", ",12,oil, topped\n"),
    "remark of two lines": CLEAN.replace("kw", "kw,remark").replace(",12\n", ',12,"a\nb"\n'),
    "stray quotes": CLEAN.replace(",0\n", ',0,"open\n').replace(",12\n", ',12,3" pipe\n'),
    "stray quotes in a row": HEADER + each_line(lambda line: line + ',"x', BODY),
    "zero bytes": CLEAN.replace(",12\n", ",12\n" + "\0" * 3),
    "turkish": ("Zaman,Yağ Sıcaklığı (°C),Güç\n" + BODY).encode("cp1254"),
    "german": ("Zeit,Öltemperatur,Leistung\n" + BODY).encode("cp1252"),
    "german dos": ("Zeit,Öltemperatur,Leistung\n" + BODY).encode("cp850"),
    "russian": ('Время,"Температура масла, °С","Мощность, кВт"\n' + BODY).encode("cp1251"),
    "russian dos": ("Время,Температура масла,Мощность\n" + BODY).encode("cp866"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(read, form):
    log = read(FORMS[form])
    assert_clean(log)
    assert not log.remarks.skipped


@pytest.mark.parametrize(
    ("header", "page"),
    [("Redüktör ısısı", "cp1254"), ("Темп. редуктора", "cp1251"), ("Getriebeöl", "cp1252")],
)
def test_a_mapped_header_settles_the_code_page(read, header, page):
    content = CLEAN.replace("oil_temp_c", header).encode(page)
    log = read(content, columns={"oil_temp_c": header.upper()})
    assert_clean(log)
    assert log.headers["oil_temp_c"] == header


@pytest.mark.parametrize("name", ["CH1", "101", "1. Stufe"])
def test_a_mapped_header_beats_a_row_of_units_that_look_like_names(read, name):
    content = f"Stamp,{name},B\nUTC,degC,rpm\n{BODY}"
    assert_clean(read(content, columns={"oil_temp_c": name, "power_kw": "#3"}))


def test_columns_by_number_need_no_header(read):
    assert_clean(read(BODY, columns={"oil_temp_c": "#2", "power_kw": "#3"}))


def test_an_empty_mapping_leaves_a_signal_out(read):
    assert list(read(CLEAN, columns={"power_kw": ""}).signals) == ["oil_temp_c"]


def test_a_speed_in_another_quantity_is_not_taken(read):
    assert list(read(column("Speed [m/s]", [1, 2])).signals) == ["oil_temp_c"]


@pytest.mark.parametrize(
    "bad", ["", "NaN", "---", "Bad", "#DIV/0!", "inf", "1e999", "about 5", "5 bar", "1_0", "1.2.3"]
)
def test_a_bad_cell_costs_only_its_value(read, bad):
    log = read(column("power_kw", ["1.5", bad, "2.5"]))
    np.testing.assert_array_equal(log.signals["power_kw"], [1.5, nan, 2.5])
    assert log.signals["oil_temp_c"].tolist() == [60] * 3


@pytest.mark.parametrize(
    ("cells", "oil", "options", "expected"),
    [
        (["1.480", "0.500"], "60", {}, [1.48, 0.5]),
        (["1.480", "12,5"], "60", {}, [1480, 12.5]),
        (["1.480", "990"], "60,5", {}, [1480, 990]),
        (["1,480", "990"], "60.5", {}, [1480, 990]),
        (["1,480", "990"], "60,125", {}, [1.48, 990]),
        (["1.480", "2.25"], "60,5", {}, [1.48, 2.25]),
        (["1.480", "990"], "60", {"decimal": "comma"}, [1480, 990]),
        (["1.480", "990"], "60", {"decimal": "point"}, [1.48, 990]),
    ],
)
def test_the_column_or_the_file_settles_thousands(read, cells, oil, options, expected):
    log = read(column("power_kw", cells, other=oil), **options)
    assert log.signals["power_kw"].tolist() == expected


def test_thousands_are_settled_by_a_cell_far_below(read):
    log = read(column("speed_rpm", ["1.480"] * 40_000 + ["12,5"]))
    assert log.signals["speed_rpm"][0] == 1480


@pytest.mark.parametrize(
    ("header", "cell", "signal", "expected"),
    [
        ("Ambient (°F)", "212", "ambient_c", 100),
        ("ambient_f", "32", "ambient_c", 0),
        ("Ambient [K]", "293.15", "ambient_c", 20),
        ("ambient_c", "68 °F", "ambient_c", 20),
        ("Power [W]", "4978", "power_kw", 4.978),
        ("Oil flow (m³/h)", "0,6", "oil_flow_l_min", 10),
        ("running", "WAHR", "running", 1),
        ("running", "Выкл", "running", 0),
    ],
)
def test_stated_units_are_converted(read, header, cell, signal, expected):
    assert read(column(header, [cell] * 2)).signals[signal][0] == pytest.approx(expected)


def test_a_row_of_units_counts_too(read):
    log = read("time,oil_temp_c\nmin,degF\n0,212\n10,32\n")
    assert (log.signals["oil_temp_c"].tolist(), log.time_s.tolist()) == ([100, 0], [0, 600])
    assert "converted" in log.remarks.notes[0]


def test_a_letter_that_labels_a_sensor_is_no_unit(read):
    log = read(CLEAN.replace("oil_temp_c", "Probe F"), columns={"oil_temp_c": "Probe F"})
    assert_clean(log)


def test_skipped_rows_have_their_reasons_and_lines(read):
    log = read(CLEAN + HEADER + BODY[:28] + "2024-06-01T00:20:00Z,63,5,12\nTotal,182,1254\n")
    assert_clean(log)
    assert dict(log.remarks.skipped) == dict.fromkeys(log.remarks.first_line, 1)
    assert log.remarks.first_line == {
        "repeated header": 6,
        "duplicate": 7,
        "more cells than the header": 8,
        "no readable time": 9,
    }


def test_a_number_cut_off_at_the_end_is_unknown(read):
    log = read(CLEAN + "2024-06-01T00:20:00Z,6")
    np.testing.assert_array_equal(log.signals["oil_temp_c"], [*OIL_C, nan])


def test_a_column_without_numbers_is_left_out(read):
    log = read(column("power_kw", ["", "---"]))
    assert list(log.signals) == ["oil_temp_c"]
    assert '"power_kw" holds no numbers' in log.remarks.notes[1]


REFUSALS = {
    "empty": ("", "empty"),
    "spaces between cells": (CLEAN.replace(",", " "), "commas, semicolons or tabs"),
    "header only": (HEADER, "no rows"),
    "no oil": (CLEAN.replace("oil_temp_c", "TT-101"), '--column oil_temp_c=HEADER.*"TT-101"'),
    "no oil values": (column("power_kw", [1, 2], other="Bad"), "holds no numbers"),
    "no time": ("oil_temp_c,power_kw\n60,5\n61,6\n", "--column time=HEADER"),
    "two oils": (CLEAN.replace("power_kw", "OIL_TEMP_C"), "--column oil_temp_c='#2'"),
    "thousands or not": (column("speed_rpm", ["1.480", "990"]), '"1.480".*--decimal'),
    "commas twice over": (HEADER + "0,61,5,3,2\n600,62,5,3,4\n", "semicolons"),
    "second table": (CLEAN + "time,power_kw,oil_temp_c\n" + BODY, "line 6"),
    "long line": (CLEAN + "x" * 300_000, "line 6.*100,000 characters"),
    "many columns": (CLEAN + "1," * 2001, "line 6.*2,000 columns"),
    "old excel": (b"\xd0\xcf\x11\xe0" + bytes(99), r"\.xlsx"),
    "compressed": (gzip.compress(CLEAN.encode()), "Unpack"),
    "binary": (bytes(range(256)) * 20, "not a text file"),
    "broken workbook": (b"PK\x03\x04" + bytes(99), "no readable .xlsx"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_a_refusal_names_place_and_cause(read, case):
    content, message = REFUSALS[case]
    with pytest.raises(UserError, match=rf"log\.csv: .*{message}"):
        read(content)


def test_a_misspelt_header_gets_a_suggestion(read):
    with pytest.raises(UserError, match='Did you mean "power_kw"'):
        read(CLEAN, columns={"power_kw": "powr_kw"})


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def sheet(names, cells):
    moments = [START.replace(tzinfo=None) + timedelta(minutes=10 * row) for row in range(4)]
    rows = [[*cells(at), *values] for at, *values in zip(moments, OIL_C, POWER_KW, strict=True)]
    return [["Mill 2"], [], [*names, "oil_temp_c", "power_kw"], *rows]


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        (["time"], lambda at: [at]),
        (["time"], lambda at: [f"{at:%d.%m.%Y %H:%M}"]),
        (["Date", "Time"], lambda at: [at.date(), at.time()]),
        (["Time", "Date"], lambda at: [at.time(), datetime.combine(at.date(), time())]),
    ],
)
def test_a_workbook_gives_the_clean_result(read, names, cells):
    assert_clean(read(workbook(Cover=[["Notes", "none"]], Log=sheet(names, cells))))


def test_a_footer_does_not_hide_a_workbooks_column_of_dates(read):
    rows = sheet(["Date", "Time"], lambda at: [at.date(), at.time()])
    assert read(workbook(Log=[*rows, ["Mean", None, 50, 5]])).spacing_s == 600


@pytest.mark.parametrize(
    ("text", "options", "note"),
    [
        ("time,oil_temp_c,M1\n0,60,5\n", {}, 'Not used: "M1". If power_kw or ambient_c'),
        ("time,oil_temp_c,M1 (%)\n0,60,5\n", {"power_kw": "M1"}, '"%" is no unit'),
        ("time,oil_temp_c\n0,60\n?,97\n9,60\n", {}, "Line 3 was skipped for want of a time"),
    ],
)
def test_what_could_mislead_is_noted(read, text, options, note):
    assert note in " ".join(read(text, columns=options).remarks.notes)


def test_several_sheets_of_logs_need_a_choice(read):
    content = workbook(A=[["time", "oil_temp_c"], [0, 1.234]], B=sheet(["time"], lambda at: [at]))
    with pytest.raises(UserError, match="--sheet"):
        read(content)
    assert_clean(read(content, sheet="b"))
    assert read(content, sheet="A").signals["oil_temp_c"].tolist() == [1.234]


@given(st.integers(-(10**9), 10**9), st.sampled_from([",.", ".,", " ,", "'.", "\xa0,"]))
def test_any_grouped_number_is_read_back(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(text).value == hundredths / 100


JUNK = st.text('0123456789,;.:-+/"\n\t TZe\0é²٣', max_size=12)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=300)
@given(st.lists(st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 30), JUNK), max_size=4))
def test_damage_gives_ordered_rows_or_a_refusal(read, edits):
    text = CLEAN
    for at, length, junk in edits:
        text = text[:at] + junk + text[at + length :]
    with contextlib.suppress(UserError):
        log = read(text)
        assert np.isfinite(log.time_s).all()
        assert (np.diff(log.time_s) > 0).all()
        assert {len(values) for values in log.signals.values()} == {len(log)}
