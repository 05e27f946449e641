"""The near zone: prisms laid out around the station itself, on ground tied to its height.

The DEM's own cells would put a false cliff beside a station that stands near a cell's edge. Here
the prisms are centred on the station and take their heights from the DEM bilinearly, so for a
station at a cell's centre they are the DEM's cells.
"""

import math

import numpy as np
from numba import njit

from geogis.anomalies.terrain.blocks import COVER, WEIGHT, Blocks, H
from geogis.anomalies.terrain.columns import Site, place, ring_prism
from geogis.core.arrays import Floats

NEAR_CELLS = 2  # on each side of the station's cell
AFLOAT = 0.5  # m: a station this close to the top of the water is on it, not on the ground

_GRADED = np.concatenate([2.0 ** np.arange(-6, -1.5, 0.5), [0.5, 0.7, 0.9, 1.2, 1.5, 2, 2.5]])
# Where the prisms meet, in cells from the station.
NEAR_ZONES = {
    "prisms": np.array([-1.5, -0.5, 0.5, 1.5]),
    "sloping": np.concatenate([-_GRADED[::-1], _GRADED]),
}


@njit(cache=True, nogil=True)
def surfaces(cells: Blocks, column: float, row: float) -> tuple[float, float, float]:
    """The ground at a point (NaN in a void), and the level and weight of any water beside it."""
    if cells[int(row), int(column), 0, COVER] == 0:
        return np.nan, 0.0, 0.0
    top, left = int(row - 0.5), int(column - 0.5)
    ground = total = level = water = 0.0
    for r in range(top, top + 2):
        for c in range(left, left + 2):
            share = (1 - abs(row - 0.5 - r)) * (1 - abs(column - 0.5 - c)) * cells[r, c, 0, COVER]
            ground, total = ground + share * cells[r, c, 0, H], total + share
            if cells.shape[2] > 1 and share > 0 and cells[r, c, 1, WEIGHT] > water:
                level, water = cells[r, c, 1, H], cells[r, c, 1, WEIGHT]
    return ground / total, level, water


@njit(cache=True, nogil=True)
def footing(site: Site, cells: Blocks, top: int, left: int) -> tuple[float, float]:
    """The station's height above the DEM or the water it is on, and how far to lift the ground."""
    ground, level, water = surfaces(cells, site.column - left, site.row - top)
    if water > 0 and ground < level and abs(site.height - level) <= AFLOAT:
        return site.height - level, 0.0
    mismatch = site.height - ground
    return mismatch, mismatch if site.tie_radius > 0 and not np.isnan(ground) else 0.0


@njit(cache=True, nogil=True, error_model="numpy")
def lifted(site: Site, lift: float, distance2: float) -> float:
    """The lift of the ground, which fades to nothing at the tie radius."""
    if distance2 >= site.tie_radius**2:
        return 0.0
    return lift * (1 - distance2 / site.tie_radius**2)


@njit(cache=True, nogil=True)
def _edge(inside: Floats, index: int, position: float) -> float:
    """The edges of the prisms: those of ``inside``, between the zone's two borders."""
    first = -NEAR_CELLS - (position - math.floor(position))
    last = first + 2 * NEAR_CELLS + 1
    if index == 0 or index > len(inside):
        return first if index == 0 else last
    return min(max(inside[index - 1], first), last)


@njit(cache=True, nogil=True)
def near_zone(
    site: Site, lift: float, edges: Floats, cells: Blocks, top: int, left: int
) -> tuple[float, float, float]:
    """The near zone's attraction, and its areas with and without data."""
    total = covered = missing = 0.0
    for i in range(len(edges) + 1):
        v0, v1 = _edge(edges, i, site.row), _edge(edges, i + 1, site.row)
        for j in range(len(edges) + 1):
            u0, u1 = _edge(edges, j, site.column), _edge(edges, j + 1, site.column)
            if u1 - u0 < 1e-9 or v1 - v0 < 1e-9:
                continue
            u, v = (u0 + u1) / 2, (v0 + v1) / 2
            x, y = place(site, u, v)
            width, length = (u1 - u0) * site.xu, (v1 - v0) * site.yv
            ground, level, water = surfaces(cells, site.column + u - left, site.row + v - top)
            if np.isnan(ground):
                missing += ring_prism(site, x, y, width, length, site.base)[1]
                continue
            ground += lifted(site, lift, x**2 + y**2)
            value, area = ring_prism(site, x, y, width, length, ground)
            if water > 0 and ground < level:
                value += water * (ring_prism(site, x, y, width, length, level)[0] - value)
            total, covered = total + value, covered + area
    return total, covered, missing
