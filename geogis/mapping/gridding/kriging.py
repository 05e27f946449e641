"""Kriging with a local plane for drift, in overlapping squares that blend without seams."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.optimize import minimize
from scipy.spatial.distance import pdist

from geogis.core.arrays import Floats, Ints
from geogis.core.language import tr
from geogis.core.parallel import run_tiles
from geogis.mapping.gridding.coverage import averaged
from geogis.mapping.gridding.kriging_kernels import (
    DEPTH,
    DRIFT_TERMS,
    EXPONENTS,
    KrigingSystem,
    Quadtree,
    Variogram,
    choose,
    factor,
    left_out,
    make_quadtree,
    misfit,
    predict,
)
from geogis.mapping.gridding.samples import Interpolator, Scatter

_MOST_NEIGHBOURHOODS, _NEIGHBOURS = 128, 64
# With fewer, the shape cannot be told: only the scale is fitted, to a surface through them all.
_FEWEST = 15
# Limits of the logarithms of depth, nugget and scale, each over its natural unit.
_LIMITS = ((-3.0, 5.0), (-30.0, 8.0), (-30.0, 10.0))

_OVERLAP = 1 / 3  # of the side, beyond each edge
_MOST_INSIDE, _AROUND = 96, 72
_FEWEST_CHECKS = 32
# A square looks for its own variogram when its misfit is this many times the expected one, and
# takes each step that lowers the deviance by this much.
_REJECTED, _EVIDENCE, _MOST_STEPS = 2.0, 5.0, 6
# A firm station counts as this many. With the whole nugget, the peak that it alone shows is noise.
_FIRM = 100.0
_BATCH = 128  # points solved together, to stay in the cache


class Stations(NamedTuple):
    tree: Quadtree
    values: Floats
    variances: Floats
    counts: Floats  # Of the readings that each is the mean of.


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


@njit(cache=True, nogil=True)
def equations_of(
    stations: Stations, model: Variogram, chosen: Ints, x: float, y: float
) -> KrigingSystem:
    """For the chosen stations, last to first, about (x, y) and about the first one's value."""
    table = np.empty((4, len(chosen)))
    for at in range(len(chosen)):
        one = chosen[len(chosen) - 1 - at]
        table[0, at], table[1, at] = stations.tree.x[one] - x, stations.tree.y[one] - y
        table[2, at] = stations.values[one] - stations.values[chosen[0]]
        table[3, at] = stations.variances[one] + model.nugget / stations.counts[one]
    return factor(model, table[0], table[1], table[2], table[3])


@njit(cache=True, nogil=True, error_model="numpy")
def krige(stations: Stations, model: Variogram, typical: float, x: Floats, y: Floats) -> Floats:
    """Rows of estimates, and of the variances of new stations about them.

    ``typical`` is the variance that such a station's own error has.
    """
    tree = stations.tree
    sums, chosen = np.zeros((3, len(x))), np.empty(_MOST_INSIDE + _AROUND + 1, np.int64)
    squares = [
        (tree.west + tree.side / 2, tree.south + tree.side / 2, tree.side, np.arange(len(x)))
    ]
    while squares:
        east, north, side, near = squares.pop()
        near, weights = _within(tree, x, y, near, east, north, side)
        if not len(near):
            continue
        half = (0.5 + _OVERLAP) * side
        inside, count = choose(tree, east, north, half, _MOST_INSIDE, _AROUND, chosen)
        if inside > _MOST_INSIDE and side * 2**DEPTH > tree.side:
            for right, up in ((-1, -1), (1, -1), (-1, 1), (1, 1)):
                squares.append((east + right * side / 4, north + up * side / 4, side / 2, near))
            continue
        local, system = _adapted(stations, model, chosen[:count], east, north, side)
        noise = typical + local.nugget
        checks = _checks(system, min(max(inside, _FEWEST_CHECKS), count))
        for start in range(0, len(near), _BATCH):
            batch = near[start : start + _BATCH]
            dx, dy = np.empty(len(batch)), np.empty(len(batch))
            for j, at in enumerate(batch):
                dx[j], dy[j] = x[at] - east, y[at] - north
            estimates, variances = predict(local, system, dx, dy)
            roughness = _roughness(system, checks, dx, dy, side / 2)
            for j, at in enumerate(batch):
                weight = weights[start + j]
                sums[0, at] += weight * (estimates[j] + stations.values[chosen[0]])
                sums[1, at] += weight * (variances[j] + noise) * roughness[j]
                sums[2, at] += weight
    for at in range(len(x)):
        sums[0, at], sums[1, at] = sums[0, at] / sums[2, at], sums[1, at] / sums[2, at]
    return sums[:2]


