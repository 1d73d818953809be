"""One recipient's Apprise service. Its URL is a secret, so Apprise's own log stays shut."""

import asyncio
import logging
import re
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from typing import Literal, NamedTuple
from urllib.parse import unquote

from monitor.errors import UserError
from monitor.records import SEVERITIES, Severity
from monitor.settings.notify import NotifySettings, Recipient

log = logging.getLogger(__name__)

GIVE_UP_S = 86400.0
Tone = Literal[Severity, "cleared"]
_TYPES = {"critical": "failure", "warning": "warning", "advisory": "info", "cleared": "success"}


class Message(NamedTuple):
    tone: Tone
    title: str
    body: str


def admits(recipient: Recipient, severity: Severity) -> bool:
    return SEVERITIES.index(severity) <= SEVERITIES.index(recipient.min_severity)


def retry_pauses_s() -> Iterator[float]:
    yield from (1.0, 2.0, 5.0, 10.0, 20.0)
    while True:
        yield 60.0


def redact(text: str, url: str) -> str:
    """Any part of a URL may be the secret, even what stands in the host's place.

    >>> redact("login as anna with p@ss refused", "mailto://anna:p%40ss@example.com?from=me")
    'login as *** with *** refused'
    """
    values = re.sub(r"^\w+://|(?<=[?&])[^=&]*=", "", url)
    parts = {form for part in re.split(r"[/:@?&]", values) for form in (part, unquote(part))}
    for part in sorted(filter(None, parts), key=len, reverse=True):
        # A short one is only hidden as a whole word, or nothing would stay readable.
        pattern = re.escape(part) if len(part) > 3 else rf"(?<!\w){re.escape(part)}(?!\w)"
        text = re.sub(pattern, "***", text, flags=re.IGNORECASE)
    return " ".join(text.split())


class Channel:
    def __init__(self, name: str, recipient: Recipient) -> None:
        import apprise

        for library in map(logging.getLogger, ("apprise", "urllib3")):
            library.propagate, library.handlers = False, [logging.NullHandler()]
        self.name, self.recipient = name, recipient
        self.problem: str | None = None
        self._url = recipient.secret_url()
        self._apprise = apprise.Apprise(
            asset=apprise.AppriseAsset(
                app_id="gearmon", app_desc="gearmon", app_url="", image_url_mask=""
            )
        )
        # With several services behind one name, a retry would repeat those that worked.
        if not self._apprise.add(self._url) or len(self._apprise) != 1:
            raise UserError(
                f"[notify.to.{name}]: Apprise does not understand the URL. Give one URL, in the "
                "form that Apprise's manual shows for the service, with %40 for an @ in a password."
            )

    def send(self, message: Message) -> str | None:
        """Blocks. None if it was delivered, else the reason."""
        with self._apprise.notify(
            message.body, message.title, _TYPES[message.tone], body_format="text"
        ) as result:
            if result:
                return None
            reasons = " ".join(dict.fromkeys(entry.message for entry in result.logs()))
        return redact(reasons, self._url)[:300].rstrip(".") or "no reason given"

    async def deliver(self, message: Message) -> bool:
        """One attempt, in a thread that does not hold up the program's end."""
        outcome: Future[str | None] = Future()
        outcome.set_running_or_notify_cancel()

        def attempt() -> None:
            try:
                outcome.set_result(self.send(message))
            except Exception as error:  # any of Apprise's plugins; its text may quote the URL
                outcome.set_result(type(error).__name__)

        threading.Thread(target=attempt, name=f"notify-{self.name}", daemon=True).start()
        reason = await asyncio.wrap_future(outcome)
        if reason is None:
            log.info("Notified %s: %s", self.name, message.title)
            self.problem = None
        elif self.problem is None:
            self.problem = (
                f"Messages to [notify.to.{self.name}] fail ({reason}), and are tried again. "
                "Check the network and the URL with `gearmon notify-test`."
            )
            log.warning("%s", self.problem)
        return reason is None


def open_channels(settings: NotifySettings) -> list[Channel]:
    return [Channel(name, recipient) for name, recipient in settings.to.items()]


async def announce(channels: Sequence[Channel], severity: Severity, title: str, body: str) -> None:
    """Sends one message to everyone who takes its severity, trying for up to a day."""
    deadline_s = time.monotonic() + GIVE_UP_S

    async def insist(channel: Channel) -> None:
        for pause_s in retry_pauses_s():
            if await channel.deliver(Message(severity, title, body)):
                return
            if time.monotonic() > deadline_s:
                log.error("Gave up notifying %s: %s", channel.name, title)
                return
            await asyncio.sleep(pause_s)

    await asyncio.gather(*(insist(c) for c in channels if admits(c.recipient, severity)))
