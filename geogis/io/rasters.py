"""Read and write grids."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from geogis.core.arrays import Floats
from geogis.core.crs import CrsLike, parse_crs
from geogis.core.errors import InputError, OutputError
from geogis.core.grid import Grid, check_size
from geogis.core.language import tr
from geogis.io.points import agreed_crs
from geogis.io.provenance import from_tags, tags
from geogis.io.staging import staged
from geogis.io.text import existing_file

_SURFER_BLANK = 1.70141e38
_USUAL_BLANKS = (-9999, -32767, -32768, -99999, -999999)


def read_raster(
    path: str | Path, crs: CrsLike | None = None, *, band: int = 1, nodata: float | None = None
) -> Grid:
    """Read one band of a raster.

    Parameters
    ----------
    crs
        For a raster that does not state its own.
    band
        Counted from 1.
    nodata
        A value that means "no data" but is not declared so in the file.
    """
    with open_raster(path) as source:
        name = Path(path).name
        if not 1 <= band <= source.count:
            raise InputError(
                tr(
                    f"{name} has {source.count} bands, so --band cannot be {band}.",
                    f"{name} tiene {source.count} bandas, así que --band no puede ser {band}.",
                )
            )
        check_size(source.height, source.width, source.res[0])
        stored = source.read(band, masked=True)
        values = stored.astype(np.float64, copy=False).filled(np.nan)
        _blank(values, nodata, name)
        if (source.scales[band - 1], source.offsets[band - 1]) != (1, 0):
            values = values * source.scales[band - 1] + source.offsets[band - 1]
        own = parse_crs(source.crs.to_wkt()) if source.crs else None
        chosen = agreed_crs(name, own, None if crs is None else parse_crs(crs))
        unit = source.units[band - 1] or ""
        return Grid(values, source.transform, chosen, unit, from_tags(source.tags()))


@contextmanager
def open_raster(path: str | Path) -> Iterator[rasterio.DatasetReader]:
    """A GDAL dataset that has a place on a map; GDAL's errors become geogis's."""
    path = existing_file(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", NotGeoreferencedWarning)
            source = rasterio.open(path.resolve())
        with source:
            yield source
    except (RasterioError, NotGeoreferencedWarning) as error:
        raise InputError(
            tr(
                f"Cannot read {path} as a raster: {error} Export it as a GeoTIFF.",
                f"No se puede leer {path} como ráster: {error} Expórtelo como GeoTIFF.",
            )
        ) from None


def _blank(values: Floats, nodata: float | None, name: str) -> None:
    """Blank ``nodata``, and refuse values that can only be blanks nobody declared."""
    for blank in (nodata, _SURFER_BLANK):
        if blank is not None:
            # People quote the huge ones rounded.
            margin = abs(blank) * (1e-2 if abs(blank) > 1e30 else 1e-7)
            values[(values >= blank - margin) & (values <= blank + margin)] = np.nan
    values[np.isinf(values)] = np.nan
    low, high = np.fmin.reduce(values, None), np.fmax.reduce(values, None)
    found = max(low, high, key=abs)
    if not abs(found) > 1e30:
        rest = values[values > low] if low in _USUAL_BLANKS else values[:0]
        if not rest.size or rest.min() - low < max(np.ptp(rest), 1000) / 2:
            return
        found = low
    raise InputError(
        tr(
            f"{name} holds {found:g}, which looks like a no-data value that it does not declare. "
            f"Give --nodata {found:g}.",
            f"{name} contiene {found:g}, que parece un valor nulo no declarado. Use --nodata "
            f"{found:g}.",
        )
    )


def write_raster(grid: Grid, path: str | Path, *, overwrite: bool = False) -> None:
    """Write a grid, whole or not at all, with its CRS, unit and the record of how it was made."""
    with staged(overwrite) as stage:
        save_raster(grid, stage.path(Path(path)), {})


def check_raster_format(path: Path) -> None:
    if path.suffix.lower() not in (".tif", ".tiff"):
        raise OutputError(
            tr(
                f"A raster cannot be written as '{path.name}'. End it in .tif.",
                f"Un ráster no se puede escribir como '{path.name}'. Use .tif.",
            )
        )


def save_raster(grid: Grid, path: Path, metadata: Mapping[str, Any]) -> None:
    """Write to a path that is already staged."""
    check_raster_format(path)
    rows, columns = grid.shape
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        height=rows,
        width=columns,
        count=1,
        dtype="float64",
        crs=grid.crs.to_wkt() if grid.crs else None,
        transform=grid.transform,
        nodata=np.nan,
        tiled=True,
        compress="deflate",
        predictor=3,
        zlevel=1,
        num_threads="all_cpus",
        bigtiff="if_safer",
    ) as target:
        target.write(grid.values, 1)
        target.units = (grid.unit,)
        target.update_tags(**tags({**metadata, **grid.metadata}))
