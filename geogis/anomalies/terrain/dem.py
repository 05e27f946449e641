"""DEMs as the terrain sums read them: by window, in metres, and placed against the stations."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np
from affine import Affine
from pyproj import CRS

import geogis
from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.effects import needs
from geogis.core.errors import CrsError
from geogis.core.language import tr
from geogis.spatial.area_of_use import ground_steps
from geogis.spatial.choose_operation import ONE_DATUM, choose_operation
from geogis.spatial.crs import horizontal, same_crs
from geogis.spatial.given_operation import OperationLike
from geogis.spatial.grid import Grid, GridLike, as_grid
from geogis.spatial.registry import same_datum
from geogis.tables.heights import raster_height_factor

_PIECE = 1024  # cells on a side that are read at once
_LOWEST, _HIGHEST = -11_100.0, 8_900.0  # beyond the deepest trench and the highest peak
_USUAL_VOID = -9999.0


@runtime_checkable
class Dem(Protocol):
    """A raster that can read a window of itself."""

    @property
    def name(self) -> str: ...
    @property
    def shape(self) -> tuple[int, int]: ...
    @property
    def transform(self) -> Affine: ...
    @property
    def crs(self) -> CRS | None: ...
    @property
    def unit(self) -> str: ...
    def window(self, rows: slice, columns: slice) -> Floats:
        """The values of cells within the raster. NaN is no data."""


DemLike: TypeAlias = Dem | GridLike


class GridDem:
    def __init__(self, grid: Grid, name: str) -> None:
        self.name, self.shape, self.transform = name, grid.shape, grid.transform
        self.crs, self.unit, self._values = grid.crs, grid.unit, grid.values

    def window(self, rows: slice, columns: slice) -> Floats:
        return self._values[rows, columns]


def as_dem(raster: object, name: str) -> Dem:
    """A path is opened for reading by window. Its file closes when the work lets go of it."""
    if isinstance(raster, Dem):
        return raster
    if isinstance(raster, str | Path):
        return geogis.open_dem(raster)
    return GridDem(as_grid(raster), name)


def as_dems(dem: DemLike | Sequence[DemLike]) -> list[Dem]:
    if isinstance(dem, str | Path) or not isinstance(dem, Sequence) or not len(dem):
        return [as_dem(dem, "DEM")]
    return [as_dem(one, f"DEM {number}") for number, one in enumerate(dem, 1)]


def require_crs(dem: Dem, option: str) -> CRS:
    if dem.crs is None:
        raise CrsError(
            tr(
                f"{dem.name} does not state its CRS. Give it with {option}.",
                f"{dem.name} no declara su SRC. Indíquelo con {option}.",
            )
        )
    return dem.crs


def impossible(heights: Floats) -> Bools:
    """Where a height can only be a void that its file does not declare."""
    return (heights < _LOWEST) | (heights > _HIGHEST) | (heights == _USUAL_VOID)


class Placed:
    """A raster, and the way between its cells and the stations' CRS."""

    def __init__(
        self, dem: Dem, crs: CRS, x: Floats, y: Floats, operation: OperationLike | None
    ) -> None:
        self.dem, self.crs = dem, require_crs(dem, "--dem-crs")
        self.frame = Frame(self.crs, crs, x, y, operation)
        middle = apply(dem.transform, np.array([dem.shape[1] / 2]), np.array([dem.shape[0] / 2]))
        self._middle = float(middle[0][0])
        across, down = ground_steps(dem.crs, dem.transform, *middle)
        self.cell = float(np.sqrt(across[0] * down[0]))  # in metres
        self.wraps = self.frame.geographic and abs(dem.transform.a) * dem.shape[1] > 350

    def cells(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The column and row, with fractions, of points in the raster's own CRS."""
        return apply(~self.dem.transform, self.frame.nearest_turn(x, self._middle), y)

    def holds(self, column: Floats, row: Floats) -> Bools:
        rows, columns = self.dem.shape
        return (row >= 0) & (row < rows) & (column >= 0) & (column < columns)

    def window(self, rows: slice, columns: slice) -> Floats:
        return self.dem.window(rows, columns)

    def pick(self, column: Floats, row: Floats) -> Floats:
        """The value of the cell under each point; NaN outside the raster."""
        values, inside = np.full(column.shape, np.nan), self.holds(column, row)
        if inside.any():
            values[inside] = self._pick(column[inside].astype(int), row[inside].astype(int))
        return values

    def _pick(self, column: Ints, row: Ints) -> Floats:
        top, left, bottom, right = row.min(), column.min(), row.max() + 1, column.max() + 1
        if max(bottom - top, right - left) <= _PIECE:
            return self.window(slice(top, bottom), slice(left, right))[row - top, column - left]
        first = row < (top + bottom) // 2 if bottom - top > _PIECE else column < (left + right) // 2
        values = np.empty(len(row))
        for half in (first, ~first):
            values[half] = self._pick(column[half], row[half])
        return values


class Elevations(Placed):
    """A DEM in metres, with its undeclared voids blanked and remembered."""

    void: float | None = None

    @cached_property
    def _factor(self) -> float:
        return raster_height_factor(self.dem.name, self.dem.unit, self.dem.crs)

    def window(self, rows: slice, columns: slice) -> Floats:
        heights = self.dem.window(rows, columns) * self._factor
        if (wild := impossible(heights)).any():
            self.void, heights[wild] = float(heights[wild][0]), np.nan
        return heights


class Frame:
    """The way between the stations' CRS and another, by one operation for all of them."""

    def __init__(
        self, other: CRS, crs: CRS, x: Floats, y: Floats, operation: OperationLike | None = None
    ) -> None:
        source, target = (c if c.is_bound else horizontal(c) for c in (crs, other))
        self.geographic = horizontal(other).is_geographic
        self._definition, self._operation = target.to_wkt(), None
        shifted = False
        if not same_crs(source, target):
            shifted = operation is not None and not same_datum(source, target)
            self._operation = choose_operation(source, target, x, y, operation if shifted else None)
        needs(shifted, ONE_DATUM, operation=operation)

    def same_as(self, other: "Frame") -> bool:
        return self._definition == other._definition

    def enter(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """From the stations' CRS."""
        return (x, y) if self._operation is None else self._operation.forward(x, y)

    def leave(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """To the stations' CRS."""
        return (x, y) if self._operation is None else self._operation.inverse(x, y)

    def nearest_turn(self, x: Floats, middle: float) -> Floats:
        """Longitudes within 180° of ``middle``; eastings as they are."""
        return x - 360 * np.round((x - middle) / 360) if self.geographic else x


def apply(transform: Affine, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    a, b, c, d, e, f = transform[:6]
    return a * x + b * y + c, d * x + e * y + f
