import contourpy
import numpy as np
import pytest
import shapely

import geogis
from tests.support import CRS, EAST, NORTH, grid_of


def test_a_contour_lies_where_the_nodes_put_it():
    axis = np.arange(0, 1001.0, 100)
    lines = geogis.contour(geogis.Grid.from_nodes(np.tile(axis, (11, 1)), axis, axis, CRS), 250)
    assert tuple(lines[lines["level"] == 500].total_bounds) == (500, 0, 500, 1000)
    assert lines.crs == CRS


@pytest.mark.parametrize("sign", [1, -1])
def test_only_lines_closed_around_lower_values_are_lows(sign):
    lines = geogis.contour(grid_of(lambda x, y: sign * np.hypot(x, y)), 450)
    closed = lines[lines.is_closed]
    assert len(closed) == 4
    assert list(closed.length) == pytest.approx(list(2 * np.pi * abs(closed["level"])), rel=0.01)
    assert (lines["closed_low"] == (lines.is_closed & (sign > 0))).all()


def test_a_crater_has_a_low_inside_a_high_at_one_level():
    lines = geogis.contour(grid_of(lambda x, y: -abs(np.hypot(x, y) - 1000)), 550)
    rims = lines[(lines["level"] == -550) & lines.is_closed]
    assert list(rims["closed_low"].iloc[np.argsort(rims.length)]) == [True, False]


def test_levels_are_round_and_every_fifth_is_an_index():
    lines = geogis.contour(grid_of(lambda x, y: x / 2050))
    assert list(lines["level"]) == [step / 10 for step in range(-9, 10)]
    assert list(lines["level"][lines["is_index"]]) == [-0.5, 0, 0.5]


@pytest.mark.parametrize("filled", [False, True])
def test_contours_stop_at_blanks(filled):
    grid = grid_of(lambda x, y: np.where((abs(x) < 550) & (abs(y) < 550), np.nan, x + y / 3))
    hole = shapely.box(EAST - 540, NORTH - 540, EAST + 540, NORTH + 540)
    assert not geogis.contour(grid, 100, filled=filled).intersects(hole).any()


@pytest.mark.parametrize("seed", range(5))
def test_bands_are_valid_and_tile_the_grid_even_where_levels_run_through_nodes(seed):
    grid = grid_of(lambda x, y: np.random.default_rng(seed).integers(0, 5, x.shape), size=21)
    bands, lines = geogis.contour(grid, 1, filled=True), geogis.contour(grid, 1)
    assert bands.is_valid.all()
    assert lines.is_valid.all()
    assert set(bands.geom_type) == {"Polygon"}
    assert (bands.area.sum(), bands.union_all().area) == pytest.approx((2000**2, 2000**2))
    assert (bands["upper"] - bands["level"] == 1).all()


@pytest.mark.parametrize("shape", [(30, 41), (2, 50), (50, 2)])
@pytest.mark.parametrize("blanks", [0, 0.1])
def test_lines_are_contourpys_through_saddles_and_around_blanks(shape, blanks, monkeypatch):
    monkeypatch.setattr("geogis.mapping.contours._CELLS", 100)
    random = np.random.default_rng(1)
    values = np.where(random.random(shape) < blanks, np.nan, random.normal(size=shape))
    x, y = np.arange(shape[1]), np.arange(shape[0])
    lines = geogis.contour(geogis.Grid.from_nodes(values, x, y, CRS), 0.5)
    peer = contourpy.contour_generator(x, y, np.ma.masked_invalid(values))
    for level in np.arange(-5, 5, 0.5):
        ours = lines[lines["level"] == level]
        theirs = [shapely.LineString(line) for line in peer.lines(level)]
        assert sorted(ours.length) == pytest.approx(sorted(shapely.length(theirs)), abs=1e-9)
        assert ours.is_closed.sum() == shapely.is_closed(theirs).sum()
        if theirs:
            together = map(shapely.multilinestrings, (ours.geometry.array, theirs))
            assert shapely.hausdorff_distance(*together) < 1e-9


def test_a_flat_grid_gives_no_lines_and_says_so():
    with pytest.warns(geogis.GeogisWarning, match="No contour"):
        assert geogis.contour(grid_of(lambda x, y: 3.5)).empty


@pytest.mark.parametrize(
    ("function", "interval", "message"),
    [
        (lambda x, y: np.where(x < -1900, -3.4e38, x), 100, "no-data"),
        (lambda x, y: x, 1e-4, "over 5000 levels. Use one such as 200"),
        (lambda x, y: np.nan, None, "Every node"),
    ],
)
def test_hopeless_requests_are_refused(function, interval, message):
    with pytest.raises(geogis.InputError, match=message):
        geogis.contour(grid_of(function), interval)
