"""Trace contour lines by marching squares, with one pass over the grid for all levels.

contourpy, which makes the filled bands, goes over the whole grid once per level. These are the same
lines as its own: a node on a level counts as below it, a saddle is settled by the cell's mean, and
a cell with one blank corner is a triangle. Only numpy is used, as loading numba would take longer
than the tracing.

A line crosses the edge from a node above the level to one that is not. That *crossing* is named by
one number, made of the first node's and the step to the second.
"""

import numpy as np

from geogis.core.arrays import Floats, Ints
from geogis.core.language import tr
from geogis.core.tiles import run_tiles

_CELLS = 500_000  # scanned at a time
# Going round a cell, a segment starts on a side that falls and ends on one that rises. These are
# the first such sides, for each pattern of corners above the level.
_ABOVE = np.arange(16)[:, None] >> np.arange(4) & 1
_FALLS, _RISES = (pick(np.roll(_ABOVE, -1, 1) - _ABOVE, axis=1) for pick in (np.argmin, np.argmax))


def find_segments(values: Floats, levels: Floats) -> list[Ints]:
    """For each level, the crossings at which its segments start, and those at which they end."""
    step = max(_CELLS // values.shape[1], 1)
    tops, label = range(0, len(values) - 1, step), tr("Contouring", "Trazando curvas")
    parts = run_tiles(_scan, zip(tops), len(tops), label, shared=(values, levels, step))
    found = np.hstack(list(parts))
    order = np.argsort(found[0].astype(np.int16), kind="stable")
    ends = np.cumsum(np.bincount(found[0], minlength=len(levels)))
    return np.split(found[1:, order], ends[:-1], axis=1)


def _scan(values: Floats, levels: Floats, step: int, top: int) -> Ints:
    """Rows of level, start and end, for the segments in ``step`` rows of cells."""
    part, width = values[top : top + step + 1], values.shape[1]
    below = _levels_below(part, levels)
    first = below[:-1, :-1]
    crossed = (first != below[:-1, 1:]) | (first != below[1:, 1:]) | (first != below[1:, :-1])
    cells = np.flatnonzero(crossed)
    nodes = cells + cells // (width - 1) + np.array([[0], [1], [width + 1], [width]])
    if (blank := below.take(nodes) < 0).any():
        # A blank corner is moved onto the one before, which leaves a triangle.
        nodes = np.where(blank, np.roll(nodes, 1, 0), nodes)[:, blank.sum(axis=0) < 2]
    corners = below.take(nodes)
    lowest = corners.min(axis=0)
    counts = corners.max(axis=0) - lowest
    cell = np.repeat(np.arange(len(counts)), counts)
    level = np.arange(len(cell)) - (np.cumsum(counts) - counts - lowest)[cell]
    case = sum((corners[k].take(cell) > level).view(np.uint8) << k for k in range(4))
    start, end = _FALLS.take(case), _RISES.take(case)
    # A saddle has a second segment. Both turn toward the corners that its middle is not like.
    saddle = np.flatnonzero((case == 0b0101) | (case == 0b1010))
    middle = part.take(nodes[:, cell[saddle]]).mean(axis=0)
    turn = np.where(middle > levels[level[saddle]], 1, -1)
    end[saddle] = start[saddle] + turn
    start, end = np.append(start, start[saddle] + 2), np.append(end, end[saddle] + 2)
    cell, level = np.append(cell, cell[saddle]), np.append(level, level[saddle])

    def crossing(high: Ints, low: Ints) -> Ints:
        high, low = (nodes.take((corner & 3) * len(counts) + cell) for corner in (high, low))
        return (top * width + high) * (2 * width + 3) + low - high + width + 1

    return np.array([level, crossing(start, start + 1), crossing(end + 1, end)])


def _levels_below(values: Floats, levels: Floats) -> np.ndarray:
    """How many of the evenly spaced levels are under each value; −1 for a blank."""
    if len(levels) < 2:
        return np.where(np.isnan(values), -1, np.searchsorted(levels, values))
    interval = np.ptp(levels) / (len(levels) - 1)
    # Several times faster than a search. The nudge keeps rounding from lifting a value off a level.
    steps = values - (levels[0] + 1e-7 * interval)
    np.ceil(np.divide(steps, interval, out=steps), out=steps)
    return np.fmax(np.clip(steps, 0, len(levels), out=steps), -1, out=steps).astype(np.int16)


def join_segments(values: Floats, level: float, segments: Ints) -> tuple[Floats, Ints]:
    """One level's vertices as (column, row), and where each line starts among them and all end."""
    starts, ends = segments[:, np.argsort(segments[1])]
    previous = np.minimum(np.searchsorted(ends, starts), len(ends) - 1)
    head, rank = _chains(previous, ends[previous] != starts)
    heads = np.flatnonzero(rank == 0)
    offsets = np.append(0, np.cumsum(np.bincount(head)[heads] + 1))
    first = np.empty(len(starts), np.int64)
    first[heads] = offsets[:-1]
    crossings = np.empty(offsets[-1], np.int64)
    crossings[offsets[:-1]], crossings[first[head] + rank + 1] = starts[heads], ends
    width = values.shape[1]
    high, step = np.divmod(crossings, 2 * width + 3)
    low = high + step - width - 1
    above, under = values.take(high), values.take(low)
    share = np.minimum((above - level) / (above - under), 1)
    rows, columns = np.divmod([high, low], width)
    return np.column_stack([a + share * (b - a) for a, b in (columns, rows)]), offsets


def _chains(previous: Ints, is_first: np.ndarray) -> tuple[Ints, Ints]:
    """Each segment's line, by its first segment, and its rank in it. A ring starts at its lowest.

    Each round doubles how far back a segment has looked, so the longest line takes few of them.
    """
    count, own = len(previous), np.arange(len(previous))
    previous = np.where(is_first, own, previous)
    # The best head seen, with the distance to it in the low bits. A loose end beats any other.
    best, reach = (own - count * is_first) << 32, 1
    while ((farther := best[previous] + reach) < best).any():
        best, previous, reach = np.minimum(best, farther), previous[previous], 2 * reach
    return (best >> 32) % count, best & (2**32 - 1)
