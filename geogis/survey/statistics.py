"""The tests of an adjustment as a whole."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from geogis.core.arrays import Floats, rms
from geogis.survey.cycles import tau_limit
from geogis.survey.solution import Solution

_RISK = 0.05
_FEWEST_FOR_NORMALITY = 20


@dataclass(frozen=True)
class Statistics:
    """Counts and tests, at the 5% level. What there are too few observations for is NaN."""

    observations: int
    rejected: int
    unknowns: int
    degrees_of_freedom: int
    residual_rms: float
    variance_factor: float  # against the errors given before the adjustment
    variance_factor_limits: tuple[float, float]
    tau_limit: float
    tau_failures: int
    normality_chi2: float
    normality_freedom: int
    normality_probability: float

    @property
    def global_test_passed(self) -> bool:
        low, high = self.variance_factor_limits
        return bool(low <= self.variance_factor <= high)


def tau_values(solution: Solution) -> Floats:
    """Each observation's residual over its error, as the adjustment itself estimates that."""
    factor = solution.fit.variance_factor
    unit = np.sqrt(factor) if factor > 1e-9 else np.nan
    return solution.fit.standardized[: solution.count] / unit


def prior_variance_factor(solution: Solution) -> float:
    fit, cycles = solution.fit, solution.cycles
    squares = fit.kept * fit.residuals**2 / (cycles.prior + cycles.doubt)
    return float(squares.sum() / fit.freedom) if fit.freedom > 0 else np.nan


def statistics_of(solution: Solution) -> Statistics:
    fit = solution.fit
    kept, tau = fit.kept[: solution.count], tau_values(solution)
    tested = tau[kept & np.isfinite(tau)]
    # The risk is that of the whole network, shared among its observations (Pope, 1976).
    risk = 1 - (1 - _RISK) ** (1 / max(len(tested), 1))
    limit = float(tau_limit(risk, fit.freedom)) if fit.freedom > 1 else np.nan
    freedom = fit.freedom if fit.freedom > 0 else np.nan
    low, high = special.chdtri(freedom, [1 - _RISK / 2, _RISK / 2]) / freedom
    chi2, classes = _normality(tested)
    return Statistics(
        observations=solution.count,
        rejected=int((~kept).sum()),
        unknowns=fit.matrix.shape[1],
        degrees_of_freedom=fit.freedom,
        residual_rms=rms(fit.residuals[: solution.count][kept]),
        variance_factor=prior_variance_factor(solution),
        variance_factor_limits=(float(low), float(high)),
        tau_limit=limit,
        tau_failures=int((np.abs(tested) > limit).sum()),
        normality_chi2=chi2,
        normality_freedom=classes,
        normality_probability=float(special.chdtrc(classes, chi2)) if classes else np.nan,
    )


def _normality(values: Floats) -> tuple[float, int]:
    """Pearson's χ² over equally likely classes, and its degrees of freedom."""
    if len(values) < _FEWEST_FOR_NORMALITY or not values.std():
        return np.nan, 0
    classes = int(min(len(values) // 5, 2 * len(values) ** 0.4))
    share = special.ndtr((values - values.mean()) / values.std(ddof=1))
    counts, expected = np.histogram(share, classes, (0, 1))[0], len(values) / classes
    return float(((counts - expected) ** 2).sum() / expected), classes - 3
