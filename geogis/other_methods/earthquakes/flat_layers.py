"""First arrivals through flat layers: the direct wave, or a head wave."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from pyproj import Geod

from geogis.core.arrays import Bools, Floats

# An onset may come before the wave, and a crustal branch after it: iP, eSn.
_FIRST_ARRIVAL = re.compile(r"[ie]?([ps])[gnb*1]?", re.IGNORECASE)
_THINNEST = 1e-6  # m: gives a level ray a layer to run in


def first_wave(phase: str) -> str | None:
    """``P`` or ``S``, for the names that a first arrival goes by."""
    found = _FIRST_ARRIVAL.fullmatch(phase)
    return found[1].upper() if found else None


@dataclass(frozen=True, eq=False)
class FlatLayers:
    """The first layer reaches up to any station, and the last has no bottom."""

    tops: Floats
    vp: Floats
    vs: Floats

    def wave(self, phase: str) -> str | None:
        return first_wave(phase)

    def surface(self, geod: Geod) -> tuple[Geod, float]:
        """What distances are measured on, and the factor that takes tan(latitude) there."""
        return geod, 1.0

    def arrives(self, waves: np.ndarray, distance: Floats, depth: float) -> Bools:
        return np.ones(len(waves), bool)

    def times(self, wave: str, distance: Floats, depth: Floats, height: Floats) -> Floats:
        """Rows of travel time, and of its derivatives by distance and by depth."""
        velocity = self.vp if wave == "P" else self.vs
        tops, bottoms = np.append(-np.inf, self.tops[1:]), np.append(self.tops[1:], np.inf)
        source, station = (np.clip(z[:, None], tops, bottoms) for z in (depth, -height))
        layer, rays = np.searchsorted(tops, depth) - 1, np.arange(len(depth))

        path = np.abs(source - station)
        path[rays, layer] += _THINNEST
        slowness, vertical = _direct_ray(path, velocity, distance)
        time = slowness * distance + (path * vertical).sum(axis=1)
        direct = np.array([time, slowness, np.sign(depth + height) * vertical[rays, layer]])

        legs = 2 * bottoms[:-1] - source[:, :-1] - station[:, :-1]
        delay, reach, blocks = _refractors(tuple(velocity))
        exists = (np.maximum(depth, -height)[:, None] <= tops) & ((legs > 0) @ blocks == 0)
        exists &= distance[:, None] >= legs @ reach
        heads = np.where(exists, distance[:, None] / velocity + legs @ delay[:-1], np.inf)
        first = heads.argmin(axis=1)
        head = np.array([heads[rays, first], 1 / velocity[first], -delay[layer, first]])
        return np.where(head[0] < time, head, direct)


def _direct_ray(path: Floats, velocity: Floats, distance: Floats) -> tuple[Floats, Floats]:
    """The ray parameter, and the vertical slowness in each layer."""
    fastest = np.where(path > 0, velocity, 0).max(axis=1)
    ratio = np.minimum(velocity / fastest[:, None], 1)
    lever, bend = path * ratio, 1 - ratio**2
    # The distance is concave in the tangent of the ray in the fastest layer, so Newton's method
    # climbs to it from below and cannot overshoot.
    tangent = distance / lever.sum(axis=1)
    for _ in range(50):
        spread = 1 + bend * tangent[:, None] ** 2
        share = lever / np.sqrt(spread)
        short = distance - tangent * share.sum(axis=1)
        if (short <= 1e-6 * distance).all():
            break
        tangent = tangent + short / (share / spread).sum(axis=1)
    secant = np.hypot(1, tangent)
    return tangent / secant / fastest, np.sqrt(spread) / secant[:, None] / velocity


@lru_cache(maxsize=8)
def _refractors(velocities: tuple[float, ...]) -> tuple[Floats, Floats, Floats]:
    """By layer crossed and refractor: delay and offset per metre, and whether it bars the wave."""
    velocity = np.array(velocities)
    above = np.triu(np.ones((len(velocity),) * 2, bool), 1)
    slower = above & (velocity[:, None] < velocity)
    delay = np.sqrt(np.where(slower, velocity[:, None] ** -2.0 - velocity**-2.0, 0))
    reach = np.divide(1, delay * velocity, out=np.zeros_like(delay), where=slower)
    return delay, reach[:-1], (above & ~slower)[:-1].astype(float)
