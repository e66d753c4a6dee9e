import pytest

from certify.tables import TableOptions, read_table


@pytest.fixture
def read(tmp_path):
    """Save text or bytes, and read them as a table."""

    def read(content, name="log.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, TableOptions(**options))

    return read
