"""Rasters out, read back by geogis and by GDAL's and GMT's own programs; and rasters in."""

import contextlib
import json
import struct
import subprocess
import warnings
import zipfile

import harmonica
import numpy as np
import pytest
import rasterio
import xarray
from affine import Affine
from pyproj import CRS

import geogis
from geogis.io.formats import RASTER_FORMATS
from tests.support import program, shared

VALUE_FORMATS = [name for name in RASTER_FORMATS if name != "kmz"]
X, Y = np.arange(0, 1001.0, 100), np.arange(0, 701.0, 100)


def ramp(level=0.0):
    """z = x on the nodes, plus a little y so that a flip shows, with one blank."""
    values = level + X + Y[:, None] / 1024
    values[6, 2] = np.nan
    return geogis.Grid.from_nodes(values, X, Y, "EPSG:22193", "mGal")


def written(grid, format, folder):
    path = folder / f"año 1{RASTER_FORMATS[format][0]}"
    geogis.write_raster(grid, path, format=format)
    return path


def output(*words):
    return subprocess.run(words, check=True, capture_output=True, text=True).stdout


@pytest.mark.parametrize("format", VALUE_FORMATS)
def test_round_trip_keeps_values_place_crs_and_unit(format, tmp_path):
    grid = ramp(0 if format == "surfer6" else 979_000.001)
    back = geogis.read_raster(written(grid, format, tmp_path))
    np.testing.assert_allclose(back.values, grid.values, rtol=0, atol=1e-6)
    assert back.transform == Affine(100, 0, -50, 0, -100, 750)
    assert (back.crs.to_epsg(), back.unit) == (22193, "mGal")
    lines = geogis.contour(back.with_values(back.values * 0 + X), 500)
    assert set(lines[lines["level"] == 500].get_coordinates()["x"]) == {500}


@pytest.mark.parametrize("format", VALUE_FORMATS)
def test_gdal_reads_it_with_no_shift(format, tmp_path):
    path = written(ramp(), format, tmp_path)
    found = json.loads(output(program("gdalinfo"), "-json", path))
    corners = found["cornerCoordinates"]
    assert found["size"] == [11, 8]
    assert (corners["upperLeft"], corners["lowerRight"]) == ([-50, 750], [1050, -50])
    # GDAL looks at no side file of a GXF.
    wkt = (
        path.with_suffix(".prj").read_text()
        if format == "gxf"
        else found["coordinateSystem"]["wkt"]
    )
    assert CRS(wkt).name == "Campo Inchauspe / Argentina 3"
    value = output(program("gdallocationinfo"), "-valonly", "-geoloc", path, "349", "51")
    assert float(value) == pytest.approx(300 + 100 / 1024)


