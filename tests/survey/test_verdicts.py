"""The user's verdict on readings and occupations outranks the adjustment's own."""

import pandas as pd
import pytest

import geogis
from tests.survey.campaigns import errors_of, held, survey

ROUTE = "ABCDABCDABCDABCDA"


def adjust(readings, **options):
    return geogis.adjust_network(readings, held("A"), tide="none", **options)


def blundered(at=6, size=0.5, **options):
    return survey(ROUTE, noise=0.002, errors=[0] * at + [size], **options)


def judged(result, **rows):
    table = result.observations[["meter", "station", "time"]].assign(verdict="")
    for word, at in rows.items():
        table.loc[at, "verdict"] = word
    return table


@pytest.mark.parametrize("at", [0, 6, 16])
def test_a_dropped_occupation_keeps_its_row_and_shows_its_error(at):
    readings = blundered(at, 0.03, drift=0.02)
    verdicts = judged(adjust(readings, keep_all=True), drop=at)
    result = adjust(readings, verdicts=verdicts, keep_all=True)
    without = adjust(readings.drop(index=at), keep_all=True)
    assert list(result.stations["gravity"].sort_values()) == pytest.approx(
        list(without.stations["gravity"].sort_values()), abs=1e-8, rel=0
    )
    row = result.observations.iloc[at]
    assert "".join(result.observations["station"]) == ROUTE
    assert (row["verdict"], row["rejected"]) == ("drop", True)
    assert row["residual"] == pytest.approx(0.03, abs=0.006)


def test_keep_overrides_a_rejection_and_survives_a_second_run():
    first = adjust(blundered())
    assert list(first.observations.index[first.observations["rejected"]]) == [6]
    with pytest.warns(geogis.GeogisWarning, match="residuals are"):
        second = adjust(blundered(), verdicts=judged(first, usar=6))
    with pytest.warns(geogis.GeogisWarning, match="residuals are"):
        third = adjust(blundered(), verdicts=second.observations)
    assert not third.observations["rejected"].any()
    assert third.observations["verdict"][6] == "keep"
    assert errors_of(third)["C"] == pytest.approx(0.5 / 4, abs=0.02)


def test_one_reading_of_an_occupation_is_dropped():
    readings = survey("AABBBA", errors=[0, 0, 0.06]).assign(verdict=None)
    readings["time"] = readings["time"][0] + pd.to_timedelta([0, 1, 30, 31, 32, 60], "min")
    readings.loc[2, "verdict"] = "descartar"
    result = adjust(readings)
    assert errors_of(result).abs().max() < 1e-6
    assert list(result.observations["readings"]) == [2, 2, 1]


def test_a_station_with_nothing_left_gets_no_gravity():
    readings = survey("ABCBA", verdict=["", "", "drop", "", ""])
    with pytest.warns(geogis.GeogisWarning, match="no gravity: C"):
        result = adjust(readings)
    assert list(result.stations["station"]) == ["A", "B"]
    assert result.observations["residual"].isna().tolist() == [False, False, True, False, False]


def test_a_tare_before_a_dropped_occupation_still_counts():
    readings = survey("ABCABCABCA", errors=[0] * 4 + [2] * 6).assign(tare=False, verdict="")
    readings.loc[4, ["tare", "verdict"]] = True, "drop"
    assert errors_of(adjust(readings, keep_all=True)).abs().max() < 1e-6


def test_verdicts_that_match_nothing_are_named():
    verdicts = judged(adjust(blundered()), drop=2)
    verdicts["time"] += pd.Timedelta(minutes=10)
    with pytest.warns(geogis.GeogisWarning, match=r"NOT applied: row 3 \(station C\)"):
        adjust(blundered(), verdicts=verdicts)
    with pytest.raises(geogis.InputError, match="needs the columns"):
        adjust(blundered(), verdicts=verdicts.drop(columns="verdict"))


@pytest.mark.usefixtures("no_network_figures")
def test_the_command_takes_its_own_tables_back(cli):
    survey(ROUTE, errors=[0, 0.01], meter="0527").to_csv("book.csv", index=False)
    pd.DataFrame({"station": ["A"], "gravity": [979_000]}).to_csv("fixed.csv", index=False)
    usual = "--fixed", "fixed.csv", "--tide", "none"
    cli("adjust", "book.csv", *usual, "--out", "first")
    cli("readings", "book.csv", "--tide", "none", "--out", "readings.csv")
    for name, source in (("first/observations.csv", "seen.csv"), ("readings.csv", "read.csv")):
        table = pd.read_csv(name, dtype=str)
        table.loc[1, "verdict"] = "drop"
        table.to_csv(source, index=False)
    for out, words in {
        "a": ("book.csv", "--verdicts", "seen.csv"),
        "b": ("read.csv",),
        "c": ("book.csv", "--verdicts", "a/observations.csv"),
    }.items():
        cli("adjust", *words, *usual, "--out", out)
        assert pd.read_csv(f"{out}/observations.csv")["verdict"].dropna().to_dict() == {1: "drop"}
        found = pd.read_csv(f"{out}/stations.csv", index_col="station")["gravity"]
        assert found["B"] == pytest.approx(979_200, abs=1e-6, rel=0)
