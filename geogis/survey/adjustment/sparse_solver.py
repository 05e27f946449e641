"""Sparse least squares with variances, by multifrontal Cholesky and selected inversion.

Unknowns that are not coupled to each other are eliminated first, all at once. The rest go in the
dense fronts of a nested dissection. The inverse is formed only on those fronts, which is all that
the variance of an unknown or of an observation needs (Takahashi and others, 1973).
Fronts at one depth of the dissection do not touch each other, and run on all cores.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.parallel import on_threads

_LEAF = 160  # unknowns that are cheaper to treat as dense than to split
_MOST_DENSE = 16_000  # 2 GB a copy

# With a unit diagonal, a pivot below this is rounding error: its unknown depends on the others.
_DEPENDENT = 1e-11
_SOUND = 1e-6  # Above this there is no need to pivot.
_SMALL = 250  # unknowns that make one dense front
_BLOCK = 100_000  # floats in a temporary array
_STRIP = 32  # rows of a front that fit the processor's cache
_ROWS = 50_000  # of a sparse product, on one core


@dataclass
class Front:
    """Unknowns that are eliminated together, and the later ones that this couples."""

    own: Ints
    border: Ints
    children: list[int] = field(default_factory=list)

    @cached_property
    def members(self) -> Ints:
        return np.concatenate([self.own, self.border])

    def slots(self, size: int) -> Ints:
        """The place of each of ``size`` unknowns among the members. Only theirs are set."""
        slots = np.empty(size, np.int64)
        slots[self.members] = np.arange(len(self.members))
        return slots


def independent_set(graph: sparse.csr_array) -> Bools:
    """Unknowns that are coupled to few others and not to each other: most of the stations."""
    size = graph.shape[0]
    degree = np.diff(graph.indptr)
    rank = degree * np.int64(size) + np.arange(size)
    lowest = np.minimum.reduceat(rank[graph.indices], graph.indptr[:-1])
    return (lowest == rank) & (degree <= 100)


def dissect(graph: sparse.csr_array) -> list[Front]:
    """The fronts, each after its children. ``graph`` is symmetric, with a full diagonal."""
    size, degree = graph.shape[0], np.diff(graph.indptr)
    fronts: list[Front] = []
    ordered = np.zeros(size, bool)

    def add(own: Ints, children: list[int]) -> int:
        ordered[own] = True
        near = np.zeros(size, bool)
        for others in (graph[own].indices, *(fronts[child].border for child in children)):
            near[others] = True
        fronts.append(Front(own, np.flatnonzero(near & ~ordered), children))
        _check_size(len(fronts[-1].members))
        return len(fronts) - 1

    def split(nodes: Ints, part: sparse.csr_array) -> list[int]:
        if len(nodes) <= _LEAF:
            return [add(nodes, [])] if len(nodes) else []
        pieces = _pieces(part)
        if len(pieces) > 1:
            return [top for at in pieces for top in split(nodes[at], part[at][:, at])]
        cut = _separator(part)
        rest = np.flatnonzero(~cut)
        return [add(nodes[cut], split(nodes[rest], part[rest][:, rest]))]

    # Scales and main bases touch everything, and would leave nothing to separate.
    hubs = (degree > max(_LEAF, 8 * np.median(degree))) if size else np.zeros(0, bool)
    rest = np.flatnonzero(~hubs)
    tops = split(rest, graph[rest][:, rest])
    if hubs.any():
        add(np.flatnonzero(hubs), tops)
    return fronts


def _pieces(graph: sparse.csr_array) -> list[Ints]:
    """The connected parts, with the small ones gathered into leaves."""
    # The graph is symmetric, and asking for strong connection spares its transposition.
    labels = csgraph.connected_components(graph, connection="strong")[1]
    sizes = np.bincount(labels)
    small = sizes <= _LEAF // 2
    groups = np.where(small, -1 - np.cumsum(sizes * small) // (_LEAF // 2), np.arange(len(sizes)))
    order = np.argsort(groups[labels], kind="stable")
    return np.split(order, 1 + np.flatnonzero(np.diff(groups[labels][order])))


def _separator(graph: sparse.csr_array) -> Bools:
    """The middle layer of a search from one end. Everything, if no thin layer halves the graph."""
    start = 0
    for _ in range(2):
        start = csgraph.breadth_first_order(graph, start, return_predecessors=False)[-1]
    level = csgraph.dijkstra(graph, indices=start, unweighted=True)
    middle = np.quantile(level, 0.5, method="lower")
    cut = (level == middle) & (graph @ (level > middle).astype(float) > 0)
    return cut if 0 < 3 * cut.sum() < len(cut) else np.ones(len(cut), bool)


def _check_size(count: int) -> None:
    if count > _MOST_DENSE:
        raise InputError(
            tr(
                f"The network couples {count:,} unknowns all with each other, and the limit is "
                f"{_MOST_DENSE:,}. Adjust the bases first, and then each region on them.",
                f"La red acopla {count:,} incógnitas todas entre sí, y el límite es "
                f"{_MOST_DENSE:,}. Ajuste primero las bases, y luego cada región sobre ellas.",
            )
        )


class Structure:
    """The order of elimination for a design matrix. It serves for any weights."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.matrix, size = matrix, matrix.shape[1]
        self.first, self.rest = np.arange(0), np.arange(size)
        self.fronts = [Front(self.rest, self.first)] if size else []
        if size > _SMALL:
            pattern = abs(matrix).sign()
            graph = (pattern.T @ pattern + sparse.eye_array(size)).tocsr()
            alone = independent_set(graph)
            self.first, self.rest = np.flatnonzero(alone), np.flatnonzero(~alone)
            links = graph[self.first][:, self.rest]
            self.fronts = dissect((graph[self.rest][:, self.rest] + links.T @ links).tocsr())
        self.front_of = np.empty(len(self.rest), np.int64)
        for number, front in enumerate(self.fronts):
            self.front_of[front.own] = number
        self.tiers = _tiers(self.fronts)


