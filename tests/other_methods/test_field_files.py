"""Files written as the field writes them: each gives the physical answer, or says what is amiss."""

import numpy as np
import pandas as pd
import pytest

import geogis
from geogis.other_methods.resistivity.readings import sheet_readings
from geogis.other_methods.wells import curves
from tests.support import SAMPLES

AB2 = np.array([2, 3, 5, 10, 10, 20, 30, 50.0])
MN2 = np.repeat([0.5, 2.0], 4)
K = np.pi * (AB2**2 - MN2**2) / (2 * MN2)
UNIFORM = {"V (mV)": 100 * 50 / K, "I (mA)": 50}  # over 100 Ω·m
X = np.arange(0, 120, 5.0)


def written(tmp_path, name, text):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


def readings(columns):
    return sheet_readings(pd.DataFrame(columns), "sheet", 3)


def test_a_sheet_names_its_sounding_and_its_mn_only_where_they_change():
    names = ["S1", *[None] * 3, "S2", *[None] * 3]
    mn2 = np.where(np.diff(MN2, prepend=0), MN2, np.nan)
    found = readings({"SEV": names, "AB/2": AB2, "MN/2": mn2, **UNIFORM})
    assert found["station"].tolist() == ["S1"] * 4 + ["S2"] * 4
    assert found["observed"].to_numpy() == pytest.approx(100)


def test_the_geometric_factor_gives_a_missing_mn():
    found = readings({"AB/2": AB2, "K": K, **UNIFORM})
    assert found["mn2"].to_numpy() == pytest.approx(MN2)
    assert found["observed"].to_numpy() == pytest.approx(100)


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({"AB/2": AB2, "MN": MN2, "K": K, **UNIFORM}, "K of the spacings: row 1"),
        ({"AB/2": AB2, "MN/2": MN2, "SP (mV)": 20, **UNIFORM}, "not subtracted"),
        ({"AB/2": AB2, "MN/2": MN2, "R (mΩ)": 1e5 / K}, "'mΩ' is none"),
        ({"AB/2": AB2, "MN/2": MN2, "Res (ohm)": 100 / K}, "'ohm' is none"),
        ({"AB/2 (ft)": AB2, "MN/2": MN2, "Rho": 100}, "'MN/2' states no unit"),
        ({"a (yd)": AB2, "Rho": 100}, "'yd' is none"),
        ({"a": np.repeat([5, 10], 4), "n": [1, 2, 3, 4] * 2, "Rho": 100}, "dipole array"),
    ],
)
def test_a_doubtful_sheet_is_told(columns, said):
    with pytest.warns(geogis.GeogisWarning, match=said):
        readings(columns)


def test_electrode_a_is_no_wenner_spacing():
    with pytest.raises(geogis.InputError, match="electrodes"):
        readings({"A": 99 - AB2, "B": 99 + AB2, "M": 99 - MN2, "N": 99 + MN2, "Rho": 100})


def sgt(tmp_path, axes="x y", point="{x} 100", titles="s g t", row="{s} {g} {t}", detectors=24):
    """8 m of 600 m/s on 2000 m/s."""
    rows = []
    for s in (0, 11, 23):
        for g in set(range(detectors)) - {s}:
            offset = abs(X[s] - X[g])
            t = min(offset / 600, offset / 2000 + 16 * np.sqrt(600**-2 - 2000**-2))
            rows.append(row.format(s=s + 1, g=g + 1, t=t, ms=1000 * t))
    points = [point.format(x=x, feet=x / 0.3048) for x in X]
    lines = ["24", f"# {axes}", *points, str(len(rows)), f"# {titles}", *rows]
    return geogis.read_sgt(written(tmp_path, "line.sgt", "\n".join(lines)))


def test_the_columns_of_an_sgt_file_state_their_units(tmp_path):
    picks, stations = sgt(tmp_path, "x/ft y/ft", "{feet} 100", "g s t/ms err/%", "{g} {s} {ms} 3")
    assert picks["travel_time_sd"].to_numpy() == pytest.approx(0.03 * picks["travel_time"])
    found = geogis.refraction_delays(picks, stations)
    assert (found.weathering_velocity, found.refractor_velocity) == pytest.approx((600, 2000))
    assert found.stations["refractor_height"].to_numpy() == pytest.approx(30.48 - 8)
    with pytest.raises(geogis.InputError, match="'t/min'"):
        sgt(tmp_path, titles="s g t/min")


