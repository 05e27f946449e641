"""Kriging on a grid that is much finer than its variogram's depth.

Over a square that is small beside that depth, the estimate and its variance are as good as
polynomials. So they are solved at a few of Chebyshev's points and interpolated to the many nodes.
The highest terms tell how well that went, and a square that fails is solved node by node.
"""

import numpy as np
from numpy.polynomial import chebyshev

from geogis.core.arrays import Bools, Floats, Ints
from geogis.mapping.gridding.compiled import kernel
from geogis.mapping.gridding.kriging_kernels import WIDTH, Batch, predict
from geogis.mapping.gridding.neighbours import Squares

_DECAY = 1e-8  # From the first term to the last.
_FEWEST_TERMS, _MOST_TERMS = 6, 12  # along each axis
# The terms of the two highest degrees may add up to this share of the standard error, in the
# estimate and in that error itself. Those that are left out are about ten times smaller.
_TOLERANCE = 2e-3


def terms_needed(depth: float, half: float, spacing: float) -> int:
    """Along each axis of a square of side 2·``half``, or 0 if its nodes are as quickly solved."""
    # The variogram's singularity, at an imaginary distance of `depth`, sets how terms decay.
    terms = max(1 + int(np.ceil(-np.log(_DECAY) / np.arcsinh(depth / half))), _FEWEST_TERMS)
    return terms if terms <= _MOST_TERMS and 2 * terms**2 < (2 * half / spacing) ** 2 else 0


class Polynomials:
    """For squares of side 2·``half``."""

    def __init__(self, terms: int, half: float) -> None:
        places = chebyshev.chebpts1(terms)
        self._half, self._terms = half, terms
        self._dx, self._dy = (axis.ravel() for axis in np.meshgrid(half * places, half * places))
        self._to_terms = np.linalg.inv(chebyshev.chebvander(places, terms - 1))
        self._highest = np.maximum.outer(np.arange(terms), np.arange(terms)) >= terms - 2
        self._to_powers = np.zeros((terms, terms))
        for degree, term in enumerate(np.eye(terms)):
            self._to_powers[: degree + 1, degree] = chebyshev.cheb2poly(term)

    def predict(
        self,
        squares: Squares,
        batch: Batch,
        tried: Bools,
        x: Floats,
        y: Floats,
        members: Ints,
        runs: Ints,
        work: Floats,
        found: Floats,
    ) -> Bools:
        """As :func:`predict`, for the ``tried`` squares. Returns those that it succeeded in."""
        east, north, each = squares.east[batch.which], squares.north[batch.which], len(self._dx)
        places = (east[:, None] + self._dx).ravel(), (north[:, None] + self._dy).ravel()
        own = each * (np.arange(len(east))[:, None] + (0, 1)) * tried[:, None]
        solved = np.zeros((2, len(east) * each))
        predict(squares, batch, *places, np.arange(solved.shape[1]), own, work, solved)
        values = solved.reshape(2, -1, self._terms, self._terms)
        terms = self._to_terms @ values @ self._to_terms.T
        highest = (np.abs(terms) * self._highest).sum(axis=(2, 3))
        variance = values[1].min(axis=(1, 2)) + batch.models[:, 3]
        good = tried & (highest[0] ** 2 < _TOLERANCE**2 * variance)
        good &= highest[1] < 2 * _TOLERANCE * variance
        powers = self._to_powers @ terms @ self._to_powers.T
        runs = runs * good[:, None]
        _evaluate(powers, east, north, self._half, x, y, members, runs, work[1], found)
        return np.asarray(good)


@kernel()
def _evaluate(
    powers: Floats,
    east: Floats,
    north: Floats,
    half: float,
    x: Floats,
    y: Floats,
    members: Ints,
    runs: Ints,
    work: Floats,
    found: Floats,
) -> None:
    """By Horner's rule. ``powers`` are by row of ``found``, square, power of y and power of x."""
    u, v, line, last = work[0], work[1], work[2], powers.shape[2] - 1
    for place in range(len(runs)):
        start, stop = runs[place, 0], runs[place, 1]
        while start < stop:
            width = stop - start if stop - start < WIDTH else WIDTH
            for j in range(width):
                u[j] = (x[members[start + j]] - east[place]) / half
                v[j] = (y[members[start + j]] - north[place]) / half
                found[0, start + j] = found[1, start + j] = line[j] = 0.0
            for layer in range(2):
                total = found[layer, start:]
                for up in range(last, -1, -1):
                    for across in range(last, 0, -1):
                        factor = powers[layer, place, up, across]
                        for j in range(width):
                            line[j] = (line[j] + factor) * u[j]
                    factor = powers[layer, place, up, 0]
                    for j in range(width):
                        total[j], line[j] = total[j] * v[j] + line[j] + factor, 0.0
            start += width
