"""A missing, wrong or broken engine; Cancel; and "Set up engine"."""

import os
import re
import subprocess
from pathlib import Path

from desk import CURACO, HOME, PLAN, Log, Task, iface, menu_action, new_folder, refusal, run, wait
from geogis_qgis import catalogue, engine
from geogis_qgis.setup_dialog import SetupDialog
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import QTimer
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


def check_building_a_private_environment():
    """To be quick, the source asks only for what qgis-plugin needs."""
    del os.environ["GEOGIS_PYTHON"]
    project = catalogue.SOURCE / "pyproject.toml"
    brief = re.sub(
        r"(?s)\ndependencies = .*?\n]",
        '\ndependencies = ["click", "lazy-loader"]',
        project.read_text(),
    )
    project.write_text(brief)
    assert "ready" in (said := set_up("private", "")), said
    assert engine.home() in Path(engine.interpreter()).parents
    return engine.interpreter()
