"""Normal gravity, and the terms of the anomalies under each standard. All are in mGal."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geogis.anomalies.options import CAP_RADIUS, ELLIPSOID, Ellipsoid
from geogis.core.arrays import Floats
from geogis.core.checks import check_choice
from geogis.spatial.earth import EARTH_RADIUS, MGAL, NORMAL_GRADIENT, G, free_air_correction

# Semi-major axis, flattening, GM and angular velocity.
ELLIPSOIDS = {
    "GRS80": (6378137.0, 1 / 298.257222101, 3.986005e14, 7.292115e-5),
    "WGS84": (6378137.0, 1 / 298.257223563, 3.986004418e14, 7.292115e-5),
}


def normal_gravity(
    latitude: ArrayLike, height: ArrayLike = 0.0, ellipsoid: Ellipsoid = ELLIPSOID
) -> Floats:
    """Compute the gravity of the reference ellipsoid at a latitude and a height.

    Parameters
    ----------
    latitude : float or array
        The geodetic latitude, in degrees.
    height : float or array
        The height above the ellipsoid, in metres.
    ellipsoid : str
        ``"GRS80"`` or ``"WGS84"``.

    Returns
    -------
    gravity : array
        Normal gravity, in mGal.

    Notes
    -----
    This is the closed form of Li and Götze (2001), so it needs no free-air correction. At zero
    height it is Somigliana's formula.

    Examples
    --------
    GRS80 has 9.780 326 8 m/s² at the equator and 9.832 186 4 m/s² at the poles.

    >>> import geogis
    >>> geogis.normal_gravity([0, 90]).round(2).tolist()
    [978032.68, 983218.64]
    """
    check_choice("ellipsoid", ellipsoid, ELLIPSOIDS)
    a, flattening, gm, omega = ELLIPSOIDS[ellipsoid]
    b, phi, h = a * (1 - flattening), np.radians(latitude), np.asarray(height, float)
    focus = np.sqrt(a**2 - b**2)
    prime_vertical = a**2 / np.hypot(a * np.cos(phi), b * np.sin(phi))
    p, z = (prime_vertical + h) * np.cos(phi), (prime_vertical * (b / a) ** 2 + h) * np.sin(phi)
    # u is the semi-minor axis of the confocal ellipsoid through the point.
    half = (p**2 + z**2 - focus**2) / 2
    u = np.sqrt(half + np.sqrt(half**2 + (focus * z) ** 2))
    major2, sin2 = u**2 + focus**2, (z / u) ** 2
    q0 = ((1 + 3 * (b / focus) ** 2) * np.arctan(focus / b) - 3 * b / focus) / 2
    q_prime = 3 * (1 + (u / focus) ** 2) * (1 - u / focus * np.arctan(focus / u)) - 1
    flattened = omega**2 * a**2 * focus / major2 * q_prime / q0 * (sin2 / 2 - 1 / 6)
    radial = gm / major2 + flattened - omega**2 * u * (1 - sin2)
    return np.asarray(radial / np.sqrt((u**2 + focus**2 * sin2) / major2) / MGAL)


def grs67(latitude: Floats) -> Floats:
    s = np.sin(np.radians(latitude)) ** 2
    return 978031.846 * (1 + 0.005278895 * s + 0.000023462 * s**2)


def igf1930(latitude: Floats) -> Floats:
    phi = np.radians(latitude)
    return 978049 * (1 + 0.0052884 * np.sin(phi) ** 2 - 0.0000059 * np.sin(2 * phi) ** 2)


@dataclass(frozen=True)
class Standard:
    normal: Callable[[Floats], Floats]
    second_order: bool = False
    atmosphere: bool = False
    curvature: bool = False

    def height_correction(self, latitude: Floats, height: Floats) -> Floats:
        """What is added to observed minus normal gravity to give the free-air anomaly."""
        if self.second_order:
            s = np.sin(np.radians(latitude)) ** 2
            total = free_air_correction(s, height)
        else:
            total = NORMAL_GRADIENT * height
        return total + (0.874 - 9.9e-5 * height + 3.56e-9 * height**2 if self.atmosphere else 0)

    def rock(self, height: Floats, density: float) -> Floats:
        """What the simple Bouguer anomaly removes."""
        return cap(height, density) if self.curvature else slab(height, density)


STANDARDS = {
    "hinze2005": Standard(normal_gravity, second_order=True, atmosphere=True, curvature=True),
    "grs80": Standard(normal_gravity),
    "grs67": Standard(grs67, second_order=True),
    "igf1930": Standard(igf1930),
}


def slab(height: Floats, density: float) -> Floats:
    """An endless flat plate. A negative height is dry land below sea level, never water."""
    return 2 * np.pi * G * density * height / MGAL


def cap(height: Floats, density: float) -> Floats:
    """A spherical cap out to 166,735 m: the slab plus its curvature (LaFehr, 1991)."""
    radius, angle = EARTH_RADIUS + height, CAP_RADIUS / EARTH_RADIUS
    eta, delta = height / radius, EARTH_RADIUS / radius
    cos, sin2, half = np.cos(angle), np.sin(angle) ** 2, np.sin(angle / 2)
    root = np.sqrt((cos - delta) ** 2 + sin2)
    rim = (
        (3 * cos**2 - 2 + cos * delta + delta**2) * root
        - 6 * cos**2 * half
        + 4 * half**3
        - 3 * sin2 * cos * np.log(2 * (half - half**2) / (cos - delta + root))
    ) / 3
    return slab((1 + eta**2 / 3 - eta) * height - rim * radius, density)
