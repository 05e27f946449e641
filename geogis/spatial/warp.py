"""Resample a raster into another CRS, north-up."""

import math
from collections.abc import Sequence

import numba
import numpy as np
from affine import Affine
from pyproj import CRS
from scipy.interpolate import CubicSpline

from geogis.core.arrays import Bools, Floats, wrapped
from geogis.core.checks import check_choice, check_positive
from geogis.core.errors import CrsError, InputError
from geogis.core.language import tr
from geogis.core.messages import note
from geogis.core.parallel import run_tiles
from geogis.spatial.area_of_use import check_target_area
from geogis.spatial.choose_operation import choose_operation
from geogis.spatial.crs import describe_crs, horizontal, is_on_earth
from geogis.spatial.given_operation import OperationLike
from geogis.spatial.grid import Grid, check_size
from geogis.spatial.nodes import bad_bounds, question_bounds
from geogis.spatial.operation import Box, Operation, from_geodetic, to_geodetic
from geogis.spatial.options import RESAMPLING, Resampling

RESAMPLINGS = {"cubic": 3, "bilinear": 1, "nearest": 0}  # and their degrees

_OUTLINE = 65  # nodes a side, that stand for the whole raster
_KNOT = 64  # columns between exactly transformed nodes
_TOLERANCE = 1e-5  # cells
_TILE = 100_000  # nodes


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


