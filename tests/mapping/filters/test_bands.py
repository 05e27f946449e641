import numpy as np
import pytest

import geogis
from tests.mapping.filters.fields import nodes, scattered_masses, worst
from tests.support import grid_of, point_mass

INNER = np.s_[60:-60, 60:-60]


def wave(x, y, length, strike):
    """Crests that run along ``strike``."""
    across = x * np.cos(np.radians(strike)) - y * np.sin(np.radians(strike))
    return np.cos(2 * np.pi * across / length)


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"shortest": 2500}, ("trend", 5000)),
        ({"longest": 750}, (450,)),
        ({"shortest": 750, "longest": 2500}, (1300,)),
        ({"shortest": 750, "longest": 2500, "reject": True}, ("trend", 5000, 450)),
    ],
)
def test_bands_keep_their_waves_and_the_mean(options, kept):
    x, y, grid = nodes((241, 301), (80, 100))
    parts = {
        length: wave(x, y, length, turn) for length, turn in ((5000, 20), (1300, 70), (450, 0))
    }
    parts["trend"] = 0.001 * x + 0.0005 * y
    values = sum(parts.values()) - 200
    found = geogis.band_pass(grid(values), **options).values
    expected = sum(parts[name] for name in kept)
    assert worst(found[INNER], (expected - expected.mean() + values.mean())[INNER]) < 0.02


def test_a_limit_passes_at_half_strength():
    x, y, grid = nodes((40, 40))
    values = wave(x, y, 1000, 0)
    assert worst(geogis.band_pass(grid(values), shortest=1000, padding=0), values / 2) < 1e-9


def test_low_and_high_add_up_to_the_raster():
    x, y, grid = nodes()
    model = grid(np.where(x + y > 12_000, np.nan, scattered_masses(x, y, 1) + x / 500 - 80))
    low = geogis.band_pass(model, shortest=3000).values
    high = geogis.band_pass(model, longest=3000, remove_mean=True).values
    assert worst(low + high, model.values) < 1e-9


@pytest.mark.parametrize("layout", [{}, {"cell": (60, 100)}, {"turn": 35}])
@pytest.mark.parametrize("strike", [30, 210, -150])
def test_a_wedge_parts_two_strikes(layout, strike):
    x, y, grid = nodes(**layout)
    along, other = wave(x, y, 900, 30), wave(x, y, 1100, 150)
    model = grid(along + other + 50)
    for reject, expected in ((False, along), (True, other)):
        found = geogis.directional_filter(model, strike, reject=reject).values
        assert np.std(found[INNER] - expected[INNER]) < 0.03
        assert found.mean() == pytest.approx(model.values.mean())


def test_a_slope_belongs_to_the_wedge_of_its_contours():
    x, _, grid = nodes((31, 31))
    assert worst(geogis.directional_filter(grid(x), 0), x) < 1e-8
    assert worst(geogis.directional_filter(grid(x), 90), 0) < 1e-8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give `shortest`"),
        ({"shortest": 900, "longest": 400}, "less than"),
        ({"shortest": 5}, "in metres"),
        ({"shortest": 500, "taper": 3}, "from 0 to 1"),
    ],
)
def test_bad_bands_are_refused(options, message):
    with pytest.raises(geogis.InputError, match=message):
        geogis.band_pass(grid_of(point_mass), **options)
