import email
import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller

from tests.support.servers import free_port

SECRET = "s3cret-token"


@pytest.fixture
def webhook():
    """Takes messages while `status` is 200."""
    hook = SimpleNamespace(status=200, messages=[], attempts=0, secret=SECRET)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if (status := hook.status) == 200:
                hook.messages.append(message)
            hook.attempts += 1
            self.send_response(status)
            self.end_headers()
            self.wfile.write(self.path.encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        hook.url = f"json://user:{SECRET}@127.0.0.1:{server.server_port}/hook/{SECRET}"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield hook
        server.shutdown()


@pytest.fixture
def smtp():
    port, messages = free_port(), []

    class Handler:
        async def handle_DATA(self, server, session, envelope):
            messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    server = Controller(Handler(), "127.0.0.1", port, server_hostname="localhost", ready_timeout=60)
    server.start()
    url = f"mailto://127.0.0.1:{port}?from=gearmon@example.com&to=shift@example.com"
    yield SimpleNamespace(url=url, messages=messages)
    server.stop()
