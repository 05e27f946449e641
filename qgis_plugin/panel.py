"""What the two panels share."""

from __future__ import annotations

from collections.abc import Callable

from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget, QHBoxLayout, QLabel, QSizePolicy, QToolButton, QWidget

from .canvas import Marks
from .child import Failure
from .plot import RED


class Panel(QDockWidget):
    def __init__(self, iface: QgisInterface, name: str, title: str) -> None:
        super().__init__(title, iface.mainWindow())
        self.setObjectName(f"geogis_{name}_panel")
        self.iface, self.canvas, self.marks = iface, iface.mapCanvas(), Marks(iface.mapCanvas())
        self.buttons: dict[str, QToolButton] = {}
        self.status = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        # Of one height, so that a message does not move the plots under the pointer.
        self.status.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 2)
        self.status.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.status.setAlignment(Qt.AlignmentFlag.AlignTop)

    def say(self, text: str, wrong: bool = False) -> None:
        self.status.setText(text)
        self.status.setToolTip(f"<p>{text.replace('&', '&amp;').replace('<', '&lt;')}</p>")
        self.status.setStyleSheet(f"color: {RED}" if wrong else "")

    def attempt(self, act: Callable, *given: object) -> None:
        try:
            act(*given)
        except (Failure, OSError) as error:
            self.say(str(error), wrong=True)

    def button(self, name: str, text: str, act: Callable[[], None]) -> QToolButton:
        self.buttons[name] = button = QToolButton(text=text)
        button.clicked.connect(lambda: self.attempt(act))
        return button

    def remove(self) -> None:
        self.marks.remove()
        self.iface.removeDockWidget(self)
        self.deleteLater()


def row(*widgets: QWidget | str | None) -> QHBoxLayout:
    """A text is a label, and None is room to spare."""
    layout = QHBoxLayout()
    for widget in widgets:
        if widget is None:
            layout.addStretch()
        else:
            layout.addWidget(QLabel(widget) if isinstance(widget, str) else widget)
    return layout
