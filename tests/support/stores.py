"""Made-up states and alarms for tests of the store and of what reads it."""

import numpy as np

from monitor import history
from monitor.core.blocks import FIELD_INDEX, STATE_FIELDS, States
from monitor.records import Alarm, ServiceRecord, utc
from monitor.store import Commit

T0 = 1_800_000_000.0


def states(first_s, rows, gearboxes=2, step_s=1.0, noise=False):
    """Oil at 50 °C in slot 0, 51 °C in slot 1 and so on; with `noise`, every field is random."""
    values = np.full((len(STATE_FIELDS), rows, gearboxes), np.nan)
    if noise:
        values[:] = np.random.default_rng(int(first_s)).integers(0, 10**4, values.shape)
    values[FIELD_INDEX["oil_temp_c"]] = 50.0 + np.arange(gearboxes)
    return States(first_s + step_s * np.arange(rows), values)


def alarm(time_s=T0, gearbox="a", kind="oil_temp_high", **changed):
    usual = {
        "time": utc(time_s),
        "raised": utc(time_s),
        "node": "edge-1",
        "severity": "critical",
        "active": True,
        "acknowledged": False,
        "value": 95.0,
        "limit": 90.0,
        "message": "The oil is too hot.",
        "event": "raised",
    }
    return Alarm(gearbox=gearbox, kind=kind, **usual | changed)


def oil_change(time_s=T0, gearbox="a", **changed):
    return ServiceRecord(time=utc(time_s), gearbox=gearbox, action="oil_change", by="me", **changed)


def hours(*figures):
    return {"oil_hours": np.array(figures, dtype=float)}


async def poll(store, first_s, rows=4, gearboxes=2, noise=False, **more):
    store.record(states(first_s, rows, gearboxes, noise=noise))
    return await store.commit(Commit(first_s + rows - 1, **more))


async def drain(store):
    """Confirms all that waits. Returns the polls' times and the alarms, in the order sent."""
    times_s, alarms = [], []
    while outgoing := await store.next_batch():
        name, batch = history.decode(outgoing.payload)
        times_s += [ms / 1000 for block in batch.samples for ms in block.time_ms.tolist()]
        alarms += batch.alarms
        store.confirm(name)
    return times_s, alarms


def seconds(first_s, count):
    return [first_s + index for index in range(count)]
