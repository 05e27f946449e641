import pytest
from click.testing import CliRunner

from geogis.cli import geogis as command


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run the command in an empty folder. Returns all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        result = CliRunner().invoke(command, [str(word) for word in words], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    return run


@pytest.fixture
def saved(tmp_path):
    """Save text as a file and return its path."""

    def save(text, name="table.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save
