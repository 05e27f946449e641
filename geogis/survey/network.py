"""The stations of a network, its datum, and the check that every station is tied to it."""

import re
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.columns import numbers, require_column
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.core.names import matches, plain
from geogis.survey.station_facts import names_of

_AGREEMENT = 3.0  # standard errors between two values of one station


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


def make_network(occupations: pd.DataFrame, fixed: pd.DataFrame | None, datum: str) -> Network:
    station, stations = pd.factorize(occupations["station"])
    meter, meters = pd.factorize(occupations["meter"])
    values = _fixed_values(fixed)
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


def _fixed_values(fixed: pd.DataFrame | None) -> pd.DataFrame:
    if fixed is None or not len(fixed):
        return pd.DataFrame({"gravity": [], "sd": []}, index=pd.Index([], dtype=object))
    table = pd.DataFrame({"station": names_of(fixed).to_numpy(), "sd": 0.0})
    table["gravity"] = numbers(fixed, require_column(fixed, "gravity"), blank_ok=True)
    for column in matches(fixed, "gravity_sd")[:1]:
        table["sd"] = np.nan_to_num(numbers(fixed, column, blank_ok=True))
    table = table.dropna()
    if (wild := (table["sd"] < 0) | (table["sd"] > 1)).any():
        names = listing(table["station"][wild])
        raise InputError(
            tr(
                f"The error of the fixed station {names} must be from 0 to 1 mGal. If it is in "
                "µGal, call its column 'gravity_sd (uGal)'.",
                f"El error de la estación fija {names} debe estar entre 0 y 1 mGal. Si está en "
                "µGal, llame a su columna 'gravity_sd (uGal)'.",
            )
        )
    result = table.drop_duplicates("station").set_index("station")
    for name, rows in table[table["station"].duplicated(keep=False)].groupby("station"):
        result.loc[name, ["gravity", "sd"]] = _merged(name, rows["gravity"], rows["sd"])
    return result


def _merged(name: str, gravity: pd.Series, sd: pd.Series) -> tuple[float, float]:
    """Repeated absolute measurements share their systematic error, which no mean lessens."""
    mean = float(np.average(gravity, weights=np.maximum(sd, 1e-6) ** -2))
    if ((gravity - mean).abs() > _AGREEMENT * sd + 1e-6).any():
        values = listing(f"{value:.4f}" for value in gravity)
        raise InputError(
            tr(
                f"The fixed station {name} has values that disagree: {values}. Keep one.",
                f"La estación fija {name} tiene valores que no concuerdan: {values}. Deje uno.",
            )
        )
    return mean, float(sd.min())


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
