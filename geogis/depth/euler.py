"""Euler deconvolution: where the sources are, from how fast their field falls off."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from geogis.core.arrays import Floats, Ints
from geogis.core.checks import check_not_negative, check_positive
from geogis.core.errors import InputError
from geogis.core.figures import to_scale
from geogis.core.language import tr
from geogis.core.messages import note, progress, silenced, warn
from geogis.depth.gradients import Gradients, gradients_of, noise_of, quiet_height
from geogis.depth.options import MAX_ERROR
from geogis.mapping.filters.fft import FilledRaster, prepare
from geogis.spatial.grid import GridLike, as_grid
from geogis.spatial.points import make_points

_HALF_WIDTHS = (2, 3, 5, 7, 10, 14, 21, 28, 42, 56)  # cells
_SAMPLES = 7  # on each side of a window's centre
_MOST_WINDOWS, _TRIALS = 4000, 10
_GOOD_ENOUGH = 0.01  # of the depth
_WEAKEST = 0.03  # of the strongest gradient
_ALONG_STRIKE = 0.01  # The field changes this little, in squares, along a body that is a line.


@dataclass(frozen=True)
class _Fits:
    """In metres along the rows, down the columns and down from the raster's level."""

    shift: Floats  # From the window's centre, in three columns.
    sd: Floats
    is_line: np.ndarray


def euler_sources(
    grid: GridLike,
    structural_index: float,
    *,
    window: float | None = None,
    height: float | None = None,
    noise: float | None = None,
    max_error: float = MAX_ERROR,
) -> gpd.GeoDataFrame:
    """Find the positions and depths of simple sources, by Euler deconvolution.

    In a window on each maximum of the total gradient, least squares solves this equation of Reid
    and others (1990)::

        (x − x₀) ∂f/∂x + (y − y₀) ∂f/∂y + (z − z₀) ∂f/∂z = −N f + a plane

    Of solutions that are nearer to each other than they are deep, the best is kept.

    Parameters
    ----------
    grid : Grid or path
        The gravity or magnetic anomaly f, usually in mGal or nT.
    structural_index : float
        N, from −1 to 4. In gravity it is 2 for a sphere, 1 for a pipe or a horizontal cylinder, and
        0 for a thin dyke or the edge of a sill. In magnetics each is one more, and 0 is a contact.
    window : float or None
        The side of the window, in metres. By default each source gets the one that fits best.
    height : float or None
        Continue the field this many metres upward first, which quietens noise. By default it is as
        little as the noise allows. Depths are still below the grid's level.
    noise : float or None
        The noise of the grid, in its unit. By default it is estimated from node to node, or is the
        cross-validation error that gridding recorded.
    max_error : float
        Keep the solutions whose ``depth_sd`` is under this percentage of their depth.

    Returns
    -------
    sources : GeoDataFrame
        Points in the grid's CRS, the surest first, with ``depth`` below the grid's level,
        ``depth_sd`` and ``position_sd``. ``depth_noise_sd`` is the part of the error that noise
        gives. All are in metres, as is ``window``. ``shape`` is ``point`` or ``line``, and
        ``structural_index`` is the one given.

    Examples
    --------
    This is the field of a sphere whose centre is 1000 m deep.

    >>> import numpy as np
    >>> import geogis
    >>> axis = np.arange(-10_000, 10_001, 200)
    >>> x, y = np.meshgrid(axis, axis)
    >>> field = 10 * 1000**3 / (x**2 + y**2 + 1000**2) ** 1.5
    >>> grid = geogis.Grid.from_nodes(field, axis, axis, "local", "mGal")
    >>> geogis.euler_sources(grid, 2)["depth"].round(-1).tolist()
    [1000.0]
    """
    grid = as_grid(grid)
    check_positive(window=window, max_error=max_error)
    check_not_negative(height=height, noise=noise)
    if not -1 <= structural_index <= 4:
        raise InputError(
            tr(
                f"--structural-index must be from -1 to 4, not {structural_index:g}. A sphere has "
                "2 in gravity and 3 in magnetics.",
                f"--structural-index debe estar entre -1 y 4, no {structural_index:g}. Una esfera "
                "tiene 2 en gravedad y 3 en magnetismo.",
            )
        )
    surface = prepare(grid)
    noise = noise_of(surface) if noise is None else noise
    height = quiet_height(surface, noise) if height is None else height
    field = gradients_of(surface, surface.values, height)
    centres = _maxima(surface, field, noise)
    halves, fits = _in_own_windows(surface, field, centres, structural_index, window)
    # A gradient's sign of a source lies over it. A solution far from its window belongs to another.
    cell = np.sqrt(surface.across * surface.down)[centres[0]]
    depth = fits.shift[:, 2]
    near = np.hypot(*fits.shift[:, :2].T) < np.maximum(0.6 * (depth + height), 1.5 * cell)
    good = np.flatnonzero(near & (depth > 0) & (fits.sd[:, 2] < max_error / 100 * depth))
    good = good[_thinned(surface, centres[:, good], fits.shift[good], fits.sd[good, 2])]
    spread = _spread(surface, field, centres[:, good], halves[good], structural_index, noise)
    # The fit's own error has some of the noise in it, but takes the nodes as independent.
    drift = _drift(surface, field, centres[:, good], halves[good], structural_index)
    sd = np.sqrt(fits.sd[good] ** 2 + spread**2 + drift**2)
    order = np.argsort(sd[:, 2] / depth[good], kind="stable")
    order = order[sd[order, 2] < max_error / 100 * depth[good][order]]
    _note_unsure(len(good) - len(order), max_error)
    good, sd, spread = good[order], sd[order], spread[order]
    row, column = centres[:, good]
    x, y = grid.locate(
        surface.window[0].start + row + fits.shift[good, 1] / surface.down[row],
        surface.window[1].start + column + fits.shift[good, 0] / surface.across[row],
    )
    columns = {
        "depth": depth[good],
        "depth_sd": sd[:, 2],
        "depth_noise_sd": spread[:, 2],
        "position_sd": np.hypot(sd[:, 0], sd[:, 1]),
        "window": 2 * halves[good] * cell[good],
        "shape": np.where(fits.is_line[good], "line", "point").astype(object),
        "structural_index": np.full(len(good), float(structural_index)),
    }
    assert grid.crs is not None
    found = gpd.GeoDataFrame(columns, geometry=make_points(x, y, grid.crs))
    found.attrs = {"height": height, "noise": noise}
    _report(found, len(halves), f"{noise:.2g} {grid.unit}".strip(), height, structural_index)
    return found


