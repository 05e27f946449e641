"""Grids as their specifications lay them out, with the units that they state."""

import struct
import zipfile

import netCDF4
import numpy as np
import pytest
import rasterio
from affine import Affine
from pyproj import CRS

import geogis
from geogis.spatial.crs import horizontal
from tests.support import grid_of, shared


def gxf(saved, body, **entries):
    header = {"POINTS": 3, "ROWS": 2, "XORIGIN": 1000, "YORIGIN": 2000} | entries
    text = "".join(f"#{key}\n{value}\n" for key, value in header.items())
    return saved(f"{text}#GRID\n{body}\n", "a.gxf")


# The first value is at a corner, and its row runs along x or y: so the standard's figure.
@pytest.mark.parametrize(
    ("sense", "first", "along", "next_row"),
    [
        (1, (0, 0), (10, 0), (0, 50)),
        (-1, (0, 0), (0, 10), (50, 0)),
        (2, (0, 20), (0, -10), (50, 0)),
        (-2, (0, 50), (10, 0), (0, -50)),
        (3, (20, 50), (-10, 0), (0, -50)),
        (-3, (50, 20), (0, -10), (-50, 0)),
        (4, (50, 0), (0, 10), (-50, 0)),
        (-4, (20, 0), (-10, 0), (0, 50)),
    ],
)
def test_gxf_in_every_sense(sense, first, along, next_row, saved):
    path = gxf(saved, "0 1 2\n3 4 5", SENSE=sense, PTSEPARATION=10, RWSEPARATION=50)
    row, point = np.divmod(np.arange(6), 3)
    x, y = (
        np.c_[[1000, 2000]] + np.c_[list(first)] + np.outer(along, point) + np.outer(next_row, row)
    )
    assert list(geogis.read_raster(path).sample(x, y)) == [0, 1, 2, 3, 4, 5]


def test_gxf_with_quotes_a_unit_and_values_that_start_like_its_dummy(saved):
    entries = {"POINTS": '"3"', "DUMMY": '"-777"', "#XMAX": '"5"', "TRANSFORM": '2,1,"uGal"'}
    grid = geogis.read_raster(gxf(saved, "-7 -77 -777.0\n1,2,3", **entries))
    np.testing.assert_array_equal(grid.values, [[3, 5, 7], [-13, -153, np.nan]])
    assert grid.unit == "uGal"


def test_compressed_gxf_agrees_with_gdal(saved):
    path = gxf(saved, '%&!!&%\n""%(\n\'(', GTYPE=2, TRANSFORM="0.5 10")
    values = geogis.read_raster(path).values
    np.testing.assert_array_equal(values, [[101.5] * 3, [10.5, np.nan, 55]])
    with rasterio.open(path) as peer:
        np.testing.assert_array_equal(np.float32(np.nan_to_num(values, nan=-1e12)), peer.read(1))


def test_gxf_projection_is_known_by_its_numbers(saved):
    lines = '"{0} / {1}"\n"{0}",6378388,0.08199188998,0\n"Transverse Mercator",-90,-63,1,4500000,0'
    for title in ("Argentina 4", "*faja cuatro"):
        path = gxf(saved, "1 2 3 4 5 6", MAP_PROJECTION=lines.format("Campo Inchauspe", title))
        assert geogis.read_raster(path).crs.to_epsg() == 22194
        with pytest.raises(geogis.CrsError, match="states"):
            geogis.read_raster(path, "EPSG:22193")
    path = gxf(saved, "1 2 3 4 5 6", MAP_PROJECTION=lines.format("*mine", "x"), XORIGIN=4.5e6)
    assert geogis.read_raster(path, "EPSG:22194").crs == "EPSG:22194"
    with pytest.raises(geogis.CrsError, match="states"):
        geogis.read_raster(path, "EPSG:5346")  # The same zone on another ellipsoid.


@pytest.mark.parametrize("code", [22193, 32719, 6372, 4326, 4221, 26714])
@pytest.mark.parametrize("name", ["a.gxf", "a.ers"])
def test_gxf_and_ermapper_state_their_own_crs(code, name, tmp_path):
    grid = geogis.Grid(np.ones((2, 3)), Affine(0.25, 0, -0.625, 0, -0.5, -30.1), code)
    geogis.write_raster(grid, tmp_path / name)
    for side in tmp_path.iterdir():
        if side.name not in (name, "a"):
            side.unlink()
    back = geogis.read_raster(tmp_path / name)
    assert (back.crs.to_epsg(), back.bounds) == (code, pytest.approx(grid.bounds, abs=1e-11))
    with rasterio.open(tmp_path / name) as peer:
        theirs = horizontal(CRS(peer.crs.to_wkt()))
        assert peer.transform[:6] == pytest.approx(grid.transform[:6])
    assert theirs.ellipsoid.semi_minor_metre == pytest.approx(grid.crs.ellipsoid.semi_minor_metre)
    if theirs.is_projected:
        ours, theirs = (crs.coordinate_operation.params for crs in (grid.crs, theirs))
        assert {p.code: p.value for p in theirs} == pytest.approx({p.code: p.value for p in ours})


