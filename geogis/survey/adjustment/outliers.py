"""The cycles of an adjustment: a variance for each meter, blunders out, and tares found."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from geogis.core.arrays import Bools, Floats, Ints
from geogis.survey.adjustment.equations import (
    Fit,
    ObservationEquations,
    Terms,
    loop_bounds,
    step_terms,
)
from geogis.survey.adjustment.network import Settings
from geogis.tables.selection import verdicts

_TRIED = 128  # places tested exactly in one round
_LEAST_T = 5.0
_RISK = 0.0027
_OVER_PRIOR = 3.0
_SAME = 1e-5

_ROUNDS = 40
_SETTLED = 0.02  # relative change of a variance
_ENOUGH_REDUNDANCY = 3.9  # for a variance to be trusted when it comes out small
_LEAST_FACTOR = 1e-3  # Error-free data would leave no weights at all.
_LEAST_FREEDOM = 3
_TWINS = 1e-6
_MASKING = 6.0  # standard errors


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


def tau_limit(probability: float, freedom: Floats | float) -> Floats:
    """Pope's τ: the size that a residual exceeds with this probability, both signs together."""
    rest = np.maximum(np.subtract(freedom, 1), 1e-3)
    t = np.minimum(-special.stdtrit(rest, max(probability / 2, 1e-100)), 1e50)
    return t * np.sqrt((rest + 1) / (rest + t**2))


