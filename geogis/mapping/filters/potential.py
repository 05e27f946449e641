"""Filters of a potential field: continuation, derivatives and reduction to the pole."""

import math
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from geogis.core.arrays import Floats
from geogis.core.checks import (
    check_choice,
    check_finite,
    check_not_negative,
    check_positive,
    check_together,
    check_within_90,
)
from geogis.core.errors import InputError
from geogis.core.figures import to_scale
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.mapping.filters.bands import roll_off
from geogis.mapping.filters.fft import Transform, Waves
from geogis.mapping.options import DERIVATIVE_ORDER, DIRECTION, MAX_GAIN, PADDING, TAPER, Direction
from geogis.spatial.grid import Grid, GridLike, as_grid
from geogis.spatial.sphere import grid_north, unit_vector

# The cut-off is sought between the wavenumbers that are amplified this much.
_LEAST_GAIN, _MOST_GAIN = 4.0, 1000.0
_ABSURD_GAIN = 1e8
_FADED = 40.0  # A wave that is weakened by exp(−40) is below the rounding of the transform.

_HIGHEST_ORDER = 6
_POWERS = dict(zip(range(1, _HIGHEST_ORDER + 1), ("", *"²³⁴⁵⁶"), strict=True))
_KM = 1000.0

_AZIMUTHS = np.radians(np.arange(0.05, 180, 0.1))
_TINY = 1e-12


def upward_continuation(grid: GridLike, height: float, *, padding: float = PADDING) -> Grid:
    """The field as it would be measured higher up: the spectrum times exp(−|k| height).

    Blanks are filled for the transform and stay blank. A level and a slope pass unchanged.

    Parameters
    ----------
    grid
        A potential field on a level surface.
    height
        Metres above that surface.
    padding
        The share of the raster's side that is added at each edge. With 0 the raster is taken as
        periodic.
    """
    grid = as_grid(grid)
    check_finite(height=height)
    if height < 0:
        raise InputError(
            tr(
                f"--height must be zero or more, not {height:g}. To go down use 'geogis downward'.",
                f"--height debe ser cero o más, no {height:g}. Para bajar use 'geogis downward'.",
            )
        )
    transform = Transform(grid, padding, highest=_FADED / height if height else math.inf)
    _warn_if_too_high(transform, height)
    values = transform.apply(lambda k: np.exp(-height * k.size), trend=1, last=True)
    return transform.surface.to_grid(values, method="upward", height=height, padding=padding)


def _warn_if_too_high(transform: Transform, height: float) -> None:
    surface = transform.surface
    side = min(surface.down.sum(), surface.across.mean() * surface.values.shape[1])
    if height > side / 2:
        warn(
            tr(
                f"The height, {height:g} m, is over half of the raster's side of {to_scale(side)} "
                "m, so the result depends mostly on ground that the raster does not cover.",
                f"La altura, {height:g} m, supera la mitad del lado del ráster, {to_scale(side)} "
                "m, así que el resultado depende sobre todo de un área que el ráster no cubre.",
            )
        )


def downward_continuation(
    grid: GridLike, depth: float, *, shortest: float | None = None, padding: float = PADDING
) -> Grid:
    """The field on a lower level, without the wavelengths that would only amplify noise.

    The level must stay above the sources. The cut-off is in ``metadata["shortest"]``.

    Parameters
    ----------
    depth
        Metres below the raster's surface.
    shortest
        The wavelength in metres that is passed at half strength. By default, the one at which the
        continued spectrum stops falling and starts to rise.
    padding
        As in :func:`upward_continuation`.
    """
    grid = as_grid(grid)
    check_positive(depth=depth, shortest=shortest)
    if shortest is not None:
        _check_gain(depth, shortest)
    transform = Transform(grid, padding)
    if shortest is None:
        shortest = float(f"{2 * np.pi / _noise_wavenumber(transform, depth):.3g}")
        note(
            tr(
                f"Wavelengths under {shortest:g} m are cut, to hold the noise down. --shortest "
                "changes that.",
                f"Se cortan las longitudes de onda menores que {shortest:g} m, para contener el "
                "ruido. --shortest lo cambia.",
            )
        )
    cut = 2 * np.pi / shortest

    def response(k: Waves) -> Floats:
        return np.exp(depth * np.minimum(k.size, 2 * cut)) * roll_off(k.size, cut, TAPER)

    values = transform.apply(response, trend=1, last=True)
    return transform.surface.to_grid(
        values, method="downward", depth=depth, shortest=shortest, padding=padding
    )


