"""Alarms with one cause, from the signals to the alarm book."""

import numpy as np
import pytest

from monitor.core.alarms.lifecycle import AlarmBook
from monitor.core.alarms.rule import Change
from monitor.core.blocks import SIGNAL_INDEX, SIGNALS, Readings
from monitor.core.fleet import Fleet
from monitor.core.spec import SourceSpec
from tests.support.timeline import PD_113, START_S, Timeline, spec_of

SIGNAL_NAMES = ("power_kw", "speed_rpm", "oil_flow_l_min")
HEAT = {"oil_temp_forecast", "oil_temp_warning", "oil_temp_high"}


class Story:
    def __init__(self, **settings):
        self.timeline = Timeline(
            SIGNAL_NAMES, 60, ambient_c=20, oil_changes_done=1, **PD_113, **settings
        )
        self.book = AlarmBook("edge")
        self.oil_c = 66.0

    def go(self, minutes, power_kw, settles_c, flow=8):
        oil_c = settles_c + (self.oil_c - settles_c) * np.exp(-np.arange(minutes) / 60)
        self.oil_c = oil_c[-1]
        self.timeline.run(oil_temp_c=oil_c, power_kw=power_kw, speed_rpm=1480, oil_flow_l_min=flow)
        for change in self.timeline.step.changes:
            self.book.apply("box", change)
        return self

    def incidents(self):
        return [
            (each.kind, {alarm.kind for alarm in each.alarms}) for each in self.book.incidents()
        ]

    def acknowledge(self):
        for alarm in self.book.needing_attention():
            self.book.acknowledge_incident(alarm, self.timeline.time_s, "shift", "")
        return self

    def calling(self):
        return {alarm.kind for alarm in self.book.needing_attention() if not alarm.acknowledged}


def test_one_overload_is_one_incident():
    story = Story().go(120, 8, 66).go(240, 30, 130)
    assert story.incidents() == [
        ("thermal_overload", {"thermal_overload", "mechanical_overload"} | HEAT)
    ]


def test_all_that_follows_a_failed_pump_is_one_incident():
    story = Story(cooler="EA").go(120, 15, 66).go(240, 15, 110, flow=0)
    assert story.incidents() == [("oil_flow_low", {"oil_flow_low", "thermal_overload"} | HEAT)]


def test_it_calls_again_only_when_it_gets_worse():
    story = Story().go(120, 8, 66).go(40, 16, 86).acknowledge().go(200, 16, 86)
    assert "oil_temp_warning" in story.timeline.active()
    assert story.calling() == set()
    assert story.go(100, 16, 100).calling() == {"oil_temp_high"}


def test_a_standing_mechanical_overload_hides_neither_the_next_overload_nor_other_heat():
    story = Story().go(120, 8, 66).go(30, 30, 66).go(600, 8, 66).acknowledge()
    assert story.timeline.active() == {"mechanical_overload"}
    assert story.go(200, 8, 84).calling() == {"oil_temp_warning"}
    assert "thermal_overload" in story.go(200, 8, 60).acknowledge().go(10, 30, 60).calling()


def test_an_overload_does_not_hide_a_pump_that_fails():
    story = Story(cooler="EA").go(120, 8, 66).go(200, 120, 120).acknowledge()
    assert "oil_flow_low" in story.go(5, 120, 120, flow=0).calling()


def raised(kind, severity, cause, time_s=0.0):
    return Change(0, 0, kind, START_S + time_s, True, severity, None, None, "why", cause)


def test_acknowledging_a_warning_leaves_what_is_graver():
    book = AlarmBook("edge")
    warning = book.apply("box", raised("thermal_overload", "warning", "overload"))
    critical = book.apply("box", raised("oil_temp_high", "critical", "overload"))
    book.apply("box", raised("oil_temp_warning", "warning", "overload"))
    assert len(book.acknowledge_incident(warning, START_S, "shift", "")) == 2
    assert not book.incidents()[0].acknowledged
    book.acknowledge_incident(critical, START_S, "shift", "")
    assert book.incidents()[0].acknowledged