def transform_grid(
    grid: Grid,
    target: CRS,
    operation: OperationLike | None,
    spacing: float | None = None,
    bounds: Sequence[float] | None = None,
    resampling: Resampling = RESAMPLING,
    epoch: float | None = None,
) -> Grid:
    """The grid on square, north-up cells of ``target``. Its metadata record the operation."""
    check_choice("resampling", resampling, RESAMPLINGS)
    check_positive(spacing=spacing)
    source = flat_crs(grid.crs, target)
    box = None if bounds is None else _checked_bounds(bounds, grid, target)
    x, y, filled = _lattice(grid, source, target, box)
    chosen = choose_operation(
        source, _refuse_heights(target), x[filled], y[filled], operation, epoch=epoch
    )
    metadata = {
        "method": "transform",
        **chosen.record_after(grid.metadata),
        "made_from": dict(grid.metadata),
    }
    if chosen.changes_nothing and not grid.rotated and spacing is None and bounds is None:
        return Grid(grid.values, grid.transform, target, grid.unit, metadata)
    east, north = _outline(chosen, x, y, target)
    check_target_area(target, east, north)
    step = spacing or _like_spacing(grid, chosen, target, x[len(x) // 2], y[len(y) // 2])
    cells, shape = _nodes(box or _snapped(east, north, step), step)
    unit = horizontal(target).axis_info[0].unit_name
    size = f"{step:g}" + {"degree": "°", "metre": " m"}.get(unit, f" {unit}")
    note(
        tr(
            f"The raster is resampled ({resampling}) to {shape[1]} × {shape[0]} cells of {size}.",
            f"El ráster se remuestrea ({resampling}) a {shape[1]} × {shape[0]} celdas de {size}.",
        )
    )
    node_x, node_y = (
        cells.c + step * (np.arange(shape[1]) + 0.5),
        cells.f - step * (np.arange(shape[0]) + 0.5),
    )
    band, values = max(1, _TILE // shape[1]), np.empty(shape)
    starts = range(0, shape[0], band)
    tiles = ((grid, chosen, node_x, node_y[at : at + band], resampling) for at in starts)
    done = run_tiles(_resampled, tiles, len(starts), tr("Resampling", "Remuestreando"))
    for at, part in zip(starts, done, strict=True):
        values[at : at + band] = part
    return Grid(
        values, cells, target, grid.unit, metadata | {"spacing": step, "resampling": resampling}
    )


def _checked_bounds(bounds: Sequence[float], grid: Grid, target: CRS) -> Box:
    if len(bounds) != 4:
        raise bad_bounds()
    if grid.crs is not None and is_on_earth(grid.crs) and is_on_earth(target):
        rows, columns = np.meshgrid(*(np.linspace(0, size - 1, 9) for size in grid.shape))
        x, y, _ = from_geodetic(target, *to_geodetic(grid.crs, *grid.locate(rows, columns)))
        if np.isfinite(x).all():
            question_bounds(bounds, target, target, (x.min(), y.min(), x.max(), y.max()))
    west, south, east, north = map(float, bounds)
    return west, south, east, north


def _refuse_heights(target: CRS) -> CRS:
    if target.is_compound:
        raise CrsError(
            tr(
                "A raster's values are not converted as heights. Give a --to without heights.",
                "Los valores de un ráster no se convierten como alturas. Use un --to sin alturas.",
            )
        )
    return target


def flat_crs(source: CRS | None, target: CRS) -> CRS:
    if source is None:
        raise CrsError(
            tr(
                "The raster states no CRS. Give it with --crs.",
                "El ráster no declara su SRC. Indíquelo con --crs.",
            )
        )
    if horizontal(source).is_geocentric or horizontal(target).is_geocentric:
        raise CrsError(
            tr(
                "A raster cannot be in a geocentric CRS. Use a geographic or projected one.",
                "Un ráster no puede estar en un SRC geocéntrico. Use uno geográfico o proyectado.",
            )
        )
    return source


def _lattice(
    grid: Grid, source: CRS, target: CRS, bounds: Box | None
) -> tuple[Floats, Floats, Bools]:
    """Points of the source that stand for all that is wanted, and which of them have values."""
    if bounds is not None and is_on_earth(source) and is_on_earth(target):
        nodes = np.meshgrid(
            *(np.linspace(bounds[axis], bounds[axis + 2], _OUTLINE) for axis in (0, 1))
        )
        x, y, _ = from_geodetic(source, *to_geodetic(target, nodes[0].ravel(), nodes[1].ravel()))
    else:
        nodes = np.meshgrid(*(np.linspace(0, size - 1, _OUTLINE) for size in grid.shape))
        x, y = grid.locate(nodes[0].ravel(), nodes[1].ravel())
    filled = np.isfinite(grid.sample(x, y))
    return x, y, filled | (not filled.any())


def _outline(operation: Operation, x: Floats, y: Floats, target: CRS) -> tuple[Floats, Floats]:
    east, north = operation.forward(x, y)
    usable = np.isfinite(east)
    if not usable.any():
        name = describe_crs(target)
        raise CrsError(
            tr(
                f"The raster has no place in {name}. Check --crs and --to.",
                f"El ráster no tiene lugar en {name}. Revise --crs y --to.",
            )
        )
    east, north = east[usable], north[usable]
    if horizontal(target).is_geographic and np.ptp(east % 360) < np.ptp(east) - 90:
        east = east % 360  # It crosses the antimeridian.
    return east, north


def _like_spacing(
    grid: Grid, operation: Operation, target: CRS, east: float, north: float
) -> float:
    """The size in the target of the shorter side of the cell at a place, as a round number."""
    t = grid.transform
    x, y = operation.forward(east + np.array([0, t.a, t.b]), north + np.array([0, t.d, t.e]))
    across = x[1:] - x[0]
    if horizontal(target).is_geographic:
        across = wrapped(across)
    size = float(np.hypot(across, y[1:] - y[0]).min())
    if not size > 0:
        raise InputError(tr("Give the cell size with --spacing.", "Indique el paso con --spacing."))
    own = float(f"{min(grid.spacing):.12g}")
    return own if abs(size / own - 1) < 0.02 else float(f"{size:.2g}")


def _snapped(east: Floats, north: Floats, step: float) -> Box:
    low = [step * math.floor(axis.min() / step + 1e-6) for axis in (east, north)]
    high = [step * math.ceil(axis.max() / step - 1e-6) for axis in (east, north)]
    return low[0], low[1], high[0], high[1]


def _nodes(bounds: Box, step: float) -> tuple[Affine, tuple[int, int]]:
    west, south, east, north = bounds
    if not (west <= east and south <= north):
        raise bad_bounds()
    check_size((north - south) / step + 1, (east - west) / step + 1, step)
    rows, columns = (int(side / step + 1e-6) + 1 for side in (north - south, east - west))
    top = south + (rows - 0.5) * step
    return Affine(step, 0, west - step / 2, 0, -step, top), (rows, columns)


def _resampled(grid: Grid, operation: Operation, x: Floats, y: Floats, resampling: str) -> Floats:
    rows, columns = _source_cells(grid, operation, x, y).reshape(2, -1)
    return resample(grid.values, rows, columns, RESAMPLINGS[resampling]).reshape(len(y), len(x))


def _source_cells(grid: Grid, operation: Operation, x: Floats, y: Floats) -> Floats:
    """The fractional row and column of each node.

    PROJ is slow, so it gives one node in many and a spline the rest, if checks in between agree.
    """
    if len(x) > 4 * _KNOT:
        knots = np.linspace(x[0], x[-1], 2 * (len(x) // _KNOT) + 1)
        exact = _exact_cells(grid, operation, knots, y)
        if np.isfinite(exact).all():
            spline = CubicSpline(knots[::2], exact[..., ::2], axis=2)
            if np.abs(spline(knots[1::2]) - exact[..., 1::2]).max() < _TOLERANCE:
                return np.asarray(spline(x))
    return _exact_cells(grid, operation, x, y)


def _exact_cells(grid: Grid, operation: Operation, x: Floats, y: Floats) -> Floats:
    east, north = operation.inverse(x[None, :], y[:, None])
    t = grid.transform
    east, north = east - t.c, north - t.f
    if grid.crs is not None and horizontal(grid.crs).is_geographic and not grid.rotated:
        east %= 360
    return np.array([t.a * north - t.d * east, t.e * east - t.b * north]) / t.determinant - 0.5
