"""The neighbours that speak for a square, and their kriging equations.

The nearest hundred readings of a line survey lie on one line, and say nothing across it. So each
station gets a *span*, the side of the largest quadtree cell of which it is the first, and stations
are taken in order of distance² / span. That reaches the next lines, and across gaps.

The covariances, bordered by the drift's terms 1, x and y, are factored once as LDLᵀ. Any column c
that goes through the same elimination then gives cᵀK⁻¹c and cᵀK⁻¹z as plain sums: from those come
the estimate and its variance, each station's leave-one-out error, and the likelihood.

BLAS is not used: its own threads fight with the tiles' on matrices this small.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np
from numba import njit, uint64

from geogis.core.arrays import Floats, Ints

DEPTH = 30
_LEAF = 12

DRIFT_TERMS = 3
# The exponents that square roots give, several times faster than a power.
EXPONENTS = (-0.5, 0.25, 0.5, 0.75, 0.875)
# Added to the diagonal, as a share of it: a smooth field with no noise leaves it singular.
_JITTER = 1e-13
_SLIVER = 0.025  # width over length
_FAST = {"contract", "arcp"}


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


class Variogram(NamedTuple):
    """γ(h) = nugget + scale · ((1 + h²/depth²)^exponent − 1) / exponent."""

    exponent: float
    depth: float
    scale: float
    nugget: float


class KrigingSystem(NamedTuple):
    x: Floats  # From the neighbourhood's centre.
    y: Floats
    to_centre: Floats  # γ from each station to the centre, plus a constant.
    axis: tuple[float, float]  # Along which the stations spread most.
    rows: Floats  # The upper triangle DLᵀ; the last column holds the values.
    inverse_pivots: Floats


@njit(cache=True, nogil=True, error_model="numpy", fastmath=_FAST)
def semivariances(
    model: Variogram, x: Floats, y: Floats, x0: float, y0: float, out: Floats
) -> None:
    """γ without its nugget, from each (x, y) to (x0, y0)."""
    exponent, factor, per_depth2 = model.exponent, model.scale / model.exponent, model.depth**-2
    for at in range(len(x)):
        u = 1 + ((x[at] - x0) ** 2 + (y[at] - y0) ** 2) * per_depth2
        root = np.sqrt(u)
        if exponent == 0.5:
            power = root
        elif exponent == -0.5:
            power = 1 / root
        elif exponent == 0.25:
            power = np.sqrt(root)
        elif exponent == 0.75:
            power = root * np.sqrt(root)
        else:
            power = u / np.sqrt(np.sqrt(root))
        out[at] = factor * (power - 1)


@njit(cache=True, nogil=True, error_model="numpy")
def factor(model: Variogram, x: Floats, y: Floats, values: Floats, noise: Floats) -> KrigingSystem:
    """Set up and eliminate the equations. ``noise`` is each station's variance, with its nugget."""
    count = len(x)
    size, to_centre = count + DRIFT_TERMS, np.empty(count)
    axis, slenderness = _long_axis(x, y)
    semivariances(model, x, y, 0.0, 0.0, to_centre)
    constant = model.nugget
    for at in range(count):
        constant += to_centre[at] / count
    for at in range(count):
        to_centre[at] += constant
    # γ(a) + γ(b) − γ(a − b) is a covariance, even where the variogram has no sill.
    rows, inverse_pivots = np.zeros((size, size + 1)), np.zeros(size)
    for i in range(count):
        row, rest = rows[i, i:count], to_centre[i:]
        semivariances(model, x[i:], y[i:], x[i], y[i], row)
        for j in range(len(row)):
            row[j] = rest[0] + rest[j] - row[j]
        row[0] += _JITTER * count * row[0] + noise[i]
        rows[i, count], rows[i, count + 1], rows[i, count + 2] = _drift(x[i], y[i], axis)
        rows[i, size] = values[i]
    for i in range(size):
        _eliminate(rows, inverse_pivots, rows, i, 0, i)
        inverse_pivots[i] = 1 / rows[i, i]
    # Across one road, its bends would pass for a steep slope: that term of the drift fades out.
    trust = min(slenderness / _SLIVER - 1, 1.0)
    inverse_pivots[-1] = trust * inverse_pivots[-1] if trust > 0 else 0.0
    return KrigingSystem(x, y, to_centre, axis, rows, inverse_pivots)


