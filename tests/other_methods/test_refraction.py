"""Delay times, against rays traced by Snell's law and two real lines."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.optimize import minimize_scalar

import geogis
from geogis import GeogisWarning, InputError, refraction_delays
from tests.support import CRS, EAST, NORTH, shared, stations_at

SLOW, FAST = 600.0, 2000.0
PER_METRE = np.sqrt(SLOW**-2 - FAST**-2)
KNOWN = {"weathering_velocity": SLOW, "refractor_velocity": FAST}
DETECTORS = np.arange(0, 116, 5.0)
quiet = pytest.mark.filterwarnings("ignore::geogis.GeogisWarning")


def survey(
    shots=(-30, 2.5, 57.5, 112.5, 145), thickness=lambda x: 6 + x / 50, hole=0.0, x=DETECTORS
):
    """First breaks of shots in the layer, as the earlier of the direct and the head wave."""
    names = [f"G{at:g}" for at in x] + [f"S{at:g}" for at in shots]
    stations = pd.DataFrame({"station": names, "distance": np.r_[x, shots], "height": 100.0})
    stations["shot_depth"] = np.where(stations.index < len(x), np.nan, hole)
    picks = [
        (
            f"S{s:g}",
            f"G{g:g}",
            min(np.hypot(g - s, hole) / SLOW, abs(g - s) / FAST + path * PER_METRE),
        )
        for s in shots
        for g in x
        for path in [thickness(s) - hole + thickness(g)]
    ]
    return pd.DataFrame(picks, columns=["shot", "station", "travel_time"]), stations


def neri(offset, time, **options):
    """The paper's layout: a shot 20 m deep, under 10 m of weathering."""
    points = {"station": ["P", "D"], "distance": [0, offset], "height": [105, 102]}
    picks = pd.DataFrame(
        {"shot": ["P"], "station": "D", "travel_time": time, "travel_time_sd": 1e-3}
    )
    stations = pd.DataFrame(points).assign(shot_depth=[20, None])
    return refraction_delays(picks, stations, datum=80, **KNOWN | options)


def test_the_check_values_of_neris_correction():
    found = neri(300, 0.165899)
    detector, shot = found.stations.iloc[0], found.shots.iloc[0]
    assert detector["delay"] == pytest.approx(0.015899, abs=1e-6)
    assert detector["thickness"] == pytest.approx(10, abs=1e-3)
    assert (shot["delay"], shot["static"]) == pytest.approx((0, -0.0025))
    assert detector["static"] + shot["static"] == pytest.approx(-0.025167, abs=1e-6)
    vertical = -detector["static"] - 22 / FAST
    assert vertical == pytest.approx(0.011667, abs=1e-6)
    assert vertical / detector["delay"] == pytest.approx(0.73380, abs=1e-5)
    assert detector["delay_sd"] == pytest.approx(1e-3)


@pytest.mark.parametrize(("offset", "cost"), [(300, 0.04), (30, 0.45)])
def test_what_a_level_ray_costs(offset, cost):
    """Fermat's path from the shot, at a height of 85 m, through the layer's base at 92 m."""
    ray = minimize_scalar(lambda x: np.hypot(offset - x, 7) / FAST + np.hypot(x, 10) / SLOW)
    delay = neri(offset, ray.fun).stations["delay"].iloc[0]
    assert 1000 * (delay - 10 * PER_METRE) == pytest.approx(cost, abs=0.005)


def test_statics_are_safer_than_depths():
    right, wrong = (neri(300, 0.165899, weathering_velocity=v).stations.iloc[0] for v in (600, 720))
    assert wrong["thickness"] / right["thickness"] == pytest.approx(1.23, abs=0.005)
    assert (wrong["static"] + 0.011) / (right["static"] + 0.011) == pytest.approx(0.935, abs=5e-4)


@pytest.mark.parametrize("hole", [0, 1, 4])
def test_a_dipping_layer_is_found_with_no_offsets_given(hole):
    picks, stations = survey(hole=hole)
    found = refraction_delays(picks, stations, datum=80)
    thickness = 6 + DETECTORS / 50
    assert (found.weathering_velocity, found.refractor_velocity) == pytest.approx((SLOW, FAST))
    assert list(found.stations["thickness"]) == pytest.approx(thickness, abs=1e-4)
    static = -thickness / SLOW - (20 - thickness) / FAST
    assert list(found.stations["static"]) == pytest.approx(static, abs=1e-7)
    under = 6 + found.shots["distance"].to_numpy() / 50
    static = -(under - hole) / SLOW - (20 - under) / FAST
    assert list(found.shots["static"]) == pytest.approx(static, abs=1e-7)
    assert list(picks) == ["shot", "station", "travel_time"]


