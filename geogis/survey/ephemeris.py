"""The tidal acceleration of the Moon and the Sun, from their positions in ERFA."""

import warnings

import erfa
import numpy as np
from numpy.polynomial import Legendre

from geogis.core.arrays import Floats
from geogis.core.constants import MGAL

_GM_MOON, _GM_SUN = 4.9028001e12, 1.32712440041e20  # m³/s²
_UNIX_EPOCH = 2440587.5  # Julian day
_HIGHER_DEGREES_FACTOR = 1.07
# The core's resonance lowers K1's factor to 1.135; its amplitude at 45° is 43.7 µGal.
_K1_SHORTFALL = 0.0437 * 0.025
_TILT_FACTOR = 0.69  # 1 + k − h
_GRAVITY = 9.80
_MILLIARCSECONDS = np.degrees(1) * 3.6e6


def _bodies(seconds: Floats) -> tuple[Floats, Floats, Floats]:
    """The Moon and the Sun in Earth-fixed metres, and Greenwich sidereal time."""
    days = seconds / 86400
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)  # years beyond its leap seconds
        year, month, day, fraction = erfa.jd2cal(_UNIX_EPOCH, days)
        terrestrial = days + (erfa.dat(year, month, day, fraction) + 32.184) / 86400
        # The Sun is slow to compute and to move: between two midnights a straight line will do.
        nodes = np.unique(np.floor(terrestrial)[:, None] + [0, 1])
        earth = erfa.epv00(_UNIX_EPOCH, nodes)[0]["p"]
    sun = -np.stack([np.interp(terrestrial, nodes, axis) for axis in earth.T], axis=1)
    moon = erfa.moon98(_UNIX_EPOCH, terrestrial)["p"]
    turn = erfa.c2t00b(_UNIX_EPOCH, terrestrial, _UNIX_EPOCH, days, 0, 0)
    moon, sun = (erfa.DAU * np.einsum("nij,nj->ni", turn, body) for body in (moon, sun))
    return moon, sun, erfa.gmst06(_UNIX_EPOCH, days, _UNIX_EPOCH, terrestrial)


def _acceleration(place: Floats, body: Floats, gm: float, degree: int) -> Floats:
    """The gradient of one degree of the tidal potential."""
    r, distance = (np.linalg.norm(vector, axis=1, keepdims=True) for vector in (place, body))
    outward, toward = place / r, body / distance
    cosine = (outward * toward).sum(axis=1, keepdims=True)
    legendre = Legendre.basis(degree)
    radial, across = degree * legendre(cosine), legendre.deriv()(cosine)
    size = gm * r ** (degree - 1) / distance ** (degree + 1)
    return size * (radial * outward + across * (toward - cosine * outward))


def ephemeris_tide(
    longitude: Floats, latitude: Floats, height: Floats, seconds: Floats, factor: float
) -> tuple[Floats, Floats, Floats]:
    """The correction in mGal, and the plumb bob's swing east and north in milliarcseconds."""
    lam, phi = np.radians(longitude), np.radians(latitude)
    place = erfa.gd2gc(erfa.GRS80, lam, phi, height)
    moments, at = np.unique(seconds, return_inverse=True)
    moon, sun, sidereal = (values[at] for values in _bodies(moments))
    second = _acceleration(place, moon, _GM_MOON, 2) + _acceleration(place, sun, _GM_SUN, 2)
    higher = _acceleration(place, moon, _GM_MOON, 3) + _acceleration(place, moon, _GM_MOON, 4)
    up = np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=1)
    east = np.stack([-np.sin(lam), np.cos(lam), 0 * lam], axis=1)
    correction = ((factor * second + _HIGHER_DEGREES_FACTOR * higher) * up).sum(axis=1) / MGAL
    correction -= _K1_SHORTFALL * np.sin(2 * phi) * np.sin(sidereal + lam)
    swing = (second + higher) * _TILT_FACTOR / _GRAVITY * _MILLIARCSECONDS
    return correction, (swing * east).sum(axis=1), (swing * np.cross(up, east)).sum(axis=1)
