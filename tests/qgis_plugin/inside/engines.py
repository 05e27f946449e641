"""A missing, wrong or broken engine; Cancel; and "Set up engine"."""

import os
import re
import shutil
import subprocess
from pathlib import Path
from unittest import mock

from desk import (
    CURACO,
    HOME,
    PLAN,
    Log,
    Task,
    iface,
    menu_action,
    new_folder,
    picture,
    refusal,
    run,
    wait,
)
from geogis_qgis import catalogue, engine, environment, pythons
from geogis_qgis.setup_dialog import SetupDialog
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtNetwork import QNetworkProxy
from qgis.PyQt.QtWidgets import QPushButton

RASTER = str(CURACO / "bouguer.tif")
STATIONS = {"INPUT": str(CURACO / "stations.csv"), "CRS": "EPSG:22193"}


def other_engine(version, main=""):
    """A real environment, whose geogis is only a version and a main module."""
    folder = new_folder()
    subprocess.run(["python3", "-m", "venv", "--without-pip", folder], check=True)
    package = next(folder.glob("lib/*/site-packages")) / "geogis"
    package.mkdir()
    (package / "__init__.py").write_text(f"__version__ = {version!r}")
    (package / "__main__.py").write_text(main)
    return str(folder / "bin" / "python")


def children():
    return {
        pid
        for listed in Path(f"/proc/{os.getpid()}/task").glob("*/children")
        for pid in listed.read_text().split()
    }


def set_up(way, python, interrupt=None):
    menu_action("engine").trigger()
    dialog = iface.mainWindow().findChild(SetupDialog)
    box = getattr(dialog, way)
    dialog.cancel.click()  # It has begun by trying the engine in use.
    wait(box.isEnabled)
    box.findChild(QgsFileWidget).setFilePath(python)
    box.findChild(QPushButton).click()
    if interrupt:
        wait(lambda: interrupt in dialog.log.toPlainText())
        dialog.cancel.click()
    wait(box.isEnabled)
    dialog.close()
    return dialog.status.text()


def check_no_engine_gives_one_instruction():
    del os.environ["GEOGIS_PYTHON"]
    said = refusal("regional", INPUT=RASTER)
    assert said == "geogis has no engine yet. In the geogis menu, choose “Set up engine”.", said
    menu_action("map").trigger()
    dialog = iface.mainWindow().findChild(SetupDialog)
    wait(lambda: "none yet" in dialog.status.text())
    assert dialog.isVisible()
    picture("setup", dialog)
    dialog.close()


def check_wrong_engines_are_named():
    for python, cause in (
        (str(HOME / "gone"), "Cannot start"),
        ("/usr/bin/python3", "is not a Python that has geogis"),
        (other_engine("0.0.1"), f"version {catalogue.VERSION}, but .* has geogis 0.0.1"),
        (other_engine(catalogue.VERSION, "import absent"), "unexpectedly.*No module named"),
    ):
        os.environ["GEOGIS_PYTHON"] = python
        assert re.search(cause, said := refusal("regional", INPUT=RASTER)), said


def check_record_of_the_engine_version_1_and_later():
    del os.environ["GEOGIS_PYTHON"]
    engine.home().mkdir(exist_ok=True)
    record = engine.home() / "engine.json"
    record.write_text('{"format_version": 1, "python": "/opt/Jos\\u00e9/bin/python"}')
    assert engine.interpreter() == "/opt/José/bin/python"
    record.write_text('{"format_version": 2}')
    assert "later geogis" in refusal("regional", INPUT=RASTER)
    record.unlink()


def check_cancel_ends_the_engine_and_leaves_nothing():
    folder, before = new_folder(), children()
    task = Task("map", STATIONS | {"OUTPUT": str(folder / "maps"), "SPACING": 50})
    wait(lambda: task.log.percents)
    assert children() - before
    assert list(folder.iterdir())
    task.task.cancel()
    wait(lambda: task.ok is not None, 10)
    assert not task.ok
    assert children() <= before
    assert not list(folder.iterdir())


def check_window_lives_and_a_deaf_engine_is_ended_in_the_main_thread():
    """Batch mode runs there."""
    os.environ["GEOGIS_PYTHON"] = other_engine(catalogue.VERSION, "import time; time.sleep(500)")
    log, before = Log(), children()
    QTimer.singleShot(500, log.cancel)
    assert refusal("regional", log, INPUT=RASTER) == "Cancelled."
    assert children() <= before


def check_pointing_to_an_existing_environment():
    del os.environ["GEOGIS_PYTHON"]
    assert "has geogis 0.0.1" in set_up("existing", other_engine("0.0.1"))
    assert engine.interpreter() is None
    assert "ready" in set_up("existing", str(Path(PLAN["engine"]).parents[1]))
    assert Path(run("regional", INPUT=RASTER)["OUTPUT"]).exists()


