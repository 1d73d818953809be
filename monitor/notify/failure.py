"""Why an attempt failed, and whether another can help.

Apprise's services answer only yes or no. The rest is in their log, which quotes the URL and so
goes nowhere but here.
"""

import logging
import re
import smtplib
import ssl
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from monitor.notify.urls import HOW_TO_ENCODE, redact

CHECK = "Check the network and the URL."
# A proxy may refuse for some seconds while the service behind it restarts.
REFUSED_TRIES = 6
# What was sent but not answered may have arrived, so each further try may be a copy.
UNANSWERED_TRIES = 2
_PASSING_STATUSES = (408, 409, 423, 425, 429)
_LOGIN_CODES = (530, 534, 535)


class Failure(NamedTuple):
    reason: str
    remedy: str = CHECK
    tries: int | None = None  # how many a message gets; None for as many as it takes


NO_ANSWER = Failure("no answer in time; it may have arrived", tries=UNANSWERED_TRIES)


@dataclass
class Trace:
    """What one attempt logged."""

    warnings: list[str] = field(default_factory=list)
    errors: list[BaseException] = field(default_factory=list)
    statuses: list[int] = field(default_factory=list)

    @property
    def status(self) -> int | None:
        """Of the last HTTP answer."""
        named = re.findall(r"error=(\d{3})\b", " ".join(self.warnings))
        return self.statuses[-1] if self.statuses else int(named[-1]) if named else None

    @property
    def has_moved(self) -> bool:
        """After these answers, a client goes on with a GET and without the message."""
        return bool({301, 302, 303} & {*self.statuses, self.status})


class _Listener(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.of_thread = threading.local()

    def emit(self, record: logging.LogRecord) -> None:
        if (trace := getattr(self.of_thread, "trace", None)) is None:
            return
        if record.name.startswith("urllib3"):
            if answer := re.search(r' HTTP/[\d.]+" (\d{3}) ', record.getMessage()):
                trace.statuses.append(int(answer[1]))
            return
        if record.levelno >= logging.WARNING:
            trace.warnings.append(record.getMessage())
        if error := sys.exception():  # the service logs while it handles it
            trace.errors.append(error)


_LISTENER = _Listener()


def take_over_logs() -> None:
    for library in map(logging.getLogger, ("apprise", "urllib3")):
        library.propagate, library.handlers = False, [_LISTENER]
        library.setLevel(logging.DEBUG)


@contextmanager
def tracing() -> Iterator[Trace]:
    _LISTENER.of_thread.trace = trace = Trace()
    try:
        yield trace
    finally:
        _LISTENER.of_thread.trace = None


def explain(trace: Trace, url: str) -> Failure:
    if trace.has_moved or 300 <= (trace.status or 0) < 400:
        remedy = "Write the URL that it leads to; often that is jsons:// in place of json://."
        return Failure("the server redirects to another URL", remedy, tries=1)
    for error in reversed(trace.errors):
        if failure := _of_error(error, url):
            return failure
    said = redact(" ".join(dict.fromkeys(trace.warnings)), url)[:300].rstrip(".")
    status = trace.status or 0
    if 400 <= status < 500 and status not in _PASSING_STATUSES:
        remedy = f"Check the login or token. {HOW_TO_ENCODE}" if status == 401 else "Check the URL."
        return Failure(said or f"HTTP {status}", remedy, 1 if status == 410 else REFUSED_TRIES)
    return Failure(said or "no reason given")


def _of_error(error: BaseException, url: str) -> Failure | None:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return _of_mail_server(*next(iter(error.recipients.values())), url, is_final=True)
    if isinstance(error, smtplib.SMTPResponseException):
        is_final = isinstance(error, smtplib.SMTPDataError)
        return _of_mail_server(error.smtp_code, error.smtp_error, url, is_final=is_final)
    if isinstance(error, smtplib.SMTPNotSupportedError):
        remedy = "Write mailto:// for a server without TLS, and no password for one without login."
        return Failure(redact(str(error), url).rstrip("."), remedy, REFUSED_TRIES)
    if isinstance(error, ssl.SSLCertVerificationError) or type(error).__name__ == "SSLError":
        return Failure("TLS fails", "Check the port, the server's certificate and this clock.")
    steps = {frame.f_code.co_name for frame, _ in traceback.walk_tb(error.__traceback__)}
    is_mail_sent = isinstance(error, smtplib.SMTPServerDisconnected) and "data" in steps
    if type(error).__name__ == "ReadTimeout" or (is_mail_sent and "timed out" in str(error)):
        return NO_ANSWER
    return None


def _of_mail_server(code: int, answer: bytes | str, url: str, *, is_final: bool) -> Failure:
    if code in _LOGIN_CODES:
        # Its answer is not quoted, since it may repeat the login in another encoding.
        remedy = f"Check the user name and the password. {HOW_TO_ENCODE}"
        return Failure(f"the mail server refuses the login with {code}", remedy, REFUSED_TRIES)
    text = answer.decode(errors="replace") if isinstance(answer, bytes) else answer
    reason = f"the mail server answers {code} {redact(text, url)[:200]}".rstrip(". ")
    if code < 500:
        return Failure(reason)
    return Failure(reason, "Check the addresses in the URL.", 1 if is_final else REFUSED_TRIES)
