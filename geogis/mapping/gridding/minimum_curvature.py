"""Minimum curvature with tension: an elastic plate bent through the stations, in tiles.

The surface is first solved on nodes four times as far apart. That holds the rim of each tile, far
enough outside it to be forgotten, and neighbouring tiles are blended. The coarsest level is held
on the stations' plane, well away from them, so the grid's own edges do not bend the surface.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from geogis.core.arrays import Bools, Floats
from geogis.core.language import tr
from geogis.core.parallel import run_tiles
from geogis.mapping.gridding.plate import RIM, make_pins, parabola, relax
from geogis.mapping.gridding.samples import Interpolator, Scatter, cut
from geogis.spatial.nodes import Nodes

_COARSER = 4
# In nodes: a tile's side, the margin solved around it, and the part of that which is blended.
_TILE, _MARGIN, _BLEND = 400, 40, 16
_POINT_TILE = 200


class _Window(NamedTuple):
    """Nodes of the lattice that takes every ``stride``-th row and column."""

    top: int
    left: int
    rows: int
    columns: int
    stride: int

    def widened(self, by: int) -> "_Window":
        top, left, rows, columns, stride = self
        return _Window(top - by, left - by, rows + 2 * by, columns + 2 * by, stride)

    def coarser(self) -> "_Window":
        """The nodes from which this one's are interpolated."""
        top, left = self.top // _COARSER, self.left // _COARSER
        bottom, right = (self.top + self.rows) // _COARSER, (self.left + self.columns) // _COARSER
        stride = self.stride * _COARSER
        return _Window(top, left, bottom - top + 1, right - left + 1, stride).widened(2)

    def within(self, other: "_Window") -> tuple[slice, slice]:
        top, left = self.top - other.top, self.left - other.left
        return slice(top, top + self.rows), slice(left, left + self.columns)


