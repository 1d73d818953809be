"""Who is told what, and when, as timelines."""

import pytest
from msgspec import msgpack
from msgspec.structs import replace

from monitor.notify.mailbox import Mailbox
from monitor.notify.record import Case, DeliveryRecord, UnsentChange
from monitor.notify.wording import Wording, present_values
from monitor.records import utc
from monitor.settings.notify import NotifySettings, Recipient
from tests.notify.fakes import FakeControl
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
LOAD = alarm(kind="thermal_overload", severity="warning", incident="1", message="18 kW. Reduce it.")
NEAR = alarm(kind="oil_temp_warning", severity="warning", incident="1")
HOT = alarm(incident="1")
OTHER = alarm(kind="sensor_fault", severity="warning", incident="2")
SEND = None


def end(member):
    return replace(member, active=False, event="cleared")


def shelve(member):
    return replace(member, event="shelved", shelved_until=utc(T0 + 60))


def mailbox(cases=None, **recipient):
    return Mailbox(NotifySettings(), Recipient(url="json://x", **recipient), cases or {})


def send(box, now_s, control=None, public_url=None):
    if news := box.due(now_s):
        box.sending(news)
        box.finished(news, now_s)
        return Wording("edge-1", control or FakeControl("a"), public_url).of_incidents(news)
    return None


def status(message):
    return message and message.title.removeprefix("[edge-1] ").partition(":")[0]


def play(timeline, restart=False, **recipient):
    box, sent, book = mailbox(**recipient), [], {}
    for minute, change in enumerate([*timeline, SEND]):
        if change:
            box.take([change], 60 * minute)
            book[change.kind] = change
        else:
            sent.append(status(send(box, 60 * minute)))
        if restart:
            box = mailbox(
                msgpack.decode(msgpack.encode(box.cases), type=dict[str, Case]), **recipient
            )
            box.resume([known for known in book.values() if known.needs_attention], 60 * minute)
    return sent


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(
    ("timeline", "recipient", "expected"),
    [
        ([RAISED, SEND, ACKNOWLEDGED, SEND, CLEARED], {}, ["CRITICAL", None, "Cleared"]),
        ([RAISED, SEND, CLEARED, SEND, LATE_ACK], {}, ["CRITICAL", "Cleared", None]),
        ([RAISED, SEND, CLEARED, LATE_ACK], {}, ["CRITICAL", "Cleared"]),
        ([RAISED, SEND, CLEARED], {"cleared": False}, ["CRITICAL", None]),
        ([RAISED, CLEARED], {"cleared": False}, ["CRITICAL, since cleared"]),
        ([RAISED, CLEARED, SEND], {}, ["CRITICAL, since cleared", None]),
        ([alarm(severity="advisory"), SEND, CLEARED], {}, [None, None]),
        ([WARNING, SEND, ESCALATED], {}, ["WARNING", "CRITICAL"]),
        ([WARNING, SEND, ESCALATED], {"min_severity": "critical"}, [None, "CRITICAL"]),
        ([RAISED, SHELVED, SEND, CLEARED_ON_SHELF, RAISED_ON_SHELF], {}, [None, None]),
        ([RAISED, SEND, SHELVED, SEND, UNSHELVED], {}, ["CRITICAL", None, "CRITICAL"]),
        ([RAISED, SEND, SHELVED, CLEARED_ON_SHELF], {}, ["CRITICAL", None]),
        ([RAISED, REMOVED], {}, [None]),
        ([RAISED, SEND, REMOVED], {}, ["CRITICAL", None]),
        # An incident calls when it gets graver, and ends once.
        ([LOAD, SEND, NEAR, SEND, HOT], {}, ["WARNING", None, "CRITICAL"]),
        ([HOT, SEND, NEAR, SEND, end(HOT), SEND, LOAD], {}, ["CRITICAL", None, None, None]),
        (
            [LOAD, HOT, SEND, end(HOT), SEND, end(LOAD), SEND],
            {},
            ["CRITICAL", None, "Cleared", None],
        ),
        ([LOAD, HOT, SEND, end(HOT), SEND, HOT], {}, ["CRITICAL", None, "CRITICAL"]),
        ([LOAD, HOT, end(HOT)], {}, ["CRITICAL, since eased"]),
        ([HOT, SEND, end(HOT), NEAR], {}, ["CRITICAL", None]),
        ([HOT, SEND, OTHER], {}, ["CRITICAL", "WARNING"]),
        ([LOAD, HOT, shelve(HOT)], {}, ["WARNING"]),
        ([LOAD, HOT, SEND, shelve(LOAD), LOAD], {}, ["CRITICAL", None]),
        ([LOAD, HOT, SEND, shelve(HOT), end(LOAD), SEND, HOT], {}, ["CRITICAL", None, "CRITICAL"]),
        # After a restore it is raised anew, and the old incident has not cleared.
        ([HOT, SEND, alarm(incident="9"), SEND], {}, ["CRITICAL", "CRITICAL", None]),
    ],
)
def test_timeline(timeline, recipient, expected, restart):
    assert play(timeline, restart, **recipient) == expected


