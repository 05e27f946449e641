"""Sounding curves against the series of images, and inversions against planted and real ground."""

import runpy

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.stats import f as fisher

import geogis
from geogis.core.messages import silenced
from tests.support import SAMPLES, shared, stations_at

SPACINGS = [1, 3, 10, 30, 100]
AB2 = np.geomspace(1.5, 300, 20)
MODELS = {"H": (1, 0.1, 10), "A": (1, 4, 20), "K": (1, 10, 2.5), "Q": (1, 0.25, 0.05)}


def curve(*model, **options):
    return geogis.sounding_curves(*model, **options)["apparent_resistivity"].to_numpy()


def sheet(resistivities=(100, 10), thicknesses=(6,), noise=0.0, seed=0):
    table = geogis.sounding_curves(resistivities, thicknesses, array="schlumberger", spacings=AB2)
    table["apparent_resistivity"] *= np.exp(np.random.default_rng(seed).normal(0, noise, len(AB2)))
    return table[["ab2", "mn2", "apparent_resistivity"]]


def real(name, **options):
    return geogis.invert_soundings(geogis.read_table(shared(f"other/soundings/{name}")), **options)


@pytest.mark.parametrize(
    ("resistivities", "kind", "expected"),
    [
        ((1, 10), "ascending", (1.38033, 3.05755, 6.30267, 8.85117, 9.84081)),
        ((1, 0.1), "descending", (0.73390, 0.17905, 0.10187, 0.10019, 0.10002)),
        (MODELS["H"], "H", (0.73450, 0.19222, 0.26627, 0.75604, 2.17500)),
        (MODELS["A"], "A", (1.26395, 2.34892, 5.07023, 10.36797, 16.67552)),
        (MODELS["K"], "K", (1.37671, 2.96969, 4.77359, 3.33325, 2.55327)),
        (MODELS["Q"], "Q", (0.79743, 0.32995, 0.12087, 0.05361, 0.05024)),
    ],
)
def test_wenner_check_values(resistivities, kind, expected):
    found = geogis.sounding_curves(
        resistivities, (1, 5)[: len(resistivities) - 1], spacings=SPACINGS
    )
    assert list(found["apparent_resistivity"]) == pytest.approx(expected, abs=5e-6)
    assert set(found["curve_type"]) == {kind}


@pytest.mark.parametrize("contrast", [1e4, 1e-4])
def test_the_filter_matches_introcasos_series(contrast):
    a, n = np.geomspace(0.3, 250, 9), np.arange(1, 150_000)[:, None]
    k, x = (contrast - 1) / (contrast + 1), (2 * n / a) ** 2
    series = 1 + 4 * np.sum(k**n * ((1 + x) ** -0.5 - (4 + x) ** -0.5), axis=0)
    assert curve((1, contrast), (1,), spacings=a) == pytest.approx(series, rel=2e-7)


def test_the_master_curves_end_at_an_insulator():
    curves = geogis.sounding_curves()
    assert (curves["reflection_coefficient"].nunique(), curves["a"].nunique()) == (40, 25)
    last = curves[curves["a"] == 250].set_index("reflection_coefficient")["apparent_resistivity"]
    assert last[1] / 250 == pytest.approx(1.38629, abs=1e-5)
    assert last[0.5] == pytest.approx((1 + 0.5) / (1 - 0.5), rel=1e-3)


def test_the_papers_equivalent_models():
    a = np.geomspace(0.3, 250, 25)  # The paper's spacings.
    ratio = curve((1, 5, 1), (1, 0.2), spacings=a) / curve((1, 10, 1), (1, 0.1), spacings=a)
    assert 100 * np.abs(ratio - 1).max() == pytest.approx(0.74, abs=0.01)


