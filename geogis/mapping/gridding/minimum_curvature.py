"""Minimum curvature with tension: an elastic plate bent through pins, by multigrid, in tiles.

The plate is a window of nodes whose outer two rings are held. It minimises

    bending · Σ(∇²u)² + tension · Σ|∇u|² + Σ stiffness · (u at the pin − its value)²

where u at a pin comes from the 3 × 3 nodes around it. Multigrid copes badly with stiff pins between
nodes, so the preconditioner changes unknowns: at a pinned node, the unknown is u at the pin. In
those unknowns each pin is a spring on one node, which any smoother handles.

The surface is first solved on nodes four times as far apart. That holds the rim of each tile, far
enough outside it to be forgotten, and neighbouring tiles are blended. The coarsest level is held
on the stations' plane, well away from them, so the grid's own edges do not bend the surface.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.language import tr
from geogis.core.parallel import run_tiles
from geogis.mapping.gridding.samples import Interpolator, Scatter, cut
from geogis.spatial.nodes import Nodes

RIM = 2
# A pin's stiffness is this over its squared distance from the node, in cells: the farther it is,
# the less the nodes can tell of it. The plate's own stiffness at a node is 20.
_GRIP, _NEAREST2 = 3.0, 1e-6
# A stiff pin holds a coarser level no harder than this share of the plate's largest eigenvalue.
_GIVE = 1.0
_RIM_SPRING = 4.0  # times the bending stiffness
# Two Jacobi steps. The first weight is one so that pinned nodes are solved at once.
_SECOND_WEIGHT = 3.2
_COARSEST = 3
_TOLERANCE, _MOST_STEPS = 4e-4, 200

Singles = NDArray[np.float32]

_COARSER = 4
# In nodes: a tile's side, the margin solved around it, and the part of that which is blended.
_TILE, _MARGIN, _BLEND = 400, 40, 16
_POINT_TILE = 200


class Pins(NamedTuple):
    rows: Ints
    columns: Ints
    weights: Floats  # For each pin, three for the rows and three for the columns.
    values: Floats
    stiffness: Floats


def make_pins(row: Floats, column: Floats, values: Floats, shape: tuple[int, int]) -> Pins:
    """One pin for each node that is nearest to stations, at their mean place and value."""
    node = np.rint(row).astype(np.int64) * shape[1] + np.rint(column).astype(np.int64)
    counts = np.bincount(node)
    pinned = np.flatnonzero(counts)
    row, column, values = (
        np.bincount(node, v)[pinned] / counts[pinned] for v in (row, column, values)
    )
    rows, columns = np.divmod(pinned, shape[1])
    down, across = row - rows, column - columns
    weights = np.column_stack([*parabola(down), *parabola(across)])
    return Pins(rows, columns, weights, values, _GRIP / (down**2 + across**2 + _NEAREST2))


def parabola(offset: Floats) -> tuple[Floats, Floats, Floats]:
    """The weights of the nodes at −1, 0 and 1."""
    return offset * (offset - 1) / 2, 1 - offset**2, offset * (offset + 1) / 2


def relax(plate: Floats, pins: Pins, bending: float, tension: float) -> int:
    """Bring ``plate`` to rest, in place. Returns the number of steps taken."""
    # Scaled so that the largest eigenvalue is 64 whatever the tension.
    bending, tension = np.array([bending, tension]) / (bending + tension / 8)
    springs = np.zeros(plate.shape, np.float32)
    springs[pins.rows, pins.columns] = pins.stiffness
    levels = _Level(springs, bending, tension)
    residual, direction, product = np.zeros((3, *plate.shape))
    _forces(plate, pins, -pins.values, bending, tension, residual)
    # The preconditioner works in single precision, so the forces are brought near one.
    size = np.abs(residual).max() or 1.0
    residual /= -size
    previous, goal = np.inf, 0.0
    for step in range(_MOST_STEPS):
        _to_pins(residual, pins, levels.load)
        guess = _from_pins(levels.cycle(), pins)
        error = max(guess.max(), -guess.min())
        goal = goal or _TOLERANCE * error
        if error <= goal:
            return step
        agreement = _dot(residual, guess)
        _scale_and_add(direction, agreement / previous, guess, 1.0)
        _forces(direction, pins, np.zeros(len(pins.values)), bending, tension, product)
        length, previous = agreement / _dot(product, direction), agreement
        _scale_and_add(plate, 1.0, direction, length * size)
        _scale_and_add(residual, 1.0, product, -length)
    return _MOST_STEPS


class _Level:
    """The plate on springs, and the levels below it, each with half as many cells a side."""

    def __init__(self, springs: Singles, bending: float, tension: float) -> None:
        largest = 64 * bending + 8 * tension
        self._springs, self._inverse = springs, 1 / (springs + np.float32(largest))
        self._stencil = np.array(_stencil(bending, tension), np.float32)
        self.load, self._shape, self._spare = np.zeros((3, *springs.shape), np.float32)
        self._coarser = None
        if max(springs.shape) > _COARSEST + 2 * RIM:
            soft = springs / (1 + springs / np.float32(_GIVE * largest))
            rows, columns = ((n - 2 * RIM + 1) // 2 for n in springs.shape)
            inner = soft[RIM : RIM + 2 * rows, RIM : RIM + 2 * columns]
            sums = inner[::2, ::2] + inner[1::2, ::2] + inner[::2, 1::2] + inner[1::2, 1::2]
            # The rim of a coarser level lies farther out, so springs stand in for this one's.
            sums[[0, -1]] += _RIM_SPRING * bending
            sums[:, [0, -1]] += _RIM_SPRING * bending
            self._coarser = _Level(np.pad(sums, RIM), bending / 4, tension)

    def cycle(self) -> Singles:
        """Nearly the shape that ``load`` gives, by one V-cycle."""
        shape, spare = self._shape, self._spare
        np.multiply(self.load, self._inverse, out=spare)
        self._smooth(spare, _SECOND_WEIGHT, shape)
        if self._coarser:
            _unbalanced(shape, self.load, self._springs, self._stencil, spare)
            _restrict(spare, self._coarser.load)
            _prolong(self._coarser.cycle(), shape)
        self._smooth(shape, 1.0, spare)
        self._smooth(spare, _SECOND_WEIGHT, shape)
        return shape

    def _smooth(self, shape: Singles, weight: float, out: Singles) -> None:
        _jacobi(
            shape, self.load, self._springs, self._stencil, self._inverse, np.float32(weight), out
        )


@njit(cache=True, nogil=True)
def _stencil(bending: float, tension: float) -> tuple[float, float, float, float]:
    """The weights of the node, its sides, its corners and the nodes two away."""
    return 20 * bending + 4 * tension, -8 * bending - tension, 2 * bending, bending


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def _bent(u: Floats, i: int, j: int, a: float, b: float, c: float, d: float) -> float:
    """The plate's force on node (i + 2, j + 2). Indices from zero let the loops be vectorised."""
    return (
        a * u[i + 2, j + 2]
        + b * (u[i + 1, j + 2] + u[i + 3, j + 2] + u[i + 2, j + 1] + u[i + 2, j + 3])
        + c * (u[i + 1, j + 1] + u[i + 1, j + 3] + u[i + 3, j + 1] + u[i + 3, j + 3])
        + d * (u[i, j + 2] + u[i + 4, j + 2] + u[i + 2, j] + u[i + 2, j + 4])
    )


