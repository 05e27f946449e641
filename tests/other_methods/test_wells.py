"""Porosity and pore pressure against hand arithmetic, core plugs and a drill-stem test."""

import numpy as np
import pandas as pd
import pytest

import geogis
from geogis.core.messages import silenced
from tests.support import grid_of, shared, stations_at

G = 9.80665e-6
FW1 = {"rig_height": 41, "water_depth": 86, "fluid": 1000, "at": 4159.5}
LAS = """~V
VERS. 2.0 :
WRAP. {wrap} :
~W
STRT.F 1002 :
STOP.F 1000 :
STEP.F -1 :
NULL. -999.25 :
~C
DEPT.F :
RHOB.K/M3 :
DT  .US/M :
~A
"""


@pytest.fixture(scope="module")
def volve():
    folder = "other/wells/volve_15_9-19A"
    return geogis.read_log(shared(f"{folder}/logs.las")), geogis.read_table(
        shared(f"{folder}/core.csv")
    )


@pytest.fixture(scope="module")
def fw1():
    return [geogis.read_log(shared(f"other/wells/fw1/{n}.csv")) for n in ("logs", "pressures")]


def porosity(*data, **options):
    with silenced():
        return geogis.estimate_porosity(*data, **options)


def pressure(*data, **options):
    with silenced():
        return geogis.pore_pressure(*data, **options)


def uniform(**columns):
    return pd.DataFrame({"tvd": [0, 900, 1800], "velocity": 2600, "density": 2200} | columns)


def compacting(exponent=3.0, excess=10.0):
    """Shale that obeys Eaton's law, overpressured below 2000 m."""
    z = np.arange(10, 3001, 10.0)
    true = G * 1030 * z + excess * np.clip((z - 2000) / 1000, 0, None)
    share = (G * 2200 * z - true) / (G * 1170 * z)
    velocity = 1800 * np.exp(2e-4 * z) * share ** (1 / exponent)
    return pd.DataFrame({"tvd": z, "velocity": velocity, "density": 2200.0}), true


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("velocity", 2600),
        ("Velocidad (km/s)", 2.6),
        ("DT (US/F)", 304_800 / 2600),
        ("sonic", 1e6 / 2600),
        ("RHOB", 2.21363),
        ("impedance", 2600 * 2213.63),
        ("AI (ft/s*g/cc)", 2600 / 0.3048 * 2.21363),
    ],
)
def test_the_check_value_of_porosity_in_any_unit(header, value):
    found = porosity(pd.DataFrame({header: [value]})).porosity
    assert found["porosity"][0] == pytest.approx(0.26447, abs=5e-6)


@pytest.mark.parametrize(
    ("quantity", "options", "column", "bias", "rms"),
    [
        (None, {}, "porosity", 0.20, 4.74),
        ("sonic", {}, "porosity", -0.29, 5.26),
        ("velocity", {"gardner": "fit"}, "porosity", 0.40, 5.52),
        ("velocity", {}, "porosity", -5.14, 7.38),
        ("density", {"gamma_limits": (14, 66)}, "effective_porosity", -4.94, 7.68),
        ("density", {}, "PHIT (V/V)", -0.45, 4.49),
    ],
)
def test_volve_against_its_core(volve, quantity, options, column, bias, rms, figure):
    log, core = volve
    result = porosity(log, quantity, core=core, **options)
    logged = np.interp(core["depth"], log["DEPT (M)"], result.porosity[column])
    difference = 100 * logged - core["porosity_percent"]
    assert (difference.mean(), np.sqrt((difference**2).mean())) == pytest.approx(
        (bias, rms), abs=0.1
    )
    if column == "porosity":
        assert (100 * result.bias, 100 * result.rms) == pytest.approx((bias, rms), abs=0.1)
        assert result.core["difference"].count() == 593
        assert result.porosity["porosity_sd"].median() == result.rms
    if "gardner" in options:
        assert result.gardner == pytest.approx((56.6, 0.4508), rel=2e-3)
    given = f"`--from {quantity or 'density'}{' --gardner fit' * ('gardner' in options)}`"
    what = {"porosity": f"Porosity with {given}", "effective_porosity": "Effective porosity"}.get(
        column, "The porosity supplied with the log"
    )
    figure(f"{what}: mean", "593 core plugs", difference.mean(), "points")
    figure(f"{what}: rms", "593 core plugs", np.sqrt((difference**2).mean()), "points")


