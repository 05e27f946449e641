"""The kriging equations of a square, and what they give.

The covariances, bordered by the drift's terms 1, x and y, are factored once as LDLᵀ. Any column c
that goes through the same elimination then gives cᵀK⁻¹c and cᵀK⁻¹z as plain sums: from those come
the estimate and its variance, each station's leave-one-out error, and the likelihood.

BLAS is not used: its own threads fight with the tiles' on matrices this small.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64

from geogis.core.arrays import Floats, Ints
from geogis.mapping.gridding.compiled import NO, YES, ZERO, helper, kernel
from geogis.mapping.gridding.neighbours import Squares

DRIFT_TERMS = 3
# Of every matrix: room for a square's stations, the drift and the values, or for so many points.
WIDTH = 176
# The exponents that square roots give, several times faster than a power.
EXPONENTS = (-0.5, 0.25, 0.5, 0.75, 0.875)
# Added to the diagonal, as a share of it: a smooth field with no noise leaves it singular.
_JITTER = 1e-13
_SLIVER = 0.025  # width over length


class Stations(NamedTuple):
    x: Floats
    y: Floats
    values: Floats
    variances: Floats
    counts: Floats  # Of the readings that each is the mean of.


class Variogram(NamedTuple):
    """γ(h) = nugget + scale · ((1 + h²/depth²)^exponent − 1) / exponent."""

    exponent: float
    depth: float
    scale: float
    nugget: float


class Systems(NamedTuple):
    """Room for the equations of a few squares. A square's stations run from last to first."""

    x: Floats  # From the square's centre.
    y: Floats
    to_centre: Floats  # γ from each station to the centre, plus a constant.
    axis: Floats  # Along which the stations spread most.
    rows: Floats  # The upper triangle DLᵀ, and then a column of values less the first station's.
    inverse_pivots: Floats


def make_systems(count: int) -> Systems:
    x, y, to_centre, inverse_pivots = np.zeros((4, count, WIDTH))
    rows = np.zeros((count, WIDTH, WIDTH))
    return Systems(x, y, to_centre, np.zeros((count, 2)), rows, inverse_pivots)


def factor(
    stations: Stations, squares: Squares, which: Ints, models: Floats, systems: Systems
) -> Floats:
    """Set up and eliminate the equations of ``which`` squares, each by its row of ``models``.

    They take the places of ``systems`` in turn. Returns rows of the two terms of the restricted
    likelihood: zᵀK⁻¹z and log |det K|.
    """
    misfits = np.empty((2, len(which)))
    _factor(stations, squares, which, models, systems, misfits)
    return misfits


@kernel()
def _factor(
    stations: Stations,
    squares: Squares,
    which: Ints,
    models: Floats,
    systems: Systems,
    misfits: Floats,
) -> None:
    for turn in range(len(which)):
        square, model, place = which[turn], models[turn], turn % len(systems.rows)
        chosen, count, nugget = squares.chosen[square], squares.total[square], model[3]
        x, y, to_centre = systems.x[place], systems.y[place], systems.to_centre[place]
        rows, inverse_pivots = systems.rows[place], systems.inverse_pivots[place]
        size, mean_x, mean_y = count + DRIFT_TERMS, 0.0, 0.0
        for i in range(count):
            x[i] = stations.x[chosen[count - 1 - i]] - squares.east[square]
            y[i] = stations.y[chosen[count - 1 - i]] - squares.north[square]
            mean_x, mean_y = mean_x + x[i] / count, mean_y + y[i] / count
        _semivariances(model, x, y, 0.0, 0.0, to_centre, ZERO, count)
        constant, twice_xy, difference, total = nugget, 0.0, 0.0, 0.0
        for i in range(count):
            constant += to_centre[i] / count
            dx, dy = x[i] - mean_x, y[i] - mean_y
            twice_xy, difference = twice_xy + 2 * dx * dy, difference + dx * dx - dy * dy
            total += dx * dx + dy * dy
        angle, excess = math.atan2(twice_xy, difference) / 2, math.hypot(twice_xy, difference)
        cosine, sine = math.cos(angle), math.sin(angle)
        systems.axis[place, 0], systems.axis[place, 1] = cosine, sine
        for i in range(count):
            to_centre[i] += constant
        # γ(a) + γ(b) − γ(a − b) is a covariance, even where the variogram has no sill.
        for i in range(count):
            row, one, own = rows[i], chosen[count - 1 - i], to_centre[i]
            _semivariances(model, x, y, x[i], y[i], row, i & -4, count)
            for j in range(uint64(i & -4), uint64(count)):
                row[j] = own + to_centre[j] - row[j]
            noise = stations.variances[one] + nugget / stations.counts[one]
            row[i] += _JITTER * count * row[i] + noise
            row[count], row[size] = 1.0, stations.values[one] - stations.values[chosen[0]]
            row[count + 1], row[count + 2] = (
                x[i] * cosine + y[i] * sine,
                y[i] * cosine - x[i] * sine,
            )
        for i in range(count, size):
            for j in range(count & -4, size + 1):
                rows[i, j] = 0.0
        _eliminate(rows, inverse_pivots, rows, ZERO, size, size + 1, YES)
        # Across one road, its bends would pass for a steep slope: that term of the drift fades out.
        trust = math.sqrt(abs(total - excess) / (total + excess)) / _SLIVER - 1
        if trust < 1:
            inverse_pivots[size - 1] = trust * inverse_pivots[size - 1] if trust > 0 else 0.0
        misfit = determinant = 0.0
        for i in range(size):
            if inverse_pivots[i] != 0:
                misfit += rows[i, size] * rows[i, size] * inverse_pivots[i]
                determinant -= math.log(abs(inverse_pivots[i]))
        misfits[0, turn], misfits[1, turn] = 0.0 if misfit < 0 else misfit, determinant


