import numpy as np
import pytest

import geogis
from tests.support import shared, stations_at


def lattice(noise=0.1):
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(15) * 500.0] * 2))
    return stations_at(x, y, v=x / 300 + np.random.default_rng(0).normal(0, noise, x.size))


def suspects(stations, **options):
    return list(np.flatnonzero(geogis.screen_stations(stations, "v", **options)["suspect"]))


def test_figures_are_those_of_a_plane_through_the_neighbours():
    stations = lattice()
    result = geogis.screen_stations(stations, "v", radius=1200).iloc[31]
    x, y = (axis - axis[31] for axis in (stations.geometry.x, stations.geometry.y))
    near = (np.hypot(x, y) < 1200) & (stations.index != 31)
    terms = np.column_stack([x, y, x**0])[near]
    plane, squares, *_ = np.linalg.lstsq(terms, stations["v"][near], rcond=None)
    assert result["screen_difference"] == pytest.approx(stations["v"][31] - plane[2])
    assert result["screen_misfit"] == pytest.approx(np.sqrt(squares[0] / near.sum()))
    assert result["screen_neighbours"] == near.sum()


def test_both_tests_must_fail():
    quiet, rough = lattice(0.01), lattice(1.0)
    quiet.loc[112, "v"] += 0.7
    rough.loc[112, "v"] += 1.5
    assert suspects(quiet, tolerance=0.8) == []
    assert suspects(quiet, tolerance=0.5) == [112]
    assert 112 not in suspects(rough)


@pytest.mark.parametrize(
    "blunders", [{112: 1000}, {112: 15, 113: 15}, {112: 900, 114: -3}, {0: 9}, {7: -9}]
)
def test_blunders_are_found_and_their_neighbours_cleared(blunders):
    stations = lattice()
    stations.loc[list(blunders), "v"] += list(blunders.values())
    assert suspects(stations) == list(blunders)


def test_the_reason_gives_the_size_and_side():
    stations = lattice(0).rename(columns={"v": "bouguer"})
    stations.loc[50, "bouguer"] -= 4
    reason = geogis.screen_stations(stations, "bouguer")["screen_reason"][50]
    assert reason.startswith("4.00 mGal below the plane")


def test_a_straight_road_can_be_screened():
    along = np.arange(60) * 100.0
    assert suspects(stations_at(along, along / 2, v=along / 500 + 5 * (along == 3000))) == [30]


def test_too_few_neighbours_is_untested_not_good():
    with pytest.warns(geogis.GeogisWarning, match="too few neighbours"):
        result = geogis.screen_stations(lattice(), "v", radius=510)
    assert set(result["screen_status"]) == {"untested"}
    assert not result["suspect"].any()


def test_of_two_repeats_only_one_that_disagrees_is_suspect():
    stations = lattice(0.01).iloc[[*range(225), 50, 100]].reset_index(drop=True)
    stations.loc[[225, 226], "v"] += [0.04, 5]
    assert suspects(stations) == [226]


def test_repeats_that_disagree_with_nothing_to_judge_them_are_both_suspect():
    assert suspects(stations_at([0, 0, 900, 0], [0, 0, 0, 900], v=[10, 15, 10, 9])) == [0, 1]


def test_a_station_far_from_the_survey_is_suspect():
    stations = lattice()
    stations.loc[9, "geometry"] = stations_at([300_000], [0]).geometry[0]
    assert geogis.screen_stations(stations, "v")["screen_reason"][9].startswith("far from")


def test_marks_in_the_input_hold_but_an_earlier_screening_is_done_again():
    stations = lattice().assign(suspect=np.arange(225) == 3)
    stations.loc[112, "v"] += 5
    first = geogis.screen_stations(stations, "v")
    assert list(np.flatnonzero(first["suspect"])) == [3, 112]
    assert suspects(first, tolerance=10) == [3]


def test_clear_lake_blunders_are_found_with_few_false_alarms(figure):
    stations = geogis.read_stations(shared("maps/clear_lake/stations.csv"), "EPSG:4326")
    found, alarms = [], []
    for seed in range(10):
        random, error = np.random.default_rng(seed), np.zeros(len(stations))
        error[random.choice(len(error), 40, replace=False)] = random.choice([-15, 15], 40)
        result = geogis.screen_stations(stations.assign(v=stations["CBA"] + error), "v")
        found.append(result["suspect"][error != 0].mean())
        alarms.append(result["suspect"][error == 0].mean())
    print(f"found {np.mean(found):.3f} (least {min(found)}), false alarms {np.mean(alarms):.4f}")
    assert min(found) >= 0.9
    assert max(alarms) <= 0.03
    against = "40 planted blunders of 15 mGal, ten draws"
    figure("Share of blunders found at Clear Lake: mean", against, 100 * np.mean(found), "%")
    figure("The same share in the worst draw", against, 100 * min(found), "%")
    figure("Share of the other stations marked as suspect", against, 100 * np.mean(alarms), "%")
