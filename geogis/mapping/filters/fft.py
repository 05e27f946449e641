"""A raster's Fourier transform, and the way back through a filter: trend, blanks and edges.

The transform is taken one axis at a time, in strips that fit the processor's cache. The padded
raster, four times as large as the data, is never held whole.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy import fft  # The same code as scipy's, which takes a third of a second to load.
from numpy.typing import NDArray

from geogis.core.arrays import Bools, Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.core.parallel import run_tiles
from geogis.spatial.crs import horizontal
from geogis.spatial.grid import Grid, require_values

# Cells over which an edge's curvature is carried on. Longer would amplify its noise.
_CURVATURE_REACH = 3.0
_SHORT_MIRROR, _SHORT_LEVEL = 10, 20  # cells

_FEWEST = 4
_MOSTLY_BLANK = 0.9

_MOST_PADDING = 2.0
_STRIP = 60_000  # nodes
# Where cells narrow with latitude, results for widths this far apart are blended.
_WIDTH_STEP, _SAME_WIDTH, _MOST_NARROWING = 0.03, 0.001, 4.0

Complex = NDArray[np.complex128]


def extend(lines: NDArray[Any], length: int) -> NDArray[Any]:
    """Each row of ``lines``, continued to ``length`` so that its end joins its start.

    The level passes smoothly from one edge's to the other's. On it, each edge is mirrored
    through its last node and faded out, which keeps the slope; a short term keeps the curvature.
    The extension is linear, so it may be applied to a spectrum taken along the other axis.
    """
    count = lines.shape[1]
    gap = length - count
    if not gap:
        return lines
    whole = np.empty((len(lines), length), lines.dtype)
    whole[:, :count] = lines
    first, last = lines[:, :1], lines[:, -1:]
    whole[:, count:] = first + (last - first) * _fade(gap)
    reach = min(gap // 2, count - 1)
    whole[:, count : count + reach] += _mirror(lines[:, ::-1], reach)
    whole[:, length - reach :] += _mirror(lines, reach)[:, ::-1]
    return whole


def extend_briefly(lines: NDArray[Any], length: int) -> NDArray[Any]:
    """As :func:`extend`, but falling to zero within a few cells.

    It is for filters that depend on direction: a mirror image has another strike and another
    magnetisation than the original, and an edge that is drawn out strikes along the axis.
    """
    count = lines.shape[1]
    whole = np.zeros((len(lines), length), lines.dtype)
    whole[:, :count] = lines
    reach = min((length - count) // 2, _SHORT_LEVEL)
    mirrored = min(reach, _SHORT_MIRROR, count - 1)
    for inward, beyond in ((lines[:, ::-1], whole[:, count:]), (lines, whole[:, ::-1])):
        beyond[:, :reach] += inward[:, :1] * _fade(reach)
        beyond[:, :mirrored] += _mirror(inward, mirrored)
    return whole


def _fade(count: int) -> NDArray[np.float64]:
    """From 1 to 0, with neither slope nor curvature at its ends."""
    part = np.arange(1, count + 1) / (count + 1)
    return 1 - part + np.sin(2 * np.pi * part) / (2 * np.pi)


def _mirror(lines: NDArray[Any], reach: int) -> NDArray[Any]:
    """What is added to the edge's level at 1, 2 … ``reach`` nodes before the start."""
    edge = lines[:, :1]
    beyond = edge - lines[:, 1 : reach + 1]
    near = np.arange(1, min(reach, (lines.shape[1] - 1) // 2, int(5 * _CURVATURE_REACH)) + 1)
    curvature = edge - 2 * lines[:, near] + lines[:, 2 * near]
    squared = (near / _CURVATURE_REACH) ** 2
    beyond[:, : len(near)] += curvature * (1 + squared) * np.exp(-squared)
    beyond *= _fade(reach)
    return beyond


@dataclass(frozen=True)
class Plane:
    """A trend, in terms of row and column numbers."""

    level: float = 0.0
    per_row: float = 0.0
    per_column: float = 0.0

    def on(self, rows: slice, columns: int) -> Floats:
        down = self.level + self.per_row * np.arange(rows.start, rows.stop)
        return down[:, None] + self.per_column * np.arange(columns)

    def times(self, factor: float) -> "Plane":
        return Plane(factor * self.level, factor * self.per_row, factor * self.per_column)


@dataclass(frozen=True)
class FilledRaster:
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


def prepare(grid: Grid, *, detrend: bool = True) -> FilledRaster:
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
    return FilledRaster(grid, window, values, blank, trend, across, down)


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
    from geogis.mapping.filters.filling import fill_blanks  # Slow to load, and often not needed.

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


@dataclass(frozen=True)
class Waves:
    """Wavenumbers in radians per metre. The two parts broadcast against each other."""

    east: Floats
    north: Floats

    @cached_property
    def size(self) -> Floats:
        return np.sqrt(self.east**2 + self.north**2)


Response = Callable[[Waves], NDArray[Any]]


class Transform:
    """A raster that filters can be applied to. ``padding=0`` takes it as periodic.

    Where the filters pass nothing above a ``highest`` wavenumber, that part is not worked out.
    """

    def __init__(
        self, grid: Grid, padding: float, *, directional: bool = False, highest: float = math.inf
    ) -> None:
        _check_padding(padding)
        self._extend = extend_briefly if directional else extend
        self.surface = prepare(grid, detrend=padding > 0)
        self._rows, self._columns = self.surface.values.shape
        self._height, self._width = (
            _fast_length(math.ceil(count * (1 + 2 * padding))) if padding else count
            for count in (self._rows, self._columns)
        )
        self._cells = self._reference_cells()
        waves = highest * self._width * self.surface.across.max() / (2 * np.pi)  # along a row
        self._by_row = np.empty((self._rows, int(min(self._width // 2, waves)) + 1), complex)
        _in_strips(self._transform_rows, self._rows, self._width)

    def apply(self, response: Response, *, trend: float = 0.0, last: bool = False) -> Floats:
        """The filtered window, with the trend put back ``trend`` times.

        The ``last`` filter works in the transform's own memory, and so uses it up.
        """
        result = np.zeros((self._rows, self._columns))
        in_place = last and len(self._cells) == 1
        filtered = self._by_row if in_place else np.empty_like(self._by_row)
        for cell, weights in self._cells:
            self._add(result, filtered, response, cell, weights, trend)
        if last:
            del self._by_row
        return result

    def powers(self) -> Iterator[tuple[Waves, Floats]]:
        """The power of half of the padded spectrum, strip by strip."""
        cell, _ = self._cells[len(self._cells) // 2]
        for strip in _strips(self._by_row.shape[1], self._height):
            yield self._waves(strip, cell), np.abs(self._spectrum(strip)) ** 2

    def _transform_rows(self, rows: slice) -> None:
        anomaly = self.surface.values[rows] - self.surface.trend.on(rows, self._columns)
        spectrum = fft.rfft(self._extend(anomaly, self._width))
        self._by_row[rows] = spectrum[:, : self._by_row.shape[1]]

    def _spectrum(self, strip: slice) -> Complex:
        """Some columns of the spectrum, each as a row."""
        columns = self._by_row[:, strip].T.copy()
        return fft.fft(self._extend(columns, self._height))

    def _waves(self, strip: slice, cell: tuple[float, float]) -> Waves:
        across = 2 * np.pi * np.arange(strip.start, strip.stop)[:, None] / (self._width * cell[0])
        down = 2 * np.pi * fft.fftfreq(self._height, cell[1])[None, :]
        return Waves(*self.surface.to_ground(across, down))

    def _add(
        self,
        result: Floats,
        filtered: Complex,
        response: Response,
        cell: tuple[float, float],
        weights: Floats,
        trend: float,
    ) -> None:
        def filter_columns(strip: slice) -> None:
            spectrum = self._spectrum(strip)
            spectrum *= response(self._waves(strip, cell))
            filtered[:, strip] = fft.ifft(spectrum)[:, : self._rows].T

        def restore_rows(rows: slice) -> None:
            if weights[rows].any():
                # numpy transforms several rows at once only if it need not pad them itself.
                spectrum = np.zeros((rows.stop - rows.start, self._width // 2 + 1), complex)
                spectrum[:, : filtered.shape[1]] = filtered[rows]
                values = fft.irfft(spectrum, self._width)[:, : self._columns]
                if trend:
                    values += self.surface.trend.times(trend).on(rows, self._columns)
                if len(self._cells) == 1:
                    result[rows] = values
                else:
                    result[rows] += values * weights[rows, None]

        _in_strips(filter_columns, filtered.shape[1], self._height)
        _in_strips(restore_rows, self._rows, self._width)

    def _reference_cells(self) -> list[tuple[tuple[float, float], Floats]]:
        """Cell sizes to filter with, each with its weight in every row."""
        across, down = self.surface.across, self.surface.down
        _check_narrowing(across)
        widths = np.log(across)
        if np.ptp(widths) < _SAME_WIDTH:
            return [((float(across.mean()), float(down.mean())), np.ones(self._rows))]
        count = math.ceil(np.ptp(widths) / _WIDTH_STEP) + 1
        chosen, order = np.linspace(widths.min(), widths.max(), count), np.argsort(widths)
        heights = np.interp(chosen, widths[order], down[order])
        return [
            ((math.exp(width), float(height)), np.interp(widths, chosen, own))
            for width, height, own in zip(chosen, heights, np.eye(count), strict=True)
        ]


def _fast_length(least: int) -> int:
    """The first length from ``least`` on with no prime factor above 5."""
    powers = range(least.bit_length() + 1)
    odd = (3**threes * 5**fives for threes in powers for fives in powers)
    return min(part << ((least - 1) // part).bit_length() for part in odd)


def _strips(count: int, length: int) -> list[slice]:
    step = 4 * max(1, _STRIP // length // 4)  # The processor takes up to four lines at once.
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def _in_strips(work: Callable[[slice], None], count: int, length: int) -> None:
    strips = [(strip,) for strip in _strips(count, length)]
    label = tr("Fourier transform", "Transformada de Fourier")
    for _ in run_tiles(work, strips, len(strips), label):
        pass


def _check_padding(padding: float) -> None:
    if not 0 <= padding <= _MOST_PADDING:
        raise InputError(
            tr(
                f"--padding is a share of the raster's side, from 0 to {_MOST_PADDING:g}, not "
                f"{padding:g}.",
                f"--padding es una fracción del lado del ráster, de 0 a {_MOST_PADDING:g}, no "
                f"{padding:g}.",
            )
        )


def _check_narrowing(across: Floats) -> None:
    if not across.max() <= _MOST_NARROWING * across.min():
        raise InputError(
            tr(
                f"The raster's cells are more than {_MOST_NARROWING:g} times wider in some rows "
                "than in others, too many latitudes for a flat filter. Clip it to a region, or "
                "project it with 'geogis transform'.",
                f"Las celdas del ráster son más de {_MOST_NARROWING:g} veces más anchas en unas "
                "filas que en otras: demasiadas latitudes para un filtro plano. Recórtelo a una "
                "región, o proyéctelo con 'geogis transform'.",
            )
        )
