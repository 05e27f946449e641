"""The constants that bring surveys to one level, by generalised least squares.

The anomaly is taken as one field with a variogram, as in kriging, and each survey as that field
plus a constant of its own. So stations need only be near each other, and a common station is the
case where the distance is nil. The ground where surveys meet is cut into blocks. Each has its own
plane and its own roughness, and so counts for what it can tell.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, null_space, solve_triangular
from scipy.optimize import minimize
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.parallel import one_thread

_BLOCK, _MOST_BLOCKS, _FITTED_BLOCKS = 120, 200, 10
_AROUND = 8  # stations of its own survey that go with each one in an overlap
_BLUNDER, _ROUNDS = 4.0, 5  # standard deviations
_PRIOR_FREEDOM = 8  # A small block's roughness is drawn toward that of all.
_LIMITS = ((-4.0, 3.0), (-16.0, 5.0))  # of the logarithms of depth and nugget, over the step


@dataclass(frozen=True)
class Offsets:
    """By survey. They are NaN for one that no chain of overlaps links to the reference."""

    offset: Floats  # to be added
    sd: Floats
    overlapping: Ints  # its stations that are near another survey's
    reference: int


def find_offsets(
    spots: Floats, values: Floats, survey: Ints, count: int, reference: int | None
) -> Offsets:
    """With no ``reference``, it is the first survey of the largest group that overlaps."""
    links, near, telling = _overlaps(spots, survey, count)
    group = connected_components(links, directed=False)[1]
    if reference is None:
        present = np.bincount(survey, minlength=count) > 0
        reference = int(np.argmax(np.bincount(group)[group] * present))
    offset, sd = np.full((2, count), np.nan)
    offset[reference] = sd[reference] = 0.0
    free = np.flatnonzero((group == group[reference]) & (np.arange(count) != reference))
    if len(free):
        rows = np.flatnonzero(telling & (group[survey] == group[reference]))
        rows = rows[np.lexsort((values[rows], *spots[rows].T))]  # The order of the rows is lost.
        with one_thread:  # On matrices this small, BLAS's threads only wait for each other.
            parts = [part for part in _cut(spots, rows) if len(np.unique(survey[part])) > 1]
            members = [survey[part, None] == free for part in parts]
            blocks = [
                _Block(spots[parts[at]], values[parts[at]], members[at]) for at in _spread(members)
            ]
            offset[free], sd[free] = _solve(blocks, len(free))
    return Offsets(offset, sd, np.bincount(survey[near], minlength=count), reference)


def _overlaps(spots: Floats, survey: Ints, count: int) -> tuple[Bools, Bools, Bools]:
    """Which surveys meet, the stations at which they do, and those that tell of the field there.

    Two stations meet if they are no farther apart than those of the sparser survey are nearby.
    """
    members = {one: np.flatnonzero(survey == one) for one in np.unique(survey)}
    trees, spacing = (
        {one: KDTree(spots[rows]) for one, rows in members.items()},
        np.zeros(len(spots)),
    )
    for rows in members.values():
        distinct = np.unique(spots[rows], axis=0)
        own = KDTree(distinct).query(spots[rows], [min(5, len(distinct))])[0][:, 0]
        # A handful of stations has no spacing, and an outpost does not reach to the next survey.
        spacing[rows] = np.minimum(own, 2 * np.median(own)) if len(distinct) >= 5 else 0
    links, (near, telling) = np.zeros((count, count), bool), np.zeros((2, len(spots)), bool)
    for one, rows in members.items():
        others = np.flatnonzero(survey != one)
        distance, nearest = trees[one].query(spots[others], distance_upper_bound=spacing.max() + 1)
        others, distance, nearest = (v[np.isfinite(distance)] for v in (others, distance, nearest))
        meets = distance <= np.maximum(np.maximum(spacing[others], spacing[rows[nearest]]), 0.5)
        links[one, survey[others[meets]]] = near[others[meets]] = True
        # Only the nearest: the rest of a dense survey would crowd a sparse one out of the blocks.
        chosen = rows[np.unique(nearest[meets])]
        telling[rows[trees[one].query(spots[chosen], min(_AROUND, len(rows)))[1]]] = True
    return links, near, telling


def _cut(spots: Floats, rows: Ints) -> list[Ints]:
    if len(rows) <= _BLOCK:
        return [rows]
    along = spots[rows, np.argmax(np.ptp(spots[rows], axis=0))]
    order = np.argsort(along, kind="stable")
    # At the widest gap near the middle, so that close pairs stay together.
    first, last = int(0.4 * len(rows)), int(0.6 * len(rows))
    middle = first + 1 + int(np.argmax(np.diff(along[order][first:last])))
    return _cut(spots, rows[order[:middle]]) + _cut(spots, rows[order[middle:]])


class _Block:
    """Stations, seen only through the contrasts that a plane does not change."""

    def __init__(self, spots: Floats, values: Floats, members: Bools) -> None:
        spots = spots - spots.mean(axis=0)
        self.present, self.distances = members.any(axis=0), cdist(spots, spots)
        self.table = np.column_stack([members, values - np.median(values)])
        drift = np.column_stack([np.ones(len(spots)), spots / (np.abs(spots).max() or 1)])
        few = len(spots) < 10 + self.present.sum()
        self.contrasts = null_space(drift[:, : 1 if few else 3].T, rcond=1e-3)
        self.doubt = np.zeros(len(spots))  # The variance added to blunders.

    def whitener(self, step: float, logs: Floats) -> tuple[Floats, float]:
        """The matrix that makes the stations independent, and the covariance's log determinant."""
        depth, nugget = np.exp(logs)
        covariance = np.diag(nugget + self.doubt) - np.hypot(self.distances / step, depth)
        lower = cholesky(self.contrasts.T @ covariance @ self.contrasts, lower=True)
        white = solve_triangular(lower, self.contrasts.T, lower=True)
        return white, 2 * float(np.log(np.diag(lower)).sum())


