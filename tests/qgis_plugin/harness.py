"""Start real QGIS in a clean home, and run in it the checks that are under inside/."""

import ast
import json
import os
import shlex
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

import geogis
from geogis.cli import geogis as command
from geogis.qgis.catalogue import parameter_keys
from geogis.spatial.crs import parse_crs
from geogis.tools.framework import declare as kinds
from geogis.tools.framework.declare import all_tools
from tests.support import ROOT, SAMPLES, program

INSIDE = Path(__file__).parent / "inside"
PROFILE = ".local/share/QGIS/QGIS3/profiles/default"
_OFFLINE = "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n"


def once(tmp_path_factory, name, work, wait=True):
    """What ``work(folder)`` returns. Parallel test workers share one run of it.

    Without ``wait`` it gives None while another worker is at it.
    """
    fcntl = pytest.importorskip("fcntl", reason="QGIS is started in the way of Linux")
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    folder, saved = base / name / "José Pérez", base / f"{name}.json"
    with (base / f"{name}.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            return None
        if not saved.exists():
            shutil.rmtree(folder, ignore_errors=True)  # left by a run that skipped or failed
            folder.mkdir(parents=True)
            saved.write_text(json.dumps(work(folder)))
    return folder, json.loads(saved.read_text())


def libraries():
    return [*site.getsitepackages(), *(p for p in sys.path if "-packages" in p)]


def make_engine(folder, *paths):
    """An environment in ``folder`` that sees ``paths``: by default, the geogis under test."""
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/*/site-packages")
    paths = paths or [ROOT, *libraries()]
    (packages / "tested.pth").write_text("\n".join(map(str, paths)))
    return str(folder / "bin" / "python")


def qgis_environment(home):
    """With what QGIS sets on Windows and macOS, and what would break the engine if it got there."""
    # With other BLAS kernels than the tests have, the last digits would differ.
    passed_on = ("PIP_", "NUMBA_", "OPENBLAS_", "SSL_", "HTTP", "NO_PROXY")
    return {
        key: value for key, value in os.environ.items() if key.upper().startswith(passed_on)
    } | {
        "HOME": str(home),
        "PATH": "/usr/bin:/bin",
        "LANG": "C.UTF-8",
        "PYTHONHOME": "/usr",
        "PYTHONPATH": "/usr/lib/python3/dist-packages",
        "PYTHONDONTWRITEBYTECODE": "1",
        "PROJ_LIB": "/usr/share/proj",
        "GDAL_DATA": "/usr/share/gdal",
    }


def example_parameters(tool, samples):
    """The tool's declared example, as Processing takes it."""
    words = shlex.split(tool.example)
    given = command.get_command(None, tool.name).make_context(tool.name, words).params
    keys, values = parameter_keys(tool), {}
    for p in tool.parameters:
        value = given[p.name]
        if value in (None, (), False):
            continue
        if isinstance(p.kind, kinds.Output):
            value = str(samples.parent / "out" / tool.name / value)
        elif isinstance(p.kind, kinds.File):
            value = [str(samples / v) for v in value] if p.kind.many else str(samples / value)
        elif isinstance(p.kind, kinds.Choice):
            value = p.kind.choices.index(p.kind.convert(p.name, value))
        elif isinstance(p.kind, kinds.Crs):
            value = parse_crs(value).to_string()  # The widget takes no names.
        elif isinstance(p.kind, kinds.Bounds):
            value = "{0},{2},{1},{3}".format(*value)
        elif isinstance(p.kind, kinds.Number):
            value = p.kind.convert(p.name, value)
        elif isinstance(p.kind, kinds.Strings):
            value = "\n".join(value)
        values[keys[p.name]] = value
    return values


def checks_in(*modules):
    return [
        f"{module}.{node.name}"
        for module in modules
        for node in ast.parse((INSIDE / f"{module}.py").read_text(encoding="utf-8")).body
        if isinstance(node, ast.FunctionDef) and node.name.startswith("check_")
    ]


def run_desktop(home, language, checks, tools=()):
    """Install the zip in a new profile and run the checks. Each has an ``error`` or a ``value``."""
    samples = shutil.copytree(SAMPLES, home / "samples")
    plan = {
        "zip": str(geogis.build_qgis_plugin(home / "geogis.zip")),
        "engine": make_engine(home / "engine"),
        "examples": {name: example_parameters(t, samples) for name, t in all_tools().items()},
        "checks": checks,
        "tools": list(tools),
        "language": language,
        "pictures": os.environ.get("GEOGIS_PICTURES"),
        "libraries": libraries(),
    }
    (home / "plan.json").write_text(json.dumps(plan))
    settings = home / PROFILE / "QGIS" / "QGIS3.ini"
    settings.parent.mkdir(parents=True)
    settings.write_text(_OFFLINE)
    words = [program("xvfb-run"), "-a", "-s", "-screen 0 1400x900x24"]
    words += ["env", f"TMPDIR={home}", program("qgis")]  # xvfb-run cannot take the space in it.
    words += ["--nologo", "--noversioncheck", "--lang", language]
    words += ["--code", INSIDE / "main.py"]
    variables = qgis_environment(home) | {"GEOGIS_CHECKS": str(INSIDE)}
    done = subprocess.run(words, cwd=samples, env=variables, capture_output=True, text=True)
    saved = home / "results.json"
    results = json.loads(saved.read_text()) if saved.exists() else {}
    (home / "qgis.log").write_text(done.stdout + done.stderr)
    lost = {"error": "QGIS ended before this check."}
    if first := next((name for name in checks if name not in results), None):
        said = f"QGIS ended with status {done.returncode}:\n{done.stderr[-3000:]}"
        results[first] = {"error": said}
    return {name: results.get(name, lost) for name in checks}


def value_of(result):
    assert "error" not in result, result["error"]
    return result["value"]
