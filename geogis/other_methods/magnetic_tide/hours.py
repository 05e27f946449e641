"""From tables of magnetic elements to the hourly means of each observatory."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.arrays import Floats
from geogis.core.checks import check_choice
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note, warn
from geogis.other_methods.magnetic_tide.options import HourStamp
from geogis.spatial.points import point_degrees
from geogis.tables.angles import angles
from geogis.tables.columns import (
    find_column,
    list_columns,
    measured,
    sole_column,
    station_names,
)
from geogis.tables.dummies import without_dummies
from geogis.tables.headers import split_unit
from geogis.tables.rows import source_name, warn_unusable
from geogis.tables.selection import left_out
from geogis.tables.times import Clock, epoch_seconds, table_seconds
from geogis.tables.units import ANGLE_UNITS, FIELD_UNITS

_ELEMENTS = {
    "X": "x|bx|componente x",
    "Y": "y|by|componente y",
    "Z": "z|bz|vertical|componente z|componente vertical",
    "H": "h|bh|horizontal|componente h|componente horizontal",
    "E": "e|be",
    "F": "f|total field|campo total|intensidad total",
    "D": "d|dec|declination|declinacion",
    "I": "i|inc|inclination|inclinacion",
}
_IN_NT = {"nT": 1.0} | {unit: factor / FIELD_UNITS["nT"] for unit, factor in FIELD_UNITS.items()}
_MISSING = 88888  # and above, in nT or minutes of arc
_LEAST_H = 500.0  # nT. A smaller H is a variation about some baseline.
_WHOLE_HOUR = 0.9  # of its samples, as INTERMAGNET asks of a mean
_TO_MIDDLE = {"start": 1800.0, "middle": 0.0, "end": -1800.0}


class Hours(NamedTuple):
    station: str
    place: tuple[float, float]  # NaN where the tables do not say
    means: pd.DataFrame  # a column for each component, by the second at the hour's middle


def hourly_means(
    tables: Sequence[pd.DataFrame],
    clock: Clock,
    column: Mapping[str, str],
    stamp: HourStamp | None,
) -> Iterator[Hours]:
    for role in column:
        check_choice("column", role, [*_ELEMENTS, "time"])
    pieces: dict[str, list[pd.DataFrame]] = {}
    places: dict[str, tuple[float, float]] = {}
    for table in tables:
        samples, names = _samples(table, clock, column), _names(table)
        longitude, latitude = _degrees(table)
        for name in names.unique():
            own = (names == name).to_numpy(bool)
            if len(placed := np.flatnonzero(own & np.isfinite(longitude + latitude))):
                places.setdefault(name, (longitude[placed[0]], latitude[placed[0]]))
            rows = samples[own & samples.index.notna()]
            pieces.setdefault(name, []).append(_hourly(rows, source_name(table), stamp))
    for name, parts in pieces.items():
        means = pd.concat(parts).dropna(how="all").sort_index(kind="stable")
        hours = means.index // 3600
        if repeated := int((means.notna().groupby(hours).sum() > 1).any(axis=1).sum()):
            warn(
                tr(
                    f"{repeated} hours of {name} are given twice, and count once. If they are of "
                    "different places, name each in a column 'station'.",
                    f"{repeated} horas de {name} figuran dos veces, y cuentan una. Si son de "
                    "lugares distintos, nombre cada uno en una columna 'estación'.",
                )
            )
        means = means.groupby(hours).first().set_axis(means.index[~hours.duplicated()])
        yield Hours(name, places.get(name, (np.nan, np.nan)), _components(means, name))


def _names(table: pd.DataFrame) -> pd.Series:
    found = sole_column(table, "station", ("observatory", "observatorio", "iaga code"))
    names = table[found] if found else pd.Series(None, table.index, object)
    codes, distinct = pd.factorize(names.ffill())
    known = [*station_names(pd.Series(distinct, dtype=object)), None]
    return pd.Series(np.array(known, object)[codes]).fillna("1")


def _degrees(table: pd.DataFrame) -> tuple[Floats, Floats]:
    if isinstance(table, gpd.GeoDataFrame):
        return point_degrees(table)
    east, north = sole_column(table, "longitude"), sole_column(table, "latitude")
    if not (east and north):
        return np.full(len(table), np.nan), np.full(len(table), np.nan)
    return angles(table, east, blank_ok=True), angles(table, north, blank_ok=True)


def _samples(table: pd.DataFrame, clock: Clock, column: Mapping[str, str]) -> pd.DataFrame:
    """The elements in nT and minutes of arc, by the second."""
    titles = {split_unit(name, [*_IN_NT, *ANGLE_UNITS])[0]: name for name in table.columns}
    values = {}
    for element, aliases in _ELEMENTS.items():
        words = aliases.split("|")
        found = find_column(table, element, column.get(element), aliases=words, option="column")
        if found := found or next((titles[word] for word in words if word in titles), None):
            values[element] = _element(table, found, element in "DI")
    if not values.keys() - {"I"}:
        name = source_name(table)
        raise InputError(
            tr(
                f"{name} has no magnetic element. Call its columns X, Y, Z, H, D or F, or give "
                "--column H=NAME. ",
                f"{name} no tiene ningún elemento magnético. Llame a sus columnas X, Y, Z, H, D o "
                "F, o use --column H=NOMBRE. ",
            )
            + list_columns(table)
        )
    if "time" not in column and isinstance(table.dtypes.get("time"), pd.DatetimeTZDtype):
        reason = Text("the times state their zone", "las horas indican su huso")
        needs(False, reason, utc_offset=clock.utc_offset, date_order=clock.date_order)
        seconds = epoch_seconds(table["time"])
    else:
        seconds = table_seconds(table, clock, column.get("time"))
    return pd.DataFrame(values, np.where(left_out(table), np.nan, seconds))


def _element(table: pd.DataFrame, column: str, is_angle: bool) -> Floats:
    units = ANGLE_UNITS if is_angle else _IN_NT
    unit = split_unit(column, units)[1]
    values = measured(table, column, units, blank_ok=True)
    factor = units.get(unit or "", 1.0)
    values = np.where(np.abs(values) >= _MISSING * factor, np.nan, values)
    values = without_dummies(table, column, values, factor)
    if is_angle and unit not in units and (np.abs(values) <= 360).any():
        name = source_name(table)
        raise InputError(
            tr(
                f"Column '{column}' of {name} could be in degrees or in minutes of arc. Call it "
                f"'{column} (deg)' or '{column} (arcmin)'.",
                f"La columna '{column}' de {name} podría estar en grados o en minutos de arco. "
                f"Llámela '{column} (grados)' o '{column} (minutos)'.",
            )
        )
    cause = tr(f"'{column}' is too large", f"'{column}' es demasiado grande")
    warn_unusable(table, np.abs(values) >= _MISSING, cause)
    return np.where(np.abs(values) >= _MISSING, np.nan, values)


def _hourly(samples: pd.DataFrame, name: str, stamp: HourStamp | None) -> pd.DataFrame:
    seconds = samples.index.to_numpy(float)
    steps = np.diff(np.unique(seconds))
    step = float(np.median(steps)) if len(steps) else 3600.0
    if step > 3660:
        raise InputError(
            tr(
                f"{name} has a value every {step / 3600:.3g} hours. The tides need one every hour, "
                "or more.",
                f"{name} tiene un valor cada {step / 3600:.3g} horas. Las mareas necesitan uno por "
                "hora, o más.",
            )
        )
    needs(
        step > 3540, Text("the values are not hourly", "los valores no son horarios"), stamp=stamp
    )
    if step <= 3540:
        if "D" in samples:
            # The mean of 359° and 1° is not 180°.
            known = samples["D"].dropna()
            turns = np.round((samples["D"] - (known.iloc[0] if len(known) else 0)) / 21600)
            samples = samples.assign(D=samples["D"] - 21600 * turns)
        hours = samples.groupby(seconds // 3600)
        means = hours.mean().where(hours.count() >= _WHOLE_HOUR * round(3600 / step))
        return means.set_axis(means.index * 3600 + np.median(seconds % step) + 1800 - step / 2)
    if stamp is None and len(seconds) and np.median(np.abs(seconds % 3600 - 1800)) > 60:
        stamp = "start"
        warn(
            tr(
                f"Each value of {name} is taken as the mean of the hour that starts at its time. "
                "If its time is the hour's middle or end, say so with --stamp: the phases depend "
                "on it.",
                f"Cada valor de {name} se toma como la media de la hora que empieza en su "
                "instante. Si este es el centro o el fin de la hora, indíquelo con --stamp: las "
                "fases dependen de ello.",
            )
        )
    return samples.set_axis(seconds + _TO_MIDDLE[stamp or "middle"])


def _components(means: pd.DataFrame, name: str) -> pd.DataFrame:
    """X, Y and Z where the elements give them. What is left stays as it is."""
    all_ = means.reindex(columns=list(_ELEMENTS))
    dip, east = np.radians(all_["I"] / 60), np.radians(all_["D"] / 60)
    horizontal = all_["H"].fillna(all_["F"] * np.cos(dip))
    all_["Z"] = all_["Z"].fillna(all_["F"] * np.sin(dip)).fillna(horizontal * np.tan(dip))
    whole = horizontal.where(horizontal > _LEAST_H)
    all_["X"] = all_["X"].fillna(whole * np.cos(east))
    all_["Y"] = all_["Y"].fillna(whole * np.sin(east))
    unused = ["I", "H", "D"] if all_["X"].notna().any() and all_["Y"].notna().any() else ["I"]
    if known := len(angle := all_["D"].dropna()):
        all_.loc[angle.index, "D"] = np.unwrap(angle, period=21600)
    if known and "D" not in unused:
        note(
            tr(
                f"{name} lacks the whole H, so the terms of D are in minutes of arc.",
                f"A {name} le falta el valor completo de H, así que los términos de D van en "
                "minutos de arco.",
            )
        )
    return all_.drop(columns=unused).dropna(axis=1, how="all")
