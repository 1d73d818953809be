import pytest

from tests.support.timeline import OK, ON, Timeline

LOADED = ("power_kw", "speed_rpm")


def rated(**settings):
    return Timeline(["power_kw"], spacing_s=10, thermal_rating_kw=10, **settings)


def test_thermal_overload_is_a_ten_minute_mean():
    timeline = rated().run(100, power_kw=8)
    assert not any(timeline.run(power_kw=[20] * 6 + [8] * 60).alarm("thermal_overload"))
    assert timeline.run(60, power_kw=12.1).alarm("thermal_overload").index(ON) == 29
    assert timeline.last("thermal_margin_kw") == -2.1
    assert timeline.last("thermal_margin_pct") == -21


def test_thermal_overload_outlasts_missing_power_and_ends_at_rest():
    timeline = rated().run(70, power_kw=15)
    assert all(timeline.run(200, power_kw=None).alarm("thermal_overload"))
    assert timeline.run(70, power_kw=0).alarm("thermal_overload")[-1] == OK


def test_pauses_do_not_thin_out_the_running_power():
    assert rated().run(power_kw=([15] * 12 + [0] * 18) * 3).alarm("thermal_overload")[-1] == ON


def test_a_harmless_peak_does_not_become_an_overload_after_the_stop():
    assert not rated().run(power_kw=[5] * 90 + [22] * 9 + [0] * 90).changes("thermal_overload")


@pytest.mark.parametrize(("load_kw", "expected"), [(9, False), (10.5, True)])
def test_inrush_after_a_rest_is_no_thermal_overload(load_kw, expected):
    timeline = Timeline(["power_kw"], thermal_rating_kw=10)
    timeline.run(power_kw=[0] * 700 + [70] * 3 + [load_kw] * 90)
    assert any(timeline.alarm("thermal_overload")) == expected


def test_runs_no_longer_than_a_start_still_overload():
    timeline = Timeline(["power_kw"], thermal_rating_kw=10)
    assert timeline.run(power_kw=[0, 0, 15, 15, 15] * 130).alarm("thermal_overload")[-1] == ON


def test_a_speed_sensor_stuck_at_zero_hides_no_overload():
    timeline = Timeline(LOADED, spacing_s=60, thermal_rating_kw=10)
    assert timeline.run(60, power_kw=15, speed_rpm=0).alarm("thermal_overload")[-1] == ON
    assert (timeline.last("oil_hours"), timeline.last("duty_pct")) == (1, 100)
    assert timeline.run(1, power_kw=1, speed_rpm=0).last("running") == 0
