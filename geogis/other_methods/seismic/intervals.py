"""Interval velocities and depths from a table of stacking velocities."""

import re

import numpy as np
import pandas as pd

from geogis.core.arrays import Floats, Ints
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.other_methods.seismic.dix import COLUMNS, FASTEST_INTERVAL, dix, squared_interval
from geogis.other_methods.seismic.options import VELOCITY_ERROR
from geogis.other_methods.seismic.quantities import (
    SLOWEST,
    check_percent,
    deviations,
    possible_velocities,
    quantity,
    unit_in,
    with_names,
)
from geogis.other_methods.seismic.two_way_times import (
    check_seconds,
    functions_in,
    place_column,
    rows_of_each,
    times_of,
)
from geogis.tables.columns import Frame, require_column, with_columns, with_index_columns
from geogis.tables.headers import plain
from geogis.tables.options import DurationUnit, VelocityUnit
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.selection import left_out
from geogis.tables.units import DURATION_UNITS, VELOCITY_UNITS


def interval_velocities(
    table: Frame,
    *,
    velocity_error: float = VELOCITY_ERROR,
    station: str | None = None,
    twt: str | None = None,
    rms_velocity: str | None = None,
    time_unit: DurationUnit | None = None,
    velocity_unit: VelocityUnit | None = None,
) -> Frame:
    """Interval velocities and depths from rms or stacking velocities, for level layers.

    Between two rows of a station, v² = (V₂² t₂ − V₁² t₁)/(t₂ − t₁), and the layer is v (t₂ − t₁)/2
    thick (Dix 1955).

    Parameters
    ----------
    table : DataFrame or GeoDataFrame
        ``twt``, the two-way time in seconds, and ``rms_velocity`` in m/s; perhaps ``twt_sd`` and
        ``rms_velocity_sd``. A ``station`` or CDP, or else the position, tells several apart.
    velocity_error : float
        The standard deviation, in percent, of the velocities that state none.
    station, twt, rms_velocity : str or None
        The columns, if their names are not usual ones.
    time_unit : str or None
        The unit of the times, ``"s"`` or ``"ms"``, if their header does not state it.
    velocity_unit : str or None
        The unit of the velocities, ``"m/s"``, ``"km/s"`` or ``"ft/s"``, if their header does not
        state it.

    Returns
    -------
    table : DataFrame or GeoDataFrame
        The rows with ``interval_velocity`` above each and ``average_velocity``, in m/s, and
        ``depth`` below the seismic datum, in metres. They have their errors and a ``flag``. A row
        flagged ``impossible`` has no real interval velocity, and is passed over. One flagged
        ``too fast`` has over 7000 m/s, and counts.

    Examples
    --------
    >>> import geogis, pandas as pd
    >>> table = pd.DataFrame({"twt": [0.5, 1.1, 1.7], "rms_velocity": [1800, 2148.15, 2569.05]})
    >>> found = geogis.interval_velocities(table)
    >>> found["interval_velocity"].round().tolist(), found["depth"].round().tolist()
    ([1800.0, 2400.0, 3200.0], [450.0, 1170.0, 2130.0])
    """
    check_percent(velocity_error)
    table = with_index_columns(table)
    column, times = times_of(table, twt, time_unit)
    check_seconds(table, column, times)
    speeds = require_column(table, "rms_velocity", rms_velocity)
    if rms_velocity is None:
        _check_stacking(table, speeds)
    rms = quantity(table, speeds, VELOCITY_UNITS, velocity_unit, option="velocity_unit")
    way_out = tr(
        "Give its unit with --velocity-unit (m/s, km/s or ft/s).",
        "Indique su unidad con --velocity-unit (m/s, km/s o ft/s).",
    )
    usable = possible_velocities(table, speeds, rms, way_out) & np.isfinite(rms + times)
    cause = tr(f"'{column}' is negative", f"'{column}' es negativo")
    warn_unusable(table, times < 0, cause, table[column].to_numpy())
    place = place_column(table, station)
    numbers = np.where(usable & (times >= 0) & ~left_out(table), functions_in(table, place), -1)
    if not ((numbers >= 0) & (times > 0)).any():
        raise InputError(
            tr(
                f"No row of {source_name(table)} in use has a velocity and a time above zero.",
                f"Ninguna fila en uso de {source_name(table)} tiene velocidad y tiempo positivo.",
            )
        )
    twt_sd = deviations(table, "twt_sd", DURATION_UNITS, unit_in(column, DURATION_UNITS, time_unit))
    unit = unit_in(speeds, VELOCITY_UNITS, velocity_unit)
    rms_sd = deviations(table, "rms_velocity_sd", VELOCITY_UNITS, unit)
    if (np.isnan(rms_sd) & (numbers >= 0)).any():
        note(
            tr(
                f"Velocities with no stated error get {velocity_error:g}% (--velocity-error).",
                f"Las velocidades sin error reciben el {velocity_error:g}% (--velocity-error).",
            )
        )
    rms_sd = np.where(np.isnan(rms_sd), rms * velocity_error / 100, rms_sd)
    functions = rows_of_each(numbers)
    _check_order(table, functions, times, rms, place)
    if len(functions) > 1 and all(len(rows) == 1 for rows in functions):
        warn(
            tr(
                "Each station has one row, so its depth is V·t/2, which is too deep under layers. "
                "If the rows are of one place, give them one name and one position.",
                "Cada estación tiene una sola fila, así que su profundidad es V·t/2, excesiva bajo "
                "varias capas. Si las filas son de un mismo lugar, deles igual nombre y posición.",
            )
        )
    results, flag = _by_function(functions, times, rms, np.nan_to_num(twt_sd), rms_sd)
    _tell(table, flag, results["interval_velocity"])
    # In the usual names and units too, where later tools look for them.
    usual = {"twt": times, "rms_velocity": rms}
    usual = {name: values for name, values in usual.items() if not _holds(table, name, values)}
    named = table if place is None else with_names(table, station=place)
    return with_columns(named, usual | results | {"flag": flag})