def _check_gain(depth: float, shortest: float) -> None:
    if shortest < 2 * np.pi * depth / math.log(_ABSURD_GAIN):
        sound = 2 * np.pi * depth / math.log(_MOST_GAIN)
        raise InputError(
            tr(
                f"{depth:g} m down, a wavelength of {shortest:g} m grows over {_ABSURD_GAIN:,.0f} "
                f"times. Give a --shortest of {to_scale(sound)} m or more, or leave it out.",
                f"A {depth:g} m de profundidad, una longitud de onda de {shortest:g} m crece más "
                f"de {_ABSURD_GAIN:,.0f} veces. Use un --shortest de {to_scale(sound)} m o más, "
                "u omítalo.",
            )
        )


def _noise_wavenumber(transform: Transform, depth: float) -> float:
    """Where the continued spectrum is lowest: signal falls up to there, and noise rises after."""
    edges = np.linspace(math.log(_LEAST_GAIN), math.log(_MOST_GAIN), 25) / depth
    totals, counts = np.zeros((2, len(edges) - 1))
    for k, power in transform.powers():
        totals += np.histogram(k.size, edges, weights=power)[0]
        counts += np.histogram(k.size, edges)[0]
    middles = (edges[:-1] + edges[1:]) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        continued = np.where(counts > 0, totals / counts * np.exp(2 * depth * middles), np.inf)
    lowest, surface = int(np.argmin(continued)), transform.surface
    if not lowest and depth > 2 * max(surface.across.max(), surface.down.max()):
        warn(
            tr(
                f"The spectrum does not fall fast enough for {depth:g} m: sources lie above that "
                "depth, or the data are too noisy. The result is too smooth; try less.",
                f"El espectro no decae lo bastante para {depth:g} m: hay fuentes por encima de esa "
                "profundidad, o los datos son muy ruidosos. El resultado queda muy suave; "
                "pruebe con menos.",
            )
        )
    return float(middles[lowest])


