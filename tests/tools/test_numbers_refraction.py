"""The numbers that the refraction command writes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest


def test_refraction(run):
    """10 m of 600 m/s on 2000 m/s delay each end of a ray by 15.899 ms."""
    x, names = np.arange(0, 121, 10.0), [f"{number:03}" for number in range(13)]
    offset = np.abs(x - x[[0, 6, 12], None]).ravel()
    picks = {"shot": np.repeat(names[::6], 13), "station": names * 3}
    picks["time_ms"] = np.minimum(offset / 0.6, offset / 2 + 2 * 15.899)
    points = {"station": names, "distance": x, "height": 102}
    line = "refraction picks.csv --stations points.csv --datum 80"
    found = run(line, "o/stations.csv", picks=picks, points=points)
    assert list(found["thickness"]) == pytest.approx([10] * 13, abs=1e-3)
    assert list(found["static"]) == pytest.approx([-10 / 600 - 12 / 2000] * 13, abs=1e-6)
    assert list(pd.read_csv("o/velocities.csv")["velocity"]) == pytest.approx([600, 2000])
    assert not list(Path("o").glob("*.gpkg"))
