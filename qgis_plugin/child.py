"""Run another Python, apart from QGIS's libraries, without freezing QGIS."""

from __future__ import annotations

import os
import queue
import subprocess
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO, NamedTuple

from qgis.core import QgsFeedback
from qgis.PyQt.QtCore import QCoreApplication, QThread

from .language import tr

# What points at QGIS's own Python, PROJ, GDAL and Qt.
_FOREIGN = (
    *("PYTHON", "VIRTUAL_ENV", "__PYVENV_LAUNCHER__", "LD_", "DYLD_", "QGIS_", "QT_PLUGIN_PATH"),
    *("PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH"),
)
_SECONDS_TO_STOP = 5.0


class Failure(Exception):
    """A sentence for the user."""


class Cancelled(Failure):
    def __init__(self) -> None:
        super().__init__(tr("Cancelled.", "Cancelado."))


class Ending(NamedTuple):
    status: int
    errors: list[str]

    @property
    def cause(self) -> str:
        status = tr(f"exit status {self.status}", f"estado de salida {self.status}")
        return self.errors[-1].strip().rstrip(".") if self.errors else status


def run(
    command: list[str],
    hear: Callable[[str], None],
    feedback: QgsFeedback,
    *,
    variables: dict[str, str] | None = None,
    ask_to_stop: Callable[[], None] | None = None,
    given: IO[bytes] | None = None,
) -> Ending:
    """Give each line of output to `hear`, in this thread. The child never outlives the call."""
    child = Child(command, variables, given)
    try:
        child.listen(hear, feedback)
    finally:
        child.stop(ask_to_stop)
    return child.ending


class Child:
    def __init__(
        self,
        command: list[str],
        variables: dict[str, str] | None = None,
        given: IO[bytes] | int | None = None,
    ) -> None:
        self.program = command[0]
        self._process = process = _start(command, variables or {}, given)
        self._lines: queue.Queue = queue.Queue()
        self._errors: list[str] = []
        self._readers = [
            _reader(process.stdout, self._lines.put),
            _reader(process.stderr, self._errors.append),
        ]

    @property
    def ending(self) -> Ending:
        return Ending(self._process.returncode, self._errors)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None or any(r.is_alive() for r in self._readers)

    def tell(self, line: str) -> None:
        """If it has ended, listening will say why."""
        with suppress(OSError, ValueError):
            self._process.stdin.write(line)
            self._process.stdin.flush()

    def listen(self, hear: Callable[[str], object], feedback: QgsFeedback) -> None:
        """Until it ends, or `hear` returns True."""
        while self.is_alive or not self._lines.empty():
            if feedback.isCanceled():
                raise Cancelled
            with suppress(queue.Empty):
                if hear(self._lines.get(timeout=0.02)) is True:
                    return
            _breathe()

    def stop(self, ask: Callable[[], None] | None = None) -> None:
        _stop(self._process, ask or self._process.terminate)
        if self._process.stdin is not None:
            with suppress(OSError):
                self._process.stdin.close()


def own_variables() -> dict[str, str]:
    return {key: value for key, value in os.environ.items() if not key.upper().startswith(_FOREIGN)}


def _start(
    command: list[str], variables: dict[str, str], given: IO[bytes] | int | None
) -> subprocess.Popen:
    try:
        return subprocess.Popen(
            command,
            stdin=given or subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=own_variables() | variables,
            encoding="utf-8",
            errors="replace",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise Failure(
            tr(
                f"Cannot start {command[0]}: {cause}.",
                f"No se puede iniciar {command[0]}: {cause}.",
            )
        ) from None


def _reader(stream: IO[str], keep: Callable[[str], None]) -> threading.Thread:
    def read() -> None:
        with stream:
            for line in filter(None, map(str.rstrip, stream)):
                keep(line)

    thread = threading.Thread(target=read, daemon=True)
    thread.start()
    return thread


def _stop(process: subprocess.Popen, ask: Callable[[], None]) -> None:
    if process.poll() is not None:
        return
    ask()
    deadline = time.monotonic() + _SECONDS_TO_STOP
    while process.poll() is None and time.monotonic() < deadline:
        time.sleep(0.02)
        _breathe()
    process.kill()
    process.wait()


def _breathe() -> None:
    """Batch mode and the console run algorithms in the thread that draws the window."""
    if in_main_thread():
        QCoreApplication.processEvents()


def in_main_thread() -> bool:
    return QThread.currentThread() == QCoreApplication.instance().thread()