def test_odd_porosities_are_flagged_and_not_clipped():
    log = pd.DataFrame({"density": [2815, 2320, -999.25, 1660, 2320]})
    log["matrix_density"] = [np.nan] * 4 + [2.71]
    with pytest.warns(geogis.GeogisWarning, match="2 of 4 porosities are outside .* row 1"):
        found = geogis.estimate_porosity(log).porosity
    assert list(found["porosity"]) == pytest.approx([-0.1, 0.2, np.nan, 0.6, 39 / 171], nan_ok=True)
    assert list(found["flag"] != "") == [True, False, False, True, False]


def test_a_raster_needs_to_say_what_it_holds():
    with pytest.raises(geogis.InputError, match="Nothing tells"):
        porosity(grid_of(lambda x, y: 2600, 3, unit=""))
    with pytest.warns(geogis.GeogisWarning, match="Gardner's usual constants"):
        found = geogis.estimate_porosity(grid_of(lambda x, y: 2.6, 3, unit="km/s")).porosity
    assert found.values == pytest.approx(0.26447, abs=5e-6)
    with pytest.raises(geogis.InputError, match=r"cannot be in m/s: 2\.6 in row 1"):
        porosity(grid_of(lambda x, y: 2.6, 3, unit=""), "velocity")


def test_plugs_in_a_gap_of_the_log_are_not_compared():
    log = pd.DataFrame({"depth": np.arange(20.0)[::-1], "density": 2320.0})
    log.loc[5:12, "density"] = np.nan
    core = pd.DataFrame({"Profundidad": [2.5, 10, 50], "Porosidad": [22, 5, 5]})
    with pytest.warns(geogis.GeogisWarning, match="no value there: row 2 .*row 3"):
        assert geogis.estimate_porosity(log, core=core).bias == pytest.approx(-0.02)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"velocity": [2.6]}, {}, "cannot be in m/s: .*row 1"),
        ({"velocity": [12_000]}, {}, "cannot be in m/s"),
        ({"density (kg/m3)": [2.3]}, {}, "cannot be in kg/m3"),
        ({"sonic": [170]}, {}, "leave it in doubt"),
        ({"caliper": [9]}, {}, "has none of these"),
        ({"velocity": [2600]}, {"gardner": "0.23,0.25"}, "for kg/m³ and m/s"),
        ({"velocity": [2600]}, {"gardner": "fit"}, "there are 0"),
        ({"density": [2300]}, {"matrix": 1000, "fluid": 2650}, "exchanged"),
        ({"density": [2300], "gr": 50}, {"gamma_limits": (90, 10)}, "the smaller first"),
        ({"sonic": [80]}, {"quantity": "sonic", "matrix_slowness": 182}, "in µs/ft"),
    ],
)
def test_porosity_names_the_cause_of_bad_input(columns, options, message):
    with pytest.raises(geogis.InputError, match=message):
        porosity(pd.DataFrame(columns), **options)


def test_the_check_values_of_pressure():
    row = pressure(uniform(), method="fillippone", v_min=1500, v_max=5000).log.iloc[-1]
    found = row[["overburden", "hydrostatic", "pore_pressure"]].tolist()
    assert found == pytest.approx([38.834, 18.182, 26.629], abs=5e-4)
    # In psi, g/cm³ and feet the factor is not the paper's 0.465.
    assert row.overburden / 6.894757e-3 / 2.2 / (1800 / 0.3048) == pytest.approx(0.43353, abs=5e-6)
    assert row.mud_weight == pytest.approx(26.629 / G / 1800, rel=1e-4)
    row = pressure(uniform(), trend=(np.log(3000), 0)).log.iloc[-1]
    assert (row.pore_pressure, row.overpressure) == pytest.approx((25.390, 7.208), abs=1e-3)


