"""Rasters through GDAL, which writes GeoTIFF, Surfer 6 and ESRI ASCII, and reads many more."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.enums import ColorInterp, MaskFlags, Resampling
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

from geogis.core.arrays import Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import ignoring
from geogis.io.provenance import from_tags, tags
from geogis.io.rasters import ermapper, large_tiff
from geogis.io.rasters.large_tiff import TILE
from geogis.io.rasters.lengths import check_length, check_raw
from geogis.io.rasters.stored import Stored, check_last_number
from geogis.spatial.crs import parse_crs
from geogis.spatial.grid import Grid, check_size
from geogis.tables.text import cut_short, existing_file

SURFER_BLANK = 1.70141e38
_LARGE = 2_000_000  # nodes, from which a GeoTIFF is written tile by tile
_BIG = 3.5e9  # bytes of values. With their overviews they may pass the 4 GB of a classic TIFF.
_KEYWORD = re.compile(rb"(?i)\s*(?!nan|inf|null\s)[a-z]")
# GDAL would otherwise round ESRI ASCII to float32.
_READING = {
    "AAIGRID_DATATYPE": "Float64",
    "GDAL_NUM_THREADS": "ALL_CPUS",
}
_PACKING = {"compress": "deflate", "num_threads": "all_cpus", "bigtiff": "if_safer"}
_TILED: dict[str, Any] = {
    "tiled": True,
    "blockxsize": TILE,
    "blockysize": TILE,
    "compress": "deflate",
    "predictor": 3,
    "zlevel": 1,
    "endianness": "little",
}


@contextmanager
def open_raster(path: str | Path, aux_xml: bool = True) -> Iterator[rasterio.DatasetReader]:
    """A GDAL dataset that has a place on a map; GDAL's errors become geogis's."""
    path = existing_file(path).resolve()
    check_length(path)
    try:
        with rasterio.Env(**_READING, **({} if aux_xml else {"GDAL_PAM_ENABLED": False})):
            with ignoring(NotGeoreferencedWarning):
                source = rasterio.open(path)
            with source:
                check_placed(source, path.name)
                check_raw(source)
                yield source
    except (RasterioError, CRSError, UnicodeError) as error:
        cause = str(error.__cause__ or error).rstrip(".")
        raise InputError(
            tr(
                f"Cannot read {path.name} as a raster: {cause}. Export it again, as a GeoTIFF.",
                f"No se puede leer {path.name} como ráster: {cause}. Expórtelo como GeoTIFF.",
            )
        ) from None


def check_band(name: str, band: int, count: int) -> None:
    if not 1 <= band <= count:
        raise InputError(
            tr(
                f"{name} has {count} bands, so --band cannot be {band}.",
                f"{name} tiene {count} bandas, así que --band no puede ser {band}.",
            )
        )


def check_placed(source: rasterio.DatasetReader, name: str) -> None:
    if source.transform.is_identity and not source.subdatasets:
        raise InputError(
            tr(
                f"Cannot read {name} as a raster: it has no place on a map. Export it again, as a "
                "GeoTIFF.",
                f"No se puede leer {name} como ráster: no tiene ubicación en un mapa. Expórtelo "
                "como GeoTIFF.",
            )
        )


def read(path: Path, band: int, aux_xml: bool = True) -> Stored:
    with open_raster(path, aux_xml) as source:
        stored = read_dataset(source, path.name, band)
        if source.driver in ("AAIGrid", "GSAG", "GRASSASCIIGrid"):
            _check_text(path, source.width * source.height)
        elif source.driver == "ERS":
            stored = stored._replace(grid=ermapper.with_signs(stored.grid, path))
    return stored


def _check_text(path: Path, nodes: int) -> None:
    """GDAL gives a last value that is missing as 0."""
    count, tail = 0, b""
    with path.open("rb") as file:
        for line in file:
            count += 0 if _KEYWORD.match(line) else len(line.split())
            tail = (tail + line[-200:])[-200:]
    if count < nodes and count:
        raise cut_short(path.name)
    check_last_number(tail, path.name)


def read_dataset(source: rasterio.DatasetReader, name: str, band: int) -> Stored:
    check_band(name, band, source.count)
    check_size(source.height, source.width, source.res[0])
    if source.dtypes[band - 1].startswith("complex") or (
        source.dtypes[0] == "uint8" and ColorInterp.red in source.colorinterp
    ):
        raise InputError(
            tr(
                f"{name} is a picture, not a grid of values. Export the values.",
                f"{name} es una imagen, no una grilla de valores. Exporte los valores.",
            )
        )
    values = read_values(source, band)
    # GDAL names ER Mapper's CRSs in a way that PROJ alone does not know again.
    code = source.crs and source.driver == "ERS" and source.crs.to_epsg()
    crs = parse_crs(code or source.crs.to_wkt()) if source.crs else None
    unit = source.units[band - 1] or ""
    grid = Grid(values, source.transform, crs, unit, from_tags(source.tags()))
    return Stored(grid, None, source.scales[band - 1], source.offsets[band - 1])


def read_values(source: rasterio.DatasetReader, band: int, window: Any = None) -> Floats:
    """As stored, with NaN for no data."""
    values: Floats = source.read(band, window=window, out_dtype="float64")
    # A NaN needs no mask, which GDAL would read the file again to make.
    marked_by_nan = source.nodata is not None and np.isnan(source.nodata)
    if not marked_by_nan and MaskFlags.all_valid not in source.mask_flag_enums[band - 1]:
        values[source.read_masks(band, window=window) == 0] = np.nan
    return values


@contextmanager
def _by_way_of_memory(path: Path) -> Iterator[str]:
    """GDAL does not always report a write that fails, so Python does the writing."""
    with rasterio.MemoryFile(ext=path.suffix) as memory, rasterio.Env(GDAL_PAM_ENABLED=False):
        yield memory.name
        path.write_bytes(memory.getbuffer())


@contextmanager
def _filled(
    grid: Grid, path: str, driver: str, blank: float, **options: Any
) -> Iterator[rasterio.io.DatasetWriter]:
    with (
        ignoring(NotGeoreferencedWarning),
        rasterio.open(
            path,
            "w",
            driver=driver,
            height=grid.shape[0],
            width=grid.shape[1],
            count=1,
            dtype="float64",
            crs=grid.crs.to_wkt() if grid.crs else None,
            transform=grid.transform,
            nodata=blank,
            **options,
        ) as target,
    ):
        values = grid.values if np.isnan(blank) else np.nan_to_num(grid.values, nan=blank)
        target.write(values[None])
        yield target


def _describe(target: rasterio.io.DatasetWriter, grid: Grid) -> None:
    target.units = (grid.unit,)
    target.update_tags(**tags(grid.metadata))


def write_geotiff(grid: Grid, path: Path) -> None:
    # Halving would bring a quarter more to compress, for little gain on a screen.
    factors = [4**n for n in range(1, 8) if max(grid.shape) > 2 * TILE * 4 ** (n - 1)]
    if grid.values.size >= _LARGE:
        large_tiff.write(grid.values, factors, _model(grid), _compressed, path)
        return
    with (
        rasterio.Env(GDAL_NUM_THREADS="ALL_CPUS", ZLEVEL_OVERVIEW=1),
        _by_way_of_memory(path) as name,
        _filled(grid, name, "GTiff", np.nan, num_threads="all_cpus", **_TILED) as file,
    ):
        _describe(file, grid)
        if factors:
            file.build_overviews(factors, Resampling.nearest)


def _model(grid: Grid) -> bytes:
    """A GeoTIFF of the grid's first node, with the tags of the whole."""
    corner = Grid(grid.values[:1, :1], grid.transform, grid.crs)
    big = "yes" if grid.values.nbytes > _BIG else "no"
    with rasterio.MemoryFile(ext=".tif") as memory, rasterio.Env(GDAL_PAM_ENABLED=False):
        with _filled(corner, memory.name, "GTiff", np.nan, bigtiff=big, **_TILED) as file:
            _describe(file, grid)
        return bytes(memory.getbuffer())


