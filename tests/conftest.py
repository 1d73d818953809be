import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, is_hypothesis_test, settings

pytest_plugins = ["tests.support.fixtures"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# A test is slow if it asks for one of these fixtures, also through another one,
SLOW_FIXTURES = {"mosquitto", "influxdb", "gearmon", "browser", "field_data"}
# or if its path has one of these words: it simulates weeks, or waits for servers of its own.
SLOW_PATHS = (
    "learning",
    "campaign",
    "bad_disk",
    "tests/fieldbus/modbus/",
    "tests/daemon/",
    "tests/uplink/",
    "test_delivery",
    "test_stall",
    "test_server",
)


@pytest.hookimpl(tryfirst=True)  # before `-m` chooses
def pytest_collection_modifyitems(items):
    for item in items:
        path = item.nodeid.partition("::")[0]
        if (
            SLOW_FIXTURES.intersection(item.fixturenames)
            or any(word in path for word in SLOW_PATHS)
            or is_hypothesis_test(getattr(item, "obj", None))
        ):
            item.add_marker("slow")


@pytest.fixture
def field_data():
    folder = os.environ.get("GEARMON_FIELD_DATA")
    if not folder:
        pytest.skip("set GEARMON_FIELD_DATA to the folder of real logs; they are not ours to ship")
    return Path(folder)
