"""Choose the stations that speak for a square: all those in it, and ever sparser ones around.

The nearest hundred readings of a line survey lie on one line, and say nothing across it. So each
station gets a *span*, the side of the largest quadtree cell of which it is the first, and stations
are taken in order of distance² / span. That reaches the next lines, and across gaps.
"""

import heapq
from typing import NamedTuple

import numpy as np
from numba import njit

from geogis.core.arrays import Floats, Ints

DEPTH = 30
_LEAF = 12


class Quadtree(NamedTuple):
    """Stations in Z order, in which every cell is a run of them."""

    x: Floats
    y: Floats
    codes: Ints
    spans: Floats
    west: float
    south: float
    side: float


def make_quadtree(x: Floats, y: Floats) -> tuple[Quadtree, Ints]:
    """The tree, and the order of its stations."""
    codes, root = _codes(x, y)
    order = np.argsort(codes)
    codes = codes[order]
    return Quadtree(x[order], y[order], codes, _spans(codes, root[2]), *root), order


def station_spans(x: Floats, y: Floats) -> Floats:
    """In no order. As many reach a cell's size as there are such cells with stations."""
    codes, root = _codes(x, y)
    return _spans(np.sort(codes), root[2])


def _codes(x: Floats, y: Floats) -> tuple[Ints, tuple[float, float, float]]:
    """Places along the Z order, and the corner and side of a root with room around them."""
    side = 2 * float(max(np.ptp(x), np.ptp(y)))
    west, south = (float(axis.min() + axis.max() - side) / 2 for axis in (x, y))
    return _spread((x - west) / side) | _spread((y - south) / side) << 1, (west, south, side)


def _spans(codes: Ints, side: float) -> Floats:
    differing_bits = np.frexp(codes[1:] ^ codes[:-1])[1]
    return np.append(side, np.ldexp(side, (differing_bits - 1) // 2 - DEPTH))


def _spread(share: Floats) -> Ints:
    """The binary digits of a fraction, with a zero between each two."""
    bits = (share * 2**DEPTH).astype(np.int64)
    for shift in (16, 8, 4, 2, 1):
        bits = (bits | bits << shift) & (2**64 - 1) // (2**shift + 1)
    return bits


@njit(cache=True, nogil=True)
def choose(
    tree: Quadtree, x: float, y: float, half: float, most_inside: int, around: int, chosen: Ints
) -> tuple[int, int]:
    """Fill ``chosen`` for the square of side 2·``half`` about (x, y), the most telling first.

    Returns how many are inside and how many in all: ``around`` more. The search gives up as soon
    as over ``most_inside`` are inside.
    """
    # Rank, run of stations, and the cell's corner and side. A station has no side.
    queue = [(0.0, 0, len(tree.x), tree.west, tree.south, tree.side)]
    inside = count = 0
    while queue and count < inside + around and inside <= most_inside:
        rank, start, stop, west, south, side = heapq.heappop(queue)
        if side == 0:
            chosen[count] = start
            inside, count = inside + (rank == 0), count + 1
        elif stop - start <= _LEAF or side * 2**DEPTH <= tree.side:
            for at in range(start, stop):
                rank = _gap2(tree.x[at] - x, tree.y[at] - y, half) / tree.spans[at]
                heapq.heappush(queue, (rank, at, at, 0.0, 0.0, 0.0))
        else:
            side /= 2
            cell = round(side / tree.side * 2**DEPTH) ** 2
            while start < stop:
                number = tree.codes[start] // cell
                end = start + np.searchsorted(tree.codes[start:stop], (number + 1) * cell)
                left, low = west + side * (number & 1), south + side * (number >> 1 & 1)
                gap2 = _gap2(left + side / 2 - x, low + side / 2 - y, half + side / 2)
                heapq.heappush(queue, (gap2 / tree.spans[start], start, end, left, low, side))
                start = end
    return inside, count


@njit(cache=True, nogil=True)
def _gap2(dx: float, dy: float, half: float) -> float:
    return max(abs(dx) - half, 0.0) ** 2 + max(abs(dy) - half, 0.0) ** 2
