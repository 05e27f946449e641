"""Make a SIMULATED basin with its anomaly and wells. Run it from anywhere; it needs harmonica.

The fill is 350 kg/m³ lighter than the basement, and is deepest against a fault on the west. Two
wells stopped short. true_depth.tif is the answer.
"""

from pathlib import Path

import harmonica
import numpy as np
import pandas as pd

import geogis

HERE = Path(__file__).parent
EAST, NORTH = 3_390_000, 5_740_000  # EPSG:22193
CONTRAST, NOISE, WELL_ERROR, SPACING = -350, 0.05, 10, 500  # kg/m³, mGal, m, m


def depth(x, y):
    fault = 1 / (1 + np.exp(-(x + 5000 - y / 5) / 700))
    return 2400 * fault * np.exp(-(((x + 3000) / 8000) ** 2) - (y / 7000) ** 4)


def save(values, unit, name):
    grid = geogis.Grid.from_nodes(values, EAST + x[0], NORTH + y[:, 0], "EPSG:22193", unit)
    geogis.write_raster(
        grid.with_values(grid.values, origin="simulated"), HERE / name, overwrite=True
    )


if __name__ == "__main__":
    random, half = np.random.default_rng(0), SPACING / 2
    x, y = np.meshgrid(np.arange(-28, 33) * SPACING, np.arange(-24, 25) * SPACING)
    sides = x - half, x + half, y - half, y + half, -depth(x, y), 0 * x
    prisms = np.stack(sides, axis=-1).reshape(-1, 6)
    field = harmonica.prism_gravity((x, y, 0 * x), prisms, np.full(x.size, CONTRAST), field="g_z")
    save((field + random.normal(0, NOISE, x.shape)).round(2), "mGal", "anomaly.tif")
    save(depth(x, y).round(), "m", "true_depth.tif")
    east = np.array([-2500, 500, 3000, 6500, -1000, 2000, 9000, -2000, 1500])
    north = np.array([-4000, 5000, -1000, 2500, -6500, 3000, -3000, 1000, -3500])
    short = np.arange(9) >= 7
    drilled = np.where(short, 0.7, 1) * depth(east, north) + random.normal(0, WELL_ERROR, 9)
    wells = {
        "station": [f"W{number}" for number in range(1, 10)],
        "easting": EAST + east,
        "northing": NORTH + north,
        "depth": drilled.round().astype(int),
        "depth_sd": WELL_ERROR,
        "lower_bound": np.where(short, "yes", "no"),
        "origin": "simulated",
    }
    pd.DataFrame(wells).to_csv(HERE / "wells.csv", index=False)
