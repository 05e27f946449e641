"""The stations that speak for a square.

The nearest hundred readings of a line survey lie on one line, and say nothing across it. So each
station gets a *span*, the side of the largest quadtree cell of which it is the first, and stations
are ranked by distance² / span. That reaches the next lines, and across gaps.
"""

from typing import NamedTuple

import numpy as np

from geogis.core.arrays import Floats, Ints
from geogis.mapping.gridding.compiled import ZERO, helper, kernel

DEPTH = 30
_CELLS = 2**DEPTH  # along the root's side, of the finest
_LEAF = 32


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


class Squares(NamedTuple):
    east: Floats  # Of each one's centre.
    north: Floats
    chosen: Ints  # A row of stations for each: those inside, then the others by rank.
    inside: Ints
    total: Ints


def choose(
    tree: Quadtree, east: Floats, north: Floats, half: float, most_inside: int, around: int
) -> Squares:
    """The stations within ``half`` of each centre along both axes, and ``around`` more.

    The search of a square gives up as soon as over ``most_inside`` are inside.
    """
    chosen = np.empty((len(east), most_inside + 1 + around), np.int64)
    squares = Squares(east, north, chosen, *np.empty((2, len(east)), np.int64))
    room = 3 * DEPTH + 4  # Each level leaves at most three cells waiting.
    runs, cells = np.empty((room, 2), np.int64), np.empty((room, 3))
    ranks, best = np.empty(around + 1), np.empty(around + 1, np.int64)
    _search(tree, squares, half, most_inside, runs, cells, ranks, best)
    return squares


@kernel()
def _search(
    tree: Quadtree,
    squares: Squares,
    half: float,
    most_inside: int,
    runs: Ints,
    cells: Floats,
    ranks: Floats,
    best: Ints,
) -> None:
    """Walk the cells that may hold a rank under a limit, and raise it until enough are found.

    ``runs`` and ``cells`` hold the stations, corner and side of the cells that wait. ``best`` and
    ``ranks`` hold the stations around, in order.
    """
    xs, ys, codes, spans, root_west, root_south, root_side = tree
    around, square, guess = len(best) - 1, 0, half + root_side / len(xs)
    finest = root_side / _CELLS
    while square < len(squares.east):
        x, y, chosen = squares.east[square], squares.north[square], squares.chosen[square]
        runs[0, 0], runs[0, 1] = 0, len(xs)
        cells[0, 0], cells[0, 1], cells[0, 2] = root_west, root_south, root_side
        waiting, inside, found, limit = ZERO + 1, ZERO, ZERO, guess
        while waiting and inside <= most_inside:
            waiting -= 1
            start, stop = runs[waiting, 0], runs[waiting, 1]
            west, south, side = cells[waiting, 0], cells[waiting, 1], cells[waiting, 2] / 2
            # The first station of a cell has its largest span.
            if _gap2(west + side - x, south + side - y, half + side) > limit * spans[start]:
                continue
            if stop - start > _LEAF and side >= finest:
                waiting = _quarter(codes, np.int64(side / finest), runs, cells, waiting)
                continue
            for at in range(start, stop):
                rank = _gap2(xs[at] - x, ys[at] - y, half) / spans[at]
                if rank >= limit or inside > most_inside:
                    continue
                if rank == 0:
                    chosen[inside], inside = at, inside + 1
                    continue
                _insert(rank, at, ranks, best, found)
                found += found < around
                limit = ranks[around - 1] if found == around else limit
        if inside > most_inside:
            found = 0
        elif found == around:
            guess = 1.3 * limit  # The next square is likely to be much like this one.
        elif inside + found < len(xs) and guess < np.inf:
            guess *= 2
            continue
        for at in range(found):
            chosen[inside + at] = best[at]
        squares.inside[square], squares.total[square] = inside, inside + found
        square += 1


@helper()
def _quarter(codes: Ints, size: np.int64, runs: Ints, cells: Floats, top: int) -> int:
    """Replace the cell at ``top`` by its quarters that have stations, and return how many wait.

    A quarter is ``size`` of the finest cells a side. The first goes on top, so that the stations
    are met in their order.
    """
    start, stop = runs[top, 0], runs[top, 1]
    west, south, side = cells[top, 0], cells[top, 1], cells[top, 2] / 2
    while start < stop:
        number = codes[stop - 1] // (size * size)
        first, length = start, stop - start
        while length:
            before = codes[first + (length >> 1)] < number * size * size
            first, length = first + before * ((length >> 1) + 1), (length - before) >> 1
        runs[top, 0], runs[top, 1], cells[top, 2] = first, stop, side
        cells[top, 0], cells[top, 1] = west + side * (number & 1), south + side * (number >> 1 & 1)
        top, stop = top + 1, first
    return top


@helper()
def _insert(rank: float, station: int, ranks: Floats, best: Ints, place: int) -> None:
    while place and ranks[place - 1] > rank:
        ranks[place], best[place] = ranks[place - 1], best[place - 1]
        place -= 1
    ranks[place], best[place] = rank, station


@helper()
def _gap2(dx: float, dy: float, half: float) -> float:
    """The squared distance to a square, from a point so far from its centre."""
    dx, dy = abs(dx) - half, abs(dy) - half
    return (dx * dx if dx > 0 else 0.0) + (dy * dy if dy > 0 else 0.0)