@pytest.mark.parametrize(
    ("kind", "error", "digit"), [("H", 0.06, 0.01), ("A", 0.4, 0.1), ("K", 15, 1), ("Q", 17, 1)]
)
def test_the_auxiliary_point_gives_the_right_branch(kind, error, digit):
    x, y = geogis.sounding_curves(MODELS[kind], (1, 5)).loc[0, ["auxiliary_x", "auxiliary_y"]]
    a = np.geomspace(0.3, 250, 25)
    a = a[a > 2 * x]
    ratio = curve((y, MODELS[kind][2]), (x,), spacings=a) / curve(MODELS[kind], (1, 5), spacings=a)
    assert 100 * np.abs(ratio - 1).max() == pytest.approx(error, abs=digit)
    assert kind != "K" or (x, y) == pytest.approx((8.746, 5.831), abs=5e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resistivities": (1, 2), "thicknesses": (1, 2)}, "one thickness fewer"),
        ({"resistivities": (1, -2), "thicknesses": (1,)}, "above zero"),
        ({"resistivities": (1, 1e12), "thicknesses": (1,)}, "would not be exact"),
        ({"array": "schlumberger", "spacings": (1, 5), "mn2": (2,)}, "less than its AB/2"),
    ],
)
def test_impossible_curves_are_refused(options, message):
    with pytest.raises(geogis.InputError, match=message):
        geogis.sounding_curves(**options)


def test_aung_san_resolves_only_the_conductance_of_its_middle_layer(figure):
    result = real("Aung_San_Feb_07_raw.csv")
    top, middle, base = (row for _, row in result.layers.iterrows())
    assert result.soundings["rms"][0] <= 5.49 + 0.1
    assert (top.resistivity, top.thickness, base.resistivity) == pytest.approx((319, 8, 228), 0.1)
    assert 0.09 <= middle.conductance <= 0.10
    assert 30 < middle.resistivity < 100  # The best fit has 1 Ω·m and 0.09 m.
    assert middle.resistivity_low <= 1 < 100 <= middle.resistivity_high
    assert middle.thickness_low <= 0.09 < 11.4 <= middle.thickness_high
    assert middle.not_resolved == "thickness, resistivity, transverse_resistance"
    assert top.not_resolved == base.not_resolved == ""
    figure("Misfit at Aung San", "pyGIMLi 1.6.1 has 5.49%", result.soundings["rms"][0], "%", 3)


@pytest.mark.parametrize(
    ("held", "misfit", "thickness"), [(1, 5.44, 0.09), (60, 5.48, 5.9), (100, 5.66, 11.4)]
)
def test_aung_sans_equivalent_models(held, misfit, thickness):
    result = real("Aung_San_Feb_07_raw.csv", layers=3, fix={"resistivity_2": held})
    assert result.soundings["rms"][0] == pytest.approx(misfit, abs=0.01)
    assert result.layers["thickness"][1] == pytest.approx(thickness, rel=0.03)


def test_mawlamyine_2_has_a_base_of_unknown_resistivity(figure):
    with pytest.warns(geogis.GeogisWarning, match="jumps by over 20%"):
        result = real("Mawlamyine_data_locations_2.csv")
    assert result.soundings["rms"][0] <= 8.19 + 0.1
    assert not result.soundings["suspect"][0]
    found = result.layers[["resistivity", "thickness"]][:2].to_numpy().ravel()
    assert found == pytest.approx([730, 8.4, 111, 130], rel=0.1)
    assert list(result.layers["not_resolved"]) == ["", "", "resistivity"]
    assert np.isnan(result.soundings["resistivity_3"][0])
    with pytest.warns(geogis.GeogisWarning, match="the factor of each MN/2 is 1 m ×1, 5 m"):
        joined = real("Mawlamyine_data_locations_2.csv", layers=3, join_segments=True)
    assert joined.soundings["rms"][0] == pytest.approx(6.87, abs=0.01)
    figure("Misfit at Mawlamyine 2", "pyGIMLi 1.6.1 has 8.19%", result.soundings["rms"][0], "%", 3)
    figure("The same with `--join-segments`", "", joined.soundings["rms"][0], "%", 3)


def test_mawlamyine_1_supports_nothing(figure):
    with pytest.warns(geogis.GeogisWarning) as said:
        result = real("Mawlamyine_data_locations_1.csv", layers=3)
    text = " ".join(str(warning.message) for warning in said)
    assert all(part in text for part in ("line 14 '452.8 ≠ 520.3'", "not explained", "40 m ×3.9"))
    assert result.soundings["rms"][0] <= 30.67 + 0.1
    assert result.soundings["suspect"][0]
    assert result.layers["suspect"].all()
    figure("Misfit at Mawlamyine 1", "pyGIMLi 1.6.1 has 30.67%", result.soundings["rms"][0], "%", 4)


