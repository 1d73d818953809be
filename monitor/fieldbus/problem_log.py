"""What is broken on a bus now, and a log that says so once."""

import logging
import time
from collections.abc import Hashable

log = logging.getLogger(__name__)

STEADY_S = 60.0  # what breaks again within this time had not recovered


class ProblemLog:
    def __init__(self) -> None:
        self.now: dict[Hashable, str] = {}
        self.mended_s: dict[Hashable, float] = {}  # of the last STEADY_S
        self._untold: dict[Hashable, str] = {}  # recoveries that must first last

    def broke(self, key: Hashable, reason: str) -> None:
        if key not in self.now:
            if self.mended_s.pop(key, None) is None:
                log.warning("%s", reason)
            elif key not in self._untold:
                self._untold[key] = ""
                log.warning("%s. It comes and goes; the log will say when it is steady.", reason)
        self.now[key] = reason

    def mended(self, key: Hashable, what: str, how: str) -> None:
        if self.now.pop(key, None):
            self.mended_s[key] = time.monotonic()
            if key in self._untold:
                self._untold[key] = f"{what} {how}"
            else:
                log.info("%s %s", what, how)

    def settle(self, now_s: float) -> None:
        for key, since_s in list(self.mended_s.items()):
            if now_s - since_s >= STEADY_S:
                del self.mended_s[key]
                if recovery := self._untold.pop(key, None):
                    log.info("%s", recovery)
