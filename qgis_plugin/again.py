"""Run again: a remembered run, in the background, onto its own layers."""

from __future__ import annotations

from contextlib import suppress
from html import escape

from qgis.core import (
    QgsApplication,
    QgsLayerTreeGroup,
    QgsMessageLog,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProject,
)
from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import QObject, pyqtSignal

from . import engine, replacement, runs
from .arguments import INPUTS, PARTS
from .catalogue import TOOLS
from .child import Child, Failure
from .inputs import existing_file
from .language import tr
from .parameters import OVERWRITE
from .pictures import Pictures
from .verdicts import input_is_gone


def current_run(iface: QgisInterface) -> runs.Run | None:
    """That of the layer or group that is chosen; else one that read the layer; else the latest.

    Verdicts on a layer ask for the run that reads it, even if another run made it.
    """
    project, node = QgsProject.instance(), iface.layerTreeView().currentNode()
    if isinstance(node, QgsLayerTreeGroup) and node.parent() is not None:
        layers, readers = [child.layer() for child in node.findLayers()], []
    else:
        layers = [iface.activeLayer()]
        readers = runs.that_read(layers[0].id(), project) if layers[0] is not None else []
    maker = next(filter(None, (runs.that_made(layer, project) for layer in layers)), None)
    found = [run for run in (maker, *readers) if run is not None]
    found.sort(key=lambda run: not run.judged)
    return next(iter(found or runs.all_runs(project)), None)


def dialog_values(run: runs.Run, project: QgsProject) -> dict:
    """To reopen its dialog. What was selected for it is selected again."""
    values = {key: value for key, value in run.values.items() if value is not None}
    for key, part in run.parts.items():
        if (layer := project.mapLayer(values[key])) is not None:
            layer.selectByIds(part["rows"])
            values[key] = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    blank = {option.key: "" for option in TOOLS[run.tool].of_kind("Column")}
    return blank | values | {OVERWRITE: True}


class _Log(QgsProcessingFeedback):
    def __init__(self, standby: Child | None) -> None:
        super().__init__()
        self.standby = standby
        self.pictures: Pictures | None = None  # The algorithm leaves them here.
        self.warnings: list[str] = []
        self.errors: list[str] = []

    def dismiss(self) -> None:
        if self.standby is not None:
            self.standby.stop()

    def pushWarning(self, warning: str) -> None:
        self.warnings.append(warning)

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.errors.append(error.strip())


class Again(QObject):
    ended = pyqtSignal()

    def __init__(self, iface: QgisInterface) -> None:
        super().__init__()
        self._iface, self._task = iface, None
        self._standby: Child | None = None
        self._pictures: Pictures | None = None

    @property
    def drawing(self) -> bool:
        return self._pictures is not None and self._pictures.under_way

    def get_ready(self) -> None:
        """Start an engine now, since the user is likely to run again soon."""
        with suppress(Failure):  # The run itself will say what is wrong.
            python, waiting = engine.chosen(), self._standby
            if waiting is None or not waiting.is_alive or waiting.program != python:
                self._dismiss()
                self._standby = engine.standby(python)

    def _dismiss(self) -> None:
        waiting, self._standby = self._standby, None
        if waiting is not None:
            waiting.stop()

    def finish_drawing(self) -> None:
        if self.drawing:
            self._pictures.finish()

    @property
    def busy(self) -> bool:
        return self._task is not None

    def refuse_if_busy(self) -> None:
        if self.busy:
            raise Failure(tr("Wait for the run under way.", "Espere a la ejecución en curso."))

    def start(self, run: runs.Run) -> None:
        self.refuse_if_busy()
        project, tool = QgsProject.instance(), TOOLS[run.tool]
        for option in tool.of_kind(*INPUTS):
            given = run.values.get(option.key) or []
            for source in given if isinstance(given, list) else [given]:
                if not (existing_file(source) or project.mapLayer(source)):
                    raise input_is_gone(run)
        replacement.refuse_edits([project.mapLayer(key) for key in run.layers])
        self.get_ready()
        if self.drawing and self._run.id == run.id:
            self._pictures.drop()  # They would be out of date at once.
        self.finish_drawing()
        self._run, self._log, self._context = run, _Log(self._standby), QgsProcessingContext()
        self._context.setProject(project)
        values = {key: value for key, value in run.values.items() if value is not None}
        values |= {OVERWRITE: True, PARTS: run.parts}
        algorithm = QgsApplication.processingRegistry().algorithmById(f"geogis:{tool.id}")
        task = QgsProcessingAlgRunnerTask(algorithm, values, self._context, self._log)
        if task.isCanceled():
            raise Failure(" ".join(self._log.errors))
        self._task, self._standby = task, None
        task.executed.connect(self._finish)
        QgsApplication.taskManager().addTask(task)

    def rest(self) -> None:
        """Leave no idle engine running: Windows cannot replace the files of one."""
        self.finish_drawing()
        self._dismiss()

    def stop(self) -> None:
        self.rest()
        if self._task is not None:
            self._task.executed.disconnect(self._finish)
            self._task.cancel()
            self._task.waitForFinished()
            self._log.dismiss()

    def _finish(self, ok: bool, _: dict) -> None:
        self._task, bar, log = None, self._iface.messageBar(), self._log
        title = tr(*TOOLS[self._run.tool].title)
        self._pictures = log.pictures
        if log.pictures is None:
            log.dismiss()
        else:
            lost = tr(
                "The pictures and the report are missing.", "Faltan las figuras y el informe."
            )
            log.pictures.start(lambda cause: bar.pushCritical(title, escape(f"{lost} {cause}")))
        if ok and self._run.judged:
            self.get_ready()
        for warning in log.warnings:
            QgsMessageLog.logMessage(warning, "geogis")
        if log.isCanceled():
            bar.pushInfo(title, tr("Cancelled. Nothing was changed.", "Cancelado. Nada cambió."))
        elif not ok or log.errors:
            bar.pushCritical(title, escape(" ".join(log.errors[:1])))
        elif log.warnings:
            count = len(log.warnings)
            start = tr(f"Done, with warnings ({count}).", f"Listo, con avisos ({count}).")
            bar.pushWarning(title, escape(" ".join([start, *log.warnings])))
        else:
            bar.pushSuccess(title, tr("The layers are up to date.", "Las capas están al día."))
        self.ended.emit()
