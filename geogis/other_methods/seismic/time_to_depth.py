"""A horizon in two-way time, as a raster or as points, converted to depth."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.special import exprel

from geogis.core.arrays import Floats
from geogis.core.checks import check_finite
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note, warn
from geogis.core.summary import Summarised
from geogis.other_methods.seismic.between import blend
from geogis.other_methods.seismic.depth_curves import Curve, curves_of, note_assumed
from geogis.other_methods.seismic.misties import misties, placed_in
from geogis.other_methods.seismic.options import VELOCITY_ERROR
from geogis.other_methods.seismic.quantities import (
    FASTEST,
    SLOWEST,
    check_datum,
    check_percent,
    check_velocities,
    deviations,
    unit_in,
)
from geogis.other_methods.seismic.two_way_times import (
    check_seconds,
    is_layer,
    place_column,
    raster_times,
    rows_of_each,
    times_of,
)
from geogis.spatial.given_operation import OperationLike
from geogis.spatial.grid import Grid, GridLike, as_grid
from geogis.spatial.local_plane import local_crs, project
from geogis.spatial.points import point_xy
from geogis.tables.columns import station_names, with_columns, with_index_columns
from geogis.tables.options import DurationUnit
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.units import DURATION_UNITS

_AT_ONCE = 250_000


@dataclass(frozen=True, repr=False)
class DepthConversion(Summarised):
    """The result of :func:`time_to_depth`. Depths are in metres, positive downward.

    Attributes
    ----------
    depth : Grid or DataFrame
        A grid on the horizon's nodes, or its rows with ``depth`` and ``depth_sd``.
    depth_sd : Grid or None
        The standard deviation of a grid's depths, else ``None``.
    misties : GeoDataFrame or None
        The wells, with ``seismic_depth``, ``mistie`` (seismic less drilled) and ``mistie_sd``.
    curves : DataFrame
        The velocity model as it was used: ``curve`` from 1, ``twt`` in seconds, and ``depth``
        below the seismic datum.
    """

    depth: Grid | pd.DataFrame
    depth_sd: Grid | None
    misties: gpd.GeoDataFrame | None
    curves: pd.DataFrame


def time_to_depth(
    horizon: GridLike | pd.DataFrame,
    velocities: pd.DataFrame | None = None,
    *,
    v0: float | None = None,
    gradient: float | None = None,
    datum: float | None = None,
    wells: gpd.GeoDataFrame | None = None,
    velocity_error: float = VELOCITY_ERROR,
    twt: str | None = None,
    time_unit: DurationUnit | None = None,
    well_depth: str | None = None,
    operation: OperationLike = None,
) -> DepthConversion:
    """Convert two-way times to depths, along vertical rays.

    A table is interpolated linearly in time, and between its places. With a velocity v₀ + kz
    instead, the depth is v₀ (exp(kt/2) − 1)/k.

    Parameters
    ----------
    horizon : Grid, path or DataFrame
        A grid of two-way times in seconds, or rows with ``twt`` and perhaps ``twt_sd``.
    velocities : DataFrame or None
        ``twt`` in seconds and ``depth`` in metres, both from the seismic datum, and perhaps
        ``depth_sd``: check shots, or the result of :func:`interval_velocities`. Several stations
        need coordinates, or CDP numbers that the horizon has too.
    v0, gradient : float or None
        Instead of a table: the velocity at the datum in m/s, and its growth in m/s per metre.
    datum : float or None
        The height of the seismic datum, in metres. With it the depths are below sea level, as
        :func:`invert_basement` takes them. Without it they are below that datum.
    wells : GeoDataFrame or None
        Points with the horizon's drilled ``depth`` in metres, from the same level as the result.
    velocity_error : float
        The standard deviation, in percent, of depths for which the table states none.
    twt, well_depth : str or None
        The horizon's and the wells' columns, if their names are not usual ones.
    time_unit : str or None
        The unit of the horizon's times, ``"s"`` or ``"ms"``, if it does not state it.
    operation : str, DatumShift or None
        The change of datum from the other layers to the horizon, where the usual one is not wanted.

    Returns
    -------
    conversion : DepthConversion
        The ``depth`` and its error in metres, and the ``misties`` at the wells. Depths are blank
        beyond the table's last time.

    Examples
    --------
    >>> import geogis, pandas as pd
    >>> found = geogis.time_to_depth(pd.DataFrame({"twt": [2.0]}), v0=1800, gradient=0.6)
    >>> found.depth["depth"].round(2).tolist()
    [2466.36]
    """
    check_velocities(v0=v0)
    check_finite(gradient=gradient)
    check_datum(datum)
    check_percent(velocity_error)
    if (velocities is None) == (v0 is None) or (v0 is None and gradient is not None):
        raise InputError(
            tr(
                "Give either --velocities, or --v0 with any --gradient.",
                "Indique o bien --velocities, o bien --v0 y, si lo hay, --gradient.",
            )
        )
    needs(wells is not None, Text("there are no wells", "no hay pozos"), well_depth=well_depth)
    data = with_index_columns(horizon) if isinstance(horizon, pd.DataFrame) else as_grid(horizon)
    times, times_sd = _times(data, twt, time_unit)
    if velocities is None:
        assert v0 is not None
        found, curves = _by_law(times, v0, gradient or 0.0, velocity_error / 100)
        cause = tr(
            "--v0 and --gradient give an impossible velocity there",
            "--v0 y --gradient dan allí una velocidad imposible",
        )
    else:
        velocities = with_index_columns(velocities)
        curves = curves_of(velocities, time_unit, velocity_error / 100)
        found, times = _by_curves(data, times, velocities, curves, operation)
        ends = sorted({f"{f(curve.twt[-1] for curve in curves):g} s" for f in (min, max)})
        cause = tr(
            f"the time is beyond the end of {source_name(velocities)}, at {' … '.join(ends)}",
            f"el tiempo supera el final de {source_name(velocities)}, en {' … '.join(ends)}",
        )
    _check_reached(data, times, found[0], cause)
    depth, sd = found[0] - (datum or 0.0), np.hypot(found[1], found[2] * times_sd / 2)
    _tell_level(datum)
    ties = None if wells is None else misties(wells, data, depth, sd, well_depth, operation)
    model = pd.concat(
        [
            pd.DataFrame({"curve": n, "twt": c.twt, "depth": c.depth})
            for n, c in enumerate(curves, 1)
        ],
        ignore_index=True,
    )
    if not isinstance(data, Grid):
        return DepthConversion(
            with_columns(data, {"depth": depth, "depth_sd": sd}), None, ties, model
        )
    record = {"method": "time-to-depth", "below": "seismic datum" if datum is None else "sea level"}
    grids = (data.with_values(v.reshape(data.shape), "m", **record) for v in (depth, sd))
    return DepthConversion(next(grids), next(grids), ties, model)


def _times(
    data: Grid | pd.DataFrame, column: str | None, unit: str | None
) -> tuple[Floats, Floats | float]:
    """Seconds, NaN where there is none to convert, and their errors."""
    is_grid, sd = isinstance(data, Grid), np.zeros(1)
    needs(not is_grid, Text("the data are a raster", "los datos son un ráster"), twt=column)
    if isinstance(data, Grid):
        times = raster_times(data, unit)
    else:
        column, times = times_of(data, column, unit)
        check_seconds(data, column, times)
        sd = deviations(data, "twt_sd", DURATION_UNITS, unit_in(column, DURATION_UNITS, unit))
    if (times < 0).any() and not (times > 0).any():
        warn(
            tr(
                "All the times are negative, as some programs export them. Their sign is changed.",
                "Todos los tiempos son negativos, como los exportan algunos programas. Se les "
                "cambia el signo.",
            )
        )
        times = np.abs(times)
    _warn_blank(data, times < 0, tr("the time is negative", "el tiempo es negativo"))
    return np.where(times < 0, np.nan, times), np.nan_to_num(sd)


def _by_law(times: Floats, v0: float, gradient: float, error: float) -> tuple[Floats, list[Curve]]:
    def law(twt: Floats) -> Floats:
        growth = np.clip(gradient * twt / 2, -50, 50)
        depth, velocity = v0 * twt / 2 * exprel(growth), v0 * np.exp(growth)
        possible = (velocity >= SLOWEST) & (velocity <= FASTEST)
        return np.where(possible, [depth, error * depth, velocity], np.nan)

    note_assumed(error)
    steps = np.linspace(0, np.fmax.reduce(times, initial=0), 101)
    return law(times), [Curve(0, steps, *law(steps)[:2])]


def _by_curves(
    data: Grid | pd.DataFrame,
    times: Floats,
    table: pd.DataFrame,
    curves: list[Curve],
    operation: OperationLike,
) -> tuple[Floats, Floats]:
    """As ``Curve.at``, and the times without those that have no place."""
    if len(curves) == 1:
        return curves[0].at(times), times
    places, xy = _positions(data, table, np.array([curve.row for curve in curves]), operation)
    lost = np.isfinite(times) & np.isnan(xy).any(axis=1)
    _warn_blank(data, lost, tr("they have no position", "no tienen posición"))
    times = np.where(lost, np.nan, times)
    found, wanted = np.full((3, len(times)), np.nan), np.flatnonzero(np.isfinite(times))
    extent, far = np.linalg.norm(np.ptp(places, axis=0)), np.zeros(len(times), bool)
    for start in range(0, len(wanted), _AT_ONCE):
        part = wanted[start : start + _AT_ONCE]
        corners, weights, outside = blend(places, xy[part])
        found[:, part], far[part] = 0, outside > extent / 2
        for corner, weight in zip(corners.T, weights.T, strict=True):
            for rows in rows_of_each(np.where(weight > 0, corner, -1)):
                found[:, part[rows]] += weight[rows] * curves[corner[rows[0]]].at(times[part[rows]])
    if count := int(far.sum()):
        name, where = source_name(table), _name_points(data, far)
        warn(
            tr(
                f"{count} of {len(wanted)} points are far outside the stations of {name}, and take "
                f"the velocities of their nearest edge: {where}. Check that both cover the same "
                "ground.",
                f"{count} de {len(wanted)} puntos están muy lejos de las estaciones de {name}, y "
                f"toman las velocidades de su borde: {where}. Revise que ambos cubran la misma "
                "zona.",
            )
        )
    return found, times


def _name_points(data: Grid | pd.DataFrame, which: np.ndarray) -> str:
    """The rows of a table, or the box around the nodes of a raster."""
    if not isinstance(data, Grid):
        return f"{source_name(data)}, {name_rows(data, which)}"
    x, y = data.locate(*np.nonzero(which.reshape(data.shape)))
    return f"x {x.min():.8g} … {x.max():.8g}, y {y.min():.8g} … {y.max():.8g}"


def _positions(
    data: Grid | pd.DataFrame, table: pd.DataFrame, rows: np.ndarray, operation: OperationLike
) -> tuple[Floats, Floats]:
    """Of the curves and of the horizon: in metres, or else in CDP numbers."""
    name, crs = source_name(table), getattr(data, "crs", None)
    if is_layer(table) and (isinstance(data, Grid) or crs is not None):
        x, y = placed_in(table, crs, operation)[rows].T
        assert crs is not None
        own = data.locate(*np.indices(data.shape)) if isinstance(data, Grid) else point_xy(data)
        places, xy = np.column_stack([x, y]), np.column_stack([np.ravel(axis) for axis in own])
        if crs.is_geographic and np.isfinite(places).all():
            plane = local_crs(crs, x, y)
            places, xy = (np.column_stack(project(crs, plane, *p.T)) for p in (places, xy))
    else:
        if isinstance(data, Grid) or not (place_column(data) and place_column(table)):
            raise InputError(
                tr(
                    f"{name} has {len(rows)} stations, and nothing places them on the horizon. "
                    "Give both coordinates and --crs, or both a column of CDP numbers.",
                    f"{name} tiene {len(rows)} estaciones, y nada las ubica en el horizonte. Dé "
                    "a ambos coordenadas y --crs, o a ambos una columna de números de CDP.",
                )
            )
        places, xy = _numbered(table)[rows], _numbered(data)
        note(
            tr(
                "The velocities are interpolated by station number, as along one line.",
                "Las velocidades se interpolan por número de estación, como en una sola línea.",
            )
        )
    wrong = np.zeros(len(table), bool)
    wrong[rows] = np.isnan(places).any(axis=1) | pd.DataFrame(places).duplicated(keep=False)
    if wrong.any():
        listed = name_rows(table, wrong)
        raise InputError(
            tr(
                f"Each station of {name} needs a place of its own, by coordinates with --crs or "
                f"by a CDP number: {listed}.",
                f"Cada estación de {name} necesita un lugar propio, por coordenadas con --crs o "
                f"por un número de CDP: {listed}.",
            )
        )
    return places, xy


def _numbered(table: pd.DataFrame) -> Floats:
    names = station_names(table[place_column(table)])
    numbers = pd.to_numeric(names, errors="coerce").to_numpy(float, na_value=np.nan)
    return np.column_stack([numbers, 0 * numbers])


def _warn_blank(data: Grid | pd.DataFrame, which: np.ndarray, cause: str) -> None:
    if not isinstance(data, Grid):
        warn_unusable(data, which, cause)
    elif count := int(which.sum()):
        warn(
            tr(
                f"{count} of {which.size} nodes are left blank, because {cause}.",
                f"{count} de {which.size} nodos quedan en blanco, porque {cause}.",
            )
        )


def _check_reached(data: Grid | pd.DataFrame, times: Floats, depth: Floats, cause: str) -> None:
    if np.isnan(depth).all():
        raise InputError(
            tr(
                f"No point gets a depth, because {cause}. Check the velocities and --time-unit.",
                f"Ningún punto recibe profundidad, porque {cause}. Revise las velocidades y "
                "--time-unit.",
            )
        )
    _warn_blank(data, np.isfinite(times) & np.isnan(depth), cause)


def _tell_level(datum: float | None) -> None:
    if datum is None:
        note(
            tr(
                "The depths are below the seismic datum. For depths below sea level, as 'geogis "
                "basement' takes them, give its height with --datum.",
                "Las profundidades son bajo el plano de referencia. Para tenerlas bajo el nivel "
                "del mar, como las toma 'geogis basement', indique su cota con --datum.",
            )
        )
    else:
        note(tr("The depths are below sea level.", "Las profundidades son bajo el nivel del mar."))
