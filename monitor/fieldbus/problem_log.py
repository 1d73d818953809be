"""Keeps the current problems of a bus, and logs each one once and not at every poll."""

import logging
import time
from collections.abc import Hashable

log = logging.getLogger(__name__)

STEADY_S = 60.0  # A problem that returns within this time counts as one that comes and goes.


class ProblemLog:
    """A key stands for the thing that has the problem, such as the link or one device."""

    def __init__(self) -> None:
        self.current: dict[Hashable, str] = {}
        self.recovered_s: dict[Hashable, float] = {}  # when, for those of the last STEADY_S
        # The problems that come and go, each with the message to log once its recovery lasts.
        self._intermittent: dict[Hashable, str] = {}

    def report(self, key: Hashable, reason: str) -> None:
        if key not in self.current:
            if self.recovered_s.pop(key, None) is None:
                log.warning("%s", reason)
            elif key not in self._intermittent:
                self._intermittent[key] = ""
                log.warning("%s. It comes and goes; the log will say when it is steady.", reason)
        self.current[key] = reason

    def recover(self, key: Hashable, what: str, how: str) -> None:
        """Ends the problem, if there is one. `what` and `how` make the sentence for the log."""
        if self.current.pop(key, None):
            self.recovered_s[key] = time.monotonic()
            if key in self._intermittent:
                self._intermittent[key] = f"{what} {how}"
            else:
                log.info("%s %s", what, how)

    def confirm_recoveries(self, now_s: float) -> None:
        """Forgets the recoveries that have lasted, and logs those that were held back."""
        for key, since_s in list(self.recovered_s.items()):
            if now_s - since_s >= STEADY_S:
                del self.recovered_s[key]
                if recovery := self._intermittent.pop(key, None):
                    log.info("%s", recovery)
