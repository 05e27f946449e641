"""The Osborne survey, 990,987 readings on lines 200 m apart, to 50 m nodes.

Stripes along the lines show as short waves across them: "across" is the median size of the fourth
difference from row to row, in nT, and "along" the same from column to column.
"""

import warnings
from collections.abc import Callable
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import geogis
from benchmarks._surveys import surface_line
from benchmarks.harness import DATA, show, time_command, time_function

VALUE, SPACING = "total_field_anomaly_nt", 50


def readings() -> gpd.GeoDataFrame:
    table = pd.read_csv(DATA / "maps/magnetics/osborne-magnetic.csv.xz")
    return geogis.read_stations(table, "EPSG:4326").to_crs("EPSG:32754")


def prepare(method: str) -> Callable[[], geogis.Grid]:
    warnings.simplefilter("ignore", geogis.GeogisWarning)
    stations = readings()
    return lambda: geogis.grid_stations(stations, VALUE, method=method, spacing=SPACING)


def stripes(values: np.ndarray) -> str:
    across, along = (np.nanmedian(np.abs(np.diff(values, 4, axis))) for axis in (0, 1))
    return f"across {across:.2f}, along {along:.2f}"


def main(folder: Path) -> None:
    for method in ("kriging", "minimum-curvature", "laporte"):
        ours = time_function(prepare, method, repeats=1)
        show(f"geogis, {method}", ours, stripes(ours.result.values))
    grid, stations = ours.result, readings()
    np.column_stack([stations.get_coordinates(), stations[VALUE]]).tofile(folder / "points.bin")
    peer = time_command(surface_line("points.bin -bi3d", grid.bounds, SPACING), folder, repeats=1)
    values = geogis.read_raster(folder / "surface.nc", crs=grid.crs).values
    show("gmt blockmean + surface", peer, stripes(np.where(np.isnan(grid.values), np.nan, values)))
