"""Keep or remove a band of wavelengths, or a wedge of directions."""

import numpy as np

from geogis.core.arrays import Floats
from geogis.core.checks import check_finite, check_positive
from geogis.core.errors import InputError
from geogis.core.flags import flag
from geogis.core.language import tr
from geogis.core.messages import warn
from geogis.mapping.filters.fft import FilledRaster, Transform, Waves
from geogis.mapping.options import PADDING, TAPER, WEDGE_TAPER, WEDGE_WIDTH
from geogis.spatial.grid import Grid, GridLike, as_grid


def roll_off(size: Floats, cut: float, taper: float) -> Floats:
    """1 up to ``cut * (1 - taper)``, a half at ``cut``, and 0 from ``cut * (1 + taper)``."""
    if not taper:
        return (size <= cut).astype(float)
    return 0.5 - 0.5 * np.sin(np.pi / 2 * np.clip((size / cut - 1) / taper, -1, 1))


def band_pass(
    grid: GridLike,
    *,
    shortest: float | None = None,
    longest: float | None = None,
    reject: bool = False,
    taper: float = TAPER,
    remove_mean: bool = False,
    padding: float = PADDING,
) -> Grid:
    """Keep the wavelengths between two limits.

    Parameters
    ----------
    grid : Grid or path
        A potential field on a level surface, such as a Bouguer anomaly in mGal. It needs a CRS, and
        may have blanks.
    shortest : float or None
        The short wavelength that passes at half strength, in metres. Alone, it gives a low-pass
        filter.
    longest : float or None
        The long wavelength that passes at half strength, in metres. Alone, it gives a high-pass
        filter.
    reject : bool
        Remove the band, and keep the rest.
    taper : float
        The softness of the cut, from 0 to 1. A cosine ramp runs from ``1 - taper`` to ``1 + taper``
        times the wavenumber of each limit. With 0 the cut is sharp, and causes ripples.
    remove_mean : bool
        Subtract the raster's mean from the result. Otherwise the result keeps that mean.
    padding : float
        The share of the raster's side that is added at each edge before the Fourier transform. With
        0, the raster is taken as periodic.

    Returns
    -------
    filtered : Grid
        The field on the same nodes and in the same unit.

    Examples
    --------
    Of two waves with amplitudes of 3 and 1 mGal, a low-pass filter keeps the longer one.

    >>> import numpy as np
    >>> import geogis
    >>> axis = np.arange(-5000, 5001, 250)
    >>> x, y = np.meshgrid(axis, axis)
    >>> waves = 3 * np.cos(2 * np.pi * x / 5125) + np.cos(2 * np.pi * x / 1025)
    >>> grid = geogis.Grid.from_nodes(waves, axis, axis, "local", "mGal")
    >>> print(f"{geogis.band_pass(grid, shortest=2000, padding=0).sample(0, 0):.1f}")
    3.0
    """
    grid = as_grid(grid)
    check_positive(shortest=shortest, longest=longest)
    _check_band(shortest, longest)
    _check_taper(taper)
    transform = Transform(grid, padding)
    surface = transform.surface
    _check_resolved(surface, shortest=shortest, longest=longest)

    def response(k: Waves) -> Floats:
        above, below = (
            np.full(k.size.shape, unset)
            if limit is None
            else roll_off(k.size, 2 * np.pi / limit, taper)
            for limit, unset in ((shortest, 1.0), (longest, 0.0))
        )
        return 1 - (above - below) if reject else above - below

    keeps_level = (longest is None) != reject
    values = transform.apply(response, trend=keeps_level)
    values += (int(not remove_mean) - keeps_level) * surface.mean(surface.values)
    limits = {"shortest": shortest, "longest": longest}
    return surface.to_grid(
        values,
        method="band-pass",
        **{name: limit for name, limit in limits.items() if limit is not None},
        reject=reject,
        taper=taper,
        remove_mean=remove_mean,
        padding=padding,
    )


