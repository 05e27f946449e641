"""What the files leave unsaid is named and tested, and poor readings are told from good ones."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geogis
from tests.support import shared
from tests.survey import meters
from tests.survey.campaigns import errors_of, held, survey
from tests.survey.meters import BASE, day, worst


def twice_round():
    return day("123412341", minutes=60)


def pasted(column):
    rows = twice_round()
    table = rows[["station", "time", "lon", "lat"]].assign(GRAV=rows[column], TIDE=rows["tide"])
    return table.assign(TILTX=1, DUR=60).to_csv(index=False)


def adjusted(path, **options):
    return geogis.adjust_network(geogis.read_readings(path, **options), BASE)


@pytest.mark.parametrize(("column", "included"), [("value", True), ("bare", False)])
def test_pasted_columns_come_both_ways(saved, column, included):
    path, word = saved(pasted(column)), "yes" if included else "no"
    assert worst(adjusted(path, tide_included=included)) < 0.0003
    with pytest.warns(geogis.GeogisWarning) as said:
        adjusted(path, tide_included=not included)
    assert f"favour `tide_included` {word}, which was NOT" in str(said[0].message)
    with pytest.warns(geogis.GeogisWarning, match="does not say whether"):
        readings = geogis.read_readings(path)
    assert (readings["tide_from"] == "assumed").all()


def test_a_book_whose_values_have_the_tide_and_do_not_list_it(saved):
    path = saved(meters.book(twice_round().assign(bare=twice_round()["value"])))
    with pytest.warns(geogis.GeogisWarning, match="favour `tide_included` yes"):
        adjusted(path)
    assert worst(adjusted(path, tide_included=True)) < 1e-6


def test_a_local_clock_shows_in_the_hours(saved):
    rows = day(start="2024-05-23 11:00")
    path = saved(meters.cg5(rows.assign(time=rows["time"] - pd.Timedelta(hours=3))))
    readings = geogis.read_readings(path)
    with pytest.warns(geogis.GeogisWarning, match="partly at night.*`utc_offset` -3"):
        geogis.adjust_network(readings, BASE, tide="meter")
    assert worst(adjusted(path, clock={"412": -3})) < 0.0003


def test_a_wrong_zone_shows_in_the_loops(saved):
    rows = day("1234123412341", minutes=45)
    path = saved(meters.book(rows).replace("Z,", ","))
    with pytest.warns(geogis.GeogisWarning) as said:
        adjusted(path, utc_offset=-3)
    assert any("UTC+0 much better than on UTC-3" in str(one.message) for one in said)
    assert "bear out the clock" in adjusted(path, utc_offset=0).assumptions["check"][0]


def test_sound_loops_raise_no_alarm(saved):
    random = np.random.default_rng(1)
    for start in pd.date_range("2024-05-01 12:00", periods=8, freq="3D"):
        rows = day("12341", str(start))
        errors = random.normal(0, 0.01, 5) + random.normal(0, 0.015) * np.arange(5)
        result = adjusted(saved(meters.book(rows.assign(bare=rows["bare"] + errors))))
        assert "contradict" not in result.assumptions["check"][0]


def stays(**columns):
    """Five readings, a minute apart, at each of A, B and A."""
    readings = survey("AAAAABBBBBAAAAA", **{"tilt_x": 3.0, "scatter": 0.02, "duration": 60.0})
    minutes = np.arange(15) + 30 * (np.arange(15) // 5)
    readings["time"] = readings["time"][0] + pd.to_timedelta(minutes, "m")
    for name, (rows, values) in columns.items():
        readings.loc[rows, name] += values
    return readings


def adjust(readings, **options):
    return geogis.adjust_network(readings, held("A"), tide="none", **options)


@pytest.mark.parametrize(
    ("column", "change", "reason"),
    [("tilt_x", 60, "tilt"), ("scatter", 0.3, "scatter"), ("duration", -55, "duration")],
)
def test_a_poor_reading_is_named_and_left_out_unless_it_is_kept(column, change, reason):
    readings = stays(reading=(6, 0.05), **{column: (6, change)})
    with pytest.warns(geogis.GeogisWarning, match=f"{reason}.*: B. They are left out"):
        result = adjust(readings)
    assert errors_of(result)["B"] == pytest.approx(0, abs=1e-6)
    assert result.readings["reason"][~result.readings["used"]].to_dict() == {6: reason}
    kept = adjust(readings.assign(verdict=["keep" if at == 6 else "" for at in range(15)]))
    assert errors_of(kept)["B"] == pytest.approx(0.01, abs=1e-6)


def test_a_tilt_that_the_meter_cannot_correct_marks_its_station():
    readings = stays(tilt_x=(range(5, 10), 297))
    with pytest.warns(geogis.GeogisWarning, match="300″.*used all the same"):
        row = adjust(readings).stations.iloc[1]
    assert (row["suspect"], row["gravity_sd"]) == (True, pytest.approx(1.04, abs=0.01))  # gθ²/2
    with pytest.warns(geogis.GeogisWarning, match="left out|no gravity: B"):
        result = adjust(readings, max_tilt=50)
    assert list(result.observations["rejected"]) == [False, True, False]


def test_creep_is_named_and_settling_leaves_it_out():
    readings = stays(reading=([5, 6, 7], [0.06, 0.04, 0.02]))
    with pytest.warns(geogis.GeogisWarning, match="creep.*B.*`settling`"):
        assert errors_of(adjust(readings))["B"] == pytest.approx(0.024, abs=1e-6)
    for minutes in (3, 60):
        assert errors_of(adjust(readings, settling=minutes))["B"] == pytest.approx(0, abs=1e-6)


def test_the_pole_tide_of_an_absolute_report():
    """Micro-g's software prints −3.46 µGal for this place and pole."""
    readings = survey("A", longitude=-106.57074, latitude=35.04099)
    without = geogis.correct_readings(readings)
    found = geogis.correct_readings(readings, pole=(0.1240, 0.2373))
    assert (found["corrected"] - without["corrected"])[0] == pytest.approx(-0.00346, abs=1e-5)
    with pytest.raises(geogis.InputError, match="arc seconds"):
        geogis.correct_readings(readings, pole=(124, 237))


