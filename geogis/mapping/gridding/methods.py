"""The gridding methods by name, and their trial on stations that are held out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, get_args

import numpy as np

from geogis.core.arrays import Bools, Floats, Ints, round_step
from geogis.core.checks import check_choice, check_not_negative, check_positive
from geogis.core.errors import InputError
from geogis.core.figures import to_scale
from geogis.core.flags import flag
from geogis.core.language import tr
from geogis.core.messages import note
from geogis.core.parallel import run_tiles
from geogis.mapping.gridding.coverage import Coverage
from geogis.mapping.gridding.kriging import Kriging
from geogis.mapping.gridding.laporte import LaPorte
from geogis.mapping.gridding.minimum_curvature import MinimumCurvature
from geogis.mapping.gridding.samples import Interpolator, Scatter
from geogis.mapping.options import GriddingMethod
from geogis.spatial.nodes import Nodes

METHODS = get_args(GriddingMethod)
DEFAULT_METHOD: GriddingMethod = "kriging"
_OWNERS: dict[str, GriddingMethod] = {
    "radius": "laporte",
    "smoothing": "laporte",
    "tension": "minimum-curvature",
    "value_sd": "kriging",
    "standard_error": "kriging",
}
# For cross-validation, more nodes than this between stations only cost time.
_NODES_BETWEEN = 5
_UNEVEN = 8  # times farther apart outside the dense patches than in them

Fit = Callable[[Scatter], Interpolator]

FOLDS = 10
_STATIONS_PER_SQUARE = 1500


def choose_method(method: GriddingMethod | None, **options: object) -> GriddingMethod:
    """The method named, else the one whose options are given. Another's options are refused."""
    given = [name for name in _OWNERS if options.get(name) is not None]
    if method is None:
        method = _OWNERS[given[0]] if given else DEFAULT_METHOD
    check_choice("method", method, METHODS)
    for name in given:
        if _OWNERS[name] != method:
            raise InputError(
                tr(
                    f"{flag(name)} belongs to --method {_OWNERS[name]}, and means nothing to "
                    f"{method}. Leave it out, or change the method.",
                    f"{flag(name)} es de --method {_OWNERS[name]}, y no se aplica a {method}. "
                    "Omítalo, o cambie de método.",
                )
            )
    return method


@dataclass(frozen=True)
class Settings:
    """The options of all methods. ``None`` is the default."""

    radius: float | None = None
    smoothing: float | None = None
    tension: float | None = None

    def __post_init__(self) -> None:
        check_positive(radius=self.radius)
        check_not_negative(smoothing=self.smoothing)
        if self.tension is not None and not 0 <= self.tension <= 1:
            raise InputError(
                tr(
                    f"--tension must be from 0 to 1, not {self.tension:g}.",
                    f"--tension debe estar entre 0 y 1, no {self.tension:g}.",
                )
            )


@dataclass(frozen=True)
class Gridder:
    """A method set up for one survey."""

    fit: Fit
    trial: Fit  # The same for cross-validation.
    record: dict[str, Any]


def set_up(
    method: str, settings: Settings, points: Scatter, coverage: Coverage, nodes: Nodes
) -> Gridder:
    if method == "minimum-curvature":
        tension = float(settings.tension or 0)
        fit = partial(MinimumCurvature, nodes=nodes, tension=tension)
        coarsening = max(int(coverage.spacing / nodes.spacing / _NODES_BETWEEN), 1)
        return Gridder(fit, partial(fit, coarsening=coarsening), {"tension": tension})
    gap = coverage.line_gap
    if method == "kriging" and not gap and coverage.broad_spacing > _UNEVEN * coverage.spacing:
        # A dense patch would have all the say in the variogram, on a scale that no node shows.
        square = round_step(min(nodes.spacing, coverage.broad_spacing / _UNEVEN))
        return _kriging(points, square if square > 2 * coverage.spacing else None)
    if method == "kriging":
        return _kriging(points, _stretch(gap, min(gap / 4, 2 * nodes.spacing)) if gap else None)
    radius, smoothing, cell = settings.radius, settings.smoothing, None
    # La Porte's own options ask for the method as published, on the stations as they are.
    if gap and radius is None and smoothing is None:
        # Its weights favour the nearest line so much that any less smoothing leaves terraces.
        cell = _stretch(gap, gap / 2)
        smoothing = 2 * cell
    laporte = partial(LaPorte, radius=radius, smoothing=smoothing, cell=cell)
    smoothed = "adaptive" if smoothing is None else smoothing
    record = {"radius": radius or "adaptive", "smoothing": smoothed}
    return Gridder(laporte, laporte, record | ({"averaged_over": cell} if cell else {}))


