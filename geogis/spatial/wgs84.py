"""Positions on WGS 84, in which readings from files of different datums can stand side by side."""

import geopandas as gpd
import numpy as np
from pyproj import CRS, Transformer

from geogis.core.arrays import Floats
from geogis.spatial.crs import horizontal
from geogis.spatial.points import crs_of, point_xy

WGS84 = CRS("EPSG:4326")


def is_on_earth(crs: CRS) -> bool:
    return horizontal(crs).geodetic_crs is not None


def to_wgs84(layer: gpd.GeoDataFrame) -> Floats:
    """Longitudes and latitudes, to some metres. NaN in a local plane."""
    return _moved(crs_of(layer), np.array(point_xy(layer)), "FORWARD")


def from_wgs84(crs: CRS, degrees: Floats) -> Floats:
    """The exact reverse of :func:`to_wgs84`."""
    return _moved(crs, degrees, "INVERSE")


def _moved(crs: CRS, points: Floats, direction: str) -> Floats:
    if not is_on_earth(crs):
        return points * np.nan
    transformer = Transformer.from_crs(horizontal(crs), WGS84, always_xy=True)
    x, y = points.tolist()
    moved = np.array(transformer.transform(x, y, direction=direction))
    return np.where(np.isfinite(moved), moved, np.nan)
