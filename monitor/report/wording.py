"""Times, durations and counts as people read them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo

from monitor.core.arrays import HOUR_S


@dataclass(frozen=True, slots=True)
class Clock:
    """Tells a log's times: in its zone, or as elapsed where it has no dates."""

    zone: tzinfo = UTC
    dated: bool = True

    def local(self, time_s: float) -> datetime:
        return datetime.fromtimestamp(time_s, self.zone)

    def moment(self, time_s: float) -> str:
        """
        >>> Clock().moment(90000), Clock(dated=False).moment(90000)
        ('2 Jan 1970, 01:00', '25:00 h')
        """
        if not self.dated:
            hours, minutes = divmod(int(abs(time_s) // 60), 60)
            return f"{'-' if time_s < 0 else ''}{hours}:{minutes:02} h"
        local = self.local(time_s)
        return f"{local.day} {local:%b %Y, %H:%M}"

    def at(self, time_s: float) -> str:
        return f"{'on' if self.dated else 'at'} {self.moment(time_s).replace(',', ' at')}"

    def period(self, start_s: float, end_s: float) -> str:
        zone = self.zone if self.dated else "the log has no dates"
        return f"{self.moment(start_s)} to {self.moment(end_s)} ({zone})"


def duration(hours: float) -> str:
    """
    >>> [duration(hours) for hours in (0.01, 0.5, 2.25, 30.2, 1000)]
    ['36 s', '30 min', '2.2 h', '30 h', '42 days']
    """
    if hours < 1 / 60:
        return f"{hours * HOUR_S:.2g} s"
    if hours < 1.5:
        return f"{hours * 60:.0f} min"
    return f"{hours:.2g} h" if hours < 96 else f"{hours / 24:,.0f} days"


def figure(value: float) -> str:
    """
    >>> figure(1234.56), figure(12.34), figure(0.5)
    ('1,235', '12.3', '0.5')
    """
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.1f}"


def times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count:,} times")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def joined(names: Sequence[str]) -> str:
    """
    >>> joined(["load"]), joined(["load", "torque", "speed"])
    ('load', 'load, torque and speed')
    """
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
