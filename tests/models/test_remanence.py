import sys

import geopandas as gpd
import harmonica
import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

import geogis
from tests.support import SAMPLES

ANGLES = ["remanent_declination", "remanent_inclination"]
SPHERE = Geod(a=1, b=1)


def sites(longitude=(-104,), latitude=(20,), **columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(longitude, latitude), crs=4326)


def direction(places, **options):
    return geogis.expected_remanence(places, **options)[ANGLES].to_numpy()


@pytest.mark.parametrize(
    ("pole", "normal"),
    [((77, 187), (346.7, 41.9)), ((69, 193), (338.8, 47.0)), ((78, 122), (351.2, 22.1))],
)
def test_directions_from_a_pole_in_either_polarity(pole, normal):
    options = {"pole_latitude": pole[0], "pole_longitude": pole[1]}
    assert direction(sites(), **options)[0] == pytest.approx(normal, abs=0.05)
    opposite = direction(sites().to_crs(32613), **options, polarity="reversed")[0]
    assert opposite == pytest.approx((normal[0] - 180, -normal[1]), abs=0.05)


def test_irvings_path_gives_table_5_of_alva_valdivia_and_others(figure):
    table = {
        25: (356.9, 35.5),
        30: (355.7, 35.8),
        40: (352.5, 35.4),
        60: (346.7, 41.9),
        80: (338.8, 47.1),
        120: (333.1, 47.9),
        140: (339.0, 31.7),
        170: (351.0, 22.0),
    }
    found = direction(sites([-104] * 8, [20] * 8, edad=list(table)), path="north-america")
    assert found == pytest.approx(np.array(list(table.values())), abs=0.25)
    apart = found - np.array(list(table.values()))
    figure("Expected directions at eight ages", "Table 5 of Alva Valdivia and others", apart, "°")


@pytest.mark.parametrize("seed", range(3))
def test_anywhere_the_declination_points_to_the_pole(seed):
    places = np.random.default_rng(seed).uniform((-180, -89), (360, 89), (51, 2))
    pole, places = places[0], places[1:].T
    found = direction(sites(*places), pole_longitude=pole[0], pole_latitude=pole[1])
    azimuth, _, arc = SPHERE.inv(*places, *np.tile(pole, (50, 1)).T)
    assert found[:, 0] == pytest.approx(azimuth % 360)
    assert np.tan(np.radians(found[:, 1])) == pytest.approx(2 / np.tan(arc))


def test_the_limits_are_those_of_the_poles_circle():
    found = geogis.expected_remanence(sites(), pole_latitude=69, pole_longitude=193, a95=3).iloc[0]
    rim = [SPHERE.fwd(193, 69, azimuth, np.radians(3)) for azimuth in range(0, 360, 4)]
    around = [direction(sites(), pole_longitude=x, pole_latitude=y)[0] for x, y, _ in rim]
    limits = found[[f"{name}_95" for name in ANGLES]].to_numpy(float)
    assert limits == pytest.approx(np.ptp(around, axis=0) / 2, rel=0.005)


def test_a_users_path_is_followed_along_great_circles(cli, saved):
    saved("Edad (Ma);Latitud;Longitud\n100;60,0;10 O\n0;60;170 E\n", "path.csv")
    saved("sitio,lon,lat,age\nA,-60,-30,50\nB,-60,-30,25\nC,-60,-30,130\n")
    words = ["table.csv", "--crs", "EPSG:4326", "--path-table", "path.csv", "--out", "found.csv"]
    assert "line 4" in cli("expected-remanence", *words)
    found = pd.read_csv("found.csv")
    assert list(found["pole_latitude"]) == pytest.approx([90, 75, np.nan], nan_ok=True)
    assert found["remanent_inclination"][0] == pytest.approx(-49.1066, abs=1e-4)


def path(**changes):
    return pd.DataFrame({"age": [0, 10], "latitude": [90, 80], "longitude": [0, 10]} | changes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either a pole"),
        ({"age": 80}, "either a pole"),
        ({"pole_latitude": 80, "pole_longitude": 9, "age": 5}, "either a pole"),
        ({"pole_latitude": 80}, "all of these"),
        ({"pole_latitude": 187, "pole_longitude": 77}, "exchanged"),
        ({"path": "north-america", "age": 8e7}, "0 – 300 Ma"),
        ({"path": "north-america"}, "`age_column`"),
        ({"path": path(age=[5, 5]), "age": 5}, "share an age"),
        ({"path": path(latitude=[90, -80]), "age": 5}, "north and south poles"),
        ({"path": path(latitude=[90, 187]), "age": 5}, "row 2"),
    ],
)
def test_bad_poles_are_refused(options, message):
    with pytest.raises(geogis.InputError, match=message):
        geogis.expected_remanence(sites(), **options)


def test_the_igrf_against_the_world_magnetic_models_test_values():
    # The two models are fitted apart, and differ by a few nT. These are WMM2020's at 2020.0.
    found = geogis.geomagnetic_field(sites([0, 120, 240], [80, 0, -80]), "2020-01-01")
    assert list(found["field_intensity"]) == pytest.approx([55000.1, 41104.9, 55120.6], abs=20)
    assert list(found["field_inclination"]) == pytest.approx([83.14, -15.42, -72.20], abs=0.05)
    assert list(found["field_declination"]) == pytest.approx([-1.28, 0.16, 69.36], abs=0.1)


