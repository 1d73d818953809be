"""Answers the requests on one bus, as well or as badly as the scenario says."""

import asyncio
import struct
import time
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import cast

from simulator.devices import Device, Devices, Place
from simulator.faults import Fault, Line
from simulator.framing import Request, RtuFraming, TcpFraming
from simulator.registers import BIT_TABLES, TableName

_TABLES: dict[int, TableName] = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}
_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS, _ILLEGAL_VALUE, _TARGET_FAILED = 1, 2, 3, 11


@dataclass
class Traffic:
    """What the clients have sent, whether it was answered or not."""

    function_codes: Counter[int] = field(default_factory=Counter)
    requests: Counter[Place] = field(default_factory=Counter)
    connections_total: int = 0
    on_read: Callable[[int, int, int, bytes], None] | None = None  # bus, unit, address, data


@dataclass
class Bus:
    index: int
    rtu: bool
    line: Line
    devices: Devices
    traffic: Traffic
    sessions: set["Session"] = field(default_factory=set)

    def answer(self, device: Device, request: Request, fault: Fault | None) -> bytes:
        function = request.pdu[0]
        if fault and fault.kind == "exception":
            return _exception(function, fault.code or _TARGET_FAILED)
        if function not in _TABLES:
            return _exception(function, _ILLEGAL_FUNCTION)
        table = _TABLES[function]
        address, count = struct.unpack(">HH", request.pdu[1:]) if len(request.pdu) == 5 else (0, 0)
        if not 1 <= count <= (2000 if table in BIT_TABLES else 125):
            return _exception(function, _ILLEGAL_VALUE)
        data = self.devices.read(device, table, address, count)
        if data is None:
            return _exception(function, _ILLEGAL_ADDRESS)
        if fault and fault.kind == "short_reply":
            data = data[:-2]
        elif self.traffic.on_read:
            self.traffic.on_read(self.index, request.unit, address, data)
        return bytes((function, len(data))) + data


def _exception(function: int, code: int) -> bytes:
    return bytes((function | 0x80, code))


class Session(asyncio.Protocol):
    """One TCP connection, or a serial port while it is plugged in."""

    _transport: asyncio.WriteTransport

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._framing = RtuFraming() if bus.rtu else TcpFraming()
        self._deaf_until_s = time.monotonic() + bus.line.pause_after_connect_s
        self._backlog: deque[bytes] = deque()  # the replies that a gateway is behind by

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.WriteTransport, transport)
        bus = self._bus
        bus.traffic.connections_total += 1
        if bus.line.max_connections and len(bus.sessions) >= bus.line.max_connections:
            self.close()
        else:
            bus.sessions.add(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self._bus.sessions.discard(self)

    def eof_received(self) -> None:
        # A client that closes and reconnects at once must find its place free.
        self._bus.sessions.discard(self)

    def pause_writing(self) -> None:
        self.close()  # a client that asks and never reads would fill the memory

    def close(self) -> None:
        self._transport.abort()

    def data_received(self, data: bytes) -> None:
        bus = self._bus
        if bus.line.echo:
            self._transport.write(data)
        for request in self._framing.requests(data):
            bus.traffic.function_codes[request.pdu[0]] += 1
            bus.traffic.requests[bus.index, request.unit] += 1
            if time.monotonic() < self._deaf_until_s:
                continue
            if device := bus.devices.units.get((bus.index, request.unit)):
                self._reply(device, request)
            elif not bus.rtu:
                self._send(self._framing.reply(request, _exception(request.pdu[0], _TARGET_FAILED)))

    def _reply(self, device: Device, request: Request) -> None:
        fault = device.take_fault()
        if fault and fault.kind == "silent":
            return
        pdu = self._bus.answer(device, request, fault)
        if fault and fault.kind == "second_master" and self._bus.rtu and pdu[0] in _TABLES:
            word = (int(fault.value or 0) % 65536).to_bytes(2)
            self._send(self._framing.reply(request, pdu[:2] + (word * pdu[1])[: pdu[1]]))
        if fault and fault.kind == "shifted_reply":
            self._backlog.append(pdu)
            pdu = _exception(request.pdu[0], _TARGET_FAILED)
        elif self._backlog:
            self._backlog.append(pdu)
            pdu = self._backlog.popleft()
        frame = self._framing.reply(request, pdu)
        if fault and fault.kind == "garbled_reply":
            # RTU's checksum shows a flipped bit. TCP has none, so there it hits the function code.
            index = -3 if self._bus.rtu else 7
            frame = frame[:index] + bytes([frame[index] ^ 0x40]) + frame[index + 1 :]
        # A unit works through its requests in turn, so one late reply pushes back the next.
        now_s = time.monotonic()
        delay_s = (fault and fault.delay_s) or self._bus.line.reply_delay_s
        device.busy_until_s = max(device.busy_until_s, now_s) + delay_s
        if device.busy_until_s > now_s:
            asyncio.get_running_loop().call_later(device.busy_until_s - now_s, self._send, frame)
        else:
            self._send(frame)

    def _send(self, frame: bytes) -> None:
        if not self._transport.is_closing():
            self._deaf_until_s = time.monotonic() + self._bus.line.pause_after_reply_s
            self._transport.write(frame)
