"""Moveout, Dix's formula and time to depth, against traced rays, a well and a marine record."""

import numpy as np
import pandas as pd
import pytest

import geogis
from geogis import GeogisWarning, InputError, fit_moveout, interval_velocities, time_to_depth
from tests.support import SAMPLES, grid_of, shared, stations_at

THICKNESS, VELOCITY = np.array([450, 720, 960]), np.array([1800, 2400, 3200])
LAYERS = pd.DataFrame({"twt": [0.5, 1.1, 1.7], "rms_velocity": [1800, 2148.15, 2569.05]})
SHOTS = pd.DataFrame({"twt": [0.5, 1.1, 1.7], "depth": [450, 1170, 2130]})
X = np.arange(30, 721, 30.0)
quiet = pytest.mark.filterwarnings("ignore::geogis.GeogisWarning")


def record(x=X, **events):
    tables = [pd.DataFrame({"event": n, "offset": x, "travel_time": t}) for n, t in events.items()]
    return pd.concat(tables, ignore_index=True)


def traced(layers, x=X):
    thickness, velocity = THICKNESS[:layers], VELOCITY[:layers]
    angle = np.arcsin(np.linspace(0, 0.9, 20_000)[:, None] * velocity / velocity.max())
    return np.interp(x, 2 * np.tan(angle) @ thickness, 2 / np.cos(angle) @ (thickness / velocity))


def from_image(x, dip=10.0):
    """The distance from the shot's mirror image in a plane 1000 m away, at 2500 m/s."""
    dip = np.radians(dip)
    return np.hypot(x + 2000 * np.sin(dip), 2000 * np.cos(dip)) / 2500


def real(name):
    return geogis.read_table(shared(f"other/reflection/{name}"))


@pytest.mark.parametrize("side", [1, -1])
def test_the_check_values_of_a_dipping_plane(side):
    x, times = np.arange(-720, 721, 360), [0.80183, 0.78786, 0.80000, 0.83710, 0.89608]
    found = fit_moveout(record(side * x, A=times)).events.iloc[0]
    assert (found["velocity"], found["depth"]) == pytest.approx((2500, 1000), abs=0.5)
    assert found["dip"] == pytest.approx(10 * side, abs=0.005)
    apex = -2 * found["depth"] * np.sin(np.radians(found["dip"]))
    assert apex == pytest.approx(-347.3 * side, abs=0.1)


def test_dip_passes_for_velocity_in_a_midpoint_gather_and_on_one_side():
    x = np.r_[-X, X]
    times = np.hypot(0.8, x * np.cos(np.pi / 18) / 2500)
    found = fit_moveout(record(x, A=times), gather="midpoint").events.iloc[0]
    assert found["velocity"] == pytest.approx(2500 / np.cos(np.pi / 18))
    assert np.isnan(found["dip"])
    found = fit_moveout(record(A=from_image(X, 1))).events.iloc[0]
    assert np.isnan(found["dip"])
    assert found["velocity"] < 2450


def test_exact_rays_give_the_stacking_velocities_and_depths_of_each_gather(figure):
    picks = record(C=traced(3), A=traced(1), B=traced(2))
    found = fit_moveout(pd.concat([picks.assign(gather=name) for name in ("01", "02")])).events
    assert list(found["event"]) == [*"ABCABC"]
    assert list(found["velocity"]) == pytest.approx([1800, 2150, 2571] * 2, abs=1)
    assert list(found["depth"]) == pytest.approx([450, 1170, 2130] * 2, rel=0.002)
    apart = 100 * (found["depth"] / ([450, 1170, 2130] * 2) - 1)
    figure("Depths of three layers, from exact rays out to 720 m", "The true depths", apart, "%")