def _check_stacking(table: pd.DataFrame, column: str) -> None:
    """A remark in brackets may tell of another kind of velocity."""
    if re.search(r"\b(int|interval\w*|av[eg]|average|media|promedio)\b", plain(column)):
        name = source_name(table)
        raise InputError(
            tr(
                f"'{column}' of {name} seems to hold interval or average velocities, and Dix's "
                "formula needs stacking ones. Name their column with --rms-velocity.",
                f"'{column}' de {name} parece tener velocidades interválicas o medias, y la "
                "fórmula de Dix necesita las de apilamiento. Indique su columna con "
                "--rms-velocity.",
            )
        )


def _holds(table: pd.DataFrame, name: str, values: Floats) -> bool:
    numeric = name in table and table[name].dtype.kind in "fiu"
    return numeric and np.array_equal(table[name].astype(float), values, equal_nan=True)


def _check_order(
    table: pd.DataFrame, functions: list[Ints], times: Floats, rms: Floats, place: str | None
) -> None:
    """Several functions taken for one would give numbers that look right."""
    wrong = np.zeros(len(table), bool)
    for rows in functions:
        steps = np.diff(times[rows])
        if place is None and (steps > 0).any():
            wrong[rows[1:][steps < 0]] = True
        ordered = rows[np.argsort(times[rows], kind="stable")]
        wrong[ordered[1:][(np.diff(times[ordered]) == 0) & (np.diff(rms[ordered]) != 0)]] = True
    if wrong.any():
        name, listed = source_name(table), name_rows(table, wrong, times)
        raise InputError(
            tr(
                f"The times of {name} repeat or go back within one velocity function: {listed}. "
                "If there are several, name their column with --station. Else sort the rows, and "
                "keep one for each time.",
                f"Los tiempos de {name} se repiten o retroceden en una misma función de "
                f"velocidad: {listed}. Si hay varias, indique su columna con --station. Si no, "
                "ordene las filas y deje una por tiempo.",
            )
        )


def _by_function(
    functions: list[Ints], times: Floats, rms: Floats, twt_sd: Floats, rms_sd: Floats
) -> tuple[dict[str, Floats], np.ndarray]:
    results = {name: np.full(len(times), np.nan) for name in COLUMNS}
    flag = np.full(len(times), "", object)
    for rows in functions:
        kept, copies, above = list[int](), list[tuple[int, int]](), (0.0, 0.0)
        for row in rows[np.argsort(times[rows], kind="stable")]:
            if times[row] == 0:
                for name, value in zip(
                    COLUMNS, (rms[row], rms_sd[row], rms[row], 0, 0), strict=True
                ):
                    results[name][row] = value
            elif times[row] == above[0]:
                copies.append((row, kept[-1]))
            elif squared_interval(above, (times[row], rms[row])) < SLOWEST**2:
                flag[row] = "impossible"
            else:
                kept.append(row)
                above = times[row], rms[row]
        if kept:
            for name, values in dix(times[kept], rms[kept], twt_sd[kept], rms_sd[kept]).items():
                results[name][kept] = values
                for copy, original in copies:
                    results[name][copy] = results[name][original]
    flag[results["interval_velocity"] > FASTEST_INTERVAL] = "too fast"
    return results, flag


def _tell(table: pd.DataFrame, flag: np.ndarray, interval: Floats) -> None:
    cause = tr(
        "the velocity falls too fast for any layer, as that of a multiple does",
        "la velocidad cae demasiado para cualquier capa, como la de una múltiple",
    )
    warn_unusable(table, flag == "impossible", cause)
    if (fast := flag == "too fast").any():
        rows = name_rows(table, fast, [f"{value:.0f} m/s" for value in interval])
        warn(
            tr(
                f"The interval velocity is above {FASTEST_INTERVAL:g} m/s at {rows}. The depths "
                "below include it. Check the picks and their unit, or leave one out with 'drop' "
                "in a column 'verdict'.",
                f"La velocidad de intervalo supera los {FASTEST_INTERVAL:g} m/s en {rows}. Las "
                "profundidades de abajo la incluyen. Revise los valores y su unidad, o excluya "
                "uno con 'descartar' en una columna 'veredicto'.",
            )
        )
