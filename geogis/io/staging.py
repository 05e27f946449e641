"""Write outputs whole or not at all: in a hidden folder first, then moved into place together."""

import os
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from geogis.core.errors import OutputError
from geogis.core.language import tr
from geogis.core.messages import listing

# What other programs keep beside a file, and would go on applying to its replacement.
_STALE = (".aux.xml", ".ovr", "-wal", "-shm", ".geogis.json")
_STALE_INDEXES = (".qix", ".sbn", ".sbx")


class Stage:
    """Hands out temporary paths. Side files written next to one are moved along with it."""

    def __init__(self, overwrite: bool, inputs: Collection[Path] = ()) -> None:
        self._overwrite = overwrite
        self._inputs = [path for path in inputs if path.exists()]
        self._folders: dict[Path, Path] = {}

    def add_input(self, path: Path) -> None:
        self._inputs.append(path)

    def is_input(self, path: Path) -> bool:
        return path.exists() and any(path.samefile(other) for other in self._inputs)

    def written(self, target: Path) -> Path | None:
        """Where ``target`` lies for now, if it has been written."""
        hidden = self._folders.get(target.absolute().parent)
        files = hidden.iterdir() if hidden else ()
        return next((file for file in files if file.name == target.name), None)

    def check(self, *targets: Path) -> None:
        """Refuse to replace an input or a folder, or any file without ``overwrite``."""
        existing = [target for target in targets if target.exists()]
        for target in existing:
            if target.is_dir() or self.is_input(target):
                raise OutputError(
                    tr(
                        f"{target} is an input or a folder, and is never replaced. Choose another "
                        "--out.",
                        f"{target} es una entrada o una carpeta, y nunca se reemplaza. Elija otro "
                        "--out.",
                    )
                )
        if existing and not self._overwrite:
            raise OutputError(
                tr(
                    f"Already there: {listing(existing, 3)}. Choose another --out, or replace "
                    "with --overwrite.",
                    f"Ya existe: {listing(existing, 3)}. Elija otro --out, o reemplace con "
                    "--overwrite.",
                )
            )

    def path(self, target: Path) -> Path:
        """Where to write what shall become ``target``."""
        self.check(target)
        folder = target.absolute().parent
        if folder not in self._folders:
            # On the target's own file system, so that the move is a rename.
            near = next(parent for parent in (folder, *folder.parents) if parent.exists())
            self._folders[folder] = Path(tempfile.mkdtemp(prefix=".geogis-", dir=near))
        return self._folders[folder] / target.name

    def commit(self) -> None:
        moves = {
            file: folder / file.name
            for folder, hidden in self._folders.items()
            for file in sorted(hidden.iterdir())
        }
        # Two formats of one name share a .prj, which is no clash if it says the same.
        moves = {file: target for file, target in moves.items() if not _same_prj(file, target)}
        self.check(*moves.values())
        done: list[tuple[Path, Path]] = []
        try:
            for file, target in moves.items():
                target.parent.mkdir(parents=True, exist_ok=True)
                for old in (target, *(p for p in _companions(target) if p not in moves.values())):
                    if old.is_file():
                        _move(old, file.with_name(f"old{len(done)}"), done)
                _move(file, target, done)
        except BaseException:
            for source, target in reversed(done):
                with suppress(OSError):
                    target.replace(source)
            raise

    def discard(self) -> None:
        for hidden in self._folders.values():
            shutil.rmtree(hidden, ignore_errors=True)


def _same_prj(file: Path, target: Path) -> bool:
    return file.suffix == ".prj" and target.is_file() and file.read_bytes() == target.read_bytes()


def _move(source: Path, target: Path, done: list[tuple[Path, Path]]) -> None:
    done.append((source, target))
    try:
        source.replace(target)
    except OSError:
        done.pop()
        raise


def _companions(target: Path) -> list[Path]:
    indexes = _STALE_INDEXES if target.suffix.lower() == ".shp" else ()
    return [
        *(target.with_name(target.name + ending) for ending in _STALE),
        *(target.with_suffix(ending) for ending in indexes),
    ]


@contextmanager
def staged(overwrite: bool, inputs: Collection[Path] = ()) -> Iterator[Stage]:
    """Everything written inside appears at the end, or nothing does."""
    stage = Stage(overwrite, inputs)
    try:
        yield stage
        stage.commit()
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        place = f" ({error.filename})" if error.filename else ""
        raise OutputError(
            tr(
                f"Cannot write the output{place}: {cause}. Check that the folder can be written "
                "to, has room, and that no other program has the file open.",
                f"No se puede escribir la salida{place}: {cause}. Verifique que la carpeta admita "
                "escritura, que haya espacio y que otro programa no tenga abierto el archivo.",
            )
        ) from error
    finally:
        stage.discard()
