"""Counts the RTU replies that may still arrive after a timeout.

An RTU reply does not say which request it answers, so a late one could be taken for the next.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

EXCEPTION_FLAG = 0x80
_FRAME_OVERHEAD = 5  # unit, function code, byte count or exception code, and the checksum


@dataclass(slots=True)
class LateReplies:
    """The requests sent to one unit since its first timeout, and how many replies are missing."""

    unit: int
    outstanding: int = 0
    requests: set[bytes] = field(default_factory=set)
    _sizes: dict[bytes, int] = field(default_factory=dict)  # frame sizes, by their first bytes

    def expect(self, request: bytes, reply_start: bytes) -> None:
        self.outstanding += 1
        self.requests.add(request)
        code, size = reply_start
        self._sizes[bytes([self.unit, code, size])] = _FRAME_OVERHEAD + size
        self._sizes[bytes([self.unit, code | EXCEPTION_FLAG])] = _FRAME_OVERHEAD

    def count_arrived(self, received: bytes, is_frame: Callable[[bytes], bool]) -> None:
        for start, size in self._sizes.items():
            at = received.find(start)
            while at >= 0:
                whole = is_frame(received[at : at + size])
                self.outstanding -= whole
                at = received.find(start, at + (size if whole else 1))
