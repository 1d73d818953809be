"""The topics, and the payloads that only MQTT carries. docs/mqtt.md is their reference."""

from dataclasses import dataclass
from typing import Any

from msgspec import Struct

ROOT = "gearmon"
ONLINE, OFFLINE = b"online", b"offline"
MAX_JSON_BYTES = 64 * 1024


@dataclass(frozen=True, slots=True)
class Topics:
    """One node's topics, or with "+" the filters for every node's.

    >>> Topics("edge-1").alarm("mixer", "+")
    'gearmon/edge-1/gearbox/mixer/alarm/+'
    """

    node: str

    def of(self, leaf: str) -> str:
        return f"{ROOT}/{self.node}/{leaf}"

    def state(self, gearbox: str) -> str:
        return self.of(f"gearbox/{gearbox}/state")

    def alarm(self, gearbox: str, kind: str) -> str:
        return self.of(f"gearbox/{gearbox}/alarm/{kind}")


class Confirmation(Struct, frozen=True, kw_only=True):
    """A bridge's answer to a batch. Only `stored` lets the monitor forget it."""

    batch: str | None  # None if the bridge could not even read its id
    stored: bool
    error: str | None = None


class Reply(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """The monitor's answer to a command."""

    id: str | None
    ok: bool
    message: str
    status: dict[str, Any] | None = None
