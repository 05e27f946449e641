"""Join surveys that were read on different levels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.core.errors import InputError
from geogis.core.figures import with_error
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.core.summary import Summarised
from geogis.mapping.gridding.samples import unit_of
from geogis.mapping.offsets import find_offsets
from geogis.spatial.choose_operation import choose_operation
from geogis.spatial.crs import same_crs
from geogis.spatial.local_plane import metric_xy
from geogis.spatial.points import crs_of, make_points, point_xy
from geogis.tables.columns import (
    free_name,
    measured,
    named_column,
    numbers,
    station_name,
    station_names,
    with_columns,
)
from geogis.tables.dummies import without_dummies
from geogis.tables.rows import name_rows, source_name
from geogis.tables.selection import left_out, suspects, with_verdicts
from geogis.tables.units import GRAVITY_UNITS


@dataclass(frozen=True, repr=False)
class MergedSurveys(Summarised):
    """Surveys on one level, from :func:`merge_surveys`.

    Attributes
    ----------
    stations : GeoDataFrame
        All rows, in the first survey's CRS, with ``survey`` and ``survey_offset``. The values are
        on the level of the reference. Those that were given are kept as ``<value>_input``.
    offsets : DataFrame
        One row for each ``survey``. It has the ``offset`` that was added, its standard error
        ``offset_sd``, the number of ``stations``, and how many of them are ``overlapping``. The
        offset is empty where it is unknown.
    value : str
        The column of ``stations`` that was levelled.
    reference : str
        The survey whose level is kept.
    unit : str
        The unit of the values and of the offsets.
    """

    stations: gpd.GeoDataFrame
    offsets: pd.DataFrame
    value: str
    reference: str
    unit: str


def merge_surveys(
    surveys: gpd.GeoDataFrame | Sequence[gpd.GeoDataFrame] | Mapping[str, gpd.GeoDataFrame],
    value: str,
    *,
    survey: str | None = None,
    reference: str | None = None,
) -> MergedSurveys:
    """Bring surveys to one level, by a constant for each that is found where they overlap.

    The surveys need no station in common. A survey that overlaps no other keeps its values, and is
    named in a warning. Suspect stations and blunders do not affect the offsets.

    Parameters
    ----------
    surveys : GeoDataFrame, list of GeoDataFrame or dict
        Layers of points in any CRS, by name or in a list. One layer is enough if ``survey`` is
        given.
    value : str
        The column to level. An anomaly is better than gravity, which changes with height.
    survey : str or None
        A column that names each row's survey. Without it, each layer is one survey.
    reference : str or None
        The name of the survey whose level is kept. By default it is the first that overlaps others.

    Returns
    -------
    merged : MergedSurveys
        The stations and the offsets, in the column's unit. They are in mGal if the layers' units
        differ.

    Examples
    --------
    The simulated infill survey was made 14.9 mGal too high.

    >>> import geogis
    >>> old = geogis.read_stations("campaigns/regional.csv", "EPSG:22193")
    >>> new = geogis.read_stations("campaigns/infill.csv", "EPSG:22193")
    >>> merged = geogis.merge_surveys({"regional": old, "infill": new}, "bouguer")
    >>> merged.offsets["offset"].round(1).tolist()
    [0.0, -14.9]
    """
    layers = _by_name(surveys)
    columns = [named_column(layer, value, "value") for layer in layers.values()]
    mixed = len({unit_of(column) for column in columns} & set(GRAVITY_UNITS)) > 1
    units, crs = [unit_of(column) for column in columns], crs_of(next(iter(layers.values())))
    target = columns[0] if not mixed else f"{value} (mGal)" if units[0] != "mGal" else columns[0]
    parts, names, values = [], [], []
    for (name, layer), column in zip(layers.items(), columns, strict=True):
        read = measured(layer, column, GRAVITY_UNITS) if mixed else numbers(layer, column)
        values.append(without_dummies(layer, column, read))
        names.append(
            np.full(len(layer), name, object) if survey is None else survey_names(layer, survey)
        )
        part = layer if mixed else layer.rename(columns={column: target})
        parts.append(_moved(with_verdicts(part) if len(layers) > 1 else part, crs))
    stations = parts[0] if len(parts) == 1 else pd.concat(parts, ignore_index=True)
    if len(parts) > 1:
        stations.attrs = {}
        if "suspect" in stations:
            stations["suspect"] = suspects(stations)
    name_of_row, given = np.concatenate(names), np.concatenate(values)
    offsets, shift, level = survey_offsets(stations, given, name_of_row, reference, unit_of(target))
    own = {} if survey == "survey" else {"survey": name_of_row}
    stations = with_columns(
        stations, own | {"survey_offset": shift, target: given + np.nan_to_num(shift)}
    )
    return MergedSurveys(stations, offsets, target, level, unit_of(target))


def _by_name(
    surveys: gpd.GeoDataFrame | Sequence[gpd.GeoDataFrame] | Mapping[str, gpd.GeoDataFrame],
) -> dict[str, gpd.GeoDataFrame]:
    if isinstance(surveys, Mapping):
        layers = {str(name): layer for name, layer in surveys.items()}
    else:
        listed = surveys if isinstance(surveys, list | tuple) else [surveys]
        layers = {str(number): layer for number, layer in enumerate(listed, 1)}
    if not layers:
        raise _one_survey()
    for layer in layers.values():
        crs_of(layer)
    return layers


def file_names(stems: Sequence[str]) -> list[str]:
    """A name for each file's survey, numbered where two files have the same."""
    names: list[str] = []
    for stem in stems:
        names.append(free_name(stem, names))
    return names


