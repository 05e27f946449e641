"""What users stored with any release opens whole. freeze.py says what each file was given."""

import gzip
import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pyproj
import pytest

import geogis
from tests.released import freeze
from tests.support import CRS, EAST, NORTH, stations_at

FOLDERS = sorted(Path(__file__).parent.glob("*/files"))


@pytest.fixture(params=FOLDERS, ids=lambda folder: folder.parent.name)
def files(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "files")


@pytest.mark.parametrize("name", freeze.RASTERS)
def test_raster(name, files):
    grid = geogis.read_raster(files / name)
    np.testing.assert_array_equal(grid.values, freeze.VALUES)
    np.testing.assert_allclose([*grid.x, *grid.y], [*freeze.X, *freeze.Y], rtol=0, atol=1e-6)
    assert (grid.crs.to_epsg(), grid.unit) == (22193, "mGal")
    assert (grid.metadata["method"], grid.metadata["radius"]) == ("example", 250)


@pytest.mark.parametrize("name", [*freeze.LAYERS, "drawing.dxf"])
def test_layer(name, files):
    stations = geogis.read_stations(files / name)
    assert stations.crs.to_epsg() == 22193
    assert list(stations.geometry.x - EAST) == freeze.STATION_X
    assert list(stations.geometry.y - NORTH) == freeze.STATION_Y
    for column, cells in {} if name.endswith(".dxf") else freeze.STATIONS.items():
        assert list(stations[column]) == cells


def test_project_file_runs_and_its_record_keeps_its_entries(files):
    geogis.run("project", files / "project.toml", out=files / "again")
    then, now = (
        json.loads((files / folder / "project_record.json").read_text(encoding="utf-8"))
        for folder in ("results", "again")
    )
    digest = hashlib.sha256((files / "stations.csv").read_bytes()).hexdigest()
    assert {"name": "stations.csv", "sha256": digest} in then["inputs"]
    assert all(entry in now["inputs"] for entry in then["inputs"])
    assert set(then) <= set(now)
    assert set(then["steps"][0]) <= set(now["steps"][0])


def test_converted_heights_are_found_by_a_later_tool(files):
    stations = geogis.read_stations(files / "results" / "anomalies.csv")
    _, ground = geogis.section_template(stations.assign(distance=[0, 500, 1000]))
    heights = np.array(ground.geometry[0].coords)[:, 1]
    assert heights == pytest.approx(0.3048 * np.array(freeze.STATIONS["height"]))


def test_readings_and_calibration(files):
    scale = geogis.read_calibration(files / "calibration.json")
    assert scale["G1"].scale == pytest.approx(freeze.SCALE, abs=1e-7)
    readings = geogis.read_readings(files / "readings.csv")
    network = geogis.adjust_network(readings, {"A": 979_000}, scale=scale, tide="none")
    gravity = network.stations.set_index("station")["gravity"]
    assert list(gravity[["C", "B"]]) == pytest.approx([979_100, 979_200], abs=1e-4)


@pytest.mark.parametrize(("name", "bulge"), [("parameters.json", 0), ("bulged.json", 1)])
def test_datum_parameters(name, bulge, files):
    (files / "bulged.json").write_bytes(gzip.decompress((files / "bulged.json.gz").read_bytes()))
    moved = geogis.transform(stations_at([0], [0]), "EPSG:5345", operation=files / name)
    words = pyproj.CRS(CRS).coordinate_operation.to_proj4().split("+step")[-2]
    shifted = pyproj.CRS(f"{words} +towgs84={','.join(map(str, freeze.SHIFT))}")
    target = pyproj.CRS(words.replace("intl", "WGS84") + " +towgs84=0,0,0")
    east, north = pyproj.Transformer.from_crs(shifted, target).transform(EAST, NORTH)
    found = moved.geometry[0].x, moved.geometry[0].y
    assert found == pytest.approx((east + bulge, north), abs=0.02 if bulge else 0.002)
