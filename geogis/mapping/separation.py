"""Separate a grid into regional and residual."""

import numpy as np
from numpy.polynomial.legendre import legvander

from geogis.core.arrays import Floats, round_step
from geogis.core.checks import check_choice, check_positive
from geogis.core.errors import InputError
from geogis.core.grid import Grid, require_values
from geogis.core.language import tr
from geogis.core.messages import note
from geogis.mapping.ring_means import ring_sum

OPERATORS = ("ring", "polynomial")
_HIGHEST_DEGREE = 12


def regional(
    grid: Grid,
    *,
    operator: str | None = None,
    radius: float | None = None,
    degree: int | None = None,
) -> Grid:
    """The regional field: the mean on a ring around each node, or a polynomial.

    Where a ring is partly blank, a plane fitted to the rest of it gives the value. With less than
    about half of it left, the node is blank.

    Parameters
    ----------
    operator
        ``"ring"`` or ``"polynomial"``. By default the one that ``radius`` or ``degree`` implies.
    radius
        Of the ring, in metres. By default an eighth of the side of a square as large as the map.
    degree
        Of the polynomial; 2 by default.
    """
    operator = operator or ("ring" if degree is None else "polynomial")
    check_choice("operator", operator, OPERATORS)
    check_positive(radius=radius)
    if (degree if operator == "ring" else radius) is not None:
        raise InputError(
            tr(
                "A radius goes with the ring, and a degree with the polynomial. Give only one.",
                "El radio corresponde al anillo, y el grado al polinomio. Indique solo uno.",
            )
        )
    require_values(grid)
    if operator == "polynomial":
        degree = 2 if degree is None else degree
        values = _polynomial(grid.values, degree)
        return grid.with_values(values, method="regional", operator=operator, degree=degree)
    radius = radius or _default_radius(grid)
    values = ring_sum(grid, [(radius, 1.0)], partial=True)
    return grid.with_values(values, method="regional", operator=operator, radius=radius)


def residual(
    grid: Grid,
    *,
    operator: str | None = None,
    radius: float | None = None,
    degree: int | None = None,
) -> Grid:
    """The grid minus its :func:`regional`, which takes the same arguments."""
    return remainder(grid, regional(grid, operator=operator, radius=radius, degree=degree))


def remainder(grid: Grid, smooth: Grid) -> Grid:
    return grid.with_values(
        grid.values - smooth.values, **{**smooth.metadata, "method": "residual"}
    )


def _default_radius(grid: Grid) -> float:
    across, down = (float(np.median(step)) for step in grid.ground_spacing())
    known = np.isfinite(grid.values)
    area = known.sum() * across * down
    # Area over outline is what tells a corridor from a block: a square's gives a quarter side.
    outline = sum(
        np.diff(known, axis=axis, prepend=False, append=False).sum() * step
        for axis, step in ((0, across), (1, down))
    )
    radius = round_step(max(min(np.sqrt(area) / 8, 1.5 * area / outline), across, down))
    note(
        tr(
            f"Radius of the regional ring: {radius:g} m.",
            f"Radio del anillo regional: {radius:g} m.",
        )
    )
    return radius


def _polynomial(values: Floats, degree: int) -> Floats:
    """The least-squares surface. Its sums are made by rows, so memory stays at the grid's size."""
    check_choice("degree", degree, range(_HIGHEST_DEGREE + 1))
    known, level = np.isfinite(values), np.nanmean(values)
    # Each axis runs from -1 to 1 over the values, which keeps the equations well conditioned.
    by_row, by_column = (
        legvander(np.interp(np.arange(len(used)), np.flatnonzero(used)[[0, -1]], (-1, 1)), degree)
        for used in (known.max(axis=1), known.max(axis=0))
    )
    i, j = np.nonzero(np.add.outer(*[np.arange(degree + 1)] * 2) <= degree)
    if known.sum() <= len(i):
        raise InputError(
            tr(
                f"The raster has too few values for a polynomial of degree {degree}. Lower it.",
                f"El ráster tiene pocos valores para un polinomio de grado {degree}. Redúzcalo.",
            )
        )
    pairs = (by_column[:, :, None] * by_column[:, None, :]).reshape(len(by_column), -1)
    along = (known.astype(float) @ pairs).reshape(-1, degree + 1, degree + 1)
    normal = np.einsum("ra,rb,rcd->acbd", by_row, by_row, along)[i, j][:, i, j]
    moments = (by_row.T @ np.where(known, values - level, 0) @ by_column)[i, j]
    coefficients = np.zeros((degree + 1, degree + 1))
    coefficients[i, j] = np.linalg.lstsq(normal, moments, rcond=None)[0]
    return np.where(known, level + by_row @ coefficients @ by_column.T, np.nan)
