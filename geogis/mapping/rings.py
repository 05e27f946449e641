"""Ring operators and the horizontal gradient."""

import math
from collections.abc import Sequence

import numpy as np

from geogis.core.arrays import Floats
from geogis.core.checks import check_choice, check_positive
from geogis.core.errors import InputError
from geogis.core.grid import Grid, require_values
from geogis.core.language import tr
from geogis.core.messages import note
from geogis.mapping.ring_means import ring_sum

# Coefficients by squared radius in ring steps, and their divisor.
OPERATORS = {
    "rosenbach": ({0: 96, 1: -72, 2: -32, 5: 8}, 24),
    "henderson-zietz": ({0: 6, 1: -8, 2: 2}, 1),
    "elkins": ({0: 64, 1: -8, 2: -16, 5: -40}, 60),
}


def second_derivative(
    grid: Grid, *, radius: float | None = None, operator: str = "rosenbach"
) -> Grid:
    """The second vertical derivative, per km², from means on rings.

    It is blank where a ring touches a blank or the edge.

    Parameters
    ----------
    radius
        The ring step in metres; one cell by default. A wider one is smoother.
    operator
        ``"rosenbach"``, ``"henderson-zietz"`` or ``"elkins"``, which is the smoothest.
    """
    check_choice("operator", operator, OPERATORS)
    check_positive(radius=radius)
    require_values(grid)
    if radius is None:
        radius = float(max(np.median(step) for step in grid.ground_spacing()))
        note(tr(f"Ring step: {radius:.6g} m.", f"Paso de los anillos: {radius:.6g} m."))
    weights, divisor = OPERATORS[operator]
    scale = divisor * (radius / 1000) ** 2
    values = ring_sum(grid, [(radius * math.sqrt(n), w / scale) for n, w in weights.items()])
    return grid.with_values(
        values,
        f"{grid.unit or 1}/km²",
        method="second-derivative",
        operator=operator,
        radius=radius,
    )


def ring_operator(
    grid: Grid, radii: Sequence[float], coefficients: Sequence[float], *, unit: str | None = None
) -> Grid:
    """Σ coefficient × (mean on the ring of that radius in metres). Radius 0 is the node itself.

    It is blank where a ring touches a blank or the edge. ``unit`` is that of the result, where
    the coefficients change it.
    """
    terms = [(float(r), float(c)) for r, c in zip(radii, coefficients, strict=False)]
    if not (len(radii) == len(coefficients) > 0 and np.isfinite(terms).all() and min(radii) >= 0):
        raise InputError(
            tr(
                "Give one coefficient for each radius. Radii are in metres, from 0 up.",
                "Indique un coeficiente por cada radio. Los radios van en metros, desde 0.",
            )
        )
    require_values(grid)
    return grid.with_values(
        ring_sum(grid, terms),
        unit,
        method="ring-operator",
        radii=list(radii),
        coefficients=list(coefficients),
    )


def horizontal_gradient(grid: Grid) -> Grid:
    """The size of the horizontal gradient, per km, by central differences.

    Beside a blank or the edge the difference is taken on one side.
    """
    require_values(grid)
    across, down = (step[:, None] / 1000 for step in grid.ground_spacing())
    size = np.hypot(_difference(grid.values) / across, _difference(grid.values.T).T / down)
    return grid.with_values(size, f"{grid.unit or 1}/km", method="horizontal-gradient")


def _difference(values: Floats) -> Floats:
    """Change per column."""
    steps = np.pad(np.diff(values), ((0, 0), (2, 2)), constant_values=np.nan)
    far_behind, behind, ahead, far_ahead = (steps[:, at : at + values.shape[1]] for at in range(4))
    result = (behind + ahead) / 2
    for one_sided in (1.5 * ahead - far_ahead / 2, 1.5 * behind - far_behind / 2, ahead, behind):
        result = np.where(np.isnan(result), one_sided, result)
    return result
