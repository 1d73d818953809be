"""The release's samples and code, and a copy of its site on which any version can run."""

import contextlib
import io
import json
import lzma
import os
import re
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from monitor.cli import main
from tests.support.servers import DEADLINE_S, Process, free_port, wait_until

COMMIT = "1232ba3"
HERE = Path(__file__).resolve().parent
TODAY = HERE.parents[1]
SAMPLES = HERE / "0.1.0"
STOPPED_S = 1_748_865_600  # 2025-06-02 12:00 UTC: the sample store was closed just before
GEARBOXES = ("kiln", "mixer", "fan")
PORTS = {
    "mqtt": 50001,
    "influxdb": 50002,
    "web": 50003,
    "webhook": 50004,
    "plc": 50005,
    "gateway": 50006,
}


def sample(name):
    content = (SAMPLES / name).read_bytes()
    return lzma.decompress(content) if name.endswith(".xz") else content


def unpack_code(folder):
    """The release's packages, from git. Raises CalledProcessError where the history is missing."""
    archive = ["git", "-C", TODAY, "archive", COMMIT, "monitor", "simulator"]
    packed = subprocess.run(archive, check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=packed, check=True)
    return Path(folder).resolve()


def printed(*words):
    """The output of a command that must succeed."""
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8")) as out:
        try:
            status = main([str(word) for word in words])
        except SystemExit as end:
            status = end.code
    assert status == 0, f"gearmon {words} ended with {status}"
    out.flush()
    return out.buffer.getvalue().decode()


@contextlib.contextmanager
def webhook():
    """Gives its port, and the messages that it has taken."""
    messages = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server.server_port, messages
        finally:
            server.shutdown()


class Site:
    """The sample settings in `folder`. Nothing listens on a port that `ports` does not give."""

    def __init__(self, folder, now_s=STOPPED_S + 60, **ports):
        self.folder, self.path = folder, folder / "site.toml"
        self.ports = {name: ports.get(name) or free_port() for name in PORTS}
        self._shift_s = now_s - time.time()
        ours = {str(PORTS[name]): str(port) for name, port in self.ports.items()}
        folder.mkdir(exist_ok=True)
        for path in SAMPLES.glob("*.toml"):
            text = re.sub(r"\b5000\d\b", lambda port: ours[port[0]], path.read_text("utf-8"))
            (folder / path.name).write_text(text, "utf-8")

    def with_store(self):
        (self.folder / "data").mkdir()
        (self.folder / "data" / "gearmon.db").write_bytes(sample("store.db.xz"))
        return self

    def command(self, *words):
        return json.loads(printed(*words, "-c", self.path, "--json"))

    def process(self, code, *words):
        command = [sys.executable, "-P", HERE / "launch.py", self._shift_s, *words, "-c", self.path]
        return Process(command, self.folder / f"{words[0]}.log", {"PYTHONPATH": os.fspath(code)})

    @contextlib.contextmanager
    def running(self, code, command):
        """`run` or `bridge`, from the packages in the folder `code`. It must stop cleanly."""
        awaited = "watches" if command == "run" else "\n"
        with self.process(code, command) as process:
            try:
                wait_until(lambda: awaited in process.log or not process.running, "its start")
                assert f"The code is in {code}.\n" in process.log
                assert process.running
                yield process
                assert process.stop() == 0
                assert "Traceback" not in process.log
            except BaseException as error:
                error.add_note(process.log)
                raise

    def request(self, path, body=None):
        """The status, the content's type and the text. With a body it is a POST."""
        request = urllib.request.Request(
            f"http://127.0.0.1:{self.ports['web']}{path}",
            None if body is None else json.dumps(body).encode(),
            {"Authorization": "Bearer sample-token"},
        )
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            reply = opener.open(request, timeout=DEADLINE_S)
        except urllib.error.HTTPError as error:
            reply = error
        with reply:
            return reply.status, reply.headers.get_content_type(), reply.read().decode("utf-8-sig")

    def api(self, path, body=None):
        status, _, text = self.request(f"/api/{path}", body)
        assert status == 200, f"{path}: {text}"
        return json.loads(text)
