"""Gravity change between campaigns, and vertical gradients."""

import numpy as np
import pandas as pd
import pytest

import geogis
from geogis.core.parallel import one_thread
from geogis.survey.adjustment.adjust import solve_network
from geogis.survey.adjustment.network import Settings, make_network
from geogis.survey.adjustment.occupations import form_occupations
from geogis.survey.change_errors import covariances
from geogis.survey.fixed import one_each
from geogis.survey.loops import with_loops
from tests.support import shared
from tests.survey.campaigns import START, TRUTH, held, survey

ROUTE, HALF_YEAR = "ABCDABCDABCDA", 365.25 * 12  # hours


def campaigns(*changes, route=ROUTE, noise=0.0, seed=0):
    """Half a year apart, with these changes by station, and the meter at a new level in each."""
    parts = []
    for at, change in enumerate(({}, *changes)):
        errors = [change.get(name, 0) + 7 * at for name in route]
        options = {"start": at * HALF_YEAR, "drift": 0.003, "noise": noise, "seed": [seed, at]}
        parts.append(survey(route, errors=errors, **options))
    return pd.concat(parts, ignore_index=True)


def change(readings, fixed=None, **options):
    return geogis.gravity_change(
        readings, held("A") if fixed is None else fixed, tide="none", **options
    )


def column(result, name="change", campaign=2):
    return result.changes.set_index(["campaign", "station"])[name][campaign]


def test_a_real_change_is_measured_and_adjust_points_to_it():
    readings = campaigns({"C": 0.0838}, noise=0.001)
    result = change(readings.assign(loop="1"))
    assert dict(column(result)) == pytest.approx({"A": 0, "B": 0, "C": 0.0838, "D": 0}, abs=0.003)
    assert column(result, "water")["C"] == pytest.approx(2, abs=0.07)
    assert list(column(result, "significant")[["A", "C"]]) == [False, True]
    with pytest.warns(geogis.GeogisWarning, match=r"182 days.*most at C.*gravity-change"):
        geogis.adjust_network(readings, held("A"), tide="none")


def test_the_error_of_a_value_that_all_campaigns_share_cancels():
    readings = campaigns({}, noise=0.004)
    vague = pd.DataFrame({"station": ["A"], "gravity": TRUTH["A"], "gravity_sd": 0.05})
    exact, shared_value = (column(change(readings, f), "change_sd") for f in (None, vague))
    assert list(shared_value) == pytest.approx(list(exact), abs=1e-6)


def test_fixed_values_by_date():
    dates = [f"{START + pd.Timedelta(hours=h - 48):%Y-%m-%d}" for h in (0, HALF_YEAR)]
    fixed = pd.DataFrame({"station": "A", "gravity": [979_000, 979_000.1], "date": dates})
    result = change(campaigns({"A": 0.1, "B": 0.03}), fixed.assign(gravity_sd=0.01))
    assert dict(column(result)) == pytest.approx({"A": 0.1, "B": 0.03, "C": 0, "D": 0}, abs=1e-6)
    assert column(result, "change_sd")["A"] == pytest.approx(0.01 * 2**0.5)
    with pytest.warns(geogis.GeogisWarning, match="within 30 days of campaign 3"):
        change(campaigns({"A": 0.1}, {"A": 0.1}), fixed)
    with pytest.warns(geogis.GeogisWarning, match=f"That of {dates[1]}"):
        late = geogis.adjust_network(survey("ABA", start=HALF_YEAR), fixed, tide="none")
    assert late.stations["gravity"][0] == 979_000.1


def test_a_trend_needs_three_campaigns():
    assert "trend" not in change(campaigns({"B": -0.01})).stations
    result = change(campaigns({"B": -0.01}, {"B": -0.02}))
    assert list(result.stations["trend"]) == pytest.approx([0, -0.02, 0, 0], abs=1e-6)
    assert column(result, "step", 3)["B"] == pytest.approx(-0.01, abs=1e-6)


@pytest.mark.parametrize(
    "heights",
    [
        {"station": list("ABCD"), "campaign": 2, "height_change (cm)": [-5, -10, 0, 0]},
        {
            "station": list("ABCD") * 2,
            "date": ["2024-03-01"] * 4 + ["2024-09-20"] * 4,
            "height": [100, 50, 60, 70, 99.95, 49.9, 60, 70],
        },
    ],
)
def test_sinking_is_not_water_even_at_the_base(heights):
    readings = campaigns({"A": 0.05 * 0.3086, "B": 0.1 * 0.3086, "C": -0.04194})
    result = change(readings, height_changes=pd.DataFrame(heights))
    assert list(column(result, "water")) == pytest.approx([0, 0, -1, 0], abs=1e-4)
    assert column(result)["B"] == pytest.approx(0.03086, abs=1e-6)


