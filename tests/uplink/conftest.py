import contextlib

import pytest

from monitor.uplink import history_sender
from tests.notify.conftest import webhook  # noqa: F401
from tests.support.delivery import running
from tests.support.network import Proxy


@pytest.fixture
async def start():
    """`await start(service)` runs it until the test ends."""
    async with contextlib.AsyncExitStack() as stack:
        yield lambda service: stack.enter_async_context(running(service))


@pytest.fixture
def proxy(cleanup):
    return lambda *args: cleanup.enter_context(contextlib.closing(Proxy(*args)))


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(history_sender, "RESEND_S", 0.5)
    monkeypatch.setattr(history_sender, "BRIDGE_GONE_S", 1.2)
    monkeypatch.setattr(history_sender, "PROBE_EVERY_S", 0.2)
    monkeypatch.setattr(history_sender, "COMPLAIN_AFTER_S", 2.0)
