"""Places and directions on the sphere: unit vectors, longitudes and north."""

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.spatial.area_of_use import degrees_outside
from geogis.spatial.crs import horizontal, to_degrees

_MARGIN = 5.0  # Degrees outside a CRS's area at which coordinates can only be made up.


def to_vectors(longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    """X, Y and Z along the last axis. Angles are in degrees."""
    east, north = np.broadcast_arrays(np.radians(longitude), np.radians(latitude))
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


def to_places(vectors: Floats) -> tuple[Floats, Floats]:
    """Longitude and latitude of vectors of any length."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def unit_vector(inclination: ArrayLike, declination: ArrayLike) -> Floats:
    """East, north and down, along the last axis. Angles are in degrees."""
    dip, bearing = np.broadcast_arrays(np.radians(inclination), np.radians(declination))
    return np.stack([np.cos(dip) * np.sin(bearing), np.cos(dip) * np.cos(bearing), np.sin(dip)], -1)


def grid_north(crs: CRS, x: float, y: float) -> float:
    """The true azimuth of the y axis at a point, in degrees. Zero where the CRS has no place."""
    xs, ys = np.array([x, x]), np.array([y - 1, y + 1])
    geod = horizontal(crs).get_geod()
    if geod is None or not horizontal(crs).is_projected:
        return 0.0
    if not degrees_outside(crs, xs, ys).max() < _MARGIN:
        return 0.0
    longitude, latitude = to_degrees(crs, xs, ys)
    return float(geod.inv(longitude[0], latitude[0], longitude[1], latitude[1])[0])
