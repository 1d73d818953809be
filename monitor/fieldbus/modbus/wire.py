"""An open socket or serial port, which carries one request at a time."""

import asyncio
from collections.abc import Callable
from typing import cast

from monitor.fieldbus.modbus.errors import HungUpError

_MAX_RECEIVED_BYTES = 2048  # This holds several frames, and noise cannot fill the memory.
_LAST_LOOK_S = 0.002
_CLOSED = "the connection was closed; does the device admit only one?"

FindReply = Callable[[bytes], bytes | None]


class Wire(asyncio.Protocol):
    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._transport: asyncio.Transport | None = None
        self._pending: tuple[asyncio.Future[bytes | None], FindReply] | None = None
        self._timer: asyncio.TimerHandle
        self.opened = asyncio.Event()
        self.received = b""  # since the last request, or since `take`

    @property
    def is_open(self) -> bool:
        return self._transport is not None

    async def ask(self, frame: bytes, find: FindReply, timeout_s: float) -> bytes | None:
        """What `find` makes of the bytes that arrive, or None if it finds nothing in time."""
        if self._transport is None or self._transport.is_closing():
            raise HungUpError(_CLOSED)
        reply: asyncio.Future[bytes | None] = self._loop.create_future()
        self._pending, self.received = (reply, find), b""
        self._timer = self._loop.call_later(timeout_s, self._look_once_more)
        try:
            self._transport.write(frame)
            return await reply
        finally:
            self._timer.cancel()
            self._pending = None

    def take(self) -> bytes:
        """Hands over what has arrived. While a request waits, the bytes are left to it."""
        if self._pending:
            return b""
        received, self.received = self.received, b""
        return received

    def close(self) -> None:
        if self._transport:
            self._transport.abort()
        self._transport = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self.opened.set()

    def data_received(self, data: bytes) -> None:
        self.received = (self.received + data)[-_MAX_RECEIVED_BYTES:]
        if self._pending:
            reply, find = self._pending
            if (found := find(self.received)) and not reply.done():
                reply.set_result(found)

    def connection_lost(self, exc: Exception | None) -> None:
        self._transport = None
        if self._pending and not self._pending[0].done():
            self._pending[0].set_exception(HungUpError(_CLOSED))

    def _look_once_more(self) -> None:
        """Waits a moment longer: if this process was held up, the reply may be there unread."""
        self._timer = self._loop.call_later(_LAST_LOOK_S, self._time_out)

    def _time_out(self) -> None:
        if self._pending and not self._pending[0].done():
            self._pending[0].set_result(None)
