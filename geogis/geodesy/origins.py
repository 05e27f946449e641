"""A classical datum's origin and its three geocentric shifts, each from the other."""

import geopandas as gpd
import numpy as np

from geogis.core.checks import check_finite
from geogis.core.crs import CrsLike, parse_crs
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.points import make_points
from geogis.geodesy.deflections import deflection_of, plumb_line
from geogis.geodesy.movers import from_geodetic, to_geocentric, to_geodetic
from geogis.geodesy.operations import Operation, coordinate_mover
from geogis.geodesy.pipelines import geographic_base
from geogis.geodesy.shifts import SHIFTS, DatumShift


def shift_from_origin(
    crs: CrsLike,
    to: CrsLike,
    *,
    longitude: float,
    latitude: float,
    xi: float = 0.0,
    eta: float = 0.0,
    geoid_height: float = 0.0,
    target_xi: float = 0.0,
    target_eta: float = 0.0,
    target_geoid_height: float = 0.0,
    height: float = 0.0,
) -> DatumShift:
    """The three shifts from a classical datum to another with parallel axes, from its origin.

    Parameters
    ----------
    crs, to
        A CRS on each datum. Only their ellipsoids enter the result.
    longitude, latitude
        Of the origin on the classical datum, in degrees.
    xi, eta, geoid_height
        The deflection (arc seconds) and geoid height (metres) that the datum adopts there.
    target_xi, target_eta, target_geoid_height
        The same on the other datum, as from a gravimetric geoid. If these are left at zero, the
        first three are the differences between the datums.
    height
        Of the origin above sea level, in metres.
    """
    _check_origin(longitude, latitude)
    check_finite(xi=xi, eta=eta, geoid_height=geoid_height, height=height)
    check_finite(
        target_xi=target_xi, target_eta=target_eta, target_geoid_height=target_geoid_height
    )
    source, target = (geographic_base(parse_crs(end)) for end in (crs, to))
    plumb = plumb_line(longitude, latitude, xi, eta)
    other_latitude = plumb[1] - target_xi / 3600
    other = plumb_line(plumb[0], other_latitude, 0, -target_eta)
    start = to_geocentric(
        source, *from_geodetic(source, longitude, latitude, height + geoid_height)
    )
    end = to_geocentric(target, *from_geodetic(target, *other, height + target_geoid_height))
    return DatumShift(
        "translation", dict(zip(SHIFTS, (end - start).tolist(), strict=True)), None, source, target
    )


def origin_elements(
    crs: CrsLike,
    to: CrsLike,
    operation: Operation | None,
    place: tuple[float, float, float],
    known: tuple[float, float, float],
) -> gpd.GeoDataFrame:
    """``place`` is longitude, latitude and height; ``known`` is ξ, η and N on the target."""
    longitude, latitude, height = (np.array([value]) for value in place)
    _check_origin(*place[:2])
    source, target = (geographic_base(parse_crs(end)) for end in (crs, to))
    x, y, _ = from_geodetic(source, longitude, latitude)
    mover, geoid_height = coordinate_mover(source, target, x, y, operation), np.zeros(1)
    for _ in range(3):
        *other, above = to_geodetic(target, *mover.forward_3d(x, y, height + geoid_height))
        geoid_height += height + known[2] - above
    plumb = plumb_line(other[0], other[1], *known[:2])
    xi, eta = deflection_of(plumb, longitude, latitude)
    columns = {"xi": xi, "eta": eta, "geoid_height": geoid_height}
    columns |= {"astronomic_longitude": plumb[0], "astronomic_latitude": plumb[1]}
    origin = gpd.GeoDataFrame(columns, geometry=make_points(x, y, source))
    origin.attrs["operation"] = mover.record
    return origin


def _check_origin(longitude: float, latitude: float) -> None:
    if not (abs(longitude) <= 360 and abs(latitude) < 90):
        raise InputError(
            tr(
                "--longitude and --latitude must be in degrees, and not at a pole.",
                "--longitude y --latitude deben estar en grados, y no en un polo.",
            )
        )
