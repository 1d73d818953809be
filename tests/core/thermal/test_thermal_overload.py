import numpy as np
import pytest

from tests.support.timeline import OK, ON, PD_113, Timeline

LOADED = ("power_kw", "speed_rpm")


def rated(**settings):
    return Timeline(["power_kw"], spacing_s=10, thermal_rating_kw=10, **settings)


def test_on_hot_oil_it_is_a_ten_minute_mean():
    timeline = rated().run(100, power_kw=8)
    assert not any(
        timeline.run(power_kw=[20] * 6 + [8] * 60, oil_temp_c=78).alarm("thermal_overload")
    )
    assert timeline.run(60, power_kw=12.1, oil_temp_c=78).alarm("thermal_overload").index(ON) == 29
    assert timeline.last("thermal_margin_kw") == -2.1
    assert timeline.last("thermal_margin_pct") == -21


def test_thermal_overload_outlasts_missing_power_and_ends_at_rest():
    timeline = rated().run(200, power_kw=15)
    assert all(timeline.run(200, power_kw=None).alarm("thermal_overload"))
    assert timeline.run(70, power_kw=0).alarm("thermal_overload")[-1] == OK


def test_pauses_do_not_thin_out_the_running_power():
    assert rated().run(power_kw=([15] * 12 + [0] * 18) * 15).alarm("thermal_overload")[-1] == ON


def test_a_harmless_peak_does_not_become_an_overload_after_the_stop():
    assert not rated().run(power_kw=[5] * 90 + [22] * 9 + [0] * 90).changes("thermal_overload")


@pytest.mark.parametrize(("load_kw", "expected"), [(9, False), (10.5, True)])
def test_inrush_after_a_rest_is_no_thermal_overload(load_kw, expected):
    timeline = Timeline(["power_kw"], thermal_rating_kw=10)
    timeline.run(power_kw=[0] * 700 + [70] * 3 + [load_kw] * 90, oil_temp_c=78)
    assert any(timeline.alarm("thermal_overload")) == expected


def test_runs_no_longer_than_a_start_still_overload():
    timeline = Timeline(["power_kw"], thermal_rating_kw=10)
    assert timeline.run(power_kw=[0, 0, 15, 15, 15] * 800).alarm("thermal_overload")[-1] == ON


def test_a_speed_sensor_stuck_at_zero_hides_no_overload():
    timeline = Timeline(LOADED, spacing_s=60, thermal_rating_kw=10)
    assert timeline.run(60, power_kw=15, speed_rpm=0).alarm("thermal_overload")[-1] == ON
    assert (timeline.last("oil_hours"), timeline.last("duty_pct")) == (1, 100)
    assert timeline.run(1, power_kw=1, speed_rpm=0).last("running") == 0


def pd_113(spacing_s=60):
    return Timeline(["power_kw"], spacing_s, ambient_c=20, **PD_113)


@pytest.mark.parametrize(
    ("peak_kw", "peak_min", "base_kw"),
    [(16, 15, 4), (18, 20, 4), (20, 10, 6), (24, 5, 3), (20, 15, 0)],
)
def test_a_batch_that_leaves_the_oil_cool_is_no_overload(peak_kw, peak_min, base_kw):
    hour_kw = np.where(np.arange(60) < peak_min, peak_kw, base_kw)
    assert (
        not pd_113().run(oil_temp_c=62, power_kw=np.tile(hour_kw, 168)).changes("thermal_overload")
    )


@pytest.mark.parametrize("spacing_s", [1, 60])
@pytest.mark.parametrize("before_kw", [0, 4, 13])
def test_twice_the_rating_is_raised_within_three_minutes(spacing_s, before_kw):
    timeline = pd_113(spacing_s).run(7200 // spacing_s, oil_temp_c=30, power_kw=before_kw)
    assert "thermal_overload" in timeline.run(180 // spacing_s, oil_temp_c=30, power_kw=27).active()


@pytest.mark.parametrize(("power_kw", "minutes"), [(14, 82), (16, 41), (20, 23)])
def test_a_lasting_overload_is_raised_before_cool_oil_shows_it(power_kw, minutes):
    timeline = (
        pd_113()
        .run(200, oil_temp_c=55, power_kw=6.75)
        .run(minutes, oil_temp_c=55, power_kw=power_kw)
    )
    assert "thermal_overload" in timeline.pending(0)
    assert "thermal_overload" in timeline.active()


def test_a_batch_that_overloads_in_every_cycle_stops_coming_and_going():
    timeline = pd_113().run(oil_temp_c=78, power_kw=([20] * 30 + [4] * 30) * 48 + [4] * 200)
    assert [change.active for change in timeline.changes("thermal_overload")] == [True, False] * 3


def test_after_a_rest_the_cure_is_for_the_lasting_load():
    timeline = pd_113().run(power_kw=[0] * 120 + [18] * 240)
    assert "a cooler of 0.32 kW" in timeline.message("thermal_overload")


def test_the_present_load_is_told_beside_the_first():
    timeline = pd_113().run(90, power_kw=16).run(30, power_kw=25)
    value, message = timeline.fleet.annunciator.present(0, "thermal_overload")
    assert (value, message[:24]) == (25, "The mean load of 25.0 kW")
    assert timeline.run(6, power_kw=5).fleet.annunciator.present(0, "thermal_overload")[1] is None