def derivative(
    grid: GridLike,
    direction: Direction = DIRECTION,
    *,
    order: int = DERIVATIVE_ORDER,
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
    grid = as_grid(grid)
    check_choice("direction", direction, Direction)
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


def total_gradient(grid: GridLike, *, height: float = 0.0, padding: float = PADDING) -> Grid:
    """The length of the field's gradient in three dimensions (the analytic signal), per km.

    ``height`` and ``padding`` are as in :func:`derivative`.
    """
    grid = as_grid(grid)
    transform, vertical, level = _gradient(grid, height, padding)
    return transform.surface.to_grid(
        np.hypot(vertical, level),
        f"{grid.unit or 1}/km",
        method="total-gradient",
        height=height,
        padding=padding,
    )


def tilt_angle(grid: GridLike, *, height: float = 0.0, padding: float = PADDING) -> Grid:
    """The angle of the gradient below the horizontal, in degrees: zero over a body's edge.

    ``height`` and ``padding`` are as in :func:`derivative`.
    """
    grid = as_grid(grid)
    transform, vertical, level = _gradient(grid, height, padding)
    angle = np.degrees(np.arctan2(vertical, level))
    return transform.surface.to_grid(angle, "deg", method="tilt", height=height, padding=padding)


def _gradient(grid: Grid, height: float, padding: float) -> tuple[Transform, Floats, Floats]:
    check_not_negative(height=height)
    transform = Transform(grid, padding)
    down, east, north = (_derivative(transform, way, 1, height) for way in get_args(Direction))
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


def reduce_to_pole(
    grid: GridLike,
    *,
    inclination: float,
    declination: float,
    remanent_inclination: float | None = None,
    remanent_declination: float | None = None,
    koenigsberger: float | None = None,
    max_gain: float = MAX_GAIN,
    padding: float = PADDING,
) -> Grid:
    """The total-field anomaly as it would be if field and magnetisation were vertical.

    A level and a slope pass unchanged.

    Parameters
    ----------
    inclination, declination
        Of the Earth's field during the survey, in degrees: positive down, and east of true north.
    remanent_inclination, remanent_declination
        Of the remanence. Without them the magnetisation is induced.
    koenigsberger
        Q, the remanent over the induced intensity. Without it the remanent direction is taken as
        that of the whole magnetisation.
    max_gain
        No wave is amplified more than this, though its phase is always corrected. For induced
        magnetisation the default acts below 18° of inclination, with a warning.
    padding
        As in :func:`upward_continuation`.
    """
    grid = as_grid(grid)
    check_within_90(inclination=inclination, remanent_inclination=remanent_inclination)
    check_finite(declination=declination, remanent_declination=remanent_declination)
    if not 1 <= max_gain < np.inf:
        raise InputError(
            tr(
                f"--max-gain must be 1 or more, not {max_gain:g}.",
                f"--max-gain debe ser 1 o más, no {max_gain:g}.",
            )
        )
    transform, north = Transform(grid, padding, directional=True), _north(grid)
    field = magnetisation = unit_vector(inclination, declination - north)
    remanence = {
        "remanent_inclination": remanent_inclination,
        "remanent_declination": remanent_declination,
    }
    if koenigsberger is not None:
        remanence["koenigsberger"] = koenigsberger
    check_together(**remanence)
    if remanent_inclination is not None and remanent_declination is not None:
        remanent = unit_vector(remanent_inclination, remanent_declination - north)
        magnetisation = _total(field, remanent, koenigsberger)

    def skew(k: Waves) -> NDArray[Any]:
        return _projection(field, k) * _projection(magnetisation, k)

    def response(k: Waves) -> NDArray[Any]:
        factor = skew(k)
        size = np.maximum(np.abs(factor), _TINY)
        return np.where(k.size > 0, factor.conj() / size * np.minimum(1 / size, max_gain), 1)

    _warn_if_limited(np.abs(skew(Waves(np.sin(_AZIMUTHS), np.cos(_AZIMUTHS)))), max_gain)
    return transform.surface.to_grid(
        transform.apply(response, trend=1, last=True),
        method="reduce-to-pole",
        inclination=inclination,
        declination=declination,
        **{name: value for name, value in remanence.items() if value is not None},
        max_gain=max_gain,
        padding=padding,
    )


def _north(grid: Grid) -> float:
    assert grid.crs is not None
    west, south, east, north = grid.bounds
    angle = grid_north(grid.crs, (west + east) / 2, (south + north) / 2)
    if abs(angle) >= 0.05:
        note(
            tr(
                f"Grid north is {angle:+.1f}° from true north; declinations are corrected for it.",
                f"El norte de cuadrícula está a {angle:+.1f}° del geográfico; las declinaciones "
                "se corrigen por ello.",
            )
        )
    return angle


def _total(field: Floats, remanent: Floats, koenigsberger: float | None) -> Floats:
    if koenigsberger is None:
        return remanent
    check_not_negative(koenigsberger=koenigsberger)
    total = field + koenigsberger * remanent
    if (length := np.linalg.norm(total)) < 1e-6:
        raise InputError(
            tr(
                "This remanence cancels the induced magnetisation, which leaves no anomaly. "
                "Check --koenigsberger.",
                "Esta remanencia anula la magnetización inducida, y no queda anomalía. Revise "
                "--koenigsberger.",
            )
        )
    return total / length


def _projection(direction: Floats, k: Waves) -> NDArray[Any]:
    """A derivative along ``direction``, over the derivative downward."""
    east, north, down = direction
    return down + 1j * (east * k.east + north * k.north) / np.where(k.size > 0, k.size, 1)


def _warn_if_limited(strength: Floats, max_gain: float) -> None:
    if share := float(np.mean(strength * max_gain < 1 - 1e-9)):
        strike = (np.degrees(_AZIMUTHS[strength.argmin()]) + 90).round() % 180
        warn(
            tr(
                f"At this low inclination the gain is held to {max_gain:g} over {share:.0%} of "
                f"directions. Bodies that strike near {strike:.0f}° come out too weak, and others "
                "drawn out that way. Compare with 'geogis total-gradient'.",
                f"Con esta baja inclinación la ganancia se limita a {max_gain:g} en el {share:.0%} "
                f"de las direcciones. Los cuerpos con rumbo cercano a {strike:.0f}° salen débiles, "
                "y los demás, alargados en ese sentido. Compare con 'geogis total-gradient'.",
            )
        )