def test_a_message_names_the_cause_first_with_present_values_and_a_link():
    box, control = mailbox(), FakeControl("Saw")
    control.measure(oil_temp_c=71.0, power_kw=18.0)
    box.take([NEAR, HOT, LOAD], 0, present_values(control, "a"))
    control.measure(oil_temp_c=95.0, power_kw=26.0)
    control.present["thermal_overload"] = "26 kW. Reduce it."
    message = send(box, 0, control, "https://example.com/plant/")
    assert message.title == "[edge-1] CRITICAL: thermal_overload, oil_temp_high on Saw (a)"
    assert message.body.startswith(
        "Likely cause: Load above the thermal rating. Now: 26 kW. Reduce it.\n"
        "When raised: 18 kW.\nAlso: Oil too hot (critical)."
    )
    assert message.body.endswith(
        "Oil: 95.0 °C now, 71.0 °C when raised.\nLoad: 26.0 kW now, 18.0 kW when raised."
    )
    assert message.link == "https://example.com/plant/#/gearbox/a"


def offline(number, severity="warning"):
    where = {"incident": "1", "cause": 'bus "hall"'}
    return alarm(gearbox=f"g{number}", kind="device_offline", severity=severity, **where)


def test_the_gearboxes_of_a_silent_gateway_share_a_message_and_its_end():
    box, sent = mailbox(), []
    for second in range(100):
        if second < 10 or second == 40:
            box.take([offline(second)], second)
        elif 50 <= second <= 60:
            box.take([end(offline(second - 50 if second < 60 else 40))], second)
        sent += filter(None, [send(box, second)])
    assert [message.title for message in sent] == [
        "[edge-1] WARNING: device_offline on 10 gearboxes",
        "[edge-1] Cleared: device_offline on 11 gearboxes",
    ]
    assert 'bus "hall".\nGearboxes: g0, g1, g2' in sent[0].body


def test_a_critical_alarm_does_not_wait_for_the_others_of_its_gateway():
    box = mailbox()
    box.take([offline(0), offline(1, "critical")], 0)
    assert status(send(box, 0)) == "CRITICAL"
    box.take([offline(2, "critical")], 1)
    assert send(box, 100) is None


@pytest.mark.parametrize(
    ("change", "expected"), [(end(WARNING), "Cleared"), (ESCALATED, "CRITICAL"), (SHELVED, None)]
)
def test_a_change_while_a_message_is_on_its_way_is_told_next(change, expected):
    box = mailbox()
    box.take([WARNING], 0)
    box.sending(news := box.due(0))
    box.take([change], 0)
    box.finished(news, 0)
    assert [status(send(box, 1)), send(box, 2)] == [expected, None]