def _tiers(fronts: list[Front]) -> list[list[int]]:
    """The fronts' numbers by depth from the top, and the largest first, to keep the cores busy."""
    tiers, children = [], {child for front in fronts for child in front.children}
    tier = [number for number in range(len(fronts)) if number not in children]
    while tier:
        tiers.append(sorted(tier, key=lambda number: -len(fronts[number].members)))
        tier = [child for number in tier for child in fronts[number].children]
    return tiers


class _Block(NamedTuple):
    """One front's share of the factor."""

    inverse: Floats  # of its own unknowns' block
    coupling: Floats  # that inverse times the block which joins them to the border


class NormalEquations:
    """AᵀPA, factored. Unknowns that depend on others are held at zero and listed in ``pinned``."""

    def __init__(self, structure: Structure, weights: Floats) -> None:
        self._structure, matrix = structure, structure.matrix
        first, rest = structure.first, structure.rest
        normal = (matrix.T @ matrix.multiply(weights[:, None])).tocsr()
        diagonal = normal.diagonal()
        self.scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
        normal.data *= self.scale[normal.indices] * np.repeat(self.scale, np.diff(normal.indptr))
        self.pinned: list[int] = first[diagonal[first] == 0].tolist()
        self._links = sparse.csr_array((0, len(rest)))
        if len(first):
            self._links = normal[first][:, rest]
            normal = (normal[rest][:, rest] - self._links.T @ self._links).tocsr()
        self._blocks = self._factor(normal)

    def _dense(self, normal: sparse.csr_array, number: int, slot: Ints) -> Floats:
        """The front's own rows, without the columns that were eliminated before it."""
        front = self._structure.fronts[number]
        rows, dense = normal[front.own], np.zeros((len(front.members), len(front.members)))
        later = self._structure.front_of[rows.indices] >= number
        row = np.repeat(np.arange(len(front.own)), np.diff(rows.indptr))
        dense[row[later], slot[rows.indices[later]]] = rows.data[later]
        return dense

    def _factor(self, normal: sparse.csr_array) -> list[_Block]:
        fronts, rest = self._structure.fronts, self._structure.rest
        updates, blocks, pinned = dict[int, Floats](), dict[int, _Block](), dict[int, Ints]()

        def eliminate(number: int) -> None:
            front = fronts[number]
            slot, count = front.slots(len(rest)), len(front.own)
            dense = self._dense(normal, number, slot)
            for child in front.children:
                _add_at(dense, slot[fronts[child].border], updates.pop(child))
            inverse, dependent = _invert(dense[:count, :count])
            coupling = inverse @ dense[:count, count:]
            update = dense[:count, count:].T @ coupling
            updates[number] = np.subtract(dense[count:, count:], update, out=update)
            blocks[number], pinned[number] = _Block(inverse, coupling), rest[front.own[dependent]]

        for tier in reversed(self._structure.tiers):
            on_threads(eliminate, tier)
        self.pinned += [unknown for n in range(len(fronts)) for unknown in pinned[n].tolist()]
        return [blocks[number] for number in range(len(fronts))]

    def solve(self, right: Floats) -> Floats:
        """For one right-hand side, or for one in each column."""
        first, rest = self._structure.first, self._structure.rest
        result = (right.T * self.scale).T
        values = result[rest] - self._links.T @ result[first]
        pairs = list(zip(self._structure.fronts, self._blocks, strict=True))
        for front, block in pairs:
            if (own := values[front.own]).any():  # A trial's right-hand side is zero in most.
                values[front.border] -= block.coupling.T @ own
        for front, block in reversed(pairs):
            values[front.own] = (
                block.inverse @ values[front.own] - block.coupling @ values[front.border]
            )
        result[first] -= self._links @ values
        result[rest] = values
        return (result.T * self.scale).T

    def variances(self, functions: sparse.csr_array) -> Floats:
        """The variance of each row times the unknowns.

        A row may hold one unknown, or any that share a row of the design matrix.
        """
        structure = self._structure
        starts = range(0, max(functions.shape[0], 1), _ROWS)
        parts = on_threads(lambda start: self._reduced(functions[start : start + _ROWS]), starts)
        result = np.concatenate([direct for direct, _ in parts])
        rows = sparse.vstack([rest for _, rest in parts], format="csr")
        del parts
        filled = np.flatnonzero(np.diff(rows.indptr))
        if not len(filled):
            return result
        home = np.minimum.reduceat(structure.front_of[rows.indices], rows.indptr[filled])
        order = np.argsort(home, kind="stable")
        groups = np.split(filled[order], np.searchsorted(home[order], range(1, len(self._blocks))))
        borders: dict[int, Floats] = {}

        def descend(number: int) -> None:
            front, own = structure.fronts[number], groups[number]
            inverse = _front_inverse(self._blocks[number], borders.pop(number, np.zeros((0, 0))))
            slot = front.slots(len(structure.rest))
            for child in front.children:
                borders[child] = _taken_at(inverse, slot[structure.fronts[child].border])
            result[own] += _quadratic_forms(rows, own, slot, inverse)

        for tier in structure.tiers:
            on_threads(descend, tier)
        return result

    def _reduced(self, functions: sparse.csr_array) -> tuple[Floats, sparse.csr_array]:
        """The variance from the unknowns that went first, and the rows in terms of the rest."""
        first, rest = self._structure.first, self._structure.rest
        rows = sparse.csr_array(functions, copy=True)
        rows.data *= self.scale[rows.indices]
        if not len(first):
            return np.zeros(rows.shape[0]), rows
        direct = rows[:, first]
        return direct.multiply(direct).sum(axis=1), (rows[:, rest] - direct @ self._links).tocsr()


