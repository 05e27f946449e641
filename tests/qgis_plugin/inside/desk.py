"""What the checks share. They run in QGIS's own Python, which has no pytest."""

import json
import os
import tempfile
import time
from pathlib import Path

import processing
from processing.gui.Postprocessing import handleAlgorithmResults
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgRunnerTask,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication, QEvent, Qt, QTimer
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtWidgets import QAction, QTextEdit, QWidget
from qgis.utils import iface, plugins

HOME = Path.home()
PLAN = json.loads((HOME / "plan.json").read_text())
CURACO = HOME / "samples" / "curaco"
CONTRACTOR = HOME / "samples" / "contractor"
PROJECT = QgsProject.instance()


def reset():
    # The checks never go back to QGIS's own loop, which would delete the windows they closed.
    QCoreApplication.sendPostedEvents(None, QEvent.DeferredDelete)
    PROJECT.clear()
    iface.messageBar().clearWidgets()
    os.environ["GEOGIS_PYTHON"] = PLAN["engine"]


def new_folder():
    return Path(tempfile.mkdtemp(prefix="año 1 ", dir=HOME))


def wait(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        QCoreApplication.processEvents()
        time.sleep(0.002)


def add(layer):
    assert layer.isValid()
    return PROJECT.addMapLayer(layer)


def rows(path, *columns):
    return [[row[name] for name in columns] for row in QgsVectorLayer(str(path)).getFeatures()]


def menu_action(name):
    return iface.mainWindow().findChild(QAction, f"geogis_{name}")


def from_menu(name, use, action=None):
    """Click a tool in the menu, and give its dialog to `use`."""
    outcome = []

    def in_dialog():
        (dialog,) = (w for w in QgsApplication.topLevelWidgets() if _shows(w, name))
        try:
            outcome.append(use(dialog))
        except Exception as error:
            outcome.append(error)
        dialog.close()

    QTimer.singleShot(0, in_dialog)
    menu_action(action or name).trigger()
    if isinstance(outcome[0], Exception):
        raise outcome[0]
    return outcome[0]


def _shows(widget, name):
    return widget.isVisible() and hasattr(widget, "algorithm") and widget.algorithm().name() == name


def press_run(dialog):
    ended = []
    dialog.algorithmFinished.connect(lambda ok, results: ended.append(results))
    dialog.runButton().click()
    wait(lambda: ended or dialog.runButton().isEnabled())
    assert any(ended), dialog.findChild(QTextEdit, "txtLog").toPlainText()
    return ended[0]


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.warnings, self.errors, self.percents = [], [], []
        self.progressChanged.connect(self.percents.append)

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatal=False):
        self.errors.append(text)


class Task:
    """A run in the background, as a dialog starts it."""

    def __init__(self, name, values):
        self.algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"geogis:{name}")
        self.log, self.ok, self.results = Log(), None, None
        self.context = processing.tools.dataobjects.createContext(self.log)
        self.task = QgsProcessingAlgRunnerTask(self.algorithm, values, self.context, self.log)
        self.task.executed.connect(self._ended)
        QgsApplication.taskManager().addTask(self.task)

    def _ended(self, ok, results):
        self.ok, self.results = ok, results

    def load(self):
        before = set(PROJECT.mapLayers())
        assert handleAlgorithmResults(self.algorithm, self.context, self.log), self.log.errors
        return _new_layers(before)


def run(name, log=None, **values):
    return processing.run(f"geogis:{name}", {"OUTPUT": "TEMPORARY_OUTPUT"} | values, feedback=log)


def run_and_load(name, **values):
    before = set(PROJECT.mapLayers())
    processing.runAndLoadResults(f"geogis:{name}", {"OUTPUT": "TEMPORARY_OUTPUT"} | values)
    return _new_layers(before)


def refusal(name, log=None, **values):
    try:
        run(name, log, **values)
    except QgsProcessingException as error:
        said = str(error)
    else:
        raise AssertionError("it ran")
    assert "Traceback" not in said, said
    return said


def _new_layers(before):
    layers = [layer for key, layer in PROJECT.mapLayers().items() if key not in before]
    return [layer for layer in layers if not layer.customProperty("geogis/shading_of")]


def bench():
    return plugins["geogis_qgis"].menu.workbench


def settle():
    for _ in range(5):
        QCoreApplication.processEvents()
    iface.mapCanvas().waitWhileRendering()


def message():
    """The latest in the bar, apart from QGIS's own notices of tasks."""
    return next(item for item in iface.messageBar().items() if not item.text().endswith("”"))


def use_crs(code):
    settle()
    PROJECT.setCrs(QgsCoordinateReferenceSystem(code))
    iface.mapCanvas().setDestinationCrs(PROJECT.crs())


def said():
    return message().text()


def run_again(start=True, ok=True):
    if start:
        menu_action("again").trigger()
    assert bench().again.busy, said()
    wait(lambda: not bench().again.busy)
    wait(lambda: not bench().again.drawing)
    assert (message().level() != Qgis.Critical) == ok, said()
    settle()


def select(layer, expression):
    """Make it the active layer, select one station, and return its place."""
    iface.setActiveLayer(layer)
    layer.selectByExpression(expression)
    (station,) = layer.selectedFeatures()
    return station.geometry().asPoint()


def mouse(widget, kind, pixel, button, keys=Qt.NoModifier):
    QCoreApplication.sendEvent(widget, QMouseEvent(kind, pixel, button, button, keys))


def drag(widget, start, end, button=Qt.LeftButton):
    mouse(widget, QEvent.MouseMove, start, Qt.NoButton)
    mouse(widget, QEvent.MouseButtonPress, start, button)
    if end != start:
        mouse(widget, QEvent.MouseMove, end, button)
    mouse(widget, QEvent.MouseButtonRelease, end, button)


def click(widget, pixel, button=Qt.LeftButton):
    drag(widget, pixel, pixel, button)


def picture(name, image=None):
    """Of the window, into the folder that GEOGIS_PICTURES names. Painting is tested either way."""
    if PLAN["pictures"]:
        iface.messageBar().clearWidgets()
        deadline = time.monotonic() + 1
        wait(lambda: time.monotonic() > deadline)
    settle()
    image = iface.mainWindow() if image is None else image
    image = image.grab() if isinstance(image, QWidget) else image
    if PLAN["pictures"]:
        assert image.save(f"{PLAN['pictures']}/{name}.{PLAN['language']}.png")
