"""Which monitors are alive. No I/O and no clock.

Every bridge hears every heartbeat. Points take their times from the monitor's own clock, so
several bridges write the same points, and a bridge's wrong clock cannot hide a dead monitor.
"""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from monitor.bridge.lines import heartbeat_line, milliseconds, offline_line
from monitor.records import Health, iso

MISSED_HEARTBEATS = 3
SLACK_S = 2.0
MAX_NODES = 10_000
MAX_WAITING_POINTS = 10_000


class Notice(NamedTuple):
    title: str
    body: str


@dataclass(slots=True)
class _Node:
    heartbeat_s: float = 5.0
    heartbeat_ms: int | None = None
    silent_s: float = 0.0  # since its last heartbeat, while we could have heard one
    offline_s: float | None = None  # None while it is online
    noticed: bool = False


class Presence:
    """Leaves its results in `points` and `notices`, for the caller to take."""

    def __init__(self, notice_after_s: float) -> None:
        self.points: deque[str] = deque(maxlen=MAX_WAITING_POINTS)
        self.notices: deque[Notice] = deque()
        self._notice_after_s = notice_after_s
        self._nodes: dict[str, _Node] = {}

    def heartbeat(self, name: str, health: Health, retained: bool) -> None:
        """Raises ValueError for one that no monitor sends."""
        if health.time.tzinfo is None or not 1970 <= health.time.year < 2200:
            raise ValueError("its time is impossible")
        if not 0 < health.heartbeat_s <= 3600:
            raise ValueError("its heartbeat_s is impossible")
        try:
            point = heartbeat_line(name, health)
        except OverflowError:
            raise ValueError("it holds an impossible number") from None
        node = self._node(name)
        time_ms = milliseconds(health.time)
        if retained and time_ms <= (node.heartbeat_ms or -1):
            return
        self.points.append(point)
        node.heartbeat_s, node.heartbeat_ms, node.silent_s = health.heartbeat_s, time_ms, 0.0
        if retained:
            return  # it may be days old
        if node.noticed:
            self.notices.append(Notice(f"Monitor {name} is back", "It is reporting again."))
        node.offline_s, node.noticed = None, False

    def status(self, name: str, online: bool, now_ms: int) -> None:
        """`online` only starts the wait for a heartbeat: a broker may retain it for ever."""
        node = self._node(name)
        if not online:
            self._mark_offline(name, node, now_ms)

    def forget(self, name: str) -> None:
        self._nodes.pop(name, None)

    def listened(self, for_s: float, now_ms: int) -> None:
        """Call it only for time with a broker: a bridge that is cut off knows nothing."""
        for name, node in self._nodes.items():
            node.silent_s += for_s
            if node.offline_s is not None:
                node.offline_s += for_s
            elif node.silent_s > MISSED_HEARTBEATS * node.heartbeat_s + SLACK_S:
                self._mark_offline(name, node, now_ms)
            overdue = node.offline_s is not None and node.offline_s >= self._notice_after_s
            if overdue and not node.noticed:
                node.noticed = True
                self.notices.append(_silence_notice(name, node))

    def _node(self, name: str) -> _Node:
        if name not in self._nodes and len(self._nodes) >= MAX_NODES:
            raise ValueError(f"there are already {MAX_NODES:,} nodes")
        return self._nodes.setdefault(name, _Node())

    def _mark_offline(self, name: str, node: _Node, now_ms: int) -> None:
        if node.offline_s is not None:
            return
        node.offline_s = 0.0
        if node.heartbeat_ms is not None:
            # Rounded down, so that it never lands after the first heartbeat of a quick return.
            after_s = min(int(node.silent_s) - 1, MISSED_HEARTBEATS * node.heartbeat_s)
            now_ms = node.heartbeat_ms + max(round(after_s * 1000), 1)
        self.points.append(offline_line(name, now_ms))


def _silence_notice(name: str, node: _Node) -> Notice:
    last = "unknown" if node.heartbeat_ms is None else iso(node.heartbeat_ms / 1000)
    return Notice(
        f"Monitor {name} is offline",
        f"Monitor {name} has fallen silent (last heartbeat: {last}), so its gearboxes' alarms do "
        "not arrive. Check the device's power and network, and that gearmon runs on it.",
    )
