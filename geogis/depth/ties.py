"""Tie a surface to wells, by kriging what it misses.

The misses have three parts. A few parameters, such as the contrast, move the whole surface in known
ways. The inversion has an error of its own. The rest is geology that one interface cannot explain,
whose size and range the wells must tell. A few wells tell that poorly, so the covariance is the
mean over all sizes and ranges, each weighted by its probability, and not the likeliest one.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr, logsumexp, softmax

from geogis.core.arrays import Bools, Floats

_MOST_FITTED, _RANGES, _BATCH = 160, 5, 4_000_000
_LOCAL_SHARES = (0.0, 0.1, 0.4)
# The geology's size, as a share of the usual thickness: the prior's middle and its logarithm's sd.
_USUAL, _DOUBT = 0.02, 1.0
_SIZES = _USUAL * np.exp(_DOUBT * np.linspace(-4, 5, 37))
_BOUND_ROUNDS = 8


@dataclass(frozen=True)
class Places:
    """Points of the surface."""

    spots: Floats  # In metres.
    effects: Floats  # On the depth, of each parameter in a column.
    error: Floats  # Of the inversion.

    def part(self, which: np.ndarray | slice) -> "Places":
        return Places(self.spots[which], self.effects[which], self.error[which])


@dataclass(frozen=True)
class Evidence:
    """What the wells say: their depths less the surface's, with the parameters as expected."""

    places: Places
    misses: Floats
    variances: Floats
    short: Bools  # The true depth is at least this.


@dataclass(frozen=True)
class Scales:
    """In metres."""

    cell: float
    side: float
    thickness: float
    error_range: float


def _correlation(distance: Floats, reach: float) -> Floats:
    """Matérn's of order 3/2: smooth at a well, so that the nodes around it honour it."""
    share = distance / reach
    return (1 + share) * np.exp(-share)


