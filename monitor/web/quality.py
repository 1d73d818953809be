"""GET /api/alarms/quality: the alarm history of a span, summed up."""

from aiohttp import web

from monitor.control import Control
from monitor.core.arrays import DAY_S
from monitor.errors import UserError
from monitor.records import utc
from monitor.report.alarm_quality import AlarmQuality
from monitor.store import Store
from monitor.web import query
from monitor.web.replies import json_reply

DEFAULT_SPAN_DAYS = 30
MAX_SPAN_DAYS = 366
MAX_OFFSET_MIN = 15 * 60


async def alarm_quality(control: Control, store: Store, request: web.Request) -> web.Response:
    query.only_parameters(request, "start", "end", "span_s", "utc_offset_min")
    health = control.health()
    now_s = health.time.timestamp()
    start_s, end_s = query.time_range(request, now_s, DEFAULT_SPAN_DAYS * DAY_S, MAX_SPAN_DAYS)
    if start_s >= now_s:
        raise UserError("start: it is in the future. Give an earlier time.")
    offset_min = query.whole_number(request, "utc_offset_min", 0, -MAX_OFFSET_MIN, MAX_OFFSET_MIN)

    oldest_s, were_dropped = await store.alarm_history_start()
    if not were_dropped:
        oldest_s = min(oldest_s, now_s - health.uptime_s)
    quality = AlarmQuality(start_s, min(end_s, now_s), 60 * offset_min)
    async for changes in store.alarm_history_pages(start_s):  # polls run between the pages
        quality.add(changes)

    note = None
    if oldest_s > start_s:
        since = f"{utc(oldest_s):%Y-%m-%d %H:%M} UTC"
        note = (
            f"The history is cut short: the store has dropped the alarms from before {since}."
            if were_dropped
            else f"The monitor has no records from before {since}."
        ) + " The figures count from then on."
    return json_reply(
        {"cut_short": were_dropped and oldest_s > start_s, "note": note}
        | quality.result(control.alarms(), control.specs, oldest_s)
    )
