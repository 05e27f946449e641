"""Where a CRS is meant to be used, and how its units relate to metres on the ground there."""

import math
from functools import lru_cache

import numpy as np
from affine import Affine
from pyproj import CRS

from geogis.core.arrays import Bools, Floats, wrapped
from geogis.core.errors import CrsError
from geogis.core.language import tr
from geogis.core.messages import warn
from geogis.spatial.crs import (
    describe_crs,
    horizontal,
    likely_code,
    metres_per_unit,
    prime_meridian,
    to_degrees,
)
from geogis.spatial.proj import conversion
from geogis.spatial.zones import SYSTEMS, ZoneSystem, registered

_FAR = 6.0  # degrees outside the target's area
# EPSG's parameter codes
_ORIGIN, _CENTRAL_MERIDIAN, _SCALE = "8801", "8802", "8805"
_FALSE_EASTING, _FALSE_NORTHING = "8806", "8807"

# Survey projections stay well within this of true scale; Web Mercator does not.
_TRUE_TO_SCALE = 0.02


def _parameter(crs: CRS, code: str) -> float | None:
    """A parameter of a transverse Mercator projection, in metres or radians."""
    operation = horizontal(crs).coordinate_operation
    if operation is None or operation.method_name != "Transverse Mercator":
        return None
    values = [float(p.value) * p.unit_conversion_factor for p in operation.params if p.code == code]
    return float(values[0]) if values else None


