"""The direct and inverse problems, and coordinates in the horizon of a point."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.core.checks import check_choice
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note
from geogis.geodesy.options import DISTANCE_TYPE, DistanceType
from geogis.spatial.crs import CrsLike, horizontal, metres_per_unit, no_latitudes, parse_crs
from geogis.spatial.operation import (
    Triple,
    from_geocentric,
    from_geodetic,
    horizon_axes,
    to_geocentric,
    to_geodetic,
)
from geogis.spatial.pipelines import ellipsoid_of
from geogis.spatial.points import crs_of, make_points, point_xy
from geogis.tables.angles import angles as read_angles
from geogis.tables.columns import (
    find_column,
    measured,
    missing_column,
    names_of,
    require_column,
    station_name,
    with_columns,
    with_index_columns,
)
from geogis.tables.coordinates import coordinate_columns, retire_columns
from geogis.tables.heights import find_heights, geometry_z
from geogis.tables.options import Packing
from geogis.tables.rows import source_name, warn_unusable
from geogis.tables.units import LENGTH_UNITS

LOCAL = ("local_east", "local_north", "local_up")


def curvature_radius(crs: CRS, latitude: Floats, azimuth: ArrayLike) -> Floats:
    """Of the ellipsoid in that direction, by Euler's formula."""
    geod, angle = ellipsoid_of(crs), np.radians(azimuth)
    w2 = 1 - geod.es * np.sin(np.radians(latitude)) ** 2
    across, along = geod.a / np.sqrt(w2), geod.a * (1 - geod.es) / w2**1.5
    return np.asarray(1 / (np.cos(angle) ** 2 / along + np.sin(angle) ** 2 / across))


def geodetic_points(points: gpd.GeoDataFrame, height: str | None) -> Triple:
    """Longitude, latitude and height of a point layer in any CRS. NaN where it has no height."""
    crs, (x, y) = crs_of(points), point_xy(points)
    z = np.full(len(x), np.nan)
    if horizontal(crs).is_geocentric:
        needs(False, Text("the CRS is geocentric", "el SRC es geocéntrico"), height=height)
        return to_geodetic(crs, x, y, geometry_z(points))
    if found := find_heights(points, height, prefer="ellipsoidal"):
        z = found.metres(blank_ok=True)
        if found.kind == "orthometric":
            note(
                tr(
                    f"'{found.name}' stands in for the ellipsoidal height: each 6 m of geoid puts "
                    "1 ppm into the distances.",
                    f"'{found.name}' reemplaza a la altura elipsoidal: cada 6 m de ondulación "
                    "introducen 1 ppm en las distancias.",
                )
            )
    return *to_geodetic(crs, x, y)[:2], z


def station_row(points: pd.DataFrame, name: str, usable: np.ndarray) -> int:
    """The first usable row of the station that ``--origin`` names."""
    names = names_of(points)
    rows = np.flatnonzero((names == station_name(name)).to_numpy() & usable)
    if not len(rows):
        raise InputError(
            tr(
                f"{source_name(points)} has no usable station '{name}'. Check --origin.",
                f"{source_name(points)} no tiene una estación utilizable '{name}'. Revise "
                "--origin.",
            )
        )
    return int(rows[0])


