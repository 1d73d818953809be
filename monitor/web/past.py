"""The GET routes that answer from the store: trends, alarm history and service records."""

import asyncio
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
from aiohttp import web
from aiohttp.typedefs import Handler

from monitor.control import Control
from monitor.core.arrays import Floats
from monitor.core.blocks import FIELD_DECIMALS
from monitor.errors import UserError, suggest
from monitor.records import Alarm, utc
from monitor.store import TREND_FIELDS, Store, Trend
from monitor.web import query
from monitor.web.export import SEPARATORS, csv_file
from monitor.web.quality import alarm_quality
from monitor.web.replies import error_reply, json_reply

DEFAULT_POINTS = 720
MAX_POINTS = 2000
DEFAULT_RECORDS = 500
MAX_RECORDS = 5000
MAX_WAITING = 32
_RANGE = ("start", "end", "span_s", "fields", "points")
_PAGE = ("gearbox", "start", "end", "limit", "offset")
_SERVICE_COLUMNS = ("time", "gearbox", "action", "by", "note")


class PastRoutes:
    def __init__(self, control: Control, store: Store) -> None:
        self._control = control
        self._store = store
        self._turn = asyncio.Lock()
        self._waiting = 0

    def routes(self) -> list[web.RouteDef]:
        handlers: dict[str, Handler] = {
            "/api/gearboxes/{gearbox}/trend": self._trend,
            "/api/gearboxes/{gearbox}/trend.csv": self._trend_csv,
            "/api/gearboxes/{gearbox}/service": self._service,
            "/api/gearboxes/{gearbox}/service.csv": self._service_csv,
            "/api/alarms/history": self._history,
            "/api/alarms/history.csv": self._history_csv,
            "/api/alarms/quality": partial(alarm_quality, self._control, self._store),
        }
        return [web.get(path, partial(self._in_turn, serve)) for path, serve in handlers.items()]

    async def _in_turn(self, serve: Handler, request: web.Request) -> web.StreamResponse:
        """One at a time, so that many readers take no more memory or processor than one."""
        if self._waiting >= MAX_WAITING:
            return error_reply(
                429, "Too many queries are waiting. Try again.", {"Retry-After": "1"}
            )
        self._waiting += 1
        try:
            async with self._turn:
                return await serve(request)
        finally:
            self._waiting -= 1

    async def _trend(self, request: web.Request) -> web.Response:
        query.only_parameters(request, *_RANGE)
        trend, series = await self._read_trend(request, DEFAULT_POINTS)
        fields = {
            field: {name: values.tolist() for name, values in statistics.items()}
            for field, statistics in series.items()
        }
        return json_reply(
            {"step_s": trend.step_s, "time_s": trend.time_s.tolist(), "fields": fields}
        )

    async def _trend_csv(self, request: web.Request) -> web.Response:
        query.only_parameters(request, *_RANGE, "separator")
        spec = self._control.specs[query.gearbox_slot(request, self._control)]
        trend, series = await self._read_trend(request, MAX_POINTS)
        columns = {
            field if name == "mean" else f"{field}_{name}": values
            for field, statistics in series.items()
            for name, values in statistics.items()
        }
        table = np.column_stack(list(columns.values()))
        rows = (
            (utc(float(trend.time_s[row])), spec.id, spec.name, *table[row].tolist())
            for row in np.flatnonzero(np.isfinite(table).any(axis=1))
        )
        header = ("time", "gearbox", "name", *columns)
        return await _download(request, f"{spec.id}-trend", header, rows)

    async def _read_trend(
        self, request: web.Request, default_points: int
    ) -> tuple[Trend, dict[str, dict[str, Floats]]]:
        gearbox = self._gearbox(request)
        start_s, end_s = query.time_range(request, self._control.health().time.timestamp())
        fields = query.choices(request, "fields", TREND_FIELDS)
        points = query.whole_number(request, "points", default_points, 1, MAX_POINTS)
        trend = await self._store.trend(gearbox, start_s, end_s, points)
        statistics = {"mean": trend.mean, "min": trend.min, "max": trend.max}
        return trend, {
            # The mean of `running` is a share, and needs decimals that the switch does not.
            field: {
                name: values[field].round(FIELD_DECIMALS[field] or 3)
                for name, values in statistics.items()
            }
            for field in fields
        }

    async def _service(self, request: web.Request) -> web.Response:
        query.only_parameters(request)
        return json_reply(await self._read_service(request))

    async def _service_csv(self, request: web.Request) -> web.Response:
        query.only_parameters(request, "separator")
        gearbox = self._gearbox(request)
        rows = (list(record.values()) for record in await self._read_service(request))
        return await _download(request, f"{gearbox}-service", _SERVICE_COLUMNS, rows)

    async def _read_service(self, request: web.Request) -> list[dict[str, object]]:
        """Without the counters that a record keeps for its undoing."""
        records = await self._store.service_records(self._gearbox(request), MAX_RECORDS)
        return [{name: getattr(record, name) for name in _SERVICE_COLUMNS} for record in records]

    async def _history(self, request: web.Request) -> web.Response:
        query.only_parameters(request, *_PAGE)
        return json_reply(await self._read_history(request, DEFAULT_RECORDS))

    async def _history_csv(self, request: web.Request) -> web.Response:
        query.only_parameters(request, *_PAGE, "separator")
        changes = await self._read_history(request, MAX_RECORDS)
        header = Alarm.__struct_fields__
        rows = ([getattr(change, name) for name in header] for change in changes)
        return await _download(request, "alarm-history", header, rows)

    async def _read_history(self, request: web.Request, default_limit: int) -> list[Alarm]:
        limit = query.whole_number(request, "limit", default_limit, 1, MAX_RECORDS)
        offset = query.whole_number(request, "offset", 0, 0, MAX_RECORDS)
        start_s, end_s = query.time_s(request, "start"), query.time_s(request, "end")
        query.require_order(start_s, end_s)
        gearbox = request.query.get("gearbox") or None
        # One that left the settings keeps its history. A misspelt one must not pass for quiet.
        if gearbox and not await self._store.alarm_history(gearbox, limit=1):
            query.slot_of(gearbox, self._control)
        return (await self._store.alarm_history(gearbox, start_s, end_s, offset + limit))[offset:]

    def _gearbox(self, request: web.Request) -> str:
        return self._control.specs[query.gearbox_slot(request, self._control)].id


async def _download(
    request: web.Request, name: str, header: Sequence[str], rows: Iterable[Sequence[object]]
) -> web.Response:
    separator = request.query.get("separator", "comma")
    if separator not in SEPARATORS:
        raise UserError(f'separator: there is no "{separator}". {suggest(separator, SEPARATORS)}')
    return web.Response(
        body=await csv_file(header, rows, separator),
        content_type="text/csv",
        charset="utf-8",
        headers={"Content-Disposition": f'attachment; filename="{name}.csv"'},
    )
