import numpy as np
import pandas as pd
import pyhardisp
import pytest

import geogis
from tests.support import shared
from tests.survey.campaigns import survey

BLQ = "field/gsolve/temaari/TeMaari_olmpp_mGal.dat"


def place(longitude, latitude, **columns):
    row = {"longitude": longitude, "latitude": latitude, **columns}
    return geogis.read_stations(pd.DataFrame([row]), "EPSG:4326")


@pytest.mark.parametrize(("model", "limit"), [("ephemeris", 0.0005), ("longman", 0.004)])
def test_against_eterna(model, limit, figure):
    points = geogis.read_stations(shared("field/eterna_tides.csv"), "EPSG:4326")
    result = geogis.compute_tide(points, model=model)
    assert (result["tide"] - result["eterna_correction"]).abs().max() < limit
    apart = 1000 * (result["tide"] - result["eterna_correction"])
    figure(f"The `{model}` tide, hourly at four sites", "ETERNA (pygtide 0.9.7)", apart, "µGal")


def test_longman_is_what_a_cg6_applies(figure):
    readings = geogis.read_readings(shared("field/qaztrf_calibration/CG-6_0527_06072025.dat"))
    result = geogis.correct_readings(readings, tide="longman")
    assert (result["tide"] - result["meter_tide"]).abs().max() < 0.0008
    apart = 1000 * (result["tide"] - result["meter_tide"])
    figure("The `longman` tide", "The tide column of a CG-6", apart, "µGal")


def test_tilt_points_toward_the_moon_and_sun():
    """In the eclipse of 2024-04-08 both stood over 7.6° N, 94° W."""

    def tilt(longitude, latitude):
        points = place(longitude, latitude, time="2024-04-08T18:17Z")
        return geogis.compute_tide(points, tilt=True).iloc[0]

    # 1.5 G m r / R³ at 45° from each body, over g, times 1 + k − h.
    pull = 1.5 * 6.371e6 * (4.9028e12 / 3.598e8**3 + 1.32712e20 / 1.498e11**3)
    expected = np.degrees(0.69 * pull / 9.8) * 3.6e6
    assert tilt(-94, 52.6)["tilt_north"] == pytest.approx(-expected, rel=0.03)
    assert abs(tilt(-94, 52.6)["tilt_east"]) < 0.02 * expected
    assert tilt(-139, 5.4)["tilt_east"] == pytest.approx(expected, rel=0.03)


def test_a_period_is_laid_out_on_the_local_clock():
    rows = geogis.repeat_over_period(
        place(-69, -33, height=1000), "2024-03-10", "2024-03-11", step=60, utc_offset=-3
    )
    result = geogis.compute_tide(rows, model="longman")
    assert len(result) == 25
    assert str(result["time"][9]) == "2024-03-10 09:00:00-03:00"
    assert result["tide"][9] == pytest.approx(-0.084, abs=0.001)
    with pytest.raises(geogis.InputError, match="limit"):
        geogis.repeat_over_period(place(0, 0), "1950-01-01", "2050-01-01", step=1, utc_offset=0)


def test_ocean_loading_is_hardisps():
    amplitudes, phases = pyhardisp.load_ocean_loading_coefficients(str(shared(BLQ)))["TGKB"]
    peer = pyhardisp.HardispComputer()
    peer.read_blq_format(amplitudes, phases)
    expected = peer.compute_ocean_loading(2016, 1, 14, num_epochs=25, sample_interval=3600)[0]
    point = place(175.66, -39.06, station="TGKB")
    rows = geogis.repeat_over_period(point, "2016-01-14", "2016-01-15", step=60, utc_offset=0)
    found = geogis.compute_tide(rows, loading=geogis.read_loading(shared(BLQ)))["ocean_loading"]
    assert np.ptp(found) > 0.005
    assert found.to_numpy() == pytest.approx(expected / 1e4, abs=1e-5)


def test_ocean_loading_has_the_sign_that_fits_a_real_survey():
    readings = geogis.read_readings(
        shared("field/gsolve/temaari/G106_temaari.xlsx"),
        table=shared("field/gsolve/tables/G106.csv"),
    )
    waves = geogis.read_loading(shared(BLQ))

    def misfit(sign):
        loading = {name: found * [[sign], [1]] for name, found in waves.items()}
        corrected = geogis.correct_readings(readings, loading=loading)
        return geogis.adjust_network(corrected, datum="free", keep_all=True).statistics.residual_rms

    assert misfit(1) < misfit(-1)


def test_a_displacement_blq_is_refused(saved):
    with pytest.raises(geogis.InputError, match="not displacement"):
        geogis.read_loading(saved("$$ AMPLITUDES (m)\n ONSA\n" + ("0.1 " * 11 + "\n") * 6))


def test_height_correction_uses_each_stations_gradient():
    stations = pd.DataFrame({"station": ["A", "B"], "gradient": [-2.5, None]})
    result = geogis.correct_readings(survey("AB", instrument_height=0.4), stations, tide="none")
    assert list(result["height_correction"]) == pytest.approx([0.1, 0.4 * 0.3086])
    with pytest.raises(geogis.InputError, match="metres"):
        geogis.correct_readings(survey("AB", instrument_height=40.0), tide="none")


def test_high_pressure_lowers_gravity_so_its_correction_is_positive():
    """The standard atmosphere has 898.75 hPa at 1000 m."""
    result = geogis.correct_readings(survey("A", pressure=908.75, height=1000.0), tide="none")
    assert result["pressure_correction"][0] == pytest.approx(0.003, abs=1e-5)
    with pytest.raises(geogis.InputError, match="sea level"):
        geogis.correct_readings(survey("A", pressure=1015.0, height=1000.0), tide="none")


def test_readings_without_positions():
    with pytest.warns(geogis.GeogisWarning, match="NOT corrected"):
        result = geogis.correct_readings(survey("AB"))
    assert result["corrected"].equals(result["reading"])
    with pytest.raises(geogis.InputError, match="`stations`"):
        geogis.correct_readings(survey("AB"), tide="longman")
    with pytest.warns(geogis.GeogisWarning, match="nearest in time: A"):
        result = geogis.correct_readings(survey("AB"), place(-69, -33, station="B"), tide="longman")
    assert result["tide"][0] == pytest.approx(-0.084, abs=0.001)
