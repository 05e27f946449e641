"""The terms of the free-air and Bouguer anomalies under each standard. All are in mGal."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geogis.anomalies.normal import grs67, igf1930, normal_gravity
from geogis.core.arrays import Floats
from geogis.core.constants import CAP_RADIUS, EARTH_RADIUS, MGAL, G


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
            total = (0.3087691 - 0.0004398 * s) * height - 7.2125e-8 * height**2
        else:
            total = 0.3086 * height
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
