"""What a table's heights are. Expected values are unit definitions, h = H + N, or pyproj's."""

import os
import shutil
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import geogis
from tests.support import shared

PLACE = (-68.8, -32.9)
ELLIPSOIDAL = [
    *("h_ell", "HAE", "h elipsoidal", "Alt_Elip", "Ellip. Height", "altura geodésica"),
    *("Ellipsoid Height", "ELIP_H (m)", "zWGS84"),
]
# EPSG:5350 moves the centre by (−148, 136, 90) m. PROJ does the rest.
POSGAR_HEIGHT = pyproj.Transformer.from_pipeline(
    "+proj=pipeline +step +proj=cart +ellps=intl +step +proj=helmert +x=-148 +y=136 +z=90 "
    "+step +inv +proj=cart +ellps=WGS84"
).transform(*PLACE, 800)[2]
US_FOOT = 1200 / 3937


def point(crs=4326, z=None, **columns):
    shape = shapely.Point(*PLACE) if z is None else shapely.Point(*PLACE, z)
    return gpd.GeoDataFrame({k: [v] for k, v in columns.items()}, geometry=[shape], crs=crs)


def geoid(height=20.0):
    return geogis.Grid.from_nodes(np.full((2, 2), height), [-70, -60], [-40, -30], 4326, "m")


def bouguer(stations, **options):
    return geogis.compute_anomalies(stations.assign(gravity=979_300), **options)["bouguer"][0]


AT_800 = bouguer(point(height=800))


@pytest.mark.usefixtures("no_network_figures")
@pytest.mark.parametrize("header", ELLIPSOIDAL)
def test_an_ellipsoidal_header_means_the_same_to_every_tool(header, cli, saved):
    stations = point(**{header: 820.0})
    with pytest.warns(geogis.GeogisWarning, match="may hold ellipsoidal"):
        bouguer(stations)
    assert bouguer(stations, geoid=geoid()) == pytest.approx(AT_800)
    assert geogis.convert_heights(stations, geoid())["height"][0] == pytest.approx(800)
    moved = geogis.transform(point(4221, **{header: 800.0}), 5340)
    assert moved[header][0] == pytest.approx(POSGAR_HEIGHT, abs=1e-3)

    rows = [f"{name},2024-03-10T1{at}:00Z,3000,-68.8,-32.9,820" for at, name in enumerate("ABA")]
    saved("\n".join([f"station,time,reading,lon,lat,{header}", *rows]), "book.csv")
    saved("station,gravity\nA,979300", "fixed.csv")
    cli("adjust", "book.csv", "--fixed", "fixed.csv", "--tide", "none", "--out", "net")
    adjusted = geogis.read_stations("net/stations.csv")
    assert geogis.compute_anomalies(adjusted, geoid=geoid())["bouguer"][0] == pytest.approx(AT_800)
    assert "height" not in adjusted


@pytest.mark.parametrize("headers", [("h", "H"), ("h (m)", "H (m)")])
def test_small_h_beside_capital_h_is_ellipsoidal(headers):
    for order in (slice(None), slice(None, None, -1)):
        stations = point(
            station="A", **dict(list(zip(headers, (820.0, 800.0), strict=True))[order])
        )
        assert bouguer(stations) == pytest.approx(AT_800)
        readings = pd.DataFrame({"station": ["A"], "reading": 3000.0})
        readings["time"] = pd.Timestamp("2024-03-10T12:00Z")
        row = geogis.correct_readings(readings, stations).iloc[0]
        assert (row["height"], row["height_ellipsoidal"]) == (800, 820)


@pytest.mark.parametrize("order", [["h", "H"], ["H", "h"]])
def test_a_geopackage_keeps_the_two_letters_apart(order, tmp_path):
    geogis.write_layer(point(h=820.0, H=800.0)[[*order, "geometry"]], tmp_path / "two.gpkg")
    assert bouguer(geogis.read_stations(tmp_path / "two.gpkg")) == pytest.approx(AT_800)


def test_a_column_named_as_the_ellipsoidal_height_is_transformed():
    moved = geogis.transform(point(4221, hgps=800.0), 5340, height="hgps")
    assert moved["hgps"][0] == pytest.approx(POSGAR_HEIGHT, abs=1e-3)
    moved = geogis.transform(point(4221, alto=800.0), 5340, height="alto")
    assert moved["alto"][0] == pytest.approx(POSGAR_HEIGHT, abs=1e-3)
    assert geogis.transform(point(4221, cota=800.0), 5340)["cota"][0] == 800


@pytest.mark.parametrize("count", [1, 2])
def test_the_heights_of_multipoints_are_transformed(count):
    layer = point(4221, h_ell=800.0).set_geometry([shapely.MultiPoint([PLACE] * count)], crs=4221)
    assert geogis.transform(layer, 5340)["h_ell"][0] == pytest.approx(POSGAR_HEIGHT, abs=1e-3)


