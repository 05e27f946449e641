"""Fill a raster's blanks with a surface of least curvature.

Only a belt of blanks next to the data is solved for. What lies farther comes from a raster of
half the size, filled in the same way, so the work grows with the length of the blanks' outline.
"""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import cg

from geogis.core.arrays import Bools, Floats

_BELT = 8
# In cells⁻². Far from the data the surface is taut, so that it levels out instead of running on
# with the last slope. The trace of it in the finest belt only makes the solution unique.
_TENSION, _FAR_TENSION = 1e-4, 0.1
_MOST_OBLONG = 3.0  # Beyond this the solver slows down and the surface gains nothing.

Stencil = tuple[tuple[int, int, float], ...]  # Row and column offsets, with their weights.


def fill_blanks(values: Floats, aspect: float, tension: float = _TENSION) -> Floats:
    """A copy without NaN. ``aspect`` is a cell's width over its height."""
    blank = np.isnan(values)
    belt = blank & ndimage.maximum_filter(~blank, 2 * _BELT + 1)
    coarse = _halved(values)
    if np.isnan(coarse).any():
        coarse = fill_blanks(coarse, aspect, _FAR_TENSION)
    filled = values.copy()
    filled[blank] = ndimage.map_coordinates(
        coarse, (np.array(np.nonzero(blank)) - 0.5) / 2, order=1, mode="nearest"
    )
    aspect = float(np.clip(aspect, 1 / _MOST_OBLONG, _MOST_OBLONG))
    terms = [_term(filled, belt, stencil) for stencil in _stencils(aspect, tension)]
    operator = sparse.vstack([matrix for matrix, _ in terms], format="csr")
    force = -operator.T @ np.concatenate([bending for _, bending in terms])
    stiffness = (operator.T @ operator).tocsr()
    scaling = sparse.diags_array(1 / stiffness.diagonal())
    filled[belt] += cg(stiffness, force, rtol=1e-6, maxiter=3000, M=scaling)[0]
    return filled


def _halved(values: Floats) -> Floats:
    """Means of four nodes. A mean of fewer is off centre, so it counts only where it is alone."""
    even = np.pad(values, [(0, size % 2) for size in values.shape], mode="edge")
    quarters = [even[row::2, column::2] for row in (0, 1) for column in (0, 1)]
    count = sum(np.isfinite(quarter).astype(np.int8) for quarter in quarters)
    total = sum(np.nan_to_num(quarter) for quarter in quarters)
    whole = np.equal(count, 4)
    kept = whole | (np.greater(count, 0) & ~ndimage.maximum_filter(whole, 3))
    return np.where(kept, total / np.maximum(count, 1), np.nan)


def _stencils(aspect: float, tension: float) -> Iterator[Stencil]:
    """The differences whose squares add up to the energy of a thin plate under tension."""
    x, y, twist, pull = 1 / aspect, aspect, np.sqrt(2), np.sqrt(tension)
    yield (0, 0, x), (0, 1, -2 * x), (0, 2, x)
    yield (0, 0, y), (1, 0, -2 * y), (2, 0, y)
    yield (0, 0, twist), (0, 1, -twist), (1, 0, -twist), (1, 1, twist)
    yield (0, 0, -pull * np.sqrt(x)), (0, 1, pull * np.sqrt(x))
    yield (0, 0, -pull * np.sqrt(y)), (1, 0, pull * np.sqrt(y))


def _term(values: Floats, free: Bools, stencil: Stencil) -> tuple[sparse.csr_array, Floats]:
    """Wherever the stencil touches a free node: its weights on those nodes, and its value now."""
    down, across, weights = (np.array(part) for part in zip(*stencil, strict=True))
    rows, columns = max(free.shape[0] - down.max(), 0), max(free.shape[1] - across.max(), 0)
    touched = np.zeros(free.shape, bool)
    for row, column, _ in stencil:
        touched[:rows, :columns] |= free[row : row + rows, column : column + columns]
    nodes = np.flatnonzero(touched)[:, None] + down * free.shape[1] + across
    unknowns = np.flatnonzero(free)
    equation, place = np.nonzero(free.ravel()[nodes])
    entries = weights[place], (equation, np.searchsorted(unknowns, nodes[equation, place]))
    matrix = sparse.csr_array(entries, shape=(len(nodes), len(unknowns)))
    return matrix, values.ravel()[nodes] @ weights
