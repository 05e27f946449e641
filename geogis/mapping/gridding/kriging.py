"""Kriging with a local plane for drift, in overlapping squares that blend without seams."""

from collections.abc import Iterator

import numpy as np

from geogis.core.arrays import Floats, Ints
from geogis.mapping.gridding.compiled import kernel
from geogis.mapping.gridding.coverage import averaged
from geogis.mapping.gridding.kriging_kernels import (
    DRIFT_TERMS,
    FEWEST_CHECKS,
    OVERLAP,
    WIDTH,
    Points,
    Stations,
    Systems,
    Variogram,
    factor,
    make_systems,
    predict,
)
from geogis.mapping.gridding.neighbours import DEPTH, Quadtree, Squares, choose, make_quadtree
from geogis.mapping.gridding.samples import Interpolator, Scatter
from geogis.mapping.gridding.variogram import fit_variogram

_MOST_INSIDE, _AROUND = 96, 72  # With the drift and the values, they must fit in WIDTH.
# A square looks for its own variogram when its misfit is this many times the expected one, and
# takes each step that lowers the deviance by this much.
_REJECTED, _EVIDENCE, _MOST_STEPS = 2.0, 5.0, 6
# A firm station counts as this many. With the whole nugget, the peak that it alone shows is noise.
_FIRM = 100.0
_BATCH = 12  # squares solved together, to stay in the cache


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
        stations, typical = self._stations, self._usual_variance
        systems, trials = make_systems(_BATCH), make_systems(4)
        sums, work = np.zeros((3, len(x))), np.zeros((2, WIDTH, WIDTH))
        for side, squares, final, points in _levels(self._tree, x, y):
            for start in range(0, len(final), _BATCH):
                which = final[start : start + _BATCH]
                models = np.full((len(which), 4), self.variogram)
                misfits = factor(stations, squares, which, models, systems)
                freedom = squares.count[which] - DRIFT_TERMS
                rejected = (freedom >= FEWEST_CHECKS) & (misfits[0] > _REJECTED * freedom)
                for place in rejected.nonzero()[0]:
                    own = Systems(*(part[place : place + 1] for part in systems))
                    model, misfit = models[place], misfits[:, place]
                    _adapt(stations, squares, which[place], side, model, misfit, own, trials)
                solved = which, models, systems, misfits
                predict(stations, squares, *solved, side, typical, points, work, sums)
        return np.array([sums[0] / sums[2], np.sqrt(sums[1] / sums[2])])


def _levels(tree: Quadtree, x: Floats, y: Floats) -> Iterator[tuple[float, Squares, Ints, Points]]:
    """From the root down: a side, its squares that reach a point, and those that are not split."""
    side = tree.side
    held = np.clip(x, tree.west, tree.west + side), np.clip(y, tree.south, tree.south + side)
    points = Points(x, y, *held, np.array([0, len(x)]), np.arange(len(x)))
    east, north = np.array([tree.west + side / 2]), np.array([tree.south + side / 2])
    while len(east):
        squares = choose(tree, east, north, (0.5 + OVERLAP) * side, _MOST_INSIDE, _AROUND)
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
    points: Points,
    parents: Ints,
    east: Floats,
    north: Floats,
    side: float,
    starts: Ints,
    members: Ints,
) -> None:
    """List the points that each quarter of the ``parents`` has a say in."""
    count, reach = 0, (0.5 + OVERLAP) * side * (1 - 1e-9)
    for square in range(len(east)):
        parent, x, y = parents[square // 4], east[square], north[square]
        for member in range(points.starts[parent], points.starts[parent + 1]):
            members[count] = at = points.members[member]
            count += (abs(points.held_x[at] - x) < reach) & (abs(points.held_y[at] - y) < reach)
        starts[square + 1] = count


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
    count = squares.count[square]
    freedom = count - DRIFT_TERMS
    best = misfit[1] + freedom * np.log(misfit[0])
    surprise = np.mean(system.rows[0, count - FEWEST_CHECKS : count, count + DRIFT_TERMS] ** 2)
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
