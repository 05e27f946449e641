"""Make the Argentine calibration line with SIMULATED readings: python make.py

The 19 stations, their gravities and the four meters' scales are those of Pastorino, López
Domínguez, Sokolowski and Lauría (campaign of November 1999). The paper prints neither readings
nor positions: the readings and dial tables here are simulated, and the positions are approximate.
"""

from itertools import pairwise
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import geogis

HERE = Path(__file__).parent

STATIONS = pd.DataFrame(
    [
        ("920099", "San Lorenzo, absoluta", None, 978409.410, -65.500, -24.730),
        ("920199", "Excentro de San Lorenzo", "920099", 978409.607, -65.4997, -24.7301),
        ("920299", "Aeropuerto de Salta", "920099", 978483.903, -65.479, -24.844),
        ("920399", "Iglesia San Francisco, Salta", "920099", 978521.460, -65.408, -24.790),
        ("930099", "San Juan, absoluta", None, 979141.649, -68.680, -31.550),
        ("930199", "Estación de mareas de San Juan", "930099", 979141.634, -68.6801, -31.5501),
        ("930299", "Excentro de San Juan", "930099", 979142.310, -68.6795, -31.5497),
        ("930399", "Aeropuerto de San Juan", "930099", 979184.964, -68.422, -31.571),
        ("930499", "Catedral de San Juan", "930099", 979169.929, -68.526, -31.537),
        ("940099", "Miguelete, absoluta", None, 979690.069, -58.520, -34.570),
        ("940299", "Iglesia Nuestra Señora de Luján", "940099", 979688.322, -58.437, -34.570),
        ("940399", "Excentro IGM", "940099", 979687.875, -58.440, -34.572),
        ("910099", "Tandil, absoluta", None, 979904.360, -59.230, -37.400),
        ("910199", "Estación de mareas de Tandil", "910099", 979904.337, -59.2301, -37.4001),
        ("910299", "Nodal 77", "910099", 979900.324, -59.140, -37.340),
        ("910399", "Base aérea de Tandil", "910099", 979910.477, -59.230, -37.240),
        ("950099", "Comodoro Rivadavia, absoluta", None, 980663.757, -67.470, -45.820),
        ("950199", "Aeropuerto General Mosconi", "950099", 980648.053, -67.465, -45.790),
        ("950299", "Monumento a Belgrano", "950099", 980668.419, -67.480, -45.865),
    ],
    columns=["station", "name", "parent", "gravity", "longitude", "latitude"],
)
ABSOLUTE = STATIONS[STATIONS["parent"].isna()]
SCALES = {"G013": 1.000522, "G043": 1.000296, "G057": 1.000776, "G673": 1.000727}
NOISE = {"G013": 0.015, "G043": 0.010, "G057": 0.025, "G673": 0.020}  # mGal, made up
BLUNDERS = {40: 0.4, 131: -0.25, 290: 1.0}  # mGal, by row

# Towns with airports, for the design of a national network; not the paper's own choice.
PLANNED = {
    "Tandil": (-59.2, -37.4),
    "Buenos Aires": (-58.5, -34.6),
    "Mar del Plata": (-57.6, -37.9),
    "Bahía Blanca": (-62.2, -38.7),
    "Santa Rosa": (-64.3, -36.6),
    "Junín": (-60.9, -34.5),
    "Rosario": (-60.8, -32.9),
    "Concordia": (-58.0, -31.3),
    "Córdoba": (-64.2, -31.3),
    "San Luis": (-66.4, -33.3),
    "Mendoza": (-68.8, -32.8),
    "San Rafael": (-68.4, -34.6),
    "La Rioja": (-66.8, -29.4),
    "Santiago del Estero": (-64.3, -27.8),
    "Reconquista": (-59.7, -29.2),
    "Ceres": (-61.9, -29.9),
    "Neuquén": (-68.2, -38.9),
    "Viedma": (-63.0, -40.9),
    "Trelew": (-65.3, -43.2),
    "Maquinchao": (-68.7, -41.2),
}


