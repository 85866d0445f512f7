import pytest

from engine.records.logs import ReadOptions, read_log


@pytest.fixture
def saved(tmp_path):
    """Saves text, or bytes, exactly as given."""

    def save(content, name="log.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(saved):
    return lambda content, **options: read_log(saved(content), ReadOptions(**options))
