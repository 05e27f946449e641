"""Black's method against a simulated sky."""

import erfa
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import geogis
from tests.geodesy.theodolite import DAMAGE, SECOND, damaged, frame, level, sight


def black_book(latitude, count, noise=0.0, tilt=0.0, collimation=0.0, dut1=0.0):
    """Stars where the telescope looks, at ξ = 7″, η = −11″; and the mark's geodetic azimuth."""
    longitude, random = -67.0, np.random.default_rng(2)
    plumb = frame(longitude - 11 * SECOND / np.cos(np.radians(latitude)), latitude + 7 * SECOND)
    mark, (east, north, _) = sight(plumb, 70, 87), frame(longitude, latitude)
    rows = []
    for n in range(count):
        face, reading = (-1) ** n, 20 + n * 360 / count
        look = sight(plumb, reading, 40 + 11 * n % 35, tilt, collimation * face)
        # The station's own motion, 465 cos φ m/s, makes a star seem to lie further east.
        look = look - 465.1 * np.cos(np.radians(latitude)) / 299_792_458 * plumb[0]
        day = 2460379.5, (3600 + 300 * n) / 86400
        sidereal = erfa.gst06a(day[0], day[1] + dut1 / 86400, *day)
        on_mark = (
            70
            - (collimation * face / np.sin(np.radians(87)) + tilt / np.tan(np.radians(87))) * SECOND
        )
        rows.append(
            {
                "lon": longitude,
                "lat": latitude,
                "hora": f"{pd.Timestamp('2024-03-09 22:00') + pd.Timedelta(minutes=5 * n)}",
                "ra": np.degrees(np.arctan2(look[1], look[0]) + sidereal) % 360 / 15,
                "dec": np.degrees(np.arctan2(look[2], np.hypot(*look[:2]))),
                "circle_star": (reading + 100 + random.normal(0, noise) * SECOND) % 360,
                "circle_mark": on_mark + 100,
                "mark_altitude": 3,
                "face": "LR"[n % 2],
            }
            | (level(tilt / 2) if tilt else {})
        )
    azimuth = np.degrees(np.arctan2(mark @ east, mark @ north))
    return geogis.read_stations(pd.DataFrame(rows), 4326), azimuth


@pytest.mark.parametrize("latitude", [-38.5, 19.4, -80.0])
@pytest.mark.parametrize(
    "errors", [{"count": 3}, {"count": 8, "tilt": 6, "collimation": 9, "dut1": -0.4}]
)
@pytest.mark.filterwarnings("ignore:`level_division` had no effect")
def test_black_recovers_the_deflection_and_the_geodetic_azimuth(latitude, errors, figure):
    book, azimuth = black_book(latitude, **errors)
    station = geogis.reduce_black(
        book, utc_offset=-3, dut1=errors.get("dut1", 0), level_division=2
    ).stations.iloc[0]
    assert station[["xi", "eta"]].tolist() == pytest.approx([7, -11], abs=0.005)
    assert station["geodetic_azimuth"] == pytest.approx(azimuth, abs=0.005 * SECOND)
    assert station.get("collimation", 0) == pytest.approx(errors.get("collimation", 0), abs=0.005)
    apart = [
        station["xi"] - 7,
        station["eta"] + 11,
        (station["geodetic_azimuth"] - azimuth) / SECOND,
    ]
    what = "ξ, η and azimuth by Black's method at 19.4° N, 38.5° S and 80° S"
    figure(what, "A simulated sky", apart, "″")


def test_black_states_its_errors_and_drops_a_blunder():
    book, azimuth = black_book(-38.5, 24, noise=1)
    book.loc[5, "circle_star"] += 60 * SECOND
    with pytest.warns(geogis.GeogisWarning, match="blunders: row 6"):
        station = geogis.reduce_black(book, utc_offset=-3).stations.iloc[0]
    assert station["geodetic_azimuth_sd"] == pytest.approx(1 / np.sqrt(23), rel=0.4)
    assert abs(station["geodetic_azimuth"] - azimuth) * 3600 < 3 * station["geodetic_azimuth_sd"]
    assert abs(station["eta"] + 11) < 3 * station["eta_sd"] < 1.5


def test_black_takes_catalogue_places_and_notices_when_it_is_not_told():
    book, _ = black_book(-38.5, 8)
    day = 2460379.5, (3600 + 300 * np.arange(8)) / 86400
    star = erfa.atic13(
        np.radians(book["ra"].values * 15) + erfa.eo06a(*day), np.radians(book["dec"].values), *day
    )
    book = book.assign(ra=np.degrees(star[0]) / 15, dec=np.degrees(star[1]))
    assert geogis.reduce_black(book, utc_offset=-3, places="icrs").stations["xi"][
        0
    ] == pytest.approx(7, abs=0.005)
    with pytest.warns(geogis.GeogisWarning, match="`places`"), pytest.raises(geogis.InputError):
        geogis.reduce_black(book, utc_offset=-3)
    with pytest.raises(geogis.InputError, match="`utc_offset`"):
        geogis.reduce_black(book)


@pytest.mark.filterwarnings("ignore::geogis.GeogisWarning")
@settings(derandomize=True, deadline=None, database=None, max_examples=40)
@given(DAMAGE)
def test_any_damage_to_a_book_gives_results_or_a_clear_error(damage):
    book = damaged("black", damage)
    try:
        fix = geogis.reduce_black(geogis.read_stations(book, 4221))
    except geogis.InputError:
        return
    assert len(fix.observations) == len(book)
    assert fix.stations["astronomic_latitude"].abs().max() <= 90
