"""Palaeointensities against published specimens, PmagPy, and ideal ones."""

import doctest

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import geogis
from geogis.io.other_methods.remanence import read_bounds
from tests.support import SAMPLES, shared

pytestmark = pytest.mark.filterwarnings(
    "ignore:These s(pecimens are rej|ites have)", "ignore:Nothing"
)


def data(name):
    return shared(f"other/palaeointensity/{name}")


def first(table, **options):
    return geogis.palaeointensity(table, **options).specimens.iloc[0]


def test_the_standard_definitions_to_their_last_digit(figure):
    expected = geogis.read_table(data("spd/expected.csv"))
    tables = [geogis.read_remanence(data(f"spd/{file}")) for file in expected["file"]]
    with pytest.warns(geogis.GeogisWarning, match=r"rejected.*283A \[.*beta 0.1066 \(needs ≤ 0.1"):
        found = geogis.palaeointensity(tables, bounds=expected).specimens
    for places, names in (
        (3, "b b_sd f frac beta g"),
        (1, "intensity intensity_sd q mad dang drat n checks"),
    ):
        ours, theirs = (table[names.split()].to_numpy(float) for table in (found, expected))
        np.testing.assert_allclose(ours, theirs, atol=0.5 * 10**-places)
    assert found["accepted"].tolist() == [False, True, True, True]
    free = geogis.palaeointensity(tables).specimens
    assert free["accepted"].tolist() == [False, *[True] * 3]
    apart = found["intensity"] - expected["intensity"]
    figure("Four calibration specimens", "Paterson and others (2014), to 0.1 µT", apart, "µT")
    apart = 100 * (free["intensity"] / expected["known_field"] - 1)[free["accepted"]]
    figure("The three that are accepted, with no bounds given", "The known fields", apart, "%")


def test_timna(figure):
    expected = geogis.read_table(data("timna/expected.csv"))
    table = geogis.read_remanence(data("timna/measurements.txt"))
    found = geogis.palaeointensity(table, bounds=expected)
    ours = found.specimens.set_index("specimen").loc[expected["specimen"]]
    np.testing.assert_allclose(ours["intensity"], expected["intensity"], atol=0.05)
    assert ours["n"].tolist() == expected["n"].tolist()
    means = found.sites[["intensity", "n", "sd"]].to_numpy()
    np.testing.assert_allclose(means, [[87.74, 11, 11.60], [70.05, 8, 5.40]], atol=0.005)
    apart = ours["intensity"].to_numpy() - expected["intensity"]
    figure("19 specimens of slag from Timna", "Shaar and others (2011)", apart, "µT")


@pytest.mark.parametrize("suffix", ["csv", "d"])
def test_shaw(suffix, figure):
    table = geogis.read_remanence(data(f"shaw/mc120c-SA4.{suffix}"))
    for start, pmagpy in ((0, 69.488), (10, 71.474), (20, 69.877)):
        bounds = pd.DataFrame({"specimen": ["mc120c-SA4"], "af_min": start})
        found = first(table, bounds=bounds)
        apart = abs(found["intensity"] - pmagpy)
        figure("A Tsunakawa-Shaw specimen, from 0, 10 and 20 mT", "PmagPy 4.5.2", apart, "µT")
        assert found["intensity"] == pytest.approx(pmagpy, abs=0.001)
    assert (found["n"], found["accepted"]) == (16, True)
    assert found["intensity_sd"] == pytest.approx(0.70, abs=0.005)
    assert found["r"] == pytest.approx(0.9993, abs=0.00005)
    assert list(found[["fraction", "second_slope"]]) == pytest.approx([0.682, 1.011], abs=0.0005)
    with pytest.warns(geogis.GeogisWarning, match="Nothing shows whether heating altered"):
        plain = first(table[table["remanence"].isin(["NRM", "TRM1"])], bounds=bounds)
    assert plain["intensity"] == pytest.approx(68.30, abs=0.005)


def curves(name="A", field=30.0, median=60):
    """A specimen whose NRM and TRM have one shape, and lose half by ``median`` mT."""
    steps = np.array([0, 10, 20, 30, 40, 50])
    left = 0.5 ** (steps / median)
    table = {"specimen": name, "remanence": np.repeat(["NRM", "TRM"], 6), "af_field": [*steps] * 2}
    return pd.DataFrame(table | {"moment": [*left * field, *left * 50], "lab_field (Oe)": 0.5})


