"""Grids as text: one node per line, with its x, y and value."""

import math
from pathlib import Path

import numpy as np

from geogis.core.arrays import Floats, Ints
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.spatial.grid import Grid, check_size
from geogis.tables.headers import matches

SUFFIXES = (".xyz", ".csv")


def read(path: Path) -> Grid:
    """Nodes may come in any order, and blank ones may be left out."""
    # Here, so that other rasters are read without loading pandas.
    from geogis.io.tables.read import read_table
    from geogis.tables.columns import numbers

    table = read_table(path)
    names = list(table.columns)
    if len(names) != 3:
        raise _no_grid(path)
    if any(matches(names[:1], role) for role in ("y", "latitude", "northing")):
        names[:2] = names[1::-1]
    x, y, z = (numbers(table, name, blank_ok=name == names[2]) for name in names)
    if not np.isfinite(x + y).all():
        raise _no_grid(path)
    (columns, across), (rows, down) = _positions(x, path), _positions(y, path)
    check_size(len(down), len(across), across[1] - across[0])
    if (
        len(np.unique(rows * len(across) + columns)) < len(z)
        or len(z) < len(down) * len(across) / 50
    ):
        raise _no_grid(path)
    values = np.full((len(down), len(across)), np.nan)
    values[rows, columns] = z
    return Grid.from_nodes(values, across, down, None)


def _positions(axis: Floats, path: Path) -> tuple[Ints, Floats]:
    """Each coordinate's index along an even axis, and that axis."""
    distinct = np.unique(axis)
    gaps = np.diff(distinct)
    if not len(gaps) or np.ptp(distinct) / gaps.min() > 50 * len(distinct):
        raise _no_grid(path)
    count = int(np.rint(gaps / np.median(gaps[gaps < 1.5 * gaps.min()])).sum())
    place = (axis - distinct[0]) / np.ptp(distinct) * count
    if np.abs(place - np.rint(place)).max() > 0.05:
        raise _no_grid(path)
    return np.rint(place).astype(np.int64), np.linspace(distinct[0], distinct[-1], count + 1)


def _no_grid(path: Path) -> InputError:
    return InputError(
        tr(
            f"{path.name} is not three columns (x, y, value) on evenly spaced nodes. Make a raster "
            "from scattered points with 'geogis grid'.",
            f"{path.name} no tiene tres columnas (x, y, valor) sobre nodos equidistantes. Con "
            "puntos dispersos, haga un ráster con 'geogis grid'.",
        )
    )


def write(grid: Grid, path: Path) -> None:
    """Blank nodes are left out: programs agree on no mark for them."""
    columns = grid.x.tolist()
    with path.open("w", encoding="ascii") as file:
        for y, row in zip(grid.y.tolist(), grid.values, strict=True):
            nodes = zip(columns, row.tolist(), strict=True)
            file.writelines(f"{x} {y} {z}\n" for x, z in nodes if not math.isnan(z))
