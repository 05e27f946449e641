"""GXF's #MAP_PROJECTION: a name; a datum with its ellipsoid; a method with its parameters."""

import math

from pyproj import CRS
from pyproj.enums import PJType
from pyproj.exceptions import CRSError

from geogis.core.language import tr
from geogis.core.messages import warn
from geogis.io.rasters.stored import AxisUnit
from geogis.spatial.crs import horizontal, metres_per_unit, prime_meridian
from geogis.spatial.zones import projected, registered, same_projection

_AT_ORIGIN = {"lat_0": "8801", "lon_0": "8802", "k_0": "8805", "x_0": "8806", "y_0": "8807"}
_CONIC = {"lat_1": "8823", "lat_2": "8824", "lat_0": "8821", "lon_0": "8822"}
_CONIC |= {"x_0": "8826", "y_0": "8827"}
# By GXF's name of a method: PROJ's, EPSG's, and the parameters in GXF's order.
_METHODS = {
    "Transverse Mercator": ("tmerc", "9807", _AT_ORIGIN),
    "Lambert Conic Conformal (1SP)": ("lcc", "9801", _AT_ORIGIN),
    "Lambert Conic Conformal (2SP)": ("lcc", "9802", _CONIC),
    "Mercator (1SP)": ("merc", "9804", _AT_ORIGIN),
    "Oblique Stereographic": ("sterea", "9809", _AT_ORIGIN),
    "Polar Stereographic": ("stere", "9810", _AT_ORIGIN),
    "*Albers Conic": ("aea", "9822", _CONIC),
}


def read(lines: list[list[str]], axes: AxisUnit, name: str) -> CRS | None:
    """The numbers decide. The names only tell the datum, and EPSG's code if they fit."""
    if not lines or lines[0][0].lstrip("*").lower() in ("unknown", "none", ""):
        return None
    title = " ".join(lines[0]).lstrip("*")
    known = registered(title, PJType.PROJECTED_CRS) or registered(title)
    try:
        crs = _built(lines, title, known, axes) if len(lines) > 1 else known
    except (CRSError, ValueError, LookupError, ZeroDivisionError):
        crs = None
    if crs is None:
        warn(
            tr(
                f"The projection of {name}, '{title}', cannot be read. Give it with --crs.",
                f"No se puede leer la proyección de {name}, '{title}'. Indíquela con --crs.",
            )
        )
    return crs


def _built(lines: list[list[str]], title: str, known: CRS | None, axes: AxisUnit) -> CRS | None:
    datum, major, eccentricity, meridian = (*lines[1], "0")[:4]
    a, e = float(major), float(eccentricity)
    b = a * (1 - 1 / e) if e > 1 else a * math.sqrt(1 - e * e)  # Some give 1/f there.
    bases = (known and known.geodetic_crs, registered(datum), registered(title.split("/")[0]))
    fitting = [base for base in bases if base and _has_axes(base, a, b)]
    base = fitting[0] if fitting else CRS(f"+proj=longlat +a={a} +b={b} +pm={float(meridian)}")
    method, *numbers = lines[2] if len(lines) > 2 else ["Geographic"]
    if method.lower() == "geographic":
        return None if known and known.is_projected else base
    found = [entry for key, entry in _METHODS.items() if key.lower() == method.lower()]
    if not found:
        return known if known and fitting and known.is_projected else None
    values = dict(zip(found[0][2], map(float, numbers), strict=False))
    if len(values) < len(found[0][2]):
        return None
    if axes not in (None, 1) and (values["x_0"] or values["y_0"]):
        # Programs differ on the unit of the false origin, so only a known name will do.
        return known if fitting else None
    if found[0][1] == "9801":
        values["lat_1"] = values["lat_0"]
    words = " ".join(f"+{key}={value}" for key, value in values.items())
    conversion = CRS(f"+proj={found[0][0]} {words} +a={a} +b={b}").coordinate_operation
    assert conversion is not None
    made = projected(base, conversion, title.rpartition("/")[2].strip())
    if not fitting:
        return made
    if known and same_projection(known, made):
        return known
    alike = (CRS.from_epsg(match.code) for match in made.list_authority("EPSG", 25)[:20])
    return next((c for c in alike if c.datum == base.datum and same_projection(c, made)), made)


def _has_axes(crs: CRS, major: float, minor: float) -> bool:
    shape = crs.ellipsoid
    return shape is not None and (
        abs(shape.semi_major_metre - major) + abs(shape.semi_minor_metre - minor) < 0.5
    )


def text(crs: CRS | None) -> str | None:
    """``None`` for a CRS that GXF cannot state, which is left to the side files."""
    plane = crs and horizontal(crs)
    if not plane or plane.geodetic_crs is None or plane.ellipsoid is None:
        return None
    method, step = '"Geographic"', plane.coordinate_operation
    if plane.is_projected and step is not None:
        found = [(key, e[2]) for key, e in _METHODS.items() if e[1] == step.method_code]
        if not found or metres_per_unit(plane) != 1:
            return None
        values = {
            p.code: _plain(float(p.value), p.unit_conversion_factor, p.unit_category)
            for p in step.params
        }
        numbers = ",".join(f"{values.get(code, 0):.12g}" for code in found[0][1].values())
        method = f'"{found[0][0]}",{numbers}'
    a, b = plane.ellipsoid.semi_major_metre, plane.ellipsoid.semi_minor_metre
    datum = f"{a:.12g},{math.sqrt(1 - (b / a) ** 2):.12g},{prime_meridian(plane):.12g}"
    lines = [_quoted(plane), f"{_quoted(plane.geodetic_crs)},{datum}", method]
    # A backslash carries a long line on.
    return "\n".join(line if len(line) < 80 else f"{line[:78]}\\\n{line[78:]}" for line in lines)


def _plain(value: float, factor: float, category: str) -> float:
    """In degrees or metres."""
    return math.degrees(value * factor) if category == "angular" else value * factor


def _quoted(crs: CRS) -> str:
    """A star marks a name that is not EPSG's."""
    own = crs.to_authority(min_confidence=100) is None
    name = "custom" if crs.name == "unknown" else " ".join(crs.name.replace('"', "").split())
    return f'"{"*" * own}{name[:70]}"'
