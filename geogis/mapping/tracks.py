"""A profile's line on the ground: distances along it and across it."""

from dataclasses import dataclass
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.core.crs import describe_crs, horizontal, metres_per_unit, to_degrees
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.placement import degrees_outside
from geogis.core.points import crs_of
from geogis.core.rows import source_name
from geogis.core.scale import is_plane
from geogis.geodesy.bearings import grid_north
from geogis.geodesy.local import local_crs, project
from geogis.geodesy.operations import Operation, coordinate_mover

LineLike: TypeAlias = gpd.GeoDataFrame | shapely.LineString | ArrayLike

# A line that is straight in one CRS is followed in another through this many pieces.
_PIECES = 1000
_END_SLACK = 0.5  # m. A line typed from one station to another has rounded ends.


@dataclass(frozen=True)
class Track:
    crs: CRS  # Of the data.
    plane: CRS  # Where the line is drawn without distortion.
    vertices: Floats  # In that plane.
    chainage: Floats  # Metres on the ground from the start to each vertex.
    azimuth: Floats  # Of each piece, from true north.

    @property
    def length(self) -> float:
        return float(self.chainage[-1])

    def at(self, distance: Floats) -> tuple[Floats, Floats]:
        """The points at these distances, in the data's CRS."""
        x, y = (np.interp(distance, self.chainage, axis) for axis in self.vertices.T)
        return (x, y) if self.plane is self.crs else project(self.plane, self.crs, x, y)

    def azimuth_at(self, distance: Floats) -> Floats:
        return self.azimuth[np.searchsorted(self.chainage[1:-1], distance)]

    def locate(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Distance along the line, and offset to its right. NaN beyond its ends."""
        if self.plane is not self.crs:
            x, y = project(self.crs, self.plane, x, y)
        distance, offset = np.full((2, len(x)), np.nan)
        usable = np.flatnonzero(np.isfinite(x + y))
        points = np.column_stack([x, y])[usable]
        pieces = shapely.linestrings(np.stack([self.vertices[:-1], self.vertices[1:]], axis=1))
        piece = shapely.STRtree(pieces).nearest(shapely.points(points))
        step, reach = np.diff(self.vertices, axis=0)[piece], points - self.vertices[piece]
        metres = np.diff(self.chainage)[piece]
        part = np.sum(reach * step, axis=1) / np.sum(step**2, axis=1)
        foot = part.clip(0, 1)
        gap = np.linalg.norm(reach - foot[:, None] * step, axis=1) / np.linalg.norm(step, axis=1)
        side = reach[:, 0] * step[:, 1] - reach[:, 1] * step[:, 0]
        along = self.chainage[piece] + foot * metres
        at_an_end = (along <= 0) | (along >= self.length * (1 - 1e-12))
        kept = ~(at_an_end & (np.abs(part - foot) * metres > _END_SLACK))
        distance[usable[kept]] = along[kept]
        offset[usable[kept]] = np.where(side < 0, -gap * metres, gap * metres)[kept]
        return distance, offset


def lay_track(line: LineLike, crs: CRS, operation: Operation | None = None) -> Track:
    """The line among data in ``crs``. Between its vertices it is straight in its own CRS."""
    own = crs_of(line) if isinstance(line, gpd.GeoDataFrame) else crs
    vertices = _checked(_vertices(line), own)
    if operation is not None or not own.equals(crs, ignore_axis_order=True):
        x, y = _in_pieces(vertices).T
        vertices = np.column_stack(coordinate_mover(own, crs, x, y, operation).forward(x, y))
        vertices = _checked(vertices, crs)
    if is_plane(crs, *vertices.T):
        steps = np.diff(vertices, axis=0)
        lengths = np.linalg.norm(steps, axis=1) * metres_per_unit(crs)
        azimuth = np.degrees(np.arctan2(*steps.T)) + grid_north(crs, *vertices.mean(axis=0))
        return Track(crs, crs, vertices, np.r_[0, np.cumsum(lengths)], azimuth % 360)
    x, y = _in_pieces(vertices).T
    longitude, latitude = to_degrees(crs, x, y)
    geod, plane = horizontal(crs).get_geod(), local_crs(crs, x, y)
    assert geod is not None
    azimuth, _, lengths = geod.inv(longitude[:-1], latitude[:-1], longitude[1:], latitude[1:])
    drawn = np.column_stack(project(crs, plane, x, y))
    return Track(crs, plane, drawn, np.r_[0, np.cumsum(lengths)], azimuth % 360)


def _in_pieces(vertices: Floats) -> Floats:
    line = shapely.LineString(vertices)
    return shapely.get_coordinates(line.segmentize(line.length / _PIECES))


def _vertices(line: LineLike) -> Floats:
    if isinstance(line, gpd.GeoDataFrame):
        return _layer_vertices(line)
    if isinstance(line, shapely.Geometry):
        return shapely.get_coordinates(line)
    try:
        return np.asarray(line, float).reshape(-1, 2)
    except (TypeError, ValueError):
        return np.empty((0, 2))


def _layer_vertices(layer: gpd.GeoDataFrame) -> Floats:
    parts = shapely.get_parts(np.asarray(layer.geometry.array))
    kinds = set(shapely.get_dimensions(parts))
    if kinds == {1} and len(layer) == 1:
        parts = shapely.get_parts(
            shapely.line_merge(shapely.multilinestrings(parts), directed=True)
        )
    if kinds == {0} or (kinds == {1} and len(parts) == 1):
        return shapely.get_coordinates(parts)
    raise InputError(
        tr(
            f"{source_name(layer)} must hold one unbroken line, or its points in order. If it "
            "holds several lines, choose a row with --feature.",
            f"{source_name(layer)} debe contener una sola línea continua, o sus puntos en orden. "
            "Si contiene varias líneas, elija una fila con --feature.",
        )
    )


def _checked(vertices: Floats, crs: CRS) -> Floats:
    """Without repeats, and in degrees the short way over the antimeridian."""
    geographic = horizontal(crs).is_geographic
    if not np.isfinite(vertices).all() or (
        geographic and np.isinf(degrees_outside(crs, *vertices.T)).any()
    ):
        raise InputError(
            tr(
                f"The line has vertices that are no places in {describe_crs(crs)}. Give easting "
                "or longitude first, in the CRS of the data.",
                f"La línea tiene vértices que no son lugares en {describe_crs(crs)}. Indique "
                "primero el este o la longitud, en el SRC de los datos.",
            )
        )
    if geographic:
        vertices = np.column_stack([np.unwrap(vertices[:, 0], period=360), vertices[:, 1]])
    vertices = vertices[np.diff(vertices, axis=0, prepend=np.nan).any(axis=1)]
    if len(vertices) < 2:
        raise InputError(
            tr(
                "A profile's line needs the x and y of two different points or more.",
                "La línea de un perfil necesita la x y la y de dos o más puntos distintos.",
            )
        )
    return vertices
