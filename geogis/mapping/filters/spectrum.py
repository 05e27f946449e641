"""The power spectrum, and the depths of the sources from its slopes."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from affine import Affine
from scipy import fft

from geogis.core.arrays import Floats
from geogis.core.checks import check_choice, check_positive
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.figures import to_scale
from geogis.core.language import Text, tr
from geogis.core.messages import note, warn
from geogis.core.summary import Summarised
from geogis.mapping.filters.fft import FilledRaster, prepare
from geogis.mapping.options import SEGMENTS
from geogis.spatial.grid import Grid, GridLike, as_grid

_FEWEST_RINGS = 4
_MOST_RINGS = 2048
_IMAGE_SIDE = 512
_TAPERED = 0.25  # Of each side, at each end.
# A map shows the depth of sources down to about this share of its side.
_DEEPEST = 1 / 6


@dataclass(frozen=True, repr=False)
class PowerSpectrum(Summarised):
    """The spectrum of a raster and the depths of its sources, from :func:`power_spectrum`.

    Attributes
    ----------
    rings : DataFrame
        One row for each ring of wavenumbers. It has ``wavenumber`` (rad/km), ``wavelength`` (m),
        the ``count`` of its waves, and ``log_power``. That is the natural logarithm of the mean
        power density, in the raster's unit squared times km². ``segment`` and ``fitted`` give the
        straight piece through the ring and its value.
    segments : DataFrame
        One row for each straight piece. It has ``segment``, its ``longest`` and ``shortest``
        wavelengths, and the ``depth`` below the raster's level with its ``depth_sd``, all in
        metres.
    image : Grid
        The logarithm of the power density, against the eastward and northward wavenumbers in
        rad/km.
    """

    rings: pd.DataFrame
    segments: pd.DataFrame
    image: Grid


def power_spectrum(
    grid: GridLike, *, segments: int = SEGMENTS, breaks: Sequence[float] = ()
) -> PowerSpectrum:
    """Compute the radially averaged power spectrum, and depths from its straight pieces.

    Parameters
    ----------
    grid : Grid or path
        A potential field on a level surface, such as a Bouguer anomaly in mGal. It needs a CRS, and
        may have blanks.
    segments : int
        The number of pieces to fit, from 1 to 6. They are cut where they fit best.
    breaks : list of float
        The wavelengths between which to fit, in metres, in place of ``segments``. Two give one
        piece, three give two pieces, and so on.

    Returns
    -------
    spectrum : PowerSpectrum
        The spectrum, and the depth of each piece in metres.

    Notes
    -----
    Sources at depth h give ln P = c − 2hk, for power P and wavenumber k (Spector and Grant, 1970).
    A flat last piece is noise.

    Examples
    --------
    The slope gives the depth of this point mass, 1000 m.

    >>> import numpy as np
    >>> import geogis
    >>> axis = np.arange(-10_000, 10_001, 200)
    >>> x, y = np.meshgrid(axis, axis)
    >>> field = 10 * 1000**3 / (x**2 + y**2 + 1000**2) ** 1.5
    >>> grid = geogis.Grid.from_nodes(field, axis, axis, "local", "mGal")
    >>> spectrum = geogis.power_spectrum(grid, breaks=[5000, 1000])
    >>> spectrum.segments["depth"].round(-2).tolist()
    [1000.0]
    """
    grid = as_grid(grid)
    check_choice("segments", segments, range(1, 7))
    reason = Text("--breaks sets the pieces", "--breaks fija los tramos")
    needs(not len(breaks), reason, segments=segments != SEGMENTS)
    surface = prepare(grid)
    east, north, power = _density(surface)
    rings = _rings(surface, np.hypot(east, north), power)
    k, log_power = rings["wavenumber"].to_numpy(), rings["log_power"].to_numpy()
    cuts = _given_cuts(k, breaks) if len(breaks) else _best_cuts(k, log_power, int(segments))
    number, fitted, lines = np.full(len(k), np.nan), np.full(len(k), np.nan), []
    for count, (start, stop) in enumerate(pairwise(cuts), 1):
        piece = slice(start, stop)
        line, covariance = np.polyfit(k[piece], log_power[piece], 1, cov=True)
        number[piece], fitted[piece] = count, np.polyval(line, k[piece])
        longest, shortest = rings["wavelength"].iloc[[start, stop - 1]]
        lines.append((count, longest, shortest, -500 * line[0], 500 * np.sqrt(covariance[0, 0])))
    found = pd.DataFrame(lines, columns=["segment", "longest", "shortest", "depth", "depth_sd"])
    _check_depths(found, surface)
    rings = rings.assign(segment=pd.Series(number).astype("Int64"), fitted=fitted)
    return PowerSpectrum(rings, found, _image(east, north, power))


def _density(surface: FilledRaster) -> tuple[Floats, Floats, Floats]:
    """Wavenumbers in rad/km and the power density, with the origin in the middle."""
    rows, columns = surface.values.shape
    across, down = surface.across.mean() / 1000, surface.down.mean() / 1000
    if (spread := np.ptp(surface.across) / surface.across.mean()) > 0.05:
        note(
            tr(
                f"The cells' width varies by {spread:.0%} with latitude; its mean is used.",
                f"El ancho de las celdas varía un {spread:.0%} con la latitud; se usa su media.",
            )
        )
    window = np.outer(_window(rows), _window(columns))
    anomaly = surface.values - surface.trend.on(slice(0, rows), columns)
    if np.ptp(anomaly) <= 1e-13 * np.abs(surface.values).max():
        raise InputError(
            tr(
                "The raster is a plane, which has no spectrum. Check its band.",
                "El ráster es un plano, que no tiene espectro. Revise su banda.",
            )
        )
    power = np.abs(fft.fft2(anomaly * window)) ** 2 * across * down / (window**2).sum()
    east, north = surface.to_ground(
        2 * np.pi * fft.fftshift(fft.fftfreq(columns, across))[None, :],
        2 * np.pi * fft.fftshift(fft.fftfreq(rows, down))[:, None],
    )
    east, north = np.broadcast_arrays(east, north)
    return east, north, np.maximum(fft.fftshift(power), 1e-40 * power.max())


def _window(count: int) -> Floats:
    """Tukey's: flat in the middle, with a cosine at each end."""
    inside = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(inside / (_TAPERED * count), 1)) ** 2


