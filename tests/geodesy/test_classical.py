"""Classical datums, against a world whose plumb lines and geoid are made here from vectors.

Its geoid is an ellipsoid that is set off the geocentre, so that every truth is known exactly.
"""

import boule
import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer

import geogis
from tests.support import shared

OFFSET = np.array([-148.0, 136.0, 90.0])
INTERNATIONAL, GRS80 = (6378388.0, 297.0), (6378137.0, 298.257222101)


def cartesian(figure):
    return Transformer.from_pipeline(f"+proj=cart +a={figure[0]} +rf={figure[1]}")


def world(longitude, latitude, figure=GRS80):
    """Stations on Campo Inchauspe, under a geoid that is ``figure`` centred on WGS 84's origin."""
    point = np.array(cartesian(figure).transform(longitude, latitude, 0 * longitude))
    normal = point / np.array([1, 1, (1 - 1 / figure[1]) ** 2])[:, None]
    old = cartesian(INTERNATIONAL).transform(*(point - OFFSET[:, None]), direction="INVERSE")
    table = {
        "station": [f"S{n}" for n in range(len(longitude))],
        "lon": old[0],
        "lat": old[1],
        "latitud astronómica": np.degrees(np.arctan2(normal[2], np.hypot(*normal[:2]))),
        "longitud astronómica": np.degrees(np.arctan2(normal[1], normal[0])),
        "true_geoid": old[2],
    }
    return geogis.read_stations(pd.DataFrame(table), 4221)


def network(count=60, box=(-70, -42, -60, -30), figure=GRS80, seed=0):
    random = np.random.default_rng(seed)
    return world(
        random.uniform(box[0], box[2], count), random.uniform(box[1], box[3], count), figure
    )


def test_an_origin_gives_the_shifts_and_the_shifts_the_origin(figure):
    origin = geogis.compute_deflections(world(np.array([-62.17]), np.array([-35.97]))).iloc[0]
    place = {"longitude": origin["lon"], "latitude": origin["lat"]}
    elements = {"xi": origin["xi"], "eta": origin["eta"], "geoid_height": origin["true_geoid"]}
    shift = geogis.shift_from_origin(4221, 5340, **place, **elements)
    assert list(shift.parameters.values()) == pytest.approx(OFFSET, abs=1e-3)
    found = geogis.origin_from_shift(4221, 5340, **place).iloc[0]
    assert found[list(elements)].tolist() == pytest.approx(list(elements.values()), abs=1e-3)
    apart = 1000 * (list(shift.parameters.values()) - OFFSET)
    figure("Datum shifts from an origin", "A simulated Earth", apart, "mm")


def test_signs_at_an_origin_on_the_equator():
    # Where the plumb line points 1″ north of the normal, the true place is 30.7 m to the north.
    shift = geogis.shift_from_origin(
        4326, 4326, longitude=0, latitude=0, xi=1, eta=2, geoid_height=5, target_geoid_height=12
    )
    assert list(shift.parameters.values()) == pytest.approx([7, 2 * 30.922, 30.715], abs=1e-3)


def test_the_commands_of_the_origin_undo_each_other(cli):
    common = [
        "--crs",
        4221,
        "--to",
        4326,
        "--longitude",
        "62 10 O",
        "--latitude",
        "-35.97",
        "--height",
        107,
    ]
    common += ["--target-xi", -1.6, "--target-eta", 2.7, "--target-geoid-height", 16]
    cli("datum-shifts", *common, "--xi", 0.5, "--eta", -0.3, "--geoid-height", 2, "--out", "shifts")
    cli("datum-origin", *common, "--operation", "shifts/parameters.json", "--out", "origin.csv")
    found = pd.read_csv("origin.csv").loc[0, ["xi", "eta", "geoid_height"]]
    assert found.tolist() == pytest.approx([0.5, -0.3, 2], abs=1e-6)


def test_deflections_and_laplaces_equation():
    table = {
        "lon": [-67.0],
        "lat": -40.0,
        "lat_astro": "39 59 52 S",
        "lon_astro": "67 00 13 W",
        "astronomic_azimuth": "30 00 00",
        "mark_altitude": 5,
    }
    found = geogis.compute_deflections(geogis.read_stations(pd.DataFrame(table), 4221)).iloc[0]
    xi, eta, (phi, azimuth, altitude) = 8, -13 * np.cos(np.radians(40)), np.radians([-40, 30, 5])
    laplace = -eta * np.tan(phi) - (xi * np.sin(azimuth) - eta * np.cos(azimuth)) * np.tan(altitude)
    assert found[["xi", "eta", "laplace_correction"]].tolist() == pytest.approx(
        [xi, eta, laplace], abs=2e-3
    )
    assert found["geodetic_azimuth"] == pytest.approx(30 + laplace / 3600, abs=1e-6)


def test_longitudes_counted_westward_are_refused():
    stations = network(5)
    with pytest.raises(geogis.InputError, match="Check the signs"):
        geogis.compute_deflections(
            stations.assign(**{"longitud astronómica": -stations["longitud astronómica"]})
        )


def test_astronomical_levelling_recovers_the_geoid_at_and_between_stations(figure):
    # The trapezoid rule errs by offset × length × side² / 12R³: 1 mm here.
    stations = network(box=(-68, -39, -62, -33))
    found = geogis.level_astronomically(
        stations, origin="S7", geoid_height=stations["true_geoid"][7]
    )
    assert np.ptp(stations["true_geoid"]) > 5
    assert np.abs(found.stations["geoid_height"] - stations["true_geoid"]).max() < 0.002
    between = network(30, (-66.5, -37.5, -63.5, -34.5), seed=1)
    places = geogis.transform(between, found.geoid.crs).geometry
    assert np.abs(found.geoid.sample(places.x, places.y) - between["true_geoid"]).max() < 0.002
    apart = 1000 * (found.stations["geoid_height"] - stations["true_geoid"])
    figure("A smooth geoid levelled at 60 stations over 6° × 6°", "A simulated Earth", apart, "mm")