def _kriging(points: Scatter, cell: float | None) -> Gridder:
    # One sharp peak must not make the whole survey seem rough.
    firm = points.firm
    usual = points if firm is None or firm.mean() > 0.2 else points.part(~firm)
    variogram = Kriging(usual, cell).variogram
    exponent, depth, _, nugget = variogram
    noise = f"{nugget**0.5:.2g} {points.unit}".strip()
    note(
        tr(
            f"Kriging: the variogram has exponent {exponent:g}, depth {to_scale(depth)} m and a "
            f"nugget of ({noise})².",
            f"Kriging: el variograma tiene exponente {exponent:g}, profundidad {to_scale(depth)} "
            f"m y un efecto pepita de ({noise})².",
        )
    )
    fit = partial(Kriging, cell=cell, variogram=variogram)
    record = {f"variogram_{name}": float(f"{v:.6g}") for name, v in variogram._asdict().items()}
    return Gridder(fit, fit, record | ({"averaged_over": cell} if cell else {}))


def _stretch(gap: float, about: float) -> float:
    """The round length of line over which readings are averaged."""
    cell = round_step(about)
    note(
        tr(
            f"The readings lie on lines about {to_scale(gap)} m apart, and are averaged every "
            f"{cell:g} m.",
            f"Las lecturas están en líneas separadas unos {to_scale(gap)} m, y se promedian cada "
            f"{cell:g} m.",
        )
    )
    return cell


class Split(NamedTuple):
    fold: Ints  # Stations of one fold are left out together.
    tried: Bools  # Those that are predicted.


def split_stations(points: Scatter, most: int, groups: Ints | None = None) -> Split:
    """Random folds of stations, or of ``groups``, of which about ``most`` stations are tried."""
    random, count = np.random.default_rng(0), len(points.x)
    groups = np.arange(count) if groups is None else groups
    fold = (random.permutation(groups.max() + 1) % FOLDS)[groups]
    tried = fold < -(-most * FOLDS // count)
    if count > most * FOLDS:
        # The sample is taken in squares, so that only those need to be solved.
        width, height = np.ptp(points.x), np.ptp(points.y)
        side = np.sqrt(width * height / count * _STATIONS_PER_SQUARE)
        column, row = ((v[tried] - v.min()) // side for v in (points.x, points.y))
        square = np.unique(row * (column.max() + 1) + column, return_inverse=True)[1]
        rank = random.permutation(square.max() + 1)[square]
        tried[tried] = rank <= np.sort(rank)[min(most, len(rank) - 1)]
    return Split(fold, tried)


def held_out(points: Scatter, fit: Fit, split: Split, scheduler: Any = None) -> Floats:
    """Rows of predicted minus observed, and of its standard error. NaN where there is none."""
    result = np.full((2, len(points.x)), np.nan)
    folds = [f for f in np.unique(split.fold[split.tried]) if (split.fold != f).sum() >= 3]
    label, shared = tr("Cross-validating", "Validación cruzada"), (points, fit, split)
    parts = run_tiles(_predict, zip(folds), len(folds), label, shared=shared, scheduler=scheduler)
    for part, fold in zip(parts, folds, strict=True):
        result[: len(part), split.tried & (split.fold == fold)] = part
    result[0] -= points.values
    return result


def _predict(points: Scatter, fit: Fit, split: Split, fold: int) -> Floats:
    held = split.fold == fold
    tried = held & split.tried
    return fit(points.part(~held)).at(points.x[tried], points.y[tried])
