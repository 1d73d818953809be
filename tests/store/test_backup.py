import asyncio
import json

import pytest

from monitor.cli import main
from monitor.store.folder import DISK_RESERVE_BYTES, Folder
from tests.support.stores import T0, alarm, drain, hours, oil_change, poll, seconds


@pytest.fixture
def command(tmp_path, capsys):
    """Runs gearmon with the settings of the device whose data is in `folder`."""

    async def run(*words, folder="data"):
        settings = tmp_path / f"{folder}.toml"
        settings.write_text(f'[node]\ndata_dir = "{folder}"\n[[gearbox]]\nid = "a"\n')
        status = await asyncio.to_thread(main, [*map(str, words), "-c", str(settings)])
        return status, "".join(capsys.readouterr())

    return run


@pytest.fixture
async def running(open_store):
    store = await open_store()
    await poll(store, T0, counters=hours(123, 4), alarms=[alarm()], service=[oil_change()])
    return store


async def test_a_running_monitors_backup_restores_onto_a_new_device(
    running, command, open_store, tmp_path
):
    offered = await running.next_batch()
    status, output = await command("backup", tmp_path, "--by", "Night shift", "--json")
    made = json.loads(output)
    assert (status, made["by"], made["gearboxes"]) == (0, "Night shift", ["a", "b"])
    assert await poll(running, T0 + 4, counters=hours(999, 4))

    status, output = await command("restore", made["file"], folder="new")
    assert status == 0
    assert f"Made on edge-1 by Night shift, {made['time'][:19]}" in output
    assert "Kept, though not in the settings: b." in output
    store = await open_store(folder=tmp_path / "new")
    store.confirm(offered.id)
    assert (store.saved.counters["a"]["oil_hours"], store.problems) == (123, [])
    assert await store.service_records() == [oil_change()]
    assert await drain(store) == (seconds(T0, 4), [alarm()])


async def test_a_restore_overwrites_nothing(running, command, open_store, tmp_path, data):
    backup = tmp_path / "my backup?#%.db"
    await command("backup", "--out", backup)
    await poll(running, T0 + 4, counters=hours(999, 4))
    status, output = await command("restore", backup, "--replace")
    assert (status, "already running" in output) == (1, True)
    await running.close()
    status, output = await command("restore", backup)
    assert (status, "Add --replace" in output) == (2, True)
    assert (await command("restore", backup, "--replace"))[0] == 0

    # The automatic backups are the restored store's as well.
    (data / "gearmon.db").write_bytes(b"")
    store = await open_store()
    assert store.saved.counters["a"]["oil_hours"] == 123
    await store.close()
    await command("restore", *data.glob("replaced-*.db"), "--replace")
    assert (await open_store()).saved.counters["a"]["oil_hours"] == 999


@pytest.mark.parametrize(
    "spoil",
    [lambda whole: b"", lambda whole: b"time,oil\n" * 99, lambda whole: whole[: len(whole) // 2]],
)
async def test_a_spoiled_backup_changes_nothing(running, command, tmp_path, data, spoil):
    backup = tmp_path / "backup"
    await command("backup", backup)
    await running.close()
    backup.write_bytes(spoil(backup.read_bytes()))
    before = {path: path.read_bytes() for path in data.iterdir()}
    status, output = await command("restore", backup, "--replace")
    assert (status, "not a whole gearmon backup" in output) == (2, True)
    assert {path: path.read_bytes() for path in data.iterdir()} == before


async def test_mistaken_paths_are_refused(running, command, tmp_path, data):
    for words, folder, reason in [
        (("backup", data / "gearmon.db", "--replace"), "data", "cannot take its place"),
        (("backup", tmp_path / "data.toml"), "data", "exists already"),
        (("backup", tmp_path / "usb" / "file"), "data", "no such folder"),
        (("backup", tmp_path), "unused", "nothing to back up"),
        (("restore", tmp_path / "missing"), "new", "Check the path"),
        (("restore", data / "gearmon.db", "--replace"), "data", "the store itself"),
    ]:
        status, output = await command(*words, folder=folder)
        assert (status, reason in output) == (2, True), output


async def test_a_backup_that_does_not_fit_leaves_no_stump(small_disk, running, command):
    await poll(running, T0 + 4, 30_000, noise=True)
    status, output = await command("backup", small_disk)
    assert (status, "free space" in output, list(small_disk.iterdir())) == (1, True, [])


async def test_a_backup_never_crowds_out_the_stores_samples(
    running, command, tmp_path, monkeypatch
):
    while running.stats.backlog_bytes < DISK_RESERVE_BYTES:
        await poll(running, T0 + 4, 30_000, noise=True)
    monkeypatch.setattr(Folder, "free_bytes", lambda _: 2 * DISK_RESERVE_BYTES)
    status, output = await command("backup", tmp_path / "backup")
    assert (status, "onto another disk" in output) == (1, True)
    assert not (tmp_path / "backup").exists()
