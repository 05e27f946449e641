"""Put nodes between a grid's nodes, by Gregory-Newton's quadratic formula."""

import numpy as np
from affine import Affine

from geogis.core.arrays import Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.mapping.options import DENSIFICATION
from geogis.spatial.grid import Grid, GridLike, as_grid, check_size


def densify(grid: GridLike, factor: int = DENSIFICATION) -> Grid:
    """Put new nodes between the nodes of a grid, by quadratic interpolation.

    Parameters
    ----------
    grid : Grid or path
        The raster. No value is made next to a blank node.
    factor : int
        The number of new cells along each old cell.

    Returns
    -------
    dense : Grid
        The finer grid, with the same bounds and unit.

    Notes
    -----
    This is Gregory-Newton's formula, applied by columns and then by rows. Each parabola runs
    through three successive nodes. The old nodes keep their values, and any quadratic is reproduced
    exactly.

    Examples
    --------
    >>> import geogis
    >>> grid = geogis.Grid.from_nodes([[0, 4, 16]] * 3, [0, 2, 4], [0, 2, 4], "local")
    >>> geogis.densify(grid, 2).values[0].round(6).tolist()
    [0.0, 1.0, 4.0, 9.0, 16.0]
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
