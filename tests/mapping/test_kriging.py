"""Kriging: against the textbook equations, against known fields, and its errors against truth."""

import warnings

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import geogis
from benchmarks.gridding_accuracy import compare
from geogis.mapping.gridding import kriging
from geogis.mapping.gridding.samples import scatter_of
from tests.support import EAST, NORTH, point_mass, program, shared, stations_at


def uniform(count, seed=1, half=5000):
    return np.random.default_rng(seed).uniform(-half, half, (2, count))


def noise(count, sd, seed=2):
    return np.random.default_rng(seed).normal(0, sd, count)


def nodes(grid):
    return np.meshgrid(grid.x - EAST, grid.y - NORTH)


def hill(x, y):
    return point_mass(x, y, depth=2500, mass=1e13)  # 10.7 mGal at its top


def krige(x, y, values, **options):
    return geogis.krige_stations(stations_at(x, y, v=values), "v", **options)


def textbook(x, y, values, variances, grid):
    """Universal kriging with all the stations at once, by the variogram that the grid records."""
    exponent, depth, scale, nugget = (
        grid.metadata[f"variogram_{name}"] for name in ("exponent", "depth", "scale", "nugget")
    )
    known, wanted = np.column_stack([x, y]), np.column_stack([v.ravel() for v in nodes(grid)])

    def terms(points):
        gamma = scale * ((1 + (cdist(known, points) / depth) ** 2) ** exponent - 1) / exponent
        return np.vstack([-gamma, np.ones(len(points)), points.T / 1000])

    left = terms(known)
    left[: len(x)] += np.diag(nugget + variances)
    matrix = np.hstack([left, np.vstack([left[len(x) :].T, np.zeros((3, 3))])])
    return (np.linalg.solve(matrix, np.append(values, [0, 0, 0])) @ terms(wanted)).reshape(
        grid.shape
    )


def test_a_small_survey_gets_the_textbook_estimate():
    (x, y), sd = uniform(60), np.linspace(0.05, 0.4, 60)
    values = hill(x, y) + sd * noise(60, 1)
    grid = geogis.grid_stations(stations_at(x, y, v=values, v_sd=sd), "v")
    assert grid.metadata["method"] == "kriging"
    assert np.nanmax(np.abs(grid.values - textbook(x, y, values, sd**2, grid))) < 1e-4


def test_blended_squares_leave_no_seam_in_the_second_derivative():
    x, y = uniform(1200)
    values = np.sin(x / 500) * np.cos(y / 700) + hill(x, y) + noise(1200, 0.05)
    grid = krige(x, y, values, spacing=100)[0]
    whole = textbook(x, y, values, np.zeros(1200), grid)
    inner = np.s_[8:-8, 8:-8]
    for axis in (0, 1):
        ours, exact = (np.diff(v[inner], 2, axis) for v in (grid.values, whole))
        assert np.abs(ours - exact).max() < 0.15 * np.abs(exact).max()
        assert np.std(ours - exact) < 0.06 * np.std(exact)


def test_a_node_does_not_depend_on_the_bounds():
    x, y = uniform(500)
    values = hill(x, y) + noise(500, 0.1)
    whole = krige(x, y, values, spacing=100)
    part = krige(x, y, values, spacing=100, bounds=(EAST, NORTH, EAST + 1500, NORTH + 900))
    for big, small in zip(whole, part, strict=True):
        assert small.values == pytest.approx(big.sample(*np.meshgrid(small.x, small.y)), abs=1e-9)


def test_interpolated_squares_agree_with_those_solved_node_by_node(monkeypatch):
    x, y = uniform(2000)
    values = hill(x, y) + point_mass(x - 3000, y, depth=300, mass=2e10) + noise(2000, 0.05)
    options = {"spacing": 60, "blank_distance": 2000}
    grid, error = krige(x, y, values, **options)
    monkeypatch.setattr(kriging, "terms_needed", lambda *_: 0)
    exact, exact_error = krige(x, y, values, **options)
    assert 0 < np.nanmax(np.abs(grid.values - exact.values) / exact_error.values) < 5e-4
    assert np.nanmax(np.abs(error.values / exact_error.values - 1)) < 5e-4


def test_a_smooth_field_with_no_noise_is_recovered_closely():
    x, y = uniform(600)
    grid, error = krige(x, y, hill(x, y))
    assert np.abs(grid.values - hill(*nodes(grid)))[5:-5, 5:-5].max() < 1e-3
    assert np.nanmedian(error.values) < 1e-3


def test_a_regional_trend_changes_nothing_else():
    x, y = uniform(300)
    values = hill(x, y) + noise(300, 0.1)
    (flat, error), (steep, same) = (krige(x, y, values + k * (979e3 + 0.05 * x)) for k in (0, 1))
    assert np.nanmax(np.abs(steep.values - flat.values - 979e3 - 0.05 * nodes(flat)[0])) < 1e-3
    assert np.nanmax(np.abs(same.values - error.values)) < 1e-3


def test_the_nugget_is_the_noise_and_the_noise_is_filtered():
    x, y = uniform(1500)
    grid = krige(x, y, hill(x, y) + noise(1500, 0.3))[0]
    assert np.sqrt(grid.metadata["variogram_nugget"]) == pytest.approx(0.3, rel=0.1)
    assert np.nanstd(grid.values - hill(*nodes(grid))) < 0.3 / 3


def test_a_sharp_anomaly_in_a_large_calm_survey_is_not_smoothed_away():
    x, y = uniform(30_000, half=30e3)
    values = 20 * np.sin(x / 9e3) + point_mass(x, y, depth=700, mass=7e11) + noise(30_000, 0.05)
    bounds = (EAST - 2e3, NORTH - 2e3, EAST + 2e3, NORTH + 2e3)
    grid = krige(x, y, values, spacing=100, bounds=bounds)[0]
    east, north = nodes(grid)
    truth = 20 * np.sin(east / 9e3) + point_mass(east, north, depth=700, mass=7e11)
    assert np.abs(grid.values - truth).max() < 0.1 * point_mass(0, 0, depth=700, mass=7e11)