@pytest.mark.parametrize("heights", [{"z": 800.0}, {"height": 800.0}])
@pytest.mark.parametrize(
    ("crs", "to"), [("EPSG:4326+5773", "orthometric"), ("EPSG:4979", "ellipsoidal")]
)
def test_the_geoid_is_not_applied_to_heights_that_the_crs_says_have_it(crs, to, heights):
    with pytest.raises(geogis.InputError, match=f"is {to} already"):
        geogis.convert_heights(point(crs, **heights), geoid(), to=to)


def test_point_z_is_the_height_and_has_the_kind_of_its_crs():
    assert bouguer(point("EPSG:4326+5773", z=800)) == pytest.approx(AT_800)
    assert bouguer(point(5342, z=820), geoid=geoid()) == pytest.approx(AT_800)
    with pytest.warns(geogis.GeogisWarning, match="'Z' may hold ellipsoidal"):
        bouguer(point(5342, z=820))
    with pytest.raises(geogis.InputError, match="above sea level already"):
        bouguer(point("EPSG:4326+5773", z=800), geoid=geoid())
    with pytest.raises(geogis.InputError, match="No height column"):
        bouguer(point(z=0))


def test_converted_heights_are_not_taken_for_those_of_the_crs():
    converted = geogis.convert_heights(point(4979, alt=820.0), geoid())
    assert bouguer(converted) == pytest.approx(AT_800)


def test_heights_stay_ellipsoidal_when_the_crs_no_longer_says_so():
    flat = geogis.transform(point(5342, alt=820.0), 5344)
    assert bouguer(flat, geoid=geoid()) == pytest.approx(AT_800, abs=1e-4)
    with pytest.warns(geogis.GeogisWarning, match="may hold ellipsoidal"):
        bouguer(flat)


def in_feet(as_z):
    x, y, z = [1_500_000, 1_501_000], [500_000, 500_000], [0.0, 1000.0]
    shapes = shapely.points(x, y, z) if as_z else shapely.points(x, y)
    return gpd.GeoDataFrame({} if as_z else {"height": z}, geometry=shapes, crs="EPSG:2927+6360")


@pytest.mark.parametrize("as_z", [True, False])
def test_a_vertical_crs_gives_the_unit(as_z):
    slope = geogis.measure_distances(in_feet(as_z))["slope_distance"][1]
    assert slope == pytest.approx(1000 * US_FOOT * 2**0.5, abs=0.05)
    for target in ("EPSG:2927+5703", "EPSG:6339"):
        moved = geogis.transform(in_feet(as_z), target, operation="none")
        heights = moved.geometry.z if as_z else moved["height"]
        assert list(heights) == pytest.approx([0, 1000 * US_FOOT])
    back = geogis.transform(geogis.transform(in_feet(as_z), "EPSG:2927+5703"), "EPSG:2927+6360")
    assert list(back.geometry.z if as_z else back["height"]) == pytest.approx([0, 1000])


def test_a_compound_target_in_a_north_first_zone(tmp_path):
    shutil.copy(shared("maps/geoid/us_nga_egm96_15.tif"), tmp_path)
    script = (
        "import geogis, pandas, pyproj;"
        "table = pandas.DataFrame({'lon': [-68.8], 'lat': [-32.9], 'h_ell': [800.0]});"
        "moved = geogis.transform(geogis.read_stations(table, 5340), 'EPSG:5344+5773');"
        "peer = pyproj.Transformer.from_crs(5342, 'EPSG:5344+5773', always_xy=True);"
        "print(moved['height'][0], peer.transform(-68.8, -32.9, 800)[2])"
    )
    variables = os.environ | {"PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", script], env=variables, text=True)
    ours, theirs = map(float, printed.split())
    assert ours == pytest.approx(theirs, abs=1e-3)
    assert 770 < ours < 790


@pytest.mark.parametrize("options", [{}, {"geoid": geoid()}])
def test_a_later_tool_repeats_the_conversion_and_follows_a_corrected_height(options):
    above = 20 if options else 0
    typed = (np.array([800.0, 900, 10]) + above) / 0.3048
    stations = gpd.GeoDataFrame(
        {"alt": typed, "gravity": 979_300, "distance": [0, 1, 2]},
        geometry=[shapely.Point(*PLACE)] * 3,
        crs=4326,
    )
    reduced = geogis.compute_anomalies(stations, height_unit="ft", **options)
    assert geogis.compute_anomalies(reduced)["bouguer"][0] == pytest.approx(AT_800)
    reduced.loc[2, "alt"] = (1000 + above) / 0.3048
    for named in (None, "alt"):
        ground = geogis.section_template(reduced, height=named)[1].geometry[0]
        assert [z for _, z in ground.coords] == pytest.approx([800, 900, 1000])


def test_a_converted_height_that_follows_from_no_column_is_used_with_a_warning():
    with pytest.warns(geogis.GeogisWarning, match="does not follow from the other columns"):
        assert bouguer(point(cota=123.0, height_used=800.0)) == pytest.approx(AT_800)


def test_two_equally_likely_columns_are_refused_only_where_the_height_matters():
    stations = point(cota=800.0, elevation=810.0, time="2024-03-10T12:00Z")
    with pytest.raises(geogis.InputError, match="Several columns"):
        bouguer(stations)
    assert np.isfinite(geogis.compute_tide(stations)["tide"][0])
