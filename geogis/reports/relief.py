"""A grid as colours: the scale, the sun's shading, and a smooth outline to show them in."""

import contourpy
import numpy as np
from matplotlib import colormaps
from matplotlib.colors import FuncNorm, Normalize
from matplotlib.path import Path
from scipy import ndimage

from geogis.core.arrays import Bools, Floats
from geogis.core.colours import RAMPS, colour_range

_SUN_ALTITUDE = np.radians(40)
_STEEP = 0.9  # The steepest tenth of the map is drawn with slopes above this.
_ROUNDING, _INSIDE = 1.1, 0.66  # cells, and the level of the blurred mask that is the outline


def colour_scale(
    values: Floats, style: str, equalised: bool, limits: tuple[float, float] | None
) -> Normalize:
    """Equalised colours each cover the same area. Zero stays in the middle of a diverging ramp."""
    low, high = limits or colour_range(values, style)
    high = high if high > low else low + max(abs(low), 1) * 1e-6
    within = values[(values >= low) & (values <= high)]
    if not equalised or len(within) < 2:
        return Normalize(low, high)
    shares = np.linspace(0, 1, 33)
    knots = np.quantile(within, shares)
    if style == "diverging" and low < 0 < high:
        sizes = np.quantile(np.abs(within), shares[::2]) / (np.abs(within).max() or 1)
        knots = np.concatenate([low * sizes[:0:-1], [0], high * sizes[1:]])
    knots[[0, -1]] = low, high
    # A little of the linear scale keeps the knots apart where many values are equal.
    knots = 0.99 * knots + 0.01 * (low + shares * (high - low))
    knots, shares = np.r_[2 * low - high, knots, 2 * high - low], np.r_[-1, shares, 2]
    functions = (lambda v: np.interp(v, knots, shares), lambda s: np.interp(s, shares, knots))
    return FuncNorm(functions, low, high)


def painted(
    values: Floats, style: str, scale: Normalize, shading: float, azimuth: float, aspect: float
) -> np.ndarray:
    """RGBA bytes. ``azimuth`` is the sun's from the first row's side, clockwise; ``aspect`` is a
    cell's width over its height. The colours run on over the blanks, for an outline to cut."""
    blank = np.isnan(values)
    if blank.all():
        return np.zeros((*values.shape, 4), np.uint8)
    light = _light(values, azimuth, aspect) if shading and min(values.shape) > 2 else None
    if blank.any():
        nearest = tuple(
            ndimage.distance_transform_edt(blank, return_distances=False, return_indices=True)
        )
        values, light = values[nearest], None if light is None else light[nearest]
    colours = colormaps[RAMPS[style]](scale(values.ravel()).reshape(values.shape), bytes=True)
    if light is not None:
        rgb, light = (
            colours[..., :3].astype(np.float32),
            (shading * light[..., None]).astype(np.float32),
        )
        # Level ground keeps the colour of the bar.
        colours[..., :3] = rgb + np.where(light < 0, 0.7 * rgb, 0.8 * (255 - rgb)) * light
    return np.asarray(colours)


def _light(values: Floats, azimuth: float, aspect: float) -> Floats:
    """From −1 in full shade to 1 facing the sun; zero on level ground."""
    east, south = _slope(values) / aspect, _slope(values.T).T
    steep = np.quantile(np.hypot(east, south)[np.isfinite(values)], 0.9)
    if steep <= 1e-12 * np.nanmax(np.abs(values)):
        return np.zeros(values.shape)
    east, south, turn = east * _STEEP / steep, south * _STEEP / steep, np.radians(azimuth)
    toward, level = south * np.cos(turn) - east * np.sin(turn), np.sin(_SUN_ALTITUDE)
    lit = (level + np.cos(_SUN_ALTITUDE) * toward) / np.sqrt(1 + east**2 + south**2)
    return np.asarray(np.clip((lit - level) / level, -1, 1))


def _slope(values: Floats) -> Floats:
    """Per column; from one side next to a blank."""
    steps = np.pad(np.diff(values), ((0, 0), (1, 1)), constant_values=np.nan)
    behind, ahead = steps[:, :-1], steps[:, 1:]
    return np.asarray(np.nan_to_num(np.fmin(behind, ahead) + np.fmax(behind, ahead)) / 2)


def smooth_outline(known: Bools) -> Path | None:
    """The edge of the values without the cells' steps, in columns and rows from the first corner.

    It runs just inside the outermost nodes, where the contours end. ``None`` where it would hide
    values, as on a raster of scattered cells.
    """
    blurred = ndimage.gaussian_filter(known.astype(np.float32), _ROUNDING, mode="nearest")
    if min(known.shape) < 2 or (blurred > _INSIDE).sum() < 0.7 * known.sum():
        return None
    return region(blurred, _INSIDE)


def region(values: Floats, level: float) -> Path | None:
    """Where the values are above a level, in columns and rows from the first corner."""
    rows, columns = (np.arange(size) + 0.5 for size in values.shape)
    tracer = contourpy.contour_generator(columns, rows, values, fill_type="ChunkCombinedCode")
    (points,), (codes,) = tracer.filled(level, np.inf)  # type: ignore[misc]
    return None if points is None else Path(points, codes)