def test_a_doubtful_sgt_file_is_told(tmp_path):
    with pytest.warns(geogis.GeogisWarning, match="If y is a northing"):
        sgt(tmp_path, "x y z", "{x} {x} 0")
    with pytest.warns(geogis.GeogisWarning, match="exceed their travel times: line 29"):
        geogis.refraction_delays(*sgt(tmp_path, titles="s g t err", row="{s} {g} {t} 1"))
    with pytest.raises(geogis.InputError, match="too few usable picks, 5 of 5: line 29"):
        geogis.refraction_delays(*sgt(tmp_path, detectors=2))


def test_remarks_in_the_headers_of_check_shots():
    horizon = pd.DataFrame({"twt": [1.0]})
    shots = pd.DataFrame({"Time (one way)": [0.25, 0.5], "Depth (ft below MSL)": [2000, 4000]})
    assert geogis.time_to_depth(horizon, shots).depth["depth"][0] == pytest.approx(1219.2)
    with pytest.warns(geogis.GeogisWarning, match="from the rig"):
        geogis.time_to_depth(horizon, shots.set_axis(["owt", "Depth (ft KB)"], axis=1))
    with pytest.raises(geogis.InputError, match="needs stacking ones"):
        geogis.interval_velocities(pd.DataFrame({"twt": [1], "Velocidad (intervalo)": [2000]}))


def test_points_far_from_the_velocities_are_named():
    table = pd.DataFrame({"cdp": [100, 200], "twt": 2.0, "depth": 2000.0})
    horizon = pd.DataFrame({"cdp": [150, 900], "twt": 1.0})
    with pytest.warns(geogis.GeogisWarning, match="far outside.*row 2"):
        geogis.time_to_depth(horizon, table)


def test_a_model_may_give_the_ratio_of_its_velocities():
    picks = geogis.read_phase_picks(SAMPLES / "earthquakes/picks.csv").query("event == 'E1'")
    stations = geogis.read_seismic_stations(SAMPLES / "earthquakes/stations.csv", "EPSG:4326")

    vp, tops = np.array([6000, 8000]), [0, 45_000]

    def depth(picks, model):
        found = geogis.locate_earthquakes(picks, stations, pd.DataFrame({"vp": vp, **model}))
        return found.events["depth"][0]

    by_ratio = depth(picks, {"top": tops, "Vp/Vs": 1.72})
    assert by_ratio == pytest.approx(depth(picks, {"top": tops, "vs": vp / 1.72}))
    with pytest.warns(geogis.GeogisWarning, match="If it is the base"):
        depth(picks, {"profundidad": [45_000, 90_000]})
    with pytest.warns(geogis.GeogisWarning, match="'Peso'.* is not read"):
        depth(picks.assign(Peso=[4] + [0] * (len(picks) - 1)), {"top": tops})


def test_the_picks_of_nonlinloc_results(tmp_path):
    event = (
        'NLLOC "loc" "LOCATED" "Location completed."\nGEOGRAPHIC OT 2024 03 10\nPHASE ID Ins Cmp\n'
        "SJ01 ? ? i P U 20240310 0900 3.7 GAU 0.05 -1 -1 -1 > 3.69 0.01 1\nEND_PHASE\nEND_NLLOC\n\n"
    )
    picks = geogis.read_phase_picks(written(tmp_path, "all.hyp", 2 * event))
    assert picks["event"].tolist() == ["1", "2"]
    assert (picks["time"] == pd.Timestamp("2024-03-10T09:00:03.7Z")).all()


CURVES = "DEPT.F : depth\nDT.US/F : sonic\nRHOB.G/CC : density\n"
CORE = "~Core_Definition\nCORT.M : top\nRHOB.K/M3 : plug\n~Core_Data | Core_Definition\n1,2\n"


def las(tmp_path, version, rest, start="F"):
    text = f"~Version\nVERS. {version} :\n~Well\nSTRT.{start} 5000 :\nNULL. -999.25 :\n{rest}"
    return geogis.read_log(written(tmp_path, "well.las", text))


