"""Terrain corrections on a local Dask cluster, whose workers read their own windows of the DEM.

The last figures are seconds of a worker's processor. A run takes about

    (reading × cells within reach + regions × cells under stations + each × stations) / cores.
"""

import os
import time
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import dask
import geopandas as gpd
import numpy as np
from distributed import Client, WorkerPlugin

import geogis
from benchmarks.harness import show, time_function
from benchmarks.terrain import CELL, CRS, EAST, NORTH, SIZE, rugged, write_large
from geogis.core.messages import Listener, listening
from tests.cluster import dask_cluster, killing_a_worker

SIDES = (3 * SIZE, 19 * SIZE // 2)  # ten times the cells
STATIONS, CROWD = 10_000, 110_000


def survey(side: int, count: int) -> gpd.GeoDataFrame:
    """All over the DEM."""
    row, column = np.random.default_rng(4).uniform(0, side, (2, count))
    heights = rugged()[row.astype(int) % SIZE, column.astype(int) % SIZE]
    points = gpd.points_from_xy(EAST + column * CELL, NORTH - row * CELL)
    return gpd.GeoDataFrame({"height": heights}, geometry=points, crs=CRS)


def correct(stations: gpd.GeoDataFrame, path: Path, scheduler: Any, **options: Any) -> np.ndarray:
    with warnings.catch_warnings(action="ignore", category=geogis.GeogisWarning):  # of coverage
        found = geogis.compute_terrain(stations, path, scheduler=scheduler, **options)
    return found[["terrain", "terrain_coverage", "dem_mismatch"]].to_numpy()


class Run(NamedTuple):
    values: np.ndarray
    reading: float  # seconds of the workers' processors
    summing: float


def timed(stations: gpd.GeoDataFrame, path: Path, client: Client) -> Run:
    marks = []

    class Clock(Listener):
        def progress(self, label: str, done: float, total: float) -> None:
            if not done:  # A step starts.
                marks.append(sum(client.run(time.process_time).values()))

    with listening(clock := Clock()):
        values = correct(stations, path, client)
    clock.progress("", 0, 0)
    return Run(values, *np.diff(marks))


def caller(path: Path, side: int, address: str | None) -> Callable[[], Any]:
    """The first call, which warms up, takes a few stations."""
    stations = survey(side, STATIONS)
    client = address and Client(address, set_as_default=False)
    calls = [
        lambda: correct(stations[:8], path, client, radius=1000),
        lambda: timed(stations, path, client) if client else correct(stations, path, None),
    ]
    return lambda: calls.pop(0)()


class Starts(WorkerPlugin):
    """Lists each tile that a worker starts, in a file, which outlives the worker."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def transition(self, key: str, start: str, finish: str, **more: Any) -> None:
        if finish == "executing" and key.startswith("_run"):
            with self.path.open("a") as file:
                print(key, file=file)


def same(one: np.ndarray, other: np.ndarray) -> str:
    return "identical" if np.array_equal(one, other) else f"off by {np.abs(one - other).max():.1e}"


def main(folder: Path) -> None:
    paths, runs, large = [folder / f"{side}.tif" for side in SIDES], [], SIDES[1]
    for path, side in zip(paths, SIDES, strict=True):
        write_large(path, side)
    here = time_function(caller, paths[1], large, None, repeats=1)
    show(f"{STATIONS:,} stations, {large}² cells, no cluster", here)
    # Dask would wait 30 s if the dead worker had a finished tile to hand over.
    with dask.config.set({"distributed.comm.timeouts.connect": "5s"}), dask_cluster() as client:
        for path, side in zip(paths, SIDES, strict=True):
            runs.append(time_function(caller, path, side, client.scheduler.address, repeats=1))
            remark = f"{runs[-1].megabytes / runs[0].megabytes:.2f}× the caller's memory"
            show(f"{side}² cells, 2 workers", runs[-1], remark if side == large else "")
        usual = runs[1].result
        print(f"  beside no cluster: {same(usual.values, here.result)}")
        crowded = timed(survey(large, CROWD), paths[1], client)
        statuses = [Path(f"/proc/{n}/status").read_text() for n in client.run(os.getpid).values()]
        peak = max(int(status.split("VmHWM:")[1].split()[0]) for status in statuses) / 1024
        client.register_plugin(Starts(folder / "starts.txt"))
        with killing_a_worker(client, "Terrain"):
            values = correct(survey(large, STATIONS), paths[1], client)
    starts = Counter((folder / "starts.txt").read_text().split())
    again = starts.total() - len(starts)
    print(f"  a worker killed: {again} of {len(starts)} tiles redone; {same(values, here.result)}")
    each = (crowded.summing - usual.summing) / (CROWD - STATIONS)
    regions = (usual.summing - each * STATIONS) / large**2
    print(
        f"  reading {usual.reading / large**2 * 1e9:.0f} s and regions {regions * 1e9:.0f} s per "
        f"10⁹ cells; each {each * 1e6:.0f} s per 10⁶ stations; a worker's peak {peak:.0f} MB"
    )
