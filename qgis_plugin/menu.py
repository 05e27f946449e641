"""The geogis menu and its toolbar."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from html import escape
from typing import Any

from qgis import utils
from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgisInterface
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QMenu

from . import engine, samples
from .catalogue import CHAIN, FOLDER, GROUPS, ICON, TOOLS, Tool
from .child import Failure
from .headers import plain
from .language import tr
from .parameters import name_options
from .setup_dialog import SetupDialog
from .verdicts import DROP, KEEP, UNDECIDED
from .workbench import Workbench


class Menu:
    def __init__(self, iface: QgisInterface) -> None:
        self._iface = iface
        self._setup: SetupDialog | None = None
        self.workbench = Workbench(iface)
        self._menu = menu = QMenu("geogis", iface.mainWindow().menuBar(), objectName="geogis")
        menu.setToolTipsVisible(True)
        tools = {name: self._add_tool(menu, TOOLS[name]) for name in CHAIN}
        tools["map"].setIcon(QIcon(ICON))
        self.toolbar = iface.addToolBar("geogis")
        self.toolbar.setObjectName("geogis_toolbar")
        self.toolbar.addAction(tools["map"])
        self._add_loop(menu)
        menu.addSeparator()
        for group, title in GROUPS.items():
            submenu = menu.addMenu(tr(*title))
            submenu.setToolTipsVisible(True)
            members = [tool for tool in TOOLS.values() if tool.group == group]
            for tool in sorted(members, key=lambda tool: plain(tr(*tool.title))):
                if tool.name in tools:
                    submenu.addAction(tools[tool.name])
                else:
                    self._add_tool(submenu, tool)
        menu.addSeparator()
        sample = tr("Load sample survey", "Cargar relevamiento de ejemplo")
        _add(menu, "sample", sample, self._load_sample)
        _add(menu, "engine", tr("Set up engine…", "Configurar el motor…"), self._set_up)
        iface.mainWindow().menuBar().insertMenu(iface.firstRightStandardMenu().menuAction(), menu)

    def _add_loop(self, menu: QMenu) -> None:
        bench = self.workbench

        def add(name: str, en: str, es: str, act: Callable[[], object], icon: str = "") -> None:
            action = _add(menu, name, tr(en, es), partial(bench.attempt, act))
            if icon:
                own = FOLDER / icon
                action.setIcon(
                    QIcon(str(own)) if own.exists() else QgsApplication.getThemeIcon(icon)
                )
                self.toolbar.addAction(action)

        def change() -> None:
            self._open(*bench.last_dialog())

        keep, drop, clear = (partial(bench.judge, word) for word in (KEEP, DROP, UNDECIDED))
        menu.addSeparator()
        add("review", "Review panel", "Panel de revisión", bench.review, "mActionIdentify.svg")
        add("keep", "Keep the selection", "Conservar la selección", keep, "keep.svg")
        add("drop", "Drop the selection", "Descartar la selección", drop, "drop.svg")
        add("undecide", "Clear the selection's verdicts", "Quitar sus veredictos", clear)
        add("again", "Run again", "Ejecutar de nuevo", bench.run_again, "mActionRefresh.svg")
        add("change", "Change and run again…", "Cambiar y ejecutar de nuevo…", change)
        add("report", "Open the report", "Abrir el informe", bench.open_report)
        menu.addSeparator()
        add("section", "Section panel", "Panel de sección", bench.section, "section.svg")
        printed = "Print layout", "Composición de impresión"
        add("layout", *printed, bench.print_layout, "mActionNewLayout.svg")

    def remove(self) -> None:
        if self._setup is not None:
            self._setup.reject()
            self._setup.deleteLater()
        self.workbench.remove()
        self._iface.mainWindow().removeToolBar(self.toolbar)
        self.toolbar.deleteLater()
        self._iface.mainWindow().menuBar().removeAction(self._menu.menuAction())
        self._menu.deleteLater()

    def _add_tool(self, menu: QMenu, tool: Tool) -> Any:
        action = _add(menu, tool.id, tr(*tool.title) + "…", partial(self._open, tool))
        summary = name_options(tr(*tool.help), tool)
        action.setToolTip(f"<b>{escape(tr(*tool.title))}</b><br>{escape(summary)}")
        return action

    def _open(self, tool: Tool, values: dict | None = None) -> None:
        if "processing" not in utils.plugins:
            text = tr(
                "Enable the Processing plugin, in the Plugins menu.",
                "Active el complemento Processing, en el menú Complementos.",
            )
            self._iface.messageBar().pushWarning("geogis", text)
        elif _has_engine():
            import processing

            processing.execAlgorithmDialog(f"geogis:{tool.id}", values or {})
        else:
            self._set_up()

    def _set_up(self) -> None:
        if self._setup is None:
            self._setup = SetupDialog(self._iface.mainWindow())
        self.workbench.again.rest()
        self._setup.open_with_status()

    def _load_sample(self) -> None:
        bar = self._iface.messageBar()
        try:
            folder = samples.copy()
        except OSError as error:
            text = tr("Cannot copy the samples", "No se pueden copiar los ejemplos")
            bar.pushWarning("geogis", escape(f"{text}: {error}"))
            return
        self._iface.setActiveLayer(samples.load(folder, QgsProject.instance()))
        self._iface.zoomToActiveLayer()
        link = f'<a href="{escape(folder.as_uri())}">{escape(str(folder))}</a>'
        bar.pushInfo(
            "geogis", tr(f"The sample files are in {link}", f"Los ejemplos están en {link}")
        )


def _add(menu: QMenu, name: str, text: str, act: Callable[[], None]) -> Any:
    action = menu.addAction(text)
    action.setObjectName(f"geogis_{name}")
    action.setMenuRole(type(action).MenuRole.NoRole)  # macOS would take "Set up" for Preferences.
    action.triggered.connect(lambda: act())
    return action


def _has_engine() -> bool:
    with suppress(Failure):
        return engine.interpreter() is not None
    return False
