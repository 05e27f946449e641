"""Deflections from a DEM against closed forms and real data, and the Earth's density from them."""

import doctest
from itertools import product

import boule
import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest

import geogis
from tests.support import shared

pytestmark = pytest.mark.filterwarnings("ignore:.*DEM")
SECOND = np.radians(1 / 3600)
PLANE = "+proj=tmerc +lat_0=-38 +lon_0=-66 +ellps=GRS80"
GAMMA = 9.79993  # m/s², of GRS80 at 38° S


def dem_of(function, spacing=100.0, half=60):
    axis = (np.arange(-half, half) + 0.5) * spacing
    return geogis.Grid.from_nodes(function(*np.meshgrid(axis, axis)), axis, axis, PLANE, "m")


def points(x, y, **columns):
    places = gpd.points_from_xy(np.atleast_1d(x), np.atleast_1d(y))
    return gpd.GeoDataFrame(pd.DataFrame(columns, range(len(places))), geometry=places, crs=PLANE)


def block(x, y):
    return 1000.0 * ((abs(x) < 2000) & (y > 500) & (y < 2500))


def hill(x, y):
    return 900 * np.exp(-((x - 300) ** 2 + 2 * y**2) / 1500**2)


def by_prisms(station, sides, density):
    """ξ and η from the eight corners of each prism (Nagy, Papp and Benedek, 2000)."""
    pull = 0
    for corner in product((0, 1), (2, 3), (4, 5)):
        x, y, z = (sides[side] - at + 1e-9 for side, at in zip(corner, station, strict=True))
        r = np.sqrt(x * x + y * y + z * z)
        pull += (-1) ** sum(corner) * np.array(
            [
                b * np.arcsinh(z / np.hypot(a, b))
                + z * np.arcsinh(b / np.hypot(a, z))
                - a * np.arctan(b * z / (a * r))
                for a, b in ((y, x), (x, y))
            ]
        )
    return -6.6743e-11 * density * pull / GAMMA / SECOND


def pulled(stations, dem, **options):
    found = geogis.topographic_deflections(stations, dem, **{"radius": 5000} | options)
    return found[["topographic_xi", "topographic_eta"]].to_numpy()


def test_a_block_to_the_north_makes_xi_negative():
    assert pulled(points(0, 0, height=0), dem_of(block))[0] == pytest.approx([-7.789, 0], abs=0.002)


def test_the_prisms_of_these_tests_give_harmonicas_figure():
    xi = by_prisms((0, 0, 0), [-2000, 2000, 500, 2500, 0, 1000], 2670)[0]
    assert -xi * SECOND * GAMMA * 1e5 == pytest.approx(37.0087, abs=1e-4)


def test_rough_ground_agrees_with_a_sum_of_prisms():
    dem = dem_of(lambda x, y: hill(x, y) * (1 + 0.3 * np.sin(x / 170) * np.cos(y / 230)), half=110)
    x, y = np.random.default_rng(1).uniform(-1500, 1500, (2, 4))
    heights = hill(x, y)
    east, north = (axis.ravel() for axis in np.meshgrid(dem.x, dem.y))
    found = pulled(points(x, y, height=heights), dem, radius=9000)
    for at in range(4):
        drop = ((east - x[at]) ** 2 + (north - y[at]) ** 2) / 2 / 6_371_000
        sides = east - 50, east + 50, north - 50, north + 50, -drop, dem.values.ravel() - drop
        expected = by_prisms((x[at], y[at], heights[at]), sides, 2670).sum(axis=1)
        assert found[at] == pytest.approx(expected, abs=0.015)


