"""Contour lines and filled bands.

contourpy, which makes the filled bands, goes over the whole grid once per level. These are the same
lines as its own: a node on a level counts as below it, a saddle is settled by the cell's mean, and
a cell with one blank corner is a triangle. Only numpy is used, as loading numba would take longer
than the tracing.

A line crosses the edge from a node above the level to one that is not. That *crossing* is named by
one number, made of the first node's and the step to the second.
"""

import math
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from geogis.core.arrays import Bools, Floats, Ints, round_step
from geogis.core.checks import check_finite, check_positive
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note, progress, warn
from geogis.core.parallel import run_tiles
from geogis.mapping.options import INDEX_EVERY
from geogis.spatial.grid import Grid, GridLike, as_grid, require_values

_MOST_LEVELS = 5000
_USUAL_LEVELS = 20

_CELLS = 500_000  # scanned at a time
# Going round a cell, a segment starts on a side that falls and ends on one that rises. These are
# the first such sides, for each pattern of corners above the level.
_ABOVE = np.arange(16)[:, None] >> np.arange(4) & 1
_FALLS, _RISES = (pick(np.roll(_ABOVE, -1, 1) - _ABOVE, axis=1) for pick in (np.argmin, np.argmax))


def contour(
    grid: GridLike,
    interval: float | None = None,
    *,
    filled: bool = False,
    base: float = 0.0,
    index_every: int = INDEX_EVERY,
) -> gpd.GeoDataFrame:
    """Trace the contour lines of a grid, or the bands between them.

    Parameters
    ----------
    grid : Grid or path
        The raster. Contours stop at its blanks.
    interval : float or None
        The step between levels, in the raster's unit. By default it is a round number that gives
        about twenty levels.
    filled : bool
        Return bands as polygons, in place of lines.
    base : float
        The levels are this value plus whole intervals. It is in the raster's unit.
    index_every : int
        One level in this many is an index contour.

    Returns
    -------
    contours : GeoDataFrame
        Lines or polygons in the raster's CRS. A line has its ``level``, ``is_index``, and
        ``closed_low``, which marks a closed line around lower values. A band runs from ``level`` up
        to ``upper``. The interval is in ``attrs["interval"]``.

    Examples
    --------
    This bowl is 1 mGal higher for each km from its centre. Its contour of 4 mGal is a circle, 2π ×
    4 = 25.1 km long.

    >>> import numpy as np
    >>> import geogis
    >>> axis = np.arange(-5000, 5001, 250)
    >>> x, y = np.meshgrid(axis, axis)
    >>> grid = geogis.Grid.from_nodes(np.hypot(x, y) / 1000, axis, axis, "local", "mGal")
    >>> [circle] = geogis.contour(grid, 4).query("level == 4").itertuples()
    >>> print(f"{circle.geometry.length / 1000:.1f} km, {circle.closed_low}")
    25.1 km, True
    """
    grid = as_grid(grid)
    check_positive(interval=interval, index_every=index_every)
    check_finite(base=base)
    reason = Text("bands have no index contours", "las bandas no tienen curvas maestras")
    needs(not filled, reason, index_every=index_every != INDEX_EVERY)
    require_values(grid)
    if min(grid.shape) < 2:
        raise InputError(
            tr(
                "Contours need a raster of two rows and two columns at least.",
                "Las curvas necesitan un ráster de al menos dos filas y dos columnas.",
            )
        )
    if interval is None:
        interval = round_interval(grid)
        size = f"{interval:g} {grid.unit}".strip()
        note(tr(f"Contour interval: {size}.", f"Equidistancia: {size}."))
    steps = _steps(grid, interval, base, filled)
    levels = np.round(base + steps * interval, 12 - math.floor(math.log10(interval)))
    result = _bands(grid, levels) if filled else _lines(grid, levels, steps % index_every == 0)
    if not len(result):
        warn(
            tr(
                f"No contour at an interval of {interval:g} crosses the raster.",
                f"Ninguna curva con equidistancia {interval:g} cruza el ráster.",
            )
        )
    result.attrs["interval"] = interval
    return result


