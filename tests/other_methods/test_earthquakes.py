"""Earthquake location against geometry, Gershanik's test, Hypoinverse, NonLinLoc and TauP."""

import sys

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

import geogis
from geogis.core.messages import silenced
from geogis.other_methods.earthquakes.descent import Misfit, descend, gradient_steps
from geogis.other_methods.earthquakes.flat_layers import FlatLayers
from geogis.other_methods.earthquakes.whole_earth import WholeEarth
from geogis.reports.other_methods.earthquakes import wadati_pairs
from tests.support import shared

GEOD, START = Geod(ellps="WGS84"), pd.Timestamp("2024-03-10T09:00Z")
MODEL = pd.DataFrame({"top": [0], "vp": 6000, "vs": 3500})
FOCUS = -68.5, -31.5, 9000


def network(longitude=FOCUS[0], azimuths=range(0, 360, 50)):
    """Stations around an epicentre, and the straight rays to them from 9 km deep."""
    count = len(azimuths)
    distance, height = np.linspace(4e3, 40e3, count), np.linspace(1500, 200, count)
    x, y, _ = GEOD.fwd([longitude] * count, [FOCUS[1]] * count, list(azimuths), distance)
    table = pd.DataFrame(
        {"station": list("ABCDEFGH")[:count], "lon": x, "lat": y, "height": height}
    )
    path = np.hypot(distance, height + FOCUS[2])
    picks = [
        table[["station"]].assign(phase=phase, time=START + pd.to_timedelta(path / speed, "s"))
        for phase, speed in (("P", 6000), ("S", 3500))
    ]
    picks = pd.concat(picks, ignore_index=True).assign(event="E", time_sd=0.05)
    return picks, geogis.read_stations(table, 4326)


def apart(events, longitude, latitude):
    ends = np.broadcast_arrays(events["longitude"], events["latitude"], longitude, latitude)
    return GEOD.inv(*map(np.array, ends))[2]


def test_first_arrivals_through_three_layers():
    speed, distance = np.array([4500, 6000, 8000.0]), 1e3 * np.array([0, 10, 50, 100, 200])
    layers = FlatLayers(np.array([0, 5e3, 30e3]), speed, speed / 1.73)
    times = layers.times("P", distance, np.full(5, 10e3), np.zeros(5))[0]
    assert times == pytest.approx([1.9444, 2.7227, 9.1151, 17.4237, 30.8794], abs=5e-5)


@pytest.mark.parametrize(("wave", "time"), [("P", 523.92), ("ScS", 1105.07)])
def test_times_of_iasp91(wave, time):
    rays = np.array([[np.radians(50) * 6371e3], [100e3], [0]])
    assert WholeEarth("iasp91").times(wave, *rays)[0, 0] == pytest.approx(time, abs=0.05)


class Gershanik:
    """The paper's linear times. A focus is latitude and longitude in degrees, and h in radii."""

    latitude, longitude = np.radians([[50, 45, 0, 10, 50], [10, 60, 40, -10, 10]])
    truth = np.array([[30, 25, 0.06]])

    def plain(self, foci):
        latitude, longitude = np.radians(foci[:, :1]), np.radians(foci[:, 1:2])
        cosine = np.sin(latitude) * np.sin(self.latitude)
        cosine += np.cos(latitude) * np.cos(self.latitude) * np.cos(longitude - self.longitude)
        angle, deeper = np.degrees(np.arccos(cosine)), 100 * foci[:, 2:] - 6
        return angle * [11, 11, 11, 11, 35] - deeper * [5, 5, 5, 5, 12]

    def times(self, foci):
        steps = [self.plain(foci + step) - self.plain(foci - step) for step in 1e-6 * np.eye(3)]
        return self.plain(foci), np.stack(steps, axis=-1) / 2e-6

    def moved(self, foci, steps):
        return foci + steps

    def steps_to_1_km(self, rule):
        misfit = Misfit(self, self.plain(self.truth)[0], np.ones(5), np.zeros(5, bool))
        focus = np.array([[28.1, 23.2, 0.08]])
        for count in range(3001):
            if np.linalg.norm((focus - self.truth) * [111.2, 96.3, 6371]) < 1:
                return count
            focus = focus + rule(*misfit.normal_equations(misfit.at(focus)))
        return np.inf


