"""The equations of each datum model, and its parameters from their solution.

All are solved about the centroid of the points, where they are well conditioned.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.core.least_squares import PointEquations
from geogis.spatial.crs import horizontal, is_on_earth, metres_per_unit
from geogis.spatial.datum_shift import ARCSECOND, CONVENTIONS, MODELS, PIVOT, PLANE
from geogis.spatial.local_plane import local_crs
from geogis.spatial.operation import from_geodetic, horizon_axes, to_geocentric, to_geodetic
from geogis.spatial.pipelines import geographic_base
from geogis.spatial.zones import projected

# What is known of any two datums, where no heights tell: they lie this close, and this parallel.
_SEPARATION = 100.0  # m
_TILT = 10 * ARCSECOND


@dataclass(frozen=True)
class Points:
    """Common points in one CRS. ``z`` is the ellipsoidal height, or Z; NaN where unknown."""

    crs: CRS
    x: Floats
    y: Floats
    z: Floats

    def geodetic(self) -> tuple[Floats, Floats, Floats]:
        longitude, latitude, height = to_geodetic(self.crs, self.x, self.y, np.nan_to_num(self.z))
        return longitude, latitude, np.where(np.isnan(self.z), np.nan, height)

    def at_height(self, height: Floats) -> Floats:
        """Geocentric coordinates, with other heights."""
        longitude, latitude, own = self.geodetic()
        space = to_geocentric(self.crs, self.x, self.y, np.nan_to_num(self.z))
        return (
            space + (height - np.nan_to_num(own))[:, None] * horizon_axes(longitude, latitude)[:, 2]
        )

    def on(self, plane: CRS) -> "Points":
        if plane is self.crs:
            return self
        x, y, _ = from_geodetic(plane, *self.geodetic()[:2])
        return Points(plane, x, y, self.z * np.nan)


@dataclass(frozen=True)
class Model:
    """Equations in metres east, north and up, and what to report of their unknowns."""

    equations: PointEquations
    parameters: Callable[[Floats], dict[str, float]]
    estimated: tuple[str, ...]
    source: Points
    target: Points


def space_model(
    name: str, convention: str, source: Points, target: Points, weights: Floats
) -> Model:
    """``weights`` are zero upward for points without heights."""
    levelled = weights[:, 2] > 0
    heights = [side.geodetic()[2] for side in (source, target)]
    # A point without both heights is put at the level of the others, or on the ellipsoid.
    fill = [float(np.mean(h[levelled])) if levelled.any() else 0.0 for h in heights]
    if levelled.any():
        heights[0] = np.where(np.isnan(heights[0]), heights[1] - fill[1] + fill[0], heights[0])
    start = source.at_height(np.nan_to_num(heights[0], nan=fill[0]) * levelled.any())
    end = target.at_height(np.where(levelled, heights[1], fill[1]))
    axes, centre = horizon_axes(*target.geodetic()[:2]), start.mean(axis=0)
    arms = start - centre
    columns = [np.broadcast_to(unit, arms.shape) for unit in np.eye(3)]
    if name != "translation":
        columns += [*(np.cross(unit, arms) for unit in np.eye(3)), arms]
    design = axes @ np.stack(columns, axis=2)
    observed = np.einsum("nij,nj->ni", axes, end - start)
    equations = PointEquations(design, observed, weights)
    if not levelled.any():
        equations = PointEquations(design, observed, weights, *_priors(design, observed, axes))

    def parameters(unknowns: Floats) -> dict[str, float]:
        if name == "translation":
            return dict(zip(MODELS[name], unknowns.tolist(), strict=True))
        shifts, turns, scale = unknowns[:3], unknowns[3:6], unknowns[6]
        if name == "bursa-wolf":
            shifts = shifts - scale * centre - np.cross(turns, centre)
        rotations = CONVENTIONS[convention] * turns / (1 + scale) / ARCSECOND
        values = np.array([*shifts, *rotations, scale * 1e6, *centre])
        return dict(zip(MODELS[name], values.tolist(), strict=False))

    estimated = tuple(key for key in MODELS[name] if key not in PIVOT)
    return Model(equations, parameters, estimated, source, target)


def _priors(design: Floats, observed: Floats, axes: Floats) -> tuple[Floats, Floats]:
    """Horizontal positions hardly show a rise or a tilt of one ellipsoid against the other."""
    rows, values = [design[:, 2].mean(axis=0) / _SEPARATION], [observed[:, 2].mean() / _SEPARATION]
    if design.shape[2] > 3:
        level = np.linalg.svd(axes[:, 2].mean(axis=0, keepdims=True))[2][1:]
        rows += [np.array([0, 0, 0, *axis, 0]) / _TILT for axis in level]
        values += [0, 0]
    return np.array(rows), np.array(values)


def plane_model(name: str, source: Points, target: Points, weights: Floats) -> Model:
    planes = _planes(source, target)
    source, target = source.on(planes[0]), target.on(planes[1])
    centre = np.array([source.x.mean(), source.y.mean()])
    x, y = source.x - centre[0], source.y - centre[1]
    one, zero = np.ones(len(x)), np.zeros(len(x))
    if name == "similarity":
        design = [[one, zero, x, -y], [zero, one, y, x]]
    else:
        design = [[one, zero, x, y, zero, zero], [zero, one, zero, zero, x, y]]
    observed = np.column_stack([target.x - source.x, target.y - source.y])

    def parameters(unknowns: Floats) -> dict[str, float]:
        p, q = unknowns[2:4]
        change = np.reshape([p, -q, q, p] if name == "similarity" else unknowns[2:], (2, 2))
        rows = np.column_stack([unknowns[:2] - change @ centre, change + np.eye(2)])
        found = dict(zip(PLANE, rows.ravel().tolist(), strict=True))
        if name == "similarity":
            found["scale"] = float(np.hypot(1 + p, q) - 1) * 1e6
            found["rotation"] = float(np.arctan2(q, 1 + p)) / ARCSECOND
        return found

    estimated = ("a0", "b0", "scale", "rotation") if name == "similarity" else PLANE
    equations = PointEquations(np.transpose(design, (2, 0, 1)), observed, weights[:, :2])
    return Model(equations, parameters, estimated, source, target)


def _planes(source: Points, target: Points) -> tuple[CRS, CRS]:
    """Each side's own plane in metres. One that has none borrows the other's projection."""
    first, second = (side.crs if _is_metric_plane(side.crs) else None for side in (source, target))
    first = first or _plane_like(second, source)
    return first, second or _plane_like(first, target)


def _is_metric_plane(crs: CRS) -> bool:
    return not is_on_earth(crs) or (horizontal(crs).is_projected and metres_per_unit(crs) == 1)


def _plane_like(model: CRS | None, points: Points) -> CRS:
    base = geographic_base(points.crs)
    conversion = None if model is None else horizontal(model).coordinate_operation
    if conversion is None:
        return local_crs(base, *from_geodetic(base, *points.geodetic()[:2])[:2])
    return projected(base, conversion, conversion.name)