@pytest.mark.parametrize(
    ("version", "rest"),
    [
        ("1.20 :\nWRAP. YES", f"WELL. WELL: A 1\n~C\n{CURVES}~A\n5000\n100 2.32\n\x1a"),
        ("2.0", "~C\nTDEP. FT :\nDT.US/M :\nRHOB.K/M3 :\n~A\n5000 328.084 2320\n"),
        ("3.0 :\nDLM. COMMA", f"~Log_Definition\n{CURVES}{CORE}~Log_Data\n5000, 100, 2.32\n"),
        ("3.0 :\nDLM. COMMA", f'~LOG_DEFINITION\n{CURVES}LITH. :\n~LOG_DATA\n5000,100,2.32,"a, b"'),
        ("3.0 :\nDLM. TAB", f"~Log_Definition\n{CURVES}GR. :\n~Log_Data\n5000\t100\t2.32\t\n"),
    ],
)
def test_each_version_of_las(tmp_path, version, rest):
    log = las(tmp_path, version, rest)
    assert curves.depths(log) == pytest.approx([1524])
    for quantity, expected in (("density", 330 / 1650), ("sonic", 44.5 / 133.5)):
        found = geogis.estimate_porosity(log, quantity=quantity)
        assert found.porosity["porosity"][0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("start", "rest", "said"),
    [
        ("", "~C\nDEPT. :\n~A\n5000\n", "no unit for DEPT"),
        ("M", "~C\nDEPT.F :\n~A\n5000\n", "STRT in M"),
        ("F", "~Log_Definition[1]\nDEPT.F :\n~Log_Data[1]\n5000\n~Log_Data[2]\n1\n", "2 logs"),
    ],
)
def test_a_doubtful_las_file_is_told(tmp_path, start, rest, said):
    with pytest.warns(geogis.GeogisWarning, match=said):
        las(tmp_path, "3.0", rest, start)


@pytest.mark.parametrize(
    "header",
    [
        "TVD（ft RKB）",
        "TVDKB (F)",
        "Depth (ft below KB)",
        "Prof. (pies bmr)",
        "Depth (')",
        "MD【ft】",
    ],
)
def test_feet_however_a_log_writes_them(header):
    assert curves.depths(pd.DataFrame({header: [1000.0]})) == pytest.approx([304.8])


def test_full_width_brackets_hide_neither_a_curve_nor_a_unit():
    log = pd.DataFrame({"GR（API）": [80.0], "pressure（g/cm3）": [1.2]})
    assert curves.matches(log.columns, "gamma_ray") == ["GR（API）"]
    with pytest.raises(geogis.InputError, match="none of these"):
        curves.curve(log, "pressure（g/cm3）", "pressure")


def test_the_name_of_a_specimen_is_no_laboratory_field(tmp_path):
    rows = "101\t20.0\t3.2\t161\t65\n101\t100.0\t3.1\t161\t65\n101\t100.1\t3.3\t161\t66\n"
    with pytest.raises(geogis.InputError, match=r"Line 1 of a\.tdt must be 'Thellier-tdt'"):
        geogis.read_remanence(written(tmp_path, "a.tdt", rows))


def test_magic_temperatures_in_celsius_are_told(tmp_path):
    titles = "specimen\tmethod_codes\ttreat_temp\tmagn_moment\tdir_dec\tdir_inc"
    text = f"tab\tmeasurements\n{titles}\na\tLT-T-Z\t100\t1\t0\t0\na\tLT-T-I\t100\t1\t0\t9\n"
    with pytest.warns(geogis.GeogisWarning, match="below freezing: line 4"):
        geogis.read_remanence(written(tmp_path, "measurements.txt", text))


@pytest.mark.parametrize("longitude", ["294.62", "65.38 W", "294 37 12", "-65,38"])
def test_the_longitude_of_an_observatory(tmp_path, longitude):
    text = (SAMPLES / "magnetic_tide/sim2024.hor").read_text(encoding="utf-8")
    path = written(tmp_path, "sim.hor", text.replace("294.62", longitude, 1))
    assert geogis.read_magnetic_series(path)["longitude"][0] % 360 == pytest.approx(294.62)


def test_a_compass_bearing_is_told():
    sightings = geogis.read_stations(SAMPLES / "upper_air/sightings.csv", "EPSG:4326")
    with pytest.warns(geogis.GeogisWarning, match="magnetic declination"):
        geogis.triangulate(sightings.rename(columns={"azimuth": "Acimut (magnético)"}))