def test_gershaniks_case():
    case = Gershanik()
    times = case.plain(case.truth)[0]
    assert times == pytest.approx([252.645, 343.425, 365.485, 420.611, 803.872], abs=5e-4)
    scaled = case.steps_to_1_km(lambda *terms: gradient_steps(*terms, np.zeros(1)))
    assert scaled == pytest.approx(58, rel=0.2)
    assert case.steps_to_1_km(lambda normal, pull: np.linalg.solve(normal[0], pull[0])) == 2
    misfit = Misfit(case, times, np.ones(5), np.zeros(5, bool))
    found = descend(misfit, np.array([[28.1, 23.2, 0.08]]), "marquardt", (0, 1), 10, 1e-7)[0]
    assert found.focus == pytest.approx(case.truth, abs=1e-5)


@pytest.mark.parametrize(("unit", "steps"), [(1, 59), (0.01, 258), (1 / 6371, np.inf)])
def test_without_his_scaling_the_steps_depend_on_the_unit_of_depth(unit, steps):
    """The depth is in radii, in hundredths of one, or in km."""

    def steepest(normal, pull):
        way = pull[0] * [1, 1, unit**2]
        return way * (way @ pull[0]) / (way @ normal[0] @ way)

    assert Gershanik().steps_to_1_km(steepest) == pytest.approx(steps, rel=0.2)


@pytest.mark.parametrize(
    ("longitude", "options"),
    [(-68.5, {}), (179.99, {"loss": "squares"}), (-68.5, {"method": "gradient"})],
)
def test_exact_picks_give_the_focus(longitude, options):
    found = geogis.locate_earthquakes(*network(longitude), MODEL, **options)
    event = found.events.iloc[0]
    assert apart(found.events, longitude, FOCUS[1]) < 2
    assert event["depth"] == pytest.approx(FOCUS[2], abs=5)
    assert abs((event["time"] - START).total_seconds()) <= 0.001
    assert (event["flag"], event["picks"]) == ("", 16)
    assert (event["gap"], event["nearest"]) == pytest.approx((50, 4000), rel=1e-3)
    assert wadati_pairs(found.residuals)[2] == pytest.approx(6000 / 3500)
    assert found.ellipses.geometry[0].contains(event.geometry)
    axes = found.ellipses[["semi_major", "semi_minor"]].iloc[0]
    assert np.hypot(*axes) == pytest.approx(2.448 * event["horizontal_sd"], rel=1e-3)


def test_the_errors_match_the_scatter_of_noisy_picks():
    picks, stations = network()
    many = pd.concat([picks.assign(event=n) for n in range(40)], ignore_index=True)
    many["time"] += pd.to_timedelta(np.random.default_rng(0).normal(0, 0.05, len(many)), "s")
    events = geogis.locate_earthquakes(many, stations, MODEL, loss="squares").events
    for error, sd in ((apart(events, *FOCUS[:2]), "horizontal"), (events["depth"] - 9000, "depth")):
        assert np.sqrt(np.mean((error / events[f"{sd}_sd"]) ** 2)) == pytest.approx(1, abs=0.25)


def test_a_wrong_pick_loses_its_weight_and_delays_are_subtracted():
    picks, stations = network()
    picks.loc[[2, 4], "time"] += pd.to_timedelta([3, 0.4], "s")
    stations["p_delay (ms)"] = 400 * (stations["station"] == "E")
    found = geogis.locate_earthquakes(picks, stations, MODEL)
    assert apart(found.events, *FOCUS[:2]) < 20
    assert list(found.residuals.index[found.residuals["weight"] < 0.9]) == [2]


def test_projected_stations_in_feet_and_a_dropped_pick():
    picks, stations = network()
    stations = geogis.transform(stations, 32719)
    stations["cota (pies)"] = stations.pop("height") / 0.3048
    picks.loc[0, ["time", "verdict"]] = START, "descartar"
    events = geogis.locate_earthquakes(picks, stations, MODEL, loss="squares").events
    assert events.crs == 32719
    assert apart(events, *FOCUS[:2]) < 2
    assert events["depth"][0] == pytest.approx(FOCUS[2], abs=5)


