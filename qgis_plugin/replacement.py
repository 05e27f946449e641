"""Replace files that the project has open, and keep their layers, styles and places."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from qgis import utils
from qgis.core import QgsDataProvider, QgsMapLayer, QgsMapLayerStyle, QgsProject, QgsRasterLayer

from . import ramps
from .child import Failure
from .inputs import file_of
from .language import tr

# What GDAL, SQLite and geogis keep beside a file, and would go on applying to its replacement.
_STALE = (".aux.xml", ".ovr", "-wal", "-shm", ".geogis.json")


class Replacement:
    """The engine writes beside the outputs, since Windows replaces no file that is open."""

    def __init__(self) -> None:
        self._folders: dict[Path, tempfile.TemporaryDirectory] = {}

    def stand_in(self, target: Path) -> Path:
        if target.parent not in self._folders:
            target.parent.mkdir(parents=True, exist_ok=True)
            self._folders[target.parent] = tempfile.TemporaryDirectory(
                "", ".again-geogis-", target.parent
            )
        return Path(self._folders[target.parent].name) / target.name

    def final(self, text: str) -> str:
        """``text`` with each stand-in named as what it will become."""
        for folder in self._folders.values():
            text = text.replace(Path(folder.name).name + os.sep, "")
        return text

    def commit(self, project: QgsProject, inputs: Collection[Path]) -> None:
        """All or nothing."""
        written = [
            p for f in self._folders.values() for p in Path(f.name).rglob("*") if p.is_file()
        ]
        moves = {path: Path(self.final(str(path))) for path in written}
        for path, target in moves.items():
            if target.exists() and any(map(target.samefile, inputs)):
                raise in_use(target)
            if path.suffix == ".html":  # A report ends with the command that made it.
                path.write_text(self.final(path.read_text("utf-8")), "utf-8")
        with released(project, moves.values()):
            _exchange(moves)

    def empty(self) -> None:
        """Of the files that were replaced, so that the engine can write more."""
        for folder in self._folders.values():
            for path in list(Path(folder.name).rglob("*")):
                if path.is_file():
                    path.unlink()

    def discard(self) -> None:
        for folder in self._folders.values():
            folder.cleanup()


def in_use(target: Path) -> Failure:
    return Failure(
        tr(
            f"{target} is an input or is open in the project. Choose another output, or remove "
            "its layers first.",
            f"{target} es una entrada o está abierto en el proyecto. Elija otra salida, o quite "
            "antes sus capas.",
        )
    )


def _exchange(moves: dict[Path, Path]) -> None:
    done: list[tuple[Path, Path]] = []

    def move(source: Path, target: Path) -> None:
        source.replace(target)
        done.append((source, target))

    try:
        for path, target in sorted(moves.items()):
            target.parent.mkdir(parents=True, exist_ok=True)
            stale = [target.with_name(target.name + end) for end in ("", *_STALE)]
            for old in stale + [target.with_suffix(".qix")] * (target.suffix == ".shp"):
                if old.is_file():
                    move(old, path.with_name(f"old{len(done)}"))
            move(path, target)
    except OSError as error:
        for source, moved in reversed(done):
            moved.replace(source)
        raise Failure(
            tr(
                f"Cannot replace {target}: {error.strerror}. Close it in any other program, and "
                "run again. The earlier results are kept.",
                f"No se puede reemplazar {target}: {error.strerror}. Ciérrelo en otros programas "
                "y ejecute de nuevo. Se conservan los resultados anteriores.",
            )
        ) from None


def refuse_edits(layers: list[QgsMapLayer]) -> None:
    for layer in layers:
        if layer.isEditable():
            raise Failure(
                tr(
                    f"'{layer.name()}' is being edited, and would be replaced. Stop editing it.",
                    f"'{layer.name()}' está en edición, y se reemplazaría. Termine su edición.",
                )
            )


def layers_on(project: QgsProject, files: Collection[Path]) -> list[QgsMapLayer]:
    real = {path.resolve() for path in files}
    found = ((layer, file_of(layer, missing_ok=True)) for layer in project.mapLayers().values())
    return [layer for layer, path in found if path is not None and path.resolve() in real]


@contextmanager
def released(project: QgsProject, files: Collection[Path]) -> Iterator[None]:
    """Inside, no layer holds these files. Afterwards each shows what they hold then."""
    canvas = utils.iface.mapCanvas() if utils.iface is not None else None
    if canvas is not None:
        canvas.waitWhileRendering()
    layers, held = layers_on(project, files), []
    refuse_edits(layers)
    try:
        for layer in layers:
            style = QgsMapLayerStyle()
            style.readFromLayer(layer)
            held.append((layer, layer.source(), layer.providerType(), style))
            layer.reload()  # This closes the connections that QGIS keeps in a pool.
            _point(layer, "", "gdal" if isinstance(layer, QgsRasterLayer) else "ogr")
        yield
    finally:
        for layer, source, provider, style in held:
            _point(layer, source, provider)
            if style.isValid():
                style.writeToLayer(layer)
            if isinstance(layer, QgsRasterLayer) and layer.isValid():
                ramps.smooth(layer)
            layer.triggerRepaint()


def _point(layer: QgsMapLayer, source: str, provider: str) -> None:
    layer.setDataSource(source, layer.name(), provider, QgsDataProvider.ProviderOptions())