def test_a_warning_that_a_critical_message_has_overtaken_is_not_tried_again():
    box = mailbox()
    box.take([LOAD], 0)
    box.sending(slow := box.due(0))
    assert (box.due(0), box.has_new_critical) == ([], False)
    box.take([HOT], 1)
    assert (box.has_new_critical, status(send(box, 1))) == (True, "CRITICAL")
    box.failed(slow)
    assert send(box, 2) is None


def test_what_was_given_up_is_told_once_the_address_works_again():
    box = mailbox()
    box.take([HOT], 0)
    box.sending(news := box.due(0))
    box.finished(news, 0, arrived=False)
    assert send(box, 1) is None
    box.take([OTHER], 2)
    assert [status(send(box, second)) for second in (2, 3, 4)] == ["WARNING", "CRITICAL", None]


def test_only_an_incident_with_an_unacknowledged_critical_alarm_is_repeated():
    box, sent = mailbox(), {}
    box.take([LOAD, HOT, alarm(kind="torque_high", incident="1"), shelve(alarm(gearbox="c"))], 0)
    for minute in range(120):
        if minute == 70:
            box.take([replace(a, acknowledged=True) for a in box.cases["1"].alarms.values()], 0)
        box.remind(60 * minute)
        if message := send(box, 60 * minute):
            sent[minute] = status(message)
    again = "CRITICAL, still unacknowledged"
    assert sent == {0: "CRITICAL", 30: again, 60: again}


def test_a_flood_is_condensed_but_its_first_critical_alarm_does_not_wait():
    box, sent = mailbox(), {}
    for second in range(200):
        severity = "critical" if second == 40 else "warning"
        box.take([alarm(gearbox=f"g{second}", severity=severity)], second)
        if message := send(box, second):
            sent[second] = message
    assert list(sent) == [0, 1, 2, 40, 100, 160]
    assert sent[40].title == "[edge-1] 38 alarms: 1 critical, 37 warning"
    assert sent[40].body.startswith("CRITICAL: oil_temp_high on g40.")
    assert "And 23 more" in sent[40].body


def test_an_incident_that_flaps_through_an_outage_is_one_item():
    box = mailbox()
    for number in range(500):
        for change in (LOAD, HOT, end(HOT), end(LOAD)):
            box.take([replace(change, incident=str(number))], 0)
    assert len(box.cases) == 1
    assert send(box, 0).body.count("Raised 500 times") == 1


@pytest.mark.parametrize(
    ("told", "waiting", "now", "expected"),
    [
        ("critical", None, [RAISED], None),
        ("critical", None, [RAISED, LOAD], None),
        (None, None, [RAISED], "CRITICAL"),
        ("warning", None, [ESCALATED], "CRITICAL"),
        ("critical", None, [CLEARED], "Cleared"),
        (None, None, [CLEARED], None),
        (None, None, [ACKNOWLEDGED], None),
        (None, None, [SHELVED], None),
        ("critical", UnsentChange(RAISED, 1), [RAISED], "CRITICAL"),
        ("critical", UnsentChange(RAISED, 0), [RAISED], "CRITICAL, still unacknowledged"),
        (None, UnsentChange(CLEARED, 2), [], "CRITICAL, since cleared"),
        (None, UnsentChange(CLEARED, 0), [], "Cleared"),
    ],
)
def test_a_released_record_tells_only_what_was_not_told(told, waiting, now, expected):
    key, box = "a/oil_temp_high", mailbox()
    now = [replace(standing, incident="1") for standing in now]
    box.adopt(DeliveryRecord({key: waiting} if waiting else {}, {key: told} if told else {}), now)
    box.resume(now, 0)
    box.remind(0)
    assert [status(send(box, 0)), send(box, 1)] == [expected, None]


def test_in_a_flood_of_critical_alarms_none_waits_over_ten_seconds():
    box, sent = mailbox(), []
    for second in range(35):
        box.take([alarm(gearbox=f"g{second}", severity="critical")], second)
        if send(box, second):
            sent.append(second)
    assert sent == [0, 1, 2, 12, 22, 32]
