"""The times of a record, which are instants or else seconds from its start."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geogis.core.arrays import Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import warn
from geogis.tables.columns import find_column, measured
from geogis.tables.headers import plain, split_unit
from geogis.tables.rows import is_unclear, name_rows, source_name
from geogis.tables.times import Clock, table_seconds, time_columns, utc_times
from geogis.tables.units import DURATION_UNITS

_ELAPSED = [
    f"{name} {unit}"
    for name in ("time", "tiempo", "t", "elapsed", "elapsed time", "seconds", "segundos")
    for unit in ("", *DURATION_UNITS)
]
_OTHER_UNIT = re.compile(r" (min\w*|h|hs|hrs?|hours?|horas?|d|days?|dias?)$")
_SPREADSHEET_DAYS = 20_000, 73_000


@dataclass(frozen=True, eq=False)
class Times:
    seconds: Floats
    elapsed: bool

    def shown(self, seconds: Floats) -> Floats | pd.DatetimeIndex:
        """Other times, in the form that the record's had."""
        return seconds if self.elapsed else utc_times(seconds)


def record_times(table: pd.DataFrame, clock: Clock, given: str | None) -> Times:
    column = None
    if not {"date", "year", "hour"} & set(time_columns(table, given)):
        column = find_column(table, "time", given, aliases=_ELAPSED)
    if column is None or not _holds_numbers(table, column):
        return Times(table_seconds(table, clock, given), False)
    seconds, name = measured(table, column, DURATION_UNITS), source_name(table)
    if split_unit(column, DURATION_UNITS)[1] in DURATION_UNITS:
        return Times(seconds, True)
    like_days = _SPREADSHEET_DAYS[0] < np.nanmin(seconds) < _SPREADSHEET_DAYS[1]
    if like_days or _OTHER_UNIT.search(f" {plain(column)}"):
        rows = name_rows(table, np.isfinite(seconds), seconds)
        raise InputError(
            tr(
                f"Column '{column}' of {name} may not be in seconds: {rows}. Give seconds under "
                "the header 'time (s)', or dates like 2024-03-10 09:00:05.",
                f"La columna '{column}' de {name} puede no estar en segundos: {rows}. Indique "
                "segundos con el encabezado 'tiempo (s)', o fechas como 2024-03-10 09:00:05.",
            )
        )
    warn(
        tr(
            f"Column '{column}' of {name} is taken as seconds. The header 'time (s)' confirms it.",
            f"La columna '{column}' de {name} se toma en segundos. El encabezado 'tiempo (s)' lo "
            "confirma.",
        )
    )
    return Times(seconds, True)


def _holds_numbers(table: pd.DataFrame, column: str) -> bool:
    cells = table[column]
    if cells.dtype.kind == "M":
        return False
    return is_unclear(table, column) or pd.to_numeric(cells, errors="coerce").notna().mean() > 0.5
