"""The observation equations of a gravity network, and their solution under given weights.

For an occupation of station s in a loop, with u its reading less the meter's mean reading:

    value + k₁ u + k₂ u² = gravity(s) + offset(loop) + drift(loop, time) + tares before it

The paper's model takes the differences of successive equations, and with them the offsets.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.parallel import on_threads
from geogis.survey.adjustment.network import Network, Settings
from geogis.survey.adjustment.sparse_solver import NormalEquations, Structure

_MOST_INTERVALS = 200

CHECKED = 1e-4  # the least redundancy that checks an observation

_CHUNK = 64  # right-hand sides solved at once
_INVOLVED = 1e-6  # of a null vector's largest entry


class Kind(IntEnum):
    """Of two unknowns that cannot be told apart, the later kind is given up."""

    STATION = 0
    OFFSET = 1
    TARE = 2
    DRIFT = 3
    SCALE = 4


@dataclass(frozen=True)
class Terms:
    """Columns of the equations, with one row per occupation."""

    matrix: sparse.csr_array
    kind: Ints
    owner: Ints  # a station, a meter, or the occupation at which the term starts
    order: Ints  # of a drift or a scale; for a scale by segments, the segment's number

    @classmethod
    def of(
        cls, kind: Kind, owner: Ints, order: Ints | int, size: int, *entries: np.ndarray
    ) -> "Terms":
        """``entries`` are rows, columns and values."""
        rows, columns, values = entries
        matrix = sparse.csr_array((values, (rows, columns)), shape=(size, len(owner)))
        return cls(matrix, np.full(len(owner), kind), owner, np.zeros_like(owner) + order)

    @classmethod
    def joined(cls, parts: list["Terms"]) -> "Terms":
        labels = (np.concatenate([getattr(p, name) for p in parts]) for name in _LABELS)
        return cls(sparse.hstack([part.matrix for part in parts], format="csr"), *labels)

    def only(self, kept: Bools) -> "Terms":
        at = np.flatnonzero(kept)
        return Terms(self.matrix[:, at], self.kind[at], self.owner[at], self.order[at])


_LABELS = ("kind", "owner", "order")


def loop_bounds(network: Network) -> tuple[Ints, Ints]:
    """The first occupation of each loop, and the one after its last."""
    starts = np.flatnonzero(np.diff(network.loop, prepend=-1))
    return starts, np.append(starts[1:], len(network.loop))


def _spans(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Every index from each start to its stop, with the number of its span."""
    span = np.repeat(np.arange(len(starts)), stops - starts)
    return np.arange(len(span)) - (np.cumsum(stops - starts) - stops)[span], span


def step_terms(network: Network, at: Ints, kind: Kind = Kind.TARE) -> Terms:
    """Steps that start at these occupations and last to the end of their loops."""
    rows, columns = _spans(at, loop_bounds(network)[1][network.loop[at]])
    return Terms.of(kind, at, 0, len(network.loop), rows, columns, np.ones(len(rows)))


def station_terms(network: Network, which: Bools) -> Terms:
    rows = np.flatnonzero(which[network.station])
    entries = rows, (np.cumsum(which) - 1)[network.station[rows]], np.ones(len(rows))
    return Terms.of(Kind.STATION, np.flatnonzero(which), 0, len(network.loop), *entries)


def _drift_terms(network: Network, settings: Settings) -> list[Terms]:
    """A polynomial in hours for each interval, which starts where the one before ends."""
    (starts, stops), seconds = loop_bounds(network), network.column("seconds")
    hours = (seconds - seconds[starts][network.loop]) / 3600
    length = hours[stops - 1]
    counts = np.maximum(np.round(length / (settings.drift_interval or np.inf)), 1)
    if counts.max() > _MOST_INTERVALS:
        raise InputError(
            tr(
                f"--drift-interval cuts a loop into {counts.max():.0f} intervals, and the limit "
                f"is {_MOST_INTERVALS}. Make it longer.",
                f"--drift-interval corta un circuito en {counts.max():.0f} intervalos, y el "
                f"límite es {_MOST_INTERVALS}. Auméntelo.",
            )
        )
    number, loop = _spans(np.zeros_like(starts), np.where(length > 0, counts, 0).astype(int))
    width = (length / counts)[loop]
    rows, columns = _spans(starts[loop], stops[loop])
    elapsed = np.clip(hours[rows] - (number * width)[columns], 0, width[columns])
    begins = starts[loop] + np.bincount(columns, elapsed == 0, len(loop)).astype(int) - 1
    return [
        Terms.of(Kind.DRIFT, begins, power, len(hours), rows, columns, elapsed**power)
        for power in range(1, settings.drift + 1)
    ]


def scale_terms(network: Network, meters: Ints, degree: int, centred: Floats) -> list[Terms]:
    rows = np.flatnonzero(np.isin(network.meter, meters))
    place = rows, np.searchsorted(meters, network.meter[rows])
    return [
        Terms.of(Kind.SCALE, meters, power, len(centred), *place, -(centred[rows] ** power))
        for power in range(1, degree + 1)
    ]


