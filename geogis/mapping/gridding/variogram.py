"""The variogram that is likeliest for a survey, from a sample of its neighbourhoods."""

from functools import partial

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import pdist

from geogis.core.arrays import Floats
from geogis.core.language import tr
from geogis.core.parallel import run_tiles
from geogis.mapping.gridding.kriging_kernels import (
    DRIFT_TERMS,
    EXPONENTS,
    Stations,
    Variogram,
    factor,
    make_systems,
)
from geogis.mapping.gridding.neighbours import Quadtree, choose

_MOST_NEIGHBOURHOODS, _NEIGHBOURS = 128, 64
# With fewer, the shape cannot be told: only the scale is fitted, to a surface through them all.
_FEWEST = 15
# Limits of the logarithms of depth, nugget and scale, each over its natural unit.
_LIMITS = ((-3.0, 5.0), (-30.0, 8.0), (-30.0, 10.0))


def fit_variogram(tree: Quadtree, stations: Stations) -> Variogram:
    sample = _Sample(tree, stations)
    if sample.freedom < 1 or sample.scaled(0.5, np.zeros(2))[1].scale < 1e-100:
        # The stations lie on a plane, which any variogram gives back.
        return Variogram(0.5, sample.step, 1.0, 0.0)
    if len(stations.values) < _FEWEST:
        # A greater depth would carry the slope between two close stations far beyond them.
        depth = pdist(np.column_stack([stations.x, stations.y])).min()
        return sample.scaled(0.5, np.array([np.log(depth / sample.step), _LIMITS[1][0]]))[1]
    label = tr("Fitting the variogram", "Ajustando el variograma")
    return min(run_tiles(sample.best, zip(EXPONENTS), len(EXPONENTS), label))[1]


class _Sample:
    def __init__(self, tree: Quadtree, stations: Stations) -> None:
        count = len(stations.values)
        self._stations = stations
        self._exact = stations._replace(variances=np.zeros(count))
        self.step = float(np.median(tree.spans))
        several = 1 if count <= _NEIGHBOURS else min(count // 20, _MOST_NEIGHBOURHOODS)
        # Even steps along the Z order are spread as the stations are.
        centres = ((np.arange(several) + 0.5) * count / several).astype(int)
        self._squares = choose(tree, tree.x[centres], tree.y[centres], 0.0, 1, _NEIGHBOURS - 1)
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
        squares, determinant = self._misfit(self._exact, model)
        size = max(squares / self.freedom, 1e-200)
        return determinant + self.freedom * np.log(size), _times(model, size)

    def _with_errors(self, exponent: float, size: float, logs: Floats) -> tuple[float, Variogram]:
        model = _times(self._unit(exponent, logs), size * float(np.exp(logs[2])))
        return sum(self._misfit(self._stations, model)), model

    def _misfit(self, stations: Stations, model: Variogram) -> tuple[float, float]:
        which = np.arange(len(self._squares.total))
        models = np.tile(model, (len(which), 1))
        misfits = factor(stations, self._squares, which, models, make_systems(1))
        return float(misfits[0].mean()), float(misfits[1].mean())

    def _unit(self, exponent: float, logs: Floats) -> Variogram:
        """The variogram that is one, plus its nugget, at the usual step between stations."""
        depth, nugget = map(float, np.exp(logs[:2]))
        scale = exponent / ((1 + depth**-2) ** exponent - 1)
        return Variogram(exponent, depth * self.step, scale, nugget)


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
