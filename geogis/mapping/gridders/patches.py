"""Krige in overlapping squares, and blend them so that no seam shows.

A square is split in four until few enough stations lie in it and its overlap. The squares depend
on the stations alone, so a point gets the same value whatever nodes or tile it is asked with. Their
weights fade with two continuous derivatives.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from geogis.core.arrays import Floats, Ints
from geogis.mapping.gridders.equations import (
    DRIFT_TERMS,
    Equations,
    Variogram,
    factor,
    left_out,
    misfit,
    predict,
)
from geogis.mapping.gridders.neighbours import DEPTH, Quadtree, choose

_OVERLAP = 1 / 3  # of the side, beyond each edge
_MOST_INSIDE, _AROUND = 96, 72
_FEWEST_CHECKS = 32
# A square looks for its own variogram when its misfit is this many times the expected one, and
# takes each step that lowers the deviance by this much.
_REJECTED, _EVIDENCE, _MOST_STEPS = 2.0, 5.0, 6
_BATCH = 128  # points solved together, to stay in the cache


class Stations(NamedTuple):
    tree: Quadtree
    values: Floats
    variances: Floats
    counts: Floats  # Of the readings that each is the mean of.


@njit(cache=True, nogil=True)
def equations_of(
    stations: Stations, model: Variogram, chosen: Ints, x: float, y: float
) -> Equations:
    """For the chosen stations, last to first, about (x, y) and about the first one's value."""
    table = np.empty((4, len(chosen)))
    for at in range(len(chosen)):
        one = chosen[len(chosen) - 1 - at]
        table[0, at], table[1, at] = stations.tree.x[one] - x, stations.tree.y[one] - y
        table[2, at] = stations.values[one] - stations.values[chosen[0]]
        table[3, at] = stations.variances[one] + model.nugget / stations.counts[one]
    return factor(model, table[0], table[1], table[2], table[3])


@njit(cache=True, nogil=True, error_model="numpy")
def krige(stations: Stations, model: Variogram, typical: float, x: Floats, y: Floats) -> Floats:
    """Rows of estimates, and of the variances of new stations about them.

    ``typical`` is the variance that such a station's own error has.
    """
    tree = stations.tree
    sums, chosen = np.zeros((3, len(x))), np.empty(_MOST_INSIDE + _AROUND + 1, np.int64)
    squares = [
        (tree.west + tree.side / 2, tree.south + tree.side / 2, tree.side, np.arange(len(x)))
    ]
    while squares:
        east, north, side, near = squares.pop()
        near, weights = _within(tree, x, y, near, east, north, side)
        if not len(near):
            continue
        half = (0.5 + _OVERLAP) * side
        inside, count = choose(tree, east, north, half, _MOST_INSIDE, _AROUND, chosen)
        if inside > _MOST_INSIDE and side * 2**DEPTH > tree.side:
            for right, up in ((-1, -1), (1, -1), (-1, 1), (1, 1)):
                squares.append((east + right * side / 4, north + up * side / 4, side / 2, near))
            continue
        local, system = _adapted(stations, model, chosen[:count], east, north, side)
        noise = typical + local.nugget
        checks = _checks(system, min(max(inside, _FEWEST_CHECKS), count))
        for start in range(0, len(near), _BATCH):
            batch = near[start : start + _BATCH]
            dx, dy = np.empty(len(batch)), np.empty(len(batch))
            for j, at in enumerate(batch):
                dx[j], dy[j] = x[at] - east, y[at] - north
            estimates, variances = predict(local, system, dx, dy)
            roughness = _roughness(system, checks, dx, dy, side / 2)
            for j, at in enumerate(batch):
                weight = weights[start + j]
                sums[0, at] += weight * (estimates[j] + stations.values[chosen[0]])
                sums[1, at] += weight * (variances[j] + noise) * roughness[j]
                sums[2, at] += weight
    for at in range(len(x)):
        sums[0, at], sums[1, at] = sums[0, at] / sums[2, at], sums[1, at] / sums[2, at]
    return sums[:2]


