import pytest

from monitor.logs.options import LogOptions
from monitor.logs.reader import read_log


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a log, with options as keywords."""

    def read(content, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_log(path, LogOptions(**options))

    return read
