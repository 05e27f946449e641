"""Errors, signs and units that no headline figure would show to be wrong."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import geogis
from tests.support import grid_of, point_mass, shared
from tests.tools.test_numbers import BODY, HOURS, TRAVERSE, degrees


@pytest.mark.parametrize(
    ("unit", "standard"), [("hPa", 1013.25), ("mmHg", 760), ("kPa", 101.325), ("inHg", 29.9213)]
)
def test_one_atmosphere_in_any_unit(run, unit, standard):
    book = {"station": ["A"], "time": HOURS[0], "reading": 3000, f"pressure ({unit})": standard}
    found = run("readings book.csv --tide none", "r.csv", book=book)
    assert found["pressure"][0] == pytest.approx(1013.25, abs=0.01)


def test_a_ties_residual_is_observed_less_adjusted():
    readings = pd.DataFrame({"station": list("ABAB"), "reading": [0, 10.02, 0, 10.02]})
    readings["time"] = pd.to_datetime(HOURS[:4])
    options = {"tide": "none", "drift": 0, "keep_all": True}
    ties = geogis.adjust_network(readings, {"A": 979_000, "B": 979_010}, **options).ties
    assert list(ties.loc[0, ["observed", "adjusted", "residual"]]) == pytest.approx(
        [10.02, 10, 0.02]
    )


@pytest.mark.parametrize(("answer", "taken_out"), [("yes", 1), ("no", 0)])
def test_the_meters_tide_is_taken_out_only_where_it_is_included(run, answer, taken_out):
    found = run(
        f"readings {shared('field/pygmi/GravityCG5.txt')} --tide-included {answer}", "r.csv"
    )
    assert found["meter_tide"].abs().max() > 0.02
    expected = found["raw_reading"] - taken_out * found["meter_tide"]
    assert list(found["reading"]) == pytest.approx(list(expected), abs=1e-6)


def test_the_error_of_the_flattening_is_the_scatter_of_its_estimates():
    random, latitude = np.random.default_rng(4), np.linspace(-70, -5, 30)
    normal = 978_032.7 * (1 + 0.0053024 * np.sin(np.radians(latitude)) ** 2)
    surveys = (
        degrees(0 * latitude, latitude, height=0, gravity=normal + random.normal(0, 20, 30))
        for _ in range(150)
    )
    fits = pd.DataFrame(geogis.fit_flattening(one).loc["inverse_flattening"] for one in surveys)
    assert fits["sd"].mean() == pytest.approx(fits["value"].std(), rel=0.2)


def test_the_error_of_a_spectral_depth_is_that_of_its_line():
    grid = grid_of(point_mass, 128)
    noise = np.random.default_rng(1).normal(0, 0.02, grid.shape)
    found = geogis.power_spectrum(grid + noise, breaks=(8000, 1200))
    piece = found.rings.dropna(subset="segment")
    line = stats.linregress(piece["wavenumber"], piece["log_power"])
    depth = found.segments.iloc[0]
    assert depth["depth_sd"] / depth["depth"] == pytest.approx(-line.stderr / line.slope)


def test_the_sensor_is_above_the_ground(run):
    line = "--inclination -40 --declination 30 --intensity 24000 --azimuth 90"
    tables = {"body": BODY | {"susceptibility": 0.01}, "low": TRAVERSE}
    tables["high"] = TRAVERSE | {"height": [60, 70, 80]}
    raised = run(
        f"section-magnetics body.csv low.csv {line} --sensor-height 50", "a/stations.csv", **tables
    )
    higher = run(f"section-magnetics body.csv high.csv {line}", "b/stations.csv")
    assert list(raised["computed"]) == pytest.approx(list(higher["computed"]))