def test_the_overburden_starts_at_the_sea_and_bridges_what_was_not_logged():
    log = pd.DataFrame(
        {"TVD (ft KB)": np.array([2000, 1500, 1000, 500]) / 0.3048, "velocity": 2600}
    )
    log = log.assign(rhob=[2.4, np.nan, 2.2, np.nan], velocity=[2600, np.nan, 2600, np.nan])
    with pytest.warns(geogis.GeogisWarning) as said:
        found = geogis.pore_pressure(log, trend=(8, 0), rig_height=30, water_depth=170).log
    assert any("top 800 m" in str(warning.message) for warning in said)
    assert found["overburden"][0] == pytest.approx(G * (170 * 1030 + 800 * 2000 + 1000 * 2300))
    assert found["hydrostatic"][0] == pytest.approx(G * 1970 * 1030)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"trend": (7.501087, 2.262191e-4)}, 56.59),
        ({"normal": (2160, 2848), "shale_cutoff": 0}, 52.13),
        ({"normal": (1500, 2800), "shale_cutoff": 0}, 49.28),
        ({"method": "fillippone", "v_min": 1500, "v_max": 5000}, 24.14),
        ({"method": "fillippone", "v_min": 1500, "v_max": 5500}, 32.21),
        ({"method": "fillippone", "v_min": 1500, "v_max": 6000}, 38.48),
    ],
)
def test_fw1_at_its_drill_stem_test(fw1, options, expected, figure):
    with pytest.warns(geogis.GeogisWarning) as said:
        row = geogis.pore_pressure(fw1[0], **FW1, **options).wells.iloc[0]
    found = row[["pore_pressure", "overburden", "hydrostatic"]].tolist()
    assert found == pytest.approx([expected, 88.69, 40.39], abs=0.1)
    text = " ".join(str(warning.message) for warning in said).lower()
    assert "uncalibrated" in text
    assert "taken as vertical" in text
    assert row.flag == ("below hydrostatic" if "method" in options else "")
    if "normal" in options:
        how = "Eaton, with the trend from {} to {} m".format(*options["normal"])
    elif "trend" in options:
        how = "Eaton, with pyGeoPressure's trend"
    else:
        how = f"Fillippone, from 1500 to {options['v_max']} m/s"
    figure(f"Pore pressure by {how}", "The measured 60.60 MPa", row.pore_pressure, "MPa", 3)


def test_fw1_calibrates_the_exponent(fw1):
    with pytest.warns(geogis.GeogisWarning) as said:
        result = geogis.pore_pressure(
            fw1[0], trend=(7.501087, 2.262191e-4), pressures=fw1[1], **FW1
        )
    assert "nothing checks the result" in str(said[-1].message)
    assert result.trends["exponent"][0] == pytest.approx(3.98, abs=0.01)
    assert result.wells["pore_pressure"][0] == pytest.approx(60.60, abs=0.01)


def test_a_deviated_well_with_sand_gives_the_planted_pressure():
    log, true = compacting(exponent=4)
    sand = log["tvd"] % 100 == 50
    log = log.assign(md=1.2 * log["tvd"], vsh=np.where(sand, 10, 90))
    log.loc[sand, "velocity"] = 4500
    tests = pd.DataFrame({"depth": [1.2 * 2500], "Presión (psi)": true[249] / 6.894757e-3})
    result = pressure(log, normal=(0, 2000), rig_height=0, top_density=2.2, pressures=tests)
    assert list(result.trends["exponent"]) == pytest.approx([4] * 4, abs=1e-4)
    assert list(result.log["pore_pressure"][~sand]) == pytest.approx(true[~sand], abs=1e-3)
    assert set(result.log["flag"][sand]) == {"not shale"}


def test_an_interval_that_is_not_normal_widens_the_range():
    log, _ = compacting()
    right, wrong = (pressure(log, normal=(0, base)).log.iloc[-1] for base in (2000, 2600))
    assert right.pore_pressure_high - right.pore_pressure_low < 0.01
    assert wrong.pore_pressure_high - wrong.pore_pressure_low > 3


def test_a_test_at_normal_pressure_does_not_set_the_exponent():
    tests = pd.DataFrame({"depth": [1500], "pressure": 15.3})
    with pytest.warns(geogis.GeogisWarning, match="do not tell Eaton's exponent"):
        found = geogis.pore_pressure(
            compacting()[0], normal=(0, 2000), rig_height=0, pressures=tests
        )
    assert set(found.trends["exponent"]) == {3}


def test_fillippones_limits_come_from_three_tests_or_from_columns():
    log = uniform(tvd=[600, 1200, 1800], velocity=[3200, 2900, 2600])
    true = G * 2200 * log["tvd"] * (5000 - log["velocity"]) / 3500
    options = {"method": "fillippone", "top_density": 2200}
    found = pressure(log, pressures=log[["tvd"]].assign(pressure=true), **options).trends
    assert found.loc[0, ["v_min", "v_max"]].tolist() == pytest.approx([1500, 5000])
    found = pressure(log.assign(vmin=1500, v_max=[4000, 4500, 5000]), **options).log
    assert found["pore_pressure"][2] == pytest.approx(26.629, abs=5e-4)


