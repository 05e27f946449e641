"""The plane through each station's neighbours, for screening."""

import numpy as np
from numba import njit
from scipy.spatial import KDTree

from geogis.core.arrays import Floats, Ints
from geogis.core.tiles import core_count
from geogis.mapping.buckets import Buckets, gather, make_buckets

_NEIGHBOURS = 16
_FEWEST = 5
# Above this leverage the plane's value at the station is a poor guess, however well it fits.
_LEVERAGE = 1.0
_WIDENINGS = 1


def neighbour_planes(
    others: tuple[Floats, Floats, Floats], x: Floats, y: Floats, radius: float | None
) -> tuple[Floats, Floats, Floats, Ints, Floats]:
    """At each (x, y): the plane's value, its rms misfit, the misfit without the worst neighbour,
    the neighbours used and their radius.

    ``others`` are the x, y and value of one point per place. One at (x, y) itself is left out.
    The value is NaN where the neighbours are too few, or all to one side.
    """
    if radius is None:
        tree = KDTree(np.column_stack(others[:2]), balanced_tree=False)
        rank = min(_NEIGHBOURS + 1, len(others[0]))
        reach = tree.query(np.column_stack([x, y]), [rank], workers=core_count())[0][:, 0]
    else:
        reach = np.full(len(x), float(radius))
    widenings = _WIDENINGS if radius is None else 0
    return _fit_all(make_buckets(*others), x, y, reach * (1 + 1e-9), widenings)


@njit(cache=True, nogil=True)
def _fit_all(
    points: Buckets, x: Floats, y: Floats, reach: Floats, widenings: int
) -> tuple[Floats, Floats, Floats, Ints, Floats]:
    fits = np.full((3, len(x)), np.nan)
    counts, found = np.zeros(len(x), np.int64), np.empty((4, len(points.x) + 1))
    for at in range(len(x)):
        for level in range(widenings + 1):
            reach[at] *= 1.5 if level else 1.0
            count = gather(points, x[at], y[at], reach[at], found)
            near = found[:, :count][:, found[2, :count] > 0.02**2]
            counts[at] = near.shape[1]
            if counts[at] >= _FEWEST:
                fits[0, at], fits[1, at], fits[2, at] = _plane(near[0], near[1], near[3])
                if np.isfinite(fits[0, at]):
                    break
    return fits[0], fits[1], fits[2], counts, reach


@njit(cache=True, nogil=True, error_model="numpy")
def _plane(x: Floats, y: Floats, values: Floats) -> tuple[float, float, float]:
    mean_x, mean_y, mean = x.mean(), y.mean(), values.mean()
    x, y, values = x - mean_x, y - mean_y, values - mean
    xx, xy, yy = (x * x).sum(), (x * y).sum(), (y * y).sum()
    # Along a straight road the slope across it is unknown, and does not matter.
    ridge = 1e-12 * (xx + yy)
    xx, yy = xx + ridge, yy + ridge
    determinant, xg, yg = xx * yy - xy * xy, (x * values).sum(), (y * values).sum()
    leverage = (
        1 / len(x) + (yy * mean_x**2 - 2 * xy * mean_x * mean_y + xx * mean_y**2) / determinant
    )
    if not leverage <= _LEVERAGE:
        return np.nan, np.nan, np.nan
    east, north = (yy * xg - xy * yg) / determinant, (xx * yg - xy * xg) / determinant
    squares = (values - east * x - north * y) ** 2
    own = 1 / len(x) + (yy * x * x - 2 * xy * x * y + xx * y * y) / determinant
    rest = max(squares.sum() - (squares / np.maximum(1 - own, 1e-6)).max(), 0.0)
    value = mean - east * mean_x - north * mean_y
    return value, np.sqrt(squares.mean()), np.sqrt(rest / (len(x) - 1))
