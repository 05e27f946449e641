import numpy as np
import pytest

from geogis import GeogisWarning, InputError, estimate_density, plot_density
from tests.anomalies.ground import SLAB, hills
from tests.support import stations_at


def survey(seed=0, count=300, geology=0.0, noise=0.05, line=False):
    """Rock of 2300 kg/m³ under hills, with a regional slope and smooth random geology."""
    random = np.random.default_rng(seed)
    x, y = random.uniform(-6000, 6000, (2, count))
    y = 0.5 * x if line else y
    waves = random.normal(0, 1 / 1500, (30, 2)) @ [x, y] + random.uniform(0, 7, (30, 1))
    rest = 2e-3 * x + geology * np.cos(waves).sum(axis=0) / 4 + random.normal(0, noise, count)
    return stations_at(x, y, height=hills(x, y), free_air=SLAB * 2300 * hills(x, y) + rest)


@pytest.mark.parametrize("options", [{}, {"patch_size": 0}, {"degree": 2}])
@pytest.mark.parametrize("line", [False, True])
def test_both_methods_find_the_density_under_a_regional_slope(options, line):
    found = estimate_density(survey(line=line), standard="grs80", **options)
    assert (found.parasnis, found.nettleton) == pytest.approx((2300, 2300), abs=3)
    assert found.misfit == pytest.approx(0.05, rel=0.2)


def test_one_trend_is_ordinary_least_squares():
    stations = survey(geology=2)
    x, y = stations.geometry.x, stations.geometry.y
    design = np.column_stack([SLAB * stations["height"], x - x[0], y - y[0], np.ones(len(x))])
    expected = np.linalg.lstsq(design, stations["free_air"], None)[0][0]
    assert estimate_density(stations, standard="grs80", patch_size=0).parasnis == pytest.approx(
        expected
    )


def test_the_error_holds_where_neighbours_err_together(figure):
    found = [estimate_density(survey(seed, 150, geology=2), standard="grs80") for seed in range(60)]
    scores = np.array([(one.parasnis - 2300) / one.parasnis_sd for one in found])
    assert np.mean(np.abs(scores) < 2) >= 0.88
    assert 0.7 < np.std(scores) < 1.3
    what, share = (
        "Share of densities within two errors of the truth",
        100 * np.mean(np.abs(scores) < 2),
    )
    figure(what, "60 simulated surveys of 150 stations", share, "%")


@pytest.mark.parametrize("how", ["column", "keyword"])
def test_the_terrain_correction_is_scaled_from_its_own_density(how):
    stations = survey()
    height = stations["height"]
    terrain = 2 + (height - 1500) ** 2 / 1e5  # at 2000 kg/m³
    curvature = (1.464e-3 * height - 3.533e-7 * height**2) * 2300 / 2670
    stations = stations.assign(
        terrain=terrain, free_air=stations["free_air"] + curvature - terrain * 2300 / 2000
    )
    if how == "column":
        found = estimate_density(stations.assign(terrain_density=2000))
    else:
        found = estimate_density(stations, terrain_density=2.0)
    assert (found.parasnis, found.nettleton) == pytest.approx((2300, 2300), abs=3)


def test_blunders_and_suspects_are_left_out():
    stations = survey().assign(suspect=np.arange(300) == 5)
    stations.loc[[20, 90], "free_air"] += [40, -7]
    found = estimate_density(stations, standard="grs80")
    assert np.flatnonzero(~found.stations["density_used"]).tolist() == [5, 20, 90]
    assert found.parasnis == pytest.approx(2300, abs=3)


def test_data_that_cannot_tell_say_so():
    with pytest.warns(GeogisWarning, match="hardly fix"):
        estimate_density(survey(count=20, noise=60))
    with pytest.warns(GeogisWarning, match="no usual rock"):
        estimate_density(survey().eval("free_air = free_air / 3"))
    with pytest.raises(InputError, match="across a hill"):
        estimate_density(survey().assign(height=120.0))
    with pytest.raises(InputError, match="5 usable stations"):
        estimate_density(survey(count=5))
    with pytest.raises(InputError, match="`patch_size`"):
        estimate_density(survey(), patch_size=3)


def test_the_plotted_correlation_crosses_zero_at_the_density():
    trials, correlation = (
        plot_density(estimate_density(survey(geology=1), standard="grs80"))
        .axes[1]
        .lines[-1]
        .get_data()
    )
    assert np.interp(0, -correlation, trials) == pytest.approx(2300, abs=40)
