"""From readings to a network: its settings, occupations, stations and datum."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.checks import check_choice, check_not_negative, check_positive
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.survey.options import (
    ADJUSTMENT_MODEL,
    DATUM,
    DRIFT_DEGREE,
    OCCUPATION_GAP,
    REJECTION,
    SETTLING,
    VARIANCES,
    WEIGHTING,
    AdjustmentModel,
    Datum,
    Variances,
    Weighting,
)
from geogis.tables.headers import plain


@dataclass(frozen=True, kw_only=True)
class Settings:
    """:func:`geogis.adjust_network` describes each."""

    model: AdjustmentModel = ADJUSTMENT_MODEL
    datum: Datum = DATUM
    drift: int = DRIFT_DEGREE
    drift_interval: float | None = None
    loop_gap: float | None = None
    tare: Sequence[str] = ()
    scale_degree: int = 0
    by_segment: bool = False
    occupation_gap: float = OCCUPATION_GAP
    weighting: Weighting = WEIGHTING
    error_floor: float | None = None
    variances: Variances = VARIANCES
    rejection: Sequence[float] = REJECTION
    keep_all: bool = False
    max_tilt: float | None = None
    max_scatter: float | None = None
    settling: float = SETTLING

    def __post_init__(self) -> None:
        check_choice("model", self.model, AdjustmentModel)
        check_choice("datum", self.datum, Datum)
        check_choice("drift", self.drift, range(6))
        check_choice("scale_degree", self.scale_degree, range(3))
        check_choice("weighting", self.weighting, Weighting)
        check_choice("variances", self.variances, Variances)
        check_positive(drift_interval=self.drift_interval, loop_gap=self.loop_gap)
        check_not_negative(occupation_gap=self.occupation_gap, error_floor=self.error_floor)
        check_positive(max_tilt=self.max_tilt, max_scatter=self.max_scatter)
        check_not_negative(settling=self.settling)
        if not all(2 <= limit <= 1000 for limit in self.rejection):
            raise InputError(
                tr(
                    "Each limit of --rejection is in standard errors, from 2 to 1000: 10,5,3. "
                    "--keep-all switches rejection off.",
                    "Cada límite de --rejection va en errores estándar, de 2 a 1000: 10,5,3. "
                    "--keep-all desactiva el rechazo.",
                )
            )


@dataclass(frozen=True)
class Network:
    """Occupations, with their stations and meters numbered."""

    occupations: pd.DataFrame
    stations: pd.Index
    station: Ints  # of each occupation
    meters: pd.Index
    meter: Ints
    loop: Ints
    given: Floats  # each station's fixed gravity, or NaN
    given_sd: Floats  # zero where it is held exactly
    free: bool

    def column(self, name: str) -> Floats:
        return self.occupations[name].to_numpy()

    @property
    def held(self) -> Bools:
        """The stations that are no unknowns. A free network is solved on its first."""
        if self.free:
            return np.arange(len(self.stations)) == 0
        return np.isfinite(self.given) & (self.given_sd == 0)

    @property
    def weighted(self) -> Ints:
        """The stations whose fixed value is an observation."""
        return np.flatnonzero((self.given_sd > 0) & (not self.free))

    def loop_name(self, occupation: int) -> str:
        meter, loop = (self.occupations[name].iloc[occupation] for name in ("meter", "loop"))
        return tr(f"loop {loop} of {meter}", f"circuito {loop} de {meter}")


def make_network(occupations: pd.DataFrame, values: pd.DataFrame, datum: str) -> Network:
    """``values`` has each fixed station's ``gravity`` and ``sd``."""
    station, stations = pd.factorize(occupations["station"])
    meter, meters = pd.factorize(occupations["meter"])
    given = values.reindex(stations)
    network = Network(
        occupations,
        stations,
        station,
        meters,
        meter,
        occupations["loop_index"].to_numpy(),
        given["gravity"].to_numpy(float),
        np.nan_to_num(given["sd"].to_numpy(float)) * (datum != "fixed"),
        datum == "free",
    )
    _check_ties(network, list(values.index.difference(stations, sort=False)))
    _warn_of_spellings(stations)
    return network


def _squashed(name: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)", "", plain(name)).replace(" ", "")


def near_match(name: str, known: pd.Index) -> str:
    """`` (did you mean 'Base 1'?)``, or nothing."""
    spellings = {_squashed(other): other for other in known}
    return "".join(
        tr(f" (did you mean '{spellings[near]}'?)", f" (¿quiso decir '{spellings[near]}'?)")
        for near in get_close_matches(_squashed(name), spellings, 1, 0.75)
    )


def _check_ties(network: Network, unused: list[str]) -> None:
    count, fixed = len(network.stations), np.isfinite(network.given)
    nodes = count + network.loop.max() + 1
    edges = (np.ones(len(network.loop)), (network.station, count + network.loop))
    graph = sparse.csr_array(edges, shape=(nodes, nodes))
    part = csgraph.connected_components(graph, directed=False)[1][:count]
    tied = np.isin(part, np.bincount(part).argmax() if network.free else part[fixed])
    hints = {name: near_match(name, network.stations[~fixed]) for name in unused[:200]}
    named = listing(
        (f"'{name}'{hints[name]}" for name in sorted(hints, key=lambda name: not hints[name])),
        total=len(unused),
    )
    idle = tr(
        f"These fixed stations have no readings: {named}.",
        f"Estas estaciones fijas no tienen lecturas: {named}.",
    )
    if not tied.all():
        raise InputError(f"{idle} " * bool(unused) + _untied(network, part, tied, bool(unused)))
    if unused:
        alike = {_squashed(name) for name in unused} & set(map(_squashed, network.stations[~fixed]))
        (warn if alike else note)(idle)


def _untied(network: Network, part: Ints, tied: Bools, any_fixed: bool) -> str:
    if not (any_fixed or network.free or tied.any()):
        return tr(
            "No gravity value is fixed. Give --fixed, or --datum free for relative gravity.",
            "No hay ningún valor de gravedad fijo. Use --fixed, o --datum free para gravedad "
            "relativa.",
        )
    loose = np.unique(part[~tied])
    groups = listing(
        (f"[{listing(network.stations[part == p])}]" for p in loose[:6]), 6, len(loose)
    )
    return tr(
        f"These stations are not tied to the datum: {groups}. Check the names, add a tie, fix one "
        "station of each group, or switch their readings off.",
        f"Estas estaciones no están vinculadas al datum: {groups}. Revise los nombres, agregue un "
        "vínculo, fije una estación de cada grupo, o anule sus lecturas.",
    )


def _warn_of_spellings(stations: pd.Index) -> None:
    folded = stations.str.casefold().str.replace(r"(?<=\D)[ _-]|[ _-](?=\D)", "", regex=True)
    if (alike := folded.duplicated(keep=False)).any():
        names = listing(f"'{name}'" for name in stations[alike][folded[alike].argsort()])
        warn(
            tr(
                f"These names are nearly the same, and are taken as different stations: {names}.",
                f"Estos nombres son casi iguales, y se toman como estaciones distintas: {names}.",
            )
        )