def test_a_distant_earthquake_from_taups_own_times(figure):
    from obspy.taup import TauPyModel

    taup, sphere, squash = TauPyModel("iasp91"), Geod(a=180 / np.pi, f=0), 1 - GEOD.es
    angles, centric = [3, 8, 25, 40, 60, 80], np.degrees(np.arctan(squash * np.tan(-0.5)))
    x, y, _ = sphere.fwd([-68] * 6, [centric] * 6, [0, 130, 250, 60, 190, 310], angles)
    y = np.degrees(np.arctan(np.tan(np.radians(y)) / squash))
    table = pd.DataFrame({"station": list("ABCDEF"), "lon": x, "lat": y, "height": 0})
    times = [taup.get_travel_times(110, angle, ["p", "P"])[0].time for angle in angles]
    picks = table[["station"]].assign(phase="P", time=START + pd.to_timedelta(times, "s"))
    events = geogis.locate_earthquakes(picks, geogis.read_stations(table, 4326), "iasp91").events
    assert apart(events, -68, np.degrees(-0.5)) < 1000
    assert events["depth"][0] == pytest.approx(110e3, abs=1000)
    missed = apart(events, -68, np.degrees(-0.5))
    figure("An epicentre from times in `iasp91`, out to 80°", "ObsPy's TauP", missed, "m")


def test_what_the_picks_cannot_give_is_said():
    picks, stations = network()
    few = pd.concat([picks[:3], picks[:2].assign(event="F")], ignore_index=True)
    with pytest.warns(geogis.GeogisWarning) as said:
        events = geogis.locate_earthquakes(few, stations, MODEL).events
    assert "so it was fixed" in " ".join(str(one.message) for one in said)
    assert "fixed depth" in events["flag"][0]
    assert (events["flag"][1], events.geometry[1]) == ("too few picks", None)
    with pytest.raises(geogis.InputError, match=r"row 1.*three stations"):
        geogis.locate_earthquakes(picks[:2], stations, MODEL)
    with pytest.warns(geogis.GeogisWarning, match="gap above 180"):
        geogis.locate_earthquakes(*network(azimuths=[0, 90, 20, 120, 60]), MODEL)
    with pytest.warns(geogis.GeogisWarning, match=r"not in .*\(H\).*row 8"):
        geogis.locate_earthquakes(picks, stations[:7], MODEL)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"top": [0, 30], "vp": [6, 8]}, r"row 1.*km/s"),
        ({"top": [0, 30], "vp": [6000, 8000]}, r"row 2.*top \(km\)"),
        ({"top": [0, -5000], "vp": [6000, 8000]}, "row 2.*deeper"),
    ],
)
def test_a_model_in_the_wrong_unit_is_refused(model, message):
    with pytest.raises(geogis.InputError, match=message):
        geogis.locate_earthquakes(*network(), pd.DataFrame(model))


def test_heights_in_km_errors_in_ms_and_nameless_stations_are_named():
    picks, stations = network()
    low = stations.assign(height=stations["height"] / 1000)
    with pytest.warns(geogis.GeogisWarning, match=r"in km: row 1 .*height_unit"):
        geogis.locate_earthquakes(picks, low, MODEL)
    events = geogis.locate_earthquakes(picks, low, MODEL, height_unit="km").events
    assert events["depth"][0] == pytest.approx(FOCUS[2], abs=5)
    with pytest.raises(geogis.InputError, match=r"row 1 .*time_sd \(ms\)"):
        geogis.locate_earthquakes(picks.assign(time_sd=50), stations, MODEL)
    with silenced(), pytest.raises(geogis.InputError, match="names a station"):
        geogis.locate_earthquakes(picks, stations.assign(station=None), MODEL)


def test_a_mistyped_error_is_refused():
    picks, stations = network()
    picks["time_sd"] = ["0.o5", *["0.05"] * 15]
    with silenced(), pytest.raises(geogis.InputError, match=r"row 1.*number or empty"):
        geogis.locate_earthquakes(picks, stations, MODEL)


