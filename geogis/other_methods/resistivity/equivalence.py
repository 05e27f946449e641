"""The range of each value among the models that fit a sounding equally well.

Each value is pushed up and down while all the others are fitted again, until χ² reaches its limit:
the profile likelihood. So each end of a range belongs to a model that does fit.
"""

from dataclasses import dataclass

import numpy as np

from geogis.core.arrays import Floats, Ints
from geogis.other_methods.resistivity.inversion import Fit
from geogis.other_methods.resistivity.misfit import STIFF, Misfit

_FIRST_STEP, _LONGEST_STEP, _PRECISION = 0.1, 1.0, 0.003  # of a logarithm
_ROUNDS = 40
# An end is set by the bounds, not the data, if it moves this much when they are this much wider.
_MOVES, _WIDER = 1.5, 10.0


@dataclass(frozen=True, eq=False)
class Ranges:
    """By name, a row for each layer that has it: the value shown, the lowest and the highest."""

    values: dict[str, Floats]  # An end that the data do not set is 0 or infinity.
    models: Floats  # The models at the ends.


def _logarithms(models: Floats) -> tuple[Floats, Floats]:
    """Of each ρ, h, depth, h/ρ and hρ, with their derivatives."""
    count, layers = len(models), models.shape[1] // 2 + 1
    resistivity, thickness = np.split(np.eye(models.shape[1]), [layers])
    linear = np.vstack(
        [resistivity, thickness, thickness - resistivity[:-1], thickness + resistivity[:-1]]
    )
    parts = np.exp(models[:, None, layers:]) * np.tri(layers - 1)
    depths = parts.sum(axis=2)
    slopes = np.broadcast_to(linear, (count, *linear.shape)), parts / depths[:, :, None] @ thickness
    return np.hstack([models @ linear.T, np.log(depths)]), np.concatenate(slopes, axis=1)


def ranges(fit: Fit, shown: Floats) -> Ranges:
    misfit, layers = fit.misfit, fit.misfit.layers
    pool = np.vstack([shown, fit.models[fit.chi2 <= fit.limit]])
    middle = _logarithms(shown[None])[0][0]
    which, sign = np.tile(np.arange(len(middle)), 2), np.repeat([-1.0, 1.0], len(middle))
    ends = np.full(len(which), -np.inf)
    # The search for one end may find a valley that takes another end further.
    for _ in range(4):
        reach = _logarithms(pool)[0][:, which] * sign
        if not (behind := reach.max(axis=0) > ends + 5 * _PRECISION).any():
            break
        starts = pool[reach.argmax(axis=0)[behind]]
        found = _push(misfit, fit.limit, starts, which[behind], sign[behind])
        ends[behind] = _value(found, which[behind]) * sign[behind]
        pool = np.vstack([pool, found])
    reach = _logarithms(pool)[0][:, which] * sign
    extremes, ends = pool[reach.argmax(axis=0)], reach.max(axis=0) * sign
    wider = Misfit(misfit.curve, layers, misfit.fixed, _WIDER)
    beyond = _hold(wider, extremes, which, ends + sign * np.log(_MOVES), steps=60)
    moved = (_value(beyond, which) - ends) * sign > 0.9 * np.log(_MOVES)
    ends = np.where(moved & (wider.chi2(beyond) <= fit.limit + _slack(fit)), sign * np.inf, ends)
    table = np.exp(np.column_stack([middle, *ends.reshape(2, -1)]))
    names = ("resistivity", "thickness", "conductance", "transverse_resistance", "depth")
    parts = np.split(table, layers + (layers - 1) * np.arange(4))
    return Ranges(dict(zip(names, parts, strict=True)), extremes)


def _slack(fit: Fit) -> float:
    return 0.02 * (fit.limit - float(fit.chi2[0]))


def _value(models: Floats, which: Ints) -> Floats:
    return _logarithms(models)[0][np.arange(len(models)), which]


def _hold(misfit: Misfit, starts: Floats, which: Ints, targets: Floats, steps: int) -> Floats:
    """The best models that have one value each at its target."""

    def distance(models: Floats, rows: Ints) -> tuple[Floats, Floats]:
        values, slopes = (part[np.arange(len(rows)), which[rows]] for part in _logarithms(models))
        return STIFF * (values - targets[rows])[:, None], STIFF * slopes[:, None]

    return misfit.descend(starts, distance, steps=steps, gain=3e-4)


def _push(misfit: Misfit, limit: float, starts: Floats, which: Ints, sign: Floats) -> Floats:
    """Steps double until one fails, and then halve."""
    models, rows = starts.copy(), np.arange(len(starts))
    step, growth = np.full(len(rows), _FIRST_STEP), np.full(len(rows), 2.0)
    for _ in range(_ROUNDS):
        now = _value(models[rows], which[rows])
        trial = _hold(misfit, models[rows], which[rows], now + sign[rows] * step[rows], steps=12)
        gained = (_value(trial, which[rows]) - now) * sign[rows]
        fits = (misfit.chi2(trial) <= limit) & (gained > 0)
        models[rows[fits]] = trial[fits]
        growth[rows[~fits | (gained < step[rows] / 2)]] = 0.5
        step[rows] = np.minimum(step[rows] * growth[rows], _LONGEST_STEP)
        if not len(rows := rows[step[rows] > _PRECISION]):
            break
    return models
