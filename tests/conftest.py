import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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


@pytest.fixture
def field_data():
    folder = os.environ.get("GEARMON_FIELD_DATA")
    if not folder:
        pytest.skip("set GEARMON_FIELD_DATA to the folder of real logs; they are not ours to ship")
    return Path(folder)
