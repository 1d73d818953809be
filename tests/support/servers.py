"""Real servers and `gearmon` itself as child processes on loopback, for tests and benchmarks."""

import asyncio
import errno
import fcntl
import functools
import getpass
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
import urllib.parse
import urllib.request
from pathlib import Path

import paho.mqtt.client as paho
import pytest

DEADLINE_S = 60
QUICK = "GEARMON_QUICK_TESTS"  # `make test-quick` sets this variable
_ports_given = set()


def _skip_if_quick():
    if os.environ.get(QUICK):
        pytest.skip("it needs a server, and this is a quick run")


def require(program, package=None):
    """The program's path. Skips the test without it, but never in CI."""
    _skip_if_quick()
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin:/usr/local/sbin")
    if path:
        return path
    advice = f"{program} is missing: sudo apt-get install {package or program}"
    return pytest.fail(advice) if os.environ.get("CI") else pytest.skip(advice)


@functools.cache
def _port_locks():
    """Byte n of this file is locked by the process that was given port n, until it ends."""
    path = Path(tempfile.gettempdir()) / f"gearmon-test-ports-{os.getuid()}.lock"
    return os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)


def claim_port(port):
    """False if the port is in use, or was given out before: here, or in another test process.

    >>> port = free_port()
    >>> script = f"from tests.support.servers import claim_port; print(claim_port({port}))"
    >>> root = Path(__file__).parents[2]
    >>> claim_port(port), subprocess.check_output([sys.executable, "-c", script], cwd=root)
    (False, b'False\\n')
    """
    if port in _ports_given:
        return False
    try:
        # The lock comes first: a probe could get in the way of the owner's starting server.
        fcntl.lockf(_port_locks(), fcntl.LOCK_EX | fcntl.LOCK_NB, 1, port)
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", port))
    except (BlockingIOError, PermissionError):
        return False
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            raise
        return False
    _ports_given.add(port)
    return True


def free_port():
    """Below the range of outgoing connections, so that none takes it while a server restarts."""
    while not claim_port(port := 10_000 + int.from_bytes(os.urandom(2)) % 22_000):
        pass
    return port


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_until(condition, what="the condition", timeout_s=DEADLINE_S):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited {timeout_s} s for {what}"
        time.sleep(0.05)
    return result


async def eventually(condition, what="the condition", timeout_s=DEADLINE_S):
    """`wait_until` for a test whose event loop must keep running."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited {timeout_s} s for {what}"
        await asyncio.sleep(0.02)
    return result


class Process:
    """A child that can be killed and started again. All its output goes to one log."""

    def __init__(self, command, log_path, env=None, port=None):
        self.command = [str(word) for word in command]
        self.log_path = Path(log_path)
        self.env = env or {}
        self.port = port
        self.child = None

    def start(self, wait=True):
        _skip_if_quick()
        with self.log_path.open("ab") as log:
            self.child = subprocess.Popen(
                self.command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | self.env,
            )
        if wait and self.port:
            try:
                wait_until(lambda: not self.running or self.ready(), f"{self.command[0]} to start")
                assert self.running, self.log
            except BaseException:
                self.kill()
                raise
        return self

    def ready(self):
        return listening(self.port)

    @property
    def running(self):
        return self.child is not None and self.child.poll() is None

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    def stop(self, stop_signal=signal.SIGTERM):
        """Returns the exit status."""
        self.child.send_signal(stop_signal)
        return self.child.wait(DEADLINE_S)

    def kill(self):
        if self.running:
            self.stop(signal.SIGKILL)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()


class Gearmon(Process):
    """With `port`, `start` waits until it listens there."""

    def __init__(self, *args, log_path, env=None, port=None):
        super().__init__([sys.executable, "-m", "monitor", *args], log_path, env, port)


class Mosquitto(Process):
    """Forgets everything when it stops, unless `config` says otherwise."""

    def __init__(self, folder, config="allow_anonymous true"):
        port = free_port()
        path = Path(folder) / f"mosquitto-{port}.conf"
        path.write_text(
            f"user {getpass.getuser()}\nset_tcp_nodelay true\nlistener {port} 127.0.0.1\n{config}\n"
        )
        super().__init__([require("mosquitto"), "-c", path], path.with_suffix(".log"), port=port)


class InfluxDB(Process):
    """InfluxDB 1.x with no database yet. `http` holds more lines of its [http] section."""

    def __init__(self, folder, http=""):
        port = free_port()
        home = Path(folder) / f"influxdb-{port}"
        home.mkdir()
        (home / "influxdb.conf").write_text(
            # Debian's build and InfluxData's spell the switch for usage reports differently.
            "reporting-enabled = false\nreporting-disabled = true\n"
            f'bind-address = "127.0.0.1:{free_port()}"\n'
            f'[meta]\ndir = "{home}/meta"\n'
            f'[data]\ndir = "{home}/data"\nwal-dir = "{home}/wal"\nquery-log-enabled = false\n'
            "[monitor]\nstore-enabled = false\n"
            f'[http]\nbind-address = "127.0.0.1:{port}"\nlog-enabled = false\n{http}\n'
        )
        command = [require("influxd", "influxdb"), "run", "-config", home / "influxdb.conf"]
        super().__init__(command, home / "influxdb.log", port=port)
        self.url = f"http://127.0.0.1:{port}"
        self.login = {}  # {"u": user, "p": password}
        self.tls_context = None

    def _post(self, path, body=b"", **parameters):
        opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=self.tls_context)
        )
        url = f"{self.url}{path}?{urllib.parse.urlencode(parameters | self.login)}"
        with opener.open(url, body, DEADLINE_S) as response:
            return response.read()

    def query(self, text, database="gearmon"):
        """Rows as dicts with their tags, `time` in ms. Empty while the database is missing."""
        result = json.loads(self._post("/query", q=text, db=database, epoch="ms"))["results"][0]
        assert "database not found" in result.get("error", "database not found"), result
        return [
            dict(zip(series["columns"], row, strict=True)) | series.get("tags", {})
            for series in result.get("series", [])
            for row in series.get("values", [])
        ]

    def write(self, lines, database="gearmon"):
        self._post("/write", lines.encode(), db=database, precision="ms")


class Subscriber:
    """An MQTT client on its own thread, which keeps all that it hears in `messages`."""

    def __init__(self, port, topic="gearmon/#", login=None, tls_context=None):
        self.messages = []
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        if login:
            self.client.username_pw_set(*login)
        if tls_context:
            self.client.tls_set_context(tls_context)
        subscribed = threading.Event()
        self.client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = lambda _client, _data, message: self.messages.append(message)
        self.client.reconnect_delay_set(0.1, 0.1)
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        assert subscribed.wait(DEADLINE_S)

    def payloads(self, topic):
        """Oldest first; `topic` may have wildcards."""
        return [m.payload for m in self.messages[:] if paho.topic_matches_sub(topic, m.topic)]

    def json(self, topic):
        return [json.loads(payload) for payload in self.payloads(topic) if payload]

    def publish(self, topic, payload, retain=False):
        self.client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(DEADLINE_S)

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()
