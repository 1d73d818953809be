"""Where a bus can be reached: a TCP port, a serial port or a pseudo-terminal."""

import asyncio
import contextlib
import logging
import os
import termios
import tty
from dataclasses import dataclass
from pathlib import Path

import serial

from simulator.bus import Bus, Session

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Listen:
    host: str = "127.0.0.1"
    port: int = 0  # of the first bus; the others follow. 0 picks free ones.
    rtu: bool = False
    serial: str | None = None
    pty: Path | None = None
    baud: int = 9600
    parity: str = "N"
    units_per_bus: int = 200

    @property
    def on_serial_line(self) -> bool:
        return bool(self.serial or self.pty)


class TcpPort:
    def __init__(self, bus: Bus, listen: Listen) -> None:
        self.number = listen.port and listen.port + bus.index
        self._bus = bus
        self._host = listen.host
        self._server: asyncio.Server | None = None

    @property
    def url(self) -> str:
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self._host, self._host)
        host = f"[{host}]" if ":" in host else host
        return f"{'rtu+tcp' if self._bus.rtu else 'tcp'}://{host}:{self.number}"

    async def open(self) -> None:
        if self._server is None:
            self._server = await asyncio.get_running_loop().create_server(
                lambda: Session(self._bus), self._host, self.number
            )
            self.number = self._server.sockets[0].getsockname()[1]

    def close(self) -> None:
        if self._server:
            self._server.close()
            self._server = None
        for session in list(self._bus.sessions):
            session.close()


class SerialPort(asyncio.WriteTransport):
    def __init__(self, bus: Bus, listen: Listen) -> None:
        super().__init__()
        self._bus = bus
        self._listen = listen
        self._descriptor: int | None = None
        self._opened = contextlib.ExitStack()

    @property
    def url(self) -> str:
        listen = self._listen
        path = listen.pty.absolute() if listen.pty else listen.serial
        return f"rtu://{path}?baud={listen.baud}&parity={listen.parity}"

    async def open(self) -> None:
        if self._descriptor is not None:
            return
        listen, loop, session = self._listen, asyncio.get_running_loop(), Session(self._bus)
        descriptor = self._make_pty(listen.pty) if listen.pty else self._open_device(listen)
        os.set_blocking(descriptor, False)
        self._descriptor = descriptor
        session.connection_made(self)
        self._opened.callback(session.connection_lost, None)
        loop.add_reader(descriptor, self._read, descriptor, session)
        self._opened.callback(loop.remove_reader, descriptor)

    def close(self) -> None:
        self._descriptor = None
        self._opened.close()

    def is_closing(self) -> bool:
        return self._descriptor is None

    def write(self, data: bytes | bytearray | memoryview) -> None:
        # Like a wire, it keeps nothing that no one listens to.
        if self._descriptor is not None:
            with contextlib.suppress(OSError):
                os.write(self._descriptor, data)

    def _read(self, descriptor: int, session: Session) -> None:
        try:
            data = os.read(descriptor, 4096)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            session.data_received(data)
        else:
            log.error("%s has vanished. Plug it in, and start the simulator again.", self.url)
            self.close()

    def _open_device(self, listen: Listen) -> int:
        try:
            port = serial.Serial(listen.serial, listen.baud, parity=listen.parity, exclusive=True)
        except (termios.error, ValueError):
            raise OSError("it does not take this baud rate or parity") from None
        return self._opened.enter_context(port).fileno()

    def _make_pty(self, link: Path) -> int:
        # We hold the client's end open too, or our end would fail whenever the client leaves.
        ours, theirs = os.openpty()
        for descriptor in (ours, theirs):
            self._opened.callback(os.close, descriptor)
        tty.setraw(theirs)
        name = Path(os.ttyname(theirs))
        to_a_pty = link.is_symlink() and link.readlink().parent == name.parent
        if to_a_pty and (not link.exists() or link.readlink() == name):
            link.unlink()  # left by a simulator that was killed
        link.symlink_to(name)
        self._opened.callback(link.unlink, missing_ok=True)
        return ours
