"""The command on the sample, a lava that cooled in 32 µT."""

from pathlib import Path

import pandas as pd
import pytest

from tests.support import SAMPLES


def test_the_field_that_was_planted_comes_back(run):
    table, sites = (
        pd.read_csv(SAMPLES / "palaeointensity" / f"{name}.csv")
        for name in ("measurements", "sites")
    )
    words = "palaeointensity m.csv --sites s.csv --limit mad=5"
    found = run(words, "o/sites.gpkg", m=table, s=sites).iloc[0]
    assert (found["n"], found["intensity"]) == (3, pytest.approx(32, abs=0.3))
    assert found["vadm"] == pytest.approx(4.61e22 * 32 / 29, rel=0.01)
    assert pd.read_csv("o/specimens.csv")["t_min"].min() >= 200  # above the overprint
    assert "mad=5" in Path("o/report.html").read_text(encoding="utf-8")
