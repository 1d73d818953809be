import numpy as np
import pytest

from tests.support.timeline import Timeline

LOADED = ("power_kw", "speed_rpm")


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
    timeline = Timeline().run(oil_temp_c=[88] + [20] * low_rows + [None] * 12)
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


@pytest.mark.parametrize(("empty", "other"), [("speed_rpm", "power_kw"), ("power_kw", "speed_rpm")])
def test_a_cell_that_is_empty_at_rest_is_no_fault_but_a_broken_sensor_stays_one(empty, other):
    runs = np.tile(np.repeat([1, 0], 9), 5)
    timeline = Timeline(LOADED, 600)
    assert not timeline.run(**{other: 900 * runs, empty: np.where(runs, 900, np.nan)}).raised()
    timeline.run(**{other: 900 * runs, empty: None})
    assert [change.active for change in timeline.changes("sensor_fault")] == [True]
    assert not timeline.run(2, **dict.fromkeys(LOADED, 900)).active()


def test_in_a_log_of_means_two_empty_cells_are_only_pending():
    timeline = Timeline(["ambient_c"], 600).run(
        ambient_c=[20, None, None, 20, 20, 20, None, None, None]
    )
    assert timeline.alarm("sensor_fault") == [False] * 8 + [True]
    assert timeline.pending(1) == ["sensor_fault"]
