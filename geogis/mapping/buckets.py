"""Points sorted into square cells, for compiled searches within a radius."""

from typing import NamedTuple

import numpy as np
from numba import njit, uint64

from geogis.core.arrays import Floats, Ints


class Buckets(NamedTuple):
    x: Floats
    y: Floats
    values: Floats
    starts: Ints  # Each cell's first point; cells run along rows.
    west: float
    south: float
    size: float
    columns: int
    rows: int


def make_buckets(x: Floats, y: Floats, values: Floats) -> Buckets:
    width, height = np.ptp(x), np.ptp(y)
    size = float(max(np.sqrt(width * height / len(x)), (width + height) / len(x), 1e-3))
    columns, rows = int(width / size) + 1, int(height / size) + 1
    cell = ((y - y.min()) / size).astype(np.int64) * columns + ((x - x.min()) / size).astype(
        np.int64
    )
    order = np.argsort(cell, kind="stable")
    starts = np.concatenate([[0], np.cumsum(np.bincount(cell, minlength=columns * rows))])
    return Buckets(x[order], y[order], values[order], starts, x.min(), y.min(), size, columns, rows)


@njit(cache=True, nogil=True)
def gather(points: Buckets, x: float, y: float, radius: float, found: Floats) -> int:
    """Fill the rows of ``found`` with dx, dy, squared distance and value. Return the count."""
    east, north, values = points.x, points.y, points.values
    size, count = points.size, uint64(0)  # Unsigned indices are not checked for wrapping.
    left = max(int((x - radius - points.west) / size), 0)
    right = min(int((x + radius - points.west) / size), points.columns - 1)
    bottom = max(int((y - radius - points.south) / size), 0)
    top = min(int((y + radius - points.south) / size), points.rows - 1)
    if left > right:
        return 0
    for row in range(bottom, top + 1):
        first = row * points.columns
        start, stop = points.starts[first + left], points.starts[first + right + 1]
        for at in range(uint64(start), uint64(stop)):
            dx, dy = east[at] - x, north[at] - y
            distance2 = dx * dx + dy * dy
            # Written always and kept only if inside: a branch here is mispredicted too often.
            found[0, count], found[1, count] = dx, dy
            found[2, count], found[3, count] = distance2, values[at]
            count += uint64(distance2 < radius * radius)
    return int(np.int64(count))
