"""Zones, convergence and scale, the direct and inverse problems, and local coordinates."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from pyproj import CRS, Geod, Transformer

import geogis
from geogis.geodesy.gauss_kruger import grid_factors
from tests.support import shared


def layer(crs, **columns):
    return geogis.read_stations(pd.DataFrame(columns), crs)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"zone": 3}, 5345),
        ({"longitude": -67.49}, 5345),
        ({"longitude": -67.51}, 5344),
        ({"longitude": -73.56}, 5343),
        ({"longitude": 301}, 5347),
        ({"easting": 4_387_000}, 5346),
    ],
)
def test_the_zone_by_number_longitude_or_easting(options, code):
    assert geogis.gauss_kruger_crs("POSGAR 2007", **options).to_epsg() == code


def test_zones_of_three_and_six_degrees_and_of_ones_own():
    assert geogis.gauss_kruger_crs(4284, zones="6-degree", longitude=37.6).to_epsg() == 28407
    assert geogis.gauss_kruger_crs(4314, zones="3-degree", longitude=9.2).to_epsg() == 31467
    own = geogis.gauss_kruger_crs("+proj=longlat +ellps=bessel", central_meridian=-99, scale=0.9999)
    expected = "+proj=tmerc +lon_0=-99 +k=0.9999 +x_0=500000 +ellps=bessel"
    change = Transformer.from_crs(own, expected, always_xy=True)
    assert change.transform(520_000, 2_100_000) == pytest.approx((520_000, 2_100_000), abs=1e-6)


@pytest.mark.parametrize(
    "options", [{}, {"zone": 8}, {"longitude": -99}, {"zone": 3, "easting": 3e6}]
)
def test_no_zone_is_guessed(options):
    with pytest.raises(geogis.InputError):
        geogis.gauss_kruger_crs(5340, **options)


def test_convergence_and_scale_against_karney(figure):
    data = np.fromfile(shared("maps/geodesy/karney_tm/TMcoords_lite.bin"), "<f8").reshape(6, 5000)
    data = data[:, data[0] < 89.9]
    convergence, scale = grid_factors(CRS("+proj=tmerc +k=0.9996 +datum=WGS84"), data[1], data[0])
    assert np.abs(convergence - data[4]).max() * 3600 < 1e-4
    assert np.abs(scale - data[5]).max() < 1e-9
    figure("Convergence, below 89.9°", "Karney's test set", 3600 * (convergence - data[4]), "″")
    figure("Scale factor, below 89.9°", "Karney's test set", scale - data[5])


def test_each_point_in_its_own_zone_reads_back_as_mixed_zones(cli, saved):
    path = saved("lon,lat,h\n-67.50428,-38.62742,637.1\n-66.99539,-38.36262,0\n-66,-38,637.1\n")
    cli("gauss-kruger", path, "--crs", 4221, "--out", "own.csv")
    cli("gauss-kruger", path, "--crs", 4221, "--zone", 3, "--out", "three.csv")
    own, three = pd.read_csv("own.csv"), pd.read_csv("three.csv")
    assert list(own["zone"]) == [2, 3, 3]
    corners = [[3_369_000, 5_724_000], [3_413_000, 5_754_000]]
    np.testing.assert_allclose(three[["easting", "northing"]][:2], corners, rtol=0, atol=0.7)
    assert own.loc[2, ["convergence", "scale_factor", "combined_factor"]].tolist() == pytest.approx(
        [0, 1, 0.9999], abs=1e-7
    )
    again = geogis.read_stations(own, 22193, mixed_zones=True)
    np.testing.assert_allclose(
        again.get_coordinates(), three[["easting", "northing"]], rtol=0, atol=1e-6
    )


def test_the_geodesic_from_flinders_peak_to_buninyong():
    # The worked example of the GDA94 technical manual.
    ends = {
        "lat": ["37 57 03.72030 S", "37 39 10.15610 S"],
        "lon": ["144 25 29.52440", "143 55 35.38390"],
    }
    line = geogis.measure_distances(layer(4283, station=["F", "B"], **ends)).iloc[1]
    assert line["from_station"] == "F"
    assert line["ellipsoid_distance"] == pytest.approx(54972.271, abs=5e-4)
    assert geogis.format_angle(line["azimuth"]) == "306°52'05.37\""
    assert geogis.format_angle(line["back_azimuth"]) == "127°10'25.07\""
    start = layer(
        4283, lat=ends["lat"][:1], lon=ends["lon"][:1], acimut=306.520537, distancia=54972.271
    )
    end = geogis.find_destinations(start, angles="dd.mmss").geometry[0]
    assert Geod(ellps="GRS80").inv(end.x, end.y, line.geometry.x, line.geometry.y)[2] < 0.002


def test_grid_ellipsoid_ground_and_slope_distances_agree_with_the_factors():
    points = layer(
        5345,
        station=[*"AB"],
        easting=[3_380_000, 3_380_600],
        northing=[5_740_000, 5_740_800],
        h=[2000.0, 2030.0],
    )
    line = geogis.measure_distances(points, origin="A").iloc[1]
    factors = geogis.gauss_kruger(points, zone=3)[
        ["convergence", "scale_factor", "combined_factor"]
    ].mean()
    assert line["grid_distance"] == 1000
    assert line["ellipsoid_distance"] == pytest.approx(
        1000 / (1 + (119_700 / 6_373_000) ** 2 / 2), abs=2e-4
    )
    assert line["ground_distance"] * factors["combined_factor"] == pytest.approx(1000, abs=5e-4)
    assert line["slope_distance"] == pytest.approx(np.hypot(line["ground_distance"], 30), abs=1e-5)
    assert line["grid_bearing"] == pytest.approx(
        line["azimuth"] - factors["convergence"], abs=0.003
    )
    shot = points[:1].assign(azimuth=line["azimuth"], distance=line["ground_distance"], h=2015.0)
    end = geogis.find_destinations(shot, distance_type="ground")
    assert end.geometry[0].coords[0] == pytest.approx((3_380_600, 5_740_800), abs=1e-5)


def test_local_coordinates_are_projs_topocentric_ones_and_come_back():
    points = layer(
        4221,
        station=[*"OAB"],
        lon=[-67, -67.3, -66.1],
        lat=[-38, -38.2, -37.5],
        h=[400.0, 900.0, -20.0],
    )
    local = geogis.to_local(points, "O")
    pipeline = (
        "+proj=pipeline +ellps=intl +step +proj=cart "
        "+step +proj=topocentric +lon_0=-67 +lat_0=-38 +h_0=400"
    )
    expected = Transformer.from_pipeline(pipeline).transform(
        points["lon"], points["lat"], points["h"]
    )
    table = pd.DataFrame(local[["local_east", "local_north", "local_up"]])
    np.testing.assert_allclose(table.T, expected, rtol=0, atol=1e-6)
    back = geogis.from_local(table, (-67, -38, 400), 4221)
    assert isinstance(back, gpd.GeoDataFrame)
    np.testing.assert_allclose(back.get_coordinates(), points.get_coordinates(), rtol=0, atol=1e-10)
    np.testing.assert_allclose(back["ellipsoidal_height"], points["h"], rtol=0, atol=1e-6)
    with pytest.raises(geogis.InputError, match="no usable station 'Z'"):
        geogis.to_local(points, "Z")


def test_a_scale_has_no_effect_on_a_numbered_zone():
    with pytest.warns(geogis.GeogisWarning, match="`scale` had no effect"):
        assert geogis.gauss_kruger_crs("POSGAR 2007", 3, scale=0.9996).to_epsg() == 5345
