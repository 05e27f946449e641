"""Places on the sphere as unit vectors."""

import numpy as np
from numpy.typing import ArrayLike

from geogis.core.arrays import Floats


def to_vectors(longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    """X, Y and Z along the last axis. Angles are in degrees."""
    east, north = np.broadcast_arrays(np.radians(longitude), np.radians(latitude))
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


def to_places(vectors: Floats) -> tuple[Floats, Floats]:
    """Longitude and latitude of vectors of any length."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))
