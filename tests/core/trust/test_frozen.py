import numpy as np
import pytest

from monitor.core.spec import SourceSpec
from tests.support.timeline import Timeline

STEP_S = 10
HOUR = 360
LIVELY = np.round(65.3 + np.random.default_rng(2).normal(0, 0.1, HOUR), 1).tolist()
TENTHS = SourceSpec(oil_step_k=0.1)


def minutes_until_frozen(temperatures, probe=TENTHS, load=None, step_s=STEP_S, **settings):
    load = {"speed_rpm": -1450} if load is None else load
    timeline = Timeline(load, step_s, source=probe, **settings).run(oil_temp_c=temperatures, **load)
    refused = np.isnan(timeline.step.states["oil_temp_c"][:, 0]) & ~np.isnan(temperatures)
    return refused.argmax() * step_s / 60 if refused.any() else None


@pytest.mark.parametrize("load", [{"speed_rpm": -1450}, {"running": 1}, {"current_a": 12}])
def test_a_lively_sensor_that_stops_is_found_within_a_quarter_hour(load):
    assert 70 <= minutes_until_frozen(LIVELY + [65.3] * HOUR, load=load) <= 75


def test_one_that_never_moved_gets_two_hours():
    assert minutes_until_frozen([65.3] * 3 * HOUR) == pytest.approx(120, abs=1)


def test_gaps_do_not_count_as_movement():
    assert minutes_until_frozen(LIVELY + [65.3, np.nan] * HOUR) is not None


@pytest.mark.parametrize(
    "load",
    [{"speed_rpm": 0, "current_a": 5}, {"running": 0, "speed_rpm": 50}, {"power_kw": 0.1}, {}],
)
def test_quiet_unless_the_gearbox_surely_runs(load):
    assert minutes_until_frozen(LIVELY + [21.3] * 3 * HOUR, load=load) is None


@pytest.mark.parametrize(
    ("start", "probe"),
    [
        ([], SourceSpec(oil_step_k=1)),
        ([], SourceSpec()),
        ([64.0, 64.5] * 50, TENTHS),
    ],
)
def test_quiet_on_a_coarse_sensor(start, probe):
    assert minutes_until_frozen(start + [65.0] * 3 * HOUR, probe) is None


def test_quiet_while_a_noiseless_sensor_settles():
    minutes = np.arange(7 * HOUR) * STEP_S / 60
    assert minutes_until_frozen(np.round(70.02 - 50 * np.exp(-minutes / 60), 1)) is None


def test_a_temperature_above_the_limit_is_never_hidden():
    assert minutes_until_frozen(LIVELY + [95.3] * 3 * HOUR) is None


def test_it_can_be_turned_off():
    assert minutes_until_frozen(LIVELY + [65.3] * 3 * HOUR, frozen_after_s=0) is None


def test_a_few_equal_ten_minute_means_are_chance():
    assert minutes_until_frozen(LIVELY + [65.3] * 12, step_s=600) is None
    assert minutes_until_frozen(LIVELY + [65.3] * 15, step_s=600) is not None


def test_it_is_unknown_with_its_reason_until_it_moves():
    timeline = Timeline(["speed_rpm"], STEP_S)
    timeline.run(oil_temp_c=LIVELY + [65.3] * HOUR, speed_rpm=1450)
    assert "frozen at 65.3" in timeline.step.faults[0]["oil_temp_c"]
    assert [change.kind for change in timeline.step.changes] == ["sensor_fault"]
    assert "frozen at 65.3" in timeline.step.changes[0].message
    assert timeline.run(oil_temp_c=[65.4], speed_rpm=1450).last("oil_temp_c") == 65.4


def test_single_polls_find_it_when_a_replay_does():
    temperatures = LIVELY + [65.3] * HOUR
    timeline = Timeline(["speed_rpm"], STEP_S, source=TENTHS)
    polled = [timeline.run(1, oil_temp_c=c, speed_rpm=9e2).last("oil_temp_c") for c in temperatures]
    assert polled.index(None) * STEP_S / 60 == minutes_until_frozen(temperatures)


def test_a_register_that_only_ever_holds_zero_is_found_even_at_rest():
    assert minutes_until_frozen([0.0] * 3 * HOUR, load={"speed_rpm": 0}) == pytest.approx(
        120, abs=1
    )
