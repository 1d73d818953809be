"""Tells systemd that a service is ready and alive. Does nothing outside systemd."""

import contextlib
import os
import socket


def notify(text: str) -> None:
    """`text` is "READY=1", "WATCHDOG=1" or "STOPPING=1"."""
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
        link.setblocking(False)
        # A leading "@" stands for the abstract namespace.
        link.sendto(text.encode(), "\0" + address[1:] if address[0] == "@" else address)
