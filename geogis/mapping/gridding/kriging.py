"""Kriging with a local plane for drift, in overlapping squares that blend without seams."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numba import uint64

from geogis.core.arrays import Floats, Ints
from geogis.mapping.gridding.compiled import helper, kernel
from geogis.mapping.gridding.coverage import averaged
from geogis.mapping.gridding.kriging_kernels import (
    DRIFT_TERMS,
    WIDTH,
    Batch,
    Stations,
    Systems,
    Variogram,
    factor,
    make_systems,
    predict,
)
from geogis.mapping.gridding.neighbours import DEPTH, Quadtree, Squares, choose, make_quadtree
from geogis.mapping.gridding.samples import Interpolator, Scatter
from geogis.mapping.gridding.smooth_squares import Polynomials, terms_needed
from geogis.mapping.gridding.variogram import fit_variogram

_OVERLAP = 1 / 3  # of the side, beyond each edge
_FEWEST_CHECKS = 32
_MOST_INSIDE, _AROUND = 96, 72  # With the drift and the values, they must fit in WIDTH.
# A square looks for its own variogram when its misfit is this many times the expected one, and
# takes each step that lowers the deviance by this much.
_REJECTED, _EVIDENCE, _MOST_STEPS = 2.0, 5.0, 6
# A firm station counts as this many. With the whole nugget, the peak that it alone shows is noise.
_FIRM = 100.0
_BATCH = 16  # squares solved together, to stay in the cache


class _Points(NamedTuple):
    """Where to predict, and the points that each square has a say in."""

    x: Floats
    y: Floats
    # The same, but that points beyond the quadtree belong to the squares on its edge.
    held_x: Floats
    held_y: Floats
    starts: Ints  # Of each square's run of members.
    members: Ints


class Kriging(Interpolator):
    """The standard error is that of a new station of usual quality, measured against the surface.

    With a ``cell``, readings are first averaged in squares. Without a ``variogram``, one is fitted.
    """

    layers = 2

    def __init__(
        self, points: Scatter, cell: float | None, variogram: Variogram | None = None
    ) -> None:
        self._usual_variance = 0.0 if points.sd is None else float(np.median(points.sd)) ** 2
        points, counts = averaged(points, cell)
        if points.firm is not None:
            counts = np.where(points.firm, _FIRM * counts, counts)
        tree, order = make_quadtree(points.x, points.y)
        variances = np.zeros(len(order)) if points.sd is None else points.sd[order] ** 2
        self._tree = tree
        self._stations = Stations(tree.x, tree.y, points.values[order], variances, counts[order])
        self.variogram = variogram or fit_variogram(tree, self._stations)

    def at(self, x: Floats, y: Floats) -> Floats:
        return self.at_nodes(x, y, np.inf)

    def at_nodes(self, x: Floats, y: Floats, spacing: float) -> Floats:
        tree, stations, typical = self._tree, self._stations, self._usual_variance
        systems, trials = make_systems(_BATCH), make_systems(4)
        sums, work = np.zeros((3, len(x))), np.zeros((2, WIDTH, WIDTH))
        found = np.empty((2, 4 * len(x)))
        for side, squares, final, points in _levels(tree, x, y):
            half, members = (0.5 + _OVERLAP) * side, points.members
            terms = terms_needed(self.variogram.depth, half, spacing) if len(final) else 0
            smooth = Polynomials(terms, half) if terms else None
            # A square on the quadtree's edge also speaks for points far beyond it.
            offsets = np.array([squares.east - tree.west, squares.north - tree.south])
            inner = np.abs(offsets - tree.side / 2).max(axis=0) + half < tree.side / 2
            every_run = np.column_stack([points.starts[:-1], points.starts[1:]])
            for start in range(0, len(final), _BATCH):
                which = final[start : start + _BATCH]
                batch = self._factored(squares, which, side, systems, trials)
                left = runs = every_run[which]
                if smooth:
                    tried = inner[which] & (batch.models[:, 1] >= self.variogram.depth)
                    done = smooth.predict(squares, batch, tried, x, y, members, runs, work, found)
                    left = runs * ~done[:, None]
                predict(squares, batch, x, y, members, left, work, found)
                _blend(stations.values, squares, batch, side, typical, points, found, work[1], sums)
        return np.array([sums[0] / sums[2], np.sqrt(sums[1] / sums[2])])

    def _factored(
        self, squares: Squares, which: Ints, side: float, systems: Systems, trials: Systems
    ) -> Batch:
        """By the survey's variogram, or a rougher one where the stations clearly reject it."""
        models, count = np.full((len(which), 4), self.variogram), squares.total[which]
        misfits, freedom = (
            factor(self._stations, squares, which, models, systems),
            count - DRIFT_TERMS,
        )
        rejected = (freedom >= _FEWEST_CHECKS) & (misfits[0] > _REJECTED * freedom)
        for place in rejected.nonzero()[0]:
            own = Systems(*(part[place : place + 1] for part in systems))
            model, misfit = models[place], misfits[:, place]
            _adapt(self._stations, squares, which[place], side, model, misfit, own, trials)
        checked = np.minimum(np.maximum(squares.inside[which], _FEWEST_CHECKS), count)
        return Batch(which, models, systems, misfits, np.empty((len(which), WIDTH)), checked)


