import numpy as np
import pytest
import rasterio

import geogis
from geogis import GeogisWarning, InputError, open_dem
from tests.support import CRS, grid_of, shared

RAMP = grid_of(lambda x, y: 500 + x / 10 + y / 100, 11, unit="m")


def as_grid(dem):
    values = dem.window(slice(0, dem.shape[0]), slice(0, dem.shape[1]))
    return geogis.Grid(values, dem.transform, dem.crs)


def write(path, values, crs=CRS, **options):
    count, rows, columns = values.shape
    with rasterio.open(
        path, "w", "GTiff", columns, rows, count, crs, RAMP.transform, values.dtype, **options
    ) as target:
        target.write(values)
    return path


@pytest.mark.parametrize("suffix", [".tif", ".nc", ".grd", ".asc", ".gxf", ".xyz", ".ers"])
def test_every_format_puts_the_heights_in_their_place(tmp_path, suffix):
    geogis.write_raster(RAMP, path := tmp_path / f"dem{suffix}")
    with open_dem(path) as dem:
        grid = as_grid(dem)
    assert grid.values == pytest.approx(RAMP.values)
    assert grid.bounds == pytest.approx(RAMP.bounds)
    assert grid.crs.to_epsg() == 22193


def test_a_cut_from_a_global_netcdf_is_placed_by_its_coordinates():
    with open_dem(shared("maps/dem/bushveld_topography.nc")) as dem:
        grid = as_grid(dem)
    assert grid.bounds == pytest.approx((25.01667, -27, 31.98333, -23.01667), abs=1e-4)
    assert grid.crs.to_epsg() == 4326
    assert grid.sample(28.05, -26.2) == pytest.approx(1750, abs=60)  # Johannesburg


def test_scale_offset_voids_and_unit(tmp_path):
    path = write(tmp_path / "a.tif", np.array([[[10, -1, -99]]], "int16"), nodata=-1)
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets, file.units = (0.5,), (100,), ("foot",)
    with open_dem(path, nodata=-99) as dem:
        assert dem.window(slice(0, 1), slice(0, 3))[0] == pytest.approx(
            [105, np.nan, np.nan], nan_ok=True
        )
        assert dem.unit == "foot"
    assert open_dem(path, unit="m").unit == "m"


def test_the_unit_of_a_vertical_crs_is_used(tmp_path):
    path = write(tmp_path / "a.tif", np.ones((1, 2, 2)), crs="EPSG:26910+6360")
    assert "foot" in open_dem(path).unit


def test_a_given_crs_serves_only_where_none_is_stated(tmp_path):
    bare = write(tmp_path / "bare.tif", np.ones((1, 2, 2)), crs=None)
    assert open_dem(bare).crs is None
    assert open_dem(bare, "EPSG:5345").crs.to_epsg() == 5345
    with pytest.warns(GeogisWarning, match="`crs` is not used"):
        dem = open_dem(write(tmp_path / "own.tif", np.ones((1, 2, 2))), "EPSG:5345")
    assert dem.crs.to_epsg() == 22193


def test_files_that_are_no_dem_are_refused(tmp_path, saved):
    with pytest.raises(InputError, match="picture"):
        open_dem(write(tmp_path / "photo.tif", np.ones((3, 2, 2), "uint8")))
    with pytest.raises(InputError, match=r"Cannot read notes\.tif"):
        open_dem(saved("not a raster", "notes.tif"))
    cut = write(tmp_path / "cut.tif", np.ones((1, 300, 300)))
    cut.write_bytes(cut.read_bytes()[:9000])
    with pytest.raises(InputError, match=r"part of cut\.tif"):
        as_grid(open_dem(cut))
