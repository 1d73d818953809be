"""Time formats, zones, order, duplicates and gaps."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.errors import UserError
from monitor.logs.stamps import split_stamp, split_stamps
from monitor.logs.timeline import find_gaps

BERLIN = ZoneInfo("Europe/Berlin")


def moments(start="2024-08-13T22:00", rows=100, minutes=10):
    first = datetime.fromisoformat(start).replace(tzinfo=UTC)
    return [first + timedelta(minutes=minutes * row) for row in range(rows)]


def log_text(stamps, header="time"):
    rows = (f"{stamp};{40 + row / 100:.2f}\n" for row, stamp in enumerate(stamps))
    return f"{header};oil_temp_c\n{''.join(rows)}"


def newest_first(text):
    header, *rows = text.splitlines(keepends=True)
    return header + "".join(reversed(rows))


def assert_times(log, expected):
    assert log.time_s.tolist() == [at.timestamp() for at in expected]
    assert (np.diff(log.signals["oil_temp_c"]) > 0).all()


def excel_days(at):
    return at.timestamp() / 86400 + 25569


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S.000",
        "%Y-%m-%d %H:%M:%S,000 UTC",
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y %H:%M:%S",
        "%d.%m.%y %H.%M",
        "%d/%m/%Y, %H:%M",
        "%d/%m/%y %H:%M",
        "%-m/%-d/%Y %-I:%M:%S %p",
        "%m-%d-%Y %I:%M%P",
        "%d-%b-%y %H:%M:%S",
        "%a %b %d %H:%M:%S %Y",
        "%B %d, %Y %I:%M %p",
        "%d Ağu %Y %H:%M",
        "%d августа %Y г. %H:%M",
        "%H:%M:%S %d.%m.%Y",
        "%Y%m%dT%H%M%SZ",
        "%Y%m%d%H%M%S",
        "%Y%m%d %H:%M",
        "DT#%Y-%m-%d-%H:%M:%S",
        "%Y-%m-%d_%H-%M-%S",
        lambda at: at.astimezone(ZoneInfo("Asia/Kolkata")).isoformat(),
        lambda at: f"{at.astimezone(ZoneInfo('America/New_York')):%Y-%m-%d %H:%M:%S %z}",
        lambda at: f"{at.astimezone(BERLIN):%d.%m.%Y %H:%M %Z}",
        lambda at: f"{at:%d.%m.%Y %H:%M}".removesuffix(" 00:00"),
        lambda at: f"{at:%Y-%m-%d %H:%M}".replace("14 00:00", "13 24:00"),
        lambda at: f"{at.timestamp():.0f}",
        lambda at: f"{at.timestamp():.3f}",
        lambda at: f"{at.timestamp() * 1e3:.0f}",
        lambda at: f"{at.timestamp() * 1e9:.0f}",
        lambda at: f"{excel_days(at):.5f}".replace(".", ","),
    ],
)
def test_every_format_gives_the_same_instants(read, form):
    expected = moments()
    stamps = [at.strftime(form) if isinstance(form, str) else form(at) for at in expected]
    assert_times(read(log_text(stamps)), expected)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("Date;Time", {}),
        ("Дата;Время", {}),
        ("A;B", {}),
        ("A;B", {"time": "A"}),
        ("A;B", {"time": "B"}),
        ("A;B", {"time": "A+B"}),
        ("A;B", {"date": "B", "time": "A"}),
    ],
)
def test_date_and_clock_in_two_columns(read, header, columns):
    expected = moments()
    text = log_text([f"{at:%d.%m.%Y;%I:%M %p}" for at in expected], header)
    assert_times(read(text, columns=columns), expected)


def test_a_date_that_stands_once_a_day(read):
    expected = moments("2024-08-13T00:00", 200)
    stamps = [f"{at:%Y-%m-%d}" * (at.hour == at.minute == 0) + f";{at:%H:%M}" for at in expected]
    assert_times(read(log_text(stamps, "Date;Time")), expected)


@pytest.mark.parametrize(
    ("header", "stamps", "options", "steps_s"),
    [
        ("t [s]", [62160, 62220, 62280], {}, 60),
        ("time", [40000, 40060, 40120], {}, 60),
        ("seconds", [0, 0.5, 1], {}, 0.5),
        ("Time (mm:ss)", ["00:50", "01:00", "01:10"], {}, 10),
        ("elapsed_min", [0, 10, 20], {}, 600),
        ("Zeit (h)", ["0", "0,5", "1"], {}, 1800),
        ("time", [0, 500, 1000], {"time_unit": "ms"}, 0.5),
        ("time", ["23:00:00", "24:00:00", "25:00:00"], {}, 3600),
        ("time", ["23:50", "00:00", "00:10"], {}, 600),
    ],
)
def test_elapsed_times(read, header, stamps, options, steps_s):
    log = read(log_text(stamps, header), **options)
    assert log.step_s.tolist() == [0, steps_s, steps_s]
    assert not log.dated


@pytest.mark.parametrize(("form", "order"), [("%d/%m/%Y %H:%M", "dmy"), ("%m/%d/%Y %H:%M", "mdy")])
class TestDateOrder:
    @pytest.mark.parametrize("rows", [5, 100])
    def test_a_day_or_two_is_ambiguous(self, read, form, order, rows):
        expected = moments("2024-02-01T22:00", rows)
        text = log_text([at.strftime(form) for at in expected])
        with pytest.raises(UserError, match="--date-order dmy or --date-order mdy"):
            read(text)
        assert_times(read(text, date_order=order), expected)

    def test_running_through_midnights_settles_it(self, read, form, order):
        expected = moments("2024-02-01T22:00", 400)
        assert_times(read(log_text([at.strftime(form) for at in expected])), expected)

    def test_a_late_thirteenth_settles_it(self, read, form, order):
        expected = moments("2024-02-01T08:00", 30) + moments("2024-02-13T08:00", 30)
        assert_times(read(log_text([at.strftime(form) for at in expected])), expected)

    def test_a_flag_that_the_file_contradicts_is_refused(self, read, form, order):
        text = log_text([at.strftime(form) for at in moments("2024-02-12T22:00")])
        with pytest.raises(UserError, match=f"Pass --date-order {order}"):
            read(text, date_order={"dmy": "mdy", "mdy": "dmy"}[order])


def test_a_short_year_first_is_not_read_as_the_day(read):
    expected = moments(rows=400)
    assert_times(read(log_text([f"{at:%y-%m-%d %H:%M}" for at in expected])), expected)


@pytest.mark.parametrize("start", ["2024-03-30T22:00", "2024-10-26T22:00"])
@pytest.mark.parametrize("minutes", [10, 60])
@pytest.mark.parametrize("arrange", [str, newest_first])
def test_clock_changes_lose_no_row(read, start, minutes, arrange):
    expected = moments(start, 50, minutes)
    text = log_text([f"{at.astimezone(BERLIN):%d.%m.%Y %H:%M}" for at in expected])
    log = read(arrange(text), timezone="europe/berlin")
    assert_times(log, expected)
    assert log.gap_count == 0


@pytest.mark.parametrize("minutes", [10, 60])
@pytest.mark.parametrize(
    "double", [lambda rows: rows * 2, lambda rows: [r for r in rows for _ in "12"]]
)
def test_a_clock_change_in_a_log_with_duplicates(read, minutes, double):
    expected = moments("2024-10-26T22:00", 50, minutes)
    text = log_text([f"{at.astimezone(BERLIN):%d.%m.%Y %H:%M}" for at in expected])
    header, *rows = text.splitlines(keepends=True)
    log = read(header + "".join(double(rows)), timezone="Europe/Berlin")
    assert log.time_s.tolist() == [at.timestamp() for at in expected]
    assert log.remarks.skipped == {"duplicate": 50}


def excel_day(at):
    return at.toordinal() - datetime(1899, 12, 30, tzinfo=UTC).toordinal()


@pytest.mark.parametrize(
    "write",
    [
        lambda at: f"{at:%Y%m%d;%H%M%S}",
        lambda at: f"{at:%Y-%m-%d;%H%M}",
        lambda at: f"{at:%d.%m.%Y;%H.%M.%S}",
        lambda at: f"{at:%d.%m.%Y};{at.hour}.{at:%M}",
        lambda at: f"{excel_day(at)};{at:%H:%M}",
        lambda at: f"{excel_day(at)};{(at.hour * 60 + at.minute) / 1440:.6f}".replace(".", ","),
        lambda at: f"{at:%Y-%m-%d};{at.timestamp():.0f}",
        lambda at: f"{at:%d.%m.%Y};{'ÖS' if at.hour > 11 else 'ÖÖ'} {at:%I:%M}",
        lambda at: f"{at:%d.%m.%Y;%I:%M} {'nachm.' if at.hour > 11 else 'vorm.'}",
        lambda at: f"{at:%d.%m.%Y;%I:%M} {'ПП' if at.hour > 11 else 'ДП'}",
    ],
)
def test_unusual_dates_and_clocks_in_two_columns(read, write):
    expected = moments()
    assert_times(read(log_text(map(write, expected), "Date;Time")), expected)


def test_a_number_beside_a_date_is_elapsed_only_by_a_unit(read):
    stamps = [f"{at:%Y-%m-%d};{600 * row}" for row, at in enumerate(moments())]
    with pytest.raises(UserError, match="--time-unit"):
        read(log_text(stamps, "Date;Time"))
    assert read(log_text(stamps, "Date;Time"), time_unit="s").spacing_s == 600
    assert read(log_text(stamps, "Date;Time [s]")).spacing_s == 600


@pytest.mark.parametrize(
    ("between", "options"),
    [(" days ", {}), (" day, ", {}), ("d ", {}), (".", {}), (":", {"time_unit": "d"})],
)
def test_elapsed_times_with_days(read, between, options):
    stamps = [f"{hour // 24}{between}{hour % 24:02}:00:00" for hour in range(60)]
    assert read(log_text(stamps), **options).time_s.tolist() == [3600 * h for h in range(60)]


@pytest.mark.parametrize(("minutes", "hour"), [(10, 6), (30, 2)])
def test_a_clock_change_without_a_zone_asks_for_it(read, minutes, hour):
    local = [at.astimezone(BERLIN) for at in moments("2024-10-26T22:00", 100, minutes)]
    text = log_text([f"{at:%Y-%m-%d %H:%M}" for at in local])
    with pytest.raises(UserError, match="--timezone Europe/Berlin"):
        read(text)
    assert read(text, timezone="UTC").remarks.skipped.total() == hour


@pytest.mark.parametrize(
    ("header", "zone"),
    [("time", "Istanbul"), ("time", "+03:00"), ("time", "UTC+3"), ("Time, GMT+03:00", None)],
)
def test_the_zone_comes_from_the_flag_or_the_header(read, header, zone):
    expected = moments()
    text = log_text([f"{at + timedelta(hours=3):%Y-%m-%d %H:%M}" for at in expected], header)
    assert_times(read(text, timezone=zone), expected)


def test_a_stated_offset_beats_the_flag(read):
    expected = moments()
    assert_times(read(log_text([at.isoformat() for at in expected]), timezone="Tokyo"), expected)


@pytest.mark.parametrize(
    ("stamps", "options", "message"),
    [
        (["2024-08-13 10:00 CST"], {}, "--timezone"),
        (["2024-08-13 10:00"], {"timezone": "Mars/Olympus"}, "no time zone"),
        ([45000.1, 45000.2, 45000.3], {}, "--time-unit"),
        ([0, 0.1667, 0.3333], {}, "--time-unit"),
        ([*range(50), *range(5)], {}, "starts again at line 52"),
        ([f"{at:%Y-%m-%d %I:%M}" for at in moments()], {}, "without AM or PM"),
        ([f"{at:%m.%d.%Y %H:%M}" for at in moments("2024-02-01T22:00")], {}, "--date-order"),
        (["0:23:00:00", "1:00:00:00"], {}, "--time-unit d or h"),
        (["10:00"] * 70 + ["late"] * 71, {}, "in 71 of 141 rows, first at line 72"),
        (["1,7E+09"] * 30, {}, "same time but different values"),
    ],
)
def test_doubtful_times_are_refused(read, stamps, options, message):
    with pytest.raises(UserError, match=message):
        read(log_text(stamps), **options)


def test_shuffled_and_doubled_rows_give_the_clean_result(read):
    expected = moments()
    header, *rows = log_text([at.isoformat() for at in expected]).splitlines(keepends=True)
    rows += rows[20:70]
    random.Random(1).shuffle(rows)
    log = read(header + "".join(rows))
    assert_times(log, expected)
    assert log.remarks.skipped == {"duplicate": 50}


@pytest.mark.parametrize("twins", [(95, 60), (60, 95), ("Bad", 95)])
def test_of_two_rows_for_one_time_the_hotter_stays(read, twins):
    log = read("time,oil_temp_c\n0,50\n600,{}\n600,{}\n1200,50\n".format(*twins))
    assert log.signals["oil_temp_c"].tolist() == [50, 95, 50]
    assert log.remarks.skipped.total() == 1


def test_rows_whose_seconds_were_cut_off_are_all_kept(read):
    expected = moments("2024-08-13T22:00:30", minutes=1 / 6)
    assert_times(read(log_text([f"{at:%Y-%m-%d %H:%M}" for at in expected])), expected)


def test_several_gearboxes_in_one_log_need_a_choice(read):
    stamps = [f"{name};{at.isoformat()}" for at in moments(minutes=1) for name in ("G1", "G2")]
    text = log_text(stamps, "Unit;time")
    with pytest.raises(UserError, match='--where "Unit"=TEXT'):
        read(text)
    assert_times(read(text, where={"unit": "g2"}), moments(minutes=1))


@pytest.mark.parametrize(
    ("at", "stamp"),
    [(0, "1970-01-01 00:00"), (50, "2042-08-14 06:20"), (50, "2024-08-1"), (100, "2024-08-14 1")],
)
def test_a_damaged_time_does_not_stretch_the_log(read, at, stamp):
    stamps = [f"{moment:%Y-%m-%d %H:%M}" for moment in moments()]
    stamps.insert(at, stamp)
    log = read(log_text(stamps))
    assert_times(log, moments())
    assert log.remarks.skipped.total() == 1


def test_a_last_row_after_a_long_pause_stays(read):
    expected = [*moments(), *moments("2026-09-01T00:00", 1)]
    assert_times(read(log_text([at.isoformat() for at in expected])), expected)


@pytest.mark.parametrize(
    ("steps_s", "gaps_s"),
    [
        ([600] * 30 + [1800, 1801] + [600] * 30, [1801]),
        ([36000] + [600] * 30 + [7200], [36000, 7200]),
        ([600, 36000], [36000]),
        ([600] * 30 + [7200] * 4 + [600] * 30, [7200] * 4),
        ([1] * 5000 + [600] * 20 + [1] * 5000, []),
        ([600] * 500 + [1] * 30 + [300] + [1] * 30, [300]),
        ([1] * 500 + [7200] + [600] * 30, [7200]),
    ],
)
def test_gaps_follow_the_spacing_around_them(steps_s, gaps_s):
    step_s = np.array([0.0, *steps_s])
    assert step_s[find_gaps(step_s)].tolist() == [0, *gaps_s]


_PART = st.integers(0, 61)
STAMPS = st.builds(
    str.format,
    st.sampled_from(
        [
            "2024-08-{}T{:02}:{:02}:{:02}+02:00",
            "8/{}/2024 {}:{:02}:{:02} PM",
            "{}.08.2024 {}:{}:{}.25",
            "{1}:{2}:{3} am 2024-08-{0}",
            "{}:{}\n{}x{}",
            "{}.08.2024 ÖS {}:{:02}:{:02}",
            "8/{}/2024 {}:{:02}:{:02}\u202fAM",
            "{} days {:02}:{:02}:{:02}",
            "{}{}:{:02}:{:02}",
            "202408{:02}{:02}{:02}{:02}",
            "{}.08.2024 {:02}.{:02}.{:02}",
        ]
    ),
    *[_PART] * 4,
)


@given(st.lists(STAMPS | st.text("0123456789:٣ -", max_size=9), min_size=1, max_size=40))
def test_the_quick_split_agrees_with_the_plain_one(cells):
    days, clock_s, offset_s = split_stamps(cells)
    plain_days, *plain = zip(*map(split_stamp, cells), strict=True)
    assert days == list(plain_days)
    np.testing.assert_allclose([clock_s, offset_s], plain)
