"""The palaeointensity of specimens and of their sites."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.core.summary import Summarised
from geogis.other_methods.palaeointensity.diagram import Diagram, UnusableError
from geogis.other_methods.palaeointensity.measurements import (
    SITE_NAMES,
    SPECIMEN_NAMES,
    Experiment,
    celsius,
    experiments,
    millitesla,
    refuse,
)
from geogis.other_methods.palaeointensity.selection import all_limits, judged
from geogis.other_methods.palaeointensity.shaw import Shaw, shaw
from geogis.other_methods.palaeointensity.sites import site_means, site_names, site_of
from geogis.other_methods.palaeointensity.thellier import Arai, arai
from geogis.tables.columns import list_columns, sole_column, station_names
from geogis.tables.rows import name_rows, source_name
from geogis.tables.selection import verdicts

_COLUMNS = (
    "specimen site method intensity intensity_sd accepted reason lab_field t_min t_max af_min "
    "af_max n b b_sd f frac beta g q mad dang checks drat spread r fraction second_slope second_r "
    "survival"
)
_STEP_COLUMNS = ["specimen", "level", "trm", "nrm", "x", "y", "z", "used", "check", "check_from"]


@dataclass(frozen=True, repr=False)
class Palaeointensity(Summarised):
    """What :func:`palaeointensity` found. Fields are in µT.

    Attributes
    ----------
    specimens : DataFrame
        ``intensity`` with its standard error ``intensity_sd``, ``accepted`` and the ``reason``
        against it, the bounds in °C or mT, and the statistics. A rejected specimen keeps its
        intensity, which is not to be trusted.
    sites : DataFrame
        The mean ``intensity`` of the ``n`` accepted specimens, its standard error ``intensity_sd``
        and their standard deviation ``sd``. Where sites were given it is their layer, with the
        dipole moments ``vadm`` and ``vdm`` in A m².
    steps : DataFrame
        The points of each diagram: ``level`` in °C or mT, ``trm``, ``nrm`` and the NRM's ``x``,
        ``y``, ``z`` in the unit of the moments, ``used``, and the pTRM of the last ``check`` with
        the temperature it was made from.
    limits : dict
        The limits by which specimens were accepted.
    """

    specimens: pd.DataFrame
    sites: pd.DataFrame
    steps: pd.DataFrame
    limits: dict[str, float]


class _Stated(NamedTuple):
    """What the table of bounds says of a specimen."""

    heating: tuple[float, float] | None = None
    alternating: tuple[float, float] | None = None
    site: str | None = None
    keep: bool = False
    drop: bool = False


def palaeointensity(
    measurements: pd.DataFrame | Sequence[pd.DataFrame],
    *,
    sites: gpd.GeoDataFrame | None = None,
    bounds: pd.DataFrame | None = None,
    lab_field: float | None = None,
    limit: Mapping[str, float] | None = None,
    column: Mapping[str, str] | None = None,
) -> Palaeointensity:
    """The ancient field: the laboratory field times the slope of NRM against TRM.

    Stepwise heating (Thellier) has the statistics of Paterson and others (2014). One heating with
    alternating fields follows Mendía (1972), or Tsunakawa and Shaw where there are anhysteretic
    curves. Anisotropy and cooling rate are not corrected.

    Parameters
    ----------
    measurements : DataFrame or list of them
        One or more tables, as from :func:`read_remanence`, in the order of measuring: ``specimen``,
        ``moment`` in any one unit, ``declination`` and ``inclination`` in degrees, ``lab_field`` in
        µT and perhaps ``site``. Heating has ``temperature`` in °C and ``step`` (zero-field,
        in-field, inverse, ptrm-check, tail-check). Alternating fields have ``af_field`` in mT and
        ``remanence`` (NRM, ARM0, TRM1, ARM1, TRM2, ARM2).
    sites : GeoDataFrame or None
        Points with the ``site``'s name and, for ``vdm``, its mean ``inclination`` in degrees.
    bounds : DataFrame or None
        By ``specimen``: ``t_min`` and ``t_max`` in °C, or ``af_min`` and ``af_max`` in mT; perhaps
        ``site`` and ``verdict``. Other specimens get the best stretch of steps that passes.
    lab_field : float or None
        The laboratory field in µT, in place of that of the tables.
    limit : dict or None
        Other limits of acceptance, by the statistic's name: ``{"beta": 0.15}``.
    column : dict or None
        The names of columns with unusual headers, as ``{"moment": "Jr"}``.

    Returns
    -------
    result : Palaeointensity
        Its ``specimens`` and ``sites`` have ``intensity`` and ``intensity_sd``, in µT. Each
        specimen is ``accepted``, or has the ``reason`` against it.

    Examples
    --------
    The simulated lava cooled in 32 µT.

    >>> import geogis
    >>> measurements = geogis.read_remanence("palaeointensity/measurements.csv")
    >>> specimens = geogis.palaeointensity(measurements).specimens
    >>> specimens["intensity"].round().tolist()
    [32.0, 32.0, 32.0]
    """
    limits = all_limits(limit or {})
    tables = [measurements] if isinstance(measurements, pd.DataFrame) else measurements
    runs = [
        run for table in tables if len(table) for run in experiments(table, lab_field, column or {})
    ]
    _check_names(runs)
    stated = {} if bounds is None else _stated(bounds, runs)
    known = set() if sites is None else {*site_names(sites).dropna()}
    rows, steps = [], []
    for run in runs:
        said = stated.get(run.name, _Stated())
        row, points = _specimen(run, said, limits)
        rows.append(row | {"site": said.site or run.site or site_of(run.name, known)})
        steps += points
    specimens = pd.DataFrame(rows).reindex(columns=_COLUMNS.split())
    specimens = specimens.astype({"n": "Int64", "checks": "Int64"})
    _report(specimens, sites is not None)
    table = pd.concat(steps, ignore_index=True) if steps else pd.DataFrame(columns=_STEP_COLUMNS)
    return Palaeointensity(specimens, site_means(specimens, sites), table, limits)


def _check_names(runs: list[Experiment]) -> None:
    if not runs:
        raise InputError(
            tr(
                "The files hold no Thellier or Shaw experiment.",
                "Los archivos no contienen ningún ensayo de Thellier ni de Shaw.",
            )
        )
    counts = Counter(run.name for run in runs)
    if twice := listing(f"{run.name} ({run.file})" for run in runs if counts[run.name] > 1):
        raise InputError(
            tr(
                f"A specimen must be in one file only. Rename or remove: {twice}.",
                f"Un espécimen debe estar en un solo archivo. Cambie el nombre o quite: {twice}.",
            )
        )


def _stated(bounds: pd.DataFrame, runs: list[Experiment]) -> dict[str, _Stated]:
    keys = ("specimen", *SPECIMEN_NAMES.split("|"), "file", "archivo")
    key = next((found for word in keys if (found := sole_column(bounds, word))), None)
    site, (keep, drop) = sole_column(bounds, "site", SITE_NAMES.split("|")), verdicts(bounds)
    ends = {role: sole_column(bounds, role) for role in ("t_min", "t_max", "af_min", "af_max")}
    name = source_name(bounds)
    if key is None or not (any(ends.values()) or site or (keep | drop).any()):
        raise InputError(
            tr(
                f"{name} needs 'specimen', with 't_min' and 't_max' or 'af_min' and 'af_max'. ",
                f"{name} necesita 'specimen', con 't_min' y 't_max' o 'af_min' y 'af_max'. ",
            )
            + list_columns(bounds)
        )
    values = np.full((len(bounds), 4), np.nan)
    for at, column in enumerate(ends.values()):
        if column:
            values[:, at] = (celsius if at < 2 else millitesla)(bounds, column)
    files = Counter(run.file for run in runs)
    meant = {run.file: run.name for run in runs if files[run.file] == 1}
    meant |= {run.name: run.name for run in runs}
    names = station_names(bounds[key]).astype(object).map(meant)
    if (unknown := names.isna().to_numpy()).any():
        rows = name_rows(bounds, unknown, bounds[key].to_numpy())
        warn(
            tr(
                f"These specimens of {name} have no measurements: {rows}.",
                f"Estos especímenes de {name} no tienen mediciones: {rows}.",
            )
        )
    # MagIC repeats a specimen's row for each correction, with the same bounds.
    distinct = ~pd.DataFrame(values).assign(name=names.to_numpy()).duplicated().to_numpy()
    again = names.where(distinct).duplicated().to_numpy() & distinct & ~unknown
    refuse(bounds, again, key, tr("has two sets of bounds", "tiene dos juegos de límites"))
    places = station_names(bounds[site]) if site else [None] * len(bounds)
    stated = {}
    for specimen, row, place, *verdict in zip(names, values, places, keep, drop, strict=True):
        pairs = [
            (low, high) if np.isfinite([low, high]).any() else None
            for low, high in row.reshape(2, 2)
        ]
        stated[specimen] = _Stated(pairs[0], pairs[1], place if pd.notna(place) else None, *verdict)
    return stated


def _specimen(
    run: Experiment, said: _Stated, limits: Mapping[str, float]
) -> tuple[dict[str, Any], list[pd.DataFrame]]:
    row: dict[str, Any] = {"specimen": run.name, "accepted": False}
    diagram: Diagram | None = None
    chosen = slice(0)
    try:
        diagram = arai(run) if run.heated else shaw(run)
        row |= {"method": _method(diagram), "lab_field": diagram.lab_field}
        bounds = said.heating if run.heated else said.alternating
        chosen, found, reasons = judged(diagram, bounds, limits)
    except UnusableError as error:
        row["reason"] = str(error)
    else:
        levels, prefix = diagram.levels[chosen], "t" if run.heated else "af"
        row |= found | {f"{prefix}_min": levels[0], f"{prefix}_max": levels[-1]}
        row["accepted"] = bool(said.keep or not (reasons or said.drop))
        if said.drop or (said.keep and reasons):
            reasons.insert(0, tr("by its verdict", "por su veredicto"))
        row["reason"] = "; ".join(reasons)
    return row, [] if diagram is None else [_points(run.name, diagram, chosen)]


def _method(diagram: Diagram) -> str:
    if isinstance(diagram, Shaw):
        return "shaw" if diagram.corrected or diagram.second is not None else "single-heating"
    return "thellier"


def _points(name: str, diagram: Diagram, chosen: slice) -> pd.DataFrame:
    used, checks = np.zeros(len(diagram.levels), bool), np.full((2, len(diagram.levels)), np.nan)
    used[chosen] = True
    if isinstance(diagram, Arai):
        checks[:, diagram.checks[:, 0].astype(int)] = diagram.checks[:, :0:-1].T
    columns = name, diagram.levels, diagram.trm, diagram.nrm, *diagram.vectors.T, used, *checks
    return pd.DataFrame(dict(zip(_STEP_COLUMNS, columns, strict=True)))


def _report(specimens: pd.DataFrame, has_sites: bool) -> None:
    accepted, names = specimens["accepted"], specimens["specimen"]
    note(
        tr(
            f"{accepted.sum()} of {len(names)} specimens are accepted. Anisotropy and cooling rate "
            "are not corrected.",
            f"Se aceptan {accepted.sum()} de {len(names)} especímenes. No se corrigen la "
            "anisotropía ni la velocidad de enfriamiento.",
        )
    )
    if rejected := listing((names + " [" + specimens["reason"] + "]")[~accepted]):
        warn(
            tr(
                f"These specimens are rejected, and count in no mean: {rejected}.",
                f"Se rechazan estos especímenes, que no cuentan en ninguna media: {rejected}.",
            )
        )
    untested = (specimens["method"] == "single-heating") | (specimens["checks"].fillna(1) == 0)
    if blind := listing(names[accepted & untested]):
        warn(
            tr(
                f"Nothing shows whether heating altered these specimens: {blind}.",
                f"Nada muestra si el calentamiento alteró estos especímenes: {blind}.",
            )
        )
    if loose := listing(names[specimens["site"].isna()]):
        (warn if has_sites or specimens["site"].notna().any() else note)(
            tr(
                f"These specimens have no site, and count in no mean: {loose}. Add a column 'site' "
                "to the measurements or to --bounds.",
                f"Estos especímenes no tienen sitio, y no cuentan en ninguna media: {loose}. "
                "Agregue una columna 'sitio' a las mediciones o a --bounds.",
            )
        )
