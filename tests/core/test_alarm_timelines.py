import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.timeline import OK, ON, Timeline

LOADED = ("power_kw", "speed_rpm")


@pytest.mark.parametrize(
    ("oil_temp_c", "expected"),
    [
        ([88, 91, 91, None, 89, 86], [OK, OK, ON, ON, ON, OK]),
        ([90, 90, 90, 90.1, 90.1], [OK, OK, OK, OK, ON]),
        ([91, None, None, None, None, None, 91], [OK] * 6 + [ON]),
        ([70, 140, 70, 70, 70, 70, 140, 70], [OK] * 8),
        ([95, 20, 95, 20, 95, 20, 20, 95], [OK, OK] + [ON] * 6),
        ([95, 95, 20, 20, 20, 20], [OK, ON, ON, ON, ON, OK]),
        ([95, 95, 6548.6, -273, 3276.7, 95], [OK] + [ON] * 5),
        ([91, 91, 87.1, 87], [OK, ON, ON, OK]),
    ],
    ids=[
        "a gap is part of the story",
        "the limit itself is allowed",
        "unknown pauses the delay",
        "lone spikes",
        "a flickering probe",
        "a sudden drop that lasts",
        "implausible values clear nothing",
        "the deadband",
    ],
)
def test_oil_temp_high(oil_temp_c, expected):
    assert Timeline().run(oil_temp_c=oil_temp_c).alarm("oil_temp_high") == expected


def test_the_delay_is_time_and_not_samples():
    fast = Timeline(spacing_s=0.1).run(25, oil_temp_c=91)
    slow = Timeline(spacing_s=600).run(oil_temp_c=[70, 91, 70])
    assert fast.alarm("oil_temp_high").index(ON) == 19
    assert slow.alarm("oil_temp_high") == [OK, ON, OK]


def test_a_hot_row_after_a_gap_is_an_alarm_but_a_spike_after_downtime_is_none():
    assert Timeline(spacing_s=600).run(gap_s=9e4, oil_temp_c=[91]).alarm("oil_temp_high") == [ON]
    assert Timeline().run(gap_s=9e4, oil_temp_c=[91]).alarm("oil_temp_high") == [OK]


def test_noise_at_the_limit_gives_one_alarm():
    noisy = 90 + np.random.default_rng(1).normal(0, 0.6, 3000)
    assert len(Timeline().run(oil_temp_c=noisy).changes("oil_temp_high")) == 1


@given(st.lists(st.sampled_from([None, 20.0, 85.0, 95.0, 999.0]), min_size=1, max_size=40))
def test_an_unknown_temperature_never_changes_the_alarm(oil_temp_c):
    alarm = [OK, *Timeline().run(oil_temp_c=oil_temp_c).alarm("oil_temp_high")]
    for row, value in enumerate(oil_temp_c):
        if value in (None, 999.0):
            assert alarm[row + 1] == alarm[row]


def test_limits_and_delays_are_settings():
    alarms = {"oil_temp_high": {"delay_s": 3, "deadband_k": 1}}
    timeline = Timeline(oil_limit_c=75, alarms=alarms).run(oil_temp_c=[76, 76, 76, 74.5, 74])
    assert timeline.alarm("oil_temp_high") == [OK, OK, ON, ON, OK]
    raised = timeline.changes("oil_temp_high")[0]
    assert (raised.value, raised.limit, raised.severity) == (76, 75, "critical")
    assert "76.0 °C" in raised.message
    assert timeline.last("temp_margin_k") == 1


def test_oil_temp_warning_takes_a_minute():
    assert Timeline().run(70, oil_temp_c=81).alarm("oil_temp_warning").index(ON) == 59


def test_a_dead_device_is_one_alarm_and_no_sensor_fault():
    signals = ("oil_temp_c", *LOADED)
    timeline = Timeline(LOADED).run(1, power_kw=5, speed_rpm=1450)
    timeline.run(30, oil_temp_c=None, offline=signals)
    assert [(c.kind, c.row, c.severity) for c in timeline.step.changes] == [
        ("device_offline", 9, "warning")
    ]
    assert set(timeline.step.faults[0]) == set(signals)


@pytest.mark.parametrize(("last_c", "severity"), [(79, "warning"), (80, "critical")])
def test_a_probe_that_breaks_near_the_limit_is_critical(last_c, severity):
    timeline = Timeline().run(oil_temp_c=[last_c] + [None] * 12)
    assert [change.severity for change in timeline.changes("sensor_fault")] == [severity]


@pytest.mark.parametrize(("low_rows", "severity"), [(1, "critical"), (5, "warning")])
def test_a_probe_that_reads_low_as_it_breaks_is_judged_by_the_value_before(low_rows, severity):
    timeline = Timeline().run(oil_temp_c=[88] + [0] * low_rows + [None] * 12)
    assert [change.severity for change in timeline.changes("sensor_fault")] == [severity]


@pytest.mark.parametrize("good_rows", range(1, 7))
@pytest.mark.parametrize("offline", [(), ("oil_temp_c",)])
def test_a_signal_that_keeps_dropping_out_gives_one_alarm_at_most(good_rows, offline):
    timeline = Timeline().run(oil_temp_c=([None] + [50] * good_rows) * 50, offline=offline)
    assert len(timeline.step.changes) == (good_rows < 4)


