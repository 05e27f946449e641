"""The covariance of a station's gravity between campaigns, and the trend through them.

The error of a fixed value or of a scale that two campaigns share is the same in both, and cancels
in their difference as far as both depend on it alike.
"""

import numpy as np
import pandas as pd
from scipy import special

from geogis.core.arrays import Floats
from geogis.survey.adjustment.solution import Solution

_YEAR = 365.25 * 86400
_ENOUGH_FREEDOM = 4
_RISK = 0.01
_LEAST_FACTOR = 1e-3


def covariances(solutions: list[Solution], datums: list[pd.DataFrame], names: pd.Index) -> Floats:
    """By station, campaign and campaign; zero where the station was not read."""
    count = len(solutions)
    result = np.zeros((len(names), count, count))
    shared: dict[tuple[str, str], Floats] = {}
    for at, (solution, factor) in enumerate(zip(solutions, _factors(solutions), strict=True)):
        rows, noise = names.get_indexer(solution.network.stations), solution.gravity_sd**2
        for key, effect in _effects(solution, datums[at]).items():
            shared.setdefault(key, np.zeros((len(names), count)))[rows, at] = effect
            # A common variance factor has scaled the fixed values' share too.
            noise = noise - effect**2 * (solution.unit_variance if key[0] == "fixed" else 1)
        result[rows, at, at] = np.maximum(noise, 0) * factor
    for effects in shared.values():
        result += effects[:, :, None] * effects[:, None, :]
    return result


def _effects(solution: Solution, datum: pd.DataFrame) -> dict[tuple[str, str], Floats]:
    """By station, what one standard error of each fixed value and known scale does to it."""
    network, weighted = solution.network, solution.network.weighted
    columns = np.zeros((len(solution.fit.kept), len(weighted)))
    columns[solution.count + np.arange(len(weighted)), range(len(weighted))] = network.given_sd[
        weighted
    ]
    effects = list(solution.by_station(solution.fit.response(columns)).T) if len(weighted) else []
    keys = [("fixed", rows) for rows in datum["rows"][network.stations[weighted]]]
    keys += [("scale", meter) for meter in solution.known_scales]
    return dict(zip(keys, [*effects, *solution.scale_effects.T], strict=True))


def _factors(solutions: list[Solution]) -> Floats:
    """What each campaign's variances are multiplied by.

    A small campaign knows its own noise poorly. So the campaigns pool theirs, unless Bartlett's
    test tells them apart, and Student's t widens the result so that 1.96 errors hold 95%.
    """
    # Only the readings count: a fixed value's residual says nothing of the meters' noise.
    freedom = np.array([one.cycles.by_meter(one.fit.redundancy).sum() for one in solutions])
    freedom = np.where(freedom > 0.5, freedom.round(6), 0)
    if solutions[0].settings.variances == "prior" or freedom.sum() < _ENOUGH_FREEDOM:
        return np.ones(len(solutions))
    squares = [
        one.cycles.by_meter(one.fit.squares) @ one.cycles.factors / one.cycles.kept_variance
        for one in solutions
    ]
    own = np.maximum(squares / np.maximum(freedom, 0.5), _LEAST_FACTOR)
    pooled, known = freedom @ own / freedom.sum(), freedom > 0
    spread = freedom @ np.log(pooled / own)
    groups = max(int(known.sum()) - 1, 1)
    spread /= 1 + ((1 / freedom[known]).sum() - 1 / freedom.sum()) / (3 * groups)
    wanted, degrees = np.full(len(own), pooled), np.full(len(own), freedom.sum())
    if special.chdtrc(groups, max(spread, 0)) < _RISK:
        wanted = np.where(freedom >= _ENOUGH_FREEDOM, own, np.maximum(own, pooled))
        degrees = np.maximum(freedom, _ENOUGH_FREEDOM)
    widening = (special.stdtrit(degrees, 0.975) / special.ndtri(0.975)) ** 2
    return wanted * widening / np.array([_used(one) for one in solutions])


def _used(solution: Solution) -> float:
    """The variances that the adjustment ended with, over the prior ones."""
    fit, cycles = solution.fit, solution.cycles
    share = cycles.by_meter(fit.redundancy) + 1e-9
    return float(share @ cycles.factors / share.sum()) * max(solution.unit_variance, 1e-12)


def trends(gravity: Floats, covariance: Floats, seconds: Floats) -> pd.DataFrame:
    """A weighted line through three campaigns or more, in mGal per year.

    Where the campaigns scatter about it more than their errors allow, as with seasons, its error
    grows to match.
    """
    table = pd.DataFrame(np.nan, range(len(gravity)), ["trend", "trend_sd"])
    for at in np.flatnonzero(np.isfinite(gravity + seconds).sum(axis=1) > 2):
        seen = np.flatnonzero(np.isfinite(gravity[at] + seconds[at]))
        years, values = seconds[at, seen] / _YEAR, gravity[at, seen] - gravity[at, seen[0]]
        own = covariance[at][np.ix_(seen, seen)] + 1e-14 * np.eye(len(seen))
        design = np.column_stack([np.ones(len(seen)), years - years.mean()])
        weighted = np.linalg.solve(own, design)
        inverse = np.linalg.inv(design.T @ weighted)
        line = inverse @ weighted.T @ values
        left, freedom = values - design @ line, len(seen) - 2
        squares = max(float(left @ np.linalg.solve(own, left)), 0)
        factor = squares / freedom if special.chdtrc(freedom, squares) < _RISK else 1.0
        table.loc[at] = line[1], np.sqrt(inverse[1, 1] * factor)
    return table.round(6)  # The datum's trend has no error, whatever keeps the solution regular.
