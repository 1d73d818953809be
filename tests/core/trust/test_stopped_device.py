import numpy as np
import pytest

from monitor.core.spec import SourceSpec
from tests.support.timeline import Timeline

STEADY = {"ambient_c": 24.3, "oil_flow_l_min": 7.9, "power_kw": 8.13, "speed_rpm": 1481}


def lively(rows):
    noise = np.random.default_rng(5).normal(1, 0.01, (len(STEADY), rows))
    return {name: value * own for (name, value), own in zip(STEADY.items(), noise, strict=True)}


def whole_degrees(spacing_s=1, **source):
    timeline = Timeline(STEADY, spacing_s, source=SourceSpec(oil_step_k=1, **source))
    return timeline.run(oil_temp_c=65, **lively(300))


@pytest.mark.parametrize(("spacing_s", "rows"), [(1, 125), (60, 15), (600, 15)])
def test_registers_that_freeze_together_are_all_unknown(spacing_s, rows):
    timeline = whole_degrees(spacing_s).run(rows, oil_temp_c=65, **STEADY)
    assert set(timeline.step.faults[0]) == {"oil_temp_c", *STEADY}
    assert "frozen together" in timeline.step.faults[0]["power_kw"]
    assert [timeline.last(name) for name in STEADY] == [None] * 4
    assert not timeline.run(oil_temp_c=65, **lively(2)).step.faults


def test_they_stay_so_over_a_restart():
    after = whole_degrees().run(200, oil_temp_c=65, **STEADY).restarted()
    assert after.run(60, gap_s=30, oil_temp_c=65, **STEADY).last("oil_temp_c") is None
    assert "sensor_fault" in after.active()
    assert not after.run(oil_temp_c=65, **lively(9)).active()


def test_a_device_that_stops_while_the_monitor_is_off():
    after = whole_degrees().restarted().run(200, gap_s=600, oil_temp_c=65, **STEADY)
    assert after.last("oil_temp_c") is None


def test_a_signal_from_another_device_neither_hides_it_nor_is_blamed():
    timeline = whole_degrees(apart_from_oil=frozenset({"speed_rpm"}))
    timeline.run(oil_temp_c=65, **STEADY | {"speed_rpm": lively(200)["speed_rpm"]})
    assert set(timeline.step.faults[0]) == {"oil_temp_c", *STEADY} - {"speed_rpm"}


def test_hot_oil_keeps_its_value_and_its_alarm():
    timeline = whole_degrees().run(200, oil_temp_c=95, **STEADY)
    assert (timeline.last("oil_temp_c"), timeline.last("power_kw")) == (95, None)


def test_signals_that_were_never_lively_may_stand_still():
    ramp_kw = np.concatenate([np.linspace(1, 8, 30), np.full(20_000, 8)])
    timeline = Timeline(STEADY).run(oil_temp_c=65, **STEADY | {"power_kw": ramp_kw})
    assert "sensor_fault" not in timeline.raised()


def with_alive(**source):
    timeline = Timeline(["alive", "power_kw"], source=SourceSpec(**source))
    return timeline.run(alive=[0, 1] * 20, oil_temp_c=95, power_kw=0)


def test_alive_that_stands_makes_its_device_unknown_in_ten_seconds_also_at_rest():
    timeline = with_alive().run(15, alive=1, oil_temp_c=95, power_kw=0)
    assert np.isnan(timeline.step.states["oil_temp_c"][:, 0]).argmax() == 9
    assert "alive signal stands still" in timeline.step.faults[0]["power_kw"]
    after = timeline.restarted().run(60, alive=1, oil_temp_c=95, power_kw=0)
    assert np.isnan(after.step.states["oil_temp_c"]).all()
    assert after.run(alive=[0, 1], oil_temp_c=95, power_kw=0).last("oil_temp_c") == 95


def test_alive_speaks_only_for_its_own_device():
    timeline = with_alive(apart_from_alive=frozenset({"oil_temp_c"})).run(15, alive=1, power_kw=0)
    assert set(timeline.step.faults[0]) == {"alive", "power_kw"}
