"""Every change of CRS is named, recorded or refused alike. pyproj gives the expected places."""

import json
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely

import geogis
from geogis.io.rasters.ntv2 import write_ntv2
from tests.support import grid_of, point_mass, stations_at

NO_DATUM = "+proj=tmerc +lat_0=-90 +lon_0=-69 +x_0=2500000 +ellps=intl"


def at(x, y, crs, **columns):
    return gpd.GeoDataFrame(columns, geometry=[shapely.Point(x, y)], crs=crs)


def xy(layer):
    return layer.geometry.iloc[0].x, layer.geometry.iloc[0].y


def by_code(code, longitude, latitude, **options):
    operation = pyproj.Transformer.from_pipeline(code)
    return operation.transform(latitude, longitude, **options)[::-1]


def book(saved, columns, place):
    rows = [f"{n},2024-03-10T1{at}:00Z,{3000 + at % 2},{place}" for at, n in enumerate("ABA")]
    saved("station,gravity\nA,979300", "fixed.csv")
    saved("\n".join([f"station,time,reading,{columns}", *rows]), "book.csv")
    return "adjust", "book.csv", "--fixed", "fixed.csv", "--out", "net"


def test_adjust_refuses_an_unknown_shift_as_transform_does(cli, saved):
    words = book(saved, "lon,lat", "-68.8,-32.9")
    assert "names an ellipsoid but no datum" in cli(*words, "--crs", NO_DATUM, status=2)
    cli(*words, "--crs", NO_DATUM, "--operation", "none")
    expected = pyproj.Proj(NO_DATUM)(-68.8, -32.9)
    assert xy(geogis.read_stations("net/stations.csv")) == pytest.approx(expected, abs=1e-3)


def test_adjust_names_and_records_a_known_shift(cli, saved):
    assert "EPSG:1127" in cli(*book(saved, "lon,lat", "-68.8,-32.9"), "--crs", "EPSG:22192")
    old = by_code("EPSG:1127", -68.8, -32.9, direction="INVERSE")
    expected = pyproj.Proj(NO_DATUM)(*old)
    assert xy(geogis.read_stations("net/stations.csv")) == pytest.approx(expected, abs=0.01)
    record = json.loads(Path("net/stations.csv.geogis.json").read_text())
    assert [step["operation_code"] for step in record["made_by"]["operations"]] == ["EPSG:1127"]


def test_positions_go_back_to_the_crs_they_were_read_in_with_no_known_shift(cli, saved):
    said = cli(*book(saved, "easting,northing", "2518000,6360000"), "--crs", NO_DATUM)
    assert "No shift is known" in said
    assert xy(geogis.read_stations("net/stations.csv")) == pytest.approx((2518e3, 6360e3), abs=1e-3)


def test_geocentric_stations_are_refused_by_the_library_too():
    readings = pd.DataFrame(
        {"station": ["A"], "time": pd.Timestamp("2024-03-10T12Z"), "reading": 1}
    )
    place = shapely.Point(1_938_000, -4_997_000, -3_445_000)
    stations = gpd.GeoDataFrame({"station": ["A"]}, geometry=[place], crs=4978)
    with pytest.raises(geogis.CrsError, match="gives no latitudes"):
        geogis.correct_readings(readings, stations)


def inegi(year, projection=None):
    """A .prj as ArcGIS writes it on the global frame, with no word of Mexico's own."""
    base = (
        f'GEOGCS["GCS_ITRF_{year}",DATUM["D_ITRF_{year}",SPHEROID["GRS_1980",6378137.0,'
        '298.257222101]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]'
    )
    rest = pyproj.CRS(projection).to_wkt("WKT1_ESRI").partition(",PROJECTION")[2]
    return f'PROJCS["Mine",{base},PROJECTION{rest}'


@pytest.mark.parametrize(
    ("year", "code", "place"),
    [(2008, 6372, (2.8e6, 8.3e5)), (1992, 6362, (2.8e6, 8.3e5)), (2008, 6369, (4.8e5, 2.15e6))],
)
def test_inegis_prj_is_the_national_frame(year, code, place):
    layer = at(*place, inegi(year, code))
    assert xy(geogis.transform(layer, code)) == pytest.approx(place, abs=1e-6)
    expected = pyproj.Transformer.from_crs(code, 4326, always_xy=True).transform(*place)
    assert xy(geogis.transform(layer, 4326)) == pytest.approx(expected, abs=1e-9)