def test_height_changes_that_cannot_be_meant_are_named():
    readings, table = campaigns({}), pd.DataFrame({"station": list("ABCD"), "campaign": 2})
    with pytest.warns(geogis.GeogisWarning, match=r"over 1 m: B \(12 m\).*\(mm\)"):
        change(readings, height_changes=table.assign(height_change=[0, -12, 0, 0]))
    result = change(readings, height_changes=table.assign(**{"height_change (in)": [0, 2, 0, 0]}))
    assert column(result, "height_change")["B"] == pytest.approx(0.0508)
    late = table.drop(columns="campaign").assign(date="2025-01-01", height_change=0.1)
    with pytest.warns(geogis.GeogisWarning, match="not dated within 30 days|lack a height") as said:
        result = change(readings, height_changes=late)
    assert len(said) == 2
    assert column(result, "water").abs().max() < 1e-6


def test_a_meter_that_serves_only_some_campaigns_needs_its_scale():
    other = survey(ROUTE, start=HALF_YEAR, scale=1.0005, meter="new")
    readings = pd.concat([survey(ROUTE, meter="old"), other], ignore_index=True)
    with pytest.warns(geogis.GeogisWarning, match=r"meters new, old.*0\.100 mGal.*`scale`"):
        assert column(change(readings))["B"] == pytest.approx(-0.1, abs=1e-3)
    assert column(change(readings, scale={"old": 1, "new": 1.0005})).abs().max() < 1e-6


def test_campaigns_that_rest_on_different_fixed_stations():
    readings = pd.concat([survey("ACDACDA"), survey("BCDBCDB", start=HALF_YEAR)])
    fixed = pd.DataFrame({"station": ["A", "B"], "gravity": [TRUTH["A"], TRUTH["B"] + 0.04]})
    with pytest.warns(geogis.GeogisWarning, match="fixed stations A, B|first campaign") as said:
        change(readings, fixed)
    assert len(said) == 2
    with pytest.warns(geogis.GeogisWarning, match="not in the first campaign"):
        result = change(readings, fixed.assign(gravity_sd=0.03))
    assert column(result, "change_sd")["C"] >= 0.03 * 2**0.5


def test_a_dated_value_that_no_campaign_uses_is_named():
    fixed = pd.DataFrame({"station": ["A", "B"], "gravity": [TRUTH["A"], TRUTH["B"]]})
    with pytest.warns(geogis.GeogisWarning, match=r"not used: B \(2019-05-20\)"):
        change(campaigns({}), fixed.assign(date=[None, "2019-05-20"]))


def test_the_errors_of_gravity_and_of_its_change_agree():
    """With an exact base the campaigns are independent, though one hardly knows its noise."""
    parts = [survey(ROUTE, noise=0.002), survey("ABCDBA", noise=0.002, start=HALF_YEAR, seed=1)]
    result = change(pd.concat(parts))
    both = np.hypot(column(result, "gravity_sd", 1), column(result, "gravity_sd"))
    assert list(column(result, "change_sd")) == pytest.approx(list(both))


def test_a_free_datum_is_the_mean_of_the_common_stations():
    readings = pd.concat([survey("ABCABCA"), survey("ABCEABCEA", start=HALF_YEAR)])
    with pytest.warns(geogis.GeogisWarning, match="not in the first campaign.*: E"):
        result = change(readings, {}, datum="free")
    assert list(column(result)) == pytest.approx([0, 0, 0, np.nan], abs=1e-6, nan_ok=True)


def test_campaigns_by_name_and_what_cannot_be_done():
    readings = pd.concat([survey("ABA", campaign="dry"), survey("ABA", start=4, campaign="wet")])
    assert list(change(readings).campaigns["name"]) == ["dry", "wet"]
    with pytest.raises(geogis.InputError, match=r"one campaign.*`campaign_gap`"):
        change(readings.drop(columns="campaign"))
    with pytest.raises(geogis.InputError, match=r"Campaign 2 \(2024-09-09\).*not tied"):
        change(pd.concat([survey("ABA"), survey("BCB", start=HALF_YEAR)]))


