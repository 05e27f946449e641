"""From readings to a network: its settings, occupations, stations and datum."""

import re
from collections.abc import Mapping, Sequence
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
from geogis.survey.corrections import CORRECTIONS, usable
from geogis.survey.options import (
    ADJUSTMENT_MODEL,
    DATUM,
    DRIFT_DEGREE,
    OCCUPATION_GAP,
    REJECTION,
    VARIANCES,
    WEIGHTING,
    AdjustmentModel,
    Datum,
    Variances,
    Weighting,
)
from geogis.tables.columns import names_of, numbers, require_column
from geogis.tables.headers import matches, plain
from geogis.tables.readings import Calibration, name_readings, require_meter, verdict_words
from geogis.tables.selection import verdicts
from geogis.tables.times import Clock, epoch_seconds, parse_time

# What carrying and setting up a meter adds to the scatter of its readings, in mGal.
_FLOOR_LOGGED, _FLOOR_BY_EYE = 0.005, 0.02
_UNSTEADY = 0.1  # mGal within one occupation
_LEAST_SD = 1e-3  # A CG-5 prints 0.000.

_AGREEMENT = 3.0  # standard errors between two values of one station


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

    def __post_init__(self) -> None:
        check_choice("model", self.model, AdjustmentModel)
        check_choice("datum", self.datum, Datum)
        check_choice("drift", self.drift, range(6))
        check_choice("scale_degree", self.scale_degree, range(3))
        check_choice("weighting", self.weighting, Weighting)
        check_choice("variances", self.variances, Variances)
        check_positive(drift_interval=self.drift_interval, loop_gap=self.loop_gap)
        check_not_negative(occupation_gap=self.occupation_gap, error_floor=self.error_floor)
        if not all(2 <= limit <= 1000 for limit in self.rejection):
            raise InputError(
                tr(
                    "Each limit of --rejection is in standard errors, from 2 to 1000: 10,5,3. "
                    "--keep-all switches rejection off.",
                    "Cada límite de --rejection va en errores estándar, de 2 a 1000: 10,5,3. "
                    "--keep-all desactiva el rechazo.",
                )
            )


def form_occupations(
    readings: pd.DataFrame, calibrations: Mapping[str, Calibration], settings: Settings
) -> pd.DataFrame:
    """One row per occupation, in order of meter, loop and time.

    ``reading`` and ``correction`` are means; ``value`` is the calibrated reading, corrected.
    """
    rows = _in_order(readings)
    new_loop = _changes(rows["meter"]) | _changes(rows["loop"])
    tare = _declared_tares(rows, new_loop, settings.tare)
    seconds, corrected = rows["seconds"].to_numpy(), rows["corrected"].to_numpy()
    starts = new_loop | tare | _changes(rows["station"])
    starts[1:] |= np.diff(seconds) >= 60 * settings.occupation_gap
    run = np.cumsum(starts) - 1
    kept, dropped = verdicts(rows)
    # An occupation that is dropped whole still gets its mean, to be shown beside the others.
    gone = np.bincount(run, ~dropped) == 0
    counted = ~dropped | gone[run]
    steady = _steady(rows, run, ~dropped, ~kept & bool(settings.rejection))
    weight = _weights(rows, run, settings.weighting) * (counted & steady)

    def mean(values: Floats) -> Floats:
        return np.bincount(run, weight * values) / np.bincount(run, weight)

    first = rows[starts].reset_index(drop=True)
    table = first[["station", "meter", "loop", "source"]].assign(
        loop_index=np.cumsum(new_loop)[starts] - 1,
        seconds=seconds[0] + mean(seconds - seconds[0]),
        start=first["seconds"],
        end=seconds[np.append(starts[1:], True)],
        verdict=pd.Series(verdict_words(np.bincount(run, kept) > 0, gone), dtype=object),
        readings=np.bincount(run, weight > 0).astype(int),
        reading=mean(rows["reading"].to_numpy()),
        tide=mean(np.nan_to_num(rows["tide"].to_numpy())),
        correction=mean(rows[list(CORRECTIONS)].sum(axis=1).to_numpy()),
        sd=_errors(rows, run, weight, corrected - mean(corrected)[run], settings),
        tare=tare[starts],
    )
    value = table["reading"].to_numpy(copy=True)
    for meter, calibration in calibrations.items():
        own = (table["meter"] == meter).to_numpy()
        value[own] = calibration.apply(value[own], by_segment=settings.by_segment)
    return table.assign(value=value + table["correction"])


