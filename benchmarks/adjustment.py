"""Adjust simulated networks, errors and redundancy numbers included, beside dense least squares."""

from pathlib import Path

import numpy as np
import pandas as pd

import geogis
from benchmarks.harness import show, time_function

_LOOP, _VISITS, _METERS = 30, 6, 8


def network(stations: int) -> tuple[pd.DataFrame, dict, np.ndarray]:
    """Stations on a square, read six times each in loops of 30 among their neighbours."""
    random, side = np.random.default_rng(stations), int(np.ceil(np.sqrt(stations)))
    x, y = np.divmod(np.arange(stations), side)
    rounds = []
    for _ in range(_VISITS):
        dx, dy = random.integers(0, 30, 2)
        tile = ((x + dx) // 5) * side + (y + dy) // 6
        rounds.append(np.lexsort((random.random(stations), tile)))
    visit = np.concatenate(rounds)
    loop, step = np.divmod(np.arange(len(visit)), _LOOP)
    gravity = 979_000 + random.normal(0, 50, stations)
    offset, drift = random.normal(0, [[1], [0.003]], (2, loop[-1] + 1))[:, loop]
    noise = random.normal(0, 0.01, len(visit))
    readings = pd.DataFrame(
        {
            "station": [f"S{number}" for number in visit],
            "time": pd.Timestamp("2020-01-01", tz="UTC")
            + pd.to_timedelta(loop // _METERS * 24 + step / 3, "h"),
            "meter": [f"M{number}" for number in loop % _METERS],
            "loop": loop,
            "reading": gravity[visit] - 976_000 + offset + drift * step / 3 + noise,
        }
    )
    return readings, {"S0": gravity[0]}, gravity


def _geogis(stations: int, keep_all: bool = False):
    readings, fixed, gravity = network(stations)

    def work():
        result = geogis.adjust_network(readings, fixed, tide="none", keep_all=keep_all)
        found = result.stations
        error = found["gravity"] - gravity[found["station"].str[1:].astype(int)]
        return f"error {1000 * error.std():.1f} µGal rms, {result.statistics.rejected} rejected"

    return work


def _dense(stations: int):
    """One solution with the full inverse, which is how the usual programs get their errors."""
    readings = network(stations)[0]
    station, loop = readings["station"].str[1:].astype(int), readings["loop"]
    rows, loops = np.arange(len(readings)), loop.max() + 1

    def work():
        matrix = np.zeros((len(rows), stations + 2 * loops))
        matrix[rows, station] = matrix[rows, stations + loop] = 1
        matrix[rows, stations + loops + loop] = rows % _LOOP
        matrix = matrix[:, 1:]
        inverse = np.linalg.inv(matrix.T @ matrix)
        unknowns = inverse @ (matrix.T @ readings["reading"])
        return len(unknowns), (1 - ((matrix @ inverse) * matrix).sum(axis=1)).sum()

    return work


def main(folder: Path) -> None:
    dense, once = time_function(_dense, 2000, repeats=1), time_function(_geogis, 2000, True)
    show("dense numpy, 2,000 stations, one solution", dense)
    show(
        "geogis, the same, a variance per meter",
        once,
        f"{dense.seconds / once.seconds:.0f}× faster",
    )
    whole = time_function(_geogis, 10_000, repeats=1)
    show("10,000 stations, 60,000 occupations", whole, whole.result)
    smaller = None
    for stations in (1000, 10_000, 100_000):
        measure = time_function(_geogis, stations, True, repeats=1)
        ratio = f"{measure.seconds / smaller.seconds:.1f}× the time" if smaller else ""
        ratio += " (target 14× at most)" if stations == 100_000 else ""
        show(f"{stations:,} stations, without rejection", measure, ratio)
        smaller = measure
