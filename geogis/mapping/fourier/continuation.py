"""The field on another level."""

import math

import numpy as np

from geogis.core.arrays import Floats
from geogis.core.checks import check_finite, check_positive
from geogis.core.errors import InputError
from geogis.core.grid import Grid
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.mapping.fourier.bands import TAPER, roll_off
from geogis.mapping.fourier.transform import PADDING, Transform, Waves

# The cut-off is sought between the wavenumbers that are amplified this much.
_LEAST_GAIN, _MOST_GAIN = 4.0, 1000.0
_ABSURD_GAIN = 1e8


def upward_continuation(grid: Grid, height: float, *, padding: float = PADDING) -> Grid:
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
    check_finite(height=height)
    if height < 0:
        raise InputError(
            tr(
                f"--height must be zero or more, not {height:g}. To go down use 'geogis downward'.",
                f"--height debe ser cero o más, no {height:g}. Para bajar use 'geogis downward'.",
            )
        )
    transform = Transform(grid, padding)
    _warn_if_too_high(transform, height)
    values = transform.apply(lambda k: np.exp(-height * k.size), trend=1)
    return transform.surface.to_grid(values, method="upward", height=height, padding=padding)


def _warn_if_too_high(transform: Transform, height: float) -> None:
    surface = transform.surface
    side = min(surface.down.sum(), surface.across.mean() * surface.values.shape[1])
    if height > side / 2:
        warn(
            tr(
                f"The height, {height:g} m, is over half of the raster's side of {side:,.0f} m, so "
                "the result depends mostly on ground that the raster does not cover.",
                f"La altura, {height:g} m, supera la mitad del lado del ráster, {side:,.0f} m, así "
                "que el resultado depende sobre todo de un área que el ráster no cubre.",
            )
        )


def downward_continuation(
    grid: Grid, depth: float, *, shortest: float | None = None, padding: float = PADDING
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

    values = transform.apply(response, trend=1)
    return transform.surface.to_grid(
        values, method="downward", depth=depth, shortest=shortest, padding=padding
    )


def _check_gain(depth: float, shortest: float) -> None:
    if shortest < 2 * np.pi * depth / math.log(_ABSURD_GAIN):
        sound = 2 * np.pi * depth / math.log(_MOST_GAIN)
        raise InputError(
            tr(
                f"{depth:g} m down, a wavelength of {shortest:g} m grows over {_ABSURD_GAIN:,.0f} "
                f"times. Give a --shortest of {sound:.0f} m or more, or leave it out.",
                f"A {depth:g} m de profundidad, una longitud de onda de {shortest:g} m crece más "
                f"de {_ABSURD_GAIN:,.0f} veces. Use un --shortest de {sound:.0f} m o más, "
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
