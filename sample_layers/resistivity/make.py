"""Make six SIMULATED Schlumberger soundings across a buried valley. Run it from anywhere.

Dry gravel of 300 Ω·m lies on an aquifer of 30 Ω·m, and that on bedrock of 600 Ω·m. The water table
is at a height of 392 m. The curves come from the sum of images, and have 2% of noise.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

HERE = Path(__file__).parent
EAST, NORTH = 3_390_000, 5_740_000  # EPSG:22193
RESISTIVITIES, WATER_TABLE = (300, 30, 600), 392
# Metres east and north, the height of the ground, and the depth of the bedrock.
SITES = [
    (0, 0, 400, 38),
    (300, 10, 398, 55),
    (600, -10, 397, 70),
    (900, 0, 399, 45),
    (250, 400, 399, 50),
    (650, 420, 398, 62),
]
AB2 = np.array([2, 3, 4.5, 7, 10, 15, 15, 22, 32, 45, 70, 100, 100, 150, 220, 320, 450])
MN2 = np.repeat([0.5, 3, 20], [6, 6, 5])


def potential(distance, first, second):
    """Of a unit current, with the interfaces at whole metres: an image at each metre of depth."""
    top, middle, base = RESISTIVITIES
    upper, lower = (middle - top) / (middle + top), (base - middle) / (base + middle)
    above, below, pulse = np.zeros(second + 1), np.zeros(second + 1), np.zeros(60_000)
    above[[first, second]] = upper, lower
    below[0], below[second - first], pulse[0] = 1, upper * lower, 1
    images = lfilter(above, below - above, pulse)
    depths = 2 * np.arange(len(images))
    return top / (2 * np.pi) * (1 / distance + 2 / np.hypot(distance[:, None], depths) @ images)


if __name__ == "__main__":
    random = np.random.default_rng(0)
    names = [f"SEV{number}" for number in range(1, len(SITES) + 1)]
    for name, (_, _, height, bedrock) in zip(names, SITES, strict=True):
        near, far = (potential(r, height - WATER_TABLE, bedrock) for r in (AB2 - MN2, AB2 + MN2))
        current = random.uniform(80, 400, len(AB2)).round()
        voltage = 2 * (near - far) * current * random.normal(1, 0.02, len(AB2))
        sheet = {"AB/2 (m)": AB2, "MN/2 (m)": MN2, "V (mV)": voltage.round(2), "I (mA)": current}
        pd.DataFrame(sheet).assign(origin="simulated").to_csv(HERE / f"{name}.csv", index=False)
    x, y, heights, _ = np.array(SITES).T
    places = {"station": names, "easting": EAST + x, "northing": NORTH + y, "height": heights}
    pd.DataFrame(places).assign(origin="simulated").to_csv(HERE / "stations.csv", index=False)
    ends = {"easting": [EAST - 50, EAST + 950], "northing": NORTH}
    pd.DataFrame(ends).to_csv(HERE / "line.csv", index=False)
