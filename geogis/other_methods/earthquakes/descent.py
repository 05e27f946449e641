"""Walk trial foci down the misfit of one event, all of them at once.

The origin time is no unknown of the walk: at any focus it is the weighted mean of the picks less
their travel times.
"""

from dataclasses import dataclass, fields
from typing import Protocol

import numpy as np

from geogis.core.arrays import Bools, Floats
from geogis.other_methods.earthquakes.options import Descent

DEEPEST = 700e3  # m
_SETTLED = 0.05  # m
_ALIKE = 0.1  # standard deviations, in every pick
_MOST_STEPS = {"marquardt": 150, "gradient": 3000}


class Rays(Protocol):
    """The paths from a focus to the picks. A focus is two coordinates and a depth."""

    def times(self, foci: Floats) -> tuple[Floats, Floats]:
        """By focus and pick: the travel time, and its derivatives along the three steps."""

    def moved(self, foci: Floats, steps: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Trials:
    """Foci and their fit, along the first axis."""

    focus: Floats
    origin: Floats
    residual: Floats
    weight: Floats  # from 0 to 1: what the loss leaves of each pick
    slopes: Floats
    cost: Floats  # χ², for small residuals

    def take(self, which: np.ndarray | list[int]) -> "Trials":
        return Trials(*(getattr(self, field.name)[which] for field in fields(self)))

    def put(self, which: np.ndarray, other: "Trials") -> None:
        for field in fields(self):
            getattr(self, field.name)[which] = getattr(other, field.name)


@dataclass(frozen=True, eq=False)
class Misfit:
    rays: Rays
    arrivals: Floats
    sd: Floats
    robust: Bools  # the picks that may lose weight

    def at(self, foci: Floats, weight: Floats | None = None) -> Trials:
        """``weight`` is that of a focus nearby."""
        times, slopes = self.rays.times(foci)
        origins = self.arrivals - times
        if weight is None:
            weight = self._weight(origins - np.median(origins, axis=1, keepdims=True))
        for _ in range(3 if self.robust.any() else 1):
            origin = np.average(origins, axis=1, weights=weight / self.sd**2)
            residual = origins - origin[:, None]
            weight = self._weight(residual)
        cost = np.where(self.robust, -np.log(weight), (residual / self.sd) ** 2)
        return Trials(foci, origin, residual, weight, slopes, cost.sum(axis=1))

    def _weight(self, residual: Floats) -> Floats:
        """Of Cauchy's loss, ln(1 + γ²/σ²)."""
        return 1 / (1 + self.robust * (residual / self.sd) ** 2)

    def normal_equations(self, trials: Trials) -> tuple[Floats, Floats]:
        """JᵀWJ and JᵀWγ, with the origin time eliminated."""
        weight = (trials.weight / self.sd**2)[..., None]
        mean = (weight * trials.slopes).sum(axis=1) / weight.sum(axis=1)
        centred = trials.slopes - mean[:, None]
        weighted = (weight * centred).transpose(0, 2, 1)
        return weighted @ centred, (weighted @ trials.residual[..., None])[..., 0]


def marquardt_steps(normal: Floats, pull: Floats, damping: Floats) -> Floats:
    """Geiger's step with no damping, and a short one in Gershanik's direction with much."""
    added = damping[:, None] * _diagonal(normal) + 1e-30
    steps = np.linalg.solve(normal + added[..., None] * np.eye(3), pull[..., None])
    return np.asarray(steps[..., 0], float)


def gradient_steps(normal: Floats, pull: Floats, damping: Floats) -> Floats:
    """Gershanik's: down the gradient, each unknown scaled by its own curvature."""
    direction = pull / (_diagonal(normal) + 1e-30)
    curvature = np.einsum("si,sij,sj->s", direction, normal, direction)
    length = (direction * pull).sum(axis=1) / (curvature + 1e-300)
    return direction * (length / (1 + damping))[:, None]


def _diagonal(normal: Floats) -> Floats:
    """With a floor, or an unknown that hardly acts would take all of every step."""
    diagonal = np.einsum("sii->si", normal)
    return np.maximum(diagonal, 1e-9 * diagonal.max(axis=1, keepdims=True))


def descend(
    misfit: Misfit,
    starts: Floats,
    method: Descent,
    depths: tuple[float, float],
    longest: float,
    shortest: float = _SETTLED,
) -> tuple[Trials, Bools]:
    """The minimum below each start, and whether it was reached.

    The focus stays within ``depths``, and ``longest`` and ``shortest`` limit the steps.
    """
    rule = marquardt_steps if method == "marquardt" else gradient_steps
    trials = misfit.at(np.column_stack([starts[:, :2], np.clip(starts[:, 2], *depths)]))
    damping, moving = np.full(len(starts), 0.01), np.ones(len(starts), bool)
    for _ in range(_MOST_STEPS[method]):
        if not len(active := np.flatnonzero(moving)):
            break
        now = trials.take(active)
        normal, pull = misfit.normal_equations(now)
        depth, steps = now.focus[:, 2], rule(normal, pull, damping[active])
        held = np.where(steps[:, 2] < 0, depth <= depths[0], depth >= depths[1])
        if held.any():
            normal[held, 2], normal[held, :, 2], pull[held, 2] = 0, 0, 0
            steps = rule(normal, pull, damping[active])
        length = np.linalg.norm(steps, axis=1)
        foci = misfit.rays.moved(now.focus, steps / np.maximum(length / longest, 1)[:, None])
        foci[:, 2] = np.clip(foci[:, 2], *depths)
        then = misfit.at(foci, now.weight)
        better = then.cost < now.cost
        trials.put(active[better], then.take(better))
        damping[active] = np.where(better, damping[active] / 5, damping[active] * 8 + 1e-3)
        damping = np.maximum(damping, 1e-9)
        moving[active] = length > shortest
        moving &= ~_following(trials, misfit.sd)
    return trials, ~moving


def _following(trials: Trials, sd: Floats) -> Bools:
    """The trials that the picks cannot tell from a better one, which walks on for them."""
    apart = np.abs(trials.residual[:, None] - trials.residual) / sd
    return ((apart.max(axis=-1) < _ALIKE) & (trials.cost[:, None] > trials.cost)).any(axis=1)
