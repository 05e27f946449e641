"""The magnetic tides of Eskdalemuir against an independent calculation, and planted ones."""

import doctest
import gzip

import numpy as np
import pandas as pd
import pytest

import geogis
from geogis.other_methods.magnetic_tide.harmonics import moon_age
from tests.support import SAMPLES, shared

pytestmark = pytest.mark.filterwarnings("ignore:.*cannot be told from noise")
ESKDALEMUIR, TRELEW = (-3.2, 55.3), (-65.38, -43.27)
SAMPLE = SAMPLES / "magnetic_tide" / "sim2024.hor"
KEYS = ["component", "season", "term"]


def vector(amplitude, phase):
    return amplitude * np.exp(1j * np.radians(phase))


def term(found, name, component="Y"):
    row = found.terms.set_index(KEYS).loc[component, "year", name]
    return vector(row["amplitude"], row["phase"])


@pytest.fixture(scope="module")
def years():
    files = (shared(f"other/magnetic_tide/esk{year}dhor.hor.gz") for year in range(1958, 1967))
    return [geogis.read_magnetic_series(file) for file in files]


@pytest.fixture(scope="module")
def sample():
    return geogis.read_magnetic_series(SAMPLE)


def test_the_moons_age():
    noon = pd.Timestamp("1958-01-01 12:00Z").timestamp()
    assert np.degrees(moon_age(noon)) == pytest.approx(131.76, abs=0.005)


@pytest.mark.parametrize("selection", ["all", "quiet"])
def test_eskdalemuir(years, selection, figure):
    quiet = geogis.read_table(shared("other/magnetic_tide/quiet_days.csv"))
    days = quiet if selection == "quiet" else None
    found = geogis.magnetic_tide(years, at=ESKDALEMUIR, days=days, by="season")
    expected = pd.read_csv(shared("other/magnetic_tide/expected.csv"))
    both = found.terms.merge(expected[expected["selection"] == selection], on=KEYS)
    assert len(both) == len(found.terms) == 96
    ours, theirs = (vector(both[f"amplitude_{s}"], both[f"phase_{s}"]) for s in "xy")
    assert np.abs(ours - theirs).max() < 0.03
    np.testing.assert_allclose(both["sd_x"], both["sd_y"], rtol=0.2)
    assert both["days_x"].tolist() == both["days_y"].tolist()
    if selection == "all":
        assert abs(term(found, "L2") - vector(1.196, 228.4)) < 0.03  # UTide
        apart = abs(term(found, "L2") - vector(1.196, 228.4))
        figure("L2 of Y, as a vector", "UTide: 1.196 nT at 228.4°", apart, "nT")
    figure(
        "192 solar and lunar terms, as vectors",
        "A separate calculation",
        np.abs(ours - theirs),
        "nT",
    )
    figure("Their errors", "A separate calculation", 100 * (both["sd_x"] / both["sd_y"] - 1), "%")


def test_the_papers_groups(years, figure):
    found = geogis.magnetic_tide(years, at=ESKDALEMUIR, method="groups")
    assert abs(term(found, "L2") - vector(1.19, 226.8)) < 0.03
    assert abs(term(found, "S1") - vector(15.519, 41.6)) < 0.03
    assert found.terms.set_index(KEYS)["sd"]["Y", "year", "L2"] == pytest.approx(0.127, rel=0.2)
    apart = abs(term(found, "L2") - vector(1.196, 228.4))
    figure("L2 of Y with `--method groups`", "UTide: 1.196 nT at 228.4°", apart, "nT")


def test_a_header_with_no_place_asks_for_one(years):
    with pytest.raises(geogis.InputError, match="station ESK needs its place"):
        geogis.magnetic_tide(years[0])


def minutes(days=3):
    time = pd.date_range("2024-03-01", periods=days * 1440, freq="min", tz="UTC")
    t = np.radians(15 * time.hour + time.minute / 4 + TRELEW[0])
    return pd.DataFrame({"time": time, "Y": 10 * np.sin(4 * t + 1)})


def test_minutes_give_solar_terms_and_three_days_no_lunar_ones():
    table = minutes().drop(range(1500, 1510))
    with pytest.warns(geogis.GeogisWarning, match="too few, or too alike"):
        found = geogis.magnetic_tide(table, at=TRELEW)
    assert term(found, "S4") == pytest.approx(10 * np.exp(1j), abs=0.001)
    assert np.isnan(term(found, "L2"))
    assert set(found.terms["days"]) == {2}


def test_days_at_new_and_full_moon_give_no_lunar_terms(sample):
    starts = pd.to_datetime(["2024-01-10", "2024-01-24", "2024-02-08", "2024-02-23"])
    days = [day + pd.Timedelta(days=n) for day in starts for n in range(3)]
    with pytest.warns(geogis.GeogisWarning, match="too alike in the Moon's age"):
        assert np.isnan(term(geogis.magnetic_tide(sample, days=days), "L2"))


