"""The command on the sample, whose terms were planted."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support import SAMPLES


def test_what_was_planted_comes_back_within_its_error(run):
    shutil.copy(SAMPLES / "magnetic_tide" / "sim2024.hor", "s.hor")
    Path("d.txt").write_text("\n".join(pd.date_range("2024-01-01", periods=45).astype(str)))
    terms = run("magnetic-tide s.hor --days d.txt", "o/terms.csv")
    assert set(terms["days"]) == {45}
    found = terms[terms["component"] == "Y"].set_index("term")
    for name, planted in {"S1": (18, 205), "S2": (14, 30), "L2": (2.5, 140)}.items():
        amplitude, phase, sd = found.loc[name, ["amplitude", "phase", "sd"]]
        turn = np.exp(1j * np.radians(phase - planted[1]))
        assert abs(amplitude * turn - planted[0]) < 3 * sd < 0.2
    series = pd.read_csv("o/series.csv")
    assert (series["Y"] - series["Y_solar"] - series["Y_lunar"]).std() == pytest.approx(1, abs=0.1)
