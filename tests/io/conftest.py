import pytest


@pytest.fixture
def write(tmp_path):
    """A function that puts text or bytes in a new file and returns its path."""

    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
