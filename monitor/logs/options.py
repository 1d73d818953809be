"""What a user may say of a log, and what the reader says back."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from monitor.core.arrays import Ints


@dataclass(frozen=True, slots=True)
class LogOptions:
    """None leaves a matter to the file."""

    columns: Mapping[str, str] = field(default_factory=dict)  # signal, "time" or "date" → header
    where: Mapping[str, str] = field(default_factory=dict)  # header → text of the rows to keep
    timezone: str | None = None
    date_order: str | None = None
    time_unit: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


@dataclass(slots=True)
class Remarks:
    """All that was left out or assumed, so that nothing happens silently."""

    skipped: Counter[str] = field(default_factory=Counter)  # reason → rows
    first_line: dict[str, int] = field(default_factory=dict)  # reason → its first such row
    notes: list[str] = field(default_factory=list)

    def skip(self, reason: str, lines: Ints | list[int]) -> None:
        if len(lines):
            self.skipped[reason] += len(lines)
            self.first_line.setdefault(reason, int(min(lines)))
