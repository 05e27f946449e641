"""Grids as text: one node per line, with its x, y and value."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from geogis.core.arrays import Floats, Ints
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.io import icgem
from geogis.io.companions import beside
from geogis.io.rasters.gdal import check_band
from geogis.io.rasters.stored import (
    AxisUnit,
    Stored,
    axis_unit,
    check_last_column,
    one_unit,
    west_negative,
)
from geogis.spatial.crs import parse_crs
from geogis.spatial.grid import Grid, check_size
from geogis.tables.headers import matches, split_unit

if TYPE_CHECKING:
    import pandas as pd

SUFFIXES = (".xyz", ".csv")
_PAIRS = (("longitude", "latitude"), ("easting", "northing"), ("x", "y"))

Axis = tuple[Ints, Floats]  # Each coordinate's index along an even axis, and that axis.


def recognises(head: bytes, path: Path) -> bool:
    """Other formats go by .txt and .dat too."""
    if path.suffix.lower() not in (".txt", ".dat", ".tsv"):
        return path.suffix.lower() in SUFFIXES
    other = re.match(rb"(?i)\s*(ncols|nrows|DS[AB][AB]|north:|!|@)", head) or b"\0\0" in head
    return not (other or beside(path, ".hdr"))


def read(path: Path, band: int) -> Stored:
    """Nodes may come in any order, and blank ones may be left out."""
    # Here, so that other rasters are read without loading pandas.
    from geogis.io.tables.read import read_table
    from geogis.tables.columns import numbers

    table = read_table(path)
    pair, others = _columns(table)
    if not others:
        raise _no_grid(path)
    value = others[_chosen(others, band, path.name)]
    x, y, z = (numbers(table, name, blank_ok=name == value) for name in (*pair, value))
    east, north = (axis_unit(split_unit(name)[1] or "", path.name) for name in pair)
    axes: AxisUnit = one_unit(east, north, path.name)
    axes = "degree" if matches(pair, "longitude") and np.nanmax(np.abs(x)) <= 360 else axes
    stored = _gridded(x, y, z, split_unit(value)[1] or "", path)
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 600, 0))
        check_last_column(file.read(), path.name)
    return stored._replace(axes=stored.axes or axes)


def read_icgem(path: Path, band: int) -> Stored:
    """The first band is the model's value, and the next any height at which it was computed."""
    nodes = icgem.read_nodes(path)
    order = sorted(range(2, len(nodes.names)), key=lambda at: nodes.names[at].startswith("h_"))
    order = order[::-1] if nodes.names[2] == "height" else order
    at = order[_chosen([nodes.names[at] for at in order], band, path.name)]
    x, y, z = nodes.table[:, [0, 1, at]].T
    grid = _gridded(x, y, z, nodes.units[at], path).grid
    return Stored(grid, "degree", usual_crs=parse_crs(nodes.crs or "EPSG:4326"))


def _chosen(names: list[str], band: int, name: str) -> int:
    check_band(name, band, len(names))
    if len(names) > 1:
        choices = listing((f"{number}: {column}" for number, column in enumerate(names, 1)), 20)
        note(
            tr(
                f"'{names[band - 1]}' of {name} is read. --band chooses among {choices}.",
                f"Se lee '{names[band - 1]}' de {name}. --band elige entre {choices}.",
            )
        )
    return band - 1


def _columns(table: "pd.DataFrame") -> tuple[list[str], list[str]]:
    """The x and y, and the columns of values. One that numbers the nodes comes last."""
    names = list(table.columns)
    counters = [
        name
        for name in names
        if len(names) > 3
        and (
            matches([name], "station")
            or name == "line"
            or (table[name].dtype.kind == "i" and table[name].is_unique and _counts(table[name]))
        )
    ]
    names = [name for name in names if name not in counters] + counters
    named = ([*matches(names, x)[:1], *matches(names, y)[:1]] for x, y in _PAIRS)
    pair = next((found for found in named if len(found) == 2), names[:2])
    if any(matches(pair[:1], role) for role in ("y", "latitude", "northing")):
        pair.reverse()
    return pair, [name for name in names if name not in pair]