def test_deep_shots_cross_the_layer_once():
    picks, stations = survey(thickness=lambda x: 6, hole=6)
    offset = np.abs(picks["shot"].str[1:].astype(float) - picks["station"].str[1:].astype(float))
    picks["travel_time"] = offset / FAST + 6 * PER_METRE
    stations["shot_depth"] *= 3
    found = refraction_delays(picks, stations, weathering_velocity=SLOW)
    assert list(found.stations["thickness"]) == pytest.approx([6] * 24)
    assert set(found.picks["branch"][offset < 20]) == {"unused"}
    with pytest.raises(InputError, match="weathering_velocity"):
        refraction_delays(picks, stations)


@quiet
def test_the_errors_are_the_scatter_of_repeated_surveys():
    (picks, stations), random = survey(), np.random.default_rng(1)
    trials = [
        refraction_delays(
            picks.assign(travel_time=picks["travel_time"] + random.normal(0, 5e-4, len(picks))),
            stations,
            direct_offset=13,
            min_offset=27,
            datum=50,
        ).stations
        for _ in range(30)
    ]
    for column in ("delay", "thickness", "static"):
        scatter = np.std([t[column] for t in trials], axis=0, ddof=1).mean()
        assert np.mean([t[f"{column}_sd"] for t in trials]) == pytest.approx(scatter, rel=0.25)


def areal():
    x, y = (v.ravel() for v in np.meshgrid(np.arange(0, 121, 20.0), np.arange(0, 121, 20.0)))
    thickness, shots = 5 + x / 60 + y / 40, [0, 6, 24, 42, 48]
    stations = stations_at(x, y, station=range(49), height=100)
    offset = np.hypot(x - x[shots, None], y - y[shots, None])
    time = np.minimum(
        offset / SLOW, offset / FAST + (thickness + thickness[shots, None]) * PER_METRE
    )
    picks = {"shot": np.repeat(shots, 49), "station": np.tile(range(49), 5), "tt": time.ravel()}
    return stations, pd.DataFrame(picks), thickness


def test_an_areal_layout_in_degrees(tmp_path):
    stations, picks, thickness = areal()
    stations = stations.to_crs(4221)
    picks.to_csv(tmp_path / "picks.csv", index=False)
    stations.to_file(tmp_path / "points.gpkg")
    options = {"stations": tmp_path / "points.gpkg", "weathering_velocity": SLOW}
    geogis.run("refraction", tmp_path / "picks.csv", **options, out=tmp_path / "o")
    found = gpd.read_file(tmp_path / "o/stations.gpkg")
    assert list(found["thickness"]) == pytest.approx(thickness, abs=1e-3)
    assert found.crs == stations.crs


def test_a_line_places_the_distances_and_the_shots_off_its_ends():
    bent = shapely.LineString([(EAST, NORTH), (EAST + 100, NORTH), (EAST + 100, NORTH + 15)])
    found = refraction_delays(*survey(), line=gpd.GeoDataFrame(geometry=[bent], crs=CRS))
    places = shapely.get_coordinates(found.shots.geometry) - (EAST, NORTH)
    expected = [(-30, 0), (2.5, 0), (57.5, 0), (100, 12.5), (100, 45)]
    np.testing.assert_allclose(places, expected, atol=1e-6)


@quiet
def test_the_thicknesses_of_an_areal_layout_can_be_gridded():
    stations, picks, thickness = areal()
    found = refraction_delays(picks, stations, weathering_velocity=SLOW).stations
    mapped = geogis.grid_stations(found, "thickness", spacing=20)
    assert mapped.sample(stations.geometry.x, stations.geometry.y) == pytest.approx(
        thickness, abs=0.01
    )


def real_line(number):
    return geogis.read_sgt(shared(f"other/refraction/field_example_{number}.sgt"))


