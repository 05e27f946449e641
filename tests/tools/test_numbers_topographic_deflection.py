"""The commands on the sample, whose deflections were summed on rings from a formula."""

import shutil

import geopandas as gpd
import pandas as pd
import pytest

import geogis
from tests.support import SAMPLES

WORDS = "s.csv --crs 5344 --dem sierra/dem.tif --dem sierra/regional.tif --radius 20000"


@pytest.fixture
def sample(cli):
    shutil.copytree(SAMPLES / "sierra", "sierra")
    return pd.read_csv(SAMPLES / "topographic_deflection" / "stations.csv")


def test_the_residual_is_the_regional_that_was_planted(run, sample):
    found = run(f"topographic-deflections {WORDS} --density 2.45", "o.csv", s=sample)
    residuals = found[["residual_xi", "residual_eta"]]
    assert list(residuals.mean()) == pytest.approx([3, -2], abs=0.2)
    assert residuals.std().max() < 0.5


def test_rasters_hold_the_same_at_a_station(run, sample):
    beside = sample.iloc[[0, 0]].reset_index(drop=True)
    beside.loc[1, ["easting", "northing"]] += 200
    xi = run(f"topographic-deflections {WORDS} --density 2450", "o.tif", s=beside)
    eta, first = geogis.read_raster("o_eta.tif"), sample.iloc[0]
    assert xi.bounds[:2] == (first["easting"], first["northing"])
    corner = xi.values[-1, 0], eta.values[-1, 0]
    assert corner == pytest.approx((first["xi"] - 3, first["eta"] + 2), abs=1)


def test_the_density_of_the_rock_comes_back(run, sample):
    found = run(f"earth-density {WORDS}", "o/density.csv", s=sample).iloc[0]
    assert found["rock_density"] == pytest.approx(2450, rel=0.02)
    assert found["earth_density"] == pytest.approx(5513.4 * 2670 / 2450, rel=0.02)
    assert len(gpd.read_file("o/stations.gpkg")) == len(sample)