class MinimumCurvature(Interpolator):
    """The surface on the lattice of ``nodes``. ``tension`` is as in GMT, from 0 to 1.

    With ``coarsening`` the lattice is so many times coarser, for the same physical tension.
    """

    def __init__(self, points: Scatter, nodes: Nodes, tension: float, coarsening: int = 1) -> None:
        self._origin, self._spacing = (nodes.west, nodes.north), nodes.spacing * coarsening
        self._bending, self._tension = 1 - tension, tension * coarsening**2
        row, column = self._lattice(points.x, points.y)
        order = np.argsort(row, kind="stable")
        self._row, self._column, values = row[order], column[order], points.values[order]
        self._extent = max(np.ptp(row), np.ptp(column))
        # Tension pulls toward a level surface, so the regional slope is kept out of its reach.
        self._centre = row.mean(), column.mean(), values.mean()
        del row, column, order
        offsets = np.array([self._row, self._column, values])
        offsets -= np.array(self._centre)[:, None]
        moments = np.einsum("in,jn->ij", offsets[:2], offsets)
        self._slopes = np.linalg.lstsq(moments[:, :2], moments[:, 2], rcond=1e-12)[0]
        self._values = offsets[2] - self._slopes[0] * offsets[0] - self._slopes[1] * offsets[1]

    def on_nodes(self, nodes: Nodes, wanted: Bools, scheduler: Any = None) -> Floats:
        values = self._solve(_Window(0, 0, *nodes.shape, 1), wanted, scheduler)
        columns = np.arange(nodes.shape[1])
        for row, line in enumerate(values):
            line += self._plane(row, columns)
        values[~wanted] = np.nan
        return values[None]

    def at(self, x: Floats, y: Floats) -> Floats:
        row, column = self._lattice(x, y)
        node = np.rint([row, column]).astype(int)
        tile = np.unique(node // _POINT_TILE, axis=1, return_inverse=True)[1].ravel()
        groups = np.split(np.argsort(tile), np.cumsum(np.bincount(tile))[:-1])
        windows = [_around(node[:, group]) for group in groups]
        values = self._plane(row, column)
        plates = self._plates(_around(node), windows, None)
        for plate, window, group in zip(plates, windows, groups, strict=True):
            rows, columns = node[0, group], node[1, group]
            top, left = window.top - _BLEND + 1, window.left - _BLEND + 1
            for i, down in enumerate(parabola(row[group] - rows)):
                for j, across in enumerate(parabola(column[group] - columns)):
                    values[group] += down * across * plate[rows - top + i, columns - left + j]
        return values[None]

    def _lattice(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return (self._origin[1] - y) / self._spacing, (x - self._origin[0]) / self._spacing

    def _plane(self, row: Any, column: Any) -> Floats:
        down, across = row - self._centre[0], column - self._centre[1]
        return self._centre[2] + self._slopes[0] * down + self._slopes[1] * across

    def _solve(self, whole: _Window, wanted: Bools | None, scheduler: Any) -> Floats:
        windows = [
            _Window(
                whole.top + r.start,
                whole.left + c.start,
                r.stop - r.start,
                c.stop - c.start,
                whole.stride,
            )
            for r, c in cut((whole.rows, whole.columns), _TILE)
            if wanted is None or wanted[_reach(r), _reach(c)].any()
        ]
        frame = whole.widened(_BLEND)
        total = np.zeros((frame.rows, frame.columns))
        for plate, window in zip(self._plates(whole, windows, scheduler), windows, strict=True):
            down = _share(window.top - whole.top, window.rows, whole.rows)
            across = _share(window.left - whole.left, window.columns, whole.columns)
            total[window.widened(_BLEND).within(frame)] += plate * down[:, None] * across
        return total[whole.within(frame)]

    def _plates(self, whole: _Window, windows: list[_Window], scheduler: Any) -> Iterator[Floats]:
        """The surface on each window, widened by the blend."""
        below = whole.widened(_MARGIN).coarser()
        if self._extent / whole.stride > _MARGIN:
            coarse = self._solve(below, None, scheduler)
        else:
            coarse = np.zeros((below.rows, below.columns))
        wide = [window.widened(_MARGIN) for window in windows]
        tiles = ((window, coarse[window.coarser().within(below)]) for window in wide)
        label = tr("Gridding", "Grillando")
        return run_tiles(
            MinimumCurvature._plate, tiles, len(wide), label, shared=(self,), scheduler=scheduler
        )

    def _plate(self, window: _Window, coarse: Floats) -> Floats:
        top, left, rows, columns, stride = window
        below = window.coarser()
        plate = _refined(coarse.T, left - below.left * _COARSER, columns)
        plate = _refined(np.ascontiguousarray(plate.T), top - below.top * _COARSER, rows)
        free = window.widened(-RIM)
        band = slice(
            *np.searchsorted(self._row, np.array([free.top, free.top + free.rows - 1]) * stride)
        )
        column = self._column[band]
        inside = (column >= free.left * stride) & (
            column <= (free.left + free.columns - 1) * stride
        )
        row, column = self._row[band][inside] / stride - top, column[inside] / stride - left
        pins = make_pins(row, column, self._values[band][inside], (rows, columns))
        relax(plate, pins, self._bending, self._tension * stride**2)
        return plate[window.widened(_BLEND - _MARGIN).within(window)]


def _around(node: np.ndarray) -> _Window:
    (top, left), (rows, columns) = node.min(axis=1).tolist(), (np.ptp(node, axis=1) + 1).tolist()
    return _Window(top, left, rows, columns, 1)


def _reach(part: slice) -> slice:
    return slice(max(part.start - _BLEND, 0), part.stop + _BLEND)


def _share(start: int, count: int, total: int) -> Floats:
    """A tile's weight along one axis. It fades where it has a neighbour."""
    t = (np.arange(2 * _BLEND) + 0.5) / (2 * _BLEND)
    rise, share = t**3 * (10 + t * (6 * t - 15)), np.ones(count + 2 * _BLEND)
    if start > 0:
        share[: 2 * _BLEND] = rise
    if start + count < total:
        share[-2 * _BLEND :] = rise[::-1]
    return share


def _refined(coarse: Floats, first: int, count: int) -> Floats:
    """``count`` rows of the finer lattice from its row ``first``, by cubic interpolation."""
    row, step = np.divmod(first + np.arange(count), _COARSER)
    t = step[:, None] / _COARSER
    return (
        coarse[row - 1] * (-t * (t - 1) * (t - 2) / 6)
        + coarse[row] * ((t + 1) * (t - 1) * (t - 2) / 2)
        + coarse[row + 1] * (-(t + 1) * t * (t - 2) / 2)
        + coarse[row + 2] * ((t + 1) * t * (t - 1) / 6)
    )