def test_the_errors_of_the_levelling_are_those_of_the_deflections():
    exact, random = geogis.compute_deflections(network(40)), np.random.default_rng(4)
    runs = [
        geogis.level_astronomically(
            exact.assign(
                **{name: exact[name] + random.normal(0, 0.5, 40) for name in ("xi", "eta")}
            ),
            spacing=1e5,
        )
        for _ in range(25)
    ]
    assert np.mean([run.deflection_sd for run in runs]) == pytest.approx(0.5, rel=0.06)
    heights, errors = (
        np.array([run.stations[name][1:] for run in runs])
        for name in ("geoid_height", "geoid_height_sd")
    )
    assert np.mean(heights.std(axis=0) / errors.mean(axis=0)) == pytest.approx(1, abs=0.2)


def test_a_profile_in_any_order_has_heights_and_no_raster():
    stations = world(np.full(8, -65.0), -40 + np.array([0, 3, 1, 7, 2, 5, 4, 6]) / 2)
    found = geogis.level_astronomically(stations, deflection_sd=0.3)
    assert found.geoid is None
    np.testing.assert_allclose(
        found.stations["geoid_height"],
        stations["true_geoid"] - stations["true_geoid"][0],
        rtol=0,
        atol=1e-3,
    )
    # One step of 55.5 km, with the mean of two deflections.
    assert found.stations["geoid_height_sd"][2] == pytest.approx(
        55_520 * np.radians(0.3 / 3600) / np.sqrt(2), rel=1e-2
    )


@pytest.mark.parametrize("criterion", ["deflections", "geoid"])
@pytest.mark.parametrize("fit_ellipsoid", [False, True])
def test_the_best_datum_is_the_geoid_itself(criterion, fit_ellipsoid, figure):
    shape = GRS80 if fit_ellipsoid else INTERNATIONAL
    stations = network(box=(-72, -52, -56, -23), figure=shape).rename(
        columns={"true_geoid": "geoid_height"}
    )
    best = geogis.fit_best_datum(stations, criterion=criterion, fit_ellipsoid=fit_ellipsoid)
    assert best.parameters["value"][:4].tolist() == pytest.approx([*OFFSET, shape[0]], abs=0.01)
    assert best.parameters["value"]["inverse_flattening"] == pytest.approx(shape[1], abs=1e-4)
    assert best.stations[["new_xi", "new_eta", "new_geoid_height"]].abs().max().max() < 1e-3
    apart = 1000 * (best.parameters["value"][:4] - [*OFFSET, shape[0]])
    figure("Shifts and semi-major axis of the best datum", "A simulated Earth", apart, "mm")


def test_the_best_datum_can_be_transformed_to(cli):
    stations = network(figure=INTERNATIONAL)
    geogis.write_layer(stations, "astro.gpkg")
    cli("best-datum", "astro.gpkg", "--out", "best")
    cli(
        "transform",
        "astro.gpkg",
        "--to",
        "best/datum.wkt",
        "--operation",
        "best/parameters.json",
        "--out",
        "o.csv",
    )
    moved = pd.read_csv("o.csv")
    assert np.abs(moved["latitude"] - moved["latitud astronómica"]).max() * 3600 < 1e-3


def test_a_small_region_says_little_about_the_ellipsoid():
    stations = geogis.compute_deflections(network(box=(-67, -39, -65, -37)))
    stations["xi"] += np.random.default_rng(0).normal(0, 0.5, len(stations))
    with pytest.warns(geogis.GeogisWarning, match="fixes the semi-major axis only"):
        geogis.fit_best_datum(stations, fit_ellipsoid=True)


def pendulums(latitude):
    height = np.linspace(0, 1500, len(latitude)) * 7 % 1500
    gravity = boule.GRS80.normal_gravity((None, latitude, height))
    return geogis.read_stations(
        pd.DataFrame({"lon": -65, "lat": latitude, "cota": height, "g": gravity}), 4326
    )


def test_clairaut_gives_the_flattening_of_the_level_ellipsoid(figure):
    found = geogis.fit_flattening(pendulums(np.linspace(-55, -22, 133)))["value"]
    assert found["inverse_flattening"] == pytest.approx(298.257, abs=0.01)
    assert found["equatorial_gravity"] == pytest.approx(978032.677, abs=0.05)
    apart = abs(found["inverse_flattening"] - GRS80[1])
    figure("1/f from normal gravity between 22° S and 55° S", "GRS80", apart)


def test_clairaut_on_real_stations_is_near_and_warns_of_their_short_range():
    path = next(shared("maps/gravity_stations").glob("southern*"))
    stations = geogis.read_stations(pd.read_csv(path), 4326)
    assert geogis.fit_flattening(stations)["value"]["inverse_flattening"] == pytest.approx(
        298.257, abs=4
    )
    with pytest.warns(geogis.GeogisWarning, match="span 8.0°"):
        geogis.fit_flattening(pendulums(np.linspace(-38, -30, 9)))
    with pytest.raises(geogis.InputError, match="of latitude"):
        geogis.fit_flattening(pendulums(np.linspace(-38, -37.5, 9)))
