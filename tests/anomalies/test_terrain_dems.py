"""Coverage, voids, nesting, water, tiles, and input that cannot be right."""

import os
import pickle

import dask
import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine

import geogis
from geogis import GeogisWarning, InputError, compute_terrain
from geogis.anomalies.terrain import model, regions
from tests.anomalies.ground import (
    CAP,
    disc_radius,
    flat_ring,
    hills,
    in_degrees,
    on_cells,
    spherical_ring,
)
from tests.cluster import dask_cluster, killing_a_worker
from tests.support import CRS, EAST, NORTH, grid_of, stations_at

MIDDLE = stations_at([0], [0], height=[hills(0, 0)])


def reaching(metres, cell=200, function=hills):
    return grid_of(function, 2 * round(metres / cell) + 1, cell, "m")


def test_dems_that_reach_past_the_radius_agree():
    found = [compute_terrain(MIDDLE, reaching(m), radius=20e3) for m in (20e3, 25e3, 50e3)]
    assert np.ptp([one["terrain"][0] for one in found]) < 0.003
    assert [one["terrain_coverage"][0] for one in found] == [1, 1, 1]


def test_a_short_dem_reports_the_share_covered_per_station():
    x = np.array([0, 10e3])
    stations = stations_at(x, [0, 0], height=hills(x, 0), station=["A", "B"])
    with pytest.warns(GeogisWarning, match=r"20 km circle for 2 of 2.*station A\) '32\.\d%'"):
        found = compute_terrain(stations, reaching(10e3), radius=20e3)
    circle = shapely.Point(10e3, 0).buffer(20e3, 256)
    inside = circle.intersection(shapely.box(-10100, -10100, 10100, 10100)).area / circle.area
    assert found["terrain_coverage"].tolist() == pytest.approx(
        [20.2**2 / 400 / np.pi, inside], 0.005
    )


@pytest.mark.parametrize("void", [np.nan, -32768, -9999, 32767, -3.4e38])
def test_a_void_is_never_a_pit(void):
    dem = reaching(25e3, function=lambda x, y: np.where((x > 300) & (y > 300), void, 1000))
    with pytest.warns(GeogisWarning) as said:
        found = compute_terrain(stations_at([0], [0], height=[1000]), dem, radius=20e3)
    assert found["terrain"][0] == pytest.approx(0, abs=1e-6)
    assert found["terrain_coverage"][0] == pytest.approx(0.75 + 2 * 0.3 / 20 / np.pi, abs=0.005)
    assert any("taken as voids" in str(one.message) for one in said) == np.isfinite(void)


def test_a_station_in_a_void_is_named_and_a_coarse_dem_fills_it():
    holed = reaching(6e3, 50, lambda x, y: np.where(np.hypot(x, y) < 120, np.nan, hills(x, y)))
    with pytest.warns(GeogisWarning) as said:
        found = compute_terrain(MIDDLE, holed, radius=5e3)
    assert any("in a void" in str(one.message) for one in said)
    assert np.isnan(found["dem_mismatch"][0])
    filled = compute_terrain(MIDDLE, [holed, reaching(6e3, 100)], radius=5e3)
    assert filled["terrain_coverage"][0] == 1


def test_a_fine_dem_nested_in_a_coarse_one_counts_each_place_once():
    whole = reaching(15e3, 50)
    coarse = geogis.Grid(
        whole.values[:600, :600].reshape(200, 3, 200, 3).mean(axis=(1, 3)),
        whole.transform * Affine.scale(3),
        CRS,
    )
    x = np.array([0, 500, -6000])
    stations = stations_at(x, [0, 0, 0], height=hills(x, 0))
    nested = compute_terrain(stations, [coarse, reaching(3e3, 50)], radius=8e3)["terrain"]
    assert nested[:2].tolist() == pytest.approx(
        compute_terrain(stations, whole, radius=8e3)["terrain"][:2], abs=0.01
    )
    # The third is on the coarse one alone.
    assert nested[2] == pytest.approx(
        compute_terrain(stations, coarse, radius=8e3)["terrain"][2], abs=0.02
    )