@quiet
@pytest.mark.parametrize(
    ("number", "direct", "least", "count", "slow", "fast", "sd", "rms", "thickness"),
    [
        ("01", 12, 20, 102, 318, 2085, 25, 1.12, [6.24, 6.94, 7.63]),
        ("02", 13, 30, 114, 380, 2539, 120, 2.27, [5.86, 8.72, 13.00]),
    ],
)
def test_real_lines(number, direct, least, count, slow, fast, sd, rms, thickness, figure):
    found = refraction_delays(*real_line(number), direct_offset=direct, min_offset=least)
    velocities = found.weathering_velocity, found.refractor_velocity, found.refractor_velocity_sd
    assert velocities == pytest.approx((slow, fast, sd), rel=0.01)
    assert 1000 * found.rms == pytest.approx(rms, abs=0.005)
    assert found.stations["picks"].sum() == count
    expected = pd.read_csv(shared(f"other/refraction/field_example_{number}_recomputed.csv"))
    delays = found.stations.set_index("distance")["delay"][expected["distance"]]
    assert list(delays) == pytest.approx(list(expected["delay"]), abs=2e-4)
    summary = found.stations["thickness"].agg(["min", "mean", "max"])
    assert list(summary) == pytest.approx(thickness, abs=0.01)
    alone = refraction_delays(*real_line(number)).stations["thickness"].mean()
    assert alone == pytest.approx(thickness[1], rel=0.15)
    peer, apart = "A separate calculation", delays.to_numpy() - expected["delay"].to_numpy()
    figure("Delays of both lines", peer, 1000 * apart, "ms")
    figure("Their two velocities", peer, 100 * (np.divide(velocities[:2], (slow, fast)) - 1), "%")
    figure(f"Line {number}: rms misfit", "Its refracted picks", 1000 * found.rms, "ms", 3)
    what = f"Line {number}: mean thickness when geogis chooses the offsets"
    figure(what, peer, abs(100 * (alone / thickness[1] - 1)), "%")


@quiet
@pytest.mark.parametrize(
    ("number", "least", "fast", "nearer"), [("01", 30, 2220, 2085), ("02", 45, 2975, 2539)]
)
def test_a_velocity_that_grows_with_offset_is_named(number, least, fast, nearer, figure):
    with pytest.warns(GeogisWarning, match="third layer"):
        refraction_delays(*real_line(number))
    found = refraction_delays(*real_line(number), min_offset=least)
    assert found.refractor_velocity == pytest.approx(fast, abs=1)
    what = f"Line {number}: rise of the refractor's velocity with `--min-offset {least}`"
    figure(what, "The offsets above", 100 * (found.refractor_velocity / nearer - 1), "%")


@quiet
def test_shots_from_one_side_need_the_refractors_velocity():
    picks, stations = survey((-30, -2))
    with pytest.raises(InputError, match=r"one side only.*refractor_velocity"):
        refraction_delays(picks, stations)
    found = refraction_delays(picks, stations, refractor_velocity=FAST)
    assert list(found.stations["thickness"]) == pytest.approx(6 + DETECTORS / 50, abs=0.03)


def test_shots_far_off_both_ends_are_tied_with_a_warning():
    with pytest.warns(GeogisWarning, match="No shot lies within the spread"):
        found = refraction_delays(*survey((-40, 155), lambda x: 6), weathering_velocity=SLOW)
    assert list(found.stations["thickness"]) == pytest.approx([6] * 24)


@pytest.mark.parametrize("noise", [0, 5e-4])
def test_detectors_beyond_the_crossover_cannot_give_the_layers_velocity(noise):
    picks, stations = survey((-20, 100, 220), lambda x: 2, x=np.arange(10, 200, 20.0))
    picks["travel_time"] += np.random.default_rng(0).normal(0, noise, len(picks))
    with pytest.raises(InputError, match="No pick is clearly a direct"):
        refraction_delays(picks, stations)


def test_uniform_ground_has_no_refractor():
    with pytest.raises(InputError, match=r"no refractor|is refracted"):
        refraction_delays(*survey(thickness=lambda x: 500))


@quiet
def test_a_late_trigger_shows_in_the_reciprocal_times():
    picks, stations = survey()
    picks.loc[picks["shot"] == "S2.5", "travel_time"] += 0.008
    with pytest.warns(GeogisWarning, match=r"S2.5 ↔ S\d+.5 \+8.0 ms"):
        found = refraction_delays(picks, stations, min_offset=27, weathering_velocity=SLOW)
    assert list(found.reciprocal_times["mismatch"]) == pytest.approx([0.008, 0.008, 0], abs=1e-9)


