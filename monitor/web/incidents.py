"""Alarms and incidents as the API gives them: with a title, and with their present values."""

import asyncio
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from msgspec.structs import asdict

from monitor.control import Control, NotFoundError
from monitor.core.kinds import TITLES
from monitor.records import SEVERITIES, Alarm, Incident, Severity

ALARMS_AT_A_TIME = 10
ALWAYS_FRESH_ALARMS = 100
# With more alarms than that, present values are reused this long for each alarm. One costs up to
# 1 ms, so they take at most a tenth of the processor.
REUSE_S_PER_ALARM = 0.01


class _Known(NamedTuple):
    alarm: Alarm
    with_present: Alarm
    poll: int
    made_s: float


class PresentValues:
    """Works each out at most once for a poll, however many browsers ask."""

    def __init__(self, control: Control) -> None:
        self._control = control
        self._known: dict[tuple[str, str], _Known] = {}

    async def alarms(self, alarms: Sequence[Alarm]) -> list[Alarm]:
        poll = self._control.health().polls_total
        reuse_s = REUSE_S_PER_ALARM * len(alarms) if len(alarms) > ALWAYS_FRESH_ALARMS else 0.0
        result, made = [], 0
        for alarm in alarms:
            key, now_s = (alarm.gearbox, alarm.kind), time.monotonic()
            known = self._known.get(key)
            is_fresh = known and (known.poll >= poll or now_s - known.made_s < reuse_s)
            if not (known and is_fresh and known.alarm == alarm):
                known = _Known(alarm, self._control.with_present(alarm), poll, now_s)
                self._known[key] = known
                made += 1
                if made % ALARMS_AT_A_TIME == 0:
                    await asyncio.sleep(0)  # a poll goes first
            result.append(known.with_present)
        return result

    async def incidents(self, incidents: Sequence[Incident]) -> list[dict[str, Any]]:
        members = iter(await self.alarms([a for incident in incidents for a in incident.alarms]))
        return [
            {"id": incident.id, "incident": incident.id}
            | {"title": TITLES.get(incident.kind, incident.kind)}
            | asdict(incident)
            | {"alarms": [next(members) for _ in incident.alarms]}
            for incident in incidents
        ]


def alarm_to_acknowledge(control: Control, id_: str, up_to: Severity) -> Alarm | None:
    """The incident's gravest alarm, whose acknowledgement takes the milder ones with it."""
    incident = next((each for each in control.incidents() if each.id == id_), None)
    if incident is None:
        raise NotFoundError(
            f'No incident "{id_[:64]}" needs attention. It may be over and acknowledged already.'
        )
    seen = SEVERITIES[SEVERITIES.index(up_to) :]
    alarms = [a for a in incident.alarms if a.needs_attention and a.severity in seen]
    return min(alarms, key=lambda alarm: SEVERITIES.index(alarm.severity), default=None)
