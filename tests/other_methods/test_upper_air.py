"""Triangulation, pulsations and winds against geometry, known signals and real observations."""

import doctest
import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

import geogis
from geogis.core.messages import silenced
from geogis.spatial.crs import to_degrees
from geogis.spatial.sphere import to_places, to_vectors
from tests.support import shared

GEOD = Geod(ellps="WGS84")
LONGITUDES, LATITUDES = [-38 - 24 / 60, -40 - 39 / 60], [-77 - 52 / 60, -81 - 5 / 60]


@pytest.fixture
def no_figures(monkeypatch):
    """The tools' examples draw them."""
    for name in ("pulsation_blocks", "wind_blocks"):
        monkeypatch.setattr(f"geogis.reports.other_methods.upper_air.{name}", lambda found: [])


def border(**changes):
    """Cazeneuve's two bases, sighting 80° S, 39.5° W at 105 km."""
    table = {"station": ["A", "B"], "lon": LONGITUDES, "lat": LATITUDES, "height": 0}
    table |= {"azimuth": [185.114417, 10.464685], "altitude": [22.440811, 39.752496]}
    return geogis.read_stations(pd.DataFrame(table | changes), 4326)


def test_two_bases_give_the_border():
    assert GEOD.line_length(LONGITUDES, LATITUDES) == pytest.approx(362.0e3, abs=50)
    found = geogis.triangulate(border())
    point = found.points.iloc[0]
    assert GEOD.inv(point.geometry.x, point.geometry.y, -39.5, -80)[2] < 1
    assert [point.geometry.z, point["height_sd"]] == pytest.approx([105_000, 1774], abs=1)
    assert (point["flag"], point["sightings"]) == ("", 2)
    assert found.rays.geometry[0].coords[1] == pytest.approx((-39.5, -80, 105_000), rel=1e-5)


def test_one_base_needs_the_height():
    with pytest.raises(geogis.InputError, match=r"row 1.*two stations.*assume_height"):
        geogis.triangulate(border()[:1])
    point = geogis.triangulate(border()[:1], assume_height=105_000).points.iloc[0]
    assert GEOD.inv(point["longitude"], point["latitude"], -39.5, -80)[2] < 1
    assert np.isnan(point["height_sd"])


def test_spanish_headers_feet_a_projection_and_a_dropped_sighting():
    plain = geogis.triangulate(border(height=[304.8, 609.6])).points
    table = border().drop(columns="height").assign(**{"cota (pies)": [1000, 2000]})
    table = pd.concat([table, table[:1].assign(azimuth=100, verdict="descartar")])
    table = table.rename(columns={"azimuth": "Acimut", "altitude": "Altura"})
    found = geogis.triangulate(geogis.transform(table, 3031)).points
    assert found.crs == 3031
    columns = ["longitude", "latitude", "height"]
    assert found[columns].to_numpy() == pytest.approx(plain[columns].to_numpy())


@pytest.mark.parametrize(
    ("flag", "changes"),
    [
        ("behind", {"azimuth": [5.1, 190.5]}),
        ("rays miss", {"azimuth": [195, 10.5]}),
        ("parallel", {"lon": -38.4, "lat": [-78, -78.01], "azimuth": 180, "altitude": [45, 45.5]}),
    ],
)
def test_rays_that_give_no_point_are_flagged(flag, changes):
    both = pd.concat([border(feature="good"), border(feature="bad", **changes)], ignore_index=True)
    with pytest.warns(geogis.GeogisWarning, match=rf"{flag}.*bad \(row 3"):
        points = geogis.triangulate(both).points
    assert list(points["suspect"]) == [False, True]


def test_angles_that_are_not_degrees_are_named():
    with pytest.raises(geogis.InputError, match=r"degrees.*row 2"):
        geogis.triangulate(border(altitude=[67, 99]))
    with pytest.raises(geogis.InputError, match=r"Several.*altitude, elevation"):
        geogis.triangulate(border(elevation=[50, 60]))
    with pytest.warns(geogis.GeogisWarning) as said:
        geogis.triangulate(border(altitude=[0.392, 0.694]))
    assert re.search(r"'altitude'.*radians: row 1", str(said[0].message))