@quiet
def test_a_blunder_is_named_and_a_verdict_drops_it():
    picks, stations = survey()
    picks.loc[20, "travel_time"] += 0.01
    with pytest.warns(GeogisWarning, match=r"far from the fit.*row 21 \(station G100\)"):
        refraction_delays(picks, stations)
    found = refraction_delays(
        picks.assign(verdict=np.where(picks.index == 20, "drop", "")), stations
    )
    assert found.rms < 1e-9
    assert found.picks["branch"][20] == "unused"


def test_a_negative_delay_is_named():
    with pytest.warns(GeogisWarning, match=r"negative.*station D"):
        neri(300, 0.149, min_offset=0)


def test_milliseconds_need_a_header_or_an_option():
    picks, stations = survey()
    picks["travel_time"] *= 1000
    with pytest.raises(InputError, match=r"no seismic wave has: row 1 \(station G0\).*time_unit"):
        refraction_delays(picks, stations)
    spanish = picks.set_axis(["Tiro", "Geófono", "Tiempo (ms)"], axis=1)
    for found in (
        refraction_delays(picks, stations, time_unit="ms"),
        refraction_delays(spanish, stations),
    ):
        assert found.refractor_velocity == pytest.approx(FAST)


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        ("station", "G999", "'station' is not in"),
        ("shot", "S9", "'shot' is not in"),
        ("travel_time", -1, "not above zero"),
    ],
)
def test_a_row_that_cannot_be_used_is_named_and_kept(column, cell, cause):
    picks, stations = survey()
    picks.loc[3, column] = cell
    with pytest.warns(GeogisWarning, match=rf"{cause}.*row 4 "):
        found = refraction_delays(picks, stations)
    assert len(found.picks) == len(picks)
    assert np.isnan(found.picks["residual"][3])


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda s: s.assign(station="X" + s["station"]), {}, "same names"),
        (lambda s: pd.concat([s, s[:1]]), {}, r"more than once: row 1 \(station G0\)"),
        (lambda s: s.assign(shot_depth=-s["shot_depth"] - 1), {}, "counted downward"),
        (lambda s: s.drop(columns="distance"), {}, "needs coordinates"),
        (lambda s: s.drop(columns="distance").assign(lon=-68, lat=-38), {}, "No CRS"),
        (lambda s: s, {"weathering_velocity": 0.6}, "must be in m/s"),
        (lambda s: s, {"min_offset": 500}, "None of the 120 usable picks"),
        (lambda s: s, {"min_offset": 20, "direct_offset": 30}, "cannot exceed"),
    ],
)
def test_bad_input(change, options, message):
    picks, stations = survey()
    with pytest.raises(InputError, match=message):
        refraction_delays(picks, change(stations), **options)


SGT = "3 # points\n# x y z\n0 0 7\n5 0 8\n10 0 9\n"
SGT += "2\n# g s err t valid\n2 1 1e-3 .01 1\n3 1 1e-3 .02 0\n0\n"


def test_sgt_as_pygimli_saves_it(saved):
    picks, stations = geogis.read_sgt(saved(SGT, "a.sgt"))
    assert stations.to_dict("list") == {
        "station": ["1", "2", "3"],
        "distance": [0, 5, 10],
        "height": [7, 8, 9],
    }
    columns = ["shot", "station", "travel_time", "travel_time_sd", "verdict"]
    assert picks[columns].to_numpy().tolist() == [
        ["1", "2", 0.01, 1e-3, ""],
        ["1", "3", 0.02, 1e-3, "drop"],
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 1 1e-3", "2 0 1e-3", "line 8: the shot and the geophone"),
        ("3 # p", "2 # p", "Line 5 .* a count of rows"),
        ("\n2\n", "\n1\n", "Line 9 .* the end"),
        ("3 1 1e-3 .02 0\n0\n", "", "cut short"),
        (".02", "late", "Line 9 .* a number for each"),
    ],
)
def test_a_damaged_sgt_is_refused(saved, old, new, message):
    with pytest.raises(InputError, match=message):
        geogis.read_sgt(saved(SGT.replace(old, new), "a.sgt"))