def test_a_file_with_inegis_prj_agrees_with_the_national_code(tmp_path):
    at(2.8e6, 8.3e5, inegi(2008, 6372)).to_file(tmp_path / "inegi.shp")
    assert geogis.read_stations(tmp_path / "inegi.shp", 6372).crs.to_epsg() == 6372


def test_operations_that_cover_the_data_and_disagree_are_named():
    with pytest.warns(geogis.GeogisWarning, match=r"(?s)EPSG:1187.*offshore.*12\.\d m"):
        moved = geogis.transform(at(-89.62, 20.97, 4267), 4326)
    assert xy(moved) == pytest.approx(by_code("EPSG:1187", -89.62, 20.97), abs=1e-9)


def test_a_shift_made_in_python_is_checked_like_a_typed_one():
    shift = geogis.DatumShift("translation", {"dx": -148, "dy": 136, "dz": 90})
    moved = geogis.transform(at(-68.8, -32.9, 4221), 4326, operation=shift)
    assert xy(moved) == pytest.approx(by_code("EPSG:1127", -68.8, -32.9), abs=1e-9)
    for model, values, cause in [
        ("bursa-wolf", {"tx": 1, "rz": 1}, "convention"),
        ("translation", {"tx": 1, "rz": 1}, "has no rz"),
        ("helmert", {"tx": 1}, "no model"),
        ("translation", {"tx": np.nan}, "sound number"),
        ("affine", {"a0": 1}, "lacks"),
    ]:
        with pytest.raises(geogis.CrsError, match=cause):
            geogis.DatumShift(model, values)


def test_rotations_typed_in_radians_are_questioned():
    typed = "tx=300 ty=318 tz=-319 rx=1.361566e-05 convention=coordinate-frame"
    with pytest.warns(geogis.GeogisWarning, match=r"probably radians.*rx=2\.8084"):
        geogis.transform(at(-74, 4.6, 4218), 4686, operation=typed)
    between_frames = "tx=0.0016 ty=0.0019 tz=0.0024 rz=0.00006 convention=position-vector"
    assert xy(geogis.transform(at(-74, 4.6, 9000), 8999, operation=between_frames))[0] < -73.9


def test_threads_leave_the_warning_filters_as_they_were():
    before = list(warnings.filters)

    def work(meridian):
        crs = f"+proj=tmerc +lon_0={-69 + meridian / 100} +ellps=intl +towgs84=-148,136,90"
        return geogis.transform(at(-68.8, -32.9, 4221), crs)

    with ThreadPoolExecutor(4) as pool:
        assert len(list(pool.map(work, range(8)))) == 8
    assert warnings.filters == before


@pytest.mark.parametrize("suffix", [None, "gpkg", "csv", "shp", "geojson", "parquet", "xlsx"])
def test_the_history_of_operations_is_kept(suffix, tmp_path):
    first = geogis.transform(at(-68.8, -32.9, 4221, station=["A"]), 5340)
    if suffix:
        geogis.write_layer(first, tmp_path / f"first.{suffix}")
        first = geogis.read_stations(tmp_path / f"first.{suffix}")
    record = geogis.transform(first, 5344).attrs["operation"]
    assert record["operation_accuracy"] == 5  # EPSG's for its 5350
    assert [step["operation_code"] for step in record["operation_history"]] == ["EPSG:5350", ""]


def test_the_command_and_a_raster_keep_the_history_too(cli):
    geogis.write_raster(grid_of(point_mass, 9), "old.tif")
    geogis.write_layer(stations_at([0], [0]), "old.gpkg")
    for suffix in ("tif", "gpkg"):
        cli("transform", f"old.{suffix}", "--to", 5345, "--out", f"new.{suffix}")
        cli("transform", f"new.{suffix}", "--to", 5340, "--out", f"last.{suffix}")
    assert geogis.read_raster("last.tif").metadata["operation_accuracy"] == 5
    tags = pyogrio.read_info("last.gpkg")["layer_metadata"]
    assert json.loads(tags["GEOGIS_PARAMETERS"])["operation_accuracy"] == 5


