"""Write outputs whole or not at all: in a hidden folder first, then moved into place together."""

import errno
import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from geogis.core.errors import CrsError, GeogisError, OutputError
from geogis.core.language import tr
from geogis.core.messages import listing, note
from geogis.io.companions import SIDE_FILE, belongings, beside, namesakes, parts, reads_prj
from geogis.io.journal import Workspace, recover
from geogis.tables.text import check_name

_NO_ROOM = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))


def _resolved(path: Path) -> Path:
    """With links and ``..`` undone in its folder, which need not exist yet."""
    return Path(os.path.realpath(path.parent)) / path.name


def _same(one: Path, other: Path) -> bool:
    with suppress(OSError):
        return one == other or one.samefile(other)
    return False


def _same_stem(one: Path, other: Path) -> bool:
    return one.with_suffix("") == other.with_suffix("")


class Stage:
    """Hands out temporary paths. Side files written next to one are moved along with it."""

    def __init__(self, overwrite: bool) -> None:
        self._overwrite = overwrite
        self._inputs: dict[Path, str | None] = {}
        self._spaces: list[Workspace] = []
        self._folders: dict[Path, tuple[Workspace, Path]] = {}
        self._visited: set[Path] = set()
        self._outputs: set[Path] = set()
        self._made: list[Path] = []

    def add_input(self, path: Path, crs: str | None = None) -> None:
        """``crs`` is what the user says that it is in."""
        with suppress(OSError, ValueError):
            self._visit(_resolved(path).parent)
            if path.is_file():
                self._inputs[_resolved(path)] = crs

    def _visit(self, folder: Path) -> None:
        if folder not in self._visited:
            self._visited.add(folder)
            recover(folder)

    def is_input(self, path: Path) -> bool:
        return any(_same(_resolved(path), other) for other in self._inputs)

    def written(self, target: Path) -> Path | None:
        """Where ``target`` lies for now, if it has been written."""
        with suppress(OSError, ValueError):
            if found := self._folders.get(_resolved(target).parent):
                return file if (file := found[1] / target.name).is_file() else None
        return None

    def check(self, *targets: Path) -> None:
        """Refuse to replace an input or a folder, or any file without ``overwrite``."""
        guarded = [file for path in self._inputs for file in (path, *belongings(path))]
        existing = []
        for target in targets:
            check_name(target)
            place = _resolved(target)
            self._visit(place.parent)
            for file in (place, *(parts(place) if reads_prj(place) else ())):
                shown = target.with_name(file.name) if file != place else target
                if file.is_dir() or any(_same(file, other) for other in guarded):
                    raise OutputError(
                        tr(
                            f"{shown} is an input, part of one or a folder, and is never replaced. "
                            "Choose another --out.",
                            f"{shown} es una entrada, parte de una o una carpeta, y nunca se "
                            "reemplaza. Elija otro --out.",
                        )
                    )
                # What describes a file that is gone is nobody's work.
                if file.exists() and not file.name.endswith((SIDE_FILE, ".aux.xml")):
                    existing.append(shown)
        if existing and not self._overwrite:
            names = listing(dict.fromkeys(existing), 3)
            raise OutputError(
                tr(
                    f"Already there: {names}. Choose another --out, or replace with --overwrite.",
                    f"Ya existe: {names}. Elija otro --out, o reemplace con --overwrite.",
                )
            )

    def path(self, target: Path) -> Path:
        """Where to write what shall become ``target``."""
        self.check(target)
        folder = _resolved(target).parent
        if folder not in self._folders:
            space = self._space(folder)
            hidden = space.folder / str(len(self._folders))
            hidden.mkdir()
            self._folders[folder] = space, hidden
        return self._folders[folder][1] / target.name

    def _space(self, folder: Path) -> Workspace:
        """On the target's own file system, so that the move is a rename."""
        near = next(parent for parent in (folder, *folder.parents) if parent.exists())
        for space in self._spaces:
            if near.is_relative_to(space.home) and near.stat().st_dev == space.home.stat().st_dev:
                return space
        self._spaces.append(Workspace(near))
        return self._spaces[-1]

    @contextmanager
    def writing(self, target: Path, add: bool = False) -> Iterator[Path]:
        """As :meth:`path`, for a format with companions, which may clash with another's.

        With ``add``, the file may have been written before: a GeoPackage gets one more layer.
        """
        final, place = self.path(target), _resolved(target)
        apart = final.parent.with_name("writing")
        apart.mkdir()
        if final.exists():
            if not add:
                raise OutputError(
                    tr(
                        f"Two outputs would be called {target}. Give one another name.",
                        f"Dos salidas se llamarían {target}. Dé otro nombre a una.",
                    )
                )
            final.replace(apart / final.name)
        yield apart / final.name
        self._outputs.add(place)
        if reads_prj(place):
            self._check_prj(place, apart / f"{place.stem}.prj", final.with_suffix(".prj"))
        for file in apart.iterdir():
            if (final.parent / file.name).exists():
                raise _shared(file.name, place, [final.parent / file.name])
            file.replace(final.parent / file.name)
        apart.rmdir()

    def _neighbours(self, place: Path) -> list[Path]:
        """The files that stay, and share the .prj of an output."""
        found = [name for name in namesakes(place) if name.is_file()]
        return [name for name in found if not any(_same(name, out) for out in self._outputs)]

    def _check_prj(self, place: Path, new: Path, earlier: Path) -> None:
        """Two outputs of one run may share a .prj that says the same."""
        if new.exists() and earlier.exists():
            if not _agree(new, earlier):
                raise _shared(new.name, place, sorted(self._outputs & {*namesakes(place)}))
            new.unlink()

    def _spare_neighbours(self, place: Path, new: Path) -> None:
        """A .prj is never written where it would change the CRS of another file."""
        old, others = beside(place, ".prj"), self._neighbours(place)
        if twins := [n for n in others if n.suffix.lower() == place.suffix.lower() == ".shp"]:
            raise _shared(f"{place.stem}.dbf", place, twins)
        if not new.exists():
            return
        if old is not None:
            if _agree(new, old) and (others or not self._overwrite or self.is_input(old)):
                new.unlink()
            elif others:
                raise _shared(old.name, place, others)
            elif not place.exists() and (read := [p for p in self._inputs if _same_stem(p, place)]):
                raise _shared(old.name, place, read)
        elif doubtful := [name for name in others if not _agree(new, self._inputs.get(name))]:
            if place.suffix.lower() == ".shp":
                raise _shared(new.name, place, doubtful)
            new.unlink()
            note(
                tr(
                    f"{place.name} gets no .prj, which would also apply to {doubtful[0].name}.",
                    f"{place.name} queda sin .prj, que también valdría para {doubtful[0].name}.",
                )
            )

    def _moves(self, folder: Path, hidden: Path) -> dict[Path, Path | None]:
        """What goes, then what comes."""
        stale = []
        for place in sorted(out for out in self._outputs if out.parent == folder):
            if reads_prj(place):
                had_own = (prj := hidden / f"{place.stem}.prj").exists()
                self._spare_neighbours(place, prj)
                old = beside(place, ".prj")
                unused = place.exists() and not (had_own or self._neighbours(place))
                shared = self._outputs & {*namesakes(place)}
                stale += [old] if old and not shared and (unused or prj.exists()) else []
        new = {folder / file.name: file for file in sorted(hidden.iterdir())}
        self.check(*new)
        stale += [file for target in new for file in belongings(target)]
        gone = [f for f in stale if f not in new and f.is_file() and not self.is_input(f)]
        return {**dict.fromkeys(gone), **new}

    def commit(self) -> None:
        moves: dict[Workspace, dict[Path, Path | None]] = {space: {} for space in self._spaces}
        for folder, (space, hidden) in self._folders.items():
            moves[space] |= self._moves(folder, hidden)
            self._made += [above for above in (folder, *folder.parents) if not above.exists()]
        for space, its_moves in moves.items():
            space.publish(its_moves)
        for space in moves:
            space.settle()
        self._made = []

    def discard(self) -> None:
        for space in self._spaces:
            space.close()
        for folder in sorted(self._made, reverse=True):
            with suppress(OSError):
                folder.rmdir()

    def shown(self, file: str) -> str:
        """A hidden file by the name that it was to take."""
        hidden = any(Path(file).is_relative_to(space.folder) for space in self._spaces)
        return Path(file).name if hidden else file


