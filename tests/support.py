"""What many tests need: the real data, other programs, and simple grids and stations."""

import os
import shutil
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import geogis

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "sample_layers"
CRS = "EPSG:22193"
EAST, NORTH = 3_390_000.0, 5_740_000.0  # in the Curacó area


def unavailable(reason):
    """Skip on a developer's machine; in CI nothing but the whole folder of data may be missing."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def shared(name):
    """A path under ../shared/data."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data are not at ../shared/data; docs/data.md lists their sources")
    if not (path := folder / name).exists():
        unavailable(f"the real data are not at ../shared/data/{name}")
    return path


def program(name):
    """The path of a peer program."""
    return shutil.which(name) or unavailable(f"{name} is not installed")


def grid_of(function, size=41, spacing=100.0, unit="mGal"):
    """``function(x, y)`` on a square grid, with x and y in metres from its middle."""
    axis = (np.arange(size) - size // 2) * spacing
    values = function(*np.meshgrid(axis, axis)) + np.zeros((size, size))
    return geogis.Grid.from_nodes(values, EAST + axis, NORTH + axis, CRS, unit)


def point_mass(x, y, depth=1000.0, mass=1e12):
    """Newton's law, in mGal."""
    return 6.6743e-11 * mass * depth / (x**2 + y**2 + depth**2) ** 1.5 * 1e5


def stations_at(x, y, **columns):
    """Stations at x and y in metres from the middle of the Curacó area."""
    points = gpd.points_from_xy(EAST + np.asarray(x, float), NORTH + np.asarray(y, float))
    return gpd.GeoDataFrame(pd.DataFrame(columns, range(len(points))), geometry=points, crs=CRS)
