"""Fit a variogram by restricted maximum likelihood, in neighbourhoods spread over the survey.

Kriging only uses the variogram at the distances within a neighbourhood, and with a plane taken
out. Fitting it there, and not to binned pairs, leaves it unmoved by a regional trend.
"""

from functools import partial

import numpy as np
from numba import njit
from scipy.optimize import minimize
from scipy.spatial.distance import pdist

from geogis.core.arrays import Floats, Ints
from geogis.core.language import tr
from geogis.core.tiles import run_tiles
from geogis.mapping.gridders.equations import DRIFT_TERMS, EXPONENTS, Variogram, misfit
from geogis.mapping.gridders.neighbours import choose
from geogis.mapping.gridders.patches import Stations, equations_of

_MOST_NEIGHBOURHOODS, _NEIGHBOURS = 128, 64
# With fewer, the shape cannot be told: only the scale is fitted, to a surface through them all.
_FEWEST = 15
# Limits of the logarithms of depth, nugget and scale, each over its natural unit.
_LIMITS = ((-3.0, 5.0), (-30.0, 8.0), (-30.0, 10.0))


def fit_variogram(stations: Stations) -> Variogram:
    sample = _Sample(stations)
    if sample.freedom < 1 or sample.scaled(0.5, np.zeros(2))[1].scale < 1e-100:
        # The stations lie on a plane, which any variogram gives back.
        return Variogram(0.5, sample.step, 1.0, 0.0)
    if len(stations.values) < _FEWEST:
        # A greater depth would carry the slope between two close stations far beyond them.
        depth = pdist(np.column_stack([stations.tree.x, stations.tree.y])).min()
        return sample.scaled(0.5, np.array([np.log(depth / sample.step), _LIMITS[1][0]]))[1]
    label = tr("Fitting the variogram", "Ajustando el variograma")
    return min(run_tiles(sample.best, zip(EXPONENTS), len(EXPONENTS), label))[1]


class _Sample:
    def __init__(self, stations: Stations) -> None:
        tree, count = stations.tree, len(stations.values)
        self._stations = stations
        self._exact = stations._replace(variances=np.zeros(count))
        self.step = float(np.median(tree.spans))
        several = 1 if count <= _NEIGHBOURS else min(count // 20, _MOST_NEIGHBOURHOODS)
        # Even steps along the Z order are spread as the stations are.
        centres = ((np.arange(several) + 0.5) * count / several).astype(int)
        self._chosen = np.empty((several, min(count, _NEIGHBOURS)), np.int64)
        for chosen, at in zip(self._chosen, centres, strict=True):
            choose(tree, tree.x[at], tree.y[at], 0.0, 1, _NEIGHBOURS - 1, chosen)
        self.freedom = min(count, _NEIGHBOURS) - DRIFT_TERMS

    def best(self, exponent: float) -> tuple[float, Variogram]:
        """The deviance and the variogram that is likeliest for an exponent."""
        logs = _lowest(partial(self.scaled, exponent), np.array([0.0, -3.0]))
        deviance, model = self.scaled(exponent, logs)
        if not self._stations.variances.any():
            return deviance, model
        # The stations' own errors are absolute, so the scale no longer comes out in closed form.
        weighed = partial(
            self._with_errors, exponent, model.scale / self._unit(exponent, logs).scale
        )
        return weighed(_lowest(weighed, np.append(logs, 0.0)))

    def scaled(self, exponent: float, logs: Floats) -> tuple[float, Variogram]:
        """The deviance of a shape at its likeliest scale, with no station errors."""
        model = self._unit(exponent, logs)
        squares, determinant = _mean_misfit(self._exact, model, self._chosen)
        size = max(squares / self.freedom, 1e-200)
        return determinant + self.freedom * np.log(size), _times(model, size)

    def _with_errors(self, exponent: float, size: float, logs: Floats) -> tuple[float, Variogram]:
        model = _times(self._unit(exponent, logs), size * float(np.exp(logs[2])))
        return sum(_mean_misfit(self._stations, model, self._chosen)), model

    def _unit(self, exponent: float, logs: Floats) -> Variogram:
        """The variogram that is one, plus its nugget, at the usual step between stations."""
        depth, nugget = map(float, np.exp(logs[:2]))
        scale = exponent / ((1 + depth**-2) ** exponent - 1)
        return Variogram(exponent, depth * self.step, scale, nugget)


@njit(cache=True, nogil=True)
def _mean_misfit(stations: Stations, model: Variogram, chosen: Ints) -> tuple[float, float]:
    squares = determinant = 0.0
    for row in range(len(chosen)):
        x, y = stations.tree.x[chosen[row, 0]], stations.tree.y[chosen[row, 0]]
        terms = misfit(equations_of(stations, model, chosen[row], x, y))
        squares, determinant = squares + terms[0], determinant + terms[1]
    return squares / len(chosen), determinant / len(chosen)


def _times(model: Variogram, size: float) -> Variogram:
    return model._replace(scale=float(model.scale * size), nugget=float(model.nugget * size))


def _lowest(deviance: "partial[tuple[float, Variogram]]", start: Floats) -> Floats:
    low, high = np.transpose(_LIMITS[: len(start)])
    # The first steps point inward, so that a start on a limit can leave it.
    steps = np.diag(np.where(start > (low + high) / 2, -1.0, 1.0) * (1, 2, 1)[: len(start)])
    options = {"initial_simplex": np.vstack([start, start + steps]), "xatol": 0.3, "fatol": 0.01}
    found = minimize(
        lambda logs: deviance(logs)[0],
        start,
        method="Nelder-Mead",
        bounds=list(zip(low, high, strict=True)),
        options=options,
    )
    return np.asarray(found.x)
