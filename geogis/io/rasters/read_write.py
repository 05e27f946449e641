"""Read and write grids. Content tells the format on reading, and the extension on writing."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from geogis.core.arrays import Bools, Floats
from geogis.core.checks import check_choice
from geogis.core.colours import RAMPS
from geogis.core.effects import needs
from geogis.core.errors import InputError, OutputError
from geogis.core.language import Text, tr
from geogis.core.messages import warn
from geogis.core.options import STYLE, RasterStyle
from geogis.io import icgem
from geogis.io.companions import beside
from geogis.io.formats import raster_format
from geogis.io.options import BAND, RasterFormat
from geogis.io.provenance import read_side_file
from geogis.io.rasters import ermapper, gdal, geosoft, gravsoft, gxf, labels, surfer, xyz
from geogis.io.rasters.data_arrays import from_xarray
from geogis.io.rasters.gdal import SURFER_BLANK
from geogis.io.rasters.gdal import open_raster as open_raster
from geogis.io.rasters.stored import Stored, located
from geogis.io.staging import staged
from geogis.spatial.crs import CrsLike, parse_crs
from geogis.spatial.grid import Grid, GridLike, as_grid
from geogis.tables.text import existing_file

_USUAL_BLANKS = (-9999, -32767, -32768, -99999, -999999)
_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_THROUGH_GDAL = {
    "surfer6": ("GSBG", SURFER_BLANK),
    "surfer-ascii": ("GSAG", SURFER_BLANK),
    "esri-ascii": ("AAIGrid", -99999999.0),
}


def read_raster(
    path: GridLike, crs: CrsLike | None = None, *, band: int = BAND, nodata: float | None = None
) -> Grid:
    """Read a grid: GeoTIFF, Surfer, Geosoft, GXF, netCDF, ICGEM, GRAVSOFT, XYZ and others.

    Parameters
    ----------
    path : str or Path
        The file. Its format is found from the content. An open rasterio dataset or an xarray
        DataArray may stand for it.
    crs : CRS, str, int or None
        The CRS of a raster that does not state its own.
    band : int
        The band, counted from 1. In netCDF it is one of the grid variables, and in text one of the
        columns of values.
    nodata : float or None
        A value that means "no data" but is not declared so in the file. In a file that packs its
        values by a scale and an offset, it is the value as stored.

    Returns
    -------
    grid : Grid
        The values in the file's unit, unpacked by any scale and offset. Blanks are NaN.

    Examples
    --------
    >>> import geogis
    >>> grid = geogis.read_raster("basin/anomaly.tif")
    >>> grid.shape, grid.unit, grid.crs.to_epsg()
    ((49, 61), 'mGal', 22193)
    """
    given = None if crs is None else parse_crs(crs)
    name, stored = _named_grid(path, band, given)
    grid = located(stored, labels.chosen_crs(stored, given, name), name)
    values, is_packed = grid.values, (stored.scale, stored.offset) != (1, 0)
    if is_packed and nodata is not None and not _is_near(values, nodata).any():
        nodata = (nodata - stored.offset) / stored.scale  # It was read off the map.
    _blank(values, nodata, name)
    if is_packed:
        values *= stored.scale
        values += stored.offset
    return grid


def _named_grid(source: Any, band: int, given: CRS | None) -> tuple[str, Stored]:
    if isinstance(source, Grid):
        return "Grid", Stored(source.with_values(source.values.copy(), **source.metadata))
    if hasattr(source, "dims") and hasattr(source, "coords"):
        return "DataArray", Stored(from_xarray(source, given))
    if hasattr(source, "nodatavals"):
        if not source.closed:
            gdal.check_placed(source, source.name)
            return source.name, gdal.read_dataset(source, source.name, band)
        source = source.name
    path = main_file(source)
    record = read_side_file(path)
    stored = _read(path, band, aux_xml=not record)
    return path.name, stored._replace(grid=labels.read_beside(stored.grid, path, record, given))


def main_file(path: Any) -> Path:
    """ER Mapper's values lie in a file with no extension, beside their header."""
    found = existing_file(path)
    return (None if found.suffix else beside(found, ".ers")) or found


def is_netcdf(path: Path) -> bool:
    with existing_file(path).open("rb") as file:
        return file.read(4) in _NETCDF


