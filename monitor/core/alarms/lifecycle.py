"""The ISA-18.2 life cycle: raised, acknowledged, cleared, shelved."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

from msgspec.structs import replace

from monitor.core.alarms.incidents import find_incident, group, is_covered, new_id
from monitor.core.alarms.rule import Change
from monitor.records import SEVERITIES, Alarm, AlarmEvent, Incident, utc

TICK = timedelta(milliseconds=1)


class AlarmBook:
    """The latest state of every alarm that ever was raised. Each method returns what changed."""

    def __init__(self, node: str, saved: Iterable[Alarm] = ()) -> None:
        self._node = node
        self._alarms = {
            (alarm.gearbox, alarm.kind): alarm if alarm.incident else _with_own_incident(alarm)
            for alarm in saved
        }
        self._closed: set[str | None] = set()
        self._shelved = {key for key, alarm in self._alarms.items() if alarm.shelved_until}

    def get(self, gearbox: str, kind: str) -> Alarm | None:
        return self._alarms.get((gearbox, kind))

    def needing_attention(self) -> list[Alarm]:
        """Worst first."""
        return sorted(
            (alarm for alarm in self._alarms.values() if alarm.needs_attention),
            key=lambda alarm: (
                alarm.shelved_until is not None,
                not alarm.active,
                SEVERITIES.index(alarm.severity),
                alarm.acknowledged,
                -alarm.raised.timestamp(),
            ),
        )

    def apply(self, gearbox: str, change: Change) -> Alarm:
        old = self.get(gearbox, change.kind)
        if old and not change.active:
            return self._next(old, change.time_s, "cleared", active=False, value=change.value)
        time = self._after(old, change.time_s)
        escalates = old is not None and old.active and not change.again
        is_no_news = old is not None and not (change.again or _graver(change, old))
        alarm = Alarm(
            time=time,
            node=self._node,
            gearbox=gearbox,
            kind=change.kind,
            severity=change.severity,
            active=True,
            acknowledged=False,
            value=change.value,
            limit=change.limit,
            message=change.message,
            event="escalated" if escalates else "raised",
            raised=old.raised if old and escalates else time,
            # What was shelved as a warning must be heard once it is critical.
            shelved_until=old.shelved_until if old and is_no_news else None,
            incident=old.incident if old and escalates else None,
            cause=old.cause if old and escalates else change.cause,
        )
        return self._keep(alarm if escalates else self._in_incident(alarm, old))

    def close_incidents(self) -> None:
        """No new alarm joins those that are open now: after a long downtime, all is news."""
        self._closed = {alarm.incident for alarm in self._alarms.values()}

    def members(self, incident: str | None) -> list[Alarm]:
        return [alarm for alarm in self._alarms.values() if alarm.incident == incident]

    def incidents(self) -> list[Incident]:
        """Those that need attention, worst first."""
        return group(self._alarms.values())

    def acknowledge(self, alarm: Alarm, time_s: float, by: str, note: str) -> Alarm:
        return self._next(alarm, time_s, "acknowledged", by, note, acknowledged=True)

    def acknowledge_incident(self, alarm: Alarm, time_s: float, by: str, note: str) -> list[Alarm]:
        """With all of its incident, except what is graver: its sender may not have seen that."""
        grade = SEVERITIES.index(alarm.severity)
        return [
            self.acknowledge(member, time_s, by, note)
            for member in self.members(alarm.incident)
            if not member.acknowledged and SEVERITIES.index(member.severity) >= grade
        ]

    def shelve(self, alarm: Alarm, time_s: float, duration_s: float, by: str, note: str) -> Alarm:
        until = utc(time_s + duration_s)
        return self._next(alarm, time_s, "shelved", by, note, shelved_until=until)

    def unshelve(self, alarm: Alarm, time_s: float, by: str | None = None, note: str = "") -> Alarm:
        """One that is still active calls for attention anew; one that is gone does not."""
        return self._next(
            alarm, time_s, "unshelved", by, note, shelved_until=None, acknowledged=not alarm.active
        )

    def expire(self, time_s: float) -> list[Alarm]:
        shelved = [self._alarms[key] for key in sorted(self._shelved)]
        return [
            self.unshelve(alarm, time_s)
            for alarm in shelved
            if alarm.shelved_until and alarm.shelved_until.timestamp() <= time_s
        ]

    def remove_all_but(self, gearboxes: Iterable[str], time_s: float) -> list[Alarm]:
        kept = set(gearboxes)
        gone = {"active": False, "acknowledged": True, "shelved_until": None}
        removed = [
            self._next(alarm, time_s, "removed", None, "", **gone)
            for alarm in list(self._alarms.values())
            if alarm.gearbox not in kept
        ]
        for alarm in removed:
            del self._alarms[alarm.gearbox, alarm.kind]
        return removed

    def shift_clock(self, since_s: float, by_s: float) -> None:
        """Corrects what was stamped from `since_s` on, by a clock that then jumped."""
        since, by = utc(since_s), timedelta(seconds=round(by_s, 3))
        for alarm in list(self._alarms.values()):
            if alarm.time >= since:
                self._keep(
                    replace(
                        alarm,
                        time=alarm.time + by,
                        raised=alarm.raised + by if alarm.raised >= since else alarm.raised,
                        shelved_until=alarm.shelved_until and alarm.shelved_until + by,
                    )
                )

    def _in_incident(self, alarm: Alarm, old: Alarm | None) -> Alarm:
        closed = self._closed | {old.incident} if old and old.active else self._closed
        others = [other for other in self._alarms.values() if other.incident not in closed]
        if incident := find_incident(alarm, others):
            is_known = is_covered(alarm, self.members(incident))
            return replace(alarm, incident=incident, acknowledged=is_known)
        return _with_own_incident(alarm)

    def _next(
        self,
        old: Alarm,
        time_s: float,
        event: AlarmEvent,
        by: str | None = None,
        note: str = "",
        **changed: Any,
    ) -> Alarm:
        time = self._after(old, time_s)
        return self._keep(
            replace(
                old, time=time, node=self._node, event=event, by=by, note=note or None, **changed
            )
        )

    def _keep(self, alarm: Alarm) -> Alarm:
        key = (alarm.gearbox, alarm.kind)
        self._alarms[key] = alarm
        (self._shelved.add if alarm.shelved_until else self._shelved.discard)(key)
        return alarm

    @staticmethod
    def _after(old: Alarm | None, time_s: float) -> datetime:
        """InfluxDB keeps one point per alarm and time, so no two changes may share one."""
        time = utc(time_s)
        # A stamp far ahead came from a wrong clock, and must not drag the later ones along.
        is_close = old is not None and time <= old.time < time + timedelta(hours=1)
        return old.time + TICK if old and is_close else time


def _with_own_incident(alarm: Alarm) -> Alarm:
    return replace(alarm, incident=new_id(alarm.node, alarm.gearbox, alarm.kind, alarm.raised))


def _graver(change: Change, old: Alarm) -> bool:
    return SEVERITIES.index(change.severity) < SEVERITIES.index(old.severity)
