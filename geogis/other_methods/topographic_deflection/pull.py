"""The horizontal attraction of the terrain engine's columns.

A horizontal vector is a complex number, x + iy on the axes of a ``Site``. Results are in metres:
times G and the density they are accelerations. Each column reaches from the base to a surface, and
is lowered by s²/2R at the distance s.

Near cells are prisms. A far block is a vertical line at its centroid p, which pulls by p z / (s² ℓ)
between its two ends, plus the second-order terms of the spread of its cells about that line.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geogis.anomalies.terrain.kernels import Site
from geogis.anomalies.terrain.quadtree import COVER, HH, UH, UU, UV, VH, VV, WEIGHT, Blocks, H, U, V
from geogis.anomalies.terrain.tree_sum import REACH, SLACK
from geogis.core.arrays import Floats, Ints

Vectors = NDArray[np.complex128]

OPENING = 5.0  # A block is split within so many widths of the station.
_TOGETHER = 32  # stations in one set of arrays


class _Lattice(NamedTuple):
    """How the station of each block sees the cells: the terms of ``Site``, as vectors."""

    u: Vectors
    v: Vectors
    uu: Vectors
    uv: Vectors
    vv: Vectors

    def place(self, u: Floats, v: Floats) -> Vectors:
        return (self.u + self.uu * u + self.uv * v) * u + (self.v + self.vv * v) * v

    def sides(self, u: Floats, v: Floats) -> tuple[Vectors, Vectors]:
        return self.u + 2 * self.uu * u + self.uv * v, self.v + self.uv * u + 2 * self.vv * v


def pull_tile(opening: float, sites: Floats, blocks: Blocks, windows: Ints) -> Floats:
    """Per station: the pull along x and y, and the areas with and without data."""
    groups = np.array_split(sites, -(-len(sites) // _TOGETHER))
    return np.vstack([_descend(opening, group, blocks, windows) for group in groups])


def _descend(opening: float, sites: Floats, blocks: Blocks, windows: Ints) -> Floats:
    site: Any = Site(*sites.T)
    x = np.array([site.xu, site.xv, site.xuu, site.xuv, site.xvv])
    terms = x + 1j * np.array([0 * site.yv, site.yv, site.yuu, site.yuv, site.yvv])
    sums = np.zeros((len(sites), 4))
    owner, row, column = _roots(site, 1 << len(windows) - 1)
    for level in reversed(range(len(windows))):
        size, lattice = 1 << level, _Lattice(*terms[:, owner])
        u, v = (column + 0.5) * size - site.column[owner], (row + 0.5) * size - site.row[owner]
        centre, (across, down) = lattice.place(u, v), lattice.sides(u, v)
        across, down, outer = across * size, down * size, site.outer[owner]
        distance, side = np.abs(centre), np.maximum(np.abs(across), np.abs(down))
        near = distance < np.minimum(opening * side, outer + side)
        cut = (np.abs(distance - outer) < side) & (outer < (REACH - 1) * side)
        split = (near | cut) & (level > 0)
        share = np.clip(0.5 + (outer - distance) / side, 0, 1)
        area = share * np.abs((across.conj() * down).imag) * ~split
        found = _look_up(blocks, windows[level], row, column)
        pull = np.zeros(len(owner), complex)
        for layer in found.transpose(1, 2, 0):
            counts = (area > 0) & (layer[WEIGHT] > 0)
            for kernel, chosen in ((_cells, counts & near), (_blocks, counts & ~near)):
                own, fields = owner[chosen], layer[:, chosen].astype(float)
                shape = centre[chosen], across[chosen], down[chosen]
                level_with = site.height[own] + site.curvature[own] * distance[chosen] ** 2 / 2
                ends = site.base[own] - level_with, fields[H] - level_with
                pull[chosen] += fields[WEIGHT] * area[chosen] * kernel(*shape, *ends, fields)
        cover = found[:, 0, COVER]
        for at, values in enumerate((pull.real, pull.imag, area * cover, area * (1 - cover))):
            sums[:, at] += np.bincount(owner, values, len(sites))
        owner = np.repeat(owner[split], 4)
        row = np.add.outer(2 * row[split], [0, 0, 1, 1]).ravel()
        column = np.add.outer(2 * column[split], [0, 1, 0, 1]).ravel()
    return sums


def _roots(site: Any, size: int) -> tuple[Ints, Ints, Ints]:
    """The station, row and column of the blocks of that size that hold each circle."""
    down = SLACK * site.outer / site.yv / size
    rows, columns = int(down.max()) + 1, int(max(down * np.hypot(site.xv, site.yv) / site.xu)) + 1
    owner, row, column = np.mgrid[: len(down), -rows : rows + 1, -columns : columns + 1]
    row += (site.row // size).astype(int)[owner]
    column += (site.column // size).astype(int)[owner]
    return owner.ravel(), row.ravel(), column.ravel()


def _look_up(blocks: Blocks, window: Ints, row: Ints, column: Ints) -> Blocks:
    start, top, left, rows, columns = window
    row, column = row - top, column - left
    inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
    found = blocks[np.where(inside, start + row * columns + column, 0)]
    found[~inside] = 0
    return found


def _cells(
    centre: Vectors, across: Vectors, down: Vectors, base: Floats, top: Floats, _: Floats
) -> Vectors:
    """Prisms in closed form, per unit of area."""
    width = np.abs(across)
    length = np.abs((across.conj() * down).imag) / width
    total = np.zeros(len(centre), complex)
    for i, j, (k, z) in product((-1, 1), (-1, 1), ((-1, base), (1, top))):
        x, y = centre.real + i * width / 2, centre.imag + j * length / 2
        r = np.sqrt(x * x + y * y + z * z)
        upright = _times_log(y, z, x, r) + 1j * _times_log(x, z, y, r)
        level = _times_log(z, y, x, r) + 1j * _times_log(z, x, y, r)
        turned = _times_atan(x, y * z, r) + 1j * _times_atan(y, x * z, r)
        total -= i * j * k * (upright + level - turned)
    total /= width * length
    return total


def _times_log(a: Floats, b: Floats, c: Floats, r: Floats) -> Floats:
    """a ln(b + r), written so that nothing cancels where b is negative."""
    larger = np.maximum(np.abs(b) + r, 1e-12)
    return a * np.log(np.where(b >= 0, larger, np.maximum(a * a + c * c, 1e-24) / larger))


def _times_atan(a: Floats, b: Floats, r: Floats) -> Floats:
    """a atan(b / a r), which is zero where a is."""
    return np.abs(a) * np.arctan2(b, np.abs(a) * r)


def _blocks(
    centre: Vectors, across: Vectors, down: Vectors, base: Floats, top: Floats, fields: Floats
) -> Vectors:
    """Whole blocks from their moments, per unit of area."""
    p = centre + fields[U] * across + fields[V] * down
    s2 = _dot(p, p)
    to_top2 = s2 + top**2
    total = p / s2 * (top / np.sqrt(to_top2) - base / np.sqrt(s2 + base**2))
    # The top's slope and roughness.
    slope = fields[UH] * across + fields[VH] * down
    total += (slope - p * (3 * _dot(p, slope) + 1.5 * fields[HH] * top) / to_top2) / to_top2**1.5
    # The column's width, taken at half its height.
    by_u, by_v = fields[UU] * across + fields[UV] * down, fields[UV] * across + fields[VV] * down
    spread = by_u * _dot(across, p) + by_v * _dot(down, p)
    trace, middle2 = _dot(by_u, across) + _dot(by_v, down), s2 + (top + base) ** 2 / 4
    width = p * (7.5 * _dot(p, spread) / middle2 - 1.5 * trace) - 3 * spread
    return total + (top - base) * width / middle2**2.5


def _dot(a: Vectors, b: Vectors) -> Floats:
    return a.real * b.real + a.imag * b.imag
