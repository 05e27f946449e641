"""Finding a Python on mocks of the systems that the tests cannot run."""

import json
import os
import runpy
import subprocess
import sys
from types import SimpleNamespace

import pytest

from tests.support import ROOT

pythons = SimpleNamespace(**runpy.run_path(str(ROOT / "qgis_plugin" / "pythons.py")))


def touch(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    return str(path)


@pytest.fixture
def windows(tmp_path):
    """QGIS from OSGeo4W, with the variables that it starts with."""
    root, user = tmp_path / "Program Files" / "QGIS 3.44", tmp_path / "Users" / "José Pérez"
    store = user / "AppData/Local/Microsoft/WindowsApps"
    for path in ("apps/Python312/python.exe", "bin/python.exe", "bin/libssl-3-x64.dll"):
        touch(root / path)
    touch(store / "python.exe")
    variables = {
        "PATH": f"{root / 'bin'};;{store}",
        "PROGRAMFILES": str(root.parent),
        "LOCALAPPDATA": str(user / "AppData/Local"),
        "USERPROFILE": str(user),
    }
    return SimpleNamespace(root=root, user=user, variables=variables, own=root / "apps/Python312")


def test_a_python_of_python_org_comes_before_that_of_qgis_and_the_store_never(windows):
    def found():
        return pythons.candidates("win32", windows.variables, str(windows.own))

    of_qgis = [str(windows.own / "python.exe"), str(windows.root / "bin/python.exe")]
    assert found() == of_qgis
    mine = windows.user / "AppData/Local/Programs/Python"
    newest, usual = touch(mine / "Python314/python.exe"), touch(mine / "Python312/python.exe")
    touch(mine / "Python39/python.exe")
    assert found() == [usual, newest, *of_qgis]


def test_uv_is_found_where_its_installer_puts_it(windows):
    assert pythons.find_uv("win32", windows.variables) is None
    uv = touch(windows.user / ".local/bin/uv.exe")
    assert pythons.find_uv("win32", windows.variables) == uv


def test_an_environment_of_osgeo4w_gets_the_folder_of_its_dlls(windows, monkeypatch):
    packages, added = windows.user / "env/Lib/site-packages", []
    packages.mkdir(parents=True)
    pythons.write_start(windows.user / "env", pythons.dll_folders(windows.own))
    monkeypatch.setattr(os, "add_dll_directory", added.append, raising=False)
    (line,) = (packages / "geogis_start.pth").read_text().splitlines()
    runpy.run_path(str(packages / f"{line.removeprefix('import ')}.py"))
    assert added == [str(windows.root / "bin")]


def test_the_stub_of_macos_is_not_started():
    assert "/usr/bin/python3" in pythons.candidates("linux", {"PATH": "/usr/bin"}, "/absent")
    assert "/usr/bin/python3" not in pythons.candidates("darwin", {"PATH": "/usr/bin"}, "/absent")


def test_the_probe_names_what_does_not_load(tmp_path):
    (tmp_path / "_ssl.py").write_text("raise ImportError('DLL load failed')")
    hidden = f"import sys; sys.path.insert(0, {str(tmp_path)!r}); sys.modules.pop('ssl', 0)\n"
    done = subprocess.run([sys.executable, "-I", "-c", hidden + pythons.PROBE], capture_output=True)
    assert json.loads(done.stdout)["lacks"] == ["ssl"]


@pytest.mark.parametrize(
    ("said", "cause", "everywhere"),
    [
        (
            "WARNING: Retrying (Retry(total=0)) after connection broken by 'ProxyError('Cannot "
            "connect to proxy.')': /simple/numpy/\nERROR: No matching distribution found for numpy",
            "'ProxyError('Cannot connect to proxy.')'",
            True,
        ),
        (
            "error: subprocess-exited-with-error\n  RuntimeError: Cannot install on Python 3.15\n"
            "note: This is an issue with the package mentioned above, not pip.\n"
            "hint: See above for details.",
            "RuntimeError: Cannot install on Python 3.15",
            False,
        ),
        (
            "ERROR: Could not install packages due to an OSError: [Errno 28] No space left on "
            "device\n[notice] A new release of pip is available",
            "No space left on device",
            True,
        ),
    ],
)
def test_the_cause_is_not_the_last_line_of_pip(said, cause, everywhere):
    found = pythons.cause(said.splitlines())
    assert cause in found
    assert pythons.any_python_would_fail(found) == everywhere
