"""Weights that blend a few places linearly, without overshoot, along a line or over an area."""

import numpy as np
import shapely
from scipy.spatial import Delaunay

from geogis.core.arrays import Floats, Ints
from geogis.other_methods.seismic.quantities import along_line


def blend(places: Floats, xy: Floats) -> tuple[Ints, Floats, Floats]:
    """For each of ``xy``: three of the distinct ``places``, their weights, and its gap to them.

    A point outside takes the blend at the nearest point of the places' outline.
    """
    centre = places.mean(axis=0)
    places, xy = places - centre, xy - centre
    corners, weights = np.zeros((len(xy), 3), int), np.zeros((len(xy), 3))
    if len(places) == 1:
        return corners, weights + np.array([1, 0, 0]), np.linalg.norm(xy, axis=1)
    outside = np.ones(len(xy), bool)
    if (direction := _one_line(places)) is not None:
        path = np.argsort(places @ direction)
    else:
        mesh = Delaunay(places)
        triangle = mesh.find_simplex(xy)
        outside, within = triangle < 0, triangle[triangle >= 0]
        maps = mesh.transform[within]
        two = np.einsum("nij,nj->ni", maps[:, :2], xy[~outside] - maps[:, 2])
        corners[~outside] = mesh.simplices[within]
        weights[~outside] = np.column_stack([two, 1 - two.sum(axis=1)])
        rim = np.unique(mesh.convex_hull)
        path = rim[np.argsort(np.arctan2(*places[rim].T))]
        path = np.append(path, path[0])
    line, points = shapely.LineString(places[path]), shapely.points(xy[outside])
    chainage = np.r_[0, np.cumsum(np.linalg.norm(np.diff(places[path], axis=0), axis=1))]
    at = np.interp(shapely.line_locate_point(line, points), chainage, np.arange(len(path)))
    first = np.minimum(at.astype(int), len(path) - 2)
    corners[outside, :2] = np.column_stack([path[first], path[first + 1]])
    weights[outside, :2] = np.column_stack([first + 1 - at, at - first])
    distance = np.zeros(len(xy))
    distance[outside] = np.linalg.norm(
        np.einsum("nk,nkj->nj", weights[outside], places[corners[outside]]) - xy[outside], axis=1
    )
    return corners, np.where(weights > 1e-9, weights, 0), distance


def _one_line(places: Floats) -> Floats | None:
    """The direction of places in single file, whose triangles would be slivers."""
    if (direction := along_line(places)) is None:
        return None
    along, across = places @ direction, places @ np.array([-direction[1], direction[0]])
    order = np.argsort(along)
    # Two lines side by side make the file zigzag.
    zigzag = np.abs(np.diff(across[order])) > np.diff(along[order])
    return None if zigzag.any() else direction
