import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer

import geogis
from tests.support import SAMPLES, shared


def stations(longitude, latitude, **columns):
    table = pd.DataFrame({"lon": np.atleast_1d(longitude), "lat": latitude, **columns})
    return geogis.read_stations(table, 4326)


@pytest.fixture(scope="module")
def egm96():
    return geogis.read_raster(shared("maps/geoid/us_nga_egm96_15.tif"))


@pytest.mark.parametrize(
    ("name", "expected"), [("us_nga_egm96_15", -4.222), ("mx_inegi_ggm10", -5.488)]
)
def test_geoid_heights_at_mexico_city(cli, saved, name, expected):
    geoid, path = shared(f"maps/geoid/{name}.tif"), saved("lon,lat,height\n-99.13,19.43,2240\n")
    cli("heights", path, "--crs", 4326, "--geoid", geoid, "--out", "level.csv")
    level = pd.read_csv("level.csv").iloc[0]
    assert level[["geoid_height", "height"]].tolist() == pytest.approx(
        [expected, 2240 - expected], abs=5e-4
    )
    cli("heights", "level.csv", "--geoid", geoid, "--to", "ellipsoidal", "--out", "back.csv")
    assert pd.read_csv("back.csv")["ellipsoidal_height"][0] == pytest.approx(2240, abs=1e-9)


def test_a_global_geoid_is_read_as_proj_reads_it_across_its_seam(egm96):
    longitude, latitude = np.array([179.8, 179.95, -179.95, 180, 291.15]), -32.89
    grid = shared("maps/geoid/us_nga_egm96_15.tif").resolve()
    proj = Transformer.from_pipeline(f'+proj=vgridshift +grids="{grid}" +multiplier=1')
    found = geogis.convert_heights(stations(longitude, latitude, h=0.0), egm96)
    expected = proj.transform(longitude, 0 * longitude + latitude, 0 * longitude)[2]
    np.testing.assert_allclose(found["geoid_height"], expected, rtol=0, atol=1e-5)


def test_stations_on_an_old_datum_meet_the_geoid_at_the_same_place(egm96):
    modern = stations(-68.85, -32.89, h=850.0)
    values = [
        geogis.convert_heights(s, egm96)["height"][0]
        for s in (modern, geogis.transform(modern, 22192))
    ]
    assert values[1] == pytest.approx(values[0], abs=1e-6)


def test_wrong_inputs_are_refused_or_named(egm96):
    with pytest.raises(geogis.InputError, match="orthometric already"):
        geogis.convert_heights(stations(-68, -33, cota=1), egm96)
    with pytest.raises(geogis.InputError, match="no geoid height"):
        geogis.convert_heights(
            stations(-67.2, -38.5, h=1), geogis.read_raster(SAMPLES / "curaco/dem.tif")
        )
    with pytest.warns(geogis.GeogisWarning, match="does not cover"):
        found = geogis.convert_heights(
            stations([-67, -60], -38, h=1), geogis.read_raster(SAMPLES / "geodesy/geoid.tif")
        )
    assert list(found["height"].isna()) == [False, True]


def benchmarks(separation, count=40, noise=0.0, seed=0):
    random = np.random.default_rng(seed)
    longitude, latitude = random.uniform(-69, -68.4, count), random.uniform(-33.2, -32.6, count)
    level = random.uniform(600, 1500, count)
    measured = level + separation(longitude, latitude) + random.normal(0, noise, count)
    return stations(longitude, latitude, h=measured, H=level)


def bumpy(longitude, latitude):
    return 23 - 4 * (longitude + 68.7) + 0.3 * np.sin(8 * longitude) * np.cos(7 * latitude)


def error_at_new_points(fit, separation):
    check = benchmarks(separation, 200, seed=9)
    check = check[check["lon"].between(-68.95, -68.45) & check["lat"].between(-33.15, -32.65)]
    return np.sqrt(np.mean((geogis.convert_heights(check, fit.geoid)["height"] - check["H"]) ** 2))


def test_collocation_follows_what_a_polynomial_cannot_and_knows_its_accuracy():
    points = benchmarks(bumpy, noise=0.01)
    fit = geogis.fit_geoid(points)
    error = error_at_new_points(fit, bumpy)
    assert (
        error < 0.02 < error_at_new_points(geogis.fit_geoid(points, method="quadratic"), bumpy) / 2
    )
    assert error / 2 < fit.accuracy < 3 * error


def test_one_offset_ties_a_model_to_the_local_levelling(egm96):
    def separation(longitude, latitude):
        return egm96.sample(longitude, latitude) + 0.7

    fit = geogis.fit_geoid(benchmarks(separation, 12), method="offset", geoid=egm96)
    assert error_at_new_points(fit, separation) < 1e-3


def test_a_wrong_benchmark_is_left_out():
    points = benchmarks(bumpy, noise=0.01)
    points.loc[5, "H"] -= 0.5
    with pytest.warns(geogis.GeogisWarning, match="row 6"):
        fit = geogis.fit_geoid(points)
    assert list(np.flatnonzero(fit.stations["outlier"])) == [5]
    assert fit.stations["residual"][5] == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    ("change", "options", "problem"),
    [
        (lambda points: points.drop(columns="H"), {}, "two heights"),
        (lambda points: points[:2], {}, "needs 5"),
        (lambda points: points.assign(H=0), {}, "no geoid height"),
        (lambda points: points, {"spacing": 1}, "limit"),
    ],
)
def test_what_makes_no_geoid_is_refused(change, options, problem):
    with pytest.raises(geogis.InputError, match=problem):
        geogis.fit_geoid(change(benchmarks(bumpy)), **options)


def test_anomalies_take_a_fitted_geoid_which_is_projected():
    fit = geogis.fit_geoid(benchmarks(bumpy))
    assert fit.geoid.crs.is_projected
    level = stations(-68.7, -32.9, height=900.0, gravity=979300.0)
    gnss = level.assign(height=900 + bumpy(-68.7, -32.9))
    found = geogis.compute_anomalies(gnss, geoid=fit.geoid)["free_air"][0]
    assert found == pytest.approx(geogis.compute_anomalies(level)["free_air"][0], abs=0.003)


def test_an_unknown_datum_does_not_stop_a_geoid(egm96):
    layer = stations(-99.13, 19.43, h=0.0).set_crs("+proj=longlat +ellps=intl", allow_override=True)
    with pytest.warns(geogis.GeogisWarning, match="No shift is known"):
        assert geogis.convert_heights(layer, egm96)["height"][0] == pytest.approx(4.222, abs=5e-4)
