"""The numbers that the reflection commands write."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geogis
from tests.support import grid_of, stations_at


def test_moveout(run):
    times = [801.83, 787.86, 800.00, 837.10, 896.08]
    picks = {"evento": "01", "distancia": range(-720, 721, 360), "tiempo_ms": times}
    found = run("moveout picks.csv", "o/events.csv", picks=picks).iloc[0]
    assert list(found[["twt", "velocity", "dip"]]) == pytest.approx([0.8, 2500, 10], rel=5e-4)


def test_interval_velocities(run):
    table = {"cdp": 7, "time": [500, 1100, 1700], "vrms": [1800, 2148.15, 2569.05]}
    found = run("interval-velocities v.csv --time-unit ms --report", "o.csv", v=table)
    assert list(found["depth"]) == pytest.approx([450, 1170, 2130], abs=0.01)
    assert Path("o_report.html").exists()


def test_time_to_depth(run):
    times, wells = grid_of(lambda x, y: 2, 5, unit="s"), stations_at([0], [0], depth=2450)
    line = "time-to-depth t.tif --v0 1800 --gradient 0.6 --wells w.gpkg --report"
    np.testing.assert_allclose(run(line, "o.tif", t=times, w=wells).values, 2466.36, atol=0.005)
    np.testing.assert_allclose(geogis.read_raster("o_sd.tif").values, 49.33, atol=0.005)
    assert pd.read_csv("o_misties.csv")["mistie"][0] == pytest.approx(16.36, abs=0.005)
