"""Read a coordinate reference system as the user gives it, and describe one."""

from pathlib import Path

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from geogis.core.arrays import Floats
from geogis.core.errors import CrsError
from geogis.core.language import tr

CrsLike = CRS | str | int | Path

_LOCAL = (
    'LOCAL_CS["Local grid",LOCAL_DATUM["Local",0],UNIT["metre",1],'
    'AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
)


def parse_crs(crs: CrsLike) -> CRS:
    """A CRS from a code, WKT, a PROJ string, a ``.prj`` file or ``local`` (a plane in metres)."""
    if isinstance(crs, CRS):
        return crs
    text = str(crs).strip()
    if text.lower() == "local":
        return CRS(_LOCAL)
    try:
        if text.lower().endswith((".prj", ".wkt")):
            text = Path(text).read_text(encoding="utf-8-sig", errors="replace")
        # PROJ takes any loose word for the name of some CRS, which would be a guess.
        if any(mark in text for mark in ":[={") or text.isdecimal():
            return CRS(text)
    except (CRSError, OSError):
        pass
    raise CrsError(
        tr(
            f"'{str(crs)[:80]}' is not a CRS that can be read. Give a code such as EPSG:22193, a "
            "PROJ string, WKT or a .prj file.",
            f"'{str(crs)[:80]}' no es un SRC que se pueda leer. Indique un código como EPSG:22193, "
            "una cadena PROJ, WKT o un archivo .prj.",
        )
    )


def describe_crs(crs: CRS) -> str:
    """For example ``Campo Inchauspe / Argentina 3 (EPSG:22193)``."""
    code = crs.to_authority(min_confidence=100)
    if code:
        return f"{crs.name} ({':'.join(code)})"
    return str(crs.name if crs.name != "unknown" else crs.srs[:120])


def horizontal(crs: CRS) -> CRS:
    """The CRS without a vertical part or an attached datum shift."""
    while crs.is_compound or crs.is_bound:
        crs = crs.sub_crs_list[0] if crs.is_compound else CRS(crs.source_crs)
    return crs


def metres_per_unit(crs: CRS) -> float:
    return float(horizontal(crs).axis_info[0].unit_conversion_factor)


def to_degrees(crs: CRS, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Longitude and latitude on the CRS's own datum. NaN where the projection has no answer."""
    plane = horizontal(crs)
    base = plane.geodetic_crs
    if base is None or plane.is_geocentric:
        raise CrsError(
            tr(
                f"{describe_crs(crs)} gives no latitudes. Use a geographic or projected CRS.",
                f"{describe_crs(crs)} no da latitudes. Use un SRC geográfico o proyectado.",
            )
        )
    if not plane.is_geographic:
        x, y = Transformer.from_crs(plane, base, always_xy=True).transform(x, y)
    # Some old systems count in grads.
    factor = round(float(np.degrees(base.axis_info[0].unit_conversion_factor)), 12)
    lost = ~(np.isfinite(x) & np.isfinite(y))
    return np.where(lost, np.nan, x * factor), np.where(lost, np.nan, y * factor)
