"""The command on the sample, in which ξ = 6″, η = -4″ and a misclosure of -5″ were planted."""

import geopandas as gpd
import pandas as pd
import pyproj
import pytest

from tests.support import SAMPLES


def test_what_was_planted_comes_back_within_its_error(run):
    book = pd.read_csv(SAMPLES / "laplace" / "book.csv")
    found = run("laplace-pair b.csv --crs 4326", "o/stations.csv", b=book).iloc[1]
    for name, planted in {"xi": 6, "eta": -4, "misclosure": -5}.items():
        assert abs(found[name] - planted) < 3 * found[f"{name}_sd"] < 2
    assert found["angle_sd"] == pytest.approx(0.7, abs=0.3)
    line = gpd.read_file("o/line.gpkg").geometry[0]
    assert pyproj.Geod(ellps="WGS84").geometry_length(line) == pytest.approx(362_000, abs=100)
    assert pd.read_csv("o/residuals.csv")["residual"].count() == len(book)
