"""The resistivity commands, run for their numbers."""

import runpy
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import geogis
from tests.support import CRS, EAST, NORTH, SAMPLES, shared

FOLDER = SAMPLES / "resistivity"


@pytest.mark.real_pictures
def test_sounding_curves(run):
    model = "--resistivities 1,10,2.5 --thicknesses 1,5 --array schlumberger"
    table = run(f"sounding-curves {model} --spacings 1,3,10,30,100", "curve.csv")
    expected = [1.17028, 2.36086, 4.62820, 3.88357, 2.59848]
    assert list(table["apparent_resistivity"]) == pytest.approx(expected, abs=5e-6)
    assert "k = 0.9" in run("sounding-curves", "sheet.svg").read_text(encoding="utf-8")


def test_soundings_give_a_grid_of_the_bedrock_without_the_suspect_one(cli, monkeypatch):
    # The tool's example draws the report.
    monkeypatch.setattr("geogis.reports.other_methods.resistivity.sounding_blocks", lambda *_: [])
    x, y, height, bedrock = np.array(runpy.run_path(str(FOLDER / "make.py"))["SITES"]).T
    poor = shared("other/soundings/Mawlamyine_data_locations_1.csv")
    stations = pd.read_csv(FOLDER / "stations.csv")
    stations.loc[6] = [poor.stem, EAST + 450, NORTH + 200, 300, "real"]
    stations.to_csv("stations.csv", index=False)
    places = "--stations", "stations.csv", "--crs", CRS, "--line", FOLDER / "line.csv"
    cli("soundings", *sorted(FOLDER.glob("SEV*")), poor, *places, "--layers", 3, "--out", "o")
    points = gpd.read_file("o/soundings.gpkg")[:6]
    assert list(points["height_1"]) == pytest.approx([392] * 6, abs=0.3)
    assert ((points["depth_2_low"] < bedrock) & (bedrock < points["depth_2_high"])).all()
    assert Path("o/section.png").stat().st_size
    said = cli("grid", "o/soundings.gpkg", "--value", "height_2", "--spacing", 10, "--out", "g.tif")
    assert "1 suspect stations are left out" in said
    grid = geogis.read_raster("g.tif")
    assert grid.sample(EAST + x, NORTH + y) == pytest.approx(height - bedrock, abs=3)
    assert np.nanmin(grid.values) > 320
    weights = "--value", "depth_2", "--value-sd", "depth_2_sd"
    cli("grid", "o/soundings.gpkg", *weights, "--out", "depth.tif")
    assert 38 < np.nanmean(geogis.read_raster("depth.tif").values) < 70
