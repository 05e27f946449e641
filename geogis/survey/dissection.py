"""Order the unknowns of a sparse system for elimination, by nested dissection."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from geogis.core.arrays import Bools, Ints
from geogis.core.errors import InputError
from geogis.core.language import tr

_LEAF = 160  # unknowns that are cheaper to treat as dense than to split
_MOST_DENSE = 16_000  # 2 GB a copy


@dataclass
class Front:
    """Unknowns that are eliminated together, and the later ones that this couples."""

    own: Ints
    border: Ints
    children: list[int] = field(default_factory=list)

    @property
    def members(self) -> Ints:
        return np.concatenate([self.own, self.border])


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
        near = np.unique(
            np.concatenate([graph[own].indices, *(fronts[c].border for c in children)])
        )
        fronts.append(Front(own, near[~ordered[near]], children))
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
    labels = csgraph.connected_components(graph, directed=False)[1]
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
