"""The fleet and its alarms as lines of text, for `status` and `demo`."""

from collections.abc import Mapping, Sequence
from typing import Any

from monitor.core.kinds import TITLES

_COLUMNS = (
    ("Oil °C", "oil_temp_c", ".1f"),
    ("In 1 h", "forecast_60min_c", ".1f"),
    ("Load kW", "power_kw", ".1f"),
    ("Rated kW", "thermal_rating_kw", ".1f"),
    ("Oil used %", "oil_life_used_pct", ".1f"),
)
# A state's list → the word for it in the table.
_CONCERNS = {"pending": "pending", "unwatched": "unwatched", "cautions": "caution"}
_RUNNING = {True: "yes", False: "no", None: "?"}


def fleet_lines(states: Sequence[Mapping[str, Any]]) -> list[str]:
    """A question mark is a value that is not known, and ">=" means "at least"."""
    rows = [["Gearbox", "Runs", *(title for title, _, _ in _COLUMNS), "Alarms", "Also"]]
    for state in states:
        numbers = (_number(state, field, style) for _, field, style in _COLUMNS)
        alarms, also = str(len(state["alarms"])), ", ".join(concerns(state)) or "-"
        rows.append([state["id"], _RUNNING[state["running"]], *numbers, alarms, also])
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    return [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), also])
        for name, *cells, also in rows
    ]


def _number(state: Mapping[str, Any], field: str, style: str) -> str:
    saturated = state["temp_margin_k"] is None
    if state[field] is None or (field == "forecast_60min_c" and saturated):
        return "?"
    at_least = {"oil_temp_c": saturated, "oil_life_used_pct": state.get("oil_life_is_at_least")}
    return f"{'>=' if at_least.get(field) else ''}{state[field]:{style}}"


def concerns(state: Mapping[str, Any]) -> list[str]:
    """Why a gearbox without an alarm may still not be well. An older monitor has no such lists."""
    return [word for field, word in _CONCERNS.items() if state.get(field)]


def concern_lines(state: Mapping[str, Any]) -> list[str]:
    name, lines = state["id"], []
    if pending := state.get("pending"):
        lines.append(f"PENDING {name} (raised if it lasts): {_titled(pending)}.")
    if unwatched := state.get("unwatched"):
        lines.append(f"UNWATCHED {name} (cannot be judged now): {_titled(unwatched)}.")
    lines += [f"CAUTION {name}: {caution}" for caution in state.get("cautions", ())]
    return lines


def undated_oil_lines(states: Sequence[Mapping[str, Any]]) -> list[str]:
    """One line for all, since a whole fleet may lack the date."""
    if not (names := [state["id"] for state in states if state.get("oil_life_is_at_least")]):
        return []
    request = (
        f"The oil of {', '.join(names)} is at least as used as shown, since its last change has "
        "no date. Set last_oil_change and oil_hours."
    )
    return [request]


def _titled(kinds: Sequence[str]) -> str:
    """
    >>> _titled(["oil_temp_high", "speed_high"])
    'Oil too hot (oil_temp_high), Speed too high (speed_high)'
    """
    return ", ".join(f"{TITLES.get(kind, kind)} ({kind})" for kind in kinds)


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
