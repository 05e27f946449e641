"""A GeoTIFF that is written tile by tile is the one that GDAL would write."""

import subprocess

import numpy as np
import pytest
import rasterio
from affine import Affine

import geogis
from geogis.io.rasters import gdal
from tests.io.test_full_disk import fails_at_every_limit
from tests.support import program


def noise(rows, columns):
    values = np.random.default_rng(0).normal(size=(rows, columns))
    values[3:40, 5:300] = np.nan
    return geogis.Grid(values, Affine(5, 1, 4e5, 1, -5, 6e6), 32719, "nT", {"method": "m"})


@pytest.mark.parametrize("big", [False, True])
def test_same_values_tags_and_overviews(big, tmp_path, monkeypatch):
    grid, paths = noise(272, 2320), [tmp_path / name for name in ("a.tif", "b.tif", "c.tif")]
    geogis.write_raster(grid, paths[0])
    monkeypatch.setattr(gdal, "_LARGE", 0)
    monkeypatch.setattr(gdal, "_BIG", 0 if big else np.inf)
    for threads, path in zip("13", paths[1:], strict=True):
        monkeypatch.setenv("GEOGIS_THREADS", threads)
        geogis.write_raster(grid, path)
    assert paths[1].read_bytes() == paths[2].read_bytes()
    assert (paths[1].read_bytes()[2:3] == b"+") == big
    for level in ({}, {"overview_level": 0}, {"overview_level": 1}):
        with rasterio.open(paths[0], **level) as whole, rasterio.open(paths[1], **level) as tiled:
            np.testing.assert_array_equal(tiled.read(), whole.read())
            assert str(tiled.profile) == str(whole.profile)
            assert (tiled.tags(), tiled.units) == (whole.tags(), whole.units)
    said = subprocess.run([program("gdalinfo"), "-checksum", paths[1]], capture_output=True)
    assert (said.returncode, said.stderr) == (0, b"")


def test_full_disk(cli, monkeypatch):
    monkeypatch.setattr(gdal, "_LARGE", 0)
    geogis.write_raster(noise(50, 600), "in.tif")
    fails_at_every_limit(cli, "convert", "in.tif", "--out", "out/a.tif")
