"""An elastic plate bent through pins, brought to rest by conjugate gradients and multigrid.

The plate is a window of nodes whose outer two rings are held. It minimises

    bending · Σ(∇²u)² + tension · Σ|∇u|² + Σ stiffness · (u at the pin − its value)²

where u at a pin comes from the 3 × 3 nodes around it. Multigrid copes badly with stiff pins between
nodes, so the preconditioner changes unknowns: at a pinned node, the unknown is u at the pin. In
those unknowns each pin is a spring on one node, which any smoother handles.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geogis.core.arrays import Floats
from geogis.mapping.gridding.compiled import helper, kernel

RIM = 2
# A pin's stiffness is this over its squared distance from the node, in cells: the farther it is,
# the less the nodes can tell of it. The plate's own stiffness at a node is 20.
_GRIP, _NEAREST2 = 3.0, 1e-6
# A stiff pin holds a coarser level no harder than this share of the plate's largest eigenvalue.
_GIVE = 1.0
_RIM_SPRING = 4.0  # times the bending stiffness
# An even number of Jacobi steps, weighted as Chebyshev's polynomial says. They cost less than the
# pins do, and the first weight is one so that pinned nodes are solved at once.
_WEIGHTS = np.array([1.00, 1.31, 2.37, 5.45])
_COARSEST = 3
_TOLERANCE, _MOST_STEPS = 4e-4, 200

Singles = NDArray[np.float32]


class Pins(NamedTuple):
    # Of the 3 × 3 nodes around each. Unsigned indices are not checked for wrapping.
    top: NDArray[np.uint32]
    left: NDArray[np.uint32]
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
    top, left = (rows - 1).astype(np.uint32), (columns - 1).astype(np.uint32)
    return Pins(top, left, weights, values, _GRIP / (down**2 + across**2 + _NEAREST2))


def parabola(offset: Floats) -> tuple[Floats, Floats, Floats]:
    """The weights of the nodes at −1, 0 and 1."""
    return offset * (offset - 1) / 2, 1 - offset**2, offset * (offset + 1) / 2


def relax(plate: Floats, pins: Pins, bending: float, tension: float) -> int:
    """Bring ``plate`` to rest, in place. Returns the number of steps taken."""
    # Scaled so that the largest eigenvalue is 64 whatever the tension.
    bending, tension = np.array([bending, tension]) / (bending + tension / 8)
    springs = np.zeros(plate.shape, np.float32)
    springs[pins.top + 1, pins.left + 1] = pins.stiffness
    levels, stencil = _levels(springs, bending, tension), _stencil(bending, tension)
    residual, direction, product = np.zeros((3, *plate.shape))
    none, moves = np.zeros((2, len(pins.top)))
    _forces(plate, pins, pins.values, stencil, residual)
    # The preconditioner works in single precision, so the forces are brought near one.
    size = max(residual.max(), -residual.min()) or 1.0
    residual /= -size
    previous, goal, length = np.inf, 0.0, 0.0
    load, guess = levels[0].load, levels[0].shape
    for step in range(_MOST_STEPS):
        _advance(plate, direction, length * size, residual, product, length, load)
        _to_pins(residual, pins, load)
        _cycle(levels)
        _from_pins(guess, pins, moves)
        error, agreement = max(guess.max(), -guess.min()), _dot(residual, guess)
        goal = goal or _TOLERANCE * error
        if error <= goal:
            return step
        _turn(direction, agreement / previous, guess)
        length, previous = agreement / _forces(direction, pins, none, stencil, product), agreement
    return _MOST_STEPS


def _stencil(bending: float, tension: float) -> Floats:
    """The weights of the node, its sides, its corners and the nodes two away."""
    return np.array([20 * bending + 4 * tension, -8 * bending - tension, 2 * bending, bending])


class _Level(NamedTuple):
    """A plate on springs."""

    stencil: Singles
    springs: Singles
    free: Singles  # One, but zero on the rim.
    inverse: Singles  # The same, over a bound on each node's stiffness.
    load: Singles
    shape: Singles
    spare: Singles


def _levels(springs: Singles, bending: float, tension: float) -> list[_Level]:
    """From the finest, each with half as many cells a side."""
    largest = np.float32(64 * bending + 8 * tension)
    free, load, shape, spare = np.zeros((4, *springs.shape), np.float32)
    free[RIM:-RIM, RIM:-RIM] = 1
    stencil = _stencil(bending, tension).astype(np.float32)
    level = _Level(stencil, springs, free, free / (springs + largest), load, shape, spare)
    if max(springs.shape) <= _COARSEST + 2 * RIM:
        return [level]
    soft = springs / (1 + springs / np.float32(_GIVE * largest))
    rows, columns = ((n - 2 * RIM + 1) // 2 for n in springs.shape)
    inner = soft[RIM : RIM + 2 * rows, RIM : RIM + 2 * columns]
    coarser = np.zeros((rows + 2 * RIM, columns + 2 * RIM), np.float32)
    sums = coarser[RIM:-RIM, RIM:-RIM]
    sums[:] = inner[::2, ::2] + inner[1::2, ::2] + inner[::2, 1::2] + inner[1::2, 1::2]
    # The rim of a coarser level lies farther out, so springs stand in for this one's.
    sums[[0, -1]] += _RIM_SPRING * bending
    sums[:, [0, -1]] += _RIM_SPRING * bending
    return [level, *_levels(coarser, bending / 4, tension)]


def _cycle(levels: list[_Level]) -> None:
    """Give the finest level nearly the shape that its load gives, by one V-cycle."""
    # Two calls a level: threads wait for each other at every return to Python.
    line = np.empty(levels[0].load.shape[1], np.float32)
    steps = list(zip(levels, [*levels[1:], _NO_LEVEL], strict=True))
    for level, coarser in steps:
        _descend(*level, coarser.load, line)
    for level, coarser in reversed(steps):
        _ascend(*level, coarser.shape, line)


_NO_LEVEL = _Level(*np.zeros((7, 0, 0), np.float32))


@kernel()
def _descend(
    stencil: Singles,
    springs: Singles,
    free: Singles,
    inverse: Singles,
    load: Singles,
    shape: Singles,
    spare: Singles,
    coarse: Singles,
    line: Singles,
) -> None:
    """Smooth from rest, and load the coarser level with the forces that are left."""
    for i in range(load.shape[0]):
        for j in range(load.shape[1]):
            spare[i, j] = load[i, j] * inverse[i, j]
    source, target = spare, shape
    for step in range(1, len(_WEIGHTS)):
        _jacobi(stencil, springs, load, source, 1.0, _WEIGHTS[step], inverse, target)
        source, target = target, source
    _jacobi(stencil, springs, load, shape, 0.0, 1.0, free, spare)
    # The transpose of the interpolation in _ascend.
    three, part = np.float32(3), np.float32(1 / 16)
    for i in range(coarse.shape[0] - 4):
        for j in range(spare.shape[1]):
            near = spare[2 * i + 2, j] + spare[2 * i + 3, j]
            line[j] = spare[2 * i + 1, j] + three * near + spare[2 * i + 4, j]
        for j in range(coarse.shape[1] - 4):
            near = line[2 * j + 2] + line[2 * j + 3]
            coarse[i + 2, j + 2] = part * (line[2 * j + 1] + three * near + line[2 * j + 4])


@kernel()
def _ascend(
    stencil: Singles,
    springs: Singles,
    free: Singles,
    inverse: Singles,
    load: Singles,
    shape: Singles,
    spare: Singles,
    coarse: Singles,
    line: Singles,
) -> None:
    """Add the coarse shape, interpolated bilinearly between the centres of cells, and smooth."""
    three, part = np.float32(3), np.float32(1 / 16)
    for i in range(shape.shape[0] - 4 if len(coarse) else 0):
        near, far = i // 2 + 2, i // 2 + 1 + 2 * (i % 2)
        for j in range(coarse.shape[1]):
            line[j] = part * (three * coarse[near, j] + coarse[far, j])
        for j in range(coarse.shape[1] - 4):
            shape[i + 2, 2 * j + 2] += three * line[j + 2] + line[j + 1]
            shape[i + 2, 2 * j + 3] += three * line[j + 2] + line[j + 3]
        shape[i + 2, -RIM] = 0
    for step in range(len(_WEIGHTS)):
        _jacobi(stencil, springs, load, shape, 1.0, _WEIGHTS[step], inverse, spare)
        shape, spare = spare, shape


@helper()
def _jacobi(
    stencil: Singles,
    springs: Singles,
    load: Singles,
    u: Singles,
    keep: float,
    weight: float,
    scale: Singles,
    out: Singles,
) -> None:
    """``keep`` × the shape ``u``, plus ``weight`` × ``scale`` × its unbalanced force."""
    a, b, c, d = stencil[0], stencil[1], stencil[2], stencil[3]
    kept, times = np.float32(keep), np.float32(weight)
    # One long loop is vectorised best. So j runs on past the end of its row into the next ones,
    # and over the rim, where the scale is zero.
    for j in range((u.shape[0] - 4) * u.shape[1] - 4):
        force = load[2, j + 2] - _bent(u, j, a + springs[2, j + 2], b, c, d)
        out[2, j + 2] = kept * u[2, j + 2] + times * scale[2, j + 2] * force


@helper(forceinline=True)
def _bent(u: Floats, j: int, a: float, b: float, c: float, d: float) -> float:
    """The plate's force on the node ``j`` after (2, 2), counted along the rows."""
    return (
        a * u[2, j + 2]
        + b * ((u[1, j + 2] + u[3, j + 2]) + (u[2, j + 1] + u[2, j + 3]))
        + c * ((u[1, j + 1] + u[1, j + 3]) + (u[3, j + 1] + u[3, j + 3]))
        + d * ((u[0, j + 2] + u[4, j + 2]) + (u[2, j] + u[2, j + 4]))
    )


