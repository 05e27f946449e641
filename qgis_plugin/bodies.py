"""The bodies of a section, with undo; the drawing in which they are dragged; and their table.

A body is ``{"polygons": [[ring, …], …], "cells": {column: value}}``, as the engine takes it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from copy import deepcopy

from qgis.PyQt.QtCore import QEvent, QObject, QPointF, Qt, pyqtSignal
from qgis.PyQt.QtGui import (
    QColor,
    QKeyEvent,
    QKeySequence,
    QMouseEvent,
    QPainter,
    QPainterPath,
    QPen,
    QPolygonF,
)
from qgis.PyQt.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from .language import tr
from .plot import BLUE, INK, REACH, RED, Axis, Plot, gap

DENSITY = "density_contrast"
FREE = "free_vertices"
_FIRST_CONTRAST = 100.0  # kg/m³


class Bodies(QObject):
    changed = pyqtSignal()
    chosen = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.reset([])

    def reset(self, items: list[dict]) -> None:
        self.items, self.current = items, None
        self._history, self._at, self._saved = [deepcopy(items)], 0, deepcopy(items)
        self.changed.emit()

    @property
    def modified(self) -> bool:
        return self.items != self._saved

    def mark_saved(self, items: list[dict]) -> None:
        self._saved = items

    def commit(self) -> None:
        """Make one step of undo of all that was changed since the last."""
        if self.items != self._history[self._at]:
            self._at += 1
            self._history[self._at :] = [deepcopy(self.items)]
        self.changed.emit()

    def can_go(self, steps: int) -> bool:
        return 0 <= self._at + steps < len(self._history)

    def go(self, steps: int) -> None:
        if self.can_go(steps):
            self._at += steps
            self.items = deepcopy(self._history[self._at])
            if self.current is not None and self.current >= len(self.items):
                self.current = None
            self.changed.emit()

    def choose(self, index: int | None) -> None:
        self.current = index
        self.chosen.emit()

    def add(self, ring: list[list[float]]) -> None:
        taken = {body["cells"].get("body") for body in self.items}
        name = next(str(n) for n in range(1, len(self.items) + 2) if str(n) not in taken)
        self.items.append({"polygons": [[ring]], "cells": {"body": name, DENSITY: _FIRST_CONTRAST}})
        self.current = len(self.items) - 1
        self.commit()

    def remove_current(self) -> None:
        if self.current is not None:
            del self.items[self.current]
            self.current = None
            self.commit()

    def _vertices(self, index: int) -> list[list[float]]:
        return [v for rings in self.items[index]["polygons"] for ring in rings for v in ring]

    def free(self, index: int) -> list[list[float]]:
        """The vertices of a body whose depths a fit may change."""
        listed = re.findall(r"(\d+)(?: *[-–] *(\d+))?", str(self.items[index]["cells"].get(FREE)))
        spans = [(int(first), int(last or first)) for first, last in listed]
        numbered = enumerate(self._vertices(index), 1)
        return [v for n, v in numbered if any(first <= n <= last for first, last in spans)]

    def set_free(self, index: int, free: list[list[float]]) -> None:
        """They are stored by number, so this follows any change of a body's vertices."""
        numbers = [str(n) for n, vertex in enumerate(self._vertices(index), 1) if vertex in free]
        if numbers or FREE in self.items[index]["cells"]:
            self.items[index]["cells"][FREE] = " ".join(numbers)

    def rings(self) -> Iterator[tuple[int, list]]:
        """With their body. Those of the chosen one come first, so that they are picked first."""
        for index in sorted(range(len(self.items)), key=lambda index: index != self.current):
            yield from ((index, ring) for rings in self.items[index]["polygons"] for ring in rings)


