"""Layers, heights and rasters through ``transform``."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine
from pyproj import CRS, Transformer

import geogis
from tests.support import EAST, NORTH, grid_of, point_mass

TO_POSGAR = Transformer.from_crs(22193, 5345, always_xy=True)
TO_POSGAR_3D = Transformer.from_crs(CRS(22193).to_3d(), CRS(5345).to_3d(), always_xy=True)


def table(**columns):
    return geogis.read_stations(
        pd.DataFrame({"easting": [EAST], "northing": NORTH, **columns}), 22193
    )


@pytest.mark.parametrize("header", ["easting,northing", "Este (m),Norte (m)", "Y,X", "a,b"])
@pytest.mark.parametrize("to", ["EPSG:5345", "EPSG:5340"])
def test_no_old_coordinate_is_picked_up_again(cli, saved, header, to):
    path = saved(f"station,{header},lon,lat,cota\n007,{EAST},{NORTH},-67.26,-38.49,410.5\n")
    columns = ["--x", "a", "--y", "b"] if header == "a,b" else []
    cli("transform", path, "--crs", 22193, *columns, "--to", to, "--out", "o.csv")
    expected = Transformer.from_crs(22193, to, always_xy=True).transform(EAST, NORTH)
    again = geogis.read_stations("o.csv")
    assert again.geometry[0].coords[0] == pytest.approx(expected, rel=1e-14)
    assert (again["station"][0], again["cota"][0], again["lat_input"][0]) == ("007", 410.5, -38.49)
    assert sum(name.endswith("_input") for name in again) == 4
    with pytest.raises(geogis.InputError):
        geogis.read_stations(pd.read_csv("o.csv"), 4221 if to == "EPSG:5345" else 22193)


def test_the_input_is_unchanged_and_rows_without_a_point_keep_their_place():
    layer = gpd.GeoDataFrame(
        {"n": [3, 2, 1]},
        [9, 9, 4],
        geometry=[None, shapely.Point(EAST, NORTH), shapely.Point()],
        crs=22193,
    )
    before = layer.copy()
    moved = geogis.transform(layer, 5345)
    assert layer.equals(before)
    assert (list(moved.index), list(moved["n"]), moved.crs.to_epsg()) == (
        [9, 9, 4],
        [3, 2, 1],
        5345,
    )
    assert moved.geometry.iloc[0] is None
    assert moved.geometry.iloc[1].coords[0] == pytest.approx(
        TO_POSGAR.transform(EAST, NORTH), abs=1e-6
    )


@pytest.mark.parametrize("suffix", ["gpkg", "csv"])
def test_lines_and_polygons_with_holes(cli, suffix):
    ring = shapely.Point(EAST, NORTH).buffer(900).difference(shapely.Point(EAST, NORTH).buffer(300))
    line = shapely.LineString([(EAST, NORTH, 5), (EAST + 500, NORTH, 7)])
    geogis.write_layer(
        gpd.GeoDataFrame({"level": [1, 2]}, geometry=[ring, line], crs=22193), f"in.{suffix}"
    )
    cli("transform", f"in.{suffix}", "--to", 5345, "--out", "o.gpkg")
    moved = gpd.read_file("o.gpkg")
    expected = np.transpose(TO_POSGAR.transform(*shapely.get_coordinates([ring, line]).T))
    np.testing.assert_allclose(moved.get_coordinates(), expected, rtol=0, atol=1e-6)
    assert len(moved.geometry[0].interiors) == 1
    assert [z for *_, z in moved.geometry[1].coords] == [5, 7]


@pytest.mark.parametrize("column", ["cota", "height"])
def test_heights_above_the_sea_do_not_depend_on_the_datum(column):
    moved = geogis.transform(table(**{column: 3000.0}), 5345)
    assert moved[column][0] == 3000
    assert moved.geometry[0].coords[0] == pytest.approx(TO_POSGAR.transform(EAST, NORTH), abs=1e-6)


@pytest.mark.parametrize(
    ("column", "options"), [("altura elipsoidal", {}), ("height", {"height_type": "ellipsoidal"})]
)
def test_ellipsoidal_heights_do(column, options):
    moved = geogis.transform(table(**{column: 3000.0}), 5345, **options)
    found = *moved.geometry[0].coords[0], moved[column][0]
    assert found == pytest.approx(TO_POSGAR_3D.transform(EAST, NORTH, 3000), abs=1e-6)
    assert moved[f"{column}_input"][0] == 3000


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "gpkg"])
def test_to_geocentric_and_back(cli, saved, suffix):
    path = saved("station,lon,lat,h\nA,0,0,100\nB,90,0,-20\n")
    cli("transform", path, "--crs", 4979, "--to", 4978, "--out", f"xyz.{suffix}")
    space = geogis.read_table(f"xyz.{suffix}")
    np.testing.assert_allclose(
        space[["x", "y", "z"]], [[6378237, 0, 0], [0, 6378117, 0]], rtol=0, atol=1e-6
    )
    assert "easting" not in space
    cli("transform", f"xyz.{suffix}", "--to", 4326, "--out", "back.csv")
    back = pd.read_csv("back.csv")[["longitude", "latitude", "ellipsoidal_height"]]
    np.testing.assert_allclose(back, [[0, 0, 100], [90, 0, -20]], rtol=0, atol=1e-6)


def test_geocentric_coordinates_are_not_made_from_the_wrong_heights():
    with pytest.raises(geogis.InputError, match="need ellipsoidal heights"):
        geogis.transform(table(cota=400), 5341)
    with pytest.warns(geogis.GeogisWarning, match="put on the ellipsoid"):
        geogis.transform(table(), 5341)


def test_a_table_keeps_the_z_of_its_points(cli):
    geogis.write_layer(
        gpd.GeoDataFrame(geometry=[shapely.Point(EAST, NORTH, 412)], crs=22193), "z.gpkg"
    )
    cli("transform", "z.gpkg", "--to", 5345, "--out", "o.csv")
    assert pd.read_csv("o.csv")["z"][0] == 412


@pytest.mark.parametrize(
    ("source", "to"), [("EPSG:4979", "EPSG:4326+5773"), ("EPSG:4326+5773", "EPSG:4979")]
)
def test_heights_without_their_geoid_grid_are_refused_by_its_name(cli, saved, source, to):
    path = saved("lon,lat,height\n-68.85,-32.89,850\n")
    said = cli("transform", path, "--crs", source, "--to", to, "--out", "o.csv", status=2)
    assert "us_nga_egm96_15.tif" in said


def test_heights_of_unknown_kind_are_not_relabelled():
    layer = geogis.read_stations(pd.DataFrame({"lon": [-68.85], "lat": -32.89, "h": 850}), 4326)
    with pytest.raises(geogis.InputError, match=r"us_nga_egm96_15\.tif.*`height_type`"):
        geogis.transform(layer, "EPSG:4326+5773")
    assert geogis.transform(layer, "EPSG:4326+5773", height_type="orthometric")["h"][0] == 850


def test_a_target_far_from_the_data_is_pointed_out():
    with pytest.warns(geogis.GeogisWarning, match="Check `to`"):
        geogis.transform(table(), 22197)


def field_error(moved, function, to_source):
    x, y = to_source(*np.meshgrid(moved.x, moved.y))
    return moved.values - function(x - EAST, y - NORTH)


@pytest.mark.parametrize("to", [5345, 22192, 4326])
@pytest.mark.parametrize(("resampling", "tolerance"), [("cubic", 2e-4), ("bilinear", 5e-3)])
def test_a_raster_moves_as_its_points_do(to, resampling, tolerance):
    moved = geogis.transform(grid_of(point_mass, 301, 30), to, resampling=resampling)
    error = field_error(
        moved, point_mass, Transformer.from_crs(to, 22193, always_xy=True).transform
    )
    assert np.isfinite(error).mean() > 0.9
    assert np.nanmax(np.abs(error)) < tolerance
    assert (moved.unit, moved.crs.to_epsg()) == ("mGal", to)
    assert "operation_accuracy" in moved.metadata
    if to != 4326:
        assert moved.spacing == (30, 30)
        assert moved.x[0] % 30 == 0


def test_a_rotated_raster_is_set_north_up():
    cells = Affine.translation(EAST, NORTH) * Affine.rotation(30) * Affine.scale(100, -100)
    x, y = geogis.Grid(np.zeros((40, 60)), cells, 22193).locate(*np.indices((40, 60)))
    moved = geogis.transform(geogis.Grid(2 * (x - EAST) - (y - NORTH), cells, 22193), 22193)
    error = field_error(moved, lambda x, y: 2 * x - y, lambda x, y: (x, y))
    assert not moved.rotated
    assert np.isfinite(error).sum() == pytest.approx(39 * 59, rel=0.02)
    assert np.nanmax(np.abs(error)) < 1e-4


def test_blanks_stay_blank_and_spoil_no_value():
    grid = grid_of(lambda x, y: np.where(np.hypot(x, y) < 450, np.nan, 980000 + x / 100))
    moved = geogis.transform(grid, 5345)
    back = Transformer.from_crs(5345, 22193, always_xy=True).transform
    assert np.nanmax(np.abs(field_error(moved, lambda x, y: 980000 + x / 100, back))) < 1e-6
    assert np.isnan(moved.sample(*TO_POSGAR.transform(EAST, NORTH)))


def test_a_raster_across_the_antimeridian_stays_in_one_piece():
    axis = np.arange(21) * 10_000.0
    grid = geogis.Grid.from_nodes(np.ones((21, 21)), 720_000 + axis, 8_000_000 + axis, 32760)
    moved = geogis.transform(grid, 4326)
    assert 178 < moved.bounds[0] < 180 < moved.bounds[2] < 182
    assert np.isfinite(moved.values).mean() > 0.7


def test_the_command_takes_rasters_and_refuses_absurd_sizes(cli):
    geogis.write_raster(grid_of(point_mass), "g.tif")
    cli("transform", "g.tif", "--to", "POSGAR 2007 faja 3", "--spacing", 50, "--out", "o.tif")
    assert geogis.read_raster("o.tif").metadata["operation_code"] == "EPSG:5350"
    assert "limit" in cli(
        "transform", "g.tif", "--to", 5345, "--spacing", 0.01, "--out", "p.tif", status=2
    )
    assert ".tif" in cli("transform", "g.tif", "--to", 5345, "--out", "p.csv", status=2)


def test_nearest_makes_no_new_class():
    moved = geogis.transform(grid_of(lambda x, y: 7.0 * (x > 0)), 4326, resampling="nearest")
    assert set(moved.values[np.isfinite(moved.values)]) == {0, 7}


def test_bounds_cut_a_world_raster_to_where_an_operation_holds():
    longitude, latitude = np.arange(-179.5, 180), np.arange(-89.5, 90)
    world = geogis.Grid.from_nodes(np.add.outer(3 * latitude, longitude), longitude, latitude, 4326)
    with pytest.raises(geogis.CrsError, match="No known operation"):
        geogis.transform(world, 22193)
    moved = geogis.transform(
        world, 22193, bounds=(EAST, NORTH, EAST + 2e4, NORTH + 1e4), spacing=1e4
    )
    x, y = Transformer.from_crs(22193, 4326, always_xy=True).transform(
        *np.meshgrid(moved.x, moved.y)
    )
    assert moved.bounds == (EAST, NORTH, EAST + 2e4, NORTH + 1e4)
    np.testing.assert_allclose(moved.values, 3 * y + x, rtol=0, atol=1e-5)
