"""Reduction to the pole."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from geogis.core.arrays import Floats
from geogis.core.checks import check_finite, check_not_negative
from geogis.core.errors import InputError
from geogis.core.grid import Grid
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.geodesy.bearings import check_together, check_within_90, grid_north, unit_vector
from geogis.mapping.fourier.transform import PADDING, Transform, Waves

_AZIMUTHS = np.radians(np.arange(0.05, 180, 0.1))
_TINY = 1e-12


def reduce_to_pole(
    grid: Grid,
    *,
    inclination: float,
    declination: float,
    remanent_inclination: float | None = None,
    remanent_declination: float | None = None,
    koenigsberger: float | None = None,
    max_gain: float = 10.0,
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
        transform.apply(response, trend=1),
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
