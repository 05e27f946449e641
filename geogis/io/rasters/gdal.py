"""The formats that GDAL reads and writes: GeoTIFF, Surfer 6, ESRI ASCII and ER Mapper."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.enums import ColorInterp, Resampling
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import ignoring
from geogis.io.provenance import from_tags, tags
from geogis.spatial.crs import parse_crs
from geogis.spatial.grid import Grid, check_size
from geogis.tables.text import existing_file

SURFER_BLANK = 1.70141e38
_TILE = 256
# GDAL would otherwise round the text formats to float32.
_READING = {
    "AAIGRID_DATATYPE": "Float64",
    "GXF_DATATYPE": "Float64",
    "GDAL_NUM_THREADS": "ALL_CPUS",
}
_PACKING = {"compress": "deflate", "num_threads": "all_cpus", "bigtiff": "if_safer"}


@contextmanager
def open_raster(path: str | Path) -> Iterator[rasterio.DatasetReader]:
    """A GDAL dataset that has a place on a map; GDAL's errors become geogis's."""
    path = existing_file(path).resolve()
    # ER Mapper's values lie in a file with no extension, beside their header.
    if not path.suffix and path.with_suffix(".ers").is_file():
        path = path.with_suffix(".ers")
    try:
        with rasterio.Env(**_READING):
            with ignoring(NotGeoreferencedWarning):
                source = rasterio.open(path)
            with source:
                check_placed(source, path.name)
                yield source
    except (RasterioError, UnicodeError) as error:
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


def read(path: Path, band: int) -> Grid:
    with open_raster(path) as source:
        return read_dataset(source, path.name, band)


def read_dataset(source: rasterio.DatasetReader, name: str, band: int) -> Grid:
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
    # A NaN needs no mask, which GDAL would read the whole file again to make.
    masked = source.nodata is None or not np.isnan(source.nodata)
    values = np.ma.filled(source.read(band, masked=masked, out_dtype="float64"), np.nan)
    if (source.scales[band - 1], source.offsets[band - 1]) != (1, 0):
        values = values * source.scales[band - 1] + source.offsets[band - 1]
    crs = parse_crs(source.crs.to_wkt()) if source.crs else None
    unit = source.units[band - 1] or ""
    return Grid(values, source.transform, crs, unit, from_tags(source.tags()))


@contextmanager
def _filled(
    grid: Grid, path: Path | str, driver: str, blank: float, **options: Any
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
    factors = [4**n for n in range(1, 8) if max(grid.shape) > 2 * _TILE * 4 ** (n - 1)]
    with (
        rasterio.Env(GDAL_NUM_THREADS="ALL_CPUS", ZLEVEL_OVERVIEW=1),
        _filled(grid, path, "GTiff", np.nan, tiled=True, predictor=3, zlevel=1, **_PACKING) as file,
    ):
        _describe(file, grid)
        if factors:
            file.build_overviews(factors, Resampling.nearest)


def write_cog(grid: Grid, path: Path) -> None:
    with _filled(grid, "memory", "MEM", np.nan) as source:
        _describe(source, grid)
        rasterio.shutil.copy(source, path, "COG", predictor="yes", resampling="average", **_PACKING)


def write_other(driver: str, blank: float, grid: Grid, path: Path) -> None:
    """The CRS is left to the side files, which hold it better than these formats do."""
    options = {"significant_digits": 17} if driver == "AAIGrid" else {}
    plain = Grid(grid.values, grid.transform, None)
    with rasterio.Env(GDAL_PAM_ENABLED=False), _filled(plain, "memory", "MEM", blank) as source:
        rasterio.shutil.copy(source, path, driver, **options)
