"""/metrics, in Prometheus's text format. An unknown value has no sample."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import msgspec

from monitor.core.blocks import STATE_FIELDS, States
from monitor.records import Alarm, Health

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n", "\r": " "})


def render_metrics(
    health: Health,
    states: Sequence[Mapping[str, Any]],
    latest: States | None,
    alarms: Sequence[Alarm],
) -> Iterator[str]:
    """One metric at a time. `states` and `latest` are of the same poll."""
    node = _labels(node=health.node)
    yield _metric("info", [(_labels(node=health.node, version=health.version), 1)])
    for name, value in msgspec.structs.asdict(health).items():
        if isinstance(value, int | float):
            yield _metric(name, [(node, float(value))])
    yield _metric("problems", [(node, len(health.problems))])

    gearboxes = [_labels(node=health.node, gearbox=state["id"]) for state in states]
    named = (_labels(node=health.node, gearbox=s["id"], name=s["name"]) for s in states)
    yield _metric("gearbox_info", ((labels, 1) for labels in named))
    yield _metric("cautions", zip(gearboxes, (len(s["cautions"]) for s in states), strict=True))
    yield _metric("alarm_active", ((_alarm_labels(a), 1) for a in alarms if a.active))
    unacknowledged = ((_alarm_labels(a), 1) for a in alarms if not a.acknowledged)
    yield _metric("alarm_unacknowledged", unacknowledged)
    yield _metric("alarm_shelved", ((_alarm_labels(a), 1) for a in alarms if a.shelved_until))

    if latest is None:
        return
    yield _metric("last_poll_time_s", [(node, float(latest.time_s[-1]))])
    # Prometheus stamps what it scrapes with its own time, which would make old values look new.
    if health.polling:
        for field in ("pending", "unwatched"):
            listed = ((state["id"], kind) for state in states for kind in state[field])
            kinds = (_labels(node=health.node, gearbox=id_, kind=kind) for id_, kind in listed)
            yield _metric(f"alarm_{field}", ((labels, 1) for labels in kinds))
        for field in STATE_FIELDS:
            yield _metric(field, zip(gearboxes, latest[field][-1].tolist(), strict=True))


def _metric(name: str, samples: Iterable[tuple[str, float]]) -> str:
    kind = "counter" if name.endswith("_total") else "gauge"
    lines = [
        f"gearmon_{name}{labels} {value}\n" for labels, value in samples if math.isfinite(value)
    ]
    return f"# TYPE gearmon_{name} {kind}\n{''.join(lines)}" if lines else ""


def _alarm_labels(alarm: Alarm) -> str:
    return _labels(node=alarm.node, gearbox=alarm.gearbox, kind=alarm.kind, severity=alarm.severity)


def _labels(**labels: str) -> str:
    pairs = ",".join(f'{name}="{text.translate(_ESCAPES)}"' for name, text in labels.items())
    return f"{{{pairs}}}"
