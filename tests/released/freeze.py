"""Freeze a release: python -m tests.released.freeze, with that release imported.

It writes the folder of that version here: the public surface, and a small file of each stored
format. A folder is never written again.
"""

import gzip
import json
import shutil
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

import geogis
from tests.released import describe
from tests.support import CRS, EAST, NORTH, SAMPLES, stations_at

# What every stored file holds. The tests know these, so they expect nothing that geogis made.
VALUES = np.array([[1.5, 2.5, 3.5, 4.5], [5.5, np.nan, 7.5, 8.5], [9.5, 10.5, 11.5, 12.5]])
X, Y = EAST + 100.0 * np.arange(4), NORTH - 100.0 * np.arange(3)
STATIONS = {
    "station": ["007", "Junín", "=B1"],
    "height": [1000.0, 1100.0, 1250.0],
    "gravity": [979_900.125, 979_895.25, 979_885.5],
    "a_long_column_name": [1.5, 2.5, 3.5],
}
STATION_X, STATION_Y = [0.0, 500.0, 900.0], [0.0, 700.0, 200.0]
RASTERS = ("grid.tif", "surfer.grd", "gxf.gxf", "esri.asc", "mapper.ers", "grid.nc", "text.xyz")
LAYERS = tuple(f"stations.{end}" for end in ("gpkg", "csv", "xlsx", "shp", "geojson", "parquet"))
SCALE, SHIFT = 1.002, (-148.0, 136.0, 90.0)
PROJECT = """format_version = 1

[[step]]
tool = "anomalies"
input = "stations.csv"
height_unit = "ft"
out = "anomalies.csv"
"""


def write_files():
    grid = geogis.Grid.from_nodes(VALUES, X, Y, CRS, "mGal")
    for name in RASTERS:
        geogis.write_raster(grid.with_values(VALUES, method="example", radius=250.0), name)
    for name in (*LAYERS, "drawing.dxf"):
        geogis.write_layer(stations_at(STATION_X, STATION_Y, **STATIONS), name)
    Path("project.toml").write_text(PROJECT, encoding="utf-8")
    geogis.run("project", "project.toml", out="results")
    with tempfile.TemporaryDirectory() as scratch:
        _write_calibration(Path(scratch))
        _write_parameters(Path(scratch))
        with mock.patch.object(sys, "executable", "python3"):
            geogis.install_qgis_plugin(profile=scratch)
        shutil.copy(Path(scratch) / "geogis" / "engine.json", ".")


def _write_calibration(scratch):
    """B is 200 mGal above A, and C halfway. The meter needs the factor SCALE."""
    above = {"A": 0, "C": 100, "B": 200}
    rows = [
        f"{name},2024-03-10T{10 + at}:00Z,G1,{3000 + above[name] / SCALE:.6f}"
        for at, name in enumerate("ACBCACB")
    ]
    (scratch / "book.csv").write_text("\n".join(["station,time,meter,reading", *rows]))
    (scratch / "fixed.csv").write_text("station,gravity\nA,979000\nB,979200")
    geogis.run("readings", scratch / "book.csv", tide="none", out="readings.csv")
    geogis.run("calibrate", "readings.csv", tide="none", fixed=scratch / "fixed.csv", out=scratch)
    shutil.copy(scratch / "calibration.json", ".")


def _write_parameters(scratch):
    """Points moved by SHIFT, and the same with a bulge that calls for a distortion grid."""
    x, y = np.mgrid[-2:3, -2:3].reshape(2, -1) * 20_000.0
    source = stations_at(x, y, station=[f"P{at}" for at in range(len(x))])
    target = geogis.transform(source, "EPSG:5345", operation=",".join(map(str, SHIFT)))
    geogis.write_layer(source, scratch / "source.gpkg")
    bulge = np.exp(-(x**2 + y**2) / 30_000**2)
    for name, east in (("plain", 0), ("bulged", bulge)):
        points = target.geometry.from_xy(target.geometry.x + east, target.geometry.y, crs=5345)
        geogis.write_layer(target.set_geometry(points), scratch / f"{name}.gpkg")
        geogis.run(
            *("fit-datum", scratch / "source.gpkg", scratch / f"{name}.gpkg"),
            **{"model": "translation", "distortion": name == "bulged", "out": scratch / name},
        )
    shutil.copy(scratch / "plain" / "parameters.json", ".")
    bulged = (scratch / "bulged" / "parameters.json").read_bytes()
    Path("bulged.json.gz").write_bytes(gzip.compress(bulged, mtime=0))


def surface():
    with tempfile.TemporaryDirectory() as scratch:
        commands, examples = describe.commands(Path(scratch)), {}
        for name in sorted(set(commands) - {"qgis-plugin", "samples"}):
            samples = shutil.copytree(SAMPLES, Path(scratch) / name)
            example = describe.example_of(name)
            examples[name] = {"words": example, "writes": describe.outputs(name, example, samples)}
    return {
        "names": {name: name in geogis.__all__ for name in describe.library()},
        "library": describe.library(),
        "results": describe.library_results(),
        "commands": commands,
        "examples": examples,
    }


def as_text(parts):
    """One line for each name, so that a search shows its whole entry."""
    blocks = [
        f' "{part}": {{\n'
        + ",\n".join(f'  "{k}": {json.dumps(v, ensure_ascii=False)}' for k, v in entries.items())
        + "\n }"
        for part, entries in parts.items()
    ]
    return "{\n" + ",\n".join(blocks) + "\n}\n"


if __name__ == "__main__":
    home = Path(__file__).parent / geogis.__version__
    (home / "files").mkdir(parents=True)
    with describe.inside(home / "files"):
        write_files()
    (home / "surface.json").write_text(as_text(surface()), encoding="utf-8")
