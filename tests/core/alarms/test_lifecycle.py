from itertools import pairwise

from monitor.core.alarms.lifecycle import AlarmBook
from monitor.core.alarms.rule import Change
from monitor.records import utc


def change(time_s, active=True, kind="sensor_fault", severity="warning"):
    return Change(0, 0, kind, time_s, active, severity, 1.0, 2.0, "why" if active else "")


def test_a_cleared_alarm_stays_listed_until_it_is_acknowledged():
    book = AlarmBook("edge")
    book.apply("box", change(10))
    cleared = book.apply("box", change(20, active=False))
    assert (cleared.event, cleared.message, cleared.raised) == ("cleared", "why", utc(10))
    assert book.needing_attention() == [cleared]
    assert book.acknowledge(cleared, 30, "shift", "").by == "shift"
    assert book.needing_attention() == []


def test_an_acknowledgement_ends_with_an_escalation_or_a_new_raise():
    book = AlarmBook("edge")
    book.acknowledge(book.apply("box", change(10)), 11, "shift", "")
    escalated = book.apply("box", change(12, severity="critical"))
    assert (escalated.event, escalated.acknowledged) == ("escalated", False)
    book.acknowledge(escalated, 13, "shift", "")
    assert book.apply("box", change(14, active=False)).acknowledged
    again = book.apply("box", change(15))
    assert (again.event, again.acknowledged, again.raised) == ("raised", False, utc(15))


def test_shelving_outlasts_chatter_and_a_restart_and_ends_on_time():
    book = AlarmBook("edge")
    book.shelve(book.apply("box", change(10)), 11, 100, "shift", "")
    book.apply("box", change(12, active=False))
    book = AlarmBook("edge", [book.apply("box", change(13))])
    assert book.expire(110) == []
    (back,) = book.expire(111)
    assert (back.event, back.shelved_until, back.acknowledged) == ("unshelved", None, False)


def test_a_shelved_warning_that_turns_critical_is_heard():
    book = AlarmBook("edge")
    book.shelve(book.apply("box", change(10)), 11, 100, "shift", "")
    assert book.apply("box", change(12, severity="critical")).shelved_until is None


def test_changes_in_one_millisecond_get_times_of_their_own():
    book = AlarmBook("edge")
    raised = book.apply("box", change(10))
    changes = [raised, book.acknowledge(raised, 10, "", ""), book.apply("box", change(9, False))]
    assert all(early.time < late.time for early, late in pairwise(changes))


def test_the_worst_comes_first():
    book = AlarmBook("edge")
    book.apply("a", change(3, kind="cold_start", severity="advisory"))
    book.apply("b", change(1, kind="oil_temp_high", severity="critical"))
    book.apply("c", change(2, kind="torque_high", severity="critical"))
    book.apply("c", change(4, False, kind="torque_high"))
    assert [alarm.gearbox for alarm in book.needing_attention()] == ["b", "a", "c"]
