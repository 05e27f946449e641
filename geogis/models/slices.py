"""The gravity of horizontal slices with polygonal outlines and vertical sides."""

import math

import numpy as np
from numba import njit

from geogis.core.arrays import Floats
from geogis.core.constants import MGAL, G
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.tiles import run_tiles
from geogis.models.bodies import body_edges

_PAIRS_PER_TILE = 500_000
_MOST_PAIRS = 1e11


def slice_gravity(
    shapes: np.ndarray, top: Floats, bottom: Floats, contrast: Floats, points: Floats
) -> Floats:
    """Downward gravity in mGal at rows of x, y and height. Outlines run anticlockwise."""
    start, end, body = body_edges(shapes)
    _check_work(len(points), len(body))
    length = np.linalg.norm(end - start, axis=1)
    along = (end - start) / length[:, None]
    edges = np.column_stack([start, along, length, top[body], bottom[body], contrast[body]])
    step = max(1, _PAIRS_PER_TILE // len(body))
    tiles = ((points[at : at + step], edges) for at in range(0, len(points), step))
    label = tr("Solid model", "Modelo de sólidos")
    sums = run_tiles(_sum_edges, tiles, math.ceil(len(points) / step), label)
    return G / MGAL * np.concatenate([np.empty(0), *sums])


def _check_work(points: int, edges: int) -> None:
    if points * edges > _MOST_PAIRS:
        raise InputError(
            tr(
                f"{points:,} points by {edges:,} edges is beyond the limit of {_MOST_PAIRS:,.0f} "
                "pairs. Simplify the polygons, or use a wider --spacing.",
                f"{points:,} puntos por {edges:,} lados supera el límite de {_MOST_PAIRS:,.0f} "
                "pares. Simplifique los polígonos, o use un --spacing mayor.",
            )
        )


@njit(cache=True, nogil=True)
def _sum_edges(points: Floats, edges: Floats) -> Floats:
    """A slice's gravity is the potential of its top face less that of its bottom one."""
    sums = np.zeros(len(points))
    for at in range(len(points)):
        x, y, z = points[at]
        if math.isnan(x + y + z):
            sums[at] = np.nan
            continue
        for edge in range(len(edges)):
            start_x, start_y, along_x, along_y, length, top, bottom, contrast = edges[edge]
            first = (start_x - x) * along_x + (start_y - y) * along_y
            side = (start_x - x) * along_y - (start_y - y) * along_x
            if abs(side) > 1e-100:
                upper = _triangle(first, first + length, side, abs(top - z))
                lower = _triangle(first, first + length, side, abs(bottom - z))
                sums[at] += contrast * (upper - lower)
    return sums


@njit(cache=True, nogil=True, inline="always")
def _triangle(first: float, last: float, side: float, depth: float) -> float:
    """The integral of 1/r over the triangle of an edge and the foot of the point."""
    squared = side * side + depth * depth
    to_first, to_last = math.sqrt(first * first + squared), math.sqrt(last * last + squared)
    # r + u loses its digits where u is negative, and equals (r² - u²) / (r - u).
    start = to_first + first if first > 0 else squared / (to_first - first)
    end = to_last + last if last > 0 else squared / (to_last - last)
    before = first * side / (squared + depth * to_first)
    after = last * side / (squared + depth * to_last)
    return side * math.log(end / start) - depth * math.atan2(after - before, 1 + after * before)
