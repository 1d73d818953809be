"""A pytest plugin with the servers as fixtures. Whatever a test starts ends with it."""

import contextlib
import itertools

import pytest

from tests.support.servers import Gearmon, InfluxDB, Mosquitto, Subscriber


@pytest.fixture
def cleanup():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def mosquitto(tmp_path, cleanup):
    return cleanup.enter_context(Mosquitto(tmp_path))


@pytest.fixture
def influxdb(tmp_path, cleanup):
    return cleanup.enter_context(InfluxDB(tmp_path))


@pytest.fixture
def subscribe(cleanup):
    """`subscribe(port, topic="gearmon/#")` gives a Subscriber."""

    def start(*args, **options):
        return cleanup.enter_context(contextlib.closing(Subscriber(*args, **options)))

    return start


@pytest.fixture
def gearmon(tmp_path, cleanup):
    """`gearmon("run", "-c", path)` starts the command in the background."""
    numbers = itertools.count(1)

    def start(*args, **options):
        log_path = tmp_path / f"gearmon-{args[0]}-{next(numbers)}.log"
        process = cleanup.enter_context(Gearmon(*args, log_path=log_path, **options))
        cleanup.callback(lambda: print(process.log))  # pytest shows it if the test fails
        return process

    return start
