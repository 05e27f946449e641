"""A smooth surface through noisy points, by least-squares collocation."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from geogis.core.arrays import Floats
from geogis.core.errors import InputError
from geogis.core.language import tr

MOST_POINTS = 2000

_REACHES = (0.03, 0.06, 0.12, 0.25, 0.5, 1.0)  # of the longest distance
_NOISES = 10.0 ** np.arange(-6, 2.1, 0.5)  # of the signal's variance
_CHUNK = 2_000_000  # covariances at a time


def polynomial_terms(points: Floats, degree: int) -> Floats:
    """The columns 1, x, y, x², xy, y² up to ``degree``; none for degree -1."""
    x, y = points.T
    terms = [x ** (order - k) * y**k for order in range(degree + 1) for k in range(order + 1)]
    return np.array(terms).reshape(len(terms), len(x)).T


def _covariance(distance: Floats, reach: float) -> Floats:
    """The second-order Markov model."""
    return (1 + distance / reach) * np.exp(-distance / reach)


@dataclass(frozen=True)
class Collocation:
    """One or more fields over a plane, with each point's error when it is left out."""

    centre: Floats
    size: float
    points: Floats  # from the centre, in units of size
    degree: int
    coefficients: Floats
    reach: float | None  # None for the polynomial alone
    loads: Floats
    left_out: Floats

    def at(self, x: Floats, y: Floats) -> Floats:
        """Points by fields."""
        places = (np.column_stack([x, y]) - self.centre) / self.size
        values = polynomial_terms(places, self.degree) @ self.coefficients
        if self.reach is not None:
            step = max(1, _CHUNK // len(self.points))
            for at in range(0, len(places), step):
                distance = cdist(places[at : at + step], self.points)
                values[at : at + step] += _covariance(distance, self.reach) @ self.loads
        return values


def fit_collocation(
    x: Floats, y: Floats, values: Floats, degree: int, *, signal: bool
) -> Collocation:
    """A polynomial through ``values`` (points by fields) and, with ``signal``, what it leaves.

    The signal's reach and noise are those that best predict each point from the others.
    """
    if signal and len(x) > MOST_POINTS:
        raise InputError(
            tr(
                f"A surface takes at most {MOST_POINTS} points, not {len(x)}. Thin them.",
                f"Una superficie admite hasta {MOST_POINTS} puntos, no {len(x)}. Use menos.",
            )
        )
    centre, size = np.array([x.mean(), y.mean()]), float(np.hypot(np.ptp(x), np.ptp(y))) or 1.0
    points = (np.column_stack([x, y]) - centre) / size
    terms = polynomial_terms(points, degree)
    options: list[tuple[float | None, tuple[Floats, Floats, Floats]]]
    options = [(None, _solve(terms, values, terms, values, np.ones(len(x))))]
    for reach in _REACHES if signal else ():
        scales, axes = np.linalg.eigh(_covariance(cdist(points, points), reach))
        turned = axes.T @ terms, axes.T @ values
        for noise in _NOISES:
            weights = 1 / (np.maximum(scales, 0) + noise)
            left, right = (axes @ (weights[:, None] * part) for part in turned)
            options.append((reach, _solve(terms, values, left, right, axes**2 @ weights)))
    best, solution = min(
        options, key=lambda option: np.nan_to_num(np.sum(option[1][2] ** 2), nan=np.inf)
    )
    return Collocation(centre, size, points, degree, solution[0], best, *solution[1:])


def _solve(
    terms: Floats, values: Floats, weighted_terms: Floats, weighted_values: Floats, diagonal: Floats
) -> tuple[Floats, Floats, Floats]:
    """Coefficients, loads and leave-one-out errors, from the products with the weight matrix."""
    inverse = np.linalg.pinv(terms.T @ weighted_terms)
    coefficients = inverse @ weighted_terms.T @ values
    loads = weighted_values - weighted_terms @ coefficients
    free = diagonal - np.sum(weighted_terms @ inverse * weighted_terms, axis=1)
    return coefficients, loads, loads / np.where(free > 1e-9 * diagonal, free, np.nan)[:, None]
