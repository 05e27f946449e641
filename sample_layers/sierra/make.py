"""Make the SIMULATED mountain survey. Run it from anywhere: python sample_layers/sierra/make.py

The ground is a formula, not the real one of its place near San Juan. Its rock has 2450 kg/m³ and
floats on an Airy root. Attractions are summed here on rings around each station, from the formula
and not from a DEM, so that tests can hold geogis to them. geogis only writes the rasters.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import Transformer

import geogis

HERE = Path(__file__).parent
CRS, EAST, NORTH = "EPSG:5344", 2_500_000, 6_515_000
TO_DEGREES = Transformer.from_crs(CRS, "EPSG:4326", always_xy=True)
G, EARTH, CAP = 6.6743e-11, 6_371_000, 166_735
DENSITY, MANTLE, CRUST = 2450, 3270, 30_000
HAMMER_D = 170.1


def ground(x, y):
    """A cordillera in the west, and steep ridges around the origin."""
    cordillera = 900 + 2600 * np.exp(-(((x + 70e3 + 0.1 * y) / 55e3) ** 2))
    ridges = (
        420 * np.sin(x / 820 + 0.7 * np.sin(y / 1300))
        + 210 * np.cos(y / 610 - x / 1500)
        + 60 * np.sin(x / 270 + 1) * np.sin(y / 310)
    )
    return cordillera + ridges * np.exp(-((np.hypot(x, y) / 5000) ** 4))


def columns(x, y, height, surface, base, inner, outer):
    """mGal per kg/m³ from rock between ``surface`` and ``base``, each column sunk by curvature."""
    edges = np.geomspace(inner, outer, 500)[:, None]
    angle = np.linspace(0, 2 * np.pi, 180, endpoint=False)
    middle = np.sqrt(edges[1:] * edges[:-1])
    sunk = height + middle**2 / (2 * EARTH)

    def sheet(level):
        return np.hypot(edges[1:], level - sunk) - np.hypot(edges[:-1], level - sunk)

    top = surface(x + middle * np.cos(angle), y + middle * np.sin(angle))
    return 2 * np.pi * G * 1e5 * (sheet(base) - sheet(top)).mean(axis=1).sum()


def moho(x, y):
    return -CRUST - ground(x, y) * DENSITY / (MANTLE - DENSITY)


def attractions(x, y, height):
    """The terrain correction within Hammer's zone D and beyond it, and the root's deficit."""
    return (
        DENSITY * columns(x, y, height, ground, height, 0.05, HAMMER_D),
        DENSITY * columns(x, y, height, ground, height, HAMMER_D, CAP),
        (MANTLE - DENSITY) * columns(x, y, height, moho, -CRUST, 10, CAP),
    )


def gravity(latitude, height, anomaly):
    """Hinze and others (2005) backwards."""
    s = np.sin(np.radians(latitude)) ** 2
    normal = 978032.67715 * (1 + 0.001931851353 * s) / np.sqrt(1 - 0.0066943800229 * s)
    height_terms = (0.3087691 - 0.0004398 * s - 9.9e-5) * height - 6.8565e-8 * height**2 + 0.874
    cap = DENSITY / 2670 * (0.111969 * height + 1.464e-3 * height - 3.533e-7 * height**2)
    return anomaly + normal - height_terms + cap


def write_stations():
    random = np.random.default_rng(1939)
    x, y = random.uniform(-3500, 3500, (2, 240)).round(1)
    height = ground(x, y)
    inner, outer, root = np.array([attractions(*at) for at in zip(x, y, height, strict=True)]).T
    ore = 2.5 * 1500**3 / ((x - 1200) ** 2 + (y + 900) ** 2 + 1500**2) ** 1.5
    complete = ore - root + random.normal(0, 0.03, len(x))
    latitude = TO_DEGREES.transform(EAST + x, NORTH + y)[1]
    names = [f"S{number:03}" for number in range(1, len(x) + 1)]
    places = pd.DataFrame(
        {"station": names, "easting": EAST + x, "northing": NORTH + y, "height": height}
    )
    tables = {
        "stations": {
            "gravity": gravity(latitude, height, complete - inner - outer),
            "inner": inner,
        },
        "anomalies": {"terrain": inner + outer, "complete_bouguer": complete},
    }
    for name, more in tables.items():
        table = places.assign(**more, source="simulated").round(3)
        table.to_csv(HERE / f"{name}.csv", index=False, lineterminator="\n")


def write_dem(name, heights, x, y, crs):
    grid = geogis.Grid.from_nodes(np.round(heights * 2) / 2, x, y, crs, "m")
    grid = grid.with_values(grid.values, method="simulated")
    geogis.write_raster(grid, HERE / name, overwrite=True)


def main():
    write_stations()
    axis = np.arange(-7000, 7001, 50.0)
    write_dem("dem.tif", ground(*np.meshgrid(axis, axis)), EAST + axis, NORTH + axis, CRS)
    longitude, latitude = np.arange(-4260, -4019) / 60, np.arange(-1990, -1789) / 60
    x, y = TO_DEGREES.transform(*np.meshgrid(longitude, latitude), direction="INVERSE")
    write_dem("regional.tif", ground(x - EAST, y - NORTH), longitude, latitude, "EPSG:4326")


if __name__ == "__main__":
    main()
