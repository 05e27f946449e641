"""Contour lines and filled bands."""

import math
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from geogis.core.arrays import Bools, Floats, Ints, round_step
from geogis.core.checks import check_finite, check_positive
from geogis.core.errors import InputError
from geogis.core.grid import Grid, require_values
from geogis.core.language import tr
from geogis.core.messages import note, progress, warn
from geogis.core.tiles import run_tiles
from geogis.mapping.tracing import find_segments, join_segments

_MOST_LEVELS = 5000
_USUAL_LEVELS = 20


def contour(
    grid: Grid,
    interval: float | None = None,
    *,
    filled: bool = False,
    base: float = 0.0,
    index_every: int = 5,
) -> gpd.GeoDataFrame:
    """Contours of a grid, which stop at its blanks.

    Lines have ``level``, ``is_index`` and ``closed_low`` (a closed line around lower values).
    Filled bands are polygons from ``level`` up to ``upper``.

    Parameters
    ----------
    interval
        By default a round one that gives some twenty levels.
    base
        Levels are this plus whole intervals.
    index_every
        One level in so many is an index contour.
    """
    check_positive(interval=interval, index_every=index_every)
    check_finite(base=base)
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