def _compressed(values: Floats) -> list[bytes]:
    """The tiles of one row of them, as a GeoTIFF stores them."""
    anywhere = Grid(values, rasterio.Affine.scale(2, -2), None)
    with rasterio.MemoryFile(ext=".tif") as memory:
        with _filled(anywhere, memory.name, "GTiff", np.nan, num_threads=1, **_TILED):
            pass
        with rasterio.open(memory.name) as file:
            places = [
                [int(file.get_tag_item(f"BLOCK_{n}_{at}_0", "TIFF", 1)) for n in ("OFFSET", "SIZE")]
                for at in range(-(-values.shape[1] // TILE))
            ]
        stored = memory.getbuffer()
        return [bytes(stored[start : start + size]) for start, size in places]


def keeps_crs(grid: Grid, path: Path) -> bool:
    """Open a GeoTIFF that was just written. Its keys cannot hold every CRS."""
    check_length(path)
    with ignoring(NotGeoreferencedWarning), rasterio.open(path) as written:
        return grid.crs is None or bool(written.crs)


def write_cog(grid: Grid, path: Path) -> None:
    with _filled(grid, "memory", "MEM", np.nan) as source, _by_way_of_memory(path) as name:
        _describe(source, grid)
        rasterio.shutil.copy(source, name, "COG", predictor="yes", resampling="average", **_PACKING)


def write_other(driver: str, blank: float, grid: Grid, path: Path) -> None:
    """The CRS is left to the side files, which hold it better than these formats do."""
    options = {"significant_digits": 17} if driver == "AAIGrid" else {}
    plain = Grid(grid.values, grid.transform, None)
    with _filled(plain, "memory", "MEM", blank) as source, _by_way_of_memory(path) as name:
        rasterio.shutil.copy(source, name, driver, **options)