def own_reader(path: Path) -> Callable[[Path, int], Stored] | None:
    """The reader of a format that GDAL does not know, or misreads."""
    with path.open("rb") as file:
        head = file.read(20_000)
    if head[:4] in (*_NETCDF, b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
        return None
    for family in (surfer, geosoft, gxf):
        if family.recognises(head):
            return partial(_only_band, family.read)
    if icgem.recognises(head) or (path.suffix.lower() == ".gdf" and b"\0" not in head):
        return xyz.read_icgem
    if path.suffix.lower() not in xyz.SUFFIXES and gravsoft.recognises(head, path.suffix.lower()):
        return partial(_only_band, gravsoft.read)
    return xyz.read if xyz.recognises(head, path) else None


def _only_band(read: Callable[[Path], Stored], path: Path, band: int) -> Stored:
    gdal.check_band(path.name, band, 1)
    return read(path)


def _read(path: Path, band: int, aux_xml: bool) -> Stored:
    if is_netcdf(path):
        from geogis.io.rasters import netcdf

        return netcdf.read(path, band) or gdal.read(path, band)
    reader = own_reader(path)
    return reader(path, band) if reader else gdal.read(path, band, aux_xml)


def _is_near(values: Floats, nodata: float) -> Bools:
    # People quote the huge ones rounded.
    margin = abs(nodata) * (1e-2 if abs(nodata) > 1e30 else 1e-7)
    return (values >= nodata - margin) & (values <= nodata + margin)


def _blank(values: Floats, nodata: float | None, name: str) -> None:
    """Blank ``nodata``, and refuse values that can only be blanks nobody declared."""
    if nodata is not None:
        values[_is_near(values, nodata)] = np.nan
    low, high = np.fmin.reduce(values, None), np.fmax.reduce(values, None)
    if math.isclose(high, SURFER_BLANK, rel_tol=1e-4):
        return _blank(values, SURFER_BLANK, name)
    found = max(low, high, key=abs)
    if not abs(found) > 1e30:
        rest = values[values > low] if low in _USUAL_BLANKS else values[:0]
        if not rest.size or rest.min() - low < max(np.ptp(rest), 1000) / 2:
            return None
        found = low
    raise InputError(
        tr(
            f"{name} holds {found:g}, which looks like a no-data value that it does not declare. "
            f"Give --nodata {found:g}.",
            f"{name} contiene {found:g}, que parece un valor nulo no declarado. Use --nodata "
            f"{found:g}.",
        )
    )


def write_raster(
    grid: GridLike,
    path: str | Path,
    *,
    format: RasterFormat | None = None,
    style: RasterStyle = STYLE,
    overwrite: bool = False,
) -> None:
    """Write a grid, whole or not at all, with its CRS, unit and the record of how it was made.

    Parameters
    ----------
    grid : Grid or path
        The grid to write.
    path : str or Path
        The file. Its extension gives the format: ``.tif``, ``.grd`` (Surfer 7), ``.gxf``, ``.asc``,
        ``.ers``, ``.nc``, ``.xyz`` or ``.kmz``.
    format : str or None
        Another format with the same extension: ``"cog"`` for a .tif, and ``"surfer-ascii"``,
        ``"surfer6"`` or ``"netcdf"`` for a .grd.
    style : str
        The colours of a .kmz, as in :func:`plot_map`. That format needs a grid in EPSG:4326.
    overwrite : bool
        Replace the file if it exists. Otherwise that is an error.

    Examples
    --------
    A Surfer grid holds no CRS or unit, so they go in files beside it.

    >>> import geogis
    >>> geogis.write_raster("basin/anomaly.tif", "anomaly.grd", overwrite=True)
    >>> grid = geogis.read_raster("anomaly.grd")
    >>> grid.unit, grid.crs.to_epsg()
    ('mGal', 22193)
    """
    grid = as_grid(grid)
    reason = Text("only a KMZ has colours", "solo un KMZ tiene colores")
    needs(Path(path).suffix.lower() == ".kmz", reason, style=style != STYLE)
    with staged(overwrite) as stage, stage.writing(Path(path)) as hidden:
        save_raster(grid, hidden, {}, format, style)


def save_raster(
    grid: Grid,
    path: Path,
    metadata: Mapping[str, Any],
    format: RasterFormat | None = None,
    style: RasterStyle = STYLE,
) -> None:
    """Write to a path that is already staged."""
    check_choice("style", style, RAMPS)
    format = raster_format(path, format)
    grid = Grid(grid.values, grid.transform, grid.crs, grid.unit, {**metadata, **grid.metadata})
    _check_fits(grid, format)
    if format in ("geotiff", "cog"):
        (gdal.write_cog if format == "cog" else gdal.write_geotiff)(grid, path)
        if not gdal.keeps_crs(grid, path):
            labels.write_aux_xml(grid, path)
    elif format == "netcdf":
        from geogis.io.rasters import netcdf

        netcdf.write(grid, path)
    elif format == "kmz":
        from geogis.io.rasters import kmz

        kmz.write(grid, path, style)
    else:
        if format in _THROUGH_GDAL:
            gdal.write_other(*_THROUGH_GDAL[format], grid, path)
        else:
            writers = {"ermapper": ermapper, "gxf": gxf, "surfer": surfer, "xyz": xyz}
            writers[format].write(grid, path)
        labels.write_beside(grid, path)


def _check_fits(grid: Grid, format: str) -> None:
    """Refuse what the format would misplace, and say what it would round."""
    problem = ""
    if grid.rotated and format not in ("geotiff", "cog", "gxf"):
        problem = tr("is rotated", "está rotado")
    elif format == "esri-ascii" and not math.isclose(*grid.spacing, rel_tol=1e-9):
        problem = tr("has oblong cells", "tiene celdas rectangulares")
    elif format not in ("geotiff", "cog") and min(grid.shape) < 2:
        problem = tr("has a single row or column", "tiene una sola fila o columna")
    elif format in ("surfer6", "surfer-ascii") and max(grid.shape) > 32767:
        problem = tr("is over 32767 nodes long", "supera los 32767 nodos de largo")
    elif format == "surfer" and grid.values.size > surfer.MOST_NODES:
        problem = tr("is over 2 GB", "supera los 2 GB")
    if problem:
        raise OutputError(
            tr(
                f"The raster {problem}, which {format} cannot hold. Write a GeoTIFF, or resample "
                "it with 'geogis transform'.",
                f"El ráster {problem}, lo que {format} no admite. Escriba un GeoTIFF, o "
                "remuestréelo con 'geogis transform'.",
            )
        )
    if format == "surfer6" and (largest := np.fmax.reduce(np.abs(grid.values), None)) > 16_384:
        step = np.spacing(np.float32(largest))
        warn(
            tr(
                f"Surfer 6 rounds these values to steps of {step:.3g}. --format surfer does not.",
                f"Surfer 6 redondea estos valores a pasos de {step:.3g}. --format surfer no.",
            )
        )
