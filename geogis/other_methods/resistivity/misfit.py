"""How well layered models fit one sounding, and the descent to better ones.

A model is a row of each layer's ln ρ and then each ln h. Many rows are worked on at once.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geogis.core.arrays import Bools, Floats, Ints
from geogis.other_methods.resistivity.forward import Spread

# Further residuals and their derivatives, for some models and their rows in the whole batch.
Penalty = Callable[[Floats, Ints], tuple[Floats, Floats]]
Fixed = Mapping[tuple[str, int], float]  # By name and layer, counted from 1.

_CONTRAST = 1000.0  # How far beyond the curve's own values a resistivity is sought.
_THINNEST, _THICKEST = 0.01, 2.0  # of the shortest and of the longest AB/2
_LONGEST_STEP = 1.5
STIFF = 300.0  # The weight of a logarithm that is held at a value.


@dataclass(frozen=True, eq=False)
class Curve:
    """The usable readings of a sounding."""

    ab2: Floats
    mn2: Floats
    observed: Floats
    error: Floats  # as a fraction
    segment: Ints  # Readings of each segment but 0 share a free factor.

    @cached_property
    def spread(self) -> Spread:
        return Spread(self.ab2, self.mn2)

    @cached_property
    def shifts(self) -> Floats:
        """From differences of logarithms to their weighted mean in each reading's segment."""
        weights = (self.segment[:, None] == self.segment) / self.error**2
        return weights / weights.sum(axis=1, keepdims=True) * (self.segment > 0)[:, None]

    @cached_property
    def whitening(self) -> Floats:
        return (np.eye(len(self.ab2)) - self.shifts) / self.error[:, None]


class Misfit:
    """χ² of a curve for a number of layers, within bounds that ``widening`` moves outward."""

    def __init__(self, curve: Curve, layers: int, fixed: Fixed, widening: float = 1.0) -> None:
        self.curve, self.layers, self.fixed = curve, layers, fixed
        counts = [layers, layers - 1]
        least = [curve.observed.min() / _CONTRAST, curve.ab2.min() * _THINNEST]
        most = [curve.observed.max() * _CONTRAST, curve.ab2.max() * _THICKEST]
        self.low = np.log(np.repeat(least, counts) / widening)
        self.high = np.log(np.repeat(most, counts) * widening)
        for (name, layer), value in fixed.items():
            if name != "depth":
                at = layer - 1 + layers * (name == "thickness")
                self.low[at] = self.high[at] = np.log(value)
        # Between one known depth and the next: the free thicknesses, and what they add up to.
        self._spans: list[tuple[Ints, float]] = []
        first, top = 0, 0.0
        for layer, depth in sorted((n, v) for (name, n), v in fixed.items() if name == "depth"):
            span = layers + np.arange(first, layer)
            held = self.low[span] == self.high[span]
            if not held.all():
                self._spans.append((span[~held], depth - top - np.exp(self.low[span[held]]).sum()))
            first, top = layer, depth

    @property
    def unknowns(self) -> int:
        free = int((self.low < self.high).sum()) - len(self._spans)
        return free + int(self.curve.segment.max())

    @property
    def freedom(self) -> int:
        return len(self.curve.ab2) - self.unknowns

    def allowed(self, models: Floats) -> Floats:
        """The nearest models within the bounds and with the known depths."""
        models = models.clip(self.low, self.high)
        for span, total in self._spans:
            models[:, span] += np.log(total / np.exp(models[:, span]).sum(axis=1, keepdims=True))
        return models

    def residuals(self, models: Floats) -> tuple[Floats, Floats]:
        """In units of the errors, with their derivatives."""
        curve, values = self.curve, np.exp(models)
        computed, slopes = curve.spread.curves(values[:, : self.layers], values[:, self.layers :])
        computed = np.maximum(computed, 1e-6 * curve.observed.min())
        residuals = np.log(computed / curve.observed) @ curve.whitening.T
        return residuals, curve.whitening @ (slopes / computed[:, :, None])

    def chi2(self, models: Floats) -> Floats:
        return np.sum(self.residuals(models)[0] ** 2, axis=1)

    def _system(
        self, models: Floats, rows: Ints, penalty: Penalty | None
    ) -> tuple[Floats, Floats, Floats]:
        residuals, slopes = self.residuals(models)
        if penalty:
            more, their_slopes = penalty(models, rows)
            residuals = np.concatenate([residuals, more], axis=1)
            slopes = np.concatenate([slopes, their_slopes], axis=1)
        normal = slopes.transpose(0, 2, 1) @ slopes
        for span, total in self._spans:  # Steps keep to the known depths.
            share = np.zeros_like(models)
            share[:, span] = 10 * STIFF * np.exp(models[:, span]) / total
            normal += share[:, :, None] * share[:, None]
        return np.sum(residuals**2, axis=1), np.einsum("mrp,mr->mp", slopes, residuals), normal

    def descend(
        self, starts: Floats, penalty: Penalty | None = None, *, steps: int, gain: float
    ) -> Floats:
        """Levenberg-Marquardt from each start, until a step gains less than this share."""
        models, rows = self.allowed(starts), np.arange(len(starts))
        cost, gradient, normal = self._system(models, rows, penalty)
        damping, identity = np.ones(len(rows)), np.eye(models.shape[1])
        for _ in range(steps):
            now, slope = models[rows], gradient[rows]
            free: Bools = ((now > self.low) | (slope < 0)) & ((now < self.high) | (slope > 0))
            matrix = normal[rows] * (free[:, :, None] & free[:, None])
            least = 1e-12 * matrix.max(axis=(1, 2)) + 1e-9
            matrix += (damping[rows] + least)[:, None, None] * identity
            step = -np.linalg.solve(matrix, (slope * free)[:, :, None])[:, :, 0]
            step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
            trial = self.allowed(now + step)
            new_cost, new_gradient, new_normal = self._system(trial, rows, penalty)
            better = new_cost < cost[rows]
            promised = -np.sum(slope * step, axis=1)
            done = (promised < gain * cost[rows]) & (damping[rows] < 0.1) | (promised < 1e-9)
            moved = rows[better]
            models[moved], cost[moved] = trial[better], new_cost[better]
            gradient[moved], normal[moved] = new_gradient[better], new_normal[better]
            damping[rows] *= np.where(better, 0.2, 8)
            if not len(rows := rows[~done]):
                break
        return models
