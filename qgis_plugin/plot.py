"""Stacked plots that share their x axis and a cursor. Qt alone draws them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from datetime import datetime, timezone
from typing import NamedTuple

from qgis.PyQt.QtCore import QObject, QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QMouseEvent, QPainter, QPen, QPolygonF, QWheelEvent
from qgis.PyQt.QtWidgets import QWidget

INK, RED, GREY, GREEN, BLUE = "#20262e", "#c8281e", "#8a929c", "#00914b", "#1f6fb2"
REACH = 8  # Pixels within which the pointer is on something.
_LEFT, _RIGHT, _TOP = 62, 12, 18
_TIME_STEPS = (60, 300, 900, 1800, 3600, 7200, 21600, 43200, 86400)


class Series(NamedTuple):
    """`shape` is "line", "dot", "ring" or "cross". A point with a None is left out."""

    points: Sequence[tuple]
    shape: str
    colour: str
    label: str = ""
    scaled: bool = True  # Whether the plot makes room for it.


class Axis(QObject):
    changed = pyqtSignal()
    pointed = pyqtSignal(object)  # The x under the pointer, or None.

    def __init__(self, parent: QObject, is_time: bool = False) -> None:
        super().__init__(parent)
        self.low, self.high, self.cursor, self.is_time = 0.0, 1.0, None, is_time

    def show(self, low: float, high: float) -> None:
        self.low, self.high = low, high
        self.changed.emit()

    def set_cursor(self, x: float | None) -> None:
        self.cursor = x
        self.changed.emit()

    def ticks(self, count: int) -> list[tuple[float, str]]:
        if not self.is_time:
            return [(x, f"{x:.10g}") for x in ticks(self.low, self.high, count)]
        least = (self.high - self.low) / count
        step = next((s for s in _TIME_STEPS if s >= least), 86400 * math.ceil(least / 86400))
        form = "%Y-%m-%d" if step >= 86400 else "%m-%d %H:%M"
        places = range(math.ceil(self.low / step) * step, math.floor(self.high) + 1, step)
        return [
            (x, datetime.fromtimestamp(x, timezone.utc).strftime(form)) for x in places if x > 0
        ]


def ticks(low: float, high: float, count: int) -> list[float]:
    least = (high - low) / max(count, 1)
    power = 10 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    found = [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return found if len(found) > 1 else ticks(low, high, count + 1)  # One alone gives no scale.


def span(values: Iterable, margin: float = 0.08, least: float = 0.01) -> tuple[float, float]:
    known = [value for value in values if value is not None] or [0.0]
    low, high = min(known), max(known)
    rim = max(margin * (high - low), (least - (high - low)) / 2)
    return low - rim, high + rim


class Plot(QWidget):
    """The wheel zooms, and dragging moves the axis."""

    clicked = pyqtSignal(QPointF)
    hovered = pyqtSignal(object)  # The pointer's place, or None.

    def __init__(self, axis: Axis, title: str, x_title: str = "") -> None:
        super().__init__()
        self.axis, self.title, self._x_title = axis, title, x_title
        self.series: list[Series] = []
        self.low, self.high = 0.0, 1.0
        self._pressed: QPointF | None = None
        self._panning = False
        self.setMouseTracking(True)
        self.setMinimumSize(240, 105 if x_title else 65)
        axis.changed.connect(self.update)

    def set_series(self, series: list[Series]) -> None:
        self.series = series
        self.low, self.high = span(y for s in series if s.scaled for _, y in s.points)
        self.update()

    def frame(self) -> QRectF:
        bottom = 6 + 2 * self.fontMetrics().height() * bool(self._x_title)
        return QRectF(_LEFT, _TOP, self.width() - _LEFT - _RIGHT, self.height() - _TOP - bottom)

    def pixel(self, x: float, y: float) -> QPointF:
        box, axis = self.frame(), self.axis
        across = (x - axis.low) / (axis.high - axis.low)
        up = (y - self.low) / (self.high - self.low)
        return QPointF(box.left() + across * box.width(), box.bottom() - up * box.height())

    def mark(self, x: float, y: float) -> QPointF:
        """A blunder beyond the scale is drawn at the edge, where it can still be clicked."""
        rim = 0.03 * (self.high - self.low)
        return self.pixel(x, min(max(y, self.low + rim), self.high - rim))

    def place(self, pixel: QPointF) -> tuple[float, float]:
        box, axis = self.frame(), self.axis
        return (
            axis.low + (pixel.x() - box.left()) / box.width() * (axis.high - axis.low),
            self.low + (box.bottom() - pixel.y()) / box.height() * (self.high - self.low),
        )

    def nearest(self, points: Sequence[tuple], pixel: QPointF) -> int | None:
        gaps = [
            (gap(self.mark(x, y), pixel), at)
            for at, (x, y) in enumerate(points)
            if None not in (x, y)
        ]
        least, at = min(gaps, default=(math.inf, None))
        return at if least <= REACH else None

    def paintEvent(self, _: object) -> None:
        painter = QPainter(self)
        try:
            painter.fillRect(self.rect(), QColor("white"))
            self._draw_axes(painter)
            self._draw_legend(painter)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setClipRect(self.frame())
            self.draw(painter)
            if self.axis.cursor is not None:
                x = self.pixel(self.axis.cursor, 0).x()
                painter.setPen(QPen(QColor(BLUE), 1))
                painter.drawLine(QPointF(x, 0), QPointF(x, self.height()))
        finally:
            painter.end()

    def draw(self, painter: QPainter) -> None:
        for series in self.series:
            place = self.pixel if series.scaled or series.shape == "line" else self.mark
            _draw(painter, series, [place(*p) for p in series.points if None not in p])

    def _draw_axes(self, painter: QPainter) -> None:
        box, line, faint = self.frame(), self.fontMetrics().height(), QColor("#e4e7ea")
        centre, right = Qt.AlignmentFlag.AlignCenter, Qt.AlignmentFlag.AlignRight
        for y in ticks(self.low, self.high, max(int(box.height() / (line + 2)), 3)):
            at = self.pixel(0, y).y()
            painter.setPen(faint if y else QColor(GREY))
            painter.drawLine(QPointF(box.left(), at), QPointF(box.right(), at))
            painter.setPen(QColor(INK))
            painter.drawText(QRectF(0, at - line / 2, _LEFT - 5, line), right, f"{y:.10g}")
        for x, text in self.axis.ticks(max(int(box.width() / 100), 2)):
            at = self.pixel(x, 0).x()
            painter.setPen(faint)
            painter.drawLine(QPointF(at, box.top()), QPointF(at, box.bottom()))
            painter.setPen(QColor(INK))
            if self._x_title and at + self.fontMetrics().horizontalAdvance(text) / 2 < self.width():
                painter.drawText(QRectF(at - 60, box.bottom() + 2, 120, line), centre, text)
        painter.setPen(QColor(GREY))
        painter.drawRect(box)
        painter.setPen(QColor(INK))
        painter.drawText(QPointF(box.left(), _TOP - 4), self.title)
        under = QRectF(box.left(), box.bottom() + 2 + line, box.width(), line)
        painter.drawText(under, centre, self._x_title)

    def _draw_legend(self, painter: QPainter) -> None:
        x, width = self.frame().right(), self.fontMetrics().horizontalAdvance
        for series in reversed([s for s in self.series if s.label and s.points]):
            x -= width(series.label)
            if x - 20 < _LEFT + width(self.title):
                return
            painter.setPen(QColor(INK))
            painter.drawText(QPointF(x, _TOP - 4), series.label)
            places = (x - 16, x - 4) if series.shape == "line" else (x - 9,)
            _draw(painter, series, [QPointF(at, _TOP / 2) for at in places])
            x -= 28

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed, self._panning = QPointF(event.pos()), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        pixel = QPointF(event.pos())
        if self._pressed is not None and (self._panning or gap(pixel, self._pressed) > 4):
            before, now = self.place(self._pressed), self.place(pixel)
            self._pressed, self._panning = pixel, True
            self.pan(before[0] - now[0], before[1] - now[1])
        self.point_at(pixel)

    def point_at(self, pixel: QPointF | None) -> None:
        self.axis.set_cursor(None if pixel is None else self.place(pixel)[0])
        self.axis.pointed.emit(self.axis.cursor)
        self.hovered.emit(pixel)

    def pan(self, dx: float, dy: float) -> None:
        self.axis.show(self.axis.low + dx, self.axis.high + dx)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        still, self._pressed = self._pressed is not None and not self._panning, None
        if still and event.button() == Qt.MouseButton.LeftButton:
            self.clicked.emit(QPointF(event.pos()))

    def leaveEvent(self, _: object) -> None:
        self.point_at(None)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom(*self.place(event.position()), 0.8 ** (event.angleDelta().y() / 120))

    def zoom(self, x: float, y: float, factor: float) -> None:
        axis = self.axis
        if 1 < (axis.high - axis.low) * factor < 1e9:
            axis.show(x + (axis.low - x) * factor, x + (axis.high - x) * factor)


def gap(one: QPointF, other: QPointF) -> float:
    return math.hypot(one.x() - other.x(), one.y() - other.y())


def _draw(painter: QPainter, series: Series, pixels: list[QPointF]) -> None:
    colour = QColor(series.colour)
    painter.setPen(QPen(colour, 1.6))
    if series.shape == "line":
        painter.drawPolyline(QPolygonF(pixels))
        return
    painter.setBrush(colour if series.shape == "dot" else QColor(0, 0, 0, 0))
    for pixel in pixels:
        if series.shape == "cross":
            for arm in (QPointF(4, 4), QPointF(4, -4)):
                painter.drawLine(pixel - arm, pixel + arm)
        else:
            radius = 1.6 if series.shape == "dot" else 5.0
            painter.drawEllipse(pixel, radius, radius)
    painter.setBrush(QColor(0, 0, 0, 0))