def test_verdicts_and_tares_reach_their_campaign():
    readings = campaigns({})
    readings.loc[15, "reading"] += 0.02
    readings.loc[19:, "reading"] += 3
    verdicts = readings[15:16].assign(meter="meter", verdict="drop")
    result = change(readings, verdicts=verdicts, tare=[f"meter@{readings['time'][19]:%FT%TZ}"])
    assert column(result).abs().max() < 1e-6
    assert result.joined("observations")["verdict"].dropna().to_dict() == {15: "drop"}


# pyGrav's test case (Hector and Hinderer), in µGal: each station's three changes, and the errors of
# its four campaigns.
BENIN = {
    "2": (-5.0, -9.6, -9.6, 2.1, 4.2, 2.4, 1.9),
    "3": (-1.0, 2.5, 0.0, 1.4, 3.2, 1.8, 1.4),
    "10": (-1.3, 1.5, -0.6, 1.4, 4.0, 2.3, 1.5),
    "11": (2.8, 1.7, 1.0, 1.7, 4.2, 2.8, 1.7),
    "12": (1.8, 1.7, 0.1, 1.9, 4.0, 2.7, 1.8),
    "13": (-2.9, 0.5, -2.1, 1.7, 3.6, 2.3, 1.7),
    "14": (3.4, 1.3, -2.1, 1.5, 3.1, 2.0, 1.6),
    "15": (-1.1, 4.9, -1.0, 1.7, 3.7, 2.4, 1.8),
    "16": (-1.0, 6.2, -1.0, 1.6, 3.4, 2.2, 1.7),
    "17": (-0.6, 1.4, -3.6, 1.9, 3.9, 2.5, 2.0),
    "18": (-1.8, 5.1, -2.6, 1.8, 3.8, 2.4, 1.9),
    "19": (-2.2, -0.2, -1.3, 1.8, 3.6, 2.3, 1.8),
    "20": (-1.6, 2.2, -0.4, 2.2, 4.6, 2.8, 2.3),
    "21": (-1.3, 3.1, 0.8, 1.9, 3.9, 2.5, 2.0),
}


def test_benin_against_pygrav(figure):
    readings = geogis.read_readings(shared("field/gsadjust/cg5/CG-5_TestData.txt"))
    with pytest.warns(geogis.GeogisWarning, match="4 campaigns|duration|creep"):
        changes = geogis.gravity_change(readings, {"1": 0}).changes
    found = changes.pivot(index="station", columns="campaign", values="change")
    published = pd.DataFrame(BENIN).T
    apart = (1000 * found.loc[published.index, 2:]).to_numpy() - published[[0, 1, 2]].to_numpy()
    errors = np.hypot(published[[3]].to_numpy(), published[[4, 5, 6]].to_numpy())
    assert (np.abs(apart) < 1.96 * errors).all()
    assert (np.abs(apart) < errors)[published.index.isin(["2", "16"])].all()
    # Four separate adjustments by another calculation are 2.2 µGal rms from this table.
    assert np.sqrt(np.mean(apart**2)) < 2.5
    what, peer = "42 changes in four CG-5 campaigns in Benin", "pyGrav's test case"
    figure(f"{what}: rms", peer, np.sqrt(np.mean(apart**2)), "µGal")
    figure("The same changes, in pyGrav's standard errors", peer, apart / errors)


def coverage(route, noises, bases, runs=200):
    """The share of true changes within 1.96 errors. Only the readings are drawn again."""
    settings, names = Settings(), pd.Index(sorted(set(route)))
    book = with_loops(geogis.correct_readings(survey(route), tide="none"))
    occupations, inside = form_occupations(book, {}, settings)[0], []
    values = pd.DataFrame({"station": list(bases), "sd": 0.01})
    for seed in range(runs):
        random, solutions = np.random.default_rng(seed), []
        datum = one_each(values.assign(gravity=values["station"].map(TRUTH)))
        datum["gravity"] += random.normal(0, 0.01, len(datum))
        for noise in noises:
            value = occupations["value"] + random.normal(0, noise, len(route))
            network = make_network(occupations.assign(value=value), datum, "weighted")
            with one_thread:
                solutions.append(solve_network(network, {}, settings))
        both = covariances(solutions, [datum] * 2, names)
        errors = np.sqrt(both[:, 0, 0] + both[:, 1, 1] - 2 * both[:, 0, 1])
        found = pd.Series(solutions[1].gravity - solutions[0].gravity, network.stations)[names]
        inside += list((found.abs() < 1.96 * errors)[~names.isin(list(bases))])
    return np.mean(inside)