def less_meter_mean(network: Network, values: Floats) -> Floats:
    return values - (np.bincount(network.meter, values) / np.bincount(network.meter))[network.meter]


def _approximate(network: Network) -> tuple[Floats, Floats]:
    """Gravities and offsets along a tree from the datum. The unknowns are small changes to them."""
    count, value = len(network.stations), network.column("value")
    anchors = np.flatnonzero(network.held if network.free else np.isfinite(network.given))
    root = count + network.loop.max() + 1
    ends = np.append(network.station, anchors), np.append(count + network.loop, anchors * 0 + root)
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(root + 1, root + 1))
    order, parent = csgraph.breadth_first_order(graph, root, directed=False)
    step = np.zeros(root + 1)
    for child, other in (ends, ends[::-1]):
        in_tree = np.flatnonzero(parent[child[: len(value)]] == other[: len(value)])
        step[child[in_tree]] = value[in_tree]
    step[anchors] = 0 if network.free else network.given[anchors]
    levels, parents = step.tolist(), parent.tolist()
    for node in order[1:].tolist():
        levels[node] -= levels[parents[node]]
    return np.array(levels[:count]), np.array(levels[count:root])


@dataclass(frozen=True)
class ObservationEquations:
    """One row per observation, then one per weighted fixed value."""

    network: Network
    terms: Terms
    combine: sparse.csr_array  # makes observations of the occupations
    occupation: Ints  # of each observation; of a difference, the later one
    approximate: Floats  # gravity of each station
    reduced: Floats  # each occupation's value less its approximate gravity and offset
    # A scale multiplies the reading, whose noise would hide that it cannot be estimated. So its
    # column is made of gravities, and this is what the reading's own column has in addition.
    surplus: sparse.csr_array | None = None

    def rows_of(self, columns: sparse.csr_array) -> sparse.csr_array:
        """Columns by occupation as columns by row."""
        return self.combine @ columns

    @cached_property
    def structure(self) -> Structure:
        weighted, stations = self.network.weighted, self.columns(Kind.STATION)
        at = np.searchsorted(self.terms.owner[stations], weighted)
        rows = len(self.occupation) + np.arange(len(at))
        shape = self.combine.shape[0], len(self.terms.kind)
        datum = sparse.csr_array((np.ones(len(at)), (rows, at)), shape=shape)
        return Structure(self.rows_of(self.terms.matrix) + datum)

    @property
    def prior_variance(self) -> Floats:
        variance = abs(self.combine) @ self.network.column("sd") ** 2
        variance[len(self.occupation) :] = self.network.given_sd[self.network.weighted] ** 2
        return variance

    def columns(self, kind: Kind) -> Ints:
        return np.flatnonzero(self.terms.kind == kind)

    def extended(
        self, parts: list[Terms], exact: list[Terms] | None = None
    ) -> "ObservationEquations":
        """With more columns. ``exact`` are the same columns as the readings make them."""
        terms, size = Terms.joined([self.terms, *parts]), len(self.reduced)
        if exact is None and self.surplus is None:
            return replace(self, terms=terms)
        old = sparse.csr_array(self.terms.matrix.shape) if self.surplus is None else self.surplus
        new = sparse.csr_array((size, len(terms.kind) - len(self.terms.kind)))
        if exact is not None:
            new = Terms.joined(exact).matrix - Terms.joined(parts).matrix
        return replace(self, terms=terms, surplus=sparse.hstack([old, new], format="csr"))

    def only(self, kept: Bools) -> "ObservationEquations":
        surplus = None if self.surplus is None else self.surplus[:, np.flatnonzero(kept)]
        return replace(self, terms=self.terms.only(kept), surplus=surplus)


def make_equations(network: Network, settings: Settings) -> ObservationEquations:
    """The equations without scales, which need a first solution."""
    size, (starts, _) = len(network.loop), loop_bounds(network)
    parts = [
        station_terms(network, ~network.held),
        *_drift_terms(network, settings),
        step_terms(network, np.flatnonzero(network.column("tare"))),
    ]
    occupation = np.arange(size)
    combine = sparse.eye_array(size, format="csr")
    if settings.model == "differences":
        occupation = np.setdiff1d(occupation, starts)
        combine = combine[occupation] - combine[occupation - 1]
    else:
        parts.append(step_terms(network, starts, Kind.OFFSET))
    combine = sparse.vstack(
        [combine, sparse.csr_array((len(network.weighted), size))], format="csr"
    )
    gravity, offset = _approximate(network)
    reduced = network.column("value") - gravity[network.station] - offset[network.loop]
    return ObservationEquations(network, Terms.joined(parts), combine, occupation, gravity, reduced)


