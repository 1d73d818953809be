"""Stays connected to the broker, and says in plain words why when it cannot."""

import asyncio
import contextlib
import logging
import socket
import ssl
import time
from collections.abc import Callable, Coroutine

from monitor.settings.mqtt import MqttSettings
from monitor.uplink.connection import CLOSED, Connection, Identity, Message, RefusedError
from monitor.uplink.problem import LastingProblem

log = logging.getLogger(__name__)

RETRY_S = 0.5
RETRY_REFUSED_S = 3.0
STEADY_AFTER_S = 10.0
EVICTIONS_TO_DIAGNOSE = 3
_OTHER_VERSION = "Unsupported protocol version"


class Session:
    """`serve` runs on each new connection, and is cancelled when that ends."""

    def __init__(
        self,
        settings: MqttSettings,
        identity: Identity,
        on_message: Callable[[Message], None],
        serve: Callable[[Connection], Coroutine[None, None, None]],
    ) -> None:
        self.connection: Connection | None = None
        self._settings = settings
        self._identity = identity
        self._on_message = on_message
        self._serve = serve
        self._name = f"the MQTT broker at {settings.address}"
        self._outage = LastingProblem(f"Connected to {self._name} again.")
        self._has_connected = False
        self._mqtt5 = None if settings.protocol == "auto" else settings.protocol == "5"
        self._serving: asyncio.Task[None] | None = None
        self._evictions = 0
        self._connected_s = 0.0

    @property
    def problems(self) -> list[str]:
        problems = [self._outage.text] if self._outage.text else []
        if self.connection and self.connection.denied:
            topics = ", ".join(sorted(self.connection.denied)[:3])
            problems.append(f"The broker refuses {topics}. Check its access list.")
        if self._evictions >= EVICTIONS_TO_DIAGNOSE and not self._steady:
            problems.append(self._flapping)
        return problems

    async def run(self) -> None:
        """Until it is cancelled."""
        while True:
            next_try_s = time.monotonic() + RETRY_S
            try:
                await self._use(await self._connect())
            except OSError as error:
                self._evictions = 0
                self._outage.report(f"No connection to {self._name}: {self._explain(error)}")
                if isinstance(error, RefusedError | ssl.SSLCertVerificationError):
                    next_try_s = time.monotonic() + RETRY_REFUSED_S
            await asyncio.sleep(max(next_try_s - time.monotonic(), 0))

    def stop_serving(self) -> None:
        """Leaves the connection open, for last words."""
        if self._serving:
            self._serving.cancel()

    async def _connect(self) -> Connection:
        if self._mqtt5 is None:
            return await self._negotiate()
        try:
            return await self._open(self._mqtt5)
        except RefusedError as error:
            if str(error) == _OTHER_VERSION and self._settings.protocol == "auto":
                self._mqtt5 = None
            raise

    async def _negotiate(self) -> Connection:
        """An old broker may refuse MQTT 5, hang up or say nothing.

        So may a new one that is just coming back. Once it has answered, it gets a second chance.
        """
        with contextlib.suppress(ConnectionResetError, TimeoutError, RefusedError):
            return await self._open(mqtt5=True)
        (await self._open(mqtt5=False)).disconnect()
        with contextlib.suppress(ConnectionResetError, TimeoutError, RefusedError):
            return await self._open(mqtt5=True)
        log.info("The broker has no MQTT 5, so 3.1.1 is used.")
        return await self._open(mqtt5=False)

    async def _open(self, mqtt5: bool) -> Connection:
        connection = Connection(self._settings, mqtt5, self._on_message)
        try:
            await connection.open(self._identity)
        except BaseException:
            connection.abort()
            raise
        return connection

    async def _use(self, connection: Connection) -> None:
        if not self._has_connected and not self._outage.text:
            log.info("Connected to %s.", self._name)
        self._outage.clear()
        self._has_connected = True
        self._mqtt5 = connection.mqtt5
        self._connected_s = time.monotonic()
        self.connection = connection
        try:
            async with asyncio.TaskGroup() as tasks:
                self._serving = tasks.create_task(self._serve(connection))
                reason = await connection.watch()
                self.stop_serving()
        except Exception:
            log.exception("The work on the MQTT connection failed, and starts over.")
        else:
            self._note_end(reason)
        finally:
            self.connection = None
            connection.abort()

    def _note_end(self, reason: str) -> None:
        evicted = reason.startswith(CLOSED) and not self._steady
        self._evictions = self._evictions + 1 if evicted else 0
        if self._evictions < EVICTIONS_TO_DIAGNOSE:
            self._outage.report(f"Lost {self._name}: {reason}.")
        elif self._evictions == EVICTIONS_TO_DIAGNOSE:
            log.warning("%s", self._flapping)

    @property
    def _steady(self) -> bool:
        return time.monotonic() - self._connected_s > STEADY_AFTER_S

    @property
    def _flapping(self) -> str:
        return (
            "The connection to the broker is flapping: it is accepted and dropped again and again. "
            f'Most likely another client uses the same client id, "{self._identity.client_id}". '
            "Give each monitor its own [node] name, or else see the broker's log."
        )

    def _explain(self, error: OSError) -> str:
        if isinstance(error, RefusedError):
            remedy = "protocol" if str(error) == _OTHER_VERSION else "username and password"
            return f"it refuses this client ({error}). Check {remedy} in [mqtt]."
        if isinstance(error, ssl.SSLCertVerificationError):
            return (
                f"its TLS certificate is not trusted ({error.verify_message}). "
                "Check ca_file and host in [mqtt], and this device's clock."
            )
        if isinstance(error, ssl.SSLError | ConnectionResetError):
            hint = "cert_file and that this port has TLS" if self._settings.encrypted else "tls"
            return f"{error.strerror or error}. If this lasts, check {hint} in [mqtt]."
        if isinstance(error, socket.gaierror):
            return "its name cannot be looked up. Check host in [mqtt]."
        cause = "no answer" if isinstance(error, TimeoutError) else error.strerror or error
        return f"{cause}. Check that it runs, and host and port in [mqtt]."
