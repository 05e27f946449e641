"""Where lines of sight meet. Points and unit vectors are geocentric."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS
from scipy.special import chdtri

from geogis.core.arrays import Floats
from geogis.spatial.earth import EARTH_RADIUS
from geogis.spatial.operation import from_geocentric, horizon_axes, to_geodetic

_PARALLEL = 1e-6  # radians
_VAGUE = 0.2  # the error, over the distance
_FALSE_ALARMS = 0.001


@dataclass(frozen=True, eq=False)
class Target:
    point: Floats
    covariance: Floats
    gap: float = np.nan
    flag: str = ""


def no_target(flag: str, gap: float = np.nan) -> Target:
    return Target(np.full(3, np.nan), np.full((3, 3), np.nan), gap, flag)


def meeting_point(starts: Floats, directions: Floats, sd: float) -> Target:
    """The point that the rays miss by the least angles. ``sd`` is in radians."""
    normals = np.cross(directions[:, None], directions)
    sines = np.linalg.norm(normals, axis=-1)
    if not (crossing := sines > _PARALLEL).any():
        return no_target("parallel")
    apart = np.abs(((starts[:, None] - starts) * normals).sum(axis=-1))
    gap = float((apart[crossing] / sines[crossing]).max())

    across = np.eye(3) - directions[:, :, None] * directions[:, None]
    offsets, weights, point = starts - starts[0], np.ones(len(starts)), np.full(3, np.inf)
    for _ in range(100):
        weighted = weights[:, None, None] * across
        inverse = np.linalg.pinv(weighted.sum(axis=0), hermitian=True)
        before, point = point, inverse @ np.einsum("sij,sj->i", weighted, offsets)
        lines = point - offsets
        distances = np.maximum(np.linalg.norm(lines, axis=1), 1e-3)
        weights = distances**-2
        if np.linalg.norm(point - before) < 1e-9 * distances.max():
            break
    if ((lines * directions).sum(axis=1) <= 0).any():
        return no_target("behind", gap)
    misses = np.linalg.norm(np.cross(lines, directions), axis=1) / distances / sd
    flag = ""
    if misses @ misses > chdtri(2 * len(starts) - 3, _FALSE_ALARMS):
        flag = "rays miss"
    elif sd * np.sqrt(np.trace(inverse)) > _VAGUE * distances.mean():
        flag = "parallel"
    return Target(starts[0] + point, sd**2 * inverse, gap, flag)


def point_at_height(crs: CRS, start: Floats, direction: Floats, height: float, sd: float) -> Target:
    """Where one ray rises through ``height``."""
    own, up = height_and_axes(crs, start)
    if own >= height:
        return no_target("out of reach")
    # A sphere gives the first guess, and Newton's method takes it to the ellipsoid.
    along = (EARTH_RADIUS + own) * (direction @ up[2])
    distance = np.sqrt(along**2 + (height - own) * (2 * EARTH_RADIUS + height + own)) - along
    if along < 0 and (EARTH_RADIUS + own) ** 2 - along**2 < EARTH_RADIUS**2:
        return no_target("out of reach")
    for _ in range(4):
        reached, axes = height_and_axes(crs, start + distance * direction)
        distance += (height - reached) / (direction @ axes[2])
    # A pointing error slides the point along the ray, back to that height.
    slide = np.eye(3) - np.outer(direction, axes[2]) / (direction @ axes[2])
    return Target(start + distance * direction, (sd * distance) ** 2 * slide @ slide.T)


def height_and_axes(crs: CRS, points: Floats) -> tuple[Floats, Floats]:
    x, y, height = from_geocentric(crs, points)
    return height, horizon_axes(*to_geodetic(crs, x, y)[:2])
