"""Surveys read along lines, much closer than the lines are to each other.

There a station's neighbours are all on its own line, and a local method leaves stripes. Averaging
short stretches, which the grid could not show anyway, lets it see the next lines.
"""

from dataclasses import replace

import numpy as np

from geogis.core.arrays import Floats
from geogis.mapping.gridders.neighbours import station_spans
from geogis.mapping.scatter import Scatter, weighted_means

_FEWEST_READINGS = 5000
# From the cells that hold three readings to cells twice as large, the number occupied falls by two
# along lines, by four over an area, and not at all among tight clusters.
_READINGS_PER_CELL, _LINE_LIKE = 3, (1.7, 2.6)


def line_gap(x: Floats, y: Floats, spacing: float, reach: float) -> float | None:
    """The usual distance between lines, or ``None`` if this is no line survey.

    ``spacing`` and ``reach`` are those of its :class:`Coverage`.
    """
    count = len(x)
    if count < _FEWEST_READINGS:
        return None
    spans = np.sort(station_spans(x, y))[::-1]
    cell = 2 * spans[count // _READINGS_PER_CELL]
    occupied, larger = ((spans >= size).sum() for size in (cell, 2 * cell))
    gap = min(spacing**2 * count / (occupied * cell), 3 * reach)
    is_lines = _LINE_LIKE[0] * larger < occupied < _LINE_LIKE[1] * larger and gap > 3 * cell
    return float(gap) if is_lines else None


def averaged(points: Scatter, cell: float | None) -> tuple[Scatter, Floats]:
    """The mean place and value of the readings in each square cell, and how many they are."""
    if cell is None:
        return points, np.ones(len(points.x))
    column, row = (np.floor(axis / cell).astype(np.int64) for axis in (points.x, points.y))
    _, block = np.unique(row * (np.ptp(column) + 1) + column, return_inverse=True)
    own = np.ones(len(block)) if points.sd is None else points.sd
    (x, y, values), sd = weighted_means(block, own, points.x, points.y, points.values)
    means = replace(points, x=x, y=y, values=values, sd=None if points.sd is None else sd)
    return means, np.bincount(block).astype(float)
