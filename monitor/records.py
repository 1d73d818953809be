"""The records that pass between the parts, and leave the monitor as JSON."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Literal

from msgspec import Struct

Severity = Literal["critical", "warning", "advisory"]
SEVERITIES: tuple[Severity, ...] = ("critical", "warning", "advisory")
AlarmEvent = Literal[
    "raised", "escalated", "cleared", "acknowledged", "shelved", "unshelved", "removed"
]


def utc(time_s: float) -> datetime:
    """A time to the millisecond, the resolution of everything that is published or stored."""
    return datetime.fromtimestamp(round(time_s, 3), UTC)


def iso(time_s: float) -> str:
    """
    >>> iso(86400.5)
    '1970-01-02T00:00:00.500Z'
    """
    return utc(time_s).isoformat(timespec="milliseconds").replace("+00:00", "Z")


class Alarm(Struct, frozen=True, kw_only=True):
    """An alarm after one change. `time` rises strictly from change to change of one alarm."""

    time: datetime
    node: str
    gearbox: str
    kind: str
    severity: Severity
    active: bool
    acknowledged: bool
    value: float | None
    limit: float | None
    message: str
    event: AlarmEvent  # "removed": the gearbox left the settings, and the alarm is forgotten
    raised: datetime
    shelved_until: datetime | None = None
    by: str | None = None  # who made this change, if a person did
    note: str | None = None
    incident: str | None = None  # shared by alarms with one cause; None only in old history
    cause: str | None = None  # such as "overload", "pump" or a bus

    @property
    def needs_attention(self) -> bool:
        return self.active or not self.acknowledged or self.shelved_until is not None


class LiveAlarm(Alarm, frozen=True, kw_only=True):
    """With what is true now. `value` and `message` are of the moment that it was raised."""

    unit: str = ""  # of the values and the limit
    present_value: float | None = None
    present_message: str | None = None  # while its condition holds, if that reads differently now


class Incident(Struct, frozen=True, kw_only=True):
    """The alarms with one cause. `kind` and `message` are those of the likely cause."""

    id: str
    kind: str
    message: str
    severity: Severity  # the gravest that is active, or else the gravest that was
    active: bool
    acknowledged: bool
    shelved: bool  # all that would call for attention is shelved
    raised: datetime
    time: datetime  # of the last change
    gearboxes: list[str]
    alarms: Sequence[Alarm]  # the likely cause first


class ServiceRecord(Struct, frozen=True, kw_only=True):
    """One line of a gearbox's service record. Lines are only ever added."""

    time: datetime
    gearbox: str
    action: Literal["oil_change", "undo_oil_change", "relearn", "relearn_load"]
    by: str
    note: str = ""
    replaced: dict[str, float] = {}  # the counters before an oil change, so that it can be undone


class Command(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What a person asks of the monitor, by any route."""

    action: Literal[
        "ack", "shelve", "unshelve", "oil_change", "undo_oil_change", "relearn", "relearn_load"
    ]
    gearbox: str
    kind: str | None = None  # an "ack" without it takes all of the gearbox's alarms
    duration_s: float | None = None  # of a "shelve"
    by: str = "unknown"
    note: str = ""
    id: str | None = None  # a repeat with the same id gets the first answer and has no effect


class Health(Struct, frozen=True, kw_only=True):
    """The monitor's heartbeat. Totals count from its start, except what was dropped."""

    time: datetime
    node: str
    version: str
    heartbeat_s: float  # the next one is due after this long
    uptime_s: float
    gearboxes: int
    polling: bool  # the polling loop is making progress
    poll_lag_s: float
    polls_total: int
    read_errors_total: int
    mqtt_connected: bool | None  # None without a broker in the settings
    backlog_batches: int
    backlog_bytes: int
    dropped_samples_total: int
    dropped_alarms_total: int
    store_bytes: int
    problems: list[str]  # in plain words; empty when all is well