def test_interval_velocities_hold_at_the_middle_of_their_layers():
    table = {"station": ["A", "B"] * 2, "twt": [1, 1, 2, 2], "depth": [1000, 1000, 2300, 2300]}
    table = pd.DataFrame(table | {"interval_velocity": [2000, 2000, 2600, 2600]})
    found = pressure(table, trend=(8, 0)).log
    assert list(found["station"]) == ["A", "B"] * 2
    assert list(found["vertical_depth"]) == [500, 500, 1650, 1650]
    assert found["overburden"][2] == pytest.approx(G * (310 * 2000**0.25 * 1000 + 2213.63 * 650))
    with pytest.raises(geogis.InputError, match="repeat or go back: row 3"):
        pressure(table.sort_values("station", ignore_index=True).drop(columns="station"))


def test_wells_and_stations_that_lack_each_other_keep_their_rows():
    logs = {"A": compacting()[0], "B": compacting(excess=4)[0]}
    stations = stations_at([0, 50], [0, 0], station=["Z", "A"], normal_top=0, normal_base=1900)
    with pytest.warns(geogis.GeogisWarning) as said:
        wells = geogis.pore_pressure(
            logs, stations, normal=(0, 2000), top_density=2200, at=2500
        ).wells
    text = " ".join(str(warning.message) for warning in said)
    assert all(part in text for part in ("no position for B", "no log: row 1", "`rig_height`"))
    assert list(wells["overpressure"]) == pytest.approx([np.nan, 5, 2], nan_ok=True)
    assert wells.crs == stations.crs


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        (uniform(), {}, "needs `normal`"),
        (uniform(), {"normal": (0, 1000)}, "fewer than 3 velocities"),
        (uniform(velocity=[3000, 2800, 2600]), {"normal": (0, 1800)}, "does not rise"),
        (uniform(), {"trend": (3000, 0.5)}, "no velocity of rock"),
        (uniform(), {"method": "fillippone"}, "unsafe uncalibrated"),
        (uniform(), {"method": "fillippone", "v_min": 1.5, "v_max": 5}, "in m/s"),
        (uniform(tvd=[-1, -900, -1800]), {}, "positive downward: .*row 1"),
        (uniform(overburden=[0, 194, 388]), {}, "not the weight of rock .*row 2"),
        (uniform(**{"overburden (ppg)": 18}), {}, "none of these: MPa"),
        (uniform(), {"water_depth": 2000}, "above the ground or the sea floor"),
        (uniform().drop(columns="tvd"), {}, "needs a column 'depth'"),
        (uniform(), {"pressures": pd.DataFrame({"depth": [1800], "pressure": 266})}, "row 1 '266'"),
        (uniform(), {"pressures": pd.DataFrame({"depth": [1800], "pressure": 3800})}, "be in MPa"),
    ],
)
def test_pressure_names_the_cause_of_bad_input(log, options, message):
    with pytest.raises(geogis.InputError, match=message):
        pressure(log, **options)


@pytest.mark.parametrize(
    ("wrap", "data"),
    [
        ("NO", "1002 2320 300\n# a remark\n1001 2485-999.25\n1000 2320,0 310\n"),
        ("YES", "1002\n2320 300\n1001\n2485\n-999.25\n1000\n2320 310\n"),
    ],
)
def test_a_las_file_in_feet_that_runs_upward(saved, wrap, data):
    log = geogis.read_log(saved(LAS.format(wrap=wrap) + data, "well.LAS"))
    assert list(log["DT (US/M)"]) == pytest.approx([300, np.nan, 310], nan_ok=True)
    core = pd.DataFrame({"depth": [1001.5 * 0.3048], "porosity": 0.15})
    assert geogis.estimate_porosity(log, core=core).bias == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LAS + "1002 2320 300\n1001 2485\n1000 2320 310 7\n", "line 15 has 2 values for 3"),
        (LAS, "no data"),
        (LAS.replace("DEPT.F", "DEPT.S") + "1 2 3\n", "depths are in 'S'"),
        ("depth,density\n1,2\n", "lacks ~C or ~A"),
    ],
)
def test_a_broken_las_file_is_refused(saved, text, message):
    with pytest.raises(geogis.InputError, match=message):
        geogis.read_log(saved(text.format(wrap="NO"), "well.las"))


def test_a_las_file_that_is_cut_short_says_so(saved):
    with pytest.warns(geogis.GeogisWarning, match="may be cut short"):
        geogis.read_log(saved(LAS.format(wrap="NO") + "1002 2320 300\n1001.9 2320 300\n", "w.las"))
