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
    """Compute the field as it would be measured on a higher level.

    Blanks are filled for the transform, and are blank again in the result. A constant level and a
    slope pass unchanged.

    Parameters
    ----------
    grid : Grid or path
        A potential field on a level surface, such as a Bouguer anomaly in mGal. It needs a CRS, and
        may have blanks.
    height : float
        The height of the new level above that of the raster, in metres.
    padding : float
        The share of the raster's side that is added at each edge before the Fourier transform. With
        0, the raster is taken as periodic.

    Returns
    -------
    continued : Grid
        The field on the same nodes and in the same unit.

    Notes
    -----
    The spectrum is multiplied by exp(−k × height), where k is the size of the wavenumber.

    Examples
    --------
    A point mass 1000 m deep gives 10 mGal. At twice the distance it gives a quarter of that.

    >>> import numpy as np
    >>> import geogis
    >>> axis = np.arange(-10_000, 10_001, 200)
    >>> x, y = np.meshgrid(axis, axis)
    >>> field = 10 * 1000**3 / (x**2 + y**2 + 1000**2) ** 1.5
    >>> grid = geogis.Grid.from_nodes(field, axis, axis, "local", "mGal")
    >>> print(f"{geogis.upward_continuation(grid, 1000).sample(0, 0):.1f}")
    2.5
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
    """Compute the field on a lower level, which must stay above the sources.

    Short wavelengths are cut, because they would only amplify noise.

    Parameters
    ----------
    grid : Grid or path
        A potential field on a level surface, such as a Bouguer anomaly in mGal. It needs a CRS, and
        may have blanks.
    depth : float
        The depth of the new level below that of the raster, in metres.
    shortest : float or None
        The wavelength that is passed at half strength, in metres. By default it is the one at which
        the continued spectrum stops falling and starts to rise.
    padding : float
        The share of the raster's side that is added at each edge before the Fourier transform. With
        0, the raster is taken as periodic.

    Returns
    -------
    continued : Grid
        The field on the same nodes and in the same unit. The cut is in ``metadata["shortest"]``, in
        metres.

    Notes
    -----
    The spectrum is multiplied by exp(k × depth) and by a cosine low-pass filter, where k is the
    size of the wavenumber.

    Examples
    --------
    A point mass 1000 m deep gives 10 mGal. From 800 m it gives 10 / 0.8² = 15.6 mGal.

    >>> import numpy as np
    >>> import geogis
    >>> axis = np.arange(-10_000, 10_001, 200)
    >>> x, y = np.meshgrid(axis, axis)
    >>> field = 10 * 1000**3 / (x**2 + y**2 + 1000**2) ** 1.5
    >>> grid = geogis.Grid.from_nodes(field, axis, axis, "local", "mGal")
    >>> print(f"{geogis.downward_continuation(grid, 200, shortest=500).sample(0, 0):.1f}")
    15.6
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
    """Compute a vertical or horizontal derivative of the field.

    Parameters
    ----------
    grid : Grid or path
        A potential field on a level surface, such as a Bouguer anomaly in mGal. It needs a CRS, and
        may have blanks.
    direction : str
        ``"down"``, ``"east"`` or ``"north"``. The downward derivative is positive over a dense
        body. East and north are the axes of the grid's CRS.
    order : int
        The order of the derivative, from 1 to 6.
    height : float
        Continue the field this many metres upward first, which reduces noise.
    padding : float
        The share of the raster's side that is added at each edge before the Fourier transform. With
        0, the raster is taken as periodic.

    Returns
    -------
    derivative : Grid
        The derivative on the same nodes. It is in the raster's unit per km, per km² for the second
        order, and so on.

    Notes
    -----
    For each order, the spectrum is multiplied by the size of the wavenumber (down), or by i times
    its eastward or northward part.

    Examples
    --------
    Over a point mass at depth d, the downward derivative is 2g/d. Here g is 10 mGal and d is 1 km.

    >>> import numpy as np
    >>> import geogis
    >>> axis = np.arange(-10_000, 10_001, 200)
    >>> x, y = np.meshgrid(axis, axis)
    >>> field = 10 * 1000**3 / (x**2 + y**2 + 1000**2) ** 1.5
    >>> grid = geogis.Grid.from_nodes(field, axis, axis, "local", "mGal")
    >>> down = geogis.derivative(grid, "down")
    >>> print(f"{down.sample(0, 0):.0f} {down.unit}")
    20 mGal/km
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
    """Compute the length of the field's gradient in three dimensions.

    This is also called the amplitude of the analytic signal.

    Parameters
    ----------
    grid : Grid or path
        A potential field on a level surface, such as a Bouguer anomaly in mGal. It needs a CRS, and
        may have blanks.
    height : float
        Continue the field this many metres upward first, which reduces noise.
    padding : float
        The share of the raster's side that is added at each edge before the Fourier transform. With
        0, the raster is taken as periodic.

    Returns
    -------
    gradient : Grid
        The length on the same nodes, in the raster's unit per km.

    Notes
    -----
    For a field f, it is the square root of (∂f/∂x)² + (∂f/∂y)² + (∂f/∂z)².

    Examples
    --------
    Over a point mass at depth d, it is 2g/d. Here g is 10 mGal and d is 1 km.

    >>> import numpy as np
    >>> import geogis
    >>> axis = np.arange(-10_000, 10_001, 200)
    >>> x, y = np.meshgrid(axis, axis)
    >>> field = 10 * 1000**3 / (x**2 + y**2 + 1000**2) ** 1.5
    >>> grid = geogis.Grid.from_nodes(field, axis, axis, "local", "mGal")
    >>> print(f"{geogis.total_gradient(grid).sample(0, 0):.0f}")
    20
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
    """Compute the angle of the field's gradient below the horizontal.

    The angle is positive over a dense body, and is near zero over its edge.

    Parameters
    ----------
    grid : Grid or path
        A potential field on a level surface, such as a Bouguer anomaly in mGal. It needs a CRS, and
        may have blanks.
    height : float
        Continue the field this many metres upward first, which reduces noise.
    padding : float
        The share of the raster's side that is added at each edge before the Fourier transform. With
        0, the raster is taken as periodic.

    Returns
    -------
    tilt : Grid
        The angle in degrees, from -90 to 90, on the same nodes.

    Notes
    -----
    The tilt is arctan(downward derivative / size of the horizontal gradient).

    Examples
    --------
    Straight above a point mass the gradient is vertical.

    >>> import numpy as np
    >>> import geogis
    >>> axis = np.arange(-10_000, 10_001, 200)
    >>> x, y = np.meshgrid(axis, axis)
    >>> field = 10 * 1000**3 / (x**2 + y**2 + 1000**2) ** 1.5
    >>> grid = geogis.Grid.from_nodes(field, axis, axis, "local", "mGal")
    >>> print(f"{geogis.tilt_angle(grid).sample(0, 0):.0f}")
    90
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
    """Compute the magnetic anomaly as it would be if field and magnetisation were vertical.

    The anomaly then lies over its source. A constant level and a slope pass unchanged.

    Parameters
    ----------
    grid : Grid or path
        The total-field anomaly on a level surface, usually in nT. It needs a CRS.
    inclination : float
        The inclination of the Earth's field during the survey, in degrees, positive downward.
    declination : float
        The declination of that field, in degrees east of true north.
    remanent_inclination : float or None
        The inclination of the remanence, in degrees. Without it the magnetisation is induced.
    remanent_declination : float or None
        The declination of the remanence, in degrees.
    koenigsberger : float or None
        The ratio Q of the remanent to the induced intensity. Without it, the remanent direction is
        taken as that of the whole magnetisation.
    max_gain : float
        No wave is amplified by more than this factor, though its phase is always corrected. For
        induced magnetisation, the default acts below 18° of inclination, with a warning.
    padding : float
        The share of the raster's side that is added at each edge before the Fourier transform. With
        0, the raster is taken as periodic.

    Returns
    -------
    reduced : Grid
        The anomaly at the pole, on the same nodes and in the same unit.

    Notes
    -----
    The spectrum is divided by one factor for the field and one for the magnetisation. Each is sin
    I + i cos I cos(D − θ), for inclination I, declination D and a wave of azimuth θ.

    Examples
    --------
    This dipole is 1000 m deep, in a field with an inclination of -45°. At the pole its peak is
    twice its strength of 100 nT, and lies straight above it.

    >>> import numpy as np
    >>> import geogis
    >>> axis = np.arange(-10_000, 10_001, 200)
    >>> x, y = np.meshgrid(axis, axis)
    >>> r = np.sqrt(x**2 + y**2 + 1000**2)
    >>> field = 100 * (3 * (y + 1000) ** 2 / (2 * r**2) - 1) * (1000 / r) ** 3
    >>> grid = geogis.Grid.from_nodes(field, axis, axis, "local", "nT")
    >>> pole = geogis.reduce_to_pole(grid, inclination=-45, declination=0)
    >>> print(f"{grid.sample(0, 0):.0f} {pole.sample(0, 0):.0f}")
    50 200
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