def test_the_igrf_falls_off_with_height_as_a_dipole_does():
    found = geogis.geomagnetic_field(sites([-104] * 2, [20] * 2, cota=[0, 5000]), "1985.5")
    low, high = found["field_intensity"]
    assert 1 - high / low == pytest.approx(3 * 5 / 6371, rel=0.15)
    assert found.attrs["date"] == "1985-07-02"


@pytest.mark.parametrize("date", ["1850", "2200-01-01", "03/04/2020"])
def test_dates_that_the_igrf_cannot_take_are_refused(date):
    with pytest.raises(geogis.InputError, match="`date`"):
        geogis.geomagnetic_field(sites(), date)


def test_without_ppigrf_the_way_out_is_given(monkeypatch):
    monkeypatch.setitem(sys.modules, "ppigrf", None)
    with pytest.raises(geogis.GeogisError, match="pip install ppigrf"):
        geogis.geomagnetic_field(sites())


KNOWNS = {
    "field_declination": 8.0,
    "field_inclination": 45.0,
    "field_intensity": 43_000.0,
    "remanent_declination": 159.0,
    "remanent_inclination": -20.0,
    "remanent_intensity": 0.83,
}


def body():
    """A row of knowns for an induced part of 1.17 A/m, and the total intensity."""
    parts = harmonica.magnetic_angles_to_vec(np.array([1.17, 0.83]), [45, -20], [8, 159])
    size, dip, bearing = map(float, harmonica.magnetic_vec_to_angles(*np.sum(parts, axis=1)))
    return pd.DataFrame([KNOWNS | {"total_inclination": dip, "total_declination": bearing}]), size


def test_la_miras_induced_part_q_and_susceptibility():
    knowns, total = body()
    found = geogis.split_magnetisation(knowns, remanent_intensity_sd=0.2, field_intensity_sd=2150)
    found = found.iloc[0]
    assert found["induced_intensity"] == pytest.approx(1.17)
    assert found["total_intensity"] == pytest.approx(total)
    assert found["koenigsberger"] == pytest.approx(0.71, abs=0.005)
    assert found["susceptibility"] == pytest.approx(0.0342, abs=0.00005)
    assert found["induced_intensity_sd"] == pytest.approx(0.29, abs=0.01)
    assert found["koenigsberger_sd"] == pytest.approx(0, abs=1e-9)
    assert found["susceptibility_sd"] == pytest.approx(0.0342 * np.hypot(0.2 / 0.83, 0.05), 1e-3)
    assert found["misclosure"] == pytest.approx(0, abs=1e-9)


def test_the_errors_match_the_scatter_of_perturbed_knowns():
    knowns, _ = body()
    spread = dict.fromkeys(knowns, 1.0) | {"remanent_intensity": 0.01, "field_intensity": 500}
    stated = geogis.split_magnetisation(knowns, **{f"{k}_sd": v for k, v in spread.items()})
    noise = np.random.default_rng(0).normal(0, list(spread.values()), (5000, len(spread)))
    trials = geogis.split_magnetisation(
        pd.DataFrame(knowns.to_numpy() + noise, columns=list(knowns))
    )
    for name in ("induced_intensity", "total_intensity", "koenigsberger", "susceptibility"):
        assert stated[f"{name}_sd"][0] == pytest.approx(trials[name].std(), rel=0.05)
        assert trials[f"{name}_sd"].isna().all()


@pytest.mark.parametrize(
    ("declination", "inclination", "message"), [(339, 20, "other polarity"), (188, -45, "parallel")]
)
def test_directions_without_a_solution_are_left_empty(declination, inclination, message):
    other = {"remanent_declination": declination, "remanent_inclination": inclination}
    with pytest.warns(geogis.GeogisWarning, match=message):
        found = geogis.split_magnetisation(body()[0], **other)
    assert found["susceptibility"].isna().all()


def test_a_field_in_oersted_is_refused():
    with pytest.raises(geogis.InputError, match=r"field_intensity.*unit"):
        geogis.split_magnetisation(body()[0], field_intensity=0.43)


def test_the_three_commands_chain(cli):
    source = SAMPLES / "interpretation" / "sites.csv"
    options = ["--path", "north-america", "--polarity", "reversed"]
    cli("expected-remanence", source, "--crs", "EPSG:4326", *options, "--out", "a.csv")
    cli("geomagnetic-field", "a.csv", "--date", "2020", "--out", "b.csv")
    cli("split-magnetisation", "b.csv", "--out", "c.gpkg")
    found = geogis.read_stations("c.gpkg")
    assert (np.abs(found["koenigsberger"] - [0.6, 0.9, 1.5]) < 2 * found["koenigsberger_sd"]).all()


def test_a_site_counted_from_paris_is_the_same_place():
    paris = 2.33722917  # degrees east of Greenwich; EPSG:4807 counts grads from there
    in_grads = sites([(-104 - paris) / 0.9], [20 / 0.9]).set_crs(4807, allow_override=True)
    pole = {"pole_latitude": 69, "pole_longitude": 193}
    assert direction(in_grads, **pole)[0] == pytest.approx([338.8, 47.0], abs=0.05)
