"""Stations and rasters by distance along a line."""

from collections.abc import Mapping

import geopandas as gpd
import numpy as np

from geogis.core.arrays import Floats, round_step
from geogis.core.checks import check_positive
from geogis.core.columns import free_name, with_columns
from geogis.core.crs import describe_crs
from geogis.core.errors import InputError
from geogis.core.grid import Grid, require_values
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.core.points import crs_of, make_points, point_xy
from geogis.core.rows import source_name
from geogis.geodesy.operations import Operation, coordinate_mover
from geogis.mapping.tracks import LineLike, Track, lay_track

_CORRIDORS_PER_LENGTH = 40
_MOST_SAMPLES = 2_000_000


def station_profile(
    stations: gpd.GeoDataFrame,
    line: LineLike,
    *,
    corridor: float | None = None,
    operation: Operation | None = None,
) -> gpd.GeoDataFrame:
    """The stations beside a line, in order along it. They keep their index and their place.

    Adds ``distance`` from the line's start and ``offset`` to its right, in metres, and the line's
    ``azimuth`` from true north.

    Parameters
    ----------
    line
        A layer with one line, in any CRS; or a LineString or pairs of x and y in the stations'.
    corridor
        The greatest offset on either side, in metres. By default about a fortieth of the line.
    operation
        The coordinate operation from the line's CRS to the stations', where there is a choice.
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
            f"the line, which is {track.length:.0f} m long.",
            f"{len(order)} de {len(stations)} estaciones están a menos de {corridor:g} m "
            f"(--corridor) de la línea, que mide {track.length:.0f} m.",
        )
    )
    found = {"distance": distance, "offset": offset, "azimuth": track.azimuth_at(distance)}
    profile = with_columns(stations, found).iloc[order]
    profile.attrs = {**stations.attrs, "corridor": corridor}
    return profile


def _empty_corridor(stations: gpd.GeoDataFrame, corridor: float, offset: Floats) -> InputError:
    name, crs = source_name(stations), describe_crs(crs_of(stations))
    nearest = np.fmin.reduce(np.abs(offset), initial=np.inf)
    hint = tr(f" The nearest is {nearest:.0f} m off.", f" La más cercana está a {nearest:.0f} m.")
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
    grids: Grid | Mapping[str, Grid],
    line: LineLike,
    *,
    spacing: float | None = None,
    operation: Operation | None = None,
) -> gpd.GeoDataFrame:
    """Bilinear samples of rasters along a line, with their ``distance`` and ``azimuth``.

    Parameters
    ----------
    grids
        Column names and their rasters, such as ``{"bouguer": grid, "height": dem}``. A single
        raster gives ``value``. The points are in the first one's CRS.
    line, operation
        As in :func:`station_profile`.
    spacing
        Metres between samples; by default about the finest cell. The line's end is sampled too.
    """
    check_positive(spacing=spacing)
    grids = {"value": grids} if isinstance(grids, Grid) else grids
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
                f"A spacing of {spacing:g} m over {length:.0f} m gives more than "
                f"{_MOST_SAMPLES:,} samples. Use a --spacing such as {fits:g}.",
                f"Un paso de {spacing:g} m en {length:.0f} m da más de {_MOST_SAMPLES:,} "
                f"muestras. Use un --spacing como {fits:g}.",
            )
        )
    return np.r_[np.arange(0, length * (1 - 1e-9), spacing), length]


def _sample(name: str, grid: Grid, track: Track, x: Floats, y: Floats) -> Floats:
    require_values(grid)
    assert grid.crs is not None
    values = grid.sample(*coordinate_mover(track.crs, grid.crs, x, y).forward(x, y))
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
