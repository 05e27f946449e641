"""Simultaneous stars, against a worked case and a sky made with ERFA's spherical triangle."""

import doctest

import erfa
import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import geogis

A, B = (-38.4, -77 - 52 / 60), (-40.65, -81 - 5 / 60)
DECLINATIONS, HOUR_ANGLES = np.array([-16.7, -52.7, -26.4]), np.array([40, 160, 280])
AT_A, AT_B = [191.74935319, 322.78127933, 67.08774009], [9.30900798, 138.27393522, 245.98619693]
DATE = 2460482.5, 0.0
SIDEREAL = np.degrees(erfa.gst06a(*DATE, *DATE))
RESULTS = ["xi", "eta", "misclosure"]


def end(name, place, azimuth, angles, seconds=0.0):
    times = pd.Timestamp("2024-06-21", tz="UTC") + pd.to_timedelta(seconds, "s")
    table = {
        "station": name,
        "star": ["a", "b", "c"],
        "time": times.isoformat(),
        "right_ascension": (SIDEREAL - HOUR_ANGLES) % 360 / 15,
        "declination": DECLINATIONS,
        "circle_star": 0.0,
        "circle_mark": np.mod(angles, 360),
        "geodetic_azimuth": azimuth,
    }
    return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(*np.tile(place, (3, 1)).T), crs=4019)


def joined(*ends):
    return pd.concat(ends, ignore_index=True)


def worked(seconds=0.0):
    return joined(end("A", A, 190, AT_A, seconds), end("B", B, 10 + 5 / 3600, AT_B, seconds))


def seen(place, azimuth, xi=0, eta=0, seconds=0.0):
    """The angles at a station, by Laplace's equation."""
    east = eta / 3600 / np.cos(np.radians(place[1]))
    hours = HOUR_ANGLES + place[0] + east + seconds * 360.985647 / 86400
    star = erfa.hd2ae(*np.radians([hours, DECLINATIONS, np.full(3, place[1] + xi / 3600)]))[0]
    return azimuth + east * np.sin(np.radians(place[1])) - np.degrees(star)


def at_b(book, **options):
    found = geogis.laplace_pair(book, **{"angle_sd": 1} | options).stations
    return found.set_index("station").loc["B"]


@pytest.mark.parametrize("clock", [0, 60])
def test_the_worked_case_whatever_the_common_clock(clock, figure):
    found = at_b(worked(clock))
    assert list(found[RESULTS]) == pytest.approx([6, -4, -5], abs=0.005)
    assert found["azimuth"] == pytest.approx(10, abs=0.005 / 3600)
    what = "ξ, η and misclosure at 81° S, also with both clocks 60 s wrong"
    figure(what, "A simulated sky", found[RESULTS] - [6, -4, -5], "″")


def test_the_papers_form_about_the_first_star_agrees(figure):
    found, pole = at_b(worked()), erfa.s2c(*np.radians([-40, -16.7]))
    zenith = B[0] + found["eta"] / 3600 / np.cos(np.radians(B[1])), B[1] + found["xi"] / 3600
    a, normal, plumb = (erfa.s2c(*np.radians(place)) for place in (A, B, zenith))

    def longitude(b):
        return np.degrees(np.arctan2(pole @ np.cross(a, b), a @ b - (a @ pole) * (b @ pole)))

    astronomic, geodetic, sine = longitude(plumb), longitude(normal), plumb @ pole
    expected = [-0.4968089, -0.4955545, 25.617713]
    assert [astronomic, geodetic, np.degrees(np.arcsin(sine))] == pytest.approx(expected, abs=1e-6)
    term = (astronomic - geodetic) * sine * 3600
    assert term == pytest.approx(-1.953, abs=0.001)
    carried = seen(B, 10 + 5 / 3600)[0]
    assert found["misclosure"] == pytest.approx((AT_B[0] - carried) * 3600 - term, abs=0.001)
    apart = abs(found["misclosure"] - (AT_B[0] - carried) * 3600 + term)
    figure("The misclosure", "The form of Sánchez (1972)", apart, "″")


