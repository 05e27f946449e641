"""A file that is cut anywhere gives a refusal or a warning, and never values that it lacks."""

import warnings

import netCDF4
import numpy as np
import pytest
import rasterio
import rasterio.shutil

import geogis
from geogis.io.formats import RASTER_FORMATS
from tests.support import CRS, EAST, NORTH, shared, stations_at

VALUES = np.random.default_rng(1).normal(100, 30, (12, 17)).round(3)
X, Y = EAST + 100.0 * np.arange(17), NORTH - 100.0 * np.arange(12)
GRID = geogis.Grid.from_nodes(VALUES, X, Y, CRS, "mGal")


def ours(format):
    def write(folder):
        path = folder / f"a{RASTER_FORMATS[format][0]}"
        geogis.write_raster(GRID, path, format=format)
        # The side file would give the cut away; other programs write none.
        (folder / f"{path.name}.geogis.json").unlink(missing_ok=True)
        return path, path.with_suffix("") if format == "ermapper" else path

    return write


def gdals(driver, name, **options):
    def write(folder):
        rasterio.shutil.copy(ours("geotiff")(folder)[0], folder / name, driver, **options)
        return folder / name, folder / name

    return write


def classic(version, unlimited=False):
    def write(folder):
        with netCDF4.Dataset(folder / "a.nc", "w", format=version) as file:
            file.title = "odd length"
            for name, nodes in (("y", Y), ("x", X)):
                file.createDimension(name, None if unlimited and name == "y" else len(nodes))
                file.createVariable(name, "f8", (name,))[:] = nodes
            file.createVariable("z", "f4", ("y", "x"))[:] = VALUES
        return folder / "a.nc", folder / "a.nc"

    return write


def text(name, head, rows):
    def write(folder):
        (folder / name).write_text(head + "".join(f"{row}\n" for row in rows))
        return folder / name, folder / name

    return write


def real(name):
    def write(folder):
        (folder / "a.grd").write_bytes(shared(f"maps/grids/{name}").read_bytes())
        return folder / "a.grd", folder / "a.grd"

    return write


WRITERS = {name: ours(name) for name in RASTER_FORMATS if name != "kmz"} | {
    "tiff in strips": gdals("GTiff", "b.tif", blockysize=2),
    "bigtiff": gdals("GTiff", "b.tif", bigtiff="yes", endianness="big"),
    "envi": gdals("ENVI", "b.dat"),
    "netcdf 1": classic("NETCDF3_CLASSIC"),
    "netcdf 2 by records": classic("NETCDF3_64BIT_OFFSET", True),
    "netcdf 5": classic("NETCDF3_64BIT_DATA"),
    "gravsoft": text("a.gri", "-31.1 -30 -66 -64.4 .1 .1\n", (f"{v:.3f}" for v in VALUES.flat)),
    "icgem": text(
        "a.gdf",
        "number_of_gridpoints 204\ngrid_format long_lat_value\nend_of_head ===\n",
        (f"{300 + i} {-j} {v:.3f}" for (j, i), v in np.ndenumerate(VALUES)),
    ),
    "geosoft": real("geosoft_variants/om_float.grd"),
    "geosoft compressed": real("geosoft_variants/om_compress.grd"),
}


def cuts(size, seed):
    """Anywhere, and each of the last bytes."""
    return sorted({*np.random.default_rng(seed).integers(1, size, 25), *range(size - 12, size)})


def in_silence(read, path):
    """What is read with neither a refusal nor a warning."""
    with warnings.catch_warnings(action="error", category=geogis.GeogisWarning):
        try:
            return read(path)
        except (geogis.InputError, geogis.GeogisWarning):
            return None


@pytest.mark.parametrize("format", WRITERS)
def test_rasters(format, tmp_path):
    path, part = WRITERS[format](tmp_path)
    whole, data, noticed = geogis.read_raster(path), part.read_bytes(), 0
    for size in cuts(len(data), len(format)):
        part.write_bytes(data[:size])
        if (grid := in_silence(geogis.read_raster, path)) is None:
            noticed += 1
        elif format == "xyz":  # With no header, whole rows may go unnoticed.
            np.testing.assert_array_equal(grid.values, whole.values[: grid.shape[0]])
        else:
            np.testing.assert_array_equal(grid.values, whole.values, f"cut at {size}")
            assert (grid.transform, grid.crs, grid.unit) == (whole.transform, whole.crs, whole.unit)
    assert noticed > 20


@pytest.mark.parametrize("format", ["geotiff", "netcdf 1", "ermapper", "envi", "gxf"])
def test_a_dem_is_refused_on_opening(format, tmp_path):
    path, part = WRITERS[format](tmp_path)
    part.write_bytes(part.read_bytes()[:-40])
    with pytest.raises(geogis.InputError, match="cut short"):
        geogis.open_dem(path)


@pytest.mark.parametrize("part", ["a.shp", "a.dbf", "a.shx", "a.gpkg", "a.parquet", "a.xlsx"])
def test_layers(part, tmp_path):
    part = tmp_path / part
    path = part.with_suffix(".shp") if part.suffix in (".dbf", ".shx") else part
    geogis.write_layer(stations_at(X - EAST, X - EAST, gravity=VALUES[0]), path)
    data = part.read_bytes()
    for size in cuts(len(data), 0)[::2]:
        part.write_bytes(data[:size])
        if (stations := in_silence(geogis.read_stations, path)) is not None:
            assert (list(stations["gravity"]), list(stations.geometry.x)) == ([*VALUES[0]], [*X])
