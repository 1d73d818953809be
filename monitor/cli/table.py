"""The fleet and its alarms as lines of text, for `status` and `demo`."""

from collections.abc import Mapping, Sequence
from typing import Any

_COLUMNS = (
    ("Oil °C", "oil_temp_c", ".1f"),
    ("In 1 h", "forecast_60min_c", ".1f"),
    ("Load kW", "power_kw", ".1f"),
    ("Rated kW", "thermal_rating_kw", ".1f"),
    ("Oil used %", "oil_life_used_pct", ".1f"),
)
_RUNNING = {True: "yes", False: "no", None: "?"}


def fleet_lines(states: Sequence[Mapping[str, Any]]) -> list[str]:
    """A question mark is a value that is not known."""
    rows = [["Gearbox", "Runs", *(title for title, _, _ in _COLUMNS), "Alarms"]]
    for state in states:
        numbers = (
            "?" if state[field] is None else format(state[field], style)
            for _, field, style in _COLUMNS
        )
        rows.append([state["id"], _RUNNING[state["running"]], *numbers, str(len(state["alarms"]))])
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]


def alarm_line(alarm: Mapping[str, Any]) -> str:
    marks = ["active" if alarm["active"] else "cleared"]
    if alarm["acknowledged"]:
        marks.append("acknowledged")
    if alarm["shelved_until"]:
        marks.append(f"shelved until {clock_text(alarm['shelved_until'])}")
    return (
        f"{alarm['severity'].upper()} {alarm['gearbox']} {alarm['kind']} "
        f"({', '.join(marks)}; raised {clock_text(alarm['raised'])}): {alarm['message']}"
    )


def clock_text(time: str) -> str:
    """
    >>> clock_text("2025-03-31T14:05:09.250Z")
    '2025-03-31 14:05:09 UTC'
    """
    return f"{time[:10]} {time[11:19]} UTC"
