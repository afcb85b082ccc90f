import pytest


@pytest.fixture
def file_of(tmp_path):
    """Write text or bytes, exactly as given, and return the path."""

    def write(content, name="tracks.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
