"""Small simulated surveys with known answers."""

import runpy
from functools import cache

import numpy as np
import pandas as pd

from tests.support import SAMPLES

START = pd.Timestamp("2024-03-10 12:00", tz="UTC")
TRUTH = {"A": 979_000.0, "B": 979_200.0, "C": 979_100.0, "D": 979_050.0, "E": 979_130.0}
TRUTH |= {"F": 979_010.0, "G": 979_020.0}


def survey(route, *, noise=0.0, seed=0, scale=1.0, drift=0.0, start=0.0, errors=(), **columns):
    """Hourly readings along a route of one-letter stations. ``errors`` are added in order."""
    hours = start + np.arange(len(route))
    level = np.array([TRUTH[name] for name in route]) - 976_000 + drift * (hours - start)
    reading = level / scale + np.random.default_rng(seed).normal(0, noise, len(route))
    reading[: len(errors)] += errors
    times = START + pd.to_timedelta(hours, "h")
    return pd.DataFrame({"station": list(route), "time": times, "reading": reading, **columns})


def held(names):
    return {name: TRUTH[name] for name in names}


def errors_of(result):
    """Adjusted less true gravity, by station."""
    gravity = result.stations.set_index("station")["gravity"]
    return gravity - gravity.index.map(TRUTH)


@cache
def argentine_line():
    return runpy.run_path(str(SAMPLES / "calibration_line" / "make.py"))
