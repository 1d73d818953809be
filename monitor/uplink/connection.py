"""One connection to the broker: paho, driven by the event loop. No other module touches paho."""

import asyncio
import contextlib
import fcntl
import logging
import socket
import ssl
import sys
import termios
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from monitor.history import MAX_PAYLOAD_BYTES
from monitor.settings.mqtt import MqttSettings

log = logging.getLogger(__name__)

# How soon the broker gives up on us. We give up on it much sooner, but a pause of our own, such
# as a swapping device's, must not set off the last will.
KEEPALIVE_S = 10
CHECKS_BEFORE_PING = 1
CHECKS_PER_TIMEOUT = 3  # few, since waking up costs more than a check
CHECKS_WITHOUT_RECEIPT = 10 * CHECKS_PER_TIMEOUT
CLOSED = "the other side closed the connection"
_RETAINED_PUBLISH = b"\x31"


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


class Identity(NamedTuple):
    client_id: str
    will: tuple[str, bytes] | None = None  # topic and payload; retained


class RefusedError(ConnectionError):
    """The broker answered the connect with this reason."""


class Connection:
    """Used once: nothing that paho has queued outlives it, so nothing stale is sent later."""

    def __init__(
        self, settings: MqttSettings, mqtt5: bool, on_message: Callable[[Message], None]
    ) -> None:
        self.mqtt5 = mqtt5
        self.denied: set[str] = set()  # topics that the broker refuses us
        self._settings = settings
        self._on_message = on_message
        self._loop = asyncio.get_running_loop()
        self._accepted: asyncio.Future[ReasonCode] = self._loop.create_future()
        self._ended: asyncio.Future[str] = self._loop.create_future()
        self._unanswered: dict[int, tuple[str, asyncio.Future[None]]] = {}
        self._socket: Any = None
        self._waiting_to_write = False
        self._latest: tuple[Sequence[bytes], Sequence[bytes]] | None = None
        self._silent_checks = 0
        self._checks_without_receipt = 0

    async def open(self, identity: Identity) -> None:
        """Raises OSError. Call `abort` afterwards, however it went."""
        self._client = client = self._new_client(identity)
        await asyncio.wrap_future(self._dial())
        self._socket = client.socket()
        if self._socket is None:
            raise ConnectionResetError(CLOSED)
        # Nagle's algorithm would hold an alarm back until the states before it are acknowledged.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.on_socket_close = lambda *_: self._release_socket()
        client.on_connect = lambda _c, _u, _flags, reason, _p: self._accepted.set_result(reason)
        client.on_disconnect = self._disconnected
        client.on_message = self._received
        client.on_publish = lambda _c, _u, mid, reason, _p: self._answered(mid, reason)
        client.on_subscribe = lambda _c, _u, mid, reasons, _p: self._answered(mid, reasons[0])
        self._loop.add_reader(self._socket.fileno(), self._read)
        self._flush()
        outcomes: list[asyncio.Future[Any]] = [self._accepted, self._ended]
        await asyncio.wait(
            outcomes, timeout=self._settings.timeout_s, return_when=asyncio.FIRST_COMPLETED
        )
        if not self._accepted.done():
            raise ConnectionResetError(CLOSED) if self._ended.done() else TimeoutError()
        if self._accepted.result().is_failure:
            raise RefusedError(str(self._accepted.result()))

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> asyncio.Future[None]:
        """At QoS 1. The future is done when the broker has answered; it need not be awaited."""
        sent = self._client.publish(topic, payload, qos=1, retain=retain)
        if sent.rc == MQTTErrorCode.MQTT_ERR_QUEUE_SIZE:
            self.abort("the broker does not keep up")
        return self._expect_answer(sent.mid, topic)

    def publish_latest(self, topics: Sequence[bytes], payloads: Sequence[bytes]) -> None:
        """Retained, at QoS 0. While the broker lags they wait, and the next ones replace them."""
        self._latest = (topics, payloads)
        self._flush()

    def subscribe(self, topic: str, *, as_published: bool = False) -> asyncio.Future[None]:
        """`as_published` (MQTT 5) marks a message as retained even when it arrives live.

        At QoS 0, as more adds nothing to a session that ends with its connection. At QoS 1
        Mosquitto would wait for ever for us to acknowledge what it has dropped as too large.
        """
        options = SubscribeOptions(retainAsPublished=as_published) if self.mqtt5 else None
        _, mid = self._client.subscribe(topic, options=options)
        return self._expect_answer(mid or 0, topic)

    def unsubscribe(self, topic: str) -> None:
        self._client.unsubscribe(topic)
        self._flush()

    async def watch(self) -> str:
        """Returns why the connection ended. Ends it when the broker stops making progress.

        Checks are counted, not seconds, so that a pause of our own is not blamed on the broker.
        """
        unsent_before = 0
        check_s = self._settings.timeout_s / CHECKS_PER_TIMEOUT
        while not (await asyncio.wait([self._ended], timeout=check_s))[0]:
            unsent = self._unsent_bytes()
            if self._ping_is_late and 0 < unsent < unsent_before:
                self._silent_checks -= 1  # a slow line: our ping is still on its way out
            elif self._unanswered:
                self._checks_without_receipt += 1
            unsent_before = unsent
            self._silent_checks += 1
            if self._silent_checks >= CHECKS_BEFORE_PING + CHECKS_PER_TIMEOUT:
                self.abort(f"it has not answered for {self._settings.timeout_s:g} s")
            elif self._checks_without_receipt > CHECKS_WITHOUT_RECEIPT:
                self.abort("it no longer acknowledges messages")
            elif self._silent_checks == CHECKS_BEFORE_PING:
                self._client._send_pingreq()
            self._client.loop_misc()
            self._flush()
        return self._ended.result()

    def disconnect(self) -> None:
        """Leaves without setting off the last will."""
        self._client.disconnect()
        self.abort()

    def abort(self, reason: str = "it was given up") -> None:
        if not self._ended.done():
            self._ended.set_result(reason)
        if (open_socket := self._socket) is not None:
            self._release_socket()
            open_socket.close()

    @property
    def _ping_is_late(self) -> bool:
        return self._silent_checks > CHECKS_BEFORE_PING

    def _new_client(self, identity: Identity) -> paho.Client:
        client = paho.Client(
            CallbackAPIVersion.VERSION2,
            identity.client_id,
            protocol=paho.MQTTv5 if self.mqtt5 else paho.MQTTv311,
            reconnect_on_failure=False,
        )
        client.connect_timeout = self._settings.timeout_s
        if identity.will:
            client.will_set(*identity.will, qos=1, retain=True)
        return client

    def _dial(self) -> Future[None]:
        """Name lookup, TCP and TLS block. A daemon thread holds up neither loop nor exit."""
        settings, client = self._settings, self._client
        properties = None
        if self.mqtt5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.MaximumPacketSize = MAX_PAYLOAD_BYTES + 1024
        outcome: Future[None] = Future()
        outcome.set_running_or_notify_cancel()

        def dial() -> None:
            try:
                # Read anew each time, so that a renewed password or certificate needs no restart.
                client.username_pw_set(settings.username, settings.password_text())
                if settings.encrypted:
                    client.tls_set_context(settings.tls_context())
                client.connect(
                    settings.host, settings.broker_port, KEEPALIVE_S, properties=properties
                )
            except Exception as error:
                outcome.set_exception(error if isinstance(error, OSError) else OSError(error))
            else:
                outcome.set_result(None)

        threading.Thread(target=dial, name="mqtt-dial", daemon=True).start()
        return outcome

    def _read(self) -> None:
        self._silent_checks = 0
        try:
            self._client.loop_read()
            # The event loop cannot see what TLS has already decrypted.
            while isinstance(self._socket, ssl.SSLSocket) and self._socket.pending():
                self._client.loop_read()
        except Exception as error:
            self.abort(f"it sent something that is not MQTT ({type(error).__name__})")
        self._flush()

    def _write(self) -> None:
        self._client.loop_write()
        self._flush()

    def _write_together(self, topics: Sequence[bytes], payloads: Sequence[bytes]) -> None:
        """Paho's own way would cost a lock, a callback and a system call for each."""
        no_properties = b"\0" if self.mqtt5 else b""
        parts: list[bytes] = []
        for topic, payload in zip(topics, payloads, strict=True):
            head = len(topic).to_bytes(2) + topic + no_properties
            parts += (_RETAINED_PUBLISH, _variable_length(len(head) + len(payload)), head, payload)
        self._client._packet_queue(0, b"".join(parts), 0, 0)

    def _flush(self) -> None:
        """Paho writes at once where it can. What is left goes when the socket has room."""
        if self._latest and not self._client.want_write() and not self._ping_is_late:
            latest, self._latest = self._latest, None
            self._write_together(*latest)
        if self._socket is None or self._client.want_write() == self._waiting_to_write:
            return
        self._waiting_to_write = not self._waiting_to_write
        if self._waiting_to_write:
            self._loop.add_writer(self._socket.fileno(), self._write)
        else:
            self._loop.remove_writer(self._socket.fileno())

    def _release_socket(self) -> None:
        if self._socket is not None:
            self._loop.remove_reader(self._socket.fileno())
            self._loop.remove_writer(self._socket.fileno())
            self._socket = None

    def _unsent_bytes(self) -> int:
        """What TCP has not yet got across. Only Linux tells."""
        with contextlib.suppress(OSError, TypeError, ValueError):
            count = fcntl.ioctl(self._socket, termios.TIOCOUTQ, bytes(4))
            return int.from_bytes(count, sys.byteorder)
        return 0

    def _expect_answer(self, mid: int, topic: str) -> asyncio.Future[None]:
        answer: asyncio.Future[None] = self._loop.create_future()
        self._unanswered[mid] = (topic, answer)
        self._flush()
        return answer

    def _answered(self, mid: int, reason: ReasonCode) -> None:
        self._checks_without_receipt = 0
        if mid not in self._unanswered:
            return
        topic, answer = self._unanswered.pop(mid)
        if not reason.is_failure:
            self.denied.discard(topic)
        elif topic not in self.denied:
            self.denied.add(topic)
            log.warning("The broker refuses %s (%s). Check its access list.", topic, reason)
        if not answer.done():
            answer.set_result(None)

    def _received(self, _client: paho.Client, _data: object, message: paho.MQTTMessage) -> None:
        # An exception would leave paho in the middle of a packet.
        try:
            self._on_message(Message(message.topic, bytes(message.payload), bool(message.retain)))
        except Exception:
            log.exception("A message from the broker could not be handled.")

    def _disconnected(
        self, _client: object, _data: object, flags: paho.DisconnectFlags, reason: object, _: object
    ) -> None:
        self.abort(f"{CLOSED} ({reason})" if flags.is_disconnect_packet_from_server else CLOSED)


def _variable_length(length: int) -> bytes:
    """MQTT's length field: seven bits a byte, lowest first.

    >>> _variable_length(127).hex(), _variable_length(321).hex(), _variable_length(16384).hex()
    ('7f', 'c102', '808001')
    """
    if length < 128:
        return length.to_bytes()
    return (length & 127 | 128).to_bytes() + _variable_length(length >> 7)
