"""The GET routes that answer from the running monitor's memory."""

import asyncio
from typing import Any

from aiohttp import web

from monitor.control import Control
from monitor.core.kinds import TITLES
from monitor.web.incidents import PresentValues
from monitor.web.metrics import CONTENT_TYPE, render_metrics
from monitor.web.query import gearbox_slot
from monitor.web.replies import json_reply


class LiveRoutes:
    """Browsers poll these: nothing is pushed, so nothing piles up for a slow one."""

    def __init__(self, control: Control, poll_interval_s: float) -> None:
        self._control = control
        self._poll_interval_s = poll_interval_s
        self._present = PresentValues(control)

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/overview", self._overview),
            web.get("/api/gearboxes", self._gearboxes),
            web.get("/api/gearboxes/{gearbox}", self._gearbox),
            web.get("/api/gearboxes/{gearbox}/details", self._details),
            web.get("/api/alarms", self._alarms),
            web.get("/api/incidents", self._incidents),
            web.get("/healthz", self._health),
            web.get("/metrics", self._metrics),
        ]

    async def _overview(self, _: web.Request) -> web.Response:
        alarms, incidents = self._control.alarms(), self._control.incidents()
        overview: dict[str, Any] = {
            "health": self._control.health(),
            "poll_interval_s": self._poll_interval_s,
            "gearboxes": self._control.states(),
            "alarms": await self._present.alarms(alarms),
            "incidents": await self._present.incidents(incidents),
            "titles": TITLES,
        }
        return json_reply(overview)

    async def _gearboxes(self, _: web.Request) -> web.Response:
        return json_reply(self._control.states())

    async def _gearbox(self, request: web.Request) -> web.Response:
        return json_reply(self._control.states()[gearbox_slot(request, self._control)])

    async def _details(self, request: web.Request) -> web.Response:
        return json_reply(self._control.details(request.match_info["gearbox"]))

    async def _alarms(self, _: web.Request) -> web.Response:
        return json_reply(await self._present.alarms(self._control.alarms()))

    async def _incidents(self, _: web.Request) -> web.Response:
        return json_reply(await self._present.incidents(self._control.incidents()))

    async def _health(self, _: web.Request) -> web.Response:
        health = self._control.health()
        return json_reply(health, 200 if health.polling else 503)

    async def _metrics(self, _: web.Request) -> web.Response:
        control = self._control
        text = bytearray()
        for metric in render_metrics(
            control.health(), control.states(), control.latest, control.alarms()
        ):
            text += metric.encode()
            await asyncio.sleep(0)  # a poll goes first
        return web.Response(body=text, headers={"Content-Type": CONTENT_TYPE})
