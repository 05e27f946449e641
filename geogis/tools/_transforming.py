"""The public faces of a change of CRS. They live here because an operation may be a file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import geopandas as gpd

from geogis.core.crs import CrsLike, parse_crs
from geogis.core.grid import Grid
from geogis.geodesy.layers import transform_layer
from geogis.geodesy.movers import Box
from geogis.geodesy.operations import Operation
from geogis.geodesy.origins import origin_elements
from geogis.geodesy.shift_records import recorded_shift
from geogis.geodesy.shifts import DatumShift
from geogis.io.operations import load_operation

Data = TypeVar("Data", gpd.GeoDataFrame, Grid)


def transform(
    data: Data,
    to: CrsLike,
    *,
    operation: Any = None,
    height: str | None = None,
    height_type: str | None = None,
    spacing: float | None = None,
    bounds: Box | None = None,
    resampling: str = "cubic",
) -> Data:
    """A layer or a grid in another CRS, all of it moved by one named operation.

    Unlike ``to_crs``, this refuses where no operation is known, and never uses two. The operation's
    name, accuracy, area and pipeline are in a layer's ``attrs["operation"]`` and a grid's
    ``metadata``. Columns with the old coordinates are renamed ``<name>_input``.

    Parameters
    ----------
    to
        A code, a name such as ``"POSGAR 2007, faja 3"``, a PROJ string, WKT or a ``.prj`` file.
    operation
        By default the most accurate one whose area holds the data. Else a code
        (``"EPSG:5351"``; see :func:`list_operations`), ``"none"`` for no datum shift, parameters
        (``"tx=-148 ty=136 tz=90"``), a PROJ pipeline, WKT2, a file with any of these or from
        ``fit-datum``, a :class:`DatumFit` or a :class:`DatumShift`.
    height, height_type
        A layer's column of heights, and ``"ellipsoidal"`` or ``"orthometric"`` if neither its
        name nor the CRS says. Only ellipsoidal heights change with the datum.
    spacing, bounds
        A grid's cell size and outermost nodes (west, south, east, north), in the unit of ``to``.
    resampling
        ``"cubic"``, ``"bilinear"`` or ``"nearest"``.
    """
    target, chosen = parse_crs(to), resolve_operation(operation)
    if isinstance(data, Grid):
        from geogis.geodesy.warping import transform_grid

        return transform_grid(data, target, chosen, spacing, bounds, resampling)
    return transform_layer(data, target, chosen, height, height_type)


def resolve_operation(operation: Any) -> Operation | None:
    """What :func:`transform` takes as ``operation``, with any file read."""
    operation = getattr(operation, "shift", operation)
    if operation is None or isinstance(operation, DatumShift):
        return operation
    if not isinstance(operation, Mapping):
        operation = load_operation(operation if isinstance(operation, Path) else str(operation))
    return operation if isinstance(operation, str) else recorded_shift(operation)


def origin_from_shift(
    crs: CrsLike,
    to: CrsLike,
    *,
    longitude: float,
    latitude: float,
    operation: Any = None,
    target_xi: float = 0.0,
    target_eta: float = 0.0,
    target_geoid_height: float = 0.0,
    height: float = 0.0,
) -> gpd.GeoDataFrame:
    """The reverse of :func:`shift_from_origin`: what an operation implies at a point of ``crs``.

    The one row has ``xi`` and ``eta`` in arc seconds, ``geoid_height`` in metres, and the
    astronomic coordinates. ``operation`` is as in :func:`transform`.
    """
    known = target_xi, target_eta, target_geoid_height
    return origin_elements(
        crs, to, resolve_operation(operation), (longitude, latitude, height), known
    )
