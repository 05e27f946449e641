import geopandas as gpd
import numpy as np
import pytest
import shapely

import geogis
from geogis import GeogisWarning, InputError, compute_isostatic, compute_root_depth
from tests.anomalies.ground import CAP, hills, in_degrees, on_cells, spherical_ring
from tests.support import EAST, NORTH, grid_of, shared, stations_at


def station(point, height):
    return gpd.GeoDataFrame({"height": [height], "complete_bouguer": [-200.0]}, geometry=point)


@pytest.mark.parametrize("step", [0.02, 0.1])
def test_the_root_of_a_plateau_is_a_spherical_cap(step, figure):
    dem, point = in_degrees(lambda d: 3000 + 0 * d, -67, -22, step)
    found = compute_isostatic(station(point, 3000), dem, crust_thickness=35e3).iloc[0]
    depth = 35e3 + 3000 * 2670 / 600
    root = spherical_ring(0, CAP, -depth, -35e3, 3000, 600)
    assert found["root_depth"] == pytest.approx(depth)
    assert found["isostatic_correction"] == pytest.approx(root, abs=0.05)
    assert found["isostatic"] == pytest.approx(root - 200, abs=0.05)
    apart = abs(found["isostatic_correction"] - root)
    figure("The root of a plateau 3 km high", "The formula of a spherical cap", apart, "mGal")


def test_the_sea_has_an_antiroot():
    dem, point = in_degrees(lambda d: -4000 + 0 * d, -80, -30, 0.05)
    found = compute_isostatic(station(point, 0), dem, sea=True).iloc[0]
    depth = 30e3 - 4000 * 1640 / 600
    assert found["root_depth"] == pytest.approx(depth)
    antiroot = spherical_ring(0, CAP, -30e3, -depth, 0, 600)
    assert found["isostatic_correction"] == pytest.approx(-antiroot, abs=0.05)


def test_beyond_the_cap_the_topography_goes_with_its_root():
    dem, point = in_degrees(lambda d: 2000 + 0 * d, -67, -22, 0.1, reach=8)
    found = compute_isostatic(station(point, 2000), dem, radius=800e3)
    root = spherical_ring(0, 800e3, -38_900, -30e3, 2000, 600)
    far = spherical_ring(CAP, 800e3, 0, 2000, 2000)
    assert found["isostatic_correction"][0] == pytest.approx(root - far, abs=0.05)


def test_rugged_roots_agree_with_the_exact_sum():
    dem = grid_of(lambda x, y: hills(x / 9, y / 9), 181, 2000, "m")
    stations = on_cells(dem, [90, 93], [90, 86]).assign(bouguer=0.0)
    fast, exact = (compute_isostatic(stations, dem, exact=e)["isostatic"] for e in (False, True))
    assert fast.to_numpy() == pytest.approx(exact, abs=0.02)


def test_southern_africa_floats(figure):
    path = shared("maps/gravity_stations/southern-africa-gravity.csv")
    stations = geogis.compute_anomalies(geogis.read_stations(path, "EPSG:4326").iloc[::10])
    dem = geogis.open_dem(shared("maps/dem/south-africa-topography.nc"))
    with pytest.warns(GeogisWarning) as said:
        found = compute_isostatic(stations, dem, sea=True)
    assert any("covers less than 90%" in str(one.message) for one in said)
    assert found["isostatic"].isna().equals(~(found["isostatic_coverage"] >= 0.9))
    assert found["bouguer"].corr(found["height_sea_level_m"]) < -0.7
    assert abs(found["isostatic"].corr(found["height_sea_level_m"])) < 0.2
    assert abs(found["isostatic"].mean()) < 15
    for name in ("bouguer", "isostatic"):
        what = f"Correlation of `{name}` with height, at every tenth station of southern Africa"
        figure(what, "", found[name].corr(found["height_sea_level_m"]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "wider DEM"),
        ({"mantle_density": 600}, "not a contrast"),
        ({"crust_thickness": 30}, "in metres"),
        ({"value": "cba"}, "no column 'cba'"),
        ({"stations": stations_at([0], [0], height=[9])}, "geogis anomalies"),
    ],
)
def test_bad_input_is_refused(options, message):
    given = {"stations": stations_at([0], [0], height=[9], bouguer=[0]), **options}
    with pytest.raises(InputError, match=message):
        compute_isostatic(dem=grid_of(hills, unit="m"), **given)


def test_the_depth_of_the_root_as_a_raster():
    dem = grid_of(lambda x, y: np.array([-10_000, -3000, -300, 1200, np.nan]), 5, unit="m")
    found = compute_root_depth(dem, sea=True)
    expected = [10_000, 21_800, 29_180, 35_340, np.nan]
    assert found.values[0] == pytest.approx(expected, nan_ok=True)
    assert (found.unit, found.crs) == ("m", dem.crs)
    west = shapely.box(EAST - 999, NORTH - 999, EAST - 50, NORTH + 999)
    masked = compute_root_depth(dem, water=gpd.GeoDataFrame(geometry=[west], crs=dem.crs))
    assert masked.values[0, 1:3] == pytest.approx([21_800, 30e3 - 300 * 4.45])