@njit(cache=True, nogil=True, fastmath=True)
def _jacobi(
    u: Singles,
    load: Singles,
    springs: Singles,
    stencil: Singles,
    inverse: Singles,
    weight: float,
    out: Singles,
) -> None:
    a, b, c, d = stencil[0], stencil[1], stencil[2], stencil[3]
    for i in range(u.shape[0] - 4):
        for j in range(u.shape[1] - 4):
            left = load[i + 2, j + 2] - _bent(u, i, j, a + springs[i + 2, j + 2], b, c, d)
            out[i + 2, j + 2] = u[i + 2, j + 2] + weight * inverse[i + 2, j + 2] * left


@njit(cache=True, nogil=True, fastmath=True)
def _unbalanced(
    u: Singles, load: Singles, springs: Singles, stencil: Singles, out: Singles
) -> None:
    a, b, c, d = stencil[0], stencil[1], stencil[2], stencil[3]
    for i in range(u.shape[0] - 4):
        for j in range(u.shape[1] - 4):
            out[i + 2, j + 2] = load[i + 2, j + 2] - _bent(
                u, i, j, a + springs[i + 2, j + 2], b, c, d
            )


@njit(cache=True, nogil=True, fastmath=True)
def _restrict(fine: Singles, coarse: Singles) -> None:
    """The transpose of :func:`_prolong`."""
    line, three, part = np.empty(fine.shape[1], np.float32), np.float32(3), np.float32(1 / 16)
    for i in range(coarse.shape[0] - 4):
        for j in range(len(line)):
            near = fine[2 * i + 2, j] + fine[2 * i + 3, j]
            line[j] = fine[2 * i + 1, j] + three * near + fine[2 * i + 4, j]
        for j in range(coarse.shape[1] - 4):
            near = line[2 * j + 2] + line[2 * j + 3]
            coarse[i + 2, j + 2] = part * (line[2 * j + 1] + three * near + line[2 * j + 4])


