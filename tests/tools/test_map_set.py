"""The main job, from the command."""

import html
import re
import shlex

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio

import geogis
from tests.support import CRS, SAMPLES, stations_at

CURACO = SAMPLES / "curaco"
MAPS = ("free_air", "bouguer", "regional", "residual", "second_derivative")


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    geogis.run("map", CURACO / "stations.csv", crs=CRS, out=folder, language="es")
    return folder


def test_the_residual_shows_the_bodies_where_they_were_put(sample):
    grid = geogis.read_raster(sample / "residual.tif")
    x, y = np.meshgrid(grid.x, grid.y)
    elsewhere = np.ones(grid.shape, bool)
    for body in pd.read_csv(CURACO / "bodies.csv").itertuples():
        distance = np.hypot(x - body.easting, y - body.northing)
        signed = np.where(distance < 6000, grid.values * np.sign(body.density_contrast), np.nan)
        mass = 4 / 3 * np.pi * body.radius**3 * abs(body.density_contrast)
        assert distance.flat[np.nanargmax(signed)] < 600  # a third of the gap between tracks
        assert 0.75 < np.nanmax(signed) / (6.6743e-6 * mass / body.depth**2) < 1
        elsewhere &= distance > 3500
    assert np.nanmax(np.abs(grid.values[elsewhere])) < 1.2


def test_the_planted_blunders_and_no_others_are_suspect_and_kept_in_the_layer(sample):
    stations = gpd.read_file(sample / "maps.gpkg", layer="stations")
    assert list(stations["station"]) == list(pd.read_csv(CURACO / "stations.csv")["station"])
    planted = set(pd.read_csv(CURACO / "blunders.csv")["station"])
    assert set(stations["station"][stations["suspect"]]) == planted
    page = (sample / "report.html").read_text(encoding="utf-8")
    assert all(name in page for name in planted)
    assert "se excluyen de las grillas" in page


def test_the_bouguer_map_is_the_simulated_field(sample):
    truth, grid = (geogis.read_raster(folder / "bouguer.tif") for folder in (CURACO, sample))
    error = grid.sample(*np.meshgrid(truth.x, truth.y)) - truth.values
    assert np.isfinite(error).mean() > 0.97
    assert np.sqrt(np.nanmean(error**2)) < 0.1


def test_every_output_carries_its_crs_unit_and_record(sample):
    for name in MAPS:
        with rasterio.open(sample / f"{name}.tif") as file:
            assert file.crs.to_epsg() == 22193
            assert file.units == ("mGal/km²" if name == "second_derivative" else "mGal",)
            assert '"density": 2670' in file.tags()["GEOGIS_PARAMETERS"]
        layer = pyogrio.read_info(sample / "maps.gpkg", layer=f"{name}_contours")
        assert (layer["crs"], layer["geometry_type"]) == (CRS, "LineString")
        assert layer["layer_metadata"]["GEOGIS_VERSION"] == geogis.__version__
        assert (sample / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (sample / f"{name}.pdf").read_bytes().startswith(b"%PDF")


def test_the_report_stands_alone_in_the_language_asked(sample):
    page = (sample / "report.html").read_text(encoding="utf-8")
    assert '<html lang="es">' in page
    assert page.count('src="data:image/png') >= len(MAPS)
    assert not re.search(r'(src|href)="(?!data:)', page)


def test_awkward_input_and_the_command_that_repeats_the_run(cli, tmp_path):
    table = pd.read_csv(CURACO / "stations.csv")[::4].reset_index(drop=True)
    table.loc[53, "station"] = "<script>$x^$"  # a planted blunder
    table.loc[5, "height"] = np.nan
    table.columns = ["estación", "Y", "X", "cota", "g_obs", "origen"]
    table.to_csv("mi archivo; 1.csv", sep=";", decimal=",", index=False, encoding="cp1252")
    said = cli(
        "map", "mi archivo; 1.csv", "--crs", CRS, "--out", "a", "--keep-suspects", "--density", 2.3
    )
    assert "'cota' is empty: line 7" in said
    assert "'Y' is read as the easting" in said
    page = (tmp_path / "a" / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    (tmp_path / "a").rename("first")
    cli(*shlex.split(html.unescape(re.search("<pre>(.*)</pre>", page)[1]))[1:])
    for name in MAPS:
        assert (tmp_path / "a" / f"{name}.tif").read_bytes() == (
            tmp_path / "first" / f"{name}.tif"
        ).read_bytes()
    assert len(gpd.read_file("a/maps.gpkg", layer="stations")) == len(table)


def test_a_wrong_sign_of_latitude_is_named_and_does_not_stretch_the_map():
    stations = geogis.read_stations(CURACO / "stations.csv", CRS)[::3].to_crs(4326)
    stations.loc[30, "geometry"] = gpd.points_from_xy([-67.4], [38.6])[0]
    with pytest.warns(geogis.GeogisWarning, match="Far from all other stations: line 32"):
        stations = geogis.compute_anomalies(stations)
    maps = geogis.make_maps(stations, bounds=(-67.4, -38.55, -67.1, -38.4))
    assert maps.stations["screen_reason"][30] == "far from all other stations"
    west, south, east, north = maps.grids["bouguer"].bounds
    assert (east - west, north - south) == pytest.approx((26_200, 16_700), abs=2000)


def test_a_dem_adds_the_complete_anomaly_and_the_derived_maps_stand_on_it(cli):
    sierra = SAMPLES / "sierra"
    relief = [sierra / "stations.csv", "--crs", "EPSG:5344", "--dem", sierra / "dem.tif"]
    relief += ["--dem", sierra / "regional.tif"]
    cli("terrain", *relief, "--out", "terrain.gpkg")
    cli("map", *relief, "--regional-height", 2000, "--to", "EPSG:32719", "--out", "m")
    stations = gpd.read_file("m/maps.gpkg", layer="stations")
    assert stations.crs == "EPSG:32719"
    assert list(stations["terrain"]) == list(gpd.read_file("terrain.gpkg")["terrain"])
    assert list(stations["complete_bouguer"]) == pytest.approx(
        stations["bouguer"] + stations["terrain"]
    )
    field, smooth, rest = (
        geogis.read_raster(f"m/{name}.tif") for name in ("complete_bouguer", "regional", "residual")
    )
    np.testing.assert_allclose(smooth.values, geogis.upward_continuation(field, 2000).values)
    np.testing.assert_allclose(smooth.values + rest.values, field.values)


@pytest.mark.filterwarnings("ignore::geogis.GeogisWarning")
@pytest.mark.parametrize("rows", [slice(0, 116), slice(0, None, 400), slice(0, None, 900)])
def test_one_road_or_a_handful_of_stations_still_give_maps(rows):
    stations = geogis.compute_anomalies(geogis.read_stations(CURACO / "stations.csv", CRS)[rows])
    maps = geogis.make_maps(stations)
    mapped = maps.grids["bouguer"].sample(stations.geometry.x, stations.geometry.y)
    assert mapped == pytest.approx(stations["bouguer"], abs=0.5)
    assert np.isfinite(maps.grids["residual"].values).any()


def test_a_plain_slope_has_no_residual_to_contour():
    x, y = np.random.default_rng(0).uniform(0, 9000, (2, 200))
    with pytest.warns(geogis.GeogisWarning, match="residual is nil"):
        maps = geogis.make_maps(stations_at(x, y, bouguer=x / 500, free_air=x / 500 + 30))
    assert not np.nanmax(np.abs(maps.grids["residual"].values))
    assert "residual" not in maps.contours