def test_an_ermapper_corner_just_south_of_the_equator(tmp_path):
    grid = geogis.Grid(np.ones((2, 3)), Affine(0.25, 0, -78.5, 0, -0.5, -5.5), 4326)
    geogis.write_raster(grid, path := tmp_path / "a.ers")
    path.write_text(path.read_text().replace("Latitude = -5:", "Latitude = -0:"))
    assert geogis.read_raster(path, 4326).transform.f == -0.5


def netcdf(path, x, y, units, crs=None, names=("x", "y"), values=None, **attributes):
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        for name, nodes, unit in zip(names, (x, y), units, strict=True):
            file.createDimension(name, len(nodes))
            file.createVariable(name, "f8", (name,))[:] = nodes
            file[name].units = unit
        z = file.createVariable("z", "f8" if values is None else "i2", names[::-1])
        z[:] = np.meshgrid(x, y)[0] if values is None else values
        z.setncatts(attributes)
        if crs:
            z.grid_mapping = "crs"
            file.createVariable("crs", "i4").setncatts(CRS(crs).to_cf())
    return path


def test_kilometres_are_not_read_as_metres(tmp_path, saved):
    x, y = 500 + np.arange(20.0), 6000 + np.arange(20.0)
    paths = [
        netcdf(tmp_path / "a.nc", x, y, ("km", "kilometers"), 32719),
        netcdf(tmp_path / "b.nc", x, y, ("km", "km")),
        gxf(
            saved,
            f"{' '.join(map(str, x))}\n" * 20,
            POINTS=20,
            ROWS=20,
            XORIGIN=500,
            YORIGIN=6000,
            UNIT_LENGTH="km,1000",
        ),
        saved("x (km),y (km),z\n" + "".join(f"{a},{b},{a}\n" for a in x for b in y), "a.xyz"),
    ]
    for path in paths:
        grid = geogis.read_raster(path, 32719)
        assert grid.bounds == (500_000, 6_000_000, 519_000, 6_019_000)
        assert grid.sample(507_000, 6_003_000) == 507
        with geogis.open_dem(path, 32719) as dem:
            assert dem.transform.a == 1000
    assert geogis.read_raster(paths[1], 2927).spacing[0] == pytest.approx(1000 * 3937 / 1200)
    with pytest.raises(geogis.CrsError, match="are lengths"):
        geogis.read_raster(paths[1], 4326)
    with pytest.raises(geogis.InputError, match="'varas'"):
        geogis.read_raster(netcdf(tmp_path / "c.nc", x, y, ("varas", "varas")))


def test_degrees_are_never_taken_for_metres(tmp_path):
    axis, units = np.arange(10.0), ("degrees_east", "degrees_north")
    path = netcdf(tmp_path / "a.nc", axis - 70, axis - 40, units, names=("lon", "lat"))
    geogis.write_raster(path, tmp_path / "a.tif")
    for source in (path, tmp_path / "a.tif"):
        with pytest.raises(geogis.CrsError, match="EPSG:4326") as refusal:
            geogis.read_raster(source).ground_spacing()
        assert "local" not in str(refusal.value)
        for crs in ("local", 32719):
            with pytest.raises(geogis.CrsError, match="longitude and latitude"):
                geogis.read_raster(source, crs)
        assert geogis.read_raster(source, 4221).ground_spacing()[1] == pytest.approx(111e3, 1e-2)


def test_netcdf_opens_from_its_bytes_as_on_windows(tmp_path):
    from geogis.io.rasters.netcdf import _dataset

    geogis.write_raster(grid_of(lambda x, y: x), tmp_path / "año.nc")
    netcdf(tmp_path / "niño.nc", [-2000, 0], [0, 1], "mm")
    for name in ("año.nc", "niño.nc"):
        with _dataset(tmp_path / name, by_name=False) as file:
            assert file["z"][-1, 0] == -2000


def test_an_undeclared_blank_is_the_value_as_stored(tmp_path):
    stored = np.int16([[100, -32768], [300, 400]])
    place = {"transform": Affine(1, 0, -0.5, 0, -1, 1.5), "dtype": "int16"}
    with rasterio.open(tmp_path / "a.tif", "w", "GTiff", 2, 2, 1, **place) as file:
        file.write(stored, 1)
        file.scales, file.offsets = [0.01], [5]
    netcdf(tmp_path / "a.nc", [0, 1], [1, 0], "mm", values=stored, scale_factor=0.01, add_offset=5)
    for path in (tmp_path / "a.tif", tmp_path / "a.nc"):
        with pytest.raises(geogis.InputError, match="-32768"):
            geogis.read_raster(path)
        with geogis.open_dem(path, nodata=-32768) as dem:
            window = dem.window(slice(0, 2), slice(0, 2))
        for values in (geogis.read_raster(path, nodata=-32768).values, window):
            np.testing.assert_allclose(values, [[6, np.nan], [8, 9]])