@njit(cache=True, nogil=True, error_model="numpy")
def _long_axis(x: Floats, y: Floats) -> tuple[tuple[float, float], float]:
    """The direction in which the points spread most, and their width over their length."""
    sx = sy = twice_xy = difference = total = 0.0
    for at in range(len(x)):
        sx, sy = sx + x[at] / len(x), sy + y[at] / len(x)
    for at in range(len(x)):
        dx, dy = x[at] - sx, y[at] - sy
        twice_xy, difference = twice_xy + 2 * dx * dy, difference + dx * dx - dy * dy
        total += dx * dx + dy * dy
    angle, excess = math.atan2(twice_xy, difference) / 2, math.hypot(twice_xy, difference)
    return (math.cos(angle), math.sin(angle)), math.sqrt(max(total - excess, 0) / (total + excess))


@njit(cache=True, nogil=True, inline="always")
def _drift(x: float, y: float, axis: tuple[float, float]) -> tuple[float, float, float]:
    return 1.0, x * axis[0] + y * axis[1], y * axis[0] - x * axis[1]


@njit(cache=True, nogil=True, fastmath=_FAST, inline="always")
def _eliminate(
    rows: Floats, inverse_pivots: Floats, columns: Floats, i: int, top: int, left: int
) -> None:
    """Take the rows from ``top`` to ``i`` out of row ``i`` of ``columns``, from ``left`` on."""
    # Unsigned indices let the loops be vectorised; four rows at a time spare loads and stores.
    first, last, whole = uint64(left), uint64(columns.shape[1]), i - (i - top) % 4
    for k in range(top, whole, 4):
        a, b = rows[k, i] * inverse_pivots[k], rows[k + 1, i] * inverse_pivots[k + 1]
        c, d = rows[k + 2, i] * inverse_pivots[k + 2], rows[k + 3, i] * inverse_pivots[k + 3]
        for j in range(first, last):
            columns[i, j] -= (
                a * columns[k, j]
                + b * columns[k + 1, j]
                + c * columns[k + 2, j]
                + d * columns[k + 3, j]
            )
    for k in range(whole, i):
        a = rows[k, i] * inverse_pivots[k]
        for j in range(first, last):
            columns[i, j] -= a * columns[k, j]


@njit(cache=True, nogil=True, fastmath=_FAST)
def _products(system: KrigingSystem, columns: Floats, top: int) -> tuple[Floats, Floats]:
    """cᵀK⁻¹z and cᵀK⁻¹c for each column c, which is zero above row ``top``."""
    rows, inverse_pivots = system.rows, system.inverse_pivots
    with_values, with_itself = np.zeros(columns.shape[1]), np.zeros(columns.shape[1])
    for i in range(top, len(rows)):
        _eliminate(rows, inverse_pivots, columns, i, top, 0)
        inverse, value = inverse_pivots[i], rows[i, len(rows)]
        for j in range(columns.shape[1]):
            with_values[j] += columns[i, j] * inverse * value
            with_itself[j] += columns[i, j] * inverse * columns[i, j]
    return with_values, with_itself


@njit(cache=True, nogil=True, error_model="numpy")
def predict(model: Variogram, system: KrigingSystem, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The estimate at each point, and its variance without the nugget."""
    count = len(system.x)
    columns = np.empty((count + DRIFT_TERMS, len(x)))
    # The drift's constant absorbs whatever is added to all of a column.
    for i in range(count):
        row, to_centre = columns[i], system.to_centre[i]
        semivariances(model, x, y, system.x[i], system.y[i], row)
        for j in range(len(x)):
            row[j] = to_centre - row[j]
    for j in range(len(x)):
        terms = _drift(x[j], y[j], system.axis)
        columns[count, j], columns[count + 1, j], columns[count + 2, j] = terms
    estimates, variances = _products(system, columns, 0)
    for j in range(len(x)):
        variances[j] = max(-variances[j], 0.0)
    return estimates, variances


@njit(cache=True, nogil=True, error_model="numpy")
def left_out(system: KrigingSystem, last: int) -> tuple[Floats, Floats]:
    """For each of the ``last`` stations, its value less the others' estimate, and that variance."""
    top = len(system.x) - last
    columns = np.zeros((len(system.rows), last))
    for j in range(last):
        columns[top + j, j] = 1.0
    errors, variances = _products(system, columns, top)
    for j in range(last):
        # A station that alone fixes a slope cannot be left out.
        known = variances[j] > 1e-9 * system.inverse_pivots[top + j]
        errors[j], variances[j] = (
            (errors[j] / variances[j], 1 / variances[j]) if known else (0.0, np.inf)
        )
    return errors, variances


@njit(cache=True, nogil=True)
def misfit(system: KrigingSystem) -> tuple[float, float]:
    """The two terms of the restricted likelihood: zᵀK⁻¹z and log |det K|."""
    squares = determinant = 0.0
    for i, inverse in enumerate(system.inverse_pivots):
        if inverse != 0:
            squares += system.rows[i, -1] ** 2 * inverse
            determinant -= np.log(abs(inverse))
    return max(squares, 0.0), determinant
