"""What the panels do on the map: draw a line, and mark a place."""

from __future__ import annotations

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
)
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand, QgsVertexMarker
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeyEvent

from . import compat
from .plot import BLUE, INK

Crs = QgsCoordinateReferenceSystem


def moved(points: list[QgsPointXY], source: Crs, target: Crs) -> list[QgsPointXY]:
    """As QGIS draws them in the other CRS; none if it cannot."""
    try:
        return list(
            map(QgsCoordinateTransform(source, target, QgsProject.instance()).transform, points)
        )
    except QgsCsException:
        return []


class Marks:
    """A line and a ring over the map. They are no layers, and are not printed."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        self._canvas = canvas
        self._line, self.ring = QgsRubberBand(canvas, compat.LINE), QgsVertexMarker(canvas)
        self._line.setColor(QColor(INK))
        self._line.setWidth(2)
        self.ring.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
        self.ring.setColor(QColor(BLUE))
        self.ring.setIconSize(16)
        self.ring.setPenWidth(3)
        self.ring.hide()

    def line(self, points: list[QgsPointXY]) -> None:
        self._line.reset(compat.LINE)
        if len(points) > 1:
            self._line.setToGeometry(QgsGeometry.fromPolylineXY(points), None)

    def point(self, point: QgsPointXY | None) -> None:
        self.ring.setVisible(point is not None)
        if point is not None:
            self.ring.setCenter(point)

    def remove(self) -> None:
        for item in (self._line, self.ring):
            self._canvas.scene().removeItem(item)


class LineTool(QgsMapTool):
    """Each click adds a vertex. A right click or a double click ends the line."""

    drawn = pyqtSignal(list)

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.marks, self._points = Marks(canvas), []
        self.setCursor(Qt.CursorShape.CrossCursor)

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._points.append(event.mapPoint())
        elif event.button() == Qt.MouseButton.RightButton:
            self._end()

    def canvasDoubleClickEvent(self, event: QgsMapMouseEvent) -> None:
        self._end()

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        self.marks.line([*self._points, event.mapPoint()])

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._clear()

    def deactivate(self) -> None:
        self._clear()
        super().deactivate()

    def _end(self) -> None:
        points = self._points
        self._clear()
        if len(points) > 1:
            self.drawn.emit(points)

    def _clear(self) -> None:
        self._points = []
        self.marks.line([])
