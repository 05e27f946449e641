"""The Fourier transform of a raster, and the way back through a filter.

The transform is taken one axis at a time, in strips that fit the processor's cache. The padded
raster, four times as large as the data, is never held whole.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from geogis.core.arrays import Floats
from geogis.core.errors import InputError
from geogis.core.grid import Grid
from geogis.core.language import tr
from geogis.core.tiles import run_tiles
from geogis.mapping.fourier.padding import extend, extend_briefly
from geogis.mapping.fourier.surface import prepare

PADDING = 0.5
_MOST_PADDING = 2.0
_STRIP = 120_000  # nodes
# Where cells narrow with latitude, results for widths this far apart are blended.
_WIDTH_STEP, _SAME_WIDTH, _MOST_NARROWING = 0.03, 0.001, 4.0

Complex = NDArray[np.complex128]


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
    """A raster that filters can be applied to. ``padding=0`` takes it as periodic."""

    def __init__(self, grid: Grid, padding: float, *, directional: bool = False) -> None:
        _check_padding(padding)
        self._extend = extend_briefly if directional else extend
        self.surface = prepare(grid, detrend=padding > 0)
        self._rows, self._columns = self.surface.values.shape
        self._height, self._width = (
            fft.next_fast_len(math.ceil(count * (1 + 2 * padding)), real=True) if padding else count
            for count in (self._rows, self._columns)
        )
        self._cells = self._reference_cells()
        self._by_row = np.empty((self._rows, self._width // 2 + 1), complex)
        _in_strips(self._transform_rows, self._rows, self._width)

    def apply(self, response: Response, *, trend: float = 0.0) -> Floats:
        """The filtered window, with the trend put back ``trend`` times."""
        result = np.zeros((self._rows, self._columns))
        for cell, weights in self._cells:
            self._add(result, response, cell, weights, trend)
        return result

    def powers(self) -> Iterator[tuple[Waves, Floats]]:
        """The power of half of the padded spectrum, strip by strip."""
        cell, _ = self._cells[len(self._cells) // 2]
        for strip in _strips(self._by_row.shape[1], self._height):
            yield self._waves(strip, cell), np.abs(self._spectrum(strip)) ** 2

    def _transform_rows(self, rows: slice) -> None:
        anomaly = self.surface.values[rows] - self.surface.trend.on(rows, self._columns)
        self._by_row[rows] = fft.rfft(self._extend(anomaly, self._width))

    def _spectrum(self, strip: slice) -> Complex:
        """Some columns of the spectrum, each as a row."""
        columns = self._by_row[:, strip].T.copy()
        return fft.fft(self._extend(columns, self._height), overwrite_x=True)

    def _waves(self, strip: slice, cell: tuple[float, float]) -> Waves:
        across = 2 * np.pi * np.arange(strip.start, strip.stop)[:, None] / (self._width * cell[0])
        down = 2 * np.pi * fft.fftfreq(self._height, cell[1])[None, :]
        return Waves(*self.surface.to_ground(across, down))

    def _add(
        self,
        result: Floats,
        response: Response,
        cell: tuple[float, float],
        weights: Floats,
        trend: float,
    ) -> None:
        filtered = np.empty_like(self._by_row)

        def filter_columns(strip: slice) -> None:
            spectrum = self._spectrum(strip)
            spectrum *= response(self._waves(strip, cell))
            filtered[:, strip] = fft.ifft(spectrum, overwrite_x=True)[:, : self._rows].T

        def restore_rows(rows: slice) -> None:
            if weights[rows].any():
                values = fft.irfft(filtered[rows], self._width)[:, : self._columns]
                values += trend * self.surface.trend.on(rows, self._columns)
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


def _strips(count: int, length: int) -> list[slice]:
    step = max(4, _STRIP // length)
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
