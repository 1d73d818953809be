"""Files of every released format stay in tests/released/formats/ and must open for ever.

`python -m tests.store.test_formats` adds those of a new format. It never overwrites one.
They hold made-up values; tests/released/test_stored.py opens a store that was really used.
"""

import asyncio
import contextlib
import gzip
import sqlite3
import tempfile
from pathlib import Path

import numpy as np
import pytest
from msgspec import msgpack

from monitor import history
from monitor.errors import OperationError
from monitor.notify.mailbox import DeliveryRecord, UnsentChange
from monitor.notify.notifier import NOTE
from monitor.store import Commit, Store, database
from tests.support.stores import T0, alarm, drain, hours, oil_change, poll, seconds

FORMATS = Path(__file__).parents[1] / "released" / "formats"
SERVICE = oil_change(note="Öl", replaced={"oil_hours": 2000.0})
MEMOS = {
    "mail": DeliveryRecord(
        {"a/oil_temp_high": UnsentChange(alarm(), 2)}, {"a/oil_temp_high": "critical"}
    )
}


def todays_files():
    return (
        FORMATS / f"store-{len(database.MIGRATIONS)}.db.gz",
        FORMATS / f"batch-{history.VERSION}.bin",
    )


def install(sample, data):
    data.mkdir()
    (data / "gearmon.db").write_bytes(gzip.decompress(sample.read_bytes()))


def test_todays_formats_have_their_samples():
    assert all(path.exists() for path in todays_files())


@pytest.mark.parametrize("sample", sorted(FORMATS.glob("store-*")), ids=lambda path: path.name)
@pytest.mark.parametrize("later_steps", [[], ["ALTER TABLE backup ADD COLUMN later"]])
async def test_a_released_store_opens(open_store, data, monkeypatch, sample, later_steps):
    monkeypatch.setattr(database, "MIGRATIONS", [*database.MIGRATIONS, *later_steps])
    install(sample, data)
    store = await open_store(ids=("new", "b", "a"))
    saved = store.saved
    assert (saved.counters["b"], saved.time_s) == ({"oil_hours": 200}, T0 + 99)
    assert list(saved.memory["b"]["bins"]) == [3, 4]
    assert (saved.alarms, saved.service) == ([alarm()], {"a": [SERVICE]})
    assert msgpack.decode(saved.notes[NOTE], type=dict[str, DeliveryRecord]) == MEMOS
    assert (await store.alarm_history(), await store.answer("c1")) == ([alarm()], "Done.")
    assert list((await store.trend("b", T0, T0 + 100)).max["oil_temp_c"]) == [51] * 10
    assert await poll(store, T0 + 100, gearboxes=3)
    assert (await drain(store), store.problems) == ((seconds(T0, 104), [alarm()]), [])
    assert database.scalar(store._writer._db, "PRAGMA user_version") == len(database.MIGRATIONS)


@pytest.mark.parametrize("sample", sorted(FORMATS.glob("batch-*")), ids=lambda path: path.name)
def test_a_released_batch_decodes(sample):
    name, batch = history.decode(sample.read_bytes())
    (block,) = batch.samples
    oil_temp_c = block.values[block.fields.index("oil_temp_c")]
    assert (name, list(batch.alarms), block.gearboxes) == ("sample", [alarm()], ("a", "b"))
    assert (list(block.time_ms / 1000), oil_temp_c.tolist()) == (seconds(T0, 100), [[50, 51]] * 100)
    assert np.isnan(block.values[block.fields.index("power_kw")]).all()


async def test_a_newer_store_is_refused_and_left_as_it_is(open_store, data):
    install(todays_files()[0], data)
    with contextlib.closing(sqlite3.connect(data / "gearmon.db")) as db:
        db.execute("PRAGMA user_version = 999")
    before = (data / "gearmon.db").read_bytes()
    with pytest.raises(OperationError, match=r"later gearmon .format 999.*Upgrade"):
        await open_store()
    assert [path.read_bytes() for path in data.iterdir()] == [before]


def test_a_migration_that_fails_leaves_the_format_before(data, monkeypatch):
    install(todays_files()[0], data)
    before = len(database.MIGRATIONS)
    monkeypatch.setattr(database, "MIGRATIONS", [*database.MIGRATIONS, "DROP TABLE state; oops"])
    with pytest.raises(sqlite3.OperationalError):
        database.connect_for_writing(data / "gearmon.db", 10**6)
    with contextlib.closing(database.connect(data / "gearmon.db")) as db:
        assert database.scalar(db, "PRAGMA user_version") == before
        assert database.scalar(db, "SELECT count(*) FROM state")


async def write_samples(folder):
    store = Store.open(folder, 10**9, "edge-1", ["a", "b"], True)
    await poll(store, T0, 100)
    batch = history.decode((await store.next_batch()).payload)[1]
    memory = {"bins": np.array([[1, 2], [3, 4]], np.float32)}
    await store.commit(
        Commit(T0 + 99, hours(100, 200), memory, [alarm()], [SERVICE], ("c1", "Done."))
    )
    await store.save_note(NOTE, msgpack.encode(MEMOS))
    await store.close()
    contents = (
        gzip.compress((folder / "gearmon.db").read_bytes()),
        history.encode("sample", history.Batch(batch.samples, [alarm()])),
    )
    for path, content in zip(todays_files(), contents, strict=True):
        if not path.exists():
            path.write_bytes(content)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(write_samples(Path(scratch)))
