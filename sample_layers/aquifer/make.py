"""Make SIMULATED campaigns over a pumped aquifer in central Mexico: python make.py

Four campaigns, half a year apart, read twelve stations and a base on rock. Water is lost fastest at
the middle of the well field, where the ground also sinks. The base is read on a tripod as well.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import geogis

HERE = Path(__file__).parent
DAYS = ["2023-04-18", "2023-10-17", "2024-04-16", "2024-10-15"]
WATER, SINKING = -0.9, -0.03  # m a year at the middle
GRADIENT, NOISE, DRIFT = 0.285, 0.003, 0.004  # mGal/m at the base, mGal, mGal/h


def stations():
    """Each with its gravity, and its share of what happens at the middle."""
    east, north = (axis.ravel() for axis in np.meshgrid([-3, -1, 1, 3], [-2, 0, 2]))
    table = pd.DataFrame({"station": ["ROCA", *(f"P{n:02}" for n in range(1, 13))]})
    east, north = np.append(6, east), np.append(3, north)
    return table.assign(
        longitude=(-100.45 + east / 104).round(5),
        latitude=(20.6 + north / 111).round(5),
        height=1800.0 + 4 * east,
        gravity=978_150 - 0.8 * east + 0.5 * north,
        share=np.append(0, np.exp(-((east[1:] + 1) ** 2 + north[1:] ** 2) / 8)),
    ).set_index("station")


def book(rows, day, minutes, gravity, random):
    """What a meter reads at these stations, one every few minutes from 08:00."""
    times = pd.Timestamp(f"{day} 08:00-06:00") + pd.to_timedelta(
        minutes * np.arange(len(rows)), "m"
    )
    points = geogis.read_stations(rows.reset_index().assign(time=times), "EPSG:4326")
    hours = minutes * np.arange(len(rows)) / 60
    reading = gravity - 975_000 + DRIFT * hours - geogis.compute_tide(points)["tide"].to_numpy()
    reading += random.normal(0, 2) + random.normal(0, NOISE, len(rows))
    table = {"station": rows.index, "time": times.strftime("%Y-%m-%d %H:%M"), "meter": "CG6-1"}
    return pd.DataFrame(table).assign(reading=reading.round(4))


def main():
    random, table = np.random.default_rng(14), stations()
    names, books, heights = list(table.index[1:]), [], []
    route = table.loc[["ROCA", *names, "ROCA", *names[::-1], "ROCA"]]
    for number, day in enumerate(DAYS):
        rate = 0.04194 * WATER - 0.3086 * SINKING
        gravity = route["gravity"] + route["share"] * rate * number / 2
        books.append(book(route, day, 20, gravity.to_numpy(), random))
        sunk = (table["share"] * SINKING * number / 2).round(4) + 0.0
        heights.append(sunk.rename("height_change").reset_index().assign(campaign=number + 1))
    levels = np.array([0.2, 0.7, 1.2] * 4 + [0.2])
    tripod = book(table.loc[["ROCA"] * 13], DAYS[0], 10, 978_146.7 - GRADIENT * levels, random)
    files = {
        "campaigns": pd.concat(books),
        "heights": pd.concat(heights[1:]),
        "tripod": tripod.assign(instrument_height=levels, meter="CG6-2"),
        "stations": table[["longitude", "latitude", "height"]].reset_index(),
        "base": table[["gravity"]][:1].reset_index(),
    }
    for name, rows in files.items():
        rows.to_csv(HERE / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
