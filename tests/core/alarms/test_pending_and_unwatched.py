"""A lost signal mutes no other alarm, and what cannot be judged is said."""

import pytest

from tests.support.timeline import MOTOR, PD_113, Timeline

HEALTHY = {"oil_temp_c": 70, "ambient_c": 30, "power_kw": 8, "speed_rpm": 1480, "oil_flow_l_min": 8}
LOADED = ("ambient_c", "power_kw", "speed_rpm")


def cooled(**signals):
    return Timeline(HEALTHY | signals, cooler="EA", motor=MOTOR, **PD_113).run(
        5, **HEALTHY | signals
    )


def test_a_healthy_gearbox_is_fully_watched_from_its_first_poll_and_through_a_start():
    timeline = Timeline(HEALTHY, cooler="EA", **PD_113)
    runs = [1] * 3 + [0] * 3 + [1] * 9
    moving = {name: [HEALTHY[name] * on for on in runs] for name in ("power_kw", "speed_rpm")}
    step = timeline.run(**HEALTHY | moving).step
    assert not (step.pending | step.unwatched | step.active).any()


def test_trouble_is_pending_at_the_first_poll_and_raised_after_a_minute():
    timeline = Timeline(LOADED, **PD_113).run(
        70, oil_temp_c=89, ambient_c=20, power_kw=23, speed_rpm=1480
    )
    assert {"oil_temp_warning", "thermal_overload"} <= set(timeline.pending(0))
    assert timeline.alarm("thermal_overload").index(True) == 59
    assert not {"oil_temp_warning", "thermal_overload"} & set(timeline.pending())


@pytest.mark.parametrize(
    ("lost", "unwatched"),
    [
        (
            "oil_temp_c",
            {
                "oil_temp_high",
                "oil_temp_warning",
                "oil_temp_forecast",
                "cold_start",
                "cooling_degraded",
                "oil_too_cool",
            },
        ),
        ("ambient_c", {"ambient_out_of_range", "cooling_degraded", "oil_too_cool"}),
        (
            "power_kw",
            {
                "thermal_overload",
                "torque_high",
                "mechanical_overload",
                "rated_life_ending",
                "cooling_degraded",
                "oil_too_cool",
            },
        ),
        (
            "speed_rpm",
            {
                "speed_high",
                "torque_high",
                "mechanical_overload",
                "rated_life_ending",
                "cooling_degraded",
                "oil_too_cool",
            },
        ),
        ("oil_flow_l_min", {"oil_flow_low"}),
    ],
)
def test_what_a_lost_signal_leaves_unwatched(lost, unwatched):
    timeline = cooled().run(2, **HEALTHY | {lost: None})
    assert (set(timeline.unwatched()), timeline.pending()) == (unwatched, ["sensor_fault"])


@pytest.mark.parametrize(
    ("seen_c", "settings", "assumed"), [(35, {}, "35 °C"), (25, {"ambient_c": 40}, "40 °C")]
)
def test_without_its_ambient_sensor_the_load_is_judged_at_the_warmest_air(
    seen_c, settings, assumed
):
    timeline = Timeline(LOADED, 10, **PD_113, **settings)
    timeline.run(ambient_c=[seen_c] * 9 + [10] * 60, power_kw=5, speed_rpm=1480)
    timeline.run(90, ambient_c=None, power_kw=12.5, speed_rpm=1480)
    assert f"unknown, so {assumed} is assumed" in timeline.message("thermal_overload")
    assert timeline.last("thermal_rating_kw") is None
    assert "thermal_overload" not in timeline.unwatched()


@pytest.mark.parametrize(("power_kw", "is_raised"), [(26, True), (12, False)])
def test_with_nothing_known_of_the_air_only_a_clear_overload_is_seen(power_kw, is_raised):
    timeline = Timeline(["power_kw"], **PD_113).run(90, power_kw=power_kw)
    assert ("thermal_overload" in timeline.active()) == is_raised
    assert "thermal_overload" in timeline.unwatched()


@pytest.mark.parametrize("lost", ["power_kw", "speed_rpm"])
def test_another_signal_of_the_load_stands_in(lost):
    signals = {"speed_rpm": 1480, "motor_torque_nm": 50} | (
        {"power_kw": 7.7} if lost == "power_kw" else {}
    )
    timeline = Timeline(signals, thermal_rating_kw=13).run(5, **signals)
    timeline.run(200, **signals | {"motor_torque_nm": 170, lost: None})
    assert "estimated from the other signals" in timeline.message("thermal_overload")
    assert timeline.last("power_kw") is None


@pytest.mark.parametrize("lost", [["oil_temp_c"], ["speed_rpm", "power_kw"]])
def test_a_pump_that_fails_is_seen_without_the_other_signals(lost):
    timeline = cooled().run(20, **HEALTHY | dict.fromkeys(lost) | {"oil_flow_l_min": 0})
    assert "assumed" in timeline.message("oil_flow_low")


def test_a_gearbox_that_rested_when_its_signals_were_lost_raises_no_flow_alarm():
    at_rest = {"power_kw": 0, "speed_rpm": 0, "oil_flow_l_min": 0}
    timeline = cooled(**at_rest).run(
        60, **HEALTHY | at_rest | {"power_kw": None, "speed_rpm": None}
    )
    assert timeline.active() == {"sensor_fault"}
    assert "oil_flow_low" in timeline.unwatched()


def test_power_alone_proves_too_much_torque_while_the_speed_is_lost():
    timeline = cooled().run(2, **HEALTHY | {"power_kw": 55, "speed_rpm": None})
    assert "at least 36460 Nm" in timeline.message("torque_high")