def test_the_command_writes_quakeml_that_obspy_and_geogis_read(cli, tmp_path, monkeypatch):
    from obspy import read_events
    from obspy.core.inventory import Inventory, Network, Station
    from obspy.io.quakeml.core import _validate

    # The example draws the figures.
    monkeypatch.setattr("geogis.reports.other_methods.earthquakes.earthquake_blocks", lambda _: [])
    picks, stations = network()
    picks.to_csv("picks.csv", index=False)
    pd.DataFrame({"techo (km)": [0], "vp (km/s)": 6, "vs (km/s)": 3.5}).to_csv("m.csv", index=False)
    sites = [
        Station(s.station, s.geometry.y, s.geometry.x, s.height) for s in stations.itertuples()
    ]
    Inventory([Network("XX", sites)]).write("stations.xml", "STATIONXML")
    cli("locate", "picks.csv", "--stations", "stations.xml", "--model", "m.csv", "--out", "o")
    assert _validate("o/earthquakes.xml")
    origin = read_events("o/earthquakes.xml")[0].preferred_origin()
    assert (origin.longitude, origin.latitude, origin.depth) == pytest.approx(FOCUS, rel=1e-4)
    again = geogis.read_phase_picks(tmp_path / "o/earthquakes.xml")
    assert (again["time"] - picks["time"]).abs().max().total_seconds() < 1e-5
    assert again[["event", "station", "phase"]].to_numpy().tolist() == (
        picks[["event", "station", "phase"]].to_numpy().tolist()
    )


def test_without_obspy_the_extra_is_named(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "obspy", None)
    with pytest.raises(geogis.InputError, match="pip install obspy"):
        geogis.read_phase_picks(saved("<q:quakeml/>", "picks.xml"))


def test_a_broken_line_of_nonlinloc_is_named(saved):
    line = "A ? BHZ ? P ? 20240310 0915 12.34 GAU 0.05 0 0 0\n"
    with pytest.raises(geogis.InputError, match="line 2"):
        geogis.read_phase_picks(saved(line + line.replace("0310", "1310"), "picks.obs"))


def test_calaveras_agrees_with_hypoinverse(figure):
    folder = shared("other/earthquakes/calaveras")
    with silenced():
        events = geogis.locate_earthquakes(
            geogis.read_phase_picks(folder / "picks.csv"),
            geogis.read_seismic_stations(folder / "stations.csv", 4326),
            geogis.read_table(folder / "model.csv"),
            loss="squares",
        ).events
    peer, again = (pd.read_csv(folder / f"{name}.csv") for name in ("hypoinverse", "recomputed"))
    assert list(events["event"]) == list(peer["event"].astype(str))
    across = apart(events, peer["longitude"], peer["latitude"])
    down = (events["depth"] - peer["depth"]).abs()
    assert np.median(across) < 30
    assert np.median(down) < 60
    assert ((across < 100) & (down < 300)).sum() >= 90
    assert (events["rms"] - again["rms"]).max() <= 0.003
    what, against = "100 events on the Calaveras fault", "Hypoinverse 1.40"
    figure(f"{what}: median distance between the epicentres", against, np.median(across), "m")
    figure(f"{what}: median difference in depth", against, np.median(down), "m")
    close = 100 * ((across < 100) & (down < 300)).mean()
    excess = (events["rms"] - again["rms"]).max()
    figure("Largest excess of their rms residual", "A separate calculation", excess, "s")
    figure("Share of the events within 100 m, and 300 m in depth", against, close, "%")


def test_alaska_agrees_with_nonlinloc_or_is_flagged(figure):
    folder = shared("other/earthquakes/alaska")
    with pytest.warns(geogis.GeogisWarning) as said:
        events = geogis.locate_earthquakes(
            geogis.read_phase_picks(folder / "2018-11-30-mww70-southern-alaska.obs"),
            geogis.read_seismic_stations(folder / "station_coordinates.txt"),
            geogis.read_table(folder / "model.csv"),
        ).events
    assert any(str(one.message).startswith("9 ") for one in said)
    good = events[~events["suspect"]]
    assert (len(events), list(good["time"].dt.strftime("%H:%M"))) == (7, ["17:29", "18:00"])
    assert events["flag"][events["suspect"]].str.contains("poor fit|depth at bound").sum() == 5
    assert apart(good, [-149.9489, -149.9516], [61.3359, 61.4663]).max() < 3000
    assert list(good["depth"]) == pytest.approx([44_900, 36_700], abs=5000)
    across = apart(good, [-149.9489, -149.9516], [61.3359, 61.4663]) / 1000
    figure(
        "Epicentres of the 2018 Anchorage earthquake and one aftershock", "NonLinLoc", across, "km"
    )
    figure("Their depths", "NonLinLoc", good["depth"] / 1000 - [44.9, 36.7], "km")
