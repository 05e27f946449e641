"""The formats that geogis writes, by name and extension. Light enough for ``--help``."""

from pathlib import Path

from geogis.core.checks import check_choice
from geogis.core.errors import OutputError
from geogis.core.language import tr
from geogis.io.options import RasterFormat

# The first format with an extension is what that extension means.
RASTER_FORMATS: dict[RasterFormat, tuple[str, ...]] = {
    "geotiff": (".tif", ".tiff"),
    "cog": (".tif", ".tiff"),
    "surfer": (".grd",),
    "surfer6": (".grd",),
    "surfer-ascii": (".grd",),
    "gxf": (".gxf",),
    "esri-ascii": (".asc",),
    "ermapper": (".ers",),
    "netcdf": (".nc", ".grd"),
    "xyz": (".xyz",),
    "kmz": (".kmz",),
}
TABLE_SUFFIXES = (".gpkg", ".csv", ".xlsx", ".parquet")
LAYER_SUFFIXES = (*TABLE_SUFFIXES, ".shp", ".geojson", ".dxf", ".kml")
WGS84_SUFFIXES = (".kml", ".kmz")


def raster_format(path: Path, given: RasterFormat | None = None) -> RasterFormat:
    if given is not None:
        check_choice("format", given, RASTER_FORMATS)
    names = list(RASTER_FORMATS) if given is None else [given]
    check_suffix(path, tuple(suffix for name in names for suffix in RASTER_FORMATS[name]))
    return next(name for name in names if path.suffix.lower() in RASTER_FORMATS[name])


def check_suffix(path: Path, suffixes: tuple[str, ...]) -> None:
    if path.suffix.lower() not in suffixes:
        known = ", ".join(dict.fromkeys(suffixes))
        raise OutputError(
            tr(
                f"This output cannot be written as '{path.name}'. End its name in: {known}.",
                f"Esta salida no se puede escribir como '{path.name}'. Use la extensión: {known}.",
            )
        )
