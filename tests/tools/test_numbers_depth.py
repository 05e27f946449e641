"""The commands from a map to depth, run for their numbers."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import geogis
from tests.support import EAST, SAMPLES, grid_of, point_mass


def test_basement_with_drillers_depths_in_feet_under_a_plateau(run):
    anomaly, truth = (
        geogis.read_raster(SAMPLES / "basin" / f"{n}.tif") for n in ("anomaly", "true_depth")
    )
    wells = pd.read_csv(SAMPLES / "basin" / "wells.csv")
    wells["Profundidad (pies)"] = wells.pop("depth") / 0.3048
    line = "basement g.tif --wells w.csv --crs 22193 --dem dem.tif --depth-from ground"
    depth = run(line, "o/depth.tif", g=anomaly, w=wells, dem=truth * 0 + 900)
    error = depth.values + 900 - truth.values
    assert np.sqrt(np.mean(error**2)) < 20
    assert (np.abs(error) < 2 * geogis.read_raster("o/depth_sd.tif").values).mean() > 0.9
    assert depth.metadata["density_contrast"] == pytest.approx(-350, abs=7)
    assert list(gpd.read_file("o/basement.gpkg", layer="wells")["lower_bound"][-3:]) == [
        "no",
        "yes",
        "yes",
    ]


def test_euler_and_edges_of_a_point_mass(run):
    source = run("euler g.tif --structural-index 2", "s.csv", g=grid_of(point_mass, 81)).iloc[0]
    assert (source["depth"], source["easting"]) == pytest.approx((1000, EAST), abs=5)
    # Its gradient peaks at half its depth from it.
    (ring,) = run("edges g.tif", "e.gpkg").itertuples()
    assert (ring.dense_side, ring.length) == ("inside", pytest.approx(2 * np.pi * 500, rel=0.03))
