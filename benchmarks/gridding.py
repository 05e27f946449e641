"""1,000,000 stations to 2001² nodes, beside gmt blockmean and surface.

The functions start from stations in memory and include their cross-validation; GMT then reads
binary. The commands start from the same CSV and end with a file. Errors are against the true field.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio

import geogis
from benchmarks._surveys import CRS, SPACING, bounds_for, field, surface_line, write_survey
from benchmarks.harness import show, time_command, time_function

COUNT = 1_000_000
BOUNDS = bounds_for(COUNT)
TARGETS = {"minimum-curvature": "3", "laporte": "2", "kriging": "1.5"}
MEGABYTES = 600


def prepare(path: Path, count: int, method: str) -> Callable[[], np.ndarray]:
    stations = geogis.read_stations(path, CRS)
    options = {"spacing": SPACING, "bounds": bounds_for(count)}
    if method == "kriging":
        return lambda: geogis.krige_stations(stations, "bouguer", **options)[0].values
    return lambda: geogis.grid_stations(stations, "bouguer", method=method, **options).values


def main(folder: Path) -> None:
    x, y = (np.arange(BOUNDS[axis], BOUNDS[axis + 2] + 1.0, SPACING) for axis in (0, 1))
    truth = field(*np.meshgrid(x, y[::-1]))
    write_survey(folder / "noisy.csv", COUNT, 0.05)
    write_survey(folder / "exact.csv", COUNT, 0)
    print(" With 0.05 mGal of noise")
    compare(folder / "noisy.csv", truth, list(TARGETS))
    print(" With no noise")
    compare(folder / "exact.csv", truth, ["minimum-curvature"])
    print(" Whole commands, from CSV")
    commands(folder / "noisy.csv")


def compare(path: Path, truth: np.ndarray, methods: list[str]) -> None:
    def error(values: np.ndarray) -> str:
        return f"rms error {np.sqrt(np.mean((values - truth) ** 2)):.5f} mGal"

    pd.read_csv(path).to_numpy().tofile(path.with_name("points.bin"))
    peer = time_command(surface_line("points.bin -bi3d", BOUNDS, SPACING), path.parent, repeats=1)
    with rasterio.open(path.with_name("surface.nc")) as raster:
        show("gmt blockmean + surface", peer, error(raster.read(1)))
    for method in methods:
        ours = time_function(prepare, path, COUNT, method, repeats=1)
        ratio = f"{peer.seconds / ours.seconds:.2f}× as fast (target {TARGETS[method]}×)"
        if method != "laporte":
            ratio += f"; memory target {MEGABYTES} MB"
        show(f"geogis, {method}", ours, f"{error(ours.result)}; {ratio}")


def commands(path: Path) -> None:
    points = f"{path.name} -hi1"
    peer = time_command(surface_line(points, BOUNDS, SPACING), path.parent, repeats=1)
    show("gmt blockmean + surface", peer)
    line = (
        f"geogis grid {path.name} --crs {CRS} --value bouguer --method minimum-curvature --spacing "
        f"{SPACING} --bounds {' '.join(map(str, BOUNDS))} --out grid.tif --overwrite 2> log"
    )
    ours = time_command(line, path.parent, repeats=1)
    ratio = (
        f"{peer.seconds / ours.seconds:.2f}× as fast (target 2.5×); memory target {MEGABYTES} MB"
    )
    show("geogis grid, minimum-curvature", ours, ratio)
