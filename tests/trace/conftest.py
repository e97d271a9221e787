import pytest

import ecpaper as ec


@pytest.fixture
def trace(tmp_path):
    """Reads a file with this content, and gives its trace as a string of 0 and 1."""

    def of(content, **options):
        (tmp_path / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
        return "".join(map(str, ec.read_trace(tmp_path / "file", **options).astype(int)))

    return of