def site(name="S", **columns):
    return gpd.GeoDataFrame(
        {"site": [name], **columns}, geometry=gpd.points_from_xy([-66], [-47.75]), crs=4326
    )


def test_mendias_nine_specimens():
    fields = [27, 36, 37, 25, 10, 36, 25, 44, 21]
    tables = [curves(f"n{n}", field) for n, field in enumerate(fields)] + [curves("soft", 90, 20)]
    dip = np.degrees(np.arctan(2 * np.tan(np.radians(-47.75))))
    with pytest.warns(geogis.GeogisWarning, match="scatter by over 25%: S"):
        found = geogis.palaeointensity(tables, sites=site(inclination=dip))
    mean = found.sites.iloc[0]
    assert list(mean[["intensity", "intensity_sd", "sd", "n"]]) == pytest.approx(
        [29.0, 3.4, 10.3, 9], abs=0.05
    )
    assert list(mean[["intensity", "intensity_sd"]] / 31.8) == pytest.approx(
        [0.91, 0.11], abs=0.005
    )
    assert list(mean[["vadm", "vdm"]]) == pytest.approx([4.61e22] * 2, abs=0.005e22)
    assert found.specimens["reason"].iloc[-1].startswith("survival 0.35")


def test_specimens_find_their_site_by_name_and_a_missing_one_is_named():
    tables = [curves("S1-a"), curves("S10-a"), curves("x").assign(site="T")]
    with pytest.warns(geogis.GeogisWarning) as caught:
        found = geogis.palaeointensity(tables, sites=pd.concat([site("S1"), site("S2")]))
    said = " ".join(str(warning.message) for warning in caught)
    assert "no site, and count in no mean: S10-a" in said
    assert "no place or dipole moment: T" in said
    assert found.sites[["site", "n"]].to_numpy().tolist() == [["S1", 1], ["S2", 0], ["T", 1]]


def ideal(order="zero-field in-field", growth=1.0, bend=1.0):
    """30 µT along x, against 50 µT along z. Checks are ``growth`` times too large."""
    rows = [(20, "nrm", 30, 0)]
    for n in range(1, 9):
        left, gained = 30 * (1 - n / 8.5) ** bend, 50 * n / 8.5
        for step in order.split():
            rows.append(
                (70 * n, step, left, {"zero-field": 0, "inverse": -gained}.get(step, gained))
            )
            if n > 1 and step != "in-field":
                again = 50 * (n - 1) / 8.5 * growth
                start = -gained if step == "inverse" else 0
                rows.append((70 * n - 70, "ptrm-check", left, start + again * (1 + (start < 0))))
    degrees, step, x, z = (np.array(column) for column in zip(*rows, strict=True))
    table = {"temperature": degrees, "step": step, "moment": np.hypot(x, z), "declination": 0}
    table |= {"inclination": np.degrees(np.arctan2(z, x)), "lab_field": 50.0}
    return pd.DataFrame(table).assign(specimen="A")


@pytest.mark.parametrize(
    "order", ["zero-field in-field", "in-field zero-field", "in-field inverse"]
)
def test_each_protocol_gives_the_field(order):
    found = first(ideal(order))
    assert list(found[["intensity", "drat"]]) == pytest.approx([30, 0], abs=1e-9)
    assert found["accepted"]


def test_steps_are_told_by_their_field_or_their_decimals():
    table = ideal()
    on = table["step"].isin(["in-field", "ptrm-check"])
    decimals = table["step"].map({"in-field": 0.11, "ptrm-check": 0.12}).fillna(0)
    for other in ({"lab_field": 50 * on}, {"temperature": table["temperature"] + decimals}):
        found = first(table.drop(columns="step").assign(**other))
        assert found["intensity"] == pytest.approx(30)
        assert found["accepted"]


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        (ideal(growth=1.5), "drat"),
        (ideal(bend=2), "spread"),
        (ideal().query("step != 'ptrm-check'"), "checks 0"),
        (ideal()[:4], "too few temperatures"),
        (ideal().assign(moment=1.0, inclination=0), "do not match in slope"),
        (ideal().assign(lab_field=np.linspace(40, 60, 24)), "field changes"),
        (curves()[:6], "no curve of TRM1"),
    ],
)
def test_what_supports_no_answer_is_rejected_with_its_reason(table, reason):
    found = first(table)
    assert not found["accepted"]
    assert reason in found["reason"]