def test_the_finnish_aurora(cli, figure):
    folder = shared("other/aurora")
    cli("triangulate", folder / "sightings.csv", "--crs", 4326, "--out", "o.csv")
    found, expected = pd.read_csv("o.csv"), pd.read_csv(folder / "expected.csv")
    for table in (found, expected):
        table["time"] = pd.to_datetime(table["time"])
    both = found.merge(expected, on=["feature", "time"], suffixes=("", "_"))
    assert len(both) == len(found) == 99
    for name in ("height", "height_sd", "gap"):
        assert (both[name] - both[f"{name}_"]).abs().max() < 5
    places = both[["longitude", "latitude", "longitude_", "latitude_"]].to_numpy().T
    assert GEOD.inv(*places)[2].max() < 5
    assert found["height"].mean() == pytest.approx(113_842, abs=5)
    apart = [both[name] - both[f"{name}_"] for name in ("height", "height_sd", "gap")]
    figure("Heights, errors and gaps of 99 auroral beads", "A separate calculation", apart, "m")
    published = both["height"] - both["published_height"]
    assert (both["height"] - both["midpoint_height"]).abs().max() == pytest.approx(3000, abs=500)
    figure("Their heights", "The published midpoints of the rays, on a sphere", published, "m")


def record(seconds=3600, step=0.5, level=2000):
    time = np.arange(0, seconds, step)
    waves = np.sin(2 * np.pi * time[:, None] / [6, 45, 300]) @ [300, 200, 400]
    return pd.DataFrame({"time (s)": time, "intensity": level + waves})


def test_three_pulsations(cli, no_figures, figure):
    table = record()
    table["time"] = pd.Timestamp("2024-06-10T02:00Z") + pd.to_timedelta(table.pop("time (s)"), "s")
    table.drop([100, 2000]).to_csv("light.csv", index=False)
    cli("pulsations", "light.csv", "--out", "o")
    found = pd.read_csv("o/pulsations.csv")
    assert list(found["ratio"][:3]) == pytest.approx([0.15, 0.10, 0.20], rel=0.02)
    assert list(found["period"][:3]) == pytest.approx([6, 45, 300], rel=0.002)
    assert list(found["flag"].fillna("")) == ["", "", "", "no peak"]
    for name, truth in (("ratio", [0.15, 0.10, 0.20]), ("period", [6, 45, 300])):
        apart = 100 * (found[name][:3] / truth - 1)
        figure(f"The `{name}` of three simulated pulsations", "The true values", apart, "%")


def test_amplitudes_scatter_as_their_errors_say_and_noise_has_no_period():
    table = record(40_000)
    table["intensity"] += np.random.default_rng(0).normal(0, 100, len(table))
    found = geogis.measure_pulsations(table, window=700, bands=[2, 10, 12, 30]).bands
    fast, empty = found[::2], found[1::2]
    assert fast["amplitude"].std() == pytest.approx(fast["amplitude_sd"].mean(), rel=0.25)
    assert fast["period"].to_numpy() == pytest.approx(6, rel=0.002)
    assert (empty["flag"] == "no peak").mean() > 0.95


def test_what_a_record_cannot_give_is_said():
    found = geogis.measure_pulsations(record(600, 5)).bands
    assert list(found["flag"]) == ["sampling too slow", "", *["window too short"] * 2]
    with pytest.warns(geogis.GeogisWarning, match="no ratio"):
        assert geogis.measure_pulsations(record(level=0)).bands["ratio"].isna().all()
    broken = geogis.measure_pulsations(record().drop(range(3000, 4000)), window=900).bands
    assert ((broken["end"] <= 1500) | (broken["start"] >= 2000)).all()
    for table, message in (
        (record(5), "10 usable samples"),
        (record().round(), "repeat.*row 2"),
        (record().rename(columns={"time (s)": "time (min)"}), "not be in seconds"),
    ):
        with pytest.raises(geogis.InputError, match=message):
            geogis.measure_pulsations(table)


def fixes(longitude, latitude, seconds, track="A"):
    table = {"track": track, "lon": longitude, "lat": latitude, "time (s)": seconds}
    return geogis.read_stations(pd.DataFrame(table), 4326)