def test_a_shelved_alarm_covers_no_other():
    book = AlarmBook("edge")
    first = book.acknowledge(
        book.apply("box", raised("oil_temp_high", "critical", "heat")), START_S, "", ""
    )
    book.shelve(first, START_S, 3600, "shift", "")
    assert not book.apply("box", raised("oil_temp_warning", "warning", "heat", 9)).acknowledged


def test_an_incident_goes_on_after_a_restart_but_not_after_a_long_downtime():
    first = AlarmBook("edge").apply("box", raised("thermal_overload", "warning", "overload"))
    later = raised("oil_temp_warning", "warning", "overload", 600)
    assert AlarmBook("edge", [first]).apply("box", later).incident == first.incident
    book = AlarmBook("edge", [first])
    book.close_incidents()
    assert book.apply("box", later).incident != first.incident


def test_an_old_alarm_is_raised_again_once_it_is_seen_to_hold():
    timeline = Timeline().run(5, oil_temp_c=95).restarted()
    timeline.fleet.annunciator.raise_again(0, "oil_temp_high")
    changes = timeline.run(oil_temp_c=[None, 88, 110, 110]).changes("oil_temp_high")
    assert [(change.row, change.again, change.value) for change in changes] == [(2, True, 110)]


@pytest.mark.parametrize(
    ("silent_from_s", "sizes"),
    [
        ([5] * 10, [10]),
        (list(range(5, 35, 3)), [10]),
        ([5] * 4 + [999] * 6, [4]),
        ([5, 60] + [999] * 8, [1, 1]),
        ([5] + [60] * 9, [1, 9]),
    ],
    ids=["a gateway", "unit by unit", "one cabinet", "two units", "a unit, and later its gateway"],
)
def test_devices_that_fall_silent(silent_from_s, sizes):
    specs = [
        spec_of([], SourceSpec(devices=(("oil_temp_c", ("plc", unit)),))) for unit in range(10)
    ]
    time_s = np.arange(100.0)
    values = np.full((len(SIGNALS), 100, 10), np.nan)
    values[SIGNAL_INDEX["oil_temp_c"]] = np.where(time_s[:, None] < silent_from_s, 50.0, np.nan)
    readings = Readings(
        START_S + time_s, np.ones(100), np.zeros(100, bool), values, np.isnan(values)
    )
    book = AlarmBook("edge")
    for change in Fleet(specs, 1.0).step(readings).changes:
        book.apply(f"g{change.slot}", change)
    assert sorted(len(incident.gearboxes) for incident in book.incidents()) == sizes


def test_a_new_jam_does_not_hide_behind_oil_that_is_still_hot():
    story = Story().go(120, 8, 66).go(240, 30, 130).acknowledge().go(20, 8, 100)
    assert story.go(2, 70, 100).calling() >= {"torque_high"}


def test_a_dead_oil_probe_does_not_hide_behind_a_shelved_fault_of_another_sensor():
    timeline, book = Timeline(["ambient_c"]), AlarmBook("edge")
    first = book.apply("box", timeline.run(20, ambient_c=None).step.changes[0])
    book.shelve(book.acknowledge(first, START_S, "", ""), START_S, 86400, "", "")
    [change] = timeline.run(oil_temp_c=([None] * 20 + [60] * 9) * 3, ambient_c=None).step.changes
    again = book.apply("box", change)
    assert (again.acknowledged, again.shelved_until, again.event) == (False, None, "raised")
    assert "oil_temp_c" in again.message
    assert again.incident != first.incident
    assert not timeline.run(20, oil_temp_c=None).restarted().run(60, oil_temp_c=None).step.changes


def test_a_second_outage_calls_although_one_device_never_came_back():
    book, lost = AlarmBook("edge"), raised("device_offline", "warning", 'bus "plc"')
    first = [book.apply(gearbox, lost) for gearbox in "abc"]
    book.acknowledge_incident(first[0], START_S, "", "")
    for gearbox in "bc":
        book.apply(gearbox, lost._replace(active=False))
    second = [book.apply(gearbox, lost._replace(time_s=START_S + 900)) for gearbox in "bc"]
    assert second[0].incident == second[1].incident != first[0].incident
    assert not any(alarm.acknowledged for alarm in second)
