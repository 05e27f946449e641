"""The tide of Longman (1959, J. Geophys. Res. 64, 2351), which gravimeters apply themselves."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from geogis.core.arrays import Floats

# In CGS units. The masses and the Sun's distance are today's; the rest is the paper's.
_GM_MOON, _GM_SUN = 4.9028001e18, 1.32712440041e26
_MOON_DISTANCE, _SUN_DISTANCE, _EQUATOR_RADIUS = 3.84402e10, 1.495978707e13, 6.378270e8
_E, _M = 0.05490, 0.074804  # the Moon's eccentricity; the Sun's mean motion over the Moon's
_INCLINATION, _OBLIQUITY = 0.08979719, np.radians(23.452)
# Polynomials in Julian centuries since noon of 1899-12-31, in radians.
_MOON_LONGITUDE = (4.72000889397, 8399.70927456, 3.45575191895e-5, 3.49065850399e-8)
_MOON_PERIGEE = (5.83515162814, 71.0180412089, -1.80108282532e-4, -1.74532925199e-7)
_MOON_NODE = (4.52360161181, -33.757146295, 3.6264063347e-5, 3.39369576777e-8)
_SUN_LONGITUDE = (4.88162798259, 628.331950894, 5.23598775598e-6)
_SUN_PERIGEE = (4.90822941839, 0.0300025492114, 7.85398163397e-6, 5.3329504922e-8)
_SUN_ECCENTRICITY = (0.01675104, -4.18e-5, -1.26e-7)
_DAYS_TO_1970 = 25567.5


def _zenith_cosine(phi: Floats, tilt: Floats, along: Floats, meridian: Floats) -> Floats:
    """For a body ``along`` an orbit that has this ``tilt`` to the equator."""
    ahead = np.cos(tilt / 2) ** 2 * np.cos(along - meridian)
    behind = np.sin(tilt / 2) ** 2 * np.cos(along + meridian)
    return np.sin(phi) * np.sin(tilt) * np.sin(along) + np.cos(phi) * (ahead + behind)


def _moon(centuries: Floats, phi: Floats, hour_angle: Floats) -> tuple[Floats, Floats]:
    """The cosine of its zenith distance, and the inverse of its distance."""
    s, p, node, h = (
        polyval(centuries, terms)
        for terms in (_MOON_LONGITUDE, _MOON_PERIGEE, _MOON_NODE, _SUN_LONGITUDE)
    )
    sin_w, cos_w = np.sin(_OBLIQUITY), np.cos(_OBLIQUITY)
    tilt = np.arccos(cos_w * np.cos(_INCLINATION) - sin_w * np.sin(_INCLINATION) * np.cos(node))
    nu = np.arcsin(np.sin(_INCLINATION) * np.sin(node) / np.sin(tilt))
    alpha = np.arctan2(
        sin_w * np.sin(node) / np.sin(tilt),
        np.cos(node) * np.cos(nu) + np.sin(node) * np.sin(nu) * cos_w,
    )
    # The ellipse (two terms), the evection and the variation.
    angles = np.array([s - p, 2 * (s - p), s - 2 * h + p, 2 * (s - h)])
    in_longitude = np.array([2 * _E, 1.25 * _E**2, 3.75 * _M * _E, 11 / 8 * _M**2])
    in_distance = np.array([_E, _E**2, 15 / 8 * _M * _E, _M**2])
    along = s - node + alpha + in_longitude @ np.sin(angles)
    nearness = (1 + in_distance @ np.cos(angles) / (1 - _E**2)) / _MOON_DISTANCE
    return _zenith_cosine(phi, tilt, along, hour_angle + h - nu), nearness


def _sun(centuries: Floats, phi: Floats, hour_angle: Floats) -> tuple[Floats, Floats]:
    h, p, e = (polyval(centuries, t) for t in (_SUN_LONGITUDE, _SUN_PERIGEE, _SUN_ECCENTRICITY))
    along = h + 2 * e * np.sin(h - p)
    nearness = (1 + e * np.cos(h - p) / (1 - e**2)) / _SUN_DISTANCE
    return _zenith_cosine(phi, _OBLIQUITY, along, hour_angle + h), nearness


def longman_tide(
    longitude: Floats, latitude: Floats, height: Floats, seconds: Floats, factor: float
) -> Floats:
    """The correction in mGal. Longitude is positive east, unlike the paper's."""
    days, phi = seconds / 86400 + _DAYS_TO_1970, np.radians(latitude)
    hour_angle = 2 * np.pi * (days % 1) + np.radians(longitude)
    r = _EQUATOR_RADIUS / np.sqrt(1 + 0.006738 * np.sin(phi) ** 2) + 100 * height
    z, near = _moon(days / 36525, phi, hour_angle)
    moon = _GM_MOON * r * near**3 * (3 * z**2 - 1 + 1.5 * r * near * (5 * z**3 - 3 * z))
    z, near = _sun(days / 36525, phi, hour_angle)
    return 1000 * factor * (moon + _GM_SUN * r * near**3 * (3 * z**2 - 1))
