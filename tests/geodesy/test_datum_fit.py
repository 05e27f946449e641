"""Fitted parameters against published ones and against truths made with pyproj."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from pyproj import CRS, Geod, Transformer
from pyproj.crs import CoordinateOperation

import geogis
from geogis.spatial.crs import parse_crs
from tests.support import SAMPLES, shared

TRUTH = {"tx": -148, "ty": 136, "tz": 90, "rx": 0.8, "ry": -1.1, "rz": 2.0, "scale": 3.5}
MODELS = ["translation", "bursa-wolf", "molodensky-badekas", "similarity", "affine"]
ZONE = "+proj=tmerc +lat_0=-90 +lon_0=-66 +x_0=3500000"


def truth(values=TRUTH):
    words = " ".join(f"+{k.replace('scale', 's').removeprefix('t')}={v}" for k, v in values.items())
    return Transformer.from_pipeline(
        f"+proj=pipeline +step +inv {ZONE} +ellps=intl +step +proj=cart +ellps=intl +step "
        f"+proj=helmert {words} +convention=position_vector +step +inv +proj=cart +ellps=WGS84 "
        f"+step {ZONE} +ellps=WGS84"
    )


def common(count=14, reach=150_000, noise=0.0, heights=True, seed=1, values=TRUTH):
    random = np.random.default_rng(seed)
    x, y = random.uniform(-reach, reach, (2, count)) + np.array([[3_500_000], [5_740_000]])
    start = np.array([x, y, random.uniform(100, 2500, count) * heights])
    end = truth(values).transform(*start) + random.normal(0, noise, start.shape)
    columns = ["easting", "northing", "h"][: 2 + heights]
    names = [f"P{n}" for n in range(count)]
    return [
        pd.DataFrame(dict(zip(columns, side, strict=False))).assign(station=names)
        for side in (start, end)
    ]


def fit(tables, **options):
    layers = (geogis.read_stations(t, crs) for t, crs in zip(tables, (22193, 5345), strict=True))
    return geogis.fit_datum(*layers, **options)


def miss(result, tables):
    moved = geogis.transform(geogis.read_stations(tables[0], 22193), 5345, operation=result)
    return np.hypot(
        moved.geometry.x - tables[1]["easting"], moved.geometry.y - tables[1]["northing"]
    )


@pytest.mark.parametrize(("convention", "sign"), [("coordinate-frame", 1), ("position-vector", -1)])
def test_stuttgart(cli, tmp_path, convention, sign, figure):
    folder = shared("maps/geodesy/common_points/stuttgart")
    files = folder / "testpoints_src.txt", folder / "testpoints_dest.txt"
    crs = "--source-crs", "DHDN geocentric", "--target-crs", "EPSG:4978"
    said = cli("fit-datum", *files, *crs, "--convention", convention, "--out", "fit")
    assert "too small" in said
    record = json.loads((tmp_path / "fit/parameters.json").read_text(encoding="utf-8"))
    expected = [641.8804, 68.6553, 416.3982, *(sign * np.array([-0.9985, 0.8937, 0.9931])), 5.5825]
    assert list(record["parameters"].values()) == pytest.approx(expected, abs=1e-3)
    assert record["sigma"] == pytest.approx(0.0772, abs=5e-5)
    residuals = pd.read_csv("fit/residuals.csv")
    assert residuals["used"].all()
    assert (residuals[["east", "north", "up"]] ** 2).sum().sum() == pytest.approx(
        14 * 0.0772**2, rel=2e-3
    )
    apart = np.subtract(list(record["parameters"].values()), expected)
    against = "A separate least-squares fit, to four decimals"
    figure("Shifts from the seven Stuttgart points", against, 1000 * apart[:3], "mm")
    figure("Rotations from the same points", against, apart[3:6], "″")
    figure("Scale from the same points", against, apart[6:], "ppm")


def test_exact_points_give_the_true_parameters():
    assert dict(fit(common()).shift.parameters) == pytest.approx(TRUTH, abs=1e-4)


@pytest.mark.parametrize("heights", [True, False])
@pytest.mark.parametrize("model", MODELS[:3])
def test_new_points_are_predicted(model, heights):
    values = {k: v for k, v in TRUTH.items() if k[0] == "t" or model != "translation"}
    result = fit(common(heights=heights, values=values), model=model)
    assert miss(result, common(reach=90_000, heights=heights, seed=2, values=values)).max() < 1e-3
    assert ("up" in result.residuals) == heights


def test_without_heights_a_small_area_gets_no_wild_parameters():
    tables = common(reach=4000, noise=0.05, heights=False)
    result = fit(tables, model="molodensky-badekas")
    assert result.parameters["value"][["rx", "ry", "rz", "scale"]].abs().max() < 15
    assert result.parameters["value"][:3].abs().max() < 400
    assert 0.03 < result.sigma < 0.07


@pytest.mark.parametrize("name", ["height", "cota"])
def test_heights_above_the_sea_do_not_bend_the_fit(name):
    tables = common(heights=False)
    level = np.linspace(100, 2000, 14)
    tables = [t.assign(**{name: level + n * (name == "cota")}) for n, t in enumerate(tables)]
    result = fit(tables)
    assert result.shift.uses_heights is False
    assert miss(result, tables).max() < 1e-3


def test_points_that_lack_a_height_still_count_horizontally():
    source, target = common()
    target.loc[:4, "h"] = np.nan
    result = fit([source, target])
    assert dict(result.shift.parameters) == pytest.approx(TRUTH, abs=2e-3)
    assert list(result.residuals["up"].isna()) == [True] * 5 + [False] * 9


def test_a_horizontal_fit_leaves_ellipsoidal_heights_alone():
    layer = geogis.read_stations(common()[0][:2].rename(columns={"h": "h_ell"}), 22193)
    with pytest.warns(geogis.GeogisWarning, match="fitted without heights"):
        moved = geogis.transform(layer, 5345, operation=fit(common(heights=False)))
    assert moved["h_ell"].equals(layer["h_ell"])


def test_plane_models_between_local_grids():
    x, y = np.random.default_rng(3).uniform(0, 900, (2, 8))
    turned = 1.0004 * np.exp(1j * np.radians(31)) * (x + 1j * y) + (3_400_000 + 5_740_000j)
    source = gpd.GeoDataFrame(geometry=gpd.points_from_xy(x, y), crs=parse_crs("local"))
    target = gpd.GeoDataFrame(geometry=gpd.points_from_xy(turned.real, turned.imag), crs=5345)
    found = geogis.fit_datum(source, target, model="similarity")
    assert found.parameters["value"][["scale", "rotation"]].tolist() == pytest.approx(
        [400, 31 * 3600], abs=1e-4
    )
    in_degrees = geogis.transform(source, 5340, operation=found)
    assert geogis.transform(in_degrees, source.crs, operation=found).distance(source).max() < 1e-6
    sheared = target.set_geometry(target.skew(2, 0, origin=(3_400_000, 5_740_000)))
    assert geogis.fit_datum(source, sheared, model="affine").residuals["horizontal"].max() < 1e-6


@pytest.mark.parametrize("heights", [True, False])
@pytest.mark.parametrize("model", MODELS)
def test_leave_one_out_is_a_refit_without_the_point(model, heights):
    tables = common(noise=0.1, heights=heights)
    whole = fit(tables, model=model).residuals.loc[3]
    without = fit(tables, model=model, exclude=["P3"]).residuals.loc[3]
    assert not without["used"]
    assert [whole["left_out_east"], whole["left_out_north"]] == pytest.approx(
        [without["east"], without["north"]], abs=1e-6 if heights else 5e-3
    )


def test_standard_errors_match_the_scatter_of_many_fits_and_sound_points_pass():
    fits = [fit(common(noise=0.05, seed=seed)) for seed in range(40)]
    scores = np.array(
        [(f.parameters["value"] - pd.Series(TRUTH)) / f.parameters["sd"] for f in fits]
    )
    assert np.all((scores.std(axis=0) > 0.7) & (scores.std(axis=0) < 1.35))


def test_the_centroid_frees_the_shifts_from_the_rotations():
    tables = common(noise=0.05)
    assert fit(tables).correlations.iloc[:3, 3:].abs().max().max() > 0.8
    centred = fit(tables, model="molodensky-badekas")
    assert centred.correlations.iloc[:3, 3:].abs().max().max() < 1e-4
    assert centred.parameters["sd"]["tx"] == pytest.approx(centred.sigma / np.sqrt(14))


@pytest.mark.parametrize("heights", [True, False])
def test_blunders_that_hide_each_other_are_found_and_left_out(heights):
    source, target = common(noise=0.02, heights=heights)
    target.loc[[2, 7, 8], "easting"] += 3
    with pytest.warns(geogis.GeogisWarning, match=r"Outliers.*P2 \(3\.0|2\.9"):
        residuals = fit([source, target]).residuals
    assert list(residuals.query("outlier and not used")["station"]) == ["P2", "P7", "P8"]
    assert residuals["east"][[2, 7, 8]].tolist() == pytest.approx([3] * 3, abs=0.1)
    with pytest.warns(geogis.GeogisWarning, match="kept, as asked"):
        assert fit([source, target], keep_outliers=True).residuals["used"].all()


@pytest.mark.parametrize("column", ["sigma", "peso"])
def test_weights_give_the_weighted_mean(column):
    weights = np.array([4.0, 1.0, 1.0])
    start = pd.DataFrame({"x": [6378137.0, 6378100, 6378000], "y": [0, 9e3, 0], "z": [0, 0, 9e3]})
    end = start.assign(
        y=start["y"] + [1.0, 1.3, 1.6], **{column: weights ** (1 if column == "peso" else -0.5)}
    )
    layers = (geogis.read_stations(table, 4978) for table in (start, end))
    found = geogis.fit_datum(*layers, model="translation").shift.parameters
    assert found["ty"] == pytest.approx((4 + 1.3 + 1.6) / 6)


def test_names_are_matched_in_any_order_and_strays_are_named():
    source, target = common()
    target = target[::-1].replace({"station": {"P1": "p 1"}})
    with pytest.warns(geogis.GeogisWarning, match=r"\(≈ (p 1|P1)\?\)"):
        assert len(fit([source, target]).residuals) == 13


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        (lambda table: table[:2], "at least 3"),
        (lambda table: table.assign(station="A"), "repeated"),
        (lambda table: table.assign(sd=0), "positive"),
        (
            lambda table: table.assign(easting=3.5e6, northing=5.7e6, h=np.nan),
            "one line or one spot",
        ),
    ],
)
def test_points_that_cannot_be_fitted_are_refused(change, problem):
    with pytest.raises(geogis.InputError, match=problem):
        fit([change(table) for table in common()])


def test_points_along_a_road_are_warned_of():
    source = common()[0].assign(easting=lambda t: 3_500_000 + t["h"])
    end = truth().transform(*source[["easting", "northing", "h"]].to_numpy().T)
    with pytest.warns(geogis.GeogisWarning, match="strip"):
        fit([source, source.assign(easting=end[0], northing=end[1], h=end[2])])


def test_parameters_warn_outside_their_area():
    far = geogis.read_stations(pd.DataFrame({"easting": [3.5e6], "northing": 6.9e6}), 22193)
    with pytest.warns(geogis.GeogisWarning, match="beyond the area"):
        geogis.transform(far, 5345, operation=fit(common()))


@pytest.mark.parametrize("convention", ["position-vector", "coordinate-frame"])
@pytest.mark.parametrize("heights", [True, False])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.filterwarnings("ignore:`convention` had no effect")
def test_exports_give_the_same_in_plain_pyproj(model, heights, convention):
    tables = common(noise=0.1, heights=heights)
    result = fit(tables, model=model, convention=convention)
    layer = geogis.read_stations(tables[0], 22193)
    ours = geogis.transform(layer, 5345, operation=result).get_coordinates().to_numpy().T
    x, y, z = layer.geometry.x, layer.geometry.y, layer.get("h", 0 * layer.geometry.x)
    assert (
        np.abs(Transformer.from_pipeline(result.pipeline).transform(x, y, z)[:2] - ours).max()
        < 1e-4
    )
    definition = CoordinateOperation.from_string(result.wkt).to_json_dict()
    start, end = (
        CRS.from_json_dict(definition[key]).to_2d() for key in ("source_crs", "target_crs")
    )
    moved = Transformer.from_pipeline(result.wkt).transform(
        *Transformer.from_crs(22193, start).transform(y, x), z
    )
    assert np.abs(Transformer.from_crs(end, 5345).transform(*moved[:2])[::-1] - ours).max() < 1e-4
    assert np.hypot(*(ours - tables[1][["easting", "northing"]].to_numpy().T)) == pytest.approx(
        result.residuals["horizontal"], rel=1e-3
    )


def test_the_distortion_grid_helps_and_proj_applies_it_alike(cli, tmp_path, monkeypatch, figure):
    old, new = SAMPLES / "geodesy/inchauspe.csv", SAMPLES / "geodesy/posgar.csv"
    cli(
        "fit-datum",
        old,
        new,
        "--source-crs",
        22193,
        "--target-crs",
        5340,
        "--distortion",
        "--out",
        "fit",
    )
    cli(
        "transform",
        old,
        "--crs",
        22193,
        "--to",
        5340,
        "--operation",
        "fit/parameters.json",
        "--out",
        "o.csv",
    )
    cli("transform", "o.csv", "--to", 22193, "--operation", "fit", "--out", "back.csv")
    start, ours = geogis.read_stations(old, 22193), pd.read_csv("o.csv")
    assert geogis.read_stations("back.csv").distance(start).max() < 1e-5

    def apart(places):
        return Geod(ellps="WGS84").inv(*places, ours["longitude"], ours["latitude"])[2].max()

    assert apart(geogis.read_stations(new, 5340).get_coordinates().to_numpy().T) < 0.06
    assert pd.read_csv("fit/residuals.csv")["horizontal"].max() > 0.2
    monkeypatch.chdir("fit")
    pipeline = Transformer.from_pipeline(
        (tmp_path / "fit/pipeline.txt").read_text(encoding="utf-8")
    )
    assert apart(pipeline.transform(start.geometry.x, start.geometry.y)) < 1e-4
    assert np.isfinite(pipeline.transform(3_500_000, 7_000_000)).all()
    gridded = Transformer.from_crs(
        f"{ZONE} +ellps=intl +nadgrids=./shift.gsb", 4326, always_xy=True
    )
    assert apart(gridded.transform(start.geometry.x, start.geometry.y)) < 1e-3
    for file, applied in (("pipeline.txt", pipeline), ("shift.gsb", gridded)):
        missed = 1000 * apart(applied.transform(start.geometry.x, start.geometry.y))
        figure(f"The exported `{file}`, applied by pyproj", "`geogis transform`", missed, "mm")


def test_noise_makes_no_distortion_grid():
    with pytest.warns(geogis.GeogisWarning, match="no pattern"):
        assert fit(common(30, noise=0.05), distortion=True).shift.distortion is None


def test_files_without_a_header_and_names_that_stay_text(cli, tmp_path):
    for name, table in zip("ab", common(), strict=True):
        table = table.replace({"station": {"P0": "<script>", "P1": "$x^$"}})
        table[["station", "northing", "easting", "h"]].to_csv(
            f"{name}.txt", sep=" ", header=False, index=False
        )
    assert "--source-crs" in cli("fit-datum", "a.txt", "b.txt", "--out", "fit", status=2)
    said = cli(
        "fit-datum",
        "a.txt",
        "b.txt",
        "--source-crs",
        22193,
        "--target-crs",
        5345,
        "--out",
        "fit",
        "--language",
        "es",
    )
    assert "alturas elipsoidales de 14 puntos" in said
    assert pd.read_csv("fit/residuals.csv")["horizontal"].max() < 1e-5
    assert "<script>" not in (tmp_path / "fit/report.html").read_text(encoding="utf-8")
