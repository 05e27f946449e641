"""A theodolite's axes in space, and their resection from horizontal angles to stars.

A frame is a matrix whose rows are unit vectors fixed to the Earth: to the right of the mark, toward
the mark, and up the plumb line. Angles are in radians. Nothing here divides by the cosine of the
latitude, so it all holds at a pole.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from geogis.core.arrays import Floats

_STEPS, _SETTLED = 30, 1e-11


class Resection(NamedTuple):
    frame: Floats
    gain: Floats  # the turn of the frame about its own axes, per unit of each set's angle
    residuals: Floats  # of each pointing


def frame_of(axes: Floats, xi: float, eta: float, azimuth: float, altitude: float) -> Floats:
    """From a place's east, north and up, its deflection, and its mark's geodetic azimuth."""
    up = np.array([eta, xi, np.sqrt(1 - xi**2 - eta**2)])
    right = np.cross([np.sin(azimuth), np.cos(azimuth), np.tan(altitude)], up)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(up, right), up]) @ axes


def read_frame(frame: Floats, axes: Floats, altitude: float) -> Floats:
    """ξ, η and the mark's geodetic azimuth: the reverse of :func:`frame_of`."""
    _, forward, up = frame @ axes.T
    sight = forward + np.tan(altitude) * up
    return np.array([up[1], up[0], np.arctan2(sight[0], sight[1])])


def turned(frame: Floats, turn: Floats) -> Floats:
    return Rotation.from_rotvec(turn).as_matrix() @ frame


def resect(
    axes: Floats, stars: Floats, angles: Floats, means: Floats, weights: Floats
) -> Resection:
    """The frame in which each star lies its angle to the left of the mark.

    ``means`` takes the pointings to the mean of each set, and ``weights`` are those of the sets.
    The search starts on the normal of ``axes``. Raises ``LinAlgError`` if it finds no frame.
    """
    east, north, _ = axes @ stars[0]
    frame, root = frame_of(axes, 0, 0, np.arctan2(east, north) + angles[0], 0), np.sqrt(weights)
    for _ in range(_STEPS):
        x, y, z = frame @ stars.T
        residuals = np.angle(np.exp(1j * (angles + np.arctan2(x, y))))
        level = x**2 + y**2
        design = root[:, None] * (
            means @ np.column_stack([-x * z / level, -y * z / level, 1 + 0 * z])
        )
        if np.linalg.cond(design) > 1e4:
            break
        gain = np.linalg.pinv(design) * root
        turn = gain @ means @ residuals
        if np.abs(turn).max() < _SETTLED:
            return Resection(frame, gain, residuals)
        frame = turned(frame, turn)
    raise np.linalg.LinAlgError
