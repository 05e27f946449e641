"""Read a CRS as the user or a file gives it, describe one, and tell whether two are the same."""

import codecs
import math
import re
from functools import lru_cache
from pathlib import Path

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from geogis.core.arrays import Floats
from geogis.core.errors import CrsError
from geogis.core.language import tr
from geogis.core.messages import ignoring
from geogis.spatial.crs_names import named_crs
from geogis.spatial.proj import conversion
from geogis.spatial.zones import is_centred, same_projection

CrsLike = CRS | str | int | Path

_LOCAL = (
    'LOCAL_CS["Local grid",LOCAL_DATUM["Local",0],UNIT["metre",1],'
    'AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
)


# The national projection on each global frame that a country has fixed at an epoch.
_NATIONAL_GRIDS = {
    "International Terrestrial Reference Frame 2008": 6372,
    "International Terrestrial Reference Frame 1992": 6362,
}


def parse_crs(crs: CrsLike) -> CRS:
    """A CRS from a code, name, WKT, PROJ string, ``.prj`` file or ``local`` (a plane in m)."""
    if isinstance(crs, CRS):
        return crs
    if hasattr(crs, "to_wkt"):  # rasterio's
        crs = crs.to_wkt()
    found = _read_crs(str(crs).strip())
    if found is None or horizontal(found).is_vertical:
        shown = str(crs)[:80]
        raise CrsError(
            tr(
                f"'{shown}' is not a CRS that can be read. Give a code such as EPSG:22193, a name "
                "such as 'POSGAR 2007, faja 3' or 'WGS 84, UTM 19S', a PROJ string, WKT or a .prj "
                "file.",
                f"'{shown}' no es un SRC que se pueda leer. Indique un código como EPSG:22193, un "
                "nombre como 'POSGAR 2007, faja 3' o 'WGS 84, UTM 19S', una cadena PROJ, WKT o un "
                "archivo .prj.",
            )
        )
    return found


def _read_crs(text: str) -> CRS | None:
    if text.lower() == "local":
        return CRS(_LOCAL)
    try:
        if text.lower().endswith((".prj", ".wkt")):
            data = Path(text).read_bytes()
            wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            text = data.decode("utf-16" if wide else "utf-8-sig", errors="replace").strip()
        if code := re.fullmatch(r"(?:EPSG[\s:_-]*)?([0-9]+)", text, re.IGNORECASE):
            return CRS.from_epsg(code[1])
        if any(mark in text for mark in "[={") or re.fullmatch(r"\w+:[\w:.+,/]+", text):
            return CRS(text)
    except (CRSError, OSError, ValueError):
        return None
    return named_crs(text[:200])


@lru_cache(maxsize=64)
def likely_code(crs: CRS) -> tuple[str, str] | None:
    """Of a registered CRS that is much like it. For one that has none, the search is slow."""
    return None if is_centred(crs.name) else crs.to_authority()


def _own_code(crs: CRS) -> tuple[str, str] | None:
    return likely_code(crs) and crs.to_authority(min_confidence=100)


@lru_cache(maxsize=64)
def describe_crs(crs: CRS) -> str:
    """For example ``Campo Inchauspe / Argentina 3 (EPSG:22193)``."""
    if code := _own_code(crs):
        return f"{crs.name} ({':'.join(code)})"
    if crs.name != "unknown":
        return str(crs.name)
    with ignoring(
        UserWarning, "You will likely lose"
    ):  # A PROJ string says less, which is the aim.
        return re.sub(r" \+(no_defs|type=crs)", "", crs.to_proj4() or crs.srs)[:160]


def crs_text(crs: CRS | None) -> str | None:
    """A CRS for a file of geogis's own: its code if it has one, else WKT."""
    if crs is None:
        return None
    code = _own_code(crs)
    return ":".join(code) if code else str(crs.to_wkt())


def same_crs(one: CRS, other: CRS) -> bool:
    """Whether two CRSs are one, with their heights and any datum shift that they carry."""
    if one.is_engineering and other.is_engineering:  # Files do not keep a local grid's names.
        return metres_per_unit(one) == metres_per_unit(other)
    return one.equals(other, ignore_axis_order=True)


def same_plane(one: CRS, other: CRS) -> bool:
    """Whether x and y mean the same in both."""
    return same_crs(horizontal(one), horizontal(other))


def may_be_same(one: CRS, other: CRS) -> bool:
    """Whether two labels of one file agree, though one may be a loose ``.prj``.

    Too lenient to skip a change of datum by.
    """
    one, other = (on_national_frame(crs, surely=True) or horizontal(crs) for crs in (one, other))
    if same_plane(one, other):
        return True
    names = [likely_code(crs) or crs.to_wkt("WKT1_ESRI") for crs in (one, other)]
    return bool(names[0] == names[1])