def _sides(surface: FilledRaster) -> tuple[float, float]:
    return float(surface.across.mean() * surface.values.shape[1]), float(surface.down.sum())


def _rings(surface: FilledRaster, size: Floats, power: Floats) -> pd.DataFrame:
    """Means over whole rings, which end at the Nyquist wavenumber of the coarser axis."""
    nyquist = 1000 * np.pi / max(surface.across.mean(), surface.down.mean())
    width = max(2000 * np.pi / min(_sides(surface)), nyquist / _MOST_RINGS)
    ring = np.rint(size / width).astype(np.int64).ravel()
    count, wavenumber, total = (
        np.bincount(ring, weights)[1 : int(nyquist / width + 1e-6) + 1]
        for weights in (None, size.ravel(), power.ravel())
    )
    return pd.DataFrame(
        {
            "wavenumber": wavenumber / count,
            "wavelength": 2000 * np.pi * count / wavenumber,
            "log_power": np.log(total / count),
            "count": count,
        }
    )


def _given_cuts(k: Floats, breaks: Sequence[float]) -> list[int]:
    for wavelength in breaks:
        check_positive(breaks=wavelength)
    cuts = np.searchsorted(k, np.sort(2000 * np.pi / np.asarray(breaks, float)))
    if len(cuts) < 2 or np.diff(cuts).min() < _FEWEST_RINGS:
        held = f"{to_scale(2000 * np.pi / k[-1])} – {to_scale(2000 * np.pi / k[0])} m"
        raise InputError(
            tr(
                f"--breaks needs two wavelengths or more, in metres, with {_FEWEST_RINGS} rings of "
                f"the spectrum between each pair. The spectrum has {len(k)} rings, over {held}.",
                f"--breaks necesita dos o más longitudes de onda, en metros, con {_FEWEST_RINGS} "
                f"anillos del espectro entre cada par. El espectro tiene {len(k)} anillos, en "
                f"{held}.",
            )
        )
    return cuts.tolist()


def _best_cuts(k: Floats, log_power: Floats, segments: int) -> list[int]:
    """The cuts that leave the least misfit, by dynamic programming."""
    if len(k) < segments * _FEWEST_RINGS:
        raise InputError(
            tr(
                f"The spectrum has only {len(k)} rings, and each piece needs {_FEWEST_RINGS}. "
                "Give fewer --segments, or a larger raster.",
                f"El espectro tiene solo {len(k)} anillos, y cada tramo necesita {_FEWEST_RINGS}. "
                "Indique menos --segments, o un ráster mayor.",
            )
        )
    misfit = _piece_misfits(k - k.mean(), log_power - log_power.mean())
    best, starts = misfit[0], []
    for _ in range(segments - 1):
        totals = best[:, None] + misfit
        starts.append(totals.argmin(axis=0))
        best = totals.min(axis=0)
    cuts = [len(k)]
    for start in reversed(starts):
        cuts.append(int(start[cuts[-1]]))
    return [0, *reversed(cuts)]


def _piece_misfits(x: Floats, y: Floats) -> Floats:
    """The squared misfit of the line through points i to j - 1, at [i, j]."""
    sums = (np.r_[0, np.cumsum(term)] for term in (np.ones(len(x)), x, y, x * x, x * y, y * y))
    n, sx, sy, sxx, sxy, syy = (total - total[:, None] for total in sums)
    with np.errstate(divide="ignore", invalid="ignore"):
        misfit = syy - sy**2 / n - (sxy - sx * sy / n) ** 2 / (sxx - sx**2 / n)
    return np.where(n >= _FEWEST_RINGS, misfit, np.inf)


def _check_depths(found: pd.DataFrame, surface: FilledRaster) -> None:
    side, deepest = min(_sides(surface)), found["depth"].max()
    if deepest > _DEEPEST * side:
        warn(
            tr(
                f"A depth of {to_scale(deepest)} m is too great to be read from a map "
                f"{to_scale(side)} m across. Take it as a lower bound, or use a larger map.",
                f"Una profundidad de {to_scale(deepest)} m es demasiado grande para leerla de un "
                f"mapa de {to_scale(side)} m de lado. Tómela como cota inferior, o use un mapa "
                "mayor.",
            )
        )


def _image(east: Floats, north: Floats, power: Floats) -> Grid:
    """Means over blocks of waves, small enough to draw."""
    down, across = (-(-side // _IMAGE_SIDE) for side in power.shape)
    rows, columns = power.shape[0] // down, power.shape[1] // across
    x, y, mean = (
        whole[: rows * down, : columns * across].reshape(rows, down, columns, across).mean((1, 3))
        for whole in (east, north, power)
    )
    a, b, d, e = x[0, 1] - x[0, 0], x[1, 0] - x[0, 0], y[0, 1] - y[0, 0], y[1, 0] - y[0, 0]
    corner = x[0, 0] - (a + b) / 2, y[0, 0] - (d + e) / 2
    return Grid(np.log(mean), Affine(a, b, corner[0], d, e, corner[1]), None)
