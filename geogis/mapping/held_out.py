"""Leave stations out, a tenth at a time, and predict them from the rest."""

from typing import Any, NamedTuple

import numpy as np

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.language import tr
from geogis.core.tiles import run_tiles
from geogis.mapping.gridders.methods import Fit
from geogis.mapping.scatter import Scatter

FOLDS = 10
_STATIONS_PER_SQUARE = 1500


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