def test_the_errors_are_those_that_noise_causes():
    found, moves = at_b(worked()), []
    assert found["misclosure_sd"] == pytest.approx(0.9, abs=0.05)
    for row in range(6):
        book = worked()
        book.loc[row, "circle_mark"] += 1 / 3600
        moves.append((at_b(book)[RESULTS] - found[RESULTS]).to_numpy(float))
    errors = found[[f"{name}_sd" for name in RESULTS]]
    assert list(errors) == pytest.approx(np.linalg.norm(moves, axis=0), rel=0.001)


def test_the_origins_deflection_counts_little_and_is_used_where_given():
    book = joined(end("B", B, 10, AT_B), end("A", A, 190, seen(A, 190, 3, 5)))
    assert abs(at_b(book, origin="A")["misclosure"]) == pytest.approx(0.26, abs=0.01)
    book.loc[3, ["xi", "eta"]] = 3, 5
    assert list(at_b(book)[RESULTS]) == pytest.approx([6, -4, 0], abs=0.005)


def test_a_difference_between_observers_goes_whole_into_the_result():
    book = worked()
    book.loc[3:, "circle_mark"] += 2 / 3600
    assert at_b(book)["misclosure"] == pytest.approx(-3, abs=0.005)
    assert at_b(book, observer_difference=2)["misclosure"] == pytest.approx(-5, abs=0.005)


def test_it_holds_at_the_pole(figure):
    """The zenith is 6″ from the pole, along the meridian that the station's longitude names."""
    pole = end("B", (20, -90), 10, seen((20, -90), 10, xi=6))
    found = at_b(joined(end("A", A, 190, AT_A), pole))
    assert list(found[RESULTS]) == pytest.approx([6, 0, 0], abs=0.005)
    figure(
        "ξ, η and misclosure at the South Pole", "A simulated sky", found[RESULTS] - [6, 0, 0], "″"
    )


def test_pointings_at_other_instants_and_in_both_faces_come_to_the_same():
    """A collimation of 20″ cancels though face left has more pointings."""
    ends = [end("A", A, 190, AT_A).assign(face=face) for face in "LR"]
    for second, face, error in ((-200, "L", 20), (50, "L", 20), (170, "R", -20)):
        angles = seen(B, 10, 6, -4, second) + error / 3600
        ends.append(end("B", B, 10, angles, second).assign(face=face))
    assert list(at_b(joined(*ends))[RESULTS]) == pytest.approx([6, -4, 0], abs=0.01)


def test_three_single_pointings_do_not_show_their_error():
    with pytest.warns(geogis.GeogisWarning, match="taken as 1″"):
        assert at_b(worked(), angle_sd=None)["angle_sd"] == 1


def test_a_blunder_is_named_and_a_verdict_drops_it():
    book = joined(worked(), *[worked()[3:]] * 2)
    book.loc[7, "circle_mark"] += 1 / 60
    with pytest.warns(geogis.GeogisWarning, match=r"residuals are in row 8 \(station B\) '40"):
        at_b(book)
    book.loc[7, "verdict"] = "drop"
    assert at_b(book)["misclosure"] == pytest.approx(-5, abs=0.005)


def test_a_star_seen_at_one_end_keeps_its_row():
    book = joined(worked(), worked()[:1].assign(star="d"))
    with pytest.warns(geogis.GeogisWarning, match="other end did not see.*row 7"):
        fix = geogis.laplace_pair(book, angle_sd=1)
    assert fix.observations["residual"].isna().tolist() == [False] * 6 + [True]


@pytest.mark.parametrize(
    ("row", "column", "value", "cause"),
    [
        (5, "star", "d", "saw 2 stars together"),
        (4, "declination", -52.8, "they change in row 5"),
        (4, "geodetic_azimuth", 11, "one geodetic_azimuth, and it changes in row 5"),
        (4, "circle_mark", 139.27, "do not fit station B"),
        (slice(0, 2), "geodetic_azimuth", np.nan, "station A, needs its geodetic_azimuth"),
    ],
)
def test_a_bad_book_is_refused(row, column, value, cause):
    book = worked()
    book.loc[row, column] = value
    with pytest.raises(geogis.InputError, match=cause):
        at_b(book)


def test_one_end_is_not_enough():
    with pytest.raises(geogis.InputError, match="only station A"):
        at_b(worked()[:3])


def test_the_example_in_the_docstring():
    [example] = doctest.DocTestFinder().find(geogis.laplace_pair, globs={})
    assert doctest.DocTestRunner().run(example).failed == 0
