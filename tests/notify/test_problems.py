"""The monitor's own problems, as timelines."""

import pytest

from monitor.notify.problems import ProblemWatch, find_problems
from tests.notify.fakes import FakeControl, health
from tests.support.stores import alarm

DISK = "The store in /data cannot be written (the disk is full). Alarms go on."
STUCK = "No bridge answers, so history is kept here for now. Start `gearmon bridge`."
BROKER = "No connection to the MQTT broker at edge:1883: it refuses."
BUS = 'bus "hall", unit 1: no answer'


def play(health_at, seconds=1000, alarms=(), told=None, faults=None):
    """When each problem is told (True), and when its end."""
    known, events = dict(told or {}), []
    watch, control = ProblemWatch(known, 0), FakeControl()
    control.standing, control.faults = alarms, faults or {}
    for second in range(seconds):
        now = health_at(second)
        watch.observe(
            find_problems(now, control, []), second, broker_away=now.mqtt_connected is False
        )
        for problem in watch.to_tell:
            if problem.topic not in known:
                known[problem.topic] = problem.text
                events.append((second, True))
        for topic in list(filter(watch.has_ended, known)):
            del known[topic]
            events.append((second, False))
    return events


@pytest.mark.parametrize(
    ("health_at", "expected"),
    [
        (lambda s: health(*[DISK] * (s < 50)), []),
        (lambda s: health(*[DISK] * (s <= 200)), [(60, True), (230, False)]),
        (lambda s: health(polling=s > 100), [(60, True), (130, False)]),
        (lambda s: health(f"{s * 99.5:,} batches wait. Since {s} s."), [(60, True)]),
        (lambda s: health(f"History is stuck: {'ab'[s % 2]}"), [(60, True)]),
        (lambda s: health(*[DISK] * (s % 20 < 16)), [(75, True)]),
        (lambda s: health(*[BROKER] * (s < 200), mqtt_connected=s >= 200), []),
        (lambda s: health(BROKER, mqtt_connected=False), [(300, True)]),
        (
            lambda s: health(BROKER, mqtt_connected=False) if 99 < s < 200 else health(STUCK),
            [(60, True)],
        ),
        (lambda s: health(BUS, "and 3 more on the buses"), [(60, True)]),
    ],
)
def test_timeline(health_at, expected):
    assert play(health_at) == expected


def test_a_problem_that_comes_and_goes_all_day_is_told_twice():
    events = play(lambda s: health(*[DISK] * (s % 400 < 100)), 86400)
    assert [is_start for _, is_start in events] == [True, False, True]


def test_what_an_alarm_tells_is_not_told_twice():
    offline = alarm(kind="device_offline", message=f"Unknown: oil_temp_c ({BUS}).")
    assert play(lambda s: health(BUS), alarms=[offline]) == []
    assert play(lambda s: health(BUS), faults={"oil_temp_c": BUS}) == []
    assert play(lambda s: health(BUS.replace("hall", "yard")), alarms=[offline]) == [(60, True)]


def test_a_restart_repeats_nothing_but_tells_of_the_end():
    (problem,) = find_problems(health(STUCK), FakeControl(), [])
    told = {problem.topic: STUCK}
    assert play(lambda s: health(*[STUCK] * (s > 45)), told=told) == []
    assert play(lambda s: health(), told=told) == [(120, False)]
