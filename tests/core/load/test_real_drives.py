"""Jams, belts, strokes and starts."""

import numpy as np
import pytest

from tests.support.timeline import MOTOR, PD_113, Timeline

LOADED = ("power_kw", "speed_rpm")
BELT = {
    "model": "EP 4 1/20",
    "input_speed_rpm": 492.5,
    "motor": {"rated_speed_rpm": 1450, "rated_power_kw": 11},
}


@pytest.mark.parametrize("speed_rpm", [0, 40])
@pytest.mark.parametrize(
    ("signal", "usual", "jammed"),
    [("motor_torque_pct", 30, 200), ("motor_torque_nm", 58, -387.13), ("current_a", 25, 104.83)],
)
def test_a_drive_that_pushes_into_a_jam(speed_rpm, signal, usual, jammed):
    timeline = Timeline([signal, "speed_rpm"], motor=MOTOR | {"rated_current_a": 55}, **PD_113)
    timeline.run(20, speed_rpm=1480, **{signal: usual})
    timeline.run(120, speed_rpm=speed_rpm, **{signal: jammed})
    assert timeline.last("output_torque_nm") == pytest.approx(39_775, rel=1e-3)
    assert timeline.last("running") == 1
    assert all(timeline.alarm("torque_high")[1:])
    assert "torque_high" not in timeline.run(12, speed_rpm=0, **{signal: 0}).active()


def test_a_drive_that_starts_into_a_jam_and_trips_after_three_seconds():
    timeline = Timeline(["motor_torque_pct", "speed_rpm"], motor=MOTOR, **PD_113)
    assert (
        "torque_high" in timeline.run(motor_torque_pct=[0, 200, 200, 200, 0], speed_rpm=0).active()
    )
    assert "torque_high" in timeline.pending(1)


@pytest.mark.parametrize(
    ("signals", "settings"),
    [
        ({"power_kw": 7}, {}),
        ({"power_kw": 7, "speed_rpm": 1450}, {}),
        ({"power_kw": 7, "speed_rpm": 492.5}, {}),
        ({"motor_torque_nm": 46.1}, {}),
        ({"motor_torque_nm": 46.1, "speed_rpm": 492.5}, {}),
        ({"motor_torque_pct": 63.64, "speed_rpm": 1450}, {}),
        ({"power_kw": 7 / 4, "speed_rpm": 1450 / 4}, {"speed_measured_at": "motor"}),
        ({"power_kw": 7}, {"input_speed_rpm": None, "belt_ratio": 2.944}),
        ({"power_kw": 7}, {"motor": {}}),
    ],
)
def test_behind_a_belt(signals, settings):
    timeline = Timeline(signals, 600, **BELT | settings).run(12, **signals)
    assert timeline.last("output_torque_nm") == pytest.approx(2674, abs=1)
    assert "mechanical_overload" in timeline.active()


def test_a_drive_that_slows_down_is_still_known_to_give_the_motors_speed():
    timeline = Timeline(LOADED, 600, **BELT).run(
        power_kw=[7, 7, 7 / 3], speed_rpm=[1450, 1450, 1450 / 3]
    )
    after = timeline.restarted(**BELT).run(2, power_kw=7 / 3, speed_rpm=1450 / 3)
    assert after.last("output_torque_nm") == pytest.approx(2674, abs=1)


@pytest.mark.parametrize(
    ("set_rpm", "speed_rpm", "power_kw", "factor"), [(505, 1767, 40, 0.79), (1767, 505, 10, 1.45)]
)
def test_the_nominal_torque_follows_the_measured_speed(set_rpm, speed_rpm, power_kw, factor):
    timeline = Timeline(LOADED, 600, model="EP 4 1/5", input_speed_rpm=set_rpm)
    timeline.run(12, power_kw=power_kw, speed_rpm=speed_rpm).run(3, power_kw=0, speed_rpm=0)
    assert timeline.last("service_factor_available") == factor
    assert ("mechanical_overload" in timeline.active()) == (factor < 1)


