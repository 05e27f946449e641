"""The Grid eXchange File. GDAL reads its values but cannot write it."""

import math
import re
from pathlib import Path

import numpy as np

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.io.rasters import gdal
from geogis.io.rasters.geosoft import from_lower_left
from geogis.spatial.grid import Grid

_BLANK = -1e32
_PER_LINE = 3  # A line may hold 80 characters.


def recognises(head: bytes) -> bool:
    return re.search(rb"(?im)^#(POINTS|ROWS)\s*$", head) is not None


def read(path: Path) -> Grid:
    """GDAL's values, and what it leaves out: the scale of plain values and the origin's corner."""
    grid = gdal.read(path, 1)
    with path.open("rb") as file:
        head = re.split(r"(?im)^#GRID\b", file.read(100_000).decode("latin-1"))[0]

    def entry(label: str, *default: float) -> list[float]:
        found = re.search(rf"(?im)^#{label}\w*\s*\n([^#\n]*)", head)
        words = re.split(r"[\s,]+", found[1].strip())[: len(default)] if found else []
        return [*map(float, words), *default[len(words) :]]

    try:
        scale, offset = (1, 0) if entry("GTYPE", 0)[0] else entry("TRANSFORM", 1, 0)
        place = entry("XORIGIN", 0) + entry("YORIGIN", 0) + entry("PTSEP", 1) + entry("RWSEP", 1)
        transform = from_lower_left(*place, *entry("ROTATION", 0))
    except ValueError as error:
        raise InputError(
            tr(
                f"The header of {path.name} is damaged ({error}). Export it again.",
                f"El encabezado de {path.name} está dañado ({error}). Expórtelo de nuevo.",
            )
        ) from None
    # A grid turned past a right angle comes with its rows and columns reversed.
    rows = grid.values[::-1] if transform.a >= 0 else grid.values[:, ::-1]
    return Grid(rows * scale + offset, transform, grid.crs, grid.unit, grid.metadata)


def write(grid: Grid, path: Path) -> None:
    rows, columns = grid.shape
    x, y = grid.locate(rows - 1, 0)
    header = {
        "TITLE": f"{grid.metadata.get('method', '')} {grid.unit}".strip()[:80] or "grid",
        "POINTS": columns,
        "ROWS": rows,
        "PTSEPARATION": grid.spacing[0],
        "RWSEPARATION": grid.spacing[1],
        "XORIGIN": float(x),
        "YORIGIN": float(y),
        "ROTATION": math.degrees(math.atan2(grid.transform.d, grid.transform.a)),
        "SENSE": 1,
        "DUMMY": _BLANK,
    }
    with path.open("w", encoding="ascii", errors="replace") as file:
        file.writelines(f"#{label}\n{value}\n" for label, value in header.items())
        file.write("#GRID\n")
        for row in grid.values[::-1]:
            words = list(map(repr, np.nan_to_num(row, nan=_BLANK).tolist()))
            starts = range(0, columns, _PER_LINE)
            file.writelines(" ".join(words[at : at + _PER_LINE]) + "\n" for at in starts)
