"""Stations along one line or road. They give a profile, and say nothing across it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.polynomial import Legendre
from pyproj import CRS
from scipy.spatial import KDTree

from geogis.core.arrays import Bools, Floats, round_step
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.mapping.filters.rings import OPERATORS
from geogis.mapping.gridding.coverage import nodes_inside
from geogis.mapping.options import RingOperator
from geogis.spatial.grid import Grid
from geogis.spatial.nodes import nodes_around

Curve = Callable[[Floats], Floats]

_THIN = 0.01  # width over length, below which any stations are a line
_FEWEST_ON_A_BEND = 12
# Stations in single file make a path little longer than that through every fourth of them.
_ZIGZAG, _WINDING = 1.2, 2.0
_ENDS = 0.15  # of the length, at each end
_ANGLES = np.pi * (np.arange(64) + 0.5) / 64


@dataclass(frozen=True)
class Traverse:
    line: shapely.LineString
    step: float  # between stations, in metres

    def distance(self, x: Floats, y: Floats) -> Floats:
        """Along the line, from its western or southern end."""
        distance, known = np.full(len(x), np.nan), np.isfinite(x + y)
        distance[known] = shapely.line_locate_point(self.line, shapely.points(x[known], y[known]))
        return distance

    def strip(self, spacing: float | None, crs: CRS) -> Grid:
        """The distance along the line, at the nodes of a narrow strip around it."""
        length = self.line.length
        spacing = spacing or round_step(max(min(self.step / 2, length / 100), length / 1000))
        outline = self.line.buffer(max(min(self.step, length / 20), 2 * spacing, length / 100))
        east, north = shapely.get_coordinates(outline).T
        nodes = nodes_around(east, north, spacing)
        inside: Bools = nodes_inside(outline, nodes.shape, nodes.transform)
        x, y = np.meshgrid(nodes.x, nodes.y)
        return Grid(
            self.distance(np.where(inside, x, np.nan).ravel(), y.ravel()).reshape(x.shape),
            nodes.transform,
            crs,
            "m",
        )


def find_traverse(x: Floats, y: Floats) -> Traverse | None:
    """The line that the stations follow in single file, if they do."""
    spots = np.unique(np.column_stack([x, y]).round(2), axis=0)
    if len(spots) < 3:
        return None
    middle = spots.mean(axis=0)
    axis = np.linalg.eigh(np.cov((spots - middle).T))[1][:, 1]
    axis *= np.sign(axis[0] if abs(axis[0]) > 0.2 else axis[1])
    along, across = (spots - middle) @ axis, (spots - middle) @ (-axis[1], axis[0])
    path = spots[np.argsort(along, kind="stable")]
    whole, sparse = (shapely.LineString([*points, path[-1]]).length for points in (path, path[::4]))
    apart = float(np.median(KDTree(spots).query(spots, [2])[0]))
    if np.ptp(across) < min(_THIN * np.ptp(along), 3 * max(apart, np.ptp(along) / 1000)):
        line = shapely.LineString(middle + np.outer([along.min(), along.max()], axis))
    elif len(spots) >= _FEWEST_ON_A_BEND and whole < min(
        _ZIGZAG * sparse, _WINDING * np.ptp(along)
    ):
        line = shapely.LineString(path).simplify(apart / 4)
    else:
        return None
    return Traverse(line, max(apart, line.length / len(spots) / 2))


def curve_through(distance: Floats, values: Floats, step: float) -> Curve:
    """Through the stations, with no overshoot; past the ends, along the slope between them."""
    known = np.isfinite(distance + values)
    place = np.unique(np.rint(distance[known] / (step / 4)), return_inverse=True)[1]
    at, mean = (np.bincount(place, v[known]) / np.bincount(place) for v in (distance, values))
    if len(at) < 2:
        raise InputError(
            tr(
                "A profile needs values at two places at least.",
                "Un perfil necesita valores en dos lugares como mínimo.",
            )
        )
    from scipy.interpolate import PchipInterpolator  # Slow to load, and few surveys are lines.

    inner, slope = PchipInterpolator(at, mean), (mean[-1] - mean[0]) / (at[-1] - at[0])

    def curve(where: Floats) -> Floats:
        within = np.clip(where, at[0], at[-1])
        return np.asarray(inner(within) + slope * (where - within))

    return curve


def trend(curve: Curve, length: float, degree: int | None) -> Curve:
    """A least-squares polynomial; by default the straight line through the two ends.

    A profile is laid out to end on the background. A line through all of it would sink into the
    anomaly, and take a third of it away.
    """
    where = np.linspace(0, length, 501)
    if degree is None:
        where = where[np.abs(where / length - 0.5) >= 0.5 - _ENDS]
    fit = Legendre.fit(where, curve(where), 1 if degree is None else degree)
    return lambda at: np.asarray(fit(at))


def ring_mean(curve: Curve, radius: float) -> Curve:
    """Of a field that does not change across the line."""
    return _mean_at(curve, radius * np.cos(_ANGLES))


def continued(curve: Curve, height: float) -> Curve:
    """Upward: Poisson's kernel gives equal weight to equal angles."""
    return _mean_at(curve, height / np.tan(np.pi * (np.arange(512) + 0.5) / 512))


def _mean_at(curve: Curve, offsets: Floats) -> Curve:
    return lambda at: np.asarray(sum(curve(at + offset) for offset in offsets) / len(offsets))


def curvature(curve: Curve, step: float, operator: RingOperator) -> Curve:
    """The second vertical derivative, per km²."""
    weights, divisor = OPERATORS[operator]
    rings = [(ring_mean(curve, step * n**0.5), weight) for n, weight in weights.items()]
    scale = divisor * (step / 1000) ** 2
    return lambda at: np.asarray(sum(weight * ring(at) for ring, weight in rings) / scale)