def _add_at(dense: Floats, at: Ints, update: Floats) -> None:
    """``dense[np.ix_(at, at)] += update``, by whole rows in the cache: several times faster."""
    source, reached = np.zeros(len(dense), np.int64), np.zeros(len(dense))
    source[at], reached[at] = np.arange(len(at)), 1
    for start in range(0, len(at), _STRIP):
        wide = update[start : start + _STRIP].take(source, axis=1)
        wide *= reached
        dense[at[start : start + _STRIP]] += wide


def _taken_at(dense: Floats, at: Ints) -> Floats:
    """``dense[np.ix_(at, at)]``, likewise."""
    part = np.empty((len(at), len(at)))
    for start in range(0, len(at), _STRIP):
        rows = slice(start, start + _STRIP)
        dense[at[rows]].take(at, axis=1, out=part[rows], mode="clip")  # "raise" works on a copy.
    return part


def _invert(block: Floats) -> tuple[Floats, Ints]:
    """The inverse, with zeros in the rows and columns of dependent unknowns; and those."""
    factor, failed = linalg.lapack.dpotrf(block)
    if not failed and factor.diagonal().min() ** 2 > _SOUND:
        return _symmetric(linalg.lapack.dpotri(factor, overwrite_c=True)[0]), np.arange(0)
    factor, pivots, rank, _ = linalg.lapack.dpstrf(block, tol=_DEPENDENT)
    if rank and factor[0, 0] ** 2 <= _DEPENDENT:  # LAPACK does not test the first pivot.
        rank = 0
    dependent = pivots[rank:] - 1
    factor[:, rank:] = 0
    factor[range(rank, len(block)), range(rank, len(block))] = 1
    upper = linalg.lapack.dpotri(factor, overwrite_c=True)[0]
    upper[rank:, rank:] = 0
    back = np.argsort(pivots)
    return _symmetric(upper)[np.ix_(back, back)], dependent


def _symmetric(upper: Floats) -> Floats:
    """In place, since a front can fill much of the memory."""
    for column in range(len(upper)):
        upper[column + 1 :, column] = upper[column, column + 1 :]
    return upper.T


def _front_inverse(block: _Block, border: Floats) -> Floats:
    """The inverse on a front, from the inverse on its border."""
    if not len(border):
        return block.inverse
    across = -block.coupling @ border
    return np.block([[block.inverse - across @ block.coupling.T, across], [across.T, border]])


def _quadratic_forms(rows: sparse.csr_array, which: Ints, slot: Ints, inverse: Floats) -> Floats:
    """Rows of one length are taken together, as a dense block."""
    starts, result = rows.indptr[which], np.zeros(len(which))
    lengths = rows.indptr[which + 1] - starts
    for length in np.unique(lengths).tolist():
        alike = np.flatnonzero(lengths == length)
        for some in np.array_split(alike, 1 + len(alike) * length**2 // _BLOCK):
            at = starts[some, None] + np.arange(length)
            values, places = rows.data[at], slot[rows.indices[at]]
            block = inverse.take(places[:, :, None] * len(inverse) + places[:, None, :])
            result[some] = np.einsum("nj,nj->n", np.einsum("nij,ni->nj", block, values), values)
    return result