@njit(cache=True, nogil=True, error_model="numpy")
def _adapted(
    stations: Stations, model: Variogram, chosen: Ints, x: float, y: float, side: float
) -> tuple[Variogram, Equations]:
    """The survey's variogram, or a rougher one where these stations clearly reject it.

    Otherwise a sharp anomaly in a calm survey would be smoothed away as noise, and a blunder
    would ring.
    """
    system, freedom = equations_of(stations, model, chosen, x, y), len(chosen) - DRIFT_TERMS
    squares, determinant = misfit(system)
    if freedom < _FEWEST_CHECKS or squares <= _REJECTED * freedom:
        return model, system
    best, surprise = determinant + freedom * np.log(squares), 0.0
    for at in range(len(chosen) - _FEWEST_CHECKS, len(chosen)):
        surprise += system.rows[at, -1] ** 2 / _FEWEST_CHECKS
    # A plain variogram on this square's own scale, for when small steps lead nowhere.
    others = [Variogram(0.5, side / 3, surprise, 1e-3 * surprise)]
    for _ in range(_MOST_STEPS):
        exponent, depth, scale, nugget = before = model
        others.append(Variogram(exponent, depth, 6 * scale, nugget))
        others.append(Variogram(exponent, depth, scale, 6 * nugget))
        others.append(Variogram(exponent, depth / 2, scale / 4**exponent, nugget))
        needed = best - _EVIDENCE
        while others:
            other = others.pop()
            tried = equations_of(stations, other, chosen, x, y)
            squares, determinant = misfit(tried)
            deviance = determinant + freedom * np.log(squares)
            if deviance < needed:
                model, system, best, needed = other, tried, deviance, deviance
        if model == before:
            break
    return model, system


@njit(cache=True, nogil=True, error_model="numpy")
def _within(
    tree: Quadtree, x: Floats, y: Floats, among: Ints, east: float, north: float, side: float
) -> tuple[Ints, Floats]:
    """The points that a square has a say in, and its weight at each."""
    near, weights, count = np.empty(len(among), np.int64), np.empty(len(among)), 0
    for at in among:
        # Points beyond the root belong to the squares on its edge.
        dx = min(max(x[at], tree.west), tree.west + tree.side) - east
        dy = min(max(y[at], tree.south), tree.south + tree.side) - north
        near[count], weights[count] = at, _fade(dx / side) * _fade(dy / side)
        count += weights[count] > 0
    return near[:count], weights[:count]


@njit(cache=True, nogil=True)
def _fade(offset: float) -> float:
    t = min(max((0.5 + _OVERLAP - abs(offset)) / (2 * _OVERLAP), 0.0), 1.0)
    return t * t * t * (10 + t * (6 * t - 15))


@njit(cache=True, nogil=True, error_model="numpy")
def _checks(system: Equations, count: int) -> Floats:
    """The squared leave-one-out errors of the nearest stations, over what the model expects."""
    errors, variances = left_out(system, count)
    for at in range(count):
        errors[at] *= errors[at] / variances[at]
    return errors


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "arcp"})
def _roughness(system: Equations, checks: Floats, x: Floats, y: Floats, reach: float) -> Floats:
    """How much rougher than the variogram the field is around each point.

    One variogram cannot fit both the plain and the mountains. Its scale does not change the
    estimate, but it is the whole of the error.
    """
    overall = misfit(system)[0] / (len(system.x) - DRIFT_TERMS)
    total, weights = np.full(len(x), overall), np.ones(len(x))
    first = len(system.x) - len(checks)
    for at, check in enumerate(checks):
        x0, y0 = system.x[first + at], system.y[first + at]
        for j in range(len(x)):
            weight = 1 / (1 + ((x[j] - x0) ** 2 + (y[j] - y0) ** 2) / reach**2) ** 2
            total[j], weights[j] = total[j] + weight * check, weights[j] + weight
    for j in range(len(x)):
        total[j] /= weights[j]
    return total
