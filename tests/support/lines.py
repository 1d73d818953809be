"""A line that hands out the wrong replies: a gateway that falls behind, or a second master."""

import asyncio
import contextlib
import os
import struct
import tty
from collections import deque

from simulator.framing import RtuFraming, TcpFraming, with_crc

OTHERS_WORD = 412  # what the second master's register holds


class BadLine:
    """Serves `words`, by unit and address. It is healthy until a test changes an attribute."""

    def __init__(self, words, transport="tcp", unmapped="zero", reconnect_heals=True):
        self.words = words
        self.transport = transport
        self.unmapped = unmapped  # "zero", "refuse", "silent" or "cut"
        self.reconnect_heals = reconnect_heals
        self.slips = {}  # by request number: "0B", "busy", "timeout" or "unseen"
        self.backlog = deque()
        self.delay_s = 0.0
        self.echo = False
        self.before_reply = lambda request: None
        self.requests = []
        self.connections = 0
        self.write = lambda data: None
        self._sent = deque(maxlen=9)

    def slip(self, how, after=0, replies=1):
        """Falls behind by that many replies, after that many more requests."""
        first = len(self.requests) + after
        self.slips |= dict.fromkeys(range(first, first + replies), how)

    def second_master(self, unit=1, count=1, with_request=False):
        if with_request:
            self.write(with_crc(struct.pack(">BBHH", unit, 3, 900, count)))
        self.write(with_crc(bytes([unit, 3, 2 * count]) + OTHERS_WORD.to_bytes(2) * count))

    @contextlib.asynccontextmanager
    async def serving(self):
        """Gives the URL."""
        if self.transport == "rtu":
            with self._terminal() as path:
                yield f"rtu://{path}?baud=115200"
            return
        async with await asyncio.start_server(self._talk, "127.0.0.1", 0) as server:
            yield f"{self.transport}://127.0.0.1:{server.sockets[0].getsockname()[1]}"

    @contextlib.contextmanager
    def _terminal(self):
        loop, framing, (ours, theirs) = asyncio.get_running_loop(), RtuFraming(), os.openpty()
        tty.setraw(theirs)
        self.write = lambda data: os.write(ours, data)
        loop.add_reader(ours, lambda: self._take(framing, os.read(ours, 256)))
        try:
            yield os.ttyname(theirs)
        finally:
            self.write = lambda data: None
            loop.remove_reader(ours)
            os.close(ours)
            os.close(theirs)

    async def _talk(self, reader, writer):
        self.connections += 1
        if self.reconnect_heals and self.connections > 1:
            self.backlog.clear()
        self.write = lambda data: writer.is_closing() or writer.write(data)
        framing = TcpFraming() if self.transport == "tcp" else RtuFraming()
        with contextlib.suppress(OSError), contextlib.closing(writer):
            while data := await reader.read(256):
                self._take(framing, data)

    def _take(self, framing, data):
        if self.echo:
            self.write(data)
        for request in framing.requests(data):
            slip = self.slips.pop(len(self.requests), None)
            self.requests.append(request)
            self.before_reply(request)
            if reply := self._next_reply(request, slip):
                unit, pdu = reply
                # Only RTU carries the unit that really answered.
                named = request if self.transport == "tcp" else request._replace(unit=unit)
                self._send(framing.reply(named, pdu))

    def _send(self, frame):
        if self.delay_s:
            asyncio.get_running_loop().call_later(self.delay_s, lambda: self.write(frame))
        else:
            self.write(frame)

    def _next_reply(self, request, slip):
        if pdu := self._answer(request):
            self.backlog.append((request.unit, pdu))
        if slip == "unseen" and self._sent:
            return self._sent[-1]
        if slip in ("0B", "busy"):
            return request.unit, bytes([request.pdu[0] | 0x80, 11 if slip == "0B" else 6])
        if slip or not self.backlog:
            return None
        self._sent.append(self.backlog.popleft())
        return self._sent[-1]

    def _answer(self, request):
        code, first, count = struct.unpack(">BHH", request.pdu)
        words = [self.words.get((request.unit, at)) for at in range(first, first + count)]
        if None in words:
            if self.unmapped == "silent":
                return None
            if self.unmapped == "refuse":
                return bytes([code | 0x80, 2])
            if self.unmapped == "cut":
                words = words[: words.index(None)]
        return bytes([code, 2 * len(words)]) + b"".join((word or 0).to_bytes(2) for word in words)
