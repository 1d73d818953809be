import pytest

from tests.support.timeline import OK, ON, START_S, Timeline

HOUR_S, DAY_S = 3600, 86400
PDS = {"model": "PD 113 S3", "ratio": 109.3}


def hourly(**settings):
    return Timeline(["speed_rpm"], spacing_s=HOUR_S, **settings)


@pytest.mark.parametrize(("oil_temp_c", "hours"), [(40, 10), (80, 10), (100, 40), (None, 10)])
def test_hot_oil_ages_faster_and_cool_oil_no_slower(oil_temp_c, hours):
    timeline = hourly(**PDS, oil_changes_done=1).run(10, oil_temp_c=oil_temp_c, speed_rpm=1450)
    assert (timeline.last("run_hours"), timeline.last("oil_hours")) == (10, hours)
    assert timeline.last("oil_life_used_pct") == hours / 20
    assert timeline.last("oil_hours_left") == 2000 - hours


@pytest.mark.parametrize(("oil_temp_c", "hours"), [(40, 0), (100, 40), (None, 0)])
def test_hot_oil_ages_though_the_speed_sensor_is_broken(oil_temp_c, hours):
    timeline = hourly().run(10, oil_temp_c=oil_temp_c, speed_rpm=None)
    assert (timeline.last("run_hours"), timeline.last("oil_hours")) == (0, hours)


def test_the_running_in_fill_is_due_early_and_the_next_is_not():
    timeline = hourly(**PDS).run(120, speed_rpm=1450)
    assert timeline.alarm("oil_change_due").index(ON) == 89
    assert timeline.alarm("oil_change_overdue").index(ON) == 99
    assert timeline.last("oil_life_used_pct") == 120
    assert "3.5 to 12.4 l" in timeline.changes("oil_change_due")[0].message
    timeline.fleet.oil.change(0, timeline.time_s)
    assert timeline.run(1, speed_rpm=1450).alarm("oil_change_overdue") == [OK]
    assert (timeline.last("oil_hours_left"), timeline.last("run_hours")) == (1999, 121)


def test_the_alarm_names_the_litres_where_they_are_known():
    timeline = hourly(**PDS, oil_quantity_l=4.5).run(90, speed_rpm=1450)
    assert "about 4.5 l" in timeline.changes("oil_change_due")[0].message


def test_a_gap_adds_no_hours_but_is_reported_and_the_calendar_runs():
    timeline = hourly(**PDS, oil_changes_done=1).run(1, speed_rpm=1450)
    timeline.run(1, gap_s=365 * DAY_S, speed_rpm=1450)
    assert (timeline.last("run_hours"), timeline.last("unobserved_hours")) == (1, 365 * 24)
    assert timeline.last("oil_life_used_pct") == pytest.approx(100, abs=0.1)
    assert timeline.last("oil_days_left") == 0


def test_the_due_date_follows_the_recent_pace():
    timeline = hourly(oil_interval_hours=1000)
    assert timeline.run(5, speed_rpm=1450).last("oil_days_left") is None
    timeline.run(speed_rpm=([1450] * 8 + [0] * 16) * 14)
    assert timeline.last("oil_days_left") == pytest.approx((1000 - 117) / 8, rel=0.02)


def test_without_an_interval_oil_life_is_unknown():
    timeline = hourly().run(5, speed_rpm=1450)
    assert (timeline.last("oil_hours"), timeline.last("oil_life_used_pct")) == (5, None)


def test_hours_from_the_settings_count_once_and_outlast_their_removal():
    given = {"last_oil_change": "2023-11-01", "oil_hours": 500, "run_hours": 9000}
    first = hourly(**PDS, **given).run(10, speed_rpm=1450)
    second = first.restarted(**PDS, **given).run(10, speed_rpm=1450)
    third = second.restarted(**PDS, oil_changes_done=1).run(10, speed_rpm=1450)
    assert [run.last("oil_hours") for run in (first, second, third)] == [510, 520, 530]
    assert third.last("run_hours") == 9030
    third.fleet.oil.change(0, third.time_s)
    assert third.restarted(**PDS, **given).run(1, speed_rpm=1450).last("oil_hours") == 1


def test_hours_given_late_still_count():
    first = hourly(**PDS).run(10, speed_rpm=1450)
    later = first.restarted(**PDS, last_oil_change="2023-01-01", oil_hours=500)
    assert later.run(1, speed_rpm=1450).last("oil_hours_left") == 2000 - 511
    assert later.last("oil_life_used_pct") == pytest.approx(87.2, abs=0.2)


def test_an_undone_change_gives_the_old_oil_back_with_what_ran_since():
    timeline = hourly(**PDS).run(50, speed_rpm=1450)
    old = timeline.fleet.oil.change(0, timeline.time_s)
    timeline.run(5, speed_rpm=1450).fleet.oil.undo(0, old)
    assert timeline.run(1, speed_rpm=1450).last("oil_life_used_pct") == 56


def test_oil_dated_by_an_unset_clock_is_not_decades_old():
    timeline = hourly(**PDS, oil_changes_done=1)
    timeline.time_s = 0
    timeline.run(2, speed_rpm=0).time_s = START_S
    assert timeline.run(1, speed_rpm=0).last("oil_life_used_pct") == pytest.approx(0.0342, abs=1e-3)


def test_a_lost_record_is_unknown_and_asks_for_a_change():
    timeline = hourly(**PDS, oil_changes_done=1)
    timeline.fleet.restore({0: {"oil_hours": float("nan")}})
    assert timeline.run(1, speed_rpm=1450).last("oil_life_used_pct") is None
    assert "lost" in timeline.changes("oil_change_due")[0].message
    timeline.fleet.oil.change(0, timeline.time_s)
    assert timeline.run(1, speed_rpm=1450).alarm("oil_change_due") == [OK]


def test_viscosity_is_the_grade_at_40_degrees():
    timeline = hourly(iso_vg=320)
    assert timeline.run(1, oil_temp_c=40).last("oil_viscosity_cst") == 320
    assert 40 < timeline.run(1, oil_temp_c=80).last("oil_viscosity_cst") < 55


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, False),
        ({"run_hours": 60_000}, True),
        ({"oil_changes_done": 3}, True),
        ({"run_hours": 60_000, "last_oil_change": "2023-10-01", "oil_hours": 300}, False),
    ],
)
def test_oil_of_an_unknown_age_is_older_than_counted_until_it_is_changed(settings, expected):
    oil = Timeline(**PDS, **settings).run(1).fleet.oil
    assert oil.older_than_counted[0] == expected
    oil.change(0, START_S)
    assert not oil.older_than_counted[0]
