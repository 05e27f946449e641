"""Find tares: jumps of a meter's readings in the middle of a loop."""

from typing import NamedTuple

import numpy as np
from scipy import special

from geogis.core.arrays import Bools, Floats, Ints
from geogis.survey.equations import loop_bounds, step_terms
from geogis.survey.fit import Fit

_TRIED = 128  # places tested exactly in one round
_LEAST_T = 5.0
_RISK = 0.0027
_OVER_PRIOR = 3.0
_SAME = 1e-5


class Jump(NamedTuple):
    """A jump before the occupation ``at``; the data allow any from ``earliest`` to ``latest``."""

    at: int
    earliest: int
    latest: int
    size: float


def find_jumps(
    fit: Fit, unit: Floats, freedom: Floats, prior: Floats, doubted: Bools
) -> list[Jump]:
    """The steps, one a loop at most, that explain the residuals better than any one blunder.

    ``unit`` is each row's variance factor, and ``freedom`` its degrees of freedom.
    """
    network = fit.equations.network
    places = _likely_places(fit, doubted)
    size, sd = _tested(fit, places)
    score = np.nan_to_num(np.abs(size) / sd)
    # Student's t of the step against the scatter that would be left with it.
    rest = np.maximum(freedom[places] - 1, 1e-3)
    t = score / np.sqrt(np.maximum(unit[places] * (rest + 1) - score**2, 1e-12) / rest)
    real = t > np.maximum(_LEAST_T, -special.stdtrit(rest, _RISK / 2))
    real &= score**2 * fit.variance[places] / prior[places] > _OVER_PRIOR**2
    blunder = np.nanmax(np.abs(fit.standardized[fit.kept]), initial=0)
    real &= score >= 0.7 * max(blunder, score.max(initial=0))
    found = (_best_in_loop(fit, loop) for loop in np.unique(network.loop[places[real]]))
    return [jump for jump in found if jump]


def _tested(fit: Fit, places: Ints) -> tuple[Floats, Floats]:
    return fit.trial(fit.equations.rows_of(step_terms(fit.equations.network, places).matrix))


def _likely_places(fit: Fit, doubted: Bools) -> Ints:
    """Where the residuals before and after differ most, by a measure that needs no solving."""
    network, (starts, stops) = fit.equations.network, loop_bounds(fit.equations.network)
    count = len(network.loop)

    def before(values: Floats) -> Floats:
        running = np.cumsum(values[:count]) - values[:count]
        return running - running[starts][network.loop]

    checking = fit.weights * fit.redundancy
    ahead, whole = before(checking), np.bincount(network.loop, checking[:count])[network.loop]
    spread = ahead * (whole - ahead) / np.maximum(whole, 1e-12)
    index = np.arange(count)
    inner = (index > starts[network.loop] + 1) & (index < stops[network.loop] - 1)
    places = np.flatnonzero(inner & (spread > 1e-9 * whole) & ~doubted[:count])
    measure = before(fit.weights * fit.residuals)[places] ** 2 / spread[places]
    return places[np.argsort(-measure, kind="stable")[:_TRIED]]


def _best_in_loop(fit: Fit, loop: int) -> Jump | None:
    network = fit.equations.network
    start, stop = (bounds[loop] for bounds in loop_bounds(network))
    places = np.arange(start + 1, stop)
    size, sd = _tested(fit, places)
    score = np.nan_to_num(np.abs(size) / sd)
    best = int(score.argmax())
    # Across stations that are read only once, every place explains the residuals equally well.
    alike = (score >= score[best] * (1 - _SAME)) & np.isclose(size, size[best], rtol=1e-3)
    equal, near = places[alike], np.isin(network.station, network.station[start:stop])
    rivals = np.abs(fit.standardized[: len(near)][near & fit.kept[: len(near)]])
    single = len(equal) == 1 and equal[0] in (start + 1, stop - 1)
    if single or np.nanmax(rivals, initial=0) > score[best] * (1 + _SAME):
        return None
    change = network.column("value")[equal] - network.column("value")[equal - 1]
    at = equal[np.argmax(np.abs(change) - np.abs(change - size[best]))]
    return Jump(int(at), int(equal[0]), int(equal[-1]), float(size[best]))