def on_national_frame(crs: CRS, *, surely: bool) -> CRS | None:
    """The CRS on the national frame that its global one may stand for.

    INEGI's ``.prj`` files say ITRF2008 for Mexico ITRF2008, which is that frame at one epoch. It
    is ``surely`` so where the projection is the country's own.
    """
    plane = horizontal(crs)
    base = plane.geodetic_crs
    code = _NATIONAL_GRIDS.get(base.datum.name) if base and base.datum else None
    if code is None or plane.is_geocentric:
        return None
    grid = CRS.from_epsg(code)
    if plane.is_projected and same_projection(plane, grid):
        return grid
    if surely or grid.geodetic_crs is None:
        return None
    if not plane.is_projected:
        return grid.geodetic_crs
    own = {key: value for key, value in plane.to_json_dict().items() if key != "id"}
    return CRS.from_json_dict(own | {"base_crs": grid.geodetic_crs.to_json_dict()})


def is_on_earth(crs: CRS) -> bool:
    return horizontal(crs).geodetic_crs is not None


def without_heights(crs: CRS) -> CRS:
    """The CRS in two dimensions. It keeps any datum shift that it carries."""
    return crs.sub_crs_list[0] if crs.is_compound else crs.to_2d()


def horizontal(crs: CRS) -> CRS:
    """The CRS without a vertical part or an attached datum shift."""
    while crs.is_compound or crs.is_bound:
        crs = crs.sub_crs_list[0] if crs.is_compound else CRS(crs.source_crs)
    return crs


def metres_per_unit(crs: CRS) -> float:
    return float(horizontal(crs).axis_info[0].unit_conversion_factor)


def prime_meridian(crs: CRS) -> float:
    """Degrees east of Greenwich from which the CRS counts its longitudes."""
    meridian = horizontal(crs).prime_meridian
    if meridian is None:
        return 0.0
    return math.degrees(meridian.longitude * float(meridian.unit_conversion_factor))


def no_latitudes(crs: CRS) -> CrsError:
    return CrsError(
        tr(
            f"{describe_crs(crs)} gives no latitudes. Use a geographic or projected CRS.",
            f"{describe_crs(crs)} no da latitudes. Use un SRC geográfico o proyectado.",
        )
    )


def to_degrees(crs: CRS, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Longitude from Greenwich and latitude, on the CRS's own datum. NaN where there is none."""
    plane = horizontal(crs)
    base = plane.geodetic_crs
    if base is None or plane.is_geocentric:
        raise no_latitudes(crs)
    if not plane.is_geographic:
        x, y = conversion(plane, base).transform(x, y)
    # Some old systems count in grads.
    factor = round(float(np.degrees(base.axis_info[0].unit_conversion_factor)), 12)
    lost = ~(np.isfinite(x) & np.isfinite(y))
    longitude = x * factor + prime_meridian(crs)
    return np.where(lost, np.nan, longitude), np.where(lost, np.nan, y * factor)


def agreed_crs(name: str, own: CRS | None, given: CRS | None) -> CRS | None:
    """The CRS of a file that may state one, when the user may have given one too."""
    if own is not None and own.name.lower().startswith("undefined"):
        own = None  # GeoPackage's stand-in for none.
    if own is None or given is None or may_be_same(own, given):
        return given or own
    raise CrsError(
        tr(
            f"{name} states {describe_crs(own)}, but --crs says {describe_crs(given)}. Leave "
            "--crs out; to change the CRS use 'geogis transform'. If the file is wrong, correct "
            "its CRS in your GIS.",
            f"{name} declara {describe_crs(own)}, pero --crs dice {describe_crs(given)}. Omita "
            "--crs; para cambiar de SRC use 'geogis transform'. Si el archivo está mal, corrija "
            "su SRC en su SIG.",
        )
    )


def require_wgs84(crs: CRS | None, name: str) -> None:
    """KML knows one CRS. GDAL would move data there without naming the operation."""
    if crs is None or not may_be_same(crs, CRS("EPSG:4326")):
        raise CrsError(
            tr(
                f"{name} must be in WGS 84 degrees. Transform the data to EPSG:4326 first.",
                f"{name} debe estar en grados WGS 84. Transforme antes los datos a EPSG:4326.",
            )
        )


def esri_wkt(crs: CRS) -> str:
    """The text of a .prj file."""
    try:
        return str(crs.to_wkt("WKT1_ESRI") or crs.to_wkt())
    except CRSError:
        return str(crs.to_wkt())