def test_intervals_of_change_hold_the_truth(figure):
    share = coverage("ABCDEFGABCDEFGA", (0.006, 0.006), "AB")
    assert 0.93 <= share <= 0.97
    what = "Share of the 95% intervals of change that hold the truth"
    figure(what, "200 simulated pairs of campaigns", 100 * share, "%", 3)


def tripod(heights, gradient=0.27, quadratic=0.0, names=None, **options):
    heights = np.array(heights)
    errors = -gradient * heights - quadratic * heights**2
    readings = survey("A" * len(heights), errors=errors, instrument_height=heights, **options)
    readings["time"] = START + (readings["time"] - START) / 6
    return readings.assign(station=list(names)) if names else readings


def gradient(readings, **options):
    return geogis.vertical_gradient(readings, tide="none", **options)


def test_a_gradient_with_drift_and_its_error():
    heights = [0.2, 1.2] * 4 + [0.2]
    readings = tripod(heights, drift=0.004, noise=0.003)
    design = np.column_stack([np.negative(heights), np.ones(9), np.arange(9)])
    line, squares = np.linalg.lstsq(design, readings["reading"] - 3000)[:2]
    error = np.sqrt(np.linalg.inv(design.T @ design)[0, 0] * squares[0] / 6)
    row = gradient(readings).gradients.iloc[0]
    assert [row["gradient"], row["gradient_sd"]] == pytest.approx([line[0], error], rel=1e-6)
    assert row["gradient"] == pytest.approx(0.27, abs=3 * error)


def test_a_quadratic_gradient_serves_an_adjustment():
    found = gradient(tripod([0.2, 0.7, 1.4] * 3, 0.3, -0.02, drift=0.004), degree=2).gradients
    assert list(found.loc[0, ["gradient", "gradient_quadratic"]]) == pytest.approx([0.28, -0.02])
    readings = survey("ABA", errors=[-0.145, 0, -0.145], instrument_height=[0.5, 0, 0.5])
    # At 1.3 m gravity is 0.3562 mGal less; the list took it down with 0.3 mGal/m.
    fixed = {"station": ["A"], "gravity": 979_000 - 0.3562 + 0.39, "transfer_height": 1.3}
    fixed = pd.DataFrame(fixed).assign(gradient=0.3)
    for given in (readings, geogis.correct_readings(readings, tide="none")):
        tide = None if "corrected" in given else "none"
        result = geogis.adjust_network(given, fixed, gradients=found, tide=tide)
        assert list(result.stations["gravity"]) == pytest.approx(
            [979_000, 979_200], abs=1e-6, rel=0
        )


def test_a_misread_setup_is_rejected():
    readings = tripod([0.2, 1.2] * 6, noise=0.002)
    readings.loc[5, "reading"] += 0.3
    result = gradient(readings)
    assert list(np.flatnonzero(result.observations["rejected"])) == [5]
    assert result.gradients["gradient"][0] == pytest.approx(0.27, abs=0.004)


def test_what_a_gradient_cannot_be_made_of():
    with pytest.raises(geogis.InputError, match="needs 3 heights"):
        gradient(tripod([0.2, 1.2, 0.21, 1.2]), degree=2)
    with pytest.warns(geogis.GeogisWarning, match="drift at A cannot be told"):
        gradient(tripod([0.2, 0.7, 1.2]))
    with pytest.warns(geogis.GeogisWarning, match="far from the usual"):
        gradient(tripod([20, 120, 20, 120], 0.0027))
    with pytest.raises(geogis.InputError, match="`site`"):
        gradient(survey("ABAB", instrument_height=[0.2, 0.6] * 2))
    named = gradient(tripod([0.2, 1.2] * 2, names="1212"), site="Pilar").gradients
    assert list(named.loc[0, ["station", "gradient"]]) == ["Pilar", pytest.approx(0.27)]


def test_a_real_gradient_against_the_absolute_stations_own(figure):
    """QazTRF's polynomial for station 1089 gives 0.2715 mGal/m from 0.21 to 1.2 m."""
    path = shared("field/qaztrf_ties/vertical_gradient/CG-6_0461_VG_1089.dat")
    with pytest.warns(geogis.GeogisWarning, match="the one station 1|creep"):
        row = geogis.vertical_gradient(geogis.read_readings(path)).gradients.iloc[0]
    assert abs(row["gradient"] - 0.2715) < row["gradient_sd"] < 0.011
    what, against = "The gradient at QazTRF's station 1089", "Its published 0.2715 mGal/m"
    figure(what, against, abs(row["gradient"] - 0.2715), "mGal/m")
    figure("The standard error stated for that gradient", "", row["gradient_sd"], "mGal/m")
