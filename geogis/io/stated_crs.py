"""Reconcile the CRS that a file states with the one that the user gives."""

from pyproj import CRS
from pyproj.exceptions import CRSError

from geogis.core.crs import describe_crs, horizontal, is_one_crs
from geogis.core.errors import CrsError
from geogis.core.language import tr


def same_crs(one: CRS, other: CRS) -> bool:
    """Whether two definitions mean one CRS, though one may come from a ``.prj`` file."""
    one, other = horizontal(one), horizontal(other)
    if is_one_crs(one, other):
        return True
    return (one.to_authority() or one.to_wkt("WKT1_ESRI")) == (
        other.to_authority() or other.to_wkt("WKT1_ESRI")
    )


def agreed_crs(name: str, own: CRS | None, given: CRS | None) -> CRS | None:
    """The CRS of a file that may state one, when the user may have given one too."""
    if own is not None and own.name.lower().startswith("undefined"):
        own = None  # GeoPackage's stand-in for none.
    if own is None or given is None or same_crs(own, given):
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
    if crs is None or not same_crs(crs, CRS("EPSG:4326")):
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
