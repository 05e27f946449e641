"""Where the shots and detectors of a refraction survey are."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.arrays import Floats
from geogis.core.errors import CrsError, InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.mapping.profiles import Track, lay_track
from geogis.other_methods.seismic.quantities import along_line, optional_column, quantity
from geogis.spatial.local_plane import metric_xy
from geogis.spatial.points import crs_of, make_points, point_xy
from geogis.tables.columns import list_columns
from geogis.tables.coordinates import DEGREES, METRES, UNNAMED, has_pair
from geogis.tables.rows import source_name
from geogis.tables.units import LENGTH_UNITS

_DISTANCE = ("distancia", "dist", "chainage", "progresiva", "cadenamiento", "position", "x")


@dataclass(frozen=True)
class Spread:
    stations: pd.DataFrame  # A layer, if they can be put on a map.
    xy: Floats  # Metres, in any plane.
    distance: Floats | None  # Along the section. An areal layout has none.


def lay_out(stations: pd.DataFrame, line: gpd.GeoDataFrame | None) -> Spread:
    """From a layer, from coordinates with no CRS, or from distances along a line."""
    if getattr(stations, "active_geometry_name", None):
        xy = np.column_stack(metric_xy(stations)[:2])
        if line is None:
            return _by_own_direction(stations, xy)
        track = lay_track(line, crs_of(stations))
        return Spread(stations, xy, _lengthened(track, track.length).locate(*point_xy(stations))[0])
    name, column = source_name(stations), optional_column(stations, "distance", _DISTANCE)
    pair = next((pair for pair in (METRES, UNNAMED) if has_pair(stations, pair)), None)
    if pair is not None and line is None:
        note(
            tr(
                f"{name} has no CRS: its coordinates are taken as metres, and no layer is written.",
                f"{name} no tiene SRC: sus coordenadas se toman en metros, y no se escriben capas.",
            )
        )
        axes = [quantity(stations, str(optional_column(stations, r)), LENGTH_UNITS) for r in pair]
        return _by_own_direction(stations, np.column_stack(axes))
    # Beside a y, an x is no distance.
    if column is None or (pair == UNNAMED and column == optional_column(stations, "x")):
        if pair or has_pair(stations, DEGREES):
            raise _no_crs(name)
        raise InputError(
            tr(
                f"{name} needs coordinates, or a column 'distance' along the line. ",
                f"{name} necesita coordenadas, o una columna 'distance' a lo largo de la línea. ",
            )
            + list_columns(stations)
        )
    distance = quantity(stations, column, LENGTH_UNITS)
    placed = stations if line is None else _on_line(stations, distance, line)
    return Spread(placed, np.column_stack([distance, 0 * distance]), distance)


def _no_crs(name: str) -> CrsError:
    return CrsError(
        tr(
            f"No CRS is set for the coordinates of {name}. Give it with --crs.",
            f"Falta el SRC de las coordenadas de {name}. Indíquelo con --crs.",
        )
    )


def _by_own_direction(stations: pd.DataFrame, xy: Floats) -> Spread:
    direction = along_line(xy) if np.isfinite(xy).all(axis=1).any() else None
    if direction is None:
        return Spread(stations, xy, None)
    distance = xy @ direction
    return Spread(stations, xy, distance - np.nanmin(distance))


def _lengthened(track: Track, reach: float) -> Track:
    """Straight on past both ends, where the far shots are."""
    vertices, chainage = track.vertices.copy(), track.chainage.copy()
    for end, inner, step in ((0, 1, -reach), (-1, -2, reach)):
        piece = track.vertices[end] - track.vertices[inner]
        vertices[end] += piece * step / (track.chainage[end] - track.chainage[inner])
        chainage[end] += step
    return replace(track, vertices=vertices, chainage=chainage)


def _on_line(stations: pd.DataFrame, distance: Floats, line: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    track = lay_track(line, crs_of(line))
    beyond = (distance < -0.5) | (distance > track.length + 0.5)
    if beyond.mean() > 0.25:
        span = f"{np.nanmin(distance):g} … {np.nanmax(distance):g} m"
        warn(
            tr(
                f"The distances are {span}, and --line is {track.length:.0f} m long. It is "
                "continued straight on. Check that it starts at distance 0.",
                f"Las distancias son {span}, y --line mide {track.length:.0f} m. Se la prolonga "
                "en línea recta. Revise que empiece en la distancia 0.",
            )
        )
    x, y = _lengthened(track, float(np.nanmax(np.abs(distance))) + 1).at(distance)
    layer = gpd.GeoDataFrame(stations, geometry=make_points(x, y, track.crs))
    layer.attrs = stations.attrs
    return layer
