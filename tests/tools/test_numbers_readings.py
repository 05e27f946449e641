"""The numbers that the commands for change and gradients write."""

import runpy

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from tests.support import SAMPLES
from tests.survey.campaigns import survey

AQUIFER = SAMPLES / "aquifer"


def test_gravity_change(cli):
    files = {"fixed": "base", "stations": "stations", "height-changes": "heights"}
    words = [
        word for name, file in files.items() for word in (f"--{name}", AQUIFER / f"{file}.csv")
    ]
    cli("gravity-change", AQUIFER / "campaigns.csv", *words, "--utc-offset", -6, "--out", "out")
    made = runpy.run_path(str(AQUIFER / "make.py"))
    share, changes = made["stations"]()["share"], pd.read_csv("out/changes.csv")
    water = made["WATER"] * changes["station"].map(share) * (changes["campaign"] - 1) / 2
    assert (np.abs(changes["water"] - water) <= 3 * changes["water_sd"] + 1e-9).all()
    assert changes["water_sd"].max() < 0.12
    layer = gpd.read_file("out/changes.gpkg").set_index("station")
    assert layer["trend"]["P06"] == pytest.approx(-0.9 * 0.0419, abs=0.006)


def test_vertical_gradient(run):
    heights = np.array([0.2, 1.2, 0.2, 1.2, 0.2])
    book = survey("AAAAA", errors=-0.25 * heights, instrument_height=heights, drift=0.01)
    found = run("vertical-gradient book.csv --tide none", "g/gradients.csv", book=book)
    assert found["gradient"][0] == pytest.approx(0.25)
    loop = survey("ABA", errors=[-0.1, 0, -0.1], instrument_height=[0.4, 0, 0.4])
    line = "adjust loop.csv --tide none --fixed base.csv --gradients g/gradients.csv"
    stations = run(line, "a/stations.csv", loop=loop, base={"station": ["A"], "gravity": [0]})
    assert stations["gravity"][1] == pytest.approx(200, abs=1e-6)
