"""Means on rings, and what is made of them: regional, residual and derivatives."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import fft

from geogis.core.arrays import Floats, round_step
from geogis.core.checks import check_choice, check_positive
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note
from geogis.core.parallel import run_tiles
from geogis.mapping.filters.filling import extended
from geogis.mapping.options import RING_OPERATOR, RegionalOperator, RingOperator
from geogis.spatial.grid import Grid, GridLike, as_grid, require_values

_BAND_NODES = 2_000_000
# On a grid in degrees, rows share a kernel while their cells differ by less than this.
_SAME_CELLS = 1e-3
# The extension forgets the slope at the edge over this share of the ring's radius.
_MEMORY = 0.6

# Coefficients by squared radius in ring steps, and their divisor.
OPERATORS = {
    "rosenbach": ({0: 96, 1: -72, 2: -32, 5: 8}, 24),
    "henderson-zietz": ({0: 6, 1: -8, 2: 2}, 1),
    "elkins": ({0: 64, 1: -8, 2: -16, 5: -40}, 60),
}

POLYNOMIAL_DEGREES = range(13)


class RingError(InputError):
    """The ring fits nowhere."""


def ring_sum(grid: Grid, terms: list[tuple[float, float]], *, extend: bool = False) -> Floats:
    """Σ coefficient × (mean on the circle of that radius), for (radius, coefficient) terms.

    Values between nodes are cubic, so the result is exact for a quadratic. A node whose circles
    touch a blank or the edge is blank. With ``extend`` the field is first carried on past its
    edges and over its blanks, so that every node with a value gets a result.
    """
    across, down = grid.ground_spacing()
    _check_radii(
        grid, [radius for radius, _ in terms if radius], np.median(across), np.median(down)
    )
    widest, values, margins = max(radius for radius, _ in terms), grid.values, (0, 0)
    if extend and widest:
        width, height = float(np.median(across)), float(np.median(down))
        columns = min(widest / across.min(), 2 * grid.shape[1])
        margins = math.ceil(widest / down.min()) + 3, math.ceil(columns) + 3
        reach = max(_MEMORY * widest / math.sqrt(width * height), 2)
        values = extended(values, width / height, margins, reach)
    total = _convolved(grid, values, margins, terms)
    if np.isnan(total).all():
        raise _too_wide(widest)
    return total


def share_beyond(grid: Grid, radius: float) -> Grid:
    """At each node, the share of a ring that lies on blanks or past the edge: from 0 to 1."""
    across, down = grid.ground_spacing()
    columns = min(radius / across.min(), 2 * grid.shape[1])
    margins = math.ceil(radius / down.min()) + 3, math.ceil(columns) + 3
    blank = np.pad(np.isnan(grid.values), [(m, m) for m in margins], constant_values=True)
    share = _convolved(grid, blank.astype(float), margins, [(radius, 1.0)])
    return grid.with_values(share.clip(0, 1), "", radius=radius)


def _convolved(
    grid: Grid, values: Floats, margins: tuple[int, int], terms: list[tuple[float, float]]
) -> Floats:
    """The sum at the grid's nodes, of ``values`` that reach ``margins`` beyond them."""
    (across, down), level = grid.ground_spacing(), float(np.nanmean(values))

    def band(rows: slice) -> Floats:
        middle = (rows.start + rows.stop - 1) // 2
        # Next to a pole a circle outgrows the grid.
        reach = [(r / across[middle], r / down[middle], weight) for r, weight in terms]
        half_x, half_y = (math.ceil(max(term[axis] for term in reach)) + 2 for axis in (0, 1))
        if half_x > 2 * grid.shape[1] + 2:
            return np.full_like(grid.values[rows], np.nan)
        top, bottom = rows.start + margins[0] - half_y, rows.stop + margins[0] + half_y
        left = margins[1] - half_x
        part = values[max(top, 0) : bottom, max(left, 0) : values.shape[1] - max(left, 0)]
        pad = (max(-top, 0), max(bottom - len(values), 0)), (max(-left, 0),) * 2
        window = np.pad(part - level, pad, constant_values=np.nan)
        kernel = np.sum([w * _kernel(rx, ry, half_x, half_y) for rx, ry, w in reach], 0)
        result = _apply(np.nan_to_num(window), kernel)
        if (blank := np.isnan(window)).any():
            result[_apply(blank, np.abs(kernel) > 1e-12 * np.abs(kernel).max()) > 0.5] = np.nan
        return result

    bands = _bands(across, max(64, _BAND_NODES // grid.shape[1]))
    parts = run_tiles(band, zip(bands), len(bands), tr("Ring means", "Promedios anulares"))
    total = np.concatenate(list(parts)) + level * sum(weight for _, weight in terms)
    total[np.isnan(grid.values)] = np.nan
    return total


def _bands(across: Floats, most: int) -> list[slice]:
    starts = [0]
    for row, step in enumerate(across):
        if row - starts[-1] >= most or abs(step / across[starts[-1]] - 1) > _SAME_CELLS:
            starts.append(row)
    return [slice(*ends) for ends in zip(starts, [*starts[1:], len(across)], strict=True)]


def _kernel(rx: float, ry: float, half_x: int, half_y: int) -> Floats:
    """Node weights that give the mean on an ellipse of rx columns by ry rows."""
    count = 8 * math.ceil(2 * max(rx, ry) + 4)
    angle = 2 * np.pi * (np.arange(count) + 0.5) / count
    kernel = np.zeros((2 * half_y + 1, 2 * half_x + 1))
    for row, by_row in _taps(half_y + ry * np.sin(angle)):
        for column, by_column in _taps(half_x + rx * np.cos(angle)):
            np.add.at(kernel, (row, column), by_row * by_column / count)
    return kernel


def _taps(position: Floats) -> list[tuple[np.ndarray, Floats]]:
    """Lagrange's interpolation: the nodes around each position, and their weights."""
    node, t, offsets = np.floor(position).astype(int), position % 1, (-1, 0, 1, 2)
    return [
        (node + own, np.prod([(t - other) / (own - other) for other in offsets if other != own], 0))
        for own in offsets
    ]


def _apply(window: np.ndarray, kernel: np.ndarray) -> Floats:
    """The weighted sums where the whole kernel fits. scipy.signal takes a second to load."""
    shape = [fft.next_fast_len(size, real=True) for size in window.shape]
    spectrum = (
        fft.rfft2(window.astype(float), shape) * fft.rfft2(kernel.astype(float), shape).conj()
    )
    rows, columns = np.subtract(window.shape, kernel.shape) + 1
    return np.asarray(fft.irfft2(spectrum, shape)[:rows, :columns])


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


def second_derivative(
    grid: GridLike,
    *,
    radius: float | None = None,
    operator: RingOperator = RING_OPERATOR,
    extend: bool = False,
) -> Grid:
    """Compute the second vertical derivative from the means on rings.

    Parameters
    ----------
    grid : Grid or path
        The raster, such as a Bouguer anomaly in mGal. It needs a CRS, and may have blanks.
    radius : float or None
        The ring step s, in metres. By default it is one cell. A wider step is smoother.
    operator : str
        ``"rosenbach"``, ``"henderson-zietz"`` or ``"elkins"``. Elkins's is the smoothest.
    extend : bool
        Extend the field past its edges, as :func:`regional` does. Otherwise the result is blank
        where a ring touches a blank or the edge.

    Returns
    -------
    derivative : Grid
        The derivative on the same nodes, in the raster's unit per km².

    Notes
    -----
    With g0 the value at the node, and g1, g2 and g5 the means on rings of radius s, s√2 and s√5,
    the operators are::

        rosenbach        (96 g0 − 72 g1 − 32 g2 + 8 g5) / (24 s²)
        henderson-zietz  (6 g0 − 8 g1 + 2 g2) / s²
        elkins           (64 g0 − 8 g1 − 16 g2 − 40 g5) / (60 s²)

    Examples
    --------
    By Laplace's equation, the field −(x² + y²) has a second vertical derivative of 4.

    >>> import numpy as np
    >>> import geogis
    >>> axis = np.arange(-5000, 5001, 250)
    >>> x, y = np.meshgrid(axis, axis)
    >>> grid = geogis.Grid.from_nodes(-(x**2 + y**2) / 1e6, axis, axis, "local", "mGal")
    >>> result = geogis.second_derivative(grid, radius=1500)
    >>> print(f"{result.sample(0, 0):.1f} {result.unit}")
    4.0 mGal/km²
    """
    grid = as_grid(grid)
    check_choice("operator", operator, OPERATORS)
    check_positive(radius=radius)
    require_values(grid)
    if radius is None:
        radius = float(max(np.median(step) for step in grid.ground_spacing()))
        note(tr(f"Ring step: {radius:.6g} m.", f"Paso de los anillos: {radius:.6g} m."))
    weights, divisor = OPERATORS[operator]
    scale = divisor * (radius / 1000) ** 2
    values = ring_sum(
        grid, [(radius * math.sqrt(n), w / scale) for n, w in weights.items()], extend=extend
    )
    return grid.with_values(
        values,
        f"{grid.unit or 1}/km²",
        method="second-derivative",
        operator=operator,
        radius=radius,
    )


def ring_operator(
    grid: GridLike,
    radii: Sequence[float],
    coefficients: Sequence[float],
    *,
    unit: str | None = None,
) -> Grid:
    """Sum the means on rings around each node, each times a coefficient.

    Parameters
    ----------
    grid : Grid or path
        The raster, such as a Bouguer anomaly in mGal. It needs a CRS, and may have blanks.
    radii : list of float
        The radius of each ring, in metres. A radius of 0 is the node itself.
    coefficients : list of float
        One factor for each radius.
    unit : str or None
        The unit of the result, if the coefficients change it. By default it is the raster's.

    Returns
    -------
    result : Grid
        The sum, on the same nodes. It is blank where a ring touches a blank or the edge.

    Examples
    --------
    This field is the square of the distance in km. On a ring of 3 km it is 9 more than at the
    centre.

    >>> import numpy as np
    >>> import geogis
    >>> axis = np.arange(-5000, 5001, 250)
    >>> x, y = np.meshgrid(axis, axis)
    >>> grid = geogis.Grid.from_nodes((x**2 + y**2) / 1e6, axis, axis, "local", "mGal")
    >>> print(f"{geogis.ring_operator(grid, [0, 3000], [1, -1]).sample(0, 0):.1f}")
    -9.0
    """
    grid = as_grid(grid)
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


def horizontal_gradient(grid: GridLike) -> Grid:
    """Compute the size of the horizontal gradient.

    Parameters
    ----------
    grid : Grid or path
        The raster, such as a Bouguer anomaly in mGal. It needs a CRS, and may have blanks.

    Returns
    -------
    gradient : Grid
        The size on the same nodes, in the raster's unit per km.

    Notes
    -----
    For a field f, it is the square root of (∂f/∂x)² + (∂f/∂y)², by central differences. Beside a
    blank or the edge, the difference is taken on one side.

    Examples
    --------
    This plane rises by 3 mGal/km to the east and by 4 mGal/km to the north.

    >>> import numpy as np
    >>> import geogis
    >>> axis = np.arange(-5000, 5001, 250)
    >>> x, y = np.meshgrid(axis, axis)
    >>> grid = geogis.Grid.from_nodes(0.003 * x + 0.004 * y, axis, axis, "local", "mGal")
    >>> print(f"{geogis.horizontal_gradient(grid).sample(0, 0):.3f}")
    5.000
    """
    grid = as_grid(grid)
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


def regional(
    grid: GridLike,
    *,
    operator: RegionalOperator | None = None,
    radius: float | None = None,
    degree: int | None = None,
) -> Grid:
    """Compute the regional field, as the mean on a ring around each node or as a polynomial.

    Where a ring leaves the data, the field is extended by a spline in light tension. Every node
    that has a value gets a result. It is less sure within half a radius of an edge.

    Parameters
    ----------
    grid : Grid or path
        The raster, such as a Bouguer anomaly in mGal. It needs a CRS, and may have blanks.
    operator : str or None
        ``"ring"`` or ``"polynomial"``. By default it is the polynomial if ``degree`` is given, and
        otherwise the ring.
    radius : float or None
        The radius of the ring, in metres. By default it is an eighth of the side of a square as
        large as the map.
    degree : int or None
        The degree of the polynomial, which is fitted by least squares. By default it is 2.

    Returns
    -------
    regional : Grid
        The regional field, on the same nodes and in the same unit.

    Examples
    --------
    A point mass at depth d gives 10 mGal. On a ring of radius 2d it gives 10 / √125 = 0.89 mGal.

    >>> import numpy as np
    >>> import geogis
    >>> axis = np.arange(-10_000, 10_001, 200)
    >>> x, y = np.meshgrid(axis, axis)
    >>> field = 10 * 1000**3 / (x**2 + y**2 + 1000**2) ** 1.5
    >>> grid = geogis.Grid.from_nodes(field, axis, axis, "local", "mGal")
    >>> print(f"{geogis.regional(grid, radius=2000).sample(0, 0):.1f}")
    0.9
    """
    grid = as_grid(grid)
    operator = operator or ("ring" if degree is None else "polynomial")
    check_choice("operator", operator, RegionalOperator)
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
    values = ring_sum(grid, [(radius, 1.0)], extend=True)
    return grid.with_values(values, method="regional", operator=operator, radius=radius)


def residual(
    grid: GridLike,
    *,
    operator: RegionalOperator | None = None,
    radius: float | None = None,
    degree: int | None = None,
) -> Grid:
    """Subtract the regional field from a grid.

    The regional field is that of :func:`regional`.

    Parameters
    ----------
    grid : Grid or path
        The raster, such as a Bouguer anomaly in mGal. It needs a CRS, and may have blanks.
    operator : str or None
        ``"ring"`` or ``"polynomial"``. By default it is the polynomial if ``degree`` is given, and
        otherwise the ring.
    radius : float or None
        The radius of the ring, in metres. By default it is an eighth of the side of a square as
        large as the map.
    degree : int or None
        The degree of the polynomial, which is fitted by least squares. By default it is 2.

    Returns
    -------
    residual : Grid
        The grid less its regional field, on the same nodes and in the same unit.

    Examples
    --------
    A point mass at depth d gives 10 mGal, and 0.89 mGal on a ring of radius 2d.

    >>> import numpy as np
    >>> import geogis
    >>> axis = np.arange(-10_000, 10_001, 200)
    >>> x, y = np.meshgrid(axis, axis)
    >>> field = 10 * 1000**3 / (x**2 + y**2 + 1000**2) ** 1.5
    >>> grid = geogis.Grid.from_nodes(field, axis, axis, "local", "mGal")
    >>> print(f"{geogis.residual(grid, radius=2000).sample(0, 0):.1f}")
    9.1
    """
    grid = as_grid(grid)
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
    check_choice("degree", degree, POLYNOMIAL_DEGREES)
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
