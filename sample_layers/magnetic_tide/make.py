"""Make 60 SIMULATED days of hourly means in IAGA-2002, at the longitude and latitude of Trelew.

Each hour is the mean of 60 minutes, with 1 nT of noise. The Moon's age is counted from the mean new
Moon of 2000-01-06 14:21 UT.
"""

from pathlib import Path

import numpy as np
import pandas as pd

LONGITUDE, LATITUDE = -65.38, -43.27
# The level in nT; then the amplitude and phase of S1, S2 and L2.
FIELD = {
    "X": (18_900, (9, 280), (5, 95), (1.2, 20)),
    "Y": (1_100, (18, 205), (14, 30), (2.5, 140)),
    "Z": (-17_600, (7, 100), (4, 260), (0.9, 310)),
}
HEADER = {
    "Format": "IAGA-2002",
    "Source of Data": "SIMULATED",
    "Station Name": "Simulated",
    "IAGA Code": "SIM",
    "Geodetic Latitude": LATITUDE,
    "Geodetic Longitude": LONGITUDE % 360,
    "Elevation": 15,
    "Reported": "XYZF",
    "Sensor Orientation": "XYZF",
    "Digital Sampling": "60 seconds",
    "Data Interval Type": "1-hour (00-59)",
    "Data Type": "definitive",
}


def main():
    minutes = pd.date_range("2024-01-01 00:00:30", periods=60 * 1440, freq="min")
    days = ((minutes - pd.Timestamp("2000-01-06 14:21")) / pd.Timedelta(days=1)).to_numpy()
    age = 2 * np.pi * days / 29.5305889
    t = np.radians(15 * minutes.hour + (minutes.minute + 0.5) / 4 + LONGITUDE).to_numpy()
    random, columns = np.random.default_rng(1958), []
    for level, *terms in FIELD.values():
        angles = t, 2 * t, 2 * t - 2 * age
        wave = sum(a * np.sin(x + np.radians(p)) for (a, p), x in zip(terms, angles, strict=True))
        columns.append(level + wave.reshape(-1, 60).mean(axis=1) + random.normal(0, 1, 1440))
    lines = [f" {label:<23}{value!s:<45}|" for label, value in HEADER.items()]
    lines.append("DATE       TIME         DOY     SIMX      SIMY      SIMZ      SIMF   |")
    for time, *values in zip(minutes[::60], *columns, strict=True):
        cells = "".join(f"{value:10.2f}" for value in (*values, 88888))
        lines.append(f"{time:%Y-%m-%d %H:30:00.000 %j}   {cells}")
    (Path(__file__).parent / "sim2024.hor").write_text("\n".join(lines) + "\n", newline="\n")


if __name__ == "__main__":
    main()
