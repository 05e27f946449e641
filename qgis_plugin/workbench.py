"""What the menu and the toolbar do with results: judge, run again, review, model and print."""

from __future__ import annotations

from collections.abc import Callable
from html import escape

from qgis.core import QgsProject, QgsVectorLayer
from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QPushButton

from . import compat, layout, runs, verdicts
from .again import Again, current_run, dialog_values
from .catalogue import TOOLS, Tool
from .child import Failure
from .language import tr
from .panel import Panel
from .review_panel import ReviewPanel
from .section_panel import SectionPanel
from .shading import Shading


class Workbench:
    def __init__(self, iface: QgisInterface) -> None:
        self._iface, self._project = iface, QgsProject.instance()
        self.again, self._shading = Again(iface), Shading(self._project)
        self._panels: dict[str, Panel] = {}

    def remove(self) -> None:
        self.again.stop()
        self._shading.stop()
        for panel in self._panels.values():
            panel.remove()

    def _run(self) -> runs.Run:
        if run := current_run(self._iface):
            return run
        raise Failure(
            tr(
                "The project has no results of geogis yet.",
                "El proyecto aún no tiene resultados de geogis.",
            )
        )

    def run_again(self) -> None:
        self.again.start(self._run())

    def last_dialog(self) -> tuple[Tool, dict]:
        run = self._run()
        return TOOLS[run.tool], dialog_values(run, self._project)

    def open_report(self) -> None:
        self.again.finish_drawing()
        run = runs.that_made(self._iface.activeLayer(), self._project) or self._run()
        if run.report is None or not run.report.is_file():
            title = tr(*TOOLS[run.tool].title)
            raise Failure(tr(f"“{title}” has no report.", f"«{title}» no tiene informe."))
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(run.report)))

    def judge(self, word: str) -> None:
        layer = self._iface.activeLayer()
        stations = isinstance(layer, QgsVectorLayer) and (
            layer.geometryType() == compat.POINT or not layer.isSpatial()
        )
        if not (stations and layer.selectedFeatureCount()):
            raise Failure(
                tr(
                    "Choose a layer of stations, and select some on the map.",
                    "Elija una capa de estaciones, y seleccione algunas en el mapa.",
                )
            )
        self.again.refuse_if_busy()
        run = runs.that_made(layer, self._project)
        if run is not None and not layer.isSpatial():
            raise Failure(
                tr(
                    "Judge stations in their layer on the map, and readings in the review panel.",
                    "Juzgue las estaciones en su capa del mapa, y las lecturas en el panel de "
                    "revisión.",
                )
            )
        verdicts.give(layer, layer.selectedFeatureIds(), word, self._project)
        count = layer.selectedFeatureCount()
        text = tr(f"Verdicts changed: {count}.", f"Veredictos cambiados: {count}.")
        run = current_run(self._iface)
        if run is not None and run.judged:
            self.again.get_ready()
            self._offer(text, tr("Run again", "Ejecutar de nuevo"), self.run_again)
        else:
            self._iface.messageBar().pushInfo("geogis", text)
        if "review" in self._panels:
            self._panels["review"].refresh()

    def review(self) -> ReviewPanel:
        panel = self._panel("review", lambda: ReviewPanel(self._iface, self.again))
        panel.refresh()
        if current_run(self._iface) is not None:
            self.again.get_ready()
        return panel

    def section(self) -> SectionPanel:
        return self._panel("section", lambda: SectionPanel(self._iface))

    def _panel(self, name: str, make: Callable[[], Panel]) -> Panel:
        if name not in self._panels:
            others, self._panels[name] = list(self._panels.values()), make()
            self._iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self._panels[name])
            for other in others:
                self._iface.mainWindow().tabifyDockWidget(other, self._panels[name])
        self._panels[name].show()
        self._panels[name].raise_()
        return self._panels[name]

    def offer_section(self, run: runs.Run) -> None:
        if run.tool in ("section-template", "section-gravity"):
            self._offer(
                tr("A section is not put on the map.", "Una sección no se pone en el mapa."),
                tr("Open in the section panel", "Abrir en el panel de sección"),
                lambda: self.section().open_run(run),
            )

    def print_layout(self) -> None:
        raster = layout.raster_to_print(self._iface.activeLayer(), self._project)
        self._iface.openLayoutDesigner(layout.make_layout(raster, self._project))

    def attempt(self, act: Callable[[], object]) -> None:
        try:
            act()
        except (Failure, OSError) as error:
            self._iface.messageBar().pushWarning("geogis", escape(str(error)))

    def _offer(self, text: str, action: str, act: Callable[[], object]) -> None:
        bar = self._iface.messageBar()
        message, button = bar.createMessage("geogis", escape(text)), QPushButton(action)
        button.clicked.connect(lambda: self.attempt(act))
        button.clicked.connect(lambda: bar.popWidget(message))
        message.layout().addWidget(button)
        bar.pushWidget(message, compat.MESSAGE_INFO, 20)