def test_noise_is_not_taken_for_a_tide(sample):
    noise = np.random.default_rng(2).normal(0, 30, len(sample))
    with pytest.warns(geogis.GeogisWarning, match=r"told from noise in F \(year\)"):
        terms = geogis.magnetic_tide(sample.assign(F=noise)).terms
    errors = terms["sd"][terms["component"] == "F"]
    assert errors.mean() == pytest.approx(30 * np.sqrt(2 / len(sample)), rel=0.1)


def test_local_times_at_the_hours_end(sample):
    local = (sample["time"] + pd.Timedelta(hours=0.5 - 3)).dt.strftime("%Y-%m-%d %H:%M")
    table = pd.DataFrame({"fecha y hora": local, "Y (µT)": sample["Y"] / 1000})
    found = geogis.magnetic_tide(table, at=TRELEW, utc_offset=-3, stamp="end")
    assert abs(term(found, "S2") - vector(14, 30)) < 0.15
    with pytest.warns(geogis.GeogisWarning, match="hour that starts at its time"):
        geogis.magnetic_tide(table, at=TRELEW, utc_offset=-3)


def test_declination_alone_needs_its_unit(sample):
    table = sample[["time"]].assign(D=np.degrees(sample["Y"] / 18_900))
    with pytest.raises(geogis.InputError, match="degrees or in minutes"):
        geogis.magnetic_tide(table, at=TRELEW)
    found = geogis.magnetic_tide(table.rename(columns={"D": "D (grados)"}), at=TRELEW)
    assert abs(term(found, "S2", "D")) == pytest.approx(14 / 18_900 * 3437.75, rel=0.01)
    assert set(found.terms["unit"]) == {"arcmin"}


def test_wrong_units_wild_values_and_repeats_are_named(sample):
    with pytest.warns(geogis.GeogisWarning, match="Check that the values are in nT"):
        geogis.magnetic_tide(sample[["time"]].assign(Y=sample["Y"] / 1000), at=TRELEW)
    with pytest.warns(geogis.GeogisWarning, match="X of SIM jumps.*2024-01-02"):
        geogis.magnetic_tide(sample.assign(X=sample["X"].mask(sample.index == 30, 0)))
    with pytest.warns(geogis.GeogisWarning, match="48 hours of SIM are given twice"):
        geogis.magnetic_tide([sample, sample[:48]])


@pytest.mark.filterwarnings("ignore:.*complete days")
@pytest.mark.parametrize(
    ("rows", "cause"), [(slice(30), "fewer than two UT days"), (slice(0, None, 3), "every 3 hours")]
)
def test_too_few_values_are_refused(sample, rows, cause):
    with pytest.raises(geogis.InputError, match=cause):
        geogis.magnetic_tide(sample[rows])


def test_each_station_has_its_own_local_time(sample):
    east = sample.assign(station="E", longitude=TRELEW[0] + 10)
    terms = geogis.magnetic_tide([sample, east]).terms.query("component == 'Y' and term == 'S2'")
    assert terms["phase"].tolist() == pytest.approx([30, 10], abs=0.5)


def test_iaga_gaps_and_a_cut_line(saved):
    lines = SAMPLE.read_text().split("\n")[:16]
    lines[14], lines[15] = lines[14][:30] + "  99999.00" + lines[14][40:], lines[15][:45]
    with pytest.warns(geogis.GeogisWarning, match="incomplete.*line 16"):
        found = geogis.read_magnetic_series(saved("\r\n".join(lines), "a.hor"))
    assert found[["X", "Y", "F"]].count().tolist() == [1, 2, 0]


def test_a_variometers_declination_gets_its_baseline(saved):
    head = "\n".join(SAMPLE.read_text().split("\n")[:14]).replace("SIMY", "SIMD")
    head = head.replace("definitive", "variation |\n # DECBAS   5527 ")
    found = geogis.read_magnetic_series(saved(head, "a.min"))
    assert found["D (arcmin)"][0] == pytest.approx(float(head[-30:-20]) + 552.7)


def test_a_damaged_archive_is_refused(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(SAMPLE.read_bytes()[:5000])[:500])
    with pytest.raises(geogis.InputError, match="cannot be unzipped"):
        geogis.read_magnetic_series(tmp_path / "a.gz")


def test_wdc_hourly_means(saved):
    text = f"ESK5801D02    19 -11{' 289' * 23}99999999\nESK5801H02    19 160{' 606' * 25}\n"
    found = geogis.read_magnetic_series(saved(text, "esk.wdc"))
    assert found.iloc[0].tolist() == ["ESK", pd.Timestamp("1958-01-02 00:30Z"), -631.1, 16606]
    assert found["D (arcmin)"].count() == 23
    with pytest.raises(geogis.InputError, match="Line 2 of esk"):
        geogis.read_magnetic_series(saved(text[:-30], "esk.wdc"))


def test_the_example_in_the_docstring(monkeypatch):
    monkeypatch.chdir(SAMPLES)
    [example] = doctest.DocTestFinder().find(geogis.magnetic_tide, globs={})
    assert doctest.DocTestRunner().run(example).failed == 0