def _levels(tree: Quadtree, x: Floats, y: Floats) -> Iterator[tuple[float, Squares, Ints, _Points]]:
    """From the root down: a side, its squares that reach a point, and those that are not split."""
    side = tree.side
    held = np.clip(x, tree.west, tree.west + side), np.clip(y, tree.south, tree.south + side)
    points = _Points(x, y, *held, np.array([0, len(x)]), np.arange(len(x)))
    east, north = np.array([tree.west + side / 2]), np.array([tree.south + side / 2])
    while len(east):
        squares = choose(tree, east, north, (0.5 + _OVERLAP) * side, _MOST_INSIDE, _AROUND)
        crowded = (squares.inside > _MOST_INSIDE) & (side * 2**DEPTH > tree.side)
        yield side, squares, np.flatnonzero(~crowded), points
        parents, side = np.flatnonzero(crowded), side / 2
        east = (east[parents, None] + np.array([-1, 1, -1, 1]) * side / 2).ravel()
        north = (north[parents, None] + np.array([-1, -1, 1, 1]) * side / 2).ravel()
        # No point is in reach of more than four squares of one size.
        starts, members = np.zeros(len(east) + 1, np.int64), np.empty(4 * len(x) + 1, np.int64)
        _hand_down(points, parents, east, north, side, starts, members)
        reached = np.diff(starts) > 0
        east, north = east[reached], north[reached]
        points = points._replace(starts=starts[np.append(True, reached)], members=members)


