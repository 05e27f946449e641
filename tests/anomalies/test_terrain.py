"""The terrain correction against closed forms and harmonica."""

import geopandas as gpd
import harmonica
import numpy as np
import pandas as pd
import pytest
from affine import Affine
from scipy.special import ellipk

import geogis
from geogis import GeogisWarning, compute_terrain
from tests.anomalies.ground import (
    CAP,
    SLAB,
    dem_of,
    disc_radius,
    flat_ring,
    hills,
    in_degrees,
    on_cells,
    spherical_ring,
)
from tests.support import EAST, NORTH, SAMPLES, shared, stations_at


def ring(inner, outer, rise, level=1000.0):
    return lambda x, y: level + rise * ((np.hypot(x, y) > inner) & (np.hypot(x, y) < outer))


@pytest.mark.parametrize("rise", [50, -50])
def test_a_ring_counts_the_same_raised_or_lowered(rise):
    dem = dem_of(ring(100, 1000, rise), 601, 4)
    found = compute_terrain(stations_at([0], [0], height=[1000]), dem, radius=1150, flat_earth=True)
    assert found["terrain"][0] == pytest.approx(1.182, abs=0.004)


@pytest.fixture(scope="module")
def tujunga():
    """Real rugged ground, stations on it, and harmonica's sum of all its prisms."""
    whole = geogis.read_raster(shared("maps/dem/srtm_bigtujunga30m_utm11.tif"))
    dem = geogis.Grid(whole.values[:600, :520], whole.transform, whole.crs)
    stations = on_cells(dem, [0, 255, 256, 310, 500, 599], [0, 256, 40, 330, 340, 200])
    x, y = (axis.ravel() for axis in np.meshgrid(dem.x, dem.y))
    exact = []
    for point, height in zip(stations.geometry, stations["height"], strict=True):
        ends = np.sort([dem.values.ravel(), np.full(len(x), height)], axis=0)
        model = np.column_stack([x - 15, x + 15, y - 15, y + 15, *ends])
        density = 2670 * np.sign(height - dem.values.ravel())
        place = point.x, point.y, height
        exact.append(harmonica.prism_gravity(place, model, density, "g_z", parallel=False))
    return dem, stations, np.ravel(exact)


@pytest.mark.parametrize(("exact", "tolerance"), [(False, 0.005), (True, 1e-6)])
def test_agrees_with_harmonicas_prisms(tujunga, exact, tolerance, figure):
    dem, stations, expected = tujunga
    with pytest.warns(GeogisWarning, match="covers only part"):
        found = compute_terrain(stations, dem, flat_earth=True, exact=exact)
    assert found["terrain"].to_numpy() == pytest.approx(expected, abs=tolerance)
    assert found["terrain_coverage"].to_numpy() == pytest.approx(
        600 * 520 * 900 / (np.pi * CAP**2), rel=0.01
    )
    what = "Six stations in the Big Tujunga mountains, cells of 30 m" + ", `--exact`" * exact
    figure(what, "harmonica's prisms", found["terrain"] - expected, "mGal")


