"""Limits how many passwords one address may try."""

import logging
import time

log = logging.getLogger(__name__)

MAX_WRONG_LOGINS = 20  # different secrets, per address and window
WRONG_LOGIN_WINDOW_S = 60
_MAX_ADDRESSES = 4096


class Guesses:
    """The same wrong secret counts once, since its repeat tells the sender nothing new.

    So a script with an old token does not lock out the people behind the same proxy.
    """

    def __init__(self) -> None:
        self._wrong: dict[str | None, set[int]] = {}
        self._window_start_s = time.monotonic()

    def is_locked_out(self, address: str | None) -> bool:
        if time.monotonic() - self._window_start_s > WRONG_LOGIN_WINDOW_S:
            self._window_start_s = time.monotonic()
            self._wrong.clear()
        return len(self._wrong.get(address, ())) >= MAX_WRONG_LOGINS

    def add_wrong(self, address: str | None, secret: bytes) -> None:
        if address not in self._wrong and len(self._wrong) >= _MAX_ADDRESSES:
            return
        tried = self._wrong.setdefault(address, set())
        tried.add(hash(secret))  # Python's hash of bytes has a random key
        if len(tried) == MAX_WRONG_LOGINS:
            log.warning(
                "%s is locked out of the web server for up to %d s: it sent %d different wrong "
                "passwords or tokens.",
                address,
                WRONG_LOGIN_WINDOW_S,
                MAX_WRONG_LOGINS,
            )