def check_failed_or_cancelled_build_keeps_the_engine_in_use():
    del os.environ["GEOGIS_PYTHON"]
    engine.remember(PLAN["engine"])
    assert "No Python 3.11" in set_up("private", str(HOME / "gone"))
    assert set_up("private", "", interrupt="-m venv") == "Cancelled."
    assert engine.interpreter() == PLAN["engine"]
    assert not list(engine.home().glob("env-*"))


def check_a_python_with_broken_libraries_is_refused_and_the_engine_in_use_stays():
    del os.environ["GEOGIS_PYTHON"]
    engine.remember(PLAN["engine"])
    folder = new_folder()
    shutil.copytree(Path(PLAN["engine"]).parents[1], folder, symlinks=True, dirs_exist_ok=True)
    broken = next(folder.glob("lib/*/site-packages")) / "scipy.py"
    broken.write_text("raise ImportError('DLL load failed while importing _fblas')")
    said = set_up("existing", str(folder))
    assert "cannot run it: ImportError: DLL load failed" in said, said
    assert engine.interpreter() == PLAN["engine"]


def osgeo4w_python():
    """Like OSGeo4W's, it has ssl only through a sitecustomize in its own site-packages.

    That also lends it the libraries of the tests, so that little is left to install.
    """
    home, library = new_folder() / "apps" / "Python3", Path(os.__file__).parent
    own, hidden = home / "lib" / library.name, home.parents[1] / "bin"
    for folder in (home / "bin", own / "lib-dynload", own / "dist-packages", hidden):
        folder.mkdir(parents=True)
    for path in library.iterdir():
        if not (own / path.name).exists() and path.name != "sitecustomize.py":
            (own / path.name).symlink_to(path)
    for path in (library / "lib-dynload").iterdir():
        ((hidden if "_ssl" in path.name else own / "lib-dynload") / path.name).symlink_to(path)
    extra = [str(hidden), *PLAN["libraries"]]
    (own / "dist-packages" / "sitecustomize.py").write_text(f"import sys; sys.path += {extra!a}")
    python = shutil.copy(Path("/usr/bin/python3").resolve(), home / "bin" / "python3")
    subprocess.run([python, "-I", "-m", "venv", "--without-pip", home / "plain"], check=True)
    tried = subprocess.run(
        [home / "plain/bin/python", "-I", "-c", "import ssl"], capture_output=True
    )
    assert b"_ssl" in tried.stderr
    return str(python)


def script(name, text):
    path = new_folder() / name
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


def check_building_a_private_environment():
    """The first Python does not start, the second cannot make a venv, and uv fails."""
    del os.environ["GEOGIS_PYTHON"]
    project = catalogue.SOURCE / "pyproject.toml"
    project.write_text(re.sub(r"(?s)\ndependencies = .*?\n]", "", project.read_text()))
    no_venv = 'case "$*" in *"-m venv"*) exit 1;; *) exec /usr/bin/python3 "$@";; esac'
    bases = [script("python", "exit 1"), script("python", no_venv), osgeo4w_python()]
    with (
        mock.patch.object(pythons, "candidates", return_value=bases),
        mock.patch.object(pythons, "find_uv", return_value=script("uv", "exit 2")),
        # A new copy would compile for a minute. Pointing to an environment tests that step.
        mock.patch.object(engine, "prove", lambda *a, prove=engine.prove, **_: prove(*a)),
    ):
        assert "ready" in (said := set_up("private", "")), said
    (folder,) = engine.home().glob("env-*")
    assert folder in Path(engine.interpreter()).parents
    subprocess.run([engine.interpreter(), "-I", "-c", "import ssl"], check=True)
    return engine.interpreter()


def check_the_installer_gets_the_proxy_and_the_log_does_not_show_its_password():
    """With no Python at all, uv is asked for one. This uv only tells what it was given."""
    told = new_folder() / "told"
    uv = script("uv", f'echo "$* $HTTPS_PROXY $no_proxy" | tee "{told}"; exit 1')
    proxy = QNetworkProxy(QNetworkProxy.HttpProxy, "proxy.invalid", 3128, "josé", "p@ss/1")
    manager = mock.Mock(fallbackProxy=lambda: proxy, noProxyList=lambda: ["http://near.invalid/a"])
    with (
        mock.patch.object(pythons, "candidates", return_value=[]),
        mock.patch.object(pythons, "find_uv", return_value=uv),
        mock.patch.object(
            environment, "QgsNetworkAccessManager", **{"instance.return_value": manager}
        ),
    ):
        said = set_up("private", "")
    assert told.read_text().startswith("venv --no-project --python 3.12")
    assert "http://jos%C3%A9:p%40ss%2F1@proxy.invalid:3128 near.invalid" in told.read_text()
    assert "p%40ss" not in said + iface.mainWindow().findChild(SetupDialog).log.toPlainText()
    assert environment.proxy_variables() == {}
    assert "universal2 installer" in environment.what_to_install("darwin")
