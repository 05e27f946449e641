"""Longitudes along the top of a projected map, and latitudes along its right side."""

import numpy as np
from matplotlib.axes import Axes
from pyproj import CRS

from geogis.core.arrays import Floats, wrapped
from geogis.core.language import tr
from geogis.spatial.crs import horizontal, to_degrees

_STEPS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30)
_SECONDS = (*_STEPS, *(60 * s for s in _STEPS[3:]), *(3600 * s for s in _STEPS[3:]))


def has_graticule(crs: CRS) -> bool:
    return bool(horizontal(crs).is_projected)


def add_graticule(axes: Axes, crs: CRS, inches: tuple[float, float]) -> None:
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    x, y = np.linspace(west, east, 60), np.linspace(south, north, 60)
    longitude = to_degrees(crs, x, np.full(60, north))[0]
    latitude = to_degrees(crs, np.full(60, east), y)[1]
    longitude = longitude[0] + wrapped(longitude - longitude[0])
    axes.tick_params(top=False, right=False)
    top, right = axes.secondary_xaxis("top"), axes.secondary_yaxis("right")
    top.set_ticks(*_ticks(x, longitude, inches[0], tr("EW", "EO")))
    right.set_ticks(*_ticks(y, latitude, inches[1], "NS"), rotation=90, va="center")
    for side in (top, right):
        side.tick_params(labelsize=7, colors="#4a5560", pad=2)


def _ticks(
    places: Floats, degrees: Floats, inches: float, letters: str
) -> tuple[list[float], list[str]]:
    change = np.diff(degrees)
    if not ((change > 0).all() or (change < 0).all()):
        return [], []  # Around a pole, or off the projection.
    order, seconds = np.argsort(degrees), degrees * 3600
    step = next(
        (s for s in _SECONDS if np.ptp(seconds) / s <= max(inches / 1.1, 1.5)), _SECONDS[-1]
    )
    marks = step * np.arange(np.ceil(seconds.min() / step), np.floor(seconds.max() / step) + 1)
    labels = [_label(wrapped(mark / 3600) * 3600, step, letters) for mark in marks]
    return np.interp(marks, seconds[order], places[order]).tolist(), labels


def _label(seconds: float, step: float, letters: str) -> str:
    minutes, tenths = divmod(round(abs(seconds) * 10), 600)
    text = f"{minutes // 60}°" + (f"{minutes % 60:02d}′" if step < 3600 else "")
    if step < 60:
        text += f"{tenths / 10:04.1f}″" if step < 1 else f"{tenths // 10:02d}″"
    return text + (letters[int(seconds < 0)] if minutes or tenths else "")
