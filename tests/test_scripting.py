"""What someone who writes a script expects of the library."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray

import geogis
from tests.support import CRS, EAST, NORTH, SAMPLES, grid_of, point_mass, stations_at


def plane(x, y):
    return 3 + x / 100 - y / 50


def survey():
    x, y = np.random.default_rng(1).uniform(-2000, 2000, (2, 80))
    return stations_at(x, y, station=[f"S{n}" for n in range(80)], value=plane(x, y))


@pytest.mark.parametrize(
    "name", ["BestDatum", "GeoidFit", "AstroGeoid", "AstronomicFix", "DemFile"]
)
def test_result_types_are_public(name):
    assert name in geogis.__all__


def test_functions_can_be_sent_to_other_processes():
    assert pickle.loads(pickle.dumps(geogis.transform)) is geogis.transform


def test_results_have_short_reprs_and_safe_html():
    old = survey().assign(station=["<script>", *range(79)])
    fit = geogis.fit_datum(old, geogis.transform(old, 5345), model="translation")
    assert "residuals: 80 rows" in repr(fit)
    assert max(len(repr(fit)), len(repr(fit.shift))) < 400
    assert "&lt;script&gt;" in fit._repr_html_()
    assert "<script>" not in fit._repr_html_()
    assert "41 × 41" in grid_of(plane)._repr_html_()


def test_arithmetic_on_grids():
    one, other = grid_of(plane), grid_of(point_mass)
    a, b = one.values, other.values
    for grid, values, unit in [
        (one - other, a - b, "mGal"),
        (2 * one + 1, 2 * a + 1, "mGal"),
        (1 - other / 4, 1 - b / 4, "mGal"),
        (b + abs(-one), b + np.abs(a), "mGal"),
        (np.float64(2) * one, 2 * a, "mGal"),
        (one / other, a / b, ""),
        (2 / other, 2 / b, "(mGal)^-1"),
        (one - geogis.to_xarray(other), a - b, "mGal"),
    ]:
        np.testing.assert_allclose(np.asarray(grid), values)
        assert (grid.unit, grid.transform, grid.crs) == (unit, one.transform, one.crs)


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (grid_of(plane, spacing=50), "same nodes"),
        (geogis.Grid(np.ones((41, 41)), grid_of(plane).transform, 5345), "same nodes"),
        (grid_of(plane, unit="uGal"), "in mGal and the other in uGal"),
        (np.ones(41), "shape"),
    ],
)
def test_grids_that_do_not_match_are_not_combined(other, cause):
    with pytest.raises(geogis.InputError, match=cause):
        grid_of(plane) + other


FORMS = {
    "text": str,
    "path": lambda path: path,
    "dataset": rasterio.open,
    "array": rioxarray.open_rasterio,
    "file": lambda path: path.open("rb"),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_any_form_of_a_raster_serves_where_a_grid_is_taken(form, tmp_path):
    geogis.write_raster(grid_of(lambda x, y: 20 + x / 1000, unit="m"), path := tmp_path / "n.tif")
    assert np.nanmax(geogis.horizontal_gradient(form(path)).values) == pytest.approx(1)
    assert geogis.upward_continuation(form(path), 10).sample(EAST, NORTH) == pytest.approx(20)
    assert geogis.transform(form(path), CRS).shape == (41, 41)
    assert len(geogis.contour(form(path), 1.5)) == 3
    assert geogis.list_operations(form(path), 5345)["coverage"][0] == 1
    profile = geogis.raster_profile(form(path), [EAST, NORTH, EAST + 1000, NORTH])
    assert profile["value"].iloc[-1] == pytest.approx(21)
    stations = stations_at([500], [0], h_ell=41.0, gravity=980_050)
    assert geogis.convert_heights(stations, form(path))["height"][0] == pytest.approx(20.5)
    reduced = geogis.compute_anomalies(stations, geoid=form(path))
    assert reduced["height_used"][0] == pytest.approx(20.5)
    terrain = geogis.compute_terrain(reduced, form(path), radius=1000)
    assert terrain["dem_mismatch"][0] == pytest.approx(0, abs=1e-3)
    depth = geogis.compute_root_depth(form(path)).sample(EAST, NORTH)
    assert depth == pytest.approx(30_000 + 20 * 2670 / 600)


def test_an_open_file_is_read_and_what_is_no_file_is_refused():
    path = SAMPLES / "curaco" / "stations.csv"
    with path.open() as file:
        assert len(geogis.read_stations(file, CRS)) == len(pd.read_csv(path))
    readers = [geogis.read_table, geogis.read_raster, geogis.read_readings, geogis.read_section]
    readers += [geogis.read_layer, geogis.read_fixed, geogis.read_calibration, geogis.open_dem]
    for read in [*readers, geogis.read_loading]:
        for thing in (io.StringIO("a,b"), 3):
            with pytest.raises(geogis.InputError, match="path of a file"):
                read(thing)


def test_packed_values_from_rioxarray_are_unpacked_as_gdal_does(tmp_path):
    stored = np.array([[10, 20], [-32768, 40]], "int16")
    profile = {"height": 2, "width": 2, "count": 1, "dtype": "int16", "nodata": -32768}
    cells = grid_of(plane).transform
    with rasterio.open(tmp_path / "dem.tif", "w", crs=CRS, transform=cells, **profile) as file:
        file.write(stored, 1)
        file.scales, file.offsets = [0.5], [100]
    for options in ({}, {"masked": True}, {"mask_and_scale": True}):
        grid = geogis.from_xarray(rioxarray.open_rasterio(tmp_path / "dem.tif", **options))
        np.testing.assert_array_equal(grid.values, [[105, 110], [np.nan, 120]])
        assert grid.crs.to_epsg() == 22193


def test_rioxarray_can_reproject_what_to_xarray_gives():
    moved = geogis.to_xarray(grid_of(lambda x, y: 7)).rio.reproject("EPSG:4221")
    grid = geogis.from_xarray(moved)
    assert (np.nanmin(grid.values), np.nanmax(grid.values), grid.crs.to_epsg()) == (7, 7, 4221)
    assert -68 < grid.x.mean() < -67


@pytest.mark.parametrize("suffix", ["gpkg", "csv", "parquet", "xlsx"])
def test_a_named_index_is_written_as_a_column(suffix, tmp_path):
    geogis.write_layer(survey().set_index("station"), tmp_path / f"named.{suffix}")
    assert geogis.read_stations(tmp_path / f"named.{suffix}")["station"][5] == "S5"


def test_a_named_index_names_the_stations():
    old = survey().set_index("station")
    new = geogis.transform(old, 5345, operation="tx=-148 ty=136 tz=90").iloc[::-1]
    assert geogis.fit_datum(old, new, model="translation").sigma < 0.001
    assert geogis.measure_distances(old, origin="S3")["ellipsoid_distance"]["S3"] == 0
    readings = pd.DataFrame({"station": ["S1", "S2", "S1"], "reading": [1.0, 3, 1]})
    readings["time"] = pd.date_range("2024-03-10", periods=3, freq="h", tz="UTC")
    fixed = pd.DataFrame({"gravity": [979_000]}, pd.Index(["S1"], name="station"))
    adjusted = geogis.adjust_network(readings, fixed, stations=old, tide="none").stations
    assert list(adjusted["gravity"]) == pytest.approx([979_000, 979_002])


def test_bounds_may_be_an_array_and_are_questioned_in_another_order():
    stations, grid = survey(), grid_of(plane)
    box = np.array([EAST - 1000, NORTH - 1000, EAST + 1000, NORTH + 1000])
    for make in (
        lambda bounds: geogis.grid_stations(stations, "value", spacing=500, bounds=bounds),
        lambda bounds: geogis.transform(grid, CRS, spacing=500, bounds=bounds),
    ):
        assert make(box).bounds == tuple(box)
        with pytest.raises(geogis.InputError, match="seems to be west, east, south, north"):
            make(box[[0, 2, 1, 3]])
        with pytest.warns(geogis.GeogisWarning, match="times the width of the data"):
            make(box + np.array([0, 0, 100_000, 0]))


def test_a_mistyped_keyword_is_refused_with_the_right_one():
    with pytest.raises(geogis.InputError, match=r"no option 'spaceing'. It has: spacing"):
        geogis.make_maps(survey(), spaceing=1)
    with pytest.raises(geogis.InputError, match=r"no option 'drfit'. It has: drift"):
        geogis.calibrate_meters(pd.DataFrame(), {}, drfit=1)
