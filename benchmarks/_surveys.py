"""Simulated surveys of any size, and GMT's way of gridding them."""

from pathlib import Path

import numpy as np
import pandas as pd

CRS = "EPSG:32719"
WEST, SOUTH, SPACING = 400_000, 5_600_000, 100


def field(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Sixty point masses, 1.5 to 12 km deep under 200 km square, on a regional slope. In mGal."""
    random, x, y = np.random.default_rng(1), x - WEST, y - SOUTH
    total = 2e-4 * x - 1e-4 * y
    for east, north, depth, peak in random.uniform(
        (0, 0, 1500, -30), (2e5, 2e5, 12e3, 30), (60, 4)
    ):
        distance2 = (x - east) ** 2 + (y - north) ** 2 + depth**2
        total = total + peak * depth**3 / (distance2 * np.sqrt(distance2))
    return total


def side_for(count: int) -> int:
    """In metres, for one station to four nodes: a million stations on 2001² nodes."""
    return SPACING * round(2 * count**0.5)


def bounds_for(count: int) -> tuple[int, int, int, int]:
    return WEST, SOUTH, WEST + side_for(count), SOUTH + side_for(count)


def write_survey(path: Path, count: int, noise: float) -> None:
    random = np.random.default_rng(0)
    x, y = (random.uniform(0, side_for(count), (count, 2)) + np.array([WEST, SOUTH])).round(2).T
    values = (field(x, y) + random.normal(0, noise, count)).round(5)
    table = pd.DataFrame({"easting": x, "northing": y, "bouguer": values})
    table.to_csv(path, index=False, float_format="%.12g")


def surface_line(points: str, bounds: tuple[float, ...], spacing: float, more: str = "") -> str:
    """The shell line that grids ``points`` (a file, with its options) to surface.nc."""
    west, south, east, north = bounds
    region = f"-R{west}/{east}/{south}/{north} -I{spacing}"
    return (
        f"gmt blockmean {points} {region} -bo3d > means.bin && "
        f"gmt surface means.bin -bi3d {region} -Gsurface.nc -Ve {more}"
    )