def measure_distances(
    points: gpd.GeoDataFrame, *, origin: str | None = None, height: str | None = None
) -> gpd.GeoDataFrame:
    """Measure the line to each point from the one before it, or from one station.

    This is the inverse problem of geodesy. PROJ solves it on the ellipsoid of the points' CRS.

    Parameters
    ----------
    points : GeoDataFrame
        The points, in any CRS on the Earth.
    origin : str or None
        The station from which all the lines start.
    height : str or None
        The column of heights, if its name is not a usual one. They are in metres unless the header
        states another unit.

    Returns
    -------
    points : GeoDataFrame
        A copy with ``ellipsoid_distance`` in metres, ``azimuth`` and ``back_azimuth`` in degrees,
        and ``from_station`` if the points have names. In a projected CRS it has ``grid_distance``
        (m) and ``grid_bearing`` (degrees). With heights it has ``slope_distance`` and
        ``ground_distance``, which is horizontal at the mean height, in metres.

    Examples
    --------
    A quarter of the meridian of WGS 84 is 10,001,965.729 m long.

    >>> import pandas as pd
    >>> import geogis
    >>> table = pd.DataFrame({"longitude": -66.0, "latitude": [0.0, -90.0]})
    >>> line = geogis.measure_distances(geogis.read_stations(table, "EPSG:4326")).iloc[1]
    >>> print(f"{line.ellipsoid_distance:.3f} m, {line.azimuth:.0f}°")
    10001965.729 m, 180°
    """
    crs, (longitude, latitude, up) = crs_of(points), geodetic_points(points, height)
    start = np.maximum(np.arange(len(points)) - 1, 0)
    if origin is not None:
        start[:] = station_row(points, origin, np.isfinite(longitude))
    ends = longitude[start], latitude[start], longitude, latitude
    azimuth, back, distance = ellipsoid_of(crs).inv(*ends)
    pointed = np.where(distance > 0, 1, np.nan)  # A line of no length has no direction.
    results = {
        "ellipsoid_distance": distance,
        "azimuth": azimuth % 360 * pointed,
        "back_azimuth": back % 360 * pointed,
    }
    if horizontal(crs).is_projected:
        east, north = ((axis - axis[start]) * metres_per_unit(crs) for axis in point_xy(points))
        results["grid_distance"] = np.hypot(east, north)
        results["grid_bearing"] = np.degrees(np.arctan2(east, north)) % 360 * pointed
    if np.isfinite(up).any():
        radius = curvature_radius(crs, (latitude + latitude[start]) / 2, azimuth)
        space = to_geocentric(crs, *from_geodetic(crs, longitude, latitude, up))
        results["ground_distance"] = distance * (1 + (up + up[start]) / 2 / radius)
        results["slope_distance"] = np.linalg.norm(space - space[start], axis=1)
    table = with_index_columns(points)
    if column := find_column(table, "station"):
        results = {"from_station": table[column].to_numpy()[start], **results}
    return with_columns(points, results)


def find_destinations(
    points: gpd.GeoDataFrame,
    *,
    azimuth: str | None = None,
    distance: str | None = None,
    distance_type: DistanceType = DISTANCE_TYPE,
    height: str | None = None,
    angles: Packing | None = None,
) -> gpd.GeoDataFrame:
    """Move each point by a distance along its geodetic azimuth.

    This is the direct problem of geodesy. PROJ solves it on the ellipsoid of the points' CRS.

    Parameters
    ----------
    points : GeoDataFrame
        The starting points, with ``azimuth`` in degrees from north and ``distance`` in metres.
    azimuth, distance : str or None
        Those columns, if their names are not usual ones.
    distance_type : str
        ``"ellipsoid"``, or ``"ground"`` for horizontal distances at the height of the point.
    height : str or None
        The column of heights, if its name is not a usual one. They are in metres unless the header
        states another unit.
    angles : str or None
        ``"dd.mmss"`` or ``"ddmmss"``, where the angles are packed that way.

    Returns
    -------
    points : GeoDataFrame
        The rows at the ends of their lines, in the same CRS, with ``back_azimuth`` in degrees.

    Examples
    --------
    One degree of the equator is 111,319.49 m long.

    >>> import pandas as pd
    >>> import geogis
    >>> table = pd.DataFrame({"lon": [-78.0], "lat": 0.0, "azimuth": 90, "distance": 111_319.49})
    >>> end = geogis.find_destinations(geogis.read_stations(table, "EPSG:4326")).iloc[0]
    >>> print(f"{end.geometry.x:.6f} {end.back_azimuth:.0f}")
    -77.000000 270
    """
    check_choice("distance_type", distance_type, DistanceType)
    reason = Text("the distances are on the ellipsoid", "las distancias son sobre el elipsoide")
    needs(distance_type == "ground", reason, height=height)
    crs, (longitude, latitude, up) = crs_of(points), geodetic_points(points, height)
    if horizontal(crs).is_geocentric:
        raise no_latitudes(crs)
    column = require_column(points, "azimuth", azimuth, aliases=("acimut", "azimut", "az"))
    heading = read_angles(points, column, sides="", packed=angles)
    column = require_column(points, "distance", distance, aliases=("distancia", "dist"))
    length = measured(points, column, LENGTH_UNITS)
    if distance_type == "ground":
        if np.isnan(up).all():
            raise missing_column(points, "height", "height")
        warn_unusable(points, np.isnan(up), tr("they have no height", "no tienen altura"))
        length = length / (1 + up / curvature_radius(crs, latitude, heading))
    *end, back = ellipsoid_of(crs).fwd(longitude, latitude, heading, length)
    moved = retire_columns(points, coordinate_columns(points))
    moved[points.geometry.name] = make_points(*from_geodetic(crs, end[0], end[1])[:2], crs)
    return with_columns(moved, {"back_azimuth": back % 360})