def test_a_mended_probe_clears_its_fault_while_another_device_is_silent():
    timeline = Timeline(["power_kw"]).run(1, power_kw=5)
    timeline.run(oil_temp_c=[None] * 12 + [50] * 5, power_kw=None, offline=["power_kw"])
    assert [change.active for change in timeline.changes("sensor_fault")] == [True, False]


def test_a_sensor_fault_escalates_when_the_hot_oil_goes_unknown_too():
    timeline = Timeline(["power_kw"]).run(oil_temp_c=[85] * 12 + [None], power_kw=None)
    changes = timeline.changes("sensor_fault")
    assert [(change.row, change.severity) for change in changes] == [
        (9, "warning"),
        (12, "critical"),
    ]
    assert "85.0 °C" in changes[1].message


def test_a_device_that_falls_silent_does_not_clear_its_sensor_fault():
    timeline = Timeline().run(12, oil_temp_c=None).run(30, oil_temp_c=None, offline=["oil_temp_c"])
    assert all(timeline.alarm("sensor_fault"))


def test_an_implausible_value_is_unknown_with_its_reason():
    timeline = Timeline().run(oil_temp_c=[6548.6])
    assert timeline.last("oil_temp_c") is None
    assert "6548.6 is implausible" in timeline.step.faults[0]["oil_temp_c"]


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


def pumped(**settings):
    return Timeline(["oil_flow_l_min", "speed_rpm"], oil_pump=True, min_flow_l_min=2, **settings)


def test_oil_flow_low_after_fifteen_seconds_of_running():
    timeline = pumped()
    assert not any(timeline.run(30, oil_flow_l_min=0, speed_rpm=0).alarm("oil_flow_low"))
    assert timeline.run(30, oil_flow_l_min=1, speed_rpm=900).alarm("oil_flow_low").index(ON) == 14
    assert all(timeline.run(30, oil_flow_l_min=None, speed_rpm=900).alarm("oil_flow_low"))
    assert all(timeline.run(30, oil_flow_l_min=0, speed_rpm=None).alarm("oil_flow_low"))
    assert timeline.run(30, oil_flow_l_min=6, speed_rpm=900).alarm("oil_flow_low")[-1] == OK


@pytest.mark.parametrize(("oil_temp_c", "expected"), [(55, OK), (64, OK), (65, ON), (None, OK)])
def test_a_thermostat_may_rest(oil_temp_c, expected):
    timeline = pumped(thermostat_c=60)
    timeline.run(30, oil_temp_c=oil_temp_c, oil_flow_l_min=0, speed_rpm=900)
    assert timeline.alarm("oil_flow_low")[-1] == expected


def test_a_flow_switch():
    timeline = Timeline(["flow_ok", "running"], oil_pump=True).run(20, flow_ok=0, running=1)
    assert "flow switch" in timeline.changes("oil_flow_low")[0].message


def test_cold_start_needs_running():
    timeline = Timeline(["speed_rpm"], cold_start_c=0)
    assert not any(timeline.run(30, oil_temp_c=-10, speed_rpm=0).alarm("cold_start"))
    assert timeline.run(30, oil_temp_c=-10, speed_rpm=900).alarm("cold_start")[-1] == ON
    assert timeline.run(30, oil_temp_c=4, speed_rpm=900).alarm("cold_start")[-1] == OK


def test_ambient_past_the_catalogue():
    timeline = Timeline(["ambient_c"], spacing_s=600, model="PD 113 S3", ratio=109.3)
    assert timeline.run(ambient_c=[30, 60, None, 30]).alarm("ambient_out_of_range") == [
        OK,
        ON,
        ON,
        OK,
    ]


def test_ambient_is_prompt_and_does_not_chatter_at_its_limit():
    timeline = Timeline(["ambient_c"], max_ambient_c=40)
    timeline.run(ambient_c=([41] * 5 + [39] * 700) * 2 + [38] * 5)
    assert [change.row for change in timeline.changes("ambient_out_of_range")] == [1, 1414]


def test_a_fixed_ambient_that_was_corrected_clears_its_alarm():
    timeline = Timeline(ambient_c=40, max_ambient_c=40)
    timeline.fleet.annunciator.restore(0, "ambient_out_of_range", "advisory")
    assert timeline.run(5).alarm("ambient_out_of_range")[-1] == OK


def test_speed_high_at_once_above_the_maximum_and_after_ten_minutes_above_the_continuous():
    timeline = Timeline(["speed_rpm"], 60, continuous_speed_rpm=1500, max_speed_rpm=2800)
    assert timeline.run(speed_rpm=[1490, -2900, 1490]).alarm("speed_high") == [OK, ON, OK]
    assert timeline.run(12, speed_rpm=1800).alarm("speed_high").index(ON) == 9


def test_a_restored_alarm_stays_until_it_is_seen_to_be_over():
    timeline = Timeline()
    timeline.fleet.annunciator.restore(0, "oil_temp_high", "critical")
    timeline.run(gap_s=3600, oil_temp_c=[None, 95, 88, 88, 88, 88, 86])
    assert timeline.alarm("oil_temp_high") == [ON] * 6 + [OK]
    assert len(timeline.changes("oil_temp_high")) == 1


def test_an_alarm_whose_limit_left_the_settings_ends():
    timeline = Timeline(spacing_s=60)
    timeline.fleet.annunciator.restore(0, "torque_high", "critical")
    assert timeline.run(1).alarm("torque_high") == [OK]