@njit(cache=True, nogil=True, fastmath=True)
def _prolong(coarse: Singles, fine: Singles) -> None:
    """Add the coarse shape, interpolated bilinearly between the centres of cells."""
    line, three, part = np.empty(coarse.shape[1], np.float32), np.float32(3), np.float32(1 / 16)
    for i in range(fine.shape[0] - 4):
        near, far = i // 2 + 2, i // 2 + 1 + 2 * (i % 2)
        for j in range(len(line)):
            line[j] = part * (three * coarse[near, j] + coarse[far, j])
        for j in range(len(line) - 4):
            fine[i + 2, 2 * j + 2] += three * line[j + 2] + line[j + 1]
            fine[i + 2, 2 * j + 3] += three * line[j + 2] + line[j + 3]
        fine[i + 2, -RIM] = 0


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def _at_pin(u: Floats, pins: Pins, pin: int) -> float:
    top, left, w = np.uint64(pins.rows[pin] - 1), np.uint64(pins.columns[pin] - 1), pins.weights
    total = 0.0
    for i in range(np.uint64(3)):
        for j in range(np.uint64(3)):
            total += w[pin, i] * w[pin, j + np.uint64(3)] * u[top + i, left + j]
    return total


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def _push(force: float, pins: Pins, pin: int, out: Floats) -> None:
    top, left, w = np.uint64(pins.rows[pin] - 1), np.uint64(pins.columns[pin] - 1), pins.weights
    for i in range(np.uint64(3)):
        for j in range(np.uint64(3)):
            out[top + i, left + j] += force * w[pin, i] * w[pin, j + np.uint64(3)]


@njit(cache=True, nogil=True)
def _clear_rim(u: Floats) -> None:
    for i in range(u.shape[0]):
        u[i, 1] = u[i, -2] = 0
    for j in range(u.shape[1]):
        u[1, j] = u[-2, j] = 0


@njit(cache=True, nogil=True, fastmath=True)
def _forces(
    u: Floats, pins: Pins, offsets: Floats, bending: float, tension: float, out: Floats
) -> None:
    a, b, c, d = _stencil(bending, tension)
    for i in range(u.shape[0] - 4):
        for j in range(u.shape[1] - 4):
            out[i + 2, j + 2] = _bent(u, i, j, a, b, c, d)
    for pin in range(len(offsets)):
        _push(pins.stiffness[pin] * (_at_pin(u, pins, pin) + offsets[pin]), pins, pin, out)
    _clear_rim(out)


@njit(cache=True, nogil=True, fastmath=True)
def _to_pins(forces: Floats, pins: Pins, out: Singles) -> None:
    """The transpose of :func:`_from_pins`."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = forces[i, j]
    for pin in range(len(pins.rows)):
        force = forces[pins.rows[pin], pins.columns[pin]]
        out[pins.rows[pin], pins.columns[pin]] += force
        _push(-force, pins, pin, out)
    _clear_rim(out)


@njit(cache=True, nogil=True, fastmath=True)
def _from_pins(u: Singles, pins: Pins) -> Singles:
    """Move each pinned node so that, to first order, the pin gets the value that the node had."""
    out = u.copy()
    for pin in range(len(pins.rows)):
        i, j = pins.rows[pin], pins.columns[pin]
        out[i, j] = 2 * u[i, j] - _at_pin(u, pins, pin)
    return out


@njit(cache=True, nogil=True, fastmath=True)
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            total += a[i, j] * b[i, j]
    return total


@njit(cache=True, nogil=True, fastmath=True)
def _scale_and_add(a: Floats, scale: float, b: Floats, times: float) -> None:
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            a[i, j] = scale * a[i, j] + times * b[i, j]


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
        offsets = np.array([self._row, self._column, values]) - np.array(self._centre)[:, None]
        moments = np.einsum("in,jn->ij", offsets[:2], offsets)
        self._slopes = np.linalg.lstsq(moments[:, :2], moments[:, 2], rcond=1e-12)[0]
        self._values = values - self._plane(self._row, self._column)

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
