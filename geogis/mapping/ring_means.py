"""The mean of a grid on a circle around each node."""

import math

import numpy as np
from scipy.signal import oaconvolve

from geogis.core.arrays import Floats
from geogis.core.errors import InputError
from geogis.core.grid import Grid
from geogis.core.language import tr
from geogis.core.tiles import run_tiles

_BAND_NODES = 2_000_000
# On a grid in degrees, rows share a kernel while their cells differ by less than this.
_SAME_CELLS = 1e-3
# The variance of the centre's value from part of a ring, relative to that from the whole part.
# Half a ring gives 5.3.
_ONE_SIDED = 6.0


class RingError(InputError):
    """The ring fits nowhere."""


def ring_sum(grid: Grid, terms: list[tuple[float, float]], *, partial: bool = False) -> Floats:
    """Σ coefficient × (mean on the circle of that radius), for (radius, coefficient) terms.

    Values between nodes are cubic, so the result is exact for a quadratic. A node whose circles
    touch a blank or the edge is blank. With ``partial``, for a single circle, a plane is fitted
    to what is left of it instead: a plain mean would turn a regional slope into an anomaly.
    """
    across, down = grid.ground_spacing()
    _check_radii(
        grid, [radius for radius, _ in terms if radius], np.median(across), np.median(down)
    )
    level = float(np.nanmean(grid.values))

    def band(rows: slice) -> Floats:
        middle = (rows.start + rows.stop - 1) // 2
        # Next to a pole a circle outgrows the grid.
        reach = [(r / across[middle], r / down[middle], weight) for r, weight in terms]
        half_x, half_y = (math.ceil(max(term[axis] for term in reach)) + 2 for axis in (0, 1))
        if half_x > 2 * grid.shape[1] + 2:
            return np.full_like(grid.values[rows], np.nan)
        top, bottom = max(rows.start - half_y, 0), min(rows.stop + half_y, grid.shape[0])
        pad = (half_y - (rows.start - top), half_y - (bottom - rows.stop)), (half_x, half_x)
        window = np.pad(grid.values[top:bottom] - level, pad, constant_values=np.nan)
        known, data = np.isfinite(window), np.nan_to_num(window)
        kernel = np.sum([w * _kernel(rx, ry, half_x, half_y, cubic=True) for rx, ry, w in reach], 0)
        touched = _apply(~known, np.abs(kernel) > 1e-12 * np.abs(kernel).max()) > 0.5
        result = np.where(touched, np.nan, _apply(data, kernel))
        if partial:
            ring = _kernel(*reach[0][:2], half_x, half_y, cubic=False)
            result = np.where(touched, _plane_at_centre(data, known, ring), result)
        return result

    bands = _bands(across, max(64, _BAND_NODES // grid.shape[1]))
    parts = run_tiles(band, zip(bands), len(bands), tr("Ring means", "Promedios anulares"))
    total = np.concatenate(list(parts)) + level * sum(weight for _, weight in terms)
    total[np.isnan(grid.values)] = np.nan
    if np.isnan(total).all():
        raise _too_wide(max(radius for radius, _ in terms))
    return total


def _bands(across: Floats, most: int) -> list[slice]:
    starts = [0]
    for row, step in enumerate(across):
        if row - starts[-1] >= most or abs(step / across[starts[-1]] - 1) > _SAME_CELLS:
            starts.append(row)
    return [slice(*ends) for ends in zip(starts, [*starts[1:], len(across)], strict=True)]


def _kernel(rx: float, ry: float, half_x: int, half_y: int, *, cubic: bool) -> Floats:
    """Node weights that give the mean on an ellipse of rx columns by ry rows."""
    count = 8 * math.ceil(2 * max(rx, ry) + 4)
    angle = 2 * np.pi * (np.arange(count) + 0.5) / count
    kernel = np.zeros((2 * half_y + 1, 2 * half_x + 1))
    for row, by_row in _taps(half_y + ry * np.sin(angle), cubic):
        for column, by_column in _taps(half_x + rx * np.cos(angle), cubic):
            np.add.at(kernel, (row, column), by_row * by_column / count)
    return kernel


def _taps(position: Floats, cubic: bool) -> list[tuple[np.ndarray, Floats]]:
    """Lagrange's interpolation: the nodes around each position, and their weights."""
    node, t, offsets = (
        np.floor(position).astype(int),
        position % 1,
        (-1, 0, 1, 2) if cubic else (0, 1),
    )
    return [
        (node + own, np.prod([(t - other) / (own - other) for other in offsets if other != own], 0))
        for own in offsets
    ]


def _apply(window: np.ndarray, kernel: np.ndarray) -> Floats:
    return np.asarray(oaconvolve(window.astype(float), kernel[::-1, ::-1].astype(float), "valid"))


def _plane_at_centre(data: Floats, known: np.ndarray, ring: Floats) -> Floats:
    y, x = np.meshgrid(*(np.linspace(-1, 1, size) for size in ring.shape), indexing="ij")
    share = _apply(known, ring)
    share[share < 0.4] = np.nan
    mx, my, xx, xy, yy = (_apply(known, ring * t) / share for t in (x, y, x * x, x * y, y * y))
    g, xg, yg = (_apply(data, ring * t) / share for t in (1, x, y))
    xx, xy, yy, xg, yg = xx - mx * mx, xy - mx * my, yy - my * my, xg - mx * g, yg - my * g
    determinant = xx * yy - xy * xy
    determinant[determinant < 1e-9] = np.nan
    east, north = (yy * mx - xy * my) / determinant, (xx * my - xy * mx) / determinant
    return np.where(1 + east * mx + north * my < _ONE_SIDED, g - east * xg - north * yg, np.nan)


def _check_radii(grid: Grid, radii: list[float], across: float, down: float) -> None:
    if radii and min(radii) < min(across, down) / 2:
        raise InputError(
            tr(
                f"A ring of {min(radii):g} m is lost inside a cell of {min(across, down):.4g} m. "
                "Give the radius in metres, one cell at least.",
                f"Un anillo de {min(radii):g} m se pierde en una celda de {min(across, down):.4g} "
                "m. Indique el radio en metros, de una celda como mínimo.",
            )
        )
    if radii and max(radii) > min(across * grid.shape[1], down * grid.shape[0]):
        raise _too_wide(max(radii))


def _too_wide(radius: float) -> RingError:
    return RingError(
        tr(
            f"A ring of {radius:g} m fits nowhere within the raster's values. Use a smaller one.",
            f"Un anillo de {radius:g} m no cabe entre los valores del ráster. Use un radio menor.",
        )
    )
