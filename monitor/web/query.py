"""Reads and limits what a request's address asks for."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime

from aiohttp import web

from monitor.control import Control, NotFoundError
from monitor.core.arrays import DAY_S, HOUR_S
from monitor.errors import UserError, suggest

MAX_SPAN_DAYS = 35
_LAST_TIME_S = datetime(2200, 1, 1, tzinfo=UTC).timestamp()


def gearbox_slot(request: web.Request, control: Control) -> int:
    return slot_of(request.match_info["gearbox"], control)


def slot_of(wanted: str, control: Control) -> int:
    ids = [spec.id for spec in control.specs]
    if wanted not in ids:
        raise NotFoundError(f'No gearbox "{wanted[:64]}". {suggest(wanted[:64], ids)}')
    return ids.index(wanted)


def only_parameters(request: web.Request, *known: str) -> None:
    """A misspelt `start` would otherwise give another range than was meant, and not say so."""
    for name in request.query:
        if name not in known:
            remedy = suggest(name, known) if known else "Leave it out."
            raise UserError(f'There is no parameter "{name}" here. {remedy}')


def whole_number(request: web.Request, name: str, default: int, least: int, most: int) -> int:
    text = request.query.get(name, str(default))
    if not re.fullmatch(r"-?[0-9]{1,12}", text) or not least <= int(text) <= most:
        raise UserError(
            f'{name}: "{text}" does not fit. Give a whole number from {least} to {most}.'
        )
    return int(text)


def choices(request: web.Request, name: str, allowed: Sequence[str]) -> list[str]:
    """Those of a comma-separated list, or else all."""
    given = [part.strip() for part in request.query.get(name, "").split(",") if part.strip()]
    for part in given:
        if part not in allowed:
            raise UserError(f'{name}: there is no "{part}". {suggest(part, allowed)}')
    return list(dict.fromkeys(given or allowed))


def time_s(request: web.Request, name: str) -> float | None:
    """ISO 8601, in UTC unless it has an offset, or seconds since 1970."""
    text = request.query.get(name)
    if text is None:
        return None
    try:
        if re.fullmatch(r"[0-9.]+", text):
            seconds = float(text)
        else:
            # An unescaped "+" in an address arrives as a space.
            moment = datetime.fromisoformat(re.sub(r"(:[\d.]+) (\d\d:?\d\d)$", r"\1+\2", text))
            seconds = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        seconds = math.nan
    if not 0 <= seconds <= _LAST_TIME_S:
        raise UserError(
            f'{name}: "{text}" is no time from 1970 to 2200. Write it like 2030-01-31T12:00:00Z.'
        )
    return seconds


def require_order(start_s: float | None, end_s: float | None) -> None:
    if start_s is not None and end_s is not None and start_s >= end_s:
        raise UserError("start: it is not before the end. Give an earlier time.")


def time_range(
    request: web.Request, now_s: float, default_s: float = HOUR_S, most_days: int = MAX_SPAN_DAYS
) -> tuple[float, float]:
    """From `start`, or `span_s` before the end; to `end`, or now."""
    start_s, end_s = time_s(request, "start"), time_s(request, "end")
    if end_s is None:
        end_s = now_s
    most_s = int(most_days * DAY_S)
    if start_s is None:
        start_s = max(end_s - whole_number(request, "span_s", int(default_s), 1, most_s), 0)
    elif "span_s" in request.query:
        raise UserError("start and span_s say the same thing. Give one of them.")
    require_order(start_s, end_s)
    if end_s - start_s > most_s:
        raise UserError(f"start: the range is longer than {most_days} days. Shorten it.")
    return start_s, end_s
