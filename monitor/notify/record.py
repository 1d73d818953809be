"""What outlasts a restart. These names are part of the store's format."""

from msgspec import Struct

from monitor.records import Alarm, Severity


class Case(Struct, omit_defaults=True):
    """One incident, as one address knows it."""

    alarms: dict[str, Alarm] = {}  # as they are now, by "gearbox/kind"
    told: Severity | None = None  # the gravest that was sent
    untold: Severity | None = None  # the gravest that is still to send
    raises: int = 0  # how often it began since the last message
    missed: bool = False  # its message was given up
    start: dict[str, dict[str, float]] = {}  # its first gearbox's values when it began

    @property
    def is_over(self) -> bool:
        return not any(alarm.active for alarm in self.alarms.values())


class AddressRecord(Struct, omit_defaults=True):
    cases: dict[str, Case] = {}  # by incident
    problems: dict[str, str] = {}  # those of the monitor that it was told of, by topic
    greeted: str = ""  # the day of the last "still watching"
    given_up: str = ""  # why, until a message arrives again
    url_mark: str = ""  # of the URL that `given_up` is about


class UnsentChange(Struct, frozen=True):
    alarm: Alarm
    raises: int  # since the last message; 0 for a reminder, or for the end of a known alarm


class DeliveryRecord(Struct):
    """What release 0.1 kept for each recipient, by "gearbox/kind". It is only read."""

    waiting: dict[str, UnsentChange] = {}
    told: dict[str, Severity] = {}  # alarms that the recipient knows as active, or waits for
