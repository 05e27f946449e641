"""The line-printer map of Llordén (1972): bands of even digits, to be contoured by hand."""

import numpy as np

from geogis.core.checks import check_positive
from geogis.core.language import tr
from geogis.mapping.contours import round_interval
from geogis.mapping.filters.densify import densify
from geogis.mapping.options import PRINTER_WIDTH
from geogis.spatial.grid import GridLike, as_grid, require_values

# A printer sets ten characters to the inch, and six lines.
_LINE_PER_CHARACTER = 10 / 6
_MOST_LINES = 2000


def digit_map(grid: GridLike, *, step: float | None = None, width: int = PRINTER_WIDTH) -> str:
    """Draw a grid as text, like the line-printer maps of Llordén (1972).

    Each place shows the units digit of value / ``step``, but only where it is even. The bands of
    digits and of blanks then follow the contours.

    Parameters
    ----------
    grid : Grid or path
        The values to draw.
    step : float or None
        The contour interval, in the grid's unit. By default it is a round one.
    width : int
        The width of a line, in characters. Each value takes two: its sign and its digit.

    Returns
    -------
    text : str
        A heading with the step and the bounds, an empty line, and the map with north at the top.

    Examples
    --------
    This plane rises from 0.5 to 8.5 mGal toward the east.

    >>> import numpy as np
    >>> import geogis
    >>> axis = np.arange(0, 8001, 1000)
    >>> x, y = np.meshgrid(axis, axis)
    >>> grid = geogis.Grid.from_nodes(0.5 + x / 1000, axis, axis, "local", "mGal")
    >>> geogis.digit_map(grid, step=1, width=18).splitlines()[2]
    ' 0   2   4   6   8'
    """
    grid = as_grid(grid)
    check_positive(step=step, width=width)
    require_values(grid)
    step, columns = step or round_interval(grid), max(2, min(width, 1000) // 2)
    west, south, east, north = grid.bounds
    across, down = grid.ground_spacing() if grid.crs else np.array([grid.spacing]).T
    stretch = np.median(down / across) * grid.spacing[0] / grid.spacing[1]
    shape = (north - south) * stretch / ((east - west) or 1)
    rows = int(np.clip(round((columns - 1) * 2 * shape / _LINE_PER_CHARACTER) + 1, 1, _MOST_LINES))
    fine = densify(grid, min(8, 1 + 2 * columns // max(grid.shape)))
    x, y = np.meshgrid(np.linspace(west, east, columns), np.linspace(north, south, rows))
    lines = ["".join(map(_characters, row)).rstrip() for row in fine.sample(x, y) / step]
    unit, box = f"{step:g} {grid.unit}".strip(), " ".join(f"{edge:.10g}" for edge in grid.bounds)
    heading = tr(
        f"Units digit of value / {unit}, where even. W S E N: {box}",
        f"Dígito de las unidades de valor / {unit}, si es par. O S E N: {box}",
    )
    return "\n".join([heading, "", *lines, ""])


def _characters(value: float) -> str:
    digit = 1 if np.isnan(value) else int(abs(value) + 1e-9) % 10
    return "  " if digit % 2 else f"{'-' if value < 0 else ' '}{digit}"
