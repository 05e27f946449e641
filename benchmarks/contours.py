"""Contours of a 4000² raster to a GeoPackage, as whole commands, beside gdal_contour."""

from pathlib import Path

import geopandas as gpd
import numpy as np
from scipy import fft

import geogis
from benchmarks._surveys import CRS, SOUTH, WEST
from benchmarks.harness import show, time_command

SIZE, INTERVAL = 4000, 5


def write_field(path: Path, depth: float) -> None:
    """A fractal field of 20 mGal rms, from sources ``depth`` cells down."""
    k = 2 * np.pi * np.hypot(fft.fftfreq(SIZE)[:, None], fft.rfftfreq(SIZE))
    k[0, 0] = np.inf
    noise = fft.rfft2(np.random.default_rng(0).normal(size=(SIZE, SIZE)))
    values, axis = fft.irfft2(noise * k**-1.5 * np.exp(-k * depth)), 50.0 * np.arange(SIZE)
    grid = geogis.Grid.from_nodes(
        20 * values / values.std(), WEST + axis, SOUTH + axis, CRS, "mGal"
    )
    geogis.write_raster(grid, path)


def main(folder: Path) -> None:
    for name, depth in (("smooth", 60), ("rough", 4)):
        write_field(folder / f"{name}.tif", depth)
        lines = {
            "gdal": f"rm -f gdal.gpkg; gdal_contour -q -a level -i {INTERVAL} {name}.tif gdal.gpkg",
            "ours": f"geogis contour {name}.tif --interval {INTERVAL} --out ours.gpkg --overwrite "
            "2> log",
        }
        peer, ours = (time_command(line, folder) for line in lines.values())
        theirs, own = (gpd.read_file(folder / f"{who}.gpkg").length for who in lines)
        show(f"gdal_contour, {name}", peer, f"{len(theirs):,} lines, {theirs.sum() / 1e3:,.0f} km")
        ratio = f"{peer.seconds / ours.seconds:.2f}× as fast (target 1×)"
        show(
            f"geogis contour, {name}",
            ours,
            f"{len(own):,} lines, {own.sum() / 1e3:,.0f} km; {ratio}",
        )
