"""Gauss-Krüger and UTM zones on any datum, and EPSG's CRSs by their names."""

import re
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS
from pyproj.crs import CoordinateOperation, ProjectedCRS
from pyproj.crs.coordinate_operation import TransverseMercatorConversion, UTMConversion
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from geogis.core.arrays import Floats, wrapped
from geogis.core.errors import CrsError
from geogis.core.language import tr
from geogis.tables.headers import plain

_SHORT = {
    "inchauspe": "campoinchauspe",
    "inchauspe69": "campoinchauspe",
    "campoinchauspe69": "campoinchauspe",
    "campoinchauspe1969": "campoinchauspe",
    "chosmalal": "chosmalal1914",
    "hitoxviii": "hitoxviii1963",
    "posgar07": "posgar2007",
    "posgar1994": "posgar94",
    "posgar1998": "posgar98",
}


@cache
def _codes(kind: PJType) -> dict[str, str]:
    """EPSG's codes by name. A name that two of them share is left out."""
    found: dict[str, list[str]] = {}
    for info in query_crs_info("EPSG", kind):
        found.setdefault(_key(info.name), []).append(info.code)
    return {name: codes[0] for name, codes in found.items() if len(codes) == 1}


def _key(name: str) -> str:
    key = plain(name).replace(" ", "")
    return _SHORT.get(key, key)


def registered(name: str, kind: PJType = PJType.GEOGRAPHIC_2D_CRS) -> CRS | None:
    code = _codes(kind).get(_key(name))
    return CRS.from_epsg(code) if code else None


class ZoneSystem(NamedTuple):
    """Zones numbered eastward from 1, at scale 1, whose eastings start with their number."""

    label: str
    first_meridian: float
    width: float
    last: int
    origin_latitude: float

    def meridian(self, zone: int) -> float:
        return wrapped(self.first_meridian + (zone - 1) * self.width)

    def zone_at(self, longitude: ArrayLike) -> Floats:
        """NaN beyond the zones, but for half a degree: Argentina runs past both its outer edges."""
        span = self.last * self.width
        east = (np.asarray(longitude, float) - self.first_meridian + self.width / 2) % 360
        east = np.where(east > 180 + span / 2, east - 360, east)
        zone = np.clip(east // self.width + 1, 1, self.last)
        return np.where((east >= -0.5) & (east <= span + 0.5), zone, np.nan)


SYSTEMS = {
    "argentina": ZoneSystem("Argentina", -72, 3, 7, -90),
    "3-degree": ZoneSystem("3-degree Gauss-Kruger zone", 3, 3, 120, 0),
    "6-degree": ZoneSystem("Gauss-Kruger zone", 3, 6, 60, 0),
}


def projected(base: CRS, conversion: CoordinateOperation, label: str) -> CRS:
    """``conversion`` on the datum of ``base``: the registered CRS of that name, if there is one."""
    name = f"{base.name.removesuffix(' (CRS84)')} / {label}"
    made = CRS(ProjectedCRS(conversion, name, geodetic_crs=base.to_2d()).to_wkt())
    known = None if is_centred(name) else registered(name, PJType.PROJECTED_CRS)
    return known if known is not None and same_projection(known, made) else made


def is_centred(name: str) -> bool:
    """Whether `local_crs` made up this CRS for one survey, so that no register has it."""
    return bool(re.search(r" / (Transverse Mercator|Stereographic) -?[\d.]+, -?[\d.]+$", name))


def same_projection(one: CRS, other: CRS) -> bool:
    steps = [crs.coordinate_operation for crs in (one, other)]
    values = [{p.code: p.value for p in step.params} if step else {} for step in steps]
    methods = [step.method_name if step else "" for step in steps]
    return values[0] == values[1] and methods[0] == methods[1] and one.ellipsoid == other.ellipsoid


def zone_crs(base: CRS, system: ZoneSystem, zone: int) -> CRS:
    _check_zone(zone, system.last)
    conversion = TransverseMercatorConversion(
        system.origin_latitude, system.meridian(zone), zone * 1e6 + 500_000
    )
    return projected(base, conversion, f"{system.label} {zone}")


def utm_crs(base: CRS, zone: int, side: str) -> CRS:
    """``side`` is N or S."""
    _check_zone(zone, 60)
    return projected(base, UTMConversion(str(zone), side), f"UTM zone {zone}{side}")


def _check_zone(zone: int, count: int) -> None:
    if zone not in range(1, count + 1):
        raise CrsError(
            tr(
                f"There is no zone {zone}: these zones run from 1 to {count}.",
                f"No existe la faja {zone}: estas fajas van de 1 a {count}.",
            )
        )


def is_argentine(base: CRS) -> bool:
    """Whether the datum is one of Argentina's own."""
    area = base.area_of_use.name if base.area_of_use else ""
    return area.startswith(("Argentina", "Chile - Tierra del Fuego"))