def _agree(prj: Path, other: Path | str | None) -> bool:
    from geogis.spatial.crs import may_be_same, parse_crs

    if isinstance(other, Path) and prj.read_bytes() == other.read_bytes():
        return True
    with suppress(CrsError):
        return other is not None and may_be_same(parse_crs(prj), parse_crs(other))
    return False


def _shared(companion: str, output: Path, others: Collection[Path]) -> OutputError:
    names = listing(other.name for other in others)
    return OutputError(
        tr(
            f"{output.name} needs its own {companion}, which would change {names}. Give the "
            "output another name or folder.",
            f"{output.name} necesita su propio {companion}, lo que alteraría {names}. Dé a la "
            "salida otro nombre u otra carpeta.",
        )
    )


def is_short_of_room(folder: Path) -> bool:
    """For libraries that fail without saying why."""
    with suppress(ImportError):
        import resource

        if resource.getrlimit(resource.RLIMIT_FSIZE)[0] != resource.RLIM_INFINITY:
            return True
    return shutil.disk_usage(folder).free < 16 << 20


def no_room(path: Path) -> OSError:
    return OSError(errno.ENOSPC, "", str(path))


def _system_error(raised: BaseException) -> OSError | None:
    """A library may trip over its own half-written file, and raise that in place of the cause."""
    cause: BaseException | None = raised
    while cause is not None and not isinstance(raised, GeogisError):
        if isinstance(cause, OSError) and cause.errno in _NO_ROOM:
            return cause
        cause = cause.__context__
    return raised if isinstance(raised, OSError) else None


@contextmanager
def staged(overwrite: bool, inputs: Collection[Path] = ()) -> Iterator[Stage]:
    """Everything written inside appears at the end, or nothing does."""
    stage = Stage(overwrite)
    try:
        for path in inputs:
            stage.add_input(path)
        yield stage
        stage.commit()
    except Exception as raised:
        if (error := _system_error(raised)) is None:
            raise
        file = error.filename2 or error.filename
        place = f" ({stage.shown(str(file))})" if file else ""
        if error.errno in _NO_ROOM:
            raise OutputError(
                tr(
                    f"Cannot write the output{place}: the disk is full, or allows no file so "
                    "large. Nothing was replaced. Make room, or choose another --out.",
                    f"No se puede escribir la salida{place}: el disco está lleno, o no admite un "
                    "archivo tan grande. No se reemplazó nada. Libere espacio, o elija otro --out.",
                )
            ) from error
        cause = os.strerror(error.errno) if error.errno else str(error)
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
