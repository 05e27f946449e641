"""Two-way times from a table or a raster, and the rows that make one velocity function."""

import re

import numpy as np
import pandas as pd

from geogis.core.arrays import Floats, Ints
from geogis.core.checks import check_choice
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.other_methods.seismic.quantities import optional_column, quantity
from geogis.spatial.grid import Grid, require_values
from geogis.spatial.points import point_xy
from geogis.tables.columns import named_column, require_column, station_names
from geogis.tables.headers import matches, plain, split_unit
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.units import DURATION_UNITS

LONGEST = 40.0  # s: well below the Moho
_LONG = 12.0
CDP_NAMES = ("cdp", "cmp", "cdp corr", "cdp no", "cdp number", "pmc", "prc", "gather")
_PLACE_NAMES = (*CDP_NAMES, "sp", "shot point", "punto de tiro", "well", "pozo")
_ONE_WAY = ("one way time", "tiempo simple", "tiempo sencillo", "tiempo de ida")
_SAYS_ONE_WAY = re.compile(r"\b(owt|(one|1) ?way|simple|sencillo|ida(?! y vuelta))\b")
_LINES = {"line": ("linea",), "inline": ("iline", "il"), "crossline": ("xline", "xl")}


def is_layer(frame: pd.DataFrame) -> bool:
    return bool(getattr(frame, "active_geometry_name", None))


def times_of(frame: pd.DataFrame, given: str | None, unit: str | None) -> tuple[str, Floats]:
    """The column of times, and its values as two-way seconds."""
    one_way = [column for column in frame if _is_one_way(str(column))]
    if given is None and one_way and not matches(frame.columns, "twt"):
        given = str(one_way[0])
    column = require_column(frame, "twt", given)
    times = quantity(frame, column, DURATION_UNITS, unit)
    if column not in one_way:
        return column, times
    note(
        tr(
            f"Column '{column}' holds one-way times, which are doubled.",
            f"La columna '{column}' tiene tiempos simples, que se duplican.",
        )
    )
    return column, 2 * times


def _is_one_way(header: str) -> bool:
    """By its name, or by a remark on a time, as in ``Time (OWT)``."""
    if matches([split_unit(header, DURATION_UNITS)[0]], "owt", _ONE_WAY):
        return True
    return bool(matches([header], "twt") and _SAYS_ONE_WAY.search(plain(header)))


def check_seconds(frame: pd.DataFrame, column: str, times: Floats) -> None:
    if (long := np.abs(times) > LONGEST).any():
        rows = name_rows(frame, long, frame[column].to_numpy())
        raise _too_long(f"'{column}' ({source_name(frame)})", rows)
    _doubt_seconds(times)


def raster_times(grid: Grid, unit: str | None) -> Floats:
    """A raster's values in seconds."""
    require_values(grid)
    stated = split_unit(grid.unit, DURATION_UNITS)[1]
    if unit is None and stated and stated not in DURATION_UNITS:
        raise InputError(
            tr(
                f"The raster holds {grid.unit}, not times. If its label is wrong, give "
                "--time-unit.",
                f"El ráster contiene {grid.unit}, no tiempos. Si su rótulo es erróneo, indique "
                "--time-unit.",
            )
        )
    unit = unit or stated or "s"
    check_choice("time_unit", unit, DURATION_UNITS)
    times = grid.values.ravel() * DURATION_UNITS[unit]
    if np.nanmax(np.abs(times)) > LONGEST:
        span = f"{np.nanmin(grid.values):g} … {np.nanmax(grid.values):g} {unit}"
        raise _too_long(tr("The raster", "El ráster"), span)
    _doubt_seconds(times)
    return times


def _too_long(name: str, which: str) -> InputError:
    return InputError(
        tr(
            f"{name} has times beyond {LONGEST:g} s, which no reflection takes: {which}. If they "
            "are milliseconds, give --time-unit ms.",
            f"{name} tiene tiempos de más de {LONGEST:g} s, que ninguna reflexión tarda: {which}. "
            "Si son milisegundos, indique --time-unit ms.",
        )
    )


def _doubt_seconds(times: Floats) -> None:
    if (np.abs(times) > _LONG).any():
        longest = f"{np.nanmax(np.abs(times)):.3g} s"
        warn(
            tr(
                f"The times reach {longest}, as in a survey of the deep crust. If they are "
                "milliseconds, give --time-unit ms.",
                f"Los tiempos llegan a {longest}, como en un estudio de la corteza profunda. Si "
                "son milisegundos, indique --time-unit ms.",
            )
        )


def place_column(frame: pd.DataFrame, given: str | None = None) -> str | None:
    """The column that names each velocity function. A row's own ``id`` does not."""
    if given is not None:
        return named_column(frame, given, "station")
    if "station" in frame:
        return "station"
    found = optional_column(frame, "cdp", _PLACE_NAMES) or optional_column(frame, "station")
    counts_rows = found and plain(found) in ("id", "numero", "nro") and frame[found].is_unique
    return None if counts_rows else found


def functions_in(frame: pd.DataFrame, place: str | None) -> Ints:
    """A number for each row's velocity function; -1, with a warning, where it has no name."""
    columns = [place, *(optional_column(frame, *entry) for entry in _LINES.items())]
    keys = {c: station_names(frame[c]).to_numpy() for c in columns if c and frame[c].notna().any()}
    if place is None and is_layer(frame):
        keys = dict(zip("xy", point_xy(frame), strict=True))
    if not keys:
        return np.zeros(len(frame), int)
    groups = pd.DataFrame(keys).groupby(list(keys), sort=False).ngroup()
    numbers = np.array(groups.fillna(-1), int)
    cause = tr("they do not say which station they are of", "no dicen de qué estación son")
    warn_unusable(frame, numbers < 0, cause)
    return numbers


def rows_of_each(numbers: Ints) -> list[Ints]:
    """The rows of each number from 0 up, in their own order."""
    rows = np.flatnonzero(numbers >= 0)
    rows = rows[np.argsort(numbers[rows], kind="stable")]
    return np.split(rows, np.flatnonzero(np.diff(numbers[rows])) + 1) if len(rows) else []