def test_an_epoch_reaches_an_operation_that_changes_with_time(cli):
    geogis.write_layer(at(147.0, -35.0, 9000), "itrf.gpkg")
    said = cli("transform", "itrf.gpkg", "--to", 7844, "--epoch", 2030, "--out", "gda.gpkg")
    peer = pyproj.Transformer.from_crs(7912, 7843, always_xy=True)
    expected = peer.transform(147, -35, 0, 2030)[:2]
    assert "Warning" not in said
    assert abs(expected[1] + 35) > 4e-6  # Australia drifts 6 cm north each year.
    assert xy(geogis.read_stations("gda.gpkg")) == pytest.approx(expected, abs=1e-9)
    with pytest.warns(geogis.GeogisWarning, match="`epoch` had no effect"):
        geogis.transform(at(-68.8, -32.9, 4221), 5340, epoch=2030)
    with pytest.raises(geogis.InputError, match="is a year"):
        geogis.transform(at(147.0, -35.0, 9000), 7844, epoch=30)


def test_an_ntv2_file_is_an_operation_in_both_directions(tmp_path):
    old, new = pyproj.CRS(4221), pyproj.CRS(5340)
    east, north = (
        geogis.Grid.from_nodes(np.full((3, 3), seconds), [-70, -69, -68], [-34, -33, -32], old)
        for seconds in (-3.6, 1.8)
    )
    path = tmp_path / "my grids" / "cuyo.gsb"
    path.parent.mkdir()
    write_ntv2(east, north, old, new, path)
    moved = geogis.transform(at(-68.8, -32.9, old), new, operation=path)
    assert xy(moved) == pytest.approx((-68.801, -32.8995), abs=1e-9)
    assert xy(geogis.transform(moved, old, operation=str(path))) == pytest.approx((-68.8, -32.9))
    assert "my grids" not in json.dumps(moved.attrs["operation"])
    path.write_text("not a grid")
    with pytest.raises(geogis.CrsError, match="not an NTv2 grid"):
        geogis.transform(moved, old, operation=path)


@pytest.mark.parametrize("name", ["UTM 14N WGS84", "utm zona 14 norte, datum WGS 84"])
def test_the_zone_may_come_before_the_datum(name):
    assert geogis.transform(at(-99, 19, 4326), name).crs.to_epsg() == 32614


def test_odd_geometries_pass_or_are_named():
    texts = ["POINT EMPTY", "POINT (-68.8 -32.9)", "LINESTRING M (-68.8 -32.9 1, -68.7 -32.9 2)"]
    texts += ["LINESTRING ZM (-68.8 -32.9 5 1, -68.7 -32.9 6 2)"]
    layer = gpd.GeoDataFrame(geometry=shapely.from_wkt(texts), crs=5340)
    moved = shapely.get_coordinates(geogis.transform(layer, 5344).geometry.array, include_z=True)
    expected = pyproj.Transformer.from_crs(5340, 5344, always_xy=True).transform(-68.8, -32.9)
    assert moved[[0, 1, 3], :2] == pytest.approx(np.array([expected] * 3))
    assert list(moved[3:, 2]) == [5, 6]


@pytest.mark.parametrize(
    "work",
    [
        lambda points: geogis.read_stations(points),
        lambda points: geogis.compute_anomalies(points),
        lambda points: geogis.measure_distances(points),
        lambda points: geogis.gauss_kruger(points),
        lambda points: geogis.screen_stations(points, "gravity"),
        lambda points: geogis.transform(points, 5345),
    ],
)
@pytest.mark.filterwarnings("ignore::geogis.GeogisWarning")
def test_an_empty_point_keeps_its_row(work, tmp_path):
    points = stations_at([0, 1, 2], [0, 5, 1], height=400.0, gravity=979_950.0)
    points.loc[1, "geometry"] = shapely.from_wkt("POINT EMPTY")
    result = work(points)
    geogis.write_layer(result, tmp_path / "rows.csv")
    assert len(pd.read_csv(tmp_path / "rows.csv")) == 3
