import asyncio
import contextlib
import email
import email.policy
import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from monitor.notify import notifier, problems, sender
from monitor.settings.notify import NotifySettings
from monitor.store import Store
from tests.notify.fakes import FakeControl
from tests.support.servers import free_port

SECRET = "s3cret-token"


@pytest.fixture
def webhook():
    """Takes messages while `status` is 200, and answers once `gate` is set.

    A path that begins with a status, such as /307/x, redirects to the rest of it.
    """
    hook = SimpleNamespace(status=200, messages=[], attempts=0, gets=0, secret=SECRET)
    hook.gate = threading.Event()
    hook.gate.set()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            first, _, rest = self.path[1:].partition("/")
            if (status := int(first) if first.isdigit() else hook.status) == 200:
                hook.messages.append(message)
            hook.attempts += 1
            hook.gate.wait()
            with contextlib.suppress(OSError):
                self.send_response(status)
                self.send_header("Location", f"/{rest}")
                self.end_headers()
                self.wfile.write(self.path.encode())

        def do_GET(self):
            hook.gets += 1
            self.send_response(200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        hook.root = f"json://127.0.0.1:{server.server_port}"
        hook.url = f"json://user:{SECRET}@127.0.0.1:{server.server_port}/hook/{SECRET}"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield hook
        hook.gate.set()
        server.shutdown()


@pytest.fixture
def smtp():
    """`refuse` holds the answer for an address. A login needs the password ab#c;d9."""
    port = free_port()
    mail = SimpleNamespace(port=port, messages=[], asked=[], delivered=[], refuse={})
    mail.url = f"mailto://127.0.0.1:{port}?from=gearmon@example.com&to=shift@example.com"

    class Handler:
        async def handle_RCPT(self, server, session, envelope, address, options):
            mail.asked.append(address)
            if address not in mail.refuse:
                envelope.rcpt_tos.append(address)
            return mail.refuse.get(address, "250 OK")

        async def handle_DATA(self, server, session, envelope):
            message = email.message_from_bytes(envelope.content, policy=email.policy.default)
            mail.messages.append(message)
            mail.delivered += envelope.rcpt_tos
            return "250 OK"

    server = Controller(
        Handler(),
        "127.0.0.1",
        port,
        server_hostname="localhost",
        ready_timeout=60,
        auth_require_tls=False,
        authenticator=lambda *a: AuthResult(success=a[-1].password == b"ab#c;d9", handled=False),
    )
    server.start()
    yield mail
    server.stop()


@pytest.fixture
def dripping():
    """A mail server that never finishes its greeting."""
    drip, done = SimpleNamespace(connections=[]), threading.Event()

    def serve():
        while not done.is_set():
            with contextlib.suppress(TimeoutError):
                drip.connections.append(server.accept()[0])
            for connection in drip.connections:
                with contextlib.suppress(OSError):
                    connection.send(b"220-wait\r\n")

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(0.2)
        drip.url = f"mailto://127.0.0.1:{server.getsockname()[1]}?from=gearmon@example.com"
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        yield drip
        done.set()
        thread.join()
    for connection in drip.connections:
        connection.close()


@pytest.fixture
def control():
    return FakeControl()


@pytest.fixture
def monitor(tmp_path, control, monkeypatch):
    """`async with monitor(urls, standing alarms) as notifier` is one run, with short pauses."""
    monkeypatch.setattr(notifier, "TICK_S", 0.02)
    monkeypatch.setattr(notifier, "LAST_MESSAGE_S", 30.0)
    monkeypatch.setattr(sender, "retry_pauses_s", lambda: iter(lambda: 0.02, None))
    monkeypatch.setattr("apprise.plugins.NotifyBase.throttle", lambda *_, **__: None)

    @contextlib.asynccontextmanager
    async def run(urls, alarms=(), **options):
        to = {name: url if isinstance(url, dict) else {"url": url} for name, url in urls.items()}
        store, stop = Store.open(tmp_path / "data", 10**9, "edge-1", "ab", True), asyncio.Event()
        control.standing = list(alarms)
        control.notifier = notifier.Notifier(
            NotifySettings(to=to, **options), "edge-1", control, store
        )
        task = asyncio.create_task(control.notifier.run(stop))
        try:
            yield control.notifier
        finally:
            stop.set()
            await task
            await store.close()

    return run


@pytest.fixture
def impatient(monkeypatch):
    """A problem of the monitor is told at once, and so is its end."""
    observe = problems.ProblemWatch.observe
    monkeypatch.setattr(problems, "ENDED_S", 0.01)
    monkeypatch.setattr(
        problems.ProblemWatch,
        "observe",
        lambda self, found, *rest, **options: observe(
            self, [problem._replace(lasting_s=0) for problem in found], *rest, **options
        ),
    )
