import harmonica
import numpy as np
import pytest

import geogis
from tests.mapping.filters.fields import nodes, worst

GRID_NORTH = 0.78  # Degrees east of true north in the Curacó area.


def anomaly(x, y, field, moment):
    """Of a dipole 1 km down, from directions on the grid."""
    field, moment = (np.array(harmonica.magnetic_angles_to_vec(1, *way)) for way in (field, moment))
    away = np.stack([x - 600, y + 400, np.full(x.shape, 1000)], -1)
    squared = np.sum(away**2, -1)
    return 5e10 * (3 * (away @ field) * (away @ moment) / squared - field @ moment) / squared**1.5


def at_pole(x, y):
    return anomaly(x, y, (90, 0), (90, 0))


@pytest.mark.parametrize("layout", [{}, {"shape": (134, 201), "cell": (100, 150)}, {"turn": 30}])
@pytest.mark.parametrize("field", [(-53, 7), (35, -20), (90, 0)])
def test_an_induced_dipole_on_a_level(field, layout, figure):
    x, y, grid = nodes(**layout)
    model = grid(anomaly(x, y, field, field) + 300)
    found = geogis.reduce_to_pole(model, inclination=field[0], declination=field[1] + GRID_NORTH)
    assert worst(found, at_pole(x, y) + 300) < 0.005 * 100
    what = "Reduction to the pole of a dipole with a peak of 100 nT, at inclinations of 35° or more"
    figure(what, "The dipole's formula", worst(found, at_pole(x, y) + 300), "nT")


def test_remanence_as_the_total_direction_or_with_q():
    x, y, grid = nodes()
    field, remanent = (-50, 5), (65, 130)
    options = {"inclination": -50, "declination": 5 + GRID_NORTH}
    options |= {"remanent_inclination": 65, "remanent_declination": 130 + GRID_NORTH}
    own = anomaly(x, y, field, remanent)
    assert worst(geogis.reduce_to_pole(grid(own), **options), at_pole(x, y)) < 0.5
    both = grid(anomaly(x, y, field, field) + 3 * own)
    total = np.sum(harmonica.magnetic_angles_to_vec(np.array([1, 3]), [-50, 65], [5, 130]), axis=1)
    found = geogis.reduce_to_pole(both, **options, koenigsberger=3)
    assert worst(found.values / np.linalg.norm(total), at_pole(x, y)) < 0.5


@pytest.mark.parametrize("inclination", [0, 3, -10])
def test_near_the_equator_it_stays_stable_and_says_so(inclination, figure):
    x, y, grid = nodes()
    noise = np.random.default_rng(0).normal(0, 0.1, x.shape)
    model = grid(anomaly(x, y, (inclination, 0), (inclination, 0)) + noise)
    with pytest.warns(geogis.GeogisWarning, match="strike near 0°"):
        found = geogis.reduce_to_pole(model, inclination=inclination, declination=GRID_NORTH)
    peak = found.values.argmax()
    assert np.hypot(x.flat[peak] - 600, y.flat[peak] + 400) <= 150
    assert 75 < found.values.max() < 105
    assert worst(found, at_pole(x, y)) < 25
    what = "The same dipole within 10° of the magnetic equator"
    figure(what, "The dipole's formula", worst(found, at_pole(x, y)), "nT")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inclination": 100}, "-90° to 90°"),
        ({"remanent_inclination": 10}, "all of these"),
        ({"koenigsberger": 2}, "all of these"),
        ({"remanent_inclination": -50, "remanent_declination": 180, "koenigsberger": 1}, "cancels"),
    ],
)
def test_bad_directions_are_refused(options, message):
    x, _, grid = nodes((9, 9))
    with pytest.raises(geogis.InputError, match=message):
        geogis.reduce_to_pole(grid(x), **{"inclination": 50, "declination": 0, **options})


def test_the_command_takes_the_field_from_the_igrf(cli):
    x, y, grid = nodes()
    geogis.write_raster(grid(anomaly(x, y, (-40, 1), (-40, 1))), "in.tif")
    assert "--date" in cli("reduce-to-pole", "in.tif", "--out", "pole.tif", status=2)
    cli("reduce-to-pole", "in.tif", "--date", "2020-01-01", "--out", "pole.tif")
    found = geogis.read_raster("pole.tif")
    assert found.metadata["inclination"] == pytest.approx(-40, abs=2)
    assert worst(found, at_pole(x, y)) < 5