class Drawing(Plot):
    drawing_ended = pyqtSignal()

    def __init__(self, axis: Axis, bodies: Bodies) -> None:
        super().__init__(axis, tr("Height (m)", "Cota (m)"), tr("Distance (m)", "Distancia (m)"))
        self._bodies = bodies
        self.sketch: list[list[float]] | None = None  # The outline that is being drawn.
        self._held: list[list[float]] = []  # The vertices that follow the pointer.
        self._from = QPointF()
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        for signal in (bodies.changed, bodies.chosen):
            signal.connect(self.update)

    def set_sketching(self, on: bool) -> None:
        self.sketch = [] if on else None
        self.setCursor(Qt.CursorShape.CrossCursor if on else Qt.CursorShape.ArrowCursor)
        self.setFocus()
        self.update()

    def _outline(self, ring: list) -> QPolygonF:
        return QPolygonF([self.pixel(*vertex) for vertex in ring])

    def _path(self, body: dict) -> QPainterPath:
        path = QPainterPath()
        for ring in (ring for rings in body["polygons"] for ring in rings):
            path.addPolygon(self._outline(ring))
            path.closeSubpath()
        return path

    def draw(self, painter: QPainter) -> None:
        bodies, seen = self._bodies, QPainterPath()
        seen.addRect(self.frame())
        contrasts = [body["cells"].get(DENSITY) or 0 for body in bodies.items]
        largest = max(map(abs, contrasts), default=0) or 1
        for index, (body, contrast) in enumerate(zip(bodies.items, contrasts)):
            fill, path = QColor("#d6604d" if contrast > 0 else "#4393c3"), self._path(body)
            fill.setAlpha(int(30 + 150 * abs(contrast) / largest))
            painter.setBrush(fill)
            painter.setPen(QPen(QColor(INK), 2 if index == bodies.current else 1))
            painter.drawPath(path)
            box = path.intersected(seen).boundingRect().adjusted(-60, -20, 60, 20)
            text = f"{body['cells'].get('body') or ''}\n{contrast:+.4g}"
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
        super().draw(painter)
        painter.setPen(QPen(QColor(INK), 1))
        for index, ring in bodies.rings():
            free, usual = bodies.free(index), BLUE if index == bodies.current else "white"
            for vertex in ring:
                colour, radius = (RED, 4.5) if vertex in free else (usual, 3.0)
                painter.setBrush(QColor(colour))
                painter.drawEllipse(self.pixel(*vertex), radius, radius)
        painter.setPen(QPen(QColor(BLUE), 1.5))
        painter.drawPolyline(self._outline(self.sketch or []))
        for vertex in self.sketch or []:
            painter.drawEllipse(self.pixel(*vertex), 2.5, 2.5)

    def _vertex_at(self, pixel: QPointF) -> tuple[int, list, int] | None:
        near = [
            (round(apart), body, ring, at)
            for body, ring in self._bodies.rings()
            for at, vertex in enumerate(ring)
            if (apart := gap(self.pixel(*vertex), pixel)) <= REACH
        ]
        return min(near, key=lambda found: found[0])[1:] if near else None

    def _body_at(self, pixel: QPointF) -> int | None:
        items = self._bodies.items
        inside = (i for i in reversed(range(len(items))) if self._path(items[i]).contains(pixel))
        return next(inside, None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        pixel, button, bodies = QPointF(event.pos()), event.button(), self._bodies
        vertex, body = self._vertex_at(pixel), self._body_at(pixel)
        if button == Qt.MouseButton.RightButton:
            if self.sketch is not None:
                self._close_sketch()
            elif vertex is not None and len(vertex[1]) > 3:
                free = bodies.free(vertex[0])
                del vertex[1][vertex[2]]
                bodies.set_free(vertex[0], free)
                bodies.commit()
        elif button != Qt.MouseButton.LeftButton:
            super().mousePressEvent(event)
        elif self.sketch is not None:
            # On a neighbour's vertex, the two bodies meet with no gap or overlap.
            self.sketch.append(list(vertex[1][vertex[2]] if vertex else self.place(pixel)))
            self.update()
        elif vertex is not None and event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            place, free = vertex[1][vertex[2]], bodies.free(vertex[0])
            bodies.set_free(vertex[0], [v for v in [*free, place] if v != place or v not in free])
            bodies.commit()
        elif vertex is not None:
            place = vertex[1][vertex[2]]
            shared = [v for _, ring in bodies.rings() for v in ring if v == place]
            alone = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            self._hold(vertex[0], [place] if alone else shared, pixel)
        elif body is not None:
            self._hold(body, [v for i, ring in bodies.rings() if i == body for v in ring], pixel)
        else:
            bodies.choose(None)
            super().mousePressEvent(event)

    def _hold(self, body: int, vertices: list, pixel: QPointF) -> None:
        self._held, self._from = vertices, pixel
        self._bodies.choose(body)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if not self._held:
            super().mouseMoveEvent(event)
            return
        pixel = QPointF(event.pos())
        before, now, self._from = self.place(self._from), self.place(pixel), pixel
        for vertex in self._held:
            vertex[:] = vertex[0] + now[0] - before[0], vertex[1] + now[1] - before[1]
        self._bodies.changed.emit()
        self.point_at(pixel)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        if self._held:
            self._held = []
            self._bodies.commit()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        pixel = QPointF(event.pos())
        if self.sketch is not None:
            self._close_sketch()
        elif event.button() == Qt.MouseButton.LeftButton and self._vertex_at(pixel) is None:
            self._split_edge(pixel)

    def _split_edge(self, pixel: QPointF) -> None:
        """The new vertex is on the edge, so the curve does not change until it is dragged."""
        for body, ring in self._bodies.rings():
            for at in range(len(ring)):
                start, edge = self.pixel(*ring[at - 1]), self.pixel(*ring[at])
                edge -= start
                length = QPointF.dotProduct(edge, edge) or 1
                share = QPointF.dotProduct(pixel - start, edge) / length
                if 0 < share < 1 and gap(start + edge * share, pixel) <= REACH:
                    free = self._bodies.free(body)
                    ring.insert(at, [a + share * (b - a) for a, b in zip(ring[at - 1], ring[at])])
                    self._bodies.set_free(body, free)
                    self._bodies.choose(body)
                    self._bodies.commit()
                    return

    def _close_sketch(self, keep: bool = True) -> None:
        ring = self.sketch
        self.set_sketching(False)
        self.drawing_ended.emit()
        if keep and len(ring) >= 3:
            self._bodies.add(ring)

    def event(self, event: QEvent) -> bool:
        # QGIS has these keys for its own editing, and would act on a layer.
        if event.type() == QEvent.Type.ShortcutOverride and self._act_of(event):
            event.accept()
            return True
        return super().event(event)

    def _act_of(self, event: QKeyEvent) -> object:
        keys = QKeySequence.StandardKey
        if event.matches(keys.Undo) or event.matches(keys.Redo):
            return lambda: self._bodies.go(-1 if event.matches(keys.Undo) else 1)
        if event.matches(keys.Cancel) and self.sketch is not None:
            return lambda: self._close_sketch(keep=False)
        return self._bodies.remove_current if event.matches(keys.Delete) else None

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if (act := self._act_of(event)) and not self._held:
            act()

    def pan(self, dx: float, dy: float) -> None:
        self.low, self.high = self.low + dy, self.high + dy
        super().pan(dx, dy)

    def zoom(self, x: float, y: float, factor: float) -> None:
        if 1 < (self.high - self.low) * factor < 1e7:
            self.low, self.high = y + (self.low - y) * factor, y + (self.high - y) * factor
            super().zoom(x, y, factor)


class BodyTable(QTableWidget):
    refused = pyqtSignal(str)
    COLUMNS = ("body", DENSITY, "strike_length", "fixed")

    def __init__(self, bodies: Bodies) -> None:
        super().__init__(0, len(self.COLUMNS))
        self._bodies = bodies
        self.setHorizontalHeaderLabels(
            [
                tr("Body", "Cuerpo"),
                tr("Contrast\n(kg/m³)", "Contraste\n(kg/m³)"),
                tr("Strike\nlength (m)", "Largo en el\nrumbo (m)"),
                tr("Fixed", "Fijo"),
            ]
        )
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.verticalHeader().hide()
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.itemChanged.connect(self._typed)
        self.cellPressed.connect(lambda row, _: bodies.choose(row))
        for signal in (bodies.changed, bodies.chosen):
            signal.connect(self._fill)

    def _fill(self) -> None:
        self.blockSignals(True)
        self.setRowCount(len(self._bodies.items))
        for row, body in enumerate(self._bodies.items):
            for at, column in enumerate(self.COLUMNS):
                if self.item(row, at) is None:
                    self.setItem(row, at, QTableWidgetItem())
                item, value = self.item(row, at), body["cells"].get(column)
                if column == "fixed":
                    item.setFlags(Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsUserCheckable)
                    item.setCheckState(Qt.CheckState.Checked if value else Qt.CheckState.Unchecked)
                else:
                    number = isinstance(value, (int, float))
                    item.setText(f"{value:.10g}" if number else value or "")
        if (current := self._bodies.current) != self.currentRow():
            self.setCurrentCell(-1 if current is None else current, 1)
        self.blockSignals(False)

    def _typed(self, item: QTableWidgetItem) -> None:
        column, text = self.COLUMNS[item.column()], item.text().strip()
        try:
            if column == "fixed":
                value = item.checkState() == Qt.CheckState.Checked
            else:
                value = text if column == "body" else _number(text)
        except ValueError:
            self._fill()
            self.refused.emit(tr(f"'{text}' is not a number.", f"'{text}' no es un número."))
            return
        self._bodies.items[item.row()]["cells"][column] = value
        self._bodies.commit()


def _number(text: str) -> float | None:
    """With a decimal point or a decimal comma."""
    number = float(text.replace(",", ".").replace("−", "-")) if text else None
    if number is not None and not math.isfinite(number):
        raise ValueError(text)
    return number
