"""InfluxDB's line protocol, in one fixed schema. Times are in milliseconds.

Tags are names that were checked on arrival, and need no escaping.
"""

import math
import re
from collections.abc import Iterator, Mapping
from datetime import datetime

import msgspec

from monitor.history import Batch, Samples
from monitor.records import Alarm, Health, iso

MAX_TEXT_LENGTH = 4000  # InfluxDB refuses a point whose text passes 64 KiB

Value = float | bool | str | datetime | None
_FIELD = re.compile(r'(\w+)=(?:"(?:[^"\\]|\\.)*"|[^,]+)')
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": " ", "\r": " "})


def milliseconds(time: datetime) -> int:
    return round(time.timestamp() * 1000)


def line(series: str, fields: Mapping[str, Value], time_ms: int) -> str:
    """What is unknown is left out, and every number is a float.

    >>> line("node,node=a", {"polls": 3, "lag_s": math.nan, "note": None, "status": "online"}, 5)
    'node,node=a polls=3.0,status="online" 5'
    """
    known = (f"{name}={text}" for name, value in fields.items() if (text := _format(value)))
    return f"{series} {','.join(known)} {time_ms}"


def batch_lines(node: str, batch: Batch) -> Iterator[str]:
    for alarm in batch.alarms:
        yield _alarm_line(node, alarm)
    for samples in batch.samples:
        yield from _sample_lines(node, samples)


def heartbeat_line(node: str, health: Health) -> str:
    fields = {
        name: int(value) if isinstance(value, bool) else value
        for name, value in msgspec.structs.asdict(health).items()
        if name not in ("time", "node")
    }
    fields |= {"problems": " ".join(health.problems), "status": "online", "online": 1}
    return line(f"node,node={node}", fields, milliseconds(health.time))


def offline_line(node: str, time_ms: int) -> str:
    return line(f"node,node={node}", {"status": "offline", "online": 0}, time_ms)


def without_field(point: str, field: str) -> str | None:
    """The point without that field, or None if it has no other.

    >>> without_field('alarm,kind=a note="x,value=1",value=2.0 5', "value")
    'alarm,kind=a note="x,value=1" 5'
    """
    series, rest = point.split(" ", 1)
    fields, time_ms = rest.rsplit(" ", 1)
    kept = ",".join(match[0] for match in _FIELD.finditer(fields) if match[1] != field)
    return f"{series} {kept} {time_ms}" if kept else None


def _alarm_line(node: str, alarm: Alarm) -> str:
    fields = msgspec.structs.asdict(alarm)
    for name in ("time", "node", "gearbox", "kind"):
        del fields[name]
    series = f"alarm,gearbox={alarm.gearbox},kind={alarm.kind},node={node}"
    return line(series, fields, milliseconds(alarm.time))


def _sample_lines(node: str, samples: Samples) -> Iterator[str]:
    """Nearly all points are these, so they skip `line`: they hold only floats and NaN."""
    times_ms = samples.time_ms.tolist()
    for slot, gearbox in enumerate(samples.gearboxes):
        series = f"gearbox,gearbox={gearbox},node={node}"
        for time_ms, row in zip(times_ms, samples.values[:, :, slot].T, strict=True):
            pairs = zip(samples.fields, row.tolist(), strict=True)
            if known := [f"{name}={value}" for name, value in pairs if value == value]:
                yield f"{series} {','.join(known)} {time_ms}"


def _format(value: Value) -> str | None:
    if value is None:
        return None
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, datetime):
        return f'"{iso(value.timestamp())}"'
    if isinstance(value, str):
        return f'"{value[:MAX_TEXT_LENGTH].translate(_ESCAPES)}"'
    return repr(float(value)) if math.isfinite(value) else None