def test_dems_side_by_side_are_one():
    whole = reaching(20e3, 100)
    west = geogis.Grid(whole.values[:, :201], whole.transform, CRS)
    east = geogis.Grid(whole.values[:, 200:], whole.transform * Affine.translation(200, 0), CRS)
    stations = on_cells(whole, [200, 190, 220], [200, 201, 170])
    one, two = (
        compute_terrain(stations, d, radius=15e3, exact=True) for d in (whole, [west, east])
    )
    assert two["terrain"].to_numpy() == pytest.approx(one["terrain"], abs=1e-6)


def island():
    dem, point = in_degrees(lambda d: np.where(d < 40e3, 100, -3000), -75, -40, 0.01)
    return gpd.GeoDataFrame({"height": [100]}, geometry=point), dem


def test_the_sea_comes_from_a_flag_or_a_mask_and_not_from_the_sign():
    stations, dem = island()
    shore = disc_radius(dem, 100)
    dry = spherical_ring(shore, CAP, -3000, 100, 100)
    wet = dry - spherical_ring(shore, CAP, -3000, 0, 100, 1030)
    with pytest.warns(GeogisWarning, match="-3000 m, which is taken as dry land"):
        assert compute_terrain(stations, dem)["terrain"][0] == pytest.approx(dry, abs=0.01)
    ocean = gpd.GeoDataFrame(geometry=[shapely.box(-180, -60, -60, 60)], crs="EPSG:4326")
    for options in ({"sea": True}, {"water": ocean}, {"water": dem.with_values(dem.values < 0)}):
        found = compute_terrain(stations, dem, **options)
        assert found["terrain"][0] == pytest.approx(wet, abs=0.01)
        assert found["terrain_coverage"][0] == 1


def test_a_ship_gets_the_sea_filled_with_rock():
    dem, point = in_degrees(lambda d: -2000 + 0 * d, -75, -40, 0.05)
    found = compute_terrain(gpd.GeoDataFrame({"height": [0]}, geometry=point), dem, sea=True)
    assert found["terrain"][0] == pytest.approx(spherical_ring(0, CAP, -2000, 0, 0, 1640), abs=0.02)
    assert found["dem_mismatch"][0] == 0


def test_a_land_station_on_a_wet_cell_stays_on_land():
    dem = reaching(3e3, 100, lambda x, y: np.where(x < 50, -4, 6))
    with pytest.warns(GeogisWarning, match=r"\+10\.0 m from the DEM"):
        found = compute_terrain(stations_at([0], [0], height=[6]), dem, radius=2e3, sea=True)
    assert 0 < found["terrain"][0] < 0.05


def test_each_lake_has_its_own_level_and_density():
    dem = reaching(5e3, 20, lambda x, y: np.where(np.hypot(x, y) < 500, 1000, 700))
    halves = [shapely.box(EAST, NORTH - 9e3, EAST + side * 9e3, NORTH + 9e3) for side in (-1, 1)]
    lakes = gpd.GeoDataFrame(
        {"Nivel": [990, None], "densidad": [1.2, None]}, geometry=halves, crs=CRS
    )
    options = {"water": lakes.to_crs("EPSG:4221"), "water_level": 900, "flat_earth": True}
    found = compute_terrain(stations_at([0], [0], height=[1000]), dem, radius=4e3, **options)
    shore = disc_radius(dem, 1000)
    water = [
        flat_ring(shore, 4e3, 300, density) - flat_ring(shore, 4e3, gap, density)
        for gap, density in ((10, 1200), (100, 1000))
    ]
    assert found["terrain"][0] == pytest.approx(
        flat_ring(shore, 4e3, 300) - np.mean(water), abs=0.02
    )