def _maxima(surface: FilledRaster, field: Gradients, noise: float) -> Ints:
    """Rows and columns of the peaks and ridges of the total gradient."""
    size = np.sqrt(field.across**2 + field.along**2 + field.down**2)
    floor = max(_WEAKEST * size[~surface.blank].max(), 5 * noise * field.gain, 1e-300)
    inner, crossings = size[1:-1, 1:-1], np.zeros(np.subtract(size.shape, 2), int)
    for down, right in ((0, 1), (1, 0), (1, 1), (1, -1)):
        sides = (np.roll(size, (way * down, way * right), (0, 1))[1:-1, 1:-1] for way in (1, -1))
        crossings += inner > np.maximum(*sides)
    # Three of the four directions cross a ridge. On a flank, one or two do.
    clear = ndimage.binary_erosion(~surface.blank, iterations=2)[1:-1, 1:-1]
    spots = np.argwhere((crossings >= 3) & (inner > floor) & clear) + 1
    spots = spots[np.argsort(-size[tuple(spots.T)], kind="stable")]
    block = 1
    while len(spots) > _MOST_WINDOWS:
        block += 1
        spots = spots[np.sort(np.unique(spots // block, axis=0, return_index=True)[1])]
    return np.asarray(spots.T, np.int64)


def _in_own_windows(
    surface: FilledRaster, field: Gradients, centres: Ints, index: float, window: float | None
) -> tuple[Ints, _Fits]:
    """Each solution in its best window, of those that are about twice as wide as it is deep."""
    cell, count = float(np.median(np.sqrt(surface.across * surface.down))), centres.shape[1]
    widest = max(min(surface.values.shape) // 2, _HALF_WIDTHS[0])
    tried = [half for half in _HALF_WIDTHS if half <= widest]
    if window is not None:
        if not 3 * cell <= window <= 2 * (widest + 1) * cell:
            ends = to_scale(3 * cell), to_scale(2 * (widest + 1) * cell)
            raise InputError(
                tr(
                    f"--window must be from {ends[0]} to {ends[1]} m here, not {window:g}.",
                    f"--window debe estar aquí entre {ends[0]} y {ends[1]} m, no {window:g}.",
                )
            )
        tried = [max(round(window / cell / 2), 2)]
    halves, todo, least = np.zeros(count, np.int64), np.arange(count), np.full(count, np.inf)
    fits = _Fits(np.zeros((count, 3)), np.full((count, 3), np.inf), np.zeros(count, bool))
    for half in tried:
        found = _solve(surface, field, centres[:, todo], np.full(len(todo), half), index)
        depth = np.maximum(found.shift[:, 2] + field.height, 1e-9)
        wide = (depth <= 1.2 * half * cell) | (half == tried[-1])
        error = np.where(wide, found.sd[:, 2] / depth, np.inf)
        better = error < least[todo]
        rows = todo[better]
        halves[rows], least[rows], fits.is_line[rows] = half, error[better], found.is_line[better]
        fits.shift[rows], fits.sd[rows] = found.shift[better], found.sd[better]
        # A wider window helps against noise, until it takes in the neighbours.
        todo = todo[(least[todo] > _GOOD_ENOUGH) & (error <= 1.5 * least[todo])]
    return halves, fits


def _solve(
    surface: FilledRaster, field: Gradients, centres: Ints, halves: Ints, index: float
) -> _Fits:
    steps = np.rint(np.linspace(-1, 1, 2 * _SAMPLES + 1) * halves[:, None]).astype(int)
    # A small window repeats its nodes, and one at an edge has nodes beyond it: those get no weight.
    fresh = np.diff(steps, prepend=steps[:, :1] - 1) > 0
    rows, columns = (
        centres[0, :, None, None] + steps[:, :, None],
        centres[1, :, None, None] + steps[:, None],
    )
    height, width = surface.values.shape
    at = rows.clip(0, height - 1), columns.clip(0, width - 1)
    used = (
        fresh[:, :, None]
        & fresh[:, None]
        & (at[0] == rows)
        & (at[1] == columns)
        & ~surface.blank[at]
    )
    x = (steps[:, None] * surface.across[centres[0], None, None]) + 0 * rows
    y = (steps[:, :, None] * surface.down[centres[0], None, None]) + 0 * columns
    fx, fy, fz = field.across[at], field.along[at], field.down[at]
    known = x * fx + y * fy + index * field.values[at]
    count, size = used.sum(axis=(1, 2)), steps.shape[1] ** 2
    plane, table = (
        (np.stack(parts, -1) * used[..., None]).reshape(len(halves), size, len(parts))
        for parts in ((1 + 0 * x, x, y), (fx, fy, fz, known))
    )
    # Taking a plane out of every column is the same as solving for it.
    basis = np.linalg.qr(plane)[0]
    table -= basis @ (basis.swapaxes(1, 2) @ table)
    design, known = table[..., :3], table[..., 3:]
    strengths, axes = np.linalg.eigh(design.swapaxes(1, 2) @ design)
    # Along a line the position is free, and is left at the window's centre.
    is_line = (strengths[:, 0] <= _ALONG_STRIKE * strengths[:, 2]) & (np.abs(axes[:, 2, 0]) < 0.3)
    inverses = 1 / np.maximum(strengths, 1e-150)
    inverses[is_line, 0] = 0
    covariance = axes * inverses[:, None] @ axes.swapaxes(1, 2)
    shift = covariance @ (design.swapaxes(1, 2) @ known)
    variance = ((known - design @ shift) ** 2).sum(axis=(1, 2)) / np.maximum(count - 6, 1)
    # A smooth field has few independent values in a window, however many nodes it has.
    variance *= np.maximum(count / 25, 1)
    sd = np.sqrt(variance[:, None] * np.diagonal(covariance, 0, 1, 2))
    sd[(count < 12) | (strengths[:, 2] <= 0)] = np.inf
    return _Fits(shift[..., 0] - (0, 0, field.height), sd, is_line)


def _thinned(surface: FilledRaster, centres: Ints, shift: Floats, sd: Floats) -> Ints:
    """The best of the solutions that are nearer to each other than they are deep."""
    steps = np.median(surface.across), np.median(surface.down)
    spots, depth = centres[::-1].T * steps + shift[:, :2], shift[:, 2]
    tree, taken, kept = KDTree(spots), np.zeros(len(depth), bool), []
    for at in np.argsort(sd / depth, kind="stable"):
        if not taken[at]:
            kept.append(at)
            taken[tree.query_ball_point(spots[at], max(depth[at], 1.5 * max(steps)))] = True
    return np.array(kept, np.int64)


def _spread(
    surface: FilledRaster, field: Gradients, centres: Ints, halves: Ints, index: float, noise: float
) -> Floats:
    """How far the solutions move, in the rms, when that much noise is added again."""
    squares = np.zeros((len(halves), 3))
    if not noise or not len(halves):
        return squares
    first, random = _solve(surface, field, centres, halves, index).shift, np.random.default_rng(0)
    with progress(tr("Adding noise", "Agregando ruido"), _TRIALS) as advance:
        for _ in range(_TRIALS):
            with silenced():
                values = surface.values + random.normal(0, noise, surface.values.shape)
                noisy = gradients_of(surface, values, field.height)
            squares += (_solve(surface, noisy, centres, halves, index).shift - first) ** 2
            advance(1)
    return np.sqrt(squares / _TRIALS)


def _drift(
    surface: FilledRaster, field: Gradients, centres: Ints, halves: Ints, index: float
) -> Floats:
    """How far the solutions move in a window half as wide, or when seen from higher up.

    A lone source of the right shape stays where it is. Neighbours, a curved regional, the edge of
    the map and gaps between stations all move it, though they leave the fit nearly perfect.
    """
    drift = np.zeros((len(halves), 3))
    for half in np.unique(halves):
        rows = halves == half
        spots, own = centres[:, rows], halves[rows]
        first = _solve(surface, field, spots, own, index).shift
        height = field.height + float(np.median(first[:, 2] + field.height)) / 2
        with silenced():
            higher = gradients_of(surface, surface.values, height)
        for view, widths in ((higher, own), (field, np.maximum(own // 2, _HALF_WIDTHS[0]))):
            other = _solve(surface, view, spots, widths, index)
            moved = np.where(np.isfinite(other.sd), np.abs(other.shift - first), 0)
            drift[rows] = np.maximum(drift[rows], moved)
    return drift


def _note_unsure(count: int, max_error: float) -> None:
    if count:
        note(
            tr(
                f"{count} solutions are left out, because noise, another window or another height "
                f"moves them by more than {max_error:g}%. A larger --max-error keeps them.",
                f"Se omiten {count} soluciones, porque el ruido, otra ventana u otra altura las "
                f"mueven más de un {max_error:g}%. Un --max-error mayor las conserva.",
            )
        )


def _report(found: gpd.GeoDataFrame, windows: int, noise: str, height: float, index: float) -> None:
    if not len(found):
        warn(
            tr(
                f"None of {windows} windows gives a sound solution. Try another "
                "--structural-index, or a larger --max-error or --height.",
                f"Ninguna de {windows} ventanas da una solución firme. Pruebe con otro "
                "--structural-index, o con un --max-error o una --height mayor.",
            )
        )
        return
    share, up = (found["depth_noise_sd"] / found["depth"]).median(), to_scale(height)
    step = ((found["depth"] + height) / (index + 1 + (index <= -1)) / found["depth"]).median()
    note(
        tr(
            f"{len(found)} solutions are kept, of {windows} windows. With the field continued {up} "
            f"m upward, a noise of {noise} spreads the depths by {share:.1%}. An index that is "
            f"wrong by one changes them by about {step:.0%}, which their errors do not cover.",
            f"Se conservan {len(found)} soluciones, de {windows} ventanas. Con el campo prolongado "
            f"{up} m hacia arriba, un ruido de {noise} dispersa las profundidades en un "
            f"{share:.1%}. Un índice errado en uno las cambia cerca de un {step:.0%}, lo que "
            "sus errores no cubren.",
        )
    )