class Batch(NamedTuple):
    """Squares whose equations are factored, each in its place of ``systems``."""

    which: Ints
    models: Floats
    systems: Systems
    misfits: Floats
    # The leave-one-out errors of the nearest stations, squared, over what the model expects.
    checks: Floats
    checked: Ints  # How many those are.


@kernel()
def predict(
    squares: Squares,
    batch: Batch,
    east: Floats,
    north: Floats,
    members: Ints,
    runs: Ints,
    work: Floats,
    found: Floats,
) -> None:
    """Fill the checks, and the rows of ``found``, for each square with a run of ``members``.

    Those rows have, for each member, the estimate less the first station's value, and its variance
    without the nugget. ``work`` is room for two matrices.
    """
    columns, dx, dy, systems = work[0], work[1, 0], work[1, 1], batch.systems
    with_values, with_itself = work[1, 2], work[1, 3]
    for place in range(len(runs)):
        start, stop = runs[place, 0], runs[place, 1]
        if start == stop:
            continue
        square, model, checked = batch.which[place], batch.models[place], batch.checked[place]
        x, y, to_centre = systems.x[place], systems.y[place], systems.to_centre[place]
        rows, inverse_pivots = systems.rows[place], systems.inverse_pivots[place]
        cosine, sine, count = systems.axis[place, 0], systems.axis[place, 1], squares.total[square]
        first, size = count - checked, count + DRIFT_TERMS
        top = first & -4
        for i in range(top, size):
            for j in range(checked):
                columns[i, j] = i == first + j
        _eliminate(rows, inverse_pivots, columns, top, size, checked, NO)
        _products(rows, inverse_pivots, columns, top, size, checked, with_values, with_itself)
        for j in range(checked):
            # A station that alone fixes a slope cannot be left out.
            known = with_itself[j] > 1e-9 * inverse_pivots[first + j]
            batch.checks[place, j] = (
                with_values[j] * with_values[j] / with_itself[j] if known else 0
            )
        while start < stop:
            width = stop - start if stop - start < WIDTH else WIDTH
            for j in range(width):
                dx[j] = east[members[start + j]] - squares.east[square]
                dy[j] = north[members[start + j]] - squares.north[square]
                columns[count, j], columns[count + 1, j] = 1.0, dx[j] * cosine + dy[j] * sine
                columns[count + 2, j] = dy[j] * cosine - dx[j] * sine
            # The drift's constant absorbs whatever is added to all of a column.
            for i in range(count):
                row, own = columns[i], to_centre[i]
                _semivariances(model, dx, dy, x[i], y[i], row, ZERO, width)
                for j in range(width):
                    row[j] = own - row[j]
            _eliminate(rows, inverse_pivots, columns, ZERO, size, width, NO)
            _products(rows, inverse_pivots, columns, ZERO, size, width, with_values, with_itself)
            for j in range(width):
                found[0, start + j], found[1, start + j] = with_values[j], -with_itself[j]
            start += width


