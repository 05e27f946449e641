"""Make the first breaks of a SIMULATED refraction line. Run it from anywhere.

Soil of 500 m/s, 5 to 9 m thick, lies on rock of 2200 m/s. There are 24 geophones and five hammer
shots, two of them off the ends.
"""

from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
EAST, NORTH = 3_390_000, 5_740_000  # EPSG:22193
SOIL, ROCK, NOISE = 500, 2200, 0.0003  # m/s, m/s, s
GEOPHONES = {f"G{number + 1}": 5.0 * number for number in range(24)}
SHOTS = {"S1": -30.0, "S2": 2.5, "S3": 57.5, "S4": 112.5, "S5": 145.0}


def thickness(x):
    return 5 + 4 * np.exp(-(((x - 70) / 25) ** 2))


def first_break(shot, geophone):
    offset, per_metre = abs(geophone - shot), np.sqrt(SOIL**-2 - ROCK**-2)
    return min(offset / SOIL, offset / ROCK + (thickness(shot) + thickness(geophone)) * per_metre)


if __name__ == "__main__":
    random, points = np.random.default_rng(0), GEOPHONES | SHOTS
    x = np.array(list(points.values()))
    stations = {"station": list(points), "easting": EAST + 0.8 * x, "northing": NORTH + 0.6 * x}
    stations |= {"height": (400 - x / 60).round(2), "origin": "simulated"}
    pd.DataFrame(stations).to_csv(HERE / "stations.csv", index=False)
    picks = [
        (shot, geophone, round(1000 * (first_break(start, end) + random.normal(0, NOISE)), 1))
        for shot, start in SHOTS.items()
        for geophone, end in GEOPHONES.items()
    ]
    table = pd.DataFrame(picks, columns=["shot", "station", "travel_time (ms)"])
    table.to_csv(HERE / "picks.csv", index=False)