@kernel()
def _hand_down(
    points: _Points,
    parents: Ints,
    east: Floats,
    north: Floats,
    side: float,
    starts: Ints,
    members: Ints,
) -> None:
    """List the points that each quarter of the ``parents`` has a say in."""
    count, reach = 0, (0.5 + _OVERLAP) * side * (1 - 1e-9)
    for square in range(len(east)):
        parent, x, y = parents[square // 4], east[square], north[square]
        # Unsigned indices are not checked for wrapping.
        for member in range(uint64(points.starts[parent]), uint64(points.starts[parent + 1])):
            members[uint64(count)] = at = uint64(points.members[member])
            count += (abs(points.held_x[at] - x) < reach) & (abs(points.held_y[at] - y) < reach)
        starts[square + 1] = count


@kernel()
def _blend(
    values: Floats,
    squares: Squares,
    batch: Batch,
    side: float,
    typical: float,
    points: _Points,
    found: Floats,
    work: Floats,
    sums: Floats,
) -> None:
    """Add each square's weighted estimate, weighted variance and weight to the rows of ``sums``.

    The variance is that of a new station whose own error has the variance ``typical``. One
    variogram cannot fit both the plain and the mountains. Its scale does not change the estimate,
    but it is the whole of the error: so the checks nearby say how much rougher the field is.
    """
    dx, dy, roughness, weights, per_side = work[0], work[1], work[2], work[3], 1 / side
    for place in range(len(batch.which)):
        square, noise = batch.which[place], typical + batch.models[place, 3]
        east, north, count = squares.east[square], squares.north[square], squares.total[square]
        first, level = count - batch.checked[place], values[squares.chosen[square, 0]]
        overall = batch.misfits[0, place] / (count - DRIFT_TERMS)
        start, stop = points.starts[square], points.starts[square + 1]
        while start < stop:
            width = stop - start if stop - start < WIDTH else WIDTH
            for j in range(width):
                at = points.members[start + j]
                dx[j], dy[j] = points.x[at] - east, points.y[at] - north
                roughness[j], weights[j] = overall, 1.0
            for i in range(first, count):
                x0, y0 = batch.systems.x[place, i], batch.systems.y[place, i]
                check, per_reach2 = batch.checks[place, i - first], 4 * per_side * per_side
                for j in range(width):
                    u, v = dx[j] - x0, dy[j] - y0
                    far = 1 + (u * u + v * v) * per_reach2
                    weight = 1 / (far * far)
                    roughness[j], weights[j] = roughness[j] + weight * check, weights[j] + weight
            for j in range(width):
                at, variance = points.members[start + j], found[1, start + j]
                weight = _fade((points.held_x[at] - east) * per_side)
                weight *= _fade((points.held_y[at] - north) * per_side)
                variance = noise + (0.0 if variance < 0 else variance)
                sums[0, at] += weight * (found[0, start + j] + level)
                sums[1, at] += weight * variance * roughness[j] / weights[j]
                sums[2, at] += weight
            start += width


@helper()
def _fade(offset: float) -> float:
    t = (0.5 + _OVERLAP - abs(offset)) * (0.5 / _OVERLAP)
    return t * t * t * (10 + t * (6 * t - 15)) if t < 1 else 1.0


def _adapt(
    stations: Stations,
    squares: Squares,
    square: int,
    side: float,
    model: Floats,
    misfit: Floats,
    system: Systems,
    trials: Systems,
) -> None:
    """Change a square's ``model``, ``misfit`` and ``system`` to those of a rougher variogram.

    Otherwise a sharp anomaly in a calm survey would be smoothed away as noise, and a blunder
    would ring.
    """
    count = squares.total[square]
    freedom = count - DRIFT_TERMS
    best = misfit[1] + freedom * np.log(misfit[0])
    surprise = np.mean(system.rows[0, count - _FEWEST_CHECKS : count, count + DRIFT_TERMS] ** 2)
    # A plain variogram on this square's own scale, for when small steps lead nowhere.
    plain = [(0.5, side / 3, surprise, 1e-3 * surprise)]
    for _ in range(_MOST_STEPS):
        exponent, depth, scale, nugget = model
        steps = [
            (exponent, depth / 2, scale / 4**exponent, nugget),
            (exponent, depth, scale, 6 * nugget),
            (exponent, depth, 6 * scale, nugget),
        ]
        others, plain = np.array(steps + plain), []
        misfits = factor(stations, squares, np.full(len(others), square), others, trials)
        with np.errstate(divide="ignore", invalid="ignore"):
            deviances = misfits[1] + freedom * np.log(misfits[0])
        better = deviances < best - _EVIDENCE
        if not better.any():
            return
        taken = np.where(better, deviances, np.inf).argmin()
        model[:], misfit[:], best = others[taken], misfits[:, taken], deviances[taken]
        for own, tried in zip(system, trials, strict=True):
            own[0] = tried[taken]
