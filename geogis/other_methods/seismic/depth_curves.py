"""Depth against two-way time, from check shots or from Dix's depths, at one or several places."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geogis.core.arrays import Floats, Ints
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.other_methods.seismic.dix import FASTEST_INTERVAL
from geogis.other_methods.seismic.quantities import (
    SLOWEST,
    deviations,
    optional_column,
    possible_velocities,
    quantity,
    unit_in,
)
from geogis.other_methods.seismic.two_way_times import (
    functions_in,
    place_column,
    rows_of_each,
    times_of,
)
from geogis.tables.columns import list_columns
from geogis.tables.headers import plain
from geogis.tables.rows import name_rows, source_name
from geogis.tables.selection import left_out
from geogis.tables.units import DURATION_UNITS, LENGTH_UNITS

_DEPTH = ("profundidad", "prof", "tvdss", "tvdsd", "tvd srd", "tvdmsl")
_REVERSAL = 0.010  # s: the most by which two runs of check shots may disagree
_THICK = 0.020  # s: over less, the error of a check shot decides its velocity


@dataclass(frozen=True)
class Curve:
    """It starts at zero. ``row`` is one of its rows in the table."""

    row: int
    twt: Floats
    depth: Floats
    sd: Floats

    def at(self, twt: Floats) -> Floats:
        """Rows of depth, its error and the velocity. NaN beyond the last time."""
        slope = 2 * np.diff(self.depth) / np.diff(self.twt)
        piece = np.clip(np.searchsorted(self.twt, twt) - 1, 0, len(slope) - 1)
        found = [np.interp(twt, self.twt, self.depth), np.interp(twt, self.twt, self.sd)]
        return np.where(twt <= self.twt[-1] + 1e-6, [*found, slope[piece]], np.nan)


def curves_of(table: pd.DataFrame, time_unit: str | None, error: float) -> list[Curve]:
    """``error`` is the share of its depth that a row with no ``depth_sd`` gets."""
    name, depths = source_name(table), optional_column(table, "depth", _DEPTH)
    if depths and re.search(r"\b(m|ft)?(md|r?kb|b?rt|bmr)\b", plain(depths)):
        warn(
            tr(
                f"'{depths}' of {name} seems to be measured from the rig, and is taken as vertical "
                "from the seismic datum. If they differ, refer it to that datum first.",
                f"'{depths}' de {name} parece medida desde el equipo, y se toma como vertical "
                "desde el plano de referencia. Si difieren, refiérala antes a ese plano.",
            )
        )
    if depths is None:
        raise InputError(
            tr(
                f"{name} needs a column 'depth'. From stacking velocities, 'geogis "
                "interval-velocities' makes one. ",
                f"{name} necesita una columna 'depth'. A partir de velocidades de apilamiento, la "
                "calcula 'geogis interval-velocities'. ",
            )
            + list_columns(table)
        )
    column, twt = times_of(table, None, None)
    depth = quantity(table, depths, LENGTH_UNITS, blank_ok="flag" in table)
    usable = np.isfinite(twt + depth) & ~left_out(table)
    _check_start(table, depths, usable & ((twt < 0) | (depth < 0) | ((twt == 0) & (depth > 0.5))))
    usable &= twt > 0
    average = 2 * depth / np.where(usable, twt, np.nan)
    # The unit is declared for the horizon. Only one of the two can suit the table.
    if time_unit == "ms" and unit_in(column, DURATION_UNITS) == "s" and _too_slow(average):
        twt = times_of(table, column, time_unit)[1]
        average = 2 * depth / np.where(usable, twt, np.nan)
    way_out = tr(
        "Write the units in the headers, as 'twt (ms)' or 'depth (km)'.",
        "Escriba las unidades en los encabezados, como 'twt (ms)' o 'depth (km)'.",
    )
    usable &= possible_velocities(table, column, average, way_out)
    sd = deviations(table, "depth_sd", LENGTH_UNITS, unit_in(depths, LENGTH_UNITS))
    if (usable & np.isnan(sd)).any():
        note_assumed(error)
    sd = np.where(np.isnan(sd), error * depth, sd)
    numbers = np.where(usable, functions_in(table, place_column(table)), -1)
    if not (groups := rows_of_each(numbers)):
        raise InputError(
            tr(
                f"No row of {name} in use has a time and a depth above zero.",
                f"Ninguna fila en uso de {name} tiene tiempo y profundidad positivos.",
            )
        )
    return _curves(table, groups, np.column_stack([twt, depth, sd]))


def note_assumed(error: float) -> None:
    note(
        tr(
            f"The errors assume velocities that are good to {100 * error:g}% (--velocity-error).",
            f"Los errores suponen velocidades exactas al {100 * error:g}% (--velocity-error).",
        )
    )


def _too_slow(average: Floats) -> bool:
    return bool(2 * np.sum(average < SLOWEST) > np.isfinite(average).sum())


def _check_start(table: pd.DataFrame, column: str, wrong: np.ndarray) -> None:
    if wrong.any():
        name, rows = source_name(table), name_rows(table, wrong, table[column].to_numpy())
        raise InputError(
            tr(
                f"The times and depths of {name} must both count downward from zero at the seismic "
                f"datum: {rows}. Give that datum's height with --datum.",
                f"Los tiempos y las profundidades de {name} deben contarse hacia abajo desde cero "
                f"en el plano de referencia: {rows}. Indique la cota de ese plano con --datum.",
            )
        )


def _curves(table: pd.DataFrame, groups: list[Ints], values: Floats) -> list[Curve]:
    curves, (pooled, reversed_, fast) = [], np.zeros((3, len(table)), bool)
    for group in groups:
        rows = group[np.lexsort((values[group, 0], values[group, 1]))]
        twt = values[rows, 0]
        reversed_[rows] = np.maximum.accumulate(twt) - twt > _REVERSAL
        levels = _levels(rows, values)
        for level in levels:
            pooled[level] = len(level) > 1
        means = np.array([np.zeros(3), *(values[level].mean(axis=0) for level in levels)])
        curves.append(Curve(int(group[0]), *means.T))
        step, thickness = np.diff(means[:, :2], axis=0).T
        for at in np.flatnonzero((step > _THICK) & (2 * thickness > FASTEST_INTERVAL * step)):
            fast[levels[at]] = True
    name = source_name(table)
    if reversed_.any():
        listed = name_rows(table, reversed_, values[:, 0])
        raise InputError(
            tr(
                f"In {name} the time falls as the depth grows: {listed}. Correct or drop the wrong "
                "rows. Several wells need a column 'station'.",
                f"En {name} el tiempo baja al crecer la profundidad: {listed}. Corrija o descarte "
                "las filas erróneas. Varios pozos necesitan una columna 'station'.",
            )
        )
    if pooled.any():
        listed = name_rows(table, pooled)
        note(
            tr(
                f"Rows of {name} that repeat a depth, or gain no time, are averaged: {listed}.",
                f"Se promedian las filas de {name} que repiten una profundidad o no ganan tiempo: "
                f"{listed}.",
            )
        )
    if fast.any():
        listed = name_rows(table, fast)
        warn(
            tr(
                f"{name} gives over {FASTEST_INTERVAL:g} m/s above {listed}. Check that its times "
                "are two-way, and its depths in metres.",
                f"{name} da más de {FASTEST_INTERVAL:g} m/s sobre {listed}. Revise que sus "
                "tiempos sean dobles, y sus profundidades estén en metros.",
            )
        )
    return curves


def _levels(rows: Ints, values: Floats) -> list[list[int]]:
    """Join rows in order of depth, until both time and depth grow from each to the next."""
    levels: list[list[int]] = []
    means: list[Floats] = []
    for row in rows:
        level, mean = [int(row)], values[row, :2]
        while levels and (mean <= means[-1] + 1e-9).any():
            level, _ = levels.pop() + level, means.pop()
            mean = values[level, :2].mean(axis=0)
        levels.append(level)
        means.append(mean)
    return levels
