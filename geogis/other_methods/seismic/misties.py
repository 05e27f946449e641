"""Compare a horizon in depth with the wells that reach it."""

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS
from scipy.spatial import KDTree

from geogis.core.arrays import Floats
from geogis.core.errors import CrsError, InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.depth.wells import well_depths
from geogis.other_methods.seismic.between import blend
from geogis.other_methods.seismic.quantities import deviations, unit_in
from geogis.spatial.choose_operation import choose_operation
from geogis.spatial.crs import may_be_same
from geogis.spatial.given_operation import OperationLike
from geogis.spatial.grid import Grid
from geogis.spatial.local_plane import metric_xy, project
from geogis.spatial.points import crs_of, point_xy
from geogis.tables.columns import with_columns
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.selection import left_out
from geogis.tables.units import LENGTH_UNITS

_NEAREST = 32


def placed_in(layer: pd.DataFrame, crs: CRS | None, operation: OperationLike) -> Floats:
    """The points of a layer in the horizon's CRS, as two columns."""
    if crs is None:
        name = source_name(layer)
        raise CrsError(
            tr(
                f"The horizon needs coordinates and a CRS, to place {name} on it. Give --crs.",
                f"El horizonte necesita coordenadas y SRC para ubicar {name}. Indique --crs.",
            )
        )
    x, y = point_xy(layer)
    if operation is not None or not may_be_same(crs_of(layer), crs):
        x, y = choose_operation(crs_of(layer), crs, x, y, operation).forward(x, y)
    return np.column_stack([x, y])


def misties(
    wells: gpd.GeoDataFrame,
    horizon: Grid | pd.DataFrame,
    depth: Floats,
    sd: Floats,
    column: str | None,
    operation: OperationLike,
) -> gpd.GeoDataFrame:
    """The wells, with the horizon's ``depth`` and ``sd`` at each, and the difference."""
    column, drilled, short = well_depths(wells, column)
    xy = placed_in(wells, getattr(horizon, "crs", None), operation)
    if isinstance(horizon, Grid):
        found = [horizon.with_values(v.reshape(horizon.shape)).sample(*xy.T) for v in (depth, sd)]
    else:
        values, beside = _among_points(horizon, np.column_stack([depth, sd]), xy)
        found = list(values.T)
        _warn_beside(wells, beside)
    mistie, name = found[0] - drilled, source_name(wells)
    if np.isnan(mistie).all():
        raise InputError(
            tr(
                f"No well of {name} has a depth and lies on the horizon. Check its CRS.",
                f"Ningún pozo de {name} tiene profundidad y cae sobre el horizonte. Revise su SRC.",
            )
        )
    cause = tr("the horizon has no depth there", "el horizonte no tiene profundidad allí")
    warn_unusable(wells, np.isnan(found[0]) & np.isfinite(drilled), cause)
    # A well that stopped short contradicts only a horizon above its bottom.
    mistie[short & (mistie > 0)] = np.nan
    own = deviations(wells, "depth_sd", LENGTH_UNITS, unit_in(column, LENGTH_UNITS))
    error = np.hypot(found[1], np.nan_to_num(own))
    _tell(wells, np.where(left_out(wells), np.nan, mistie), error)
    return with_columns(wells, {"seismic_depth": found[0], "mistie": mistie, "mistie_sd": error})


def _among_points(points: pd.DataFrame, values: Floats, wells: Floats) -> tuple[Floats, Floats]:
    """Between the nearest points, for a well that is among them or within two spacings.

    Also the metres by which such a well lies outside them, where that is enough to matter.
    """
    *axes, plane = metric_xy(points)
    wells = np.column_stack(project(crs_of(points), plane, wells[:, 0], wells[:, 1]))
    places = np.column_stack(axes)
    known = np.flatnonzero(np.isfinite(places.sum(axis=1) + values[:, 0]))
    places, first = np.unique(places[known], axis=0, return_index=True)
    found, values = np.full((len(wells), 2), np.nan), values[known[first]]
    beside = np.zeros(len(wells))
    if not len(places):
        return found, beside
    tree, ranks = KDTree(places), list(range(1, min(_NEAREST, len(places)) + 1))
    for row in np.flatnonzero(np.isfinite(wells).all(axis=1)):
        near = tree.query(wells[row], ranks)[1]
        spacing = np.median(tree.query(places[near], [2])[0]) if len(near) > 1 else 1.0
        corners, weights, outside = blend(places[near], wells[[row]])
        if outside[0] <= 2 * spacing:
            found[row] = weights[0] @ values[near[corners[0]]]
            beside[row] = outside[0] if outside[0] > spacing / 4 else 0
    return found, beside


def _warn_beside(wells: gpd.GeoDataFrame, beside: Floats) -> None:
    if beside.any():
        rows = name_rows(wells, beside > 0, [f"{value:.0f} m" for value in beside])
        warn(
            tr(
                f"These wells lie outside the horizon's points, by this distance: {rows}. They are "
                "compared with its nearest edge, so any dip goes into their misties.",
                f"Estos pozos quedan fuera de los puntos del horizonte, a esta distancia: {rows}. "
                "Se los compara con su borde, así que el buzamiento pasa a sus diferencias.",
            )
        )


def _tell(wells: gpd.GeoDataFrame, mistie: Floats, error: Floats) -> None:
    if count := int(np.isfinite(mistie).sum()):
        mean, rms = f"{np.nanmean(mistie):+.1f} m", f"{np.sqrt(np.nanmean(mistie**2)):.1f} m"
        note(
            tr(
                f"At {count} wells, the seismic depth less the drilled one has a mean of {mean} "
                f"and an rms of {rms}. The depths are not adjusted to them.",
                f"En {count} pozos, la profundidad sísmica menos la perforada tiene media {mean} "
                f"y rms {rms}. Las profundidades no se ajustan a ellos.",
            )
        )
    if (wide := np.abs(mistie) > np.maximum(3 * error, 0.1)).any():
        rows = name_rows(wells, wide, [f"{value:+.1f} m" for value in mistie])
        warn(
            tr(
                f"These wells are missed by over three standard deviations: {rows}. Check the "
                "velocities and --datum. The depths are less sure than their errors say.",
                f"Estos pozos difieren en más de tres desvíos estándar: {rows}. Revise las "
                "velocidades y --datum. Las profundidades son menos seguras que lo indicado.",
            )
        )
