"""Surfer 7 binary grids.

GDAL 3.12 writes the number of columns for that of rows, and reads no blank but the one stated.
"""

import struct
from pathlib import Path

import numpy as np

from geogis.io.rasters.gdal import SURFER_BLANK
from geogis.io.rasters.geosoft import from_lower_left
from geogis.io.rasters.stored import Stored, damaged
from geogis.spatial.grid import Grid, check_size
from geogis.tables.text import cut_short

MOST_NODES = (2**31 - 1) // 8  # The size of the data is a 32-bit number.


def recognises(head: bytes) -> bool:
    return head.startswith(b"DSRB")


def read(path: Path) -> Stored:
    """Each section has a tag and a size. The values are the first DATA after the GRID."""
    data, at, place = path.read_bytes(), 0, None
    try:
        while not ((tag := data[at : at + 4]) == b"DATA" and place):
            if tag == b"GRID":
                place = struct.unpack_from("<2i8d", data, at + 8)
            at += 8 + struct.unpack_from("<I", data, at + 4)[0]
    except struct.error:
        raise cut_short(path.name) from None
    rows, columns, x, y, across, up, _, _, _, blank = place
    if min(rows, columns) < 1 or not np.isfinite([x, y, across, up]).all():
        raise damaged(path.name, "GRID")
    if len(data) < at + 8 + 8 * rows * columns:
        raise cut_short(path.name)
    check_size(rows, columns, across)
    values = np.frombuffer(data, "<f8", rows * columns, at + 8).reshape(rows, columns)
    is_first = struct.unpack_from("<i", data, 8) == (1,)
    # Version 1 blanks all from that value up. Programs that give one below the data mean only it.
    blanks = values >= blank if is_first and blank > place[6] else values == blank
    grid = Grid(np.where(blanks, np.nan, values), from_lower_left(x, y, across, up, 0), None)
    return Stored(grid)


def write(grid: Grid, path: Path) -> None:
    extremes = np.nan_to_num([np.fmin.reduce(grid.values, None), np.fmax.reduce(grid.values, None)])
    place = (*grid.shape, *grid.bounds[:2], *grid.spacing)
    with path.open("wb") as file:
        file.write(struct.pack("<4s2i", b"DSRB", 4, 1))
        file.write(struct.pack("<4s3i8d", b"GRID", 72, *place, *extremes, 0, SURFER_BLANK))
        file.write(struct.pack("<4si", b"DATA", 8 * grid.values.size))
        for row in grid.values[::-1]:
            file.write(np.nan_to_num(row, nan=SURFER_BLANK).astype("<f8").tobytes())
