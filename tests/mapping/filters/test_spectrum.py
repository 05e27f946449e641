import numpy as np
import pandas as pd
import pytest

import geogis
from tests.mapping.filters.fields import nodes
from tests.support import grid_of, point_mass


def layers(seed, *sources, size=400):
    """The field of sheets of random density, each at a depth and with a strength."""
    random = np.random.default_rng(seed)
    k = 2 * np.pi * np.hypot(*np.meshgrid(*2 * [np.fft.fftfreq(2 * size, 100)]))
    spectrum = sum(
        strength * np.exp(-depth * k) * np.fft.fft2(random.normal(size=k.shape))
        for depth, strength in sources
    )
    return nodes((size, size))[2](np.fft.ifft2(spectrum).real[:size, :size])


@pytest.mark.parametrize("layout", [{}, {"shape": (134, 301), "cell": (70, 150), "turn": 20}])
def test_model_ps_slope_is_its_depth(layout):
    x, y, grid = nodes(**layout)
    found = geogis.power_spectrum(grid(point_mass(x, y) - 200 + x / 900), breaks=[8000, 900])
    assert found.segments["depth"][0] == pytest.approx(1000, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_two_layers_and_noise_are_told_apart(seed):
    found = geogis.power_spectrum(layers(seed, (2000, 3000), (300, 5), (0, 0.01)))
    deep, shallow, noise = found.segments["depth"]
    assert deep == pytest.approx(2000, rel=0.1)
    assert shallow == pytest.approx(300, rel=0.1)
    assert abs(noise) < 30


def test_white_noise_has_its_variance_times_the_cells_area():
    found = geogis.power_spectrum(layers(0, (0, 3)), segments=1)
    assert np.exp(found.rings["log_power"][20:]).mean() == pytest.approx(9 * 0.1**2, rel=0.03)


@pytest.mark.parametrize("layout", [{}, {"turn": 40}, {"shape": (600, 1100), "cell": (30, 30)}])
def test_the_image_shows_a_wave_where_it_belongs(layout):
    x, y, grid = nodes(**layout)
    noise = np.random.default_rng(0).normal(0, 0.1, x.shape)
    image = geogis.power_spectrum(grid(np.cos(0.008 * x + 0.003 * y) + noise), segments=1).image
    east, north = image.locate(*np.unravel_index(image.values.argmax(), image.shape))
    assert (abs(east), north * np.sign(east)) == pytest.approx((8, 3), abs=0.4)


def test_a_depth_beyond_the_maps_reach_is_warned_of():
    with pytest.warns(geogis.GeogisWarning, match="larger map"):
        geogis.power_spectrum(grid_of(point_mass), breaks=[5000, 800])


@pytest.mark.parametrize(
    ("options", "message"),
    [({"breaks": [5, 1]}, "in metres"), ({"breaks": [900]}, "two"), ({"segments": 6}, "fewer")],
)
def test_pieces_without_enough_rings_are_refused(options, message):
    with pytest.raises(geogis.InputError, match=message):
        geogis.power_spectrum(grid_of(point_mass), **options)


def test_the_command_writes_the_depths(cli):
    geogis.write_raster(grid_of(point_mass, 201), "p.tif")
    cli("spectrum", "p.tif", "--breaks", "900,8000", "--out", "spectrum")
    assert pd.read_csv("spectrum/depths.csv")["depth"][0] == pytest.approx(1000, rel=0.01)
