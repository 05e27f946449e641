"""Put nodes between a grid's nodes, by Gregory-Newton's quadratic formula."""

import numpy as np
from affine import Affine

from geogis.core.arrays import Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.mapping.options import DENSIFICATION
from geogis.spatial.grid import Grid, GridLike, as_grid, check_size


def densify(grid: GridLike, factor: int = DENSIFICATION) -> Grid:
    """A grid with ``factor`` cells along each old one, by columns and then by rows.

    Each parabola runs through three successive nodes, so old nodes keep their values and any
    quadratic is reproduced. No value is made next to a blank node.
    """
    grid = as_grid(grid)
    if factor < 1 or factor != int(factor):
        raise InputError(
            tr(
                f"--factor must be a whole number from 1 up, not {factor}.",
                f"--factor debe ser un número entero desde 1, no {factor}.",
            )
        )
    factor, t = int(factor), grid.transform
    check_size(grid.shape[0] * factor, grid.shape[1] * factor, grid.spacing[0] / factor)
    a, b, d, e = (side / factor for side in (t.a, t.b, t.d, t.e))
    x, y = grid.locate(0, 0)
    transform = Affine(a, b, float(x) - (a + b) / 2, d, e, float(y) - (d + e) / 2)
    values = between(between(grid.values, factor).T, factor).T
    return Grid(values, transform, grid.crs, grid.unit, {"method": "densify", "factor": factor})


def between(values: Floats, factor: int) -> Floats:
    """Densify along the first axis."""
    steps = np.diff(values, axis=0)
    bends = np.diff(steps, axis=0, prepend=np.nan, append=np.nan)
    # Intervals go in pairs that share a middle node; one without its partner borrows the other.
    first = (np.arange(len(steps)) % 2 == 0)[:, None]
    own, other = np.where(first, bends[1:], bends[:-1]), np.where(first, bends[:-1], bends[1:])
    bend = np.nan_to_num(np.where(np.isnan(own), other, own))
    result = np.empty((len(steps) * factor + 1, values.shape[1]))
    result[::factor] = values
    for place in range(1, factor):
        x = place / factor
        result[place::factor] = values[:-1] + x * steps + x * (x - 1) / 2 * bend
    return result
