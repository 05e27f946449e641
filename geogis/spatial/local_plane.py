"""A plane in metres for work that needs one."""

import geopandas as gpd
import numpy as np
from pyproj import CRS
from pyproj.crs import CoordinateOperation
from pyproj.crs.coordinate_operation import (
    StereographicConversion,
    TransverseMercatorConversion,
)

from geogis.core.arrays import Floats, wrapped
from geogis.core.errors import CrsError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.spatial import proj
from geogis.spatial.area_of_use import is_plane
from geogis.spatial.crs import describe_crs, horizontal, metres_per_unit, prime_meridian, to_degrees
from geogis.spatial.pipelines import geodetic_base
from geogis.spatial.points import crs_of, make_points, point_xy, strays
from geogis.spatial.zones import projected, utm_crs


def metric_xy(stations: gpd.GeoDataFrame) -> tuple[Floats, Floats, CRS]:
    """Easting and northing in metres, and their CRS.

    That is the layer's own if it is in metres and true to scale, else a local projection on the
    same datum, which is named in a note.
    """
    crs, (x, y) = crs_of(stations), point_xy(stations)
    if np.isnan(x).all() or (metres_per_unit(crs) == 1 and is_plane(crs, x, y)):
        return x, y, crs
    local = local_crs(crs, x, y)
    note(
        tr(
            f"Distances are measured in {describe_crs(local)}.",
            f"Las distancias se miden en {describe_crs(local)}.",
        )
    )
    return *project(crs, local, x, y), local


def in_metres(stations: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The stations in the CRS of :func:`metric_xy`."""
    x, y, crs = metric_xy(stations)
    if crs is stations.crs:
        return stations
    return stations.set_geometry(make_points(x, y, crs))


def project(source: CRS, target: CRS, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Between two CRSs of one datum, where no operation has to be chosen."""
    x, y = proj.conversion(horizontal(source), horizontal(target)).transform(x, y)
    lost = ~(np.isfinite(x) & np.isfinite(y))
    return np.where(lost, np.nan, x), np.where(lost, np.nan, y)


def local_crs(crs: CRS, x: Floats, y: Floats) -> CRS:
    """UTM where the points fit a zone; else a conformal projection centred on them."""
    longitude, latitude = to_degrees(crs, x, y)
    usable = np.isfinite(longitude)
    longitude, latitude = longitude[usable] - prime_meridian(crs), latitude[usable]
    # Counted from a point of the survey, so that the antimeridian splits nothing.
    origin = np.quantile(longitude, 0.5, method="lower")
    longitude = origin + wrapped(longitude - origin)
    core = ~strays(longitude, latitude)
    longitude, latitude = longitude[core], latitude[core]
    middle = (longitude.min() + longitude.max()) / 2
    across, along = (
        np.ptp(longitude) / 2 * np.cos(np.radians(np.abs(latitude).min())),
        np.ptp(latitude) / 2,
    )
    meridian, parallel = round(wrapped(middle), 1), round(latitude.min() + along, 1)
    zone, polar = int((meridian + 180) // 6) % 60 + 1, np.abs(latitude).max() > 80
    offset = np.abs(wrapped(longitude - (6 * zone - 183))).max()
    conversion: CoordinateOperation
    if offset <= 4.5 and not polar:
        return utm_crs(geodetic_base(crs), zone, "S" if parallel < 0 else "N")
    if across <= 12 and not polar:
        conversion = TransverseMercatorConversion(parallel, meridian)
        name = f"Transverse Mercator {parallel:g}, {meridian:g}"
    else:
        if polar and np.ptp(longitude) > 90:
            parallel, across, along = np.sign(parallel) * 90, 0, 90 - np.abs(latitude).min()
        _check_reach(float(np.hypot(across, along)))
        conversion = StereographicConversion(parallel, meridian)
        name = f"Stereographic {parallel:g}, {meridian:g}"
    return projected(geodetic_base(crs), conversion, name)


def _check_reach(degrees: float) -> None:
    error = np.tan(np.radians(min(degrees, 170) / 2)) ** 2
    problem = tr(
        f"The stations reach {degrees:.0f}° from their centre, so a flat map is off scale by up "
        f"to {error:.0%}. Split the survey into regions.",
        f"Las estaciones llegan a {degrees:.0f}° de su centro, así que un mapa plano tiene hasta "
        f"{error:.0%} de error de escala. Divida el relevamiento en regiones.",
    )
    if error > 0.25:
        raise CrsError(problem)
    if error > 0.03:
        warn(problem)
