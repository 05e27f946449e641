"""Made-up surveys of the kinds that mislead a map: uneven, on two levels, tiny, or one line."""

import numpy as np
import pytest

import geogis
from tests.support import EAST, NORTH, grid_of, point_mass, stations_at


def waves(x, y):
    return 4 * np.sin(x / 6000) * np.cos(y / 8000)


def area(grid):
    return np.isfinite(grid.values).sum() * grid.spacing[0] ** 2


def lattice(count, step):
    axis = (np.arange(count) - count // 2) * float(step)
    return (side.ravel() for side in np.meshgrid(axis, axis))


def test_a_high_inland_leaves_no_false_high_at_the_edge():
    def field(x, y):
        return point_mass(x - 4000, y, 4000, 5e13)

    rest = geogis.residual(grid_of(field, 81, 250), radius=5000)
    angle = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    right = field(10_000, 0) - field(10_000 + 5000 * np.cos(angle), 5000 * np.sin(angle)).mean()
    assert right < -1
    assert rest.sample(EAST + 10_000, NORTH) == pytest.approx(right, abs=1)


def test_the_share_of_the_ring_beyond_the_data_is_given():
    maps = geogis.make_maps(grid_of(waves, 81, 500), regional_radius=5000)
    share = maps.beyond["residual"].values
    assert [share[40, 40], share[40, 0], share[0, 0]] == pytest.approx([0, 0.5, 0.75], abs=0.04)


def test_a_far_tie_does_not_stretch_the_map_unless_it_is_kept():
    x, y = np.c_[np.random.default_rng(0).uniform(0, 12_000, (2, 90)), [50_000, 40_000]]
    stations = stations_at(x, y, v=waves(x, y))
    assert geogis.make_maps(stations, value="v").grids["anomaly"].bounds[2] < EAST + 13_000
    kept = geogis.grid_stations(stations.assign(verdict=[""] * 90 + ["keep"]), "v")
    assert kept.bounds[2] >= EAST + 50_000


def test_a_dense_patch_takes_no_coverage_away_and_forces_no_huge_grid():
    random = np.random.default_rng(1)
    x, y = np.c_[random.uniform(0, 30_000, (2, 250)), random.uniform(9000, 9600, (2, 3000))]
    stations = stations_at(x, y, v=waves(x, y) + random.normal(0, 0.02, len(x)))
    sparse, both = (geogis.grid_stations(s, "v", spacing=500) for s in (stations[:250], stations))
    assert area(both) >= 0.99 * area(sparse)
    grid = geogis.grid_stations(stations, "v")
    assert grid.values.size < 4e6
    assert np.nanstd(grid.values - waves(*np.meshgrid(grid.x - EAST, grid.y - NORTH))) < 0.05


def plug(support):
    random = np.random.default_rng(2)
    x, y = (side + random.uniform(-900, 900, 100) for side in lattice(10, 8000))
    x, y = np.r_[0, 3200, -2400, x + 4000], np.r_[0, 900, -2600, y + 4000]
    v = point_mass(x, y, 2500, 2.2e13) * (support | (np.arange(103) == 0))
    return stations_at(x, y, v=v + x / 40_000 + random.normal(0, 0.05, 103))


@pytest.mark.filterwarnings("ignore:The map misses held-out")
def test_a_station_on_a_small_body_is_kept_and_the_map_reaches_its_value():
    stations = plug(True)
    maps = geogis.make_maps(stations, value="v")
    assert not maps.stations["suspect"].any()
    assert maps.stations["screen_status"][0] == "check"
    assert maps.grids["anomaly"].sample(EAST, NORTH) == pytest.approx(stations["v"][0], abs=0.3)


@pytest.mark.filterwarnings("ignore:The map misses held-out")
def test_with_no_support_it_is_suspect_and_a_verdict_has_the_last_word():
    stations = plug(False)
    first = geogis.make_maps(stations, value="v")
    assert first.grids["anomaly"].sample(EAST, NORTH) == pytest.approx(0, abs=0.2)
    judged = first.stations.assign(verdict=["usar", "drop"] + [None] * 101)
    second = geogis.make_maps(judged, value="v")
    assert list(np.flatnonzero(second.stations["suspect"])) == [1]
    assert second.grids["anomaly"].sample(EAST, NORTH) == pytest.approx(stations["v"][0], abs=0.3)


def test_on_a_microgravity_site_a_blunder_goes_and_the_cavity_stays():
    x, y = lattice(13, 1.5)
    cavity = -0.05 * 3**3 / (x**2 + y**2 + 3**2) ** 1.5
    v = cavity + np.random.default_rng(3).normal(0, 0.002, len(x)) + 0.15 * (np.arange(169) == 28)
    maps = geogis.make_maps(stations_at(x, y, v=v), value="v")
    assert list(np.flatnonzero(maps.stations["suspect"])) == [28]
    assert maps.grids["anomaly"].sample(x + EAST, y + NORTH) == pytest.approx(cavity, abs=0.008)


def test_one_line_gives_a_profile_whose_residual_keeps_the_anomaly():
    along = np.arange(-1500, 1501, 60.0)
    low = -3 * np.exp(-((along / 300) ** 2))
    stations = stations_at(0.6 * along, 0.8 * along, v=low + along / 700)
    profile = geogis.make_maps(stations, value="v").profile
    assert list(profile["distance"]) == pytest.approx(along + 1500)
    assert list(profile["residual"]) == pytest.approx(low, abs=0.01)


def two_campaigns(offset, noise=0.03):
    random = np.random.default_rng(4)
    x, y = random.uniform(0, 15_000, (2, 300))
    second = (x > 5000) & (random.random(300) < 0.6)
    v = waves(x, y) + random.normal(0, noise, 300) + offset * second
    return stations_at(x, y, v=v, year=np.where(second, 1994, 1971))


def test_two_levels_are_named_with_the_way_out_and_that_way_works():
    stations = two_campaigns(14.9)
    with pytest.warns(geogis.GeogisWarning) as caught:
        geogis.make_maps(stations, value="v")
    said = str(caught[0].message)
    assert all(part in said for part in ("two levels, 14.9", "year = 1994", "`survey`"))
    maps = geogis.make_maps(stations, value="v", survey="year", reference="1971")
    assert maps.offsets.set_index("survey")["offset"]["1994"] == pytest.approx(-14.9, abs=0.02)
    grid = maps.grids["anomaly"]
    assert np.nanmax(np.abs(grid.values - waves(*np.meshgrid(grid.x - EAST, grid.y - NORTH)))) < 0.2


def test_a_map_of_noise_says_so():
    x, y, v = np.random.default_rng(5).uniform(0, 9000, (3, 150))
    with pytest.warns(geogis.GeogisWarning, match="Much of what it shows is noise"):
        geogis.make_maps(stations_at(x, y, v=v / 1000), value="v")


def test_surveys_in_other_systems_and_units_merge_and_one_apart_is_named():
    stations = two_campaigns(2.5)
    old, new = (stations[stations["year"] == year] for year in (1971, 1994))
    layers = {
        "old": old.rename(columns={"v": "v (mGal)"}),
        "new": geogis.transform(
            new.assign(**{"v (µGal)": new["v"] * 1000}).drop(columns="v"), 4221
        ),
        "far": old.rename(columns={"v": "v (mGal)"}).set_geometry(old.translate(60_000)),
    }
    with pytest.warns(geogis.GeogisWarning, match="No overlap links these surveys to 'old': 'far'"):
        merged = geogis.merge_surveys(layers, "v")
    assert list(merged.offsets["offset"]) == pytest.approx([0, -2.5, np.nan], abs=0.02, nan_ok=True)
    near = merged.stations[merged.stations["survey"] != "far"]
    right = waves(near.geometry.x - EAST, near.geometry.y - NORTH)
    assert list(near[merged.value]) == pytest.approx(list(right), abs=0.15)


def test_the_errors_of_offsets_cover_the_truth():
    ratios = []
    for seed in range(25):
        random = np.random.default_rng(seed)
        x, y = random.uniform(0, 20_000, (2, 80))
        part = (x > 8000) & (random.random(80) < 0.7)
        stations = stations_at(x, y, v=waves(x, y) + random.normal(0, 0.2, 80) + part, p=1 * part)
        found = geogis.merge_surveys(stations, "v", survey="p", reference="0").offsets
        row = found.set_index("survey").loc["1"]
        ratios.append((row["offset"] + 1) / row["offset_sd"])
    assert 0.7 < np.sqrt(np.mean(np.square(ratios))) < 1.35
