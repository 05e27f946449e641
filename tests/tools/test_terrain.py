"""The terrain, isostatic, root-depth and density commands."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geogis
from tests.anomalies.ground import SLAB, disc_radius, flat_ring
from tests.support import CRS, EAST, NORTH, SAMPLES, grid_of, shared

SIERRA = SAMPLES / "sierra"
NESTED = ["--crs", "EPSG:5344", "--dem", SIERRA / "dem.tif", "--dem", SIERRA / "regional.tif"]


def ore(stations):
    """The one body under the mountain sample."""
    x, y = stations["easting"] - 2_501_200, stations["northing"] - 6_514_100
    return 2.5 * 1500**3 / (x**2 + y**2 + 1500**2) ** 1.5


@pytest.fixture
def moat(tmp_path, saved):
    """The words that correct one station inside a ring 50 m deep."""
    dem = grid_of(lambda x, y: 1000 - 50 * (np.abs(np.hypot(x, y) - 550) < 450), 601, 4, "m")
    geogis.write_raster(dem, tmp_path / "dem.tif")
    table = saved(f"estación;este;norte;cota\n007;{EAST:.0f};{NORTH:.0f};1000,0\n")
    return ["terrain", table, "--crs", CRS, "--dem", "dem.tif", "--radius", 1100, "--flat-earth"]


def test_terrain_needs_only_a_position_and_a_height(cli, moat):
    cli(*moat, "--density", 2.0, "--out", "out.csv")
    found = pd.read_csv("out.csv", dtype={"station": str}).iloc[0]
    assert found["terrain"] == pytest.approx(1.182 * 2000 / 2670, abs=0.004)
    assert (found["station"], found["terrain_coverage"], found["dem_mismatch"]) == ("007", 1, 0)
    assert found["terrain_density"] == 2000


@pytest.mark.parametrize("mask", ["lake.gpkg", "lake.tif"])
def test_a_lake_from_a_file(cli, moat, mask):
    if mask == "lake.tif":
        geogis.write_raster(grid_of(lambda x, y: 1, unit=""), mask)
    else:
        gpd.GeoDataFrame(geometry=[shapely.Point(EAST, NORTH).buffer(2000)], crs=CRS).to_file(mask)
    cli(*moat, "--water", mask, "--water-level", 1000, "--out", "out.csv")
    expected = flat_ring(100, 1000, 50, 1670)
    assert pd.read_csv("out.csv")["terrain"][0] == pytest.approx(expected, abs=0.004)


def test_from_stations_to_the_isostatic_anomaly(cli):
    rock = ["--density", 2450]
    cli(
        "terrain",
        SIERRA / "stations.csv",
        *NESTED,
        *rock,
        "--near-zone",
        "sloping",
        "--out",
        "t.gpkg",
    )
    cli("anomalies", "t.gpkg", *rock, "--out", "a.gpkg")
    cli("isostatic", "a.gpkg", *NESTED, *rock, "--out", "i.gpkg")
    found = gpd.read_file("i.gpkg")
    assert np.std(found["isostatic"] - ore(found)) < 0.05
    assert (
        abs(np.mean(found["isostatic"] - ore(found))) < 0.5
    )  # The sample's root is summed less exactly.


def test_density_of_the_mountain_sample(cli, tmp_path):
    cli("density", SIERRA / "stations.csv", *NESTED, "--near-zone", "sloping", "--out", "out")
    # The root's field weakens with height, which no method can tell from denser rock.
    truth = pd.read_csv(SIERRA / "anomalies.csv")
    x, y = (truth[axis] - truth[axis].mean() for axis in ("easting", "northing"))
    design = np.column_stack([SLAB * truth["height"], x, y, np.ones(len(x))])
    apparent = 2450 + np.linalg.lstsq(design, truth["complete_bouguer"] - ore(truth), None)[0][0]
    assert pd.read_csv("out/density.csv")["density"].tolist() == pytest.approx(
        [apparent] * 2, abs=10
    )
    assert "Nettleton" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_root_depth_of_a_netcdf_dem(cli):
    cli("root-depth", shared("maps/dem/bushveld_topography.nc"), "--out", "root.tif")
    depth = geogis.read_raster("root.tif").sample(28.05, -26.2)
    assert depth == pytest.approx(30e3 + 4.45 * 1750, abs=300)


def test_the_bushveld_on_its_two_netcdf_dems(cli):
    dems = [
        shared(f"maps/dem/{name}.nc") for name in ("south-africa-topography", "bushveld_topography")
    ]
    stations = shared("maps/gravity_stations/bushveld_gravity.csv")
    words = ["--dem", dems[0], "--dem", dems[1], "--sea", "--radius", 100_000, "--out", "out.csv"]
    said = cli("terrain", stations, "--crs", "EPSG:4326", *words, "--language", "es")
    found = pd.read_csv("out.csv")
    assert "Se toma WGS 84" in said
    assert (found["terrain_coverage"] == 1).all()
    assert found["dem_mismatch"].abs().median() < 15
    plain, escarpment = (found["terrain"][(found["longitude"] - x).abs() < 0.5] for x in (26, 30.5))
    assert plain.median() < 0.2 < 0.5 < escarpment.median()


def test_a_local_grid_needs_no_place_on_earth(cli, saved):
    axis = np.arange(-50, 51) * 20.0
    heights = np.where(np.hypot(*np.meshgrid(axis, axis)) > 300, 150, 100)
    dem = geogis.Grid.from_nodes(heights, axis, axis, "local")
    geogis.write_raster(dem, "dem.tif")
    words = ["--dem", "dem.tif", "--radius", 900, "--flat-earth", "--out", "out.csv"]
    cli("terrain", saved("x,y,z\n0,0,100\n"), "--crs", "local", *words)
    expected = flat_ring(disc_radius(dem, 100), 900, 50)
    assert pd.read_csv("out.csv")["terrain"][0] == pytest.approx(expected, abs=0.002)