def test_a_tsoft_series_agrees_with_the_ephemeris():
    readings = geogis.read_readings(shared("field/gravtools/cg5/n221005b.TXT"))
    series = geogis.read_tide_series(shared("field/gravtools/tides/n221005b.TSF"))
    found = geogis.correct_readings(readings, tide_series=series)["tide"]
    # The two differ by a constant, which no difference of readings feels.
    assert np.ptp(found - geogis.correct_readings(readings)["tide"]) < 0.001
    assert np.ptp(found) > 0.05
    with pytest.raises(geogis.InputError, match=r"`tide_channel`.*3 \(0-059-20:Theory:WDD"):
        geogis.read_tide_series(shared("field/gravtools/tides/l230406.TSF"))


def test_a_table_of_tides_from_the_command(cli, saved):
    book, fixed = saved(meters.book(day())), saved("station,gravity\n1,979200\n", "fixed.csv")
    period = "--start", "2024-05-23 10:00", "--end", "2024-05-23 20:00", "--utc-offset", 0
    cli("tide", "--at", "-68.83,-32.88", *period, "--step", 60, "--out", "tide.csv")
    words = "adjust", book, "--fixed", fixed, "--overwrite", "--out", "out", "--tide-series"
    assert "Warning" not in cli(*words, "tide.csv")
    found = pd.read_csv("out/stations.csv")["gravity"]
    assert list(found) == pytest.approx(list(meters.GRAVITY.values()), abs=0.0003, rel=0)
    table = pd.read_csv("tide.csv")
    table[:5].to_csv("short.csv", index=False)
    assert "lacks the station or the time of 3" in cli(*words, "short.csv", status=2)
    table.assign(tide=-table["tide"]).to_csv("signal.csv", index=False)
    assert "sign seems reversed" in cli(*words, "signal.csv")


def test_the_report_opens_with_warnings_and_assumptions_and_has_one_size_for_a_tare(cli, saved):
    book = survey("ABCDABCDABCDA", noise=0.004, errors=[0] * 6 + [40] * 7, meter="X")
    fixed = saved("station,gravity\nA,979000\nB,979200.01\n", "fixed.csv")
    cli("adjust", saved(book.to_csv(index=False)), "--fixed", fixed, "--tide", "none", "--out", "o")
    page = Path("o/report.html").read_text(encoding="utf-8")
    headings = re.findall("<h2>(.*)</h2>", page)
    assert headings[:4] == ["Warnings", "Files and assumptions", "Summary", "Fixed values"]
    tares = re.sub("<h2>Loops and drift.*<h2>Tares", "", page, flags=re.DOTALL)
    sizes = re.findall(r"[+>]((?:39|40)\.\d{3})\b", tares)
    assert (len(sizes), len(set(sizes))) == (3, 1)  # the warning, the summary and the table


def test_given_and_adjusted_fixed_values():
    result = geogis.adjust_network(survey("ABCABCA"), {"A": 979_000, "B": 979_200.02}, tide="none")
    assert list(result.fixed["misfit"]) == pytest.approx([0.02, -0.02], abs=1e-6)


def test_a_scatter_that_overflows_its_column(saved):
    rows = twice_round()
    lines = meters.cg6(rows.assign(value=rows["value"] - 900 * (rows.index == 2))).split("\n")
    lines[5] = lines[5].replace("0.0150\t0.0020", "******\t40.000")
    with pytest.warns(geogis.GeogisWarning, match="too much scatter.*left out"):
        assert worst(adjusted(saved("\n".join(lines)))) < 0.0003