@pytest.mark.parametrize(("spacing_s", "rows"), [(1, 5), (1, 2), (5, 1)])
def test_short_strokes_are_no_motor_starts(spacing_s, rows):
    stroke = np.arange(60 // spacing_s) >= 60 // spacing_s - rows
    timeline = Timeline(LOADED, spacing_s, motor=MOTOR, **PD_113)
    timeline.run(power_kw=[*55 * stroke, 0], speed_rpm=[*1480 * stroke, 0])
    assert "36460 Nm" in timeline.message("torque_high")
    timeline.run(power_kw=55 * stroke, speed_rpm=1480 * stroke)
    assert timeline.last("output_torque_nm") == pytest.approx(36_460, abs=1)


def test_strokes_without_a_speed_signal_are_called_unwatched():
    timeline = Timeline(["power_kw"], motor=MOTOR, **PD_113).run(power_kw=[0, 55, 55, 0, 0, 55])
    assert "torque_high" in timeline.unwatched()


@pytest.mark.parametrize(
    ("period_s", "peak_nm", "is_raised"), [(36, 26e3, True), (36, 21e3, False), (1200, 26e3, False)]
)
def test_frequent_starts_lower_the_peak_that_yilmaz_allows(period_s, peak_nm, is_raised):
    runs = np.arange(3600) % period_s >= 16
    timeline = Timeline(LOADED, model="PT2403L", ratio=104.32)
    timeline.run(power_kw=runs * peak_nm / 104.32 * 1400 / 9549.3, speed_rpm=1400 * runs)
    assert ("torque_high" in timeline.raised()) == is_raised
    assert all(change.limit == 21428.571 for change in timeline.changes("torque_high"))


def worked(spacing_s=60):
    return Timeline(LOADED, spacing_s, motor=MOTOR, **PD_113).run(600, power_kw=8, speed_rpm=1480)


@pytest.mark.parametrize("spacing_s", [10, 60, 600])
@pytest.mark.parametrize("before", [(0, 0), (8, 1480)], ids=["rest", "a stop between two polls"])
def test_a_slow_poll_inside_a_motor_start_is_ignored(spacing_s, before):
    timeline = worked(spacing_s)
    used_pct = timeline.last("rated_life_used_pct")
    timeline.run(power_kw=[before[0], 45, 8], speed_rpm=[before[1], 300, 1480])
    assert timeline.last("rated_life_used_pct") == pytest.approx(used_pct, rel=0.01, abs=1e-4)
    assert timeline.raised() <= ({"thermal_overload"} if before[0] else set())


def test_a_slow_poll_inside_a_start_after_a_long_rest_is_no_thermal_overload():
    timeline = Timeline(LOADED, 60, motor=MOTOR, ambient_c=20, **PD_113)
    timeline.run(power_kw=[0] * 20 + [45] + [8] * 9, speed_rpm=[0] * 20 + [300] + [1480] * 9)
    assert not timeline.raised()


def test_one_false_sample_raises_its_alarm_but_spoils_no_life_count():
    timeline = worked()
    used_pct = timeline.last("rated_life_used_pct")
    timeline.run(power_kw=[8, 300, 8], speed_rpm=1480)
    assert timeline.last("rated_life_used_pct") == pytest.approx(used_pct, rel=0.01, abs=1e-4)
    assert "torque_high" in timeline.raised()


def test_relearning_the_load_undoes_a_wrong_scale():
    timeline = worked().run(5, power_kw=300, speed_rpm=1480).run(5, power_kw=8, speed_rpm=1480)
    assert {"rated_life_ending", "mechanical_overload"} <= timeline.active()
    timeline.fleet.load.relearn(0)
    timeline.run(20, power_kw=8, speed_rpm=1480)
    assert timeline.last("equivalent_torque_nm") == timeline.last("output_torque_nm")
    assert not {"rated_life_ending", "mechanical_overload"} & timeline.active()


def test_the_end_of_the_rated_life_is_an_advisory_and_then_a_warning():
    runs = np.tile(np.arange(48) < 15, 120)
    timeline = Timeline(LOADED, 1800, model="PD 101 S2", ratio=37.8)
    timeline.run(power_kw=3.3 * runs, speed_rpm=1480 * runs)
    changes = timeline.changes("rated_life_ending")
    assert [(change.severity, round(change.value)) for change in changes] == [
        ("advisory", 80),
        ("warning", 100),
    ]
    assert "relearn box --load" in changes[1].message


def test_a_stroke_is_known_although_the_shaft_coasts_after_it():
    timeline = Timeline(LOADED, motor=MOTOR, **PD_113)
    timeline.run(power_kw=[0] + [55] * 5 + [0] * 3, speed_rpm=[0] + [1480] * 5 + [700, 200, 0])
    assert "36460 Nm" in timeline.message("torque_high")


def test_after_a_jog_or_a_short_run_an_inrush_is_still_no_torque():
    jog, start = [(0, 0), (8, 1470), (8, 1470)], [(0, 0), (70, 700), (60, 1440), (8, 1470)]
    power_kw, speed_rpm = zip(*jog, *start * 3, strict=True)
    assert (
        not Timeline(LOADED, motor=MOTOR, **PD_113)
        .run(power_kw=power_kw, speed_rpm=speed_rpm)
        .raised()
    )


def test_a_shaft_that_stands_and_draws_power_has_an_unknown_torque():
    timeline = Timeline(LOADED, motor=MOTOR, **PD_113).run(9, power_kw=2.5, speed_rpm=0)
    assert timeline.last("output_torque_nm") is None
    assert "torque_high" in timeline.unwatched()


def test_a_peak_in_every_stroke_stops_coming_and_going():
    strokes = np.append(np.tile(np.arange(60) >= 55, 60), np.zeros(620))
    timeline = Timeline(LOADED, motor=MOTOR, **PD_113).run(
        power_kw=55 * strokes, speed_rpm=1480 * strokes
    )
    assert [change.active for change in timeline.changes("torque_high")] == [True, False] * 3
