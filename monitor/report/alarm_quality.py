"""How well the alarms are tuned, in the manner of ISA-18.2, from the history of their changes."""

import math
import statistics
from collections import Counter, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from heapq import nlargest
from typing import Any

from monitor.core.arrays import DAY_S
from monitor.core.kinds import TITLES
from monitor.core.spec import GearboxSpec
from monitor.records import SEVERITIES, Alarm, Severity, utc
from monitor.report.tuning import Trouble, setting_to_look_at

LISTED = 10
CHATTER_TIMES = 3
CHATTER_WITHIN_S = 1800.0
STANDING_S = DAY_S
FLOOD_WITHIN_S = 600.0


@dataclass(slots=True)
class _Tally:
    """Of one kind of alarm on one gearbox."""

    raised: int = 0
    recent_s: deque[float] = field(default_factory=deque)  # when it was raised
    most_in_a_row: int = 0
    active_since_s: float | None = None
    longest_s: float = 0.0
    waits_s: list[float] = field(default_factory=list)


@dataclass(slots=True)
class _Call:
    """An incident that waits for its acknowledgement, and its gravest alarm."""

    since_s: float
    severity: Severity
    tally: _Tally


class AlarmQuality:
    """Add every change from `start_s` on, oldest first.

    Those after `end_s` tell how the alarms of the span ended.
    """

    def __init__(self, start_s: float, end_s: float, utc_offset_s: float = 0.0) -> None:
        self._start_s, self._end_s, self._utc_offset_s = start_s, end_s, utc_offset_s
        self._tallies: dict[tuple[str, str], _Tally] = {}
        self._severities: Counter[Severity] = Counter()
        self._alarms_by_day: Counter[int] = Counter()
        self._incidents_by_day: Counter[int] = Counter()
        self._incidents: set[str] = set()
        self._recent_incidents_s: deque[float] = deque()
        self._most_incidents_in_a_row = 0
        self._calls: dict[str, _Call] = {}
        self._waits_s: dict[Severity, list[float]] = {severity: [] for severity in SEVERITIES}

    def add(self, changes: Iterable[Alarm]) -> None:
        for change in changes:
            time_s, tally = change.time.timestamp(), self._tally(change)
            # History from before there were incidents has one for each alarm.
            incident = change.incident or f"{change.gearbox} {change.kind} {change.raised}"
            self._follow_duration(change, time_s, tally)
            if change.event == "acknowledged" and (call := self._calls.pop(incident, None)):
                wait_s = max(time_s - call.since_s, 0.0)
                self._waits_s[call.severity].append(wait_s)
                call.tally.waits_s.append(wait_s)
            elif change.event in ("raised", "escalated") and time_s <= self._end_s:
                if change.event == "raised":
                    self._count(change, time_s, tally, incident)
                if not change.acknowledged and not change.shelved_until:
                    call = self._calls.setdefault(incident, _Call(time_s, change.severity, tally))
                    if SEVERITIES.index(change.severity) < SEVERITIES.index(call.severity):
                        call.severity, call.tally = change.severity, tally

    def result(
        self, present: Iterable[Alarm], specs: Sequence[GearboxSpec], recorded_from_s: float
    ) -> dict[str, Any]:
        """`present` has the alarms that are active now. One may be older than the history."""
        active = set()
        for alarm in present:
            if alarm.active:
                active.add((alarm.gearbox, alarm.kind))
                self._stood(self._tally(alarm), alarm, self._end_s)
        from_s = min(max(self._start_s, recorded_from_s), self._end_s)
        # The first minutes of a new monitor say little about a whole day.
        days = max(self._end_s - from_s, min(DAY_S, self._end_s - self._start_s)) / DAY_S
        alarms = self._severities.total()
        return {
            "start": utc(self._start_s),
            "end": utc(self._end_s),
            "counted_from": utc(from_s),
            "alarms": alarms,
            "incidents": len(self._incidents),
            "alarms_per_day": round(alarms / days, 3),
            "incidents_per_day": round(len(self._incidents) / days, 3),
            "most_incidents_in_10_min": self._most_incidents_in_a_row,
            "by_severity": {severity: self._severities[severity] for severity in SEVERITIES},
            "by_day": [
                {
                    "date": utc(day * DAY_S).date(),
                    "alarms": self._alarms_by_day[day],
                    "incidents": self._incidents_by_day[day],
                }
                for day in range(self._day(from_s), self._day(self._end_s) + 1)
            ],
            "time_to_acknowledge": self._time_to_acknowledge(),
            **self._lists({spec.id: spec for spec in specs}, active),
        }

    def _tally(self, alarm: Alarm) -> _Tally:
        if (key := (alarm.gearbox, alarm.kind)) not in self._tallies:
            self._tallies[key] = _Tally()
        return self._tallies[key]

    def _day(self, time_s: float) -> int:
        return int((time_s + self._utc_offset_s) // DAY_S)

    def _count(self, change: Alarm, time_s: float, tally: _Tally, incident: str) -> None:
        self._severities[change.severity] += 1
        self._alarms_by_day[self._day(time_s)] += 1
        tally.raised += 1
        in_a_row = _add_to_window(tally.recent_s, time_s, CHATTER_WITHIN_S)
        tally.most_in_a_row = max(tally.most_in_a_row, in_a_row)
        if incident not in self._incidents:
            self._incidents.add(incident)
            self._incidents_by_day[self._day(time_s)] += 1
            in_a_row = _add_to_window(self._recent_incidents_s, time_s, FLOOD_WITHIN_S)
            self._most_incidents_in_a_row = max(self._most_incidents_in_a_row, in_a_row)

    def _follow_duration(self, change: Alarm, time_s: float, tally: _Tally) -> None:
        if change.active:
            tally.active_since_s = tally.active_since_s or change.raised.timestamp()
        elif change.event == "cleared" or tally.active_since_s:
            self._stood(tally, change, time_s)
            tally.active_since_s = None

    def _stood(self, tally: _Tally, alarm: Alarm, until_s: float) -> None:
        since_s = tally.active_since_s or alarm.raised.timestamp()
        tally.longest_s = max(tally.longest_s, min(until_s, self._end_s) - since_s)

    def _time_to_acknowledge(self) -> dict[str, Any]:
        unanswered = Counter(call.severity for call in self._calls.values())
        all_waits_s = [wait_s for waits_s in self._waits_s.values() for wait_s in waits_s]
        return _waits(all_waits_s, unanswered.total()) | {
            "by_severity": {s: _waits(self._waits_s[s], unanswered[s]) for s in SEVERITIES}
        }

    def _lists(
        self, specs: dict[str, GearboxSpec], active: set[tuple[str, str]]
    ) -> dict[str, list[dict[str, Any]]]:
        def top(trouble: Trouble, name: str, least: float, figures: list[float]) -> list[Any]:
            worst = nlargest(LISTED, zip(figures, self._tallies, strict=True), key=lambda p: p[0])
            return [
                {
                    "gearbox": gearbox,
                    "kind": kind,
                    "title": TITLES.get(kind, kind),
                    "active": (gearbox, kind) in active,
                    "count": self._tallies[gearbox, kind].raised,
                    name: round(figure, 1),
                    **setting_to_look_at(trouble, kind, specs.get(gearbox))._asdict(),
                }
                for figure, (gearbox, kind) in worst
                if figure >= least
            ]

        tallies, alarms = self._tallies.values(), max(self._severities.total(), 1)
        shares_pct: list[float] = [100 * tally.raised / alarms for tally in tallies]
        in_a_row: list[float] = [tally.most_in_a_row for tally in tallies]
        longest_s = [tally.longest_s for tally in tallies]
        waits_s = [statistics.median(tally.waits_s or [-math.inf]) for tally in tallies]
        return {
            "most_frequent": top("frequent", "share_pct", 100 / alarms, shares_pct),
            "chattering": top("chattering", "most_in_30_min", CHATTER_TIMES, in_a_row),
            "long_standing": top("standing", "longest_s", STANDING_S, longest_s),
            "slowest_acknowledged": top("slow", "median_s", 0.0, waits_s),
        }


def _add_to_window(times_s: deque[float], time_s: float, within_s: float) -> int:
    """Returns how many times the window holds now. A clock that was set back empties it."""
    times_s.append(time_s)
    while abs(time_s - times_s[0]) > within_s:
        times_s.popleft()
    return len(times_s)


def _waits(waits_s: Sequence[float], unanswered: int) -> dict[str, Any]:
    return {
        "acknowledged": len(waits_s),
        "not_acknowledged": unanswered,
        "median_s": round(statistics.median(waits_s), 1) if waits_s else None,
        "longest_s": round(max(waits_s), 1) if waits_s else None,
    }
