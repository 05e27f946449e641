"""A raster made ready for filtering: cut to its data, without its trend, and filled."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geogis.core.arrays import Bools, Floats
from geogis.core.crs import horizontal
from geogis.core.errors import InputError
from geogis.core.grid import Grid, require_values
from geogis.core.language import tr
from geogis.core.messages import note, warn

_FEWEST = 4
_MOSTLY_BLANK = 0.9


@dataclass(frozen=True)
class Plane:
    """A trend, in terms of row and column numbers."""

    level: float = 0.0
    per_row: float = 0.0
    per_column: float = 0.0

    def on(self, rows: slice, columns: int) -> Floats:
        down = self.level + self.per_row * np.arange(rows.start, rows.stop)
        return down[:, None] + self.per_column * np.arange(columns)


@dataclass(frozen=True)
class Surface:
    """The smallest window of ``grid`` that holds its data, with no blank left in ``values``."""

    grid: Grid
    window: tuple[slice, slice]
    values: Floats
    blank: Bools
    trend: Plane
    across: Floats  # Metres between columns, at each row.
    down: Floats  # Metres between rows.

    def to_ground(self, across: Any, down: Any) -> tuple[Any, Any]:
        """East and north parts of a gradient or wavenumber given along the rows and columns."""
        if not self.grid.rotated:
            return across, -down
        t, (width, height) = self.grid.transform, self.grid.spacing
        axes = np.linalg.inv([[t.a / width, t.d / width], [t.b / height, t.e / height]])
        return axes[0, 0] * across + axes[0, 1] * down, axes[1, 0] * across + axes[1, 1] * down

    def trend_slope(self) -> tuple[Floats, Floats]:
        """The trend's rise per metre eastward and northward, as a column with one per row."""
        across, down = self.across[:, None], self.down[:, None]
        return self.to_ground(self.trend.per_column / across, self.trend.per_row / down)

    def mean(self, values: Floats) -> float:
        """Over the nodes that hold data."""
        return float(values.mean(where=~self.blank))

    def to_grid(self, values: Floats, unit: str | None = None, /, **metadata: Any) -> Grid:
        """Values of the window, back on the grid's nodes and with its blanks."""
        values[self.blank] = np.nan
        if values.shape != self.grid.shape:
            inner, values = values, np.full(self.grid.shape, np.nan)
            values[self.window] = inner
        return self.grid.with_values(values, unit, **metadata)


def prepare(grid: Grid, *, detrend: bool = True) -> Surface:
    require_values(grid)
    across, down = grid.ground_spacing()
    _check_upright(grid)
    blank = np.isnan(grid.values)
    rows, columns = (np.flatnonzero(~blank.all(axis=axis)) for axis in (1, 0))
    _check_extent(len(rows), len(columns))
    window = slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
    values, blank = grid.values[window], blank[window]
    across, down = across[window[0]], down[window[0]]
    trend = _rim_plane(values, blank) if detrend else Plane()
    if blank.any():
        values = _filled(values, blank, trend, float(np.median(across / down)))
    return Surface(grid, window, values, blank, trend, across, down)


def _check_upright(grid: Grid) -> None:
    if grid.rotated and grid.crs is not None and horizontal(grid.crs).is_geographic:
        raise InputError(
            tr(
                "The raster is in degrees and rotated. Project it with 'geogis transform'.",
                "El ráster está en grados y rotado. Proyéctelo con 'geogis transform'.",
            )
        )


def _check_extent(rows: int, columns: int) -> None:
    if min(rows, columns) < _FEWEST:
        raise InputError(
            tr(
                f"The raster has values in {rows} rows and {columns} columns, and a Fourier "
                f"filter needs {_FEWEST} of each. Grid a larger area or with a finer spacing.",
                f"El ráster tiene valores en {rows} filas y {columns} columnas, y un filtro de "
                f"Fourier necesita {_FEWEST} de cada una. Grille un área mayor o con menor paso.",
            )
        )


def _rim_plane(values: Floats, blank: Bools) -> Plane:
    """The plane through the outermost values, the best guess of the field beyond them.

    A plane through all the values would take the anomalies in the middle for a level.
    """
    rows, columns = (np.flatnonzero(~blank.all(axis=axis)) for axis in (1, 0))
    height, width = blank.shape
    if blank.any():
        left, right = blank.argmin(axis=1)[rows], width - 1 - blank[:, ::-1].argmin(axis=1)[rows]
        top, foot = blank.argmin(axis=0)[columns], height - 1 - blank[::-1].argmin(axis=0)[columns]
    else:
        left, right = np.zeros_like(rows), np.full_like(rows, width - 1)
        top, foot = np.zeros_like(columns), np.full_like(columns, height - 1)
    row = np.concatenate([rows, rows, top, foot])
    column = np.concatenate([left, right, columns, columns])
    rim = values[row, column]
    places = np.column_stack([row - row.mean(), column - column.mean()])
    per_row, per_column = np.linalg.lstsq(places, rim - rim.mean(), rcond=None)[0]
    level = rim.mean() - per_row * row.mean() - per_column * column.mean()
    return Plane(float(level), float(per_row), float(per_column))


def _filled(values: Floats, blank: Bools, trend: Plane, aspect: float) -> Floats:
    from geogis.mapping.fourier.filling import fill_blanks  # Slow to load, and often not needed.

    count = int(blank.sum())
    note(
        tr(
            f"{count:,} blank nodes are filled for the transform, and stay blank in the result.",
            f"{count:,} nodos en blanco se rellenan para la transformada, y quedan en blanco en "
            "el resultado.",
        )
    )
    if count > _MOSTLY_BLANK * blank.size:
        warn(
            tr(
                f"{count / blank.size:.0%} of the nodes among the data are blank, so the result "
                "depends mostly on how they are filled. Filter each surveyed area by itself.",
                f"El {count / blank.size:.0%} de los nodos entre los datos está en blanco, así que "
                "el resultado depende sobre todo del relleno. Filtre cada área por separado.",
            )
        )
    plane = trend.on(slice(0, len(values)), values.shape[1])
    return fill_blanks(values - plane, aspect) + plane
