"""The incidents as lines of text, for `status`."""

from collections.abc import Mapping, Sequence
from typing import Any

from monitor.cli.table import alarm_line, clock_text
from monitor.records import SEVERITIES

MAX_ALARMS_SHOWN = 6
_INDENT = "    "


def incident_lines(incidents: Sequence[Mapping[str, Any]]) -> list[str]:
    """Each incident has one line at the margin. What belongs to it is indented."""
    if not incidents:
        return []
    waiting = sum(any(map(_awaits_ack, incident["alarms"])) for incident in incidents)
    count = f"{len(incidents)} incident{'s' * (len(incidents) > 1)}, {waiting} to acknowledge:"
    return [count, *(line for incident in incidents for line in _lines(incident))]


def _lines(incident: Mapping[str, Any]) -> list[str]:
    alarms = incident["alarms"]
    if len(alarms) == 1:
        return [alarm_line(alarms[0]), *_present(alarms[0])]
    details = []
    for alarm in alarms[:MAX_ALARMS_SHOWN]:
        text = f"{alarm['gearbox']} {alarm['kind']} ({_marks(alarm)}): {alarm['message']}"
        details += [text, *_present(alarm)]
    if hidden := len(alarms[MAX_ALARMS_SHOWN:]):
        details.append(f"And {hidden} more, which --json lists.")
    if waiting := [alarm for alarm in alarms if not alarm["acknowledged"]]:
        gravest = min(waiting, key=lambda alarm: SEVERITIES.index(alarm["severity"]))
        details.append(f"To acknowledge all: gearmon ack {gravest['gearbox']} {gravest['kind']}")
    marks = ["active" if incident["active"] else "cleared"]
    marks += [mark for mark in ("acknowledged", "shelved") if incident[mark]]
    headline = (
        f"{incident['severity'].upper()} {', '.join(incident['gearboxes'])} {incident['kind']} "
        f"({', '.join(marks)}; raised {clock_text(incident['raised'])}): {incident['title']}. "
        f"{len(alarms)} alarms have this one cause."
    )
    return [headline, *(_INDENT + line for line in details)]


def _marks(alarm: Mapping[str, Any]) -> str:
    marks = [alarm["severity"], "active" if alarm["active"] else "cleared"]
    if alarm["shelved_until"]:
        marks.append(f"shelved until {clock_text(alarm['shelved_until'])}")
    return ", ".join(marks)


def _present(alarm: Mapping[str, Any]) -> list[str]:
    now, then = alarm["present_value"], alarm["value"]
    if alarm["present_message"]:
        return [f"{_INDENT}Now: {alarm['present_message']}"]
    if now is None or then is None or f"{now:.1f}" == f"{then:.1f}":
        return []
    unit = alarm["unit"]
    return [f"{_INDENT}Now: {now:.1f} {unit}. It was {then:.1f} {unit} when raised."]


def _awaits_ack(alarm: Mapping[str, Any]) -> bool:
    return not alarm["acknowledged"] and not alarm["shelved_until"]