def round_interval(grid: Grid) -> float:
    """From the bulk of the values, so that a few peaks do not leave the rest without lines."""
    values = grid.values.ravel()[:: 1 + grid.values.size // 1_000_000]
    whole = float(np.nanmax(grid.values) - np.nanmin(grid.values))
    if whole <= 1e-12 * max(1.0, abs(np.nanmax(grid.values))):
        return 1.0
    bulk = np.ptp(np.nanquantile(values, (0.005, 0.995))) if np.isfinite(values).any() else 0
    return round_step(max(bulk, whole / 3) / _USUAL_LEVELS, (1, 2, 5))


def _steps(grid: Grid, interval: float, base: float, filled: bool) -> np.ndarray:
    low, high = np.nanmin(grid.values), np.nanmax(grid.values)
    if (high - low) / interval > _MOST_LEVELS or abs(low - base) / interval > 1e14:
        raise InputError(
            tr(
                f"An interval of {interval:g} from {low:g} to {high:g} gives over {_MOST_LEVELS} "
                f"levels. Use one such as {round_interval(grid):g}, or declare a no-data value.",
                f"Una equidistancia de {interval:g} entre {low:g} y {high:g} da más de "
                f"{_MOST_LEVELS} niveles. Use una como {round_interval(grid):g}, o declare un "
                "valor nulo.",
            )
        )
    first, last = (low - base) / interval, (high - base) / interval
    if filled:
        return np.arange(math.floor(first), max(math.ceil(last), math.floor(first) + 1) + 1)
    return np.arange(math.ceil(first), math.floor(last) + 1)


def _placed(grid: Grid, points: Floats) -> Floats:
    return np.column_stack(grid.locate(points[:, 1], points[:, 0]))


def _lines(grid: Grid, levels: Floats, is_index: Bools) -> gpd.GeoDataFrame:
    shapes, lows, which = [np.empty(0, object)], [np.empty(0, bool)], [np.empty(0, int)]
    tiles = zip(levels, find_segments(grid.values, levels), strict=False)
    label = tr("Joining contours", "Uniendo curvas")
    for at, (lines, low) in enumerate(run_tiles(_level, tiles, len(levels), label, shared=(grid,))):
        shapes.append(lines)
        lows.append(low)
        which.append(np.full(len(lines), at))
    rows = np.concatenate(which)
    columns = {
        "level": levels[rows],
        "is_index": is_index[rows],
        "closed_low": np.concatenate(lows),
    }
    return gpd.GeoDataFrame(columns, geometry=np.concatenate(shapes), crs=grid.crs)


def _level(grid: Grid, level: float, segments: Ints) -> tuple[np.ndarray, Bools]:
    """One level's lines, and which are closed around lower values."""
    if not segments.size:
        return np.empty(0, object), np.empty(0, bool)
    points, offsets = join_segments(grid.values, level, segments)
    kind = shapely.GeometryType.LINESTRING
    lines = shapely.from_ragged_array(kind, _placed(grid, points), (offsets,))
    # A level that only touches a node gives a line of no length.
    real = shapely.length(lines) > 1e-9 * min(grid.spacing)
    # Higher values are kept on one side, so the winding tells low from high.
    return lines[real], (shapely.is_closed(lines) & (_turning(points, offsets) < 0))[real]


def _turning(points: Floats, offsets: np.ndarray) -> Floats:
    """Twice the signed area of each line, were it closed."""
    x, y = points.T
    cross = np.append(x[:-1] * y[1:] - x[1:] * y[:-1], 0)
    cross[offsets[1:] - 1] = 0
    return np.add.reduceat(cross, offsets[:-1])


def _bands(grid: Grid, levels: Floats) -> gpd.GeoDataFrame:
    import contourpy  # Lines start sooner without it.

    values = np.ma.masked_invalid(grid.values, copy=False)
    tracer: Any = contourpy.contour_generator(z=values, fill_type="ChunkCombinedOffsetOffset")
    shapes, which = [np.empty(0, object)], [np.empty(0, int)]
    with progress(tr("Contouring", "Trazando curvas"), len(levels) - 1) as advance:
        for at in range(len(levels) - 1):
            # The lowest band also takes the values that lie exactly on its lower level.
            (points,), (rings,), (outers,) = tracer.filled(
                levels[at] if at else -np.inf, levels[at + 1]
            )
            if points is not None:
                offsets = rings.astype(np.int64), outers.astype(np.int64)
                bands = shapely.from_ragged_array(
                    shapely.GeometryType.POLYGON, _placed(grid, points), offsets
                )
                # A level that runs through nodes can pinch a ring.
                broken = ~shapely.is_valid(bands)
                bands[broken] = shapely.make_valid(
                    bands[broken], method="structure", keep_collapsed=False
                )
                parts = shapely.get_parts(bands)
                shapes.append(parts[shapely.area(parts) > 0])
                which.append(np.full(len(shapes[-1]), at))
            advance(1)
    rows = np.concatenate(which)
    columns = {"level": levels[rows], "upper": levels[rows + 1]}
    return gpd.GeoDataFrame(columns, geometry=np.concatenate(shapes), crs=grid.crs)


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
