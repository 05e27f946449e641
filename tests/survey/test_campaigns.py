"""Real campaigns, against the results of the programs that first processed them."""

import re

import numpy as np
import pandas as pd
import pytest

import geogis
from tests.support import shared

EACH_READING = {"occupation_gap": 0, "weighting": "equal", "keep_all": True}


def field(name):
    return shared(f"field/{name}")


def gravity(result):
    return result.stations.set_index("station")["gravity"]


def gsolve_book(name):
    table = field("gsolve/tables/G106.csv")
    readings = geogis.read_readings(field(f"gsolve/{name}"), table=table, rebuild_table=True)
    return geogis.correct_readings(readings, tide="longman", tide_factor=1.2)


def gsolve_result(name):
    return pd.read_csv(field(f"gsolve/{name}"), index_col="site_id")["absolute_gravity"]


def test_rongotai(figure):
    with pytest.warns(geogis.GeogisWarning, match="latitude of F1N5, junk"):
        readings = gsolve_book("rongotai/RIG_G106_20210702_4_gsolve3v2.xlsx")
    fixed = geogis.read_fixed(field("gsolve/rongotai/Absolute_rongotai_v2.csv"))
    # The wrong latitudes spoil the tide, which shows as jumps at those stations.
    with pytest.warns(geogis.GeogisWarning, match="jump.*F1N5"):
        result = geogis.adjust_network(readings, fixed, scale={"G-106": 1.0019}, **EACH_READING)
    expected = gsolve_result("rongotai/expected/RIG_G106_site_solution_method2_ci100.csv")
    assert dict(gravity(result)) == pytest.approx(dict(expected), abs=0.0001, rel=0)
    apart = 1000 * (gravity(result) - expected)
    figure("Gravity at Rongotai (GNS Science)", "gsolve 5.7", apart, "µGal")


def test_gsolve_calibration(figure):
    readings = gsolve_book("calibration/G106-Data23Nov2018.xlsx")
    fixed = geogis.read_fixed(field("gsolve/calibration/base_stations_calibration.csv"))
    result = geogis.calibrate_meters(readings, fixed, variances="common", **EACH_READING)
    expected = gsolve_result("calibration/expected/calibration_site_solution.csv")
    assert dict(gravity(result)) == pytest.approx(dict(expected), abs=0.0001, rel=0)
    assert result.meters["scale"][0] == pytest.approx(1.0014875, abs=2.4e-6)  # 0.2 µGal in 84 mGal
    assert result.meters["scale_sd"][0] == pytest.approx(3.35e-5, rel=0.01)
    apart = 1000 * (gravity(result) - expected)
    figure("Gravity on the calibration line of G-106 (GNS Science)", "gsolve 5.7", apart, "µGal")


def test_hermannskogel(figure):
    fixed = {"station": ["0.059.20", "1.040.13"], "gravity": [980850.424, 980828.400]}
    result = geogis.adjust_network(
        geogis.read_readings(field("gravtools/hermannskogel/055744.TXT")),
        pd.DataFrame(fixed).assign(gravity_sd=[0.002, 0.003]),
        tide="meter",
        model="differences",
        weighting="scatter",
        error_floor=0,
        variances="common",
        keep_all=True,
    )
    log = field("gravtools/hermannskogel/expected/test.log").read_text(encoding="utf-8")
    rows = re.findall(r"(?:True|False) +\S+ +(\S+) +\S+ +\S+ +(\S+)", log)
    expected = np.array(sorted(np.array(rows, float).tolist())) / 1000 + [980_000, 0]
    found = result.stations.sort_values("gravity")[["gravity", "gravity_sd"]].to_numpy(float)
    np.testing.assert_allclose(found, expected, rtol=0, atol=0.0001)
    assert result.statistics.variance_factor == pytest.approx(8.756, abs=0.001)
    assert not result.statistics.global_test_passed
    assert list(result.parameters.loc[0, ["value", "sd"]]) == pytest.approx(
        [-6.141966e-3, 10.859925e-3], rel=1e-4
    )
    what = "Gravity and its errors at Hermannskogel (BEV)"
    figure(what, "GravTools, which prints to 0.1 µGal", 1000 * (found - expected), "µGal")


def test_scale_of_meter_0527(figure):
    readings = geogis.read_readings(field("qaztrf_calibration/CG-6_0527_06072025.dat"))
    fixed = geogis.read_fixed(field("qaztrf_calibration/absolute_at_21cm.csv"))
    with pytest.warns(geogis.GeogisWarning, match="fixed values of P07"):
        result = geogis.calibrate_meters(readings, fixed, drift=2)
    assert result.meters["scale"][0] == pytest.approx(1.000226, abs=2e-5)
    apart = 1e6 * abs(result.meters["scale"][0] - 1.000226)
    figure("The scale of a CG-6 over 618 mGal (QazTRF)", "The published 1.000226", apart, "ppm")


def test_brazilian_line(figure):
    readings = geogis.read_readings(
        field("grared_brazil/GRARED_P_exemplo.xlsx"),
        table=field("grared_brazil/Tabelas_conv_todas.xlsx"),
        layer="Plan1",
        meter="G-996",
        date="2017-01-01",
        utc_offset=-3,
    )
    corrected = geogis.correct_readings(readings, tide="longman")
    printed = field("grared_brazil/expected/Como_deve_ser_saida.txt").read_text(encoding="latin-1")
    expected = np.array([line.split() for line in printed.strip().split("\n")[-9:]], float)
    found = gravity(geogis.adjust_network(corrected, {"1": 0}))[readings["station"]]
    for values, column in ((corrected["reading"], 2), (corrected["tide"], 5), (found, 9)):
        np.testing.assert_allclose(values, expected[:, column], rtol=0, atol=0.0015)
    apart = 1000 * (found.to_numpy() - expected[:, 9])
    figure("Gravity from G-996 over 624 mGal (IAG-USP)", "GRARED", apart, "µGal")


@pytest.mark.parametrize("options", [{}, {"drift_interval": 1}])
def test_burris_campaign(options, figure):
    readings = geogis.read_readings(sorted(field("gsadjust/burris").glob("B*")))
    fixed = geogis.read_fixed(sorted(field("gsadjust/a10").iterdir()))
    with pytest.warns(geogis.GeogisWarning) as said:
        found = geogis.adjust_network(readings, fixed, **options).stations.set_index("station")
    # The reports put their stations 14 km from where the meters do.
    assert re.match("The fixed values and the readings disagree", str(said[0].message))
    assert {bool(re.search("jump.*B44", str(one.message))) for one in said[1:]} == {True}
    expected = pd.read_csv(field("gsadjust/recomputed_2017.csv"), index_col="station") / 1000
    errors = np.hypot(found["gravity_sd"], expected["sd_ugal"])
    misfit = ((found["gravity"] - expected["gravity_ugal"]) / errors).abs()
    assert misfit.count() == 38
    assert (misfit < 1.96).mean() >= 0.95
    assert misfit.max() < 3
    apart = 1000 * (found["gravity"] - expected["gravity_ugal"]).dropna()
    what = "Two Burris meters at 38 stations (USGS)" + ", `--drift-interval 1`" * bool(options)
    figure(what, "Another drift model", apart, "µGal")
    figure(f"{what}: rms", "Another drift model", np.sqrt(np.mean(apart**2)), "µGal")