def test_a_mask_that_changes_nothing_is_reported():
    lake = gpd.GeoDataFrame(geometry=MIDDLE.buffer(900))
    with pytest.warns(GeogisWarning, match="mask changes nothing"):
        compute_terrain(MIDDLE, reaching(5e3), radius=4e3, water=lake)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda h: h + 23, r"constant offset of \+23.0 m.*ellipsoidal"),
        (lambda h: h / 0.3048, "`height_unit` ft"),
        (lambda h: h * 0.3048, "open_dem.unit=….` ft"),
        (lambda h: h + 30 * (np.arange(9) - 4), "Add a finer one"),
        (lambda h: h + 700, "Check the height column, the CRS"),
        (lambda h: h + 300 * (np.arange(9) == 4), r"1 stations are far.*row 5 '\+300 m'"),
    ],
)
def test_a_mismatch_gets_its_likely_cause(change, message):
    dem = reaching(5e3)
    stations = on_cells(dem, np.arange(21, 30), np.arange(21, 30))
    with pytest.warns(GeogisWarning, match=message):
        compute_terrain(stations.assign(height=change(stations["height"])), dem, radius=3e3)


def test_a_geoid_makes_ellipsoidal_heights_fit():
    geoid = geogis.Grid.from_nodes(np.full((2, 2), 23.0), [-70, -60], [-40, -30], "EPSG:4326")
    raised = MIDDLE.assign(height=MIDDLE["height"] + 23)
    found = compute_terrain(raised, reaching(5e3), radius=3e3, geoid=geoid)
    assert found["dem_mismatch"][0] == pytest.approx(0, abs=0.001)


