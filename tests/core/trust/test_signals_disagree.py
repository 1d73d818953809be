import numpy as np
import pytest

from tests.support.timeline import MOTOR, PD_113, Timeline

SIZES = [{}, PD_113, {"motor": MOTOR}]


def test_a_run_contact_at_zero_overrules_no_load():
    signals = {"running": 0, "power_kw": 55, "speed_rpm": 1480, "oil_flow_l_min": 0}
    timeline = Timeline(signals, cooler="EA", **PD_113).run(36, oil_temp_c=75, **signals)
    assert {"oil_flow_low", "signals_disagree"} <= timeline.active()
    assert (timeline.last("running"), timeline.last("run_hours")) == (1, 0.01)
    assert "run contact (running)" in timeline.message("signals_disagree")


@pytest.mark.parametrize("settings", SIZES)
@pytest.mark.parametrize(
    ("signals", "odd_one"),
    [
        ({"running": 0, "power_kw": 12}, "(running) says that it rests"),
        ({"running": 0, "speed_rpm": 1480}, "(running) says that it rests"),
        ({"running": 1, "speed_rpm": 0, "power_kw": 12}, "speed_rpm says that it stands"),
        ({"speed_rpm": 0, "power_kw": 12}, "speed_rpm says that it stands"),
        ({"running": 1, "speed_rpm": 1480, "power_kw": 0}, "power_kw reads 0"),
        ({"running": 1, "speed_rpm": 0, "power_kw": 0}, "(running) says that it runs"),
        ({"speed_rpm": 1480, "power_kw": 2, "motor_torque_nm": 130}, "very different powers"),
    ],
)
def test_the_odd_one_out_is_named_and_it_counts_as_running(settings, signals, odd_one):
    timeline = Timeline(signals, **settings).run(400, **signals)
    assert odd_one in timeline.message("signals_disagree")
    assert timeline.last("running") == 1


def test_a_dead_speed_sensor_does_not_hide_behind_a_torque_signal():
    signals = {"speed_rpm": 0, "motor_torque_pct": 60}
    timeline = Timeline(signals, motor=MOTOR).run(120, **signals)
    assert (timeline.last("running"), timeline.active()) == (1, {"signals_disagree"})


def test_the_higher_of_two_loads_is_judged():
    signals = {"speed_rpm": 1480, "power_kw": 2, "motor_torque_nm": 170}
    assert "thermal_overload" in Timeline(signals, thermal_rating_kw=13).run(90, **signals).active()


def test_oil_that_heats_up_overrules_a_contact():
    timeline = Timeline(["running"], 60, ambient_c=20).run(
        oil_temp_c=np.linspace(25, 75, 180), running=0
    )
    assert "By running it rests, but its oil is heating up" in timeline.message("signals_disagree")
    assert timeline.last("running") == 1


def test_a_stuck_contact_is_one_alarm_until_it_is_seen_to_work():
    runs = np.tile(np.repeat([1, 0], 60), 5)
    timeline = Timeline(["running", "power_kw"], **PD_113).run(running=0, power_kw=9 * runs)
    assert [change.active for change in timeline.changes("signals_disagree")] == [True]
    assert not timeline.run(10, running=1, power_kw=9).active()


@pytest.mark.parametrize(
    "story",
    [
        {
            "running": [1] * 9 + [0] * 300,
            "power_kw": [9] * 9 + [0] * 300,
            "speed_rpm": [1480] * 9 + [*1480 * np.exp(-np.arange(300) / 100)],
        },
        {"running": [0] * 900, "speed_rpm": 12, "power_kw": 0.2},
        {"running": [1] * 45, "speed_rpm": 0, "motor_torque_pct": 70},
        {"running": 0, "oil_temp_c": np.linspace(5, 40, 9000)},
        {"running": 0, "oil_temp_c": np.linspace(85, 60, 9000)},
        {"speed_rpm": [100] * 9000, "power_kw": 0},
    ],
    ids=["coasting", "offsets", "holding a load", "an oil heater", "cooling down", "windmilling"],
)
def test_what_is_no_contradiction(story):
    assert "signals_disagree" not in Timeline(story, motor=MOTOR).run(**story).raised()
