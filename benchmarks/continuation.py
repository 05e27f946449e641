"""Upward continuation of a 4096² raster, file to file, beside gmt grdfft with the same padding.

Each program reads the same float32 values, uncompressed, in its own format: GMT 6.4's grdfft gives
wrong results from a GeoTIFF.
"""

import subprocess
from pathlib import Path

import numpy as np
import rasterio

import geogis
from benchmarks.harness import show, time_command

SIDE, CELL, HEIGHT = 4096, 50.0, 1000.0
UNCOMPRESSED = "--IO_NC4_DEFLATION_LEVEL=0"


def field(height: float) -> np.ndarray:
    """Point masses, in mGal, with rows from north to south."""
    x = np.arange(SIDE) * CELL
    y, total = x[::-1, None], 0.0
    places = np.random.default_rng(0).uniform((2e4, 2e4, 1e3), (18e4, 18e4, 6e3), (12, 3))
    for number, (east, north, depth) in enumerate(places):
        squared = (x - east) ** 2 + (y - north) ** 2 + (depth + height) ** 2
        total = total + (-1) ** number * 10 * depth**2 * (depth + height) / squared**1.5
    return total


def write_inputs(folder: Path) -> None:
    corner = rasterio.Affine(CELL, 0, 400_000, 0, -CELL, 6_000_000)
    with rasterio.open(
        folder / "in.tif", "w", "GTiff", SIDE, SIDE, 1, "EPSG:32719", corner, dtype="float32"
    ) as file:
        file.write(field(0).astype(np.float32), 1)
    subprocess.run(["gmt", "grdconvert", "in.tif", "-Gin.nc", UNCOMPRESSED], cwd=folder, check=True)


def main(folder: Path) -> None:
    write_inputs(folder)
    expected = field(HEIGHT)
    for padding in (0.5, 0.125):
        padded = round(SIDE * (1 + 2 * padding))
        ours = f"geogis upward in.tif --height {HEIGHT} --padding {padding} --quiet --overwrite"
        theirs = f"gmt grdfft in.nc -C{HEIGHT} -N{padded}/{padded} -Ggmt.nc"
        runs = {
            "geogis": (f"{ours} --out geogis.tif", "geogis.tif"),
            "gmt grdfft": (theirs, "gmt.nc"),
            "gmt grdfft, not compressing": (f"{theirs} {UNCOMPRESSED}", "gmt.nc"),
        }
        seconds = []
        for name, (line, output) in runs.items():
            measure = time_command(line, folder)
            seconds.append(measure.seconds)
            error = np.abs(geogis.read_raster(folder / output).values - expected).max()
            remark = f"{seconds[-1] / seconds[0]:.2f} × geogis; worst error {error:.4f} mGal"
            if padding == 0.125 and UNCOMPRESSED in line:
                remark += " (target 1.2 ×)"
            show(f"{name}, padded to {padded}", measure, remark)
