"""Held-out rms on real surveys, beside gmt surface and verde's Spline, each at its best.

Every tenth station is left out in turn, after repeats are merged. geogis runs with its defaults but
for the spacing, which is GMT's too, and every grid is read bilinearly.
"""

import subprocess
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import verde

import geogis
from benchmarks._surveys import surface_line
from benchmarks.harness import DATA
from geogis.mapping.gridding.samples import Scatter, scatter_of

TENSIONS = (0, 0.03, 0.1, 0.25)
METHODS = ("kriging", "minimum-curvature", "laporte")
DAMPINGS = (1e-10, 1e-8, 1e-6)


def main(folder: Path) -> None:
    warnings.simplefilter("ignore")
    clear_lake = geogis.read_stations(DATA / "maps/clear_lake/stations.csv", "EPSG:32610")
    compare("Clear Lake", scatter_of(clear_lake, "CBA"), 200, folder)
    bushveld = geogis.read_stations(DATA / "maps/gravity_stations/bushveld_gravity.csv", 4326)
    compare("Bushveld", scatter_of(geogis.compute_anomalies(bushveld), "bouguer"), 2000, folder)


def compare(
    name: str,
    points: Scatter,
    spacing: float,
    folder: Path,
    methods: Sequence[str] = METHODS,
    dampings: Sequence[float] = DAMPINGS,
) -> dict[str, float]:
    """Each method's held-out error over that of the best peer."""
    low, high = (extreme([points.x, points.y], axis=1) // spacing for extreme in (np.min, np.max))
    frame = {"bounds": tuple(np.append(low, high + 1) * spacing), "spacing": spacing}
    print(f" {name}, {len(points.x)} stations")
    peers = {f"gmt surface, tension {t}": partial(surface, folder, t, **frame) for t in TENSIONS}
    peers |= {f"verde Spline, damping {d}": partial(spline, d) for d in dampings}
    best = np.inf
    for label, predict in peers.items():
        rms = np.sqrt(np.mean(held_out(points, predict)[0] ** 2))
        best = min(best, rms)
        print(f"  {label:<44}{rms:>9.3f} mGal", flush=True)
    ratios = {}
    for method in methods:
        errors, *sd = held_out(points, partial(ours, method, **frame))
        rms = np.sqrt(np.mean(errors**2))
        ratios[method] = rms / best
        remark = f"{rms / best - 1:+.1%} on the best peer"
        if sd:
            remark += f" (target +2%); {np.mean(np.abs(errors) <= 2 * sd[0]):.1%} within two errors"
        print(f"  {'geogis, ' + method:<44}{rms:>9.3f} mGal   {remark}", flush=True)
    return ratios


def held_out(points: Scatter, predict: Callable[[Scatter, Scatter], list]) -> np.ndarray:
    """Rows of errors, and of standard errors where there are any."""
    parts = []
    for fold in range(10):
        held = np.arange(len(points.x)) % 10 == fold
        parts.append(np.array(predict(points.part(~held), points.part(held))))
        parts[-1][0] -= points.values[held]
    return np.hstack(parts)


def ours(method: str, kept: Scatter, held: Scatter, **frame: object) -> list:
    places = gpd.points_from_xy(kept.x, kept.y, crs=kept.crs)
    stations = gpd.GeoDataFrame({"value": kept.values}, geometry=places)
    # The peers blank nothing, so a held-out station beyond the others must be predicted too.
    frame["blank_distance"] = np.ptp(kept.x)
    if method == "kriging":
        grids = geogis.krige_stations(stations, "value", **frame)
    else:
        grids = [geogis.grid_stations(stations, "value", method=method, **frame)]
    return [grid.sample(held.x, held.y) for grid in grids]


def surface(
    folder: Path, tension: float, kept: Scatter, held: Scatter, bounds: tuple, spacing: float
) -> list:
    np.column_stack([kept.x, kept.y, kept.values]).tofile(folder / "kept.bin")
    line = surface_line("kept.bin -bi3d", bounds, spacing, f"-T{tension}")
    subprocess.run(line, shell=True, cwd=folder, check=True)
    return [geogis.read_raster(folder / "surface.nc", crs=kept.crs).sample(held.x, held.y)]


def spline(damping: float, kept: Scatter, held: Scatter) -> list:
    chain = verde.Chain([("trend", verde.Trend(1)), ("spline", verde.Spline(damping=damping))])
    return [chain.fit((kept.x, kept.y), kept.values).predict((held.x, held.y))]
