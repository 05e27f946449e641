import numpy as np
import pytest
from matplotlib.text import Text

import geogis
from tests.support import EAST, NORTH, grid_of, point_mass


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
