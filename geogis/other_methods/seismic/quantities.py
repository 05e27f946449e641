"""Times, velocities and names from a table, and the values that seismic waves cannot have."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats
from geogis.core.errors import InputError
from geogis.core.flags import flag
from geogis.core.language import tr
from geogis.core.messages import listing
from geogis.other_methods.stated_units import length_unit
from geogis.tables.columns import list_columns, measured, station_names, with_columns
from geogis.tables.dummies import without_dummies
from geogis.tables.headers import matches, split_unit
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.units import LENGTH_UNITS

SLOWEST, FASTEST = 50.0, 9000.0  # m/s: below the loosest soil, above the mantle's top


def unit_in(column: str, units: Mapping[str, float], declared: str | None = None) -> str:
    """The unit that is declared, else the header's, else the first of ``units``."""
    stated = split_unit(column, units)[1]
    return declared or (stated if stated and stated in units else next(iter(units)))


def quantity(
    frame: pd.DataFrame,
    column: str,
    units: Mapping[str, float],
    declared: str | None = None,
    *,
    option: str = "time_unit",
    blank_ok: bool = False,
) -> Floats:
    """A column in the first of ``units``, without dummies."""
    if units is LENGTH_UNITS:
        declared = declared or length_unit(column)
    values = measured(frame, column, units, declared, option=option, blank_ok=blank_ok)
    return without_dummies(frame, column, values, units[unit_in(column, units, declared)])


def deviations(frame: pd.DataFrame, role: str, units: Mapping[str, float], unit: str) -> Floats:
    """The errors in the column ``role``, or NaN. Unless their header says, they are in ``unit``."""
    column = optional_column(frame, role)
    if column is None:
        return np.full(len(frame), np.nan)
    own = split_unit(column, units)[1]
    values = measured(frame, column, units, own if own in units else unit, blank_ok=True)
    if (negative := values < 0).any():
        rows, name = name_rows(frame, negative, frame[column].to_numpy()), source_name(frame)
        raise InputError(
            tr(
                f"'{column}' of {name} is a standard deviation, and cannot be negative: {rows}.",
                f"'{column}' de {name} es un desvío estándar, y no puede ser negativo: {rows}.",
            )
        )
    return values


def pick_weights(sd: Floats) -> tuple[Floats, bool]:
    """One over each error, and whether any is stated. A pick with none gets the usual one."""
    if not (stated := sd > 0).any():
        return np.ones(len(sd)), False
    return 1 / np.where(stated, sd, np.median(sd[stated])), True


def optional_column(frame: pd.DataFrame, role: str, aliases: Iterable[str] = ()) -> str | None:
    """A column that no option can name, so that the way out of a doubt is to rename it."""
    found = matches(frame.columns, role, aliases)
    if len(found) > 1:
        name = source_name(frame)
        raise InputError(
            tr(
                f"Several columns of {name} could be the {role}: {listing(found)}. Call the right "
                f"one '{role}'.",
                f"Varias columnas de {name} podrían ser «{role}»: {listing(found)}. Llame "
                f"'{role}' a la correcta.",
            )
        )
    return found[0] if found else None


def needed_column(frame: pd.DataFrame, role: str, aliases: Iterable[str] = ()) -> str:
    """As :func:`optional_column`, with an error where there is none."""
    found = optional_column(frame, role, aliases)
    if found is None:
        name = source_name(frame)
        raise InputError(
            tr(f"{name} needs a column '{role}'. ", f"{name} necesita una columna '{role}'. ")
            + list_columns(frame)
        )
    return found


def with_names(frame: pd.DataFrame, **columns: str) -> pd.DataFrame:
    """With each of these columns of names under its role too, where later tools look for it."""
    others = {role: column for role, column in columns.items() if column != role}
    return with_columns(frame, {role: station_names(frame[c]) for role, c in others.items()})


