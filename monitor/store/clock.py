"""Correcting the stamps that a wrong clock gave."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import TypeVar

import msgspec
import numpy as np

from monitor.history import Batch
from monitor.records import Alarm, ServiceRecord, utc

Record = TypeVar("Record", bound=Alarm | ServiceRecord)


@dataclass(frozen=True, slots=True)
class Shift:
    """Stamps from `first_s` to `last_s` move by `by_s`."""

    first_s: float
    last_s: float
    by_s: float

    def stamp(self, stamp: datetime) -> datetime:
        time_s = stamp.timestamp()
        return utc(time_s + self.by_s) if self.first_s <= time_s <= self.last_s else stamp

    def record(self, record: Record) -> Record:
        stamps = {"time": self.stamp(record.time)}
        if isinstance(record, Alarm):
            stamps["raised"] = self.stamp(record.raised)
            if record.shelved_until:
                stamps["shelved_until"] = record.shelved_until + (stamps["time"] - record.time)
        return msgspec.structs.replace(record, **stamps)

    def batch(self, batch: Batch) -> Batch:
        by_ms = round(self.by_s * 1000)
        return Batch(
            [replace(b, time_ms=np.maximum(b.time_ms + by_ms, 0)) for b in batch.samples],
            [self.record(alarm) for alarm in batch.alarms],
        )