def test_the_errors_of_a_fit_are_the_scatter_of_repeated_records():
    x, random = np.r_[-X, X], np.random.default_rng(0)
    picks = record(np.tile(x, 200), A=np.tile(from_image(x), 200))
    picks["travel_time"] += random.normal(0, 0.002, len(picks))
    found = fit_moveout(picks.assign(gather=picks.index // len(x))).events
    for column in ("twt", "velocity", "dip", "depth"):
        assert found[f"{column}_sd"].mean() == pytest.approx(found[column].std(), rel=0.15)


@pytest.mark.parametrize(("reach", "moveout"), [(360, 4.2), (720, 16.9)])
def test_short_spreads_decide_nothing(reach, moveout):
    x = np.linspace(0, reach, 12)
    picks = record(x, A=np.hypot(1.7, x / 3000))
    assert 1000 * np.ptp(fit_moveout(picks).picks["computed"]) == pytest.approx(moveout, abs=0.05)
    with pytest.warns(GeogisWarning, match="too little moveout"):
        found = fit_moveout(picks.assign(travel_time_sd=0.004)).events
    assert found["depth"].isna().all()


@quiet
def test_false_events_are_flagged_and_kept():
    picks = record(
        direct=X / 1800,
        head=0.2 + X / 2400,
        A=traced(1),
        frown=0.8 - X**2 / 1e7,
        B=traced(2),
        triple=np.hypot(1.5, X / 1800),
        quick=np.hypot(1.6, X / 5000),
        C=traced(3),
    )
    found = fit_moveout(pd.concat([picks, record(X[:2], two=2.0)])).events.set_index("event")
    flags = ["straight", "straight", "", "wrong curve", "", "multiple", "too fast", "", "few picks"]
    assert list(found["flag"]) == flags
    assert list(found["velocity"][:2]) == pytest.approx([1800, 2400])
    assert list(found["depth"].dropna()) == pytest.approx([450, 1170, 2130], rel=0.002)
    picks["verdict"] = np.where(picks["event"].isin(["head", "frown"]), "keep", "")
    assert fit_moveout(picks).events["depth"].count() == 3


def test_a_verdict_accepts_a_velocity_that_really_falls():
    picks = record(A=np.hypot(1, X / 3000), B=np.hypot(2, X / np.sqrt(6.5e6)))
    found = fit_moveout(picks.assign(verdict="keep")).events
    assert list(found["flag"]) == ["", "multiple"]
    assert list(found["depth"]) == pytest.approx([1500, 2500])


@quiet
def test_statics_are_added_and_their_exaggeration_is_flagged():
    random = np.random.default_rng(0)
    static, noise = random.uniform(-0.02, -0.01, len(X)), random.normal(0, 3e-4, (2, len(X)))
    picks = record(A=traced(1) - static + 0.012 + noise[0], M=traced(2) - 3 * static + noise[1])
    picks = picks.assign(station=np.tile(range(len(X)), 2), shot="S")
    statics = pd.DataFrame({"station": range(len(X)), "Estática (ms)": 1000 * static})
    shots = pd.DataFrame({"shot": ["S"], "static": -0.012})
    found = fit_moveout(picks, statics=statics, shot_statics=shots).events
    assert list(found["flag"]) == ["", "statics"]
    assert list(found["statics_factor"]) == pytest.approx([1, 3], abs=0.1)
    assert found["twt"][0] == pytest.approx(0.5, abs=3e-4)
    with pytest.warns(GeogisWarning, match=r"'station' is not in.*row 1 \(station 0\)"):
        fit_moveout(picks, statics=statics[1:], shot_statics=shots)
    with pytest.warns(GeogisWarning, match="shot_statics"):
        fit_moveout(picks, statics=statics)
    with pytest.raises(InputError, match="too large for seconds: row 1"):
        fit_moveout(picks, statics=statics.set_axis(["station", "static"], axis=1))


@quiet
def test_yilmazs_record_16(figure):
    found = fit_moveout(real("oz16_picks.csv")).events
    expected = real("oz16_recomputed.csv")
    assert list(found["event"]) == list(expected["event"])
    assert list(found["twt"][1:]) == pytest.approx(list(expected["twt"][1:]), abs=0.001)
    assert list(found["velocity"]) == pytest.approx([1452, *expected["velocity"][1:]], rel=0.005)
    assert list(found["velocity_sd"][1:]) == pytest.approx(list(expected["velocity_sd"][1:]), abs=1)
    assert list(found["flag"]) == ["straight", "", "", "", *["multiple"] * 8]
    ours, theirs, peer = found[1:], expected[1:], "A separate calculation"
    figure("Record 16: times of 11 events", peer, 1000 * (ours["twt"] - theirs["twt"]), "ms")
    figure("Their velocities", peer, 100 * (ours["velocity"] / theirs["velocity"] - 1), "%")


@pytest.mark.parametrize(
    ("picks", "message"),
    [
        (record(A=1000 * traced(1)), r"beyond 40 s.*row 1 .*time_unit"),
        (record(X / 1000, A=traced(1)), r"no seismic wave has: row 1 .*offset_unit"),
        (record(X[:2], A=0.5), r"too few offsets.*\(A\)"),
    ],
)
def test_bad_picks(picks, message):
    with pytest.raises(InputError, match=message):
        fit_moveout(picks)


@pytest.mark.parametrize("cell", ["", "NaN", "#DIV/0!"])
def test_a_first_trace_with_no_pick_is_not_taken_for_the_header(saved, cell):
    text = f"event,offset,travel_time\nA,0,{cell}\n" + record(A=traced(1)).to_csv(
        None, header=False, index=False
    )
    with pytest.warns(GeogisWarning, match="line 2"):
        found = fit_moveout(geogis.read_table(saved(text))).events
    assert found["depth"][0] == pytest.approx(450, abs=0.01)


def test_dix_returns_the_layers_in_any_order_and_unit():
    table = pd.concat([LAYERS.assign(CDP=1), LAYERS[::-1].assign(CDP=2)]) * [1000, 0.001, 1]
    found = interval_velocities(table.set_axis(["TWT (ms)", "Vrms (km/s)", "CDP"], axis=1))
    assert list(found["interval_velocity"]) == pytest.approx([*VELOCITY, *VELOCITY[::-1]], abs=0.02)
    assert list(found["depth"][:3]) == pytest.approx([450, 1170, 2130], abs=0.01)
    assert list(found["average_velocity"][:3]) == pytest.approx([1800, 2127.27, 2505.88], abs=0.02)


def test_a_name_on_each_row_does_not_silently_part_a_function():
    assert interval_velocities(LAYERS.assign(id=[1, 2, 3]))["depth"][2] == pytest.approx(
        2130, abs=0.01
    )
    with pytest.warns(GeogisWarning, match="Each station has one row"):
        interval_velocities(LAYERS.assign(name=[*"ABC"]))


def test_the_errors_of_dix_are_the_scatter_of_repeated_picks():
    table, random = pd.concat([LAYERS] * 600, ignore_index=True), np.random.default_rng(0)
    table += random.normal(0, [0.01, 20], table.shape)
    found = interval_velocities(table.assign(cdp=table.index // 3, twt_sd=0.01, vrms_sd=20))
    for column in ("interval_velocity", "depth"):
        scatter, stated = (found[c].to_numpy().reshape(-1, 3) for c in (column, f"{column}_sd"))
        assert stated.mean(axis=0) == pytest.approx(scatter.std(axis=0), rel=0.1)


def test_an_impossible_interval_is_flagged_and_passed_over():
    table = pd.DataFrame(
        {"twt": [0, 0.5, 1.1, 1.2, 1.7], "v": [1800, 1800, 2148.15, 1900, 2569.05]}
    )
    with pytest.warns(GeogisWarning, match="falls too fast.*row 4"):
        found = interval_velocities(table)
    assert list(found["flag"]) == ["", "", "", "impossible", ""]
    assert list(found["depth"].dropna()) == pytest.approx([0, 450, 1170, 2130], abs=0.01)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (LAYERS * [1000, 1], r"row 1 .*time_unit"),
        (LAYERS * [1, 0.001], r"row 1 .*velocity_unit"),
        (pd.concat([LAYERS, LAYERS * 1.01], ignore_index=True), r"go back.*row 4 .*station"),
    ],
)
def test_bad_velocities(table, message):
    with pytest.raises(InputError, match=message):
        interval_velocities(table)


def test_boreas_1(figure):
    found = interval_velocities(real("boreas1_rms.csv"))
    depths = [496.2, 866.6, 1583.6, 2470.2, 3604.6, 4506.1, 5029.4]
    assert list(found["depth"]) == pytest.approx(depths, abs=0.5)
    assert list(found["depth"]) == pytest.approx(list(found["true_depth"]), rel=0.009)
    tied = time_to_depth(found[["twt"]], real("boreas1_checkshots.csv")).depth
    assert list(tied["depth"]) == pytest.approx(list(found["true_depth"]), abs=0.5)
    naive = found["rms_velocity"] * found["twt"] / 2 / found["true_depth"] - 1
    assert naive.max() == pytest.approx(0.08, abs=0.005)
    what, apart = (
        "Well Boreas 1: seven depths down to 5 km",
        found["depth"] / found["true_depth"] - 1,
    )
    figure(what, "Its check shots", 100 * apart, "%")


def test_line_riv6(figure):
    with pytest.warns(GeogisWarning, match="above 7000 m/s.*7186"):
        found = interval_velocities(real("vnmo_raw_RIV6.dat"), time_unit="ms")
    assert list(found["station"][found["flag"] != ""]) == ["1"]
    with pytest.warns(GeogisWarning, match="over 7000 m/s"):
        horizon = time_to_depth(pd.DataFrame({"cdp": [1, 515], "twt": 2.1}), found).depth
    assert list(horizon["depth"]) == pytest.approx([3833.9, 4226.2], abs=0.5)
    apart = horizon["depth"] - [3833.9, 4226.2]
    figure("Line RIV6: two depths at 2.1 s", "A separate calculation, to 0.1 m", apart, "m", 1)


def test_a_velocity_that_grows_with_depth():
    times = grid_of(lambda x, y: 2000, 3, unit="ms")
    found = time_to_depth(times, v0=1800, gradient=0.6, datum=400)
    assert found.depth.values == pytest.approx(2066.36, abs=0.005)
    assert found.depth_sd.values == pytest.approx(0.02 * 2466.36, abs=0.005)
    assert time_to_depth(times, v0=1800).depth.values == pytest.approx(1800)


def test_depths_are_blank_beyond_the_table():
    horizon = pd.DataFrame({"twt": [0.25, 0.8, 1.7, 1.8], "twt_sd": 0.01})
    with pytest.warns(GeogisWarning, match=r"beyond the end.*1.7 s: row 4"):
        found = time_to_depth(horizon, SHOTS, velocity_error=0).depth
    assert list(found["depth"]) == pytest.approx([225, 810, 2130, np.nan], nan_ok=True)
    assert list(found["depth_sd"][:3]) == pytest.approx([9, 12, 16])


def test_times_as_other_programs_save_them():
    horizon = pd.DataFrame({"twt": [-800]})
    for table in (
        SHOTS,
        SHOTS * [1000, 1],
        (SHOTS * [500, 1]).set_axis(["OWT (ms)", "TVDSS"], axis=1),
    ):
        with pytest.warns(GeogisWarning, match="sign is changed"):
            assert time_to_depth(horizon, table, time_unit="ms").depth["depth"][0] == pytest.approx(
                810
            )


def functions(x, y):
    """The velocity is 2000 + x/10 + y/20 m/s at all depths."""
    x, y = np.repeat(x, 2).astype(float), np.repeat(y, 2).astype(float)
    twt = np.tile([1.0, 2.0], len(x) // 2)
    return stations_at(x, y, twt=twt, depth=(2000 + x / 10 + y / 20) * twt / 2)


@pytest.mark.parametrize("crs", [22193, 4221])
def test_velocities_are_blended_over_an_area_and_held_outside_it(crs):
    table = functions([-1500, 1500, 1500, -1500], [-1500, -1500, 1500, 1500]).to_crs(crs)
    found = time_to_depth(grid_of(lambda x, y: 1.5, 9, 500, "s"), table).depth
    held = grid_of(lambda x, y: 2000 + x.clip(-1500, 1500) / 10 + y.clip(-1500, 1500) / 20, 9, 500)
    np.testing.assert_allclose(found.values, 0.75 * held.values, atol=0.01)


def test_velocities_are_blended_along_a_line_in_degrees():
    points = stations_at(np.array([500.0, 2500, 3500]), np.array([0.0, 300, 0]), twt=2.0)
    found = time_to_depth(points.to_crs(4221), functions([0, 3000, 1000], [0, 0, 0])).depth
    assert list(found["depth"]) == pytest.approx([2050, 2250, 2300], abs=0.01)


@quiet
@pytest.mark.parametrize("as_points", [False, True])
def test_misties(as_points):
    horizon = grid_of(lambda x, y: 1 + x / 1e4, 5, 500, "s")
    if as_points:
        x, y = (v.ravel() for v in np.meshgrid(*[np.arange(-1000, 1001, 500.0)] * 2))
        horizon = stations_at(x, y, twt=1 + x / 1e4)
    x = np.array([250.0, -250, 0, 0, 9000])
    wells = stations_at(x, 0 * x + 100, depth=["1000", "700", ">500", ">1010", "1000"])
    with pytest.warns(GeogisWarning, match=r"three standard deviations: row 2 '\+275"):
        found = time_to_depth(horizon, v0=2000, wells=wells.to_crs(4221)).misties
    expected = [25, 275, np.nan, -10, np.nan]
    assert list(found["mistie"]) == pytest.approx(expected, abs=0.01, nan_ok=True)


@quiet
def test_a_well_beside_the_points_is_named():
    x = np.arange(0, 2001, 500.0)
    wells = stations_at(np.array([700.0, 700]), np.array([10.0, 600]), depth=1000)
    with pytest.warns(GeogisWarning, match=r"outside the horizon's points.*: row 2 '600 m'"):
        time_to_depth(stations_at(x, 0 * x, twt=1.0), v0=2000, wells=wells)


@pytest.mark.parametrize(
    ("horizon", "options", "message"),
    [
        (None, {}, "either"),
        (None, {"v0": 1.8}, "must be in m/s"),
        (None, {"v0": 1800, "gradient": 600}, "impossible velocity"),
        (None, {"velocities": LAYERS}, "interval-velocities"),
        (None, {"velocities": SHOTS * [1000, 1]}, r"row 1 .*'twt \(ms\)'"),
        (None, {"velocities": SHOTS - [0, 600]}, r"downward from zero.*row 1 "),
        (None, {"velocities": SHOTS.assign(twt=[0.5, 1.7, 1.1])}, r"time falls.*row 3 "),
        (None, {"velocities": SHOTS.assign(well=[*"ABC"])}, "nothing places them"),
        (None, {"v0": 1800, "wells": stations_at([0], [0], depth=1)}, "needs coordinates"),
        (grid_of(lambda x, y: 900, 3, unit=""), {"v0": 1800}, "time_unit"),
        (grid_of(lambda x, y: 1, 3, unit="m"), {"v0": 1800}, "not times"),
    ],
)
def test_bad_conversions(horizon, options, message):
    with pytest.raises(geogis.GeogisError, match=message):
        time_to_depth(pd.DataFrame({"twt": [1.0]}) if horizon is None else horizon, **options)


@quiet
def test_stacking_velocities_give_wells_that_find_the_basins_contrast(cli, figure):
    """The sample's fill is 350 kg/m³ lighter than its basement."""
    folder, crs = SAMPLES / "reflection", ("--crs", "EPSG:22193")
    cli("interval-velocities", folder / "velocities.csv", *crs, "--out", "v.csv")
    cli("time-to-depth", folder / "horizon.csv", "--velocities", "v.csv", *crs, "--out", "z.csv")
    wells, anomaly = (
        geogis.read_stations("z.csv"),
        geogis.read_raster(SAMPLES / "basin/anomaly.tif"),
    )
    truth = geogis.read_raster(SAMPLES / "basin/true_depth.tif")
    planted = truth.sample(wells.geometry.x, wells.geometry.y)
    assert list(wells["depth"]) == pytest.approx(list(planted), rel=0.02)
    coarse = anomaly.values[::2, ::2], anomaly.x[::2], anomaly.y[::2], anomaly.crs, "mGal"
    found = geogis.invert_basement(geogis.Grid.from_nodes(*coarse), wells=wells)
    assert found.density_contrast == pytest.approx(-350, rel=0.05)
    apart = 100 * (wells["depth"] / planted - 1)
    figure("Depths of the simulated basin, from stacking velocities", "The true depths", apart, "%")
    apart = abs(100 * (found.density_contrast / -350 - 1))
    figure("Its density contrast, with those depths as wells", "The true contrast", apart, "%")
    # These wells lead a slab to half the contrast, from which short waves must not run away.
    found = geogis.invert_basement(geogis.Grid.from_nodes(*coarse), wells=wells, shortest=3000)
    assert found.density_contrast == pytest.approx(-350, rel=0.05)
