"""Gauss-Krüger zones, with their convergence and scale."""

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS
from pyproj.crs.coordinate_operation import TransverseMercatorConversion

from geogis.core.arrays import Floats
from geogis.core.checks import check_choice, check_finite, check_positive
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.geodesy.geodesics import curvature_radius, geodetic_points
from geogis.spatial.crs import CrsLike, horizontal, metres_per_unit, parse_crs
from geogis.spatial.operation import from_geodetic
from geogis.spatial.options import ZONES, Zones
from geogis.spatial.pipelines import ellipsoid_of, geographic_base
from geogis.spatial.points import crs_of, make_points
from geogis.spatial.zones import SYSTEMS, projected, zone_crs
from geogis.tables.columns import with_columns
from geogis.tables.coordinates import coordinate_columns, retire_columns
from geogis.tables.rows import warn_unusable

_STEP = 100.0  # m, each way along the meridian
_FALSE_EASTING = 500_000.0


def gauss_kruger_crs(
    datum: CrsLike,
    zone: int | None = None,
    *,
    zones: Zones = ZONES,
    longitude: float | None = None,
    easting: float | None = None,
    central_meridian: float | None = None,
    origin_latitude: float = 0.0,
    scale: float = 1.0,
    false_easting: float = _FALSE_EASTING,
    false_northing: float = 0.0,
) -> CRS:
    """Make a Gauss-Krüger CRS on a datum.

    Give one of ``zone``, ``longitude``, ``easting`` and ``central_meridian``.

    Parameters
    ----------
    datum : CRS, str or int
        Any CRS on the datum, such as ``"POSGAR 2007"`` or ``"+proj=longlat +ellps=bessel"``.
    zone : int or None
        The number of the zone.
    zones : str
        The system of zones. ``"argentina"`` has seven, with northings from the South Pole.
        ``"3-degree"`` and ``"6-degree"`` are numbered from Greenwich, with northings from the
        equator.
    longitude : float or None
        The longitude of a point in the zone, in degrees.
    easting : float or None
        The easting of a point in the zone, in metres. Its millions are the zone's number.
    central_meridian : float or None
        The central meridian of a zone of your own, in degrees. The next four apply only to such a
        zone.
    origin_latitude : float
        The latitude from which northings are counted, in degrees.
    scale : float
        The scale on the central meridian.
    false_easting, false_northing : float
        The coordinates of the origin, in metres.

    Returns
    -------
    crs : pyproj.CRS
        The CRS of the EPSG register where it has one, and otherwise one built on the datum.

    Examples
    --------
    Buenos Aires is in zone 6.

    >>> import geogis
    >>> geogis.gauss_kruger_crs("POSGAR 2007", longitude=-58.4).to_epsg()
    5348
    """
    check_choice("zones", zones, SYSTEMS)
    check_finite(longitude=longitude, easting=easting, central_meridian=central_meridian)
    base, system = geographic_base(parse_crs(datum)), SYSTEMS[zones]
    if sum(value is not None for value in (zone, longitude, easting, central_meridian)) != 1:
        raise InputError(
            tr(
                "Give just one of zone, longitude, easting and central_meridian.",
                "Indique solo uno de zone, longitude, easting y central_meridian.",
            )
        )
    needs(
        central_meridian is not None,
        Text("no --central-meridian is given", "no se indicó --central-meridian"),
        origin_latitude=origin_latitude != 0,
        scale=scale != 1,
        false_easting=false_easting != _FALSE_EASTING,
        false_northing=false_northing != 0,
    )
    if central_meridian is not None:
        check_positive(scale=scale)
        conversion = TransverseMercatorConversion(
            origin_latitude, central_meridian, false_easting, false_northing, scale
        )
        return projected(base, conversion, f"Gauss-Kruger {central_meridian:g}")
    if longitude is not None:
        zone = int(_zones_at(zones, np.array([longitude]))[0])
    elif easting is not None:
        zone = int(easting // 1e6)
    return zone_crs(base, system, zone or 0)


def _zones_at(zones: str, longitude: Floats) -> Floats:
    found = SYSTEMS[zones].zone_at(longitude)
    if np.isnan(found).all():
        raise InputError(
            tr(
                "The longitudes are outside Argentina's zones. Give --zones 3-degree or 6-degree.",
                "Las longitudes están fuera de las fajas argentinas. Use --zones 3-degree o "
                "6-degree.",
            )
        )
    return found


def gauss_kruger(
    points: gpd.GeoDataFrame,
    *,
    zones: Zones = ZONES,
    zone: int | None = None,
    central_meridian: float | None = None,
    height: str | None = None,
) -> gpd.GeoDataFrame:
    """Compute each point's Gauss-Krüger coordinates in its own zone, with convergence and scale.

    The datum does not change.

    Parameters
    ----------
    points : GeoDataFrame
        The points, in any CRS on the Earth.
    zones : str
        The system of zones, as in :func:`gauss_kruger_crs`.
    zone : int or None
        Put every point in this zone.
    central_meridian : float or None
        Put every point in a zone of your own on this meridian, in degrees.
    height : str or None
        The column of heights, if its name is not a usual one. They are in metres unless the header
        states another unit.

    Returns
    -------
    points : GeoDataFrame
        A copy in longitude and latitude, since its rows may be in several zones. It has ``zone``,
        ``easting`` and ``northing`` in metres, ``scale_factor``, and ``convergence`` in degrees:
        the grid bearing is the azimuth less this. With heights it has ``combined_factor``, which
        takes a horizontal ground distance to the grid.

    Examples
    --------
    The northing of the equator in Argentina's zones is a quarter of the meridian, which is
    10,001,965.729 m on GRS80. At 45° S, 4,984,944.378 m of it are missing.

    >>> import pandas as pd
    >>> import geogis
    >>> table = pd.DataFrame({"longitude": [-66.0], "latitude": -45.0})
    >>> row = geogis.gauss_kruger(geogis.read_stations(table, "EPSG:5340")).iloc[0]
    >>> print(f"{row.zone} {row.easting:.2f} {row.northing:.2f} {row.scale_factor:.6f}")
    3 3500000.00 5017021.35 1.000000
    """
    check_choice("zones", zones, SYSTEMS)
    base = geographic_base(crs_of(points))
    longitude, latitude, heights = geodetic_points(points, height)
    own = zone is None and central_meridian is None
    numbers = (
        _zones_at(zones, longitude) if own else np.where(np.isnan(longitude), np.nan, zone or 0)
    )
    cause = tr("they are in no zone", "no están en ninguna faja")
    warn_unusable(points, np.isnan(numbers) & np.isfinite(longitude), cause)
    values = np.full((4, len(points)), np.nan)
    for number in np.unique(numbers[np.isfinite(numbers)]):
        rows = numbers == number
        crs = gauss_kruger_crs(
            base, int(number) if own else zone, zones=zones, central_meridian=central_meridian
        )
        place = longitude[rows], latitude[rows]
        values[:, rows] = *from_geodetic(crs, *place)[:2], *grid_factors(crs, *place)
    results = dict(zip(("easting", "northing", "convergence", "scale_factor"), values, strict=True))
    if central_meridian is None:
        results = {"zone": pd.array(numbers, "Int64"), **results}
    if np.isfinite(heights).any():
        radius = np.sqrt(curvature_radius(base, latitude, 0) * curvature_radius(base, latitude, 90))
        results["combined_factor"] = values[3] * radius / (radius + heights)
    if not horizontal(points.crs).is_geographic:
        points = retire_columns(points, coordinate_columns(points))
        points[points.geometry.name] = make_points(
            *from_geodetic(base, longitude, latitude)[:2], base
        )
    return with_columns(points, results)


def grid_factors(crs: CRS, longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
    """The convergence in degrees and the scale along the meridian, in any projection."""
    geod, zero = ellipsoid_of(crs), np.zeros(len(longitude))
    south, north = (
        np.array(from_geodetic(crs, *geod.fwd(longitude, latitude, zero, zero + step)[:2])[:2])
        for step in (-_STEP, _STEP)
    )
    east, along = (north - south) * metres_per_unit(crs) / (2 * _STEP)
    return -np.degrees(np.arctan2(east, along)), np.hypot(east, along)
