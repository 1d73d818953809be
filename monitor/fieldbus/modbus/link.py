"""One connection to a bus. This is the only module that uses pymodbus, and it can only read.

pymodbus builds and checks the frames and drives the serial port. Its client is left out, because
that repeats a request after a stray reply and takes a late RTU reply for the next one's.
"""

import asyncio
import errno
import logging
import os
import socket
import termios
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU, bit_message, register_message
from pymodbus.transport.serialtransport import create_serial_connection

from monitor.fieldbus.modbus.errors import (
    HungUpError,
    LinkDownError,
    MisfitError,
    NoAnswerError,
    OtherReplyError,
    RefusedError,
)
from monitor.fieldbus.modbus.request import EXCEPTION_FLAG, Request
from monitor.fieldbus.modbus.strangers import Strangers
from monitor.fieldbus.modbus.wire import Wire
from monitor.settings.bus import BusSettings
from monitor.settings.signal import BIT_TABLES, Table

# pymodbus would log the same error at every poll. The poller logs each problem once.
logging.getLogger("pymodbus.logging").setLevel(logging.CRITICAL)

_READS: dict[Table, Callable[..., ModbusPDU]] = {
    "coil": bit_message.ReadCoilsRequest,
    "discrete": bit_message.ReadDiscreteInputsRequest,
    "holding": register_message.ReadHoldingRegistersRequest,
    "input": register_message.ReadInputRegistersRequest,
}
_EXCEPTIONS = {
    1: "the device has no such table",
    2: "the device has no such address",
    3: "the device refuses that many registers",
    4: "the device failed to read it",
    5: "the device is busy",
    6: "the device is busy",
    10: "the gateway has no path to it",
    11: "it does not answer the gateway",
}
_GATEWAY_EXCEPTIONS = (10, 11)
_OPEN_HINTS = {
    errno.EACCES: "no permission; add the user to the group dialout",
    errno.EAGAIN: "another program has the port open",
    errno.ENOENT: "there is no such port; is the adapter plugged in?",
}
_MIN_CONNECT_TIMEOUT_S = 2.0
_MIN_SILENCE_UNTIL_RECONNECT_S = 5.0
_BITS_PER_CHARACTER = 11
_REPLY_TIME_DECAY = 0.99  # per reply


class _Query(NamedTuple):
    """A request as pymodbus encodes it, and how the right reply starts."""

    pdu: bytes
    shape: bytes
    rtu_frame: bytes  # It never changes, and its checksum is costly.


