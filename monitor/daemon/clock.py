"""Time stamps from a wall clock that may be unset or jump, and durations that never do."""

import time
from collections.abc import Callable

from monitor.core.oil.life import CLOCK_SET_S

JUMP_S = 2.0


def _steady_s() -> float:
    # Unlike the monotonic clock, Linux's boot time goes on while the machine is suspended.
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


class Clock:
    """While the wall clock is unset, as on a Pi with no network, time runs on from the store's."""

    def __init__(
        self,
        saved_s: float | None,
        wall_s: Callable[[], float] = time.time,
        steady_s: Callable[[], float] = _steady_s,
    ) -> None:
        self._wall_s, self.steady_s = wall_s, steady_s
        self._saved_s = saved_s if saved_s and saved_s > CLOCK_SET_S else None
        self.started_s = wall_s() if self.is_set or not saved_s else max(saved_s, wall_s())
        self._offset_s = self.started_s - steady_s()

    @property
    def is_set(self) -> bool:
        return self._wall_s() > CLOCK_SET_S

    @property
    def downtime_s(self) -> float:
        """From the last saved moment to this start, as far as the clock has shown it."""
        return max(self.started_s - self._saved_s, 0.0) if self._saved_s else 0.0

    def now_s(self) -> float:
        return self.steady_s() + self._offset_s

    def jump_s(self) -> float:
        """By how much the wall clock has jumped away from `now_s`, or 0."""
        # A pause between two readings can only widen this bracket, never fake a jump.
        before_s, wall_s, after_s = self.now_s(), self._wall_s(), self.now_s()
        has_jumped = not before_s - JUMP_S < wall_s < after_s + JUMP_S
        return round(wall_s - after_s, 3) if has_jumped and wall_s > CLOCK_SET_S else 0.0

    def follow(self, jump_s: float) -> None:
        self._offset_s += jump_s
        self.started_s += jump_s
