import numpy as np
import pandas as pd
import pytest

import geogis
from tests.survey.campaigns import START, TRUTH, errors_of, held, survey

ROUTE = "ABCDEABCDEABCDEA"


def adjust(readings, fixed="A", **options):
    fixed = held(fixed) if isinstance(fixed, str) else fixed
    return geogis.adjust_network(readings, fixed, tide="none", **options)


def marked(result, column):
    return "".join(sorted(result.stations["station"][result.stations[column]]))


def two_meters(**options):
    one = survey(ROUTE, noise=0.01, drift=0.004, meter="X", **options)
    return pd.concat([one, survey(ROUTE[::-1], noise=0.02, seed=1, meter="Y")], ignore_index=True)


def test_everything_agrees_with_dense_least_squares():
    readings, fixed = (
        two_meters(),
        pd.DataFrame({"station": ["A", "B"], "gravity_sd": [0.01, 0.03]}),
    )
    fixed["gravity"] = [979_000.0, 979_200.02]
    parents = pd.DataFrame({"station": ["D"], "parent": ["C"]})
    result = adjust(readings, fixed, stations=parents, variances="prior", keep_all=True)
    stations, meters = (pd.get_dummies(readings[c]).to_numpy(float) for c in ("station", "meter"))
    hours = np.tile(np.arange(len(ROUTE)), 2)[:, None]
    matrix = np.vstack([np.hstack([stations, meters, meters * hours]), np.eye(2, 9)])
    weights = np.append(np.full(len(readings), 0.02), fixed["gravity_sd"]) ** -2
    values = np.append(readings["reading"], fixed["gravity"] - 979_000)
    inverse = np.linalg.inv(matrix.T * weights @ matrix)
    unknowns, sd = inverse @ matrix.T @ (weights * values), np.sqrt(inverse.diagonal())
    share = 1 - weights * (matrix @ inverse * matrix).sum(axis=1)
    parameters = result.parameters.sort_values(["degree", "meter"])
    for found, expected in (
        (result.stations.sort_values("station")["gravity"], 979_000 + unknowns[:5]),
        (result.stations.sort_values("station")["gravity_sd"], sd[:5]),
        (parameters["value"], unknowns[5:] - [979_000, 979_000, 0, 0]),
        (parameters["sd"], sd[5:]),
        (result.observations["residual"], (values - matrix @ unknowns)[:-2]),
        (result.observations["redundancy"], share[:-2]),
        (result.excentrics["difference_sd"] ** 2, sd[2] ** 2 + sd[3] ** 2 - 2 * inverse[2, 3]),
    ):
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("model", ["rigorous", "differences"])
@pytest.mark.parametrize("degree", [0, 1, 2, 3])
def test_polynomial_drift_is_removed_exactly(model, degree):
    drift = 0.1 * (np.arange(len(ROUTE)) / 15) ** degree
    result = adjust(survey(ROUTE, errors=drift), drift=degree, model=model)
    assert errors_of(result).abs().max() < 1e-8


def test_drift_by_intervals():
    drift = np.interp(np.arange(16), [0, 5, 10, 15], [0, 0.05, -0.05, 0])
    result = adjust(survey(ROUTE, errors=drift), drift_interval=5)
    assert errors_of(result).abs().max() < 1e-8
    assert list(result.parameters["value"][1:]) == pytest.approx([0.01, -0.02, 0.01])


@pytest.mark.parametrize("seed", range(3))
def test_row_order_and_constant_offsets_change_nothing(seed):
    readings, random = two_meters(errors=[0, 0, 0.5]), np.random.default_rng(seed)
    moved = readings.sample(frac=1, random_state=seed)
    moved["reading"] += moved["meter"].map({"X": random.normal(0, 900), "Y": random.normal(0, 900)})
    moved["time"] += pd.Timedelta(days=int(random.integers(9000)))
    shift = random.normal(0, 500)
    one = adjust(readings, "AB", scale_degree=1)
    other = adjust(moved, {name: TRUTH[name] + shift for name in "AB"}, scale_degree=1)
    np.testing.assert_allclose(errors_of(other) - shift, errors_of(one), rtol=0, atol=1e-7)
    columns = ["scale", "scale_sd", "noise", "rejected"]
    np.testing.assert_allclose(other.meters[columns], one.meters[columns], rtol=1e-6)


