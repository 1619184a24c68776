import pytest

from fielddata import read_survey


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file."""

    def reader(content, *variables, **options):
        path = tmp_path / "survey.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_survey(path, *variables, **options)

    return reader
