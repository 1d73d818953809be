"""The way to one address of one recipient."""

import asyncio
import copy
import logging
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from typing import Any

from monitor.notify.addresses import Address, find_addresses, fingerprint, open_service
from monitor.notify.failure import NO_ANSWER, Failure, explain, tracing
from monitor.notify.message import Message, arguments_for
from monitor.records import SEVERITIES, Severity
from monitor.settings.notify import NotifySettings, Recipient

log = logging.getLogger(__name__)

GIVE_UP_S = 86400.0
ATTEMPT_S = 120.0  # a server that drips its answer never runs into a socket's timeout
MAX_THREADS = 16


def admits(recipient: Recipient, severity: Severity) -> bool:
    return SEVERITIES.index(severity) <= SEVERITIES.index(recipient.min_severity)


def retry_pauses_s() -> Iterator[float]:
    yield from (1.0, 2.0, 5.0, 10.0, 20.0)
    while True:
        yield 60.0


class Channel:
    def __init__(self, name: str, recipient: Recipient, url: str, address: Address) -> None:
        self.name, self.recipient, self.address = name, recipient, address.label
        self.key = f"{name}/{address.key}"
        self.url_mark = fingerprint(url, size=2)
        self._url, self._attributes = url, address.attributes
        self._idle: list[Any] = []  # a service may hold a login, but serves one thread at a time
        self._threads = threading.Semaphore(MAX_THREADS)

    def __str__(self) -> str:
        return f"{self.name} ({self.address})" if self.address else self.name

    def describe(self, failure: Failure, *, given_up: bool) -> str:
        whom = f"{self.address} in " * bool(self.address) + f"[notify.to.{self.name}]"
        outlook = "a message was not delivered" if given_up else "are tried again"
        return (
            f"Messages to {whom} fail ({failure.reason}), and {outlook}. {failure.remedy} "
            "Then try `gearmon notify-test`."
        )

    async def deliver(self, message: Message) -> Failure | None:
        """One attempt, in a thread that does not hold up the program's end."""
        outcome: Future[Failure | None] = Future()
        outcome.set_running_or_notify_cancel()

        def attempt() -> None:
            try:
                outcome.set_result(self._send(message))
            except Exception as error:  # any of Apprise's plugins; its text may quote the URL
                outcome.set_result(Failure(type(error).__name__))
            finally:
                self._threads.release()

        if not self._threads.acquire(blocking=False):
            return Failure("earlier attempts still wait for an answer")
        threading.Thread(target=attempt, name=f"notify-{self.name}", daemon=True).start()
        try:
            return await asyncio.wait_for(asyncio.wrap_future(outcome), ATTEMPT_S)
        except TimeoutError:
            return NO_ANSWER

    def _send(self, message: Message) -> Failure | None:
        if self._attributes.get("targets") == []:
            return Failure("it is no e-mail address", "Correct it in the URL.", tries=1)
        try:
            service = self._idle.pop()
        except IndexError:
            service = open_service(self._url)
            for attribute, value in self._attributes.items():
                setattr(service, attribute, copy.copy(value))
        arguments, may_follow = arguments_for(service, message), service.redirects
        for follow in (False, True):
            service.redirects = follow
            # Not through `Apprise.notify`: Python waits for its pool of threads at the end.
            with tracing() as trace:
                is_sent = service.notify(**arguments)
            if not (may_follow and trace.status in (307, 308)):  # only these keep a POST
                break
        service.redirects = may_follow
        self._idle.append(service)
        return None if is_sent and not trace.has_moved else explain(trace, self._url)


def open_channels(settings: NotifySettings) -> list[Channel]:
    channels = []
    for name, recipient in settings.to.items():
        url = recipient.secret_url()
        channels += [Channel(name, recipient, url, to) for to in find_addresses(name, url)]
    return channels


async def announce(channels: Sequence[Channel], severity: Severity, title: str, body: str) -> None:
    """Sends one message to everyone who takes its severity, trying for up to a day."""
    deadline_s = time.monotonic() + GIVE_UP_S

    async def insist(channel: Channel) -> None:
        limited = 0
        for number, pause_s in enumerate(retry_pauses_s()):
            if (failure := await channel.deliver(Message(severity, title, body))) is None:
                log.info("Notified %s: %s", channel, title)
                return
            limited += failure.tries is not None
            if (failure.tries and limited >= failure.tries) or time.monotonic() > deadline_s:
                log.error("%s It was: %s", channel.describe(failure, given_up=True), title)
                return
            if not number:
                log.warning("%s", channel.describe(failure, given_up=False))
            await asyncio.sleep(pause_s)

    await asyncio.gather(*(insist(c) for c in channels if admits(c.recipient, severity)))