class Link:
    """Connects when a read needs it. Only one read may be under way at a time.

    It returns a reply that fits the request. `Reader` makes sure that it is that request's own.
    """

    def __init__(self, bus: BusSettings) -> None:
        self._bus = bus
        self._endpoint = bus.endpoint
        self._rtu = self._endpoint.scheme != "tcp"
        self._framer = (FramerRTU if self._rtu else FramerSocket)(DecodePDU(is_server=False))
        serial = self._endpoint.scheme == "rtu"
        self._character_s = _BITS_PER_CHARACTER / self._endpoint.baud if serial else 0.0
        frame_gap_s = max(3.5 * self._character_s, 0.00175) if serial else 0.0
        self._pause_s = max(bus.pause_after_reply_s, frame_gap_s)
        self._queries: dict[Request, _Query] = {}
        self._wire: Wire | None = None
        self._transaction = 0
        self._quiet_until_s = 0.0
        self._last_reply_s = 0.0
        self.strangers = Strangers(_has_checksum)  # It hears RTU only.
        self.slowest_reply_s = 0.0  # of late, on RTU
        self.echo_seen = False

    @property
    def timeout_cost_s(self) -> float:
        """How long one lost reply can keep the bus from other work."""
        return self._bus.timeout_s * (3 if self._rtu else 1)

    async def read(self, request: Request) -> bytes:
        """The registers' bytes as on the wire; a bit comes as a register of 0 or 1."""
        reply = await self._exchange(request)
        query = self._queries[request]
        if reply[0] & EXCEPTION_FLAG and len(reply) > 1:
            code = reply[1]
            text = f"{_EXCEPTIONS.get(code, 'the device refuses')} (Modbus exception {code})"
            if code in _GATEWAY_EXCEPTIONS:
                raise NoAnswerError(text)
            raise RefusedError(text, smaller_may_work=code in (2, 3, 4))
        if reply[:2] != query.shape:
            raise MisfitError(reply[:2])
        if len(reply) != 2 + reply[1]:
            raise MisfitError(b"")
        if request.table in BIT_TABLES:
            packed = np.frombuffer(reply, np.uint8, offset=2)
            bits = np.unpackbits(packed, count=request.length, bitorder="little")
            return bits.astype(">u2").tobytes()
        return reply[2:]

    async def wait_until_free(self) -> None:
        """Waits until the bus may be used again."""
        while (remaining_s := self._quiet_until_s - time.monotonic()) > 0:
            await asyncio.sleep(max(remaining_s, 0.001))  # the loop's timers count milliseconds

    def listen(self) -> None:
        """Lets `strangers` hear what has arrived between the requests."""
        if self._rtu and self._wire and (received := self._wire.take()):
            self.strangers.hear(received, time.monotonic())

    def restart(self, *, rest: bool = True) -> None:
        """Gives the other end the occasion to drop, or to send, the replies that it still has."""
        self._keep_quiet(self._bus.timeout_s * rest)
        if self._endpoint.scheme != "rtu":
            self.close()

    def close(self) -> None:
        self.listen()
        if self._wire:
            self._wire.close()
        self._wire = None

    def _keep_quiet(self, duration_s: float) -> None:
        self._quiet_until_s = max(self._quiet_until_s, time.monotonic() + duration_s)

    async def _exchange(self, request: Request) -> bytes:
        if self._quiet_until_s:
            await self.wait_until_free()
        if self._wire and self._wire.is_open:
            try:
                return await self._ask(self._wire, request)
            except HungUpError:
                pass  # Devices drop idle connections, and some close after every reply.
        return await self._ask(await self._connect(), request)

    async def _ask(self, wire: Wire, request: Request) -> bytes:
        query = self._query(request)
        if self._rtu:
            frame = query.rtu_frame
            reply = await self._ask_rtu(wire, frame, query.shape)
        else:
            self._transaction = self._framer.next_transaction_id(self._transaction)
            frame = self._framer.encode(query.pdu, request.unit, self._transaction)
            find = partial(self._find_tcp_reply, request.unit)
            reply = await wire.ask(frame, find, self._bus.timeout_s)
        now_s = time.monotonic()
        if reply is None:
            reason = self._why_no_reply(frame, wire.received)
            if self._rtu:
                self._keep_quiet(self._bus.timeout_s)  # A late reply must not meet a request.
                if units := self.strangers.hear(wire.take(), now_s):
                    self.restart()  # The server may be behind.
                    raise OtherReplyError(reason, units)
            if now_s - self._last_reply_s > max(
                3 * self._bus.timeout_s, _MIN_SILENCE_UNTIL_RECONNECT_S
            ):
                self.close()  # After a power cut, the device no longer knows this connection.
            raise NoAnswerError(reason)
        self._last_reply_s = now_s
        if self._pause_s:
            self._keep_quiet(self._pause_s)
        return reply

    async def _ask_rtu(self, wire: Wire, frame: bytes, shape: bytes) -> bytes | None:
        self.listen()
        asked_s = time.monotonic()
        self.strangers.note_request(frame, shape, asked_s)
        wire_s = self._character_s * (len(frame) + 5 + shape[1])
        find = partial(self._find_rtu_reply, frame, shape[1])
        try:
            reply = await wire.ask(frame, find, self._bus.timeout_s + wire_s)
        except HungUpError:
            self._keep_quiet(self._bus.timeout_s)
            raise
        if reply:
            now_s = time.monotonic()
            self.slowest_reply_s = max(now_s - asked_s, _REPLY_TIME_DECAY * self.slowest_reply_s)
            self.strangers.hear_answer(wire.take().removeprefix(frame), reply, now_s)
        return reply

    def _query(self, request: Request) -> _Query:
        if query := self._queries.get(request):
            return query
        read = _READS[request.table](address=request.address, count=request.length)
        pdu = bytes([read.function_code]) + self._framer.decoder.encode(read)
        frame = self._framer.encode(pdu, request.unit, 0) if self._rtu else b""
        query = self._queries[request] = _Query(pdu, request.shape, frame)
        return query

    def _find_tcp_reply(self, asked: int, received: bytes) -> bytes | None:
        while True:
            used, unit, transaction, pdu = self._framer.decode(received)
            if not used:
                return None
            # Units 0 and 255 mean the device itself, which may answer with its own number.
            if pdu and transaction == self._transaction and (unit == asked or asked in (0, 255)):
                return pdu
            received = received[used:]

    def _find_rtu_reply(self, frame: bytes, size: int, received: bytes) -> bytes | None:
        """Skips the echo, noise, and frames that cannot be the answer to `frame`."""
        if self._bus.echo is None and frame.startswith(received[: len(frame)]):
            self.echo_seen |= len(received) >= len(frame)
            received = received[len(frame) :]
        elif self._bus.echo:
            received = received[len(frame) :]
        unit, code = frame[:2]
        good, refusal = bytes([unit, code, size]), bytes([unit, code | EXCEPTION_FLAG])
        for start, length in ((good, 5 + size), (refusal, 5)):
            at = received.find(start)
            while at >= 0:
                if len(reply := received[at : at + length]) == length and _has_checksum(reply):
                    return reply[1:-2]
                at = received.find(start, at + 1)
        return None

    def _why_no_reply(self, frame: bytes, received: bytes) -> str:
        if self._bus.echo and received and not received.startswith(frame):
            return "the request did not come back as sent, although echo = true"
        if not received.removeprefix(frame):
            return f"no answer within {self._bus.timeout_s:g} s"
        if self._endpoint.scheme == "rtu":
            return "no fitting reply; check baud, parity, termination and timeout_s"
        return "no fitting reply; check timeout_s, and tcp:// against rtu+tcp://"

    async def _connect(self) -> Wire:
        self.close()
        endpoint, wire = self._endpoint, Wire()
        loop = asyncio.get_running_loop()
        try:
            async with asyncio.timeout(max(self._bus.timeout_s, _MIN_CONNECT_TIMEOUT_S)):
                if endpoint.scheme == "rtu":
                    line = (endpoint.baud, 8, endpoint.parity, endpoint.stop_bits)
                    await create_serial_connection(loop, lambda: wire, endpoint.target, *line)
                else:
                    await loop.create_connection(lambda: wire, endpoint.target, endpoint.port)
                self._wire = wire
                await wire.opened.wait()
        except (OSError, ValueError, termios.error) as error:
            raise LinkDownError(f"{endpoint} cannot be reached: {_cause(error)}") from None
        self._last_reply_s = time.monotonic()
        self._keep_quiet(self._bus.pause_after_connect_s)
        await self.wait_until_free()
        return wire


def _has_checksum(frame: bytes) -> bool:
    return FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:]))


def _cause(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "nothing answers there"
    if isinstance(error, socket.gaierror):
        return "the host name is not known"
    if not isinstance(error, OSError):
        return "the port does not take this baud and parity"
    if error.errno is None:
        return str(error)
    return _OPEN_HINTS.get(error.errno) or os.strerror(error.errno).lower()