def test_north_is_true_north_on_a_map_that_is_turned():
    """On a polar map whose meridian is 90° away, the map's y axis points east or west."""
    polar = "+proj=stere +lat_0=-90 +lat_ts=-80 +lon_0=0 +ellps=GRS80"
    east, north = pyproj.Proj(polar)(90, -80)
    dem = dem_of(block)
    dem = geogis.Grid.from_nodes(dem.values, dem.x + east, dem.y + north, polar, "m")
    station = points(east, north, height=0).set_crs(polar, allow_override=True)
    gamma = boule.GRS80.normal_gravity((0, -80, 0))
    # There x points north, so y points west, and a hill to the west makes η positive.
    assert pulled(station, dem)[0] == pytest.approx([0, 37.0087 / gamma / SECOND], abs=0.003)


def test_a_coarse_dem_carries_on_where_the_fine_one_ends():
    nested = [dem_of(block, 62.5, 16), dem_of(block, 500, 14)]
    assert pulled(points(0, 0, height=0), nested)[0] == pytest.approx([-7.789, 0], abs=0.005)


def test_the_edge_of_a_plateaus_dem_is_no_cliff():
    with pytest.warns(UserWarning, match="covers only part"):
        found = pulled(points(5000, 0, height=3000), dem_of(lambda x, y: 3000 + 0 * x))
    assert found[0] == pytest.approx([0, 0], abs=1e-6)


def test_the_sea_pulls_less_than_rock():
    found = pulled(points(0, 0, height=0), dem_of(lambda x, y: -block(x, y)), sea=True)
    assert found[0] == pytest.approx([7.789 * (2670 - 1030) / 2670, 0], abs=0.004)


def test_a_root_pushes_the_plumb_line_away():
    dem, station = dem_of(block, 500, 14), points(0, 0, height=0)
    root = [-2000, 2000, 500, 2500, -30_000 - 1000 * 2670 / 600, -30_000]
    options = {"isostatic": True, "mantle_density": 3270, "crust_thickness": 30_000}
    change = pulled(station, dem, **options) - pulled(station, dem)
    assert change[0, 0] == pytest.approx(by_prisms((0, 0, 0), root, -600)[0], rel=0.01)


def test_a_grid_gives_two_grids():
    nodes = geogis.Grid.from_nodes([[0, np.nan], [0, 0]], [0, 100], [0, -100], PLANE, "m")
    xi, eta = geogis.topographic_deflections(nodes, dem_of(block), radius=5000)
    assert (xi.values[0, 0], eta.values[0, 0]) == pytest.approx((-7.789, 0), abs=0.002)
    assert np.isnan(xi.values[0, 1])
    assert eta.values[1, 1] > 0


def test_a_station_off_the_dem_keeps_its_row():
    with pytest.warns(UserWarning, match=r"outside the DEM: row 2 \(station far\)"):
        found = pulled(points([0, 9e4], [0, 0], height=0, station=["in", "far"]), dem_of(block))
    assert np.isnan(found[:, 0]).tolist() == [False, True]


def test_a_radius_in_km_is_refused():
    with pytest.raises(geogis.InputError, match="radius is in metres"):
        pulled(points(0, 0, height=0), dem_of(block), radius=50)


@pytest.fixture(scope="module")
def white_sands():
    stations = geogis.read_stations(shared("other/deflections/stations.csv"), 4326)
    with pytest.warns(UserWarning, match="1.25 times the computed|station 215"):
        return geogis.earth_density(stations, shared("other/deflections/dem.tif"))


def test_white_sands_deflections(white_sands, figure):
    found, expected = white_sands.stations, pd.read_csv(shared("other/deflections/expected.csv"))
    for name, correlation in (("xi", 0.76), ("eta", 0.94)):
        computed = found[f"topographic_{name}"]
        np.testing.assert_allclose(computed, expected[f"topographic_{name}"], atol=0.05)
        np.testing.assert_allclose(found[f"residual_{name}"], found[name] - computed)
        assert computed.corr(found[name]) == pytest.approx(correlation, abs=0.005)
        apart = computed - expected[f"topographic_{name}"]
        figure("Topographic ξ and η at 208 stations", "A sum of every cell as a prism", apart, "″")
        figure(
            f"Correlation of `topographic_{name}`",
            "The observed values",
            computed.corr(found[name]),
        )


