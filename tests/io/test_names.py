"""A name means the file that it names."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest

import geogis
from tests.support import CRS, grid_of, stations_at

STATIONS = stations_at([0, 10], [0, 5], station=["A", "B"], g=[1.5, 2.5])
NAMES = ["v2!final", "lines 1;2", "año #1 50%", "-x", "gpkg_x", "a!b;c/ñ", "a.zip", "o'x"]


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "parquet", "dxf", "SHP", "GPKG"])
def test_layers(suffix, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    geogis.write_layer(STATIONS[:1], f"final.{suffix}")  # What a URI would mean by v2!final.
    decoy = Path(f"final.{suffix}").read_bytes()
    for name in NAMES:
        path = Path(f"{name}.{suffix}")
        geogis.write_layer(STATIONS, path)
        assert path.name in [file.name for file in path.parent.iterdir()]
        back = geogis.read_stations(path)
        assert (list(back["station"]), back.crs) == (["A", "B"], CRS)
    assert Path(f"final.{suffix}").read_bytes() == decoy
    stems = ("final", "a!b;c", *NAMES)
    assert all(file.name.startswith(stems) for file in tmp_path.iterdir())


@pytest.mark.parametrize("suffix", ["tif", "nc", "asc", "ers", "TIF", "ERS"])
def test_rasters(suffix, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for number, name in enumerate(NAMES):
        grid = grid_of(lambda x, y: x, 3) + number
        geogis.write_raster(grid, f"{name}.{suffix}")
        np.testing.assert_array_equal(geogis.read_raster(f"{name}.{suffix}"), grid)


def test_an_input_is_known_under_any_name_and_with_all_its_parts(cli):
    geogis.write_layer(STATIONS, "in.csv")
    geogis.write_raster(grid_of(lambda x, y: x, 3), "g.ers")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for words in (
        "convert in.csv --out new/../in.csv",
        "convert g --out g.ers",
        "convert g.ers --out a/b/../../g.ers",
    ):
        assert "never replaced" in cli(*words.split(), "--overwrite", status=2)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has such names")
def test_a_name_that_is_not_utf8_is_refused(cli):
    geogis.write_layer(STATIONS, "a.csv")
    odd = os.fsdecode(b"a\xf1o.csv")
    assert "a?o.csv is not valid UTF-8" in cli("convert", "a.csv", "--out", odd, status=2)
    Path("a.csv").rename(odd)
    assert "Rename" in cli("convert", odd, "--crs", CRS, "--out", "b.gpkg", status=2)