@pytest.mark.parametrize(("version", "last"), [(1, np.nan), (2, 700)])
def test_surfer_7_blanks_by_its_version(version, last, tmp_path):
    head = struct.pack(
        "<4s2i4s3i8d", b"DSRB", 4, version, b"GRID", 72, 2, 2, 0, 0, 1, 1, 1, 2, 0, 500
    )
    faults = struct.pack("<4s3i", b"FLTI", 8, 0, 0)
    body = struct.pack("<4si4d", b"DATA", 32, 1, 2, 500, 700)
    (tmp_path / "a.grd").write_bytes(head + body + faults)
    np.testing.assert_array_equal(
        geogis.read_raster(tmp_path / "a.grd").values, [[np.nan, last], [1, 2]]
    )


@pytest.mark.parametrize(
    ("west", "count", "edges"), [(290, 3, (-70.5, -67.5)), (179, 3, (178.5, -178.5))]
)
def test_kmz_longitudes_stay_within_180(west, count, edges, tmp_path):
    grid = geogis.Grid.from_nodes(np.eye(2, count), west + np.arange(count), [-39, -38], 4326)
    geogis.write_raster(grid, tmp_path / "a.kmz")
    page = zipfile.ZipFile(tmp_path / "a.kmz").read("doc.kml").decode()
    assert f"<east>{edges[1]}</east><west>{edges[0]}</west>" in page


@pytest.mark.parametrize(("name", "unit", "start"), [("eigen", "mGal", 34), ("etopo1", "m", 30)])
def test_icgem_grids_of_the_andes(name, unit, start):
    path = shared(f"maps/andes/{name}-andes.gdf")
    listed, grid = np.loadtxt(path, skiprows=start), geogis.read_raster(path)
    assert (grid.shape, grid.unit, grid.crs) == ((131, 181), unit, "EPSG:4326")
    assert grid.bounds == pytest.approx((-86, -38, -50, -12))
    np.testing.assert_array_equal(grid.values.ravel(), listed[:, -1])
    if name == "eigen":
        np.testing.assert_array_equal(geogis.read_raster(path, band=2).values.ravel(), listed[:, 2])
        points = geogis.read_stations(path)
        np.testing.assert_array_equal(points[["height", "gravity"]], listed[:, 2:])
        np.testing.assert_allclose(points.get_coordinates(), listed[:, :2] - [360, 0])


def test_icgem_gaps_and_another_datum(saved):
    head = "unit mgal\ngapvalue 999.0\ngrid_format long_lat_value\nend_of_head ==\n"
    path = saved(head + "260 20 1.5\n261 20 999.00\n260 19 3.5\n261 19 4.5\n", "a.gdf")
    grid = geogis.read_raster(path, 6365)
    np.testing.assert_array_equal(grid.values, [[1.5, np.nan], [3.5, 4.5]])
    assert (grid.bounds, grid.unit, grid.crs) == ((-100, 19, -99, 20), "mGal", "EPSG:6365")


@pytest.mark.parametrize("name", ["a.gri", "a.grd", "a.dat"])
def test_gravsoft_rows_run_from_the_north(name, saved):
    text = " -35.0 -34.983333 300 300.033333 0.0166667 0.0166667\n\n 1 2\n 3\n\n 4 9999.00\n 6\n"
    grid = geogis.read_raster(saved(text, name), 4326)
    np.testing.assert_array_equal(grid.values, [[1, 2, 3], [4, np.nan, 6]])
    assert grid.bounds == pytest.approx((-60, -35, -59.966667, -34.983333))


def test_gravsoft_in_utm(saved):
    text = "6100000 6101000 400000 402000 1000 1000\n1 19\n1 2 3\n4 5 6\n"
    assert geogis.read_raster(saved(text, "a.gri"), 32719).sample(402_000, 6_100_000) == 6


def test_rows_on_mercator_are_put_at_their_latitudes(saved):
    step = np.radians(1 / 60)
    latitudes = np.degrees(2 * np.arctan(np.exp(-0.8 - step * np.arange(200))) - np.pi / 2)
    lines = [
        f"{290 + column / 60:.4f}\t{y:.4f}\t{50 * np.sin(30 * y) + column:.3f}\n"
        for y in latitudes
        for column in range(4)
    ]
    grid = geogis.read_raster(saved("".join(lines), "a.xyz"), 4326)
    assert grid.bounds == pytest.approx((-70, latitudes[-1], -69.95, latitudes[0]), abs=1e-4)
    expected = 50 * np.sin(30 * grid.y)[:, None] + np.arange(4)
    np.testing.assert_allclose(grid.values, expected, atol=0.1)  # The latitudes are rounded.


@pytest.mark.parametrize("form", ["{x} {y} {n} {z}", "{n} {x} {y} {z}", "{x} {y} {z} {n}"])
@pytest.mark.parametrize("name", ["a.xyz", "a.dat"])
def test_the_numbers_of_the_nodes_are_not_their_values(form, name, saved):
    nodes = [(x, y) for y in (10, 20, 30) for x in (0, 5)]
    lines = [form.format(x=x, y=y, n=n, z=x - y / 4) for n, (x, y) in enumerate(nodes, 1)]
    assert geogis.read_raster(saved("\n".join(lines) + "\n", name)).sample(5, 30) == -2.5
