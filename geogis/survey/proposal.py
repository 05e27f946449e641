"""Choose few ties that bring every station's variance under a target.

Ties are added one at a time, each where it does most, and then those that have become needless
are taken out. Variances are in units of one tie's.
"""

import numpy as np
from scipy.sparse import csgraph

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.errors import InputError
from geogis.core.language import tr

_NEAREST = 16  # candidates per station
_MOST_TIES = 25  # per station


def propose_ties(
    lengths: Floats, fixed: Bools, target: float, reach: tuple[float, float]
) -> tuple[Ints, Ints]:
    """Pairs of stations, and how often each is tied."""
    pairs = _candidates(lengths, fixed, reach)
    plan = _Plan(pairs, fixed, _tree(pairs, lengths, fixed))
    while (poor := plan.poorly_joined()).any():
        fresh = (plan.repeats == 0) * poor[pairs].sum(axis=1)
        if not fresh.any():
            break
        plan.change(int(np.argmax(np.where(fresh == fresh.max(), plan.gains(0), -1))), 1)
    while plan.worst > target:
        if plan.repeats.sum() > _MOST_TIES * len(fixed):
            raise InputError(
                tr(
                    f"That --target takes over {_MOST_TIES} ties per station. Raise it, or plan "
                    "more meters or more fixed stations.",
                    f"Ese --target exige más de {_MOST_TIES} vínculos por estación. Auméntelo, o "
                    "prevea más gravímetros o más estaciones fijas.",
                )
            )
        # A new tie checks the network better than a repeat, so it wins when they do the same.
        plan.change(int(np.argmax(plan.gains(target) * (1 - 1e-6 * plan.repeats))), 1)
    while (spare := plan.least_needed(target)) is not None:
        plan.change(spare, -1)
    return pairs[plan.repeats > 0], plan.repeats[plan.repeats > 0]


def _candidates(lengths: Floats, fixed: Bools, reach: tuple[float, float]) -> Ints:
    """Pairs within reach, and as few others as connect every station, and to two neighbours."""
    excess = np.maximum(np.maximum(reach[0] - lengths, lengths - reach[1]), 0)
    cost = np.where(excess > 0, reach[1] + excess, lengths) + 1
    np.fill_diagonal(cost, np.inf)
    rank = cost.argsort(axis=1).argsort(axis=1)
    allowed = ((excess == 0) & ((rank < _NEAREST) | fixed)) | (rank < 2)
    allowed |= csgraph.minimum_spanning_tree(np.nan_to_num(cost, posinf=0)).toarray() > 0
    return np.argwhere(np.triu(allowed | allowed.T, 1))


def _tree(pairs: Ints, lengths: Floats, fixed: Bools) -> Ints:
    """The ties that reach each station from the datum in the fewest steps."""
    steps = np.zeros_like(lengths)
    steps[*pairs.T] = 1 + lengths[*pairs.T] / (1 + lengths.sum())
    sources = np.flatnonzero(fixed)
    parent = csgraph.dijkstra(steps, False, sources, return_predecessors=True, min_only=True)[1]
    return (parent[pairs] == pairs[:, ::-1]).any(axis=1).astype(np.int64)


class _Plan:
    """How often each candidate is tied, and the covariance of the stations that follows."""

    def __init__(self, pairs: Ints, fixed: Bools, repeats: Ints) -> None:
        self.pairs, self.repeats = pairs, repeats
        normal, free = np.zeros((len(fixed), len(fixed))), np.ix_(~fixed, ~fixed)
        normal[*pairs.T] = normal[*pairs.T[::-1]] = -repeats
        np.fill_diagonal(normal, -normal.sum(axis=1))
        self.covariance = np.zeros_like(normal)
        self.covariance[free] = np.linalg.inv(normal[free])

    @property
    def worst(self) -> float:
        return float(self.covariance.diagonal().max())

    def _neighbours(self) -> Ints:
        return np.bincount(self.pairs[self.repeats > 0].ravel(), minlength=len(self.covariance))

    def poorly_joined(self) -> Bools:
        return self._neighbours() < 2

    def _effects(self, which: Ints) -> tuple[Floats, Floats]:
        """Each tie's covariance with every station, and its own variance."""
        start, end = self.pairs[which].T
        across, row = self.covariance[start] - self.covariance[end], np.arange(len(start))
        return across, across[row, start] - across[row, end]

    def gains(self, target: float) -> Floats:
        """How much of the variance above the target each candidate would take away."""
        across, own = self._effects(np.arange(len(self.pairs)))
        over = np.maximum(self.covariance.diagonal() - target, 0)
        return np.minimum(across**2 / (1 + own[:, None]), over).sum(axis=1)

    def least_needed(self, target: float) -> int | None:
        used = np.flatnonzero(self.repeats)
        across, own = self._effects(used)
        after = self.covariance.diagonal() + across**2 / np.maximum(1 - own, 1e-12)[:, None]
        joined = (self.repeats[used] > 1) | (self._neighbours()[self.pairs[used]] > 2).all(axis=1)
        worst = np.where(joined, after.max(axis=1), np.inf)
        return int(used[worst.argmin()]) if worst.min() <= target else None

    def change(self, tie: int, count: int) -> None:
        across, own = self._effects(np.array([tie]))
        self.covariance -= count * np.outer(across, across) / (1 + count * own[0])
        self.repeats[tie] += count
