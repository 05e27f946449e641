"""The files that belong with another: a shapefile's table, a grid's .prj, geogis's side file."""

from pathlib import Path

SIDE_FILE = ".geogis.json"
# These take their CRS from a .prj of the same name, so two of them share one.
_READ_PRJ = (".shp", ".dxf", ".asc", ".grd", ".gxf", ".ers", ".xyz", ".gri", ".bil", ".flt")
_PARTS = {
    ".shp": (".shx", ".dbf", ".cpg"),
    ".ers": ("",),
    ".dat": (".dfn",),
    ".dfn": (".dat",),
}
# What other programs keep beside a file, and would go on applying to its replacement.
_CACHES = (".aux.xml", ".ovr", ".msk", "-wal", "-shm", "-journal")
_INDEXES = (".qix", ".sbn", ".sbx", ".qpj")


def beside(path: Path, suffix: str) -> Path | None:
    """The file of the same name with this extension, in either case."""
    found = (path.with_suffix(ending) for ending in (suffix, suffix.upper()))
    return next((file for file in found if file.is_file()), None)


def parts(path: Path) -> list[Path]:
    """The other files that hold the data, in both cases."""
    endings = _PARTS.get(path.suffix.lower(), ())
    return [path.with_suffix(e) for ending in endings for e in {ending, ending.upper()}]


def belongings(path: Path) -> list[Path]:
    """All that is this file's alone, and goes when it is replaced."""
    indexes = _INDEXES if path.suffix.lower() == ".shp" else ()
    return [
        *parts(path),
        *(path.with_name(path.name + ending) for ending in (SIDE_FILE, *_CACHES)),
        *(path.with_suffix(ending) for ending in indexes),
    ]


def reads_prj(path: Path) -> bool:
    return path.suffix.lower() in _READ_PRJ


def namesakes(path: Path) -> list[Path]:
    """Every name that would share a .prj with ``path``."""
    names = (path.with_suffix(e) for ending in _READ_PRJ for e in (ending, ending.upper()))
    return [name for name in names if name != path]
