import json
import os
import subprocess

import pytest

from tests.released.release import COMMIT, sample, unpack_code


@pytest.fixture(scope="session")
def names():
    return json.loads(sample("names.json"))


@pytest.fixture(scope="session")
def values():
    return json.loads(sample("values.json.xz"))


@pytest.fixture(scope="session")
def released_code(tmp_path_factory):
    try:
        return unpack_code(tmp_path_factory.mktemp("released"))
    except (FileNotFoundError, subprocess.CalledProcessError):
        advice = f"git cannot give commit {COMMIT}: use a clone with its whole history"
        return pytest.fail(advice) if os.environ.get("CI") else pytest.skip(advice)


@pytest.fixture(scope="module", autouse=True)
def _no_overrides():
    """A variable of the developer's own site must not change the sample's settings."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("GEARMON_") and "__" in name]:
            patch.delenv(name)
        yield
