"""The text of a message."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime

from monitor.notify.channel import Message
from monitor.notify.mailbox import UnsentChange
from monitor.records import SEVERITIES

LISTED = 15  # chat services cut a long message short


def compose(node: str, news: Sequence[UnsentChange], names: Mapping[str, str]) -> Message:
    """One alarm in full, or a list with the worst first."""
    news = sorted(news, key=lambda n: (not n.alarm.active, SEVERITIES.index(n.alarm.severity)))
    worst = news[0].alarm
    tone = worst.severity if worst.active or news[0].raises else None
    if len(news) == 1:
        title = _headline(news[0], names)
        lines = [_advice(news[0]), _when(news[0])]
    else:
        counts = Counter(item.alarm.severity if item.alarm.active else "cleared" for item in news)
        title = f"{len(news)} alarms: " + ", ".join(f"{n} {what}" for what, n in counts.items())
        lines = [f"{_headline(item, names)}. {_when(item)}" for item in news[:LISTED]]
        if len(news) > LISTED:
            lines.append(f"And {len(news) - LISTED} more: see the dashboard.")
        if worst.active:
            lines.append(f"\n{worst.gearbox}: {worst.message}")
    return Message(tone or "cleared", f"[{node}] {title}", "\n".join(lines))


def _headline(item: UnsentChange, names: Mapping[str, str]) -> str:
    alarm = item.alarm
    status = alarm.severity.upper()
    if not alarm.active:
        status = f"{status}, since cleared" if item.raises else "Cleared"
    elif not item.raises:
        status = f"{status}, still unacknowledged"
    # A line break in a subject would start another header.
    name = " ".join(names.get(alarm.gearbox, alarm.gearbox).split())
    gearbox = alarm.gearbox if name == alarm.gearbox else f"{name} ({alarm.gearbox})"
    return f"{status}: {alarm.kind} on {gearbox}"


def _advice(item: UnsentChange) -> str:
    return item.alarm.message if item.alarm.active else f"The alarm was: {item.alarm.message}"


def _when(item: UnsentChange) -> str:
    alarm = item.alarm
    text = f"Raised {item.raises} times, last" if item.raises > 1 else "Raised"
    text += f" {_local(alarm.raised)}"
    if alarm.event == "cleared":
        text += f", cleared {_local(alarm.time)}"
    elif alarm.event == "acknowledged":
        text += f", acknowledged by {alarm.by}"
    return f"{text}."


def _local(stamp: datetime) -> str:
    return stamp.astimezone().strftime("%Y-%m-%d %H:%M:%S %Z")