def test_inputs_are_not_changed():
    readings, stations = two_meters(), pd.DataFrame({"station": ["B", "A"], "note": ["b", "a"]})
    copies = readings.copy(), stations.copy()
    result = adjust(readings, stations=stations)
    assert readings.equals(copies[0])
    assert stations.equals(copies[1])
    assert "".join(result.stations["station"]) == "BACDE"
    assert list(result.stations["note"][:2]) == ["b", "a"]


def test_a_free_network_has_the_errors_of_the_pseudo_inverse():
    result = adjust(survey("ABCABC"), None, datum="free", drift=0, variances="prior")
    assert list(result.stations["gravity"]) == pytest.approx([-100, 100, 0], abs=1e-9)
    assert list(result.stations["gravity_sd"]) == pytest.approx([0.02 * np.sqrt(1 / 3)] * 3)
    levelled = adjust(survey("ABCABC"), {"A": 979_000.1, "B": 979_199.9}, datum="free")
    assert errors_of(levelled).abs().max() < 1e-9


def test_a_blunder_is_rejected_unless_rejection_is_off():
    readings = survey(ROUTE, noise=0.005, errors=[0] * 7 + [0.6])
    result = adjust(readings)
    assert list(np.flatnonzero(result.observations["rejected"])) == [7]
    assert result.observations["residual"][7] == pytest.approx(0.6, abs=0.02)
    assert errors_of(result).abs().max() < 0.01
    with pytest.warns(geogis.GeogisWarning, match="residuals are"):
        kept = adjust(readings, keep_all=True)
    assert (kept.statistics.rejected, kept.statistics.tau_failures) == (0, 1)


def test_of_two_readings_that_disagree_neither_is_trusted():
    readings = survey("AF" + ROUTE + "FA", noise=0.005, errors=[0, 1.0])
    with pytest.warns(geogis.GeogisWarning, match="nothing tells which is wrong: F"):
        result = adjust(readings)
    station = result.stations.set_index("station").loc["F"]
    assert (marked(result, "suspect"), result.statistics.rejected) == ("F", 0)
    assert abs(errors_of(result)["F"]) < station["gravity_sd"]
    assert errors_of(result).drop("F").abs().max() < 0.01


def test_a_wrong_fixed_value_is_named_and_its_station_is_not_cut_loose():
    with pytest.warns(geogis.GeogisWarning) as said:
        result = adjust(two_meters(), held("AB") | {"D": TRUTH["D"] + 0.5})
    assert any("fixed values of D (-0." in str(one.message) for one in said)
    assert result.stations.set_index("station")["occupations"]["D"] >= 3


def test_a_station_read_once_is_unchecked():
    assert marked(adjust(survey("ABCCBDA", noise=0.005)), "unchecked") == "CD"


def test_a_jump_among_unchecked_stations_marks_them():
    readings = survey("ABCDABCFGDABCDA", noise=0.005, errors=[0] * 8 + [0.7] * 7)
    with pytest.warns(geogis.GeogisWarning, match=r"jump by about \+0.(69|70).*marked suspect"):
        result = adjust(readings)
    assert marked(result, "suspect") == "FG"
    assert (errors_of(result).abs().to_numpy() <= 3 * result.stations["gravity_sd"]).all()


def test_a_dial_mistyped_for_a_while_is_two_jumps():
    readings = survey(ROUTE * 2, noise=0.005, errors=[0] * 9 + [98.0] * 11)
    with pytest.warns(geogis.GeogisWarning, match="jump"):
        result = adjust(readings)
    assert errors_of(result).abs().max() < 0.01