def to_local(
    points: gpd.GeoDataFrame, origin: str | Sequence[float], *, height: str | None = None
) -> gpd.GeoDataFrame:
    """Compute coordinates east, north and up in the horizon of one point.

    The geocentric differences from the origin are turned to its ellipsoidal normal.
    :func:`from_local` does the reverse.

    Parameters
    ----------
    points : GeoDataFrame
        Points with ellipsoidal heights, in any CRS on the Earth.
    origin : str or sequence of float
        A station's name, or x, y and the ellipsoidal height (m) in the points' CRS.
    height : str or None
        The column of heights, if its name is not a usual one. They are in metres unless the header
        states another unit.

    Returns
    -------
    points : GeoDataFrame
        A copy with ``local_east``, ``local_north`` and ``local_up``, in metres.

    Examples
    --------
    At a distance d of 11,132 m, the ellipsoid is d²/2R = 9.7 m below the horizon.

    >>> import pandas as pd
    >>> import geogis
    >>> table = pd.DataFrame({"longitude": [0.1], "latitude": 0.0, "ellipsoidal_height": 0.0})
    >>> row = geogis.to_local(geogis.read_stations(table, "EPSG:4326"), (0, 0, 0)).iloc[0]
    >>> print(f"{row.local_east:.0f} {row.local_up:.1f}")
    11132 -9.7
    """
    crs, (longitude, latitude, up) = crs_of(points), geodetic_points(points, height)
    if np.isnan(up).all():
        raise missing_column(points, "height", "height")
    warn_unusable(
        points, np.isnan(up) & np.isfinite(longitude), tr("they have no height", "no tienen altura")
    )
    own = from_geodetic(crs, longitude, latitude, up)
    if isinstance(origin, str):
        origin = [float(axis[station_row(points, origin, np.isfinite(own[0]))]) for axis in own]
        place = ",".join(f"{value:.12g}" for value in origin)
        note(tr(f"The origin is at {place}.", f"El origen está en {place}."))
    centre, axes = _horizon(crs, origin)
    local = (to_geocentric(crs, *own) - centre) @ axes.T
    return with_columns(points, dict(zip(LOCAL, local.T, strict=True)))


def from_local(table: pd.DataFrame, origin: Sequence[float], crs: CrsLike) -> gpd.GeoDataFrame:
    """Place points that are given east, north and up in the horizon of one point.

    This is the reverse of :func:`to_local`.

    Parameters
    ----------
    table : DataFrame
        The columns ``local_east``, ``local_north`` and ``local_up``, in metres.
    origin : sequence of float
        The x, y and ellipsoidal height (m) of the origin, in ``crs``.
    crs : CRS, str or int
        The CRS of the origin and of the result. It cannot be geocentric.

    Returns
    -------
    points : GeoDataFrame
        The rows as points, with ``ellipsoidal_height`` in metres.

    Examples
    --------
    At a distance d of 11,132 m, the horizon is d²/2R = 9.7 m above the ellipsoid.

    >>> import pandas as pd
    >>> import geogis
    >>> table = pd.DataFrame({"local_east": [11_132.0], "local_north": 0.0, "local_up": 0.0})
    >>> row = geogis.from_local(table, (0, 0, 0), "EPSG:4326").iloc[0]
    >>> print(f"{row.geometry.x:.4f} {row.ellipsoidal_height:.1f}")
    0.1000 9.7
    """
    crs = parse_crs(crs)
    if horizontal(crs).is_geocentric:
        raise no_latitudes(crs)
    if absent := [name for name in LOCAL if not find_column(table, name)]:
        raise InputError(
            tr(
                f"{source_name(table)} needs a column called {absent[0]}.",
                f"{source_name(table)} necesita una columna llamada {absent[0]}.",
            )
        )
    local = [measured(table, require_column(table, name), LENGTH_UNITS) for name in LOCAL]
    centre, axes = _horizon(crs, origin)
    x, y, z = from_geocentric(crs, centre + np.column_stack(local) @ axes)
    table = retire_columns(table, coordinate_columns(table))
    layer = gpd.GeoDataFrame(pd.DataFrame(table), geometry=make_points(x, y, crs))
    return with_columns(layer, {"ellipsoidal_height": z})


def _horizon(crs: CRS, origin: Sequence[float]) -> tuple[Floats, Floats]:
    if len(origin) != 3 or not np.isfinite(centre := to_geocentric(crs, *origin)).all():
        raise InputError(
            tr(
                "--origin must be x, y and ellipsoidal height in the CRS, with the easting or "
                "longitude first.",
                "--origin debe ser x, y y altura elipsoidal en el SRC, con el este o la longitud "
                "primero.",
            )
        )
    return centre, horizon_axes(*to_geodetic(crs, *origin)[:2])
