"""Fill a raster's blanks with a surface of least curvature.

Only a belt of blanks next to the data is solved for. What lies farther comes from a raster of
half the size, filled in the same way, so the work grows with the length of the blanks' outline.
"""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import cg, splu

from geogis.core.arrays import Bools, Floats
from geogis.core.parallel import one_thread

_BELT = 8
_MOST_AT_ONCE = 30_000  # blanks that are solved together, in a fraction of a second
# In cells⁻². Far from the data the surface is taut, so that it levels out instead of running on
# with the last slope. The trace of it in the finest belt only makes the solution unique.
_TENSION, _FAR_TENSION = 1e-4, 0.1
_MOST_OBLONG = 3.0  # Beyond this the solver slows down and the surface gains nothing.

Stencil = tuple[tuple[int, int, float], ...]  # Row and column offsets, with their weights.


def extended(values: Floats, aspect: float, margins: tuple[int, int], reach: float) -> Floats:
    """The values with their blanks filled, and ``margins`` more rows and columns on each side.

    The field leaves its edge with the slope that it has there, and over about ``reach`` cells
    turns to the slope of the whole map. Tension is what turns it, so a plane is kept out of it.
    """
    wide = np.pad(values, [(m, m) for m in margins], constant_values=np.nan)
    row, column = np.nonzero(np.isfinite(wide))
    row, column = (axis[:: 1 + len(axis) // 200_003] for axis in (row, column))
    terms = np.column_stack([np.ones(len(row)), row - row.mean(), column - column.mean()])
    level, south, east = np.linalg.lstsq(terms, wide[row, column], rcond=1e-9)[0]
    rows, columns = np.ogrid[: wide.shape[0], : wide.shape[1]]
    plane = level + south * (rows - row.mean()) + east * (columns - column.mean())
    with one_thread:
        return fill_blanks(wide - plane, aspect, reach**-2, uniform=True) + plane


def fill_blanks(
    values: Floats, aspect: float, tension: float = _TENSION, *, uniform: bool = False
) -> Floats:
    """A copy without NaN. ``aspect`` is a cell's width over its height.

    With ``uniform`` the far blanks have the same tension on the ground as the near ones.
    """
    blank = np.isnan(values)
    if not blank.any():
        return values.copy()
    stencils = list(_stencils(float(np.clip(aspect, 1 / _MOST_OBLONG, _MOST_OBLONG)), tension))
    if uniform and blank.sum() <= _MOST_AT_ONCE:
        filled = np.nan_to_num(values)
        stiffness, force = _equations(filled, blank, stencils)
        options = {"SymmetricMode": True}
        factors = splu(stiffness.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
        filled[blank] = factors.solve(force)
        return filled
    belt = blank & ndimage.maximum_filter(~blank, 2 * _BELT + 1)
    coarse = fill_blanks(
        _halved(values), aspect, 4 * tension if uniform else _FAR_TENSION, uniform=uniform
    )
    filled = values.copy()
    filled[blank] = ndimage.map_coordinates(
        coarse, (np.array(np.nonzero(blank)) - 0.5) / 2, order=1, mode="nearest"
    )
    stiffness, force = _equations(filled, belt, stencils)
    scaling = sparse.diags_array(1 / stiffness.diagonal())
    filled[belt] += cg(stiffness, force, rtol=1e-6, maxiter=3000, M=scaling)[0]
    return filled


def _equations(
    values: Floats, free: Bools, stencils: list[Stencil]
) -> tuple[sparse.csr_array, Floats]:
    """For the change of the free nodes that brings the plate to rest."""
    terms = [_term(values, free, stencil) for stencil in stencils]
    operator = sparse.vstack([matrix for matrix, _ in terms], format="csr")
    force = -operator.T @ np.concatenate([bending for _, bending in terms])
    return (operator.T @ operator).tocsr(), force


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