def _spread(members: list[Bools]) -> list[int]:
    """Which blocks to use: not too many, and a fair number for every survey."""
    if len(members) <= _MOST_BLOCKS:
        return list(range(len(members)))
    present, chosen = np.array([block.any(axis=0) for block in members]), set()
    for has in (np.flatnonzero(column) for column in present.T):
        chosen |= set(has[:: 1 + len(has) // max(_MOST_BLOCKS // present.shape[1], 20)])
    return sorted(chosen)


def _solve(blocks: list[_Block], count: int) -> tuple[Floats, Floats]:
    if not blocks:
        return np.full(count, np.nan), np.full(count, np.nan)
    apart = np.concatenate(
        [np.where(b.distances > 0, b.distances, np.inf).min(axis=1) for b in blocks]
    )
    step = float(np.median(apart)) if np.isfinite(apart).all() else 1.0
    logs, scales, sample = (
        np.array([-1.0, -3.0]),
        np.ones(len(blocks)),
        blocks[:: 1 + len(blocks) // _FITTED_BLOCKS],
    )
    for turn in range(_ROUNDS):
        whiteners = [block.whitener(step, logs)[0] for block in blocks]
        tables = [white @ block.table for white, block in zip(whiteners, blocks, strict=True)]
        normal = sum(table.T @ table / scale for table, scale in zip(tables, scales, strict=True))
        inverse = np.linalg.pinv(np.asarray(normal)[:-1, :-1], 1e-13, hermitian=True)
        offset = -inverse @ np.asarray(normal)[:-1, -1]
        weights = np.append(offset, 1)
        rests = [table @ weights for table in tables]
        squares, freedom = np.array([(rest @ rest, len(rest)) for rest in rests]).T
        redundancy = freedom.sum() - count
        if turn == _ROUNDS - 1:
            break
        usual = max(squares.sum() / max(redundancy, 1), 1e-20)
        scales = (squares + _PRIOR_FREEDOM * usual) / (freedom + _PRIOR_FREEDOM)
        for block, white, rest in zip(blocks, whiteners, rests, strict=True):
            _doubt_blunders(block, white, rest)
        if turn in (1, 2) and redundancy > 8:
            logs = _likeliest(sample, step, weights, logs)
    variance = (
        np.diag(inverse) * (squares / scales).sum() / redundancy if redundancy > 0 else np.nan
    )
    # A survey that the blocks cannot tell from their planes has no offset.
    known = np.abs(np.diag(inverse @ np.asarray(normal)[:-1, :-1]) - 1) < 1e-3
    return np.where(known, offset, np.nan), np.where(known, np.sqrt(variance), np.nan)


def _doubt_blunders(block: _Block, white: Floats, rest: Floats) -> None:
    """Loosen the stations that the others predict worst."""
    precision = np.maximum((white**2).sum(axis=0), 1e-30)
    surprise = np.abs(white.T @ rest) / np.sqrt(precision)
    ratio = surprise / max(1.4826 * float(np.median(surprise)), 1e-9)
    # A blunder makes its neighbours look wrong too, so the worst go first.
    wrong = (ratio > _BLUNDER) & (ratio > 0.6 * ratio.max()) & (len(rest) > 12)
    block.doubt[wrong] += np.minimum(ratio[wrong] ** 2, 1e8) / precision[wrong]


def _likeliest(blocks: list[_Block], step: float, weights: Floats, start: Floats) -> Floats:
    def deviance(logs: Floats) -> float:
        total = 0.0
        for block in blocks:
            white, determinant = block.whitener(step, logs)
            rest = white @ (block.table @ weights)
            total += determinant + len(rest) * np.log(max(rest @ rest, 1e-200))
        return total

    steps = np.diag(np.where(start > np.mean(_LIMITS, axis=1), -1.0, 1.0) * (1, 2))
    options = {"initial_simplex": np.vstack([start, start + steps]), "xatol": 0.3, "fatol": 0.5}
    found = minimize(deviance, start, method="Nelder-Mead", bounds=_LIMITS, options=options)
    return np.asarray(found.x)
