"""Make SIMULATED picks of six earthquakes near San Juan, Argentina. Run it from anywhere.

The foci lie on a fault that dips west, in a uniform crust where rays are straight. The P pick of
event E3 at SJ04 is 2 s late.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import Geod

HERE = Path(__file__).parent
VP, VS, NOISE = 6000, 3470, {"P": 0.04, "S": 0.08}  # m/s, s
START = pd.Timestamp("2024-03-10T09:00Z")
STATIONS = pd.DataFrame(
    {
        "station": [f"SJ0{number}" for number in range(1, 9)],
        "longitude": [-68.52, -68.25, -68.21, -68.45, -68.78, -68.86, -68.70, -68.55],
        "latitude": [-31.22, -31.33, -31.61, -31.79, -31.72, -31.46, -31.29, -31.52],
        "height": [780, 620, 570, 600, 1150, 1620, 1240, 650],
        "origin": "simulated",
    }
)
FOCI = {  # longitude, latitude, depth
    "E1": (-68.46, -31.40, 7000),
    "E2": (-68.50, -31.46, 10_000),
    "E3": (-68.55, -31.43, 14_000),
    "E4": (-68.52, -31.56, 11_000),
    "E5": (-68.59, -31.52, 17_000),
    "E6": (-68.56, -31.63, 13_000),
}


def picks(random):
    for hours, (event, (longitude, latitude, depth)) in enumerate(FOCI.items()):
        for at in STATIONS.itertuples():
            distance = Geod(ellps="WGS84").inv(longitude, latitude, at.longitude, at.latitude)[2]
            for phase, velocity in (("P", VP), ("S", VS)):
                seconds = np.hypot(distance, depth + at.height) / velocity
                seconds += random.normal(0, NOISE[phase])
                seconds += 2 * ((event, at.station, phase) == ("E3", "SJ04", "P"))
                time = START + pd.Timedelta(hours=hours, seconds=round(seconds, 2))
                text = f"{time.round('10ms'):%Y-%m-%dT%H:%M:%S.%f}"[:-4] + "Z"
                yield event, at.station, phase, text, NOISE[phase]


if __name__ == "__main__":
    columns = ["event", "station", "phase", "time", "time_sd"]
    table = pd.DataFrame(picks(np.random.default_rng(0)), columns=columns)
    table.to_csv(HERE / "picks.csv", index=False)
    STATIONS.to_csv(HERE / "stations.csv", index=False)
    model = {"top": [0, 45_000], "vp": [VP, 8000], "vs": [VS, 4600], "origin": "simulated"}
    pd.DataFrame(model).to_csv(HERE / "model.csv", index=False)
