"""Coordinates in tables: which column is which, zones, angles and geocentric points."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from pyproj import CRS, Transformer

import geogis
from tests.support import shared

PLACE = pytest.approx((-70.25, -30.5), abs=1e-7)
ZONE_2 = "+proj=tmerc +lat_0=-90 +lon_0=-69 +k=1 +x_0=2500000 +y_0=0 +ellps=WGS84 +units=m"


def degrees(layer):
    change = Transformer.from_crs(layer.crs, layer.crs.geodetic_crs, always_xy=True)
    return np.transpose(change.transform(layer.geometry.x.values, layer.geometry.y.values))


@pytest.mark.parametrize(
    ("row", "easting"), [("6625759.55,2379996.69", "Y"), ("2379996.69,6625759.55", "X")]
)
def test_x_and_y_are_put_in_the_order_that_fits_and_it_is_said(cli, saved, row, easting):
    said = cli("transform", saved(f"X,Y\n{row}\n"), "--crs", 22182, "--to", 4694, "--out", "o.csv")
    assert f"'{easting}' is read as the easting" in said
    assert tuple(pd.read_csv("o.csv").loc[0, ["longitude", "latitude"]]) == PLACE


def test_where_both_orders_fit_the_zone_the_user_must_choose(saved):
    path = saved("X,Y\n6450000,6380000\n")
    with pytest.raises(geogis.CrsError, match=r"either of 'X' and 'Y'.*`x`"):
        geogis.read_stations(path, "EPSG:22186")
    assert geogis.read_stations(path, "EPSG:22186", x="Y", y="X").geometry.x[0] == 6380000


@pytest.mark.parametrize("form", ["code", "name", "proj", "WKT1_ESRI", "WKT1_GDAL", "WKT2_2019"])
def test_every_spelling_of_the_crs_gives_the_same_place(saved, form):
    texts = {"code": "EPSG:22182", "name": "POSGAR 94, faja 2", "proj": ZONE_2}
    crs = texts.get(form) or saved(CRS(22182).to_wkt(form), "zone.prj", "utf-16")
    layer = geogis.read_stations(saved("X,Y\n6625759.55,2379996.69\n"), crs)
    assert tuple(degrees(layer)[0]) == PLACE


def test_a_table_without_a_crs_is_refused_with_its_zone_but_no_datum(saved):
    with pytest.raises(geogis.CrsError, match=r"`crs`.*zone is 4.*datum cannot be told"):
        geogis.read_stations(saved("E,N\n4387000,6524000\n"))


def test_named_columns_the_wrong_way_round_are_refused(saved):
    for options in ({}, {"anywhere": True}, {"planar": True}):
        with pytest.raises(geogis.CrsError, match="exchanged"):
            geogis.read_stations(saved("este,norte\n6625759.55,2379996.69\n"), 22182, **options)


@pytest.mark.parametrize("anywhere", [False, True])
@pytest.mark.parametrize("table", ["lon,lat\n-70.2,-30.5\n", "E,N\n380000,6625000\n"])
def test_coordinates_of_another_kind_of_crs_are_refused(saved, table, anywhere):
    with pytest.raises(geogis.CrsError, match="far outside"):
        geogis.read_stations(saved(table), "EPSG:22182", anywhere=anywhere)


def mixed_table(saved, header):
    longitudes, rows = [-68.1, -67.7, -67.2, -66.4], []
    for longitude, code in zip(longitudes, (22192, 22192, 22193, 22193), strict=True):
        x, y = Transformer.from_crs(4221, code, always_xy=True).transform(longitude, -38.5)
        rows.append(f"{y!r},{x!r}")
    return saved("\n".join([header, *rows])), longitudes


@pytest.mark.parametrize("header", ["norte,este", "X,Y"])
@pytest.mark.parametrize("code", [22192, 22193])
def test_mixed_zones_are_named_or_each_read_in_its_own(saved, header, code):
    path, longitudes = mixed_table(saved, header)
    with pytest.raises(geogis.CrsError, match=r"2 of 4 eastings.*`mixed_zones`"):
        geogis.read_stations(path, code)
    found = degrees(geogis.read_stations(path, code, mixed_zones=True))
    np.testing.assert_allclose(found, [(east, -38.5) for east in longitudes], rtol=0, atol=1e-10)


def test_a_gis_layer_may_mix_zones_too():
    points = gpd.points_from_xy([2_600_000, 3_400_000], [5_740_000] * 2, [1, 2], crs=22192)
    layer = geogis.read_stations(gpd.GeoDataFrame(geometry=points), mixed_zones=True)
    expected = Transformer.from_crs(22193, 22192, always_xy=True).transform(3_400_000, 5_740_000)
    assert layer.geometry[1].coords[0] == pytest.approx((*expected, 2), abs=1e-6)


def test_six_degree_zones_mix_too():
    table = pd.DataFrame({"easting": [7_650_000, 8_350_000], "northing": 6_100_000})
    layer = geogis.read_stations(table, "EPSG:28407", mixed_zones=True)
    expected = Transformer.from_crs(28408, 4284, always_xy=True).transform(8_350_000, 6_100_000)
    assert tuple(degrees(layer)[1]) == pytest.approx(expected, abs=1e-10)


def test_one_bad_row_keeps_its_place_and_is_named(saved):
    path = saved("station,E,N\nA,2380000,6625000\nB,238000,6625000\nC,2381000,6626000\nD,,\n")
    with pytest.warns(geogis.GeogisWarning) as said:
        layer = geogis.read_stations(path, 22182)
    assert list(layer.geometry.isna()) == [False, True, False, True]
    assert "line 3 (station B)" in " ".join(str(warning.message) for warning in said)


def test_angles_as_typed_and_their_letters_settle_x_and_y(saved):
    layer = geogis.read_stations(saved("X;Y\n34°36'52\" S;58 30 00 O\n"), "EPSG:4221")
    assert layer.geometry[0].coords[0] == pytest.approx((-58.5, -(34 + 36 / 60 + 52 / 3600)))


@pytest.mark.parametrize(
    ("row", "form"), [("-58.3,-34.3652", "dd.mmss"), ("-583000,-343652.0", "ddmmss")]
)
def test_packed_angles_when_declared(saved, row, form):
    layer = geogis.read_stations(saved(f"lon,lat\n{row}\n"), 4221, angles=form)
    expected = (-58.5, -(34 + 36 / 60 + 52 / 3600))
    assert layer.geometry[0].coords[0] == pytest.approx(expected, abs=1e-11)


def test_packed_angles_that_are_not_declared_are_noticed():
    table = pd.read_csv(
        shared("maps/geodesy/gda2020/natadjust_rvs_example.dat"), sep=r"\s+", header=None
    )
    table = table[[6, 5]].set_axis(["lon", "lat"], axis=1)
    with pytest.warns(geogis.GeogisWarning, match="`angles` dd.mmss"):
        geogis.read_stations(table, 7844)


def test_minutes_of_sixty_are_not_packed(saved):
    path = saved("lon,lat\n-58.3,-34.3652\n-58.3,-34.7\n")
    with pytest.warns(geogis.GeogisWarning, match=r"not DD\.MMSS: line 3"):
        assert geogis.read_stations(path, 4221, angles="dd.mmss").geometry[1] is None


@pytest.mark.parametrize("start", ["X,Y,Z\n", "", "P1,", "17,"])
def test_geocentric_points_with_or_without_header_and_names(saved, start):
    layer = geogis.read_stations(saved(f"{start}4157222.543,664789.307,4774952.099\n"), 4978)
    assert layer.geometry[0].coords[0] == (4157222.543, 664789.307, 4774952.099)
    assert ("station" in layer) == start.endswith(",")


@pytest.mark.parametrize(
    ("table", "problem"), [("X,Y\n4157222,664789\n", "`z`"), ("X,Y,Z\n4157,664,4774\n", "centre")]
)
def test_what_is_not_geocentric_is_refused(saved, table, problem):
    with pytest.raises(geogis.InputError, match=problem):
        geogis.read_stations(saved(table), 4978)


def test_without_a_header_a_zone_settles_the_order_but_degrees_do_not(saved):
    layer = geogis.read_stations(saved("007 6625759.55 2379996.69 812.5\n"), 22182)
    assert (layer["station"][0], tuple(degrees(layer)[0])) == ("007", PLACE)
    with pytest.raises(geogis.CrsError, match="either of"):
        geogis.read_stations(saved("A -30.5 -70.25\n"), 4326)


def test_geocentric_points_are_never_taken_for_a_plane(cli, saved):
    rows = [f"{4157222 + 90 * n},{664789 + 70 * (n % 5)},4774952,{n}" for n in range(30)]
    path = saved("\n".join(["X,Y,Z,value", *rows]))
    said = cli("grid", path, "--crs", 4978, "--value", "value", "--out", "g.tif", status=2)
    assert "gives no latitudes" in said


def test_a_zone_that_epsg_lists_for_one_province_holds_along_its_datum(saved):
    # EPSG:2315 is listed for Tierra del Fuego; this is Neuquén.
    assert geogis.read_stations(saved("X,Y\n650000,5900000\n"), 2315).geometry.x[0] == 650000


def test_a_correction_to_only_one_pair_of_coordinates_is_noticed(saved):
    rows = ["A,5740000,3390000,3390000,5740000", "B,5747800,3391000,3391000,5740000"]
    path = saved("\n".join(["station,X,Y,easting,northing", *rows]))
    with pytest.warns(geogis.GeogisWarning, match=r"X, Y say otherwise in line 3"):
        geogis.read_stations(path, "EPSG:22193")
