"""Limits the number and the age of web connections, so that they never use up the open files."""

import asyncio
import logging
import math
import resource
from collections import Counter
from collections.abc import Callable
from typing import cast

from aiohttp import web
from aiohttp.typedefs import Handler

log = logging.getLogger(__name__)

MAX_CONNECTIONS = 256
SHARE_OF_FILES = 0.25  # the rest is for the buses, the store, the broker and the messages
FIRST_REQUEST_S = 10.0
NEXT_REQUEST_S = 30.0
LOG_EVERY_S = 600.0


def connection_limit() -> int:
    files, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    if files == resource.RLIM_INFINITY:
        return MAX_CONNECTIONS
    return min(MAX_CONNECTIONS, int(files * SHARE_OF_FILES))


class Connections:
    """At the limit, a new connection takes the place of one that is not in use.

    To refuse the new one would let idle connections keep every person out.
    """

    def __init__(self) -> None:
        self._limit = connection_limit()
        self._open: dict[asyncio.BaseTransport, _Connection] = {}  # the longest unused first
        self._by_address: Counter[str] = Counter()
        self._logged_s = -math.inf

    def guard(self, make_http: Callable[[], asyncio.Protocol]) -> Callable[[], asyncio.Protocol]:
        return lambda: _Connection(self, make_http())

    @web.middleware
    async def track(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Only a whole request gives a connection more time. Single bytes do not."""
        connection = self._open.get(request.transport) if request.transport else None
        if connection is None:
            return await handler(request)
        connection.request = request
        try:
            return await handler(request)
        finally:
            connection.request = None
            if self._open.pop(connection.transport, None):
                self._open[connection.transport] = connection
                connection.close_after(NEXT_REQUEST_S)

    def add(self, connection: "_Connection") -> None:
        if len(self._open) >= self._limit:
            self._make_room()
        self._open[connection.transport] = connection
        self._by_address[connection.address] += 1

    def remove(self, connection: "_Connection") -> None:
        if self._open.pop(connection.transport, None):
            self._by_address[connection.address] -= 1
            if not self._by_address[connection.address]:
                del self._by_address[connection.address]

    def _make_room(self) -> None:
        """The address with the most connections gives one up."""
        [(address, count)] = self._by_address.most_common(1)
        if (now_s := asyncio.get_running_loop().time()) - self._logged_s > LOG_EVERY_S:
            self._logged_s = now_s
            log.warning(
                "The web server has reached its limit of %d connections, and closes those that "
                "are not in use. %d of them come from %s.",
                self._limit,
                count,
                address,
            )
        own = [each for each in self._open.values() if each.address == address]
        next((each for each in own if not each.awaits_answer), own[0]).close()


class _Connection(asyncio.Protocol):
    """Passes everything on to the HTTP protocol, and closes the connection when its time is up."""

    transport: asyncio.Transport
    address: str

    def __init__(self, connections: Connections, http: asyncio.Protocol) -> None:
        self._connections, self._http = connections, http
        self._timer: asyncio.TimerHandle | None = None
        self.request: web.Request | None = None

    @property
    def awaits_answer(self) -> bool:
        """A whole request has arrived, and the monitor is working on it."""
        return self.request is not None and self.request.content.is_eof()

    def close(self) -> None:
        self._connections.remove(self)
        self.transport.abort()  # `close` would wait for a peer that does not read

    def close_after(self, delay_s: float, unsent_bytes: float = math.inf) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = asyncio.get_running_loop().call_later(delay_s, self._time_is_up, unsent_bytes)

    def _time_is_up(self, unsent_before: float) -> None:
        unsent_bytes = self.transport.get_write_buffer_size()
        if self.awaits_answer:
            self.close_after(NEXT_REQUEST_S)
        elif 0 < unsent_bytes < unsent_before:  # a download over a slow line
            self.close_after(NEXT_REQUEST_S, unsent_bytes)
        else:
            self.close()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.address = (transport.get_extra_info("peername") or ["an unknown address"])[0]
        self._connections.add(self)
        self.close_after(FIRST_REQUEST_S)
        self._http.connection_made(transport)

    def connection_lost(self, error: Exception | None) -> None:
        if self._timer:
            self._timer.cancel()
            self._connections.remove(self)
        self._http.connection_lost(error)

    def data_received(self, data: bytes) -> None:
        self._http.data_received(data)

    def eof_received(self) -> bool | None:
        return self._http.eof_received()

    def pause_writing(self) -> None:
        self._http.pause_writing()

    def resume_writing(self) -> None:
        self._http.resume_writing()