@pytest.mark.filterwarnings("ignore::geogis.GeogisWarning")
def test_finer_cells_the_sloping_zone_and_the_tie_each_reduce_the_error(tujunga, figure):
    fine = tujunga[0]
    stations = on_cells(fine, *np.random.default_rng(0).integers(145, 365, (2, 300)))

    def corrections(step, **options):
        values = fine.values[:594, :513].reshape(594 // step, step, -1, step).mean(axis=(1, 3))
        dem = geogis.Grid(
            values,
            Affine(30 * step, 0, fine.transform.c, 0, -30 * step, fine.transform.f),
            fine.crs,
        )
        return compute_terrain(stations, dem, radius=4000, **options)["terrain"]

    best, errors = corrections(1, near_zone="sloping"), []
    figure("Big Tujunga: the mean correction, with cells of 30 m", "", best.mean(), "mGal")
    ways = {"`--near-zone sloping`": {"near_zone": "sloping"}, "the defaults": {}}
    ways["`--tie-radius 0`"] = {"tie_radius": 0}
    for step in (1, 3, 9):
        for way in ways if step > 1 else ["the defaults"]:
            errors.append(np.sqrt(np.mean((corrections(step, **ways[way]) - best) ** 2)))
            what = f"Cells of {30 * step} m, with {way}: rms"
            figure(what, "Cells of 30 m, with `--near-zone sloping`", errors[-1], "mGal")
    assert errors == sorted(errors)


@pytest.mark.parametrize("latitude", [0, -33, 68])
@pytest.mark.parametrize(("station", "far"), [(3000, 0), (500, 900), (200, 4000)])
def test_curvature_agrees_with_the_spherical_ring(latitude, station, far, figure):
    dem, point = in_degrees(lambda d: np.where(d < 60e3, station, far), -69, latitude, 0.015)
    found = compute_terrain(gpd.GeoDataFrame({"height": [station]}, geometry=point), dem)
    expected = spherical_ring(disc_radius(dem, station), CAP, far, station, station)
    assert found["terrain"][0] == pytest.approx(expected, abs=0.01)
    assert found["terrain_coverage"][0] == 1
    # Low, distant hills are under the horizon.
    assert (expected < 0) == (far == 900)
    what = "Distant relief of up to 3.8 km on a curved Earth"
    figure(what, "The formula of a spherical ring", found["terrain"] - expected, "mGal")


@pytest.mark.parametrize("standard", ["hinze2005", "grs80", "grs67", "igf1930"])
def test_the_complete_anomaly_removes_the_real_rock_once(standard):
    dem, point = in_degrees(lambda d: np.where(d < 60e3, 3000, 1000), -69, -33, 0.015)
    stations = gpd.GeoDataFrame({"height": [3000], "gravity": [978_800]}, geometry=point)
    found = geogis.compute_anomalies(compute_terrain(stations, dem), standard=standard)
    rock = spherical_ring(0, 60e3, 0, 3000, 3000) + spherical_ring(60e3, CAP, 0, 1000, 3000)
    assert (found["free_air"] - found["complete_bouguer"])[0] == pytest.approx(rock, abs=0.01)


def test_the_correction_stops_with_the_cap():
    dem, point = in_degrees(lambda d: np.where(d < 170e3, 3000, 0), -69, -33, 0.02, reach=2.5)
    found = compute_terrain(gpd.GeoDataFrame({"height": [3000]}, geometry=point), dem, radius=250e3)
    assert found["terrain"][0] == pytest.approx(0, abs=0.001)


@pytest.mark.parametrize("cell", [2, 30, 500])
def test_a_station_off_a_flat_dem_gets_no_false_correction(cell):
    dem = dem_of(lambda x, y: 1000, 601, cell)
    stations = stations_at([0, 3, -7], [0, 0, 11], height=[995, 1000, 1005])
    found = compute_terrain(stations, dem, radius=280 * cell)
    assert found["terrain"].to_numpy() == pytest.approx(0, abs=0.01)
    assert found["dem_mismatch"].tolist() == pytest.approx([-5, 0, 5])
    untied = compute_terrain(stations, dem, radius=280 * cell, tie_radius=0, flat_earth=True)
    assert untied["terrain"].tolist() == pytest.approx([0.56, 0, 0.56], abs=0.005)


def test_the_tie_is_the_same_in_blocks_and_in_prisms():
    dem = dem_of(lambda x, y: hills(4 * x, 4 * y) / 4, 301, 3)
    x, y = np.array([0.7, 41, -60]), np.array([1.1, -13, 52])
    stations = stations_at(x, y, height=hills(4 * x, 4 * y) / 4 + [12, 0, -15])
    fast, exact = (compute_terrain(stations, dem, radius=350, exact=e) for e in (False, True))
    assert fast["terrain"].to_numpy() == pytest.approx(exact["terrain"], abs=0.005)


@pytest.mark.parametrize(("near_zone", "tolerance"), [("sloping", 0.03), ("prisms", 0.16)])
def test_a_hillside_gives_one_value_wherever_the_station_is_in_its_cell(
    near_zone, tolerance, figure
):
    angle, x, y = np.radians(25), np.linspace(-15, 15, 7), np.linspace(0, 14.9, 7)
    dem = dem_of(lambda x, y: 1000 + x * np.tan(angle), 101, 30)
    stations = stations_at(x, y, height=1000 + x * np.tan(angle))
    found = compute_terrain(stations, dem, radius=1000, flat_earth=True, near_zone=near_zone)
    plane = SLAB * 2670 * 1000 * (1 - 2 / np.pi * np.cos(angle) * ellipk(np.sin(angle) ** 2))
    assert found["terrain"].to_numpy() == pytest.approx(plane, abs=tolerance)
    assert np.ptp(found["terrain"]) < 0.02
    what = f"A slope of 25° in cells of 30 m, `--near-zone {near_zone}`"
    figure(what, "The formula of an inclined plane", found["terrain"] - plane, "mGal")


def test_a_tall_cliff_close_by_is_summed_well():
    dem = dem_of(lambda x, y: np.where(x + 0.4 * y > 150, 1800, 1000), 401, 10)
    stations = stations_at([0, 100, 200, 900], [0, 0, 0, 0], height=[1000, 1000, 1800, 1800])
    fast, exact = (compute_terrain(stations, dem, radius=1000, exact=e) for e in (False, True))
    assert fast["terrain"].to_numpy() == pytest.approx(exact["terrain"], abs=0.01)


@pytest.mark.parametrize(
    "crs", ["EPSG:4221", "EPSG:3857", "+proj=sinu +lon_0=-50 +ellps=WGS84 +towgs84=0,0,0", "feet"]
)
def test_the_dem_may_be_in_any_crs(crs):
    if crs == "feet":
        crs = "+proj=tmerc +lon_0=-67 +k=0.99 +ellps=WGS84 +towgs84=0,0,0 +units=ft"
    stations = stations_at([0], [0], height=[1000])
    centre, edge = stations_at([0, 0], [0, 40]).to_crs(crs).geometry
    axis = np.arange(-170, 171) * centre.distance(edge)
    x, y = np.meshgrid(centre.x + axis, centre.y + axis)
    back = gpd.GeoSeries.from_xy(x.ravel(), y.ravel(), crs=crs).to_crs(stations.crs)
    distance = np.hypot(back.x - EAST, back.y - NORTH).to_numpy().reshape(x.shape)
    heights = 1000 + 0.3 * np.maximum(distance - 1000, 0)
    dem = geogis.Grid.from_nodes(heights, x[0], y[:, 0], crs)
    edges = np.linspace(1000, 4000, 3001)
    cone = flat_ring(edges[:-1], edges[1:], 0.3 * (edges[:-1] - 999.5)).sum()
    bent = sum(
        spherical_ring(r, r + 100, 700 + 0.3 * (r + 50), 1000, 1000)
        - flat_ring(r, r + 100, 0.3 * (r - 950))
        for r in range(1000, 4000, 100)
    )
    found = compute_terrain(stations, dem, radius=4000)
    assert found["terrain"][0] == pytest.approx(cone + bent, abs=0.01)


def test_a_rotated_dem_in_feet_gives_the_same():
    stations = stations_at([0], [0], height=[hills(0, 0)])
    turned = (
        Affine.translation(EAST, NORTH) * Affine.rotation(30) * Affine(20, 0, -4010, 0, -20, 4010)
    )
    upright = dem_of(hills, 401, 20)
    dems = upright, geogis.Grid(upright.values / 0.3048, turned, stations.crs, "ft")
    one, other = (compute_terrain(stations, dem, radius=3000)["terrain"][0] for dem in dems)
    assert one == pytest.approx(other, abs=0.001)


@pytest.mark.parametrize("west", [-180, 0])
@pytest.mark.parametrize("longitude", [179.875, -0.125])
def test_a_global_dem_has_no_seam(west, longitude):
    x, y = west + np.arange(0.125, 360, 0.25), np.arange(-20, -13.9, 0.25)
    away = np.abs((x - longitude + 180) % 360 - 180) + np.abs(y + 17)[:, None]
    dem = geogis.Grid.from_nodes(np.where(away < 0.6, 2000, 0), x, y, "EPSG:4326")
    local = geogis.Grid.from_nodes(
        np.where(np.abs(np.arange(-12, 13) / 4) + np.abs(y + 17)[:, None] < 0.6, 2000, 0),
        50 + np.arange(-12, 13) / 4,
        y,
        "EPSG:4326",
    )
    found = [
        compute_terrain(
            gpd.GeoDataFrame({"h": [2000]}, geometry=gpd.points_from_xy([at], [-17]), crs=4326), one
        )["terrain"][0]
        for at, one in ((longitude, dem), (50, local))
    ]
    assert found[0] == pytest.approx(found[1], abs=0.002)


@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        ({}, 0.25),
        ({"near_zone": "sloping"}, 0.06),
        ({"inner_terrain": "inner", "inner_radius": 170.1}, 0.02),
    ],
)
def test_the_mountain_sample_matches_the_ground_it_was_made_from(options, tolerance, figure):
    stations = geogis.read_stations(SAMPLES / "sierra/stations.csv", "EPSG:5344")
    dems = [geogis.open_dem(SAMPLES / "sierra" / name) for name in ("regional.tif", "dem.tif")]
    found = compute_terrain(stations, dems, density=2.45, **options)
    truth = pd.read_csv(SAMPLES / "sierra/anomalies.csv")["terrain"]
    assert found["terrain"].to_numpy() == pytest.approx(truth, abs=tolerance)
    how = {(): "the defaults", ("near_zone",): "`--near-zone sloping`"}
    what = f"The mountain sample, with {how.get(tuple(options), 'the field book to 170 m')}"
    figure(what, "The ground that it was made from", found["terrain"] - truth, "mGal")


@pytest.mark.parametrize("inner", [53.3, 170.1, 895])
def test_the_field_book_replaces_the_dem_within_its_radius(inner):
    dem = dem_of(lambda x, y: np.where((x == 0) & (y == 0), 1000, 1100), 121, 50)
    stations = stations_at([0, 0], [0, 0], height=1000, hammer=[0.4, None])
    options = {"radius": 2500, "flat_earth": True, "density": 2500}
    found = compute_terrain(
        stations, dem, inner_terrain="hammer", inner_radius=inner, inner_density=2.0, **options
    )
    assert found["terrain"][0] == pytest.approx(0.5 + flat_ring(inner, 2500, 100, 2500), abs=0.01)
    assert found["terrain"][1] == compute_terrain(stations, dem, **options)["terrain"][1]
