"""When a bridge takes a monitor for dead."""

from datetime import datetime

import pytest

from monitor.bridge.presence import Presence
from tests.support.delivery import health

BRIDGE_CLOCK_MS = 77


def timeline(presence):
    return [
        (int(point.rsplit(" ", 1)[1]) / 1000, 'status="online"' in point)
        for point in presence.points
    ]


def listen(presence, seconds):
    for _ in range(seconds * 2):
        presence.listened(0.5, BRIDGE_CLOCK_MS)


def titles(presence):
    return [notice.title for notice in presence.notices]


def test_silence_is_marked_once_by_the_monitors_clock_and_told_once():
    presence = Presence(notice_after_s=60)
    presence.heartbeat("a", health(1000), retained=False)
    listen(presence, 16)
    assert timeline(presence) == [(1000, True)]
    listen(presence, 30)
    presence.status("a", False, BRIDGE_CLOCK_MS)
    assert (timeline(presence), titles(presence)) == ([(1000, True), (1015, False)], [])
    listen(presence, 600)
    presence.heartbeat("a", health(2000), retained=False)
    assert titles(presence) == ["Monitor a is offline", "Monitor a is back"]


def test_a_quick_restart_is_recorded_in_order_and_wakes_nobody():
    presence = Presence(notice_after_s=10)
    presence.heartbeat("a", health(1000), retained=False)
    listen(presence, 3)
    presence.status("a", False, BRIDGE_CLOCK_MS)
    presence.heartbeat("a", health(1002.6), retained=False)
    listen(presence, 15)
    assert timeline(presence) == [(1000, True), (1002, False), (1002.6, True)]
    assert titles(presence) == []


def test_what_the_broker_retained_never_revives_a_dead_monitor():
    presence = Presence(notice_after_s=0)
    for _connection in range(2):
        presence.heartbeat("a", health(1000), retained=True)
        presence.status("a", True, BRIDGE_CLOCK_MS)
        listen(presence, 20)
    assert timeline(presence) == [(1000, True), (1015, False)]
    assert titles(presence) == ["Monitor a is offline"]


def test_a_monitor_that_never_sends_a_heartbeat_is_marked_too():
    presence = Presence(notice_after_s=0)
    for name in ("a", "retired"):
        presence.status(name, True, BRIDGE_CLOCK_MS)
    presence.forget("retired")
    listen(presence, 20)
    assert timeline(presence) == [(BRIDGE_CLOCK_MS / 1000, False)]


@pytest.mark.parametrize(
    "fields",
    [
        {"heartbeat_s": 1e300},
        {"polls_total": 10**400},
        {"time": datetime.fromisoformat("2026-01-01")},
    ],
)
def test_an_impossible_heartbeat_is_refused(fields):
    with pytest.raises(ValueError, match="impossible"):
        Presence(0).heartbeat("a", health(**fields), retained=False)
