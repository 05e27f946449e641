import re
import zipfile

import geopandas as gpd
import pytest
from pyproj import Transformer

import geogis
from tests.support import CRS, SAMPLES, shared

CURACO = SAMPLES / "curaco"


def test_google_earth_gets_the_datum_shift_and_is_told_of_it(cli):
    assert "Campo Inchauspe to WGS 84" in cli("convert", CURACO / "bouguer.tif", "--out", "a.kmz")
    to_wgs84 = Transformer.from_crs(CRS, 4326, always_xy=True)
    page = zipfile.ZipFile("a.kmz").read("doc.kml").decode()
    edges = [
        float(re.search(f"<{side}>(.*?)<", page)[1]) for side in ("west", "south", "east", "north")
    ]
    expected = to_wgs84.transform_bounds(3_369_000, 5_724_000, 3_413_000, 5_754_000)
    assert edges == pytest.approx(expected, abs=0.01)  # two cells
    cli("convert", CURACO / "stations.csv", "--crs", CRS, "--out", "a.kml")
    first, own = (
        gpd.read_file("a.kml").geometry[0],
        geogis.read_table(CURACO / "stations.csv").iloc[0],
    )
    assert (first.x, first.y) == pytest.approx(
        to_wgs84.transform(own.easting, own.northing), abs=5e-5
    )


def test_formats_of_one_name_share_their_prj(cli, tmp_path):
    cli("convert", CURACO / "bouguer.tif", "--format", "surfer-ascii", "--out", "a.grd")
    cli("convert", "a.grd", "--out", "a.asc")
    assert (tmp_path / "a.grd").read_text().startswith("DSAA")
    assert geogis.read_raster("a.asc").bounds == (3_369_000, 5_724_000, 3_413_000, 5_754_000)
    assert ".grd" in cli("convert", "a.asc", "--format", "surfer", "--out", "b.tif", status=2)


def test_every_real_grid_converts(cli):
    skipped = re.compile(r"LICENSE|\.xml$")
    paths = [path for path in shared("maps/grids").glob("*/*") if not skipped.search(path.name)]
    assert len(paths) > 15
    for path in paths:
        cli("convert", path, "--out", "a.tif", "--overwrite")
        assert geogis.read_raster("a.tif").transform == geogis.read_raster(path).transform