@helper()
def _semivariances(
    model: Floats,
    x: Floats,
    y: Floats,
    x0: float,
    y0: float,
    out: Floats,
    start: int,
    stop: int,
) -> None:
    """γ without its nugget, from each (x, y) to (x0, y0)."""
    exponent, factor, per_depth2 = model[0], model[2] / model[0], 1 / (model[1] * model[1])
    # Unsigned indices let the loops be vectorised.
    for at in range(uint64(start), uint64(stop)):
        dx, dy = x[at] - x0, y[at] - y0
        u = 1 + (dx * dx + dy * dy) * per_depth2
        root = math.sqrt(u)
        if exponent == 0.5:
            power = root
        elif exponent == -0.5:
            power = 1 / root
        elif exponent == 0.25:
            power = math.sqrt(root)
        elif exponent == 0.75:
            power = root * math.sqrt(root)
        else:
            power = u / math.sqrt(math.sqrt(root))
        out[at] = factor * (power - 1)


# Each product can be fused in only one way, so every copy of this gives the same digits.
@helper(fastmath={"contract"})
def _eliminate(
    rows: Floats,
    inverse_pivots: Floats,
    columns: Floats,
    top: int,
    size: int,
    width: int,
    factoring: bool,
) -> None:
    """Eliminate the first ``width`` of ``columns``, which are zero above row ``top``.

    In ``factoring`` they are ``rows`` themselves, and the pivots are found on the way. Nearly all
    of kriging's time is spent here, so four rows are taken out of four others at once, which
    spares loads and stores. What that computes beyond the matrix's edges is never read.
    """
    if columns.shape[1] != WIDTH:  # Tells the compiler that rows do not overlap.
        return
    last = uint64(width + 3 & -4)
    for i in range(top, size, 4):
        first, into = uint64(i if factoring else 0), columns[i:]
        for k in range(top, i, 4):
            a0, a1, a2, a3 = _multipliers(rows, inverse_pivots, k, i)
            b0, b1, b2, b3 = _multipliers(rows, inverse_pivots, k + 1, i)
            c0, c1, c2, c3 = _multipliers(rows, inverse_pivots, k + 2, i)
            d0, d1, d2, d3 = _multipliers(rows, inverse_pivots, k + 3, i)
            done = columns[k:]
            for j in range(first, last):
                a, b, c, d = done[0, j], done[1, j], done[2, j], done[3, j]
                into[0, j] = into[0, j] - a0 * a - b0 * b - c0 * c - d0 * d
                into[1, j] = into[1, j] - a1 * a - b1 * b - c1 * c - d1 * d
                into[2, j] = into[2, j] - a2 * a - b2 * b - c2 * c - d2 * d
                into[3, j] = into[3, j] - a3 * a - b3 * b - c3 * c - d3 * d
        for k in range(i, i + 4):
            if factoring:
                inverse_pivots[k] = 1 / rows[k, k]
            for below in range(k + 1, i + 4):
                share = rows[k, below] * inverse_pivots[k]
                for j in range(first, last):
                    columns[below, j] -= share * columns[k, j]


@helper(forceinline=True)
def _multipliers(
    rows: Floats, inverse_pivots: Floats, k: int, i: int
) -> tuple[float, float, float, float]:
    row, inverse = rows[uint64(k), uint64(i) :], inverse_pivots[uint64(k)]
    return row[0] * inverse, row[1] * inverse, row[2] * inverse, row[3] * inverse


@helper()
def _products(
    rows: Floats,
    inverse_pivots: Floats,
    columns: Floats,
    top: int,
    size: int,
    width: int,
    with_values: Floats,
    with_itself: Floats,
) -> None:
    """cᵀK⁻¹z and cᵀK⁻¹c for each column c, once it is eliminated."""
    for j in range(width):
        with_values[j] = with_itself[j] = 0.0
    for i in range(top, size):
        column, inverse, value = columns[i], inverse_pivots[i], rows[i, size]
        for j in range(width):
            with_values[j] += column[j] * inverse * value
            with_itself[j] += column[j] * inverse * column[j]
