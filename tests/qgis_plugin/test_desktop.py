"""The built zip, in a clean profile of the real QGIS desktop. The checks are under inside/."""

import shlex
import subprocess
import zipfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest

import geogis
from geogis.cli import geogis as command
from geogis.tools.framework.declare import all_tools
from tests.qgis_plugin.harness import checks_in, once, run_desktop, value_of
from tests.support import SAMPLES

ENGLISH = checks_in("every_tool", "layers", "drawing", "engines", "window")
SPANISH = checks_in("spanish")
MAIN_TOOLS = ("adjust", "transform", "fit-datum", "anomalies", "terrain", "grid", "contour")


@pytest.fixture(scope="module")
def desktop(tmp_path_factory):
    return once(tmp_path_factory, "desktop", lambda home: run_desktop(home, "en", ENGLISH))


@pytest.fixture(scope="module")
def examples(desktop):
    return value_of(desktop[1]["every_tool.check_examples"])


@pytest.mark.parametrize("check", ENGLISH)
def test_in_english(desktop, check):
    assert desktop[1][check].get("error") is None


@pytest.mark.parametrize("check", SPANISH)
def test_in_spanish(tmp_path_factory, check):
    _, results = once(tmp_path_factory, "spanish", lambda home: run_desktop(home, "es", SPANISH))
    assert results[check].get("error") is None


@pytest.mark.parametrize("name", all_tools())
def test_example_runs_from_its_dialog_and_its_layers_load(examples, name):
    run = examples[name]
    assert (run["errors"], run["warnings"]) == ([], [])
    assert Path(run["output"]).exists()
    assert all(run["layers"].values())
    (out,) = (p.kind for p in all_tools()[name].parameters if p.name == "out")
    assert run["layers"] or out.what in ("file", "folder")


@pytest.mark.parametrize("name", MAIN_TOOLS)
def test_dialog_gives_the_numbers_of_the_command(examples, name, tmp_path):
    from_qgis = Path(examples[name]["output"])
    direct = tmp_path / from_qgis.name
    with chdir(SAMPLES):
        words = [name, *shlex.split(all_tools()[name].example), "--out", str(direct)]
        command(words, standalone_mode=False)
    pairs = [(file, from_qgis / file.name) for file in direct.glob("*")] or [(direct, from_qgis)]
    compared = [
        _assert_same(*pair) for pair in pairs if pair[0].suffix in (".tif", ".csv", ".gpkg")
    ]
    assert compared


def _assert_same(one, other):
    if one.suffix == ".tif":
        one, other = geogis.read_raster(one), geogis.read_raster(other)
        assert (one.transform, one.crs) == (other.transform, other.crs)
        np.testing.assert_array_equal(one.values, other.values)
        return
    for layer, _ in pyogrio.list_layers(one) if one.suffix == ".gpkg" else [(None, None)]:
        tables = [geogis.read_table(path, layer=layer) for path in (one, other)]
        pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_sample_layer_from_the_menu_gives_the_maps_of_the_library(desktop):
    folder = Path(value_of(desktop[1]["window.check_from_the_sample_to_styled_maps"]))
    stations = geogis.read_stations(SAMPLES / "curaco" / "stations.csv", "EPSG:22193")
    for name, grid in geogis.make_maps(geogis.compute_anomalies(stations)).grids.items():
        np.testing.assert_array_equal(
            geogis.read_raster(folder / f"{name}.tif").values, grid.values
        )


def test_geogis_installed_from_the_zip_builds_the_same_zip(desktop, tmp_path):
    home, results = desktop
    python = value_of(results["engines.check_building_a_private_environment"])
    words = [python, "-m", "geogis", "qgis-plugin", "--out", "again.zip"]
    subprocess.run(words, cwd=tmp_path, check=True)
    first, second = (
        {entry.filename: entry.CRC for entry in zipfile.ZipFile(path).infolist()}
        for path in (home / "geogis.zip", tmp_path / "again.zip")
    )
    # The check cut that file's list of dependencies.
    assert {name for name, _ in first.items() ^ second.items()} == {
        "geogis_qgis/engine/pyproject.toml"
    }