def _moved(layer: gpd.GeoDataFrame, crs: CRS) -> gpd.GeoDataFrame:
    x, y = point_xy(layer)
    if not same_crs(crs_of(layer), crs):
        x, y = choose_operation(crs_of(layer), crs, x, y).forward(x, y)
    table = pd.DataFrame(layer.drop(columns=layer.active_geometry_name))
    moved = gpd.GeoDataFrame(table, geometry=make_points(x, y, crs))
    moved.attrs = layer.attrs
    return moved


def survey_names(stations: gpd.GeoDataFrame, survey: str) -> np.ndarray:
    column = named_column(stations, survey, "survey")
    names = station_names(stations[column])
    if (blank := names.isna().to_numpy()).any():
        rows, source = name_rows(stations, blank), source_name(stations)
        raise InputError(
            tr(
                f"'{column}' (--survey) of {source} is empty in: {rows}. Give every station a "
                "survey.",
                f"'{column}' (--survey) de {source} está vacía en: {rows}. Asigne un relevamiento "
                "a cada estación.",
            )
        )
    return names.to_numpy(object)


def _one_survey() -> InputError:
    return InputError(
        tr(
            "There is only one survey. Give several files, or a column that tells the surveys "
            "apart with --survey.",
            "Hay un solo relevamiento. Indique varios archivos, o con --survey una columna que "
            "distinga los relevamientos.",
        )
    )


def survey_offsets(
    stations: gpd.GeoDataFrame,
    values: Floats,
    name_of_row: np.ndarray,
    reference: str | None,
    unit: str,
) -> tuple[pd.DataFrame, Floats, str]:
    """The table of offsets, that of each row, and the reference's name."""
    survey, distinct = pd.factorize(name_of_row)
    names = [str(name) for name in distinct]
    if len(names) < 2:
        raise _one_survey()
    if reference is not None and (reference := _named(reference, names)) not in names:
        raise InputError(
            tr(
                f"There is no survey '{reference}' (--reference). They are: {listing(names, 30)}.",
                f"No hay un relevamiento '{reference}' (--reference). Son: {listing(names, 30)}.",
            )
        )
    x, y, _ = metric_xy(stations)
    used = np.isfinite(x + y + values) & ~left_out(stations)
    if not used.any():
        raise InputError(
            tr(
                "No station has a position and a value, and is not suspect. Check --value.",
                "Ninguna estación tiene posición y valor sin ser dudosa. Revise --value.",
            )
        )
    fixed = None if reference is None else names.index(reference)
    found = find_offsets(
        np.column_stack([x, y])[used], values[used], survey[used], len(names), fixed
    )
    table = pd.DataFrame(
        {
            "survey": names,
            "offset": found.offset,
            "offset_sd": found.sd,
            "stations": np.bincount(survey),
            "overlapping": found.overlapping,
        }
    )
    _report(table, names[found.reference], unit)
    return table, found.offset[survey], names[found.reference]


def _named(reference: str, names: list[str]) -> str:
    """A survey may be called by its file's name, with the extension."""
    guesses = (
        station_name(reference),
        str(reference).replace("\\", "/").split("/")[-1].rpartition(".")[0],
    )
    return next((guess for guess in guesses if guess in names), reference)


def _report(table: pd.DataFrame, reference: str, unit: str) -> None:
    others = table[table["survey"] != reference]
    sizes = [
        f"{row['survey']} {with_error(row['offset'], row['offset_sd'])} {unit}".strip()
        for row in others[others["offset"].notna()].to_dict("records")
    ]
    if sizes:
        note(
            tr(
                f"Added to reach the level of '{reference}': {listing(sizes, 20)}.",
                f"Se suma, para llegar al nivel de '{reference}': {listing(sizes, 20)}.",
            )
        )
    if lost := [f"'{name}'" for name in others["survey"][others["offset"].isna()]]:
        warn(
            tr(
                f"No overlap links these surveys to '{reference}': {listing(lost, 20)}. Their "
                "offsets are unknown, and their values are left as they were. Read some of their "
                "stations again in another survey.",
                f"Ninguna superposición une estos relevamientos con '{reference}': "
                f"{listing(lost, 20)}. Sus diferencias de nivel se desconocen, y sus valores "
                "quedan como estaban. Vuelva a leer algunas de sus estaciones en otro "
                "relevamiento.",
            )
        )