def test_rows_keep_their_place_and_the_input_is_left_alone():
    stations = stations_at([0, 90e3, 0, 0], [0] * 4, cota=[hills(0, 0), 5, None, hills(0, 0)])
    stations = stations.assign(terrain="rocky").set_axis([7, 7, 3, 1])
    before = stations.copy()
    with pytest.warns(GeogisWarning) as said:
        found = compute_terrain(stations, reaching(5e3), radius=3e3)
    assert len(said) == 2
    assert "outside the DEM: row 2" in str(said[1].message)
    assert found["terrain"].isna().tolist() == [False, True, True, False]
    assert found["terrain_input"].tolist() == ["rocky"] * 4
    pd.testing.assert_frame_equal(stations, before)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radius": 20}, "radius is in metres"),
        ({"radius": 1e7, "flat_earth": True}, "1500000"),
        ({"radius": -1}, "`radius`"),
        ({"inner_radius": 50}, "go together"),
        ({"water_level": 5}, "needs a mask"),
        ({"sea": True, "density": 900}, "above that of the water"),
        ({"water": MIDDLE}, "holds polygons"),
        ({"near_zone": "cones"}, "prisms, sloping"),
        ({"dem": "dem.tif"}, "Cannot read dem.tif"),
        ({"dem": []}, "path of a file"),
        ({"dem": grid_of(hills)}, "holds mGal"),
        ({"dem": geogis.Grid(np.ones((3, 3)), Affine.scale(9), None)}, "open_dem.crs=….`"),
        ({"dem": geogis.Grid(np.ones((3, 3)), Affine.scale(9), CRS)}, "No station.*spans x 0 … 27"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        compute_terrain(MIDDLE, **{"dem": reaching(5e3), **options})


def test_a_radius_that_may_be_in_km_is_doubted():
    with pytest.warns(GeogisWarning, match="It is in metres"):
        compute_terrain(MIDDLE, reaching(500, 20), radius=166.7)


def test_the_pole_asks_for_a_projection():
    dem = geogis.Grid(np.ones((40, 360)), Affine(1, 0, -180, 0, -0.1, -86), "EPSG:4326")
    stations = gpd.GeoDataFrame({"h": [1]}, geometry=gpd.points_from_xy([0], [-88]), crs=4326)
    with pytest.raises(geogis.CrsError, match="polar projection"):
        compute_terrain(stations, dem)


def test_an_endless_exact_sum_is_refused(monkeypatch):
    monkeypatch.setattr(model, "MAX_PRISMS", 100)
    with pytest.raises(InputError, match="the limit is"):
        compute_terrain(MIDDLE, reaching(5e3), radius=3e3, exact=True)


class Endless:
    """A DEM of 10¹² cells that exists only as a formula, and counts what is read."""

    name, shape, unit, crs = "endless", (10**6, 10**6), "m", MIDDLE.crs
    transform = Affine(30, 0, EAST - 15e6 - 15, 0, -30, NORTH + 15e6 + 15)

    def __init__(self):
        self.read = []

    def window(self, rows, columns):
        row, column = np.ogrid[rows, columns]
        self.read.append(row.size * column.size)
        return hills(30 * column - 15e6, 15e6 - 30 * row)


def test_only_windows_near_the_stations_are_read():
    x, dem = np.array([0, 150e3]), Endless()
    found = compute_terrain(stations_at(x, [0, 0], height=hills(x, 0)), dem, radius=9e3)
    assert max(dem.read) <= 256**2
    assert sum(dem.read) < 4 * 1024**2
    alone = compute_terrain(MIDDLE, reaching(10e3, 30), radius=9e3)
    assert found["terrain"][0] == pytest.approx(alone["terrain"][0], abs=0.003)


def spread_out():
    dem = reaching(24e3, 50)
    return on_cells(dem, *np.random.default_rng(0).integers(100, 860, (2, 300))), dem


def test_a_station_gets_the_same_whoever_shares_its_tile():
    stations, dem = spread_out()
    together = compute_terrain(stations, dem, radius=4e3)["terrain"]
    for row in (0, 150, 299):
        alone = compute_terrain(stations.iloc[[row]], dem, radius=4e3)["terrain"]
        assert alone[row] == pytest.approx(together[row], abs=1e-9)


@pytest.fixture(scope="module")
def client():
    # Dask would wait 30 s for a dead worker to hand over a finished tile.
    with dask.config.set({"distributed.comm.timeouts.connect": "5s"}), dask_cluster() as client:
        yield client


def with_warnings(*arguments, **options):
    with pytest.warns(GeogisWarning) as said:
        found = compute_terrain(*arguments, **options)
    return found, [str(one.message) for one in said if one.category is GeogisWarning]


@pytest.mark.parametrize("radius", [2e3, 14e3])
def test_workers_read_their_own_windows(radius, client, tmp_path, monkeypatch):
    (stations, fine), coarse = spread_out(), reaching(40e3, 400)
    values = fine.values.copy()
    values[::50, ::50], values[25::50, 25::50] = -32768, -600
    geogis.write_raster(fine.with_values(values), tmp_path / "fine.tif")
    geogis.write_raster(coarse, tmp_path / "coarse.nc")
    given = stations[:8], [tmp_path / "fine.tif", tmp_path / "coarse.nc"]
    here, said = with_warnings(*given, radius=radius)
    assert "no height on Earth" in str(said)
    assert "dry land" in str(said)
    monkeypatch.setattr(regions, "REGION", 512)
    monkeypatch.setattr(model, "packed", None)  # The caller makes no tile.
    there, said_there = with_warnings(*given, radius=radius, scheduler=client)
    pd.testing.assert_frame_equal(there, here, rtol=0, atol=1e-9)
    assert said_there == said


def test_workers_do_not_read_another_file_of_the_same_name(client, tmp_path, caplog):
    (stations, grid), path = spread_out(), tmp_path / "dem.tif"
    geogis.write_raster(grid, path)
    with geogis.open_dem(path) as dem, caplog.at_level("INFO", "geogis"):
        os.utime(path, (0, 0))
        there = compute_terrain(stations[:3], dem, radius=1e3, scheduler=client)
        with pytest.raises(InputError, match="missing or different"):
            pickle.loads(pickle.dumps(dem)).window(slice(0, 1), slice(0, 1))
    assert "this computer does all the reading" in caplog.text
    here = compute_terrain(stations[:3], grid, radius=1e3)
    pd.testing.assert_frame_equal(there, here, rtol=0, atol=1e-9)


def test_a_cluster_gives_the_same_numbers_though_a_worker_is_killed(client):
    stations, dem = spread_out()
    few = {"stations": stations[:3], "dem": dem, "radius": 1e3, "exact": True}
    here, exact = compute_terrain(stations, dem, radius=4e3), compute_terrain(**few)
    again = compute_terrain(**few, scheduler=client)
    pd.testing.assert_frame_equal(again, exact, rtol=0, atol=1e-9)
    with killing_a_worker(client):
        there = compute_terrain(stations, dem, radius=4e3, scheduler=client.scheduler.address)
    # Code that is compiled afresh may round differently from code loaded from the cache.
    pd.testing.assert_frame_equal(there, here, rtol=0, atol=1e-9)
