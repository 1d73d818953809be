"""Counts what is set aside, without letting it fill the log."""

import logging
import math
import time

from monitor.uplink.untrusted import one_line

log = logging.getLogger(__name__)

LOG_EVERY_S = 10.0


class Tally:
    def __init__(self, what: str) -> None:
        self.total = 0
        self._what = what
        self._logged_s = -math.inf

    def add(self, count: int, cause: str) -> None:
        self.total += count
        if time.monotonic() - self._logged_s >= LOG_EVERY_S:
            self._logged_s = time.monotonic()
            log.warning("%s: %d so far. The latest: %s", self._what, self.total, one_line(cause))
