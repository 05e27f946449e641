"""Make three SIMULATED offshore wells and a horizon of impedance. Run it from anywhere.

Beds of sand lie in shale that is normally pressured down to 1900 m, and overpressured below.
The shale obeys Eaton's law with an exponent of 3.5. The wells are vertical.
"""

from pathlib import Path

import lasio
import numpy as np
import pandas as pd

import geogis

HERE = Path(__file__).parent
EAST, NORTH = 3_390_000, 5_740_000  # EPSG:22193
RIG, WATER, EXPONENT, G = 25, 60, 3.5, 9.80665e-6
DEPTH = np.arange(300, 3001, 4.0)
# Metres east and north, and the overpressure at the bottom in MPa.
WELLS = {"W1": (0, 0, 14), "W2": (2500, 400, 9), "W3": (900, 2200, 18)}
SAND = DEPTH % 200 >= 148
SAND_POROSITY = 0.38 * np.exp(-DEPTH / 3500)


def pore_pressure(depth, excess):
    return G * 1030 * (depth - RIG) + excess * np.clip((depth - 1900) / 1100, 0, None)


def log_of(excess, random):
    density = np.where(SAND, 2650 - 1650 * SAND_POROSITY, 2000 + 0.15 * DEPTH)
    top = 1030 * WATER + 1900 * (DEPTH[0] - RIG - WATER)
    overburden = G * (top + np.r_[0, np.cumsum(2 * (density[1:] + density[:-1]))])
    stress, normal = (overburden - pore_pressure(DEPTH, more) for more in (excess, 0))
    shale = 1750 * np.exp(2.4e-4 * DEPTH) * (stress / normal) ** (1 / EXPONENT)
    sonic = np.where(SAND, 55.5 + 133.5 * SAND_POROSITY, 304_800 / shale)
    las = lasio.LASFile()
    las.well["NULL"].value, las.other = -999.25, "SIMULATED"
    las.append_curve("DEPT", DEPTH, "M", "Measured depth")
    las.append_curve("TVD", DEPTH, "M", "True vertical depth")
    las.append_curve("GR", np.where(SAND, 28, 115) + random.normal(0, 5, len(DEPTH)), "GAPI")
    las.append_curve("DT", sonic * random.normal(1, 0.01, len(DEPTH)), "US/F")
    las.append_curve("RHOB", random.normal(density, 15) / 1000, "G/CM3")
    return las


if __name__ == "__main__":
    random = np.random.default_rng(0)
    for name, (_, _, excess) in WELLS.items():
        las = log_of(excess, random)
        las.well["WELL"].value = name
        formats = {0: "%.0f", 1: "%.0f", 2: "%.0f", 3: "%.1f", 4: "%.3f"}
        las.write(str(HERE / f"{name}.las"), version=2, column_fmt=formats, len_numeric_field=5)
    depth = np.array([1500.0, 2260, 2660, 2880])
    tests = pd.concat(
        pd.DataFrame({"station": name, "depth": depth, "pressure": pore_pressure(depth, excess)})
        for name, (_, _, excess) in WELLS.items()
    ).round(2)
    x, y, _ = np.array(list(WELLS.values())).T
    places = {"station": list(WELLS), "easting": EAST + x, "northing": NORTH + y}
    cored = SAND & (DEPTH > 1500) & (DEPTH < 2400)
    plugs = random.normal(100 * SAND_POROSITY[cored], 1).round(1)
    for name, table in {
        "pressures": tests,
        "W1_pressures": tests[tests["station"] == "W1"],
        "stations": pd.DataFrame(places).assign(rig_height=RIG, water_depth=WATER),
        "core": pd.DataFrame({"depth": DEPTH[cored], "porosity (%)": plugs}),
    }.items():
        table.assign(origin="simulated").to_csv(HERE / f"{name}.csv", index=False)
    # A channel of 28% porosity in sand of 16%, with Gardner's usual law.
    x = y = np.arange(0, 2501, 100.0)
    across = y[:, None] - 1200 - 400 * np.sin(x / 500)
    density = 2650 - 1650 * (0.16 + 0.12 * np.exp(-((across / 300) ** 2)))
    impedance = density * (density / 310) ** 4
    grid = geogis.Grid.from_nodes(impedance, EAST + x, NORTH + y, 22193, "kg/m2/s")
    geogis.write_raster(grid, HERE / "impedance.tif", overwrite=True)
