"""The commands for merged surveys and ready anomalies, run for their numbers."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import pytest

import geogis
from tests.support import EAST, NORTH, SAMPLES, grid_of, point_mass, stations_at


def test_merge_surveys_and_then_the_map_of_its_stations(run):
    x, y = np.random.default_rng(0).uniform(-4000, 4000, (2, 240))
    stations = stations_at(
        x, y, bouguer=point_mass(x, y, 2000, 4e12) + 7.5 * (np.arange(240) >= 150)
    )
    line = "merge-surveys a.gpkg b.gpkg --value bouguer"
    offsets = run(line, "m/offsets.csv", a=stations[:150], b=stations[150:])
    assert list(offsets["survey"]) == ["a", "b"]
    assert list(offsets["offset"]) == pytest.approx([0, -7.5], abs=0.01)
    assert len(gpd.read_file("m/stations.gpkg")) == 240
    grid = run("map m/stations.gpkg --value bouguer", "maps/anomaly.tif")
    assert grid.sample(EAST, NORTH) == pytest.approx(point_mass(0, 0, 2000, 4e12), abs=0.05)
    assert not Path("maps/bouguer.tif").exists()


def test_a_raster_gives_the_map_set_with_gradient_and_tilt(run):
    line = "map-raster g.tif --regional-radius 2000 --gradient --tilt --colour-scale equalised"
    rest = run(line, "m/residual.tif", g=grid_of(point_mass, 101))
    assert rest.sample(EAST, NORTH) == pytest.approx(
        point_mass(0, 0) - point_mass(2000, 0), abs=1e-3
    )
    # A point mass's gradient peaks at half its depth, with 0.859 of the peak over the depth.
    gradient = geogis.read_raster("m/horizontal_gradient.tif")
    assert gradient.sample(EAST + 500, NORTH) == pytest.approx(0.859 * point_mass(0, 0), rel=0.02)
    assert geogis.read_raster("m/tilt.tif").sample(EAST, NORTH) == pytest.approx(90, abs=0.5)


def test_merged_surveys_have_a_verdict_that_takes_words(cli):
    files = [SAMPLES / "campaigns" / f"{name}.csv" for name in ("regional", "infill")]
    cli("merge-surveys", *files, "--crs", "EPSG:22193", "--value", "bouguer", "--out", "merged")
    (layer,) = Path("merged").glob("*.gpkg")
    info = pyogrio.read_info(layer)
    assert info["dtypes"][list(info["fields"]).index("verdict")] == "object"
