"""Derivatives of a potential field, and the edge maps made of them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from geogis.core.arrays import Floats
from geogis.core.checks import check_choice, check_not_negative
from geogis.core.errors import InputError
from geogis.core.grid import Grid
from geogis.core.language import tr
from geogis.mapping.fourier.transform import PADDING, Transform, Waves

_DIRECTIONS = ("down", "east", "north")
_HIGHEST_ORDER = 6
_POWERS = dict(zip(range(1, _HIGHEST_ORDER + 1), ("", *"²³⁴⁵⁶"), strict=True))
_KM = 1000.0


def derivative(
    grid: Grid,
    direction: str = "down",
    *,
    order: int = 1,
    height: float = 0.0,
    padding: float = PADDING,
) -> Grid:
    """A derivative of the field, per km (km² for the second, and so on).

    Parameters
    ----------
    direction
        ``"down"``, which is positive over a dense body, or ``"east"`` or ``"north"`` along the
        axes of the grid's CRS.
    order
        From 1 to 6.
    height
        Continue this many metres upward first, which quietens noise.
    padding
        As in :func:`upward_continuation`.
    """
    check_choice("direction", direction, _DIRECTIONS)
    if order not in _POWERS:
        raise InputError(
            tr(
                f"--order must be a whole number from 1 to {_HIGHEST_ORDER}, not {order}.",
                f"--order debe ser un número entero de 1 a {_HIGHEST_ORDER}, no {order}.",
            )
        )
    check_not_negative(height=height)
    transform = Transform(grid, padding)
    return transform.surface.to_grid(
        _derivative(transform, direction, order, height),
        f"{grid.unit or 1}/km{_POWERS[order]}",
        method="derivative",
        direction=direction,
        order=order,
        height=height,
        padding=padding,
    )


def total_gradient(grid: Grid, *, height: float = 0.0, padding: float = PADDING) -> Grid:
    """The length of the field's gradient in three dimensions (the analytic signal), per km.

    ``height`` and ``padding`` are as in :func:`derivative`.
    """
    transform, vertical, level = _gradient(grid, height, padding)
    return transform.surface.to_grid(
        np.hypot(vertical, level),
        f"{grid.unit or 1}/km",
        method="total-gradient",
        height=height,
        padding=padding,
    )


def tilt_angle(grid: Grid, *, height: float = 0.0, padding: float = PADDING) -> Grid:
    """The angle of the gradient below the horizontal, in degrees: zero over a body's edge.

    ``height`` and ``padding`` are as in :func:`derivative`.
    """
    transform, vertical, level = _gradient(grid, height, padding)
    angle = np.degrees(np.arctan2(vertical, level))
    return transform.surface.to_grid(angle, "deg", method="tilt", height=height, padding=padding)


def _gradient(grid: Grid, height: float, padding: float) -> tuple[Transform, Floats, Floats]:
    check_not_negative(height=height)
    transform = Transform(grid, padding)
    down, east, north = (_derivative(transform, way, 1, height) for way in _DIRECTIONS)
    return transform, down, np.hypot(east, north)


def _derivative(transform: Transform, direction: str, order: int, height: float) -> Floats:
    def response(k: Waves) -> NDArray[Any]:
        rate = k.size if direction == "down" else 1j * getattr(k, direction)
        factor = (_KM * rate) ** order
        return factor * np.exp(-height * k.size) if height else factor

    values = transform.apply(response)
    if order == 1 and direction != "down":
        east, north = transform.surface.trend_slope()
        values += _KM * (east if direction == "east" else north)
    return values