def test_the_ends_of_a_range_are_where_another_optimiser_reaches_the_limit():
    table = sheet((200, 20, 500), (4, 30), noise=0.05)
    row = geogis.invert_soundings(table, layers=3).layers.iloc[2]

    def least(depth=None):
        def residuals(p):
            heights = np.exp(p[3:]) * (1 if depth is None else depth / np.exp(p[3:]).sum())
            found = curve(np.exp(p[:3]), heights, array="schlumberger", spacings=AB2)
            return np.log(found / table["apparent_resistivity"])

        return least_squares(residuals, np.log([200, 20, 500, 4, 30]), ftol=1e-5).cost

    limit = least() * (1 + fisher.ppf(0.95, 1, 15) / 15)
    assert (least(row.top_low), least(row.top_high)) == pytest.approx((limit, limit), rel=0.01)


def test_ranges_hold_the_truth_about_as_often_as_they_claim(figure):
    sheets = {str(seed): sheet(noise=0.06, seed=seed) for seed in range(30)}
    with silenced():
        found = geogis.invert_soundings(sheets, layers=2).soundings
    truth = {"depth_1": 6, "resistivity_1": 100, "resistivity_2": 10}
    inside = [found[f"{n}_low"].lt(v) & found[f"{n}_high"].gt(v) for n, v in truth.items()]
    assert np.mean(inside) > 0.88  # Three deviations below 95%, for 90 draws.
    assert found["depth_1_sd"].mean() == pytest.approx(found["depth_1"].std(), rel=0.4)
    what = "Share of the 95% ranges that hold the truth"
    figure(what, "30 simulated soundings over two layers", 100 * np.mean(inside), "%")


@pytest.mark.parametrize(
    ("resistivities", "thicknesses", "kind"),
    [((50,), (), "uniform"), ((30, 300, 8, 900), (2, 8, 30), "KH")],
)
def test_the_number_of_layers_is_found(resistivities, thicknesses, kind):
    result = geogis.invert_soundings(sheet(resistivities, thicknesses))
    assert list(result.layers["resistivity"]) == pytest.approx(resistivities, rel=0.01)
    assert result.soundings["curve_type"][0] == kind


def test_too_few_layers_draw_a_warning():
    with pytest.warns(geogis.GeogisWarning, match="clearly better by 3 layers"):
        geogis.invert_soundings(sheet((100, 50, 70), (3, 20)), layers=2, error=0.5)


def test_a_borehole_settles_an_equivalent_layer():
    table = sheet((200, 10, 500), (8, 4))
    found = geogis.invert_soundings({"A": table, "B": table}, layers=3, fix=["B:depth_2=12"])
    free, held = (row for _, row in found.soundings.iterrows())
    assert free.resistivity_2_low == 0
    assert (held.depth_2_low, held.depth_2, held.depth_2_high) == pytest.approx([12] * 3)
    assert held.resistivity_2 == pytest.approx(10, rel=0.01)
    assert 7 < held.resistivity_2_low < held.resistivity_2_high < 13


def test_a_planted_jump_is_measured_and_removed():
    ab2, mn2 = np.r_[AB2[:11], AB2[10:]], np.repeat([0.5, 5], [11, 10])
    table = geogis.sounding_curves((100, 10), (6,), array="schlumberger", spacings=ab2, mn2=mn2)
    table["apparent_resistivity"] *= np.where(mn2 == 5, 1.15, 1)
    result = geogis.invert_soundings(table, join_segments=True)
    assert list(result.fit["factor"][[0, 20]]) == pytest.approx([1, 1.15], rel=1e-4)
    assert list(result.layers["resistivity"]) == pytest.approx([100, 10], rel=1e-3)


