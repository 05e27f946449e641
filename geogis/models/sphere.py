"""Places on the sphere as unit vectors."""

import geopandas as gpd
import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.core.crs import horizontal
from geogis.core.points import crs_of, point_degrees


def to_vectors(longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    """X, Y and Z along the last axis. Angles are in degrees."""
    east, north = np.broadcast_arrays(np.radians(longitude), np.radians(latitude))
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


def to_places(vectors: Floats) -> tuple[Floats, Floats]:
    """Longitude and latitude of vectors of any length."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def prime_meridian(crs: CRS) -> float:
    """Degrees east of Greenwich."""
    meridian = horizontal(crs).prime_meridian
    return float(
        np.degrees(float(meridian.longitude) * float(meridian.unit_conversion_factor))
        if meridian
        else 0
    )


def site_degrees(sites: gpd.GeoDataFrame) -> tuple[Floats, Floats]:
    """Longitude from Greenwich, and latitude."""
    longitude, latitude = point_degrees(sites)
    return longitude + prime_meridian(crs_of(sites)), latitude