def _counts(column: "pd.Series") -> bool:
    return bool(column.is_monotonic_increasing or np.ptp(column.to_numpy()) == len(column) - 1)


def _gridded(x: Floats, y: Floats, z: Floats, unit: str, path: Path) -> Stored:
    if not np.isfinite(x + y).all():
        raise _no_grid(path)
    along_x, along_y, on_mercator = _positions(x), _positions(y), False
    if along_y is None and np.abs(y).max() < 86 and np.abs(x).max() <= 360:
        along_y, on_mercator = _positions(np.arcsinh(np.tan(np.radians(y)))), True
    if along_x is None or along_y is None:
        raise _no_grid(path)
    (columns, across), (rows, down) = along_x, along_y
    check_size(len(down), len(across), across[1] - across[0])
    if (
        len(np.unique(rows * len(across) + columns)) < len(z)
        or len(z) < len(down) * len(across) / 50
    ):
        raise _no_grid(path)
    _check_last_row(rows, columns, path.name)
    values = np.full((len(down), len(across)), np.nan)
    values[rows, columns] = z
    if not on_mercator:
        return Stored(Grid.from_nodes(values, across, down, None, unit))
    values, latitudes = _on_even_latitudes(values, down, path.name)
    return Stored(Grid.from_nodes(values, west_negative(across), latitudes, None, unit), "degree")


def _positions(axis: Floats) -> Axis | None:
    distinct = np.unique(axis)
    gaps = np.diff(distinct)
    if not len(gaps) or np.ptp(distinct) / gaps.min() > 50 * len(distinct):
        return None
    count = int(np.rint(gaps / np.median(gaps[gaps < 1.5 * gaps.min()])).sum())
    place = (axis - distinct[0]) / np.ptp(distinct) * count
    if np.abs(place - np.rint(place)).max() > 0.05:
        return None
    return np.rint(place).astype(np.int64), np.linspace(distinct[0], distinct[-1], count + 1)


def _check_last_row(rows: Ints, columns: Ints, name: str) -> None:
    """With no header to go by, only a last row that stops half way shows a cut."""
    for slow, fast in ((rows, columns), (columns, rows)):
        last, width = slow == slow[-1], fast.max() + 1
        whole_before = (~last).sum() == slow.max() * width and slow[0] == slow[width - 1]
        if whole_before and fast[-1] != fast[width - 1] and last[-last.sum() :].all():
            warn(
                tr(
                    f"The last row of {name} stops half way. The file may be cut short.",
                    f"La última fila de {name} queda a medias. El archivo puede estar truncado.",
                )
            )


def _on_even_latitudes(values: Floats, mercator: Floats, name: str) -> tuple[Floats, Floats]:
    """Grids from satellite altimetry have their rows evenly spaced on Mercator's sphere."""
    from scipy.interpolate import make_interp_spline

    rows = np.degrees(np.arctan(np.sinh(mercator)))
    even = np.linspace(rows[0], rows[-1], math.ceil(np.ptp(rows) / np.diff(rows).min()) + 1)
    note(
        tr(
            f"The {len(rows)} rows of {name} are spaced as on a Mercator map. They are "
            f"interpolated to {len(even)} evenly spaced latitudes.",
            f"Las {len(rows)} filas de {name} están espaciadas como en un mapa Mercator. Se "
            f"interpolan a {len(even)} latitudes equidistantes.",
        )
    )
    # A cubic would carry a blank along its whole column.
    whole = np.isfinite(values).all(axis=0) & (len(rows) > 3)
    result = np.empty((len(even), values.shape[1]))
    for column in np.flatnonzero(~whole):
        result[:, column] = np.interp(even, rows, values[:, column])
    if whole.any():
        result[:, whole] = make_interp_spline(rows, values[:, whole])(even)
    return result, even


def _no_grid(path: Path) -> InputError:
    return InputError(
        tr(
            f"{path.name} is not x, y and a value on evenly spaced nodes. Make a raster "
            "from scattered points with 'geogis grid'.",
            f"{path.name} no tiene x, y y un valor sobre nodos equidistantes. Con "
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
