"""The text of a message."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime
from urllib.parse import quote

from monitor.control import Control
from monitor.core.alarms.incidents import summarise
from monitor.core.blocks import FIELD_INDEX
from monitor.core.kinds import TITLES
from monitor.notify.mailbox import News, Values
from monitor.notify.message import Message, Tone
from monitor.notify.problems import Problem
from monitor.records import SEVERITIES, Alarm

LISTED = 15  # chat services cut a long message short
FIGURES = {
    "oil_temp_c": ("Oil", "{:.1f} °C"),
    "power_kw": ("Load", "{:.1f} kW"),
    "speed_rpm": ("Speed", "{:.0f} rpm"),
    "oil_flow_l_min": ("Oil flow", "{:.1f} l/min"),
    "ambient_c": ("Ambient", "{:.1f} °C"),
}


def present_values(control: Control, gearboxes: Iterable[str]) -> Values:
    """The known ones among FIGURES."""
    if (latest := control.latest) is None:
        return {}
    wanted = set(gearboxes)
    return {
        spec.id: {
            name: value
            for name in FIGURES
            if math.isfinite(value := float(latest.values[FIELD_INDEX[name], -1, slot]))
        }
        for slot, spec in enumerate(control.specs)
        if spec.id in wanted
    }


class Wording:
    def __init__(self, node: str, control: Control, public_url: str | None) -> None:
        self._node, self._control, self._public_url = node, control, public_url

    def of_incidents(self, news: Sequence[News]) -> Message:
        """One incident in full, or a list with the worst first."""
        news = sorted(
            (item._replace(alarms=list(summarise(item.id, item.alarms).alarms)) for item in news),
            key=lambda item: (item.is_over, item.why == "cleared", SEVERITIES.index(item.severity)),
        )
        worst = news[0]
        tone: Tone = "cleared" if worst.why == "cleared" else worst.severity
        gearboxes = {alarm.gearbox for item in news for alarm in item.alarms}
        page = f"gearbox/{quote(min(gearboxes))}" if len(gearboxes) == 1 else "alarms"
        if len(news) == 1:
            return self._message(tone, self._headline(worst), self._in_full(worst), page)
        counts = Counter("cleared" if item.is_over else item.severity for item in news)
        title = f"{len(news)} alarms: " + ", ".join(f"{n} {what}" for what, n in counts.items())
        lines = [
            f"{self._headline(item)}. {_title(item.alarms[0])}. {_when(item)}"
            for item in news[:LISTED]
        ]
        if len(news) > LISTED:
            lines.append(f"And {len(news) - LISTED} more: see the dashboard.")
        if not worst.is_over:
            lines += ["", f"On {self._where(worst.alarms)}:", *self._in_full(worst)]
        return self._message(tone, title, lines, page)

    def of_problems(self, problems: Sequence[Problem]) -> Message:
        severity = min((problem.severity for problem in problems), key=SEVERITIES.index)
        what = "a problem" if len(problems) == 1 else f"{len(problems)} problems"
        title = f"{severity.upper()}: the monitor has {what}"
        return self._message(severity, title, [problem.text for problem in problems])

    def of_ended_problems(self, texts: Sequence[str]) -> Message:
        title = "Cleared: a problem of the monitor has ended"
        return self._message("cleared", title, [f"The problem was: {text}" for text in texts])

    def still_watching(self) -> Message:
        health, states = self._control.health(), self._control.states()
        incidents = [incident for incident in self._control.incidents() if incident.active]
        counts = Counter(incident.severity for incident in incidents)
        running = sum(state["running"] is True for state in states)
        unknown = sum(state["oil_temp_c"] is None for state in states)
        fleet = f"{_count(len(states))}, {running} running"
        fleet += f", {unknown} without an oil temperature." if unknown else "."
        alarms = ", ".join(f"{counts[s]} {s}" for s in SEVERITIES if counts[s])
        lines = [f"{fleet} Active incidents: {alarms or 'none'}."]
        if judged := [state for state in states if state["temp_margin_k"] is not None]:
            nearest = min(judged, key=lambda state: state["temp_margin_k"])
            lines.append(
                f"Least margin: {self._name(nearest['id'])}, with oil at "
                f"{nearest['oil_temp_c']:.1f} °C and a limit of {nearest['oil_limit_c']:.0f} °C."
            )
        lines += [f"Problem of the monitor: {text}" for text in health.problems[:LISTED]]
        title = "Still watching" if health.polling else "NOT watching: polling has stopped"
        return self._message("advisory", title, lines)

    def _message(self, tone: Tone, title: str, lines: Sequence[str], page: str = "") -> Message:
        link = self._public_url and f"{self._public_url.rstrip('/')}/#/{page}"
        body = "\n".join(map(_one_line, lines))
        return Message(tone, _one_line(f"[{self._node}] {title}"), body, link)

    def _headline(self, item: News) -> str:
        """The kind of the likely cause, then those that give the incident its severity."""
        gravest = [alarm for alarm in item.alarms if alarm.severity == item.severity]
        standing = [alarm for alarm in gravest if alarm.active]
        status = item.severity.upper()
        if item.why == "cleared":
            status = "Cleared"
        elif item.why == "reminder":
            status += ", still unacknowledged"
        elif not standing:
            status += ", since cleared" if item.is_over else ", since eased"
        kinds = dict.fromkeys(alarm.kind for alarm in (item.alarms[0], *(standing or gravest)))
        return f"{status}: {', '.join(kinds)} on {self._where(item.alarms)}"

    def _in_full(self, item: News) -> list[str]:
        cause, *others = item.alarms
        if len({alarm.gearbox for alarm in item.alarms}) > 1:
            names = [
                self._name(alarm.gearbox)
                + (" (critical)" if alarm.active and alarm.severity == "critical" else "")
                + (" (cleared)" if not alarm.active and not item.is_over else "")
                for alarm in item.alarms
            ]
            more = f" and {len(names) - 2 * LISTED} more" * (len(names) > 2 * LISTED)
            cause = next((alarm for alarm in item.alarms if alarm.active), cause)
            return [
                f"Likely cause: {_title(cause)}" + (f", {cause.cause}." if cause.cause else "."),
                f"Gearboxes: {', '.join(names[: 2 * LISTED])}{more}.",
                *self._alarm_lines(cause, f"On {self._name(cause.gearbox)}"),
                _when(item),
            ]
        lines = self._alarm_lines(cause, "Likely cause: " * bool(others) + _title(cause))
        for alarm in others:
            lines += self._alarm_lines(alarm, f"Also: {_title(alarm)} ({alarm.severity})")
        still = self._still_active(cause.gearbox) if item.is_over else []
        return [*lines, _when(item), *still, *self._figures(cause.gearbox, item.start)]

    def _still_active(self, gearbox: str) -> list[str]:
        """The end of one incident must not read as if all were well."""
        alarms = [a for a in self._control.alarms() if a.gearbox == gearbox and a.active]
        listed = ", ".join(f"{_title(alarm)} ({alarm.severity})" for alarm in alarms)
        return [f"Still active on this gearbox: {listed}."] if alarms else []

    def _alarm_lines(self, alarm: Alarm, heading: str) -> list[str]:
        if not alarm.active:
            return [f"{heading}. This alarm has ended. It was: {alarm.message}"]
        live = self._control.with_present(alarm)
        if live.present_message:
            now = _sentences(live.present_message)
            start = " ".join(text for text in _sentences(alarm.message) if text not in now)
            line = f"{heading}. Now: {live.present_message}"
            return [line, f"When raised: {start}"] if start else [line]
        is_old = live.present_value is not None and live.present_value != alarm.value
        return [f"{heading}. {'When raised: ' * is_old}{alarm.message}"]

    def _figures(self, gearbox: str, at_start: Values) -> list[str]:
        now = present_values(self._control, [gearbox]).get(gearbox, {})
        start = at_start.get(gearbox, {})
        lines = []
        for name, (label, form) in FIGURES.items():
            if name in now or name in start:
                line = f"{label}: {form.format(now[name]) if name in now else 'unknown'} now"
                lines.append(
                    line + (f", {form.format(start[name])} when raised." if name in start else ".")
                )
        return ["", *lines] if lines else []

    def _where(self, alarms: Sequence[Alarm]) -> str:
        gearboxes = {alarm.gearbox for alarm in alarms}
        return self._name(alarms[0].gearbox) if len(gearboxes) == 1 else _count(len(gearboxes))

    def _name(self, gearbox: str) -> str:
        name = next((spec.name for spec in self._control.specs if spec.id == gearbox), gearbox)
        return gearbox if name == gearbox else f"{name} ({gearbox})"


def _title(alarm: Alarm) -> str:
    return TITLES.get(alarm.kind, alarm.kind)


def _count(gearboxes: int) -> str:
    return "1 gearbox" if gearboxes == 1 else f"{gearboxes} gearboxes"


def _one_line(text: str) -> str:
    """A line break in a name would start another header, or a line that seems to be ours."""
    return " ".join(text.split())


def _sentences(text: str) -> list[str]:
    return re.split(r"(?<=\.) ", text)


def _when(item: News) -> str:
    text = f"Raised {item.raises} times, last" if item.raises > 1 else "Raised"
    text += f" {_local(min(alarm.raised for alarm in item.alarms))}"
    last = max(item.alarms, key=lambda alarm: alarm.time)
    if item.is_over and last.event == "cleared":
        text += f", cleared {_local(last.time)}"
    elif last.event == "acknowledged":
        text += f", acknowledged by {last.by}"
    return f"{text}."


def _local(stamp: datetime) -> str:
    return stamp.astimezone().strftime("%Y-%m-%d %H:%M:%S %Z")
