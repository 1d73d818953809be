"""Who is told what, and when, as timelines."""

import pytest

from monitor.notify.mailbox import DeliveryRecord, Mailbox
from monitor.notify.wording import compose
from monitor.records import utc
from monitor.settings.notify import NotifySettings, Recipient
from tests.support.stores import T0, alarm

RAISED = alarm()
WARNING = alarm(severity="warning")
ESCALATED = alarm(event="escalated")
CLEARED = alarm(active=False, event="cleared")
ACKNOWLEDGED = alarm(acknowledged=True, event="acknowledged", by="me")
LATE_ACK = alarm(active=False, acknowledged=True, event="acknowledged", by="me")
SHELVED = alarm(event="shelved", shelved_until=utc(T0 + 60))
CLEARED_ON_SHELF = alarm(active=False, event="cleared", shelved_until=utc(T0 + 60))
RAISED_ON_SHELF = alarm(shelved_until=utc(T0 + 60))
UNSHELVED = alarm(event="unshelved")
REMOVED = alarm(active=False, acknowledged=True, event="removed")
SEND = None


def mailbox(memo=None, **recipient):
    return Mailbox(
        NotifySettings(), Recipient(url="json://x", **recipient), memo or DeliveryRecord()
    )


def send(box, now_s):
    if news := box.due(now_s):
        box.delivered(news, now_s)
        return compose("edge-1", news, {})
    return None


def status(message):
    return message and message.title.removeprefix("[edge-1] ").partition(":")[0]


@pytest.mark.parametrize(
    ("timeline", "recipient", "expected"),
    [
        ([RAISED, SEND, ACKNOWLEDGED, SEND, CLEARED], {}, ["CRITICAL", None, "Cleared"]),
        ([RAISED, SEND, CLEARED, SEND, LATE_ACK], {}, ["CRITICAL", "Cleared", None]),
        ([RAISED, SEND, CLEARED, LATE_ACK], {}, ["CRITICAL", "Cleared"]),
        ([RAISED, SEND, CLEARED], {"cleared": False}, ["CRITICAL", None]),
        ([RAISED, CLEARED], {"cleared": False}, ["CRITICAL, since cleared"]),
        ([alarm(severity="advisory"), SEND, CLEARED], {}, [None, None]),
        ([WARNING, SEND, ESCALATED], {}, ["WARNING", "CRITICAL"]),
        ([WARNING, SEND, ESCALATED], {"min_severity": "critical"}, [None, "CRITICAL"]),
        ([RAISED, SHELVED, SEND, CLEARED_ON_SHELF, RAISED_ON_SHELF], {}, [None, None]),
        ([RAISED, SEND, SHELVED, SEND, UNSHELVED], {}, ["CRITICAL", None, "CRITICAL"]),
        ([RAISED, REMOVED], {}, [None]),
    ],
)
def test_timeline(timeline, recipient, expected):
    box, sent = mailbox(**recipient), []
    for minute, change in enumerate([*timeline, SEND]):
        if change:
            box.take(change)
        else:
            sent.append(status(send(box, 60 * minute)))
    assert sent == expected


@pytest.mark.parametrize(
    ("change", "expected"), [(CLEARED, "Cleared"), (ESCALATED, "CRITICAL"), (SHELVED, None)]
)
def test_a_change_while_a_message_is_on_its_way_is_told_next(change, expected):
    box = mailbox()
    box.take(WARNING)
    news = box.due(0)
    box.take(
        alarm(active=False, event="cleared", severity="warning") if change is CLEARED else change
    )
    box.delivered(news, 0)
    assert [status(send(box, 1)), send(box, 2)] == [expected, None]


def test_only_an_unacknowledged_critical_alarm_is_repeated():
    box, sent = mailbox(), {}
    box.take(RAISED)
    others = [alarm(gearbox="b", severity="warning"), alarm(gearbox="c", shelved_until=utc(T0))]
    for minute in range(120):
        box.remind([RAISED if minute < 70 else ACKNOWLEDGED, *others], 60 * minute)
        if message := send(box, 60 * minute):
            sent[minute] = status(message)
    again = "CRITICAL, still unacknowledged"
    assert sent == {0: "CRITICAL", 30: again, 60: again}


def test_a_flood_is_condensed_but_its_first_critical_alarm_does_not_wait():
    box, sent = mailbox(), {}
    for second in range(200):
        box.take(alarm(gearbox=f"g{second}", severity="critical" if second == 40 else "warning"))
        if message := send(box, second):
            sent[second] = message
    assert list(sent) == [0, 1, 2, 40, 100, 160]
    assert sent[40].title == "[edge-1] 38 alarms: 1 critical, 37 warning"
    assert sent[40].body.startswith("CRITICAL: oil_temp_high on g40.")
    assert "And 23 more" in sent[40].body


def test_an_alarm_that_flaps_through_an_outage_is_one_item():
    box = mailbox()
    for change in [RAISED, CLEARED] * 500:
        box.take(change)
    assert send(box, 0).body.count("Raised 500 times") == 1


@pytest.mark.parametrize(
    ("told", "now", "expected"),
    [
        ("critical", RAISED, None),
        (None, RAISED, "CRITICAL"),
        ("warning", ESCALATED, "CRITICAL"),
        ("critical", CLEARED, "Cleared"),
        (None, CLEARED, None),
        (None, ACKNOWLEDGED, None),
        (None, SHELVED, None),
    ],
)
def test_a_restart_tells_only_what_was_not_told(told, now, expected):
    box = mailbox(DeliveryRecord(told={"a/oil_temp_high": told} if told else {}))
    box.resume([now])
    assert status(send(box, 0)) == expected