def test_the_user_has_the_last_word():
    unchecked, verdict = ideal().query("step != 'ptrm-check'"), pd.DataFrame({"specimen": ["A"]})
    assert first(unchecked, limit={"checks": 0})["accepted"]
    assert first(unchecked, bounds=verdict.assign(verdict="keep"))["accepted"]
    assert not first(ideal(), bounds=verdict.assign(verdict="drop"))["accepted"]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (ideal().assign(lab_field=0.5), "from 2 to 500 µT.*row 1"),
        (ideal().eval("temperature = temperature + 273"), "must be in °C.*row 22"),
        (ideal().replace("in-field", "hot"), "must be one of zero-field.*row 3 'hot'"),
        (ideal().assign(inclination=120), "from −90° to 90°"),
        (ideal().drop(columns="lab_field"), "Or give --lab-field|Or give `?lab_field"),
        (curves().eval("af_field = af_field / 1000"), "must be in mT.*row 2"),
        ([curves(), curves()], "one file only"),
    ],
)
def test_wrong_units_and_words_are_refused(table, cause):
    with pytest.raises(geogis.InputError, match=cause):
        first(table)


def magic(kind, table):
    return f"tab delimited\t{kind}\n" + pd.DataFrame(table).to_csv(sep="\t", index=False)


def test_a_magic_contribution_with_its_sites_bounds_and_other_experiments(saved):
    heated, shaw = ideal(), curves("B", 40)
    codes = {
        "nrm": "LT-NO",
        "zero-field": "LT-T-Z",
        "in-field": "LT-T-I",
        "ptrm-check": "LT-PTRM-I",
    }
    heated["method_codes"] = heated["step"].map(codes) + ":LP-PI-TRM"
    heated.loc[23, ["quality", "moment"]] = "b", 99
    anisotropy = heated[-1:].assign(method_codes="LT-T-I:LP-AN-TRM", quality="g")
    shaw = shaw.assign(description=shaw["remanence"].replace("TRM", "TRM1"), declination=0)
    shaw = shaw.assign(inclination=0, lab_field=50, method_codes="LT-AF-Z:LP-PI-ALT-AFARM")
    table = pd.concat([heated, anisotropy, shaw])
    table = table.assign(
        treat_temp=table["temperature"] + 273, treat_ac_field=table["af_field"] / 1e3
    )
    table = table.assign(treat_dc_field=table["lab_field"] / 1e6).rename(
        columns={"moment": "magn_moment", "declination": "dir_dec", "inclination": "dir_inc"}
    )
    specimens = {"specimen": ["A", "A"], "sample": "a", "int_abs": [3e-5, None]}
    parts = [
        magic("samples", {"sample": ["a"], "site": "S"}),
        magic("specimens", specimens | {"meas_step_min": [413, 273], "meas_step_max": 833}),
        magic("measurements", table),
    ]
    path = saved(">>>>>>>>>>\n".join(parts), "magic.txt")
    with pytest.warns(geogis.GeogisWarning, match="no site.*: B"):
        found = geogis.palaeointensity(geogis.read_remanence(path), bounds=read_bounds(path))
    assert found.specimens["intensity"].tolist() == pytest.approx([30, 40])
    assert found.specimens.loc[0, ["site", "t_min", "t_max"]].tolist() == ["S", 140, 490]


def test_a_tdt_file_with_decimal_commas_and_one_with_a_short_line(saved):
    text = "Thellier-tdt\n50,25\t0\t0\t0\t0\nA 1\t20,00\t5,8\t135,7\t-14,4\nEND\n"
    row = geogis.read_remanence(saved(text, "a.tdt")).iloc[0]
    assert row.tolist() == ["A 1", 20, 5.8, 135.7, -14.4, 50.25]
    with pytest.raises(geogis.InputError, match="Line 4 of a"):
        geogis.read_remanence(saved(text.replace("END", "A\t100\t5"), "a.tdt"))


def test_the_example_in_the_docstring(monkeypatch):
    monkeypatch.chdir(SAMPLES)
    [example] = doctest.DocTestFinder().find(geogis.palaeointensity, globs={})
    assert doctest.DocTestRunner().run(example).failed == 0
