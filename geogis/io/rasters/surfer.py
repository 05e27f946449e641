"""Write Surfer 7 binary grids. GDAL 3.12 takes the number of columns for that of rows."""

import struct
from pathlib import Path

import numpy as np

from geogis.io.rasters.gdal import SURFER_BLANK
from geogis.spatial.grid import Grid

MOST_NODES = (2**31 - 1) // 8  # The size of the data is a 32-bit number.


def write(grid: Grid, path: Path) -> None:
    extremes = np.nan_to_num([np.fmin.reduce(grid.values, None), np.fmax.reduce(grid.values, None)])
    place = (*grid.shape, *grid.bounds[:2], *grid.spacing)
    with path.open("wb") as file:
        file.write(struct.pack("<4s2i", b"DSRB", 4, 1))
        file.write(struct.pack("<4s3i8d", b"GRID", 72, *place, *extremes, 0, SURFER_BLANK))
        file.write(struct.pack("<4si", b"DATA", 8 * grid.values.size))
        for row in grid.values[::-1]:
            file.write(np.nan_to_num(row, nan=SURFER_BLANK).astype("<f8").tobytes())