@pytest.mark.parametrize("count", [4, 6, 12])
def test_a_handful_of_stations_is_honoured_without_wild_swings(count):
    x, y = uniform(count).round(-2)
    values = noise(count, 5)
    grid, error = krige(x, y, values, spacing=100)
    assert grid.sample(EAST + x, NORTH + y) == pytest.approx(values, abs=1e-5)
    assert np.nanmax(np.abs(grid.values - values.mean())) < 2 * np.ptp(values)
    assert np.nanmax(error.values) > 1


def test_three_stations_give_their_plane_and_no_error():
    grid, error = krige([0, 900, 0], [0, 0, 900], [1, 10, 1])
    assert np.nanmax(np.abs(grid.values - 1 - nodes(grid)[0] / 100)) < 1e-9
    assert np.isnan(error.values).all()


def test_the_error_follows_the_local_noise_and_covers_95_percent():
    x, y = uniform(6000)
    values = hill(x, y) + noise(6000, 1) * np.where(x > 0, 0.5, 0.05)
    grid, error = krige(x[:2000], y[:2000], values[:2000], spacing=50)
    x, y, values = x[2000:], y[2000:], values[2000:]
    missed, sd = grid.sample(EAST + x, NORTH + y) - values, error.sample(EAST + x, NORTH + y)
    for side in (x > 1500, x < -1500):
        assert np.mean(np.abs(missed[side]) < 2 * sd[side]) == pytest.approx(0.95, abs=0.03)


def test_poor_stations_count_for_less():
    x, y = uniform(600)
    sd = np.where(np.arange(600) % 2, 2.0, 0.02)
    stations = stations_at(x, y, v=hill(x, y) + sd * noise(600, 1), quality=sd)
    blind, told, good_only = (
        np.nanstd(grid.values - hill(*nodes(grid)))
        for rows, column in ((stations, None), (stations, "quality"), (stations[::2], None))
        for grid in [geogis.grid_stations(rows, "v", value_sd=column)]
    )
    assert told < 1.2 * good_only < blind / 5


@pytest.mark.filterwarnings("ignore:Repeated stations disagree")
def test_repeats_are_merged_by_their_errors_in_the_values_unit():
    columns = {"g (mGal)": [10, 15, 9, 8, 12], "e (uGal)": [1, 2, 0, 0, 0]}
    stations = stations_at([0, 0, 900, 0, 900], [0, 0, 0, 900, 900], **columns)
    grid = geogis.grid_stations(stations, "g", value_sd="e", spacing=100)
    assert grid.sample(EAST, NORTH) == pytest.approx((4 * 10 + 15) / 5, abs=1e-4)


def test_missing_and_negative_errors_are_named():
    x, y = uniform(20)
    stations = stations_at(x, y, v=hill(x, y), v_sd=0.1)
    stations.loc[3, "v_sd"] = np.nan
    with pytest.warns(geogis.GeogisWarning, match="no 'v_sd' get the largest one, 0.1: row 4"):
        geogis.grid_stations(stations, "v")
    stations.loc[3, "v_sd"] = -1
    with pytest.raises(geogis.InputError, match="cannot be negative: row 4"):
        geogis.grid_stations(stations, "v")


@pytest.mark.filterwarnings("ignore:Repeated stations disagree")
def test_clear_lake_errors_are_honest(figure):
    stations = geogis.read_stations(shared("maps/clear_lake/stations.csv"), "EPSG:32610")
    scores = geogis.cross_validate(stations, "CBA").scores.set_index("method")
    assert scores.loc["kriging", "within_two_sd"] == pytest.approx(0.95, abs=0.02)
    assert scores.loc["kriging", "rms"] <= 1.02 * scores["rms"].min()
    for method, error in scores["rms"].items():
        figure(f"Clear Lake by `{method}`: rms", "Stations left out", error, "mGal", 3)
    share = 100 * scores.loc["kriging", "within_two_sd"]
    figure("Share within two of kriging's standard errors", "Stations left out", share, "%", 3)


def test_one_nearly_straight_road_gives_no_wild_slope_across_it():
    along = np.arange(0, 8000, 100.0)
    x, y = along + 40 * np.sin(along / 900), along - 40 * np.sin(along / 900)
    values = hill(x - 4000, y - 4000) + noise(80, 0.1)
    grid = krige(x, y, values, spacing=100, blank_distance=1500)[0]
    assert np.nanmax(np.abs(grid.values - values.mean())) < np.ptp(values)


def test_a_blunder_that_would_flatten_the_map_is_named():
    x, y = uniform(200)
    with pytest.warns(geogis.GeogisWarning, match="Far off .*: row 8\\. .*geogis screen"):
        krige(x, y, hill(x, y) + noise(200, 0.05) + 50 * (np.arange(200) == 7))


def test_the_readmes_figure_beside_gmt(tmp_path, figure):
    """The benchmark also runs verde's spline, which is slower and here less exact than GMT."""
    program("gmt")
    stations = geogis.read_stations(shared("maps/clear_lake/stations.csv"), "EPSG:32610")
    with warnings.catch_warnings(action="ignore"):
        ratios = compare("Clear Lake", scatter_of(stations, "CBA"), 200, tmp_path, ["kriging"], ())
    assert ratios["kriging"] < 1.01
    what = "Kriging's rms error at Clear Lake, divided by that of the peer"
    figure(what, "GMT's `surface`, at its best tension", ratios["kriging"], digits=4)
