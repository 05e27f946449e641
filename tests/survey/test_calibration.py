import numpy as np
import pandas as pd
import pytest

import geogis
from tests.survey.campaigns import TRUTH, errors_of, held, survey

LINE = "ADCEBBECDA" * 2


def calibrate(readings, fixed, **options):
    return geogis.calibrate_meters(readings, held(fixed), tide="none", **options)


@pytest.mark.parametrize("model", ["rigorous", "differences"])
def test_second_order_scale(model):
    readings = survey(LINE)
    dial = readings["reading"].copy()
    for _ in range(8):  # The dial at which 1.001 R + 2e-6 (R − mean)² is the true level.
        dial = (readings["reading"] - 2e-6 * (dial - dial.mean()) ** 2) / 1.001
    result = calibrate(readings.assign(reading=dial), "ACB", scale_degree=2, model=model)
    assert list(result.meters.loc[0, ["scale", "quadratic"]]) == pytest.approx([1.001, 2e-6])
    assert errors_of(result).abs().max() < 1e-7
    options = {"tide": "none", "scale": result.calibration}
    later = geogis.adjust_network(readings.assign(reading=dial), held("A"), **options)
    assert errors_of(later).abs().max() < 1e-7


def test_second_order_needs_three_fixed_stations():
    with pytest.warns(geogis.GeogisWarning, match="second-order scale.*three fixed"):
        result = calibrate(survey(LINE, scale=1.001, noise=0.005), "AB", scale_degree=2)
    assert result.meters["scale"][0] == pytest.approx(1.001, abs=1e-4)


def test_each_segment_has_its_own_scale_and_a_later_survey_can_apply_it():
    readings = survey(LINE)
    above = readings["reading"] - 3100
    readings["reading"] = 3100 + above / np.where(above < 0, 1.0004, 1.0008)
    result = calibrate(readings, "ACB", keep_all=True)
    assert list(result.segments["from_station"] + result.segments["to_station"]) == ["AC", "CB"]
    assert list(result.segments["scale"]) == pytest.approx([1.0004, 1.0008], abs=1e-6)
    options = {"tide": "none", "scale": result.calibration, "by_segment": True}
    assert errors_of(geogis.adjust_network(readings, held("A"), **options)).abs().max() < 1e-4


def test_scales_known_only_against_each_other_need_one_to_be_given():
    readings = pd.concat(
        [
            survey(LINE, scale=1.002, noise=0.005, meter="X"),
            survey(LINE, scale=0.999, noise=0.005, seed=1, meter="Y"),
        ]
    )
    with pytest.raises(geogis.InputError, match="X, Y cannot be estimated"):
        calibrate(readings, "A")
    result = calibrate(readings, "A", scale={"X": 1.002})
    assert result.meters["scale"][1] == pytest.approx(0.999, abs=1e-4)
    assert list(result.meters["estimated"]) == [False, True]


def test_a_meter_off_the_line_is_named_and_the_others_are_calibrated():
    readings = pd.concat([survey(LINE, scale=1.001, meter="X"), survey("AFAFA", meter="Y")])
    with pytest.warns(geogis.GeogisWarning, match="scale of Y cannot be estimated"):
        assert list(calibrate(readings, "AB").meters["scale"]) == pytest.approx([1.001, 1])


def test_an_unapplied_scale_is_pointed_out():
    with pytest.warns(geogis.GeogisWarning) as said:
        geogis.adjust_network(survey(LINE, scale=1.001, noise=0.003), held("AB"), tide="none")
    assert any("another scale for meter (×1.00" in str(one.message) for one in said)


def test_the_error_of_a_known_scale_reaches_the_stations(saved):
    scale = geogis.read_calibration(saved("meter,scale,scale_sd\nmeter,1,0.001\n"))
    result = geogis.adjust_network(survey(LINE), held("A"), tide="none", scale=scale)
    expected = 0.001 * (result.stations["station"].map(TRUTH) - TRUTH["A"])
    np.testing.assert_allclose(result.stations["gravity_sd"], expected, atol=1e-4)


def test_excentric_station():
    """At the equator 0.01° of longitude is 1113.2 m."""
    stations = pd.DataFrame({"station": ["A", "F"], "padre": [None, "A"], "latitude": 0.0})
    stations = geogis.read_stations(stations.assign(longitude=[-60, -60.01]), "EPSG:4326")
    options = {"tide": "none", "variances": "prior"}
    row = geogis.adjust_network(survey("AFAFA"), held("A"), stations=stations, **options).excentrics
    found = row.loc[0, ["difference", "difference_sd", "distance", "azimuth", "ties"]]
    assert list(found) == pytest.approx([10, 0.02 * np.sqrt(1 / 2 + 1 / 3), 1113.2, 270, 4], 1e-4)
    with pytest.raises(geogis.InputError, match="parent of F is 'Z'"):
        geogis.adjust_network(survey("AFA"), held("A"), stations=stations.assign(padre=[None, "Z"]))
