"""Which of the monitor's own problems have lasted long enough to tell. No I/O, no clock."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from monitor.control import Control
from monitor.records import Health, Severity

LASTING_S = 60.0
BROKER_LASTING_S = 300.0  # nothing is lost meanwhile, and brokers get restarted
ENDED_S = 30.0
SETTLING_S = 120.0  # after a start, a problem may take this long to show again
# One that comes back soon after its end must last longer, and stay away longer.
RELAPSE_WITHIN_S, RELAPSE_LASTING_S, RELAPSE_ENDED_S = 3600.0, 600.0, 1800.0
NOT_POLLING = (
    "The monitor has stopped reading the gearboxes, so no alarm can be raised. "
    "Read its log, and restart it."
)
_OF_BUSES = frozenset(("device_offline", "sensor_fault"))
_BUS = re.compile(r'bus "[^"]*"')


class Problem(NamedTuple):
    topic: str  # stays the same while the text changes
    text: str
    severity: Severity = "warning"
    lasting_s: float = LASTING_S
    is_in_alarm: bool = False
    address: str | None = None  # the key of the channel that it is about


def topic_of(text: str) -> str:
    """What it begins with, without its numbers. The cause and the figures that follow may change.

    >>> topic_of('The queue "q1" holds 1,200.5 MB (of 9). Empty it.')
    'The queue "q1" holds # MB'
    """
    start = re.split(r"[.:;] | \(", text, maxsplit=1)[0]
    return re.sub(r'("[^"]*")|[-+]?\d+(?:[.,:]\d+)*', lambda match: match[1] or "#", start)


def find_problems(health: Health, control: Control, own: Sequence[Problem]) -> list[Problem]:
    """`own` are those of the recipients, which `health` has as bare texts."""
    found = list(own)
    if not health.polling:
        found.append(Problem("polling", NOT_POLLING, "critical"))
    texts = [text for text in health.problems if all(text != problem.text for problem in own)]
    said = _said_by_alarms(control) if any(map(_BUS.search, texts)) else ""
    for text in texts:
        if text.endswith(" more on the buses"):
            continue
        bus = _BUS.search(text)
        is_outage = health.mqtt_connected is False and text.startswith("No connection to")
        found.append(
            Problem(
                topic_of(text),
                text,
                lasting_s=BROKER_LASTING_S if is_outage else LASTING_S,
                is_in_alarm=bus is not None and bus[0] in said,
            )
        )
    return found


def _said_by_alarms(control: Control) -> str:
    """Also by those whose delay still runs, since it may be longer than LASTING_S."""
    said = [alarm.message for alarm in control.alarms() if alarm.active and alarm.kind in _OF_BUSES]
    for state in control.states():
        if _OF_BUSES.intersection([*state["alarms"], *state["pending"]]):
            said += state["faults"].values()
    return "\n".join(said)


@dataclass
class _Watched:
    problem: Problem
    seen_s: float
    is_relapse: bool = False
    lasted_s: float = 0.0
    is_lasting: bool = False


class ProblemWatch:
    def __init__(self, told: Mapping[str, str], now_s: float) -> None:
        """`told` before a restart, by topic."""
        self._watched = {
            topic: _Watched(Problem(topic, text), now_s + SETTLING_S - ENDED_S, is_lasting=True)
            for topic, text in told.items()
        }
        self._ended_s: dict[str, float] = {}
        self._present: dict[str, Problem] = {}
        self._looked_s = now_s

    @property
    def to_tell(self) -> list[Problem]:
        """Those that have lasted, and are there now."""
        return [p for topic, p in self._present.items() if self._watched[topic].is_lasting]

    def has_ended(self, topic: str) -> bool:
        return topic not in self._watched

    def observe(self, problems: Iterable[Problem], now_s: float, *, broker_away: bool) -> None:
        before, self._present = self._present, {p.topic: p for p in problems}
        step_s, self._looked_s = now_s - self._looked_s, now_s
        self._ended_s = {t: s for t, s in self._ended_s.items() if now_s - s < RELAPSE_WITHIN_S}
        for topic, problem in self._present.items():
            new = _Watched(problem, now_s, topic in self._ended_s)
            watched = self._watched.setdefault(topic, new)
            watched.problem, watched.seen_s = problem, now_s
            if problem.is_in_alarm:
                watched.lasted_s = 0.0
            elif topic in before:
                watched.lasted_s += step_s
            needed_s = RELAPSE_LASTING_S if watched.is_relapse else problem.lasting_s
            watched.is_lasting |= watched.lasted_s >= needed_s
        for topic, watched in list(self._watched.items()):
            if broker_away and "history is kept here" in watched.problem.text.lower():
                watched.seen_s = now_s  # without a broker, nobody can see whether it is mended
            if now_s - watched.seen_s >= (RELAPSE_ENDED_S if watched.is_relapse else ENDED_S):
                del self._watched[topic]
                if watched.is_lasting:
                    self._ended_s[topic] = now_s
