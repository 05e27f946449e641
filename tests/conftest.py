import json
import os

if "PYTEST_XDIST_WORKER" in os.environ:
    # Each worker has one core, on which the threads of BLAS and of the peers only wait in turn.
    os.environ |= dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")

import numpy as np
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


@pytest.fixture
def no_network_figures(monkeypatch):
    """For tests of an adjustment's tables: drawing its report takes most of a small run."""
    monkeypatch.setattr("geogis.reports.network.network_blocks", lambda result: [])


@pytest.fixture
def blank_pictures():
    from tests.blank_pictures import blank

    with blank():
        yield


@pytest.fixture(autouse=True)
def _spare_the_pictures(request):
    """These folders test numbers and messages. A test there can ask for its `real_pictures`."""
    spared = request.path.parent.name in ("tools", "survey")
    if spared and not request.node.get_closest_marker("real_pictures"):
        request.getfixturevalue("blank_pictures")


@pytest.fixture
def figure(request):
    """Record a figure for docs/validation.md, which scripts/validation.py writes.

    Of an array of differences, the largest in size is recorded. ``digits`` are significant ones.
    """

    def record(what, against, value, unit="", digits=2):
        value = np.asarray(value, float)
        value = float(np.abs(value).max() if value.ndim else value)
        entry = {"what": what, "against": against, "value": value, "unit": unit, "digits": digits}
        request.node.user_properties.append(("figure", json.dumps(entry)))

    return record


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "figure" in item.fixturenames:
            item.add_marker("validation")