@pytest.mark.parametrize("format", ["netcdf", "surfer", "surfer6", "geotiff"])
def test_gmt_reads_it_with_no_shift(format, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = written(ramp(), format, tmp_path)
    path = path.rename(f"grid{path.suffix}")
    x, y, z = np.loadtxt(output(program("gmt"), "grd2xyz", path, "-s").splitlines()).T
    assert len(z) == 87
    assert z == pytest.approx(x + y / 1024)


def test_geotiff_is_compressed_and_has_overviews_and_its_record(tmp_path):
    grid = geogis.Grid(np.ones((600, 600)), Affine.scale(5, -5), "local", "nT", {"method": "m"})
    for format in ("geotiff", "cog"):
        geogis.write_raster(grid, tmp_path / f"{format}.tif", format=format)
        with rasterio.open(tmp_path / f"{format}.tif") as file:
            assert (file.compression.name, file.units, file.dtypes) == (
                "deflate",
                ("nT",),
                ("float64",),
            )
            assert file.overviews(1)
            assert np.isnan(file.nodata)
            assert file.tags()["GEOGIS_METHOD"] == "m"
            assert (file.tags(ns="IMAGE_STRUCTURE").get("LAYOUT") == "COG") == (format == "cog")


def test_kmz_covers_the_cells_and_is_clear_where_blank(tmp_path):
    grid = geogis.Grid.from_nodes(ramp().values, X / 100 - 70, Y[::-1] / 100 - 40, 4326, "mGal")
    geogis.write_raster(grid, tmp_path / "a.kmz")
    found = json.loads(output(program("gdalinfo"), "-json", tmp_path / "a.kmz"))
    page = zipfile.ZipFile(tmp_path / "a.kmz").read("doc.kml").decode()
    assert "<north>-32.5</north><south>-40.5</south><east>-59.5</east><west>-70.5</west>" in page
    assert found["size"] == [11, 8]
    with (
        warnings.catch_warnings(action="ignore"),
        rasterio.open(f"zip://{tmp_path}/a.kmz!map.png") as png,
    ):
        assert ((png.read(4) == 0) == np.isnan(grid.values)).all()
    with pytest.raises(geogis.CrsError, match="EPSG:4326"):
        geogis.write_raster(ramp(), tmp_path / "b.kmz")


def geotiff(path, values, transform, tags=(), **options):
    profile = {"height": len(values), "width": len(values[0]), "count": 1, "crs": "EPSG:22193"}
    with rasterio.open(
        path, "w", dtype="float32", transform=transform, **profile, **options
    ) as file:
        file.update_tags(**dict(tags))
        file.write(np.float32(values), 1)
    return path


def test_pixel_is_point_and_south_up_rasters(tmp_path):
    grid = ramp()
    point = geotiff(tmp_path / "p.tif", grid.values, grid.transform, {"AREA_OR_POINT": "Point"})
    south_up = geotiff(tmp_path / "s.tif", grid.values[::-1], Affine(100, 0, -50, 0, 100, -50))
    for back in map(geogis.read_raster, (point, south_up)):
        assert back.transform == grid.transform
        np.testing.assert_array_equal(back.values, grid.values)


@pytest.mark.parametrize("blank", [-3.4e38, -9999, -32768])
def test_an_undeclared_blank_is_refused_and_a_declared_one_masked(blank, tmp_path):
    grid = ramp()
    values = np.nan_to_num(grid.values, nan=blank)
    path = geotiff(tmp_path / "a.tif", values, grid.transform)
    with pytest.raises(geogis.InputError, match="`nodata`"):
        geogis.read_raster(path)
    declared = geotiff(tmp_path / "b.tif", values, grid.transform, nodata=blank)
    for back in (geogis.read_raster(path, nodata=blank), geogis.read_raster(declared)):
        np.testing.assert_array_equal(back.values, grid.values)


def test_a_stated_crs_is_not_overruled(tmp_path):
    with pytest.raises(geogis.CrsError, match="states Campo Inchauspe"):
        geogis.read_raster(written(ramp(), "geotiff", tmp_path), "EPSG:22183")


def test_what_a_format_cannot_hold_is_refused_or_said(tmp_path):
    oblong = geogis.Grid.from_nodes(ramp().values, X, 2 * Y, "local")
    with pytest.raises(geogis.OutputError, match="oblong"):
        written(oblong, "esri-ascii", tmp_path)
    assert not list(tmp_path.iterdir())
    with pytest.warns(geogis.GeogisWarning, match="steps of 0.0625"):
        written(ramp(979_000), "surfer6", tmp_path)


def test_xyz_in_any_order_with_gaps_but_not_scattered(saved):
    grid = geogis.read_raster(saved("y;x;z\n5;0;1,5\n0;30;4\n0;0;3\n5;10;2\n", "a.xyz"))
    assert grid.bounds == (0, 0, 30, 5)
    np.testing.assert_array_equal(grid.values, [[1.5, 2, np.nan, np.nan], [3, np.nan, np.nan, 4]])
    with pytest.raises(geogis.InputError, match="geogis grid"):
        geogis.read_raster(saved("0 0 1\n1 0.3 2\n2.7 1 3\n", "b.xyz"))


@pytest.mark.parametrize(
    ("sense", "rows"), [(1, "1 2 3\n4 5 6"), (-2, "4 5 6\n1 2 3"), (3, "6 5 4\n3 2 1")]
)
def test_gxf_scale_and_storage_sense(sense, rows, saved):
    header = {"POINTS": 3, "ROWS": 2, "XORIGIN": 10, "YORIGIN": 20, "SENSE": sense}
    text = "".join(f"#{key}\n{value}\n" for key, value in header.items())
    grid = geogis.read_raster(saved(f"{text}#TRANSFORM\n0.5 100\n#GRID\n{rows}\n", "a.gxf"))
    assert list(grid.sample([10, 12, 10], [20, 20, 21])) == [100.5, 101.5, 102]


@pytest.mark.parametrize(("order", "rotation"), [(1, 30), (-1, 0), (-1, -30), (1, 120)])
def test_transposed_and_rotated_geosoft_grids_agree_with_harmonica(order, rotation, tmp_path):
    header = struct.pack("<5i7d", 8, 2, 4, 3, order, 10, 25, 1000, 2000, rotation, 0, 1)
    (tmp_path / "a.grd").write_bytes(header.ljust(512, b"\0") + np.arange(12.0).tobytes())
    peer = harmonica.load_oasis_montaj_grid(tmp_path / "a.grd")
    z, x, y = (array.to_numpy() for array in xarray.broadcast(peer, peer.easting, peer.northing))
    grid = geogis.read_raster(tmp_path / "a.grd")
    assert grid.sample(x, y) == pytest.approx(z)
    assert geogis.read_raster(written(grid, "gxf", tmp_path)).sample(x, y) == pytest.approx(z)


@pytest.mark.parametrize(
    ("name", "step"),
    [("byte", 0.21), ("short", 8e-4), ("long", 1e-5), ("float", 0), ("double", 0), ("compress", 0)],
)
def test_geosoft_variants(name, step):
    expected = xarray.load_dataarray(shared("maps/grids/geosoft_variants/om_expected.nc"))
    for path in (f"om_{name}.grd", "om_expected.nc"):
        grid = geogis.read_raster(shared(f"maps/grids/geosoft_variants/{path}"))
        assert (grid.bounds, grid.crs) == ((1, -24, 50, 24), None)
        np.testing.assert_allclose(grid.values[::-1], expected, rtol=0, atol=step)


def test_geosoft_grid_in_several_blocks_with_its_crs():
    path = shared("maps/grids/geosoft_gxpy/TMI.GRD")
    grid = geogis.read_raster(path)
    np.testing.assert_array_equal(grid.values[::-1], harmonica.load_oasis_montaj_grid(path))
    assert grid.bounds == pytest.approx((860310.718, 6167984.23, 883610.718, 6187284.23), abs=1e-6)
    assert grid.crs.to_epsg() == 20253


@pytest.mark.parametrize(
    "name",
    [
        "geosoft_gxpy/elevation.ers",
        "geosoft_gxpy/elevation_surfer.GRD",
        "gmt_netcdf/tut_bathy.nc",
        "gmt_netcdf/tut_relief.nc",
        "gxf/mag5001_gxf",
        "surfer_dsaa/surfer-grid.grd",
        "surfer_tiny/sample-1-surfer10.grd",
        "surfer_tiny/sample-1-surfer6.grd",
        "surfer_tiny/sample1.binary.grd",
        "surfer_tiny/sample1.surfer7.grd",
    ],
)
def test_real_grids_agree_with_gdals_program(name):
    path = shared(f"maps/grids/{name}")
    listed = output(program("gdal_translate"), "-q", "-of", "XYZ", path, "/vsistdout/")
    x, y, z = np.loadtxt(listed.splitlines()).T
    grid = geogis.read_raster(path)
    np.testing.assert_allclose(np.reshape(np.meshgrid(grid.x, grid.y), (2, -1)), [x, y], atol=1e-6)
    z[(np.abs(z) > 1e29) | (z == -999999)] = np.nan
    np.testing.assert_allclose(grid.values.ravel(), z, rtol=1e-6)


def test_a_netcdf_cut_from_a_global_grid_is_placed_by_its_coordinates():
    grid = geogis.read_raster(shared("maps/dem/bushveld_topography.nc"))
    assert grid.bounds == pytest.approx((25 + 1 / 60, -27, 32 - 1 / 60, -23 - 1 / 60))


def test_xarray_round_trip_in_any_order():
    grid = ramp()
    array = geogis.to_xarray(grid)
    assert float(array.sel(easting=300, northing=100)) == 300 + 100 / 1024
    for other in (array, array.T, array[::-1]):
        back = geogis.from_xarray(other)
        np.testing.assert_array_equal(back.values, grid.values)
        assert (back.transform, back.crs, back.unit) == (grid.transform, grid.crs, "mGal")


@pytest.mark.parametrize(
    "name", ["geosoft_variants/om_compress.grd", "geosoft_variants/om_short.grd", "gxf", "xyz"]
)
def test_mangled_grids_are_read_or_refused_but_never_crash(name, tmp_path):
    source = shared(f"maps/grids/{name}") if "/" in name else written(ramp(), name, tmp_path)
    random, path, refused = np.random.default_rng(0), tmp_path / f"bad{source.suffix}", 0
    for trial in range(150):
        data = bytearray(source.read_bytes())
        for at in random.integers(0, random.choice([76, 560]), 2):
            data[at] = random.integers(256) if "/" in name else random.choice(list(b"0-9.e #\n,"))
        path.write_bytes(data if trial % 5 else data[: random.integers(len(data))])
        refused += 1
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(geogis.GeogisError):
            geogis.read_raster(path)
            refused -= 1
    assert refused > 10
