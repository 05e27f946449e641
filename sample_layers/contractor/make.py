"""Make a SIMULATED contractor's survey over the Curacó area: python make.py

One LaCoste & Romberg meter closes a loop on the base every day. The ground and its gravity are
those of ../curaco. The field book is in Spanish, on Argentine time, with decimal commas.
"""

import runpy
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import geogis

HERE = Path(__file__).parent
CURACO = runpy.run_path(str(HERE.parent / "curaco" / "make.py"))
LINE = runpy.run_path(str(HERE.parent / "calibration_line" / "make.py"))
METER, NOISE = "G900", 0.008  # mGal


def stations(random):
    """The base, and 14 lines of 18 stations a kilometre apart over the intrusion."""
    x, y = np.meshgrid(3_372_000 + 1000 * np.arange(18), 5_738_500 + 1000 * np.arange(14))
    names = [f"L{line:02}-{number:02}" for line in range(1, 15) for number in range(1, 19)]
    x = np.append(3_380_400, x.ravel() + random.normal(0, 120, x.size)).round(1)
    y = np.append(5_744_900, y.ravel() + random.normal(0, 120, y.size)).round(1)
    table = pd.DataFrame({"station": ["BASE", *names], "easting": x, "northing": y})
    table["height"] = CURACO["ground"](x, y).round(2)
    points = gpd.GeoSeries.from_xy(x, y, crs=CURACO["CRS"])
    latitude = points.to_crs("EPSG:4221").y.to_numpy()
    gravity = CURACO["gravity"](latitude, table["height"], CURACO["bouguer"](x, y))
    return gpd.GeoDataFrame(table.assign(gravity=gravity), geometry=points)


def itinerary(names):
    """Two lines a day, with the base at noon and two stations of the day before as checks."""
    start, rows = pd.Timestamp("2024-03-11 08:00-03:00"), []
    for day in range(7):
        first = 1 + 36 * day
        checks = [names[first - 1], names[first - 18]] if day else []
        out, back = names[first : first + 18], names[first + 35 : first + 17 : -1]
        route = ["BASE", *checks[:1], *out, *checks[1:], "BASE", *back, out[0], "BASE"]
        rows += [
            (name, start + pd.Timedelta(days=day, minutes=14 * step))
            for step, name in enumerate(route)
        ]
    return pd.DataFrame(rows, columns=["station", "time"])


def main():
    random = np.random.default_rng(2024)
    places = stations(random)
    visits = gpd.GeoDataFrame(itinerary(list(places["station"])).merge(places, how="left"))
    days = (visits["time"] - visits["time"][0]).dt.total_seconds() / 86400
    drift = 0.03 * days + random.normal(0, 0.05, 7)[days.astype(int)] * (days % 1)
    reading = visits["gravity"] - geogis.compute_tide(visits)["tide"] - 976_500 + drift
    table = LINE["dial_table"](METER, random)
    dial = LINE["to_dial"]((reading + random.normal(0, NOISE, len(visits))).to_numpy(), table)
    book = {
        "estación": visits["station"],
        "fecha": visits["time"].dt.strftime("%d/%m/%Y"),
        "hora": visits["time"].dt.strftime("%H:%M"),
        "gravímetro": METER,
        "lectura": dial.round(3),
        "origen": "simulado",
    }
    pd.DataFrame(book).to_csv(HERE / "field_book.csv", index=False, sep=";", decimal=",")
    text = table.drop(columns="meter").to_csv(index=False)
    (HERE / "dial_table.csv").write_text(f"# meter_id,{METER}\n# Simulated\n{text}", "utf-8")
    places = pd.DataFrame(places.drop(columns="geometry")).assign(source="simulated")
    places.drop(columns="gravity").to_csv(HERE / "stations.csv", index=False)
    places[["station", "gravity", "source"]][:1].round(3).to_csv(HERE / "base.csv", index=False)


if __name__ == "__main__":
    main()
