import subprocess

import pytest

from monitor.store import Store


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@pytest.fixture
async def open_store(data):
    """Closes the store before, as a restart does."""
    stores = []

    async def reopen(ids=("a", "b"), limit_bytes=10**9, keep_history=True, folder=data):
        for store in stores:
            await store.close()
        stores.append(Store.open(folder, limit_bytes, "edge-1", ids, keep_history))
        return stores[-1]

    yield reopen
    for store in stores:
        await store.close()


@pytest.fixture
def small_disk(tmp_path):
    path = tmp_path / "disk"
    path.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", path]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("mounting a small tmpfs needs root")
    yield path
    subprocess.run(["umount", "--lazy", path], check=True)