def without_dropped(occupations: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The occupations to adjust, and those that their verdict drops. Both keep their index."""
    dropped = verdicts(occupations)[1]
    if dropped.all():
        raise InputError(
            tr(
                "Every occupation is dropped by its verdict. Keep some.",
                "Todas las ocupaciones están descartadas por su veredicto. Conserve algunas.",
            )
        )
    used = occupations[~dropped]
    loop = pd.factorize(used["loop_index"])[0]
    # A tare before a dropped occupation is also before the next one.
    tares = occupations["tare"].groupby(occupations["loop_index"]).cumsum()[~dropped].to_numpy()
    tare = (np.diff(tares, prepend=0) > 0) & (np.diff(loop, prepend=-1) == 0)
    if dropped.any():
        gone = occupations[dropped]
        places = name_readings(occupations, dropped)
        note(
            tr(
                f"Occupations left out by their verdict ({len(gone)}): {places}.",
                f"Ocupaciones excluidas por su veredicto ({len(gone)}): {places}.",
            )
        )
        if names := listing(gone["station"][~gone["station"].isin(used["station"])].unique()):
            warn(
                tr(
                    f"Every occupation of these stations is dropped, so they get no gravity: "
                    f"{names}.",
                    f"Se descartan todas las ocupaciones de estas estaciones, que quedan sin "
                    f"gravedad: {names}.",
                )
            )
    return used.assign(loop_index=loop, tare=tare), occupations[dropped]


def _in_order(readings: pd.DataFrame) -> pd.DataFrame:
    rows = readings[usable(readings)]
    if not len(rows):
        raise InputError(
            tr(
                "No reading is active and has a station, a time and a value.",
                "Ninguna lectura está activa y tiene estación, hora y valor.",
            )
        )
    rows = rows.assign(seconds=epoch_seconds(rows["time"]))
    rows["opened"] = rows.groupby(["meter", "loop"])["seconds"].transform("min")
    order = ["meter", "opened", "loop", "seconds", "station"]
    rows = rows.sort_values(order, kind="stable", ignore_index=True)
    at_once = ~_changes(rows["seconds"]) & ~_changes(rows["meter"]) & _changes(rows["station"])
    if at_once.any():
        places = name_readings(rows, at_once)
        warn(
            tr(
                f"One meter is at two stations at the same time: {places}. Check the times, and "
                "that each meter has its own name.",
                f"Un gravímetro está en dos estaciones a la vez: {places}. Revise las horas, y que "
                "cada gravímetro tenga su propio nombre.",
            )
        )
    return rows


def _changes(column: pd.Series) -> Bools:
    return np.diff(pd.factorize(column)[0], prepend=-2) != 0


def _declared_tares(rows: pd.DataFrame, new_loop: Bools, declared: Sequence[str]) -> Bools:
    """True on the first reading after each jump."""
    tare, seconds = rows["tare"].to_numpy(bool, copy=True), rows["seconds"].to_numpy()
    for text in declared:
        meter, _, when = text.rpartition("@")
        meters = rows["meter"].unique()
        own = rows["meter"] == require_meter(meter or meters[0], meters, "--tare")
        moment = parse_time(when, Clock(), "--tare")
        spans = own.to_numpy() & ~new_loop & (seconds >= moment) & (np.roll(seconds, 1) < moment)
        if not spans.any() or (not meter and len(meters) > 1):
            raise InputError(
                tr(
                    f"--tare '{text}' must be METER@TIME, between two readings of one loop.",
                    f"--tare '{text}' debe ser GRAVÍMETRO@HORA, entre dos lecturas de un circuito.",
                )
            )
        tare |= spans
    return tare & ~new_loop


def _weights(rows: pd.DataFrame, run: Ints, weighting: str) -> Floats:
    """One over the variance; 1 throughout an occupation that does not state its errors."""
    if weighting == "equal":
        return np.ones(len(rows))
    sd = _stated(rows, weighting)
    return np.where(np.bincount(run, np.isnan(sd))[run] > 0, 1, sd**-2.0)


def _stated(rows: pd.DataFrame, weighting: str) -> Floats:
    sd = (
        rows["scatter"].fillna(rows["reading_sd"]) if weighting == "scatter" else rows["reading_sd"]
    )
    return np.maximum(sd.to_numpy(), _LEAST_SD)


def _steady(rows: pd.DataFrame, run: Ints, voting: Bools, may_reject: Bools) -> Bools:
    """False on a reading that its companions outvote."""
    values = rows["corrected"].where(voting)
    far = (values - values.groupby(run).transform("median")).abs().to_numpy() > _UNSTEADY
    outvoted = far & (2 * np.bincount(run, far) < np.bincount(run, voting))[run] & may_reject
    for which, fate in (
        (outvoted, tr("are left out", "se excluyen")),
        (far & ~outvoted, tr("are averaged all the same", "se promedian igual")),
    ):
        if which.any():
            places = name_readings(rows, which)
            warn(
                tr(
                    f"These readings are over {_UNSTEADY:g} mGal from the middle of their "
                    f"occupation, and {fate}: {places}. Check their values and station names.",
                    f"Estas lecturas difieren más de {_UNSTEADY:g} mGal de la mediana de su "
                    f"ocupación, y {fate}: {places}. Revise sus valores y nombres de estación.",
                )
            )
    return ~outvoted


def _errors(
    rows: pd.DataFrame, run: Ints, weight: Floats, deviation: Floats, settings: Settings
) -> Floats:
    total, count = np.bincount(run, weight), np.bincount(run, weight > 0)
    stated = np.bincount(run, np.isnan(_stated(rows, settings.weighting))) == 0
    variance = np.where(stated & (settings.weighting != "equal"), 1 / total, 0)
    if settings.weighting == "error":
        seen = np.bincount(run, weight * deviation**2) / total / np.maximum(count - 1, 1)
        variance = np.maximum(variance, seen)
    logged = np.bincount(run, rows["meter_tide"].notna()) > 0
    usual = np.where(logged, _FLOOR_LOGGED, _FLOOR_BY_EYE)
    sd = np.sqrt(variance + (usual if settings.error_floor is None else settings.error_floor) ** 2)
    if not sd.all():
        raise InputError(
            tr(
                "Some readings state no error, so --error-floor must be above zero.",
                "Algunas lecturas no indican su error, así que --error-floor debe superar cero.",
            )
        )
    return sd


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
