"""A field for several files or layers.

QGIS's own forgets every file that is not a layer when its dialog is reopened (QGIS issue 66029).
This one stands in for it in a tool's dialog. Models and batch mode keep QGIS's.
"""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterMatrix,
    QgsProject,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper as Wrapper
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QFileDialog,
    QHBoxLayout,
    QListWidget,
    QListWidgetItem,
    QMenu,
    QSizePolicy,
    QToolButton,
    QWidget,
)

from . import compat
from .arguments import is_blank
from .language import tr

_LAST_FOLDER = "Processing/LastInputPath"


def _sources(value: Any) -> list[str]:
    items = [] if is_blank(value) else value if isinstance(value, (list, tuple)) else [value]
    return [item.id() if isinstance(item, QgsMapLayer) else str(item) for item in items if item]


class FilesParameter(QgsProcessingParameterMatrix):
    """A table of one column: of QGIS's parameters, the one that keeps a list just as it is."""

    def __init__(self, like: QgsProcessingParameterDefinition) -> None:
        super().__init__(like.name(), like.description(), headers=[tr("File", "Archivo")])
        self.setFlags(like.flags())
        self.setHelp(like.help())

    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        return bool(_sources(value) or self.flags() & compat.OPTIONAL)

    def valueAsPythonString(self, value: Any, context: QgsProcessingContext) -> str:
        return repr(_sources(value) or None)


class FileList(QWidget):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._list, self.menu = QListWidget(), QMenu(self)
        self._list.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        files, layers = (
            QToolButton(text=tr("Files…", "Archivos…")),
            QToolButton(text=tr("Layer", "Capa")),
        )
        remove = QToolButton(text=tr("Remove", "Quitar"))
        files.clicked.connect(self._add_files)
        layers.setMenu(self.menu)
        layers.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.menu.aboutToShow.connect(self._offer_layers)
        remove.clicked.connect(self._remove)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._list, 1)
        for button in (files, layers, remove):
            layout.addWidget(button, 0, Qt.AlignmentFlag.AlignTop)
        self.set_sources([])

    def sources(self) -> list[str]:
        items = map(self._list.item, range(self._list.count()))
        return [item.data(Qt.ItemDataRole.UserRole) for item in items]

    def set_sources(self, sources: list[str]) -> None:
        self._list.clear()
        for source in dict.fromkeys(sources):
            layer = QgsProject.instance().mapLayer(source)
            item = QListWidgetItem(Path(source).name if layer is None else layer.name())
            item.setData(Qt.ItemDataRole.UserRole, source)
            item.setToolTip(source if layer is None else layer.publicSource())
            self._list.addItem(item)
        rows = min(max(self._list.count(), 1), 4)
        self._list.setFixedHeight(rows * (self.fontMetrics().height() + 3) + 8)
        self.changed.emit()

    def _add_files(self) -> None:
        paths = QFileDialog.getOpenFileNames(self, "", QgsSettings().value(_LAST_FOLDER, ""))[0]
        if paths:
            QgsSettings().setValue(_LAST_FOLDER, str(Path(paths[0]).parent))
            self.set_sources(self.sources() + paths)

    def _offer_layers(self) -> None:
        self.menu.clear()
        for node in QgsProject.instance().layerTreeRoot().findLayers():
            if isinstance(node.layer(), QgsVectorLayer):
                action = self.menu.addAction(node.name().replace("&", "&&"))
                action.triggered.connect(partial(self._add_layer, node.layerId()))

    def _add_layer(self, key: str, *_: object) -> None:
        self.set_sources([*self.sources(), key])

    def _remove(self) -> None:
        """The rows that are chosen, or else the last."""
        chosen = {index.row() for index in self._list.selectedIndexes()} or {self._list.count() - 1}
        self.set_sources([s for at, s in enumerate(self.sources()) if at not in chosen])


def dress(wrapper: Wrapper, context: QgsProcessingContext) -> None:
    """Show a list in place of the table's own widget, which goes on holding the value."""
    holder, files = wrapper.wrappedWidget(), FileList()
    for own in holder.findChildren(QWidget):
        own.hide()
    holder.layout().addWidget(files)
    holder.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)

    def show() -> None:
        if (sources := _sources(wrapper.parameterValue())) != files.sources():
            files.set_sources(sources)

    wrapper.widgetValueHasChanged.connect(show)
    files.changed.connect(lambda: wrapper.setParameterValue(files.sources(), context))