class Tie:
    """``spreads`` are the parameters' standard deviations before the wells are heard."""

    def __init__(self, wells: Evidence, spreads: Floats, scales: Scales) -> None:
        self.wells, self._spreads, self._scales = wells, spreads, scales
        self._ranges = np.geomspace(2 * scales.cell, max(scales.side / 4, 4 * scales.cell), _RANGES)
        self._sills = np.zeros(_RANGES)
        self.evidence = 0.0  # The logarithm of the wells' probability under this model.
        # A bound enters as the observation that has its effect: at first, none.
        self._values, self._variances = wells.misses.copy(), wells.variances.copy()
        self._variances[wells.short] = np.inf
        for _ in range(2 if wells.short.any() else 1):
            if len(self._values):
                self._fit_geology()
            self._settle()

    def _known_part(self, one: Places, other: Places, distance: Floats) -> Floats:
        own = np.outer(one.error, other.error) * _correlation(distance, self._scales.error_range)
        return own + one.effects * self._spreads**2 @ other.effects.T

    def _geology(self, distance: Floats) -> Floats:
        total = np.zeros(distance.shape)
        for sill, reach in zip(self._sills, self._ranges, strict=True):
            if sill > 1e-4 * self._sills.max():
                total += sill * _correlation(distance, reach)
        return total

    def _covariance(self, places: Places) -> Floats:
        distance = cdist(places.spots, self.wells.places.spots)
        return self._known_part(places, self.wells.places, distance) + self._geology(distance)

    def _fit_geology(self) -> None:
        rows = np.flatnonzero(np.isfinite(self._variances))
        if len(rows) > _MOST_FITTED:
            rows = np.random.default_rng(0).choice(rows, _MOST_FITTED, replace=False)
        places = self.wells.places.part(rows)
        distance = cdist(places.spots, places.spots)
        known = self._known_part(places, places, distance) + np.diag(self._variances[rows])
        known += np.eye(len(rows)) * 1e-11 * known.diagonal()
        sills = (_SIZES * self._scales.thickness) ** 2
        shapes, chances = [], []
        for at, local in itertools.product(range(_RANGES), _LOCAL_SHARES):
            shape = (1 - local) * np.eye(_RANGES)[at] + local * np.eye(_RANGES)[0]
            chance = -0.5 * (np.log(_SIZES / _USUAL) / _DOUBT) ** 2
            if len(rows):
                unit = (1 - local) * _correlation(distance, self._ranges[at])
                unit += local * _correlation(distance, self._ranges[0])
                # In these axes every size of the geology gives a diagonal covariance.
                ratios, axes = eigh(unit, known)
                total = 1 + sills[:, None] * ratios.clip(0)
                chance -= 0.5 * ((self._values[rows] @ axes) ** 2 / total + np.log(total)).sum(1)
            shapes.append(shape)
            chances.append(chance)
        # The mean of the sizes, and not of their squares, which the rare large ones would rule.
        chance = softmax(np.array(chances))
        mix = chance @ sills @ np.array(shapes)
        self._sills = mix / mix.sum() * (chance @ np.sqrt(sills)).sum() ** 2
        self.evidence = float(logsumexp(chances) - np.linalg.slogdet(known)[1] / 2)

    def _settle(self) -> None:
        """Solve, with each bound replaced by the moments of the part of the Gaussian beyond it."""
        wells, short = self.wells, self.wells.short
        prior = self._covariance(wells.places)
        idle = 1e6 * (prior.diagonal().max() if len(prior) else 1)
        for turn in range(_BOUND_ROUNDS if short.any() else 1):
            if turn:
                self._hear_bounds(0.6 if turn < _BOUND_ROUNDS - 2 else 1)
            noise = np.minimum(self._variances, idle) + 1e-11 * prior.diagonal()
            self._inverse = cho_solve(cho_factor(prior + np.diag(noise)), np.eye(len(noise)))
            self._weights = self._inverse @ self._values
            # What the others predict for each well.
            self.predicted = self._values - self._weights / self._inverse.diagonal()
            self.predicted_variance = np.maximum(1 / self._inverse.diagonal() - noise, 1e-9)

    def _hear_bounds(self, share: float) -> None:
        wells, short = self.wells, self.wells.short
        mean, variance = self.predicted[short], self.predicted_variance[short]
        total = variance + wells.variances[short]
        margin = (mean - wells.misses[short]) / np.sqrt(total)
        ratio = np.exp(-0.5 * margin**2 - log_ndtr(margin)) / np.sqrt(2 * np.pi)
        shrink = np.clip(ratio * (margin + ratio), 1e-12, 1 - 1e-9)
        own = np.maximum(total / shrink - variance, 1e-9)
        value = mean + np.sqrt(total) * ratio / shrink
        # Part of the way, or bounds that are near each other overshoot together.
        old = (1 - share) / self._variances[short]
        precision = share / own + old
        self._values[short] = (share * value / own + old * self._values[short]) / precision
        self._variances[short] = 1 / precision

    @property
    def surprises(self) -> Floats:
        """Each well's miss when it is left out, in standard errors of the others' making.

        One gross mistake widens everybody's errors, and would hide behind them.
        """
        weights = self._inverse @ self._values
        own = weights**2 / self._inverse.diagonal()
        freedom = (~self.wells.short).sum() - np.count_nonzero(self._spreads) - 1
        others = (self._values @ weights - own) / freedom if freedom > 2 else 1.0
        return np.asarray(np.sqrt(own / np.clip(others, 0.25, 1)))

    @property
    def shifts(self) -> Floats:
        """Of the parameters, from what was expected of them."""
        return self._spreads**2 * (self.wells.places.effects.T @ self._weights)

    @property
    def shift_covariance(self) -> Floats:
        effects = self.wells.places.effects * self._spreads**2
        return np.diag(self._spreads**2) - effects.T @ self._inverse @ effects

    def at(self, places: Places) -> tuple[Floats, Floats]:
        """The correction, with the parameters' part, and the variance of the corrected depth."""
        correction = np.zeros(len(places.error))
        variance = places.effects**2 @ self._spreads**2 + places.error**2 + self._sills.sum()
        step = _BATCH // max(len(self._weights), 1)
        for start in range(0, len(correction) if len(self._weights) else 0, step):
            some = slice(start, start + step)
            covariance = self._covariance(places.part(some))
            correction[some] = covariance @ self._weights
            variance[some] -= np.einsum("ij,ij->i", covariance @ self._inverse, covariance)
        return correction, variance.clip(0)

    def allow_for_nodes(self, corners: Places, shares: Floats) -> None:
        """A raster is read between its nodes, where a sharp correction is blunted. Add that back.

        ``corners`` are the four nodes around each well, and ``shares`` their weights.
        """
        own = self._covariance(self.wells.places)
        read = np.einsum("wc,wcj->wj", shares, self._covariance(corners).reshape(*shares.shape, -1))
        for _ in range(2):
            self._weights = self._inverse @ (self._values + (own - read) @ self._weights)


def wells_alone(wells: Evidence, depths: Floats, scales: Scales) -> Floats:
    """Each well's depth as kriged from the others, with no gravity."""
    spots, exact = wells.places.spots, ~wells.short
    level = float(depths[exact].mean())
    places = Places(spots, np.ones((len(spots), 1)), np.zeros(len(spots)))
    # All the relief is now geology.
    scales = replace(scales, thickness=max(float(depths[exact].std()), 1e-3) / _USUAL)
    spread = np.array([10 * _USUAL * scales.thickness])
    return (
        level + Tie(replace(wells, places=places, misses=depths - level), spread, scales).predicted
    )
