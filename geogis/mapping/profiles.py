"""Stations and rasters by distance along a line."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import CRS

from geogis.core.arrays import Floats, round_step
from geogis.core.checks import check_positive
from geogis.core.errors import InputError
from geogis.core.figures import to_scale
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.spatial.area_of_use import degrees_outside, is_plane
from geogis.spatial.choose_operation import choose_operation
from geogis.spatial.crs import describe_crs, horizontal, metres_per_unit, same_crs, to_degrees
from geogis.spatial.given_operation import OperationLike
from geogis.spatial.grid import Grid, GridLike, as_grid, require_values
from geogis.spatial.local_plane import local_crs, project
from geogis.spatial.points import crs_of, make_points, point_xy
from geogis.spatial.sphere import grid_north
from geogis.tables.columns import free_name, with_columns
from geogis.tables.rows import source_name

LineLike: TypeAlias = gpd.GeoDataFrame | shapely.LineString | ArrayLike

# A line that is straight in one CRS is followed in another through this many pieces.
_PIECES = 1000
_END_SLACK = 0.5  # m. A line typed from one station to another has rounded ends.

_CORRIDORS_PER_LENGTH = 40
_MOST_SAMPLES = 2_000_000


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


def lay_track(line: LineLike, crs: CRS, operation: OperationLike | None = None) -> Track:
    """The line among data in ``crs``. Between its vertices it is straight in its own CRS."""
    own = crs_of(line) if isinstance(line, gpd.GeoDataFrame) else crs
    vertices = _checked(_vertices(line), own)
    if operation is not None or not same_crs(own, crs):
        x, y = _in_pieces(vertices).T
        vertices = np.column_stack(choose_operation(own, crs, x, y, operation).forward(x, y))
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


def station_profile(
    stations: gpd.GeoDataFrame,
    line: LineLike,
    *,
    corridor: float | None = None,
    operation: OperationLike | None = None,
) -> gpd.GeoDataFrame:
    """Select the stations beside a line, in order along it.

    Parameters
    ----------
    stations : GeoDataFrame
        Points with a CRS.
    line : GeoDataFrame, LineString or list
        A layer with one line, in any CRS. It may also be a LineString, or pairs of x and y, in the
        CRS of the data.
    corridor : float or None
        The greatest distance from the line on either side, in metres. By default it is about a
        fortieth of the line's length.
    operation : str, DatumShift or None
        The change of datum from the line's CRS to that of the data, as in :func:`transform`. By
        default the most accurate one is used.

    Returns
    -------
    profile : GeoDataFrame
        The stations within the corridor, which keep their index and their position. They gain the
        ``distance`` from the line's start and the ``offset`` to its right, in metres. ``azimuth``
        is the line's direction, in degrees from true north.

    Examples
    --------
    The line runs east, so a station to the south of it is on its right.

    >>> import pandas as pd
    >>> import geogis
    >>> table = pd.DataFrame({"easting": [800, 300, 500], "northing": [20, -40, 900]})
    >>> stations = geogis.read_stations(table, "local")
    >>> profile = geogis.station_profile(stations, [(0, 0), (1000, 0)], corridor=100)
    >>> profile[["distance", "offset"]].round().to_numpy().tolist()
    [[300.0, 40.0], [800.0, -20.0]]
    """
    check_positive(corridor=corridor)
    track = lay_track(line, crs_of(stations), operation)
    corridor = corridor or round_step(track.length / _CORRIDORS_PER_LENGTH)
    distance, offset = track.locate(*point_xy(stations))
    inside = np.flatnonzero(np.abs(offset) <= corridor + 1e-6)
    if not len(inside):
        raise _empty_corridor(stations, corridor, offset)
    order = inside[np.argsort(distance[inside], kind="stable")]
    note(
        tr(
            f"{len(order)} of {len(stations)} stations are within {corridor:g} m (--corridor) of "
            f"the line, which is {to_scale(track.length)} m long.",
            f"{len(order)} de {len(stations)} estaciones están a menos de {corridor:g} m "
            f"(--corridor) de la línea, que mide {to_scale(track.length)} m.",
        )
    )
    found = {"distance": distance, "offset": offset, "azimuth": track.azimuth_at(distance)}
    profile = with_columns(stations, found).iloc[order]
    profile.attrs = {**stations.attrs, "corridor": corridor}
    return profile


def _empty_corridor(stations: gpd.GeoDataFrame, corridor: float, offset: Floats) -> InputError:
    name, crs = source_name(stations), describe_crs(crs_of(stations))
    nearest = np.fmin.reduce(np.abs(offset), initial=np.inf)
    hint = tr(
        f" The nearest is {to_scale(nearest)} m off.",
        f" La más cercana está a {to_scale(nearest)} m.",
    )
    return InputError(
        tr(
            f"No station of {name} is within {corridor:g} m of the line. Widen --corridor, or "
            f"check that the line is in {crs}, with easting or longitude first.",
            f"Ninguna estación de {name} está a menos de {corridor:g} m de la línea. Amplíe "
            f"--corridor, o revise que la línea esté en {crs}, con el este o la longitud primero.",
        )
        + (hint if np.isfinite(nearest) else "")
    )


def raster_profile(
    grids: GridLike | Mapping[str, GridLike],
    line: LineLike,
    *,
    spacing: float | None = None,
    operation: OperationLike | None = None,
) -> gpd.GeoDataFrame:
    """Sample one or more rasters along a line, by bilinear interpolation.

    Parameters
    ----------
    grids : Grid, path or dict
        One raster, or rasters by the name of their column, such as
        ``{"bouguer": grid, "height": dem}``.
    line : GeoDataFrame, LineString or list
        A layer with one line, in any CRS. It may also be a LineString, or pairs of x and y, in the
        CRS of the data.
    spacing : float or None
        The distance between samples, in metres. By default it is about the finest cell. The end of
        the line is sampled too.
    operation : str, DatumShift or None
        The change of datum from the line's CRS to that of the data, as in :func:`transform`. By
        default the most accurate one is used.

    Returns
    -------
    profile : GeoDataFrame
        Points in the first raster's CRS. They have the ``distance`` from the start (m), the line's
        ``azimuth`` (degrees), and one column for each raster, in its unit. A single raster gives
        the column ``value``.

    Examples
    --------
    This plane rises by 2 mGal/km to the east.

    >>> import numpy as np
    >>> import geogis
    >>> axis = np.arange(-5000, 5001, 250)
    >>> x, y = np.meshgrid(axis, axis)
    >>> grid = geogis.Grid.from_nodes(0.002 * x, axis, axis, "local", "mGal")
    >>> profile = geogis.raster_profile(grid, [(0, 0), (3000, 0)], spacing=1000)
    >>> profile["value"].round(3).tolist()
    [0.0, 2.0, 4.0, 6.0]
    """
    check_positive(spacing=spacing)
    named = grids if isinstance(grids, Mapping) else {"value": grids}
    grids = {name: as_grid(grid) for name, grid in named.items()}
    if not grids:
        raise InputError(tr("Give a raster to sample.", "Indique un ráster para muestrear."))
    finest = min(float(np.median(step)) for g in grids.values() for step in g.ground_spacing())
    crs = next(iter(grids.values())).crs
    assert crs is not None  # ground_spacing has seen to that.
    track = lay_track(line, crs, operation)
    spacing = spacing or round_step(finest)
    distance = _distances(track.length, spacing)
    x, y = track.at(distance)
    columns, units = {"distance": distance, "azimuth": track.azimuth_at(distance)}, {}
    for name, grid in grids.items():
        column = free_name(name, [*columns, "geometry"])
        columns[column], units[column] = _sample(name, grid, track, x, y), grid.unit
    profile = gpd.GeoDataFrame(columns, geometry=make_points(x, y, crs))
    profile.attrs = {"spacing": spacing, "units": units}
    return profile


def _distances(length: float, spacing: float) -> Floats:
    if length / spacing > _MOST_SAMPLES:
        fits = round_step(length / 1e4)
        raise InputError(
            tr(
                f"A spacing of {spacing:g} m over {to_scale(length)} m gives more than "
                f"{_MOST_SAMPLES:,} samples. Use a --spacing such as {fits:g}.",
                f"Un paso de {spacing:g} m en {to_scale(length)} m da más de {_MOST_SAMPLES:,} "
                f"muestras. Use un --spacing como {fits:g}.",
            )
        )
    return np.r_[np.arange(0, length * (1 - 1e-9), spacing), length]


def _sample(name: str, grid: Grid, track: Track, x: Floats, y: Floats) -> Floats:
    require_values(grid)
    assert grid.crs is not None
    values = grid.sample(*choose_operation(track.crs, grid.crs, x, y).forward(x, y))
    missing = int(np.isnan(values).sum())
    if missing == len(values):
        raise InputError(
            tr(
                f"The line does not cross the data of '{name}'. Check that it is in "
                f"{describe_crs(track.crs)}, with easting or longitude first.",
                f"La línea no cruza los datos de '{name}'. Revise que esté en "
                f"{describe_crs(track.crs)}, con el este o la longitud primero.",
            )
        )
    if missing:
        warn(
            tr(
                f"{missing} of {len(values)} samples of '{name}' are outside it or on blanks, and "
                "are left empty.",
                f"{missing} de {len(values)} muestras de '{name}' caen fuera o en blancos, y "
                "quedan vacías.",
            )
        )
    return values