def test_a_jump_that_passes_for_drift_is_suspected():
    with pytest.warns(geogis.GeogisWarning, match="too large for a sound meter"):
        assert marked(adjust(survey("ABCDA", errors=[0, 0, 1, 1, 1])), "suspect") == "BCD"


def test_what_cannot_be_estimated_is_named():
    with pytest.warns(geogis.GeogisWarning, match="degree 1 cannot be estimated in loop 1 of"):
        assert errors_of(adjust(survey("ABC"))).abs().max() < 1e-9
    with pytest.warns(geogis.GeogisWarning, match="degree 2 cannot be estimated"):
        assert errors_of(adjust(survey("ABCA", drift=0.01), drift=2)).abs().max() < 1e-9
    with pytest.warns(geogis.GeogisWarning, match="tare before C.*cannot be estimated"):
        result = adjust(survey("ABABCD"), tare=[(START + pd.Timedelta(hours=3.5)).isoformat()])
    assert marked(result, "suspect") == "CD"


def test_a_tare_outside_every_loop_is_refused():
    with pytest.raises(geogis.InputError, match="between two readings"):
        adjust(survey(ROUTE), tare=["meter@2001-01-01T00:00Z"])


def test_occupations_split_on_pauses_and_outvote_a_slip():
    readings = survey("AAAAABBA", errors=[0.01, -0.01, 3.0])
    readings["time"] = START + pd.to_timedelta([0, 2, 4, 50, 52, 70, 71, 90], "min")
    with pytest.warns(geogis.GeogisWarning, match="left out: A"):
        result = adjust(readings)
    assert list(result.observations["readings"]) == [2, 2, 2, 1]
    assert errors_of(result).abs().max() < 1e-9


@pytest.mark.parametrize(
    ("days", "options", "loops"),
    [
        (["ABA", "ACA"], {}, 2),
        (["AB", "BA"], {}, 1),
        (["A", "B", "A"], {}, 1),
        (["ACA", "BDB"], {"fixed": "AB"}, 2),
        (["ACACA", "BDBDB"], {"fixed": "AB", "scale_degree": 1, "drift": 0}, 1),
        (["AB", "BA"], {"loop_gap": 6, "drift": 0}, 2),
    ],
)
def test_a_night_ends_a_loop_unless_the_meter_is_on_its_way(days, options, loops):
    readings = pd.concat([survey(route, start=24 * day) for day, route in enumerate(days)])
    assert len(adjust(readings, **options).loops) == loops


def test_ties_and_misclosures():
    result = adjust(survey("ABCBA", drift=0.01))
    assert list(result.loops.loc[0, ["closed_on", "misclosure"]]) == ["A", pytest.approx(0.04)]
    assert result.ties[["from_station", "to_station", "count"]].to_numpy().tolist() == [
        ["A", "B", 2],
        ["B", "C", 2],
    ]
    assert list(result.ties["observed"]) == pytest.approx([200, -100])


def test_the_normality_test_tells_normal_errors_from_others():
    random, route = np.random.default_rng(3), "ABCDE" * 60
    normal = adjust(survey(route, noise=0.02), keep_all=True).statistics
    two_valued = adjust(survey(route, errors=random.choice([-0.02, 0.02], 300))).statistics
    assert normal.global_test_passed
    assert normal.normality_probability > 0.05 > 1e-6 > two_valued.normality_probability


def test_repeated_fixed_values_are_merged_or_refused():
    twice = pd.DataFrame({"station": "A", "gravity": [978_999.99, 979_000.01], "gravity_sd": 0.01})
    assert errors_of(adjust(survey("ABA"), twice)).abs().max() < 1e-9
    with pytest.raises(geogis.InputError, match="disagree"):
        adjust(survey("ABA"), twice.drop(columns="gravity_sd"))