@dataclass(frozen=True)
class Fit:
    equations: ObservationEquations
    variance: Floats  # of each row
    kept: Bools

    @cached_property
    def weights(self) -> Floats:
        return self.kept / self.variance

    @property
    def matrix(self) -> sparse.csr_array:
        return self.equations.structure.matrix

    @cached_property
    def normal(self) -> NormalEquations:
        return NormalEquations(self.equations.structure, self.weights)

    @property
    def freedom(self) -> int:
        return int(self.kept.sum()) - self.matrix.shape[1]

    def response(self, columns: Floats) -> Floats:
        """How the unknowns answer to a change in the rows, or to one in each column."""
        return self.normal.solve(self.matrix.T @ (columns.T * self.weights).T)

    @cached_property
    def unknowns(self) -> Floats:
        equations = self.equations
        found = self.response(equations.combine @ equations.reduced)
        if equations.surplus is not None and len(scales := equations.columns(Kind.SCALE)):
            shift = self.response(equations.rows_of(equations.surplus[:, scales]).toarray())
            found -= shift @ np.linalg.solve(np.eye(len(scales)) + shift[scales], found[scales])
        return found

    @cached_property
    def residuals(self) -> Floats:
        """Observed less adjusted."""
        equations, observed = self.equations, self.equations.reduced
        if equations.surplus is not None:
            observed = observed - equations.surplus @ self.unknowns
        return equations.combine @ observed - self.matrix @ self.unknowns

    @cached_property
    def _variances(self) -> Floats:
        unit = sparse.eye_array(self.matrix.shape[1])
        return self.normal.variances(sparse.vstack([self.matrix, unit], format="csr"))

    @property
    def unknown_variances(self) -> Floats:
        return self._variances[len(self.kept) :]

    @cached_property
    def redundancy(self) -> Floats:
        share = 1 - self._variances[: len(self.kept)] / self.variance
        return np.where(self.kept & (share > 1e-9), share, 0)

    @cached_property
    def standardized(self) -> Floats:
        """Residuals over their own errors; NaN where nothing checks the observation.

        A rejected observation is held to what the others predict for it.
        """
        predicted = self.variance + self._variances[: len(self.kept)]
        checked = np.where(self.redundancy > CHECKED, self.redundancy, np.nan)
        return self.residuals / np.sqrt(np.where(self.kept, self.variance * checked, predicted))

    @cached_property
    def squares(self) -> Floats:
        return self.weights * self.residuals**2

    @property
    def variance_factor(self) -> float:
        return float(self.squares.sum() / self.freedom) if self.freedom > 0 else np.nan

    def gravity(self) -> Floats:
        equations, columns = self.equations, self.equations.columns(Kind.STATION)
        values = equations.approximate.copy()
        values[equations.terms.owner[columns]] += self.unknowns[columns]
        return values

    def trial(self, columns: sparse.csr_array) -> tuple[Floats, Floats]:
        """The estimate and error that each column would have as one more unknown, or NaN."""
        weighted = sparse.csc_array(columns.multiply(self.weights[:, None]))
        alone, right = weighted.multiply(columns).sum(axis=0), (self.matrix.T @ weighted).tocsc()
        left = np.array(alone, float)
        normal = self.normal

        def explain(start: int) -> None:
            dense = right[:, start : start + _CHUNK].toarray(order="C")
            left[start : start + _CHUNK] -= np.einsum("ij,ij->j", dense, normal.solve(dense))

        on_threads(explain, range(0, len(left), _CHUNK))
        left[left <= 1e-8 * alone] = np.nan
        return weighted.T @ self.residuals / left, left**-0.5

    def undetermined(self) -> Ints:
        """The unknowns to give up so that the rest are determined: the least needed ones."""
        terms, pinned = self.equations.terms, self.normal.pinned
        expendable = np.lexsort((terms.owner, terms.order, terms.kind))[::-1]
        chosen: set[int] = set()
        for start in range(0, len(pinned), _CHUNK):
            basis = self._null_vectors(pinned[start : start + _CHUNK])[expendable].T.copy()
            for number, vector in enumerate(basis):
                involved = np.abs(vector) > _INVOLVED * np.abs(vector).max()
                at = int(involved.argmax())
                basis[number + 1 :] -= np.outer(basis[number + 1 :, at] / vector[at], vector)
                # Scales known only against each other are not known: all of them go.
                alike = (terms.kind[expendable] == Kind.SCALE) & involved
                if (terms.order[expendable[at]] > 1) and self.equations.surplus is not None:
                    alike &= terms.order[expendable] > 1
                chosen |= {int(expendable[at]), *expendable[alike].tolist()}
        return np.array(sorted(chosen), np.int64)

    def _null_vectors(self, pinned: list[int]) -> Floats:
        """Changes of the unknowns that no row notices, in units that make them comparable."""
        vectors = -self.response(self.matrix[:, pinned].toarray())
        vectors[pinned] = np.eye(len(pinned))
        return vectors / self.normal.scale[:, None]
