"""An engine that stays running, so that a panel's question is answered at once."""

from __future__ import annotations

import json
from collections.abc import Callable

from qgis.PyQt.QtCore import QObject, QProcess, QProcessEnvironment

from . import child, engine
from .child import Failure
from .language import tr

Hear = Callable[[dict], None]


class WarmEngine(QObject):
    """One question at a time. Of those that wait, only the latest of each kind is asked."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._process: QProcess | None = None
        self._asked: Hear | None = None
        self._waiting: dict[str, tuple[str, Hear]] = {}

    @property
    def busy(self) -> bool:
        return self._asked is not None

    def ask(self, name: str, hear: Hear, **given: object) -> None:
        """``hear`` gets the reply, with its ``result`` or ``error``."""
        self._waiting.pop(name, None)
        self._waiting[name] = engine.request(name, given), hear
        self._next()

    def start(self) -> None:
        if self._process is not None:
            return
        python, variables = engine.chosen(), QProcessEnvironment()
        for key, value in child.own_variables().items():
            variables.insert(key, value)
        self._process = process = QProcess(self)
        process.setProcessEnvironment(variables)
        process.readyReadStandardOutput.connect(self._read)
        process.finished.connect(self._lost)
        process.errorOccurred.connect(self._lost)
        process.start(python, list(engine.SERVER))

    def stop(self) -> None:
        process, self._process, self._asked = self._process, None, None
        self._waiting.clear()
        if process is not None:
            process.blockSignals(True)
            process.kill()
            process.waitForFinished(2000)
            process.deleteLater()

    def _next(self) -> None:
        if self.busy or not self._waiting:
            return
        line, self._asked = self._waiting.pop(next(iter(self._waiting)))
        try:
            self.start()
        except Failure as failure:
            self._answer({"error": str(failure)})
            return
        if self._process is not None:
            self._process.write(line.encode())

    def _read(self) -> None:
        while self._process is not None and self._process.canReadLine():
            try:
                reply = json.loads(bytes(self._process.readLine()))
            except ValueError:
                continue  # Something that a library printed.
            if isinstance(reply, dict) and "version" in reply:
                wrong = engine.other_version(self._process.program(), reply["version"])
                self._answer({"error": wrong} if wrong else reply)

    def _answer(self, reply: dict) -> None:
        hear, self._asked = self._asked, None
        if hear is not None:
            hear(reply)
        self._next()

    def _lost(self, *_: object) -> None:
        """The next question starts another."""
        process, hear = self._process, self._asked
        if process is None:
            return
        said = bytes(process.readAllStandardError()).decode(errors="replace").strip().splitlines()
        cause = said[-1] if said else process.errorString()
        self.stop()
        if hear is not None:
            hear({"error": tr(f"The engine stopped: {cause}", f"El motor se detuvo: {cause}")})
