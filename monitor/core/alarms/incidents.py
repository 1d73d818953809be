"""Which alarms have one cause. A rule names its cause; this file says which of them go together."""

import hashlib
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from monitor.core.alarms.rule import OVERLOAD, PUMP, UNIT_MARK, is_a_place
from monitor.records import SEVERITIES, Alarm, Incident

# Hot oil follows from a failed pump or an overload, and its three alarms belong together.
OF_HOT_OIL = ("oil_temp_high", "oil_temp_warning", "oil_temp_forecast")
# These judge a day or more, so they come late and stand long after their cause is over. Only near
# in time do they belong to an incident, or the next overload would hide behind them.
LINGERING = ("mechanical_overload", "cooling_degraded")
LINGERING_WITHIN = timedelta(hours=2)
LINGERING_LATE_BY = timedelta(days=1)
AFTERMATH = timedelta(minutes=15)  # oil goes on warming after its cause has ended
TOGETHER = timedelta(seconds=8)  # devices of one bus that fail this close together
LIKELY_CAUSES = ("oil_flow_low", "torque_high", "thermal_overload", "mechanical_overload")


def new_id(node: str, gearbox: str, kind: str, raised: datetime) -> str:
    text = f"{node}/{gearbox}/{kind}/{raised.timestamp():.3f}"
    return hashlib.blake2b(text.encode(), digest_size=6).hexdigest()


def find_incident(new: Alarm, others: Sequence[Alarm]) -> str | None:
    """The incident among `others` that a newly raised alarm belongs to."""
    cause = new.cause or new.kind
    if is_a_place(cause):
        return _on_the_same_bus(new, cause, others)
    own = [other for other in others if other.gearbox == new.gearbox]
    related = [other for other in own if other.cause == cause]
    if new.kind in OF_HOT_OIL:
        related += [other for other in own if other.kind in OF_HOT_OIL]
        related += [
            other for follows in (PUMP, OVERLOAD) for other in own if other.cause == follows
        ]
    for other in related:
        if _is_open(new, [member for member in own if member.incident == other.incident]):
            return other.incident
    return None


def _on_the_same_bus(new: Alarm, place: str, others: Sequence[Alarm]) -> str | None:
    bus = place.partition(UNIT_MARK)[0]
    # A device that was back and has failed again is news, even if another one never came back.
    earlier = {o.incident for o in others if (o.gearbox, o.kind) == (new.gearbox, new.kind)}
    for other in others:
        if (
            other.active
            and other.kind == new.kind
            and other.cause
            and other.incident not in earlier
        ):
            is_together = abs(new.raised - other.raised) <= TOGETHER
            if other.cause == place or (is_together and other.cause.partition(UNIT_MARK)[0] == bus):
                return other.incident
    return None


def _is_open(new: Alarm, members: Sequence[Alarm]) -> bool:
    prompt = [member for member in members if member.kind not in LINGERING]
    if new.kind in LIKELY_CAUSES and new.severity == "critical" and _cause_had_ended(prompt):
        return False  # a new jam, while the oil is still hot from before
    if any(member.active for member in prompt):
        return True
    if any(member.kind == new.kind for member in members):
        return False  # it has come back, which is news
    if not prompt:
        return any(m.active and new.raised - m.raised <= LINGERING_WITHIN for m in members)
    within = LINGERING_LATE_BY if new.kind in LINGERING else AFTERMATH
    return any(new.raised - member.time <= within for member in prompt)


def _cause_had_ended(members: Sequence[Alarm]) -> bool:
    """Its alarm has cleared, or was raised once more after the oil was too hot."""
    too_hot = [member.raised for member in members if member.kind == "oil_temp_high"]
    causes = [member for member in members if member.kind in LIKELY_CAUSES]
    return any(not cause.active or any(cause.raised > at for at in too_hot) for cause in causes)


def is_covered(new: Alarm, members: Iterable[Alarm]) -> bool:
    """Whether somebody has acknowledged its incident at this severity or a graver one."""
    grade = SEVERITIES.index(new.severity)
    as_grave = [
        member
        for member in members
        if member.active and not member.shelved_until and SEVERITIES.index(member.severity) <= grade
    ]
    return bool(as_grave) and all(member.acknowledged for member in as_grave)


def group(alarms: Iterable[Alarm]) -> list[Incident]:
    """The incidents of these alarms that need attention, worst first."""
    by_id: dict[str, list[Alarm]] = {}
    for alarm in alarms:
        by_id.setdefault(alarm.incident or f"{alarm.gearbox}/{alarm.kind}", []).append(alarm)
    incidents = [
        summarise(id_, members)
        for id_, members in by_id.items()
        if any(member.needs_attention for member in members)
    ]
    return sorted(
        incidents,
        key=lambda incident: (
            incident.shelved,
            not incident.active,
            SEVERITIES.index(incident.severity),
            incident.acknowledged,
            -incident.raised.timestamp(),
        ),
    )


def summarise(id_: str, members: Sequence[Alarm]) -> Incident:
    def likelihood(alarm: Alarm) -> tuple[int, int, str]:
        kinds = (*LIKELY_CAUSES, alarm.kind)
        return kinds.index(alarm.kind), SEVERITIES.index(alarm.severity), alarm.gearbox

    members = sorted(members, key=likelihood)
    active = [member for member in members if member.active]
    calling = [member for member in members if member.needs_attention]
    return Incident(
        id=id_,
        kind=members[0].kind,
        message=members[0].message,
        severity=min((member.severity for member in active or members), key=SEVERITIES.index),
        active=bool(active),
        acknowledged=all(member.acknowledged for member in members),
        shelved=bool(calling) and all(member.shelved_until for member in calling),
        raised=min(member.raised for member in members),
        time=max(member.time for member in members),
        gearboxes=sorted({member.gearbox for member in members}),
        alarms=members,
    )
