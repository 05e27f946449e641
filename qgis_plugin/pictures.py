"""The pictures and the report of a repeated run, which follow once its layers show."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsFeedback, QgsProject
from qgis.PyQt.QtCore import QObject, QTimer

from . import engine, runs
from .child import Failure
from .replacement import Replacement


class Pictures(QObject):
    """The old ones are removed at once, so that none ever contradicts the layers."""

    def __init__(
        self, run: engine.Run, replacement: Replacement, record: runs.Run, earlier: runs.Run
    ) -> None:
        super().__init__()
        self._run, self._replacement, self._id = run, replacement, record.id
        self._layers = [Path(product["path"]) for product in record.products]
        self._marker = next(Path(p["path"]) for p in record.products if p["kind"] == "raster")
        self._written = self._marker.stat().st_mtime_ns
        self._timer = QTimer(self, interval=100)
        self._failed: Callable[[str], None] = print
        for product in earlier.products:
            if product["kind"] in ("file", "report") and Path(product["path"]) not in self._layers:
                with suppress(OSError):  # Replacing it will fail too, and say why.
                    Path(product["path"]).unlink()
        replacement.empty()

    @property
    def under_way(self) -> bool:
        return self._timer.isActive()

    def start(self, failed: Callable[[str], None]) -> None:
        self._failed = failed
        self._run.ask_for_more()
        self._timer.timeout.connect(lambda: self._run.has_answered() and self.finish())
        self._timer.start()

    def finish(self) -> None:
        """Wait for them, and put them in place."""
        if not self.under_way:
            return
        self._timer.stop()
        project = QgsProject.instance()
        try:
            products = self._run.answer(QgsFeedback())
            # Another run may have replaced the layers meanwhile, with pictures of its own.
            if self._marker.stat().st_mtime_ns == self._written:
                self._replacement.commit(project, [])
                for record in runs.all_runs(project):
                    if record.id == self._id:
                        final = self._replacement.final
                        record.products = [p | {"path": final(p["path"])} for p in products]
                        runs.save(record, project)
        except (Failure, OSError) as error:
            self._failed(str(error))
        finally:
            self.drop()

    def drop(self) -> None:
        self._timer.stop()
        self._run.stop()
        self._replacement.discard()
