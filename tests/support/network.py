"""A network that can fail, and certificates for one that is encrypted."""

import contextlib
import socket
import subprocess
import threading
import time
from pathlib import Path

from tests.support.servers import free_port, require


class Proxy:
    """Passes TCP on to a loopback port.

    A cut is a black hole: nothing is closed or refused, and connections that it has touched stay
    dead for good, as they do when a router loses its table.
    """

    def __init__(self, target_port, bytes_per_s=None):
        self.port = free_port()
        self.connections_total = 0
        self.bytes_per_s = bytes_per_s  # towards the target
        self._target_port = target_port
        self._is_cut = False
        self._cuts = 0
        self._sockets = set()
        self._listener = socket.create_server(("127.0.0.1", self.port))
        if bytes_per_s:
            self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        self._is_cut = True
        self._cuts += 1

    def mend(self):
        self._is_cut = False

    def close(self):
        self._hang_up(self._listener, *self._sockets)

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                self.connections_total += 1
                self._sockets.add(near)
                if not self._is_cut:
                    self._join(near)

    def _join(self, near):
        try:
            far = socket.create_connection(("127.0.0.1", self._target_port))
        except OSError:
            self._hang_up(near)
            return
        self._sockets.add(far)
        # Before any pump runs: it may close both ends at once, and the error would end `_accept`.
        for end in (near, far):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for args in ((near, far, self.bytes_per_s), (far, near, None)):
            threading.Thread(target=self._pump, args=(*args, self._cuts), daemon=True).start()

    def _pump(self, source, sink, bytes_per_s, cuts):
        with contextlib.suppress(OSError):
            while (data := source.recv(1024 if bytes_per_s else 65536)) and cuts == self._cuts:
                sink.sendall(data)
                if bytes_per_s:
                    time.sleep(len(data) / bytes_per_s)
        if cuts == self._cuts:
            self._hang_up(source, sink)

    def _hang_up(self, *ends):
        for end in ends:
            self._sockets.discard(end)
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()


def make_certificates(folder, names=("server", "client")):
    """Writes ca.crt, and NAME.crt and NAME.key for each name, valid for 127.0.0.1."""
    folder = Path(folder)
    folder.mkdir(exist_ok=True)
    for name in ("ca", *names):
        command = f"req -x509 -days 2 -nodes -subj /CN={name} -keyout {name}.key -out {name}.crt"
        command += " -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
        if name == "ca":
            command += " -addext keyUsage=keyCertSign"
        else:
            command += " -CA ca.crt -CAkey ca.key -addext subjectAltName=IP:127.0.0.1"
            command += " -addext basicConstraints=CA:FALSE"
        subprocess.run(
            [require("openssl"), *command.split()], cwd=folder, check=True, capture_output=True
        )
    return folder