def zone_prefix(crs: CRS) -> int | None:
    """The zone number that eastings start with, in a Gauss-Krüger CRS that has one."""
    easting = _parameter(crs, _FALSE_EASTING)
    if easting is None or easting < 1e6 or easting % 1e6 != 500_000 or metres_per_unit(crs) != 1:
        return None
    return int(easting // 1e6)


def zone_system(crs: CRS) -> ZoneSystem | None:
    """The family of numbered Gauss-Krüger zones that the CRS is one of."""
    zone = zone_prefix(crs)
    if zone is None or _parameter(crs, _SCALE) != 1 or _parameter(crs, _FALSE_NORTHING):
        return None
    meridian, origin = (np.degrees(_parameter(crs, c) or 0) for c in (_CENTRAL_MERIDIAN, _ORIGIN))
    found = [
        system
        for system in SYSTEMS.values()
        if abs(wrapped(system.meridian(zone) - meridian)) < 1e-7
        and abs(system.origin_latitude - origin) < 1e-7
    ]
    # The first 3° zone is also the first 6° zone.
    return found[0 if "3-degree" in crs.name else -1] if found else None


def x_may_be_northing(crs: CRS) -> bool:
    """Whether surveyors who use this CRS call the northing X."""
    plane = horizontal(crs)
    north_first = [axis.direction for axis in plane.axis_info[:2]] == ["north", "east"]
    return plane.is_projected and (north_first or zone_prefix(crs) is not None)


@lru_cache(maxsize=32)
def _area(wkt: str) -> tuple[float, float, float, float] | None:
    crs = horizontal(CRS(wkt))
    if crs.area_of_use is None and (code := likely_code(crs)):
        crs = CRS.from_authority(*code)
    meridian = _parameter(crs, _CENTRAL_MERIDIAN)
    if crs.area_of_use is None:
        middle = None if meridian is None else float(np.degrees(meridian)) + prime_meridian(crs)
        return None if middle is None else (middle - 3, -84, middle + 3, 84)
    west, south, east, north = crs.area_of_use.bounds
    base = registered(crs.geodetic_crs.name) if meridian is not None and crs.geodetic_crs else None
    datum = base.area_of_use if base else None
    # EPSG lists some zones for one province, but they hold all along their datum.
    if datum is not None and datum.north - datum.south < 90:
        south, north = min(south, datum.south), max(north, datum.north)
    return west, south, east, north


def degrees_outside(crs: CRS, x: Floats, y: Floats) -> Floats:
    """How far each point is from the CRS's area of use, in degrees. Infinite if it is nowhere."""
    plane = horizontal(crs)
    if not (plane.is_projected or plane.is_geographic):
        return np.where(np.isfinite(x + y), 0.0, np.inf)
    longitude, latitude = to_degrees(crs, x, y)
    real = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
    if plane.is_projected:
        # Inverse projections fold impossible coordinates onto real places.
        projection = conversion(plane, plane.geodetic_crs)
        again = projection.transform(*projection.transform(x, y), direction="INVERSE")
        real &= np.hypot(again[0] - x, again[1] - y) < 100
    west, south, east, north = _area(crs.to_wkt()) or (-180, -90, 180, 90)
    width = east - west if east > west else east - west + 360
    across = np.abs(wrapped(longitude - west - width / 2)) - width / 2
    along = np.maximum(south - latitude, latitude - north)
    return np.where(real, np.maximum(np.maximum(across, along), 0), np.inf)


def fits(crs: CRS, x: Floats, y: Floats, margin: float) -> Bools:
    """Whether each point is within ``margin`` degrees of the area, and in the zone if any."""
    near = degrees_outside(crs, x, y) <= margin
    zone = zone_prefix(crs)
    return near if zone is None else near & (np.floor(x / 1e6) == zone)


def may_be_degrees(cell: Affine) -> bool:
    return abs(cell.c) <= 361 and abs(cell.f) <= 91 and math.hypot(cell.a, cell.d) < 0.5


def no_distances(in_degrees: bool) -> CrsError:
    hint = tr("--crs local for a plane in metres", "--crs local para un plano en metros")
    if in_degrees:
        hint = tr(
            "longitude and latitude on WGS 84 are EPSG:4326",
            "longitud y latitud en WGS 84 son EPSG:4326",
        )
    return CrsError(
        tr(
            f"The raster has no CRS, so its distances are unknown. Give it with --crs ({hint}).",
            f"El ráster no tiene SRC, así que sus distancias se desconocen. Indíquelo con --crs "
            f"({hint}).",
        )
    )


def ground_steps(crs: CRS | None, cell: Affine, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Length in metres of the two sides of ``cell``, centred on each point."""
    if crs is None:
        raise no_distances(may_be_degrees(cell))
    sides = ((cell.a, cell.d), (cell.b, cell.e))
    if is_plane(crs, x, y):
        across, down = (np.full(len(x), math.hypot(*side) * metres_per_unit(crs)) for side in sides)
    else:
        across, down = (_length(crs, x, y, *side) for side in sides)
    return across, down


def is_plane(crs: CRS, x: Floats, y: Floats) -> bool:
    """Whether the CRS's own distances can stand for ground distances around these points."""
    if not horizontal(crs).is_projected:
        return not (horizontal(crs).is_geographic or horizontal(crs).is_geocentric)
    middle = np.nanmedian(x, keepdims=True), np.nanmedian(y, keepdims=True)
    if degrees_outside(crs, *middle)[0] > 0:
        return True  # Made-up coordinates under a borrowed CRS have no ground to be true to.
    lengths = np.concatenate([_length(crs, *middle, *side) for side in ((1, 0), (0, 1))])
    return not (np.abs(lengths / metres_per_unit(crs) - 1) > _TRUE_TO_SCALE).any()


def _length(crs: CRS, x: Floats, y: Floats, dx: float, dy: float) -> Floats:
    # A short piece of the step, so that a parallel is not cut by its chord or run past a pole.
    part = 1e-2
    start = to_degrees(crs, x - dx * part / 2, y - dy * part / 2)
    end = to_degrees(crs, x + dx * part / 2, y + dy * part / 2)
    geod = horizontal(crs).get_geod()
    assert geod is not None
    return np.asarray(geod.inv(*start, *end)[2]) / part


def check_target_area(target: CRS, east: Floats, north: Floats) -> None:
    """Warn of a projection used far from where it is meant for: a wrong zone, most often."""
    some = np.flatnonzero(np.isfinite(east))[:: 1 + len(east) // 2000]
    if not horizontal(target).is_projected or len(some) == 0:
        return
    if np.median(degrees_outside(target, east[some], north[some])) > _FAR:
        warn(
            tr(
                f"The data lie far outside the area of {describe_crs(target)}, where its scale is "
                "poor. Check --to, and the signs of the coordinates.",
                f"Los datos quedan muy fuera del área de {describe_crs(target)}, donde su escala "
                "es mala. Revise --to, y los signos de las coordenadas.",
            )
        )
