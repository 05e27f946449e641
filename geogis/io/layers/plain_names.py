"""Hand GDAL a path that it takes literally.

pyogrio reads a path as a URI, in which ``!`` parts an archive from its member and ``;`` starts
parameters. A file under such a name is worked on as a copy in the system's temporary folder.
"""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from geogis.io.companions import parts

_STEM = "layer"


def _is_plain(path: Path) -> bool:
    return str(path).isprintable() and not {*"!;?"} & {*str(path)}


@contextmanager
def for_reading(path: Path) -> Iterator[Path]:
    path = path.resolve()
    if _is_plain(path):
        # GDAL copies a GeoPackage's tags into a new .aux.xml when it closes the file.
        litter = path.with_name(f"{path.name}.aux.xml")
        is_ours = path.suffix.lower() == ".gpkg" and not litter.exists()
        try:
            yield path
        finally:
            if is_ours:
                with suppress(OSError):
                    litter.unlink()
        return
    with tempfile.TemporaryDirectory(prefix="geogis-") as folder:
        others = [path.with_suffix(ending) for ending in (".prj", ".PRJ", ".xsd", ".gfs")]
        for file in (path, *parts(path), *others, path.with_name(f"{path.name}-wal")):
            if file.is_file():
                shutil.copyfile(file, Path(folder, _STEM + file.name[len(path.stem) :]))
        yield Path(folder, _STEM + path.suffix)


@contextmanager
def for_writing(path: Path) -> Iterator[Path]:
    """The files written inside take the name of ``path``, whose case GDAL would change."""
    near = path.parent if _is_plain(path.parent) else None
    folder = Path(tempfile.mkdtemp(prefix="geogis-")) if near is None else near / f"{_STEM}.d"
    folder.mkdir(exist_ok=True)
    try:
        plain = folder / (_STEM + path.suffix.lower())
        if path.exists():
            shutil.move(path, plain)
        yield plain
        for file in list(folder.iterdir()):
            target = path if file == plain else path.with_suffix(file.suffix)
            # A copy takes the permissions of its new folder.
            (shutil.copyfile if near is None else shutil.move)(file, target)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
