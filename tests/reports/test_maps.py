import numpy as np
import pyproj
import pytest
from matplotlib import colormaps
from matplotlib.text import Text

import geogis
from geogis.core.colours import RAMPS
from tests.support import CRS, EAST, NORTH, grid_of, point_mass


def test_a_map_has_its_furniture_and_puts_the_peak_in_its_place():
    grid = grid_of(lambda x, y: point_mass(x - 1000, y - 1500) - 1, 61)
    figure = geogis.plot_map(
        grid, "Costs $5 or $x^", contours=geogis.contour(grid), style="diverging"
    )
    figure.canvas.draw()
    axes, texts = figure.axes[0], {text.get_text() for text in figure.findobj(Text)}
    assert {"mGal", "1 km", "3390", "5740"} <= texts
    assert axes.texts  # contour labels
    low, high = axes.images[0].get_clim()
    assert low == -high
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1].astype(int)
    redness = []
    for north in (1500, -1500):
        column, row = axes.transData.transform((EAST + 1000, NORTH + north)).astype(int)
        patch = pixels[row - 4 : row + 4, column - 4 : column + 4]
        redness.append((patch[..., 0] - patch[..., 2]).mean())
    assert redness[0] > 40 > 0 > redness[1]


def test_digit_map_prints_even_units_with_their_sign():
    grid = grid_of(lambda x, y: x / 100, size=9)
    lines = geogis.digit_map(grid, step=1, width=18).splitlines()[2:]
    assert set(lines) == {"-4  -2   0   2   4"}
    assert len(lines) == pytest.approx(16 * 6 / 10 + 1, abs=0.5)


def painted(grid, **look):
    return np.asarray(geogis.plot_map(grid, **look).axes[0].images[0].get_array(), float)[..., :3]


def test_the_sun_lights_the_side_that_faces_it():
    grid = grid_of(point_mass, 61)
    for azimuth, lit, dark in ((315, (25, 25), (35, 35)), (90, (30, 37), (30, 23))):
        brightness = painted(grid, sun_azimuth=azimuth).sum(axis=2)
        assert brightness[lit] > brightness[dark] + 60
    flat = painted(grid, shading=0)
    assert list(flat[25, 25]) == list(flat[35, 35])


def test_equalised_colours_cover_equal_areas_and_a_range_holds():
    grid = grid_of(lambda x, y: np.exp(x / 1000), 101, 40)
    ramp = colormaps[RAMPS["values"]](np.linspace(0, 1, 256), bytes=True)[:, :3]
    row = painted(grid, shading=0, colour_scale="equalised")[0]
    place = np.abs(row[:, None] - ramp).sum(axis=2).argmin(axis=1) / 255
    assert place[[30, 60, 75]] == pytest.approx([0.3, 0.6, 0.75], abs=0.04)
    assert geogis.plot_map(grid, colour_range=(2, 9)).axes[0].images[0].get_clim() == (2, 9)


def test_a_projected_map_has_its_meridians_where_proj_puts_them():
    figure = geogis.plot_map(grid_of(point_mass, 41, 4000))
    axes = figure.axes[0]
    labels = axes.child_axes[0].get_xticklabels()
    east = next(label for label in labels if label.get_text() == "67°30′W").get_position()[0]
    assert pyproj.Proj(CRS)(east, axes.get_ylim()[1], inverse=True)[0] == pytest.approx(
        -67.5, abs=0.01
    )
