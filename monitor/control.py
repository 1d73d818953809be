"""The running monitor as the web server and remote commands see it."""

from collections.abc import Sequence
from typing import Any, Protocol

from monitor.core.blocks import States
from monitor.core.spec import GearboxSpec
from monitor.errors import UserError
from monitor.records import Alarm, Command, Health, Incident, LiveAlarm


class NotFoundError(UserError):
    """A command names a gearbox or an alarm that does not exist."""


class Control(Protocol):
    """Call it on the event loop only."""

    @property
    def specs(self) -> Sequence[GearboxSpec]:
        """The gearboxes, in the order of their slots."""

    @property
    def latest(self) -> States | None:
        """The last poll's numbers; None before the first."""

    def states(self) -> list[dict[str, Any]]:
        """Each gearbox's state as on MQTT, with `id` and `name`. All null before the first poll."""

    def alarms(self) -> list[Alarm]:
        """Those that are active, unacknowledged or shelved, worst first."""

    def incidents(self) -> list[Incident]:
        """Those that need attention, worst first. Their alarms have no present values."""

    def with_present(self, alarm: Alarm) -> LiveAlarm:
        """Costs up to a millisecond, so call it for what a person is about to read."""

    def details(self, gearbox: str) -> dict[str, Any]:
        """What the gearbox resolves to, its rating explained, its oil and its load spectrum."""

    def health(self) -> Health: ...

    async def execute(self, command: Command) -> str:
        """Says what was done once it is on disk. Raises UserError, or its NotFoundError."""
