"""The user's last word on readings and occupations, given back in a table."""

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import warn
from geogis.tables.columns import list_columns, station_names, with_index_columns
from geogis.tables.headers import matches
from geogis.tables.readings import find_meter, verdict_words
from geogis.tables.rows import name_rows, source_name
from geogis.tables.selection import verdicts
from geogis.tables.times import Clock, table_seconds

_NEEDED = ("meter", "station", "time", "verdict")
_SLACK = 60.0  # s; a spreadsheet may drop the seconds


def is_of_readings(table: pd.DataFrame | None) -> bool:
    """Whether it is the table that 'readings' writes, whose rows are single readings."""
    return "raw_reading" in getattr(table, "columns", ())


def with_verdicts(
    rows: pd.DataFrame, start: Floats, end: Floats, table: pd.DataFrame
) -> pd.DataFrame:
    """``rows``, which last from ``start`` to ``end``, with the verdicts of ``table``.

    An occupation's mean time moves with its weights, so any time within it names it.
    """
    table = _checked(table)
    kept, dropped = verdicts(table)
    said = kept | dropped
    needs(said.any(), Text("no row has a verdict", "ninguna fila tiene veredicto"), verdicts=True)
    if not said.any():
        return rows
    meter, station, time = (matches(table, role)[0] for role in ("meter", "station", "time"))
    given, words = table[said], verdict_words(kept, dropped)[said]
    seconds = table_seconds(given, Clock(0), time)
    groups, meters = rows.groupby(["meter", "station"]).indices, rows["meter"].unique()
    result, lost = rows["verdict"].to_numpy(object, copy=True), np.ones(len(given), bool)
    names = zip(station_names(given[meter]), station_names(given[station]), strict=True)
    for at, (its_meter, name) in enumerate(names):
        own = groups.get((find_meter(its_meter or "", meters), name), np.array([], int))
        apart = np.maximum(start[own] - seconds[at], seconds[at] - end[own])
        if (apart <= _SLACK).any():
            result[own[np.nanargmin(apart)]], lost[at] = words[at], False
    said[said] = lost
    _warn_of_lost(table, said)
    return rows.assign(verdict=pd.Series(result, index=rows.index, dtype=object))


def _checked(table: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            tr(
                "--verdicts must be a table. Read its file with geogis.read_table.",
                "--verdicts debe ser una tabla. Lea su archivo con geogis.read_table.",
            )
        )
    table = with_index_columns(table)
    if not all(matches(table, role) for role in _NEEDED):
        raise InputError(
            tr(
                f"--verdicts needs the columns meter, station, time and verdict, as in "
                f"observations.csv, and {source_name(table)} lacks some. ",
                f"--verdicts necesita las columnas meter, station, time y verdict, como en "
                f"observations.csv, y a {source_name(table)} le falta alguna. ",
            )
            + list_columns(table)
        )
    return table


def _warn_of_lost(given: pd.DataFrame, lost: Bools) -> None:
    if lost.any():
        rows, name = name_rows(given, lost), source_name(given)
        warn(
            tr(
                f"These verdicts of {name} match no meter, station and time (UTC) of the readings, "
                f"and are NOT applied: {rows}. Were the clock or the names set otherwise?",
                f"Estos veredictos de {name} no corresponden a ningún gravímetro, estación y hora "
                f"(UTC) de las lecturas, y NO se aplican: {rows}. ¿Cambió el huso o algún nombre?",
            )
        )
