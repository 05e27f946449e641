"""The numbers that the commands for earthquakes and the upper air write."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from pyproj import Geod


def test_locate(run):
    """Straight rays at 6000 m/s, from 9 km under 68.5° W, 31.5° S."""
    distance, names = np.linspace(4e3, 40e3, 6), [*"ABCDEF"]
    x, y, _ = Geod(ellps="WGS84").fwd([-68.5] * 6, [-31.5] * 6, np.arange(6) * 60, distance)
    times = pd.to_timedelta(np.hypot(distance, 9500) / 6000, "s") + pd.Timestamp(
        "2024-03-10T09:00Z"
    )
    run(
        "locate p.csv --stations s.csv --crs 4326 --model m.csv",
        "o/residuals.csv",
        p={"event": "E", "station": names, "phase": "P", "time": times, "time_sd": 0.01},
        s={"station": names, "lon": x, "lat": y, "height": 500},
        m={"top": [0], "vp": 6000},
    )
    event = gpd.read_file("o/earthquakes.gpkg", layer="events").iloc[0]
    assert (event.geometry.x, event.geometry.y) == pytest.approx((-68.5, -31.5), abs=2e-5)
    assert event["depth"] == pytest.approx(9000, abs=5)


def test_triangulate(run):
    """Cazeneuve's two bases, sighting 80° S, 39.5° W at 105 km."""
    table = {"station": ["A", "B"], "lon": [-38.4, -40.65], "lat": [-77 - 52 / 60, -81 - 5 / 60]}
    table |= {"height": 0, "azimuth": [185.114417, 10.464685], "altitude": [22.440811, 39.752496]}
    found = run("triangulate s.csv --crs 4326", "o.csv", s=table).iloc[0]
    assert [found["height"], found["height_sd"]] == pytest.approx([105_000, 1774], abs=1)


def test_pulsations(run):
    time = np.arange(600)
    record = {"time (s)": time, "intensity": 2000 + 300 * np.sin(2 * np.pi * time / 6)}
    found = run("pulsations r.csv", "o/pulsations.csv", r=record).iloc[0]
    assert [found["period"], found["ratio"]] == pytest.approx([6, 0.15], rel=0.002)


def test_track_winds(run):
    fixes = {"track": "A", "lon": [179, -178], "lat": [-45, -45.5], "time (s)": [0, 6600]}
    found = run("track-winds f.csv --crs 4326", "o/segments.csv", f=fixes).iloc[0]
    assert [found["u"], found["v"]] == pytest.approx([35.680, -8.421], abs=1e-3)
