"""Make the SIMULATED samples for interpretation: python sample_layers/interpretation/make.py

The anomalies are sums over many line masses and dipoles, not geogis's polygon formulas, so that
tests can hold geogis to them. geogis only writes the files.
"""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import geogis
from geogis.spatial.crs import parse_crs

HERE = Path(__file__).parent
CRS = "EPSG:22193"
G = 6.6743e-11
INCLINATION, DECLINATION, INTENSITY, AZIMUTH = -40, 2, 24_000, 20
SIMULATED = {"source": "simulated"}

SECTION = gpd.GeoDataFrame(
    {
        "body": ["basin", "gabbro", "dyke"],
        "density_contrast": [-350.0, 260.0, 200.0],
        "susceptibility": [0, 0.04, 0.02],
        "remanent_intensity": [np.nan, 0.3, 1.5],
        "remanent_inclination": [np.nan, -55, 50],
        "remanent_declination": [np.nan, 350, 175],
        **SIMULATED,
    },
    geometry=shapely.from_wkt(
        [
            "POLYGON ((3000 300, 5000 -900, 10500 -1500, 12000 300, 3000 300))",
            "POLYGON ((16000 -600, 15000 -2800, 21500 -3200, 20000 -500, 16000 -600))",
            "POLYGON ((25000 100, 25600 -2500, 26200 -2500, 25500 100, 25000 100))",
        ]
    ),
    crs=parse_crs("local"),
)


def direction(inclination, declination):
    """East, north and up."""
    dip, bearing = np.radians([inclination, declination])
    return np.array([np.cos(dip) * np.sin(bearing), np.cos(dip) * np.cos(bearing), -np.sin(dip)])


def traverse(random, cell=10.0):
    distance = np.arange(0, 30_001, 250.0)
    height = (420 + 45 * np.sin(distance / 2300) + distance / 200).round(1)
    field = direction(INCLINATION, DECLINATION - AZIMUTH)[1:]
    gravity, magnetic = np.full(len(distance), -20.0), np.zeros(len(distance))
    for body in SECTION.itertuples():
        left, bottom, right, top = body.geometry.bounds
        x, z = np.mgrid[left:right:cell, bottom:top:cell] + cell / 2
        inside = shapely.contains_xy(body.geometry, x, z)
        moment = body.susceptibility * INTENSITY / (400 * np.pi) * field
        if body.remanent_intensity > 0:
            bearing = body.remanent_declination - AZIMUTH
            moment += body.remanent_intensity * direction(body.remanent_inclination, bearing)[1:]
        for at, place in enumerate(zip(distance, height, strict=True)):
            away = np.array(place) - np.column_stack([x[inside], z[inside]])
            gravity[at] += (
                2e5 * G * body.density_contrast * cell**2 * (away[:, 1] / (away**2).sum(1)).sum()
            )
            away[:, 1] += 2  # The magnetometer is on a staff.
            squared = (away**2).sum(1)
            line = (2 * (away @ moment) * (away @ field) / squared - moment @ field) / squared
            magnetic[at] += 200 * cell**2 * line.sum()
    table = {"station": [f"P{n:03}" for n in range(len(distance))], "distance": distance}
    table |= {"height": height, "azimuth": AZIMUTH}
    table["bouguer"] = (gravity + random.normal(0, 0.1, len(distance))).round(2)
    table["magnetic"] = (magnetic + random.normal(0, 1, len(distance))).round(1)
    return pd.DataFrame(table | SIMULATED)


def magnetic_map():
    """Induced dipoles under the Curacó area, in nT."""
    x, y = np.arange(3_369_000, 3_413_001, 500.0), np.arange(5_724_000, 5_754_001, 500.0)
    east, north = np.meshgrid(x, y)
    # Grid north lies 0.8° east of true north here.
    field, total = direction(INCLINATION, DECLINATION - 0.8), 0
    for *place, moment in ((3_380_000, 5_745_000, -2500, 2e10), (3_403_000, 5_746_500, -1500, 4e9)):
        away = np.stack([east, north, 0 * east], -1) - place
        squared = (away**2).sum(-1)
        total = total + 100 * moment * (3 * (away @ field) ** 2 / squared - 1) / squared**1.5
    grid = geogis.Grid.from_nodes(total, x, y, CRS, "nT")
    return grid.with_values(np.round(grid.values * 64) / 64, method="simulated")


def solids():
    """The Curacó survey's intrusion and salt dome, each as eight round slices of equal volume."""
    rows = []
    for name, x, y, centre, radius, contrast in (
        ("intrusion", 3_380_000, 5_745_000, -2120, 1700, 300),
        ("salt dome", 3_401_000, 5_733_000, -1870, 1600, -280),
    ):
        for low in np.arange(-1, 1, 0.25):
            high = low + 0.25
            width = radius * np.sqrt(1 - (high**2 + high * low + low**2) / 3)
            outline = shapely.Point(x, y).buffer(width, quad_segs=12)
            rows.append((name, centre + high * radius, centre + low * radius, contrast, outline))
    columns = ["body", "top", "bottom", "density_contrast", "geometry"]
    return gpd.GeoDataFrame(rows, columns=columns, crs=CRS).assign(**SIMULATED)


def sites():
    """Made-up bodies in western Mexico, with a reversed remanence of Q = 0.6, 0.9 and 1.5."""
    rows = []
    for name, longitude, latitude, age, ratio in (
        ("A", -104.0, 19.8, 80, 0.6),
        ("B", -103.2, 19.1, 78, 0.9),
        ("C", -102.3, 18.4, 82, 1.5),
    ):
        east, north, up = direction(46, 6) + ratio * direction(-46, 159)
        angles = np.degrees([np.arctan2(east, north), np.arctan2(-up, np.hypot(east, north))])
        rows.append((name, longitude, latitude, age, *angles.round(1), 0.8, 0.2))
    columns = "station longitude latitude age total_declination total_inclination"
    columns += " remanent_intensity remanent_intensity_sd"
    return pd.DataFrame(rows, columns=columns.split()).assign(**SIMULATED)


def main():
    line = shapely.LineString([(3_370_000, 5_750_700), (3_412_000, 5_726_700)])
    block = shapely.Polygon([(-35, -8), (-39, -13), (-41, -22), (-50, -20), (-47, -5), (-37, -5)])
    layers = {
        "section": SECTION,
        "solids": solids(),
        "line": gpd.GeoDataFrame([SIMULATED], geometry=[line], crs=CRS),
        "block": gpd.GeoDataFrame([SIMULATED], geometry=[block], crs="EPSG:4326"),
    }
    for name, layer in layers.items():
        geogis.write_layer(layer, HERE / f"{name}.gpkg", overwrite=True)
    traverse(np.random.default_rng(1972)).to_csv(HERE / "traverse.csv", index=False)
    sites().to_csv(HERE / "sites.csv", index=False)
    geogis.write_raster(magnetic_map(), HERE / "magnetic.tif", overwrite=True)


if __name__ == "__main__":
    main()
