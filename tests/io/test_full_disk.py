"""A write that fails or is killed at any point leaves the old files, or the new ones."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import geogis
from geogis.io.formats import LAYER_SUFFIXES, RASTER_FORMATS
from geogis.io.staging import staged
from tests.support import ROOT, SAMPLES, stations_at

resource = pytest.importorskip("resource")
NOISE = np.random.default_rng(0).normal(size=(40, 40))


@contextmanager
def files_of_at_most(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


def fails_at_every_limit(cli, *words, parts=(0, 0.1, 0.4, 0.7, 0.9), last=(600, 40, 2, 1)):
    cli(*words)
    before = contents("out")
    largest = max(len(data) for data in before.values())
    for limit in [*(int(part * largest) for part in parts), *(largest - lost for lost in last)]:
        with files_of_at_most(limit):
            said = cli(*words, "--overwrite", status=2)
        assert "the disk is full" in said, limit
        assert contents("out") == before, limit


@pytest.mark.parametrize("format", RASTER_FORMATS)
def test_rasters(format, cli):
    axis = np.arange(40) / 100
    geogis.write_raster(geogis.Grid.from_nodes(NOISE, axis - 66, axis - 38, 4326), "in.tif")
    out = f"out/a{RASTER_FORMATS[format][0]}"
    fails_at_every_limit(cli, "convert", "in.tif", "--format", format, "--out", out)


@pytest.mark.parametrize("suffix", LAYER_SUFFIXES)
def test_layers(suffix, cli):
    x, y = 1000 * NOISE.reshape(2, -1)
    geogis.write_layer(stations_at(x, y, station=range(len(x))).to_crs(4326), "in.parquet")
    # A workbook holds the time of writing, which packs to a byte or two more or less.
    last = (600, 40, 8) if suffix == ".xlsx" else (4097, 600, 40, 2, 1)
    fails_at_every_limit(cli, "convert", "in.parquet", "--out", f"out/a{suffix}", last=last)


@pytest.mark.parametrize("suffix", ["png", "pdf"])
def test_pictures(suffix, cli):
    words = "plot", SAMPLES / "curaco" / "bouguer.tif", "--out", f"out/a.{suffix}"
    fails_at_every_limit(cli, *words, parts=(0.5,), last=(1,))


KILLED = """
import os, signal, sys
from pathlib import Path
from geogis.io.staging import staged

left = int(sys.argv[1])

def count(event, arguments):
    global left
    if event in ("os.rename", "os.link", "os.remove", "os.rmdir", "os.mkdir"):
        left -= 1
        if not left:
            os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(count)
with staged(overwrite=True) as stage:
    for name in ("a.txt", "b.txt", "sub/c.txt"):
        stage.path(Path(name)).write_text("new")
"""


def test_after_a_kill_no_output_is_missing_and_the_next_run_puts_things_right(tmp_path):
    old, seen = {"a.txt": "old", "a.txt.aux.xml": "old", "b.txt": "old"}, []
    new = dict.fromkeys(("a.txt", "b.txt", "sub/c.txt"), "new")
    for step in range(1, 100):
        folder = tmp_path / str(step)
        folder.mkdir()
        for name, text in old.items():
            (folder / name).write_text(text)
        words, path = [sys.executable, "-c", KILLED, str(step)], {"PYTHONPATH": str(ROOT)}
        status = subprocess.run(words, cwd=folder, env=os.environ | path).returncode
        assert {(folder / name).read_text() for name in ("a.txt", "b.txt")} <= {"old", "new"}
        with staged(overwrite=False) as stage:
            stage.check(folder / "another.txt")
        files = [file for file in folder.rglob("*") if file.is_file()]
        seen.append({file.relative_to(folder).as_posix(): file.read_text() for file in files})
        assert seen[-1] in (old, new)
        assert not list(folder.glob(".geogis-*"))
        if status != -signal.SIGKILL:
            break
    assert (status, seen[0], seen[-1]) == (0, old, new)
    assert len(seen) > 10


def test_a_run_that_is_alive_keeps_its_folder(tmp_path):
    with staged(overwrite=False) as first:
        first.path(tmp_path / "a.txt").write_text("a")
        with staged(overwrite=False) as second:
            hidden = second.path(tmp_path / "b.txt")
            hidden.write_text("b")
            # Files inherit their permissions from it, on Windows.
            (tmp_path / "plain").mkdir()
            assert hidden.parents[1].stat().st_mode == (tmp_path / "plain").stat().st_mode
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.txt", "b.txt", "plain"]
