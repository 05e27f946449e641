"""A raster's gradient along its own axes, high enough above it for the noise not to rule."""

from dataclasses import dataclass

import numpy as np
from affine import Affine

from geogis.core.arrays import Floats
from geogis.mapping.filters.fft import FilledRaster, Transform
from geogis.mapping.filters.noise import white_noise
from geogis.mapping.options import PADDING
from geogis.spatial.grid import Grid

_CLEAR = 120.0  # The strong gradients are wanted this many times above those of the noise.
_HEIGHTS = (0, 0.5, 1, 1.5, 2, 3, 4, 6, 8)  # cells


@dataclass(frozen=True)
class Gradients:
    """Per metre, ``height`` metres above the raster."""

    values: Floats
    across: Floats  # Toward the later columns.
    along: Floats  # Toward the later rows.
    down: Floats
    height: float
    gain: float  # The gradient that a unit of noise gives.


def noise_of(surface: FilledRaster) -> float:
    """A gridder smooths the noise out of sight, but records how well it predicts a station."""
    recorded = float(surface.grid.metadata.get("cross_validation_rms") or 0)
    rounding = 1e-12 * float(np.abs(surface.values).max())
    return max(white_noise(np.where(surface.blank, np.nan, surface.values)), recorded, rounding)


def _transform(surface: FilledRaster, values: Floats) -> Transform:
    grid, (rows, columns) = surface.grid, surface.window
    t, (x, y) = grid.transform, grid.locate(rows.start - 0.5, columns.start - 0.5)
    moved = Affine(t.a, t.b, float(x), t.d, t.e, float(y))
    return Transform(Grid(values, moved, grid.crs), PADDING)


def gradients_of(surface: FilledRaster, values: Floats, height: float) -> Gradients:
    """``values`` are on the nodes of the surface's window. Their regional slope is left out."""
    transform = _transform(surface, values)
    field, east, north, down = (
        transform.apply(lambda k, rate=rate: rate(k) * np.exp(-height * k.size))  # type: ignore[misc]
        for rate in (lambda k: 1, lambda k: 1j * k.east, lambda k: 1j * k.north, lambda k: k.size)
    )
    (a, b), (c, d) = surface.to_ground(1.0, 0.0), surface.to_ground(0.0, 1.0)
    across, along = np.tensordot(np.linalg.inv([[a, c], [b, d]]), [east, north], 1)
    return Gradients(field, across, along, down, height, noise_gain(surface, height))


def noise_gain(surface: FilledRaster, height: float, order: int = 1) -> float:
    """The vertical derivative of that order, per metre, that a unit of noise gives at a height."""
    part = np.pi * (np.arange(64) + 0.5) / 64
    k = np.hypot(part[:, None] / np.median(surface.down), part / np.median(surface.across))
    return float(np.sqrt(np.mean((k**order * np.exp(-height * k)) ** 2)))


def quiet_height(surface: FilledRaster, noise: float) -> float:
    """The least continuation that lifts the strong gradients clear of the noise."""
    cell = float(np.median(np.sqrt(surface.across * surface.down)))
    transform, clearest = _transform(surface, surface.values), (0.0, 0.0)
    for height in (cells * cell for cells in _HEIGHTS if cells <= min(surface.values.shape) / 10):
        down = transform.apply(lambda k, up=height: k.size * np.exp(-up * k.size))  # type: ignore[misc]
        strong = float(np.quantile(np.abs(down[~surface.blank]), 0.995))
        if strong >= _CLEAR * noise * noise_gain(surface, height):
            return float(f"{height:.3g}")
        clearest = max(clearest, (strong / noise_gain(surface, height), height))
    return float(f"{clearest[1]:.3g}")
