import hashlib
import json

import numpy as np
import pytest

import geogis
from tests.support import SAMPLES

VERSION_1 = """
format_version = 1

[[step]]
tool = "anomalies"
input = "data/stations.csv"
crs = "EPSG:22193"
density = 2.2
out = "anomalies.csv"

[[step]]
tool = "grid"
input = "anomalies.csv"
value = "bouguer"
method = "laporte"
spacing = 1000
bounds = [3369000, 5724000, 3413000, 5754000]
out = "grids/bouguer.tif"

[[step]]
tool = "second-derivative"
input = ["grids/bouguer.tif"]
out = "grids/derivative.grd"
"""


@pytest.fixture
def project(tmp_path, saved):
    (tmp_path / "survey" / "data").mkdir(parents=True)
    saved((SAMPLES / "curaco" / "stations.csv").read_text(), "survey/data/stations.csv")
    return lambda text=VERSION_1: saved(text, "survey/project.toml")


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


def test_steps_chain_as_the_functions_do_and_repeat_exactly(project, cli, tmp_path):
    for out in ("one", "two"):
        cli("project", project(), "--out", out)
    assert contents(tmp_path / "one") == contents(tmp_path / "two")
    source = SAMPLES / "curaco" / "stations.csv"
    stations = geogis.compute_anomalies(geogis.read_stations(source, 22193), density=2200)
    bounds = (3369000, 5724000, 3413000, 5754000)
    expected = geogis.grid_stations(
        stations, "bouguer", method="laporte", spacing=1000, bounds=bounds
    )
    np.testing.assert_array_equal(
        geogis.read_raster("one/grids/bouguer.tif").values, expected.values
    )
    assert geogis.read_raster("one/grids/derivative.grd").shape == (31, 45)
    record = json.loads((tmp_path / "one" / "project_record.json").read_text())
    assert record["inputs"][1]["sha256"] == hashlib.sha256(source.read_bytes()).hexdigest()


def test_a_second_run_reads_its_own_outputs_not_the_old_ones(project, cli):
    cli("project", project(), "--out", "results")
    before = geogis.read_raster("results/grids/bouguer.tif").values
    changed = project(VERSION_1.replace("2.2", "2.67"))
    assert "--overwrite" in cli("project", changed, "--out", "results", status=2)
    cli("project", changed, "--out", "results", "--overwrite")
    assert np.nanmax(geogis.read_raster("results/grids/bouguer.tif").values - before) < -4


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('value = "bouguer"', 'value = "nothing"', "Step 2 (grid): There is no column"),
        ("spacing", "spasing", "Step 2 (grid): 'grid' has no option 'spasing'. It has: spacing"),
        ('"second-derivative"', '"second"', "Step 3 (second): There is no tool"),
        ('"second-derivative"', '"project"', "cannot run another"),
        ("data/stations", "data/other", "Step 1 (anomalies): Cannot read"),
        ('"grids/derivative.grd"', '"../derivative.grd"', "inside the results folder"),
        ('"grids/derivative.grd"', '"grids/bouguer.tif"', "no other step uses"),
        ('["grids/bouguer.tif"]', "5", "takes file names"),
        ("format_version = 1", "format_version = 2", "later geogis"),
        ("format_version = 1", "format_version = 1\ncrs = 4326", "crs outside a step"),
        ("density = 2.2", "density = 2,2", "line 8"),
    ],
)
def test_a_fault_names_its_step_and_nothing_is_written(old, new, message, project, cli, tmp_path):
    path = project(VERSION_1.replace(old, new))
    assert message in cli("project", path, "--out", "results", status=2)
    assert [path.name for path in tmp_path.iterdir()] == ["survey"]
