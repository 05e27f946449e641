"""Coordinates of a point layer, as arrays."""

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from geogis.core.arrays import Bools, Floats
from geogis.core.errors import CrsError, InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.spatial.crs import to_degrees
from geogis.tables.rows import name_rows, source_name


def crs_of(layer: gpd.GeoDataFrame) -> CRS:
    if not isinstance(layer, gpd.GeoDataFrame) or layer.active_geometry_name is None:
        raise InputError(
            tr(
                "A GeoDataFrame is needed. Make one with geogis.read_stations(table, crs=...).",
                "Se necesita un GeoDataFrame. Créelo con geogis.read_stations(tabla, crs=...).",
            )
        )
    if layer.crs is None:
        raise CrsError(
            tr(
                f"No CRS is set for {source_name(layer)}. Give it with --crs (set_crs in Python).",
                f"Falta el SRC de {source_name(layer)}. Indíquelo con --crs (set_crs en Python).",
            )
        )
    return layer.crs


def point_xy(layer: gpd.GeoDataFrame) -> tuple[Floats, Floats]:
    """Easting and northing, or longitude and latitude. NaN where a row has no point."""
    crs_of(layer)
    shapes = np.asarray(layer.geometry.array)
    x, y = np.full((2, len(shapes)), np.nan)
    coordinates, owner = shapely.get_coordinates(shapes, return_index=True)
    if (several := np.bincount(owner, minlength=len(shapes)) > 1).any():
        rows, name = name_rows(layer, several), source_name(layer)
        raise InputError(
            tr(
                f"Stations must be single points, and these rows of {name} are not: {rows}.",
                f"Las estaciones deben ser puntos, y estas filas de {name} no lo son: {rows}.",
            )
        )
    usable = np.isfinite(coordinates).all(axis=1)
    x[owner[usable]], y[owner[usable]] = coordinates[usable].T
    return x, y


def point_degrees(layer: gpd.GeoDataFrame) -> tuple[Floats, Floats]:
    """Longitude and latitude on the layer's own datum."""
    return to_degrees(crs_of(layer), *point_xy(layer))


def make_points(x: Floats, y: Floats, crs: CRS) -> gpd.array.GeometryArray:
    """Points, with no geometry where a coordinate is NaN."""
    points = shapely.points(x, y)
    points[~(np.isfinite(x) & np.isfinite(y))] = None
    return gpd.array.GeometryArray(points, crs=crs)


def strays(x: Floats, y: Floats) -> Bools:
    """The few points that lie many survey widths away: a wrong sign or digit, most often."""
    usable = np.isfinite(x) & np.isfinite(y)
    if usable.sum() < 5:
        return np.zeros(len(x), bool)
    distance = np.hypot(x - np.median(x[usable]), y - np.median(y[usable]))
    reach = np.quantile(distance[usable], 0.95, method="lower")
    ranked = np.sort(distance[distance >= reach])
    # A stray lies beyond an empty belt; a survey that only thins outward has none.
    jumps = np.flatnonzero(ranked[1:] > 5 * ranked[:-1])
    if reach == 0 or not len(jumps):
        return np.zeros(len(x), bool)
    return distance > ranked[jumps[0]]


def warn_of_strays(layer: gpd.GeoDataFrame, x: Floats, y: Floats) -> None:
    if (far := strays(x, y)).any():
        rows = name_rows(layer, far)
        warn(
            tr(
                f"Far from all other stations: {rows}. Check those coordinates and their signs.",
                f"Lejos de todas las demás estaciones: {rows}. Revise sus coordenadas y signos.",
            )
        )


def without_measures(shapes: np.ndarray) -> np.ndarray:
    """Geometries with x, y and any z. GEOS cannot set the coordinates of one that has M."""
    measured = shapely.has_m(shapes)
    if measured.any():
        flat = shapely.force_2d(shapes[measured])
        solid = shapely.has_z(shapes[measured])
        vertices = shapely.get_coordinates(shapes[measured][solid], include_z=True)
        flat[solid] = shapely.set_coordinates(shapely.force_3d(flat[solid]), vertices)
        shapes = shapes.copy()
        shapes[measured] = flat
        note(
            tr(
                "The geometries' M values are dropped.",
                "Se descartan los valores M de las geometrías.",
            )
        )
    return shapes
