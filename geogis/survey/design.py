"""Design a network: the errors that planned ties would give, and few ties that meet a target.

In a proposal, ties are added one at a time, each where it does most, and then those that have
become needless are taken out. Variances are in units of one tie's.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import Geod
from scipy import sparse
from scipy.sparse import csgraph

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.checks import check_not_negative, check_positive
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import listing, warn
from geogis.core.summary import Summarised
from geogis.spatial.points import point_degrees
from geogis.survey.adjustment.network import near_match
from geogis.survey.adjustment.results import with_lines
from geogis.survey.adjustment.sparse_solver import NormalEquations, Structure
from geogis.survey.options import (
    LONGEST_TIE,
    METER_COUNT,
    OCCUPATION_NOISE,
    SHORTEST_TIE,
    TARGET_ERROR,
)
from geogis.survey.stations import has_latitudes
from geogis.tables.columns import (
    flags,
    names_of,
    numbers,
    station_names,
    with_columns,
    with_index_columns,
)
from geogis.tables.headers import matches
from geogis.tables.rows import name_rows, source_name

_MOST_PROPOSED = 400  # stations
# B less the mean of the two A's has one and a half times the variance of a reading.
_ABA = 1.5
_ENDS = {"from_station": ("from", "desde", "origen"), "to_station": ("to", "hasta", "destino")}

_NEAREST = 16  # candidates per station
_MOST_TIES = 25  # per station


@dataclass(frozen=True, repr=False)
class NetworkPlan(Summarised):
    """A planned network.

    Attributes
    ----------
    stations : DataFrame
        With ``fixed``, ``neighbours`` and the ``expected_sd`` of gravity, in mGal.
    ties : DataFrame
        With ``repeats``, ``distance`` in metres and ``redundancy``, which is zero where no other
        tie checks it.
    tie_sd : float
        The error of one ABA tie with all the meters, in mGal.
    """

    stations: pd.DataFrame
    ties: pd.DataFrame
    tie_sd: float


def design_network(
    stations: gpd.GeoDataFrame,
    ties: pd.DataFrame | None = None,
    *,
    datum: Sequence[str] = (),
    target: float = TARGET_ERROR,
    meters: int = METER_COUNT,
    noise: float = OCCUPATION_NOISE,
    shortest: float = SHORTEST_TIE,
    longest: float = LONGEST_TIE,
) -> NetworkPlan:
    """Predict the errors of a planned network, or propose few ties that meet a target.

    Each tie is read A-B-A with every meter, so its error is ``noise`` × √(1.5 / ``meters``). A
    proposal joins each station to two others at least.

    Parameters
    ----------
    stations : GeoDataFrame
        The planned points, each with its own name in ``station``. A proposal takes up to 400.
    ties : DataFrame or None
        A table of ``from_station``, ``to_station`` and any ``repeats``. Without it, ties are
        proposed.
    datum : list of str
        The stations of known gravity. By default they are those marked in a column ``fixed``.
    target : float
        The largest standard error wanted, in mGal.
    meters : int
        The number of gravimeters that travel together.
    noise : float
        The error of one occupation with one meter, in mGal.
    shortest, longest : float
        The limits of the length of a proposed tie, in metres.

    Returns
    -------
    plan : NetworkPlan
        Its ``stations`` have the ``expected_sd`` of gravity, in mGal. Its ``ties`` have
        ``repeats``, ``distance`` in metres and ``redundancy``.

    Examples
    --------
    One tie has an error of 0.0122 mGal. A triangle brings that down by √(2/3).

    >>> import pandas as pd
    >>> import geogis
    >>> table = pd.DataFrame({"station": [*"ABC"], "lon": [-60, -62, -61], "lat": [-35, -35, -37]})
    >>> plan = geogis.design_network(geogis.read_stations(table, "EPSG:4326"), datum=["A"])
    >>> len(plan.ties), plan.stations["expected_sd"].round(4).tolist()
    (3, [0.0, 0.01, 0.01])
    """
    check_positive(target=target, meters=meters, noise=noise, longest=longest)
    check_not_negative(shortest=shortest)
    stations = with_index_columns(stations)
    reason = Text("the ties are given", "los vínculos están dados")
    needs(ties is None, reason, shortest=shortest != SHORTEST_TIE, longest=longest != LONGEST_TIE)
    names = _names(stations)
    fixed = _fixed(stations, names, [datum] if isinstance(datum, str) else datum)
    tie_sd = noise * np.sqrt(_ABA / meters)
    if ties is None:
        lengths = _all_lengths(stations)
        pairs, repeats = propose_ties(lengths, fixed, (target / tie_sd) ** 2, (shortest, longest))
    else:
        pairs, repeats = _planned(ties, names)
    variance, redundancy = _precision(pairs, repeats / tie_sd**2, fixed, names)
    results = {
        "fixed": fixed,
        "neighbours": np.bincount(np.unique(np.sort(pairs), axis=0).ravel(), minlength=len(names)),
        "expected_sd": np.sqrt(variance),
    }
    places = with_columns(stations.assign(station=names.to_numpy()), results)
    table = pd.DataFrame({"from_station": names[pairs[:, 0]], "to_station": names[pairs[:, 1]]})
    table = table.assign(repeats=repeats, distance=_lengths(stations, pairs), redundancy=redundancy)
    _warn_of_shortfalls(places, table, target, (shortest, longest) if ties is None else None)
    return NetworkPlan(places, with_lines(table, places), float(tie_sd))


def _names(stations: pd.DataFrame) -> pd.Index:
    names = names_of(stations)
    if (bad := (names.isna() | names.duplicated()).to_numpy()).any() or len(names) < 2:
        rows = name_rows(stations, bad)
        raise InputError(
            tr(
                f"A plan needs two stations or more, each with a name of its own. {rows}",
                f"Un plan necesita dos estaciones o más, cada una con su propio nombre. {rows}",
            ).strip()
        )
    return pd.Index(names)


def _positions(wanted: Sequence[str] | pd.Series, names: pd.Index) -> Ints:
    cells = station_names(pd.Series(wanted, dtype=object))
    found = names.get_indexer(cells)
    if (found < 0).any():
        absent = str(cells[found < 0].iloc[0])
        hint = near_match(absent, names)
        raise InputError(
            tr(
                f"'{absent}'{hint} is not among the planned stations.",
                f"'{absent}'{hint} no está entre las estaciones del plan.",
            )
        )
    return found


def _fixed(stations: pd.DataFrame, names: pd.Index, datum: Sequence[str]) -> Bools:
    fixed = np.isin(np.arange(len(names)), _positions(datum, names))
    for column in matches(stations, "fixed", ("fija", "fijo"))[: not len(datum)]:
        fixed = flags(stations, column)
    if not fixed.any():
        raise InputError(
            tr(
                "No station is of known gravity. Name one with --datum, or add a column 'fixed'.",
                "Ninguna estación tiene gravedad conocida. Indique una con --datum, o agregue una "
                "columna 'fija'.",
            )
        )
    return fixed


def _lengths(stations: pd.DataFrame, pairs: Ints) -> Floats:
    if not has_latitudes(stations):
        return np.full(len(pairs), np.nan)
    places = np.array(point_degrees(stations))
    return np.asarray(Geod(ellps="GRS80").inv(*places[:, pairs[:, 0]], *places[:, pairs[:, 1]])[2])


def _all_lengths(stations: pd.DataFrame) -> Floats:
    size = len(stations)
    if size <= _MOST_PROPOSED:
        lengths = _lengths(stations, np.indices((size, size)).reshape(2, -1).T)
        if np.isfinite(lengths).all():
            return lengths.reshape(size, size)
    raise InputError(
        tr(
            f"Ties are proposed for up to {_MOST_PROPOSED} stations, all with coordinates. Plan "
            "region by region, or give --ties.",
            f"Se proponen vínculos para hasta {_MOST_PROPOSED} estaciones, todas con coordenadas. "
            "Planifique por regiones, o use --ties.",
        )
    )


def _planned(ties: pd.DataFrame, names: pd.Index) -> tuple[Ints, Ints]:
    columns = [matches(ties, role, aliases) for role, aliases in _ENDS.items()]
    counted = matches(ties, "repeats", ("repeticiones", "veces", "count"))
    repeats = numbers(ties, counted[0], blank_ok=True) if counted else np.ones(len(ties))
    repeats = np.nan_to_num(repeats, nan=1)
    if all(columns) and len(ties):
        pairs = np.column_stack([_positions(ties[found[0]], names) for found in columns])
        if ((pairs[:, 0] != pairs[:, 1]) & np.isin(repeats, range(1, 1001))).all():
            return pairs, repeats.astype(int)
    raise InputError(
        tr(
            f"Each row of {source_name(ties)} needs two different stations, in the columns 'from' "
            "and 'to', and may have 'repeats', a whole number from 1 to 1000.",
            f"Cada fila de {source_name(ties)} necesita dos estaciones distintas, en las columnas "
            "'desde' y 'hasta', y puede tener 'repeticiones', un entero de 1 a 1000.",
        )
    )


def _precision(
    pairs: Ints, weights: Floats, fixed: Bools, names: pd.Index
) -> tuple[Floats, Floats]:
    """Each station's variance and each tie's redundancy."""
    entries = np.tile([-1.0, 1.0], len(pairs)), (np.repeat(range(len(pairs)), 2), pairs.ravel())
    matrix = sparse.csr_array(entries, shape=(len(pairs), len(names)))
    part = csgraph.connected_components(matrix.T @ matrix, directed=False)[1]
    if (loose := ~np.isin(part, part[fixed])).any():
        raise InputError(
            tr(
                f"These stations are not tied to the datum: {listing(names[loose])}. Add ties.",
                f"Estas estaciones no están vinculadas al datum: {listing(names[loose])}. Agregue "
                "vínculos.",
            )
        )
    matrix = matrix[:, np.flatnonzero(~fixed)]
    normal, variance = NormalEquations(Structure(matrix), weights), np.zeros(len(names))
    variance[~fixed] = normal.variances(sparse.eye_array(matrix.shape[1], format="csr"))
    return variance, np.round(1 - weights * normal.variances(matrix), 9) + 0.0


def _warn_of_shortfalls(
    stations: pd.DataFrame, ties: pd.DataFrame, target: float, reach: tuple[float, float] | None
) -> None:
    problems = {
        tr(
            f"These stations miss the target of {target:g} mGal",
            f"Estas estaciones no alcanzan el objetivo de {target:g} mGal",
        ): stations["station"][stations["expected_sd"] > target * (1 + 1e-9)],
        tr(
            "These stations are joined to fewer than two others",
            "Estas estaciones se vinculan con menos de otras dos",
        ): stations["station"][stations["neighbours"] < 2],
    }
    if reach:
        odd = ties[~ties["distance"].between(*reach)]
        problems[
            tr(
                "No ties between --shortest and --longest would do, so these are outside that",
                "No bastan los vínculos entre --shortest y --longest, y estos quedan fuera",
            )
        ] = odd["from_station"] + "–" + odd["to_station"]
    for text, names in problems.items():
        if len(names):
            warn(f"{text}: {listing(names)}.")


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
