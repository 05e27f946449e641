"""The "Set up engine" dialog."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable

from qgis.core import QgsProcessingFeedback
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QGroupBox,
    QHBoxLayout,
    QLabel,
    QPlainTextEdit,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from . import engine, environment
from .catalogue import VERSION
from .child import Failure
from .language import tr

Work = Callable[[str, QgsProcessingFeedback], str]


class _Log(QgsProcessingFeedback):
    said = pyqtSignal(str)

    def pushInfo(self, info: str) -> None:
        self.said.emit(info)


class SetupDialog(QDialog):
    _ended = pyqtSignal(str)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Set up the geogis engine", "Configurar el motor de geogis"))
        self.resize(620, 520)
        self._feedback, self._worker = _Log(), None
        self.status, self.log = _label(""), QPlainTextEdit(readOnly=True)
        self.status.setStyleSheet("font-weight: bold")
        self._bar = QProgressBar(maximum=0)
        self.private, self.existing = self._private_way(), self._existing_way()
        standard = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(standard.Cancel | standard.Close)
        self.cancel = buttons.button(standard.Cancel)
        self.cancel.clicked.connect(lambda: self._feedback.cancel())
        buttons.button(standard.Close).clicked.connect(self.close)
        layout = QVBoxLayout(self)
        for widget in (self.status, self.private, self.existing, self.log, self._bar, buttons):
            layout.addWidget(widget)
        self._ended.connect(self._finish)

    def open_with_status(self) -> None:
        if not self.isVisible():
            self._start(lambda _, feedback: _current(feedback), "")
        self.show()
        self.raise_()

    def _private_way(self) -> QGroupBox:
        return self._way(
            tr("Build a private environment", "Crear un entorno privado"),
            tr(
                "Installs the geogis inside this plugin, and downloads its libraries from PyPI. It "
                "takes a few minutes and about 1 GB in your QGIS profile. QGIS's own Python is not "
                "changed.",
                "Instala el geogis incluido en este complemento y descarga sus bibliotecas de "
                "PyPI. Lleva unos minutos y cerca de 1 GB en su perfil de QGIS. El Python de QGIS "
                "no se modifica.",
            ),
            tr("Python 3.11+ (optional)", "Python 3.11+ (opcional)"),
            tr("Download and build", "Descargar y crear"),
            lambda python, feedback: environment.build(python, feedback, self._proxy),
        )

    def _existing_way(self) -> QGroupBox:
        return self._way(
            tr("Or use an existing one", "O usar uno existente"),
            tr(
                f"Choose the Python of an environment that has geogis {VERSION}.",
                f"Elija el Python de un entorno que tenga geogis {VERSION}.",
            ),
            "Python",
            tr("Use this Python", "Usar este Python"),
            environment.adopt,
        )

    def _way(self, title: str, text: str, field: str, action: str, work: Work) -> QGroupBox:
        box, python, button = QGroupBox(title), QgsFileWidget(), QPushButton(action)
        button.setAutoDefault(False)
        button.clicked.connect(lambda: self._start(work, python.filePath().strip()))
        row, layout = QHBoxLayout(), QVBoxLayout(box)
        row.addWidget(QLabel(field))
        row.addWidget(python, 1)
        row.addWidget(button)
        layout.addWidget(_label(text))
        layout.addLayout(row)
        return box

    def _start(self, work: Work, python: str) -> None:
        self._feedback, self._proxy = _Log(), environment.proxy_variables()
        self._feedback.said.connect(self.log.appendPlainText)
        self.status.setText(tr("Working…", "Trabajando…"))
        self._set_busy(True)
        self._worker = threading.Thread(target=self._work, args=(work, python))
        self._worker.start()

    def _work(self, work: Work, python: str) -> None:
        try:
            self._ended.emit(_success(work(python, self._feedback)))
        except Exception as error:  # Whatever it is, the dialog must not stay busy.
            self._ended.emit(str(error))

    def _finish(self, text: str) -> None:
        self.status.setText(text)
        self._set_busy(False)

    def _set_busy(self, busy: bool) -> None:
        self.private.setEnabled(not busy)
        self.existing.setEnabled(not busy)
        self.cancel.setEnabled(busy)
        self._bar.setVisible(busy)

    def done(self, result: int) -> None:
        self._feedback.cancel()
        self._worker.join()
        super().done(result)


def _label(text: str) -> QLabel:
    return QLabel(text, wordWrap=True, textFormat=Qt.TextFormat.PlainText)


def _current(feedback: QgsProcessingFeedback) -> str:
    python = engine.interpreter()
    if python is None:
        raise Failure(
            tr(
                "The tools run in a Python of their own, the engine. There is none yet.",
                "Las herramientas corren en un Python propio, el motor. Aún no hay ninguno.",
            )
        )
    engine.prove(python, feedback)
    return python


def _success(python: str) -> str:
    text = tr(f"The engine is ready: {python}", f"El motor está listo: {python}")
    if os.environ.get(engine.VARIABLE, python) != python:
        text += tr(
            f"\nIt will not be used while the environment variable {engine.VARIABLE} is set.",
            f"\nNo se usará mientras esté definida la variable de entorno {engine.VARIABLE}.",
        )
    return text
