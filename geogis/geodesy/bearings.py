"""Directions in space, and the angle between true north and a map's north."""

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.core.checks import flag
from geogis.core.crs import horizontal, to_degrees
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.placement import degrees_outside

_MARGIN = 5.0  # Degrees outside a CRS's area at which coordinates can only be made up.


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


def check_within_90(**angles: float | None) -> None:
    """Refuse a latitude or an inclination that is none."""
    for name, angle in angles.items():
        if angle is not None and not abs(angle) <= 90:
            raise InputError(
                tr(
                    f"{flag(name)} must be from -90° to 90°, not {angle:g}. Are two options "
                    "exchanged?",
                    f"{flag(name)} debe estar entre -90° y 90°, no {angle:g}. ¿Hay dos opciones "
                    "intercambiadas?",
                )
            )


def check_together(**angles: float | None) -> bool:
    """Whether all these arguments are given. Giving only some is an error."""
    given = [angle is not None for angle in angles.values()]
    if any(given) and not all(given):
        names = ", ".join(map(flag, angles))
        raise InputError(
            tr(f"Give all of these or none: {names}.", f"Indique todas o ninguna: {names}.")
        )
    return all(given)
