"""Make two SIMULATED campaigns over one basin. Run it from anywhere.

They share no station. The infill was tied to an old base, so it is 14.9 mGal too high.
"""

from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
EAST, NORTH = 3_390_000, 5_740_000  # EPSG:22193
OFFSET, NOISE = 14.9, 0.05  # mGal


def bouguer(x, y):
    """A slope and a light sphere 3 km deep, by Newton's law."""
    return -20 + x / 4000 - 6.6743e-6 * 9e12 * 3000 / (x**2 + y**2 + 3000**2) ** 1.5


def campaign(prefix, half, step, level, random):
    axis = np.arange(-half, half + 1, step)
    x, y = (v.ravel() + random.uniform(-0.3, 0.3, v.size) * step for v in np.meshgrid(axis, axis))
    x, y = x.round(), y.round()
    return pd.DataFrame(
        {
            "station": [f"{prefix}{number}" for number in range(1, len(x) + 1)],
            "easting": (EAST + x).astype(int),
            "northing": (NORTH + y).astype(int),
            "bouguer": (bouguer(x, y) + level + random.normal(0, NOISE, len(x))).round(2),
            "origin": "simulated",
        }
    )


if __name__ == "__main__":
    random = np.random.default_rng(0)
    campaign("R", 12_000, 2000, 0, random).to_csv(HERE / "regional.csv", index=False)
    campaign("I", 4000, 800, OFFSET, random).to_csv(HERE / "infill.csv", index=False)
