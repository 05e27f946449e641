"""A raster's values at fractional rows and columns."""

import math

import numba
import numpy as np

from geogis.core.arrays import Floats

RESAMPLINGS = {"cubic": 3, "bilinear": 1, "nearest": 0}  # and their degrees


@numba.njit(cache=True, nogil=True)
def resample(values: Floats, rows: Floats, columns: Floats, degree: int) -> Floats:
    """NaN outside the raster and beside a blank. The cubic falls back to bilinear near either."""
    result = np.full(len(rows), np.nan)
    last_row, last_column = values.shape[0] - 1, values.shape[1] - 1
    for at in range(len(rows)):
        # Rounding puts a point that is on a node exactly there, clear of the blanks beside it.
        row, column = np.rint(rows[at] * 1e7) / 1e7, np.rint(columns[at] * 1e7) / 1e7
        if degree == 0:
            row, column = np.rint(row), np.rint(column)
        if degree == 3 and 1 <= row < last_row - 1 and 1 <= column < last_column - 1:
            result[at] = _cubic(values, row, column)
        if np.isnan(result[at]) and 0 <= row <= last_row and 0 <= column <= last_column:
            result[at] = _bilinear(values, row, column)
    return result


@numba.njit(cache=True, nogil=True, inline="always")
def _bilinear(values: Floats, row: float, column: float) -> float:
    top, bottom, left, right = int(row), math.ceil(row), int(column), math.ceil(column)
    upper = values[top, left] + (values[top, right] - values[top, left]) * (column - left)
    lower = values[bottom, left] + (values[bottom, right] - values[bottom, left]) * (column - left)
    return upper + (lower - upper) * (row - top)


@numba.njit(cache=True, nogil=True, inline="always")
def _cubic(values: Floats, row: float, column: float) -> float:
    """Keys's cubic convolution, which is exact for quadratics."""
    top, left, total = int(row), int(column), 0.0
    down, across = _keys(row - top), _keys(column - left)
    for i in range(4):
        for j in range(4):
            total += down[i] * across[j] * values[top + i - 1, left + j - 1]
    return total


@numba.njit(cache=True, nogil=True, inline="always")
def _keys(t: float) -> tuple[float, float, float, float]:
    u = 1 - t
    return -t * u * u / 2, 1 + t * t * (1.5 * t - 2.5), 1 + u * u * (1.5 * u - 2.5), -u * t * t / 2