def test_a_spanish_wenner_sheet_in_feet_and_volts(saved):
    """Over uniform ground V/I = ρ/2πa."""
    rows = [f"007;{a};{40 / (2 * np.pi * a * 0.3048) * 0.2:.6f};200;ok" for a in (3, 6, 12, 24, 48)]
    text = "\n".join(["Estación;a (pies);ΔV (V);Corriente (mA);nota", *rows]).replace(".", ",")
    result = geogis.invert_soundings(geogis.read_table(saved(text)))
    assert result.layers.loc[0, ["station", "resistivity"]].tolist() == [
        "007",
        pytest.approx(40, rel=1e-4),
    ]
    assert set(result.fit["nota"]) == {"ok"}


def test_bad_and_dropped_readings_keep_their_rows():
    table = sheet().assign(verdict="", error=2.0)
    table.loc[[3, 5, 7], "apparent_resistivity"] = [-4, 900, 900]
    table.loc[5, "verdict"], table.loc[7, "error"] = "descartar", 1e5
    with pytest.warns(geogis.GeogisWarning, match="no ground has .* row 4"):
        result = geogis.invert_soundings(table)
    assert list(np.flatnonzero(~result.fit["used"])) == [3, 5]
    assert result.layers["thickness"][0] == pytest.approx(6, rel=1e-3)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t[:3], {}, "3 usable spacings, and needs at least 4 .*row 1"),
        (lambda t: t[:6], {"layers": 4}, "needs at least 8 .* lower `layers`"),
        (lambda t: t.assign(ab2=t.mn2, mn2=t.ab2), {}, "MN is not shorter than AB: row 1"),
        (lambda t: t.assign(apparent_resistivity=1e-5), {}, "row 1 .* in Ω·m"),
        (lambda t: t.drop(columns="ab2"), {}, "needs the spacings"),
        (lambda t: t[["ab2", "mn2"]], {}, "'voltage' and 'current'"),
        (lambda t: t, {"fix": ["rho=3"]}, "Write resistivity_2=60"),
        (lambda t: t, {"fix": ["X:h1=3"]}, "names no sounding"),
        (lambda t: t, {"fix": ["h2=3"], "layers": 2}, "last layer has no base"),
        (lambda t: t, {"fix": ["h1=9", "depth_2=5"]}, "does not agree"),
        (lambda t: t, {"stations": stations_at([0], [0], station="Z")}, "no position for 1"),
        (lambda t: t, {"stations": stations_at([0, 9], [0, 0], station="1")}, "two places: row 2"),
    ],
)
def test_bad_input_names_its_cause(change, options, message):
    with pytest.raises(geogis.InputError, match=message):
        geogis.invert_soundings(change(sheet()), **options)


def test_soundings_and_stations_that_lack_each_other_keep_their_rows():
    sheets = {"A": sheet(), "B": sheet((100, 10, 300), (6, 30)), "C": sheet()[:2]}
    stations = stations_at([0, 50, 90], [0] * 3, station=["Z", "A", "C"], owner="me")
    with pytest.warns(geogis.GeogisWarning) as said:
        points = geogis.invert_soundings(sheets, stations.assign(cota_pies=1000)).soundings
    text = " ".join(str(warning.message) for warning in said)
    for part in ("no position for B", "no sounding: row 1", "C has 2 usable", "2 to 3 layers"):
        assert part in text
    assert list(points["station"]) == ["Z", "A", "C", "B"]
    assert list(points["depth_1"].notna()) == [False, True, False, True]
    assert points["height_1"][1] == pytest.approx(304.8 - 6, abs=0.01)
    assert points["height_1_low"][1] < points["height_1"][1] < points["height_1_high"][1]
    assert (points["owner"][1], points.geometry[3], points.crs) == ("me", None, stations.crs)


def test_the_samples_images_agree_with_the_filter():
    made = runpy.run_path(str(SAMPLES / "resistivity" / "make.py"))
    near, far = (made["potential"](r, 8, 38) for r in (0.9 * AB2, 1.1 * AB2))
    expected = (near - far) * 2 * np.pi / (1 / 0.9 - 1 / 1.1) * AB2
    found = curve((300, 30, 600), (8, 30), array="schlumberger", spacings=AB2)
    assert found == pytest.approx(expected, rel=1e-6)