@njit(cache=True, nogil=True, error_model="numpy")
def _adapted(
    stations: Stations, model: Variogram, chosen: Ints, x: float, y: float, side: float
) -> tuple[Variogram, KrigingSystem]:
    """The survey's variogram, or a rougher one where these stations clearly reject it.

    Otherwise a sharp anomaly in a calm survey would be smoothed away as noise, and a blunder
    would ring.
    """
    system, freedom = equations_of(stations, model, chosen, x, y), len(chosen) - DRIFT_TERMS
    squares, determinant = misfit(system)
    if freedom < _FEWEST_CHECKS or squares <= _REJECTED * freedom:
        return model, system
    best, surprise = determinant + freedom * np.log(squares), 0.0
    for at in range(len(chosen) - _FEWEST_CHECKS, len(chosen)):
        surprise += system.rows[at, -1] ** 2 / _FEWEST_CHECKS
    # A plain variogram on this square's own scale, for when small steps lead nowhere.
    others = [Variogram(0.5, side / 3, surprise, 1e-3 * surprise)]
    for _ in range(_MOST_STEPS):
        exponent, depth, scale, nugget = before = model
        others.append(Variogram(exponent, depth, 6 * scale, nugget))
        others.append(Variogram(exponent, depth, scale, 6 * nugget))
        others.append(Variogram(exponent, depth / 2, scale / 4**exponent, nugget))
        needed = best - _EVIDENCE
        while others:
            other = others.pop()
            tried = equations_of(stations, other, chosen, x, y)
            squares, determinant = misfit(tried)
            deviance = determinant + freedom * np.log(squares)
            if deviance < needed:
                model, system, best, needed = other, tried, deviance, deviance
        if model == before:
            break
    return model, system


@njit(cache=True, nogil=True, error_model="numpy")
def _within(
    tree: Quadtree, x: Floats, y: Floats, among: Ints, east: float, north: float, side: float
) -> tuple[Ints, Floats]:
    """The points that a square has a say in, and its weight at each."""
    near, weights, count = np.empty(len(among), np.int64), np.empty(len(among)), 0
    for at in among:
        # Points beyond the root belong to the squares on its edge.
        dx = min(max(x[at], tree.west), tree.west + tree.side) - east
        dy = min(max(y[at], tree.south), tree.south + tree.side) - north
        near[count], weights[count] = at, _fade(dx / side) * _fade(dy / side)
        count += weights[count] > 0
    return near[:count], weights[:count]


@njit(cache=True, nogil=True)
def _fade(offset: float) -> float:
    t = min(max((0.5 + _OVERLAP - abs(offset)) / (2 * _OVERLAP), 0.0), 1.0)
    return t * t * t * (10 + t * (6 * t - 15))


@njit(cache=True, nogil=True, error_model="numpy")
def _checks(system: KrigingSystem, count: int) -> Floats:
    """The squared leave-one-out errors of the nearest stations, over what the model expects."""
    errors, variances = left_out(system, count)
    for at in range(count):
        errors[at] *= errors[at] / variances[at]
    return errors


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "arcp"})
def _roughness(system: KrigingSystem, checks: Floats, x: Floats, y: Floats, reach: float) -> Floats:
    """How much rougher than the variogram the field is around each point.

    One variogram cannot fit both the plain and the mountains. Its scale does not change the
    estimate, but it is the whole of the error.
    """
    overall = misfit(system)[0] / (len(system.x) - DRIFT_TERMS)
    total, weights = np.full(len(x), overall), np.ones(len(x))
    first = len(system.x) - len(checks)
    for at, check in enumerate(checks):
        x0, y0 = system.x[first + at], system.y[first + at]
        for j in range(len(x)):
            weight = 1 / (1 + ((x[j] - x0) ** 2 + (y[j] - y0) ** 2) / reach**2) ** 2
            total[j], weights[j] = total[j] + weight * check, weights[j] + weight
    for j in range(len(x)):
        total[j] /= weights[j]
    return total


class Kriging(Interpolator):
    """The standard error is that of a new station of usual quality, measured against the surface.

    With a ``cell``, readings are first averaged in squares. Without a ``variogram``, one is fitted.
    """

    layers = 2

    def __init__(
        self, points: Scatter, cell: float | None, variogram: Variogram | None = None
    ) -> None:
        self._usual_variance = 0.0 if points.sd is None else float(np.median(points.sd)) ** 2
        points, counts = averaged(points, cell)
        if points.firm is not None:
            counts = np.where(points.firm, _FIRM * counts, counts)
        tree, order = make_quadtree(points.x, points.y)
        variances = np.zeros(len(order)) if points.sd is None else points.sd[order] ** 2
        self._stations = Stations(tree, points.values[order], variances, counts[order])
        self.variogram = variogram or fit_variogram(self._stations)

    def at(self, x: Floats, y: Floats) -> Floats:
        values, variances = krige(self._stations, self.variogram, self._usual_variance, x, y)
        return np.array([values, np.sqrt(variances)])