def itinerary():
    """ABCDEEDCBA, a loop a day. On the way out each excentric station is tied ABABA."""
    line = list(ABSOLUTE["station"])
    days = []
    for here, onward in zip(line, [*line[1:], None], strict=True):
        route = [here]
        for excentric in STATIONS["station"][STATIONS["parent"] == here]:
            route += [excentric, here, excentric, here]
        days.append([(station, 0.5 * step) for step, station in enumerate(route)])
        if onward:
            days[-1].append((onward, 0.5 * len(route) + 4))
    back = line[::-1]
    days += [[(a, 0), (a, 1), (b, 6), (b, 7)] for a, b in pairwise(back)]
    start = pd.Timestamp("1999-11-15 07:30-03:00")
    return pd.DataFrame(
        [
            (station, start + pd.Timedelta(days=day, hours=hours), "out" if day < 5 else "back")
            for day, route in enumerate(days)
            for station, hours in route
        ],
        columns=["station", "time", "loop"],
    )


def simulate(random, tide=0.0):
    """Readings in the meters' own mGal, from gravity less ``tide``, with drift and noise."""
    visits = itinerary()
    gravity = visits["station"].map(STATIONS.set_index("station")["gravity"]) - tide
    days = (visits["time"] - visits["time"][0]).dt.total_seconds() / 86400
    books = []
    for meter, scale in SCALES.items():
        drift = random.normal(0, 0.02) * days
        level = gravity - random.uniform(976_200, 977_200) + drift
        reading = level / scale + random.normal(0, NOISE[meter], len(visits))
        books.append(visits.assign(meter=meter, reading=reading))
    return pd.concat(books, ignore_index=True)


def dial_table(meter, random):
    counter = np.arange(0, 7001, 100)
    factor = np.round(random.uniform(1.01, 1.06) + 4e-4 * np.sin(counter / 1900), 5)
    value = np.round(np.cumsum([0, *(100 * factor[:-1])]), 2)
    return pd.DataFrame({"meter": meter, "counter": counter, "mgal": value, "factor": factor})


def to_dial(reading, table):
    row = table.iloc[np.searchsorted(table["mgal"], reading) - 1]
    return row["counter"].to_numpy() + (reading - row["mgal"].to_numpy()) / row["factor"].to_numpy()


def main():
    random = np.random.default_rng(1999)
    visits = itinerary().merge(STATIONS, how="left")
    points = gpd.points_from_xy(visits["longitude"], visits["latitude"], crs=4326)
    tide = geogis.compute_tide(gpd.GeoDataFrame(visits[["time"]], geometry=points))["tide"]
    book = simulate(random, tide)
    for row, error in BLUNDERS.items():
        book.loc[row, "reading"] += error
    tables = [dial_table(meter, random) for meter in SCALES]
    for table in tables:
        own = book["meter"] == table["meter"][0]
        book.loc[own, "reading"] = to_dial(book["reading"][own].to_numpy(), table).round(3)
    book.insert(1, "date", book["time"].dt.strftime("%Y-%m-%d"))
    book.assign(time=book["time"].dt.strftime("%H:%M"), origin="simulated").to_csv(
        HERE / "field_book.csv", index=False
    )
    text = pd.concat(tables).to_csv(index=False)
    (HERE / "dial_tables.csv").write_text(f"# Simulated\n{text}", encoding="utf-8")
    ABSOLUTE[["station", "gravity"]].to_csv(HERE / "absolute.csv", index=False)
    STATIONS.rename(columns={"gravity": "published_gravity"}).assign(
        description="Position approximate. Readings simulated from the published value."
    ).to_csv(HERE / "stations.csv", index=False)
    planned = [(name, *place, "approximate") for name, place in PLANNED.items()]
    pd.DataFrame(planned, columns=["station", "longitude", "latitude", "position"]).to_csv(
        HERE / "planned_stations.csv", index=False
    )


if __name__ == "__main__":
    main()
