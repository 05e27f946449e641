"""List the operations that could move a dataset."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.core.crs import CrsLike, horizontal, parse_crs
from geogis.core.grid import Grid
from geogis.core.points import crs_of
from geogis.geodesy.movers import Mover, from_geodetic, to_geocentric
from geogis.geodesy.operations import degrees_beyond, places, ranked_operations, suitable
from geogis.geodesy.warping import flat_crs

_COLUMNS = (
    "code",
    "name",
    "accuracy",
    "area",
    "coverage",
    "missing_grids",
    "default",
    "difference",
    "pipeline",
)


def list_operations(source: gpd.GeoDataFrame | Grid | CrsLike, to: CrsLike) -> pd.DataFrame:
    """The known operations from a layer, a grid or a bare CRS to another CRS, the best first.

    The columns are ``code`` (for ``operation=``), ``name``, ``accuracy`` in metres, ``area``,
    ``missing_grids`` and ``pipeline``. With data, ``coverage`` is the share of it inside the area,
    ``default`` marks what :func:`transform` would choose, and ``difference`` is the most, in
    metres, that a point would lie from where that one puts it.
    """
    target = parse_crs(to)
    crs, longitude, latitude = _located(source, target)
    ranked = ranked_operations(crs, target, longitude, latitude)
    usable = [m for m in suitable(ranked, longitude, latitude) if not m.missing_grids]
    default = usable[0] if usable and len(longitude) else None
    some = slice(None, None, 1 + len(longitude) // 500)
    points = from_geodetic(crs, longitude[some], latitude[some])

    def difference(mover: Mover) -> float:
        if default is None or mover.missing_grids:
            return np.nan
        ends = [
            to_geocentric(target, x, y, z * horizontal(target).is_geocentric)
            for x, y, z in (mover.forward_3d(*points), default.forward_3d(*points))
        ]
        return float(np.fmax.reduce(np.linalg.norm(ends[0] - ends[1], axis=1)))

    rows = [
        (
            ",".join(mover.codes),
            mover.name,
            np.nan if mover.accuracy is None else mover.accuracy,
            mover.area,
            np.mean(degrees_beyond(mover, longitude, latitude) == 0) if len(longitude) else np.nan,
            " ".join(mover.missing_grids),
            mover is default,
            difference(mover),
            "" if mover.missing_grids else mover.pipeline,
        )
        for mover in ranked
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _located(source: gpd.GeoDataFrame | Grid | CrsLike, target: CRS) -> tuple[CRS, Floats, Floats]:
    if isinstance(source, Grid):
        crs, (rows, columns) = flat_crs(source.crs, target), source.shape
        nodes = np.meshgrid(np.linspace(0, rows - 1, 21), np.linspace(0, columns - 1, 21))
        return crs, *places(crs, *source.locate(*nodes))
    if isinstance(source, pd.DataFrame):
        crs = crs_of(source)
        x, y, z = shapely.get_coordinates(source.geometry.array, include_z=True).T
        return crs, *places(crs, x, y, np.nan_to_num(z))
    return parse_crs(source), np.empty(0), np.empty(0)
