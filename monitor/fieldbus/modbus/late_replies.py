"""Counts the RTU replies that may still come, since none says which request it answers."""

from collections.abc import Callable
from dataclasses import dataclass, field

EXCEPTION_FLAG = 0x80
_FRAME_OVERHEAD = 5  # unit, function code, byte count or exception code, and the checksum


@dataclass(slots=True)
class LateReplies:
    """What one unit was asked since it first let a request time out."""

    unit: int
    replies: int = 0
    requests: set[bytes] = field(default_factory=set)
    _sizes: dict[bytes, int] = field(default_factory=dict)  # of a frame, by how it starts

    def expect(self, request: bytes, reply_start: bytes) -> None:
        self.replies += 1
        self.requests.add(request)
        code, size = reply_start
        self._sizes[bytes([self.unit, code, size])] = _FRAME_OVERHEAD + size
        self._sizes[bytes([self.unit, code | EXCEPTION_FLAG])] = _FRAME_OVERHEAD

    def hear(self, received: bytes, is_frame: Callable[[bytes], bool]) -> None:
        for start, size in self._sizes.items():
            at = received.find(start)
            while at >= 0:
                whole = is_frame(received[at : at + size])
                self.replies -= whole
                at = received.find(start, at + (size if whole else 1))