@helper(forceinline=True)
def _at_pin(u: Floats, i: int, j: int, w: Floats, pin: int) -> float:
    a, b, c = w[pin, 3], w[pin, 4], w[pin, 5]
    return (
        w[pin, 0] * (a * u[i, j] + b * u[i, j + 1] + c * u[i, j + 2])
        + w[pin, 1] * (a * u[i + 1, j] + b * u[i + 1, j + 1] + c * u[i + 1, j + 2])
        + w[pin, 2] * (a * u[i + 2, j] + b * u[i + 2, j + 1] + c * u[i + 2, j + 2])
    )


@helper(forceinline=True)
def _push(force: float, i: int, j: int, w: Floats, pin: int, out: Floats) -> None:
    a, b, c = force * w[pin, 3], force * w[pin, 4], force * w[pin, 5]
    for down in range(3):
        share = w[pin, down]
        out[i + down, j] += share * a
        out[i + down, j + 1] += share * b
        out[i + down, j + 2] += share * c


@helper(forceinline=True)
def _clear_rim(u: Floats) -> None:
    for i in range(u.shape[0]):
        u[i, 0] = u[i, 1] = u[i, -2] = u[i, -1] = 0
    for j in range(u.shape[1]):
        u[1, j] = u[-2, j] = 0


