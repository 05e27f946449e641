"""What holds for every run: clear errors, and outputs that are whole or absent."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import geogis
from tests.support import CRS, SAMPLES

STATIONS, RASTER = SAMPLES / "curaco" / "stations.csv", SAMPLES / "curaco" / "bouguer.tif"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["anomalies", "none.csv", "--out", "a.csv"], "Cannot read none.csv"),
        (["anomalies", STATIONS, "--out", "a.csv"], "--crs"),
        (["anomalies", STATIONS, "--crs", "nonsense", "--out", "a.csv"], "not a CRS"),
        (["anomalies", STATIONS, "--crs", CRS, "--out", "a.doc"], ".gpkg, .csv"),
        (["anomalies", STATIONS, "--crs", CRS], "needs --out"),
        (["map", STATIONS, "--crs", CRS, "--out", "m", "--density", "2,67"], "point for decimals"),
        (["map", STATIONS, "--crs", CRS, "--out", "m", "--spacing", "nan"], "finite"),
        (["map", STATIONS, "--crs", CRS, "--out", "m", "--spacing", "1"], "Use a spacing such as"),
        (
            ["map", STATIONS, "--crs", CRS, "--out", "m", "--height", "heigth"],
            "Did you mean 'height'",
        ),
        (["map", STATIONS, "--crs", CRS, "--out", STATIONS / "m"], "Cannot write"),
        (["regional", SAMPLES / "curaco" / "make.py", "--out", "a.tif"], "as a raster"),
        (
            ["regional", RASTER, "--out", "a.tif", "--band", "2", "--language", "es"],
            "tiene 1 bandas",
        ),
        (["mapp"], "Did you mean map"),
    ],
)
def test_bad_input_exits_2_with_the_cause_and_leaves_nothing(words, message, cli, tmp_path):
    assert message in cli(*words, status=2)
    assert not list(tmp_path.iterdir())


def test_an_output_is_replaced_only_on_request_and_an_input_never(cli):
    Path("a.tif").write_text("mine")
    Path("a.tif.aux.xml").write_text("statistics of the old one")
    assert "--overwrite" in cli("regional", RASTER, "--out", "a.tif", status=2)
    assert Path("a.tif").read_text() == "mine"
    cli("regional", RASTER, "--out", "a.tif", "--overwrite")
    assert [path.name for path in Path().iterdir()] == ["a.tif"]
    assert "never replaced" in cli("regional", "a.tif", "--out", "a.tif", "--overwrite", status=2)


def test_a_move_that_fails_puts_the_old_files_back(tmp_path, monkeypatch):
    grid = geogis.read_raster(RASTER)
    geogis.write_raster(grid, tmp_path / "a.grd")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    replace = Path.replace

    def locked(self, target):
        if target == tmp_path / "a.grd.geogis.json" and not self.name.startswith("old"):
            raise PermissionError(13, "in use", str(self))
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(geogis.OutputError, match="has the file open"):
        geogis.write_raster(grid.with_values(grid.values + 1), tmp_path / "a.grd", overwrite=True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_stopping_while_files_are_written_leaves_none(stop, tmp_path):
    words = [sys.executable, "-m", "geogis", "map", STATIONS, "--crs", CRS, "--out", "m", "--json"]
    words += ["--spacing", "1000", "--method", "laporte"]  # quick to reach the drawing
    with subprocess.Popen(
        words,
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(getattr(signal, stop), signal.SIG_DFL),
    ) as child:
        next(line for line in child.stdout if json.loads(line).get("label") == "Drawing")
        assert list(tmp_path.rglob("bouguer.tif"))
        child.send_signal(getattr(signal, stop))
        assert json.loads(child.stdout.readlines()[-1])["text"].startswith("Cancelled")
    assert child.returncode == 130
    assert not list(tmp_path.iterdir())


def test_python_runs_a_tool_as_the_command_does(cli, tmp_path):
    cli("second-derivative", RASTER, "--radius", 700, "--out", "a.tif")
    assert geogis.run("second_derivative", RASTER, radius=700, out="b.tif") == [Path("b.tif")]
    expected = geogis.second_derivative(geogis.read_raster(RASTER), radius=700).values
    for name in ("a.tif", "b.tif"):
        np.testing.assert_array_equal(geogis.read_raster(name).values, expected)


def test_the_steps_chain_through_csv_files(cli):
    cli("anomalies", STATIONS, "--crs", CRS, "--out", "a.csv")
    assert "line 214 (station T02-097): " in cli(
        "screen", "a.csv", "--value", "bouguer", "--out", "b.csv"
    )
    assert "6 suspect stations are left out" in cli(
        "grid", "b.csv", "--value", "bouguer", "--out", "c.tif"
    )
    assert geogis.read_raster("c.tif").crs == CRS
