"""Make SIMULATED deflections of the vertical on the ground of sample_layers/sierra.

The pull of rock of 2450 kg/m³ is summed on rings out to 20 km, from the formula of the ground and
not from a DEM. A regional (3″, -2″) and 0.3″ of noise are added.
"""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
SIERRA = runpy.run_path(str(HERE.parent / "sierra" / "make.py"))
ground = SIERRA["ground"]


def deflection(x, y):
    edges = np.geomspace(0.1, 20_000, 600)[:, None]
    azimuth = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    middle = np.sqrt(edges[1:] * edges[:-1])
    rise = ground(x + middle * np.sin(azimuth), y + middle * np.cos(azimuth)) - ground(x, y)
    rings = (rise / np.hypot(middle, rise) * np.diff(edges, axis=0)).sum(axis=0)
    pull = 2 * np.pi * SIERRA["G"] * SIERRA["DENSITY"] * rings
    return [-np.degrees(np.mean(pull * f(azimuth)) / 9.79) * 3600 for f in (np.cos, np.sin)]


def main():
    random = np.random.default_rng(1774)
    # Over the centres of the DEM's cells, where a flat top does least harm.
    x, y = 50.0 * random.integers(-70, 71, (2, 24))
    xi, eta = (np.array(list(map(deflection, x, y))) + random.normal([3, -2], 0.3, (24, 2))).T
    table = {
        "station": [f"D{number:02}" for number in range(1, 25)],
        "easting": SIERRA["EAST"] + x,
        "northing": SIERRA["NORTH"] + y,
        "height": ground(x, y),
    }
    table = pd.DataFrame(table).assign(xi=xi, eta=eta, source="simulated").round(2)
    table.to_csv(HERE / "stations.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
