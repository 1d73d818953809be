"""Starts and stops the web server, and serves the dashboard's files."""

import asyncio
import logging
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from functools import partial
from pathlib import Path

from aiohttp import web
from aiohttp.http import HttpProcessingError

from monitor.control import Control
from monitor.errors import OperationError
from monitor.settings.node import NodeSettings
from monitor.settings.web import WebSettings
from monitor.store import Store
from monitor.web.access import Access
from monitor.web.commands import command_routes
from monitor.web.connections import Connections
from monitor.web.live import LiveRoutes
from monitor.web.past import PastRoutes
from monitor.web.paths import base_url
from monitor.web.replies import MAX_BODY_BYTES, errors_as_json

_BACKLOG = 1024  # connections that wait in the kernel take no open file
_STATIC = Path(__file__).with_name("static")
# Not left to the system's table: a browser refuses a module of the wrong type.
_CONTENT_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
    "Server": "gearmon",
}


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A garbled request, such as https:// to this port, is worth no traceback in the log."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError | web.RequestPayloadError | ConnectionError)


log = logging.getLogger(__name__)
log.addFilter(_is_our_fault)


@asynccontextmanager
async def serve_web(
    settings: WebSettings, node: NodeSettings, control: Control, store: Store
) -> AsyncIterator[str]:
    """Yields the dashboard's address."""
    connections = Connections()
    app = web.Application(
        middlewares=[connections.track, Access(settings).check, errors_as_json],
        client_max_size=MAX_BODY_BYTES,
    )
    app.on_response_prepare.append(_add_headers)
    app.add_routes(LiveRoutes(control, node.poll_interval_s).routes())
    app.add_routes(PastRoutes(control, store).routes())
    app.add_routes(command_routes(control))
    app.add_routes(_file_routes())
    runner = web.AppRunner(app, access_log=None, logger=log, shutdown_timeout=0.5)
    await runner.setup()
    assert runner.server
    try:
        try:
            listener = await asyncio.get_running_loop().create_server(
                connections.guard(runner.server), settings.host, settings.port, backlog=_BACKLOG
            )
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
            raise OperationError(
                f"[web]: cannot listen on {settings.host}, port {settings.port} ({cause}). Stop "
                "what uses the port, or choose another port or host."
            ) from None
        with closing(listener):
            yield f"{base_url(settings.host, listener.sockets[0].getsockname()[1])}/"
    finally:
        await runner.cleanup()


def _file_routes() -> list[web.RouteDef]:
    files = {
        f"/static/{path.relative_to(_STATIC).as_posix()}": path
        for path in _STATIC.rglob("*")
        if path.suffix in _CONTENT_TYPES
    }
    files["/"] = files.pop("/static/index.html")
    # Read now, so that page and API stay of one version while an upgrade replaces the files.
    return [
        web.get(url, partial(_file, path.read_bytes(), _CONTENT_TYPES[path.suffix]))
        for url, path in files.items()
    ]


async def _file(body: bytes, content_type: str, _: web.Request) -> web.Response:
    return web.Response(body=body, content_type=content_type, charset="utf-8")


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
