"""La Porte's method, and what every method shares: nodes, repeats and blanks."""

import subprocess

import geopandas as gpd
import numpy as np
import pytest

import geogis
from tests.support import EAST, NORTH, point_mass, program, shared, stations_at


def laporte(stations, value="v", **options):
    return geogis.grid_stations(stations, value, method="laporte", **options)


def scattered(function, count=400, seed=1):
    x, y = np.random.default_rng(seed).uniform(-5000, 5000, (2, count))
    return stations_at(x, y, v=function(x, y))


def nodes(grid):
    return np.meshgrid(grid.x - EAST, grid.y - NORTH)


def quadratic(x, y):
    return 979_000 + 2e-3 * x - 1e-3 * y + 3e-7 * x * x - 2e-7 * x * y + 1e-7 * y * y


def hill(x, y):
    return point_mass(x, y, depth=2500, mass=1e13)


@pytest.mark.parametrize("options", [{}, {"radius": 3000}, {"radius": 3000, "smoothing": 0}])
def test_a_quadratic_is_reproduced_out_to_the_edges(options):
    grid = laporte(scattered(quadratic), **options)
    assert np.isfinite(grid.values).mean() > 0.95
    assert np.nanmax(np.abs(grid.values - quadratic(*nodes(grid)))) < 1e-5


def test_fixed_radius_gives_the_papers_weighted_fit():
    stations, radius, u = scattered(hill), 2500, 100
    grid = laporte(stations, radius=radius, smoothing=u, spacing=1000)
    for node in [(0, 0), (1000, -2000), (-3000, 2000)]:
        x, y = stations.geometry.x - EAST - node[0], stations.geometry.y - NORTH - node[1]
        root = np.maximum(radius**2 - x * x - y * y, 0) / (x * x + y * y + u * u)
        terms = np.column_stack([x * x, x * y, y * y, x, y, x**0]) * root.to_numpy()[:, None]
        expected = np.linalg.lstsq(terms, stations["v"] * root, rcond=None)[0][5]
        assert grid.sample(EAST + node[0], NORTH + node[1]) == pytest.approx(expected, abs=1e-8)


def test_without_smoothing_the_surface_passes_through_the_stations():
    random = np.random.default_rng(2)
    x, y = 100 * np.array(np.divmod(random.choice(2500, 200, replace=False), 50))
    stations = stations_at(x, y, v=random.normal(size=200))
    grid = laporte(stations, spacing=100, smoothing=0)
    assert grid.sample(EAST + x, NORTH + y) == pytest.approx(stations["v"].to_numpy(), abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"radius": 2500}])
@pytest.mark.parametrize("wander", [0, 15])
def test_noise_along_roads_is_not_amplified_between_them(options, wander):
    random = np.random.default_rng(3)
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(0, 12e3, 100), np.arange(0, 13e3, 3000)))
    y = y + random.normal(0, wander, y.size)
    grid = laporte(stations_at(x, y, v=random.normal(0, 0.1, x.size)), **options)
    assert np.isfinite(grid.values).mean() > 0.9
    assert np.nanmax(np.abs(grid.values)) < 0.5  # five times the noise


def test_a_large_gap_and_the_ground_outside_are_blank():
    stations = scattered(hill, 3000)
    ring = stations[np.hypot(stations.geometry.x - EAST, stations.geometry.y - NORTH) > 2500]
    grid = laporte(ring, spacing=100, bounds=(EAST - 8e3, NORTH - 8e3, EAST + 8e3, NORTH + 8e3))
    x, y = nodes(grid)
    assert np.isnan(grid.values[np.hypot(x, y) < 1500]).all()
    assert np.isnan(grid.values[np.abs(x) > 5500]).all()
    assert np.isfinite(grid.sample(ring.geometry.x, ring.geometry.y)).all()


def test_blank_distance_is_the_only_rule_when_given():
    x, y = np.array([0, 4000, 0, 4000]), np.array([0, 0, 4000, 4000])
    grid = laporte(stations_at(x, y, v=x / 1000), spacing=500, blank_distance=1000)
    east, north = nodes(grid)
    nearest = np.hypot(east[..., None] - x, north[..., None] - y).min(axis=2)
    assert (np.isfinite(grid.values) == (nearest <= 1000)).all()
    assert np.nanmax(np.abs(grid.values - east / 1000)) < 1e-6


def test_nodes_fall_on_multiples_or_on_the_bounds():
    stations = scattered(hill)
    assert not (laporte(stations, spacing=300).x % 300).any()
    bounds = (EAST - 1030, NORTH - 1030, EAST + 970, NORTH + 1970)
    grid = laporte(stations, spacing=100, bounds=bounds)
    assert (grid.bounds, grid.shape) == (bounds, (31, 21))


def test_row_order_changes_nothing_and_the_input_is_untouched():
    stations = scattered(hill)
    before = stations.copy()
    one, other = laporte(stations), laporte(stations.sample(frac=1, random_state=0))
    np.testing.assert_array_equal(one.values, other.values)
    assert stations.equals(before)


