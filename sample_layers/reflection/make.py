"""Make a SIMULATED reflection survey over the basin of ../basin. Run it from anywhere.

The datum is at sea level, and the fill's velocity is 1800 + 0.6 z m/s. horizon.csv is the basement
along three lines, in time. picks.csv is a split shot record over three level layers.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import geogis

HERE = Path(__file__).parent
EAST, NORTH = 3_390_000, 5_740_000  # EPSG:22193
V0, GRADIENT = 1800, 0.6  # m/s, 1/s
THICKNESS, VELOCITY = np.array([450, 720, 960]), np.array([1800, 2400, 3200])  # m, m/s


def two_way_time(depth):
    return 2 * np.log1p(GRADIENT * depth / V0) / GRADIENT


def rms_velocity(twt):
    return V0 * np.sqrt(np.expm1(GRADIENT * twt) / (GRADIENT * twt))


def reflection(layers, offset):
    """By Snell's law, from the base of so many layers."""
    thickness, velocity = THICKNESS[:layers], VELOCITY[:layers]
    angle = np.arcsin(np.linspace(0, 0.9, 5000)[:, None] * velocity / velocity.max())
    reach, time = 2 * np.tan(angle) @ thickness, 2 / np.cos(angle) @ (thickness / velocity)
    return np.interp(np.abs(offset), reach, time)


def save(columns, name):
    pd.DataFrame(columns).assign(origin="simulated").to_csv(HERE / name, index=False)


if __name__ == "__main__":
    random, offset = np.random.default_rng(0), np.r_[-720:0:60, 60:721:60]
    times = np.concatenate([reflection(layers, offset) for layers in (1, 2, 3)])
    times = (1000 * (times + random.normal(0, 0.0005, len(times)))).round(1)
    picks = {"event": np.repeat([*"ABC"], len(offset)), "offset": np.tile(offset, 3)}
    save(picks | {"travel_time (ms)": times}, "picks.csv")

    depth = np.arange(100, 2601, 100)
    save({"depth": depth, "twt": two_way_time(depth).round(4)}, "checkshots.csv")

    twt, places = np.arange(1, 9) / 4, np.repeat([[-4, -4], [6, -4], [6, 4], [-4, 4]], 8, axis=0)
    twt = np.tile(twt, 4)
    stations = {"cdp": np.repeat([100, 200, 300, 400], 8), "easting": EAST + 1000 * places[:, 0]}
    stations |= {"northing": NORTH + 1000 * places[:, 1], "twt": twt}
    noisy = rms_velocity(twt) * random.normal(1, 0.005, len(twt))
    save(stations | {"rms_velocity": noisy.round().astype(int)}, "velocities.csv")

    x, y = (v.ravel() for v in np.meshgrid(np.arange(-4000, 6001, 1000), [-4000, 0, 4000]))
    floor = geogis.read_raster(HERE.parent / "basin/true_depth.tif").sample(EAST + x, NORTH + y)
    picked = (two_way_time(floor) + random.normal(0, 0.002, len(x))).round(3)
    points = {"station": [f"P{number + 1}" for number in range(len(x))], "easting": EAST + x}
    save(points | {"northing": NORTH + y, "twt": picked, "twt_sd": 0.002}, "horizon.csv")
