"""Star pairs against Enrich and Braña Villamil (1972) and a simulated sky."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import geogis
from tests.geodesy.theodolite import DAMAGE, SECOND, damaged, frame, level, sight

LATITUDE = -(34 + 36 / 60 + 52 / 3600)
OBSERVATION_6 = pd.DataFrame(
    {
        "declination_1": "-16 39 59",
        "declination_2": "52 40 51 S",
        "zenith_1": [f"18 {z}" for z in ("29 51", "26 36", "23 51", "19 46", "17 26", "15 16")],
        "zenith_2": [f"18 {z}" for z in ("58 01", "52 16", "47 46", "41 26", "37 31", "33 56")],
        "side": "opposite",
        "face": ["CD"] * 3 + ["CI"] * 3,
    }
)
OBSERVATION_20 = """estación;δ1;δ2;z1;z2;lado;lectura estrella;lectura mira;dirección;longitud
Pilar;59°28'28" S;16°40'01" S;60°22'19";21°17'15";opuesto;144°20';22°25';E;68 20 O
;59°28'28" S;28°55'27" S;59°56'08";6°55'01";opuesto;144°10';22°25';E;
;59°28'28" S;37°01'58" S;59°29'07";3°01'03";mismo;144°00';22°25';E;
;57°26'21" S;39°53'53" S;63°12'01";6°45'11";mismo;37°05';202°25';O;
"""


def test_observation_6(figure):
    station = geogis.reduce_star_pairs(OBSERVATION_6, pressure=0).stations.iloc[0]
    assert station["astronomic_latitude"] == pytest.approx(
        geogis.parse_angle("34 36 50.3 S"), abs=0.1 * SECOND
    )
    assert station["astronomic_latitude_sd"] == pytest.approx(2.1, abs=0.1)
    assert abs(station["latitude_face_difference"]) == pytest.approx(8, abs=1)
    apart = abs(station["astronomic_latitude"] - geogis.parse_angle("34 36 50.2 S")) / SECOND
    figure("The latitude of observation 6", "Enrich and Braña Villamil (1972)", apart, "″")
    figure("Its standard error", "The paper prints 0.9″", station["astronomic_latitude_sd"], "″")


def test_observation_6_from_its_circle_readings_and_weather():
    book = OBSERVATION_6.drop(columns="side").assign(
        zenith_1=["198 29 35", "198 26 20", "198 23 35", "161 40 30", "161 42 50", "161 45 00"],
        zenith_2=["161 02 15", "161 08 00", "161 12 30", "198 41 10", "198 37 15", "198 33 40"],
    )
    fix = geogis.reduce_star_pairs(
        book, zenith_reading=180, pressure=693, pressure_unit="mmHg", temperature=19
    )
    assert fix.stations["astronomic_latitude"][0] == pytest.approx(
        geogis.parse_angle("34 36 50.3 S"), abs=0.2 * SECOND
    )


def test_observation_20_from_a_spanish_book_to_a_layer(cli, saved, figure):
    path = saved(OBSERVATION_20, "libreta.csv")
    cli(
        "star-pairs", path, "--latitude", "34 36 52 S", "--pressure", 0, "--crs", 4221, "--out", "o"
    )
    seconds = (pd.read_csv("o/observations.csv")["pair_azimuth"] - (22 + 19 / 60)) * 3600
    assert seconds.tolist() == pytest.approx([54, 49, 49, 52], abs=1)
    station = geogis.read_layer("o/stations.gpkg").iloc[0]
    assert station["station"] == "Pilar"
    assert station["astronomic_azimuth"] == pytest.approx(
        geogis.parse_angle("22 19 51.2"), abs=SECOND
    )
    assert (station.geometry.x, station.geometry.y) == pytest.approx(
        (-68 - 1 / 3, LATITUDE), abs=10 * SECOND
    )
    apart = abs(station["astronomic_azimuth"] - geogis.parse_angle("22 19 51.2")) / SECOND
    figure("The azimuth of observation 20", "Enrich and Braña Villamil (1972)", apart, "″")


def test_refraction_is_the_papers_and_is_never_skipped_in_silence():
    row = pd.read_csv(io.StringIO(OBSERVATION_20), sep=";", quoting=3)[:1]
    seen = row.assign(z1="60 20 50", z2="21 16 55", **{"presión (mmHg)": 692, "temperatura": 18})
    true, found = (
        geogis.reduce_star_pairs(book, latitude=LATITUDE, pressure=p).stations[
            "astronomic_azimuth"
        ][0]
        for book, p in ((row, 0), (seen, None))
    )
    assert found == pytest.approx(true, abs=1.5 * SECOND)
    with pytest.warns(geogis.GeogisWarning, match="Refraction is not applied"):
        geogis.reduce_star_pairs(row)


@pytest.mark.parametrize("latitude", [-38.5, 19.4])
def test_simulated_pairs_with_a_tilted_axis_and_an_index_error(latitude, figure):
    rows = []
    for azimuth, zenith, aimed in (
        (14, (20, -25), False),
        (140, (55, -8), True),
        (322, (50, 9), True),
    ):
        for face, index in (("left", 7 * SECOND), ("right", -7 * SECOND)):
            stars = [
                np.degrees(np.arcsin(sight(frame(0, latitude), azimuth, z, tilt=20)[2]))
                for z in zenith
            ]
            row = {"declination_1": stars[0], "declination_2": stars[1], "face": face}
            row |= {f"zenith_{n}": abs(z + index) for n, z in enumerate(zenith, 1)}
            row |= {
                "side": "same" if zenith[1] > 0 else "opposite",
                "direction": "EW"[azimuth > 180],
            }
            rows.append(
                row | level(4) | ({"circle_star": azimuth - 3, "circle_mark": 357} if aimed else {})
            )
    station = geogis.reduce_star_pairs(
        pd.DataFrame(rows), pressure=0, level_division=5
    ).stations.iloc[0]
    assert station["astronomic_latitude"] == pytest.approx(latitude, abs=0.01 * SECOND)
    assert (station["astronomic_azimuth"] + 180) % 360 == pytest.approx(180, abs=0.02 * SECOND)
    assert abs(station["latitude_face_difference"]) == pytest.approx(14, abs=1)
    apart = [
        station["astronomic_latitude"] - latitude,
        (station["astronomic_azimuth"] + 180) % 360 - 180,
    ]
    what = "Latitude and azimuth by star pairs, with a tilted axis and an index error"
    figure(what, "A simulated sky", np.divide(apart, SECOND), "″")


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        (lambda book: book.drop(columns="side"), "no column 'side'"),
        (lambda book: book.assign(side="both"), "must say same or opposite"),
        (lambda book: book.assign(**level(1)), "`level_division`"),
        (lambda book: book.assign(pressure=0.9, temperature=10), "must be in hPa"),
    ],
)
def test_a_book_that_cannot_be_reduced_is_refused(change, problem):
    book = change(OBSERVATION_6)
    with pytest.raises(geogis.InputError, match=problem):
        geogis.reduce_star_pairs(book, pressure=None if "pressure" in book else 0)


@pytest.mark.parametrize(
    ("column", "cell", "problem"),
    [
        ("side", "same", "under 5° apart"),
        ("declination_1", "16 39 59", "no vertical plane"),
        ("zenith_1", "18 33 51", "far from"),
    ],
)
def test_a_mistyped_pair_is_named(column, cell, problem):
    book = OBSERVATION_6.copy()
    book.loc[2, column] = cell
    with pytest.warns(geogis.GeogisWarning, match=f"{problem}.*row 3"):
        geogis.reduce_star_pairs(book, pressure=0)


@pytest.mark.filterwarnings("ignore::geogis.GeogisWarning")
@settings(derandomize=True, deadline=None, database=None, max_examples=40)
@given(DAMAGE)
def test_any_damage_to_a_book_gives_results_or_a_clear_error(damage):
    book = damaged("star_pairs", damage)
    try:
        fix = geogis.reduce_star_pairs(book)
    except geogis.InputError:
        return
    assert len(fix.observations) == len(book)
    assert fix.stations["astronomic_latitude"].abs().max() <= 90