def rows_named(frame: pd.DataFrame, column: str, listed: pd.DataFrame, key: str) -> np.ndarray:
    """For each name in ``column``, its row in ``listed``; -1, with a warning, where it has none."""
    known, wanted = station_names(listed[key]), station_names(frame[column])
    if (twice := np.array(known.duplicated(keep=False) & known.isin(wanted.dropna()))).any():
        rows, name = name_rows(listed, twice), source_name(listed)
        raise InputError(
            tr(
                f"{name} lists a name more than once: {rows}. Keep one row for each.",
                f"{name} repite un nombre: {rows}. Deje una sola fila para cada uno.",
            )
        )
    place = {name: row for row, name in enumerate(known) if name is not None}
    found, name = np.array([place.get(name, -1) for name in wanted], int), source_name(listed)
    if (found < 0).all():
        rows = name_rows(frame, found < 0, wanted.to_numpy())
        raise InputError(
            tr(
                f"No '{column}' of {source_name(frame)} is in {name}: {rows}. Both must use the "
                f"same names, and {name} has {listing(place)}.",
                f"Ningún '{column}' de {source_name(frame)} está en {name}: {rows}. Ambos deben "
                f"usar los mismos nombres, y {name} tiene {listing(place)}.",
            )
        )
    cause = tr(f"their '{column}' is not in {name}", f"su '{column}' no está en {name}")
    warn_unusable(frame, found < 0, cause, wanted.to_numpy())
    return found


def possible_velocities(frame: pd.DataFrame, column: str, velocity: Floats, way_out: str) -> Bools:
    """Where the ``velocity`` that follows from a column is a wave's. NaN is not judged.

    If most are not, a unit is wrong, and ``way_out`` says how to state it.
    """
    wild = (velocity < SLOWEST) | (velocity > FASTEST)
    cells = frame[column].to_numpy()
    if 2 * wild.sum() > np.count_nonzero(~np.isnan(velocity)):
        rows, name = name_rows(frame, wild, cells), source_name(frame)
        usual = f"{np.median(velocity[wild]):.3g} m/s"
        raise InputError(
            tr(
                f"'{column}' of {name} gives about {usual}, which no seismic wave has: {rows}. ",
                f"'{column}' de {name} da cerca de {usual}, que ninguna onda sísmica tiene: "
                f"{rows}. ",
            )
            + way_out
        )
    cause = tr(f"'{column}' gives an impossible velocity", f"'{column}' da una velocidad imposible")
    warn_unusable(frame, wild, cause, cells)
    return ~wild


def check_velocities(**velocities: float | None) -> None:
    for name, value in velocities.items():
        if value is not None and not SLOWEST <= value <= FASTEST:
            raise InputError(
                tr(
                    f"{flag(name)} must be in m/s, from {SLOWEST:g} to {FASTEST:g}, not {value:g}.",
                    f"{flag(name)} debe estar en m/s, entre {SLOWEST:g} y {FASTEST:g}, no "
                    f"{value:g}.",
                )
            )


def check_datum(datum: float | None) -> None:
    if datum is not None and not abs(datum) <= 9000:
        raise InputError(
            tr(
                f"--datum must be a height in metres above sea level, not {datum:g}.",
                f"--datum debe ser una cota en metros sobre el nivel del mar, no {datum:g}.",
            )
        )


def check_percent(velocity_error: float) -> None:
    if not 0 <= velocity_error <= 50:
        raise InputError(
            tr(
                f"--velocity-error must be a percentage from 0 to 50, not {velocity_error:g}.",
                f"--velocity-error debe ser un porcentaje entre 0 y 50, no {velocity_error:g}.",
            )
        )


def along_line(xy: Floats) -> Floats | None:
    """The direction of points that lie near a straight line, from the first toward the last."""
    placed = xy[np.isfinite(xy).all(axis=1)]
    _, spread, axes = np.linalg.svd(placed - placed.mean(axis=0), full_matrices=False)
    if len(spread) > 1 and spread[1] > 0.1 * spread[0]:
        return None
    return np.asarray(axes[0] if (placed[-1] - placed[0]) @ axes[0] >= 0 else -axes[0])
