"""Notices the frames on an RTU line that are neither our echo nor a reply that we are owed."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from monitor.fieldbus.modbus.request import EXCEPTION_FLAG, FUNCTION_CODES, Request

MIN_DOUBT_S = 5.0
_MAX_PAUSE_S = 20.0  # A master that was silent for longer counts as a new one.
_DOUBT_PAUSES = 2.5  # The doubt outlasts this many of the other master's longest pauses.
_OWED_FOR_S = 120.0
_REQUEST_BYTES = 8
_REPLY_OVERHEAD = 5  # unit, function code, byte count or exception code, and the checksum
_MAX_FRAME_BYTES = 256
_TABLES = {code: table for table, code in FUNCTION_CODES.items()}


@dataclass(slots=True)
class _Doubt:
    heard_s: float
    pause_s: float = 0.0

    @property
    def until_s(self) -> float:
        return self.heard_s + max(MIN_DOUBT_S, _DOUBT_PAUSES * self.pause_s)


class Strangers:
    """A reply's start is its unit and its shape, which is all that tells replies apart."""

    def __init__(self, has_checksum: Callable[[bytes], bool]) -> None:
        self._has_checksum = has_checksum
        self._our_frames: set[bytes] = set()
        self._our_starts: set[bytes] = set()
        self._owed: deque[tuple[bytes, float]] = deque()  # starts, and when they were asked for
        self._unparsed = b""
        self._answered = False  # the last request
        self._doubts: dict[int | None, _Doubt] = {}
        self.last_answer = (b"", 0.0)  # its start, and when it came
        self.late_s: dict[bytes, float] = {}  # when our own late replies came, by their start

    def doubted(self, now_s: float) -> list[int | None]:
        """The units with strange replies that look like ours. None stands for all other frames."""
        return [unit for unit, doubt in self._doubts.items() if now_s < doubt.until_s]

    def doubts(self, unit: int, read_s: float) -> bool:
        """Whether a reply came before the doubt about its unit ended."""
        return unit in self._doubts and read_s < self._doubts[unit].until_s

    def note_request(self, frame: bytes, shape: bytes, now_s: float) -> None:
        start = frame[:1] + shape
        self._answered = False
        self._our_frames.add(frame)
        self._our_starts.add(start)
        self._owed.append((start, now_s))
        while self._owed[0][1] < now_s - _OWED_FOR_S:
            self._owed.popleft()

    def hear_answer(self, received: bytes, pdu: bytes, now_s: float) -> None:
        """Takes the bytes in which the link found `pdu` as the answer to the last request."""
        start, _ = self._owed.pop()
        self.last_answer, self._answered = (start, now_s), True
        at = received.find(start[:1] + pdu)
        if at:
            self.hear(received[:at], now_s)
        self._unparsed = b""
        if rest := received[at + len(pdu) + 3 :]:
            self.hear(rest, now_s)

    def hear(self, received: bytes, now_s: float) -> set[int]:
        """Takes bytes that hold no answer. Returns the units whose replies there look like ours."""
        data, at, parsed, starts = self._unparsed + received, 0, 0, set()
        while at <= len(data) - _REPLY_OVERHEAD:
            request = data[at : at + _REQUEST_BYTES]
            if request[1] & ~EXCEPTION_FLAG not in _TABLES:
                at += 1
            elif request in self._our_frames:
                at = parsed = at + _REQUEST_BYTES
            elif size := self._reply_size(data, at):
                self._hear_reply(data[at : at + 3], now_s)
                starts.add(data[at : at + 3])
                at = parsed = at + size
            elif start := self._start_asked_by(request):
                self._doubt(start, now_s)
                at = parsed = at + _REQUEST_BYTES
            else:
                at += 1
        self._unparsed = data[parsed:][-_MAX_FRAME_BYTES:]
        return {start[0] for start in starts & self._our_starts}

    def _reply_size(self, data: bytes, at: int) -> int:
        size = _REPLY_OVERHEAD + (0 if data[at + 1] & EXCEPTION_FLAG else data[at + 2])
        if size == _REQUEST_BYTES and data[at + 1] > 2:
            return 0  # Registers never make three bytes, so this is a request.
        return size if at + size <= len(data) and self._has_checksum(data[at : at + size]) else 0

    def _start_asked_by(self, frame: bytes) -> bytes | None:
        table, length = _TABLES.get(frame[1]), int.from_bytes(frame[4:6])
        if table is None or len(frame) < _REQUEST_BYTES or not self._has_checksum(frame):
            return None
        if length > (2000 if frame[1] <= 2 else 125):
            return None
        return frame[:1] + Request(frame[0], table, 0, length).shape

    def _hear_reply(self, start: bytes, now_s: float) -> None:
        unit_and_code = bytes([start[0], start[1] & ~EXCEPTION_FLAG])
        debts = [debt for debt in self._owed if debt[0].startswith(unit_and_code)]
        for debt in debts:
            if debt[0] == start or start[1] & EXCEPTION_FLAG:
                self._owed.remove(debt)
                self.late_s[debt[0]] = now_s
                return
        # A unit that owes a reply may just have sent it with the wrong length.
        if not debts or (start in self._our_starts and self._answered):
            self._doubt(start, now_s)

    def _doubt(self, start: bytes, now_s: float) -> None:
        unit = start[0] if start in self._our_starts else None
        doubt = self._doubts.setdefault(unit, _Doubt(now_s))
        pause_s = now_s - doubt.heard_s
        doubt.pause_s = max(doubt.pause_s, pause_s) if pause_s <= _MAX_PAUSE_S else 0.0
        doubt.heard_s = now_s