def test_a_segment_across_the_antimeridian():
    found = geogis.track_winds(fixes([179, -178], [-45, -45.5], [0, 6600]), fix_sd=2333)
    wind = found.segments.iloc[0]
    assert [wind["u"], wind["v"], wind["speed_sd"]] == pytest.approx([35.68, -8.421, 0.5], abs=1e-3)
    assert [wind["longitude"], wind["latitude"]] == pytest.approx([-179.5066, -45.2599], abs=1e-4)
    assert wind["direction"] == pytest.approx(270 + np.degrees(np.arctan(8.421 / 35.68)), abs=0.01)
    assert [part.length < 3 for part in wind.geometry.geoms] == [True, True]


def test_gaps_bursts_and_jumps_are_flagged():
    seconds = np.cumsum([0, 6600, 5, 6600, 3e5, 6600, 6600])
    with pytest.warns(geogis.GeogisWarning, match=r"A \(row [357]"):
        found = geogis.track_winds(fixes([0, 2, 2.005, 4, 40, 42, 70], -45, seconds)).segments
    assert list(found["flag"]) == ["", "too close", "", "gap", "", "too fast"]
    with pytest.raises(geogis.InputError, match=r"two fixes.*row 1"):
        geogis.track_winds(fixes([0], [0], [0]))


def test_the_error_of_a_fix_is_found_from_a_straight_track():
    time, noise = np.arange(600) * 60, np.random.default_rng(0).normal(0, 30, (2, 600))
    track = fixes((20 * time + noise[0]) / 111_319, noise[1] / 110_574, time)
    found = geogis.track_winds(track).segments
    assert found["speed_sd"].to_numpy() == pytest.approx(np.sqrt(2) * 30 / 60, rel=0.1)


@pytest.mark.parametrize("interval", [None, 7200])
def test_a_flow_across_the_pole_is_gridded(interval, figure):
    """A rigid turn about the x axis: u = -U sin φ cos λ and v = U sin λ."""
    longitude, latitude = np.meshgrid(np.arange(0, 360, 30), [-35, -50, -65, -80])
    x, y, z = to_vectors(longitude.ravel(), latitude.ravel()).T
    parts = []
    for seconds in (3600, 6600, 9600):
        turned = (y + 1j * z) * np.exp(30j * seconds / 6371e3)
        places = to_places(np.column_stack([x, turned.real, turned.imag]))
        parts.append(fixes(*places, seconds, range(len(x))))
    found = geogis.track_winds(pd.concat(parts), spacing=700e3, interval=interval)
    u, v = (found.grids[name + ("_7200" if interval else "")] for name in "uv")
    assert "Polar Stereographic" in u.crs.coordinate_operation.method_name
    lam, phi = np.radians(to_degrees(u.crs, *(axis.ravel() for axis in np.meshgrid(u.x, u.y))))
    error = np.hypot(
        u.values.ravel() + 30 * np.sin(phi) * np.cos(lam), v.values.ravel() - 30 * np.sin(lam)
    )
    inside = error[phi < np.radians(-40)]
    assert np.isfinite(inside).mean() > 0.9
    assert np.nanmax(inside) < 1
    what = "Winds south of 40° S, from 48 simulated balloons in a flow of 30 m/s"
    figure(what, "The true flow", np.nanmax(inside), "m/s")


def test_the_radiosonde(cli, no_figures, figure):
    path = shared("other/tracks/radiosonde.csv")
    cli("track-winds", path, "--crs", 4326, "--out", "o")
    found, sonde = gpd.read_file("o/segments.gpkg"), pd.read_csv(path)
    assert (len(found), found["suspect"].sum()) == (838, 0)
    assert list(found[["u", "v"]].mean()) == pytest.approx([-0.005, 14.284], abs=1e-3)
    for name, rms in (("u", 0.10), ("v", 0.07)):
        reported = sonde[f"reported_{name}"].rolling(2).mean().to_numpy()[1:]
        assert np.sqrt(np.mean((found[name] - reported) ** 2)) == pytest.approx(rms, abs=0.005)
        apart = np.sqrt(np.mean((found[name] - reported) ** 2))
        figure(
            f"`{name}` in 838 segments of a radiosonde: rms", "The sonde's own winds", apart, "m/s"
        )


@pytest.mark.parametrize(
    "name", ["triangulate", "measure_pulsations", "track_winds", "locate_earthquakes"]
)
def test_the_docstrings_example(name):
    (example,) = doctest.DocTestFinder().find(getattr(geogis, name), globs={})
    with silenced():
        assert doctest.DocTestRunner().run(example).failed == 0