def directional_filter(
    grid: GridLike,
    strike: float,
    *,
    width: float = WEDGE_WIDTH,
    reject: bool = False,
    taper: float = WEDGE_TAPER,
    remove_mean: bool = False,
    padding: float = PADDING,
) -> Grid:
    """Keep or remove the features that run in one direction.

    Parameters
    ----------
    grid : Grid or path
        A potential field on a level surface, such as a Bouguer anomaly in mGal. It needs a CRS, and
        may have blanks.
    strike : float
        The direction of the features on the map, in degrees clockwise from grid north.
    width : float
        The whole opening of the wedge of directions, in degrees, between the sides at which it
        passes half strength.
    reject : bool
        Remove those features, such as the stripes along survey lines, and keep the rest.
    taper : float
        The softness of the cut, from 0 to 1. A cosine ramp runs from ``1 - taper`` to ``1 + taper``
        times half the width.
    remove_mean : bool
        Subtract the raster's mean from the result. Otherwise the result keeps that mean.
    padding : float
        The share of the raster's side that is added at each edge before the Fourier transform. With
        0, the raster is taken as periodic.

    Returns
    -------
    filtered : Grid
        The field on the same nodes and in the same unit.

    Examples
    --------
    Ridges of 3 mGal run north, and ridges of 1 mGal run east. The filter keeps the first.

    >>> import numpy as np
    >>> import geogis
    >>> axis = np.arange(-5000, 5001, 250)
    >>> x, y = np.meshgrid(axis, axis)
    >>> waves = 3 * np.cos(2 * np.pi * x / 2050) + np.cos(2 * np.pi * y / 2050)
    >>> grid = geogis.Grid.from_nodes(waves, axis, axis, "local", "mGal")
    >>> print(f"{geogis.directional_filter(grid, 0, padding=0).sample(0, 0):.1f}")
    3.0
    """
    grid = as_grid(grid)
    check_finite(strike=strike)
    _check_taper(taper)
    if not 0 < width < 180:
        raise InputError(
            tr(
                f"--width must be between 0° and 180°, not {width:g}.",
                f"--width debe estar entre 0° y 180°, no {width:g}.",
            )
        )
    # The ramps of a wide wedge must end before they meet.
    ramp = min(taper, 180 / width - 1)

    def response(k: Waves) -> Floats:
        # A feature's waves travel across it.
        off_strike = np.abs((np.degrees(np.arctan2(k.east, k.north)) - strike) % 180 - 90)
        inside = roll_off(off_strike, width / 2, ramp)
        return 1 - inside if reject else inside

    transform = Transform(grid, padding, directional=True)
    surface = transform.surface
    values = transform.apply(response, trend=float(response(Waves(*surface.trend_slope())).mean()))
    values += (0 if remove_mean else surface.mean(surface.values)) - surface.mean(values)
    return surface.to_grid(
        values,
        method="directional-filter",
        strike=strike,
        width=width,
        reject=reject,
        taper=taper,
        remove_mean=remove_mean,
        padding=padding,
    )


def _check_band(shortest: float | None, longest: float | None) -> None:
    if shortest is None and longest is None:
        raise InputError(
            tr(
                "Give --shortest for a low-pass filter, --longest for a high-pass one, or both.",
                "Indique --shortest para un pasabajos, --longest para un pasaaltos, o ambos.",
            )
        )
    if shortest is not None and longest is not None and shortest >= longest:
        raise InputError(
            tr(
                f"--shortest ({shortest:g} m) must be less than --longest ({longest:g} m).",
                f"--shortest ({shortest:g} m) debe ser menor que --longest ({longest:g} m).",
            )
        )


def _check_taper(taper: float) -> None:
    if not 0 <= taper <= 1:
        raise InputError(
            tr(
                f"--taper must be from 0 to 1, not {taper:g}.",
                f"--taper debe ir de 0 a 1, no {taper:g}.",
            )
        )


def _check_resolved(surface: FilledRaster, **limits: float | None) -> None:
    finest = 2 * min(surface.across.min(), surface.down.min())
    side = max(surface.down.sum(), surface.across.max() * surface.values.shape[1])
    for name, limit in limits.items():
        if limit is not None and limit < finest * (1 - 1e-3):
            raise InputError(
                tr(
                    f"{flag(name)} is {limit:g} m, but the raster holds no wavelength under two "
                    f"cells, {finest:.6g} m. Give it in metres.",
                    f"{flag(name)} es {limit:g} m, pero el ráster no contiene longitudes de onda "
                    f"menores que dos celdas, {finest:.6g} m. Indíquela en metros.",
                )
            )
        if limit is not None and limit > 2 * side:
            warn(
                tr(
                    f"{flag(name)} is {limit:g} m, far more than the raster's side of {side:,.0f} "
                    "m: it separates little but the trend.",
                    f"{flag(name)} es {limit:g} m, mucho más que el lado del ráster, {side:,.0f} "
                    "m: separa poco más que la tendencia.",
                )
            )
