"""The built zip, in a clean profile of the real QGIS desktop. The checks are under inside/.

QGIS runs only the checks of the tests that are chosen, as with ``-k section``.
"""

import shlex
import subprocess
import zipfile
from contextlib import chdir
from functools import partial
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

# Each starts QGIS once.
SESSIONS = {
    "tools": ("en", checks_in("every_tool", "layers", "drawing", "window")),
    "work": ("en", checks_in("forms", "loop", "section")),
    "engines": ("en", checks_in("engines")),
    "spanish": ("es", checks_in("spanish")),
}
CHECKS = {check: name for name, (_, checks) in SESSIONS.items() for check in checks}
EXAMPLES = "every_tool.check_examples"
MAIN_TOOLS = ("adjust", "transform", "fit-datum", "anomalies", "terrain", "grid", "contour")


def after(check):
    """The test takes what this check returns."""
    return pytest.mark.parametrize("check", [check])


@pytest.fixture
def outcome(request, tmp_path_factory, check):
    """QGIS's home folder, and the check's result."""
    items = [item for item in request.session.items if item.path == request.path]
    chosen = [item.callspec.params for item in items]
    tools = [name for name in all_tools() if any(params.get("name") == name for params in chosen)]

    def session(name, wait):
        language, checks = SESSIONS[name]
        checks = [one for one in checks if any(params["check"] == one for params in chosen)]
        work = partial(run_desktop, language=language, checks=checks, tools=tools)
        return once(tmp_path_factory, name, work, wait) if checks else None

    # While another worker runs this check, this one runs the other sessions instead of waiting.
    for other in SESSIONS:
        if found := session(CHECKS[check], wait=False):
            break
        session(other, wait=False)
    home, results = found or session(CHECKS[check], wait=True)
    return home, results[check]


@pytest.fixture
def returned(outcome):
    return value_of(outcome[1])


@pytest.mark.parametrize("check", [check for check in CHECKS if check != EXAMPLES])
def test_in_qgis(outcome):
    value_of(outcome[1])


@after(EXAMPLES)
@pytest.mark.parametrize("name", all_tools())
def test_example_runs_from_its_dialog_and_its_layers_load(returned, name):
    run = returned[name]
    assert (run["errors"], run["warnings"]) == ([], [])
    assert Path(run["output"]).exists()
    assert all(run["layers"].values())
    (out,) = (p.kind for p in all_tools()[name].parameters if p.name == "out")
    assert run["layers"] or out.what in ("file", "folder")


@after(EXAMPLES)
@pytest.mark.parametrize("name", MAIN_TOOLS)
def test_dialog_gives_the_numbers_of_the_command(returned, name, tmp_path):
    from_qgis = Path(returned[name]["output"])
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


@after("window.check_from_the_sample_to_styled_maps")
def test_sample_layer_from_the_menu_gives_the_maps_of_the_library(returned):
    folder = Path(returned)
    stations = geogis.read_stations(SAMPLES / "curaco" / "stations.csv", "EPSG:22193")
    for name, grid in geogis.make_maps(geogis.compute_anomalies(stations)).grids.items():
        np.testing.assert_array_equal(
            geogis.read_raster(folder / f"{name}.tif").values, grid.values
        )


@after("loop.check_drop_a_reading_and_adjust_again")
def test_a_dropped_reading_is_as_if_it_had_never_been_written(returned, tmp_path):
    lines = (SAMPLES / "contractor" / "field_book.csv").read_bytes().splitlines(keepends=True)
    del lines[returned["line"] - 1]
    (tmp_path / "book.csv").write_bytes(b"".join(lines))
    with chdir(SAMPLES):
        words = shlex.split(all_tools()["adjust"].example)[1:]
        words = ["adjust", str(tmp_path / "book.csv"), *words, "--out", str(tmp_path / "net")]
        command(words, standalone_mode=False)
    expected = geogis.read_table(tmp_path / "net" / "stations.csv").set_index("station")["gravity"]
    assert returned["gravity"] == pytest.approx(expected.to_dict(), abs=1e-6, rel=0)


@after("section.check_draw_a_line_and_a_body_drag_a_vertex_undo_and_save")
def test_the_curve_of_a_dragged_vertex_is_that_of_the_command_on_the_saved_files(
    returned, tmp_path
):
    section = Path(returned["path"])
    geogis.run("section-gravity", section, section.with_name("sección_profile.csv"), out=tmp_path)
    found, shown = geogis.read_table(tmp_path / "stations.csv"), returned["model"]
    np.testing.assert_allclose(shown["computed"], found["computed"] + found["regional"], atol=1e-9)
    np.testing.assert_allclose(np.array(shown["misfit"], float), found["misfit"], atol=1e-9)


@after("engines.check_building_a_private_environment")
def test_geogis_installed_from_the_zip_builds_the_same_zip(outcome, returned, tmp_path):
    home, python = outcome[0], returned
    words = [python, "-I", "-m", "geogis", "qgis-plugin", "--out", "again.zip"]
    subprocess.run(words, cwd=tmp_path, check=True)
    first, second = (
        {entry.filename: entry.CRC for entry in zipfile.ZipFile(path).infolist()}
        for path in (home / "geogis.zip", tmp_path / "again.zip")
    )
    # The check cut that file's list of dependencies.
    assert {name for name, _ in first.items() ^ second.items()} == {
        "geogis_qgis/engine/pyproject.toml"
    }