def test_white_sands_density(white_sands, figure):
    assert white_sands.ratio == pytest.approx(1.246, abs=0.005)
    assert white_sands.ratio_formal_sd == pytest.approx(0.028, abs=0.001)
    assert white_sands.ratio_sd == pytest.approx(0.21, abs=0.005)
    assert white_sands.earth_density == pytest.approx(4424, abs=1)
    assert white_sands.earth_mass == pytest.approx(5.972e24 / 1.2462, rel=1e-3)
    assert white_sands.rock_density == pytest.approx(2670 * 1.2462, abs=1)
    figure("The ratio k of observed to computed deflections", "", white_sands.ratio, digits=4)
    figure("Its standard error", "", white_sands.ratio_sd)
    figure("Its formal error", "", white_sands.ratio_formal_sd)
    figure("The density of the Earth", "The true 5513 kg/m³", white_sands.earth_density, "kg/m³")


def test_schiehallion():
    """Two latitudes 11.7″ too far apart, where rock as dense as the Earth would make 20.77″.

    The block makes 2 × 7.789″ with 2670 kg/m³. The density given makes that Hutton's figure for
    rock of 2500, so the Earth's is scaled by the two.
    """
    density = 2670 * (1 / 9933 / SECOND) * (2500 / 5513.4) / (2 * 7.789)
    stations = points([0, 0], [0, 3000], height=0)
    latitude = stations.to_crs(stations.crs.geodetic_crs).geometry.y
    stations["astronomic_latitude"] = latitude + np.array([2, 2 + 54.6 - 42.9]) / 3600
    with pytest.warns(UserWarning, match="has no error|times the computed"):
        found = geogis.earth_density(stations, dem_of(block, 500, 18), radius=5000, density=density)
    assert (found.degree, found.earth_density) == (0, pytest.approx(4437, abs=2))
    assert np.isnan(found.earth_density_sd)


@pytest.fixture
def around_the_block():
    """Deflections for rock of 2500 kg/m³, on a regional plane."""
    turn = np.arange(12) * np.pi / 6
    x, y = 2900 * np.sin(turn), 1500 + 1900 * np.cos(turn)
    box = [-2000, 2000, 500, 2500, 0, 1000]
    xi, eta = by_prisms((x, y, 0 * x), box, 2500)
    return points(x, y, height=0, xi=xi + 4 + x / 900, eta=eta - y / 2000)


def density_of(stations, **options):
    return geogis.earth_density(stations, dem_of(block, 500, 24), radius=7000, **options)


def test_the_rocks_density_comes_back_without_the_dropped_and_the_blank(around_the_block):
    stations = around_the_block.assign(verdict=["drop"] + [""] * 11)
    stations.loc[0, "xi"], stations.loc[1, "eta"] = 99, np.nan
    found = density_of(stations)
    assert found.rock_density == pytest.approx(2500, abs=2)
    assert found.stations["used"].tolist() == [False] + [True] * 11


@pytest.mark.parametrize("factor", [-1, 1 / 3600])
def test_a_wrong_sign_or_unit_gives_no_density(around_the_block, factor):
    around_the_block[["xi", "eta"]] *= factor
    with pytest.warns(UserWarning, match="do not follow the relief"):
        assert np.isnan(density_of(around_the_block).earth_density)


def test_what_cannot_be_fitted_is_refused(around_the_block):
    with pytest.raises(geogis.InputError, match="The 2 stations in use cannot tell"):
        density_of(around_the_block[:2], degree=1)
    with pytest.raises(geogis.InputError, match="no observed deflections"):
        density_of(around_the_block.drop(columns=["xi", "eta"]))


@pytest.mark.parametrize("function", ["topographic_deflections", "earth_density"])
def test_the_example_in_the_docstring(function):
    [example] = doctest.DocTestFinder().find(getattr(geogis, function), globs={})
    assert doctest.DocTestRunner().run(example).failed == 0
