"""Make SIMULATED observations of the upper air. Run it from anywhere.

- An auroral border, lowest (100 km) at 79° S, is sighted from two bases with errors of 0.3°.
- A photometer pulsates at 45 s and 300 s throughout, and at 6 s in its second half.
- Twelve balloons drift in a westerly flow with three waves, and are fixed to 2 km.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import Geod, Transformer

HERE = Path(__file__).parent
START = pd.Timestamp("2024-06-10T02:00Z")
BASES = {"North": (-38.4, -77.87, 50), "South": (-40.5, -81.07, 120)}


def stamp(seconds):
    return f"{START + pd.Timedelta(seconds=seconds):%Y-%m-%dT%H:%M:%SZ}"


def sightings(random):
    for number, latitude in enumerate(np.linspace(-80.6, -77.4, 9), 1):
        target = -33.0, latitude, 100e3 + 6e3 * (latitude + 79) ** 2
        for name, (x, y, z) in BASES.items():
            view = f"+proj=topocentric +ellps=WGS84 +lon_0={x} +lat_0={y} +h_0={z}"
            steps = f"+proj=pipeline +step +proj=cart +ellps=WGS84 +step {view}"
            east, north, up = Transformer.from_pipeline(steps).transform(*target)
            angles = np.degrees([np.arctan2(east, north), np.arctan2(up, np.hypot(east, north))])
            angles = (angles + random.normal(0, 0.3, 2)) % 360
            yield f"B{number}", stamp(60 * number), name, x, y, z, *angles.round(2)


def photometer(random):
    time = np.arange(1800)
    waves = [np.sin(2 * np.pi * time / period) for period in (6, 45, 300)]
    light = 2000 + 300 * waves[0] * (time >= 900) + 200 * waves[1] + 400 * waves[2]
    return pd.DataFrame({"time (s)": time, "simulated": 1, "intensity": random.poisson(light)})


def balloons(random):
    geod = Geod(ellps="WGS84")
    for number in range(12):
        x, y = -100 + 15 * (number // 3), -35 - 7 * (number % 3)
        for minute in range(0, 881, 10):
            if minute % 110 == 0:
                error = random.normal(0, 2000, 2)
                fix = geod.fwd(x, y, np.degrees(np.arctan2(*error)), np.hypot(*error))[:2]
                yield f"G{number + 1:02}", stamp(60 * minute), *np.round(fix, 3)
            u, v = 30 - (y + 42) ** 2 / 10, 10 * np.sin(np.radians(3 * x))
            x, y, _ = geod.fwd(x, y, np.degrees(np.arctan2(u, v)), 600 * np.hypot(u, v))


if __name__ == "__main__":
    random = np.random.default_rng(0)
    names = ["feature", "time", "station", "longitude", "latitude", "height", "azimuth", "altitude"]
    table = pd.DataFrame(sightings(random), columns=names)
    table.assign(origin="simulated").to_csv(HERE / "sightings.csv", index=False)
    photometer(random).to_csv(HERE / "photometer.csv", index=False)
    table = pd.DataFrame(balloons(random), columns=["track", "time", "longitude", "latitude"])
    table.assign(origin="simulated").to_csv(HERE / "balloons.csv", index=False)
