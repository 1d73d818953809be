"""Connections that are left open, against servers that the tests start on loopback."""

import asyncio
import contextlib
import resource
import socket
from pathlib import Path
from types import SimpleNamespace

import pytest
from aiohttp import web

from monitor.web import connections
from tests.support.servers import DEADLINE_S, eventually, wait_until

FILES = 1024
REQUEST = b"GET / HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n"
HALF_A_POST = (
    b"POST /api/gearboxes/mixer/relearn HTTP/1.1\r\n"
    b"Host: 127.0.0.1\r\nContent-Length: 9000\r\n\r\n{"
)


@pytest.fixture(scope="module")
def site(start_site):
    site = start_site({"mixer": None})
    site.process.stop()
    site.process.command = ["sh", "-c", f'ulimit -n {FILES}; exec "$@"', "-", *site.process.command]
    site.process.start()
    return site


@pytest.mark.parametrize(
    "sent", [b"", b"GET / HT", REQUEST, HALF_A_POST], ids=["idle", "head", "unread", "body"]
)
def test_more_connections_than_files_keep_nobody_out(site, cleanup, sent):
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(before[0], 2 * FILES), before[1]))
    cleanup.callback(resource.setrlimit, resource.RLIMIT_NOFILE, before)
    for _ in range(1100):
        link = cleanup.enter_context(socket.create_connection(("127.0.0.1", site.port)))
        link.sendall(sent)
    answer = site.post("/api/gearboxes/mixer/oil-change").json["message"]
    assert "not on disk" not in answer
    assert site.get("/api/alarms/history").status == 200  # the store opens its file for this
    assert len(list(Path(f"/proc/{site.process.child.pid}/fd").iterdir())) < FILES / 2
    polls = site.get("/healthz").json["polls_total"]
    wait_until(lambda: site.get("/healthz").json["polls_total"] > polls)
    assert site.process.log.count("reached its limit of 256 connections") == 1


@pytest.fixture
async def server(monkeypatch):
    """Takes three connections. It answers /slow only once `release` is set."""
    monkeypatch.setattr(connections, "MAX_CONNECTIONS", 3)
    guard, working, release = connections.Connections(), asyncio.Event(), asyncio.Event()

    async def answer(request):
        await request.read()
        if request.path == "/slow":
            working.set()
            await release.wait()
        return web.Response(text="done")

    async def connect(sent=b"", source="127.0.0.1"):
        address = listener.sockets[0].getsockname()
        reader, writer = await asyncio.open_connection(*address, local_addr=(source, 0))
        stack.callback(writer.close)
        writer.write(sent)
        return reader, writer

    app = web.Application(middlewares=[guard.track])
    app.router.add_route("*", "/{path:.*}", answer)
    runner = web.AppRunner(app, shutdown_timeout=0.1)
    await runner.setup()
    loop = asyncio.get_running_loop()
    listener = await loop.create_server(guard.guard(runner.server), "127.0.0.1", 0)
    with contextlib.ExitStack() as stack:
        stack.callback(listener.close)
        yield SimpleNamespace(connect=connect, working=working, release=release)
    await runner.cleanup()


async def closed(reader):
    with contextlib.suppress(ConnectionError):
        await asyncio.wait_for(reader.read(), DEADLINE_S)


@pytest.mark.parametrize(
    "start",
    [b"GET /", REQUEST + b"GET /", HALF_A_POST],
    ids=["first request", "second request", "body"],
)
async def test_dripping_does_not_keep_a_connection(server, monkeypatch, start):
    monkeypatch.setattr(connections, "FIRST_REQUEST_S", 0.2)
    monkeypatch.setattr(connections, "NEXT_REQUEST_S", 0.2)
    reader, writer = await server.connect(start)
    ended = asyncio.ensure_future(closed(reader))
    await eventually(lambda: ended.done() or writer.write(b"a"), "the server to close it")
    await ended


async def test_neither_a_waiting_request_nor_another_address_gives_way(server):
    elsewhere, request = await server.connect(source="127.0.0.2")
    waiting, _ = await server.connect(REQUEST.replace(b"/ ", b"/slow "))
    await server.working.wait()
    idle = [await server.connect() for _ in range(5)]
    await closed(idle[3][0])
    server.release.set()
    request.write(REQUEST)
    for reader in (waiting, elsewhere):
        assert await reader.readuntil(b"done")