def test_repeats_that_agree_are_merged_and_counted(caplog):
    x, y = np.array([0, 0, 900, 0, 900.0]), np.array([0, 0, 0, 900, 900.0])
    with caplog.at_level("INFO", "geogis"):
        grid = laporte(stations_at(x, y, v=[10.00, 10.04, 9, 8, 12]), spacing=100, smoothing=0)
    assert "2 repeated rows are merged into 1" in caplog.text
    assert grid.sample(EAST, NORTH) == pytest.approx(10.02)


def test_repeats_that_disagree_are_flagged():
    stations = stations_at([0, 0, 9, 0], [0, 0, 0, 9], v=[10, 15, 9, 8], station=list("AABC"))
    with pytest.warns(geogis.GeogisWarning, match=r"disagree.*station A\) '10.0'.*'15.0'"):
        laporte(stations)


def test_suspects_are_left_out_unless_kept():
    stations = scattered(lambda x, y: x / 1000).assign(suspect=False)
    stations.loc[7, ["v", "suspect"]] = 500, True
    assert np.nanmax(laporte(stations).values) < 6
    assert np.nanmax(laporte(stations, keep_suspects=True).values) > 100


@pytest.mark.parametrize(
    "crs", ["EPSG:4221", "EPSG:3857", "+proj=utm +zone=19 +south +ellps=intl +units=ft"]
)
def test_other_units_are_gridded_in_true_metres(crs):
    grid = laporte(scattered(hill).to_crs(crs), spacing=200)
    assert grid.crs.axis_info[0].unit_name == "metre"
    assert grid.bounds[2] - grid.bounds[0] == pytest.approx(10_500, abs=500)


def test_a_survey_across_the_antimeridian_stays_whole():
    longitude, latitude = np.random.default_rng(4).uniform(-0.1, 0.1, (2, 100))
    points = gpd.points_from_xy((longitude + 360) % 360 - 180, latitude - 17)
    grid = laporte(gpd.GeoDataFrame({"v": latitude}, geometry=points, crs=4326))
    assert grid.bounds[2] - grid.bounds[0] < 23_000


def test_cross_validation_error_is_near_the_noise():
    noise = np.random.default_rng(5).normal(0, 0.5, 2000)
    grid = laporte(scattered(lambda x, y: x / 1000 + noise, 2000))
    assert 0.5 < grid.metadata["cross_validation_rms"] < 0.5 * np.sqrt(2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"spacing": 0.1}, r"nodes .* Use a spacing such as 5"),
        ({"spacing": -5}, "`spacing` must be a number above zero"),
        ({"radius": 5}, "under three stations in reach"),
        ({"bounds": (0, 0, 1000, 1000)}, "No node is near a station"),
        ({"bounds": (5, 0, 1, 1)}, "west, south, east and north"),
        ({"value": "w"}, "no column 'w'"),
    ],
)
@pytest.mark.filterwarnings("ignore:`bounds` reaches")
def test_bad_options_are_refused(options, message):
    with pytest.raises(geogis.InputError, match=message):
        laporte(scattered(hill), **options)


def test_too_few_or_collinear_stations_are_refused():
    with pytest.raises(geogis.InputError, match="at 2 places"):
        laporte(stations_at([0, 5], [0, 5], v=[1, 2]))
    with pytest.raises(geogis.InputError, match="one straight line"):
        laporte(stations_at(np.arange(20) * 100.1, np.arange(20) * 33.3, v=np.arange(20)))


@pytest.mark.filterwarnings("ignore:Repeated stations disagree")
def test_clear_lake_held_out_error_is_within_12_percent_of_gmt_surface(tmp_path, figure):
    stations = geogis.read_stations(shared("maps/clear_lake/stations.csv"), "EPSG:32610")
    table = np.column_stack([stations.geometry.x, stations.geometry.y, stations["CBA"]])
    gmt, region = program("gmt"), "-R499000/544000/4249000/4321000 -I250"
    ours, theirs = np.empty((2, len(table)))
    for fold in range(10):
        held = np.arange(len(table)) % 10 == fold
        np.savetxt(tmp_path / "kept", table[~held])
        np.savetxt(tmp_path / "held", table[held, :2])
        line = f"{gmt} blockmean kept {region} | {gmt} surface {region} -Gg.nc"
        line += f" && {gmt} grdtrack held -Gg.nc -Z"
        done = subprocess.run(line, shell=True, cwd=tmp_path, check=True, capture_output=True)
        theirs[held] = np.array(done.stdout.split(), float)
        ours[held] = laporte(stations[~held], "CBA").sample(*table[held, :2].T)
        assert np.isfinite(ours[held]).mean() >= 0.95
    covered = np.isfinite(ours)
    error, peer = (np.sqrt(np.mean((v - table[:, 2])[covered] ** 2)) for v in (ours, theirs))
    print(f"La Porte {error:.3f}, surface {peer:.3f} mGal; covered {covered.mean():.3f}")
    assert error <= 1.12 * peer
    what = "La Porte's rms error at Clear Lake, divided by that of the peer"
    figure(what, "GMT's `surface`", error / peer, digits=3)
