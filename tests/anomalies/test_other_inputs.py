"""Stations on water, site grids, ready anomalies and dummies."""

import boule
import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import geogis
from geogis.spatial.crs import parse_crs
from tests.support import grid_of, stations_at

SLAB = 2 * np.pi * 6.6743e-11 * 1e5  # mGal per metre and kg/m³
NORMAL = float(boule.GRS80.normal_gravity((0, -38, 0)))


def at_38_south(**columns):
    table = pd.DataFrame(columns)
    points = gpd.points_from_xy(-57 + table.index / 10, [-38] * len(table))
    return gpd.GeoDataFrame(table, geometry=points, crs=4326)


def test_depths_taken_for_land_are_questioned_and_marine_fills_the_sea_with_rock():
    stations = at_38_south(height=[10, -80, -900, -2500], gravity=NORMAL + np.r_[-3.086, 0, 0, 0])
    with pytest.warns(geogis.GeogisWarning, match="look like depths.*`marine`"):
        geogis.compute_anomalies(stations)
    found = geogis.compute_anomalies(stations, marine=True, standard="grs80")
    assert list(found["free_air"]) == pytest.approx([0] * 4, abs=1e-3)
    right = SLAB * np.r_[-10 * 2670, np.array([80, 900, 2500]) * (2670 - 1030)]
    assert list(found["bouguer"]) == pytest.approx(right, abs=2e-3)


def test_a_dry_depression_is_not_taken_for_the_sea():
    height = np.array([20, -10, -40, -100])
    stations = at_38_south(height=height, gravity=NORMAL - (0.3086 - SLAB * 2670) * height)
    found = geogis.compute_anomalies(stations, standard="grs80")
    assert list(found["bouguer"]) == pytest.approx([0] * 4, abs=1e-3)


def test_on_a_lake_the_water_is_fresh_and_an_empty_depth_is_land():
    stations = at_38_south(height=770, gravity=NORMAL - 150, sonda=[None, 200])
    found = geogis.compute_anomalies(stations, water_depth="sonda", standard="grs80")
    assert found["free_air"].diff()[1] == pytest.approx(0, abs=1e-9)
    assert found["bouguer"].diff()[1] == pytest.approx(SLAB * 200 * (2670 - 1000), abs=1e-3)


def test_bouguer_comes_from_a_ready_free_air_anomaly():
    stations = at_38_south(height=[100, 900], FAA=[12.0, 80.0])
    found = geogis.compute_anomalies(stations, free_air="FAA", standard="grs80", density=2300)
    assert list(found["bouguer"]) == pytest.approx([12, 80] - SLAB * 2300 * np.array([100, 900]))


def test_an_anomaly_given_as_gravity_is_sent_to_value():
    with pytest.raises(geogis.InputError, match=r"anomaly already.*value"):
        geogis.compute_anomalies(at_38_south(height=[5, 9], bouguer=[-31, -33]), gravity="bouguer")


@pytest.mark.parametrize(("azimuth", "north"), [(0, (0, 1)), (90, (-1, 0)), (210, (0.5, -0.866))])
def test_a_site_grid_gets_the_northward_change_of_normal_gravity(azimuth, north):
    x, y = np.array([0, 200, 0, 200]), np.array([0, 0, 200, 200])
    site = gpd.GeoDataFrame({"height": [50] * 4, "gravity": 0}, geometry=gpd.points_from_xy(x, y))
    site = site.set_crs(parse_crs("local"))
    with pytest.raises(geogis.GeogisError, match="`latitude`"):
        geogis.compute_anomalies(site, relative=True)
    found = geogis.compute_anomalies(site, base_gravity=979_990, latitude=-38, azimuth=azimuth)
    degrees = (north[0] * x + north[1] * y) / 110_996
    right = boule.GRS80.normal_gravity((0, -38 + degrees, 0)) - NORMAL
    assert list(found["normal_gravity"] - found["normal_gravity"][0]) == pytest.approx(
        right, abs=1e-4
    )


@pytest.mark.parametrize("dummy", [-999.99, -9999, -99.999, 99999])
def test_a_dummy_is_named_and_is_no_height(dummy):
    stations = at_38_south(height=[300, dummy, 320], gravity=NORMAL - 60)
    with pytest.warns(geogis.GeogisWarning, match="dummy"):
        assert list(geogis.compute_anomalies(stations)["bouguer"].isna()) == [False, True, False]


def test_nines_among_like_heights_are_a_height_and_decimetres_are_converted():
    stations = at_38_south(**{"HT (dm)": [9990, 9999, 10_020], "gravity": NORMAL - 200})
    found = geogis.compute_anomalies(stations, standard="grs80")
    assert list(found["free_air"]) == pytest.approx(
        0.3086 * np.array([999, 999.9, 1002]) - 200, abs=1e-3
    )


def test_a_blank_sea_gives_the_correction_of_a_sea_at_zero():
    station = stations_at([0], [0], height=80)
    blank, zero = (
        grid_of(lambda x, y, sea=sea: np.where(x > 250, sea, 80), unit="m") for sea in (np.nan, 0)
    )
    with pytest.warns(geogis.GeogisWarning, match="blank_height"):
        geogis.compute_terrain(station, blank, radius=1500)
    found = geogis.compute_terrain(station, blank, radius=1500, blank_height=0)["terrain"][0]
    assert found == geogis.compute_terrain(station, zero, radius=1500)["terrain"][0] > 0.2


def test_free_air_on_the_ground_is_the_bouguer_anomaly_plus_the_slab():
    dem = grid_of(lambda x, y: 500 + 300 * np.sin(x / 400), unit="m")
    found = geogis.rebuild_free_air(grid_of(lambda x, y: y / 1000), dem, standard="grs80")
    right = grid_of(lambda x, y: y / 1000).values + SLAB * 2670 * dem.values
    assert found.values == pytest.approx(right, abs=1e-3)
