"""Make the SIMULATED Curacó survey. Run it from anywhere: python sample_layers/curaco/make.py

Only the area is real: that of Llordén (1972), whose station values were never printed. Gravity is
built here from Newton's law and the published formulas, not by geogis, so that tests can hold
geogis to it. geogis only writes the files.
"""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import geogis

HERE = Path(__file__).parent
CRS = "EPSG:22193"
WEST, SOUTH, EAST, NORTH = 3_369_000, 5_724_000, 3_413_000, 5_754_000
G = 6.6743e-11

# Spheres: centre, depth below the ground and radius in metres; density contrast in kg/m³.
BODIES = pd.DataFrame(
    [
        ("intrusion", 3_380_000, 5_745_000, 2500, 1700, 300),
        ("salt dome", 3_401_000, 5_733_000, 2200, 1600, -280),
        ("dense plug", 3_403_000, 5_746_500, 1500, 900, 450),
        ("light body", 3_383_000, 5_732_000, 1800, 1100, -330),
    ],
    columns=["name", "easting", "northing", "depth", "radius", "density_contrast"],
)
# Row, column and the error put in it: slips of the pen, in metres or mGal.
BLUNDERS = [
    (212, "gravity", 10.0),
    (655, "height", 30.0),
    (1040, "gravity", -4.5),
    (1533, "height", -20.0),
    (1901, "gravity", 3.0),
    (2290, "gravity", -9.0),
]


def ground(x, y):
    """A plain that falls to the east, with a ridge and a hollow."""
    x, y = (x - WEST) / 1000, (y - SOUTH) / 1000
    ridge = 170 * np.exp(-((x - 20 - 0.3 * y) ** 2) / 7 - (y - 17) ** 2 / 70)
    hollow = -45 * np.exp(-((x - 9) ** 2 + (y - 14) ** 2) / 25)
    return 390 - 2.2 * x + 0.8 * y + ridge + hollow + 9 * np.sin(x / 1.7) * np.cos(y / 2.3)


def bouguer(x, y):
    """A regional slope and the spheres, in mGal."""
    total = -24 + 0.33e-3 * (x - WEST) - 0.14e-3 * (y - SOUTH)
    for body in BODIES.itertuples():
        mass = 4 / 3 * np.pi * body.radius**3 * body.density_contrast
        distance2 = (x - body.easting) ** 2 + (y - body.northing) ** 2 + body.depth**2
        total = total + G * mass * body.depth / distance2**1.5 * 1e5
    return total


def gravity(latitude, height, anomaly):
    """Hinze and others (2005) backwards, at 2670 kg/m³."""
    s = np.sin(np.radians(latitude)) ** 2
    normal = 978032.67715 * (1 + 0.001931851353 * s) / np.sqrt(1 - 0.0066943800229 * s)
    free_air = (0.3087691 - 0.0004398 * s) * height - 7.2125e-8 * height**2
    atmosphere = 0.874 - 9.9e-5 * height + 3.56e-9 * height**2
    rock = 2 * np.pi * G * 2670 * height * 1e5 + 1.464e-3 * height - 3.533e-7 * height**2
    return anomaly + normal - free_air - atmosphere + rock


def tracks(random):
    """Stations every 380 m on winding east-west tracks and a few cross roads."""
    pieces = []
    for northing in np.linspace(SOUTH + 500, NORTH - 500, 17):
        x = np.arange(WEST + random.uniform(0, 300), EAST, 380)
        pieces.append((x, northing + winding(x, random)))
    for easting in np.linspace(WEST + 600, EAST - 600, 7):
        y = np.arange(SOUTH + random.uniform(0, 300), NORTH, 380)
        pieces.append((easting + winding(y, random), y))
    names = [f"T{n:02}-{i:03}" for n, (x, _) in enumerate(pieces, 1) for i in range(1, len(x) + 1)]
    return names, *np.concatenate(pieces, axis=1).round(1)


def winding(along, random):
    waves = ((300, 2600), (130, 900))
    return sum(size * np.sin(along / length + random.uniform(0, 7)) for size, length in waves)


def raster(function, spacing, margin, unit):
    x = np.arange(WEST - margin, EAST + margin + 1, spacing)
    y = np.arange(SOUTH - margin, NORTH + margin + 1, spacing)
    grid = geogis.Grid.from_nodes(function(*np.meshgrid(x, y)), x, y, CRS, unit)
    return grid.with_values(grid.values, method="simulated")


def main():
    random = np.random.default_rng(1972)
    names, x, y = tracks(random)
    points = gpd.GeoSeries.from_xy(x, y, crs=CRS)
    latitude, height = points.to_crs("EPSG:4221").y.to_numpy(), ground(x, y)
    anomaly = bouguer(x, y) + random.normal(0, 0.03, len(x))
    stations = pd.DataFrame({"station": names, "easting": x, "northing": y})
    stations["height"] = height + random.normal(0, 0.1, len(x))
    stations["gravity"] = gravity(latitude, height, anomaly)
    stations["source"] = "simulated"
    clean = gpd.GeoDataFrame(stations.round(3).assign(bouguer=anomaly.round(3)), geometry=points)
    for row, column, error in BLUNDERS:
        stations.loc[row, column] += error
    planted = pd.DataFrame(
        [(names[row], column, error, "simulated") for row, column, error in BLUNDERS],
        columns=["station", "column", "error", "source"],
    )
    stations.round({"height": 2, "gravity": 3}).to_csv(HERE / "stations.csv", index=False)
    planted.to_csv(HERE / "blunders.csv", index=False)
    BODIES.assign(source="simulated").to_csv(HERE / "bodies.csv", index=False)
    clean = clean.drop(columns=["easting", "northing"])
    geogis.write_layer(clean.iloc[::2], HERE / "anomalies.gpkg", overwrite=True)
    geogis.write_raster(raster(bouguer, 500, 0, "mGal"), HERE / "bouguer.tif", overwrite=True)
    dem = raster(lambda x, y: np.round(ground(x, y) * 8) / 8, 200, 10_000, "m")
    geogis.write_raster(dem, HERE / "dem.tif", overwrite=True)


if __name__ == "__main__":
    main()
