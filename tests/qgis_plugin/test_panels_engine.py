"""The warm engine and the trial of an engine, without QGIS."""

import json
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import numpy as np
import pytest

import geogis
from geogis.qgis import trial
from geogis.qgis.server import answer
from geogis.tables.selection import verdicts
from tests.support import ROOT, SAMPLES

SLAB = 2 * np.pi * 6.6743e-11 * 1e5  # mGal per metre and kg/m³


def ask(name, language="en", **given):
    return json.loads(answer(json.dumps({"ask": name, "language": language, "with": given})))


def body(*ring, **cells):
    return {"polygons": [[list(ring)]], "cells": cells}


@pytest.fixture
def state(tmp_path):
    path = tmp_path / "profile.csv"
    path.write_text("station,distance,height,bouguer\nA,0,0,5\nB,500,0,5\nC,,0,5\nD,900,0,5\n")
    slab = body((-1e8, -100), (1e8, -100), (1e8, -400), (-1e8, -400), density_contrast=200)
    return {"profile": str(path), "value": "bouguer", "bodies": [slab], "regional": "none"}


def test_a_wide_body_gives_the_slab_and_a_row_without_a_place_gives_nothing(state):
    found = ask("compute", **state)["result"]
    assert found["computed"][2] is None
    assert found["computed"][0] == pytest.approx(SLAB * 200 * 300, rel=1e-5)
    assert found["rms"] == pytest.approx(5 - SLAB * 200 * 300, rel=1e-5)
    assert ask("fit", **state)["result"]["contrasts"] == pytest.approx([5 / SLAB / 300], rel=1e-5)


def test_the_curve_between_far_stations_is_that_of_a_buried_cylinder(state):
    turn = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    ring = np.column_stack([250 + 50 * np.cos(turn), -100 + 50 * np.sin(turn)]).tolist()
    state |= {"bodies": [body(*ring, density_contrast=2)], "regional": "constant"}
    found = ask("compute", **state)["result"]
    x, curve = np.array(found["curve"]).T
    cylinder = SLAB * 2 * 50**2 * 100 / ((x - 250) ** 2 + 100**2)
    regional = 5 - cylinder[np.isin(x, [0, 500, 900])].mean()
    assert np.diff(x).max() < 10
    assert curve - regional == pytest.approx(cylinder, rel=1e-3)


def test_a_small_contrast_is_not_taken_for_grams(state):
    state["bodies"][0]["cells"]["density_contrast"] = 2
    reply = ask("compute", **state)
    assert reply["result"]["computed"][0] == pytest.approx(SLAB * 2 * 300, rel=1e-5)
    assert "0.3 g/cm³ is 300" in reply["warnings"][0]


def test_server_outlives_bad_requests_and_answers_in_the_language_asked(state):
    crossed = body((0, -9), (9, -90), (9, -9), (0, -90), density_contrast=200)
    asked = [{"with": state | {"bodies": [crossed]}, "language": "es"}, {"with": state}]
    lines = ["not json", *(json.dumps(one | {"ask": "compute"}) for one in asked)]
    words = [sys.executable, "-m", "geogis.qgis.server"]
    done = subprocess.run(words, input="\n".join(lines), capture_output=True, text=True, check=True)
    bad, refused, good = map(json.loads, done.stdout.splitlines())
    assert "error" in bad
    assert "se cruza a sí mismo" in refused["error"]
    assert good["result"]["rms"] > 0


def test_a_saved_section_keeps_holes_and_other_columns(state, tmp_path):
    outer, hole = [[0, -9], [0, -90], [90, -90], [90, -9]], [[20, -20], [60, -20], [40, -60]]
    cells = {"body": "dique", "density_contrast": 8, "susceptibility": 0.02, "fixed": True}
    bodies, out = [{"polygons": [[outer, hole]], "cells": cells}], str(tmp_path / "s.gpkg")
    assert "error" not in ask("save", **state | {"bodies": bodies}, out=out, replaces=out)
    assert geogis.read_section(out).area.tolist() == [90 * 81 - 800]
    (again,) = ask("open_bodies", path=out)["result"]
    assert again["cells"] == cells | {"strike_length": None}
    assert [len(ring) for ring in again["polygons"][0]] == [4, 3]


def test_saving_does_not_replace_a_file_of_other_layers(state, tmp_path):
    survey = str(SAMPLES / "curaco" / "anomalies.gpkg")
    other = tmp_path / "survey.gpkg"
    shutil.copy(survey, other)
    refused = ask("save", **state, out=str(tmp_path / "s.gpkg"), replaces=str(other))
    assert "other layers" in refused["error"]


def test_a_raster_in_another_unit_is_no_anomaly(tmp_path):
    given = {"line": [[3370000, 5738000], [3394000, 5738000]], "out": str(tmp_path / "p.csv")}
    refused = ask("raster_profile", path=str(SAMPLES / "curaco" / "dem.tif"), dem=None, **given)
    assert "Choose a gravity anomaly" in refused["error"]


def test_a_verdict_on_one_of_two_rows_of_a_name_is_refused_once_they_are_three(tmp_path):
    path, out = tmp_path / "a.csv", str(tmp_path / "a.gpkg")
    path.write_text("estación;g;veredicto\n007;1,5;\nB;2,5;descartar\n007;3,5;\n")
    given = {"path": str(path), "given": [["007", 1, 2, "keep"]], "reading": {}, "out": out}
    ask("copy_with_verdicts", **given)
    assert [list(v) for v in verdicts(geogis.read_table(out))] == [[0, 0, 1], [0, 1, 0]]
    path.write_text(path.read_text() + "007;4,5;\n")
    assert "3 rows named '007'" in ask("copy_with_verdicts", **given)["error"]


def test_the_trial_loads_every_library_that_geogis_needs():
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    owners = packages_distributions()
    loaded = {d for name in (*trial.LIBRARIES, "lazy_loader") for d in owners[name.split(".")[0]]}
    plain = {name.lower().replace("_", "-") for name in loaded}
    assert {re.match(r"[\w-]+", line)[0].lower() for line in needed} <= plain