@kernel(fastmath=True)
def _forces(u: Floats, pins: Pins, values: Floats, stencil: Floats, out: Floats) -> float:
    """Fill ``out``. Returns the forces' product with ``u``, if its rim and ``values`` are zero."""
    a, b, c, d, work = stencil[0], stencil[1], stencil[2], stencil[3], 0.0
    for j in range((u.shape[0] - 4) * u.shape[1] - 4):
        out[2, j + 2] = force = _bent(u, j, a, b, c, d)
        work += force * u[2, j + 2]
    for pin in range(len(values)):
        i, j = pins.top[pin], pins.left[pin]
        stretch = _at_pin(u, i, j, pins.weights, pin) - values[pin]
        force = pins.stiffness[pin] * stretch
        _push(force, i, j, pins.weights, pin, out)
        work += force * stretch
    _clear_rim(out)
    return work


@kernel(fastmath=True)
def _to_pins(forces: Floats, pins: Pins, out: Singles) -> None:
    """The transpose of :func:`_from_pins`. ``out`` starts as a copy of ``forces``."""
    for pin in range(len(pins.top)):
        i, j = pins.top[pin], pins.left[pin]
        force = forces[i + 1, j + 1]
        out[i + 1, j + 1] += np.float32(force)
        _push(-force, i, j, pins.weights, pin, out)
    _clear_rim(out)


@kernel(fastmath=True)
def _from_pins(u: Singles, pins: Pins, moves: Floats) -> None:
    """Move each pinned node so that, to first order, the pin gets the value that the node had."""
    for pin in range(len(moves)):
        i, j = pins.top[pin], pins.left[pin]
        moves[pin] = 2 * u[i + 1, j + 1] - _at_pin(u, i, j, pins.weights, pin)
    for pin in range(len(moves)):
        u[pins.top[pin] + 1, pins.left[pin] + 1] = moves[pin]


@kernel(fastmath=True)
def _advance(
    plate: Floats,
    direction: Floats,
    step: float,
    residual: Floats,
    product: Floats,
    length: float,
    load: Singles,
) -> None:
    for i in range(plate.shape[0]):
        for j in range(plate.shape[1]):
            plate[i, j] += step * direction[i, j]
        for j in range(plate.shape[1]):
            load[i, j] = residual[i, j] = residual[i, j] - length * product[i, j]


@kernel(fastmath=True)
def _turn(direction: Floats, keep: float, guess: Singles) -> None:
    for i in range(guess.shape[0]):
        for j in range(guess.shape[1]):
            direction[i, j] = keep * direction[i, j] + guess[i, j]


@kernel(fastmath=True)
def _dot(a: Floats, b: Singles) -> float:
    total = 0.0
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            total += a[i, j] * b[i, j]
    return total