@dataclass
class Cycles:
    """An adjustment under way."""

    equations: ObservationEquations
    settings: Settings
    given_up: list[Terms] = field(default_factory=list)
    jumps: list[Jump] = field(default_factory=list)

    def __post_init__(self) -> None:
        network, occupation = self.equations.network, self.equations.occupation
        self.prior = self.equations.prior_variance
        self.factors = np.ones(len(network.meters))
        self.rejected_in = np.zeros(len(self.prior), np.int64)  # the cycle, or zero
        self.doubt = np.zeros(len(self.prior))  # variance added where a blunder cannot be placed
        self.doubt += abs(self.equations.combine) @ network.column("tilt_error") ** 2
        self._meter = network.meter[occupation]
        self._station = np.append(network.station[occupation], network.weighted)
        self._loop = np.append(network.loop[occupation], network.loop.max() + 1 + network.weighted)
        self._wanted = abs(self.equations.combine) @ verdicts(network.occupations)[0] > 0
        self._pardoned = self._wanted.copy()
        self._steady = False
        self.fit = self.refit()

    def _trial_fit(self) -> Fit:
        variance = self.prior.copy()
        variance[: len(self._meter)] *= self.factors[self._meter]
        return Fit(self.equations, variance + self.doubt, self.rejected_in == 0)

    def refit(self) -> Fit:
        """Solve again, after giving up whatever cannot be determined."""
        while len(lost := (fit := self._trial_fit()).undetermined()):
            kept = ~np.isin(np.arange(len(self.equations.terms.kind)), lost)
            self.given_up.append(self.equations.terms.only(~kept))
            self.equations = self.equations.only(kept)
        self.fit = fit
        return fit

    def run(self) -> None:
        for cycle, limit in enumerate(self.settings.rejection, 1):
            for _ in range(_ROUNDS):
                self._settle_variances()
                if not (self._allow_for_jumps() or self._reject(limit, cycle)):
                    break
        self._settle_variances()
        if self._readmit():
            self._settle_variances()
        if not self.settings.rejection:
            self.jumps = self._jumps()

    def by_meter(self, values: Floats) -> Floats:
        clean = (values * (self.doubt == 0))[: len(self._meter)]
        return np.bincount(self._meter, clean, len(self.factors)).astype(float)

    @cached_property
    def kept_variance(self) -> float:
        """Rejection trims the tails of sound errors too, and leaves this much of their variance."""
        limit = min(self.settings.rejection, default=100)
        density = np.exp(-(limit**2) / 2) / np.sqrt(2 * np.pi)
        return float(1 - 2 * limit * density / (2 * special.ndtr(limit) - 1))

    def _settle_variances(self) -> None:
        """Each meter's squares over its share of the redundancy (Förstner, 1979)."""
        for _ in range(_ROUNDS if self.settings.variances == "meter" else 0):
            squares = self.by_meter(self.fit.squares) * self.factors / self.kept_variance
            share = self.by_meter(self.fit.redundancy)
            pooled = squares.sum() / share.sum() if share.sum() > 0.5 else 1.0
            pooled = pooled if share.sum() >= _ENOUGH_REDUNDANCY else max(pooled, 1.0)
            own = np.where(share > 0.5, squares / np.maximum(share, 0.5), pooled)
            factors = np.where(share >= _ENOUGH_REDUNDANCY, own, np.maximum(own, pooled))
            factors = np.maximum(factors, _LEAST_FACTOR)
            if np.abs(factors / self.factors - 1).max() < _SETTLED:
                return
            self.factors = factors
            self.refit()

    def _unit(self) -> tuple[Floats, Floats]:
        """For each row, the variance factor that the residuals show, and its degrees of freedom."""
        squares, share = self.by_meter(self.fit.squares), self.by_meter(self.fit.redundancy)
        group = np.append(self._meter, np.full(len(self.prior) - len(self._meter), len(share)))
        own = np.append(share >= _ENOUGH_REDUNDANCY, False) & (self.settings.variances == "meter")
        squares = np.where(own, np.append(squares, 0), self.fit.squares.sum())
        share = np.where(own, np.append(share, 0), self.fit.freedom)
        return np.maximum(squares / np.maximum(share, 0.5), 1e-12)[group], share[group]

    def _jumps(self) -> list[Jump]:
        if self.settings.model == "differences" or self.fit.freedom < _LEAST_FREEDOM:
            return []
        return find_jumps(self.fit, *self._unit(), self.prior, self.doubt > 0)

    def _allow_for_jumps(self) -> bool:
        jumps = [] if self._steady else self._jumps()
        # Only a large blunder can hide a jump, so once there is neither the search is over.
        unit, freedom = self._unit()
        large = self.fit.standardized**2 / unit > np.minimum(_MASKING**2, freedom / 4)
        self._steady = not jumps and not large[self.fit.kept].any()
        for jump in jumps:
            self.doubt[jump.earliest : jump.latest] += jump.size**2
        if jumps:
            self.jumps += jumps
            steps = step_terms(self.equations.network, np.array([jump.at for jump in jumps]))
            self.equations = self.equations.extended([steps])
            self.refit()
        return bool(jumps)

    def _reject(self, limit: float, cycle: int) -> bool:
        """Take out the worst observations. Return whether anything changed."""
        fit, (unit, freedom) = self.fit, self._unit()
        size = np.nan_to_num(np.abs(fit.standardized)) * fit.kept
        blunder = np.abs(fit.residuals) / np.maximum(fit.redundancy, 1e-9)
        degrees, at = np.unique(freedom, return_inverse=True)
        failed = size / np.sqrt(unit) > tau_limit(2 * special.ndtr(-limit), degrees)[at]
        failed &= (freedom > _LEAST_FREEDOM - 0.01) & (blunder**2 > self.prior) & (self.doubt == 0)
        failed &= ~self._pardoned
        # A blunder spoils its neighbours' residuals, so only the worst of each place goes at once.
        failed &= size >= 0.7 * size[failed].max(initial=0)
        failed &= _is_worst(size, self._station) & _is_worst(size, self._loop)
        worst = np.flatnonzero(failed)
        if not len(worst):
            return False
        for twins in self._twins(size, worst):
            self.doubt[twins] = blunder[twins] ** 2
        alone = worst[self.doubt[worst] == 0]
        self._take_out(alone[np.argsort(-size[alone])], cycle)
        return True

    def _twins(self, size: Floats, rows: Ints) -> Iterator[Ints]:
        """Observations that check only each other have equal statistics: any may be the blunder."""
        order = np.argsort(size)
        bounds = np.searchsorted(size[order], np.outer(size[rows], [1 - _TWINS, 1 + _TWINS]))
        for start, stop in bounds:
            equal = order[start:stop]
            equal = equal[~self._wanted[equal]]
            # In a large network some are equal by chance, but those are far apart.
            if any(len(set(place[equal])) < len(equal) for place in (self._station, self._loop)):
                yield equal

    def _take_out(self, rows: Ints, cycle: int) -> None:
        """A fixed value stays, and so do half the readings of its station: it may be at fault."""
        network, count = self.equations.network, len(self._meter)
        seen = np.bincount(self._station[:count], minlength=len(network.stations))
        gone = np.bincount(self._station, self.rejected_in > 0, len(network.stations))
        guarded = np.isfinite(network.given) & (2 * (gone + 1) > seen) & (not network.free)
        stays = (rows >= count) | guarded[self._station[rows]]
        self._pardoned[rows[stays]] = True
        rows = rows[~stays]
        for attempt in (rows, rows[:1], rows[:0]):
            self.rejected_in[rows] = 0
            self.rejected_in[attempt] = cycle
            self.fit = self._trial_fit()
            if not self.fit.normal.pinned:  # Together they might have cut a station loose.
                break
        if not len(attempt):
            self._pardoned[rows[:1]] = True

    def _readmit(self) -> bool:
        """Bring back what only looked wrong beside a blunder."""
        limit = min(self.settings.rejection, default=0)
        sound = ~self.fit.kept & (np.abs(self.fit.standardized) < limit * np.sqrt(self._unit()[0]))
        if sound.any():
            self.rejected_in[sound] = 0
            self.refit()
        return bool(sound.any())


def _is_worst(size: Floats, group: Ints) -> Bools:
    worst = np.zeros(group.max(initial=0) + 1)
    np.maximum.at(worst, group, size)
    return size >= worst[group] * (1 - _TWINS)
